"""The wording of warnings about columns that nothing uses."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from reliopt.core.errors import quote, suggest
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.words import split_heading

_NOTES = re.compile(
    r"(?:[^\W_]+_)?(?:notes?|comments?|remarks?|descriptions?|desc|memo"
    r"|bemerkung(?:en)?|kommentare?|beschreibung|commentaires?|remarques?|uwagi)(?:_[0-9]+)?"
)
_NO_HEADING = re.compile(r"|Unnamed: [0-9]+")
_MOST_NAMED_APART = 8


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


def how_to_map(column: str, heading: str) -> str:
    return f"as in columns = {{ {column} = {json.dumps(heading, ensure_ascii=False)} }}"


def warnings_for(columns: Mapping[str, Sequence[Any]], absent: Collection[str]) -> list[str]:
    """The warnings for unused columns, given their cells by heading and the names not found."""
    sentences, plain = [], {}
    for heading, cells in columns.items():
        if (fix := suggest(split_heading(heading)[0], absent)).endswith("?"):
            sentences.append(f"the column {quote(heading)} is not used; {fix}")
        elif like := [name for name in absent if has_words_of(heading, name)]:
            ours = max(like, key=len)
            sentences.append(
                f"the column {quote(heading)} is not used; "
                f"if it is {ours}, map it, {how_to_map(ours, heading)}"
            )
        elif cells and not numbers_the_rows(heading, cells):
            numeric = all(isinstance(c, float | int) or is_numeral(str(c)) for c in cells)
            plain[quote(heading)] = "numeric column" if numeric else "column"
    if len(plain) > _MOST_NAMED_APART:
        return [*sentences, f"the columns {', '.join(plain)} are not used"]
    return [*sentences, *(f"the {noun} {name} is not used" for name, noun in plain.items())]
