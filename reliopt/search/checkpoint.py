"""The log of a search's evaluations. Running the seeded search again against it resumes it.

It is an SQLite file, so each write is whole or absent. `about` holds JSON values by name. A row
of `batches` holds some designs, as a .npy array, and their evaluations, as JSON, each compressed
with zlib.
"""

import io
import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import Sample
from reliopt.core.errors import InputError, quote, warn
from reliopt.core.migrations import checked_format
from reliopt.core.objective import Evaluation
from reliopt.core.version import FORMAT, VERSION

NAME = "checkpoint.sqlite"

_SECONDS_BETWEEN_WRITES = 0.5
_TABLES = """
    CREATE TABLE about (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE batches (designs BLOB NOT NULL, evaluations BLOB NOT NULL);
"""


class Checkpoint:
    def __init__(self, folder: Path, digest: str, settings: dict[str, Any], resume: bool) -> None:
        """Open the log of a search with these inputs and settings, or begin a new one."""
        self.path = folder / NAME
        self._waiting: list[tuple[Floats, Evaluation]] = []
        self._written = time.monotonic()
        self._broken = False
        self._heading = {"format": FORMAT, "version": VERSION, "digest": digest} | settings
        self._begun = resume and self.path.exists()
        if self._begun:
            self._check(digest, settings)
            self._mark(finished=False)
            return
        if resume:
            warn(f"{self.path}: there is no checkpoint yet, so the search starts afresh")
        self._set_aside_unfinished()
        if not self.path.exists():  # that of an earlier result stays until this one has a design
            self._begin()

    def _begin(self) -> None:
        if not self._begun:
            self._create(self._heading)
            self._mark(finished=False)
            self._begun = True

    def restart(self, reason: str) -> None:
        """Put this log aside, and begin a new one."""
        kept = self.path.replace(self.path.with_name(f"outdated-{NAME}"))
        warn(f"{self.path}: {reason}, so the search starts afresh; that log is now {kept.name}")
        self._begun = False
        self._begin()

    @contextmanager
    def _transaction(self, path: Path | None = None) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(path or self.path)) as database, database:
                yield database
        except (sqlite3.Error, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
            cause = f"the checkpoint cannot be used ({error}); move it away to start afresh"
            raise InputError(cause, place=str(self.path)) from None

    def _about(self) -> dict[str, Any]:
        with self._transaction() as database:
            rows = database.execute("SELECT name, value FROM about")
            return {name: json.loads(value) for name, value in rows}

    def _create(self, about: dict[str, Any]) -> None:
        draft = self.path.with_name(f".{NAME}.part")
        draft.unlink(missing_ok=True)
        with self._transaction(draft) as database:
            database.executescript(_TABLES)
            rows = [(name, json.dumps(value)) for name, value in about.items()]
            database.executemany("INSERT INTO about VALUES (?, ?)", rows)
        self.path.with_name(f"{NAME}-journal").unlink(missing_ok=True)
        draft.replace(self.path)

    def _check(self, digest: str, settings: dict[str, Any]) -> None:
        about = self._about()
        try:
            checked_format(about.get("format"))
        except InputError as error:
            raise InputError(error.cause, place=str(self.path)) from None
        if about.get("digest") != digest:
            raise self.refusal("the problem has changed since")
        for name, value in settings.items():
            if about.get(name) != value:
                raise self.refusal(f"its {name} was {quote(about.get(name))}, not {quote(value)}")

    def refusal(self, reason: str) -> InputError:
        cause = f"this search cannot be resumed: {reason}; restore that, or start afresh"
        return InputError(cause, place=str(self.path))

    def _set_aside_unfinished(self) -> None:
        if self.path.exists() and not self._about().get("finished"):
            kept = self.path.replace(self.path.with_name(f"unfinished-{NAME}"))
            warn(f"{self.path} held a search that could be resumed; it is now {kept.name}")

    def _mark(self, finished: bool) -> None:
        with self._transaction() as database:
            row = ("finished", json.dumps(finished))
            database.execute("INSERT OR REPLACE INTO about VALUES (?, ?)", row)

    def read(self) -> Iterator[tuple[Floats, Evaluation]]:
        if not self._begun:
            return
        with self._transaction() as database:
            for packed_designs, packed_evaluations in database.execute(
                "SELECT designs, evaluations FROM batches ORDER BY rowid"
            ):
                designs = np.load(io.BytesIO(zlib.decompress(packed_designs)), allow_pickle=False)
                stored = json.loads(zlib.decompress(packed_evaluations))
                for design, (metrics, bounds, *rest) in zip(designs, stored, strict=True):
                    runs = rest.pop() if isinstance(rest[-1], dict) else {}  # older logs lack them
                    bounds = {name: (lower, upper) for name, (lower, upper) in bounds.items()}
                    evaluation = Evaluation(metrics, bounds, *rest)
                    evaluation.samples = {name: Sample(*each) for name, each in runs.items()}
                    yield design, evaluation

    def record(self, designs: Floats, evaluations: list[Evaluation]) -> None:
        self._waiting += zip(designs, evaluations, strict=True)
        if time.monotonic() - self._written >= _SECONDS_BETWEEN_WRITES:
            self.write()

    def write(self) -> None:
        if self._broken or not self._waiting:
            self._waiting = []
            return
        designs = np.array([design for design, _ in self._waiting])
        small = np.clip(designs, 0, 255).astype(np.uint8)
        array = io.BytesIO()
        np.save(array, small if np.array_equal(small, designs) else designs, allow_pickle=False)
        stored = [
            [each.metrics, each.bounds, each.standard_errors, each.rejected, each.admitted]
            + ([each.samples] if each.samples else [])
            for _, each in self._waiting
        ]
        row = zlib.compress(array.getvalue(), 1), zlib.compress(json.dumps(stored).encode(), 1)
        with self._failing_softly():
            self._begin()
            with self._transaction() as database:
                database.execute("INSERT INTO batches VALUES (?, ?)", row)
        self._waiting, self._written = [], time.monotonic()

    def finish(self) -> None:
        if not self._broken:
            with self._failing_softly():
                self._begin()
                self._mark(finished=True)

    @contextmanager
    def _failing_softly(self) -> Iterator[None]:
        """A full disk ends the log, but must not cost the search its result."""
        try:
            yield
        except (InputError, OSError):
            self._broken = True
            warn(f"{self.path} can no longer be written, so it lacks the rest of this search")
