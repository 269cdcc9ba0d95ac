"""A folder that one run has to itself, and whose files are replaced all together or not at all."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from reliopt.core.errors import InputError


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lifts the lock if the process dies."""
    try:
        handle = _lock(folder)
    except (BlockingIOError, FileExistsError):
        cause = "another run is writing to this folder; wait for it, or choose another folder"
        raise InputError(cause, place=str(folder)) from None
    except OSError:  # some network drives have no locks
        handle = None
    try:
        yield
    finally:
        if handle is not None:
            os.close(handle)


def _lock(folder: Path) -> int:
    """Take the lock of a folder without waiting, and return the handle that holds it."""
    if sys.platform == "win32":
        return os.open(folder / ".reliopt.lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(handle)
        raise
    return handle


def replace_files(folder: Path, texts: Mapping[str, str], stale: Iterable[str] = ()) -> None:
    """Write `texts` by file name and remove the `stale` files, or raise and change nothing.

    A file that is open in a spreadsheet cannot be replaced on Windows. So every old file is first
    moved aside, which finds that out while all can still be put back. The first of `texts` leaves
    first and arrives last: where it stands, the others are its own.
    """
    names = list(dict.fromkeys([*texts, *stale]))
    drafts = {name: folder / f".{name}.new" for name in texts}
    aside = {name: folder / f".{name}.old" for name in names if os.path.lexists(folder / name)}
    moves = [(folder / name, path) for name, path in aside.items()]
    moves += [(drafts[name], folder / name) for name in reversed(drafts)]
    done: list[tuple[Path, Path]] = []
    try:
        for name in aside:
            if (folder / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, "it is a folder", str(folder / name))
        for name, text in texts.items():
            _write(drafts[name], text)
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with contextlib.suppress(OSError):
                target.replace(source)
        _remove(drafts.values())
        raise
    _remove(aside.values())


def _write(path: Path, text: str) -> None:
    """Write a file, and wait until it is on the disk."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()
