"""What a calculation may spend."""

import math
from dataclasses import dataclass, replace
from typing import Self

from reliopt._support import clock

_WORK_PER_SECOND = 6e7


@dataclass
class Budget:
    """Work is counted in states of a sweep, so a budget without a deadline is repeatable."""

    work: float = math.inf
    deadline: float = math.inf
    memory: float = 2**30
    threads: int = 1
    whole: "Budget | None" = None
    """The budget that this is a part of."""

    @property
    def exhausted(self) -> bool:
        return self.work <= 0 or clock.now() >= self.deadline

    @property
    def affordable(self) -> float:
        """About how much work is left, within the deadline too."""
        return min(self.work, (self.deadline - clock.now()) * _WORK_PER_SECOND)

    def spend(self, work: float) -> None:
        self.work -= work
        if self.whole:
            self.whole.spend(work)

    def part(self, share: float) -> Self:
        """A share of what is left."""
        now = clock.now()
        deadline = now + share * (self.deadline - now)
        return replace(self, work=share * self.work, deadline=deadline, whole=self)
