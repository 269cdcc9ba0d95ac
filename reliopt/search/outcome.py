"""Turns an evaluated design into a result."""

from typing import Any

from reliopt.core.arrays import Floats
from reliopt.core.objective import NO_CUTOFF, Effort, Evaluation
from reliopt.core.problem import Problem
from reliopt.core.result import Result, Status


def assess(problem: Problem, design: Floats, effort: Effort) -> Result:
    """Evaluate one design in full. The status says whether this design meets the limits."""
    (evaluation,) = problem.objective.evaluate(design[None], [NO_CUTOFF], effort)
    missed = problem.ranking.missed(evaluation)
    status: Status = "infeasible" if any(missed.values()) else "unknown" if missed else "feasible"
    message = f"In this design, {misses(problem, evaluation)}." if missed else ""
    return describe(problem, design, evaluation, status, message, settings={"seed": effort.seed})


def misses(problem: Problem, evaluation: Evaluation) -> str:
    """The limits that a design does not meet, in words; empty if it meets them all."""
    return "; ".join(
        f"{metric} is {evaluation.in_words(metric)} but must be {problem.goals.limits[metric]}"
        for metric in problem.ranking.missed(evaluation)
    )


def describe(
    problem: Problem,
    design: Floats,
    evaluation: Evaluation,
    status: Status,
    message: str,
    **more: Any,
) -> Result:
    return Result(
        kind=problem.kind,
        status=status,
        message=message,
        design=problem.design_rows(design),
        metrics=dict(evaluation.metrics),
        bounds=dict(evaluation.bounds),
        standard_errors=dict(evaluation.standard_errors),
        goals=problem.goals.to_dict(),
        inputs={"digest": problem.digest, "files": [path.name for path in problem.files]},
        **more,
    )
