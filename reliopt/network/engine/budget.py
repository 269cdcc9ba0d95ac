"""What a calculation may spend."""

import math
from dataclasses import dataclass, replace
from typing import Self

from reliopt._support import clock

_WORK_PER_SECOND = 6e7
_SHORT_WORK = 5e7
_SAFETY = 8  # how many times the work that is expected must fit before the deadline


@dataclass
class Budget:
    """Work is counted in states of a sweep, so a budget without a deadline is repeatable."""

    work: float = math.inf
    deadline: float = math.inf
    memory: float = 2**30
    threads: int = 1
    whole: "Budget | None" = None
    """The budget that this is a part of."""
    is_followed: bool = True
    """Whether anyone acts on the bounds that come before the last."""

    @property
    def exhausted(self) -> bool:
        return self.work <= 0 or clock.now() >= self.deadline

    @property
    def affordable(self) -> float:
        """About how much work is left, within the deadline too."""
        return min(self.work, (self.deadline - clock.now()) * _WORK_PER_SECOND)

    def wants_early_bounds(self, work: float) -> bool:
        """Whether quick bounds should go before an exact method that expects this much work."""
        return self.is_followed or work > min(_SHORT_WORK, self.affordable / _SAFETY)

    def spend(self, work: float) -> None:
        self.work -= work
        if self.whole:
            self.whole.spend(work)

    def part(self, share: float) -> Self:
        """A share of what is left."""
        now = clock.now()
        deadline = now + share * (self.deadline - now)
        return replace(self, work=share * self.work, deadline=deadline, whole=self)
