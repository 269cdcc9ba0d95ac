"""The table of kinds, and how a problem file becomes a problem of its kind."""

import inspect
import pkgutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, cast

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.goals import Goals
from reliopt.core.migrations import checked_format
from reliopt.core.problem import KINDS_BY_NAME, Problem
from reliopt.core.settings import Settings
from reliopt.core.version import FORMAT
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.reading.edits import editing
from reliopt.files.tables.table import Row
from reliopt.files.words import hyphenated

# A built-in kind is imported only when a file names it.
_KINDS = {
    "network": "reliopt.network.problem:NetworkProblem",
    "redundancy": "reliopt.redundancy.problem:RedundancyProblem",
    "plant": "reliopt.plant.problem:PlantProblem",
    "petri": "reliopt.petri.problem:PetriProblem",
    "schedule": "reliopt.schedule.problem:ScheduleProblem",
    "plan": "reliopt.plan.problem:PlanProblem",
    "feeder": "reliopt.feeder.problem:FeederProblem",
    "policy": "reliopt.policies.problem:PolicyProblem",
    "combined": "reliopt.combined.problem:CombinedProblem",
}
_OF_THE_FILE = ("format", "kind", "solver")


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
    document = Document(path, overrides, tables_of=_tables_of)
    with document.locating_errors():
        checked_format(document.keys.get("format", FORMAT))
        problem = _built(_class_of(document.keys.get("kind")), document)
        given = Settings.check(document.keys.get("solver", {}), under="solver")
        problem.settings = problem.settings.override(**given.model_dump(exclude_unset=True))
    problem.files += [f for f in dict.fromkeys(document.nested_files) if f not in problem.files]
    return problem


def _tables_of(kind: object) -> Collection[str]:
    """The keys that are tables. An unknown kind has none, and is refused after the format."""
    try:
        return _class_of(kind).tables
    except InputError:
        return ()


def _class_of(kind: object) -> type[Problem]:
    """The class of a built-in kind, or of a user's that has been imported."""
    if isinstance(kind, str) and kind in _KINDS:
        return cast(type[Problem], pkgutil.resolve_name(_KINDS[kind]))
    classes = {hyphenated(name): each for name, each in KINDS_BY_NAME.items()}
    if not isinstance(kind, str) or kind not in classes:
        cause = "this key is missing" if kind is None else f"there is no kind {quote(kind)}"
        raise InputError(f"{cause}; {suggest(kind, _KINDS | classes)}", key="kind")
    return classes[kind]


def _stretched(row: Row, text: str, factor: float) -> str:
    """Scale a distribution. Its module is imported late, as most problems need none."""
    from reliopt.models.lifetime.stretching import stretched

    return stretched(row, text, factor)


def _built(kind: type[Problem], document: Document) -> Problem:
    """Call a kind's class with the keys of a file, and with paths for the names of its tables."""
    parameters = inspect.signature(kind).parameters.values()
    named = [
        each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]
    for each in named:
        if each.default is each.empty and each.name not in document.keys:
            fix = "; give a file name or a list of rows" if each.name in kind.tables else ""
            raise InputError(f"this key is missing{fix}", key=each.name)
    names = [each.name for each in named]
    takes_more = any(each.kind is each.VAR_KEYWORD for each in parameters)
    checks_its_own = kind.kind in _KINDS and takes_more
    if not checks_its_own or "self" in document.keys:
        document.check_keys(names)
    keys = {key: value for key, value in document.keys.items() if key not in _OF_THE_FILE}
    if not takes_more and (refused := [key for key in keys if key not in names]):
        raise InputError(f"the kind {kind.kind} does not take this key", key=refused[0])
    tables = {key: document.table(key) for key in document.given(kind.tables)}
    for edit in document.edits:
        edit.source = tables.get(edit.table)
    with editing(document.edits, _stretched):
        problem = kind(**keys | tables)
    if document.edits:
        problem.depend_on([[edit.key, edit.value] for edit in document.edits])
    paths = [table for table in tables.values() if isinstance(table, Path)]
    problem.files = list(dict.fromkeys([*problem.files, *paths]))
    return problem
