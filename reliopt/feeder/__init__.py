"""Distribution feeders: their supply indices, and where to put switches and protection."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.feeder.problem import FeederProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["FeederProblem"]})

__all__ = ["FeederProblem"]
