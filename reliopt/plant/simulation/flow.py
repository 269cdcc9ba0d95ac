"""What the plant can carry, what flows through it and its tanks, and which zones are halted."""

import math

from reliopt._support.arrays import as_int
from reliopt._support.kernels import inner, lean
from reliopt.models.simulation.instants import end_of_instant
from reliopt.models.simulation.queues import NOBODY, behind, first, leave
from reliopt.models.simulation.tournament import set_due
from reliopt.plant.simulation.state import LEAST, NONE, SUM, WHOLE, WORKS, State
from reliopt.plant.simulation.units import assign_duty, event_node, touch
from reliopt.plant.simulation.work import take_opportunity

_ROUNDING = 1e-9  # of the demand


@lean
def update_node(state: State, node: int) -> None:
    """Work out what a node can carry from its two inputs."""
    own = state.nodes[node]
    left, right = state.capacities[own.left], state.capacities[own.right]
    if own.operation == LEAST:
        state.capacities[node] = min(left, right)
    elif own.operation == SUM:
        state.capacities[node] = left + right
    elif own.operation == WORKS:
        state.capacities[node] = left > 0
    else:
        state.capacities[node] = left if right >= own.required else 0.0


@lean
def _watches_halts(state: State) -> bool:
    return bool(state.status[0].has_opportunities or not state.status[0].idle_ageing)


@lean
def capacity_of(state: State, subsystem: int) -> float:
    """What a subsystem can carry, once its spares have been started or stopped."""
    own = state.subsystems[subsystem]
    share = assign_duty(state, subsystem) if own.dormancy < 1 else own.share
    is_working = not own.turnarounds and own.stop - own.start - own.down >= own.required
    return float(own.capacity * (share / WHOLE)) if is_working else 0.0


@lean
def update_capacity(state: State, subsystem: int) -> None:
    """Work out what a subsystem can carry, and each node that depends on it."""
    own = state.subsystems[subsystem]
    own.is_changed = False
    capacity = capacity_of(state, subsystem)
    if capacity == state.capacities[subsystem]:
        return
    state.capacities[subsystem] = capacity
    for step in range(own.path_start, own.path_stop):
        update_node(state, state.paths[step])
    state.status[0].is_rerouted = True
    if _watches_halts(state):
        block_zones(state, own.zone)


@inner
def block_zones(state: State, zone: int) -> None:
    """Note which of the blocks around a zone, within its section, now carry nothing."""
    outermost = NONE
    while state.zones[zone].parent != NONE:
        own = state.zones[zone]
        if own.is_blocked != (state.capacities[own.node] == 0):
            own.is_blocked = not own.is_blocked
            outermost = zone
        zone = own.parent
    if outermost != NONE:
        _halt_zones(state, as_int(outermost))


@inner
def _halt_zones(state: State, outermost: int) -> None:
    """Halt or restart a zone and those within it."""
    now = state.status[0].now
    for zone in range(outermost, state.zones[outermost].stop):
        own = state.zones[zone]
        is_enclosed = own.parent != NONE and state.zones[own.parent].is_halted > 0
        if own.is_halted == (own.is_blocked > 0 or is_enclosed):
            continue
        own.is_halted = not own.is_halted
        if own.is_halted:
            own.since = now
            node = first(state.links, own.ripe_queue)
            while node != NOBODY:
                item = node - len(state.items)
                node = behind(state.links, own.ripe_queue, node)
                take_opportunity(state, item)
        else:
            own.idle += now - own.since
            while first(state.links, own.parked_queue) != NOBODY:
                node = first(state.links, own.parked_queue)
                leave(state.links, node)
                touch(state, node - event_node(state, as_int(0)))


@lean
def route(state: State) -> None:
    """Find the flow through each section.

    An empty tank passes on no more than it gets, and a full one takes no more than it gives.
    """
    status, sections = state.status[0], state.sections
    status.is_rerouted = False
    supply = math.inf
    for section in range(len(sections)):
        own = sections[section]
        own.supply = min(supply, state.capacities[own.node])
        supply = own.supply if own.level <= 0 else math.inf
    pull, soonest = status.demand, math.inf
    for section in range(len(sections) - 1, -1, -1):
        own = sections[section]
        pull = min(pull if own.level >= own.volume else math.inf, state.capacities[own.node])
        own.flow = min(own.supply, pull)
        own.limit_at = math.inf
        surplus = own.flow - sections[section + 1].flow if own.volume > 0 else 0.0
        if surplus:
            room = own.volume - own.level if surplus > 0 else -own.level
            own.limit_at = status.now + room / surplus
            soonest = min(soonest, own.limit_at)
        if _watches_halts(state) and state.zones[own.zone].is_blocked != (own.flow == 0):
            state.zones[own.zone].is_blocked = own.flow == 0
            _halt_zones(state, own.zone)
    if status.tank_event != NONE:
        set_due(state.agenda, status.tank_event, soonest)
    shortfall = status.demand - sections[len(sections) - 1].flow
    status.shortfall = shortfall if shortfall > _ROUNDING * status.demand else 0.0


@lean
def fill_tanks(state: State, until: float) -> None:
    """Let the tanks fill and drain up to a time."""
    span = until - state.status[0].now
    for section in range(len(state.sections) - 1):
        own = state.sections[section]
        surplus = own.flow - state.sections[section + 1].flow
        if end_of_instant(until) >= own.limit_at:
            own.level = own.volume if surplus > 0 else 0.0
        else:
            own.level = min(max(own.level + surplus * span, 0.0), own.volume)
