"""Reads a gate from its row."""

import re

import numpy as np

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.tables.table import Row
from reliopt.files.words import hyphenated, identifier
from reliopt.models.structure.formats.draft import Draft
from reliopt.models.structure.formats.dynamic import (
    DYNAMIC_GATES,
    UNSUPPORTED_GATES,
    unsupported_gate,
)
from reliopt.models.structure.formats.table.inputs import OF_BASIC_EVENTS
from reliopt.models.structure.formats.tree import Connective, Gate

_STATIC_GATES: dict[str, Connective] = {
    "and": "and",
    "or": "or",
    "not": "not",
    "xor": "xor",
    "atleast": "atleast",
    "inhibit": "and",
}
_NEGATED_GATES: dict[str, Connective] = {"nand": "and", "nor": "or", "xnor": "xor"}
_GATES = _STATIC_GATES | _NEGATED_GATES | DYNAMIC_GATES
_OTHER_WORDS = {
    **dict.fromkeys(("at-least", "vote", "voting", "k-of-n", "k-out-of-n", "koon"), "atleast"),
    "priority-and": "pand",
    "cold-spare": "csp",
    "warm-spare": "wsp",
    "hot-spare": "hsp",
}
_BASIC_EVENTS = ("basic", "basic-event", "undeveloped", "undeveloped-event")
_OF_BASIC_EVENTS = {each.name for each in OF_BASIC_EVENTS}
_VOTE = re.compile(r"([0-9]{1,9})-?(?:of|oo|out-of|/)-?([0-9]{1,9})")
_MOON = re.compile(r"koon|[0-9]+-?oo-?[0-9]+")
_SEPARATORS = re.compile(r"[,;\n]")


def is_gate(row: Row) -> bool:
    """Whether a row defines a gate, and not a basic event."""
    if "inputs" in row.cells:
        return True
    return "gate" in row.cells and _word(row) not in _BASIC_EVENTS


def add_gate(draft: Draft, row: Row, name: str, place: str, label: str) -> None:
    """Check the gate in a row, and add it to the draft."""
    kind = _kind(row, name, place)
    inputs = _inputs(row)
    _check_cells(row, name, kind)
    if kind in DYNAMIC_GATES:
        draft.add_dynamic(name, kind, inputs, place, label)
    elif kind in _NEGATED_GATES:
        inner = f"{name} ({_NEGATED_GATES[kind]})"
        checked = draft.checked_inputs(name, kind, inputs, place)
        draft.define(name, Gate("not", (inner,), place, label=label))
        draft.define(inner, Gate(_NEGATED_GATES[kind], checked, place, named=False))
    else:
        k = _threshold(row, name, len(inputs)) if kind == "atleast" else 0
        draft.add_gate(name, _STATIC_GATES[kind], inputs, place, k, label)


def _word(row: Row) -> str:
    return hyphenated(row.text("gate")).removesuffix("-gate")


def _kind(row: Row, name: str, place: str) -> str:
    """The kind of a row's gate, as a key of `_GATES`."""
    word = _word(row)
    if word in UNSUPPORTED_GATES:
        raise unsupported_gate(name, word, place)
    if word in _BASIC_EVENTS:
        cause = f"{quote(name)} is {quote(row.text('gate'))}, but has inputs"
        raise row.error(f"{cause}; name its kind of gate, or empty its inputs", "gate")
    kind = "atleast" if _VOTE.fullmatch(word) else _OTHER_WORDS.get(word, word)
    if kind not in _GATES:
        cause = f"{quote(row.text('gate'))} is no kind of gate"
        raise row.error(f"{cause}; {suggest(word, _GATES)}", "gate")
    return kind


def _inputs(row: Row) -> list[str]:
    cell = row.cell("inputs")
    names = cell if isinstance(cell, list | tuple | np.ndarray) else _SEPARATORS.split(str(cell))
    return [name for name in map(identifier, names) if name]


def _check_cells(row: Row, name: str, kind: str) -> None:
    """Refuse a cell that this kind of gate has no use for."""
    for column in row.cells:
        if column in _OF_BASIC_EVENTS:
            cause = f"{quote(name)} is a gate, so it takes no {column}; empty this cell"
            raise row.error(f"{cause}, or put quotes around inputs that spilled into it", column)
    if kind != "atleast" and "k" in row.cells:
        cause = f"{quote(name)} is a gate of kind {quote(kind)}, which takes no k"
        raise row.error(f"{cause}; empty this cell, or write atleast", "k")


def _threshold(row: Row, name: str, count: int) -> int:
    """How many of the `count` inputs of a voting gate must have failed."""
    word = _word(row)
    vote = _VOTE.fullmatch(word)
    if vote and int(vote[2]) != count:
        cause = f"{quote(name)} is {quote(row.text('gate'))}, but has {count} inputs"
        raise row.error(f"{cause}; make them agree", "gate")
    k = int(vote[1]) if vote and "k" not in row.cells else row.whole("k", 0, 10**9)
    named = int(vote[1]) if vote else k
    readings = {named, count - named + 1} if _MOON.fullmatch(word) else {named}
    if k not in readings:
        raise row.error(f"{quote(name)} is {quote(row.text('gate'))}; empty its k, {k}", "k")
    if len(readings) > 1 and 1 <= k <= count and k == named:
        raise _moon_error(row, name, named, count)
    return k


def _moon_error(row: Row, name: str, named: int, count: int) -> InputError:
    """The refusal of a vote whose number may count the inputs that work, or those that fail."""
    failed = count - named + 1
    cause = f"{quote(name)} is {quote(row.text('gate'))}, which has two readings"
    as_channels = f"if {named} must work, as in IEC 61508, write '{failed} of {count}'"
    as_failures = f"if {named} must fail, write '{named} of {count}'"
    fix = f"{as_channels}; {as_failures}" + (", and empty its k" if "k" in row.cells else "")
    return row.error(f"{cause}; {fix}", "gate")
