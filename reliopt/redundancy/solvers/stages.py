"""Turns a plant into stages for the dynamic programmes.

A module whose whole front is small becomes one stage, with a row for each design on that front. So
blocks that stand in series get the methods for subsystems in series, whatever lies within them.
"""

import contextlib
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.stops import Check, TooLarge
from reliopt.models.structure.logic import HARMS, HELPS
from reliopt.redundancy.criteria import LOSS, loss_of
from reliopt.redundancy.reach import is_too_wide
from reliopt.redundancy.solvers.levels import Level, Unfolding, are_in_series
from reliopt.redundancy.solvers.meshed import whole_front
from reliopt.redundancy.system import System

_MOST_ROWS, _MOST_ROWS_IN_SERIES = 1500, 40_000  # of a module's stage


class Stages:
    """The stages of a plant, and the levels that join them unless they are `in_series`.

    TooLarge if the levels have too many nodes.
    """

    def __init__(
        self, system: System, configurations: Sequence[Floats], caps: Floats, check: Check
    ) -> None:
        """`configurations` has the values of each subsystem's, and none is empty."""
        self.system, self.caps, self.check = system, caps, check
        self._values = dict(enumerate(configurations, 1))
        self._parts: dict[int, list[tuple[int, Ints]]] = {}
        """For a module's stage, each stage within it, and what each of its rows takes of that."""
        self.in_series, self.is_coherent = True, True
        self.levels: list[Level] = []
        self.slots = list(self._values)
        if not system.in_series:
            self._arrange()
        self.values = [self._values[slot] for slot in self.slots]

    def of_subsystems(self, choices: Ints) -> list[Ints]:
        """From a row of choices for each design, the configurations that each subsystem has."""
        picks, found = list(zip(self.slots, choices.T, strict=True)), {}
        for slot, rows in picks:  # the list grows
            found[slot] = rows
            picks += [(part, taken[rows]) for part, taken in self._parts.get(slot, ())]
        return [found[slot] for slot in range(1, self.system.subsystems + 1)]

    def _arrange(self) -> None:
        system, diagram = self.system.at_first_time(), self.system.diagram
        self._least = sum(each[:, 1:].min(axis=0) for each in self._values.values())
        halves = np.full((system.subsystems, 1), 0.5)
        chances, varied = diagram.values(*system.events(halves, halves)), set(self._values)
        unfolding = Unfolding(diagram, self._values)
        for slot, module in unfolding.modules.items():
            within = [layer.variable >> 1 for layer in module]
            if varied.isdisjoint(within) and slot != diagram.root >> 1:
                continue
            varied.add(slot)
            for fixed in (each for each in within if each not in varied):
                self._values[fixed] = np.zeros((1, len(self.caps)))
                self._values[fixed][0, LOSS] = loss_of(*chances[[2 * fixed + 1, 2 * fixed], 0])
            if slot != diagram.root >> 1 and all(each in self._values for each in within):
                with contextlib.suppress(TooLarge):
                    self._collapse(slot, unfolding)
        idle = [slot for slot, effect in enumerate(system.effects, 1) if not effect]
        self.levels = unfolding.levels(diagram.root, idle)
        self.slots = [level.slot for level in self.levels]
        self.is_coherent = self._all_harm(self.levels[len(idle) :])
        self.in_series = len(idle) < len(self.levels) and are_in_series(self.levels[len(idle) :])

    def _all_harm(self, levels: Sequence[Level]) -> bool:
        return all(self.system.diagram.effects[level.slot] == HARMS for level in levels)

    def _collapse(self, slot: int, unfolding: Unfolding) -> None:
        """Make a stage of a module. If its failure may help, its worst designs count too."""
        effect, values, choices = self.system.diagram.effects[slot], [], []
        most = _MOST_ROWS_IN_SERIES if self.system.has_blocks_in_series else _MOST_ROWS
        for way in (way for way in (HARMS, HELPS) if effect & way):
            levels = unfolding.levels(2 * slot + (way == HELPS))
            stages = [self._values[level.slot] for level in levels]
            if is_too_wide(max(len(level.works) for level in levels), map(len, stages)):
                raise TooLarge
            others = self._least - sum(stage[:, 1:].min(axis=0) for stage in stages)
            room = (
                self.caps[1:] - others + 1e-14 * np.abs(self._least) * (others != np.rint(others))
            )
            coherent = way == HARMS and self._all_harm(levels)
            front, picks = whole_front(
                stages, levels, np.append(np.inf, room), coherent, most, self.check
            )
            if way == HELPS:
                front[:, LOSS] = loss_of(-np.expm1(-front[:, LOSS]), np.exp(-front[:, LOSS]))
            values.append(front)
            choices.append(picks)
        if not len(stage := np.vstack(values)):
            raise TooLarge  # nothing fits, which the main programme will prove
        self._values[slot] = stage
        inner = (level.slot for level in levels)
        self._parts[slot] = list(zip(inner, np.vstack(choices).T, strict=True))
