"""A bridge: the paths 1-2 and 3-4, crossed by stage 5. Best known: 0.99988963755."""

from rrap import FIVE_STAGES, allocation


def bridge(r1, r2, r3, r4, r5):
    crossing_works = (1 - (1 - r1) * (1 - r3)) * (1 - (1 - r2) * (1 - r4))
    crossing_fails = 1 - (1 - r1 * r2) * (1 - r3 * r4)
    return r5 * crossing_works + (1 - r5) * crossing_fails


problem = allocation(bridge, **FIVE_STAGES)
