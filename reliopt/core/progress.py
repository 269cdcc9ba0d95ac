"""What a search tells whoever is watching it."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search. `metrics` and `feasible` describe the best design so far."""

    evaluations: int
    seconds: float
    fraction: float | None
    """How much of the time or the evaluations is spent; None if no limit was given."""
    metrics: Mapping[str, float]
    feasible: bool
