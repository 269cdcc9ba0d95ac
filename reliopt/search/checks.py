"""Evaluates designs afresh once a search has ended. Simulations get only the time that is left."""

import math
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from reliopt._support import allowance
from reliopt.core.objective import NO_CUTOFF, REPLICATION_FACTORS, Effort, Evaluation, Stage
from reliopt.core.stops import OutOfTime
from reliopt.search.archive import Scored
from reliopt.search.pools.base import Pool
from reliopt.search.run import Run

GRACE_SECONDS = 1.0
"""The time past the limit after which the last steps do only what they must."""
_LEAST_SECONDS = 0.3  # for the final simulation, however late it is


class _Check(NamedTuple):
    place: int
    scored: Scored
    is_whole: bool
    """Whether there was time for all its runs."""


def is_sampled(run: Run) -> bool:
    """Whether the objective is a simulation, or a user's function that runs one."""
    objective, best = run.problem.objective, run.archive.leaders[0].evaluation
    return objective.replications > 0 or (objective.opaque and bool(best.standard_errors))


def effort_at(run: Run, stage: Stage) -> Effort:
    return run.problem.objective.effort(stage, run.settings.seed, run.settings.replications)


def again(run: Run, designs: list[Scored], stage: Stage, pool: Pool | None = None) -> list[Scored]:
    """The designs with fresh evaluations and ranks."""
    checked = {each.place: each.scored for each in _checks(run, designs, stage, pool)}
    return [checked[place] for place in range(len(designs))]


def checked_in_time(run: Run, designs: list[Scored]) -> dict[int, Scored]:
    """The candidates for the answer, evaluated afresh, by their places in the list.

    Simulations get half of the time that is left, and those that do not fit are left out.
    """
    seconds = (run.seconds_to_limit + GRACE_SECONDS) / 2 if is_sampled(run) else math.inf
    checked: dict[int, Scored] = {}
    if REPLICATION_FACTORS[Stage.SELECTION] * run.seconds_per_evaluation > seconds:
        return checked
    with allowance.of(seconds), suppress(OutOfTime):
        for place, scored, is_whole in _checks(run, designs, Stage.SELECTION):
            if is_whole:
                checked[place] = scored
    return dict(sorted(checked.items()))


def simulated_afresh(run: Run, design: Scored) -> tuple[Evaluation, bool]:
    """A design's final evaluation, and whether there was time for all its runs."""
    with allowance.of(max(run.seconds_to_limit + GRACE_SECONDS, _LEAST_SECONDS)):
        (check,) = _checks(run, [design], Stage.REPORT)
    return check.scored.evaluation, check.is_whole


def _checks(
    run: Run, designs: list[Scored], stage: Stage, pool: Pool | None = None
) -> Iterator[_Check]:
    """The fresh evaluation of each design, in the order in which they end.

    A selection is given up once its allowance is spent.
    """
    batch = np.array([each.design for each in designs])
    pool = pool or run.evaluator.pool
    with closing(pool.slices(batch, [NO_CUTOFF] * len(batch), effort_at(run, stage))) as slices:
        for done in slices:
            if done.failure:
                raise done.failure
            for at, evaluation in enumerate(done.evaluations):
                design = batch[done.start + at]
                scored = Scored(design, evaluation, run.rank(design, evaluation))
                yield _Check(done.start + at, scored, at not in done.cut_short)
            if stage == Stage.SELECTION and allowance.is_spent():
                return
