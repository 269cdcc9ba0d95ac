"""Saves each result of a sweep as it ends, so that a resumed sweep need not work it out again.

The file has a line for each result, under a hash of all that the result depends on. So a line is
found again only while it still holds, and one that a kill has cut short costs no other.
"""

import json
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, NotSaved, warn
from reliopt.core.identity import digest_of
from reliopt.core.problem import Problem
from reliopt.core.result import Result, stored_result
from reliopt.core.version import FORMAT
from reliopt.files.output import JOURNAL
from reliopt.search.checkpoint import release
from reliopt.whatif.courses import Course

_FIRST_LINE = b"reliopt: the runs of a sweep, for --resume\n"
_log = logging.getLogger("reliopt")


class Journal:
    """The saved results in an output folder. Without a folder, it keeps nothing."""

    def __init__(self, folder: Path | None, resume: bool, builder: object = None) -> None:
        """`builder` is the function that makes the problems, if one does."""
        self._path = folder / JOURNAL if folder else None
        self._context = digest_of([release(), builder]) if folder else ""
        self._saved: dict[bytes, bytes] = {}
        self._used: set[bytes] = set()
        self._appends = False
        if self._path and self._path.exists():
            self._read(self._path, resume)
        elif resume:
            _log.warning(f"{folder} holds no saved runs, so the sweep starts afresh")

    def _read(self, path: Path, resume: bool) -> None:
        try:
            with path.open("rb") as file:
                first = file.readline(len(_FIRST_LINE))
                lines = file.read().splitlines() if resume else []
        except OSError as error:
            raise InputError(f"this cannot be read: {error.strerror}", place=str(path)) from None
        if not _FIRST_LINE.startswith(first):
            cause = "this is no part of an earlier sweep; choose another output folder"
            raise InputError(cause, place=str(path))
        self._saved = {key: entry for key, _, entry in (line.partition(b" ") for line in lines)}
        self._appends = resume and first == _FIRST_LINE

    def key(self, problem: Problem, *details: object) -> str:
        """The hash of a problem, its settings and more details; empty if nothing is saved."""
        if not self._path:
            return ""
        return digest_of([self._context, problem.digest, problem.settings.model_dump(), *details])

    def find(self, key: str) -> tuple[Result, Course] | None:
        """The result that an earlier sweep saved under a key, with the course of its search."""
        if not key or (entry := self._saved.get(key.encode())) is None:
            return None
        try:
            stored, steps = json.loads(entry)
            found = stored_result(stored), [(count, np.array(rows)) for count, rows in steps]
        except (ValueError, TypeError):  # the line was cut short
            return None
        self._used.add(key.encode())
        return found

    def save(self, key: str, result: Result, course: Course, with_tables: bool = False) -> None:
        """Append a result. One that an error ended is left out, so that it is tried again."""
        if not (self._path and key and result.metrics):
            return
        stored = {"format": FORMAT} | vars(result if with_tables else replace(result, tables={}))
        entry = json.dumps([stored, [(count, rows.tolist()) for count, rows in course]])
        try:
            with self._path.open("ab" if self._appends else "wb") as file:
                file.write(b"\n" if self._appends else _FIRST_LINE)
                file.write(f"{key} {entry}".encode())
        except OSError as error:
            warn(f"{JOURNAL} cannot be written ({error.strerror}), so runs are lost", NotSaved)
        else:
            self._appends = True

    def report_if_unused(self) -> None:
        """Say so if the saved results are not of the problem whose baseline was just looked for."""
        if self._saved and not self._used:
            _log.warning(
                f"the {counted(len(self._saved), 'saved result')} are of another problem, other "
                "settings or another release; runs that they do not match are solved afresh"
            )
