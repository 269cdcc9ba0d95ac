"""What a calculation may spend."""

import math
from dataclasses import dataclass

from reliopt.core import clock


@dataclass
class Budget:
    """Work is counted in states of a sweep, so a budget without a deadline is repeatable."""

    work: float = math.inf
    deadline: float = math.inf
    memory: float = 2**30
    threads: int = 1

    @property
    def exhausted(self) -> bool:
        return self.work <= 0 or clock.now() >= self.deadline
