"""Reads a fault tree from Open-PSA XML, a Galileo file or a table."""

import contextlib
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError, quote
from reliopt.core.figures import Drawing, current_drawing, drawing
from reliopt.files.tables.units import time_unit_named
from reliopt.models.structure.formats.deviates import with_figures
from reliopt.models.structure.formats.draft import Draft
from reliopt.models.structure.formats.galileo import read_galileo
from reliopt.models.structure.formats.open_psa import read_open_psa
from reliopt.models.structure.formats.table.reading import read_tree_table
from reliopt.models.structure.formats.tree import FaultTree

__all__ = ["is_table", "read_tree"]

_OPEN_PSA, _GALILEO, _TABLE = "an Open-PSA model", "a Galileo file", "a table"
_FORMATS = {
    **dict.fromkeys((".xml", ".opsa"), _OPEN_PSA),
    ".dft": _GALILEO,
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), _TABLE),
}
_TOPLEVEL = re.compile(rb"^\s*toplevel\s", re.MULTILINE | re.IGNORECASE)
_BYTES_SEARCHED = 4096
_NOT_ASCII_TEXT = bytes([0, *range(128, 256)])


@gc_paused()
def read_tree(
    model: Any,
    *,
    top: str | None = None,
    overrides: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] | None = None,
    defaults: Mapping[str, object] | None = None,
    time_unit: str | None = None,
    time_given_in: str | None = None,
    point_values: bool = False,
    supplied: Collection[str] = (),
) -> FaultTree:
    """Read the gates and basic events under the top of a model.

    Parameters
    ----------
    model : path, list of paths, list of dict or data frame
        An Open-PSA model in one file or several, a Galileo file, or a table.
    top : str, optional
        Any gate or basic event. By default, the one gate that no other uses.
    overrides : dict, optional
        By name, the truth of a house event, the value of a parameter, or the probability of a
        basic event.
    columns, defaults : dict, optional
        For a table, the heading that each of our columns has, and values for its empty cells.
    ignore : list of str or "unused", optional
        For a table, the headings of the columns to pass over.
    time_unit : str, optional
        The unit of the times that state none. A table's other times are converted to it.
    time_given_in : str, optional
        The unit of the time at which the tree will be analysed, or "" if that is a plain number.
    point_values : bool, default False
        Take each uncertain figure at its mean, and note none in the current `Drawing`.
    supplied : collection of str, optional
        The events that the caller stands in for. They need no figure and no definition.

    Examples
    --------
    >>> rows = [
    ...     {"event": "no flow", "gate": "and", "inputs": "pump, spare pump"},
    ...     {"event": "pump", "probability": 0.1},
    ...     {"event": "spare pump", "failure_rate": 1e-4},
    ... ]
    >>> tree = read_tree(rows)
    >>> tree.top, list(tree.events)
    ('no flow', ['pump', 'spare pump'])
    """
    for key, given in (("overrides", overrides), ("columns", columns), ("defaults", defaults)):
        if given is not None and not isinstance(given, Mapping):
            raise InputError("this must give a value for each name, as a dict does", key=key)
    if not isinstance(point_values, bool | np.bool_):
        raise InputError(f"{quote(point_values)} should be true or false", key="point_values")
    paths, supplied = _paths(model), frozenset(supplied)
    changes = {str(name): value for name, value in (overrides or {}).items()}
    _check_together(paths)
    if not paths or _format(paths[0]) == _TABLE:
        source = paths[0] if paths else model
        has_plain_time = time_given_in == ""
        with drawing(Drawing()) if point_values else contextlib.nullcontext():
            draft = read_tree_table(
                source, columns, ignore, defaults or {}, time_unit, has_plain_time
            )
    else:
        _refuse_options_of_tables(paths[0], columns=columns, ignore=ignore, defaults=defaults)
        if _format(paths[0]) == _GALILEO:
            draft = read_galileo(paths[0])
        else:
            draft, changes = read_open_psa(paths, changes, supplied)
        _set_time_unit(draft, time_unit_named(time_unit))
    if time_given_in == "hour" and not draft.has_times:  # a plain rate beside hours is per hour
        draft.time_unit = draft.time_unit or "hour"
    tree = draft.tree(top, changes, supplied)
    drawn = current_drawing()
    return with_figures(tree, drawn, supplied) if drawn and not point_values else tree


def _refuse_options_of_tables(path: Path, **options: object) -> None:
    for key, given in options.items():
        if given:
            cause = f"this applies only to a table, and {path} is {_format(path)}; leave it out"
            raise InputError(cause, key=key)


def _set_time_unit(draft: Draft, unit: str) -> None:
    """Give a model whose times are not converted the unit that the user names, if any."""
    if unit and draft.time_unit not in ("", unit):
        cause = f"the model's parameters are in {draft.time_unit}s, and are not converted"
        raise InputError(f"{cause}; give times in {draft.time_unit}s", key="time_unit")
    draft.time_unit = draft.time_unit or unit


def is_table(model: Any) -> bool:
    """Whether a model is a table, and neither Open-PSA nor Galileo.

    Examples
    --------
    >>> is_table("pumps.csv"), is_table(["plant.xml", "data.xml"])
    (True, False)
    """
    paths = _paths(model)
    return not paths or _format(paths[0]) == _TABLE


def _paths(model: Any) -> list[Path]:
    """The files of a model; none if it is given as records or a data frame."""
    items = model if isinstance(model, list | tuple) else [model]
    are_paths = all(isinstance(each, str | os.PathLike) for each in items)
    return [Path(each) for each in items] if are_paths else []


def _check_together(paths: list[Path]) -> None:
    """Refuse several files, unless they are different parts of an Open-PSA model."""
    for at, path in enumerate(paths if len(paths) > 1 else []):
        if (kind := _format(path)) != _OPEN_PSA:
            cause = f"this is {kind}, and only an Open-PSA model can be in several files"
            raise InputError(f"{cause}; give one file", place=str(path))
        if path in paths[:at]:
            raise InputError("the file is given twice; give it once", place=str(path))


def _format(path: Path) -> str:
    """The format of a file, by the end of its name, or else by how it starts."""
    if known := _FORMATS.get(path.suffix.lower()):
        return known
    try:
        if not path.is_file():  # a pipe can be read only once
            return _TABLE
        with path.open("rb") as file:
            start = file.read(_BYTES_SEARCHED)
    except (OSError, ValueError):  # the table reader says why
        return _TABLE
    text = start.translate(None, _NOT_ASCII_TEXT)  # which leaves the same in any encoding
    if text.lstrip().startswith(b"<"):
        return _OPEN_PSA
    return _GALILEO if _TOPLEVEL.search(text) else _TABLE
