"""The lives of many assets, stacked by law so that each law is worked out in one call."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.continuous import Continuous, continuous
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import scipy_law
from reliopt.models.lifetime.notation import parse
from reliopt.models.lifetime.parameters import column_named
from reliopt.models.lifetime.reading import number_named, read_life

_BY_COLUMN = ("weibull", "exponential", "gamma", "rayleigh", "power-law")
_MANY_ROWS = 50


class Lives:
    """The life of each asset. A method takes the numbers of some assets, and a time for each."""

    def __init__(self, groups: Sequence[tuple[Sequence[int] | Ints, Distribution]]) -> None:
        """Each group has some assets, and a distribution whose parameters may be arrays."""
        self.parts = [part for _, part in groups]
        self._group, self._place = np.zeros((2, sum(len(own) for own, _ in groups)), np.int64)
        for group, (own, _) in enumerate(groups):
            places = np.arange(own.start, own.stop) if isinstance(own, range) else np.array(own)
            self._group[places], self._place[places] = group, np.arange(len(own))

    def __getitem__(self, asset: int) -> Distribution:
        return self.parts[int(self._group[asset])].taken(int(self._place[asset]))

    def members(self, part: int) -> Ints:
        """The assets that have one of the `parts`, in the order of its parameters."""
        own = np.flatnonzero(self._group == part)
        return own[np.argsort(self._place[own])]

    def apply(self, function: Callable[..., Floats], assets: Ints, *arrays: Floats) -> Floats:
        """Call `function(life, *arrays)` for each law. Each array's last axis is the assets."""
        found = np.empty(arrays[0].shape if arrays else len(assets))
        for own, life in self._split(assets):
            found[..., own] = function(life, *(array[..., own] for array in arrays))
        return found

    def cdf(self, assets: Ints, time: Floats) -> Floats:
        return self.apply(lambda life, own: life.cdf(own), assets, time)

    def cumulative_hazard(self, assets: Ints, time: Floats) -> Floats:
        return self.apply(lambda life, own: life.cumulative_hazard(own), assets, time)

    def quantile(self, assets: Ints, probability: float) -> Floats:
        return self.apply(lambda life: life.quantile(probability), assets)

    def hazard_between(self, assets: Ints, ages: Floats, lengths: Floats) -> Floats:
        """The failures under minimal repair, in periods that start at some ages.

        A unit of age 0 is new, so it may be dead on arrival.
        """
        before = self.cumulative_hazard(assets, ages)
        after = self.cumulative_hazard(assets, ages + lengths)
        with np.errstate(invalid="ignore"):
            gained = np.where(np.isinf(after), np.inf, after - np.where(ages > 0, before, 0.0))
        return np.where(lengths > 0, gained, 0.0)

    def final_rates(self, assets: Ints) -> Floats:
        """The limits of the hazard rates at a great age."""
        return self.apply(lambda life: life.final_hazard_rate(), assets)

    def uptime(self, assets: Ints, time: Floats, *rate: Floats) -> Floats:
        """The mean time that each runs before `time`, discounted if a rate is given."""
        return self.apply(lambda life, *own: life.uptime(*own), assets, time, *rate)

    @functools.cached_property
    def means(self) -> Floats:
        return self.apply(lambda life: life.mean(), np.arange(len(self._group)))

    @property
    def are_regular(self) -> bool:
        """Whether every hazard rate only rises or only falls."""
        return all(
            isinstance(part, Continuous)
            and part.law.name in ("weibull_min", "gamma", "truncnorm")
            and (part.law.name == "truncnorm" or not np.any(part.arguments[1]))
            for part in self.parts
        )

    @property
    def are_listed(self) -> bool:
        """Whether every life is fixed or empirical."""
        return all(isinstance(part, Empirical) for part in self.parts)

    @property
    def some_are_listed(self) -> bool:
        return any(isinstance(part, Empirical) for part in self.parts)

    def corners(self, assets: Ints) -> Floats:
        """The times at which each life's density jumps or bends, in rows filled up with means."""
        found = [(own, life.corners()) for own, life in self._split(assets)]
        rows = np.zeros((max(len(corners) for _, corners in found), len(assets)))
        for own, corners in found:
            for row, corner in zip(rows, corners, strict=False):
                row[own] = corner
        real = (rows > 0) & (rows < np.inf)
        return np.where(real, rows, self.means[assets])[real.any(axis=1)]

    def _split(self, assets: Ints) -> Iterator[tuple[Ints | slice, Distribution]]:
        """For each law, the places among `assets` that have it, and their stacked life."""
        if len(self.parts) == 1:
            yield slice(None), self.parts[0].taken(self._place[assets])
            return
        groups = self._group[assets]
        for group in np.unique(groups):
            own = np.flatnonzero(groups == group)
            yield own, self.parts[group].taken(self._place[assets[own]])


def exponentials(means: Floats) -> Continuous:
    """Exponential lives of some means, stacked."""
    return scipy_law("weibull_min", np.ones(len(means)), np.zeros(len(means)), means)


def with_constant_rates(lives: Lives | None, has_life: Flags, means: Floats) -> Lives:
    """The `lives` of the assets that have one. The others get exponential ones of these means."""
    if lives and has_life.all():
        return lives
    others = np.flatnonzero(~has_life)
    groups: list[tuple[Ints, Distribution]] = [(others, exponentials(means[others]))]
    if lives:
        assets = np.flatnonzero(has_life)
        groups += [(assets[lives.members(at)], part) for at, part in enumerate(lives.parts)]
    return Lives(groups)


def read_lives(table: Table, column: str) -> Lives:
    """Read the life in a column for each row of a table."""
    is_shared = column not in table.headers and not isinstance(table.defaults.get(column), str)
    if is_shared and table.by_column:
        life = read_life(table.rows[0], column)
        if isinstance(life, Continuous):
            life = continuous(
                life.law, tuple(np.full(len(table), a, float) for a in life.arguments)
            )
        return Lives([(range(len(table)), life)])
    groups: list[tuple[Sequence[int], Distribution]] = []
    by_law: dict[object, list[tuple[int, Distribution]]] = defaultdict(list)
    for key, assets in _alike(table, column).items():
        if key and len(assets) > _MANY_ROWS and (stacked := _by_column(table, column, assets)):
            groups.append((assets, stacked))
            continue
        for asset in assets:
            life = read_life(table.rows[asset], column)
            by_law[_law_of(life)].append((asset, life))
    for members in by_law.values():
        assets, first = [asset for asset, _ in members], members[0][1]
        if isinstance(first, Continuous):
            columns = np.array(
                [life.arguments for _, life in members if isinstance(life, Continuous)]
            )
            first = continuous(first.law, tuple(columns.T.copy()))
        groups.append((assets, first))
    return Lives(groups)


def _alike(table: Table, column: str) -> Mapping[object, Sequence[int]]:
    """Rows by the text of their life and the cells they fill; under None if it is no text."""
    alike: dict[object, list[int]] = defaultdict(list)
    default = table.defaults.get(column)
    if not (text := table.by_column):
        for asset, row in enumerate(table):
            cell = row.cells.get(column, default)
            alike[(cell, *row.cells) if isinstance(cell, str) else None].append(asset)
    elif column not in table.headers and not text.with_gaps:
        return {(default,): range(len(table))}
    else:
        filled = (map(bool, text.cells[name]) for name in text.with_gaps)
        for asset, key in enumerate(zip(table.cells(column), *filled, strict=True)):
            alike[key if isinstance(key[0] or default, str) else None].append(asset)
    return alike


def _law_of(life: Distribution) -> object:
    """A key that is equal for the lives that can be stacked.

    scipy makes a new law for each frozen distribution, but its own laws hold no data, so their
    class tells them apart.
    """
    if not isinstance(life, Continuous):
        return life
    return type(life.law) if type(life.law).__module__.endswith("_continuous_distns") else life.law


def _by_column(table: Table, column: str, assets: Sequence[int]) -> Distribution | None:
    """Read at once the rows that share their text and their columns; None if that fails."""
    if column in table.converted:
        return None
    first = table.rows[assets[0]]
    read_life(first, column)
    try:
        notation = parse(first.text(column))
        if notation.family not in _BY_COLUMN:
            return None
        form = notation.form(lambda name: number_named(first, name))
        values = {}
        for name in form.names:
            written = notation.given.get(name, name)
            if isinstance(written, str) and number_named(first, written) is not None:
                source = written if first.has(written) else column_named(table, written)
                values[name] = table.numbers_at(source or written, assets)
            elif isinstance(written, str) and first.has(written):
                return None
            elif not isinstance(written, str):
                values[name] = np.full(len(assets), written)
        form.build({name: float(each.min()) for name, each in values.items()})
    except InputError:
        return None
    return form.unchecked(values)
