"""What a fit found."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.pickling import ByValue
from reliopt.core.display import Displayed, Summary
from reliopt.core.types import Interval, Record
from reliopt.core.version import FORMAT
from reliopt.core.wording import warning_note
from reliopt.models.lifetime.fit import wording
from reliopt.models.lifetime.fit.likelihood import Maximum, OfPoints

CONFIDENCE = 0.95
_SPARE_DRAWS = 16


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Displayed):
    """A model of lives or of wear, as `fit` estimates it. A problem takes it as a `lifetime`.

    Attributes
    ----------
    model : str
        The name of the distribution or of the process.
    method : {"likelihood", "rank-regression", "rank-regression-x", "lower-limit"}
        How the parameters were estimated. If nothing has failed there is no estimate, and they
        are those of the shortest life that is credible with 95% confidence: the "lower-limit".
    parameters : dict
        The estimate of each parameter, by the name that it has in a problem file.
    log_likelihood : float
        The logarithm of the likelihood of the data at these parameters.
    aic : float
        Akaike's information criterion. Of two models for the same data, the lower is better.
    intervals : dict
        A 95% confidence interval for each parameter that was not fixed: by the likelihood ratio
        where failures are few, and otherwise by the normal approximation.
    standard_errors : dict
        The standard error of each parameter. Rank regression gives neither these nor intervals.
    data : dict
        The counts of `failures` and `running` units, or of `units` and `readings`.
    candidates : list of dict
        If "best" was asked for, the `model`, `aic` and `log_likelihood` of each, best first.
    message : str
        Any doubt about the fit.
    summary : dict
        The `mean` life, `b10` and the `median`, each as its `value` with the `low` and `high` ends
        of a 95% interval, and under `reliability` a list of the same for each `age` asked for.
        A number that is infinite or unknown is None.
    check : dict
        Whether the model `fits` the records (None if they cannot tell), with a `sentence`.
        For "power-law", the `trend` is "worsening", "improving" or "none", with `trend_p_value`.
    reading : dict
        How the table was read: its layout, the columns that were used and left, and a sentence.
    read_as : list of dict
        The `file`, `heading`, `input` and `unit` of each column. One that was passed over has no
        input.
    groups : dict
        With `by`, the fit for each value of that column. The values of several are joined by ", ".
    assets : list of dict
        For a table of dates, each named unit that is still in service: the `asset`, its groups and
        covariates, its `lifetime`, its `age` at the end of the records, and in `last_done` the day
        on which it was last new. A policy takes this table as its `assets`.
    covariates : list of dict
        The text of each `covariate`, its `column`, and its `levels` if it is a factor. The
        `parameters` are then those of the first levels with every term at 0, followed by the
        coefficients of the logarithm of the life. The `summary` names its own `conditions`.
    warnings : list of str
        What to beware of in the table or in the fit.

    Examples
    --------
    >>> import reliopt
    >>> found = reliopt.fit([{"time": time} for time in (35, 60, 80, 105, 120)])
    >>> found.model, found.data
    ('weibull', {'failures': 5, 'running': 0})
    >>> low, high = found.intervals["shape"]
    >>> low < found.parameters["shape"] < high
    True
    """

    model: str
    method: str = "likelihood"
    parameters: dict[str, float]
    log_likelihood: float
    aic: float
    intervals: dict[str, Interval] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    data: dict[str, float] = field(default_factory=dict)
    candidates: list[Record] = field(default_factory=list)
    message: str = ""
    summary: dict[str, object] = field(default_factory=dict)
    check: dict[str, object] = field(default_factory=dict)
    reading: Record = field(default_factory=dict)
    read_as: list[Record] = field(default_factory=list)
    groups: dict[str, "Fit"] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    covariates: list[dict[str, object]] = field(default_factory=list)
    assets: list[Record] = field(default_factory=list)
    _regression: Any = field(default=None, repr=False, compare=False)
    _maximum: Maximum | None = field(default=None, repr=False, compare=False)
    _named: Callable[[Floats], dict[str, float]] | None = field(
        default=None, repr=False, compare=False
    )
    _records: Any = field(default=None, repr=False, compare=False)
    _likelihood: OfPoints | None = field(default=None, repr=False, compare=False)
    _life_model: Any = field(default=None, repr=False, compare=False)
    _time_unit: str = field(default="", repr=False, compare=False)
    _digest: str = field(default="", repr=False, compare=False)
    _model_was_named: bool = field(default=True, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_named": self._named and ByValue(self._named)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a fit, which may have been stored before it had all of these attributes."""
        later: dict[str, object] = {name: {} for name in ("summary", "check", "reading", "groups")}
        later |= {name: [] for name in ("warnings", "read_as", "covariates", "assets")}
        vars(self).update(later | state)

    def _summary(self) -> Summary:
        fit = self.to_dict()
        tables = {"parameters": wording.parameter_rows(fit), "summary": wording.summary_rows(fit)}
        remarks = " ".join(wording.group_remarks(fit) or wording.remarks(fit))
        notes = [str(self.reading.get("sentence", "")), remarks, warning_note(self.warnings)]
        return Summary(wording.headline(fit), notes, tables | {"groups": wording.group_rows(fit)})

    def to_dict(self) -> dict[str, object]:
        """The fit as plain data, which is what `reliopt fit --json` prints.

        Returns
        -------
        dict
            Each attribute by its name, and the version of the `format`.

        Examples
        --------
        >>> import reliopt
        >>> found = reliopt.fit([{"time": time} for time in (35, 60, 80, 105, 120)])
        >>> sorted(found.to_dict()["parameters"])
        ['scale', 'shape']
        """
        public = {k: v for k, v in vars(self).items() if not k.startswith("_")}
        groups = {name: each.to_dict() for name, each in self.groups.items()}
        intervals = {
            name: tuple(end if np.isfinite(end) else None for end in ends)
            for name, ends in self.intervals.items()
        }
        return {"format": FORMAT} | public | {"intervals": intervals, "groups": groups}


def identified(fit: Fit, digest: str) -> Fit:
    """The fit and its groups with the digest of their inputs, which a problem's digest takes."""
    groups = {name: identified(each, f"{digest} {name}") for name, each in fit.groups.items()}
    return replace(fit, groups=groups, _digest=digest)


def fit_at(
    model: str, maximum: Maximum, named: Callable[[Floats], dict[str, float]], **more: Any
) -> Fit:
    """The fit at the maximum of a likelihood, with intervals by the normal approximation.

    `named` turns a point into the parameters, each of which must follow one coordinate.
    """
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
    """Sets of parameters spread over the fit's sampling distribution; none if it is unknown.

    Where the likelihood is far from normal, the fit holds it, and sets that it rules out are left.
    """
    from scipy.stats import chi2, qmc

    if not (fit._maximum and fit._named):
        return []
    normal = qmc.MultivariateNormalQMC(fit._maximum.point, fit._maximum.covariance, rng=0)
    if not (likelihood := fit._likelihood):
        return [fit._named(point) for point in normal.random(count)]
    least = fit.log_likelihood - chi2.ppf(0.995, len(fit._maximum.point)) / 2
    with np.errstate(all="ignore"):
        kept = (each for each in normal.random(_SPARE_DRAWS * count) if likelihood(each) > least)
        return [fit._named(point) for point in itertools.islice(kept, count)]
