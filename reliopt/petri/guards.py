"""Reads the guard of a transition: a condition on the marking, without which it is disabled."""

import tomllib
from collections.abc import Mapping
from typing import Any

from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row
from reliopt.petri.condition_reading import check_certain, read_condition
from reliopt.petri.net import Guard


def read_guard(row: Row, places: Mapping[str, int]) -> Guard:
    """Read a cell that has a condition, or ``{ unless = condition }``."""
    given = row.cell("guard")
    try:
        if isinstance(given, str) and given not in places and given.startswith(("{", "[")):
            given = _parsed(given)
        is_negated = _is_negation(given)
        condition = read_condition(given["unless"] if is_negated else given, places, "guard")
        check_certain(condition, "guard")
    except InputError as error:
        raise error if error.place else row.error(error.cause, "guard") from None
    return Guard(condition, is_negated)


def _is_negation(given: Any) -> bool:
    """Whether this negates a condition, and does not count the tokens of a place named unless."""
    is_unless = isinstance(given, Mapping) and set(given) == {"unless"}
    return is_unless and type(given["unless"]) is not int


def _parsed(text: str) -> Any:
    """A condition that a spreadsheet's cell holds as it would be written in a problem file."""
    try:
        return tomllib.loads(f"guard = {text}")["guard"]
    except tomllib.TOMLDecodeError:
        example = '{ any = ["a", { b = 2 }] }'
        raise InputError(f"{quote(text)} is no condition; write it as in {example}") from None
