"""One run of a plan, as `net.py` defines it, by a loop made for this model alone.

A scenario holds all that is random in a run, so a search can draw it once for all its plans. Units
ask for resources in two fixed orders, by their time of becoming unacceptable and by their planned
start, so each queue is a stretch of a sorted list.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Floats3D, Ints, Ints2D, by_reference
from reliopt._support.kernels import kernel, lean
from reliopt.models.simulation.conditions import (
    Condition,
    Conditions,
    SearchBuffers,
    compile_conditions,
    new_search_buffers,
    probabilities,
    stamp_path,
)
from reliopt.models.simulation.instants import after, elapsed, end_of_instant, in_order
from reliopt.schedule.fleet import Fleet

METRICS = ("cost", "possession", "unacceptable", "early", "deviation", "availability")
TRIGGER, UNACCEPTABLE, PLANNED, CORRECTIVE = range(4)

_MOST_TABULATED_UNITS = 16
_NODES_PER_UNIT = 8  # walking so many takes about as long as the rest of a unit's run
_SYSTEM = np.dtype(
    (
        np.record,
        [(name, float) for name in ("residue", "since", "since_residue", "downtime", "down")]
        + [(name, np.int64) for name in ("mask", "stamp", "working")],
    )
)


@by_reference
class FleetArrays(NamedTuple):
    """A fleet as the arrays that the loop reads. `supply` is the number of each resource."""

    costs: Floats2D
    needs: Ints2D
    supply: Ints
    structure: Conditions
    possession_cost: float
    horizon: float
    base_down: float
    """The probability that the system is down while no unit is."""
    coherent: bool
    """Whether it is sure that the failure of a unit never helps the system."""
    slowdown: int
    """How many times as long a run may take for the walks of a large diagram."""


@by_reference
class Scenarios(NamedTuple):
    """All that is random in some runs, drawn in advance."""

    times: Floats3D
    """For each run and unit: the ages of trigger and of unacceptability, and the two durations."""
    urgency: Ints2D
    """For each run, the units in the order that they become unacceptable."""


@by_reference
class Workspace(NamedTuple):
    """The working arrays of a run. After it, `begun` and `ended` time each unit's work."""

    begun: Floats
    ended: Floats
    residues: Floats
    """What rounding left out of each end. The system has the same for the time now."""
    down: Ints
    at_work: Ints
    free: Ints
    structure_table: Floats
    """For few units: the probability that the system is down with each set of them down, or -1 if
    that is not yet known."""
    on_path: Ints
    """For many units on a graph: those with the latest stamp form a path, which works unless the
    system is down."""
    search: SearchBuffers
    system: Annotated[np.ndarray, _SYSTEM]


def compile_model(fleet: Fleet) -> FleetArrays:
    """Turn a fleet into arrays."""
    parts = [(unit, 1) for unit in range(len(fleet.units))]
    supply = np.array(list(fleet.resources.values()), np.int64)
    condition = Condition(fleet.structure, parts, noun="unit")
    gates = fleet.structure.tree.gates.values() if fleet.structure.tree else ()
    walks_widely = len(parts) > _MOST_TABULATED_UNITS and condition.uncertain_events
    return FleetArrays(
        fleet.costs,
        fleet.needs,
        supply,
        compile_conditions([condition]),
        fleet.possession_cost,
        fleet.calendar.horizon,
        base_down=condition.probability_all_up(),
        coherent=not any(gate.connective in ("not", "xor") for gate in gates),
        slowdown=1 + condition.steps // _NODES_PER_UNIT if walks_widely else 1,
    )


def new_work(model: FleetArrays) -> Workspace:
    """A workspace for the runs of a model, which only one thread may use."""
    count = len(model.costs)
    begun, ended, residues = np.zeros((3, count))
    down, at_work, on_path = np.zeros((3, count), np.int64)
    structure_table = np.full(1 << count if count <= _MOST_TABULATED_UNITS else 0, -1.0)
    search, system = new_search_buffers(model.structure), np.zeros(1, _SYSTEM)
    free = model.supply.copy()
    return Workspace(
        begun, ended, residues, down, at_work, free, structure_table, on_path, search, system
    )


def scenarios_of(draws: Floats) -> Scenarios:
    """Make scenarios of draws that have a row for each run, and each unit's four times in turn."""
    times = np.ascontiguousarray(draws).reshape(len(draws), -1, 4)
    times[:, :, UNACCEPTABLE] += times[:, :, TRIGGER]
    return Scenarios(times, in_order(times[:, :, UNACCEPTABLE]))


@kernel
def run_all(
    model: FleetArrays,
    scenarios: Scenarios,
    work: Workspace,
    plan: Floats,
    order: Ints,
    runs: tuple[int, int],
    metrics: Floats2D,
    spans: Floats3D,
) -> None:
    """Fill some rows of `metrics`, and of `spans` with when work began and ended if it has any.

    `order` lists the units by their planned starts.
    """
    for run in range(runs[0], runs[1]):
        _run(model, scenarios, run, work, plan, order)
        unacceptable = early = deviation = 0.0
        for unit in range(len(plan)):
            begun, times = min(work.begun[unit], model.horizon), scenarios.times
            trigger = min(times[run, unit, TRIGGER], model.horizon)
            unacceptable += model.costs[unit, 0] * elapsed(times[run, unit, UNACCEPTABLE], begun)
            early += model.costs[unit, 1] * elapsed(begun, trigger)
            deviation += model.costs[unit, 2] * elapsed(
                min(plan[unit], begun), max(plan[unit], begun)
            )
            if len(spans):
                spans[run, unit, 0] = begun
                spans[run, unit, 1] = min(work.ended[unit], model.horizon)
        downtime = work.system[0].downtime
        metrics[run, 0] = model.possession_cost * downtime + unacceptable + early + deviation
        metrics[run, 1], metrics[run, 2] = model.possession_cost * downtime, unacceptable
        metrics[run, 3], metrics[run, 4] = early, deviation
        metrics[run, 5] = elapsed(downtime, model.horizon) / model.horizon


@lean
def _run(
    model: FleetArrays, scenarios: Scenarios, run: int, work: Workspace, plan: Floats, order: Ints
) -> None:
    """Simulate one scenario, and leave the times of work and the downtime in `work`.

    In the order of urgency, the units before `urgent` are unacceptable, and none before
    `first_urgent` still waits. In the order of planned starts, `due` and `first_due` say the same
    of the units that are due.
    """
    times, urgency, begun, count = scenarios.times, scenarios.urgency, work.begun, len(plan)
    _begin(model, work)
    urgent = due = first_urgent = first_due = 0
    system, next_end = work.system[0], math.inf
    while True:
        while urgent < count and begun[urgency[run, urgent]] < math.inf:
            urgent += 1
        while due < count and begun[order[due]] < math.inf:
            due += 1
        now = min(next_end, plan[order[due]] if due < count else math.inf)
        if urgent < count:
            now = min(now, times[run, urgency[run, urgent], UNACCEPTABLE])
        latest, system.residue = end_of_instant(now), 0.0
        if latest >= model.horizon:
            break
        if next_end <= latest:
            next_end = _finish(model, work, now)
        while urgent < count and times[run, urgency[run, urgent], UNACCEPTABLE] <= latest:
            if begun[urgency[run, urgent]] == math.inf:
                _set_down(model, work, urgency[run, urgent], 1, now)
            urgent += 1
        while due < count and plan[order[due]] <= latest:
            due += 1
        for at in range(first_urgent, urgent):
            unit = urgency[run, at]
            next_end = min(
                next_end, _try_to_start(model, work, unit, now, times[run, unit, CORRECTIVE])
            )
            first_urgent += at == first_urgent and begun[unit] < math.inf
        for at in range(first_due, due):
            unit = order[at]
            next_end = min(
                next_end, _try_to_start(model, work, unit, now, times[run, unit, PLANNED])
            )
            first_due += at == first_due and begun[unit] < math.inf
    system.downtime += system.down * (model.horizon - system.since - system.since_residue)


@lean
def _begin(model: FleetArrays, work: Workspace) -> None:
    """Reset the workspace to time 0, with all units up and all resources free."""
    system = work.system[0]
    system.since = system.since_residue = system.downtime = 0.0
    system.mask = system.working = 0
    system.down = model.base_down
    for unit in range(len(work.begun)):
        work.begun[unit] = work.ended[unit] = math.inf
        work.down[unit] = 0
    for resource in range(len(work.free)):
        work.free[resource] = model.supply[resource]


@lean
def _try_to_start(
    model: FleetArrays, work: Workspace, unit: int, now: float, duration: float
) -> float:
    """Begin a unit's work if it waits and its needs can be met. Return when that will end."""
    if work.begun[unit] < math.inf:
        return math.inf
    for resource in range(len(work.free)):
        if model.needs[unit, resource] > work.free[resource]:
            return math.inf
    end, residue = after(now, work.system[0].residue, duration)
    work.begun[unit], work.ended[unit], work.residues[unit] = now, end, residue
    lasts = end > end_of_instant(now)
    if work.down[unit] != lasts:
        _set_down(model, work, unit, int(lasts), now)
    if not lasts:
        return math.inf
    for resource in range(len(work.free)):
        work.free[resource] -= model.needs[unit, resource]
    work.at_work[work.system[0].working] = unit
    work.system[0].working += 1
    return end


@lean
def _finish(model: FleetArrays, work: Workspace, now: float) -> float:
    """End the work that is done, and return when the next will be."""
    system, next_end = work.system[0], math.inf
    for at in range(system.working - 1, -1, -1):
        unit = work.at_work[at]
        if work.ended[unit] > end_of_instant(now):
            next_end = min(next_end, work.ended[unit])
            continue
        system.residue = work.ended[unit] - now + work.residues[unit]
        system.working -= 1
        work.at_work[at] = work.at_work[system.working]
        for resource in range(len(work.free)):
            work.free[resource] += model.needs[unit, resource]
        _set_down(model, work, unit, 0, now)
    return next_end


@lean
def _set_down(model: FleetArrays, work: Workspace, unit: int, down: int, now: float) -> None:
    """Mark a unit as down (1) or up (0), and update the system's state and downtime."""
    system, tabulated = work.system[0], len(work.structure_table) > 0
    span = (now - system.since) + (system.residue - system.since_residue)
    system.downtime += system.down * span
    system.since, system.since_residue = now, system.residue
    work.down[unit] = down
    if tabulated:
        system.mask ^= 1 << unit
        if work.structure_table[system.mask] >= 0:
            system.down = work.structure_table[system.mask]
            return
    elif (model.coherent and down == system.down) or (down and work.on_path[unit] < system.stamp):
        return
    system.down = probabilities(model.structure, 0, work.down, work.search)[0]
    if tabulated:
        work.structure_table[system.mask] = system.down
    elif model.structure.is_graph[0] and not system.down:
        system.stamp += 1
        stamp_path(work.search, work.on_path, system.stamp)
