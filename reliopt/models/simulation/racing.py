"""A race between a trial design and the current one on the same runs, for compiled searches.

The runs are made in batches that double, and the trial is dropped once it trails by some standard
errors of the paired differences. `core.sampling.average` races a design against a cutoff instead.
"""

import math

from reliopt._support.kernels import lean

_FIRST_BATCH = 16
_STANDARD_ERRORS = 1.3


@lean
def end_of_batch(done: int, total: int) -> int:
    """How many of the `total` runs are done at the next comparison."""
    return min(total, max(_FIRST_BATCH, 2 * done))


@lean
def trails(gap: float, squares: float, done: int, total: int, allowance: float) -> bool:
    """Whether the trial's mean loss over all runs is likely to be over `allowance` too high.

    `gap` is the sum of its excess losses in the runs that are `done`, and `squares` the sum of
    their squares. The error has the correction for a finite population, so it ends at 0.
    """
    error = math.sqrt(max(squares - gap * gap / done, 0.0) * (1 - done / total))
    return gap - allowance * done > _STANDARD_ERRORS * error
