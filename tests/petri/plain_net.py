"""A plain simulator of nets, written from the manual. It follows every outcome of a conflict.

Times are whole numbers of ticks, so its arithmetic is exact.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from plain_structures import has_gates, probability_down


class TooLarge(Exception):
    pass


class Moment(NamedTuple):
    now: int
    tokens: tuple  # for each place, the times at which its tokens came
    clocks: tuple  # for each transition, when its running clocks are due
    paused: tuple
    drawn: tuple
    seen: tuple  # for each part of a reward


def holds(condition, marking):
    """Whether a condition holds; for a tree with other events, the probability that it does."""
    if isinstance(condition, str):
        return marking[condition] > 0
    if isinstance(condition, list):
        return all(marking[place] > 0 for place in condition)
    if has_gates(condition):
        return probability_down(condition, {place for place in marking if marking[place]})
    if "cut_sets" in condition:
        return any(holds(cut, marking) for cut in condition["cut_sets"])
    if "links" not in condition:
        return all(marking[place] >= least for place, least in condition.items())
    reached = {condition["source"]}
    for _ in condition["links"]:
        for place, ends in condition["links"].items():
            if not marking[place] and reached & set(ends):
                reached |= set(ends)
    return condition["sink"] not in reached


class PlainNet:
    """`parts` are pairs such as ("tokens", place) or ("ever", condition). `delay(t, n)` gives the
    ticks of the nth clock of transition t."""

    def __init__(self, places, transitions, parts, warm_up, horizon, conflicts, delay):
        self.places, self.transitions, self.parts = places, transitions, parts
        self.warm_up, self.horizon, self.conflicts, self.delay = warm_up, horizon, conflicts, delay

    def outcomes(self, most_steps):
        """The probability of each way in which the parts can turn out."""
        nothing = ((),) * len(self.transitions)
        tokens = tuple((0,) * count for count in self.places.values())
        seen = tuple(None if kind == "until" else 0 for kind, _ in self.parts)
        start = Moment(0, tokens, nothing, nothing, (0,) * len(nothing), seen)
        pending, ends = {self.settle(start): 1.0}, defaultdict(float)
        while pending:
            most_steps -= len(pending)
            if most_steps < 0:
                raise TooLarge
            following = defaultdict(float)
            for moment, chance in pending.items():
                if not self.contenders(moment):
                    due = min((min(each) for each in moment.clocks if each), default=math.inf)
                    moment = self.wait(moment, min(due, self.horizon))
                    if due > self.horizon:
                        ends[tuple(self.horizon if v is None else v for v in moment.seen)] += chance
                        continue
                for at, share in self.choices(moment):
                    following[self.settle(self.fire(moment, at))] += chance * share
            pending = following
        return ends

    def marking(self, moment):
        return dict(zip(self.places, map(len, moment.tokens), strict=True))

    def degree(self, transition, marking):
        if any(marking[place] >= n for place, n in transition["inhibitors"].items()):
            return 0
        sets = [marking[place] // n for place, n in transition["inputs"].items()]
        return min([*sets, transition.get("servers", math.inf if sets else 1)])

    def contenders(self, moment):
        marking = self.marking(moment)
        return [
            at
            for at, each in enumerate(self.transitions)
            if (moment.now in moment.clocks[at] if "delay" in each else self.degree(each, marking))
        ]

    def choices(self, moment):
        def rank(at):
            return self.transitions[at]["priority"], "delay" not in self.transitions[at]

        def turn(at):
            first = next(iter(self.transitions[at]["inputs"]), None)
            return moment.tokens[list(self.places).index(first)][0] if first else math.inf

        contenders = self.contenders(moment)
        best = [at for at in contenders if rank(at) == max(map(rank, contenders))]
        if self.conflicts == "fcfs":
            return [(min(best, key=turn), 1.0)]
        weights = {at: self.transitions[at].get("weight", 1) for at in best}
        return [(at, weight / sum(weights.values())) for at, weight in weights.items()]

    def wait(self, moment, until):
        marking, seen = self.marking(moment), list(moment.seen)
        span = max(until, self.warm_up) - max(moment.now, self.warm_up)
        for at, (kind, what) in enumerate(self.parts):
            if kind == "tokens":
                seen[at] += span * marking[what]
            elif kind in ("when", "unless"):
                chance = holds(what, marking)
                seen[at] += span * (chance if kind == "when" else 1 - chance)
        return moment._replace(now=until, seen=tuple(seen))

    def fire(self, moment, at):
        fired, tokens, clocks = self.transitions[at], [], list(moment.clocks)
        for place, queue in zip(self.places, moment.tokens, strict=True):
            left = () if place in fired["resets"] else queue[fired["inputs"].get(place, 0) :]
            tokens.append(left + (moment.now,) * fired["outputs"].get(place, 0))
        if sum(map(len, tokens)) > 200:
            raise TooLarge
        if "delay" in fired:
            spent = clocks[at].index(moment.now)
            clocks[at] = clocks[at][:spent] + clocks[at][spent + 1 :]
            for other in self.rivals(at):
                clocks[other] = clocks[other][:spent] + clocks[other][spent + 1 :]
        counts = moment.now > self.warm_up or self.warm_up == 0
        seen = tuple(
            value + counts if part == ("firings", fired["transition"]) else value
            for part, value in zip(self.parts, moment.seen, strict=True)
        )
        return moment._replace(tokens=tuple(tokens), clocks=tuple(clocks), seen=seen)

    def rivals(self, at):
        """The transitions that lose their clock for the very token that this one takes."""
        fired = self.transitions[at]
        group = {
            other: each
            for other, each in enumerate(self.transitions)
            if "delay" in each and "servers" not in each and each["inputs"] == fired["inputs"]
        }
        if at not in group or list(fired["inputs"].values()) != [1]:
            return []
        if fired["inputs"].keys() & fired["outputs"].keys():
            return []
        if all(each["delay"][0] == "exponential" for each in group.values()):
            return []
        return [
            other for other, each in group.items() if other != at and each["memory"] != "resume"
        ]

    def settle(self, moment):
        """Start and stop clocks to suit the marking, and note the conditions that hold."""
        marking, seen, drawn = self.marking(moment), list(moment.seen), list(moment.drawn)
        clocks, paused = list(moment.clocks), list(moment.paused)
        for at, each in enumerate(self.transitions):
            degree = self.degree(each, marking) if "delay" in each else 0
            if each.get("memory") == "resume":
                paused[at] = tuple(due - moment.now for due in clocks[at][degree:]) + paused[at]
            clocks[at] = clocks[at][:degree]
            while len(clocks[at]) < degree:
                if paused[at]:
                    left, paused[at] = paused[at][0], paused[at][1:]
                else:
                    left, drawn[at] = self.delay(at, drawn[at]), drawn[at] + 1
                clocks[at] += (moment.now + left,)
        for at, (kind, what) in enumerate(self.parts):
            if kind == "ever" and holds(what, marking):
                seen[at] = 1
            elif kind == "until" and seen[at] is None and holds(what, marking):
                seen[at] = moment.now
        return Moment(moment.now, moment.tokens, *map(tuple, (clocks, paused, drawn, seen)))
