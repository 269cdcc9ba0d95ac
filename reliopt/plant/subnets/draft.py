"""A Petri net while it is being written."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any

from reliopt.models.lifetime.distribution import Distribution

Record = dict[str, Any]
Arcs = Mapping[str, int] | Sequence[str]
Cuts = list[dict[str, int]]
"""A condition that holds when all the places of one of its items have that many tokens."""

PLANT = "plant"
"""A place that always has one token."""
ALWAYS: Cuts = [{PLANT: 1}]

_MOST_CUTS = 6


class Step(IntEnum):
    """The order in which things happen at one instant, from the last to the first."""

    COUNT = -1
    CLOCK = 0
    DUTY = 1
    FLAG = 2
    RELEASE = 3
    PLANNED_WORK = 4
    REPAIR = 5
    PROCEED = 6
    ISSUE = 7
    CLAIM = 8
    STRIKE = 9
    AGE = 10
    """Modes that reach an age together all do so before one of them stops their unit."""
    END = 11


class Draft:
    """The rows of a net. A place exists once an arc names it, and starts empty unless marked."""

    def __init__(self) -> None:
        self.tokens: dict[str, int] = {PLANT: 1}
        self.transitions: list[Record] = []
        self.lines: dict[tuple[str, float], list[str]] = {}
        """For each resource and priority, the places in which items wait their turn for it."""
        self._flags: dict[str, Cuts] = {}

    def add(
        self,
        name: str,
        inputs: Arcs = (),
        outputs: Arcs = (),
        *,
        delay: Distribution | float | None = None,
        step: Step = Step.CLOCK,
        urgency: float = 0.0,
        when: Cuts | None = None,
        unless: Cuts | None = None,
        resets: Iterable[str] = (),
        **columns: Any,
    ) -> None:
        """Add a transition, whose guard is either `when` or `unless`.

        Of those in one `step`, the one of the highest `urgency` fires first.
        """
        row = {"transition": name, "inputs": _weights(inputs), "outputs": _weights(outputs)}
        guard = any_of(when) if when else {"unless": any_of(unless)} if unless else None
        more = {"delay": delay, "guard": guard, "resets": [*resets], "priority": (step, urgency)}
        self.transitions.append(row | more | {"inhibitors": {}} | columns)
        for places in (inputs, outputs, resets, *(when or unless or ())):
            for place in places:
                self.tokens.setdefault(place, 0)

    def shortened(self, cuts: Cuts) -> Cuts:
        """The condition itself if it is short, and else a flag: a place marked while it holds."""
        if len(cuts) <= _MOST_CUTS:
            return cuts
        if repr(cuts) not in self._flags:
            flag = f"flag {len(self._flags) + 1}"
            self.follow(flag, cuts, Step.FLAG)
            self._flags[repr(cuts)] = [{flag: 1}]
        return self._flags[repr(cuts)]

    def follow(self, place: str, cuts: Cuts, step: Step) -> None:
        """Keep a place marked while a condition holds."""
        self.add(f"{place}: begin", (), [place], step=step, when=cuts, inhibitors={place: 1})
        self.add(f"{place}: end", [place], step=step, unless=cuts)

    def put_turns_in_marking(self) -> None:
        """Serve each line in the order of arrival by places alone, as a Markov chain needs.

        An item that arrives is marked as behind each other one, and no other as behind it. It is
        served once it is behind none that waits.
        """
        for line in self.lines.values():
            for own in line:
                others = [each for each in line if each != own]
                behind = {f"{own}, behind {each}": each for each in others}
                self.tokens |= dict.fromkeys(behind, 0)
                for row in self.transitions:
                    if own in row["outputs"]:
                        row["outputs"] |= dict.fromkeys(behind, 1)
                        row["resets"] += [f"{each}, behind {own}" for each in others]
                    if own in row["inputs"] and others:
                        row["resets"] += behind
                        row["guard"] = {"unless": {"any": [*map(list, behind.items())]}}

    def rows(self, breaks_ties: bool) -> list[Record]:
        """The table of transitions. With `breaks_ties`, no two immediate ones share a priority."""
        ranks = [
            (*row["priority"], -at if breaks_ties and row["delay"] is None else 0)
            for at, row in enumerate(self.transitions)
        ]
        priorities = {rank: at for at, rank in enumerate(sorted(set(ranks)))}
        return [
            {column: cell for column, cell in row.items() if cell not in (None, {}, [])}
            | {"priority": priorities[rank]}
            for row, rank in zip(self.transitions, ranks, strict=True)
        ]


def any_of(cuts: Cuts) -> Record:
    """A condition in the notation of nets."""
    return {"any": cuts}


def both(one: Cuts, other: Cuts) -> Cuts:
    """The condition that two conditions hold."""
    if ALWAYS in (one, other):
        return other if one == ALWAYS else one
    return [
        {place: max(first.get(place, 0), second.get(place, 0)) for place in first | second}
        for first in one
        for second in other
    ]


def _weights(arcs: Arcs) -> dict[str, int]:
    weights = arcs if isinstance(arcs, Mapping) else dict.fromkeys(arcs, 1)
    return {place: weight for place, weight in weights.items() if weight}
