"""Lays out a plant's blocks as balanced trees of nodes, with its sections and zones."""

import itertools
from collections.abc import Sequence

import numpy as np

from reliopt.models.structure.flow import Block
from reliopt.plant.model import Plant
from reliopt.plant.simulation.state import GATED, LEAST, NODE, NONE, SECTION, SUM, WORKS, ZONE


class Network:
    """The nodes, sections and zones of a plant, which are the same in every configuration."""

    def __init__(self, plant: Plant) -> None:
        self.unlimited = len(plant.subsystems)
        """The node that carries any amount."""
        self._nodes = [(NONE, NONE, NONE, 0)] * (self.unlimited + 1)
        self._zones: list[list[int]] = []
        self.zone_of = np.zeros(len(plant.subsystems), np.int64)
        """The innermost zone of each subsystem."""
        positions = sorted({tank.position for tank in plant.tanks})
        self.section_of_tank = np.searchsorted(positions, [each.position for each in plant.tanks])
        self.sections = np.zeros(len(positions) + 1, SECTION)
        for section, ends in enumerate(itertools.pairwise([0, *positions, None])):
            stretch = Block("series", plant.flow.members[slice(*ends)])
            self.sections["zone"][section] = len(self._zones)
            self.sections["node"][section] = self._add_block(stretch, NONE)
        self.nodes = np.array(self._nodes, NODE)
        self.zones = np.zeros(len(self._zones), ZONE)
        self.zones["node"], self.zones["parent"], self.zones["stop"] = np.transpose(self._zones)
        paths = self._paths()
        self.path_ends = np.cumsum([0, *map(len, paths)])
        self.paths = np.array([node for path in paths for node in path], np.int64)

    def _add_block(self, block: Block, parent: int) -> int:
        """Add a block with its zone, and return its node."""
        zone = len(self._zones)
        self._zones.append([])
        members = []
        for member in block.members:
            if isinstance(member, int):
                self.zone_of[member] = zone
                members.append(member)
            else:
                members.append(self._add_block(member, zone))
        node = self._combine(block, members)
        self._zones[zone] = [node, parent, len(self._zones)]
        return node

    def _combine(self, block: Block, members: Sequence[int]) -> int:
        if block.form == "series":
            return self._tree(LEAST, members or [self.unlimited])
        if block.form == "mesh":
            cuts = [self._tree(SUM, [members[at] for at in cut]) for cut in block.cuts]
            return self._tree(LEAST, cuts)
        total = self._tree(SUM, members)
        if block.required == 1:
            return total
        working = self._tree(SUM, [self._add_node(WORKS, each, each) for each in members])
        return self._add_node(GATED, total, working, block.required)

    def _tree(self, operation: int, members: Sequence[int]) -> int:
        """The top of a balanced tree that combines some nodes."""
        if len(members) == 1:
            return members[0]
        half = len(members) // 2
        left, right = self._tree(operation, members[:half]), self._tree(operation, members[half:])
        return self._add_node(operation, left, right)

    def _add_node(self, operation: int, left: int, right: int, required: int = 0) -> int:
        self._nodes.append((operation, left, right, required))
        return len(self._nodes) - 1

    def _paths(self) -> list[list[int]]:
        """For each subsystem, the nodes that depend on it, in rising order."""
        above: list[set[int]] = [set() for _ in self._nodes]
        for node in range(len(self._nodes) - 1, self.unlimited, -1):
            for member in self._nodes[node][1:3]:
                above[member] |= above[node] | {node}
        return [sorted(each) for each in above[: self.unlimited]]
