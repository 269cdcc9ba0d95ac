"""Reads a design from a table, a result, or variables by name."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from reliopt._support.arrays import Floats
from reliopt.core.designs import storable
from reliopt.core.errors import InputError, warn
from reliopt.core.problem import Problem
from reliopt.core.result import Result, stored_result
from reliopt.core.sweep import Sweep
from reliopt.files.output import restore_names
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Table
from reliopt.files.tables.time_units import power_of_time
from reliopt.files.tables.units import settle_time_unit
from reliopt.files.text import read_text
from reliopt.files.words import split_heading


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a saved result, of this or an earlier release.

    Parameters
    ----------
    path : str or Path
        A `result.json`, or the output folder that holds one.

    Returns
    -------
    Result
        A `Sweep`, if that is what was saved.

    Raises
    ------
    InputError
        If the file is missing or damaged, or needs a later release.

    Examples
    --------
    >>> import reliopt
    >>> result = reliopt.solve(reliopt.load(reliopt.copy_example("fyffe")), out="results")
    >>> reliopt.load_result("results") == result
    True
    """
    file = Path(path, "result.json") if Path(path).is_dir() else Path(path)
    try:
        stored = json.loads(read_text(file))
        is_sweep = isinstance(stored, dict) and "runs" in stored
        return stored_result(stored, Sweep if is_sweep else Result)
    except InputError as error:
        raise InputError(error.cause, place=str(file)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}", place=str(file)) from None


def read_design(problem: Problem, design: Any) -> Floats:
    """The genes of a design that is given as a table, a result, or variables by name."""
    if isinstance(design, str | os.PathLike) and Path(design).suffix.lower() == ".json":
        design = load_result(design)
    is_result = isinstance(design, Result)
    if is_result:
        design = design.design
    elif isinstance(design, Mapping) and "variable" in problem.format.columns:
        design = [{"variable": name, "value": storable(value)} for name, value in design.items()]
    known = list(dict.fromkeys([*problem.format.columns, *problem.format.optional_columns]))
    table = read_table(design, known, name="design")
    if table.path:
        restore_names(table)
    if table.path or table.rows:
        optional = problem.format.optional_columns
        table.require(*(each for each in problem.format.columns if each not in optional))
    _convert_times(table, known, problem.format.time_unit)
    genes = problem.format.read(table)
    if not is_result and (table.headers.keys() - table.read or table.unheaded):
        written = {name for row in problem.format.rows(genes) for name in row}
        own = [c for c, heading in table.headers.items() if split_heading(heading)[0] in written]
        table.warn_of_unread(known, spare=own)
    return genes


def saved_designs(problem: Problem, folder: Path | None) -> list[Floats]:
    """The design and the front of the result in a folder, as far as they fit this problem."""
    designs: list[Floats] = []
    with suppress(InputError):
        result = load_result(folder) if folder else None
        if result and result.kind == problem.kind:
            for rows in (result.design, *(entry["design"] for entry in result.front)):
                with suppress(InputError):
                    designs.append(read_design(problem, replace(result, design=rows)))
    return designs


def _convert_times(table: Table, known: list[str], unit: str) -> None:
    """Read the times of a design in the problem's unit, if it has one."""
    timed = [column for column in known if power_of_time(column) and table.has(column)]
    settle_time_unit(table, timed, unit)
    if table.time_unit and not unit:
        warn(
            f"{table.name}: the problem names no unit of time, so it is taken to be in "
            f"{table.time_unit}s, like this design; if it has another, set its time_unit"
        )
