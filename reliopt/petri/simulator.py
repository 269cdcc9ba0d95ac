"""Simulates any net with one compiled kernel.

A firing changes some places, and revisits only the transitions and the conditions that read those.
A run yields observations: the time integral of each place's tokens, the firings of each
transition, and when and how long each condition held. Rewards are sums of these.
"""

import math

from reliopt._support.arrays import Floats, Ints
from reliopt._support.draws import scrambled, uniform_at
from reliopt._support.kernels import kernel, lean
from reliopt.lifetime.sampling import draw, event_key, listed_at
from reliopt.petri.agenda import contenders, reschedule, set_ready, spend_clock
from reliopt.petri.conditions import holds
from reliopt.petri.instants import add_times, after, end_of_instant
from reliopt.petri.net import ALL, Net, Terms
from reliopt.petri.state import CRAMPED, ENDLESS, FINISHED, PAUSED, STUCK, State, Tally

MOST_AT_ONE_INSTANT, MOST_WORK = 1_000_000, 100_000_000
_CLOCKS_PER_FIRING = 32  # that take as long to look through as a firing takes


@kernel
def simulate(
    net: Net, terms: Terms, state: State, tally: Tally, key: int, first: int, rewards: Floats
) -> tuple[int, int]:
    """Add the rewards of each run to its row. Return how many runs ended, and their work.

    The outcome is left in the status. When its `steps` are used up, the run is paused, and the
    next call goes on with it. After a bad outcome, the state is as that run left it.
    """
    status, work = state.status[0], 0
    for run in range(len(rewards)):
        if status.outcome != PAUSED:
            status.key = scrambled(key + first + run)
            _begin(net, state)
        _run(net, state, terms.only_arrivals, first + run == 0)
        if status.outcome != FINISHED:
            return run, work
        work += status.work
        _end(net, state, tally, first + run == 0)
        for term in range(len(terms.rewards)):
            rewards[run, terms.rewards[term]] += (
                terms.amounts[term] * state.seen[terms.observed[term]]
            )
    return len(rewards), work


@lean
def _run(net: Net, state: State, only_arrivals: bool, noting_ties: bool) -> None:
    status, agenda = state.status[0], state.agenda
    if status.outcome == PAUSED:
        status.outcome = FINISHED
    while status.outcome == FINISHED:
        if status.steps <= 0:
            status.outcome = PAUSED
            break
        if only_arrivals and status.unreached == 0:
            break
        if agenda.ready_count[0] == 0:
            time = agenda.due[agenda.heap[0]] if len(agenda.heap) else math.inf
            if time > end_of_instant(status.now):
                if time > end_of_instant(net.horizon):
                    break
                status.now, status.at_this_instant = min(time, net.horizon), 0
        count = contenders(agenda, status.now)
        status.last = _choose(net, state, count)
        if noting_ties and not net.in_turn:
            _note_ties(net, state, status.last, count)
        _fire(net, state, status.last)
        status.firings, status.work = status.firings + 1, status.work + 1
        status.at_this_instant += 1
        status.steps -= count + net.rules[status.last].steps
        if status.at_this_instant > MOST_AT_ONE_INSTANT or status.work > MOST_WORK:
            status.outcome = STUCK if status.at_this_instant > MOST_AT_ONE_INSTANT else ENDLESS


@lean
def _end(net: Net, state: State, tally: Tally, is_first: bool) -> None:
    """Count the time that is left up to the horizon, and add the run to the tally."""
    state.status[0].now, state.status[0].residue = net.horizon, 0.0
    for place in range(len(net.tokens)):
        _account(state, place, place, state.marking[place])
    for index in range(len(state.holding)):
        _account_condition(net, state, index)
    for figure in range(len(state.seen)):
        value = state.seen[figure]
        if is_first:
            tally.first[figure] = value
        tally.sums[figure] += value - tally.first[figure]
        tally.squares[figure] += (value - tally.first[figure]) ** 2
        tally.least[figure] = min(tally.least[figure], value)
        tally.most[figure] = max(tally.most[figure], value)


@lean
def _begin(net: Net, state: State) -> None:
    status, agenda, timed = state.status[0], state.agenda, 0
    status.now, status.residue, status.outcome = 0.0, 0.0, FINISHED
    status.firings = status.at_this_instant = status.work = 0
    status.steps -= len(state.seen) + len(net.tests.items) + len(net.conditions.groups.items)
    status.unreached, agenda.ready_count[0] = len(state.holding), 0
    for figure in range(len(state.seen)):
        arrival = state.at.arrivals <= figure < state.at.reached
        state.seen[figure] = net.horizon if arrival else 0.0
    for item in range(len(state.changed)):
        state.changed[item, 0], state.changed[item, 1] = net.warm_up, 0.0
    for place in range(len(net.tokens)):
        state.marking[place] = state.arrived[place] = 0
        _move(net, state, place, 0, net.tokens[place])
    for each in range(len(net.rules)):
        state.drawn[each] = agenda.running[each] = agenda.held[each] = 0
        agenda.due[each], agenda.slot[each] = math.inf, -1
        if not net.rules[each].immediate:
            agenda.heap[timed], agenda.slot[each], timed = each, timed, timed + 1
    for each in range(len(net.rules)):
        _revisit(net, state, each, False)
    for index in range(len(state.holding)):
        state.holding[index] = False
        _observe(net, state, index)


@lean
def _choose(net: Net, state: State, count: int) -> int:
    """Of those that could fire now, one of the highest rank: by weight, or whose turn it is."""
    status, ready = state.status[0], state.agenda.ready
    chosen: int = ready[0]
    total = net.rules[chosen].weight
    for at in range(1, count):
        rival, lead = ready[at], net.rules[ready[at]].rank - net.rules[chosen].rank
        if lead > 0:
            chosen, total = rival, net.rules[rival].weight
        elif lead == 0 and net.in_turn:
            if (_waiting_since(net, state, rival), rival) < (
                _waiting_since(net, state, chosen),
                chosen,
            ):
                chosen = rival
        elif lead == 0:
            total += net.rules[rival].weight
            chance = uniform_at(event_key(status.key, -1 - rival, status.firings))
            chosen = rival if chance * total < net.rules[rival].weight else chosen
    return chosen


@lean
def _note_ties(net: Net, state: State, chosen: int, count: int) -> None:
    rule = net.rules[chosen]
    for at in range(count):
        rival = state.agenda.ready[at]
        alike = net.rules[rival].rank == rule.rank and net.rules[rival].component == rule.component
        if alike and rival != chosen:
            state.tied[rival] = state.tied[chosen] = True


@lean
def _waiting_since(net: Net, state: State, transition: int) -> float:
    place = net.rules[transition].queue
    if place < 0:
        return math.inf
    oldest = state.arrived[place] - state.marking[place]
    return float(state.rings[net.queues[place], oldest & state.rings.shape[1] - 1])


@lean
def _fire(net: Net, state: State, transition: int) -> None:
    start, effects = net.effects
    status, timed = state.status[0], not net.rules[transition].immediate
    if timed:
        residue = spend_clock(state.agenda, transition, status.now)
        status.residue = status.residue if status.at_this_instant else residue
    counts = status.now > end_of_instant(net.warm_up) or net.warm_up == 0
    state.seen[state.at.firings + transition] += counts
    for at in range(start[transition], start[transition + 1]):
        _move(net, state, effects[at, 0], effects[at, 1], effects[at, 2])
    _revisit(net, state, transition, timed)
    for at in range(start[transition], start[transition + 1]):
        place = effects[at, 0]
        if effects[at, 1] != effects[at, 2]:
            for each in range(net.dependents.start[place], net.dependents.start[place + 1]):
                if net.dependents.items[each, 0] != transition:
                    _revisit(net, state, net.dependents.items[each, 0], False)
            for each in range(net.watchers.start[place], net.watchers.start[place + 1]):
                _observe(net, state, net.watchers.items[each, 0])


@lean
def _move(net: Net, state: State, place: int, taken: int, given: int) -> None:
    now, tokens, room = state.status[0].now, state.marking[place], state.rings.shape[1]
    _account(state, place, place, tokens)
    state.marking[place] = max(tokens - taken, 0) + given
    if net.queues[place] >= 0:
        if state.marking[place] > room:
            state.status[0].outcome = CRAMPED
        for token in range(state.arrived[place], state.arrived[place] + min(given, room)):
            state.rings[net.queues[place], token & room - 1] = now
        state.arrived[place] += given
        state.status[0].steps -= min(given, room)


@lean
def _account(state: State, item: int, figure: int, level: int) -> None:
    """Add `level` to a figure for each unit of time since the item last changed."""
    status, changed = state.status[0], state.changed
    if status.now > end_of_instant(changed[item, 0]):
        span = (status.now - changed[item, 0]) + (status.residue - changed[item, 1])
        state.seen[figure] += level * span
        changed[item, 0], changed[item, 1] = status.now, status.residue


@lean
def _account_condition(net: Net, state: State, index: int) -> None:
    start = state.at.condition_times if state.holding[index] else state.at.other_times
    _account(state, len(net.tokens) + index, start + index, 1)


@lean
def _observe(net: Net, state: State, index: int) -> None:
    status, at = state.status[0], state.at
    if holds(net.conditions, index, state.marking, state.search) == state.holding[index]:
        return
    _account_condition(net, state, index)
    state.holding[index] = not state.holding[index]
    if state.holding[index] and not state.seen[at.reached + index]:
        state.seen[at.arrivals + index], state.seen[at.reached + index] = status.now, 1.0
        status.unreached -= 1


@lean
def _degree(net: Net, marking: Ints, transition: int) -> int:
    """How many times over the transition is enabled."""
    (start, tests), degree = net.tests, ALL
    for at in range(start[transition], start[transition + 1]):
        tokens, weight = marking[tests[at, 0]], tests[at, 1]
        if weight > 0:
            degree = min(degree, tokens if weight == 1 else tokens // weight)
        elif tokens >= -weight:
            return 0
    return int(min(degree, net.rules[transition].servers))


@lean
def _revisit(net: Net, state: State, transition: int, fired: bool) -> None:
    """Start clocks, or stop the latest, until there is one for each time over it is enabled."""
    agenda, status, rule = state.agenda, state.status[0], net.rules[transition]
    degree, clocks = _degree(net, state.marking, transition), agenda.clocks
    if rule.immediate:
        set_ready(agenda, transition, degree > 0)
    elif degree > clocks.shape[1]:
        status.outcome = CRAMPED
    elif fired or degree != agenda.running[transition]:
        for at in range(degree, agenda.running[transition] if rule.resumes else 0):
            _shift_clock(state, transition, at, -status.now, -status.residue)
        for at in range(agenda.running[transition], degree):
            if at >= agenda.held[transition]:
                _start_clock(net, state, transition, at)
            else:
                _shift_clock(state, transition, at, status.now, status.residue)
        status.steps -= degree + agenda.held[transition]
        agenda.running[transition] = degree
        agenda.held[transition] = max(degree, agenda.held[transition] if rule.resumes else 0)
        status.work += degree // _CLOCKS_PER_FIRING
        reschedule(agenda, transition)


@lean
def _start_clock(net: Net, state: State, transition: int, at: int) -> None:
    status, agenda = state.status[0], state.agenda
    key = event_key(status.key, transition, state.drawn[transition])
    delay = draw(net.laws, transition, key)
    if len(net.residues):
        listed = listed_at(net.laws, transition, key)
        residues = status.residue + (net.residues[listed] if listed >= 0 else 0.0)
        clock = add_times(status.now, residues, delay)
    else:
        clock = after(status.now, status.residue, delay)
    agenda.clocks[transition, at], agenda.residues[transition, at] = clock
    state.drawn[transition] += 1


@lean
def _shift_clock(state: State, transition: int, at: int, time: float, residue: float) -> None:
    clocks, residues = state.agenda.clocks, state.agenda.residues
    clocks[transition, at], residues[transition, at] = add_times(
        time, residue + residues[transition, at], clocks[transition, at]
    )
