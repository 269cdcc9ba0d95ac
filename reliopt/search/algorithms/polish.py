"""`local` for any problem with real variables: differential evolution, then a polish.

Evolution finds the right region quickly and the last digits slowly. The polish solves for the
real variables by SLSQP, and then does so again for each neighbouring setting of the discrete
ones, since a unit more or less pays only once the real variables have adjusted to it. Each
restart evolves four times as long, so an objective that is not smooth still gets a full search.
"""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from reliopt._support.arrays import Floats
from reliopt.core.variables import Space
from reliopt.core.variables.orders import inserted
from reliopt.search.algorithms.de import evolve
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_STEP = 1e-7  # of a variable's range, for finite differences
_CLEARANCE = 1e-11  # of a limit, so that the solution lands inside it
_MOST_EXCHANGES = 60
_MOST_INSERTIONS = 200  # in each permutation


def search(run: Run) -> None:
    best = _adjust_reals(run, evolve(run, 5 * 4 ** min(run.restarts, 10)).design)
    patience = Patience.of(run.problem, 1)
    while patience.lasts([best.rank]):
        around = run.problem.space, best.design, run.rng
        for neighbour in itertools.chain(_neighbours(*around), _reordered(*around)):
            adjusted = _adjust_reals(run, neighbour)
            if adjusted.rank < best.rank:
                best = adjusted
                break


def _neighbours(space: Space, design: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """The design with one discrete gene changed, then with a unit moved from one to another."""
    moves = []
    for at in np.flatnonzero(space.discrete & ~space.permuted):
        values = (
            design[at] + np.array([-1, 1]) if space.ordered[at] else range(int(space.high[at]) + 1)
        )
        moves += [
            (at, v) for v in values if v != design[at] and space.low[at] <= v <= space.high[at]
        ]
    moves = [moves[at] for at in rng.permutation(len(moves))]
    exchanges = (
        (up, down)
        for up, down in itertools.permutations(moves, 2)
        if up[0] != down[0] and up[1] > design[up[0]] and down[1] < design[down[0]]
    )
    for changes in [*zip(moves), *itertools.islice(exchanges, _MOST_EXCHANGES)]:
        neighbour = design.copy()
        for at, value in changes:
            neighbour[at] = value
        yield neighbour


def _reordered(space: Space, design: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """The design with one item of a permutation moved to another place."""
    for span in space.orders:
        length = span.stop - span.start
        for pair in rng.choice(length**2, min(length**2, _MOST_INSERTIONS), replace=False):
            old, new = divmod(pair, length)
            if old != new:
                neighbour = design.copy()
                neighbour[span] = inserted(design[span], old, new)
                yield neighbour


def _adjust_reals(run: Run, design: Floats) -> Scored:
    """The best design that SLSQP meets from here, with the discrete genes held."""
    model = _Smooth(run, design)
    constraint = {
        "type": "ineq",
        "fun": lambda point: -model.values(point)[1:] - _CLEARANCE,
        "jac": lambda point: -model.slopes(point)[1:],
    }
    scale = np.abs(model.slopes(model.start)[0]).max() or 1.0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        minimize(
            lambda point: model.values(point)[0] / scale,
            model.start,
            jac=lambda point: model.slopes(point)[0] / scale,
            method="SLSQP",
            bounds=[(0, 1)] * len(model.start),
            constraints=[constraint] if run.problem.ranking.constraints else [],
            options={"ftol": 1e-12, "maxiter": 30 + 4 * len(model.start)},
        )
    return model.best


class _Smooth:
    """The objective and each limit's excess, as functions of the real genes scaled to 0..1."""

    def __init__(self, run: Run, design: Floats) -> None:
        self.run, self.space = run, run.problem.space
        (self.best,) = run.evaluate(run.problem.repair(design[None], run.rng))
        self.design = self.best.design
        self.reals = np.flatnonzero(~self.space.discrete & (self.space.low < self.space.high))
        self.low = self.space.low[self.reals]
        self.extent = self.space.high[self.reals] - self.low
        self.start = (self.design[self.reals] - self.low) / self.extent

    def values(self, point: Floats) -> Floats:
        values: Floats = self._at(point[None])[0]
        return values

    def slopes(self, point: Floats) -> Floats:
        steps = np.where(point + _STEP > 1, -_STEP, _STEP)
        values = self._at(np.vstack([point, point + np.diag(steps)]))
        slopes: Floats = np.ascontiguousarray((values[1:] - values[0]).T / steps)
        return slopes

    def _at(self, points: Floats) -> Floats:
        designs = np.tile(self.design, (len(points), 1))
        designs[:, self.reals] = self.low + np.nan_to_num(points) * self.extent
        scored = self.run.evaluate(self.space.snap(designs), in_full=True)
        self.best = min([self.best, *scored], key=lambda each: each.rank)
        constraints = self.run.problem.ranking.constraints
        return np.array(
            [
                [
                    *each.rank.losses,
                    *(constraint.excess(each.evaluation) for constraint in constraints),
                ]
                for each in scored
            ]
        )
