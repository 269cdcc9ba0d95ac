"""One problem from several, joined by sums and products of their metrics."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.combined.problem import CombinedProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["CombinedProblem"]})

__all__ = ["CombinedProblem"]
