"""Combined designs as people read and write them: the rows of each part, under its name."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.combined.part import Part
from reliopt.combined.totals import Sum, Total, part_of
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.plots import Bars, Plots
from reliopt.core.result import Result
from reliopt.core.rows import Rows
from reliopt.core.variables import Space
from reliopt.files.tables.table import Row, Table

_Records = list[dict[str, Any]]
_BY_METRIC = ("metrics", "bounds", "standard_errors", "confidence_intervals", "numerical_errors")


class CombinedFormat(DesignFormat):
    """The column `part`, and then each part's own. A part within a part is named outer.inner."""

    columns = ("part",)

    def __init__(self, space: Space, parts: Sequence[Part], totals: Sequence[Total]) -> None:
        super().__init__(space)
        self.parts, self.totals = parts, totals
        formats = [part.problem.format for part in parts]
        columns = [name for each in formats for name in (*each.columns, *each.optional_columns)]
        self.optional_columns = [name for name in dict.fromkeys(columns) if name != "part"]
        units = {each.time_unit for each in formats} - {""}
        self.time_unit = units.pop() if len(units) == 1 else ""

    def rows(self, design: Floats) -> _Records:
        return self.front_rows(design[None])[0]

    def front_rows(self, front: Floats) -> list[_Records]:
        found: list[_Records] = [[] for _ in front]
        for part in self.parts:
            own_rows = part.problem.format.front_rows(front[:, part.genes].copy())
            for rows, own in zip(found, own_rows, strict=True):
                rows += (_in_whole(part, row) for row in own)
        return found

    def in_one_row(self, rows: _Records) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for part in self.parts:
            cells |= part.named(part.problem.format.in_one_row(_own_rows(part, rows)))
        return cells

    def in_words(self, rows: _Records) -> str:
        sentences = []
        for part in self.parts:
            words = part.problem.format.in_words(_own_rows(part, rows))
            sentences.append(f"For {part.name}, {words[:1].lower()}{words[1:]}")
        return " ".join(sentences)

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        """What each term adds to each sum, and then the plots of each part."""
        plots: Plots = {}
        for each in self.totals:
            if isinstance(each, Sum) and len(each.weights) > 1:
                shares = {term: each.score(term, result.metrics[term]) for term in each.weights}
                plots[each.name] = Bars(f"What makes up the {each.name}", each.name, shares)
        for part in self.parts:
            own = part.problem.format.plots(
                _own_result(part, result), functools.partial(_own_genes, part, read)
            )
            for name, plot in own.items():
                plots[f"{part.name}_{name}"] = plot._replace(title=f"{part.name}: {plot.title}")
        return plots

    def read(self, rows: Rows, prefix: str = "") -> Floats:
        """`prefix` is the full name of this problem and a dot, if it is itself a part."""
        groups: dict[str, list[Row]] = {prefix + part.name: [] for part in self.parts}
        table = cast(Table, rows)
        for row in table:
            name = prefix + part_of(row.text("part").removeprefix(prefix))
            if name not in groups:
                raise row.error(f"{quote(name)} is no part; {suggest(name, groups)}", "part")
            groups[name].append(row)
        genes = []
        for part, name in zip(self.parts, groups, strict=True):
            own = _table_of(groups[name], table, f"{table.name}, part {part.name}")
            if isinstance(format_ := part.problem.format, CombinedFormat):
                genes.append(format_.read(own, f"{name}."))
            else:
                genes.append(format_.read(own))
        return np.concatenate(genes)

    def default(self) -> Floats:
        return np.concatenate([part.problem.format.default() for part in self.parts])


def _table_of(rows: list[Row], table: Table, name: str) -> Table:
    """Some rows of a table, without the columns that only the other rows fill."""
    filled = {column for row in rows for column in row.cells} or table.headers.keys()
    headers = {column: heading for column, heading in table.headers.items() if column in filled}
    return replace(table, name=name, rows=rows, headers=headers)


def _in_whole(part: Part, row: dict[str, Any]) -> dict[str, Any]:
    name = f"{part.name}.{row['part']}" if "part" in row else part.name
    return {"part": name} | {column: cell for column, cell in row.items() if column != "part"}


def _own_rows(part: Part, rows: _Records) -> _Records:
    """The rows of one part, as it gave them."""
    found = []
    for row in rows:
        name, _, inner = row["part"].partition(".")
        if name == part.name:
            cells = {column: cell for column, cell in row.items() if column != "part"}
            found.append({"part": inner} | cells if inner else cells)
    return found


def _own_genes(part: Part, read: Callable[[], Floats]) -> Floats:
    return read()[part.genes]


def _own_result(part: Part, result: Result) -> Result:
    """What a result says of one part."""
    own: dict[str, Any] = {key: part.own(getattr(result, key)) for key in _BY_METRIC}
    own["goals"] = part.problem.goals.to_dict()
    design, tables = _own_rows(part, result.design), part.own(result.tables, "_")
    return replace(result, kind=part.problem.kind, design=design, tables=tables, front=[], **own)
