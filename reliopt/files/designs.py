"""Reads a design from a table, a result, or variables by name."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reliopt.core.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.problem import Problem, storable
from reliopt.core.result import Result
from reliopt.files.output import restore_names
from reliopt.files.reader import read_table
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
    if isinstance(design, Result):
        design = design.design
    elif isinstance(design, Mapping) and "variable" in problem.design_columns:
        design = [{"variable": name, "value": storable(value)} for name, value in design.items()]
    known = [*problem.design_columns, *problem.optional_design_columns]
    table = read_table(design, known, name="design")
    if table.path:
        restore_names(table)
    if table.path or table.rows:
        table.require(*problem.design_columns)
    return problem.read_design(table)
