"""Radial feeders as arrays.

Node 0 stands for all the supplies. Every other node comes after its parent, and has the number of
the section that feeds it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints

TIE = "tie"


class Device(NamedTuple):
    name: str = ""
    protective: bool = False
    switching_time: float = math.inf
    recloses: bool = False
    cost: float = 0.0

    def beside(self, old: "Device") -> "Device":
        """What it does together with the device that is already there."""
        time = min(self.switching_time, old.switching_time)
        protective, recloses = self.protective or old.protective, self.recloses or old.recloses
        return self._replace(protective=protective, switching_time=time, recloses=recloses)


class Tie(NamedTuple):
    """A normally open line. One without a `source` comes from an independent supply."""

    source: str | None
    target: str
    nodes: tuple[int, int]
    fork: int
    """The node at which the ways from the supplies to its two ends part."""
    place: int = -1
    """Its place in a design, or -1 if it is there already."""

    def is_in(self, design: Floats) -> bool:
        return self.place < 0 or bool(design[self.place])


class Place(NamedTuple):
    """A section that may get one of some devices, or a tie that may be built to a node."""

    node: int
    options: list[Device]
    tie: Tie | None = None


@dataclass(frozen=True)
class Feeders:
    names: list[str]
    ends: list[tuple[str, str]]
    """The source and the target of each section, as they were given."""
    parents: Ints
    rates: Floats
    transients: Floats
    repairs: Floats
    devices: list[Device]
    """What each section has now."""
    customers: Floats
    loads: Floats
    ties: list[Tie]
    """The ties that are there, and those that may be built."""
    listed: list[int]
    """The nodes of the table of nodes, in its order."""
    places: list[Place]
    transfer_time: float
    energy_cost: float
    repairs_by_level: Floats | None = None
    """Where repairs are uncertain: the mean hours of each that pass before each of the levels."""

    @cached_property
    def levels(self) -> Floats:
        """Each time after which switching may bring a node back, in rising order; then infinity."""
        every = [*self.devices, *(each for place in self.places for each in place.options)]
        times = np.unique([math.inf, *(each.switching_time for each in every)])
        return np.union1d(times, np.maximum(times, self.transfer_time))

    @cached_property
    def spans(self) -> Floats:
        """For each section, the hours of its repair that fall in the band up to each level."""
        if (hours := self.repairs_by_level) is None:
            hours = np.minimum(self.levels, self.repairs[:, None])
        return np.diff(hours, prepend=0)

    @cached_property
    def heads(self) -> Ints:
        """For each node, the first section of its feeder."""
        heads = list(range(len(self.names)))
        for node, parent in enumerate(self.parents.tolist()):
            heads[node] = heads[parent] if parent > 0 else node
        return np.array(heads)

    def ends_of(self, place: Place) -> tuple[str | None, str]:
        """The source and the target by which a design names a place."""
        return (place.tie.source, place.tie.target) if place.tie else self.ends[place.node]

    def traits(self, devices: list[Device]) -> Ints:
        """For each device: whether it protects, whether it recloses, and the levels at which it
        cuts a fault off and at which it lets a tie take over."""
        rows = np.array([each[1:4] for each in devices], float).reshape(-1, 3)
        times = rows[:, 1], np.maximum(rows[:, 1], self.transfer_time)
        levels = [np.searchsorted(self.levels, each) for each in times]
        return np.column_stack([rows[:, 0], rows[:, 2], *levels]).astype(np.int64)
