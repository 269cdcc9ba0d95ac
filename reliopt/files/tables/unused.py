"""Tells what a column that names no input is, and words the lines that map or ignore it."""

import json
import re
from collections.abc import Sequence
from typing import Any

from reliopt.files.words import split_heading

_NOTES = re.compile(
    r"(?:[^\W_]+_)?(?:notes?|comments?|remarks?|descriptions?|desc|memo"
    r"|bemerkung(?:en)?|kommentare?|beschreibung|commentaires?|remarques?|uwagi)(?:_[0-9]+)?"
)
_NO_HEADING = re.compile(r"|Unnamed: [0-9]+")


def is_note(heading: str) -> bool:
    """Whether a heading says that its column is for people alone."""
    return _NOTES.fullmatch(split_heading(heading)[0]) is not None


def numbers_the_rows(heading: str, cells: Sequence[Any]) -> bool:
    """Whether a column is the index that pandas or R writes: no heading, and rising numbers."""
    texts = [str(cell).removesuffix(".0") for cell in cells]
    if not _NO_HEADING.fullmatch(heading) or not all(t.isdecimal() and len(t) < 10 for t in texts):
        return False
    return list(map(int, texts)) == sorted(set(map(int, texts)))


def has_words_of(heading: str, column: str) -> bool:
    """Whether a heading is the name of a column with more words around it."""
    return len(column) > 1 and f"_{column}_" in f"_{split_heading(heading)[0]}_"


def how_to_map(name: str, heading: str) -> str:
    """The line of a problem file that maps an input to a heading."""
    return f"columns = {{ {name} = {json.dumps(heading, ensure_ascii=False)} }}"


def how_to_ignore(heading: str) -> str:
    """The line of a problem file that passes over a column."""
    return f"ignore = [{json.dumps(heading, ensure_ascii=False)}]"
