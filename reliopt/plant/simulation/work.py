"""Failures and planned work: the way of an item through its delay, its part and its crew."""

import math

from reliopt._support.arrays import as_int
from reliopt._support.kernels import inner, lean
from reliopt.models.lifetime.sampling import draw, event_key
from reliopt.models.simulation.heaps import push, remove_earliest, replace_earliest
from reliopt.models.simulation.instants import end_of_instant
from reliopt.models.simulation.queues import NOBODY, behind, first, join, leave
from reliopt.models.simulation.tournament import set_due
from reliopt.plant.simulation.state import (
    AWAITED,
    AWAITING_CREW,
    AWAITING_PART,
    DELAYED,
    DUE,
    HELD,
    IN_PLANNED_WORK,
    IN_REPAIR,
    NONE,
    SOUND,
    UNCLAIMED,
    WHOLE,
    State,
)
from reliopt.plant.simulation.units import set_loss, touch, update_age

_DELAY, _WORK, _NEXT_LIFE = 1, 2, 3
_DRAWS_PER_CYCLE = 3


@lean
def _drawn(state: State, item: int, law: int, purpose: int) -> float:
    """A draw for an item's present cycle, which is the same in every design."""
    own = state.items[item]
    key = event_key(state.status[0].key, own.stream, _DRAWS_PER_CYCLE * own.cycle + purpose)
    return draw(state.laws, law, key)


@lean
def draw_ahead(state: State, item: int) -> None:
    """Draw an item's next life and its next repair.

    Nothing waits for these yet, so the processor works them out beside the events that follow.
    """
    own = state.items[item]
    mode = state.modes[own.mode]
    own.next_life = mode.stretch * _drawn(state, item, mode.life, _NEXT_LIFE)
    own.repair_time = _drawn(state, item, mode.repair, _WORK)


@lean
def spend(state: State, cost: float) -> None:
    """Add the present value of a cost that is paid now."""
    status = state.status[0]
    if cost:
        status.spent += cost * math.exp(-status.discounting * status.now)


@lean
def renew(state: State, item: int) -> None:
    """Make an item as new."""
    own = state.items[item]
    mode = state.modes[own.mode]
    update_age(state, own.unit)
    age = state.units[own.unit].age
    own.cycle += 1
    own.stage = SOUND
    own.fails_at = age + own.next_life
    own.due_at = age + mode.replacement_age
    own.ripe_at = age + mode.opportunity_age
    touch(state, own.unit)
    draw_ahead(state, item)


@lean
def withdraw(state: State, item: int) -> None:
    """Take a running item out of the queues for planned work. It goes on waiting for its part."""
    own = state.items[item]
    if own.stage == DUE and own.spare != AWAITED:
        leave(state.links, item)
    if state.status[0].has_opportunities:
        leave(state.links, len(state.items) + item)


@lean
def fail(state: State, item: int) -> int:
    """Let an item fail. Returns it if it has no delay to wait for, and else NOBODY."""
    own = state.items[item]
    mode = state.modes[own.mode]
    withdraw(state, item)
    mode.failures += 1
    spend(state, mode.corrective_cost)
    set_loss(state, item, mode.loss)
    if mode.delay == NONE:
        end_delay(state, item)
        return item
    own.stage = DELAYED
    own.until = state.status[0].now + _drawn(state, item, mode.delay, _DELAY)
    return as_int(NOBODY)


@lean
def end_delay(state: State, item: int) -> None:
    """Let a failed item begin to wait for its part."""
    own = state.items[item]
    own.stage = AWAITING_PART
    own.until = math.inf
    own.since = state.status[0].now
    touch(state, own.unit)


@lean
def _is_in_stock(state: State, part: int) -> bool:
    """Whether one of a part has arrived that nobody waits for."""
    own = state.resources[part]
    if own.backorders or not own.size:
        return False
    return bool(state.arrivals[own.heap] <= end_of_instant(state.status[0].now))


@lean
def _claim_part(state: State, item: int) -> None:
    """Take an item's part from the shelf or queue for it, and order another."""
    own, status = state.items[item], state.status[0]
    mode = state.modes[own.mode]
    part = state.resources[mode.part]
    key = event_key(status.key, -1 - mode.part, part.orders)
    arrival = status.now + draw(state.laws, part.lead_time, key)
    part.orders += 1
    part.claims += 1
    if _is_in_stock(state, mode.part):
        replace_earliest(state.arrivals, part.heap, part.size, arrival)
        own.spare = HELD
    else:
        push(state.arrivals, part.heap, part.size + part.backorders, arrival)
        set_due(state.agenda, part.delivery, state.arrivals[part.heap])
        part.backorders += 1
        part.misses += 1
        own.spare = AWAITED
        join(state.links, mode.part_queue, item)


@lean
def _first_in_line(state: State, resource: int) -> int:
    """The most urgent item that waits for a resource, or NOBODY."""
    for queue in range(state.resources[resource].start, state.resources[resource].stop):
        item = first(state.links, queue)
        if item != NOBODY:
            return item
    return as_int(NOBODY)


@lean
def deliver(state: State, resource: int) -> int:
    """Give a part that arrives to the most urgent item. Returns it if it can go on, or NOBODY."""
    part = state.resources[resource]
    remove_earliest(state.arrivals, part.heap, part.size + part.backorders)
    part.backorders -= 1
    set_due(state.agenda, part.delivery, state.arrivals[part.heap] if part.backorders else math.inf)
    item = _first_in_line(state, resource)
    leave(state.links, item)
    own = state.items[item]
    own.spare = HELD
    if own.stage == AWAITING_PART:
        part.waited += state.status[0].now - own.since
    return item if own.stage in (DUE, AWAITING_PART) else as_int(NOBODY)


@lean
def _others_are_up(state: State, item: int) -> bool:
    """Whether no other unit of an item's subsystem is down."""
    unit = state.units[state.items[item].unit]
    return bool(state.subsystems[unit.subsystem].down == (unit.loss >= WHOLE))


@lean
def progress(state: State, item: int) -> None:
    """Take an item that has failed or is due as far towards its work as it can get now."""
    own = state.items[item]
    mode = state.modes[own.mode]
    if mode.part != NONE:
        if own.spare == UNCLAIMED:
            _claim_part(state, item)
        if own.spare == AWAITED:
            return
    if own.stage == DUE and not _others_are_up(state, item):
        join(state.links, state.subsystems[mode.subsystem].planned_queue, item)
    elif mode.crew == NONE or state.resources[mode.crew].free:
        _start_work(state, item)
    elif own.stage == DUE:
        join(state.links, state.resources[mode.crew].stop - 1, item)
    else:
        own.stage = AWAITING_CREW
        own.since = state.status[0].now
        join(state.links, mode.crew_queue, item)


@lean
def _start_work(state: State, item: int) -> None:
    """Begin the repair or the planned work of an item that has its part, and a crew at hand."""
    own, status = state.items[item], state.status[0]
    mode = state.modes[own.mode]
    is_planned = own.stage <= DUE
    leave(state.links, item)
    if is_planned:
        withdraw(state, item)
        mode.renewals += 1
        spend(state, mode.preventive_cost)
        set_loss(state, item, as_int(WHOLE))
    duration = _drawn(state, item, mode.planned_work, _WORK) if is_planned else own.repair_time
    if mode.crew != NONE:
        crew = state.resources[mode.crew]
        crew.free -= 1
        crew.claims += 1
        crew.busy += min(duration, status.horizon - status.now)
        if own.stage == AWAITING_CREW:
            crew.misses += 1
            crew.waited += status.now - own.since
    own.stage = IN_PLANNED_WORK if is_planned else IN_REPAIR
    own.spare = UNCLAIMED
    own.until = status.now + duration
    touch(state, own.unit)


@lean
def finish_work(state: State, item: int) -> None:
    """End the work on an item, and free its crew."""
    crew = state.modes[state.items[item].mode].crew
    if crew != NONE:
        state.resources[crew].free += 1
    set_loss(state, item, as_int(0))
    renew(state, item)


@lean
def next_job(state: State, finished: int) -> int:
    """An item that waited for the crew or the subsystem of a finished one, or NOBODY."""
    mode = state.modes[state.items[finished].mode]
    if mode.crew != NONE and state.resources[mode.crew].free:
        item = _first_in_line(state, mode.crew)
        if item != NOBODY:
            return item
    subsystem = state.subsystems[mode.subsystem]
    if subsystem.down > 1:
        return as_int(NOBODY)
    item = first(state.links, subsystem.planned_queue)
    while item != NOBODY and not _others_are_up(state, item):
        item = behind(state.links, subsystem.planned_queue, item)
    return item


@inner
def take_opportunity(state: State, item: int) -> None:
    """Begin the planned work of an item if it is ripe, and its part and crew are at hand."""
    own = state.items[item]
    mode = state.modes[own.mode]
    is_ripe = own.stage <= DUE and own.ripe_at == math.inf and mode.opportunity_age < math.inf
    if not is_ripe or (mode.crew != NONE and not state.resources[mode.crew].free):
        return
    if mode.part != NONE and own.spare != HELD:
        if not _is_in_stock(state, mode.part):
            return
        _claim_part(state, item)
    _start_work(state, item)
