"""Radial feeders as arrays.

Node 0 stands for all the supplies. Every other node comes after its parent, and has the number of
the section that feeds it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints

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


class Place(NamedTuple):
    """A section that may get one of some devices, or a node that may get a tie."""

    node: int
    options: list[Device]
    is_tie: bool = False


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
    ties: Flags
    listed: list[int]
    """The nodes of the table of nodes, in its order."""
    places: list[Place]
    transfer_time: float
    energy_cost: float

    @cached_property
    def levels(self) -> Floats:
        """Each time after which switching may bring a node back, in rising order; then infinity."""
        every = [*self.devices, *(each for place in self.places for each in place.options)]
        times = np.unique([math.inf, *(each.switching_time for each in every)])
        return np.union1d(times, np.maximum(times, self.transfer_time))

    @cached_property
    def heads(self) -> Ints:
        """For each node, the first section of its feeder."""
        heads = list(range(len(self.names)))
        for node, parent in enumerate(self.parents.tolist()):
            heads[node] = heads[parent] if parent > 0 else node
        return np.array(heads)

    def traits(self, devices: list[Device]) -> Ints:
        """For each device: whether it protects, whether it recloses, and the levels at which it
        cuts a fault off and at which it lets a tie take over."""
        rows = np.array([each[1:4] for each in devices], float).reshape(-1, 3)
        times = rows[:, 1], np.maximum(rows[:, 1], self.transfer_time)
        levels = [np.searchsorted(self.levels, each) for each in times]
        return np.column_stack([rows[:, 0], rows[:, 2], *levels]).astype(np.int64)

    def describe(self) -> object:
        own = {
            name: value for name, value in vars(self).items() if name in self.__dataclass_fields__
        }
        return own | {"transfer_time": str(self.transfer_time)}
