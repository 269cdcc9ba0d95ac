"""How a policy declares its metrics."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest

MetricValues = dict[str, Floats]
"""An array for each metric, by name."""

NEARLY_CERTAIN = 1 - 4e-15
"""The most that is reported of a probability below 1, so that it misses a limit of 1."""

_SIGNS = {"total": 0, "least": -1, "greatest": 1}


@dataclass(frozen=True)
class Metric:
    """Says how one metric of a `Policy` is combined over the assets of a fleet.

    Parameters
    ----------
    fleet : {"total", "least", "greatest"}
        The fleet's value is the sum over its assets, or that of its worst asset: the least for
        a metric such as availability, and the greatest for one such as risk.
    probability : bool, default False
        Whether it is a probability. Its values and its limits must then lie from 0 to 1.

    Raises
    ------
    InputError
        If `fleet` is another word, or a probability would be summed.

    Examples
    --------
    >>> from reliopt.policies import Metric
    >>> Metric("least", probability=True)
    Metric(fleet='least', probability=True)
    """

    fleet: Literal["total", "least", "greatest"]
    _: KW_ONLY
    probability: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.fleet, str) or self.fleet not in _SIGNS:
            cause = f"{quote(self.fleet)} is no way to combine a metric"
            raise InputError(f"{cause}; {suggest(self.fleet, _SIGNS)}", key="fleet")
        if self.probability and self.fleet == "total":
            cause = "probabilities cannot be summed over a fleet; choose least or greatest"
            raise InputError(cause, key="fleet")


def finite_or_none(values: Floats) -> list[Any]:
    """The cells of a table for some numbers, with None for each that is not finite."""
    cells: list[Any] = values.tolist()
    for at in np.flatnonzero(~np.isfinite(values)).tolist():
        cells[at] = None
    return cells


def worst_sign(metric: Metric) -> int:
    """1 if a fleet takes the greatest of its assets' values, -1 for the least, 0 for the total."""
    return _SIGNS[metric.fleet]
