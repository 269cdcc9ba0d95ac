"""Maintenance policies: when to replace, overhaul or inspect, for one asset or a fleet."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.policies.metrics import Metric
    from reliopt.policies.policy import Policy
    from reliopt.policies.problem import PolicyProblem
else:
    __getattr__, __dir__ = lazy_names(
        __name__, {"metrics": ["Metric"], "policy": ["Policy"], "problem": ["PolicyProblem"]}
    )

__all__ = ["Metric", "Policy", "PolicyProblem"]
