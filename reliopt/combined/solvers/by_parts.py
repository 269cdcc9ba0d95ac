"""Has each part's own solver find its front, and merges the fronts.

Where that proves nothing and there is one objective, each part is then solved again for that
objective alone, within what the others leave of the limits.
"""

import math
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.numbers import evenly_spaced, listed
from reliopt.combined.part import Part
from reliopt.combined.problem import CombinedProblem
from reliopt.combined.solvers.merging import merge
from reliopt.combined.subproblems import given_the_others, solver_of
from reliopt.core.settings import Settings
from reliopt.core.stops import ObjectiveError
from reliopt.search.archive import Scored
from reliopt.search.driver import pool_for, run_search
from reliopt.search.evaluator import Evaluator
from reliopt.search.run import Run, Stop

_FOR_PARTS = 0.9  # of the time that is left; the rest is for merging
_BEFORE_REFINING = 0.5
_WIDTHS = (60, 100_000)  # a quick merger first, so that any time limit gets an answer
_MOST_STARTS = 10
_BATCH = 32
_LEAST_SECONDS = 0.01
_THINNED = "The parts' fronts are too large to merge in full, so they were thinned."


@dataclass
class _State:
    unrefined: list[int] | None = None
    """The places of the parts that are still to be refined, once the fronts have been merged."""


class _Front(NamedTuple):
    designs: list[Scored]
    """A part's best designs or, if none meets its limits, the nearest."""
    is_proven: bool


def prepare(problem: CombinedProblem, proving: bool) -> None:
    for part in problem.subproblems:
        if part.problem.goals.objectives:
            solver_of(part, proving).load(part.problem)


def search(run: Run, proving: bool) -> None:
    """One pass over the parts. When `proving`, each is given to its exact solver."""
    problem = cast(CombinedProblem, run.problem)
    state = run.carry_on("parts", _State())
    if not run.archive.leaders:
        run.add(problem.repair(problem.start(1, run.rng), run.rng)[0])
    if state.unrefined is None:
        unproven = _merge_fronts(run, proving)
        state.unrefined = unproven if len(problem.goals.objectives) == 1 else []
        run.end_round()
    while state.unrefined:
        _refine(run, problem.parts[state.unrefined[0]], _FOR_PARTS / len(state.unrefined))
        del state.unrefined[0]
        run.end_round()


def _merge_fronts(run: Run, proving: bool) -> list[int]:
    """End the search with a proof, or return the places of the parts whose fronts have none."""
    problem = cast(CombinedProblem, run.problem)
    parts = problem.subproblems
    is_exact = [
        not part.problem.goals.objectives or solver_of(part, proving).name == "exact"
        for part in parts
    ]
    refines = len(problem.goals.objectives) == 1 and not all(is_exact)
    traded = problem.objective.pulls(problem.goals)
    fronts: dict[int, _Front] = {}
    for at in sorted(
        range(len(parts)), key=lambda at: (not is_exact[at], len(parts[at].problem.space))
    ):
        share = (_BEFORE_REFINING if refines else _FOR_PARTS) / (len(parts) - len(fronts))
        front = _solved(run, parts[at], share, proving)
        best = front.designs[0]
        if not parts[at].own(traded) and best.rank.violation == 0:  # any feasible design will do
            front = _Front([best], not best.evaluation.standard_errors)
        fronts[at] = front
    for width in _WIDTHS:
        merger = merge(
            problem, [fronts[at].designs for at in sorted(fronts)], width, run.stop_if_late
        )
        designs = run.rng.permutation(merger.designs)
        for start in range(0, len(designs), _BATCH):
            if start:
                run.stop_if_late()
            run.add_all(designs[start : start + _BATCH])
        if merger.is_complete:
            break
    unproven = sorted(at for at, front in fronts.items() if not front.is_proven)
    is_hopeless = any(own.is_proven and own.designs[0].rank.violation for own in fronts.values())
    if is_hopeless or (merger.is_complete and not unproven):
        run.proven = True
        run.notes[:] = [note for note in run.notes if not note.startswith("Nothing is proven")]
        raise Stop("proven")
    names = listed([parts[at].name for at in unproven])
    note = f"Nothing is proven, as there is no proof for {names}." if unproven else _THINNED
    if note not in run.notes and (all(is_exact) or proving):
        run.notes.append(note)
    if not unproven:
        raise Stop("converged")
    return unproven


def _refine(run: Run, part: Part, share: float) -> None:
    """Improve one part of the best design, while the others stay as they are."""
    problem = cast(CombinedProblem, run.problem)
    best = run.archive.leaders[0]
    if alone := given_the_others(part, problem.objective, problem.ranking, best.evaluation):
        design = best.design.copy()
        design[part.genes] = _solved(run, alone, share, proving=False).designs[0].design
        run.add(design)


def _solved(run: Run, part: Part, share: float, proving: bool) -> _Front:
    """Run a part's own solver, on a share of the time and the evaluations that are left."""
    problem, whole = part.problem, cast(CombinedProblem, run.problem).objective
    settings = _settings(run, share)
    known = evenly_spaced(run.archive.best(), _MOST_STARTS)
    starts = list(np.unique([each.design[part.genes] for each in known], axis=0))
    starts = starts[: (settings.max_evaluations or 2 * _MOST_STARTS) // 2]
    effort = whole.effort_of(part, run.evaluator.effort)
    client = getattr(run.evaluator.pool, "client", None)
    with closing(pool_for(problem.objective, settings, client)) as pool:
        own = Run(problem, settings, Evaluator(pool, effort, None), None, starts)
        own.open_ended = run.open_ended
        own.bound_seconds = 0.0
        try:
            is_proven = _search_part(own, part, proving) if run.room >= 1 else False
            if not own.archive.leaders:
                own.add(known[0].design[part.genes])
        except ObjectiveError as error:
            part.blame(error)
            raise
        finally:
            run.count(own.evaluator.evaluations, own.evaluator.rejected, own.evaluator.seconds)
    designs = own.archive.best()
    aims = {metric for metric, _ in problem.ranking.aims}
    is_sure = not any(
        each.evaluation.standard_errors or aims & each.evaluation.bounds.keys() for each in designs
    )
    return _Front(designs, is_proven and is_sure)


def _settings(run: Run, share: float) -> Settings:
    """The settings of a part's search."""
    seconds, room = share * run.seconds_left, share * run.room
    return Settings.given(
        seed=int(run.rng.integers(2**31)),
        time_limit=max(seconds, _LEAST_SECONDS) if math.isfinite(seconds) else None,
        max_evaluations=max(int(room), 1) if math.isfinite(room) else None,
        early_rejection=run.settings.early_rejection,
        workers=run.settings.workers,
        scheduler=run.settings.scheduler,
        islands=run.islands,
    )


def _search_part(own: Run, part: Part, proving: bool) -> bool:
    """Search one part, and say whether its best designs are proven to be the best."""
    problem = part.problem
    if not problem.goals.objectives:
        return False
    if obstacle := problem.infeasibility_proof():
        return any(problem.ranking.missed(own.add(obstacle.design).evaluation).values())
    run_search(solver_of(part, proving).load(problem), own)
    if own.proven or not own.saw_everything:
        return own.proven
    return not (problem.range_limit() or (problem.objective.opaque and own.missed_by_rounding()))
