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
    "standby-line": "standby_line.StandbyLine",
    "spares": "spares.Spares",
    "service-life": "service_life.ServiceLife",
    "condition-based": "monitoring.ConditionBased",
    "adaptive": "monitoring.Adaptive",
}
TAKES_READINGS = ("condition-based", "adaptive", "service-life")


def policy_named(name: object) -> type[FleetPolicy]:
    name = keyword(name, _POLICIES)
    if not isinstance(name, str) or name not in _POLICIES:
        cause = "this key is missing" if name is None else f"there is no policy {quote(name)}"
        raise InputError(f"{cause}; {suggest(name, _POLICIES)}", key="policy")
    module, _, kind = _POLICIES[name].partition(".")
    policy: type[FleetPolicy] = getattr(import_module(f"reliopt.policies.models.{module}"), kind)
    return policy
