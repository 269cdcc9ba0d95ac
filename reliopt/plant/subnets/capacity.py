"""What units, subsystems and blocks can carry, as conditions on the marking."""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence

from reliopt.models.structure.flow import Block, parts_of
from reliopt.plant.subnets.draft import ALWAYS, Cuts, Draft, both
from reliopt.plant.subnets.units import Bank, refusal

Levels = dict[float, Cuts]
"""Each amount that something may carry, in rising order, and the condition that it carries no more.

That of the last amount always holds.
"""

_MOST_LEVELS = 300


class Capacities:
    """Works out the levels of a plant's blocks. Amounts above `peak` count as that."""

    def __init__(self, draft: Draft, banks: Sequence[Bank], peak: float) -> None:
        self._draft, self._banks, self._peak = draft, banks, peak
        self.halts: list[Cuts] = [[] for _ in banks]
        """For each subsystem, the condition that a block around it carries nothing."""

    def of(self, block: Block | int) -> Levels:
        """The levels of a block or of a subsystem. Each block is to be asked for once."""
        if isinstance(block, int):
            return self._of_subsystem(self._banks[block])
        members = [self.of(each) for each in block.members]
        if block.form == "series":
            levels = self._joined(min, members)
        elif block.form == "mesh":
            sums = (self._sum([members[at] for at in cut]) for cut in block.cuts)
            levels = self._joined(min, sums)
        else:
            levels = self._parallel(members, block.required)
        for subsystem in parts_of(block):
            self.halts[subsystem] += levels.get(0.0, [])
        return levels

    def _of_subsystem(self, bank: Bank) -> Levels:
        levels = self._of_units(bank, bank.units)
        if not bank.stopped:
            return levels
        return self._combined(min, levels, {0.0: bank.stopped, self._peak: ALWAYS})

    def falls_short(self, bank: Bank, units: Sequence[str]) -> Cuts:
        """The condition that those of some units which are on duty do not meet the duty."""
        levels = self._of_units(bank, units)
        return levels[max(each for each in levels if each < bank.duty or each == 0)]

    def _of_units(self, bank: Bank, units: Sequence[str]) -> Levels:
        return self._parallel([self._of_unit(bank, each) for each in units], bank.required)

    def _of_unit(self, bank: Bank, unit: str) -> Levels:
        losses = {0, bank.whole}  # planned work takes the whole unit
        for tokens in bank.losses.values():
            losses |= {min(each + tokens, bank.whole) for each in losses}
            if len(losses) > _MOST_LEVELS:
                raise refusal(f"over {_MOST_LEVELS} levels of output", bank.name)
        levels: Levels = {}
        for loss in sorted(losses, reverse=True):
            amount = bank.capacity * (bank.whole - loss) / bank.whole
            levels[amount] = [{f"{unit}: loss": loss}, *bank.waiting(unit)]
        return levels | {bank.capacity: ALWAYS}

    def _sum(self, members: Sequence[Levels]) -> Levels:
        return self._joined(lambda a, b: min(a + b, self._peak), [{0.0: ALWAYS}, *members])

    def _parallel(self, members: Sequence[Levels], required: int) -> Levels:
        """Members side by side, which carry nothing unless `required` of them carry something."""
        total = self._sum(members)
        if required == 1:
            return total
        works = (self._combined(lambda a, _: float(a > 0), e, {0.0: ALWAYS}) for e in members)
        working = self._joined(operator.add, [{0.0: ALWAYS}, *works])
        return self._combined(lambda a, count: a if count >= required else 0.0, total, working)

    def _joined(self, join: Callable[[float, float], float], members: Iterable[Levels]) -> Levels:
        return functools.reduce(functools.partial(self._combined, join), members)

    def _combined(
        self, join: Callable[[float, float], float], one: Levels, other: Levels
    ) -> Levels:
        """The levels of a function of two capacities, which never falls as either of them rises.

        It is at most some amount if both are within one of the largest pairs that give no more.
        """
        amounts = {a: {b: float(f"{join(a, b):.12g}") for b in other} for a in one}
        *lower, highest = sorted({each for row in amounts.values() for each in row.values()})
        if len(lower) > _MOST_LEVELS:
            raise refusal(f"over {_MOST_LEVELS} levels of output")
        levels: Levels = {}
        for level in lower:
            cuts: Cuts = []
            reached = -1.0
            for a in reversed(one):
                b = max((b for b, amount in amounts[a].items() if amount <= level), default=-1.0)
                if b > reached:
                    cuts += both(one[a], other[b])
                    reached = b
            levels[level] = self._draft.shortened(cuts)
        return levels | {highest: ALWAYS}
