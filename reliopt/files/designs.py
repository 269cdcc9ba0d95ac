"""Reads a design from a table, a result, or variables by name."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.problem import Problem
from reliopt.core.result import Result, stored_result
from reliopt.core.sweep import Sweep
from reliopt.core.types import TableLike
from reliopt.files.inputs.declaration import Dimension, Input
from reliopt.files.output import restore_names
from reliopt.files.reading.session import ALL_UNUSED, Reading
from reliopt.files.solution import read_solution
from reliopt.files.tables.table import Table
from reliopt.files.tables.units import settle_time_unit
from reliopt.files.text import read_text

Design = Result | TableLike | Mapping[str, object]

_TIME = re.compile(r"start|period|time|(\w+_)?(age|interval|duration)(_[0-9]+)?")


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
    design = _loaded(design)
    if isinstance(design, Result):
        design = design.design
    elif isinstance(design, Mapping) and "variable" in problem.format.columns:
        design = problem.format.rows_of_values(design)
    inputs = _declared(problem)
    with Reading({"design": inputs}, ignore=ALL_UNUSED) as reading:
        may_be_solution = problem.format.has_solution_file and isinstance(design, str | os.PathLike)
        if may_be_solution and (lines := read_solution(Path(design))) is not None:
            table = reading.records("design", lines, str(design))
        else:
            table = reading.table("design", design)
        if table.path:
            restore_names(table)
        if table.path or table.rows:
            optional = problem.format.optional_columns
            table.require(*(each for each in problem.format.columns if each not in optional))
        _convert_times(table, problem.format.time_unit)
        return problem.format.read(table)


def read_starts(problem: Problem, start: Any) -> list[Floats]:
    """The distinct designs in a list, or the one design that is given. A result has its front."""
    is_list = isinstance(start, list | tuple) and not _is_one_table(problem, start)
    designs = []
    for number, each in enumerate(start if is_list else [start], 1):
        try:
            given = _loaded(each)
            if isinstance(given, Result) and given.kind != problem.kind:
                raise InputError(f"this is the result of a {given.kind} problem, not of this one")
            front = [entry["design"] for entry in given.front] if isinstance(given, Result) else []
            designs += [read_design(problem, design) for design in (given, *front)]
        except InputError as error:
            raise InputError(str(error), place=f"start {number}") from None
    return list({design.tobytes(): design for design in designs}.values())


def _is_one_table(problem: Problem, items: Sequence[Any]) -> bool:
    """Whether a list holds the rows of one design, and not several designs."""
    if not items or not all(isinstance(each, Mapping) for each in items):
        return False
    return "variable" not in problem.format.columns or {"variable", "value"} <= items[0].keys()


def _loaded(design: Any) -> Any:
    """The result that a path leads to, if it is an output folder or a JSON file."""
    if not isinstance(design, str | os.PathLike):
        return design
    is_result = Path(design).suffix.lower() == ".json" or Path(design).is_dir()
    return load_result(design) if is_result else design


def _declared(problem: Problem) -> list[Input]:
    """The columns of a design, with the other headings that the problem's own tables allow."""
    tables = problem.tables.values() if isinstance(problem.tables, Mapping) else ()
    headings = {each.name: each.headings for inputs in tables for each in inputs}
    headings["count"] = "quantity", "qty", "number"
    names = dict.fromkeys([*problem.format.columns, *problem.format.optional_columns])
    return [Input(name, _dimension(name), "", headings=headings.get(name, ())) for name in names]


def _dimension(column: str) -> Dimension:
    if _TIME.fullmatch(column):
        return "time"
    return "amount" if column in ("count", "value") else "text"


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


def _convert_times(table: Table, unit: str) -> None:
    """Read the times of a design in the problem's unit."""
    settle_time_unit(table, [name for name in table.inputs if table.power_of_time(name)], unit)
    if table.time_unit and not unit:
        raise table.error(
            f"this design is in {table.time_unit}s, but the problem names no unit of time; "
            "set its time_unit, or leave the unit out here"
        )
