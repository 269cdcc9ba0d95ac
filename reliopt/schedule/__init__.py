"""Maintenance schedules: when to renew each of many units that share crews."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.schedule.problem import ScheduleProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["ScheduleProblem"]})

__all__ = ["ScheduleProblem"]
