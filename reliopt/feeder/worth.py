"""A rule of thumb for what a device is worth at each place, beside the others of a design.

A device spares the customers above it the faults of the zone below it. If a tie ends below it, it
spares those below the faults above, once the transfer is made. Protection also decides whether the
transient faults below it last. The rule takes every tie to be live, and only estimates what
transient faults cost, so it only says what to try first.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Floats3D, Ints, Ints2D
from reliopt._support.kernels import inner, kernel
from reliopt.feeder.indices import CUTS, PROTECTS, RECLOSES, TRANSFERS
from reliopt.feeder.model import Device, Feeders

_CLOSED, _TRIPS, _RECLOSES = range(3)  # what a section does about a transient fault


class _Arrays(NamedTuple):
    parents: Ints
    rates: Floats
    transients: Floats
    spans: Floats2D
    """By band and section."""
    weights: Floats
    """The customers or the load of each node."""
    ends: Ints2D
    """For each end of a tie: its node, and the tie's place, or -1 if it is there already."""
    nodes: Ints
    """The node of each place."""
    bands: Ints
    """For each section, the first band of time in which it can be open."""
    guards: Ints
    """For each section, what it does about a transient fault."""
    transfers: Ints
    """For each section, the first band of time in which a tie can feed the nodes below it."""
    new_bands: Ints2D
    new_guards: Ints2D
    new_transfers: Ints2D
    """Like `bands`, `guards` and `transfers`, by place and gene."""


class Worth:
    """Its arrays have a column for each gene that a place can have, from 0 for no addition.

    It counts the hours of customers, unless the `metric` is a frequency or the unserved energy.
    """

    def __init__(self, feeders: Feeders, metric: str = "saidi") -> None:
        places = feeders.places
        nodes = np.array([place.node for place in places], np.int64)
        width = 1 + max((len(place.options) for place in places), default=0)
        present = _abilities(feeders, feeders.devices)
        new = present[:, nodes, None].repeat(width, axis=2)
        self.prices = np.zeros((len(places), width))
        for at, place in enumerate(places):
            own = slice(1, len(place.options) + 1)
            self.prices[at, own] = [each.cost for each in place.options]
            if not place.tie:
                new[:, at, own] = _abilities(feeders, place.options)
        ends = [(node, tie.place) for tie in feeders.ties for node in tie.nodes]
        spans = np.ones((len(feeders.rates), 1)) if metric in ("saifi", "maifi") else feeders.spans
        weights = feeders.loads if metric == "unserved_energy" else feeders.customers
        self.is_tie = np.array([place.tie is not None for place in places], bool)
        self.bands: Ints = new[0]
        """The first band of time in which the section can be open."""
        self._arrays = _Arrays(
            feeders.parents,
            feeders.rates,
            feeders.transients,
            np.ascontiguousarray(spans.T),
            np.ascontiguousarray(weights),
            np.array(ends, np.int64).reshape(-1, 2),
            nodes,
            present[0],
            present[1],
            present[2],
            new[0],
            new[1],
            new[2],
        )

    def of(self, designs: Floats) -> Floats:
        """By design, place and gene: what it saves, against no addition."""
        savings = np.zeros((len(designs), *self.prices.shape))
        _add_savings(self._arrays, np.ascontiguousarray(designs, np.int64), savings)
        return savings.clip(0)

    def opening(self, design: Floats) -> Ints:
        """For each section, the first band of time in which it can be open under a design."""
        places, bands = np.flatnonzero(design), self._arrays.bands.copy()
        added = self.bands[places, design[places].astype(np.int64)]
        np.minimum.at(bands, self._arrays.nodes[places], added)
        return bands


def _abilities(feeders: Feeders, devices: list[Device]) -> Ints:
    """A row of the devices' `bands`, one of their `guards` and one of their `transfers`."""
    traits = feeders.traits(devices)
    protects = traits[:, PROTECTS]
    bands = np.where(protects, 0, traits[:, CUTS] + 1)
    return np.array([bands, protects * (_TRIPS + traits[:, RECLOSES]), traits[:, TRANSFERS] + 1])


@kernel
def _add_savings(arrays: _Arrays, designs: Ints2D, savings: Floats3D) -> None:
    parents, nodes = arrays.parents, arrays.nodes
    for row in range(len(designs)):
        design = designs[row]
        bands = arrays.bands.copy()
        guards = arrays.guards.copy()
        transfers = arrays.transfers.copy()
        for place in range(len(nodes)):
            if design[place]:
                node = nodes[place]
                bands[node] = min(bands[node], arrays.new_bands[place, design[place]])
                guards[node] = max(guards[node], arrays.new_guards[place, design[place]])
                transfers[node] = min(transfers[node], arrays.new_transfers[place, design[place]])
        nearest = guards.copy()  # the guard of each section's faults
        rates = arrays.rates.copy()
        for node in range(1, len(parents)):
            if guards[node] == _CLOSED:
                nearest[node] = nearest[parents[node]]
            if nearest[node] != _RECLOSES:
                rates[node] += arrays.transients[node]

        ties = _ties_below(arrays, design)
        harm = _add_switching(arrays, bands, transfers, rates, ties, savings[row])
        for node in range(len(parents)):
            harm[node] *= arrays.transients[node]
        for node in range(len(parents) - 1, 0, -1):
            if guards[node] == _CLOSED:
                harm[parents[node]] += harm[node]
        for place in range(len(nodes)):
            node = nodes[place]
            old = nearest[parents[node]] if arrays.guards[node] == _CLOSED else arrays.guards[node]
            for gene in range(1, savings.shape[2]):
                if arrays.new_guards[place, gene] != _CLOSED:
                    savings[row, place, gene] += (arrays.new_guards[place, gene] - old) * harm[node]


@inner
def _ties_below(arrays: _Arrays, design: Ints) -> Floats:
    """The number of ends of ties in each subtree."""
    ends, ties = arrays.ends, np.zeros(len(arrays.parents))
    for end in range(len(ends)):
        if ends[end, 1] < 0 or design[ends[end, 1]]:
            ties[ends[end, 0]] += 1
    for node in range(len(ties) - 1, 0, -1):
        ties[arrays.parents[node]] += ties[node]
    return ties


@inner
def _add_switching(
    arrays: _Arrays, bands: Ints, transfers: Ints, rates: Floats, ties: Floats, savings: Floats
) -> Floats:
    """Add what opening each place saves, and return the harm of one fault on each section."""
    parents, count = arrays.parents, len(arrays.parents)
    tops = np.zeros(count, np.int64)  # the nearest open device above each section
    faults = np.zeros(count)  # the hours of the faults from each section down to the next devices
    stranded = np.zeros(count)  # the customers of each subtree, less those on islands with a tie
    suffered = np.zeros(count)  # the hours that each node loses to the zones from its own upwards
    harm = np.zeros(count)
    for band in range(len(arrays.spans)):
        for node in range(1, count):
            tops[node] = node if bands[node] <= band else tops[parents[node]]
            faults[node] = rates[node] * arrays.spans[band, node]
            stranded[node] = arrays.weights[node]
        for node in range(count - 1, 0, -1):
            if parents[node] and bands[node] > band:
                faults[parents[node]] += faults[node]
            if parents[node] and (transfers[node] > band or not ties[node]):
                stranded[parents[node]] += stranded[node]
        for node in range(1, count):
            harm[node] += arrays.spans[band, node] * stranded[tops[node]]
            is_fed = transfers[node] <= band and ties[node] > 0
            suffered[node] = 0.0 if is_fed else suffered[parents[node]]
            if bands[node] <= band:
                suffered[node] += faults[node]
        for place in range(len(arrays.nodes)):
            node = arrays.nodes[place]
            parent = parents[node]
            is_fed = transfers[node] <= band and ties[node] > 0
            weight_above = stranded[tops[parent]] - (0.0 if is_fed else stranded[node])
            faults_above = suffered[parent] - (faults[node] if bands[node] > band else 0.0)
            for gene in range(1, savings.shape[1]):
                if arrays.new_bands[place, gene] <= band < arrays.bands[node]:
                    savings[place, gene] += max(weight_above, 0.0) * faults[node]
                first = arrays.new_transfers[place, gene]
                if ties[node] and first <= band < arrays.transfers[node]:
                    savings[place, gene] += max(faults_above, 0.0) * stranded[node]
    return harm
