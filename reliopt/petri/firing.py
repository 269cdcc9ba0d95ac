"""One firing: its tokens move, and the transitions and conditions that read them are updated."""

from reliopt._support.arrays import Ints, as_bool, as_int
from reliopt._support.kernels import kernel, lean
from reliopt.models.lifetime.sampling import draw, event_key, listed_at
from reliopt.models.simulation.agenda import reschedule, set_ready
from reliopt.models.simulation.clocks import (
    add_clock,
    due_slot,
    matching_slot,
    pause_latest,
    remove_clock,
    stop_latest,
    take_paused,
)
from reliopt.models.simulation.conditions import SearchBuffers, probabilities
from reliopt.models.simulation.instants import add_times, after, end_of_instant
from reliopt.petri.net import ALL, Net
from reliopt.petri.state import OUT_OF_ROOM, State

_CLOCKS_PER_FIRING = 4  # starting or stopping this many takes as long as a firing


@lean
def fire(net: Net, state: State, transition: int) -> None:
    """Fire a transition now, and update all that reads the places which it changes."""
    start, effects = net.effects
    status, timed = state.status[0], not net.rules[transition].immediate
    if timed:
        _spend_clock(net, state, transition)
    counts = status.now > end_of_instant(net.warm_up) or net.warm_up == 0
    state.observed[state.layout.firings + transition] += counts
    for at in range(start[transition], start[transition + 1]):
        move_tokens(net, state, effects[at, 0], effects[at, 1], effects[at, 2])
    update_enabling(net, state, transition, timed)
    for at in range(start[transition], start[transition + 1]):
        place = effects[at, 0]
        if effects[at, 1] != effects[at, 2]:
            for each in range(net.dependents.start[place], net.dependents.start[place + 1]):
                if net.dependents.items[each, 0] != transition:
                    update_enabling(net, state, net.dependents.items[each, 0], as_bool(False))
            for each in range(net.conditions_of.start[place], net.conditions_of.start[place + 1]):
                update_condition(net, state, net.conditions_of.items[each, 0])


@lean
def _spend_clock(net: Net, state: State, transition: int) -> None:
    """Take away the clock that is due, and the clocks that its rivals have for the same token."""
    status, clocks = state.status[0], state.agenda.clocks
    slot = due_slot(clocks, transition, status.now)
    if status.at_this_instant == 0:
        lead = clocks.times[transition, slot, 0] - status.now
        status.residue = lead + clocks.times[transition, slot, 1]
    for at in range(net.rivals.start[transition], net.rivals.start[transition + 1]):
        rival, in_step = net.rivals.items[at, 0], net.rivals.items[at, 1]
        if clocks.running[rival]:
            own = slot if in_step else matching_slot(clocks, transition, slot, rival)
            status.steps -= 0 if in_step else own
            remove_clock(clocks, rival, own)
            reschedule(state.agenda, rival)
    remove_clock(clocks, transition, slot)


@lean
def move_tokens(net: Net, state: State, place: int, taken: int, given: int) -> None:
    """Take tokens from a place and give it others, noting their arrival if it is a queue."""
    now, tokens, room = state.status[0].now, state.marking[place], state.token_arrivals.shape[1]
    integrate(state, place)
    state.marking[place] = max(tokens - taken, 0) + given
    if net.queues[place] >= 0:
        if state.marking[place] > room:
            state.status[0].outcome = OUT_OF_ROOM
        for token in range(state.arrived[place], state.arrived[place] + min(given, room)):
            state.token_arrivals[net.queues[place], token & (room - 1)] = now
        state.arrived[place] += given
        state.status[0].steps -= min(given, room)


@lean
def _time_since_change(state: State, item: int) -> float:
    """The time since a place or a condition last changed, which from here on is now."""
    status, changed, span = state.status[0], state.changed, 0.0
    if status.now > end_of_instant(changed[item, 0]):
        span = (status.now - changed[item, 0]) + (status.residue - changed[item, 1])
        changed[item, 0], changed[item, 1] = status.now, status.residue
    return span


@lean
def integrate(state: State, place: int) -> None:
    """Add the tokens of a place to its observation, for each unit of time since it changed."""
    span = _time_since_change(state, place)
    if span != 0:
        state.observed[place] += state.marking[place] * span


@lean
def integrate_condition(net: Net, state: State, index: int) -> None:
    """Add the time since a condition last changed to the time that it held, or did not."""
    span = _time_since_change(state, len(net.tokens) + index)
    state.observed[state.layout.condition_times + index] += state.holding[index, 0] * span
    state.observed[state.layout.other_times + index] += state.holding[index, 1] * span


@kernel
def update_condition(net: Net, state: State, index: int) -> None:
    """Test a condition again, and record any change and the first time that it holds."""
    status, layout = state.status[0], state.layout
    holds, lacks = probabilities(net.conditions, index, state.marking, state.search)
    if holds == state.holding[index, 0] and lacks == state.holding[index, 1]:
        return
    integrate_condition(net, state, index)
    state.holding[index, 0], state.holding[index, 1] = holds, lacks
    if holds > 0 and not state.observed[layout.reached + index]:
        state.observed[layout.arrivals + index] = status.now
        state.observed[layout.reached + index] = 1.0
        status.unreached -= 1


@lean
def enabling_degree(net: Net, marking: Ints, transition: int) -> int:
    """How many firings the arcs allow at once, up to the transition's servers."""
    (start, tests), degree = net.tests, ALL
    for at in range(start[transition], start[transition + 1]):
        tokens, weight = marking[tests[at, 0]], tests[at, 1]
        if weight > 0:
            degree = min(degree, tokens if weight == 1 else tokens // weight)
        elif tokens >= -weight:
            return 0
    return int(min(degree, net.rules[transition].servers))


@kernel
def guard_allows(net: Net, marking: Ints, transition: int, search: SearchBuffers) -> bool:
    """Whether the guard of a transition, which must have one, lets it fire in a marking."""
    guard = as_int(net.rules[transition].guard)
    holds, _ = probabilities(net.guards, guard, marking, search)
    return bool((holds > 0) != net.negated_guards[guard])


@kernel
def _forget_unsupplied(net: Net, state: State, transition: int) -> None:
    """Take away the clocks, paused or running, for which a transition has no input tokens."""
    (start, tests), clocks, supplied = net.tests, state.agenda.clocks, ALL
    for at in range(start[transition], start[transition + 1]):
        if tests[at, 1] > 0:
            supplied = min(supplied, state.marking[tests[at, 0]] // tests[at, 1])
    clocks.waiting[transition] = min(clocks.waiting[transition], supplied)
    while clocks.running[transition] > supplied:
        stop_latest(clocks, transition)
        reschedule(state.agenda, transition)


@kernel
def update_enabling(net: Net, state: State, transition: int, fired: bool) -> None:
    """Start clocks, or stop the latest, until their number is the enabling degree.

    An immediate transition has no clocks, and is only marked as ready or not.
    """
    agenda, status, rule = state.agenda, state.status[0], net.rules[transition]
    degree, clocks = enabling_degree(net, state.marking, transition), agenda.clocks
    if rule.guard >= 0 and degree:
        degree *= guard_allows(net, state.marking, transition, state.guard_search)
    if rule.suspends:
        _forget_unsupplied(net, state, transition)
    if rule.immediate:
        set_ready(agenda, transition, degree > 0)
    elif degree > clocks.paused.shape[1]:
        status.outcome = OUT_OF_ROOM
    elif fired or degree != clocks.running[transition]:
        status.steps -= abs(degree - clocks.running[transition])
        status.work += abs(degree - clocks.running[transition]) // _CLOCKS_PER_FIRING
        while clocks.running[transition] > degree:
            if rule.resumes:
                pause_latest(clocks, transition, status.now, status.residue)
            else:
                stop_latest(clocks, transition)
        while clocks.running[transition] < degree:
            time, residue = _next_clock(net, state, transition)
            add_clock(clocks, transition, time, residue)
        reschedule(agenda, transition)


@lean
def _next_clock(net: Net, state: State, transition: int) -> tuple[float, float]:
    """When the clock that was paused last will end, or else one for the transition's next delay."""
    status, clocks = state.status[0], state.agenda.clocks
    if clocks.waiting[transition]:
        return take_paused(clocks, transition, status.now, status.residue)
    key = event_key(status.key, transition, state.drawn[transition])
    delay = draw(net.laws, transition, key)
    state.drawn[transition] += 1
    if not len(net.residues):
        return after(status.now, status.residue, delay)
    listed = listed_at(net.laws, transition, key)
    residue = net.residues[listed] if listed >= 0 else 0.0
    return add_times(status.now, status.residue + residue, delay)
