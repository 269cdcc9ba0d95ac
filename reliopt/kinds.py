"""The table of kinds, and how a problem file becomes a problem of its kind."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.goals import Goals
from reliopt.core.migrations import checked_format
from reliopt.core.problem import KINDS_BY_NAME, Problem
from reliopt.core.settings import Settings
from reliopt.core.version import FORMAT
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.words import hyphenated

# The module whose `from_document(document)` reads each built-in kind of problem file.
_KINDS = {
    "network": "reliopt.network.problem",
    "redundancy": "reliopt.redundancy.problem",
    "petri": "reliopt.petri.problem",
    "schedule": "reliopt.schedule.problem",
    "plan": "reliopt.plan.problem",
    "feeder": "reliopt.feeder.problem",
    "policy": "reliopt.policies.problem",
}


def load_script(path: Path, overrides: Mapping[str, Any]) -> Problem:
    """The `problem` that a Python file defines, with other goals or settings if overridden."""
    from reliopt.files.script import run_script

    problem = run_script(path)
    if overrides:
        override_goals(problem, path, overrides)
    return problem


def override_goals(problem: Problem, path: Path, overrides: Mapping[str, Any]) -> None:
    """Change the goals or the settings of a problem, by dotted keys. `path` is for errors."""
    keys = problem.goals.to_dict() | {"solver": problem.settings.model_dump()}
    document = Document(path, overrides, keys)
    with document.locating_errors():
        document.check_keys([])
        problem.settings = Settings.check(document.keys["solver"], under="solver")
        problem.set_goals(Goals.stated(**document.given(GOAL_KEYS)))


def load_document(path: Path, overrides: Mapping[str, Any]) -> Problem:
    """The problem that a TOML file describes."""
    document = Document(path, overrides)
    with document.locating_errors():
        checked_format(document.keys.get("format", FORMAT))
        kind = document.keys.get("kind")
        if isinstance(kind, str) and kind in _KINDS:
            problem: Problem = import_module(_KINDS[kind]).from_document(document)
        else:
            problem = _of_users_kind(kind, document)
        given = Settings.check(document.keys.get("solver", {}), under="solver")
        problem.settings = problem.settings.override(**given.model_dump(exclude_unset=True))
    problem.files += [f for f in dict.fromkeys(document.nested_files) if f not in problem.files]
    return problem


def _of_users_kind(kind: object, document: Document) -> Problem:
    """A problem of a subclass that has been imported. The file's keys are its arguments."""
    classes = {hyphenated(name): each for name, each in KINDS_BY_NAME.items()}
    if not isinstance(kind, str) or kind not in classes:
        cause = "this key is missing" if kind is None else f"there is no kind {quote(kind)}"
        raise InputError(f"{cause}; {suggest(kind, _KINDS | classes)}", key="kind")
    build = classes[kind]
    keys: list[str] = []
    for name, parameter in inspect.signature(build).parameters.items():
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            keys += GOAL_KEYS if parameter.kind == parameter.VAR_KEYWORD else ()
            continue
        if parameter.default is parameter.empty and name not in document.keys:
            raise InputError("this key is missing", key=name)
        keys.append(name)
    document.check_keys(keys)
    if refused := [key for key in document.given(GOAL_KEYS) if key not in keys]:
        raise InputError(f"the kind {kind} does not take this key", key=refused[0])
    tables = {key: document.table(key) for key in document.given(build.tables)}
    problem = build(**document.given(keys) | tables)
    problem.files += [table for table in tables.values() if isinstance(table, Path)]
    return problem
