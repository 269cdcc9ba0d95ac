"""What a search keeps on disk so that it can be resumed.

It is an SQLite file, so each write is whole or absent. `about` holds JSON values by name.
`batches` is the log of evaluations, and `best` holds the best designs so far in the same form.
`states` holds, by name, the designs that the search started from and its state after its last
round. `encoding.py` has the forms of these.
"""

import functools
import hashlib
import itertools
import json
import sqlite3
import time
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, warn
from reliopt.core.migrations import checked_format
from reliopt.core.objective import Evaluation
from reliopt.core.version import FORMAT, VERSION
from reliopt.search.encoding import (
    Evaluated,
    decode_batch,
    decode_state,
    encode_batch,
    encode_state,
)

NAME = "checkpoint.sqlite"

_SECONDS_BETWEEN_WRITES = 0.5
_TABLES = """
    CREATE TABLE about (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE batches (designs BLOB NOT NULL, evaluations BLOB NOT NULL);
    CREATE TABLE best (designs BLOB NOT NULL, evaluations BLOB NOT NULL);
    CREATE TABLE states (name TEXT PRIMARY KEY, value BLOB NOT NULL);
"""
_DAMAGE = (
    *(sqlite3.Error, zlib.error, zipfile.BadZipFile),
    *(AttributeError, EOFError, KeyError, TypeError, ValueError),
)


@functools.cache
def release() -> str:
    """A hash of this package's source, as a version number can stand for several states of it."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class Checkpoint:
    """The checkpoint in a folder, for a search with this digest and these settings."""

    def __init__(
        self, folder: Path, digest: str, settings: dict[str, Any], starts: Sequence[Floats] = ()
    ) -> None:
        self.path = folder / NAME
        self.starts = list(starts)
        """The designs that the search starts from: the user's, and those of an earlier search."""
        self.logged: list[Evaluated] = []
        self.best: list[Evaluated] = []
        self.snapshot: Any = None
        """These three are what `load` found: the log, the best designs, and the last state."""
        self._digest, self._settings = digest, settings
        self._waiting: list[Evaluated] = []
        self._written = time.monotonic()
        self._broken = False
        self._begun = False

    def load(self) -> bool:
        """Read the file, and say whether this release wrote it.

        If so, raise InputError unless it is of the same problem and settings.
        """
        about = self._about()
        try:
            version = checked_format(about.get("format"))
        except InputError as error:
            raise InputError(error.cause, place=str(self.path)) from None
        is_current = about.get("release") == release()
        if is_current:
            self._check(about)
        self.logged = self._evaluated("batches", version)
        self.best = self._evaluated("best", version)
        if is_current:
            with self._transaction() as database:
                rows = database.execute("SELECT name, value FROM states")
                states = {name: decode_state(value) for name, value in rows}
            if {each.tobytes() for each in self.starts} - {e.tobytes() for e in states["starts"]}:
                cause = "this search cannot be resumed from other designs than it started from"
                raise InputError(f"{cause}; leave out start, or start afresh", place=str(self.path))
            self.starts, self.snapshot = states["starts"], states.get("snapshot")
        return is_current

    def reopen(self) -> None:
        """Go on with the file that was loaded."""
        self._begun = True
        self._mark(finished=False)

    def start_afresh(self) -> None:
        """Begin a new file. That of an earlier result stays until this search has a design."""
        if self.path.exists() and not self._about().get("finished"):
            kept = self._set_aside("unfinished")
            warn(f"{self.path} held a search that could be resumed; it is now {kept.name}")
        if not self.path.exists():
            self._begin()

    def start_from(self, starts: list[Floats]) -> Path:
        """Put the file aside, and begin one for a search from these designs. Return the old one."""
        self.starts = starts
        self.logged, self.best, self.snapshot = [], [], None
        self._waiting = []
        draft = self._draft()
        kept = self._set_aside("outdated")
        draft.replace(self.path)
        self._begun = True
        return kept

    def record(self, designs: Floats, evaluations: list[Evaluation]) -> None:
        """Add to the log."""
        self._waiting += zip(designs, evaluations, strict=True)
        if time.monotonic() - self._written >= _SECONDS_BETWEEN_WRITES:
            self.write()

    def write(self, best: Sequence[Evaluated] = (), snapshot: object = None) -> None:
        """Write what has been recorded, with any new best designs and state."""
        waiting, self._waiting = self._waiting, []
        if self._broken or not (waiting or best):
            return
        with self._failing_softly():
            self._begin()
            with self._transaction() as database:
                if waiting:
                    database.execute("INSERT INTO batches VALUES (?, ?)", encode_batch(waiting))
                if best:
                    database.execute("DELETE FROM best")
                    database.execute("INSERT INTO best VALUES (?, ?)", encode_batch(best))
                if snapshot is not None:
                    row = "snapshot", encode_state(snapshot)
                    database.execute("INSERT OR REPLACE INTO states VALUES (?, ?)", row)
        self._written = time.monotonic()

    def finish(self) -> None:
        """Note that the search gave its result, so that a later one may replace this file."""
        if not self._broken:
            with self._failing_softly():
                self._begin()
                self._mark(finished=True)

    def _check(self, about: dict[str, Any]) -> None:
        changes = [] if about.get("digest") == self._digest else ["the problem has changed since"]
        changes += [
            f"its {name} was {quote(about.get(name))}, not {quote(value)}"
            for name, value in self._settings.items()
            if about.get(name) != value
        ]
        if changes:
            cause = f"this search cannot be resumed: {changes[0]}; restore that, or start afresh"
            raise InputError(cause, place=str(self.path))

    def _about(self) -> dict[str, Any]:
        with self._transaction() as database:
            rows = database.execute("SELECT name, value FROM about")
            return {name: json.loads(value) for name, value in rows}

    def _evaluated(self, table: str, version: int) -> list[Evaluated]:
        """The designs and evaluations of a table; none if the file has no such table."""
        with self._transaction() as database:
            if not database.execute(f"PRAGMA table_info({table})").fetchall():
                return []
            rows = database.execute(f"SELECT designs, evaluations FROM {table} ORDER BY rowid")
            return [each for row in rows for each in decode_batch(row[0], row[1], version)]

    def _begin(self) -> None:
        if not self._begun:
            draft = self._draft()
            self.path.with_name(f"{NAME}-journal").unlink(missing_ok=True)
            draft.replace(self.path)
            self._begun = True

    def _draft(self) -> Path:
        """Make the file of a new search, under a name of its own."""
        draft = self.path.with_name(f".{NAME}.part")
        draft.unlink(missing_ok=True)
        about = {"format": FORMAT, "version": VERSION, "release": release(), "finished": False}
        about |= {"digest": self._digest} | self._settings
        with self._transaction(draft) as database:
            database.executescript(_TABLES)
            rows = [(name, json.dumps(value)) for name, value in about.items()]
            database.executemany("INSERT INTO about VALUES (?, ?)", rows)
            database.execute("INSERT INTO states VALUES ('starts', ?)", [encode_state(self.starts)])
        return draft

    def _set_aside(self, label: str) -> Path:
        """Rename the file to the first of label-NAME, label-2-NAME and so on that is free."""
        labels = itertools.chain([label], (f"{label}-{number}" for number in itertools.count(2)))
        paths = (self.path.with_name(f"{each}-{NAME}") for each in labels)
        return self.path.replace(next(path for path in paths if not path.exists()))

    def _mark(self, finished: bool) -> None:
        with self._transaction() as database:
            row = "finished", json.dumps(finished)
            database.execute("INSERT OR REPLACE INTO about VALUES (?, ?)", row)

    @contextmanager
    def _transaction(self, path: Path | None = None) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(path or self.path)) as database, database:
                yield database
        except _DAMAGE as error:
            cause = f"the checkpoint cannot be used ({error}); move it away to start afresh"
            raise InputError(cause, place=str(self.path)) from None

    @contextmanager
    def _failing_softly(self) -> Iterator[None]:
        """A full disk ends the log, but must not cost the search its result."""
        try:
            yield
        except (InputError, OSError):
            self._broken = True
            warn(f"{self.path} can no longer be written, so it lacks the rest of this search")
