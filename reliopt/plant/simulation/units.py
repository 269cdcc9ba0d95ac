"""How units age, which of them run, and when each has its next event."""

import math

from reliopt._support.arrays import as_int
from reliopt._support.kernels import inner, lean
from reliopt.models.simulation.queues import join
from reliopt.models.simulation.tournament import set_due
from reliopt.plant.simulation.state import DUE, NONE, WHOLE, State


@lean
def event_node(state: State, event: int) -> int:
    """The node by which an event, such as that of a unit, stands in a queue."""
    return 2 * len(state.items) + event


@lean
def idle_time(state: State, unit: int) -> float:
    """How long a unit's zone has been halted so far, if that stops it from ageing."""
    status = state.status[0]
    if status.idle_ageing:
        return 0.0
    zone = state.zones[state.subsystems[state.units[unit].subsystem].zone]
    return float(zone.idle + (status.now - zone.since if zone.is_halted else 0.0))


@lean
def update_age(state: State, unit: int) -> None:
    """Bring a unit's age up to now."""
    own = state.units[unit]
    running_time = state.status[0].now - idle_time(state, unit)
    own.age += own.pace * (running_time - own.mark)
    own.mark = running_time


@lean
def touch(state: State, unit: int) -> None:
    """Note that a unit must be planned anew before time goes on."""
    status = state.status[0]
    if not state.units[unit].is_touched:
        state.units[unit].is_touched = True
        state.touched[status.touched] = unit
        status.touched += 1


@lean
def set_loss(state: State, item: int, loss: int) -> None:
    """Change the share of its unit's capacity that an item takes away."""
    own = state.items[item]
    unit = state.units[own.unit]
    subsystem = state.subsystems[unit.subsystem]
    before = max(WHOLE - unit.loss, 0)
    unit.loss += loss - own.loss
    own.loss = loss
    after = max(WHOLE - unit.loss, 0)
    subsystem.share += after - before
    subsystem.down += (after == 0) - (before == 0)
    subsystem.is_changed = True
    touch(state, own.unit)


@inner
def assign_duty(state: State, subsystem: int) -> int:
    """Start or stop spares so that the duty is just met. Returns the share that then runs."""
    own = state.subsystems[subsystem]
    share = count = 0
    for unit in range(own.start, own.stop):
        if state.units[unit].loss >= WHOLE:
            state.units[unit].on_duty = False
        elif state.units[unit].on_duty:
            share += WHOLE - state.units[unit].loss
            count += 1
    for unit in range(own.start, own.stop):
        left = WHOLE - state.units[unit].loss
        is_short = share < own.duty or count < own.required
        if is_short and left > 0 and not state.units[unit].on_duty:
            state.units[unit].on_duty = True
            share += left
            count += 1
            touch(state, unit)
    for unit in range(own.stop - 1, own.start - 1, -1):
        left = WHOLE - state.units[unit].loss
        if state.units[unit].on_duty and share - left >= own.duty and count > own.required:
            state.units[unit].on_duty = False
            share -= left
            count -= 1
            touch(state, unit)
    return as_int(share)


@lean
def plan_unit(state: State, unit: int) -> None:
    """Set the pace at which a unit ages, and put its next event on the agenda.

    A unit whose zone is halted may not age. It is then parked until the zone runs again.
    """
    own, status = state.units[unit], state.status[0]
    subsystem = state.subsystems[own.subsystem]
    update_age(state, unit)
    own.pace = 0.0 if own.is_out else 1.0 if own.on_duty else subsystem.dormancy
    is_ageing = own.pace > 0
    if not status.idle_ageing:
        own.zone_idle = idle_time(state, unit)
        if is_ageing and state.zones[subsystem.zone].is_halted:
            join(state.links, state.zones[subsystem.zone].parked_queue, event_node(state, unit))
            is_ageing = False
    soonest = math.inf
    own.next_item = NONE
    for item in range(own.start, own.stop):
        each = state.items[item]
        age = min(each.fails_at, each.due_at, each.ripe_at)
        if each.stage > DUE:
            time = each.until
        elif age <= own.age:
            time = status.now
        else:
            time = status.now + (age - own.age) / own.pace if is_ageing else math.inf
        if time < soonest:
            soonest = time
            own.next_item = item
            own.next_age = age
    set_due(state.agenda, unit, soonest)
