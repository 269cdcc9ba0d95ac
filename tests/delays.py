"""Random delays for the tests of simulations, which can be written in any unit of time.

A delay is a family and its times in tenths, so that events often coincide in decimals alone.
"""

import numpy as np

from reliopt._support.draws import scrambled
from reliopt.core.sampling import key_for
from reliopt.models.lifetime.notation import parse
from reliopt.models.lifetime.sampling import compile_laws, draw, event_key

TICKS = 10 << 70  # in one unit of time; whole numbers of them add up exactly
TENTH = TICKS // 10
UNITS = (24, 1 / 365, 0.1, 3600, 7, 1e-9, 1 / 3)

_FORMS = {
    "fixed": "fixed({0!r})",
    "empirical": "empirical({0!r}, {1!r}, {2!r})",
    "exponential": "exponential(mean={2!r})",
    "weibull": "weibull(scale={2!r}, shape=40)",
    "uniform": "uniform({0!r}, {2!r})",
    "gamma": "gamma(shape=0.7, scale={2!r})",
    "normal": "normal({2!r}, {2!r})",
}
FIXED, LISTED, MIXED = ["fixed"], ["fixed", "fixed", "empirical"], [*_FORMS, "fixed", "fixed"]


def random_delay(rng, families, tenths=(0, 1, 1, 2, 2, 3, 3, 4, 6, 7)):
    family, times = rng.choice(families), [rng.choice(tenths) for _ in range(3)]
    low, middle, high = times if family == "fixed" else sorted(times)
    return family, (low, middle, high + 1)


def written(delay, unit=1):
    family, tenths = delay
    return _FORMS[family].format(*(each / 10 * unit for each in tenths))


class SharedDraws:
    """The delays that a simulation draws at an effort, in ticks."""

    def __init__(self, delays, effort):
        self.listed = [family in LISTED for family, _ in delays]
        self.laws = compile_laws([parse(written(each)).resolve() for each in delays])
        self.key = np.int64(key_for(effort))

    def __call__(self, run, law, occurrence=0):
        with np.errstate(over="ignore"):
            time = draw(self.laws, law, event_key(scrambled(self.key + run), law, occurrence))
        return round(time * 10) * TENTH if self.listed[law] else int(time * TICKS)
