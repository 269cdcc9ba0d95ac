"""The digest of a problem: a hash of its cells, keys and goals as they were given.

Nothing that a model computes enters it, so it is the same on every processor, and the arithmetic
of the models is free to change.
"""

import functools
import hashlib
import inspect
import io
import itertools
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from reliopt._support.garbage import gc_paused
from reliopt._support.listeners import Listeners

FileDigests = dict[Path, str]

_PLAIN_TYPES = (str, int, float, type(None))
_CELL_TYPES = (*_PLAIN_TYPES, np.number, np.bool_)
_NOT_ROWS = (io.IOBase, itertools.count, itertools.cycle, itertools.repeat)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_listeners = Listeners[FileDigests]()


def noting_files() -> AbstractContextManager[FileDigests]:
    """Collect the digest of each file that is read meanwhile."""
    return _listeners.listening({})


def note_file(path: Path, parts: Callable[[], Iterator[bytes]]) -> None:
    """Say what a file holds. The cells of a table, noted later, take the place of its bytes."""
    if listeners := _listeners.open:
        digest = hashlib.sha256()
        for part in parts():
            digest.update(part)
        for files in listeners:
            files[path] = digest.hexdigest()


def readable_twice(argument: Any) -> Any:
    """The rows of an iterator as a list, since both a model and its digest read them."""
    is_rows = isinstance(argument, Iterator) and not isinstance(argument, _NOT_ROWS)
    return list(argument) if is_rows else argument


def digest_of_arguments(arguments: Mapping[str, object], files: FileDigests) -> str:
    """Hash the arguments of a call that read these files. Where a file lies does not count."""
    given = {
        name: Path(value) if isinstance(value, str) and Path(value) in files else value
        for name, value in sorted(arguments.items())
        if value is not None
    }
    return digest_of([given, list(files.values())], files)


@gc_paused()
def digest_of(content: object, files: FileDigests | None = None) -> str:
    """Hash numbers, text, arrays, frames, graphs, files and code, in any nesting."""
    digest = hashlib.sha256()
    waiting: list[Any] = [content]
    met: dict[int, tuple[int, object]] = {}
    while waiting:  # and no recursion, as blocks may be nested to any depth
        value = waiting.pop()
        if _is_plain(value):
            digest.update(f"{_as_json(value)},".encode())
        elif id(value) in met:  # which ends a cycle
            digest.update(f"again {met[id(value)][0]},".encode())
        elif isinstance(value, list | tuple):
            met[id(value)] = len(met), value
            digest.update(f"list of {len(value)},".encode())
            if rows := _plain_rows(value):
                digest.update(rows.encode())
            else:
                waiting += reversed(value)
        elif isinstance(value, Mapping):
            met[id(value)] = len(met), value
            waiting += list(value.values()), list(map(str, value))
            digest.update(b"keys and values,")
        elif isinstance(value, os.PathLike):
            waiting.append((files or {}).get(Path(value)) or _digest_of_file(Path(value)))
        else:
            waiting.append(_parts(value))
    return digest.hexdigest()


def _is_plain(value: Any) -> bool:
    """Whether it is a number or a text, or a list of those or of records of those."""
    if not isinstance(value, list | tuple):
        return isinstance(value, _PLAIN_TYPES)
    types = {*map(type, value)}
    if types != {dict}:
        return all(issubclass(each, _CELL_TYPES) for each in types)
    keys = set().union(*value)
    cells = itertools.chain.from_iterable(map(dict.values, value))
    has_plain_keys = all(isinstance(key, _PLAIN_TYPES) for key in keys)
    return has_plain_keys and all(issubclass(each, _CELL_TYPES) for each in {*map(type, cells)})


def _plain_rows(rows: list[Any] | tuple[Any, ...]) -> str:
    """The text that `digest_of` would hash row by row, if all are lists of cells; else ""."""
    if {*map(type, rows)} != {list}:
        return ""
    types = {*map(type, itertools.chain.from_iterable(rows))}
    if not all(issubclass(each, _CELL_TYPES) for each in types):
        return ""
    parts = _as_json(rows)[1:-1].split("], [")
    return "],[".join(parts) + "," if len(parts) == len(rows) else ""


def _number(value: "np.number[Any] | np.bool_") -> object:
    """A number of numpy as JSON can hold it."""
    plain = value.item()
    return plain if isinstance(plain, int | float) else repr(value)


_as_json = json.JSONEncoder(default=_number, check_circular=False).encode


def _digest_of_file(path: Path) -> str:
    if not path.is_file():
        return path.name
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _parts(value: Any) -> object:
    """What defines an object that is neither plain data nor a path."""
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if inspect.isclass(value) or inspect.isroutine(value):
        return code_of(value)
    if own := getattr(value, "_digest", ""):  # a fit, which knows what it was given
        return own
    if hasattr(value, "tables") and hasattr(value, "design"):  # a result, given for its tables
        return value.tables
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):  # a data frame
        return list(value.columns), list(getattr(value, "index", ())), value.to_numpy()
    if hasattr(value, "to_dict") and hasattr(value, "to_numpy"):  # a series
        return value.to_dict()
    if hasattr(value, "tolist") and type(value.tolist()) is not type(value):
        return value.tolist()
    if hasattr(value, "is_multigraph"):  # a graph of networkx
        return value.is_directed(), list(value.nodes(data=True)), list(value.edges(data=True))
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen distribution of scipy
        return value.dist.name, value.args, value.kwds
    if isinstance(value, Iterator) and not isinstance(value, _NOT_ROWS):
        return os.urandom(16).hex()  # its rows are gone, so it must match no other
    if (
        isinstance(value, Iterable)
        and not isinstance(value, Iterator)
        and _ADDRESS.search(repr(value))
    ):
        return list(value)
    return _ADDRESS.sub("", repr(value))


def code_of(owner: Any) -> object:
    """The source of a user's function, or of a user's class and of its bases."""
    if not inspect.isclass(owner):
        return _source(owner)
    libraries = ("reliopt", "builtins", "abc", "typing")
    return [
        each.__qualname__ if each.__module__.partition(".")[0] in libraries else _source(each)
        for each in owner.__mro__
    ]


def _source(owner: Any) -> object:
    """Code from a prompt has no file, so its compiled form stands for it."""
    with suppress(OSError, TypeError):
        return inspect.getsource(owner)
    if inspect.isclass(owner):
        members = vars(owner).items()
        return {name: _compiled(each) for name, each in members if name != "__firstlineno__"}
    return _compiled(owner) if inspect.isfunction(owner) else type(owner).__qualname__


def _compiled(member: object) -> object:
    """The instructions and constants of a function or of a member of a class."""
    if isinstance(member, staticmethod | classmethod):
        return _compiled(member.__func__)
    if isinstance(member, property):
        return _compiled(member.fget)
    if inspect.isfunction(member):
        return _compiled([member.__code__, member.__defaults__, member.__kwdefaults__])
    if isinstance(member, CodeType):
        return member.co_code.hex(), member.co_names, _compiled(member.co_consts)
    if isinstance(member, list | tuple):
        return [_compiled(each) for each in member]
    return member
