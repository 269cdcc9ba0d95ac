"""The block diagram of a design."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import rough
from reliopt.core.plots import Bars, Block, Blocks, Link, Map, Plots
from reliopt.redundancy.plant import Allocation, Plant
from reliopt.redundancy.subsystem import Subsystem
from reliopt.redundancy.system import System

_MOST_BLOCKS, _MOST_BOXES, _MOST_BARS = 30, 5, 15


def plant_plots(plant: Plant, system: System, design: Floats) -> Plots:
    """The blocks of a design, its structure unless that is series, and its greatest risks."""
    structure, in_series = system.structure, system.in_series
    held = list(zip(plant.subsystems, plant.decode(design[None]), strict=True))
    risks = np.array([subsystem.probabilities(*allocation)[1][0] for subsystem, allocation in held])
    weakest, names = np.argsort(-risks, kind="stable"), [each.name for each in plant.subsystems]
    shown = sorted(weakest[:_MOST_BLOCKS])
    blocks = [
        _block(held[at][0], held[at][1], risks[at], in_series and at == weakest[0]) for at in shown
    ]
    title = "Block diagram, the weakest marked" if in_series else "What each subsystem holds"
    if len(shown) < len(held):
        title += f": the {len(shown)} least reliable of {len(held)}"
    plots: Plots = {"blocks": Blocks(title, blocks, in_series)}
    if structure.ends:
        links = [
            Link(structure.nodes[a], structure.nodes[b], label=name)
            for (a, b), name in zip(structure.ends, names, strict=True)
        ]
        plots["structure"] = Map(
            "The structure", structure.nodes, links, marked=structure.nodes[:2]
        )
    elif structure.tree:
        from reliopt.structure.drawing import tree_plot

        chances = dict(zip(structure.events, risks.tolist(), strict=True))
        chances |= zip(structure.other_events, system.others_down[:, 0].tolist(), strict=True)
        title = "The fault tree, the subsystems marked"
        plots["structure"] = tree_plot(structure.tree, chances, title, structure.events)
    elif not in_series:
        cuts = [
            Block(f"cut set {n}", [names[at] for at in cut][: 2 * _MOST_BOXES])
            for n, cut in enumerate(structure.cut_sets[:_MOST_BLOCKS], 1)
        ]
        plots["structure"] = Blocks("The structure", cuts)
    bars = {names[at]: float(risks[at]) for at in weakest[:_MOST_BARS]}
    return plots | {"risks": Bars("The least reliable subsystems", "unreliability", bars)}


def _block(subsystem: Subsystem, allocation: Allocation, risk: float, critical: bool) -> Block:
    """One subsystem as a block, with a box for each unit, or for each component if many."""
    counts = [
        (name, n)
        for name, n in zip(subsystem.components, allocation.counts[0].tolist(), strict=True)
        if n
    ]
    boxes = [name for name, count in counts for _ in range(count)]
    traits = [f"{subsystem.required} of {len(boxes)}"] if subsystem.required > 1 else []
    if allocation.cold[0]:
        traits.append("cold")
    if len(boxes) > _MOST_BOXES:
        boxes = [f"{count} x {name}" for name, count in counts]
    return Block(subsystem.name, boxes, ", ".join([*traits, f"risk {rough(risk)}"]), critical)
