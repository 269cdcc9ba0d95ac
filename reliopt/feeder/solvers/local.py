"""`local`: adds, drops, moves and trades devices, from the placements of the Lagrangian bound."""

import math
from typing import cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.feeder.problem import FeederProblem
from reliopt.feeder.solvers.relaxation import Relaxation
from reliopt.feeder.sums import objection
from reliopt.search.patience import Patience
from reliopt.search.run import Run, Stop

_FRUITLESS_KICKS = 15
_SHORTLIST = 25  # of the best additions and of the best removals, which are tried in pairs
_MOST_CELLS = 20_000_000


def search(run: Run) -> None:
    run.add(run.problem.space.low)
    if not objection(run.problem.ranking):
        Relaxation(run).bound()
    improve(run, math.inf)
    raise Stop("converged")


def improve(run: Run, kicks: float) -> None:
    """Descend from the best designs, and then from the best with a few random changes."""
    problem, patience = run.problem, Patience.of(run.problem, _FRUITLESS_KICKS)
    for start in [each.design for each in run.archive.leaders[:3]]:
        _descend(run, start)
    while kicks > 0 and (patience.lasts([run.archive.leaders[0].rank]) or not run.open_ended):
        design, kicks = run.archive.leaders[0].design.copy(), kicks - 1
        changed = [
            *run.rng.permutation(np.flatnonzero(design))[:3],
            *run.rng.integers(len(design), size=2),
        ]
        design[changed] = problem.space.sample(1, run.rng)[0, changed]
        _descend(run, problem.repair(design[None], run.rng)[0])


def _descend(run: Run, design: Floats) -> None:
    """Make the best single change, or else the best of some pairs, until neither helps."""
    high = run.problem.space.high.astype(np.int64)
    places = np.arange(len(high)).repeat(high + 1)
    choices = np.arange(len(places)) - (np.cumsum(high + 1) - high - 1)[places]
    while True:
        run.add(design)
        own = choices != design[places]
        changes = np.column_stack([places[own], choices[own]] * 2)
        misses, losses, spent = _ranks(run, design, changes)
        here = _ranks(run, design, np.array([[0, design[0], 0, design[0]]], np.int64))
        gains, prices = (
            here[1] - losses + 1e3 * np.abs(here[1]) * (here[0] - misses).clip(0),
            spent - here[2],
        )
        dearer, cheaper = np.flatnonzero(prices > 0), np.flatnonzero(prices <= 0)
        worth = gains / (np.abs(prices) + 1e-9)
        if (
            not gains[dearer].clip(0).any()
        ):  # the objective is a cost, and the limits are what counts
            worth = -misses / (np.abs(prices) + 1e-9) + 1e-9 * run.rng.random(len(worth))
        firsts, seconds = (each[np.argsort(-worth[each])] for each in (cheaper, dearer))
        seconds = np.union1d(seconds[:_SHORTLIST], run.rng.permutation(seconds)[:_SHORTLIST])
        near = np.abs(np.subtract.outer(changes[cheaper, 0], changes[dearer, 0])) <= 2
        pairs = np.vstack(
            [
                np.dstack(np.meshgrid(firsts[:_SHORTLIST], seconds)).reshape(-1, 2),
                np.column_stack([cheaper[near.nonzero()[0]], dearer[near.nonzero()[1]]]),
            ]
        )
        both = np.hstack([changes[pairs[:, 0], :2], changes[pairs[:, 1], :2]])
        more = _ranks(run, design, both)
        misses, losses = np.append(misses, more[0]), np.append(losses, more[1])
        best = np.lexsort((losses, misses))[0]
        if (misses[best], losses[best]) >= (here[0, 0], here[1, 0] - 1e-12 * abs(here[1, 0])):
            return
        design, change = design.copy(), np.vstack([changes, both])[best]
        design[change[0]] = change[1]
        design[change[2]] = change[3]


def _ranks(run: Run, design: Floats, changes: np.ndarray) -> Floats:
    """Rows of the miss, the loss and the investment, after each pair of a place and its choice."""
    problem, found = cast(FeederProblem, run.problem), [np.zeros((3, 0))]
    (name, sign), size = (
        problem.ranking.aims[0],
        _MOST_CELLS // (10 * len(problem.feeders.names)) + 1,
    )
    for part in np.split(changes, range(size, len(changes), size)):
        run.check()
        designs, began = np.tile(design, (len(part), 1)), clock.now()
        for column in (0, 2):
            designs[np.arange(len(part)), part[:, column]] = part[:, column + 1]
        metrics, misses = problem.evaluator.indices.of(designs), np.zeros(len(part))
        for each in problem.ranking.constraints:
            misses += ((each.sign * metrics[each.metric] - each.bound) / each.scale).clip(0)
        found.append(np.array([misses, sign * metrics[name], metrics["investment"]]))
        run.count(len(part), seconds=clock.now() - began)
    return np.hstack(found)
