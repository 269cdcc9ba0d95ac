"""The plots of a design: its blocks, its structure, and where its risk and its cost lie."""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import rough
from reliopt.core.plots import Bars, Block, Blocks, Chart, Link, Map, Plots, Series
from reliopt.core.result import Result
from reliopt.core.types import Record
from reliopt.redundancy.explanation import profiles
from reliopt.redundancy.periods import LongRun, Period, WholeLife, needs_a_joint_chain
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import LIFE_CYCLE_COST, MTTF, RUNNING_COST
from reliopt.redundancy.subsystem import Allocation, Subsystem
from reliopt.redundancy.system import System

_MOST_BLOCKS, _MOST_BOXES, _MOST_BARS = 30, 5, 15


def plant_plots(plant: Plant, period: Period, result: Result, design: Floats) -> Plots:
    """The blocks of a design, its structure unless that is series, and where its risk lies."""
    system, allocations = period.system, plant.decode(design[None])
    chances = profiles(period, allocations)
    if isinstance(period, WholeLife):
        at_the_mean = np.zeros(len(period.times))
        at_the_mean[np.abs(period.times - result.metrics[MTTF]).argmin()] = 1.0
        plots = _structure_plots(plant, system, allocations, chances[1] @ at_the_mean, at_the_mean)
        if needs_a_joint_chain(plant.subsystems, system):  # its curve is not that of the subsystems
            return plots
        works = system.probabilities(*chances)[0]
        curve = Series("", period.times[works > 1e-3], works[works > 1e-3])
        return plots | {"over_time": Chart("Reliability over time", "time", "reliability", [curve])}
    risks = chances[1] @ period.weights
    plots = _structure_plots(plant, system, allocations, risks, period.weights)
    if isinstance(period, LongRun):
        return plots | _long_run_plots(period, result, allocations)
    bars = {plant.subsystems[at].name: float(risks[at]) for at in _greatest(risks)[:_MOST_BARS]}
    return plots | {"risks": Bars("The least reliable subsystems", "unreliability", bars)}


def _greatest(values: Floats) -> Ints:
    return np.argsort(-values, kind="stable")


def _long_run_plots(period: LongRun, result: Result, held: Sequence[Allocation]) -> Plots:
    """The costs by part, the shares of the downtime, and the unavailability between tests."""
    plots: Plots = {}
    if costs := result.tables.get("costs"):
        metric = LIFE_CYCLE_COST if LIFE_CYCLE_COST in costs[0] else RUNNING_COST
        title = "Life-cycle cost by part" if metric == LIFE_CYCLE_COST else "Running cost by part"
        plots["costs"] = Bars(title, metric, {row["part"]: row[metric] for row in costs})  # type: ignore[misc]
    rows = result.tables["subsystems"]
    shares = 100 * np.array([row["downtime_share"] for row in rows], float)
    bars = {str(rows[at]["subsystem"]): float(shares[at]) for at in _greatest(shares)[:_MOST_BARS]}
    plots["downtime"] = Bars("Where the downtime comes from", "share of the downtime, %", bars)
    if len(outputs := result.tables.get("output", [])) > 1:
        plots["output"] = _output_bars(outputs)
    if period.timeline:
        shown = period.rebuilt(period.subsystems, period.timeline.for_drawing())
        times, down = shown.by_time(shown.profile(held)[1][0].real)
        series = [
            Series("at each time", times, down),
            Series("mean", (), result.metrics["unavailability"], "level"),
        ]
        if (most := _most_unavailability(result)) < 1:
            series.append(Series("limit on the mean", (), most, "level"))
        plots["over_time"] = Chart("Unavailability over time", "time", "unavailability", series)
    return plots


def _output_bars(rows: Sequence[Record]) -> Bars:
    """The likeliest outputs below the greatest, from the table `output`."""
    name = next(iter(rows[0]))
    greatest, *lower = rows
    chances = np.array([row["probability"] for row in lower], float)
    shown = sorted(_greatest(chances)[:_MOST_BARS])
    bars = {f"{lower[at][name]:g}": 100 * float(chances[at]) for at in shown}
    title = f"Time at each {name.replace('_', ' ')} below {greatest[name]:g}"
    return Bars(title, "share of the time, %", bars)


def _most_unavailability(result: Result) -> float:
    limits = result.goals.get("limits", {})
    least = limits.get("availability", {}).get("min") or 0.0
    return min(limits.get("unavailability", {}).get("max") or 1.0, 1 - least)


def _structure_plots(
    plant: Plant, system: System, allocations: Sequence[Allocation], risks: Floats, weights: Floats
) -> Plots:
    structure, in_series = system.structure, system.in_series
    held = list(zip(plant.subsystems, allocations, strict=True))
    weakest, names = _greatest(risks), [each.name for each in plant.subsystems]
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
        from reliopt.models.structure.drawing import tree_plot

        chances = dict(zip(structure.events, risks.tolist(), strict=True))
        chances |= zip(
            structure.other_events, (system.others_down.real @ weights).tolist(), strict=True
        )
        title = "The fault tree, the subsystems marked"
        plots["structure"] = tree_plot(structure.tree, chances, title, structure.events)
    elif not in_series:
        cuts = [
            Block(f"cut set {n}", [names[at] for at in cut][: 2 * _MOST_BOXES])
            for n, cut in enumerate(structure.cut_sets[:_MOST_BLOCKS], 1)
        ]
        plots["structure"] = Blocks("The structure", cuts)
    return plots


def _block(subsystem: Subsystem, allocation: Allocation, risk: float, critical: bool) -> Block:
    """One subsystem as a block, with a box for each unit, or for each component if many."""
    pairs = zip(subsystem.components, allocation.counts[0].tolist(), strict=True)
    counts = [(name, count) for name, count in pairs if count]
    boxes = [name for name, count in counts for _ in range(count)]
    traits = [f"{subsystem.required} of {len(boxes)}"] if subsystem.required > 1 else []
    if subsystem.demand is not None:
        traits = [f"demand {subsystem.demand:g}"]
    if allocation.cold[0]:
        traits.append(subsystem.standby)
    if len(boxes) > _MOST_BOXES:
        boxes = [f"{count} x {name}" for name, count in counts]
    return Block(subsystem.name, boxes, ", ".join([*traits, f"risk {rough(risk)}"]), critical)
