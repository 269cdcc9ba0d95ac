"""The end of a search: choose the design, check it afresh, and say what is known."""

from typing import Any

import numpy as np

from reliopt.core.bulk import in_bulk
from reliopt.core.errors import warn
from reliopt.core.numbers import show
from reliopt.core.objective import NO_CUTOFF, Effort, Evaluation, Stage
from reliopt.core.problem import Obstacle
from reliopt.core.result import Result, Status
from reliopt.core.topsis import closeness
from reliopt.search.archive import Scored, undominated
from reliopt.search.outcome import describe, front_entry, misses, near_misses
from reliopt.search.run import Run

_LARGEST_SAMPLED_FRONT = 30
_LONGEST_HISTORY = 100
_UNCHECKED = "These figures are the search's own, so they may flatter the design."
_UNSTEADY = (
    "The objective gave other values for the same design, so none of them is exact. "
    "If it draws random numbers, give it a parameter rng and draw them from that."
)


def conclude(run: Run, solver: str, stopped: str) -> Result:
    """After Ctrl-C or an error, nothing more is evaluated."""
    problem, front, notes = run.problem, run.archive.front(), []
    sampled, checking = (
        bool(problem.objective.replications),
        stopped not in ("interrupted", "error"),
    )
    estimated = sampled or run.evaluator.admitted > 0
    chosen = run.archive.leaders[0]
    if checking and sampled and front:
        picks = np.linspace(0, len(front) - 1, min(len(front), _LARGEST_SAMPLED_FRONT))
        checked = _again(run, [front[round(at)] for at in picks], Stage.SELECTION)
        chosen = min(checked, key=lambda each: each.rank)
        front = [each for each in checked if not problem.ranking.missed(each.evaluation)]
        front = undominated(front) if front else []
    elif checking and estimated:
        chosen = min(_again(run, run.archive.finalists(), Stage.SELECTION), key=lambda e: e.rank)
    if front:
        chosen = front[_preferred(run, front)]
        weights = "the weights of the preference" if problem.goals.preference else "equal weights"
        notes.append(f"Chosen by TOPSIS, with {weights}, from a front of {len(front):,}.")
    evaluation, steady = chosen.evaluation, True
    if checking:
        evaluation = _again(run, [chosen], Stage.REPORT)[0].evaluation
        steady = sampled or evaluation.agrees_with(chosen.evaluation)
        front = [each._replace(evaluation=evaluation) if each is chosen else each for each in front]
    elif estimated:
        notes.append(_UNCHECKED)
    if not steady:
        warn(_UNSTEADY)
        notes.append(_UNSTEADY)
    status, verdict = _verdict(
        run, evaluation, proven=steady and (run.proven or run.saw_everything)
    )
    if status in ("feasible", "unknown"):
        notes += [
            f"It is proven that no design has a {name} better than {show(value)}."
            for name, value in run.bound.items()
        ]
    return describe(
        problem,
        chosen.design,
        evaluation,
        status,
        " ".join(filter(None, [verdict, *run.notes, *notes])),
        _effort(run, Stage.REPORT if checking else Stage.SEARCH),
        front=_entries(run, front),
        **_account(run, solver, stopped),
    )


def obstructed(run: Run, solver: str, obstacle: Obstacle) -> Result:
    reason, design, evaluation = obstacle
    effort, account = _effort(run, Stage.REPORT), _account(run, solver, "proven")
    return describe(run.problem, design, evaluation, "infeasible", reason, effort, **account)


@in_bulk()
def _entries(run: Run, front: list[Scored]) -> list[dict[str, Any]]:
    rows = run.problem.front_rows(np.array([each.design for each in front])) if front else []
    return [front_entry(own, each.evaluation) for own, each in zip(rows, front, strict=True)]


def _effort(run: Run, stage: Stage) -> Effort:
    return run.problem.objective.effort(stage, run.settings.seed, run.settings.replications)


def _again(run: Run, designs: list[Scored], stage: Stage) -> list[Scored]:
    problem, effort = run.problem, _effort(run, stage)
    batch = np.array([each.design for each in designs])
    checked: dict[int, Evaluation] = {}
    for done in run.evaluator.pool.slices(batch, [NO_CUTOFF] * len(batch), effort):
        if done.failure:
            raise done.failure
        checked |= dict(enumerate(done.evaluations, done.start))
    return [
        Scored(design, checked[row], problem.ranking.rank(checked[row]))
        for row, design in enumerate(batch)
    ]


def _preferred(run: Run, front: list[Scored]) -> int:
    goals = run.problem.goals
    values = [[each.evaluation.metrics[name] for name in goals.objectives] for each in front]
    return int(np.argmax(closeness(np.array(values, float), goals)))


def _verdict(run: Run, evaluation: Evaluation, proven: bool) -> tuple[Status, str]:
    missed = misses(run.problem, evaluation)
    if not missed:
        return "optimal" if proven else "feasible", near_misses(run.problem, evaluation)
    if proven:
        return "infeasible", f"No design meets the limits. In the nearest, {missed}."
    if run.problem.objective.replications and run.archive.leaders[0].rank.violation == 0:
        advice = "Search with more replications."
        return "unknown", f"On fresh random numbers, {missed}. {advice}"
    return "unknown", f"No design found meets the limits. In the nearest, {missed}."


def _account(run: Run, solver: str, stopped: str) -> dict[str, Any]:
    evaluator = run.evaluator
    return {
        "settings": run.settings.model_dump(),
        "solver": {
            "name": solver,
            "seed": run.settings.seed,
            "evaluations": evaluator.evaluations,
            "rejected_early": evaluator.rejected,
            "admitted_early": evaluator.admitted,
            "seconds": round(run.seconds, 3),
            "evaluation_seconds": round(evaluator.seconds, 3),
            "stopped": stopped,
        }
        | ({"bound": run.bound} if run.bound and not run.proven else {})
        | _history(run),
    }


def _history(run: Run) -> dict[str, Any]:
    if len(run.history) < 2:
        return {}
    ((metric, sign),) = run.problem.ranking.aims
    every = len(run.history) // _LONGEST_HISTORY + 1
    steps = [[count, sign * loss] for count, loss in run.history[::-every][::-1]]
    return {"history": {"metric": metric, "steps": steps}}
