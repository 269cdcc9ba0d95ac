"""A folder that one run has to itself, and whose files are replaced all together or not at all."""

import contextlib
import errno
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from reliopt.core.errors import InputError


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lifts the lock if the process dies."""
    import filelock

    path = folder / ".reliopt.lock"
    try:
        held = filelock.FileLock(path).acquire(blocking=False)
    except filelock.Timeout:
        cause = "another run is writing to this folder; wait for it, or choose another folder"
        raise InputError(cause, place=str(folder)) from None
    with held:
        try:
            yield
        finally:
            _remove([path])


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
