"""The combinations of values in a sweep, and the problem that each gives."""

import copy
import datetime
import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reliopt.api import load
from reliopt.core.errors import InputError, quote
from reliopt.core.problem import Problem, checked
from reliopt.core.settings import Settings
from reliopt.core.sweep import in_words
from reliopt.files.document import GOAL_KEYS
from reliopt.kinds import override_goals
from reliopt.whatif.guests import Labelled, labelled, labelled_by_key

Values = dict[str, object]
Lists = dict[str, list[object]]

_MOST_RUNS = 10_000
_EXAMPLE = '{"limits.cost.max": [100, 120, 140]}'


def checked_lists(vary: object) -> Lists:
    """The values of each key."""
    if not isinstance(vary, Mapping) or not vary:
        cause = f"give the values of at least one key, as in {_EXAMPLE}, not {quote(vary)}"
        raise InputError(cause, key="vary")
    lists = {key: _listed(key, values) for key, values in vary.items()}
    if (count := math.prod(map(len, lists.values()))) > _MOST_RUNS:
        raise InputError(f"that makes {count:,} runs; the most is {_MOST_RUNS:,}", key="vary")
    for key, other in itertools.permutations(lists, 2):
        are_files = all(isinstance(each, str) for each in lists[other])
        changes_each_file = are_files and list(lists).index(other) < list(lists).index(key)
        if key.startswith(f"{other}.") and not changes_each_file:
            raise InputError(f"{key} is a part of {other}; vary only one of them", key="vary")
    return lists


def combinations(lists: Lists) -> list[Values]:
    """Every combination of the values, with the last key changing fastest."""
    return [dict(zip(lists, each, strict=True)) for each in itertools.product(*lists.values())]


def _listed(key: object, values: object) -> list[object]:
    if not isinstance(key, str):
        raise InputError(f"{quote(key)} is not a key; write one like limits.cost.max", key="vary")
    if key in ("solver.workers", "solver.scheduler"):
        raise InputError(f"{key} only says where the runs take place", key="vary")
    if key == "solver.name" and isinstance(values, Mapping):
        values = labelled_by_key(values)
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        cause = f"{key} needs a list of values, such as [1, 2, 3], not {quote(values)}"
        raise InputError(cause, key="vary")
    given = itertools.islice(values, _MOST_RUNS + 1)
    found = [each.tolist() if isinstance(each, np.generic | np.ndarray) else each for each in given]
    if not found:
        raise InputError(f"the list of values for {key} is empty", key="vary")
    if key == "solver.name":
        return labelled(found)
    return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in found]


def storable(value: object) -> object:
    """A value as strict JSON can hold it."""
    if isinstance(value, Labelled):
        return value.label
    if isinstance(value, Mapping):
        return {str(key): storable(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [storable(each) for each in value]
    if isinstance(value, np.generic):
        return storable(value.item())
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return value.isoformat() if isinstance(value, datetime.date) else " ".join(quote(value).split())


def _on_top_of(overrides: Mapping[str, Any], values: Values) -> Values:
    """The values, where each factor also holds the one that the overrides give its key."""
    return {
        key: overrides[key] * value
        if key.endswith("*") and key in overrides and isinstance(value, int | float)
        else value
        for key, value in values.items()
    }


class Cases:
    """Makes the problem as it stands, and the problem for any values."""

    def __init__(self, given: object) -> None:
        self._build: Callable[..., object] | None = None
        if isinstance(given, str | os.PathLike):
            given = load(given)
        elif callable(given):
            self._build = given
            given = _called(given, {})
        elif (file := _toml_of(checked(given))) and not _is_as_in(file, checked(given)):
            cause = "the problem or its files have changed since it was loaded; load it again"
            raise InputError(cause, place=str(file))
        self.base = checked(given)

    @property
    def has_file(self) -> bool:
        """Whether the keys are those of a problem file."""
        return self._build is None and self.base.source is not None

    @property
    def builder(self) -> object:
        """The function that makes the problems, if one does."""
        return self._build

    def problem(self, values: Values) -> Problem:
        try:
            return self._made(values)
        except InputError as error:
            error.cause = f"{error.cause} (with {in_words(values)})"
            raise

    def _made(self, values: Values) -> Problem:
        if isinstance(entry := values.get("solver.name"), Labelled):
            name = entry.solver if isinstance(entry.solver, str) else "auto"
            values = values | {"solver.name": name}
        if self._build:
            return self._built(self._build, values)
        if source := _toml_of(self.base):
            kept = {key: value for key, value in self.base.overrides.items() if key not in values}
            return load(source, overrides=kept | _on_top_of(self.base.overrides, values))
        for key in values:
            if key.partition(".")[0] not in (*GOAL_KEYS, "solver"):
                raise InputError(
                    f"of a problem that is made in Python, only goals and solver settings can vary "
                    f"by key; to vary {key}, give reliopt.sweep a function that makes the problem",
                    key="vary",
                )
        problem = copy.deepcopy(self.base)
        override_goals(problem, self.base.source or Path("problem"), values)
        return problem

    def _built(self, build: Callable[..., object], values: Values) -> Problem:
        """The function gets every key but the solver's settings, which are put in afterwards."""
        settings = {key: value for key, value in values.items() if key.startswith("solver.")}
        arguments = {key: value for key, value in values.items() if key not in settings}
        problem = checked(_called(build, arguments))
        if settings:
            problem = copy.copy(problem)
            given = {key.removeprefix("solver."): value for key, value in settings.items()}
            problem.settings = Settings.check(problem.settings.model_dump() | given, under="solver")
        return problem


def _toml_of(problem: Problem) -> Path | None:
    return problem.source if problem.source and problem.source.suffix.lower() == ".toml" else None


def _is_as_in(file: Path, problem: Problem) -> bool:
    return load(file, overrides=problem.overrides).digest == problem.digest


def _called(build: Callable[..., object], values: Mapping[str, Any]) -> object:
    try:
        inspect.signature(build).bind(**values)
    except TypeError as error:
        cause = f"the function must take each key as an argument with a default ({error})"
        raise InputError(cause, key="problem") from None
    return build(**values)
