"""The inputs of a policy, each as an array with an entry for each asset."""

import contextlib
import copy
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar, cast

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.reading import doubts
from reliopt.files.tables.table import Row, Table
from reliopt.models.component.inputs import FAILURE_RATE, MTBF
from reliopt.models.lifetime.notation import parse
from reliopt.models.lifetime.parameters import parameter_columns
from reliopt.models.lifetime.reading import is_time
from reliopt.models.lifetime.stack import Lives, read_lives, with_constant_rates
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.policies.declarations import LIFETIMES

_AGREEMENT = 1e-6  # the share by which two ways to give one figure may differ
_ROUNDED_MEAN = 0.01  # the share by which an mtbf may differ from the mean of a lifetime beside it

Value = TypeVar("Value")


class Inputs:
    """Reads the columns of the table of assets by their declarations, and keeps what it has read.

    So ``policy.with_inputs(inputs.replaced(preventive_cost=costs))`` builds a policy again
    without parsing a cell.

    A `default` replaces the declared one. An input with neither is required.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.values: dict[str, Any] = {}
        """Each input that has been read, in the problem's units: mostly an array or `Lives`."""
        self.asked: set[str] = set()
        """The inputs that the policy has a use for."""
        self.doubts: list[InputError] = []
        self._replaced: set[str] = set()
        self._filled: dict[str, Flags] = {}
        self._original: Inputs | None = None
        self._scope: Flags | bool = True

    def __len__(self) -> int:
        return len(self.table)

    def replaced(self, **values: object) -> Self:
        """A copy with other `values`, each in the form of the one that it replaces.

        One number may stand for an array. A constant rate of failure is among the lives, as
        `lifetime`. Numbers and `Lives` are checked again when a policy is built from them.
        """
        for name in values.keys() - self.values.keys():
            raise InputError(
                f"this is not among the values; {suggest(name, self.values)}", key=name
            )
        other = copy.copy(self)
        other.values = self.values | values
        other._replaced = self._replaced | values.keys()
        return other

    def within(self, assets: Flags) -> Self:
        """A view that shares all that is read, but finds fault only with some of the assets."""
        other = copy.copy(self)
        other._scope = assets
        return other

    def repeated(self, count: int, values: dict[str, Any]) -> Self:
        """The inputs of a fleet that has all the assets `count` times over, with all its values."""
        other = type(self)(replace(self.table, rows=list(self.table.rows) * count))
        other.values, other._original = values, self
        return other

    def value(self, name: str, read: Callable[[], Value]) -> Value:
        """The value of an input. `read` takes it from the table, if it is not yet known."""
        if name not in self.values:
            self.values[name] = read()
        return cast("Value", self.values[name])

    def given(self, name: str) -> Flags:
        """The assets that have a value of an input, other than its default."""
        return self.filled(name) | (name in self.table.defaults or name in self._replaced)

    def settle_time_unit(self, time_unit: str | None, names: Sequence[str]) -> str:
        """Make these inputs come in one unit of time, and return it, or "" if none is named."""
        timed = [name for name in names if self.table.inputs[name].power_of_time]
        laws = [name for name in timed if name in LIFETIMES or self.holds_distributions(name)]
        numbers = [name for name in timed if name not in laws]
        return read_time_unit(self.table, time_unit, laws, numbers)

    def holds_distributions(self, name: str) -> bool:
        """Whether an input that may be a distribution is one for any asset, and no fixed time."""
        table = self.table
        if table.inputs[name].dimension != "distribution":
            return False
        cells = [table.defaults.get(name)]
        is_plain = table.by_column and table.by_column.numbers(name) is not None
        if name in table.headers and not is_plain:
            cells += table.cells(name)
        return not all(is_time(cell) for cell in cells if cell is not None)

    def require(self, name: str, others: Sequence[str] = ()) -> None:
        """Raise an InputError if neither an input nor any of the `others` is a column or a key."""
        if not any(map(self.table.has, (name, *others))):
            what = " or ".join(["it", *others])
            raise InputError(
                f"this is missing; give {what} as a key, or as a column of assets", key=name
            )

    def amount(self, name: str, default: float | None = None) -> Floats:
        """Numbers within the declared range."""
        declared = self.table.inputs[name]
        least = declared.least
        most = 1.0 if declared.dimension == "probability" else declared.most
        words = f"from {least:g} to {most:g}" if most < np.inf else f"{least:g} or more"
        return self.checked(name, default, lambda each: (each >= least) & (each <= most), words)

    def positive(self, name: str, default: float | None = None) -> Floats:
        """Numbers above 0."""
        return self.checked(name, default, lambda values: values > 0, "above 0")

    def count(self, name: str, default: int | None = None, most: int | None = None) -> Ints:
        """Whole numbers within the declared range, or up to `most`."""
        declared = self.table.inputs[name]
        low, high = int(declared.least), int(declared.most if most is None else most)

        def allowed(values: Floats) -> Flags:
            return np.asarray((values >= low) & (values <= high) & (values == np.rint(values)))

        words = f"a whole number from {low} to {high:,}"
        return self.checked(name, default, allowed, words).astype(np.int64)

    def checked(
        self, name: str, default: float | None, allowed: Callable[[Floats], Flags], words: str
    ) -> Floats:
        """Numbers that are `allowed`. The error for any other says that it must be `words`."""
        values = np.full(len(self), self.value(name, lambda: self.numbers(name, default)), float)
        self._check(name, values, allowed(values), words)
        return values

    def _check(self, name: str, values: Floats, is_allowed: Flags, words: str) -> None:
        """Refuse the first value that is not allowed, and quote it as it was given."""
        if row := self.first_row(~is_allowed):
            given = float(values[~is_allowed][0]) if name in self._replaced else row.cell(name)
            raise row.error(f"{quote(given)} must be {words}", name)

    def numbers(self, name: str, default: float | None) -> Floats | float:
        """Parse a column of numbers. A key or a default gives one number for all the assets."""
        table = self.table
        self.asked.add(name)
        if default is None:
            default = cast("float | None", table.inputs[name].default)
        if default is None:
            self.require(name)
            if name in table.headers:
                return table.numbers(name, table.rows)
            return table.rows[0].number(name)
        if name not in table.headers:
            return table.rows[0].number(name) if table.has(name) else default
        filled = self.filled(name)
        gap = None if filled.all() else table.rows[int(filled.argmin())]
        values = np.full(len(self), gap.number(name) if gap and gap.has(name) else default, float)
        if filled.any():
            values[filled] = table.numbers_at(name, np.flatnonzero(filled).tolist())
        return values

    def word(self, name: str) -> str:
        """One of the declared choices, which all the assets must share."""
        return self.value(name, lambda: self._word(name))

    def _word(self, name: str) -> str:
        self.asked.add(name)
        if self.table.inputs[name].default is None:
            self.require(name)
        words: list[str] = [row.value(name) for row in self.table]
        if row := self.first_row(np.array(words) != words[0]):
            raise row.error(f"all assets must have the same {name}; solve the others apart", name)
        return words[0]

    def lives(self, name: str = "lifetime") -> Lives:
        """The distributions of the assets' lives."""
        lives = self.value(name, lambda: self._lives(name))
        if row := self.first_row(~((lives.means > 0) & (lives.means < 1e150))):
            raise row.error("its mean must be above 0 and finite", name)
        return lives

    def _lives(self, name: str) -> Lives:
        table = self.table
        declared = [each.name for each in (MTBF, FAILURE_RATE) if each in table.inputs.values()]
        others = declared if name == "lifetime" else []
        self.require(name, others)
        if rates := list(filter(table.has, others)):
            return self._lives_or_rates(rates)
        return read_lives(table, name)

    def distributions(self, name: str, among: Flags) -> Lives:
        """The distributions in a column, of only some assets."""
        if among.all():
            return read_lives(self.table, name)
        rows = list(itertools.compress(self.table, among))
        return read_lives(replace(self.table, rows=rows), name)

    def givers(self, ways: Sequence[str]) -> dict[str, Flags]:
        """The assets that take each of several ways to give one figure. Cells come before keys."""
        own = {name: self.filled(name) for name in ways if self.table.has(name)}
        has_none = ~np.any([*own.values(), np.zeros(len(self), bool)], axis=0)
        return {name: own[name] | (has_none & (name in self.table.defaults)) for name in own}

    def agreed(self, figures: Mapping[str, Floats], tolerance: float = _AGREEMENT) -> Floats:
        """One figure for each asset, from the ways to give it. NaN stands for a way not taken."""
        agreed = np.full(len(self), np.nan)
        for name, values in figures.items():
            if row := self.first_row(np.abs(values - agreed) > tolerance * agreed):
                first = next(filter(row.has, figures))
                raise row.error(
                    f"its {first} and its {name} disagree; clear one, or ignore it", name
                )
            agreed = np.where(np.isnan(agreed), values, agreed)
        return agreed

    def doubt_blanks(self, name: str, among: Flags | bool = True, fill: float = 0) -> None:
        """Refuse an empty cell beside filled ones, as the default `fill` may not be meant."""
        table = self.table
        if self._replaced or self._original:
            return  # the cells were judged when they were read
        if name in table.headers and name not in table.defaults and not self.filled(name).all():
            rows = list(itertools.compress(table, np.full(len(self), among & self._scope)))
            self.doubts += doubts.blanks(rows, name, fill)

    def filled(self, name: str) -> Flags:
        """The assets that have a cell of their own in a column."""
        if original := self._original:
            return np.tile(original.filled(name), len(self) // len(original))
        text = self.table.by_column
        if text and name not in text.with_gaps:
            return np.full(len(self), name in self.table.headers)
        if name not in self._filled:
            self._filled[name] = np.array([cell is not None for cell in self.table.cells(name)])
        return self._filled[name]

    def _lives_or_rates(self, rates: list[str]) -> Lives:
        """The lives of assets that may give one of the `rates`: an mtbf or a failure_rate."""
        givers = self.givers(["lifetime", *rates])
        has_life = self._with_lifetime(givers.get("lifetime", np.zeros(len(self), bool)))
        lives = self.distributions("lifetime", has_life) if has_life.any() else None
        figures = {}
        for name in rates:
            is_parameter = name in self.table.read
            if (own := givers[name] & ~(has_life & is_parameter)).any():
                values = np.full(len(self), self.numbers(name, 1.0))
                self._check(name, values, values > 0, "above 0")
                figures[name] = np.where(own, values if name == "mtbf" else 1 / values, np.nan)
        if row := self.first_row(np.isnan(means := self.agreed(figures)) & ~has_life):
            raise row.error("this asset has no lifetime, mtbf or failure_rate; give it one")
        if lives:
            of_lives = np.full(len(self), np.nan)
            of_lives[has_life] = lives.means
            self.agreed({"lifetime": of_lives} | figures, _ROUNDED_MEAN)
        return with_constant_rates(lives, has_life, means)

    def _with_lifetime(self, given: Flags) -> Flags:
        """The assets that are `given` a lifetime, and those whose cells the key lifetime reads."""
        if (key := self.table.defaults.get("lifetime")) is None:
            return given
        columns: set[str] = set()
        if isinstance(key, str):
            with contextlib.suppress(InputError):  # it is raised where the key is read
                columns = parameter_columns(self.table, parse(key))
        has_life: Flags = np.any([given, *map(self.filled, columns)], axis=0)
        return has_life if has_life.any() else ~has_life  # a key is meant for some asset

    def first_row(self, flags: Flags) -> Row | None:
        """The row of the first asset that is flagged, if any is."""
        flags = flags & self._scope
        return self.table.rows[int(flags.argmax())] if flags.any() else None
