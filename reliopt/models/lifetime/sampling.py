"""Draws from distributions in compiled code.

A draw is a function of a key alone, so simulations that give the same key to the same event get
common random numbers, whatever else differs between them.
"""

import functools
import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, as_int, by_reference
from reliopt._support.draws import scrambled, uniform_at
from reliopt._support.kernels import inner, lean
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.distribution import Distribution, Empirical

_LISTED, _TABULATED, _WEIBULL, _UNIFORM, _TRIANGULAR, _LOGNORMAL, _NORMAL, _GAMMA, _BETA = range(9)
_CODES = {
    "weibull_min": _WEIBULL,
    "uniform": _UNIFORM,
    "triang": _TRIANGULAR,
    "lognorm": _LOGNORMAL,
    "gamma": _GAMMA,
    "beta": _BETA,
}
_LAW = np.dtype(
    (
        np.record,
        [("code", np.int64), *((name, float) for name in ("first", "second", "location", "scale"))],
    )
)
_LOG_ODDS, _QUANTILES = 20.0, 16_385  # the reach and the size of a table of quantiles
_LARGEST = 1e300  # in such a table, as a line between two infinite values is undefined


@by_reference
class Laws(NamedTuple):
    """Some distributions, as arrays that compiled code can draw from."""

    rows: Annotated[np.ndarray, _LAW]
    """A law's two shapes are `first` and `second`; or they say where in `values` its own are."""
    values: Floats


def compile_laws(distributions: Sequence[Distribution]) -> Laws:
    """Pack distributions for `draw`. One that has no sampler becomes a table of quantiles."""
    rows, tables, start = [], [np.zeros(0)], 0
    for each in distributions:
        if isinstance(each, Continuous) and (code := _code(each)):
            *shapes, location, scale = each.arguments
            first, second, *_ = *shapes, 0.0, 0.0
            rows.append((code, first, second, location, scale))
        else:
            if isinstance(each, Empirical):
                code, table = _LISTED, np.array(each.values)
            else:
                code, table = _TABULATED, _quantiles(each)
            rows.append((code, start, len(table), 0.0, 1.0))
            tables.append(table)
            start += len(table)
    return Laws(np.array(rows, _LAW), np.concatenate(tables))


def supports(laws: Laws) -> Floats:
    """A row for each law, with limits on the least and the most that a draw can be."""
    code, first, second, location, scale = (laws.rows[name] for name in _LAW.names or ())
    least = np.where(code == _NORMAL, 0.0, location.clip(0))
    most = np.where(np.isin(code, (_UNIFORM, _TRIANGULAR, _BETA)), location + scale, math.inf)
    listed = code == _LISTED
    start, count = first[listed].astype(np.int64), second[listed].astype(np.int64)
    least[listed], most[listed] = laws.values[start], laws.values[start + count - 1]
    return np.column_stack([least, most])


def is_random(distribution: Distribution) -> bool:
    """Whether a distribution can take more than one value."""
    return (
        not isinstance(distribution, Empirical) or distribution.values[0] < distribution.values[-1]
    )


def _code(life: Continuous) -> int | None:
    """The code of the sampler for a life, or None if there is none."""
    mostly_kept = life.law.name == "truncnorm" and life.arguments[0] <= 0 and life.arguments[1] > 1
    return _NORMAL if mostly_kept else _CODES.get(life.law.name)


@functools.lru_cache(maxsize=64)
def _quantiles(life: Distribution) -> Floats:
    """The quantiles of a life at evenly spaced log odds."""
    chances = 1 / (1 + np.exp(-np.linspace(-_LOG_ODDS, _LOG_ODDS, _QUANTILES)))
    return np.minimum(life.quantile(chances), _LARGEST)


@lean
def event_key(run_key: int, event: int, occurrence: int) -> int:
    """The key of the draw for one occurrence of an event in a run."""
    return scrambled(scrambled(run_key + event) + occurrence)


@lean
def listed_at(laws: Laws, index: int, key: int) -> int:
    """Where in `values` the draw with this key is, or -1 if the law is no list of values."""
    law = laws.rows[index]
    return as_int(law.first) + as_int(uniform_at(key) * law.second) if law.code == _LISTED else -1


@lean
def draw(laws: Laws, index: int, key: int) -> float:
    """The value that a key gives from the law at `index`."""
    law = laws.rows[index]
    if law.code == _LISTED:
        at = as_int(law.first) if law.second == 1 else listed_at(laws, index, key)
        return float(laws.values[at])
    chance = uniform_at(key)
    if law.code == _TABULATED:
        place = (math.log(chance / (1 - chance)) / _LOG_ODDS + 1) * (law.second - 1) / 2
        place = law.first + min(max(place, 0.0), law.second - 1.000001)
        below, above = laws.values[as_int(place)], laws.values[as_int(place) + 1]
        return max(0.0, float(below + (above - below) * (place - as_int(place))))
    value = _standard(law.code, law.first, law.second, chance, key)
    return max(0.0, float(law.location + law.scale * value))


@inner
def _standard(code: int, first: float, second: float, chance: float, key: int) -> float:
    """A draw from a law with location 0 and scale 1. `chance` is the key's uniform number."""
    if code == _WEIBULL:
        hazard = -math.log(1 - chance)
        return hazard if first == 1 else float(hazard ** (1 / first))
    if code == _UNIFORM:
        return chance
    if code == _TRIANGULAR:
        rising = chance < first
        return math.sqrt(chance * first) if rising else 1 - math.sqrt((1 - chance) * (1 - first))
    if code == _LOGNORMAL:
        return math.exp(first * normal_at(key))
    if code == _NORMAL:
        while not first <= normal_at(key) <= second:
            key += 2
        return normal_at(key)
    if code == _GAMMA:
        return math.exp(log_gamma_at(first, key))
    log_odds = log_gamma_at(second, scrambled(key)) - log_gamma_at(first, key)
    return 1 / (1 + float(np.exp(log_odds)))


@inner
def normal_at(key: int) -> float:
    """A standard normal draw, by Box and Muller (1958). It uses this key and the next."""
    return math.sqrt(-2 * math.log(uniform_at(key))) * math.cos(2 * math.pi * uniform_at(key + 1))


@inner
def log_gamma_at(shape: float, key: int) -> float:
    """The logarithm of a gamma draw of scale 1, by Marsaglia and Tsang (2000).

    The logarithm keeps small shapes from underflowing.
    """
    boost = math.log(uniform_at(key - 1)) / shape if shape < 1 else 0.0
    centre = shape + (shape < 1) - 1 / 3
    while True:
        normal = normal_at(key)
        root = 1 + normal / math.sqrt(9 * centre)
        if root > 0:
            log_cube = 3 * math.log(root)
            if math.log(uniform_at(key + 2)) < normal**2 / 2 + centre * (1 - root**3 + log_cube):
                return math.log(centre) + log_cube + boost
        key += 3
