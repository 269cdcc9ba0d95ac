"""Simulates any net with one compiled kernel.

A firing changes some places, and revisits only the transitions and the conditions that read those.
A run yields observations: the time integral of each place's tokens, the firings of each
transition, and when and how long each condition held. Rewards are sums of these.
"""

import math

from reliopt._support.arrays import Floats2D, as_bool, as_int
from reliopt._support.draws import uniform_at
from reliopt._support.kernels import kernel, lean
from reliopt.models.lifetime.sampling import event_key
from reliopt.models.simulation.agenda import clear_agenda, contenders, enlist, next_due
from reliopt.models.simulation.instants import end_of_instant
from reliopt.models.simulation.streams import run_key
from reliopt.petri.firing import (
    fire,
    integrate,
    integrate_condition,
    move_tokens,
    update_condition,
    update_enabling,
)
from reliopt.petri.net import Net, Terms
from reliopt.petri.state import (
    FINISHED,
    PAUSED,
    TOO_LONG,
    ZERO_TIME_LOOP,
    State,
    Tally,
)

MOST_AT_ONE_INSTANT, MOST_WORK = 1_000_000, 100_000_000


@kernel
def simulate(
    net: Net, terms: Terms, state: State, tally: Tally, key: int, first: int, rewards: Floats2D
) -> tuple[int, int]:
    """Add the rewards of each run to its row. Return how many runs ended, and their work.

    The outcome is left in the status. When its `steps` are used up, the run is paused, and the
    next call goes on with it. After a bad outcome, the state is as that run left it.
    """
    status, work = state.status[0], 0
    for run in range(len(rewards)):
        if status.outcome != PAUSED:
            status.key = run_key(key, first + run)
            _begin(net, state)
        _run(net, state, terms.only_arrivals, first + run == 0)
        if status.outcome != FINISHED:
            return run, work
        work += status.work
        _end(net, state, tally, first + run == 0)
        for term in range(len(terms.rewards)):
            rewards[run, terms.rewards[term]] += (
                terms.amounts[term] * state.observed[terms.observed[term]]
            )
    return len(rewards), work


@lean
def _run(net: Net, state: State, only_arrivals: bool, noting_ties: bool) -> None:
    """Fire transitions until the horizon, an error, or the end of this call's steps."""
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
            time = next_due(agenda)
            if time > end_of_instant(status.now):
                if time > end_of_instant(net.horizon):
                    break
                status.now, status.at_this_instant = min(time, net.horizon), 0
        count = contenders(agenda, status.now)
        status.last = _choose(net, state, count)
        if noting_ties and not net.fcfs:
            _note_ties(net, state, status.last, count)
        fire(net, state, status.last)
        status.firings += 1
        status.work += 1
        status.at_this_instant += 1
        status.steps -= count + net.rules[status.last].steps
        if status.at_this_instant > MOST_AT_ONE_INSTANT:
            status.outcome = ZERO_TIME_LOOP
        elif status.work > MOST_WORK:
            status.outcome = TOO_LONG


@lean
def _end(net: Net, state: State, tally: Tally, is_first: bool) -> None:
    """Count the time that is left up to the horizon, and add the run to the tally."""
    state.status[0].now, state.status[0].residue = net.horizon, 0.0
    for place in range(len(net.tokens)):
        integrate(state, place)
    for index in range(len(state.holding)):
        integrate_condition(net, state, index)
    for observation in range(len(state.observed)):
        value = state.observed[observation]
        if is_first:
            tally.first[observation] = value
        tally.sums[observation] += value - tally.first[observation]
        tally.squares[observation] += (value - tally.first[observation]) ** 2
        tally.least[observation] = min(tally.least[observation], value)
        tally.most[observation] = max(tally.most[observation], value)


@lean
def _begin(net: Net, state: State) -> None:
    """Reset the state to the initial marking at time 0, and start the clocks."""
    status, agenda = state.status[0], state.agenda
    status.now, status.residue, status.outcome = 0.0, 0.0, FINISHED
    status.firings = status.at_this_instant = status.work = 0
    status.steps -= len(state.observed) + len(net.tests.items) + len(net.conditions.groups.items)
    status.steps -= len(net.conditions.nodes)
    status.unreached = len(state.holding)
    for observation in range(len(state.observed)):
        arrival = state.layout.arrivals <= observation < state.layout.reached
        state.observed[observation] = net.horizon if arrival else 0.0
    for item in range(len(state.changed)):
        state.changed[item, 0], state.changed[item, 1] = net.warm_up, 0.0
    for place in range(len(net.tokens)):
        state.marking[place] = state.arrived[place] = 0
        move_tokens(net, state, place, as_int(0), net.tokens[place])
    clear_agenda(agenda)
    timed = as_int(0)
    for each in range(len(net.rules)):
        state.drawn[each] = 0
        if not net.rules[each].immediate:
            enlist(agenda, each, timed)
            timed += 1
    for each in range(len(net.rules)):
        update_enabling(net, state, each, as_bool(False))
    for index in range(len(state.holding)):
        state.holding[index, 0], state.holding[index, 1] = 0.0, 1.0
        update_condition(net, state, index)


@lean
def _choose(net: Net, state: State, count: int) -> int:
    """Choose which of the `count` contenders fires.

    It is one of the highest rank. Among those, a draw by weight decides, or under fcfs the oldest
    token.
    """
    status, ready = state.status[0], state.agenda.ready
    chosen: int = ready[0]
    total = net.rules[chosen].weight
    for at in range(1, count):
        rival = ready[at]
        lead = net.rules[rival].rank - net.rules[chosen].rank
        if lead > 0:
            chosen, total = rival, net.rules[rival].weight
        elif lead == 0 and net.fcfs:
            turn = _waiting_since(net, state, rival), rival
            if turn < (_waiting_since(net, state, chosen), chosen):
                chosen = rival
        elif lead == 0:
            total += net.rules[rival].weight
            chance = uniform_at(event_key(status.key, -1 - rival, status.firings))
            if chance * total < net.rules[rival].weight:
                chosen = rival
    return chosen


@lean
def _note_ties(net: Net, state: State, chosen: int, count: int) -> None:
    """Mark the transitions of a conflict that chance settled, where the order can matter."""
    rule = net.rules[chosen]
    for at in range(count):
        rival = state.agenda.ready[at]
        alike = net.rules[rival].rank == rule.rank and net.rules[rival].component == rule.component
        if alike and rival != chosen:
            state.tied[rival] = state.tied[chosen] = True


@lean
def _waiting_since(net: Net, state: State, transition: int) -> float:
    """When the oldest token in a transition's first input arrived."""
    place = net.rules[transition].queue
    if place < 0:
        return math.inf
    oldest = state.arrived[place] - state.marking[place]
    return float(
        state.token_arrivals[net.queues[place], oldest & (state.token_arrivals.shape[1] - 1)]
    )
