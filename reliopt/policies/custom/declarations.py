"""Checks what a user's policy class declares."""

import inspect
import string
from collections.abc import Collection, Mapping

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote
from reliopt.core.variables import Integer, Real
from reliopt.files.document import GOAL_KEYS
from reliopt.policies.metrics import Metric
from reliopt.policies.policy import Policy

_ARGUMENTS_OF_THE_PROBLEM = ("policy", "assets", "readings", "columns", "time_unit", *GOAL_KEYS)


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
