"""The arguments of an analysis, checked, and the command that repeats it."""

import csv
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from reliopt._support.numbers import show
from reliopt._support.shell import command_line
from reliopt.core.errors import InputError, quote
from reliopt.files.tables import numerals
from reliopt.files.tables.time_units import TimeUnit, convert, own_quantity

TIME_LIMIT, MEMORY_LIMIT = 60.0, 2000.0
LATEST_TIME = 1e300
_SPARE_SHARE, _MOST_SPARE = 0.35, 100.0  # of the memory limit, and in megabytes
FEWEST_DRAWS, _MOST_DRAWS = 64, 10_000_000
_NO_LIMIT = 1e15  # stands for infinity, which JSON cannot hold


@dataclass(kw_only=True)
class Request:
    """What `analyse` was asked for. Its docstring explains each field."""

    model: Any
    top: str | None = None
    time: Any = None
    """A number, once it is checked."""
    time_given_in: str = ""
    """The unit that `time` was given with, if any."""
    cut_sets: int | None = None
    importance: bool = False
    overrides: Mapping[str, object] | None = None
    columns: Mapping[str, str] | None = None
    ignore: str | Sequence[str] | None = None
    defaults: Mapping[str, object] | None = None
    time_unit: str | None = None
    point_values: bool = False
    draws: int | None = None
    time_limit: float = TIME_LIMIT
    memory_limit: float = MEMORY_LIMIT
    out: str | PathLike[str] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.model, Generator | csv.DictReader | map):  # the digest reads it again
            self.model = list(self.model)
        if self.time is not None:
            self._read_time()
        if self.cut_sets is not None:
            whole = _is_number(self.cut_sets) and isinstance(self.cut_sets, Integral)
            fix = "should be how many to list, a whole number; 0 only counts them"
            self._check("cut_sets", whole and self.cut_sets >= 0, fix)
            self.cut_sets = int(self.cut_sets)
        if self.draws is not None:
            whole = _is_number(self.draws) and isinstance(self.draws, Integral)
            fits = whole and FEWEST_DRAWS <= self.draws <= _MOST_DRAWS
            fix = f"should be a whole number from {FEWEST_DRAWS} to {_MOST_DRAWS:,}"
            self._check("draws", fits, fix)
            self.draws = int(self.draws)
        is_switch = isinstance(self.importance, bool | np.bool_)
        self._check("importance", is_switch, "should be True or False")
        for key in ("time_limit", "memory_limit"):
            limit = getattr(self, key)
            self._check(key, _is_number(limit) and limit > 0, "should be a number greater than 0")
            setattr(self, key, float(min(limit, _NO_LIMIT)))
        is_path = self.out is None or isinstance(self.out, str | PathLike)
        self._check("out", is_path, "should be the path of a folder")
        is_text = self.time_unit is None or isinstance(self.time_unit, str)
        self._check("time_unit", is_text, 'should name a unit, such as "hours"')

    @property
    def memory(self) -> float:
        """The bytes that a step may use.

        The rest of the limit covers memory that earlier steps freed, but the allocator kept.
        """
        return 1e6 * (self.memory_limit - min(_SPARE_SHARE * self.memory_limit, _MOST_SPARE))

    def in_unit(self, unit: str) -> "Request":
        """The request with its time as a plain number in this unit."""
        time = convert(self.time, TimeUnit(self.time_given_in), unit, 1)
        return replace(self, time=time, time_given_in="")

    def _read_time(self) -> None:
        """Check the time, and split one such as "2 years" into its number and its unit."""
        number = self.time
        if (given := own_quantity(self.time)) and not given.unit.per:
            number = given.number
            self.time_given_in = given.unit.name
            if isinstance(number, str):
                fix = "may have a decimal mark or a mark of thousands; write it without a comma"
                self._check("time", "," not in number, fix)
                number = numerals.parse(number, ".")
        fits = _is_number(number) and 0 <= number <= LATEST_TIME
        fix = 'give a finite number from 0 up, or one with a unit, such as "2 years"'
        self._check("time", fits, f"is not a time; {fix}")
        self.time = abs(float(number))

    def command(self, files: Sequence[Path]) -> str:
        """The command line that repeats it, or the call if the model is in no file."""
        given = {
            each.name: value
            for each in fields(self)
            if each.name not in ("model", "time_given_in", "out")
            and (value := getattr(self, each.name)) not in (each.default, {}, [])
        }
        if self.time_given_in:
            given["time"] = f"{_as_typed(self.time)} {self.time_given_in}s"
        if not files:
            options = "".join(f", {name}={value!r}" for name, value in given.items())
            return f"reliopt.trees.analyse(model{options})"
        words = ["reliopt", "tree", *(p.name if p.is_absolute() else p.as_posix() for p in files)]
        for name, value in given.items():
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, Mapping):
                flag = "--column" if name == "columns" else "--set"
                words += [word for key, each in value.items() for word in (flag, f"{key}={each}")]
            elif isinstance(value, list | tuple):
                words += [word for each in value for word in (flag, each)]
            else:
                words += [flag] if isinstance(value, bool | np.bool_) else [flag, _as_typed(value)]
        return command_line(words)

    def _check(self, key: str, holds: object, otherwise: str) -> None:
        if not holds:
            raise InputError(f"{quote(getattr(self, key))} {otherwise}", key=key)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_typed(value: object) -> str:
    return show(value) if isinstance(value, float) and float(show(value)) == value else str(value)
