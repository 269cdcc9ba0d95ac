"""A problem file in Python."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import cloudpickle

from reliopt.core.errors import InputError, quote
from reliopt.core.problem import Problem
from reliopt.files.text import read_text

_imported_by_scripts: set[str] = set()


def run_script(path: Path) -> Problem:
    """Run the file, and take its `problem`."""
    module = import_script(path)
    problem = vars(module).get("problem")
    if not isinstance(problem, Problem):
        found = "it defines no `problem`" if problem is None else f"`problem` is {quote(problem)}"
        raise InputError(f"{found}; write problem = reliopt.Problem(...)", place=str(path))
    beside = sorted(path.resolve().parent / f"{name}.py" for name in _imported_by_scripts)
    problem.depend_on([read_text(path), *beside])
    return problem


def import_script(path: Path) -> ModuleType:
    """Run a file as a module. It may import the modules beside it."""
    source, folder = read_text(path), path.resolve().parent
    module = ModuleType(f"reliopt_script_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        with _importing_from(folder):
            exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise _located(error, path) from error
    for each in [module, *_modules_in(folder)]:
        cloudpickle.register_pickle_by_value(each)  # so that workers need none of these files
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Put a script's own modules first, and forget any of the same names that another had."""
    while _imported_by_scripts:
        sys.modules.pop(_imported_by_scripts.pop(), None)
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:  # for imports inside its functions
            sys.path.append(str(folder))
        _imported_by_scripts.update({each.__name__ for each in _modules_in(folder)} - before)


def _modules_in(folder: Path) -> list[ModuleType]:
    """The loaded modules whose files lie directly in this folder."""
    return [
        module
        for name, module in list(sys.modules.items())
        if name.isidentifier() and getattr(module, "__file__", None) == str(folder / f"{name}.py")
    ]


def _located(error: BaseException, path: Path) -> InputError:
    """An error of a script as an InputError that names the script's line."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(cause, place=f"{path}, line {lines[-1]}" if lines else str(path))
