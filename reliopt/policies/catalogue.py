"""The table of policies. Each is imported only when it is used."""

from importlib import import_module

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.words import keyword
from reliopt.policies.base import FleetPolicy

_POLICIES = {
    "age-replacement": "replacement.AgeReplacement",
    "block-replacement": "replacement.BlockReplacement",
    "minimal-repair": "replacement.MinimalRepair",
    "imperfect-maintenance": "imperfect.ImperfectMaintenance",
    "two-environments": "environments.TwoEnvironments",
    "warranty": "warranty.Warranty",
    "failure-finding": "failure_finding.FailureFinding",
    "on-condition": "on_condition.OnCondition",
    "best": "mixed.MixedPolicies",
    "standby-line": "standby_line.StandbyLine",
    "spares": "spares.Spares",
    "service-life": "service_life.ServiceLife",
    "condition-based": "monitoring.ConditionBased",
    "adaptive": "monitoring.Adaptive",
}


def policy_named(name: object) -> type[FleetPolicy]:
    """The class of a built-in policy, however its name is spelt."""
    name = keyword(name, _POLICIES)
    if not isinstance(name, str) or name not in _POLICIES:
        cause = "this key is missing" if name is None else f"there is no policy {quote(name)}"
        raise InputError(f"{cause}; {suggest(name, _POLICIES)}", key="policy")
    module, _, kind = _POLICIES[name].partition(".")
    policy: type[FleetPolicy] = getattr(import_module(f"reliopt.policies.models.{module}"), kind)
    return policy


def built_in_policies() -> list[type[FleetPolicy]]:
    """The class of every built-in policy. This imports them all, which is slow."""
    return [policy_named(name) for name in _POLICIES]
