"""What a search tells whoever is watching it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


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
    front : callable or None
        Called at once, it gives the metrics of each design on the front so far, or else of the one
        best design. It is None in the middle of a batch of designs, where the state depends on
        timing.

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
    front: Callable[[], list[Mapping[str, float]]] | None = field(
        default=None, repr=False, compare=False
    )
