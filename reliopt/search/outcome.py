"""Turns an evaluated design into a result."""

from typing import Any

from reliopt.core.arrays import Floats
from reliopt.core.objective import Effort, Evaluation
from reliopt.core.problem import Problem
from reliopt.core.ranking import CAUTION
from reliopt.core.result import Result, Status


def assess(problem: Problem, design: Floats, effort: Effort) -> Result:
    """Evaluate one design in full. The status says whether this design meets the limits."""
    evaluation = problem.objective.evaluate_fully(design, effort)
    missed = problem.ranking.missed(evaluation)
    status: Status = "infeasible" if any(missed.values()) else "unknown" if missed else "feasible"
    message = f"In this design, {misses(problem, evaluation)}." if missed else ""
    message = message or near_misses(problem, evaluation)
    settings = {"seed": effort.seed, "replications": effort.replications or None}
    return describe(problem, design, evaluation, status, message, effort, settings=settings)


def misses(problem: Problem, evaluation: Evaluation) -> str:
    """The limits that a design does not meet, in words; empty if it meets them all."""
    return "; ".join(
        f"{metric} is {_in_words(problem, evaluation, metric)} "
        f"but must be {problem.goals.limits[metric]}"
        for metric in problem.ranking.missed(evaluation)
    )


def _in_words(problem: Problem, evaluation: Evaluation, metric: str) -> str:
    rest = problem.objective.complements.get(metric)
    if rest and evaluation.metrics[metric] == 1:
        return f"short of 1 by {evaluation.in_words(rest)}"
    return evaluation.in_words(metric)


def near_misses(problem: Problem, evaluation: Evaluation) -> str:
    """A warning about the limits that a sampled design only just meets."""
    sides = problem.ranking.sides
    near = {side.limit: None for side in sides if side.excess(evaluation, CAUTION) > 0}
    doubt = f"is within {CAUTION:g} standard errors of its limit, so it may not meet it."
    unvaried = [m for m in problem.goals.limits if evaluation.standard_errors.get(m) == 0]
    notes = [f"The {metric} {doubt}" for metric in near]
    notes += [
        f"Every run gave the same {m}, so a rare event may have been missed." for m in unvaried
    ]
    return " ".join(notes)


def front_entry(rows: list[dict[str, Any]], evaluation: Evaluation) -> dict[str, Any]:
    entry: dict[str, Any] = {"design": rows, "metrics": evaluation.metrics}
    if evaluation.bounds:
        entry["bounds"] = {metric: list(ends) for metric, ends in evaluation.bounds.items()}
    if evaluation.standard_errors:
        entry["standard_errors"] = evaluation.standard_errors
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
    explanation = problem.explain(design, effort)
    return Result(
        kind=problem.kind,
        status=status,
        message=" ".join(filter(None, [message, *explanation.notes])),
        design=problem.design_rows(design),
        metrics=dict(evaluation.metrics),
        bounds=dict(evaluation.bounds),
        standard_errors=dict(evaluation.standard_errors),
        tables=dict(explanation.tables),
        goals=problem.goals.to_dict(),
        inputs={"digest": problem.digest, "files": [path.name for path in problem.files]},
        **more,
    )
