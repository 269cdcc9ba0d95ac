"""How results, fits and problems show themselves: as text, or in a notebook, on one screen."""

import html
import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from reliopt._support.numbers import evenly_spaced
from reliopt.core.wording import cell, printable

_WIDTH, _HEIGHT = 100, 40  # of a screen, in characters
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL, _LONGEST_NOTE = 10, 8, 48, 280


class Summary(NamedTuple):
    headline: str
    notes: Sequence[str] = ()
    tables: Mapping[str, Sequence[Mapping[str, Any]]] = {}
    """By the attribute that holds each in full."""
    is_spaced: bool = False
    """Whether a long table shows rows from its whole length, and not its first ones."""


class Displayed:
    """Gives a short `repr`, and a table in a notebook, to a class that can sum itself up."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        summary = self._summary()
        lines = [line for text in _sentences(summary) for line in textwrap.wrap(text, _WIDTH)]
        tables = {name: rows for name, rows in summary.tables.items() if rows}
        for left, (name, rows) in zip(range(len(tables), 0, -1), tables.items(), strict=True):
            room = min((_HEIGHT - len(lines)) // left - 3, _MOST_ROWS)
            caption, grid = _excerpt(name, rows, room, _WIDTH, summary.is_spaced)
            widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
            lines += ["", caption]
            lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in grid]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        summary = self._summary()
        headline, *notes = map(html.escape, _sentences(summary))
        parts = [f"<p><strong>{headline}</strong></p>", *(f"<p>{note}</p>" for note in notes)]
        for name, rows in summary.tables.items():
            if rows:
                caption, (headings, *grid) = _excerpt(
                    name, rows, _MOST_ROWS, 2 * _WIDTH, summary.is_spaced
                )
                head, body = _html_row(headings, "th"), "".join(_html_row(r, "td") for r in grid)
                parts.append(f"<p><em>{html.escape(caption)}</em></p>")
                parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _sentences(summary: Summary) -> list[str]:
    texts = filter(None, [summary.headline, *summary.notes])
    return [_cut(printable(text), _LONGEST_NOTE) for text in texts]


def _excerpt(
    name: str, rows: Sequence[Mapping[str, Any]], most: int, width: int, is_spaced: bool
) -> tuple[str, list[list[str]]]:
    """A caption that says what is left out, and the headings and cells of the rows shown."""
    shown = evenly_spaced(rows, max(most, 1)) if is_spaced else rows[: max(most, 1)]
    headings = list(dict.fromkeys(heading for row in shown for heading in row))
    columns = [
        [_cut(text, _LONGEST_CELL) for text in (printable(each), *(cell(r, each) for r in shown))]
        for each in headings[:_MOST_COLUMNS]
    ]
    ends = itertools.accumulate(max(map(len, column)) + 2 for column in columns)
    columns = columns[: sum(end <= width + 2 for end in ends)]
    counts = (len(shown), len(rows), "rows"), (len(columns), len(headings), "columns")
    parts = [f"{some} of {whole:,} {noun}" for some, whole, noun in counts if some < whole]
    return ", ".join([name, *parts]), [list(row) for row in zip(*columns, strict=True)]


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def _html_row(cells: Sequence[str], tag: str) -> str:
    inner = "".join(f'<{tag} style="text-align: left">{html.escape(c)}</{tag}>' for c in cells)
    return f"<tr>{inner}</tr>"
