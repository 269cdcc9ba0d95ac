"""For how many flights may a cracked part of an aircraft serve, at a reliability of 0.999?

After a study of 2011, in which a crack grows by Paris' law under a weighted load spectrum, and
its length is normal. Our copy lacks three inputs, which are therefore ours: the power of ten of
Paris' constant, the geometry factor (that of an edge crack) and the required reliability.
"""

import math
from statistics import NormalDist

import reliopt

# The cycles of one flight, and their greatest and least stress in MPa.
SPECTRUM = [
    (1, 186, -28),
    (5, 159, -13),
    (4, 141, 8),
    (10, 129, 17),
    (30, 112, 23),
    (50, 93, 27),
    (140, 72, 27),
]
PARIS_CONSTANT, PARIS_EXPONENT, GEOMETRY = 3.2e-14, 3.5, 1.12
FIRST_LENGTH, ALLOWED_LENGTH = 10, 25  # mm


def growth_of_a_cycle(greatest, least):
    """How far a cycle extends a crack of 1 mm, allowing for the time that it stays closed."""
    ratio = least / greatest
    opening = 0.55 + 0.33 * ratio + 0.12 * ratio**2
    intensity = GEOMETRY * (greatest - least) * math.sqrt(math.pi)
    return PARIS_CONSTANT * opening * intensity**PARIS_EXPONENT


CYCLES_IN_A_FLIGHT = sum(cycles for cycles, *_ in SPECTRUM)
GROWTH = sum(n * growth_of_a_cycle(*stresses) for n, *stresses in SPECTRUM) / CYCLES_IN_A_FLIGHT


def crack(flights):
    """The mean length by eq. 23, and the reliability by eqs. 24 and 25."""
    cycles = flights * CYCLES_IN_A_FLIGHT
    power = 1 - PARIS_EXPONENT / 2
    length = (FIRST_LENGTH**power + power * GROWTH * cycles) ** (1 / power)
    rise = 1 + PARIS_EXPONENT / 2
    variance = GROWTH * (length**rise - FIRST_LENGTH**rise) / rise
    reliability = NormalDist(length, math.sqrt(variance)).cdf(ALLOWED_LENGTH)
    return {"cycles": cycles, "length": length, "reliability": reliability}


problem = reliopt.Problem(
    crack,
    variables={"flights": reliopt.Integer(1, 800)},
    maximize="cycles",
    limits={"reliability": {"min": 0.999}},
)
