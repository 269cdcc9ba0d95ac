"""Reads a process of wear from its keys, which text or a fit may have given."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.degradation.process import Process, WearParameters
from reliopt.models.lifetime.degradation.variation import LEAST_POWER, LEAST_SHARE
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import PROCESSES, scipy_law

_SLOWEST = 0.05  # of the mean drift; a unit that hardly wears would make the mean life endless


def build_process(
    model: str,
    keys: Mapping[str, Any],
    distribution: Callable[[Any], Distribution],
    fit: Any = None,
) -> Process:
    """Check the keys of a process and make it. `distribution` reads a parameter that varies."""
    known, is_gamma = PROCESSES[model], model != "wiener"
    if unknown := [name for name in keys if name not in known]:
        name = unknown[0]
        raise InputError(f"{model} has no parameter {quote(name)}; {suggest(name, known)}")
    given = {"power": 1.0, "start": 0.0, "drift_sd": 0.0} | dict(keys)
    if "variance" in given and "sigma" not in given:
        given["sigma"] = math.sqrt(_number(given, "variance", 0.0))
    elif "variance" in given:
        raise InputError("give sigma or its square, the variance, but not both")
    pace, noise = known[:2]
    if "limit" not in given:
        raise InputError(f"{model} needs limit, the value at which a unit fails")
    if pace not in given or noise not in given:
        raise InputError(f"{model} needs {pace} and {noise}")
    start, limit = _number(given, "start"), _number(given, "limit")
    signed = noise if is_gamma else pace
    if isinstance(given[signed], Real):
        if not _number(given, signed) * (limit - start) > 0:
            cause = f"with {signed} {given[signed]:g}, wear from {start:g} never tends to {limit:g}"
            raise InputError(f"{cause}; check the limit, the start and the sign")
        given[signed] = abs(given[signed])
    elif limit == start:
        raise InputError("the limit must differ from the start")
    parameters = WearParameters(
        *(_parameter(given, name, distribution) for name in ("power", pace, noise))
    )
    if not is_gamma and parameters.power.quantile(1e-7) <= LEAST_POWER:
        raise InputError(f"power must be above {LEAST_POWER}, or noise outgrows the drift")
    if spread := _number(given, "drift_sd", -1e-300):
        mean = _number(given, pace)
        normal = scipy_law("truncnorm", (_SLOWEST - 1) * mean / spread, math.inf, mean, spread)
        parameters = parameters._replace(pace=normal)
    return Process(is_gamma, parameters, start, limit, fit)


def _number(given: Mapping[str, Any], name: str, above: float = -math.inf) -> float:
    """The value of a key, which must be a number above some least value."""
    value = given[name]
    if isinstance(value, bool) or not isinstance(value, Real) or not above < float(value) < 1e100:
        kind = "a number" if above == -math.inf else "a number above 0"
        raise InputError(f"{name} is {quote(value)}; it must be {kind}")
    return float(value)


def _parameter(
    given: Mapping[str, Any], name: str, distribution: Callable[[Any], Distribution]
) -> Distribution:
    """The distribution of a parameter over units, which is a fixed value for a number."""
    if isinstance(given[name], Real):
        return Empirical((_number(given, name, 0.0),))
    law = distribution(given[name])
    if not isinstance(law, Continuous | Empirical):
        raise InputError(f"{name} cannot be a process itself; give a number or a distribution")
    if not 0 < LEAST_SHARE * law.quantile(0.5) <= law.quantile(1e-7):
        raise InputError(f"{name} comes too near 0 for some units; narrow its distribution")
    return law
