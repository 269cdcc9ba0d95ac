"""How results, fits and problems show themselves: as text, or in a notebook, on one screen."""

import html
import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from reliopt.core.wording import cell, printable

_WIDTH, _HEIGHT = 100, 40  # of a screen, in characters
MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL, _LONGEST_NOTE = 10, 8, 48, 280


class Summary(NamedTuple):
    headline: str
    notes: Sequence[str] = ()
    tables: Mapping[str, Sequence[Mapping[str, Any]]] = {}
    """By the attribute that holds each in full."""
    chosen: Mapping[str, Sequence[int]] = {}
    """The places of the rows to show, for each table that is not to show its first ones."""


class Displayed:
    """Gives a short `repr`, and a table in a notebook, to a class that can sum itself up."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        summary = self._summary()
        lines = [line for text in _sentences(summary) for line in textwrap.wrap(text, _WIDTH)]
        names = [name for name, rows in summary.tables.items() if rows]
        for left, name in zip(range(len(names), 0, -1), names, strict=True):
            room = min((_HEIGHT - len(lines)) // left - 3, MOST_ROWS)
            caption, grid = _excerpt(summary, name, room, _WIDTH)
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
                caption, (headings, *grid) = _excerpt(summary, name, MOST_ROWS, 2 * _WIDTH)
                head, body = _html_row(headings, "th"), "".join(_html_row(r, "td") for r in grid)
                parts.append(f"<p><em>{html.escape(caption)}</em></p>")
                parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _sentences(summary: Summary) -> list[str]:
    texts = filter(None, [summary.headline, *summary.notes])
    return [_cut(printable(text), _LONGEST_NOTE) for text in texts]


def _excerpt(summary: Summary, name: str, most: int, width: int) -> tuple[str, list[list[str]]]:
    """A caption that says what is left out, and the headings and cells of the rows shown."""
    rows = summary.tables[name]
    shown = [rows[at] for at in (summary.chosen.get(name) or range(len(rows)))[: max(most, 1)]]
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
