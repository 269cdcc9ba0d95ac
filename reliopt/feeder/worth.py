"""A rule of thumb for what a device is worth at each place, beside the others of a design.

A device spares the customers above it the faults of the zone below it. If a tie ends below it, it
spares those below the faults of the zone above. Protection also decides whether the transient
faults below it last. The rule takes every tie to be live at once, and knows nothing of the goals,
so it only says what to try first.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Floats3D, Ints, Ints2D
from reliopt._support.kernels import inner, kernel
from reliopt.feeder.indices import CUTS, PROTECTS, RECLOSES
from reliopt.feeder.model import Device, Feeders

_CLOSED, _TRIPS, _RECLOSES = range(3)  # what a section does about a transient fault


class _Arrays(NamedTuple):
    parents: Ints
    rates: Floats
    transients: Floats
    spans: Floats2D
    """By band and section."""
    customers: Floats
    ends: Ints2D
    """For each end of a tie: its node, and the tie's place, or -1 if it is there already."""
    nodes: Ints
    """The node of each place."""
    bands: Ints
    """For each section, the first band of time in which it can be open."""
    guards: Ints
    """For each section, what it does about a transient fault."""
    new_bands: Ints2D
    new_guards: Ints2D
    """Like `bands` and `guards`, by place and gene."""


class Worth:
    """Its arrays have a column for each gene that a place can have, from 0 for no addition."""

    def __init__(self, feeders: Feeders) -> None:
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
        self._arrays = _Arrays(
            feeders.parents,
            feeders.rates,
            feeders.transients,
            np.ascontiguousarray(feeders.spans.T),
            np.ascontiguousarray(feeders.customers),
            np.array(ends, np.int64).reshape(-1, 2),
            nodes,
            present[0],
            present[1],
            new[0],
            new[1],
        )

    def of(self, designs: Floats) -> Floats:
        """By design, place and gene: the hours of customers that it saves, against no addition."""
        savings = np.zeros((len(designs), *self.prices.shape))
        _add_savings(self._arrays, np.ascontiguousarray(designs, np.int64), savings)
        return savings.clip(0)


def _abilities(feeders: Feeders, devices: list[Device]) -> Ints:
    """A row of the devices' `bands`, and one of their `guards`."""
    traits = feeders.traits(devices)
    protects = traits[:, PROTECTS]
    bands = np.where(protects, 0, traits[:, CUTS] + 1)
    return np.array([bands, protects * (_TRIPS + traits[:, RECLOSES])])


@kernel
def _add_savings(arrays: _Arrays, designs: Ints2D, savings: Floats3D) -> None:
    parents, nodes = arrays.parents, arrays.nodes
    for row in range(len(designs)):
        design = designs[row]
        bands = arrays.bands.copy()
        guards = arrays.guards.copy()
        for place in range(len(nodes)):
            if design[place]:
                node = nodes[place]
                bands[node] = min(bands[node], arrays.new_bands[place, design[place]])
                guards[node] = max(guards[node], arrays.new_guards[place, design[place]])
        nearest = guards.copy()  # the guard of each section's faults
        rates = arrays.rates.copy()
        for node in range(1, len(parents)):
            if guards[node] == _CLOSED:
                nearest[node] = nearest[parents[node]]
            if nearest[node] != _RECLOSES:
                rates[node] += arrays.transients[node]

        harm = _add_switching(arrays, bands, rates, _ties_below(arrays, design), savings[row])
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
    arrays: _Arrays, bands: Ints, rates: Floats, ties: Floats, savings: Floats
) -> Floats:
    """Add what opening each place saves, and return the harm of one fault on each section."""
    parents, count = arrays.parents, len(arrays.parents)
    tops = np.zeros(count, np.int64)  # the nearest open device above each section
    faults = np.zeros(count)  # the hours of the faults from each section down to the next devices
    stranded = np.zeros(count)  # the customers of each subtree, less those on islands with a tie
    harm = np.zeros(count)
    for band in range(len(arrays.spans)):
        for node in range(1, count):
            tops[node] = node if bands[node] <= band else tops[parents[node]]
            faults[node] = rates[node] * arrays.spans[band, node]
            stranded[node] = arrays.customers[node]
        for node in range(count - 1, 0, -1):
            if parents[node] and bands[node] > band:
                faults[parents[node]] += faults[node]
            if parents[node] and (bands[node] > band or not ties[node]):
                stranded[parents[node]] += stranded[node]
        for node in range(1, count):
            harm[node] += arrays.spans[band, node] * stranded[tops[node]]
        for place in range(len(arrays.nodes)):
            node = arrays.nodes[place]
            top, is_closed = tops[parents[node]], bands[node] > band
            above = stranded[top] - (stranded[node] if is_closed or not ties[node] else 0.0)
            saved = max(above, 0.0) * faults[node]
            if top and ties[node]:
                saved += stranded[node] * (faults[top] - (faults[node] if is_closed else 0.0))
            for gene in range(1, savings.shape[1]):
                if arrays.new_bands[place, gene] <= band < arrays.bands[node]:
                    savings[place, gene] += saved
    return harm
