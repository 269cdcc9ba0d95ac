"""What a fit found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.pickling import ByValue
from reliopt.core.types import Interval
from reliopt.core.version import FORMAT
from reliopt.lifetime.fit.likelihood import Maximum

CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A model of lives or of wear, estimated from data. A problem takes it as a `lifetime`.

    `intervals` hold each parameter with 95% confidence, by the normal approximation. `candidates`
    lists the models that were compared, best first.
    """

    model: str
    method: str = "likelihood"
    parameters: dict[str, float]
    log_likelihood: float
    aic: float
    intervals: dict[str, Interval] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    data: dict[str, float] = field(default_factory=dict)
    candidates: list[dict[str, Any]] = field(default_factory=list)
    message: str = ""
    _maximum: Maximum | None = field(default=None, repr=False, compare=False)
    _named: Callable[[Floats], dict[str, float]] | None = field(
        default=None, repr=False, compare=False
    )
    _records: Any = field(default=None, repr=False, compare=False)
    _time_unit: str = field(default="", repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_named": self._named and ByValue(self._named)}

    def to_dict(self) -> dict[str, Any]:
        """What `reliopt fit --json` prints."""
        return {"format": FORMAT} | {k: v for k, v in vars(self).items() if not k.startswith("_")}


def fit_at(
    model: str, maximum: Maximum, named: Callable[[Floats], dict[str, float]], **more: Any
) -> Fit:
    """`named` turns a point into the parameters, each of which must follow one coordinate."""
    errors = np.sqrt(np.diag(maximum.covariance))
    reach, parameters = NormalDist().inv_cdf((1 + CONFIDENCE) / 2), named(maximum.point)
    ends = [named(maximum.point + sign * reach * errors) for sign in (-1, 1)]
    near = [named(maximum.point + sign * 1e-3 * errors) for sign in (-1, 1)]
    varying = [name for name in parameters if near[0][name] != near[1][name]]
    return Fit(
        model=model,
        parameters=parameters,
        log_likelihood=maximum.log_likelihood,
        aic=2 * (len(maximum.point) - maximum.log_likelihood),
        intervals={n: (min(e[n] for e in ends), max(e[n] for e in ends)) for n in varying},
        standard_errors={name: abs(near[1][name] - near[0][name]) / 2e-3 for name in varying},
        _maximum=maximum,
        _named=named,
        **more,
    )


def plausible_parameters(fit: Fit, count: int) -> Sequence[dict[str, float]]:
    """Spread evenly over the sampling distribution of the fit; none where that is not known."""
    from scipy.stats import qmc

    if not (fit._maximum and fit._named):
        return []
    normal = qmc.MultivariateNormalQMC(fit._maximum.point, fit._maximum.covariance, rng=0)
    return [fit._named(point) for point in normal.random(count)]
