"""Takes the further keywords of a kind's constructor as defaults for its columns."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.inputs.declaration import Input


def key_names(inputs: Iterable[Input]) -> list[str]:
    """The keys that fill these inputs: their names, and their other headings of one word."""
    return [key for each in inputs for key in (each.name, *each.headings) if key.isidentifier()]


def with_keys(
    defaults: object, keys: Mapping[str, Any], columns: Collection[str], owner: Callable[..., Any]
) -> dict[str, Any]:
    """The `defaults` together with the `keys`, each of which must name one of the `columns`.

    The error for an unknown key may also suggest a parameter of `owner`, which was given them.
    """
    if not isinstance(defaults, Mapping | None):
        raise InputError(f"{quote(defaults)} should be a table of keys and values", key="defaults")
    for key in keys:
        if key not in columns:
            parameters = inspect.signature(owner).parameters.values()
            named = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
            raise InputError(f"unknown key; {suggest(key, [*named, 'solver', *columns])}", key=key)
    return {**(defaults or {}), **{key: value for key, value in keys.items() if value is not None}}
