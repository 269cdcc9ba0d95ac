"""Judges beforehand whether the exact solver can hope for a proof."""

import math
from collections.abc import Iterable

from reliopt.redundancy.plant import Plant
from reliopt.redundancy.system import System

_WIDEST = 40  # nodes in a layer, beyond which partial designs can hardly be compared
_FEW_DESIGNS = 1e9
_MOST_NODES = 100_000


def is_too_wide(width: int, options: Iterable[float]) -> bool:
    """Whether a diagram is too wide for a proof over parts that have so many options each."""
    return width > _WIDEST and sum(map(math.log, options)) > math.log(_FEW_DESIGNS)


def is_in_reach(plant: Plant, system: System) -> bool:
    """Whether no module of a tree is too wide. Cut sets and graphs always get a try."""
    if not system.structure.tree:
        return True
    options = {
        slot: len(each.components) * (each.most - each.required + 1.0)
        for slot, each in enumerate(plant.subsystems, 1)
    }
    for module in system.diagram.modules:
        own = [options.get(layer.variable >> 1, 1.0) for layer in module]
        if is_too_wide(max(stop - start for _, start, stop in module) // 2, own):
            return False
        options[module[-1].start >> 1] = sum(own) - len(own) + 1
    return system.diagram.size <= _MOST_NODES
