"""Reads a design from a table, a result, or variables by name."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, warn
from reliopt.core.problem import Problem, storable
from reliopt.core.result import Result
from reliopt.files.output import restore_names
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Table, split_heading
from reliopt.files.tables.time_units import power_of_time
from reliopt.files.tables.units import settle_time_unit
from reliopt.files.text import read_text


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a `result.json`, or the one in an output folder."""
    file = Path(path, "result.json") if Path(path).is_dir() else Path(path)
    try:
        return Result.from_dict(json.loads(read_text(file)))
    except InputError as error:
        raise InputError(error.cause, place=str(file)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}", place=str(file)) from None


def read_design(problem: Problem, design: Any) -> Floats:
    if isinstance(design, str | os.PathLike) and Path(design).suffix.lower() == ".json":
        design = load_result(design)
    is_result = isinstance(design, Result)
    if is_result:
        design = design.design
    elif isinstance(design, Mapping) and "variable" in problem.design_columns:
        design = [{"variable": name, "value": storable(value)} for name, value in design.items()]
    known = [*problem.design_columns, *problem.optional_design_columns]
    table = read_table(design, known, name="design")
    if table.path:
        restore_names(table)
    if table.path or table.rows:
        table.require(*problem.design_columns)
    _convert_times(table, known, getattr(problem, "time_unit", ""))
    genes = problem.read_design(table)
    if not is_result and (table.headers.keys() - table.read or table.unheaded):
        written = {name for row in problem.design_rows(genes) for name in row}
        own = [c for c, heading in table.headers.items() if split_heading(heading)[0] in written]
        table.warn_of_unread(known, spare=own)
    return genes


def _convert_times(table: Table, known: list[str], unit: str) -> None:
    """Read the times of a design in the problem's unit, if it has one."""
    timed = [column for column in known if power_of_time(column) and table.has(column)]
    settle_time_unit(table, timed, unit)
    if table.time_unit and not unit:
        warn(
            f"{table.name}: the problem names no unit of time, so it is taken to be in "
            f"{table.time_unit}s, like this design; if it has another, set its time_unit"
        )
