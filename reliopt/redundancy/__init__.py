"""Redundancy allocation: how many of which components each subsystem should have."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.redundancy.problem import RedundancyProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["RedundancyProblem"]})

__all__ = ["RedundancyProblem"]
