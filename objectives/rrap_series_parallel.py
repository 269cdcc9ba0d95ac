"""Stages 1 and 2, or else stage 5 behind either of 3 and 4. Best known: 0.999976649066."""

from rrap import allocation


def series_parallel(r1, r2, r3, r4, r5):
    return 1 - (1 - r1 * r2) * (1 - (r3 + r4 - r3 * r4) * r5)


problem = allocation(
    series_parallel,
    alpha=[2.5e-5, 1.45e-5, 5.41e-6, 5.41e-6, 2.1e-5],
    volume=[2, 4, 5, 8, 4],
    weight=[3.5, 4, 4, 3.5, 4.5],
    limits={"volume": 180, "cost": 175, "weight": 100},
)
