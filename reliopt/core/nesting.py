"""Notices when a user's function runs one of our simulations, and varies their random numbers.

Such a function passes on a sampled value as a plain number. Its error is found by calling it again
with every seed inside it shifted.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from reliopt._support.listeners import Listeners


@dataclass(eq=False)
class Nesting:
    """One call of a user's function."""

    shift: tuple[int, ...]
    """What is mixed into each seed. If it is empty, the seeds stay as they were given."""
    has_simulated: bool = False


_calls = Listeners[Nesting]()
_in_any_thread: list[Nesting] = []
"""The open calls of every thread, for a simulation that a function runs in a thread of its own."""


@contextmanager
def watching_simulations(*shift: int) -> Iterator[Nesting]:
    """Note whether a simulation runs meanwhile, and shift its seed."""
    with _calls.listening(Nesting(shift)) as call:
        _in_any_thread.append(call)
        try:
            yield call
        finally:
            _in_any_thread.remove(call)


def simulation_seed(seed: int) -> int:
    """The seed that a simulation is to use. Everything that samples a result calls this."""
    calls = _calls.open or tuple(_in_any_thread)
    for call in calls:
        call.has_simulated = True
    shifts = [number for call in calls for number in call.shift]
    return int(np.random.SeedSequence([seed, *shifts]).generate_state(1)[0]) if shifts else seed
