"""Checks what a user's policy class declares, and turns its inputs into declarations."""

import inspect
import string
from collections.abc import Collection, Mapping
from dataclasses import replace

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote
from reliopt.core.variables import Integer, Real
from reliopt.files.document import GOAL_KEYS
from reliopt.files.inputs.declaration import Dimension, Input
from reliopt.policies.declarations import INPUTS, LIFE, LIFETIMES, TABLES
from reliopt.policies.metrics import Metric
from reliopt.policies.policy import Policy

_ARGUMENTS_OF_THE_PROBLEM = ("policy", *TABLES, "columns", "ignore", "time_unit", *GOAL_KEYS)
_KNOWN = {each.name: each for each in TABLES["assets"]}
_DIMENSIONS_BY_ENDING: dict[str, Dimension] = {"duration": "time", "rate": "rate", "cost": "money"}


def declared_inputs(policy: type[Policy]) -> list[Input]:
    """The inputs of a user's policy. A constant rate may stand for its lifetime."""
    own = [_declaration(name, meaning) for name, meaning in policy.inputs.items()]
    rates = [INPUTS[name] for name in LIFE if name not in policy.inputs]
    return [*own, *rates] if "lifetime" in policy.inputs else own


def _declaration(name: str, meaning: str) -> Input:
    """An input of any value. Its name tells its dimension, and a known one its other headings."""
    known = _KNOWN.get(name)
    if known and (known.power_of_time or known.dimension == "money"):
        is_fixed_time = known.dimension == "distribution" and name not in LIFETIMES
        dimension = "time" if is_fixed_time else known.dimension
        return replace(known, meaning=meaning, dimension=dimension, default=None, harmless=False)
    ending = name.rpartition("_")[2]
    by_ending = _DIMENSIONS_BY_ENDING.get(ending, "amount")
    return Input(name, by_ending, meaning, may_recur=True, downtime=ending == "duration")


def check_class(policy: type[Policy]) -> None:
    """Raise an InputError if a declaration is missing, or does not fit the class's constructor."""
    if not isinstance(getattr(policy, "name", None), str):
        raise _error(policy, "name", "give the policy a name, as text")
    _check_table(policy, "inputs", getattr(policy, "inputs", None), (str,), "a line of text")
    _check_table(policy, "metrics", getattr(policy, "metrics", None), (Metric,), "a Metric")
    if not policy.metrics:
        raise _error(policy, "metrics", "declare at least one")
    if not isinstance(policy.usual_goals, Mapping) or policy.usual_goals.keys() - GOAL_KEYS:
        raise _error(policy, "usual_goals", f"give a dictionary of any of {listed(GOAL_KEYS)}")
    for name in policy.inputs:
        if name in _ARGUMENTS_OF_THE_PROBLEM:
            raise _error(policy, "inputs", f"{name} is an argument of PolicyProblem; rename it")
    if inspect.isabstract(policy):
        raise _error(policy, "evaluate", "this method is missing")
    try:
        inspect.signature(policy).bind(**dict.fromkeys(policy.inputs))
    except TypeError as error:
        raise _error(policy, "__init__", f"it must take the inputs by name ({error})") from None


def check_decisions(models: list[Policy]) -> None:
    """Raise an InputError unless all assets have the same decisions, apart from their ranges."""
    policy = type(models[0])
    for model in models:
        decisions = getattr(model, "decisions", None)
        _check_table(policy, "decisions", decisions, (Real, Integer), "a Real or an Integer")
        for name, decision in model.decisions.items():
            if decision.size is not None:
                cause = f"{name} must be one number, with no size; declare each entry by name"
                raise _error(policy, "decisions", cause)
        if _types(model) != _types(models[0]):
            raise _error(policy, "decisions", "all assets must have the same names and types")
    names = models[0].decisions.keys()
    if not names:
        raise _error(policy, "decisions", "declare at least one")
    if shared := sorted(names & policy.metrics.keys()):
        raise _error(policy, "decisions", f"{shared[0]} is a metric too; rename one")
    for _, field, layout, _ in string.Formatter().parse(policy.sentence):
        if field is not None and (field not in names or layout):
            cause = f"each field must be the bare name of a decision, such as {{{min(names)}}}"
            raise _error(policy, "sentence", cause)


def _types(model: Policy) -> dict[str, type]:
    return {name: type(each) for name, each in model.decisions.items()}


def _check_table(
    policy: type[Policy], attribute: str, table: object, types: Collection[type], words: str
) -> None:
    if not isinstance(table, Mapping):
        raise _error(policy, attribute, f"give a dictionary with {words} for each name")
    for name, value in table.items():
        if not isinstance(name, str) or name == "asset":
            raise _error(policy, attribute, f"{quote(name)} cannot be a name here")
        if not isinstance(value, tuple(types)):
            raise _error(policy, attribute, f"{name} needs {words}, not {quote(value)}")


def _error(policy: type[Policy], attribute: str, cause: str) -> InputError:
    return InputError(cause, place=f"{policy.__name__}.{attribute}")
