"""Turns an evaluated design into a result."""

from typing import Any, cast

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.objective import Effort, Evaluation
from reliopt.core.problem import Problem
from reliopt.core.read_as import READ_AS
from reliopt.core.result import Result
from reliopt.core.types import GoalsRecord, Interval, Status
from reliopt.search.verdict import Verdict


def assess(problem: Problem, design: Floats, effort: Effort) -> Result:
    """Evaluate one design in full. The status says whether this design meets the limits."""
    evaluation = problem.objective.evaluate_fully(design, effort)
    status, message = Verdict(problem, design, evaluation).of_one_design()
    settings = {"seed": effort.seed, "replications": effort.replications or None}
    return describe(problem, design, evaluation, status, message, effort, settings=settings)


def front_entry(
    problem: Problem, rows: list[dict[str, Any]], evaluation: Evaluation
) -> dict[str, Any]:
    """A design of a front, in the form that JSON stores."""
    entry: dict[str, Any] = {"design": rows, "metrics": evaluation.metrics}
    objective = problem.objective
    is_plain = not (evaluation.numerical_errors or objective.replications or objective.least_held)
    if evaluation.exact and is_plain:
        return entry
    for key, values in _uncertainties(problem, evaluation).items():
        if values:
            entry[key] = {m: list(v) if isinstance(v, tuple) else v for m, v in values.items()}
    return entry


def describe(
    problem: Problem,
    design: Floats,
    evaluation: Evaluation,
    status: Status,
    message: str,
    effort: Effort,
    **more: Any,
) -> Result:
    """The result for a design whose status is settled. `more` holds its further keys."""
    explanation = problem.explain(design, effort)
    return Result(
        kind=problem.kind,
        status=status,
        message=" ".join(
            filter(None, [message, *_underflow_notes(problem, evaluation), *explanation.notes])
        ),
        design=problem.format.rows(design),
        metrics=dict(evaluation.metrics),
        tables=problem.objective.tables_of(evaluation)
        | dict(explanation.tables)
        | ({READ_AS: problem.read_as} if problem.read_as else {}),
        goals=cast(GoalsRecord, problem.goals.to_dict()),
        inputs={"digest": problem.digest, "files": [path.name for path in problem.files]},
        **(_uncertainties(problem, evaluation) | more),
    )


def _underflowed(problem: Problem, evaluation: Evaluation) -> dict[str, Interval]:
    """The bounds of each metric that is not 0, but too near it to be held."""
    least = problem.objective.least_held
    return {
        name: (0.0, least) if value > 0 else (-least, 0.0)
        for name, value in evaluation.metrics.items()
        if 0 < abs(value) < least
    }


def _underflow_notes(problem: Problem, evaluation: Evaluation) -> list[str]:
    least = show(problem.objective.least_held)
    return [
        f"The value of {name} is not 0, but within {least} of it, which is too small to be held."
        for name in _underflowed(problem, evaluation)
    ]


def _uncertainties(problem: Problem, evaluation: Evaluation) -> dict[str, Any]:
    """The keys of a result that say how sure each metric is.

    A metric with a numerical error gets bounds too, so that whoever looks only at `bounds` and
    `standard_errors` does not take it for exact. A simulated kind has a standard error for every
    metric: it is 0, with no confidence interval, where chance cannot reach the metric.
    """
    complements = problem.objective.complements
    errors = {name: float(error) for name, error in evaluation.numerical_errors.items() if error}
    bounds = dict(evaluation.bounds)
    for name, error in errors.items():
        lower, upper = evaluation.interval(name)
        lower, upper = lower - error, upper + error
        if name in complements or name in complements.values():
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        if name not in evaluation.standard_errors:
            bounds[name] = lower, upper
    bounds |= _underflowed(problem, evaluation)
    standard_errors = evaluation.with_honest_errors().standard_errors
    if problem.objective.replications and not problem.objective.opaque:
        standard_errors = dict.fromkeys(evaluation.metrics, 0.0) | standard_errors
    return {
        "bounds": bounds,
        "standard_errors": standard_errors,
        "confidence_intervals": {
            name: evaluation.confidence_interval(name) for name in evaluation.standard_errors
        },
        "numerical_errors": errors,
    }
