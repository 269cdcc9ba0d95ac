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
from reliopt.models.structure.builder.nodes import TooLarge
from reliopt.redundancy.criteria import LOSS, Criteria, loss_of, sortable_risk
from reliopt.redundancy.solvers.configurations import Check
from reliopt.redundancy.solvers.labels import (
    Backpointers,
    Progress,
    rooms,
    suffix_sums,
    within_room,
)
from reliopt.redundancy.solvers.levels import FAILED, ROOT, WORKS, Level, initial_masses
from reliopt.redundancy.solvers.pareto import best_first, thin_evenly, undominated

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
        sweep = _Sweep(stages, diagram, caps, coherent, min(width, most), check)
        values = sweep.run()
        best = best_first(values, criteria.aims)
        bound = np.vstack([values, sweep.dropped, caps]).min(axis=0)[criteria.aims]
        yield Progress(sweep.backpointers.choices(best), sweep.complete, bound)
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
    sweep = _Sweep(stages, diagram, caps, coherent, most, check, thinning=False)
    values = sweep.run()
    kept = undominated(values)
    return values[kept], sweep.backpointers.choices(kept)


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


class _Sweep:
    """One pass over the diagram that keeps at most `width` labels at each level."""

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
        self.stages, self.diagram, self.caps = stages, diagram, caps
        self.coherent, self.width, self.check, self.thinning = coherent, width, check, thinning
        self.completion_bounds = []
        if thinning:
            self.completion_bounds = _completion_bounds(stages, diagram, caps, coherent)
        self.rooms = rooms([stage[:, 1:] for stage in stages], caps[1:])
        self.rests = suffix_sums([stage[:, 1:].min(axis=0) for stage in stages])
        self.backpointers, self.complete = Backpointers(), True
        self.dropped = np.full(len(caps), math.inf)
        """The least of each column that a label dropped for lack of room could have reached."""

    def run(self) -> Floats:
        """The columns of the designs that are left at the end."""
        used = np.zeros((1, len(self.caps) - 1))
        masses = initial_masses(1)
        best_node = ROOT
        for depth, (level, stage) in enumerate(zip(self.diagram, self.stages, strict=True)):
            best_node = level.works[best_node] if self.coherent else WORKS
            step = max(1, _MOST_CELLS // 4 // (len(masses) * len(stage)))
            if not self.thinning and len(used) * len(stage) > _MOST_PAIRS:
                raise TooLarge
            parents = picks = np.zeros(0, np.int64)
            for start in range(0, len(used), step):
                fits = within_room(used[start : start + step], stage[:, 1:], self.rooms[depth])
                more_parents, more_picks = np.nonzero(fits)
                more_parents += start
                risks = self._extended(depth, used, masses, more_parents, more_picks)[2]
                promising = risks <= -math.expm1(-self.caps[LOSS]) * (1 + _ROUNDING)
                parents = np.append(parents, more_parents[promising])
                picks = np.append(picks, more_picks[promising])
                if len(picks) > 2 * self.width or start + step >= len(used):
                    kept = self._pruned(
                        depth, best_node, *self._extended(depth, used, masses, parents, picks)
                    )
                    parents, picks = parents[kept], picks[kept]
                self.check()
            used, masses, _ = self._extended(depth, used, masses, parents, picks)
            self.backpointers.extend(parents, picks)
        values = np.column_stack([loss_of(masses[WORKS], masses[FAILED]), used])
        within = np.flatnonzero(values[:, LOSS] <= self.caps[LOSS])
        self.backpointers.keep(within)
        return values[within]

    def _extended(
        self, depth: int, used: Floats, masses: Floats, parents: Ints, picks: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """The resources, the masses and the least final risk of some new labels."""
        added = self.stages[depth][picks]
        used, losses = used[parents] + added[:, 1:], added[:, LOSS]
        masses = self.diagram[depth].advance(
            masses[:, parents], np.exp(-losses), -np.expm1(-losses)
        )
        risks = [each.least_risk(depth, used, masses) for each in self.completion_bounds]
        return used, masses, np.max(risks or [masses[FAILED]], 0)

    def _pruned(
        self, depth: int, best_node: int, used: Floats, masses: Floats, risks: Floats
    ) -> Ints:
        """The places of the labels that no other beats, thinned to the width of the pass."""
        kept, worse = np.arange(len(used)), np.delete(masses, [best_node, WORKS], axis=0)
        if best_node == FAILED:  # nothing can save the system
            worse = masses[:1].copy()
        if len(worse) <= _MOST_COMPARED_COLUMNS:
            worse[FAILED] = sortable_risk(masses[WORKS:].sum(axis=0), masses[FAILED])
            best = masses[sorted({best_node, WORKS})].sum(axis=0)
            # The other masses settle the best one only to within their rounding.
            small = [-best.clip(max=_SMALL_MASS)] if (best < _SMALL_MASS).any() else []
            kept = undominated(np.column_stack([used, worse.T, *small]))
        if len(kept) > self.width:
            if not self.thinning:
                raise TooLarge
            spared = kept[thin_evenly(used[kept], risks[kept], self.width)]
            lost, kept = np.setdiff1d(kept, spared, assume_unique=True), spared
            if len(lost):
                loss = -math.log1p(-risks[lost].min() * (1 - _ROUNDING))
                least = np.append(loss, used[lost].min(axis=0) + self.rests[depth])
                self.complete, self.dropped = False, np.minimum(self.dropped, least)
        return kept
