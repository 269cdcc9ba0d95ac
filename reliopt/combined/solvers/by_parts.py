"""Has each part's own solver find its front, and merges the fronts.

Where that proves nothing and there is one objective, each part is then solved again for that
objective alone, within what the others leave of the limits.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.numbers import evenly_spaced, listed
from reliopt.combined.part import Part
from reliopt.combined.problem import CombinedProblem
from reliopt.combined.solvers.merging import merge
from reliopt.combined.solvers.pool import pool_of_part
from reliopt.combined.subproblems import given_the_others, solver_of
from reliopt.core.settings import Settings
from reliopt.core.stops import ObjectiveError
from reliopt.search.archive import Scored
from reliopt.search.driver import run_search
from reliopt.search.evaluator import Evaluator
from reliopt.search.run import Run, Stop

_FOR_PARTS = 0.9  # of the time that is left; the rest is for merging
_BEFORE_REFINING = 0.5
_WIDTHS = (60, 1000, 100_000)  # quick mergers first, so that any time limit gets an answer
_MOST_UNPROVEN = 500  # designs of a front that are worth evaluating
_MOST_STARTS = 10
_BATCH = 8
_LEAST_SECONDS = 0.01
_NO_PROOF = "Nothing is proven, as there is no proof for"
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
    fronts = _fronts(run, proving)
    unproven = [at for at, front in enumerate(fronts) if not front.is_proven]
    run.notes[:] = [note for note in run.notes if not note.startswith(_NO_PROOF)]
    is_complete = _add_mergers(run, fronts)
    hopeless = [
        part.name
        for part, front in zip(problem.parts, fronts, strict=True)
        if front.is_proven and front.designs[0].rank.violation
    ]
    if hopeless:
        run.notes.append(f"The part {hopeless[0]} rules it out, whatever the others do.")
    if hopeless or (is_complete and not unproven):
        run.proven = True
        raise Stop("proven")
    if not unproven:
        run.notes.append(_THINNED)
        raise Stop("converged")
    if proving:
        run.notes.append(f"{_NO_PROOF} {listed([problem.parts[at].name for at in unproven])}.")
    return unproven


def _fronts(run: Run, proving: bool) -> list[_Front]:
    """The front of each part. Exact solvers and small parts go first, and pass on what is left."""
    problem = cast(CombinedProblem, run.problem)
    parts, traded = problem.subproblems, problem.objective.pulls(problem.goals)
    searched = [part for part in parts if solver_of(part, proving).name != "exact"]
    refines = searched and len(problem.goals.objectives) == 1
    fronts: dict[Part, _Front] = {}
    for part in sorted(parts, key=lambda part: (part in searched, len(part.problem.space))):
        share = _BEFORE_REFINING if refines else _FOR_PARTS
        fronts[part] = _solved(run, part, share / (len(parts) - len(fronts)), proving)
        best = fronts[part].designs[0]
        if not part.own(traded) and best.rank.violation == 0:  # any feasible design will do
            fronts[part] = _Front([best], not best.evaluation.standard_errors)
    return [fronts[part] for part in parts]


def _add_mergers(run: Run, fronts: list[_Front]) -> bool:
    """Give the run the designs of ever wider mergers, and say whether the last was complete."""
    problem = cast(CombinedProblem, run.problem)
    are_proven = all(each.is_proven for each in fronts)
    for width in _WIDTHS if are_proven else _WIDTHS[:-1]:
        merger = merge(problem, [each.designs for each in fronts], width, run.stop_if_late)
        designs = merger.designs
        if not (are_proven and merger.is_complete):
            most = _WIDTHS[0] if problem.objective.replications else min(width, _MOST_UNPROVEN)
            designs = np.array(evenly_spaced(list(designs), most))
        designs = run.rng.permutation(designs)  # so that a front that is cut short is spread out
        for start in range(0, len(designs), _BATCH):
            if start:
                run.stop_if_late()
            for each in run.add_all(designs[start : start + _BATCH]):
                if len(each.rank.losses) == 1:
                    run.score(each.design, each.evaluation)  # which notes an improvement
        if merger.is_complete:
            return True
    return False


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
    evaluator = Evaluator(pool_of_part(problem.objective, run.evaluator.pool), effort, None)
    own = Run(problem, settings, evaluator, lambda _: run.check(), starts)
    own.open_ended = run.open_ended
    own.bound_seconds = 0.0
    try:
        is_proven = run.room >= 1 and _search_part(own, part, proving)
        if not own.archive.leaders:
            own.add(known[0].design[part.genes])
    except ObjectiveError as error:
        part.blame(error)
        raise
    finally:
        run.count(evaluator.evaluations, evaluator.rejected, evaluator.seconds)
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
