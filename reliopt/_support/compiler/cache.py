"""Keeps compiled kernels on disk, in a cache that can be neither stale nor damaged.

numba's own cache checks a function against its own file alone, so it would keep running old code
after a change to a kernel that the function calls. It also trusts whatever bytes it finds. Here a
file is named after all that its machine code depends on, and begins with a checksum.

This relies on internals of numba. Whatever goes wrong, the kernel is compiled instead.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from reliopt._support.compiler import portable
from reliopt._support.compiler.linking import keep_machine_code

_PACKAGE = Path(__file__).parents[2]
_HAS_KERNELS = re.compile(rb"^from reliopt\._support\.(kernels|tiers) import", re.MULTILINE)
_IMPORT = re.compile(rb"^from (reliopt[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NAME_LENGTH = 24
_LONGEST_PATH = 259  # on Windows

_callees: list[Any] = []  # their code stays loaded while they are held


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one kernel, with a file for each combination of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__qualname__
        self._digest = _source_digest(self._module)  # now, as the files may be upgraded later

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it must be compiled."""
        with contextlib.suppress(Exception):
            stored = self._stored(signature, context.codegen())[0].read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                # numba would first import all that it can compile, which takes most of a second.
                rtsys.initialize(context)
                return _loaded(context, *pickle.loads(content))
        return None

    def holds(self, signature: Any, context: Any) -> bool:
        """Whether there is a file for the kernel. It may yet prove to be damaged."""
        with contextlib.suppress(Exception):
            return bool(self._stored(signature, context.codegen()))
        return False

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel. If that fails, the next process compiles it again."""
        with contextlib.suppress(Exception):
            if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
                return
            parts, called = compiled._reduce(), getattr(compiled.library, "called", {})
            keep_machine_code(compiled.library, called | {compiled.fndesc.mangled_name: parts[0]})
            if (folder := cache_folder()) is None:
                return
            path = folder / self._file_name(signature, compiled.codegen.magic_tuple())
            content = serialize.dumps((called, parts))
            handle, draft = tempfile.mkstemp(dir=path.parent)
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(hashlib.sha256(content).digest() + content)
                Path(draft).chmod(0o644)
                Path(draft).replace(path)
            finally:
                Path(draft).unlink(missing_ok=True)

    def _stored(self, signature: Any, codegen: Any) -> list[Path]:
        """Its files, best first. Another user may have filled a folder that is now read-only."""
        folders, writable = _folders(), cache_folder()
        read_only = folders[: folders.index(writable)] if writable in folders else folders
        name = self._file_name(signature, codegen.magic_tuple())
        paths = [folder / name for folder in (writable, *read_only) if folder]
        if common := portable.target():
            paths.append(portable.FOLDER / self._file_name(signature, common))
        return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (it never raises)

    def _file_name(self, signature: Any, processor: tuple[str, str, str]) -> str:
        key = (
            (self._module, self._name, str(signature), self._digest),
            (numba.__version__, numba.config.BOUNDSCHECK, sys.implementation.cache_tag),
            processor,
        )
        return hashlib.sha256(repr(key).encode()).hexdigest()[:_NAME_LENGTH]


def _loaded(context: Any, called: dict[str, Any], parts: tuple[Any, ...]) -> Any:
    """A file holds the machine code of the kernel's callees too, so that it needs no other file."""
    generator = context.codegen()
    for symbol, code in called.items():
        if not generator._engine.is_symbol_defined(symbol):
            _callees.append(generator.unserialize_library(code))
    compiled = compiler.CompileResult._rebuild(context, *parts)
    keep_machine_code(compiled.library, called | {compiled.fndesc.mangled_name: parts[0]})
    return compiled


def _folders() -> list[Path]:
    """The places for the cache, best first."""
    places = (
        numba.config.CACHE_DIR,
        _PACKAGE / "__pycache__",
        platformdirs.user_cache_dir("reliopt", appauthor=False),
    )
    folders = [Path(place, "kernels").absolute() for place in filter(None, places)]
    return [each for each in folders if len(str(each)) + 1 + _NAME_LENGTH <= _LONGEST_PATH]


@functools.cache
def cache_folder() -> Path | None:
    """The first place that can be written, or None: kernels then compile in every process."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / os.urandom(8).hex()  # on Windows, tempfile would retry without end
            probe.touch(exist_ok=False)
            probe.unlink()
            return folder
    return None


def modules_with_kernels() -> list[str]:
    """The names of those in the package."""
    paths = [
        path for path in sorted(_PACKAGE.rglob("*.py")) if _HAS_KERNELS.search(path.read_bytes())
    ]
    return [".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts) for path in paths]


@functools.cache
def _source(module: str) -> bytes:
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@functools.cache
def _imports(module: str) -> list[str]:
    """The package's modules that one imports at its top."""
    found = []
    for origin, names in _IMPORT.findall(_source(module)):
        name = origin.decode()
        inner = [f"{name}.{each}" for each in re.findall(r"\w+", names.decode())]
        found += [name] if _source(name) else list(filter(_source, inner))
    return found


@functools.cache
def _source_digest(module: str) -> str:
    """A hash of a module and of all that it imports, whose constants may be compiled in."""
    modules = dict.fromkeys([module, "reliopt._support.kernels", "reliopt._support.compiler.tuned"])
    waiting = list(modules)
    for each in waiting:  # the list grows as imports are found
        new = [name for name in _imports(each) if name not in modules]
        modules |= dict.fromkeys(new)
        waiting += new
    return hashlib.sha256(b"".join(map(_source, modules))).hexdigest()
