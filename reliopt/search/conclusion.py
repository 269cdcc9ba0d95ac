"""The end of a search: choose the design, check it afresh, and say what is known."""

from typing import Any

import numpy as np

from reliopt._support import allowance
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import warn
from reliopt.core.objective import NO_CUTOFF, Effort, Evaluation, Stage
from reliopt.core.problem import InfeasibilityProof
from reliopt.core.result import Result
from reliopt.core.solver import Solver
from reliopt.search.archive import Scored, undominated
from reliopt.search.gaps import gap_in_words, reaches, tightest_bounds
from reliopt.search.outcome import describe, front_entry
from reliopt.search.pools.base import Pool
from reliopt.search.run import Run
from reliopt.search.topsis import closeness
from reliopt.search.verdict import Verdict

_LARGEST_SAMPLED_FRONT = 30
_LONGEST_HISTORY = 100
_HURRIED_SECONDS = 0.3  # for each last step once the time is up, and for a bound after Ctrl-C
_GRACE_SECONDS = 1.0  # past the time limit, after which those steps do only what they must
_BOUND_SECONDS_PER_EVALUATION = 1e-5
_UNCHECKED = "These figures are the search's own, so they may flatter the design."
_CUT_SHORT = ("time-limit", "max-evaluations", "interrupted", "error")
_UNFINISHED = "The front is unfinished: a longer search may add designs to it, or better ones."
_UNSTEADY = "The objective gave other values for the same design, so none of them is exact."
_USE_RNG = "If it draws random numbers, give it a parameter rng and draw them from that."


def conclude(run: Run, solver: Solver, stopped: str) -> Result:
    """The result of a search. After Ctrl-C or an error, nothing slow is evaluated again."""
    problem, notes = run.problem, list(run.notes)
    sampled, finished = _is_sampled(run), stopped not in ("interrupted", "error")
    chosen, front, others = _choose(run, finished)
    if finished and not front and chosen.rank.violation == 0:
        with allowance.of(_seconds_for_design(run)):
            chosen = _simplified(run, chosen)
    if front:
        weights = "the weights of the preference" if problem.goals.preference else "equal weights"
        notes.append(f"Chosen by TOPSIS, with {weights}, from a front of {len(front):,}.")

    evaluation, steady = chosen.evaluation, True
    if finished:
        evaluation = _final_evaluation(run, chosen)
        if sampled and not front:
            chosen, evaluation = _surely_feasible(run, chosen, evaluation, others)
        steady = sampled or evaluation.agrees_with(chosen.evaluation)
    elif evaluation.exact and not problem.objective.opaque:  # quick, and may find numerical errors
        evaluation = problem.objective.evaluate_fully(chosen.design, _effort(run, Stage.REPORT))
    elif sampled or run.evaluator.admitted:
        notes.append(_UNCHECKED)
    front = [each._replace(evaluation=evaluation) if each is chosen else each for each in front]
    if finished and front and evaluation.numerical_errors and not sampled:
        front = _again(run, front, Stage.REPORT)
    if not steady:
        notes.append(f"{_UNSTEADY} {_USE_RNG}" if problem.objective.opaque else _UNSTEADY)
        warn(notes[-1])
        for name in evaluation.metrics.keys() & chosen.evaluation.metrics.keys():
            change = abs(evaluation.metrics[name] - chosen.evaluation.metrics[name])
            evaluation.numerical_errors[name] = change

    proven = run.proven
    if not proven and run.saw_everything and not run.evaluator.unconfirmed:
        doubt = problem.range_limit()
        if not doubt and problem.objective.opaque and (metric := run.missed_by_rounding()):
            doubt = (
                f"A design misses the limit on {metric} only in its last digits; widen it a little."
            )
        proven = not doubt
        if doubt not in notes:
            notes.append(doubt)
    verdict = Verdict(problem, chosen.design, evaluation)
    bound = run.bound
    if not proven:
        own = _own_bounds(run, evaluation if verdict.met else None, stopped)
        bound = tightest_bounds(problem.goals, run.bound, own)
        proven = verdict.met and reaches(problem, evaluation, bound) and not problem.range_limit()
    status, message = verdict.of_search(
        proven=proven and steady, seemed_feasible=run.archive.leaders[0].rank.violation == 0
    )
    if status in ("optimal", "infeasible"):
        bound = {}
    elif front and stopped in _CUT_SHORT:
        notes.append(_UNFINISHED)
    notes += gap_in_words(problem, evaluation if verdict.met and not front else None, bound)
    return describe(
        problem,
        chosen.design,
        evaluation,
        status,
        " ".join(filter(None, [message, *notes])),
        _effort(run, Stage.REPORT if finished else Stage.SEARCH),
        front=_entries(run, front),
        **_account(run, solver, stopped, bound),
    )


def obstructed(run: Run, solver: Solver, obstacle: InfeasibilityProof) -> Result | None:
    """The result of a quick proof of infeasibility; None if its nearest design disproves it."""
    reason, design, evaluation = obstacle
    if not Verdict(run.problem, design, evaluation).broken:
        return None
    effort, account = _effort(run, Stage.REPORT), _account(run, solver, "proven", {})
    return describe(run.problem, design, evaluation, "infeasible", reason, effort, **account)


def _seconds_for_design(run: Run) -> float:
    """The time for one last step on the design: half of what is left, less half of the bound's."""
    within_grace = min(_HURRIED_SECONDS, run.seconds_to_limit + _GRACE_SECONDS)
    return max((run.seconds_to_limit - run.bound_seconds / 2) / 2, within_grace)


def _final_evaluation(run: Run, chosen: Scored) -> Evaluation:
    """Evaluate the design afresh. Bounds are tightened in this process, which knows the time."""
    objective = run.problem.objective
    is_bounded = bool(chosen.evaluation.bounds) and not (objective.opaque or _is_sampled(run))
    if not is_bounded:
        return _again(run, [chosen], Stage.REPORT)[0].evaluation
    with allowance.of(_seconds_for_design(run)):
        return _again(run, [chosen], Stage.REPORT, Pool(objective))[0].evaluation


def _own_bounds(run: Run, best: Evaluation | None, stopped: str) -> dict[str, float]:
    """The problem's own bounds, in the time that is left and in proportion to the search."""
    seconds = max(run.seconds_to_limit, _HURRIED_SECONDS)
    if stopped in ("interrupted", "error"):
        seconds = _HURRIED_SECONDS
    elif stopped == "max-evaluations":  # counted and not timed, so that the bound is repeatable
        earned = _BOUND_SECONDS_PER_EVALUATION * run.evaluator.evaluations
        seconds = min(seconds, max(earned, _HURRIED_SECONDS))
    with allowance.of(run.seconds_to_limit + _GRACE_SECONDS):
        return run.problem.bounds(best, min(seconds, run.bound_seconds))


def _is_sampled(run: Run) -> bool:
    """Whether the objective is a simulation, or a user's function that runs one."""
    objective, best = run.problem.objective, run.archive.leaders[0].evaluation
    return objective.replications > 0 or (objective.opaque and bool(best.standard_errors))


def _choose(run: Run, checking: bool) -> tuple[Scored, list[Scored], list[Scored]]:
    """The design to report, the front, and the runners-up. Estimated ranks are first checked."""
    chosen, front, sampled = run.archive.leaders[0], run.archive.front(), _is_sampled(run)
    others: list[Scored] = []
    if checking and sampled and front:
        picks = np.linspace(0, len(front) - 1, min(len(front), _LARGEST_SAMPLED_FRONT))
        checked = _again(run, [front[round(at)] for at in picks], Stage.SELECTION)
        chosen = min(checked, key=lambda each: each.rank)
        front = [each for each in checked if Verdict(run.problem, *each[:2]).met]
        front = undominated(front) if front else []
    elif checking and (sampled or run.evaluator.admitted):
        starts = sorted(map(run.add, run.starts), key=lambda each: each.rank)
        checked = _again(run, run.archive.finalists(starts[:1]), Stage.SELECTION)
        chosen, *others = sorted(checked, key=lambda each: each.rank)
    elif checking and (settled := [each for each in front if each.evaluation.settled]):
        in_full = iter(_again(run, settled, Stage.SEARCH))
        front = [next(in_full) if each.evaluation.settled else each for each in front]
    return front[_preferred(run, front)] if front else chosen, front, others


def _surely_feasible(
    run: Run, chosen: Scored, final: Evaluation, others: list[Scored]
) -> tuple[Scored, Evaluation]:
    """The chosen design and its final evaluation or, if that leaves a limit open, a runner-up's.

    Only one is tried: the best that was further inside each open limit by as much as is lacking.
    """
    wanted = {
        constraint: constraint.excess(chosen.evaluation) - lacking
        for constraint in run.problem.ranking.constraints
        if (lacking := constraint.excess_of_interval(final)) > 0
    }
    for other in others if wanted else ():
        has_room = all(each.excess(other.evaluation) <= most for each, most in wanted.items())
        if has_room and other.rank.violation == 0:
            own = _again(run, [other], Stage.REPORT)[0].evaluation
            return (other, own) if Verdict(run.problem, other.design, own).met else (chosen, final)
    return chosen, final


def _simplified(run: Run, chosen: Scored) -> Scored:
    design = run.problem.simplified(chosen.design)
    if np.array_equal(design, chosen.design):
        return chosen
    simpler = run.add(design)
    return simpler if simpler.rank.violation == 0 else chosen


@gc_paused()
def _entries(run: Run, front: list[Scored]) -> list[dict[str, Any]]:
    rows = run.problem.format.front_rows(np.array([each.design for each in front])) if front else []
    return [
        front_entry(run.problem, own, each.evaluation)
        for own, each in zip(rows, front, strict=True)
    ]


def _effort(run: Run, stage: Stage) -> Effort:
    return run.problem.objective.effort(stage, run.settings.seed, run.settings.replications)


def _again(run: Run, designs: list[Scored], stage: Stage, pool: Pool | None = None) -> list[Scored]:
    effort = _effort(run, stage)
    pool = pool or run.evaluator.pool
    batch = np.array([each.design for each in designs])
    checked: dict[int, Evaluation] = {}
    for done in pool.slices(batch, [NO_CUTOFF] * len(batch), effort):
        if done.failure:
            raise done.failure
        checked |= dict(enumerate(done.evaluations, done.start))
    return [
        Scored(design, checked[row], run.rank(design, checked[row]))
        for row, design in enumerate(batch)
    ]


def _preferred(run: Run, front: list[Scored]) -> int:
    goals = run.problem.goals
    values = [[each.evaluation.metrics[name] for name in goals.objectives] for each in front]
    return int(np.argmax(closeness(np.array(values, float), goals)))


def _account(run: Run, solver: Solver, stopped: str, bound: dict[str, float]) -> dict[str, Any]:
    evaluator = run.evaluator
    return {
        "settings": run.settings.model_dump(),
        "solver": {
            "name": solver.name,
            "seed": run.settings.seed,
            "evaluations": evaluator.evaluations,
            "rejected_early": evaluator.rejected,
            "admitted_early": evaluator.admitted,
            "seconds": round(run.seconds, 3),
            "evaluation_seconds": round(evaluator.seconds, 3),
            "stopped": stopped,
        }
        | ({"bound": bound} if bound else {})
        | ({"library": solver.library} if solver.library else {})
        | ({"starts": len(run.starts)} if run.starts else {})
        | _history(run),
    }


def _history(run: Run) -> dict[str, Any]:
    if len(run.history) < 2:
        return {}
    ((metric, _),) = run.problem.ranking.aims
    every = len(run.history) // _LONGEST_HISTORY + 1
    steps = [[count, value] for count, value in run.history[::-every][::-1]]
    return {"history": {"metric": metric, "steps": steps}}
