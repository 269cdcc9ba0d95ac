"""Reads the arguments of a problem: its policy, the keys that this takes, and its assets."""

from collections.abc import Mapping, Sequence

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.types import TableLike
from reliopt.files.inputs.declaration import Input
from reliopt.files.reading.keys import key_names
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Table
from reliopt.policies.base import FleetPolicy
from reliopt.policies.catalogue import policy_named
from reliopt.policies.custom.declarations import check_class, declared_inputs
from reliopt.policies.declarations import (
    BEST,
    FORECAST_KEYS,
    INPUTS,
    LIFE,
    REPAIR,
    STRATEGIES,
)
from reliopt.policies.due import ages, histories
from reliopt.policies.policy import Policy


def policy_class(policy: object) -> type[Policy] | type[FleetPolicy]:
    """The class that the argument `policy` stands for."""
    if isinstance(policy, type) and issubclass(policy, Policy):
        check_class(policy)
        return policy
    if isinstance(policy, Policy):
        cause = f"give the class {type(policy).__name__} itself, and its inputs as arguments"
        raise InputError(cause, key="policy")
    if isinstance(policy, type):
        cause = f"the class {quote(policy.__name__)} must inherit from reliopt.policies.Policy"
        raise InputError(cause, key="policy")
    return policy_named(policy)


def own_inputs(
    policy: type[Policy] | type[FleetPolicy], given: Mapping[str, object]
) -> list[Input]:
    """The inputs that a policy takes, with the ages of the assets if it says what is due."""
    if issubclass(policy, Policy):
        own = declared_inputs(policy)
    else:
        own = [INPUTS[name] for name in policy.inputs]
        if policy.says_what_is_due:
            return own + ages.columns(given)
    of_ages = [key for key in ages.KEYS if key in given and key not in policy.inputs]
    ages.refuse_ages(of_ages, policy.name)
    return own


def check_keys(
    given: Mapping[str, object], declared: Sequence[Input], policy: str, others: Sequence[str]
) -> None:
    """Refuse a key that is neither the name of one of a policy's inputs nor another heading.

    `others` are the further keys of a problem, which the error may suggest.
    """
    names = [each.name for each in declared]
    for key in given:
        if key not in names and key not in key_names(declared):
            fix = suggest(key, [*names, *sorted(others)])
            raise InputError(f"{policy} has no such input; {fix}", key=key)


def read_assets(reading: Reading, assets: TableLike | None, forecast: dict[str, object]) -> Table:
    """The table of assets, which has one row if none was given. The `forecast` joins its keys."""
    if assets is None:
        table = reading.row_of_keys("assets").table
    else:
        table = reading.table("assets", assets)
    if not table.rows:
        raise table.error("there are no assets")
    table.inputs = {**FORECAST_KEYS, **table.inputs}
    table.defaults = {**table.defaults, **forecast}
    table.irrelevant |= FORECAST_KEYS.keys()
    for ways in (LIFE, REPAIR):
        if any(map(table.has, ways)):
            table.irrelevant |= set(ways)
    histories.keep_units_in_service(table, assets)
    return table


def strategy_name(policy: type[Policy] | type[FleetPolicy]) -> str:
    """The name of a built-in policy that gives each asset one recurring task. Others get none."""
    if issubclass(policy, Policy) or policy.name not in (*STRATEGIES, BEST):
        return ""
    return policy.name
