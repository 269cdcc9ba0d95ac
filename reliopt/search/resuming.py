"""Decides what a resumed search may take from its checkpoint.

A checkpoint of this release is trusted while the objective still gives its values. From any other,
only designs are taken: they are checked against the problem, and a new search starts from them.
"""

from collections.abc import Callable, Sequence

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted
from reliopt.core.errors import warn
from reliopt.core.objective import Effort
from reliopt.core.problem import Problem
from reliopt.search.archive import Archive, Scored, rank_of
from reliopt.search.checkpoint import Checkpoint
from reliopt.search.encoding import Evaluated

SavedDesigns = Callable[[], Sequence[Floats]]
"""Gives the designs of the result that lies beside a checkpoint."""

CHANGED_VALUES = "the objective now gives other values for the logged designs"

_SPOT_CHECKS = 10


def resume(checkpoint: Checkpoint, problem: Problem, effort: Effort, saved: SavedDesigns) -> str:
    """Open a checkpoint to go on with it. Return a note if the search must start anew."""
    if not checkpoint.path.exists():
        warn(f"{checkpoint.path}: there is no checkpoint yet, so the search starts afresh")
        checkpoint.start_afresh()
        return ""
    if not checkpoint.load():
        return start_anew(checkpoint, problem, "another release of reliopt wrote it", saved())
    if not _still_holds(checkpoint.logged, problem, effort):
        return start_anew(checkpoint, problem, CHANGED_VALUES, saved())
    checkpoint.reopen()
    return ""


def start_anew(
    checkpoint: Checkpoint, problem: Problem, reason: str, more: Sequence[Floats]
) -> str:
    """Keep the old file, begin a search from its best designs and some more, and say so."""
    stored = [*checkpoint.best, *checkpoint.logged]
    designs = [*checkpoint.starts, *more, *(each.design for each in _best_of(stored, problem))]
    starts = list({design.tobytes(): design for design in designs}.values())
    kept = checkpoint.start_from(starts)
    if starts:
        outcome = f"started from its best {counted(len(starts), 'design')}, evaluated afresh"
    else:
        outcome = "started afresh, as none of its designs fits this problem"
    return f"The checkpoint was kept as {kept.name}, since {reason}; the search {outcome}."


def _best_of(stored: Sequence[Evaluated], problem: Problem) -> list[Scored]:
    """The best by their stored values, of the designs that are valid for the problem."""
    archive, space, ranking = Archive(), problem.space, problem.ranking
    needed = {name for name, _ in ranking.aims} | {each.metric for each in ranking.constraints}
    for logged, evaluation in stored:
        fits = logged.shape == space.low.shape and needed <= evaluation.metrics.keys()
        if fits and not evaluation.rejected:
            design = space.snap(logged.astype(float))
            archive.add(Scored(design, evaluation, rank_of(problem, design, evaluation)))
    return [each for each in (*archive.leaders, *archive.front()) if not problem.flaw(each.design)]


def _still_holds(logged: Sequence[Evaluated], problem: Problem, effort: Effort) -> bool:
    """Check a few logged values, as no digest can see the data that a function reads.

    A user's function may be slow, so it is asked only about the best design.
    """
    complete = [each for each in logged if not each[1].rejected]
    if problem.objective.opaque:
        checked = sorted(complete, key=lambda each: problem.ranking.rank(each[1]))[:1]
    else:
        checked = complete[:: -(len(complete) // _SPOT_CHECKS + 1)]
    return all(
        problem.objective.evaluate_fully(design.astype(float), effort).agrees_with(evaluation)
        for design, evaluation in checked
    )
