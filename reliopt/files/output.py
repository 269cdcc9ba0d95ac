"""The files of an output folder. They are all of one run, and no input is replaced."""

import contextlib
import csv
import io
import itertools
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError, NotSaved, warn
from reliopt.core.result import Result, metrics_in_one_row
from reliopt.core.subject import Subject
from reliopt.files.folder import locked, replace_files
from reliopt.files.solution import SOLUTION, solution_text
from reliopt.files.tables.table import Table

JOURNAL = "checkpoint-runs.txt"
"""The file in which a sweep saves each run as it ends."""

_FORMULA = re.compile(r"'*[=+\-@]")
_RESULT, _DESIGN, _FRONT, _REPORT = "result.json", "design.csv", "front.csv", "report.html"
_TABLE, _CHECKPOINT = "result-{}.csv", "checkpoint.sqlite"


class Output:
    """A folder for a result. It is checked when made, so that no search is run in vain."""

    def __init__(self, folder: Path, inputs: Iterable[Path]) -> None:
        self.folder = folder
        outputs = [folder / name for name in (_RESULT, _DESIGN, _FRONT, _REPORT)]
        self.protect(inputs)
        has_checkpoint = any((folder / name).exists() for name in (_CHECKPOINT, JOURNAL))
        if not (self._earlier_result() or has_checkpoint):
            for path in outputs:
                if path.exists():
                    cause = "this is no part of an earlier result; choose another output folder"
                    raise InputError(cause, place=str(path))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            cause = f"results cannot be written here: {error.strerror}"
            raise InputError(cause, place=str(folder)) from None

    def protect(self, inputs: Iterable[Path]) -> None:
        """Refuse to go on if saving a result could replace one of these files."""
        outputs = [self.folder / name for name in (_RESULT, _DESIGN, _FRONT, _REPORT)]
        outputs += self.folder.glob(_TABLE.format("*"))
        outputs += [self.folder / name for name in self._earlier_solution()]
        for source in inputs:
            for path in outputs:
                if path.exists() and source.exists() and path.samefile(source):
                    cause = "this input would be overwritten; choose another output folder"
                    raise InputError(cause, place=str(source))

    def save(self, result: Result, subject: Subject) -> bool:
        """Replace the earlier result, and say whether this one was saved anywhere.

        If a file cannot be replaced, the earlier result stays whole. This one then goes to a new
        folder, which becomes `folder`.
        """
        texts = {_RESULT: result.to_json() + "\n"}
        texts |= {_TABLE.format(name): _csv(rows) for name, rows in result.tables.items()}
        if subject.design_columns is not None:
            texts[_DESIGN] = _csv(result.design, subject.design_columns)
        if subject.has_solution_file:
            texts[SOLUTION] = solution_text(result.design)
        if result.front:
            texts[_FRONT] = _csv(list(_front_rows(result, subject)))
        return self._replace(texts, with_checkpoint=bool(result.solver))

    def save_fit(
        self,
        text: str,
        groups: Sequence[Mapping[str, Any]],
        assets: Sequence[Mapping[str, Any]] = (),
    ) -> bool:
        """Like `save`, for a fit as JSON and the tables of its groups and assets, if it has any."""
        tables = {"groups": groups, "assets": assets}
        texts = {_RESULT: text + "\n"}
        texts |= {_TABLE.format(name): _csv(rows) for name, rows in tables.items() if rows}
        return self._replace(texts, with_checkpoint=False)

    def _replace(self, texts: Mapping[str, str], with_checkpoint: bool) -> bool:
        stale = [_DESIGN, _FRONT, _REPORT, *map(_TABLE.format, self._earlier_tables())]
        stale += self._earlier_solution()
        try:
            for name in sorted(texts.keys() - {_RESULT, *stale}):
                if (self.folder / name).exists():
                    raise FileExistsError(0, "it is no part of an earlier result", name)
            replace_files(self.folder, texts, stale)
        except OSError as error:
            cause = f"{self._unwritable(error)}, so the folder keeps what it held"
            try:
                self._save_elsewhere(texts, with_checkpoint)
            except OSError:
                warn(f"{cause}, and this result is not saved", NotSaved)
                return False
            warn(f"{cause}; this result is in {self.folder}", NotSaved)
        return True

    def save_report(self, page: str) -> None:
        try:
            replace_files(self.folder, {_REPORT: page})
        except OSError as error:
            warn(f"{self._unwritable(error)}, so the result has no report", NotSaved)

    def _save_elsewhere(self, texts: Mapping[str, str], with_checkpoint: bool) -> None:
        """In `results-2` beside `results`, or inside it if that is the working folder."""
        stem = self.folder
        if stem.name in ("", "..") or stem.resolve() == Path.cwd().resolve():
            stem = stem / "results"
        names = (stem.with_name(f"{stem.name}-{number}") for number in itertools.count(2))
        folder = next(path for path in names if not path.exists())
        folder.mkdir()
        replace_files(folder, texts)
        if with_checkpoint:
            with contextlib.suppress(OSError):
                (self.folder / _CHECKPOINT).replace(folder / _CHECKPOINT)
        self.folder = folder

    def _unwritable(self, error: OSError) -> str:
        cause = error.strerror or str(error)
        if isinstance(error, PermissionError):
            cause += "; is it open in another program?"
        name = Path(error.filename or "").name.removeprefix(".").removesuffix(".new")
        return f"{self.folder / name} cannot be written ({cause})"

    def _earlier_result(self) -> dict[str, Any]:
        """What the folder's `result.json` holds, if reliopt wrote it."""
        try:
            stored = json.loads((self.folder / _RESULT).read_bytes())
        except (OSError, ValueError):
            return {}
        return stored if isinstance(stored, dict) and "format" in stored else {}

    def _earlier_solution(self) -> list[str]:
        """The name of the folder's solution file, if that holds the earlier result's design."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            text = (self.folder / SOLUTION).read_text(encoding="utf-8")
            if text == solution_text(self._earlier_result()["design"]):
                return [SOLUTION]
        return []

    def _earlier_tables(self) -> list[str]:
        earlier = self._earlier_result()
        if of_fit := [name for name in ("groups", "assets") if earlier.get(name)]:
            return of_fit
        tables = earlier.get("tables")
        return [name for name in tables if name.isidentifier()] if isinstance(tables, dict) else []


@contextlib.contextmanager
def output_folder(folder: Path | None, inputs: Iterable[Path]) -> Iterator[Output | None]:
    """The folder of one run, which no other run can use meanwhile; None if there is to be none."""
    if folder is None:
        yield None
        return
    output = Output(folder, inputs)
    with locked(folder):
        yield output


def _front_rows(result: Result, subject: Subject) -> Iterator[dict[str, Any]]:
    for entry in result.front:
        row = metrics_in_one_row(entry)
        row["chosen"] = int(entry["design"] == result.design)
        for name, cell in subject.design_in_one_row(entry["design"]).items():
            row[f"{name} (design)" if name in row else name] = cell
        yield row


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
