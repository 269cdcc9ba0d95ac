"""The best designs of any structure, by a dynamic programme over its decision diagram.

A label holds the resources used so far and the probability at each node of its level. It is beaten
by one that has used no more, and has no more probability at any node but the best; where a
failure may help, only a system that is sure to work is known to be best. A label is also dropped if
it could not beat the best design known even were each later subsystem chosen with knowledge of
which earlier ones had failed. Passes keep ever more labels until one keeps them all.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.stops import Check, TooLarge
from reliopt.redundancy.criteria import LOSS, Criteria, loss_of, sortable_risk
from reliopt.redundancy.solvers.levels import FAILED, ROOT, WORKS, Level, initial_masses
from reliopt.search.knapsack.labels import Labels, Progress, Sweep, suffix_sums
from reliopt.search.knapsack.pareto import best_first, undominated

_FIRST_WIDTH, _GROWTH = 200, 8
_MOST_CELLS = 4_000_000
_MOST_GRAINS = 512
_MOST_PAIRS = 5_000_000  # at one level of a whole front
_MOST_COMPARED_COLUMNS = 12
_ROUNDING = 1e-12
_SMALL_MASS = 1e-6


def best_designs(
    stages: Sequence[Floats],
    diagram: Sequence[Level],
    criteria: Criteria,
    coherent: bool,
    most: int,
    check: Check,
) -> Iterator[Progress]:
    """Make ever wider passes, up to `most` labels, and give the designs and the bound of each."""
    caps, width = criteria.caps.copy(), _FIRST_WIDTH
    most = min(most, 2 * _MOST_CELLS // max(len(level.works) for level in diagram))
    while True:
        sweep = _DiagramSweep(stages, diagram, caps, coherent, min(width, most), check)
        values, rows = sweep.designs()
        best = best_first(values, criteria.aims)
        bound = np.minimum(np.vstack([values, caps]).min(axis=0), sweep.dropped)
        yield Progress(sweep.choices(rows[best]), sweep.complete, bound[criteria.aims])
        if sweep.complete or width >= most:
            return
        if len(criteria.aims) == 1 and len(best):
            caps[criteria.aims] = values[best, criteria.aims]
        width *= _GROWTH


def whole_front(
    stages: Sequence[Floats],
    diagram: Sequence[Level],
    caps: Floats,
    coherent: bool,
    most: int,
    check: Check,
) -> tuple[Floats, Ints]:
    """The columns and the choices of all designs that no other beats; TooLarge beyond `most`."""
    sweep = _DiagramSweep(stages, diagram, caps, coherent, most, check, thinning=False)
    values, rows = sweep.designs()
    kept = undominated(values)
    return values[kept], sweep.choices(rows[kept])


class _CompletionBound:
    """For each level and node, the least probability of failure given what is left of a budget."""

    def __init__(
        self,
        stages: Sequence[Floats],
        diagram: Sequence[Level],
        weights: Floats,
        budget: float,
        coherent: bool,
    ) -> None:
        self.weights = weights
        amounts = [stage[:, 1:] @ weights for stage in stages]
        self.left = budget - suffix_sums([each.min() for each in amounts]) + 1e-6
        size = max(int(budget - sum(each.min() for each in amounts) + 1e-6), 0) + 1
        self.tables = [np.repeat([[1.0], [0.0]], size, axis=1)]
        for level, stage, amount in list(zip(diagram, stages, amounts, strict=True))[:0:-1]:
            works, fails = self.tables[0][level.works], self.tables[0][level.fails]
            table, grains = np.ones_like(works), np.floor(amount - amount.min())
            ways = (1,) if coherent else (1, -1)
            best = [undominated(np.column_stack([way * stage[:, LOSS], grains])) for way in ways]
            for pick in np.concatenate(best):
                if (grain := int(grains[pick])) < size:
                    risk = (
                        math.exp(-stage[pick, LOSS]) * works
                        - math.expm1(-stage[pick, LOSS]) * fails
                    )
                    np.minimum(table[:, grain:], risk[:, : size - grain], out=table[:, grain:])
            self.tables.insert(0, table)

    def least_risk(self, depth: int, used: Floats, masses: Floats) -> Floats:
        """For each label after a level, an unreliability that no completion of it beats."""
        table = self.tables[depth]
        left = (self.left[depth] - used @ self.weights).clip(0, table.shape[1] - 1).astype(np.int64)
        risk: Floats = (table[:, left] * masses).sum(axis=0)
        return risk


def _completion_bounds(
    stages: Sequence[Floats], diagram: Sequence[Level], caps: Floats, coherent: bool
) -> list[_CompletionBound]:
    """A bound for each limited resource, and one for all of them together."""
    grains = min(_MOST_GRAINS, _MOST_CELLS // sum(len(level.works) for level in diagram))
    slack = caps[1:] - sum(stage[:, 1:].min(axis=0) for stage in stages)
    limited = np.isfinite(slack) & (slack > 0)
    weights = np.diag(np.divide(grains, slack, out=np.zeros(len(slack)), where=limited))[limited]
    mixed = [weights.sum(axis=0) / max(len(weights), 1)] if len(weights) != 1 else []
    budgets = np.where(limited, caps[1:], 0.0)
    return [
        _CompletionBound(stages, diagram, each, each @ budgets, coherent)
        for each in [*weights, *mixed]
    ]


class _DiagramSweep(Sweep):
    """A sweep over the levels of a diagram.

    A label's totals are its resources, its state is the probability at each node of its level, and
    its bound is the least risk that it can end with.
    """

    def __init__(
        self,
        stages: Sequence[Floats],
        diagram: Sequence[Level],
        caps: Floats,
        coherent: bool,
        width: int,
        check: Check,
        thinning: bool = True,
    ) -> None:
        super().__init__([stage[:, 1:] for stage in stages], caps[1:], width, check, thinning)
        self.diagram, self.most_loss = diagram, caps[LOSS]
        self.losses = [stage[:, LOSS] for stage in stages]
        self.completion_bounds = []
        if thinning:
            self.completion_bounds = _completion_bounds(stages, diagram, caps, coherent)
        self.best_nodes = []
        """After each level, the node at which it is best to be."""
        node = ROOT
        for level in diagram:
            node = level.works[node] if coherent else WORKS
            self.best_nodes.append(node)

    def designs(self) -> tuple[Floats, Ints]:
        """Run, and give the columns and the labels of the designs that are within the caps."""
        labels = self.run(initial_masses(1).T)
        losses = loss_of(labels.states[:, WORKS], labels.states[:, FAILED])
        within = np.flatnonzero(losses <= self.most_loss)
        return np.column_stack([losses, labels.totals])[within], within

    def _next(self, depth: int, labels: Labels) -> Labels:
        if not self.thinning and labels.size * len(self.stages[depth]) > _MOST_PAIRS:
            raise TooLarge
        return super()._next(depth, labels)

    def _batch(self, labels: Labels) -> int:
        nodes: int = labels.states.shape[1]
        return _MOST_CELLS // 4 // nodes

    def _extended(self, depth: int, labels: Labels, parents: Ints, picks: Ints) -> Labels:
        used = labels.totals[parents] + self.stages[depth][picks]
        losses = self.losses[depth][picks]
        masses = self.diagram[depth].advance(
            labels.states[parents].T, np.exp(-losses), -np.expm1(-losses)
        )
        bounds = [each.least_risk(depth, used, masses) for each in self.completion_bounds]
        risks = np.max(bounds or [masses[FAILED]], 0)
        promising = risks <= -math.expm1(-self.most_loss) * (1 + _ROUNDING)
        return Labels(parents, picks, used, masses.T, risks).taken(promising)

    def _pruned(self, depth: int, labels: Labels) -> Labels:
        masses, best_node = labels.states.T, self.best_nodes[depth]
        worse = np.delete(masses, [best_node, WORKS], axis=0)
        if best_node == FAILED:  # nothing can save the system
            worse = masses[:1].copy()
        if len(worse) <= _MOST_COMPARED_COLUMNS:
            worse[FAILED] = sortable_risk(masses[WORKS:].sum(axis=0), masses[FAILED])
            best = masses[sorted({best_node, WORKS})].sum(axis=0)
            # The other masses settle the best one only to within their rounding.
            small = [-best.clip(max=_SMALL_MASS)] if (best < _SMALL_MASS).any() else []
            labels = labels.taken(undominated(np.column_stack([labels.totals, worse.T, *small])))
        return self._thinned(depth, labels)

    def _least(self, depth: int, labels: Labels) -> Floats:
        losses = -np.log1p(-labels.bounds * (1 - _ROUNDING))
        return np.column_stack([losses, labels.totals + self.rests[depth]])
