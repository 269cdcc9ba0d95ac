"""All the subsystems, and how genes stand for what each one holds.

A gene is a position, which holds a component or, beyond the required ones, may be empty. Where
types are not mixed, the first gene names the type and the others are filled or not. Further genes
pick the strategy and the interval where those are open.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import total
from reliopt.core.variables import Binary, Choice, Integer, Space, Variable
from reliopt.redundancy.subsystem import ACTIVE, COLD, Allocation, Subsystem

_EMPTY = "(empty)"
_MOST_DECIMALS = 9
_FEW_DESIGNS = 300


class Genes:
    """The genes of one subsystem."""

    def __init__(self, subsystem: Subsystem, start: int) -> None:
        self.subsystem, names = subsystem, subsystem.components
        self.mixed = any(map(subsystem.mixes, subsystem.strategies))
        self.open = len(subsystem.strategies) > 1
        self.filled = subsystem.required if self.mixed else 1
        empty = _EMPTY * 2 if _EMPTY in names else _EMPTY
        spare = Choice([empty, *names]) if self.mixed else Binary()
        self.variables: dict[str, Variable] = {
            f"{subsystem.name}: unit {place + 1}": Choice(names) if place < self.filled else spare
            for place in [*range(self.filled), *range(subsystem.required, subsystem.most)]
        }
        self.spares = slice(start + self.filled, start + len(self.variables))
        if self.open:
            self.variables[f"{subsystem.name}: strategy"] = Choice([ACTIVE, subsystem.standby])
        self.has_intervals = len(subsystem.intervals) > 1
        if self.has_intervals:
            self.variables[f"{subsystem.name}: interval"] = Integer(0, len(subsystem.intervals) - 1)
        self.span = slice(start, start + len(self.variables))

    def units(self, own: Floats) -> tuple[Ints, Flags]:
        """From its own genes: the component in each position or -1, and whether spares wait."""
        subsystem, genes = self.subsystem, own.astype(np.int64)
        end = self.spares.stop - self.span.start
        spares = genes[:, self.filled : end] - 1
        cold = genes[:, end] > 0 if self.open else np.full(len(genes), COLD in subsystem.strategies)
        first = genes[:, : self.filled].repeat(subsystem.required // self.filled, axis=1)
        units = np.hstack([first, spares])
        alike = (cold & (not subsystem.mixes(COLD))) | (not self.mixed)
        return np.where(alike[:, None] & (units >= 0), genes[:, :1], units), cold

    def decode(self, designs: Floats) -> Allocation:
        """What each design gives this subsystem."""
        return self.allocation(designs[:, self.span])

    def allocation(self, own: Floats) -> Allocation:
        """The configurations that rows of its own genes stand for."""
        units, cold = self.units(own)
        width = len(self.subsystem.components) + 1
        cells = units + 1 + width * np.arange(len(units))[:, None]
        counts = np.bincount(cells.ravel(), minlength=width * len(units)).reshape(-1, width)[:, 1:]
        if self.open:  # without a spare, the strategies are one
            cold &= counts.sum(axis=1) > self.subsystem.required
        interval = own[:, -1].astype(np.int64) * self.has_intervals
        return Allocation(counts, cold, interval)

    def encode(self, allocation: Allocation) -> Floats:
        """The genes of some configurations. Components take positions in the table's order."""
        subsystem, ends = self.subsystem, allocation.counts.cumsum(axis=1)
        units = np.zeros((len(ends), subsystem.most), np.int64)
        for end in ends.T:
            units += end[:, None] <= np.arange(subsystem.most)
        spares = (units[:, subsystem.required :] + 1) % (len(subsystem.components) + 1)
        genes = [units[:, : self.filled], spares if self.mixed else spares > 0]
        if self.open:
            genes.append(allocation.cold[:, None])
        if self.has_intervals:
            genes.append(allocation.interval[:, None])
        return np.hstack(genes, dtype=float)


class Group(NamedTuple):
    """Subsystems whose genes mean the same, so that each can pass for a design of the first."""

    members: list[int]
    genes: Genes
    """Those of the first member."""
    columns: Ints
    """For each member, the places of its genes."""
    amounts: Floats
    """By member, component and resource."""

    def stacked(self, designs: Floats) -> Floats:
        """The genes of the first member in each design, then those of the second, and so on."""
        return designs[:, self.columns].swapaxes(0, 1).reshape(-1, self.columns.shape[1])


class Plant:
    """The subsystems, the resources that their units take, and the space of designs."""

    def __init__(self, subsystems: Sequence[Subsystem], resources: Sequence[str]) -> None:
        self.subsystems, self.resources = subsystems, resources
        self.genes: list[Genes] = []
        for subsystem in subsystems:
            self.genes.append(Genes(subsystem, self.genes[-1].span.stop if self.genes else 0))
        self.space = Space({name: v for each in self.genes for name, v in each.variables.items()})
        self.first_genes = np.array([each.span.start for each in self.genes])
        self.owners = np.arange(len(subsystems)).repeat([len(g.variables) for g in self.genes])
        """The subsystem of each gene."""
        self.with_demands = [each for each in self.genes if each.subsystem.demand is not None]
        self._amounts = np.vstack([subsystem.amounts for subsystem in subsystems])
        units = sum(subsystem.most for subsystem in subsystems)
        self.scales = [_scale(amounts, units) for amounts in self._amounts.T]
        """For each resource, a power of ten that makes every amount whole; else 0."""
        self.has_default_caps = not all(each.most_is_given for each in subsystems)
        """Whether some subsystem was given no max_units."""
        self.may_have_errors = any(each.errors is not None for each in subsystems)
        """Whether some reliability comes from lives, and so may have a numerical error."""

    def decode(self, designs: Floats) -> list[Allocation]:
        """For each subsystem, what each design gives it."""
        if len(designs) > _FEW_DESIGNS:
            return [genes.decode(designs) for genes in self.genes]
        found: dict[int, Allocation] = {}
        for group in self.groups:
            whole = group.genes.allocation(group.stacked(designs))
            parts = (
                each.reshape(len(group.members), len(designs), *each.shape[1:]) for each in whole
            )
            found |= zip(group.members, map(Allocation, *parts), strict=True)
        return [found[at] for at in range(len(self.genes))]

    @cached_property
    def groups(self) -> list[Group]:
        """The subsystems, in groups whose genes mean the same."""
        alike = defaultdict(list)
        for at, each in enumerate(self.subsystems):
            sizes = len(each.components), len(each.intervals), each.required, each.most
            alike[sizes, *each.strategies, each.mixes(ACTIVE), each.mixes(COLD)].append(at)
        return [
            Group(
                members,
                self.genes[members[0]],
                np.array([np.r_[self.genes[at].span] for at in members]),
                np.array([self.subsystems[at].amounts for at in members]),
            )
            for members in alike.values()
        ]

    def encode(self, allocations: Sequence[Allocation]) -> Floats:
        """The designs that have these allocations, one for each subsystem."""
        return np.hstack([g.encode(each) for g, each in zip(self.genes, allocations, strict=True)])

    def totals(self, allocations: Sequence[Allocation]) -> dict[str, list[float]]:
        """The total of each resource in each design, as a person would add up the decimals."""
        counts, totals = np.hstack([each.counts for each in allocations], dtype=float), {}
        for name, amounts, scale in zip(self.resources, self._amounts.T, self.scales, strict=True):
            if scale:
                sums = counts @ np.rint(amounts * scale)
                totals[name] = (sums.astype(np.int64) if scale == 1 else sums / scale).tolist()
            else:
                totals[name] = [total(row) for row in (counts * amounts).tolist()]
        return totals

    def leanest(self, weights: Floats) -> Floats:
        """The design that takes least of a weighted sum of the resources."""
        allocations = []
        for subsystem in self.subsystems:
            counts = np.zeros((1, len(subsystem.components)), np.int64)
            counts[0, np.argmin(subsystem.amounts @ weights)] = subsystem.required
            cold = np.array([subsystem.strategies[0] == COLD])
            allocations.append(Allocation(counts, cold, np.zeros(1, np.int64)))
        design: Floats = self.encode(allocations)[0]
        return design


def _scale(amounts: Floats, units: int) -> float:
    """The least power of ten that makes the amounts whole and their sums exact; else 0."""
    for scale in (10.0**decimals for decimals in range(_MOST_DECIMALS + 1)):
        if (np.rint(amounts * scale) / scale == amounts).all():
            return scale if amounts.max() * scale * units < 1e15 else 0.0
    return 0.0
