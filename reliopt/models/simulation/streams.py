"""Common random numbers: every run has its own stream, and every event its own place in that.

`key_for` gives the key of a search's stage, `run_key` that of a run, and `event_key` that of one
draw. So two designs see the same delays, in whatever order their events occur.
"""

from reliopt._support.arrays import Floats2D
from reliopt._support.draws import scrambled
from reliopt._support.kernels import kernel, lean
from reliopt.models.lifetime.sampling import Laws, draw, event_key


@lean
def run_key(key: int, run: int) -> int:
    """The key of the run with this number."""
    return scrambled(key + run)


@kernel
def draw_first_delays(laws: Laws, key: int, first: int, draws: Floats2D) -> None:
    """Fill a row of `draws` for each run from `first` on, with the first delay of each event."""
    for run in range(len(draws)):
        stream = run_key(key, first + run)
        for event in range(draws.shape[1]):
            draws[run, event] = draw(laws, event, event_key(stream, event, 0))
