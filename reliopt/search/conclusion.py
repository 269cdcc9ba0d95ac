"""The end of a search: choose the design, check it afresh, and say what is known."""

from contextlib import suppress
from typing import Any

import numpy as np

from reliopt._support import allowance
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import warn
from reliopt.core.objective import Evaluation, Stage
from reliopt.core.problem import InfeasibilityProof
from reliopt.core.result import Result
from reliopt.core.sampling import runs_behind
from reliopt.core.solver import Solver
from reliopt.core.stops import OutOfTime
from reliopt.search.archive import Scored, undominated
from reliopt.search.checks import (
    GRACE_SECONDS,
    again,
    checked_in_time,
    effort_at,
    is_sampled,
    simulated_afresh,
)
from reliopt.search.gaps import gap_in_words, reaches, tightest_bounds
from reliopt.search.outcome import describe, front_entry
from reliopt.search.pools.base import Pool
from reliopt.search.run import Run
from reliopt.search.topsis import closeness
from reliopt.search.verdict import Verdict

_LARGEST_SAMPLED_FRONT = 30
_LONGEST_HISTORY = 100
_HURRIED_SECONDS = 0.3  # for each last step once the time is up, and for a bound after Ctrl-C
_BOUND_SECONDS_PER_EVALUATION = 1e-5
_UNCHECKED = "These figures are the search's own, so they may flatter the design."
_UNCHECKED_FRONT = "There was no time to check the whole front, so its figures may flatter it."
_FEWER_RUNS = "To keep the time limit, the search judged some designs by fewer runs than were set."
_CUT_SHORT = ("time-limit", "max-evaluations", "interrupted", "error")
_UNFINISHED = "The front is unfinished: a longer search may add designs to it, or better ones."
_UNSTEADY = "The objective gave other values for the same design, so none of them is exact."
_USE_RNG = "If it draws random numbers, give it a parameter rng and draw them from that."


def conclude(run: Run, solver: Solver, stopped: str) -> Result:
    """The result of a search. After Ctrl-C or an error, nothing slow is evaluated again."""
    problem, notes = run.problem, list(run.notes)
    sampled, finished = is_sampled(run), stopped not in ("interrupted", "error")
    chosen, front, others = _choose(run, finished, notes)
    if run.evaluator.cut_short:
        notes.append(_FEWER_RUNS)
    if finished and not front and chosen.rank.violation == 0:
        with allowance.of(_seconds_for_design(run)):
            chosen = _simplified(run, chosen)
    if front:
        weights = "the weights of the preference" if problem.goals.preference else "equal weights"
        notes.append(f"Chosen by TOPSIS, with {weights}, from a front of {len(front):,}.")

    evaluation, steady = chosen.evaluation, True
    if finished and sampled:
        chosen, evaluation = _final_simulation(run, chosen, others, notes)
    elif finished:
        evaluation = _final_evaluation(run, chosen)
        steady = evaluation.agrees_with(chosen.evaluation)
    elif evaluation.exact and not problem.objective.opaque:  # quick, and may find numerical errors
        evaluation = problem.objective.evaluate_fully(chosen.design, effort_at(run, Stage.REPORT))
    elif sampled or run.evaluator.admitted:
        notes.append(_UNCHECKED)
    front = [each._replace(evaluation=evaluation) if each is chosen else each for each in front]
    if finished and front and evaluation.numerical_errors and not sampled:
        front = again(run, front, Stage.REPORT)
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
    run.answer = [each.design for each in (chosen, *front)]
    with allowance.aiming_at(max(run.seconds_to_limit + GRACE_SECONDS, _HURRIED_SECONDS)):
        return describe(
            problem,
            chosen.design,
            evaluation,
            status,
            " ".join(filter(None, [message, *notes])),
            effort_at(run, Stage.REPORT if finished else Stage.SEARCH),
            front=_entries(run, front),
            **_account(run, solver, stopped, bound),
        )


def obstructed(run: Run, solver: Solver, obstacle: InfeasibilityProof) -> Result | None:
    """The result of a quick proof of infeasibility; None if its nearest design disproves it."""
    reason, design, evaluation = obstacle
    if not Verdict(run.problem, design, evaluation).broken:
        return None
    run.answer = [design]
    effort, account = effort_at(run, Stage.REPORT), _account(run, solver, "proven", {})
    return describe(run.problem, design, evaluation, "infeasible", reason, effort, **account)


def _seconds_for_design(run: Run) -> float:
    """The time for one last step on the design: half of what is left, less half of the bound's."""
    within_grace = min(_HURRIED_SECONDS, run.seconds_to_limit + GRACE_SECONDS)
    return max((run.seconds_to_limit - run.bound_seconds / 2) / 2, within_grace)


def _final_evaluation(run: Run, chosen: Scored) -> Evaluation:
    """Evaluate the design afresh. Bounds are tightened in this process, which knows the time."""
    objective = run.problem.objective
    is_bounded = bool(chosen.evaluation.bounds) and not objective.opaque
    if not is_bounded:
        return again(run, [chosen], Stage.REPORT)[0].evaluation
    with allowance.of(_seconds_for_design(run)):
        return again(run, [chosen], Stage.REPORT, Pool(objective))[0].evaluation


def _final_simulation(
    run: Run, chosen: Scored, others: list[Scored], notes: list[str]
) -> tuple[Scored, Evaluation]:
    """The design to report, and its figures on fresh random numbers if there is time for any."""
    try:
        evaluation, is_whole = simulated_afresh(run, chosen)
    except OutOfTime:
        notes.append(_UNCHECKED)
        return chosen, chosen.evaluation
    if not is_whole:
        runs = runs_behind(evaluation)
        notes.append(f"The time limit ended the final simulation after {runs:,} runs.")
        return chosen, evaluation
    with suppress(OutOfTime):
        return _surely_feasible(run, chosen, evaluation, others)
    return chosen, evaluation


def _own_bounds(run: Run, best: Evaluation | None, stopped: str) -> dict[str, float]:
    """The problem's own bounds, in the time that is left and in proportion to the search."""
    seconds = max(run.seconds_to_limit, _HURRIED_SECONDS)
    if stopped in ("interrupted", "error"):
        seconds = _HURRIED_SECONDS
    elif stopped == "max-evaluations":  # counted and not timed, so that the bound is repeatable
        earned = _BOUND_SECONDS_PER_EVALUATION * run.evaluator.evaluations
        seconds = min(seconds, max(earned, _HURRIED_SECONDS))
    with allowance.of(run.seconds_to_limit + GRACE_SECONDS):
        return run.problem.bounds(best, min(seconds, run.bound_seconds))


def _choose(
    run: Run, checking: bool, notes: list[str]
) -> tuple[Scored, list[Scored], list[Scored]]:
    """The design to report, the front, and the runners-up. Estimated ranks are first checked."""
    chosen, front, sampled = run.archive.leaders[0], run.archive.front(), is_sampled(run)
    others: list[Scored] = []
    if checking and sampled and front:
        picks = np.linspace(0, len(front) - 1, min(len(front), _LARGEST_SAMPLED_FRONT))
        picked = [front[round(at)] for at in picks]
        fresh = checked_in_time(run, picked)
        if len(fresh) < len(picked):
            notes.append(_UNCHECKED_FRONT)
        checked = [fresh.get(at, each) for at, each in enumerate(picked)]
        chosen = min(checked, key=lambda each: each.rank)
        front = [each for each in checked if Verdict(run.problem, *each[:2]).met]
        front = undominated(front) if front else []
    elif checking and (sampled or run.evaluator.admitted):
        starts = sorted(map(run.add, run.starts), key=lambda each: each.rank)
        fresh = checked_in_time(run, run.archive.finalists(starts[:1]))
        if 0 in fresh:
            chosen, *others = sorted(fresh.values(), key=lambda each: each.rank)
    elif checking and (settled := [each for each in front if each.evaluation.settled]):
        in_full = iter(again(run, settled, Stage.SEARCH))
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
            own, is_whole = simulated_afresh(run, other)
            is_better = is_whole and Verdict(run.problem, other.design, own).met
            return (other, own) if is_better else (chosen, final)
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
