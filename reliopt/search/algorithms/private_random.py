"""A seeded stream for libraries that draw from the global generators."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_States = tuple[Any, Any]
_GLOBAL_GENERATORS = threading.RLock()


class PrivateRandom:
    """DEAP and cma draw from the global generators. This lends those a seeded state a while."""

    def __init__(self, rng: np.random.Generator) -> None:
        seed = int(rng.integers(2**32))
        self._states: _States = (
            random.Random(seed).getstate(),
            np.random.RandomState(seed).get_state(),
        )

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Searches in other threads wait for their turn, so that each keeps its own stream."""
        with _GLOBAL_GENERATORS:
            users = _global_states()
            try:
                _set_global_states(self._states)
                yield
                self._states = _global_states()
            finally:
                _set_global_states(users)


def _global_states() -> _States:
    return random.getstate(), np.random.get_state()


def _set_global_states(states: _States) -> None:
    random.setstate(states[0])
    np.random.set_state(states[1])
