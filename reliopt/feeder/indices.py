"""The supply indices, in two passes over the sections for each band of time.

The levels of switching cut the time after a fault into bands, and in each band some devices can be
opened. They cut the feeders into zones. A fault keeps off all that is below the nearest device
above it which has tripped or can be opened. Of that, each subtree below the fault's zone is an
island, which ties may feed.

The reach of an island is the highest fork of the ties that leave it, or that leave an island to
which it is tied. It is fed if that fork is above the open device, as the tie's other end is then
live. These are the low points by which Hopcroft and Tarjan find the cut vertices of a graph.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints, Ints2D
from reliopt._support.kernels import inner, kernel, lean
from reliopt.feeder.model import Feeders

METRICS = ("saifi", "saidi", "caidi", "asai", "maifi", "unserved_energy", "cost", "investment")
HOURS_IN_A_YEAR = 8760
PROTECTS, RECLOSES, CUTS, TRANSFERS = range(4)
_SOURCE, _TARGET, _FORK, _PLACE = range(4)
_INTERRUPTIONS, _MOMENTARY, _HOURS = range(3)
_FEW_NODES, _FEWEST_DESIGNS = 6_000_000, 20


class _Arrays(NamedTuple):
    parents: Ints
    rates: Floats
    transients: Floats
    spans: Floats2D
    """For each band and section, the hours of the band that pass before the repair ends."""
    weights: Floats2D
    """For each node, its customers and its load."""
    traits: Ints2D
    ties: Ints2D
    """For each tie: its two nodes, its fork, and its place or -1 if it is there already."""
    nodes: Ints
    """The node of each place."""
    firsts: Ints
    """Where the options of each place begin; -1 for a tie."""
    options: Ints2D


class Indices:
    """A design has the number of the option of each place, from 1, or 0 for none."""

    def __init__(self, feeders: Feeders) -> None:
        self.feeders, places = feeders, feeders.places
        firsts = np.cumsum([0, *(len(each.options) for each in places)], dtype=np.int64)[:-1]
        options = [each for place in places for each in place.options]
        self._firsts, self._costs = firsts, np.array([each.cost for each in options])
        ties = [(*tie.nodes, tie.fork, tie.place) for tie in feeders.ties]
        self._arrays = _Arrays(
            feeders.parents,
            feeders.rates,
            feeders.transients,
            np.ascontiguousarray(feeders.spans.T),
            np.column_stack([feeders.customers, feeders.loads]),
            feeders.traits(feeders.devices),
            np.array(ties, np.int64).reshape(-1, 4),
            np.array([each.node for each in places], np.int64),
            np.where([each.tie is not None for each in places], -1, firsts).astype(np.int64),
            feeders.traits(options),
        )

    @property
    def few_designs(self) -> int:
        """How many designs a step after the search may evaluate, as no time limit stops it."""
        return max(_FEW_NODES // len(self.feeders.names), _FEWEST_DESIGNS)

    def by_node(self, design: Floats) -> Floats:
        """For each node: its interruptions, its momentary ones and its hours without supply."""
        return _solve(self._arrays, design[None])[1].T

    def prices(self, designs: Floats) -> Floats:
        """What each design spends at each place."""
        return np.asarray(self._costs[self._firsts + designs.astype(np.int64) - 1] * (designs > 0))

    def of(self, designs: Floats) -> dict[str, Floats]:
        """Each metric of some designs."""
        spent = self.prices(designs).sum(axis=1)
        found = indices_of(_solve(self._arrays, designs)[0], self.feeders.customers.sum())
        cost = spent + self.feeders.energy_cost * found["unserved_energy"]
        return found | {"cost": cost, "investment": spent}

    def saidi_without(self, design: Floats, tie: int) -> float:
        """The SAIDI of a design if the tie of this number is left open."""
        arrays = self._arrays._replace(ties=np.delete(self._arrays.ties, tie, axis=0))
        sums, _ = _solve(arrays, design[None])
        return float(indices_of(sums, self.feeders.customers.sum())["saidi"][0])


def indices_of(sums: Floats, customers: float | Floats) -> dict[str, Floats]:
    """From rows of the customers' interruptions, momentary ones and hours, and of the energy."""
    saifi, maifi, saidi = sums[:, :3].T / np.where(customers, customers, 1)
    caidi, asai = saidi / np.where(saifi, saifi, 1), 1 - saidi / HOURS_IN_A_YEAR
    return dict(zip(METRICS, (saifi, saidi, caidi, asai, maifi, sums[:, 3]), strict=False))


def _solve(arrays: _Arrays, designs: Floats) -> tuple[Floats, Floats]:
    """The sums that `indices_of` takes for each design, and each node's figures in the last."""
    sums = np.zeros((len(designs), 4))
    by_node = np.zeros((3, len(arrays.parents)))
    _solve_all(arrays, np.ascontiguousarray(designs, np.int64), sums, by_node)
    return sums, by_node


@kernel
def _solve_all(arrays: _Arrays, designs: Ints2D, sums: Floats2D, by_node: Floats2D) -> None:
    for row in range(len(designs)):
        _solve_one(arrays, designs[row], by_node)
        for node in range(1, len(arrays.parents)):
            for figure in range(3):
                sums[row, figure] += arrays.weights[node, 0] * by_node[figure, node]
            sums[row, 3] += arrays.weights[node, 1] * by_node[_HOURS, node]


@inner
def _solve_one(arrays: _Arrays, design: Ints, by_node: Floats) -> None:
    """Fill in each node's interruptions, momentary ones and hours under one design."""
    parents, count = arrays.parents, len(arrays.parents)
    traits = _equipped(arrays, design)
    guards = np.zeros(count, np.int64)  # the nearest protective device above each section
    lasting = np.zeros(count)
    for node in range(1, count):
        guard = node if traits[node, PROTECTS] else guards[parents[node]]
        guards[node] = guard
        momentary = arrays.transients[node] if traits[guard, RECLOSES] else 0.0
        lasting[node] = arrays.rates[node] + (arrays.transients[node] - momentary)
        by_node[_INTERRUPTIONS, node] = by_node[_MOMENTARY, node] = by_node[_HOURS, node] = 0.0
        by_node[_INTERRUPTIONS, guard] += lasting[node]
        by_node[_MOMENTARY, guard] += momentary
    for node in range(1, count):
        by_node[_INTERRUPTIONS, node] += by_node[_INTERRUPTIONS, parents[node]]
        by_node[_MOMENTARY, node] += by_node[_MOMENTARY, parents[node]]
    _add_hours(arrays, design, traits, lasting, by_node[_HOURS])


@inner
def _add_hours(arrays: _Arrays, design: Ints, traits: Ints, rates: Floats, totals: Floats) -> None:
    """Add each node's hours without supply in each band to its total."""
    parents, count = arrays.parents, len(arrays.parents)
    reach = _own_reach(arrays, design)
    tops = np.zeros(count, np.int64)  # the nearest open device above each section
    zones = np.zeros(count, np.int64)  # the first node of each node's zone
    caused = np.zeros(count)  # the hours of the faults for which each device is that one
    outage = np.zeros(count)  # each node's hours in the band
    from_above = np.zeros(count)  # the part of a zone's hours that is due to the zones above it
    for band in range(len(arrays.spans)):
        for node in range(1, count):
            parent = np.uint64(parents[node])
            is_open = (traits[node, PROTECTS] > 0) | (traits[node, CUTS] < band)
            top = node if is_open else tops[parent]
            tops[node] = top
            zones[node] = node if traits[node, TRANSFERS] < band else zones[parent]
            caused[node] = 0.0
            caused[np.uint64(top)] += rates[node] * arrays.spans[band, node]
        linked = _linked_reach(arrays, design, zones, reach)
        for node in range(1, count):
            parent = parents[node]
            hours = outage[np.uint64(parent)]
            if zones[node] == node:  # an island is spared the faults that open below its reach
                if linked[node] < zones[parent]:
                    hours = from_above[zones[parent]]
                elif linked[node] < parent:
                    hours = outage[linked[node]]
                from_above[node] = hours
            outage[node] = hours + caused[node]
            totals[node] += outage[node]


@inner
def _equipped(arrays: _Arrays, design: Ints) -> Ints:
    """The traits of each section under a design."""
    traits = arrays.traits.copy()
    for place in range(len(design)):
        if design[place] and arrays.firsts[place] >= 0:
            option = arrays.firsts[place] + design[place] - 1
            for trait in range(4):
                traits[arrays.nodes[place], trait] = arrays.options[option, trait]
    return traits


@inner
def _own_reach(arrays: _Arrays, design: Ints) -> Ints:
    """For each subtree, the highest fork of a tie that ends in it; else a number beyond all."""
    ties, count = arrays.ties, len(arrays.parents)
    reach = np.full(count, count)
    for tie in range(len(ties)):
        if _is_there(ties, tie, design):
            for end in (_SOURCE, _TARGET):
                reach[ties[tie, end]] = min(reach[ties[tie, end]], ties[tie, _FORK])
    for node in range(count - 1, 0, -1):
        reach[arrays.parents[node]] = min(reach[arrays.parents[node]], reach[node])
    return reach


@inner
def _linked_reach(arrays: _Arrays, design: Ints, zones: Ints, reach: Ints) -> Ints:
    """The reach of each island, once those that are tied together share the highest of theirs."""
    ties = arrays.ties
    leaders = reach[:0]
    for tie in range(len(ties)):
        if ties[tie, _FORK] and _is_there(ties, tie, design):
            zone = zones[ties[tie, _FORK]]
            one = _island(arrays.parents, zones, zone, ties[tie, _SOURCE])
            other = _island(arrays.parents, zones, zone, ties[tie, _TARGET])
            if one and other:
                if not len(leaders):
                    leaders = np.arange(len(reach))
                one, other = _leader(leaders, one), _leader(leaders, other)
                if reach[one] < reach[other]:
                    leaders[other] = one
                else:
                    leaders[one] = other
    if not len(leaders):
        return reach
    linked = np.empty_like(reach)
    for node in range(len(reach)):
        linked[node] = reach[_leader(leaders, node)]
    return linked


@lean
def _is_there(ties: Ints, tie: int, design: Ints) -> bool:
    return bool(ties[tie, _PLACE] < 0 or design[ties[tie, _PLACE]] > 0)


@lean
def _island(parents: Ints, zones: Ints, zone: int, node: int) -> int:
    """The first node of the island below a zone that holds a node; 0 if the zone itself does."""
    island = 0
    while zones[node] != zone:
        island = zones[node]
        node = parents[island]
    return island


@lean
def _leader(leaders: Ints, island: int) -> int:
    """The find of union-find, with path halving."""
    while leaders[island] != island:
        leaders[island] = leaders[leaders[island]]
        island = leaders[island]
    return island
