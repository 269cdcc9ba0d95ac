"""What the analysis of a fault tree returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

from reliopt.core.plots import Plots
from reliopt.core.result import Result, strict_json
from reliopt.core.version import FORMAT


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TreeResult(Result):
    """The probability of a tree's top event, and what else was asked for.

    It is a `Result` with nothing to choose. `load_result` reads it back as a plain `Result`, which
    compares equal to it.

    Parameters
    ----------
    metrics : dict
        `probability`, and where they apply `mean_probability`, `mttf` and `cut_sets`.
    bounds, numerical_errors, standard_errors, confidence_intervals : dict
        How sure those metrics are that are not exact.
    tables : dict
        `cut_sets` and `importance`, if they were asked for, `ranges` and `drivers` for uncertain
        figures, `fuzzy`, `estimates` for a static tree that is only bounded, and for
        a table `read_as`.
    message : str
        What was left out and why, and what else to know.
    settings : dict
        The `top`, the `time` if any event depends on it, the `time_unit`, and the other options.
    kind, status : str
        Always "tree" and "feasible".
    warnings, inputs, version
        As in any `Result`.
    design, front, solver, goals
        Always empty.

    Examples
    --------
    >>> import reliopt
    >>> rows = [
    ...     {"event": "dark", "gate": "and", "inputs": "mains, battery"},
    ...     {"event": "mains", "probability": 0.25},
    ...     {"event": "battery", "probability": 0.5},
    ... ]
    >>> result = reliopt.trees.analyse(rows)
    >>> result.probability, result.lower, result.upper, result.exact
    (0.125, 0.125, 0.125, True)
    """

    _plots: Callable[[], Plots] = field(default=dict, repr=False)
    """Gives the plots that need more than the stored result holds."""

    @property
    def probability(self) -> float:
        """The probability that the top event holds; its upper bound if it is only bounded."""
        return self.metrics["probability"]

    @property
    def lower(self) -> float:
        """A proven lower bound on the probability; 0 if it is sampled."""
        if "probability" in self.standard_errors:
            return 0.0
        least = self.probability - self.numerical_errors.get("probability", 0.0)
        return self.bounds.get("probability", [least])[0]

    @property
    def upper(self) -> float:
        """A proven upper bound on the probability; 1 if it is sampled."""
        if "probability" in self.standard_errors:
            return 1.0
        return min(self.probability + self.numerical_errors.get("probability", 0.0), 1.0)

    @property
    def exact(self) -> bool:
        """Whether the probability is exact, and neither bounded nor sampled."""
        return "probability" not in {*self.bounds, *self.standard_errors, *self.numerical_errors}

    def to_json(self) -> str:
        """The content of `result.json`, as for any `Result`."""
        return strict_json({"format": FORMAT} | _stored(self))

    def __eq__(self, other: object) -> bool:
        return _stored(self) == _stored(other) if isinstance(other, Result) else NotImplemented


def _stored(result: Result) -> dict[str, object]:
    return {each.name: getattr(result, each.name) for each in fields(Result)}
