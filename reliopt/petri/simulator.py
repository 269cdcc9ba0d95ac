"""Simulates any net with one compiled kernel.

A firing changes some places, and revisits only the transitions and the conditions that read those.
A run yields observations: the time integral of each place's tokens, the firings of each
transition, and when and how long each condition held. Rewards are sums of these.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt.core.arrays import Flags, Floats, Ints
from reliopt.core.draws import scrambled, uniform_at
from reliopt.core.kernels import kernel, lean
from reliopt.lifetime.sampling import draw, event_key
from reliopt.petri.agenda import Agenda, contenders, new_agenda, reschedule, set_ready, spend_clock
from reliopt.petri.conditions import Search, holds, new_search
from reliopt.petri.net import ALL, Net, Observations, Terms

FINISHED, CRAMPED, STUCK, ENDLESS = range(4)
MOST_AT_ONE_INSTANT, MOST_WORK = 1_000_000, 100_000_000
_CLOCKS_PER_FIRING = 32  # that take as long to look through as a firing takes

_STATUS = np.dtype(
    [
        ("now", float),
        *((name, np.int64) for name in ("key", "outcome", "firings", "work", "last", "unreached")),
    ]
)


class State(NamedTuple):
    marking: Ints
    arrived: Ints
    """How many tokens each place has ever had. The latest have their times in a ring."""
    rings: Floats
    drawn: Ints
    holding: Flags
    changed: Floats
    """When each place, and then each condition, last changed; never before the warm-up ends."""
    seen: Floats
    at: Observations
    agenda: Agenda
    search: Search
    status: np.ndarray


def new_state(net: Net, at: Observations, room: int) -> State:
    """`room`, a power of 2, is the most clocks of a transition and the most tokens in a queue."""
    places, transitions, conditions = len(net.tokens), len(net.rules), len(net.conditions.is_graph)
    return State(
        np.zeros(places, np.int64),
        np.zeros(places, np.int64),
        np.empty((net.queues.max(initial=-1) + 1, room)),
        np.zeros(transitions, np.int64),
        np.zeros(conditions, bool),
        np.zeros(places + conditions),
        np.zeros(at.size),
        at,
        new_agenda(transitions, int((~net.rules["immediate"]).sum()), room),
        new_search(net.conditions),
        np.zeros(1, _STATUS),
    )


@kernel
def simulate(net: Net, terms: Terms, state: State, key: int, first: int, rewards: Floats) -> int:
    """Add the rewards of each run to its row. Return the work, and leave the outcome in the
    status; after a bad one, the state is as that run left it."""
    status, work = state.status[0], 0
    for run in range(len(rewards)):
        status.key = scrambled(key + first + run)
        _run(net, state, terms.only_arrivals)
        work += status.work
        if status.outcome != FINISHED:
            break
        for term in range(len(terms.rewards)):
            rewards[run, terms.rewards[term]] += (
                terms.amounts[term] * state.seen[terms.observed[term]]
            )
    return work


@lean
def _run(net: Net, state: State, only_arrivals: bool) -> None:
    status, agenda, at_this_instant = state.status[0], state.agenda, 0
    _begin(net, state)
    while status.outcome == FINISHED and not (only_arrivals and status.unreached == 0):
        if agenda.ready_count[0] == 0:
            time = agenda.due[agenda.heap[0]] if len(agenda.heap) else math.inf
            if time > net.horizon:
                break
            if time > status.now:
                status.now, at_this_instant = time, 0
        status.last = _choose(net, state)
        _fire(net, state, status.last)
        status.firings, at_this_instant = status.firings + 1, at_this_instant + 1
        status.work += 1
        if at_this_instant > MOST_AT_ONE_INSTANT or status.work > MOST_WORK:
            status.outcome = STUCK if at_this_instant > MOST_AT_ONE_INSTANT else ENDLESS
    for place in range(len(net.tokens)):
        _account(state, place, place, state.marking[place], net.horizon)
    for index in range(len(state.holding)):
        figure = state.at.condition_times + index
        _account(state, len(net.tokens) + index, figure, state.holding[index], net.horizon)


@lean
def _begin(net: Net, state: State) -> None:
    status, agenda, timed = state.status[0], state.agenda, 0
    status.now, status.outcome, status.firings, status.work = 0.0, FINISHED, 0, 0
    status.unreached, agenda.ready_count[0] = len(state.holding), 0
    for figure in range(len(state.seen)):
        arrival = state.at.arrivals <= figure < state.at.reached
        state.seen[figure] = net.horizon if arrival else 0.0
    for item in range(len(state.changed)):
        state.changed[item] = net.warm_up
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
def _choose(net: Net, state: State) -> int:
    """Of those that could fire now, one of the highest rank: by weight, or whose turn it is."""
    status, ready = state.status[0], state.agenda.ready
    count = contenders(state.agenda, status.now)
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
def _waiting_since(net: Net, state: State, transition: int) -> float:
    place = net.rules[transition].queue
    if place < 0:
        return math.inf
    oldest = state.arrived[place] - state.marking[place]
    return float(state.rings[net.queues[place], oldest & state.rings.shape[1] - 1])


@lean
def _fire(net: Net, state: State, transition: int) -> None:
    start, effects = net.effects
    timed = not net.rules[transition].immediate
    if timed:
        spend_clock(state.agenda, transition)
    counts = state.status[0].now > net.warm_up or net.warm_up == 0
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
    _account(state, place, place, tokens, now)
    state.marking[place] = max(tokens - taken, 0) + given
    if net.queues[place] >= 0:
        if state.marking[place] > room:
            state.status[0].outcome = CRAMPED
        for token in range(state.arrived[place], state.arrived[place] + min(given, room)):
            state.rings[net.queues[place], token & room - 1] = now
        state.arrived[place] += given


@lean
def _account(state: State, item: int, figure: int, level: int, now: float) -> None:
    if now > state.changed[item]:
        state.seen[figure] += level * (now - state.changed[item])
        state.changed[item] = now


@lean
def _observe(net: Net, state: State, index: int) -> None:
    status, at = state.status[0], state.at
    item, figure = len(net.tokens) + index, at.condition_times + index
    _account(state, item, figure, state.holding[index], status.now)
    state.holding[index] = holds(net.conditions, index, state.marking, state.search)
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
        for at in range(degree, agenda.running[transition]):
            clocks[transition, at] -= status.now
        for at in range(agenda.running[transition], degree):
            if at >= agenda.held[transition]:
                key = event_key(status.key, transition, state.drawn[transition])
                clocks[transition, at] = draw(net.laws, transition, key)
                state.drawn[transition] += 1
            clocks[transition, at] += status.now
        agenda.running[transition] = degree
        agenda.held[transition] = max(degree, agenda.held[transition] if rule.resumes else 0)
        status.work += degree // _CLOCKS_PER_FIRING
        reschedule(agenda, transition)
