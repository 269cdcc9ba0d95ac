"""What each kind of event does, and how the plant settles after one."""

import math

from reliopt._support.arrays import as_int
from reliopt._support.draws import uniform_at
from reliopt._support.kernels import inner, lean
from reliopt.models.lifetime.sampling import event_key
from reliopt.models.simulation.queues import NOBODY, join
from reliopt.models.simulation.tournament import set_due
from reliopt.plant.simulation.flow import route, update_capacity
from reliopt.plant.simulation.state import DELAYED, DUE, WHOLE, State
from reliopt.plant.simulation.units import idle_time, plan_unit, touch, update_age
from reliopt.plant.simulation.work import (
    deliver,
    end_delay,
    fail,
    finish_work,
    next_job,
    progress,
    renew,
    spend,
    take_opportunity,
    withdraw,
)

STREAMS_PER_MODE = 1 << 20
"""Each unit has one of a mode's random streams, and the mode's shocks have the last."""


@lean
def unit_event(state: State, unit: int) -> None:
    """Let a unit's next item reach an age, or the end of its delay or its work."""
    item = state.units[unit].next_item
    stage = state.items[item].stage
    touch(state, unit)
    if stage <= DUE:
        job = _reach_age(state, item)
    elif stage == DELAYED:
        end_delay(state, item)
        job = item
    else:
        finish_work(state, item)
        job = next_job(state, item)
    while job != NOBODY:
        progress(state, job)
        job = next_job(state, item) if stage > DELAYED else as_int(NOBODY)


@lean
def _reach_age(state: State, item: int) -> int:
    """Let an item fail, fall due or ripen. Returns it if it now asks for work, and else NOBODY.

    If its zone has been idle since the event was planned, it is not that old yet.
    """
    own = state.items[item]
    unit = state.units[own.unit]
    if idle_time(state, own.unit) > unit.zone_idle:
        return as_int(NOBODY)
    update_age(state, own.unit)
    unit.age = max(unit.age, unit.next_age)
    if own.fails_at <= unit.next_age:
        return fail(state, item)
    if own.ripe_at <= unit.next_age:
        own.ripe_at = math.inf
        zone = state.zones[state.subsystems[unit.subsystem].zone]
        join(state.links, zone.ripe_queue, len(state.items) + item)
        return as_int(NOBODY)
    own.due_at = math.inf
    own.stage = DUE
    return item


@lean
def delivery(state: State, part: int) -> None:
    """Let a part arrive, and go to the item that has waited for it."""
    item = deliver(state, part)
    if item != NOBODY:
        progress(state, item)


@inner
def plan_shock(state: State, event: int) -> None:
    """Draw the time of a mode's next common-cause shock."""
    status, own = state.status[0], state.events[event]
    key = event_key(status.key, (own.subject + 1) * STREAMS_PER_MODE - 1, own.count)
    own.count += 1
    wait = -math.log(uniform_at(key)) / state.modes[own.subject].shock_rate
    set_due(state.agenda, event, status.now + wait)


@inner
def shock(state: State, event: int, mode: int) -> None:
    """Fail a mode in every unit that is in service or on standby."""
    subsystem = state.subsystems[state.modes[mode].subsystem]
    for unit in range(subsystem.start, subsystem.stop):
        is_idle = not state.status[0].idle_ageing and state.zones[subsystem.zone].is_halted > 0
        if state.units[unit].is_out or is_idle:
            continue
        for item in range(state.units[unit].start, state.units[unit].stop):
            is_struck = state.items[item].mode == mode and state.items[item].stage <= DUE
            if is_struck and fail(state, item) != NOBODY:
                progress(state, item)
    plan_shock(state, event)


@inner
def turnaround(state: State, event: int, row: int) -> None:
    """Begin or end a turnaround. What it renews is new as it begins."""
    own, count = state.turnarounds[row], state.events[event].count
    begins = count % 2 == 0
    state.events[event].count += 1
    for at in range(own.subsystem_start, own.subsystem_stop):
        subsystem = state.subsystems[state.stopped[at]]
        subsystem.turnarounds += 1 if begins else -1
        subsystem.is_changed = True
        for unit in range(subsystem.start, subsystem.stop):
            touch(state, unit)
    start = own.every * (count // 2 + 1)
    set_due(state.agenda, event, start + (own.duration if begins else own.every))
    if not begins:
        return
    spend(state, own.cost)
    for at in range(own.item_start, own.item_stop):
        if state.items[state.renewed[at]].stage <= DUE:
            withdraw(state, state.renewed[at])
            renew(state, state.renewed[at])


@lean
def new_demand(state: State, event: int) -> None:
    """Go on to the next level of demand."""
    status, own = state.status[0], state.events[event]
    level = own.count % len(state.demand_levels)
    own.count += 1
    status.demand = state.demand_levels[level, 0]
    status.is_rerouted = True
    set_due(state.agenda, event, status.now + state.demand_levels[level, 1])


@lean
def settle(state: State) -> None:
    """Work out what follows from the units that were touched, until nothing more does."""
    status = state.status[0]
    while status.touched or status.is_rerouted:
        if not status.touched:
            route(state)
            continue
        status.touched -= 1
        unit = state.touched[status.touched]
        own = state.units[unit]
        subsystem = state.subsystems[own.subsystem]
        is_out = own.loss >= WHOLE or subsystem.turnarounds > 0
        if status.has_opportunities and is_out and not own.is_out:
            for item in range(own.start, own.stop):
                take_opportunity(state, item)
        own.is_out = is_out
        own.is_touched = False
        if subsystem.is_changed:
            update_capacity(state, own.subsystem)
        plan_unit(state, unit)
