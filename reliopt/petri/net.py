"""A net as its author gave it, and as the arrays that the simulator reads."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, by_reference
from reliopt.models.lifetime.continuous import constant_rate
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.notation import Notation
from reliopt.models.lifetime.sampling import Laws, compile_laws, is_random
from reliopt.models.simulation.conditions import Condition, Conditions, compile_conditions
from reliopt.models.simulation.instants import residue_of
from reliopt.models.simulation.ragged import RaggedArray, pack

ALL = 1 << 60
"""Stands for unlimited servers, and for all the tokens that a reset arc takes."""

_RULE = np.dtype(
    (
        np.record,
        [
            *((name, np.int64) for name in ("rank", "servers", "queue", "component", "steps")),
            ("guard", np.int32),
            *((name, bool) for name in ("immediate", "resumes", "suspends", "random")),
            ("weight", float),
        ],
    ),
    align=True,
)


class Guard(NamedTuple):
    """A condition that must hold for a transition to be enabled or, if negated, must not."""

    condition: Condition
    is_negated: bool


class Transition(NamedTuple):
    """A transition as it was read.

    Arcs map the numbers of places to their weights. Text in place of a number names a variable.
    """

    name: str
    inputs: Mapping[int, int]
    outputs: Mapping[int, int]
    inhibitors: Mapping[int, int]
    resets: Sequence[int]
    delay: Distribution | Notation | None
    servers: int | str
    priority: int
    weight: float
    resumes: bool
    suspends: bool
    """Whether it resumes only the clocks whose input tokens have stayed."""
    guard: Guard | None

    @property
    def guard_parts(self) -> Sequence[tuple[int, int]]:
        """Each place that its guard reads, and the tokens that it asks about."""
        return self.guard.condition.parts if self.guard else ()


@by_reference
class Net(NamedTuple):
    """A net as arrays, in which places, transitions and conditions are known by their numbers."""

    tokens: Ints
    rules: Annotated[np.ndarray, _RULE]
    """A record for each transition. The highest `rank` fires first. `queue` is the place whose
    oldest token gives it its turn, or -1. `steps` counts the arcs and the parts of conditions that
    a firing may have to look at. `guard` is its number among the guards, or -1."""
    laws: Laws
    residues: Floats
    """What rounding left out of each listed delay. It is empty unless some clock can be paused:
    only the time left on such a clock is a difference, in which small errors can pile up."""
    tests: RaggedArray
    """For each transition: a place, and an input arc's weight or minus an inhibitor's."""
    effects: RaggedArray
    """For each transition: a place, the tokens that it takes, and those that it gives."""
    rivals: RaggedArray
    """For each transition: another that has a clock for each of the same tokens, and 1 if the two
    always start and stop their clocks together."""
    dependents: RaggedArray
    """For each place, the transitions that test it, by an arc or a guard."""
    conditions_of: RaggedArray
    """For each place, the conditions that read it."""
    queues: Ints
    """For each place, its row among the arrival times of tokens; -1 if none is needed."""
    conditions: Conditions
    guards: Conditions
    negated_guards: Flags
    fcfs: bool
    warm_up: float
    horizon: float


class Layout(NamedTuple):
    """Where each kind of observation starts in the row that a run yields."""

    token_times: int
    firings: int
    condition_times: int
    other_times: int
    """The time for which each condition does not hold."""
    arrivals: int
    reached: int
    size: int


def layout_of(places: int, transitions: int, conditions: int) -> Layout:
    """The layout for a net with this many places, transitions and conditions."""
    return Layout(*np.cumsum([0, places, transitions, *[conditions] * 4]).tolist())


class Terms(NamedTuple):
    """Reward `rewards[i]` gains `amounts[i]` times observation `observed[i]`."""

    rewards: Ints
    observed: Ints
    amounts: Floats
    only_arrivals: bool
    """Whether a run may end once every condition has held."""


def compile_net(
    places: int,
    transitions: Sequence[Transition],
    conditions: Sequence[Condition],
    fcfs: bool,
    period: tuple[float, float],
) -> Net:
    """Turn a net into arrays, except for its tokens, servers and delays.

    Those may be variables, so `with_values` adds them for each design. `period` is the end of the
    warm-up and the horizon.
    """
    tests = [[*t.inputs.items(), *((p, -n) for p, n in t.inhibitors.items())] for t in transitions]
    effects = [
        [
            (place, ALL if place in t.resets else t.inputs.get(place, 0), t.outputs.get(place, 0))
            for place in {*t.inputs, *t.outputs, *t.resets}
        ]
        for t in transitions
    ]
    first_inputs = [next(iter(t.inputs), -1) if fcfs else -1 for t in transitions]
    steps = np.ones(places, np.int64)
    for arcs in tests:
        steps[[place for place, _ in arcs]] += len(arcs)
    guards = [t.guard for t in transitions if t.guard]
    guard_conditions = [each.condition for each in guards]
    for each in (*conditions, *guard_conditions):
        steps[[place for place, _ in each.parts]] += each.steps
    rules = np.zeros(len(transitions), _RULE)
    rules["rank"] = [2 * t.priority + (t.delay is None) for t in transitions]
    rules["queue"] = first_inputs
    rules["weight"] = [t.weight for t in transitions]
    rules["steps"] = [1 + sum(steps[place] for place, _, _ in arcs) for arcs in effects]
    rules["immediate"] = [t.delay is None for t in transitions]
    rules["resumes"] = [t.resumes for t in transitions]
    rules["suspends"] = [t.suspends for t in transitions]
    rules["guard"] = -1
    rules["guard"][[t.guard is not None for t in transitions]] = range(len(guards))
    reads = [[*arcs, *t.guard_parts] for arcs, t in zip(tests, transitions, strict=True)]
    queues, queued = np.full(places, -1), sorted({*first_inputs} - {-1})
    queues[queued] = range(len(queued))
    return Net(
        tokens=np.zeros(places, np.int64),
        rules=rules,
        laws=compile_laws([]),
        residues=np.zeros(0),
        tests=pack(tests, 2),
        effects=pack(effects, 3),
        rivals=pack(_rivals(transitions), 2),
        dependents=_by_place(places, reads),
        conditions_of=_by_place(places, [each.parts for each in conditions]),
        queues=queues,
        conditions=compile_conditions(conditions),
        guards=compile_conditions(guard_conditions),
        negated_guards=np.array([each.is_negated for each in guards], bool),
        fcfs=fcfs,
        warm_up=period[0],
        horizon=period[1],
    )


def _rivals(transitions: Sequence[Transition]) -> list[list[tuple[int, int]]]:
    """For each transition, those whose clocks compete with its own for single tokens.

    When it takes a token, their clocks for that same token stop. Where all the clocks of a place
    are exponential, it makes no difference which one stops.
    """
    by_place: dict[int, list[int]] = {}
    for at, each in enumerate(transitions):
        if each.delay is not None and each.servers == ALL and list(each.inputs.values()) == [1]:
            by_place.setdefault(min(each.inputs), []).append(at)
    rivals: list[list[tuple[int, int]]] = [[] for _ in transitions]
    for place, group in by_place.items():
        if len(group) == 1 or all(is_markovian(transitions[at]) for at in group):
            continue
        takers = {at for at in group if place not in transitions[at].outputs}
        losers = [at for at in group if not transitions[at].resumes]
        for taker, loser in itertools.product(takers, losers):
            is_mutual = loser in takers and not transitions[taker].resumes
            in_step = is_mutual and _are_disabled_together(transitions[taker], transitions[loser])
            if taker != loser:
                rivals[taker].append((loser, int(in_step)))
    return rivals


def _are_disabled_together(one: Transition, other: Transition) -> bool:
    return one.inhibitors == other.inhibitors and not (one.guard or other.guard)


def _by_place(places: int, readers: Sequence[Sequence[tuple[int, int]]]) -> RaggedArray:
    """For each place, the transitions or conditions whose arcs name it."""
    lists: list[list[tuple[int]]] = [[] for _ in range(places)]
    for reader, arcs in enumerate(readers):
        for place in {place for place, _ in arcs}:
            lists[place].append((reader,))
    return pack(lists, 1)


def with_conditions(net: Net, conditions: Sequence[Condition]) -> Net:
    """The net with other conditions to observe."""
    readers = _by_place(len(net.tokens), [each.parts for each in conditions])
    return net._replace(conditions=compile_conditions(conditions), conditions_of=readers)


def with_counts(
    net: Net,
    tokens: Sequence[int | str],
    transitions: Sequence[Transition],
    values: Mapping[str, float],
) -> Net:
    """The net with the tokens and servers that these values of the variables give."""

    def count(given: int | str) -> int:
        return int(values[given]) if isinstance(given, str) else given

    rules = net.rules.copy()
    rules["servers"] = [count(each.servers) for each in transitions]
    return net._replace(tokens=np.array([count(each) for each in tokens], np.int64), rules=rules)


def with_values(
    net: Net,
    tokens: Sequence[int | str],
    transitions: Sequence[Transition],
    values: Mapping[str, float],
) -> Net:
    """Substitute a design's counts and delays into the net."""
    net = with_counts(net, tokens, transitions, values)
    rules = net.rules
    delays = [delay or Empirical((0.0,)) for delay in delays_with(transitions, values)]
    rules["random"] = [is_random(delay) for delay in delays]
    laws, residues = compile_laws(delays), np.zeros(0)
    if rules["resumes"].any():
        residues = np.concatenate([_residues(delay) for delay in delays])
    return net._replace(laws=laws, residues=residues)


def rate_of(delay: Distribution | None) -> float | None:
    """The rate of an exponential delay; None for any other."""
    return constant_rate(delay) if delay else None


def is_markovian(transition: Transition) -> bool:
    """Whether a transition is immediate or exponential, whatever the values of the variables."""
    if not isinstance(delay := transition.delay, Notation):
        return delay is None or rate_of(delay) is not None
    shaped = delay.family in ("weibull", "gamma") and delay.given.get("shape") == 1
    return delay.family == "exponential" or (shaped and not delay.given.get("location"))


def _residues(delay: Distribution) -> Floats:
    """What rounding left out of each value that `compile_laws` stores for a delay."""
    if isinstance(delay, Empirical):
        return np.array([residue_of(value) for value in delay.values])
    return np.zeros(len(compile_laws([delay]).values))


def delays_with(
    transitions: Sequence[Transition], values: Mapping[str, float]
) -> list[Distribution | None]:
    """The delay of each transition for these values of the variables; None if it is immediate."""
    delays = (each.delay for each in transitions)
    return [delay.resolve(values.get) if isinstance(delay, Notation) else delay for delay in delays]
