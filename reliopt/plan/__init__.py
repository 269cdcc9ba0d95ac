"""Maintenance plans: in which periods of a calendar to do each task."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.plan.problem import PlanProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["PlanProblem"]})

__all__ = ["PlanProblem"]
