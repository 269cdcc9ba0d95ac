"""What a search tells whoever is watching it."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search, as `solve` hands it to its `progress` function.

    Parameters
    ----------
    evaluations : int
        The designs evaluated so far.
    seconds : float
        The time spent so far.
    fraction : float or None
        The share of the time or the evaluations that is spent; None if no limit was given.
    metrics : dict
        The metrics of the best design so far.
    feasible : bool
        Whether that design meets the limits.

    Examples
    --------
    >>> import reliopt
    >>> problem = reliopt.Problem(lambda n: {"y": n}, {"n": reliopt.Integer(1, 9)}, minimize="y")
    >>> seen = []
    >>> result = reliopt.solve(problem, progress=seen.append)
    >>> seen[-1].evaluations, seen[-1].metrics
    (9, {'y': 1})
    """

    evaluations: int
    seconds: float
    fraction: float | None
    metrics: Mapping[str, float]
    feasible: bool
