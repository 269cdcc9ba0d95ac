"""`local`: adds, drops, moves and trades devices, after the greedy rule and the bound."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Ints
from reliopt.feeder.problem import FeederProblem
from reliopt.feeder.solvers.greedy import Greedy
from reliopt.feeder.solvers.rebuilding import Rebuilding
from reliopt.feeder.solvers.relaxation import Relaxation
from reliopt.feeder.sums import objection
from reliopt.search.patience import Patience
from reliopt.search.run import Run, Stop

_FRUITLESS_KICKS = 15
_SHORTLIST = 25  # of the best additions and of the best removals, which are tried in pairs
_NEAR = 2  # places
_MOST_REPEATS = 20  # evaluations for each design that there is
_MOST_CELLS = 20_000_000


@dataclass
class _Descents:
    """The state of the search."""

    designs: list[Floats]
    """The designs from which to descend. The first is as far down as it has come."""
    patience: Patience

    @classmethod
    def from_the_best(cls, run: Run) -> Self:
        designs = [each.design for each in run.archive.leaders[:3]]
        return cls(designs, Patience.of(run.problem, _FRUITLESS_KICKS))


def search(run: Run) -> None:
    greedy = Greedy(run)
    greedy.add_placements()
    run.carry_on("rebuilding", Rebuilding.from_the_best(run)).improve(greedy, run.end_round)
    if not objection(run.problem.ranking):
        relaxation = Relaxation(run)
        relaxation.ascent = run.carry_on("prices", relaxation.ascent)
        relaxation.ascend(run.end_round)
    descents = run.carry_on("descents", _Descents.from_the_best(run))
    _descend(run, descents, run.end_round, kicks=True)
    raise Stop("converged")


def improve(run: Run, kicks: bool) -> None:
    """Descend from the best designs and, with `kicks`, from the best with a few random changes."""
    _descend(run, _Descents.from_the_best(run), run.check, kicks)


def _descend(run: Run, state: _Descents, end_round: Callable[[], None], kicks: bool) -> None:
    """Take one step down in each round."""
    while state.designs or (kicks and _is_worth_a_kick(run, state.patience)):
        if not state.designs:
            state.designs.append(_kicked(run))
        if (better := _better(run, state.designs[0])) is None:
            del state.designs[0]
        else:
            state.designs[0] = better
        end_round()


def _is_worth_a_kick(run: Run, patience: Patience) -> bool:
    """Limits that were given are used up, unless they would repeat a few designs over and over."""
    if patience.lasts([run.archive.leaders[0].rank]):
        return True
    is_worn_out = run.evaluator.evaluations > _MOST_REPEATS * run.problem.space.size
    return not (run.open_ended or is_worn_out)


def _kicked(run: Run) -> Floats:
    """The best design with a few random changes."""
    design = run.archive.leaders[0].design.copy()
    changed = [
        *run.rng.permutation(np.flatnonzero(design))[:3],
        *run.rng.integers(len(design), size=2),
    ]
    design[changed] = run.problem.space.sample(1, run.rng)[0, changed]
    repaired: Floats = run.problem.repair(design[None], run.rng)[0]
    return repaired


def _better(run: Run, design: Floats) -> Floats | None:
    """The design after the best single change or the best of some pairs, if any helps."""
    run.add(design)
    high = run.problem.space.high.astype(np.int64)
    places = np.arange(len(high)).repeat(high + 1)
    choices = np.arange(len(places)) - (np.cumsum(high + 1) - high - 1)[places]
    own = choices != design[places]
    changes = np.column_stack([places[own], choices[own]] * 2)
    misses, losses, spent = _ranks(run, design, changes)
    no_change = np.array([[0, design[0], 0, design[0]]], np.int64)
    miss, loss, investment = _ranks(run, design, no_change)[:, 0]
    gains = loss - losses + 1e3 * abs(loss) * (miss - misses).clip(0)
    pairs = _promising_pairs(run, changes[:, 0], gains, spent - investment, misses)
    both = np.hstack([changes[pairs[:, 0], :2], changes[pairs[:, 1], :2]])
    more = _ranks(run, design, both)
    misses, losses = np.append(misses, more[0]), np.append(losses, more[1])
    best = np.lexsort((losses, misses))[0]
    if (misses[best], losses[best]) >= (miss, loss - 1e-12 * abs(loss)):
        return None
    change = np.vstack([changes, both])[best]
    design = design.copy()
    design[change[0]] = change[1]
    design[change[2]] = change[3]
    return design


def _promising_pairs(run: Run, places: Ints, gains: Floats, prices: Floats, misses: Floats) -> Ints:
    """Rows of a change that saves money and one that spends it: the best, and those close by."""
    dearer, cheaper = np.flatnonzero(prices > 0), np.flatnonzero(prices <= 0)
    worth = gains / (np.abs(prices) + 1e-9)
    if not gains[dearer].clip(0).any():  # the objective is a cost, and the limits are what counts
        worth = -misses / (np.abs(prices) + 1e-9) + 1e-9 * run.rng.random(len(worth))
    firsts, seconds = (each[np.argsort(-worth[each])] for each in (cheaper, dearer))
    seconds = np.union1d(seconds[:_SHORTLIST], run.rng.permutation(seconds)[:_SHORTLIST])
    lows = np.searchsorted(places[dearer], places[cheaper] - _NEAR)
    counts = np.searchsorted(places[dearer], places[cheaper] + _NEAR, "right") - lows
    near = np.arange(counts.sum()) + (lows + counts - counts.cumsum()).repeat(counts)
    return np.vstack(
        [
            np.dstack(np.meshgrid(firsts[:_SHORTLIST], seconds)).reshape(-1, 2),
            np.column_stack([cheaper.repeat(counts), dearer[near]]),
        ]
    )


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
