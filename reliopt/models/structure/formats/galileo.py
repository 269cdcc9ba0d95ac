"""Reads a fault tree in the Galileo format, whose statements each end in a semicolon."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.text import read_text
from reliopt.files.words import identifier
from reliopt.models.structure.formats.draft import Draft
from reliopt.models.structure.formats.dynamic import (
    DYNAMIC_GATES,
    UNSUPPORTED_GATES,
    unsupported_gate,
)
from reliopt.models.structure.formats.galileo_events import basic_event
from reliopt.models.structure.formats.tree import BasicEvent, Connective

_TOKEN = re.compile(
    r'(?P<comment>//[^\n]*|/\*.*?\*/)|["\u201c](?P<name>[^"\u201d\n]*)["\u201d]|(?P<sign>[;=])'
    r'|(?P<word>(?:[^\s;="/]|/(?![/*]))+)|(?P<stray>\S)',
    re.DOTALL,
)
_VOTE = re.compile(r"([0-9]{1,9})of([0-9]{1,9})|vot([0-9]{1,9})")
_STATIC: dict[str, Connective] = {"and": "and", "or": "or"}


class _Token(NamedTuple):
    kind: str
    text: str


def read_galileo(path: Path) -> Draft:
    """All that a file defines."""
    draft, top_place = Draft(str(path), [path], "give it lambda= or prob="), ""
    draft.default_dormancy = 1.0  # as in Storm
    for place, (first, *rest) in _statements(read_text(path), str(path)):
        keyword = first.text.lower() if first.kind == "word" else ""
        if keyword == "toplevel":
            if len(rest) != 1 or draft.top is not None:
                cause = 'the top must be named once, as in toplevel "System"; with its semicolon'
                raise InputError(cause, place=place)
            draft.top, top_place = rest[0].text, place
        elif keyword == "param":
            raise InputError("param is not supported; write out its value", place=place)
        elif first.kind == "sign" or not first.text:
            raise InputError("the statement does not start with a name; add one", place=place)
        elif rest and (_is_dynamic(rest[0]) or rest[1:2] != [("sign", "=")]):
            _add_gate(draft, first.text, rest[0], rest[1:], place)
        else:
            draft.define(first.text, _event(first.text, rest, place))
            draft.has_times |= any(token.text.lower() == "shape" for token in rest)
    if draft.top is not None and draft.find(draft.top) is None:
        fix = suggest(draft.top, [*draft.gates, *draft.events])
        raise InputError(f"the top {quote(draft.top)} is not defined; {fix}", place=top_place)
    return draft


def _statements(text: str, file: str) -> Iterator[tuple[str, list[_Token]]]:
    """The tokens of each statement, and the place where it starts."""
    tokens: list[_Token] = []
    line, counted, place = 1, 0, file
    for found in _TOKEN.finditer(text):
        if (kind := str(found.lastgroup)) == "comment":
            continue
        if not tokens or kind == "stray":
            line, counted = line + text.count("\n", counted, found.start()), found.start()
            place = f"{file}, line {line}"
        if kind == "stray":
            raise InputError("a quotation or a comment is not closed; close it", place=place)
        if found[0] != ";":
            tokens.append(_Token(kind, identifier(found[kind]) if kind == "name" else found[kind]))
        elif tokens:
            yield place, tokens
            tokens = []
    if tokens:
        cause = "the last statement has no semicolon, so the file may be cut off"
        raise InputError(f"{cause}; if it is complete, add one", place=place)


def _is_dynamic(kind: _Token) -> bool:
    """Whether a word names a dynamic gate, perhaps a variant such as pand-excl or pand<."""
    stem = kind.text.lower().partition("-")[0].partition("<")[0]
    return kind.kind == "word" and (stem in DYNAMIC_GATES or stem in UNSUPPORTED_GATES)


def _add_gate(draft: Draft, name: str, kind: _Token, rest: Sequence[_Token], place: str) -> None:
    word, inputs = kind.text.lower(), [token.text for token in rest]
    word = "pand" if word == "pand-incl" else word
    if _is_dynamic(kind) and word not in DYNAMIC_GATES:
        raise unsupported_gate(name, word, place)
    if not (vote := _VOTE.fullmatch(word)) and word not in (*_STATIC, *DYNAMIC_GATES):
        fix = suggest(word, [*_STATIC, "2of3", "vot2", *DYNAMIC_GATES])
        raise InputError(
            f"{quote(kind.text)} in {quote(name)} is no kind of gate; {fix}", place=place
        )
    if any(each.kind == "sign" or (each.kind == "word" and each.text in _STATIC) for each in rest):
        cause = f"the gate {quote(name)} runs into the next statement; end it with a semicolon"
        raise InputError(cause, place=place)
    if vote and vote[2] and int(vote[2]) != len(inputs):
        cause = f"the gate {quote(name)} is {word}, but has {len(inputs)} inputs; make them agree"
        raise InputError(cause, place=place)
    if word in DYNAMIC_GATES:
        draft.add_dynamic(name, word, inputs, place, "")
    else:
        k = int(vote[1] or vote[3]) if vote else 0
        draft.add_gate(name, _STATIC.get(word, "atleast"), inputs, place, k, "")


def _event(name: str, tokens: Sequence[_Token], place: str) -> BasicEvent:
    if len(tokens) % 3 or any(token != ("sign", "=") for token in tokens[1::3]):
        cause = f"{quote(name)} must have attributes such as lambda=0.001, and then a semicolon"
        raise InputError(cause, place=place)
    attributes = [
        (key.text, value.text) for key, value in zip(tokens[::3], tokens[2::3], strict=True)
    ]
    return basic_event(name, attributes, place)
