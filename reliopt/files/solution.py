"""The solution file of RTE's ROADEF/EURO 2020 challenge: a name and a start on each line."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError, quote
from reliopt.files.text import read_text

SOLUTION = "solution.txt"

_LINE = re.compile(r"(.*\S)\s+(-?[0-9]{1,9})")
_HEADING = re.compile(r"\b(start|date)\b", re.IGNORECASE)


def solution_text(design: Iterable[Mapping[str, Any]]) -> str:
    """A design as RTE's checker reads it, which allows one space and no heading or empty line."""
    return "".join(f"{row.get('task')} {row.get('start')}\n" for row in design)


def read_solution(path: Path) -> list[tuple[str, dict[str, Any]]] | None:
    """The label and the cells of each line, or None if the file is a table with headings."""
    if path.suffix.casefold() != ".txt":
        return None
    lines = [line.strip() for line in read_text(path).splitlines()]
    if lines and _HEADING.search(lines[0]) and not _LINE.fullmatch(lines[0]):
        return None
    records = []
    for number, line in enumerate(lines, 1):
        if found := _LINE.fullmatch(line):
            records.append((f"line {number}", {"task": found[1], "start": int(found[2])}))
        elif line:
            cause = f"{quote(line)} should be an intervention and its start, as in 'I1 12'"
            raise InputError(cause, place=f"{path}, line {number}")
    return records
