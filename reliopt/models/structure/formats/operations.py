"""The numeric, Boolean and conditional operations of Open-PSA, and the means of its deviates.

All work on numbers or arrays. What has no value, such as a division by zero, is NaN, and so is
all that depends on it; a branch that is not taken does no harm.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from reliopt.models.structure.formats import laws

COMPARISONS = {
    **{"eq": np.equal, "df": np.not_equal, "lt": np.less, "gt": np.greater},
    **{"leq": np.less_equal, "geq": np.greater_equal},
}
_ANY = range(1, 2**31)


class Operation(NamedTuple):
    """A function, and the numbers of arguments that it takes."""

    function: Callable[..., Any]
    counts: Sequence[int]


def _folded(function: Callable[..., Any]) -> Operation:
    return Operation(lambda *values: reduce(function, values), _ANY)


def _boolean(function: Callable[..., Any], counts: Sequence[int]) -> Operation:
    def truth(*values: Any) -> Any:
        return np.where(np.isnan(reduce(np.maximum, values)), np.nan, function(*values))

    return Operation(truth, counts)


def _junction(decisive: bool) -> Operation:
    """An `and` (False is `decisive`) or an `or`, which one argument may settle for the rest."""

    def join(first: Any, second: Any) -> Any:
        settled = [
            ~np.isnan(each) & (np.not_equal(each, 0) == decisive) for each in (first, second)
        ]
        otherwise = np.where(np.isnan(first) | np.isnan(second), np.nan, not decisive)
        return np.where(settled[0] | settled[1], decisive, otherwise)

    return Operation(lambda *values: reduce(join, values, float(not decisive)), _ANY)


def _divide(dividend: Any, divisor: Any) -> Any:
    return np.where(divisor == 0, np.nan, np.divide(dividend, divisor))


def _switch(*values: Any) -> Any:
    """The value after the first condition that holds, or else the last value."""
    chosen = values[-1]
    for condition, value in zip(values[-3::-2], values[-2::-2], strict=True):
        chosen = np.where(np.isnan(condition), np.nan, np.where(condition != 0, value, chosen))
    return chosen


def _if(allowed: Any, mean: Any) -> Any:
    return np.where(allowed, mean, np.nan)


def _lognormal(first: Any, second: Any, level: Any = None) -> Any:
    """The mean, from mu and sigma, or from itself with an error factor and its level."""
    if level is None:
        return _if(second >= 0, np.exp(first + np.square(second) / 2))
    return _if((first > 0) & (second >= 1) & (level > 0) & (level < 1), first)


@np.errstate(all="ignore")
def histogram_means(low: float, *bins: float) -> tuple[float, float]:
    """The means of a histogram, from its lowest bound and then the two numbers of each bin.

    The first number is the bin's upper bound. The specification takes the second as its value,
    which gives the first mean, and SCRAM as its weight.
    """
    bounds, seconds = np.array([low, *bins[::2]]), np.array(bins[1::2])
    widths, middles = np.diff(bounds), (bounds[:-1] + bounds[1:]) / 2
    return float(widths @ seconds / widths.sum()), float(seconds @ middles / seconds.sum())


def _law(name: str, *arguments: Any) -> Any:
    return laws.evaluate_where_allowed(name, *arguments)[0]


LAWS = {name: [n for law, n in laws.ARGUMENTS if law == name] for name, _ in laws.ARGUMENTS}
_UNARY = ("abs", "cos", "sin", "tan", "cosh", "sinh", "tanh", "exp", "log", "log10", "sqrt")

OPERATIONS = {
    **{name: Operation(getattr(np, name), [1]) for name in (*_UNARY, "ceil", "floor")},
    **{f"a{name}": Operation(getattr(np, f"arc{name}"), [1]) for name in ("cos", "sin", "tan")},
    **{name: _boolean(function, [2]) for name, function in COMPARISONS.items()},
    **{name: Operation(partial(_law, name), counts) for name, counts in LAWS.items()},
    "pi": Operation(lambda: np.pi, [0]),
    "neg": Operation(np.negative, [1]),
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(_divide),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": Operation(lambda *values: sum(values) / len(values), _ANY),
    "mod": Operation(np.fmod, [2]),
    "pow": Operation(np.power, [2]),
    "not": _boolean(np.logical_not, [1]),
    "and": _junction(False),
    "or": _junction(True),
    "ite": Operation(_switch, [3]),
    "switch": Operation(_switch, _ANY),
    "uniform-deviate": Operation(lambda low, high: _if(low <= high, (low + high) / 2), [2]),
    "normal-deviate": Operation(lambda mean, sigma: _if(sigma >= 0, mean), [2]),
    "lognormal-deviate": Operation(_lognormal, [2, 3]),
    "gamma-deviate": Operation(lambda k, theta: _if((k > 0) & (theta > 0), k * theta), [2]),
    "beta-deviate": Operation(lambda a, b: _if((a > 0) & (b > 0), _divide(a, a + b)), [2]),
    "histogram": Operation(lambda *_: np.nan, _ANY),  # it has two readings, so no one mean
}
DEVIATES = [name for name in OPERATIONS if name.endswith(("-deviate", "histogram"))]
