"""The files of an output folder. Each appears whole or not at all, and no input is replaced."""

import csv
import io
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError
from reliopt.core.problem import Problem
from reliopt.core.result import Result, figures_in_one_row
from reliopt.files.table import Table

_FORMULA = re.compile(r"'*[=+\-@]")
_RESULT, _DESIGN, _FRONT, _REPORT = "result.json", "design.csv", "front.csv", "report.html"
_TABLE = "result-{}.csv"


class Output:
    """A folder for a result. It is checked when made, so that no search is run in vain."""

    def __init__(self, folder: Path, inputs: Iterable[Path]) -> None:
        self.folder = folder
        for source in inputs:
            for path in [
                *(folder / n for n in (_RESULT, _DESIGN, _FRONT, _REPORT)),
                *folder.glob(_TABLE.format("*")),
            ]:
                if path.exists() and source.exists() and path.samefile(source):
                    cause = "this input would be overwritten; choose another output folder"
                    raise InputError(cause, place=str(source))
        if not any((folder / name).exists() for name in (_RESULT, "checkpoint.sqlite")):
            for path in (folder / name for name in (_DESIGN, _FRONT, _REPORT)):
                if path.exists():
                    cause = "this is no part of an earlier result; choose another output folder"
                    raise InputError(cause, place=str(path))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise _unwritable(folder, error) from None

    def save(self, result: Result, problem: Problem) -> None:
        """What belongs to an earlier result alone is removed."""
        texts = {_RESULT: result.to_json() + "\n"}
        texts |= {_TABLE.format(name): _csv(rows) for name, rows in result.tables.items()}
        texts[_DESIGN] = _csv(result.design, problem.design_columns)
        if result.front:
            texts[_FRONT] = _csv(list(_front_rows(result, problem)))
        stale = {_FRONT, _REPORT, *map(_TABLE.format, self._earlier_tables())} - texts.keys()
        for name, text in texts.items():
            write_whole(self.folder / name, text)
        for name in stale:
            (self.folder / name).unlink(missing_ok=True)

    def save_report(self, page: str) -> None:
        write_whole(self.folder / _REPORT, page)

    def _earlier_tables(self) -> list[str]:
        try:
            names = json.loads((self.folder / _RESULT).read_bytes())["tables"]
            return [name for name in names if name.isalpha()]
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return []


def _front_rows(result: Result, problem: Problem) -> Iterator[dict[str, Any]]:
    for entry in result.front:
        row = figures_in_one_row(entry)
        row["chosen"] = int(entry["design"] == result.design)
        for name, cell in problem.design_in_one_row(entry["design"]).items():
            row[f"{name} (design)" if name in row else name] = cell
        yield row


def write_whole(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"results cannot be written here: {error.strerror}", place=str(path))


def _csv(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] = ()) -> str:
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_as_text, names))
    writer.writerows([_as_text(row.get(name)) for name in names] for row in rows)
    content = text.getvalue()
    return content if content.isascii() else "\ufeff" + content  # the mark tells Excel it is UTF-8


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def restore_names(table: Table) -> None:
    """Take off the apostrophes that guarded the names of a saved design."""
    for row in table:
        for column, cell in row.cells.items():
            if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell):
                row.cells[column] = cell[1:]
