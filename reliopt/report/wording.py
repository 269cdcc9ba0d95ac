"""The words for how sure an answer is."""

import unicodedata
from collections.abc import Mapping
from typing import Any, Protocol

from reliopt.core.numbers import rough, show, show_sampled
from reliopt.core.objective import Interval
from reliopt.core.result import Result

_SEARCHED = {
    "optimal": "Optimal: it is proven that no design is better.",
    "feasible": "Feasible: the best design found. A better one may exist.",
    "infeasible": "Infeasible: this is proven.",
    "unknown": "Unknown: a longer search may yet find a design.",
}
_GIVEN = {
    "feasible": "Feasible: the design meets every limit.",
    "infeasible": "Infeasible: the design breaks a limit.",
    "unknown": "Unknown: the design is not proven to meet every limit.",
}
VERDICTS = {
    "reliable": "Reliable: it is proven to reach the threshold.",
    "unreliable": "Unreliable: it is proven to fall short of the threshold.",
    "undecided": "Undecided: the threshold lies between the bounds.",
}
_STOPS = {
    "converged": "stopped when it no longer improved",
    "error": "was stopped by an error",
    "exhausted": "tried every design",
    "interrupted": "was interrupted",
    "max-evaluations": "stopped at the limit on evaluations",
    "proven": "stopped with a proof",
    "time-limit": "stopped at the time limit",
}


class Measured(Protocol):
    @property
    def metrics(self) -> Mapping[str, float]: ...

    @property
    def bounds(self) -> Mapping[str, Interval]: ...

    @property
    def standard_errors(self) -> Mapping[str, float]: ...


def headline(result: Result) -> str:
    if result.front and result.status == "optimal":
        return "Optimal: the front is proven complete."
    return (_SEARCHED if result.solver else _GIVEN)[result.status]


def value(measured: Measured, metric: str) -> str:
    return show_sampled(measured.metrics[metric], measured.standard_errors.get(metric, 0.0))


def certainty(measured: Measured, metric: str) -> str:
    parts = []
    if metric in measured.standard_errors:
        parts.append(f"sampled estimate, standard error {rough(measured.standard_errors[metric])}")
    if metric in measured.bounds:
        lower, upper = map(show, measured.bounds[metric])
        parts.append(f"bounded, proven between {lower} and {upper}")
    return "; ".join(parts) or "exact"


def in_brief(entry: Mapping[str, Any], metric: str) -> str:
    """A metric of a design on a front, with its error or its bounds if it has them."""
    if metric in entry.get("standard_errors", {}):
        error = entry["standard_errors"][metric]
        return f"{show_sampled(entry['metrics'][metric], error)} +/- {rough(error)}"
    return " to ".join(map(show, entry.get("bounds", {}).get(metric, [entry["metrics"][metric]])))


def limit(result: Result, metric: str) -> str:
    ends = result.goals.get("limits", {}).get(metric, {})
    words = {"min": "at least", "max": "at most"}
    return " and ".join(f"{words[side]} {show(end)}" for side, end in ends.items())


def account(result: Result) -> str:
    """How the search went, in a sentence."""
    solver = result.solver
    if not solver["evaluations"] and solver["stopped"] in ("proven", "exhausted"):
        return f"Settled without a search, in {solver['seconds']:.1f} s."
    tried = f"{solver['evaluations']:,} evaluation{'s' * (solver['evaluations'] > 1)}"
    rejected = f", {solver['rejected_early']:,} rejected early" if solver["rejected_early"] else ""
    return (
        f"Solver {solver['name']} with seed {solver['seed']} {_STOPS[solver['stopped']]}: "
        f"{tried}{rejected}, in {solver['seconds']:.1f} s."
    )


def printable(cell: object) -> str:
    """A cell or a message as text that cannot steer a terminal."""
    text = show(cell) if isinstance(cell, float) else "" if cell is None else str(cell)
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )
