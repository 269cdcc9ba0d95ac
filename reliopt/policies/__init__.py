"""Maintenance policies: when to replace, overhaul or inspect, for one asset or a fleet."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.policies.problem import PolicyProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["PolicyProblem"]})

__all__ = ["PolicyProblem"]
