"""Simulates designs on common random numbers, on all islands, and races them."""

import itertools
import math
from typing import NamedTuple, cast

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Floats, Floats2D, Ints
from reliopt.core.objective import Objective
from reliopt.core.stops import OutOfTime
from reliopt.plant.objective import METRICS, PlantObjective, as_metrics
from reliopt.plant.problem import PlantProblem
from reliopt.plant.solvers.scores import Scores
from reliopt.search.islands import Island
from reliopt.search.run import Run, Stop

_FIRST_BATCH = 16
_ROUNDING = 1e-12
_STANDARD_ERRORS = 1.5  # by which a design must trail to be dropped


class _Job(NamedTuple):
    designs: Floats2D
    key: int
    runs: range


class Finish(NamedTuple):
    """The designs that stayed in a race to its end. The first is the one that was to be beaten."""

    places: Ints
    """Their places among those that began."""
    observed: Floats
    """By design, run and metric."""


def prepare(problem: PlantProblem) -> None:
    """Compile the simulator."""
    simulator = problem.simulation.simulator
    simulator.run(
        simulator.state(problem.choices.configuration(problem.choices.today)), 0, range(0)
    )


def simulate(run: Run, designs: Floats2D, key: int, runs: range) -> Floats:
    """The metrics by design, run and metric. They do not depend on how the work is shared out.

    Raises Stop if the time ends first.
    """
    shares = min(run.islands, len(runs))
    cuts = [len(runs) * at // shares for at in range(shares + 1)]
    jobs = [_Job(designs, key, runs[start:stop]) for start, stop in itertools.pairwise(cuts)]
    parts = [each for each in run.on_islands(_simulate, jobs) if each is not None]
    if len(parts) < len(jobs):
        raise Stop("time-limit")
    return np.concatenate(parts, axis=1)


def _simulate(objective: Objective, job: _Job, island: Island) -> Floats | None:
    """One island's share of the runs; None if its deadline comes first, even within a run."""
    try:
        with allowance.following(lambda: 0.0 if island.deadline.passed else math.inf):
            return _metrics(cast(PlantObjective, objective), job)
    except OutOfTime:
        return None


def _metrics(plant: PlantObjective, job: _Job) -> Floats:
    observed = np.empty((len(job.designs), len(job.runs), len(METRICS)))
    for design, rows in zip(job.designs, observed, strict=True):
        chosen = plant.choices.configuration(design)
        state, cost = plant.simulator.state(chosen), plant.choices.cost(chosen)
        for start in range(0, len(job.runs), plant.largest_batch):
            if allowance.is_spent():
                raise OutOfTime
            batch = slice(start, start + plant.largest_batch)
            rows[batch] = as_metrics(plant.simulator.run(state, job.key, job.runs[batch]), cost)
    return observed


def race(run: Run, designs: Floats2D, key: int, total: int, scores: Scores) -> Finish:
    """Race designs against the first, in batches that double up to `total` runs."""
    places = np.arange(len(designs))
    observed = np.empty((len(designs), 0, len(METRICS)))
    while (done := observed.shape[1]) < total and len(places) > 1:
        runs = range(done, min(total, max(_FIRST_BATCH, total // 8, 2 * done)))
        observed = np.concatenate([observed, simulate(run, designs[places], key, runs)], axis=1)
        if run.settings.early_rejection and runs.stop < total:
            stays = ~_trailing(observed, scores)
            run.count(0, rejected=int(np.count_nonzero(~stays)))
            places = places[stays]
            observed = observed[stays]
    return Finish(places, observed)


def standard_errors(values: Floats) -> Floats:
    """The standard error of the mean over the runs, which are the second axis."""
    return np.asarray(values.std(axis=1) / math.sqrt(max(values.shape[1] - 1, 1)))


def _trailing(observed: Floats, scores: Scores) -> Flags:
    """Whether each design would lose to the leader even with luck. The first never does."""
    means = observed.mean(axis=1)
    leader = scores.strict(means).argmin()
    luck = _STANDARD_ERRORS * standard_errors(observed - observed[leader])
    losses = (means @ scores.aims - luck @ abs(scores.aims)) @ scores.weights
    own_luck = _STANDARD_ERRORS * standard_errors(observed)
    misses = np.maximum(scores.excess(means) - own_luck @ abs(scores.limits), 0).sum(axis=1)
    trails = misses > scores.violation(means[leader]) + _ROUNDING
    if (scores.excess(means[leader]) + own_luck[leader] @ abs(scores.limits) <= 0).all():
        trails |= losses > means[leader] @ scores.aims @ scores.weights + _ROUNDING
    trails[0] = False
    return np.asarray(trails)
