"""Runs a plant from new to its horizon, and adds up what it delivers."""

import math

from reliopt._support.arrays import Floats2D, as_int
from reliopt._support.kernels import inner, kernel, lean
from reliopt.models.simulation.instants import elapsed, end_of_instant
from reliopt.models.simulation.queues import clear_queues
from reliopt.models.simulation.streams import run_key
from reliopt.models.simulation.tournament import clear_tournament, first_event, first_time, set_due
from reliopt.plant.simulation.events import (
    delivery,
    new_demand,
    plan_shock,
    settle,
    shock,
    turnaround,
    unit_event,
)
from reliopt.plant.simulation.flow import block_zones, capacity_of, fill_tanks, update_node
from reliopt.plant.simulation.losses import blame
from reliopt.plant.simulation.state import (
    DELIVERY,
    NEW_DEMAND,
    NEW_YEAR,
    SHOCK,
    TANK_LIMIT,
    TURNAROUND,
    UNCLAIMED,
    UNIT_EVENT,
    WHOLE,
    Ledger,
    State,
)
from reliopt.plant.simulation.units import touch
from reliopt.plant.simulation.work import draw_ahead, renew

OBSERVED = ("production_availability", "availability", "lost_production", "stops", "running_cost")
"""What a run gives. The running cost is the present value of maintenance and lost production."""

EVENTS_PER_CALL = 1_000_000


@kernel
def run_all(state: State, ledger: Ledger, key: int, first: int, observed: Floats2D) -> int:
    """Fill a row of `observed` for each run from `first` on. The ledger is kept if it has rows.

    Returns how many runs it finished. After `EVENTS_PER_CALL` it pauses, and the next call goes on
    with the run that was under way.
    """
    status = state.status[0]
    is_tracing = len(ledger.delivered) > 0
    pause_at = status.events + EVENTS_PER_CALL
    for run in range(len(observed)):
        if not status.is_paused:
            _reset(state, run_key(key, first + run))
            _reset_capacities(state, ledger)
        while True:
            status.is_paused = status.events >= pause_at
            if status.is_paused:
                return run
            settle(state)
            until = max(first_time(state.agenda), status.now)
            is_over = end_of_instant(until) >= status.horizon
            if is_over:
                until = status.horizon
            if is_tracing:
                _enter(state, ledger, run, until - status.now)
            _advance(state, until)
            if is_over:
                break
            _happen(state, first_event(state.agenda))
        observed[run, 0] = 1 - status.lost / status.demanded if status.lost else 1.0
        observed[run, 1] = 1 - status.short_time / status.horizon
        observed[run, 2] = status.lost
        observed[run, 3] = status.stops
        observed[run, 4] = status.spent
    return len(observed)


@lean
def _happen(state: State, event: int) -> None:
    """Let the event that is due take place."""
    status, own = state.status[0], state.events[event]
    status.events += 1
    if own.kind == UNIT_EVENT:
        unit_event(state, event)
    elif own.kind == DELIVERY:
        delivery(state, own.subject)
    elif own.kind == TANK_LIMIT:
        status.is_rerouted = True
    elif own.kind == NEW_DEMAND:
        new_demand(state, event)
    elif own.kind == SHOCK:
        shock(state, event, own.subject)
    elif own.kind == TURNAROUND:
        turnaround(state, event, own.subject)
    else:
        status.year += 1
        set_due(state.agenda, event, (status.year + 1) * status.year_length)


@lean
def _advance(state: State, until: float) -> None:
    """Let time pass while nothing happens."""
    status = state.status[0]
    span = until - status.now
    fill_tanks(state, until)
    status.demanded += status.demand * span
    if elapsed(status.now, until) > 0:
        is_stopped = status.shortfall > 0 and status.shortfall == status.demand
        status.stops += is_stopped and not status.was_stopped
        status.was_stopped = is_stopped
    if status.shortfall > 0:
        status.lost += status.shortfall * span
        status.short_time += span
        rate = status.discounting
        if rate:
            span = -math.exp(-rate * status.now) * math.expm1(-rate * span) / rate
        status.spent += status.production_value * status.shortfall * span
    status.now = until


@inner
def _enter(state: State, ledger: Ledger, run: int, span: float) -> None:
    """Enter in the ledger what is delivered and lost in the span of time to come."""
    status = state.status[0]
    year = min(status.year, ledger.delivered.shape[1] - 1)
    ledger.delivered[run, year] += (status.demand - status.shortfall) * span
    if status.shortfall > 0 and span > 0:
        blame(state, ledger, span)


@inner
def _reset(state: State, key: int) -> None:
    """Make everything new, and fill the shelves and tanks."""
    status = state.status[0]
    status.key = key
    status.touched = status.year = status.was_stopped = status.stops = 0
    status.now = status.demanded = status.lost = status.short_time = status.spent = 0.0
    status.demand = state.demand_levels[0, 0]
    status.is_rerouted = True
    clear_queues(state.links)
    for resource in state.resources:
        resource.free = resource.size
        resource.orders = resource.backorders = 0
    for spare in range(len(state.arrivals)):
        state.arrivals[spare] = 0.0
    for section in state.sections:
        section.level = section.volume
    for zone in state.zones:
        zone.is_blocked = zone.is_halted = False
        zone.idle = 0.0
    for subsystem in state.subsystems:
        subsystem.share = (subsystem.stop - subsystem.start) * WHOLE
        subsystem.down = subsystem.turnarounds = 0
    _reset_events(state)
    for unit in range(len(state.units)):
        own = state.units[unit]
        own.loss = own.is_out = own.is_touched = 0
        own.on_duty = True
        own.age = own.mark = own.pace = own.zone_idle = 0.0
        touch(state, unit)
    for item in range(len(state.items)):
        state.items[item].cycle = state.items[item].loss = 0
        state.items[item].spare = UNCLAIMED
        draw_ahead(state, item)
        renew(state, item)


@inner
def _reset_events(state: State) -> None:
    """Empty the agenda, and plan the first of each event that comes by itself."""
    clear_tournament(state.agenda)
    for event in range(len(state.units), len(state.events)):
        own = state.events[event]
        own.count = 0
        if own.kind == SHOCK:
            plan_shock(state, event)
        elif own.kind == TURNAROUND:
            set_due(state.agenda, event, state.turnarounds[own.subject].every)
        elif own.kind == NEW_DEMAND:
            new_demand(state, event)
        elif own.kind == NEW_YEAR:
            set_due(state.agenda, event, state.status[0].year_length)


@inner
def _reset_capacities(state: State, ledger: Ledger) -> None:
    """Work out what each node carries while all is sound."""
    for subsystem in range(len(state.subsystems)):
        state.capacities[subsystem] = capacity_of(state, as_int(subsystem))
    for node in range(len(state.subsystems) + 1, len(state.nodes)):
        update_node(state, node)
    for subsystem in state.subsystems:
        block_zones(state, subsystem.zone)
    for node in range(len(ledger.sound_capacities)):
        ledger.sound_capacities[node] = state.capacities[node]
