"""Lists the minimal cut sets of gates from the bottom up, as far as that is quick.

A cut set of a literal is a set of literals of variables that implies it. So the cut sets of a
gate's negation are the gate's path sets.
"""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support import clock
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.construction import Budget
from reliopt.models.structure.logic import Vote

Family = list[frozenset[int]]

_MOST_SETS = 100_000  # of one gate
_MOST_COMPARISONS = 5_000_000  # to minimise one family
_BYTES_PER_SET, _BYTES_PER_MEMBER = 300, 60


class Listing:
    """The `families` of minimal cut sets, for each literal whose sets fit in a budget.

    The literals of variables that are `dropped` are taken to hold, and so are in no set.
    """

    def __init__(self, gates: Mapping[int, Vote], dropped: set[int]) -> None:
        self._gates, self._dropped = gates, dropped
        self._deadline = self._most_memory = 0.0
        self.families: dict[int, Family] = {}
        self.memory = 0
        """About how many bytes the families take."""

    def add(self, top: int, budget: Budget) -> None:
        """List the sets of a literal, and of all those under it."""
        self._deadline = budget.deadline
        self._most_memory = self.memory + budget.memory
        wanted = {top}
        for number in sorted(self._gates, reverse=True):
            for literal in wanted & {2 * number, 2 * number + 1}:
                wanted.update(self.condition(literal).inputs)
        for literal in sorted(wanted.difference(self.families)):
            if literal >> 1 not in self._gates:
                self.families[literal] = [frozenset({literal} - self._dropped)]
                continue
            k, inputs = self.condition(literal)
            if all(each in self.families for each in inputs):
                with contextlib.suppress(TooLarge):
                    family = self._at_least(k, [self.families[each] for each in inputs])
                    self.memory += _bytes(len(family), max(map(len, family)))
                    self.families[literal] = family

    def condition(self, literal: int) -> Vote:
        """The literal of a gate as a vote: for a negated one, on the negated inputs."""
        k, inputs = gate = self._gates[literal >> 1]
        return Vote(len(inputs) - k + 1, tuple(e ^ 1 for e in inputs)) if literal & 1 else gate

    def _at_least(self, k: int, inputs: Sequence[Family]) -> Family:
        if k == 1:
            self._check(sum(map(len, inputs)), 0)
            return self._minimal([each for family in inputs for each in family])
        enough: list[Family] = [[frozenset()], *([] for _ in range(k))]  # so many inputs so far
        held = np.zeros(k + 1)  # the bytes of each of those
        for done, family in enumerate(inputs):
            for count in range(min(k, done + 1), max(0, k - len(inputs) + done), -1):
                fewer = enough[count - 1]
                longest = max(map(len, fewer)) + max(map(len, family))
                self._check(len(enough[count]) + len(fewer) * len(family), longest, held.sum())
                joined = [one | other for one in fewer for other in family]
                enough[count] = self._minimal(enough[count] + joined)
                held[count] = _bytes(len(enough[count]), longest)
            if done >= len(inputs) - k:
                enough[k - len(inputs) + done] = []  # too few inputs are left to need it
                held[k - len(inputs) + done] = 0
        return enough[k]

    def _minimal(self, sets: Family) -> Family:
        """The sets that hold no other. Each that is kept is filed under its rarest member."""
        sets = sorted(dict.fromkeys(sets), key=len)
        if not sets[0]:
            return sets[:1]
        uses = Counter(member for each in sets for member in each)
        filed: dict[int, Family] = defaultdict(list)
        kept: Family = []
        comparisons = done = 0
        for each in sets:
            while done < len(kept) and len(kept[done]) < len(each):
                filed[min(kept[done], key=uses.__getitem__)].append(kept[done])
                done += 1
            smaller = [other for member in each for other in filed.get(member, ())]
            comparisons += len(smaller)
            if comparisons > _MOST_COMPARISONS:
                raise TooLarge
            if not any(map(each.issuperset, smaller)):
                kept.append(each)
        return kept

    def _check(self, sets: int, longest: int, held: float = 0) -> None:
        """TooLarge unless there is time, and room for so many sets beside the bytes `held`."""
        has_room = self.memory + held + _bytes(sets, longest) <= self._most_memory
        if sets > _MOST_SETS or not has_room or clock.now() > self._deadline:
            raise TooLarge


def _bytes(sets: int, longest: int) -> int:
    return sets * (_BYTES_PER_SET + _BYTES_PER_MEMBER * longest)
