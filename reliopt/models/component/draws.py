"""A component's rate, time to repair and probabilities under a batch of draws of its figures."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.files.reading.uncertain import figures_in
from reliopt.files.tables.table import Row
from reliopt.models.component.component import Chance, Component
from reliopt.models.component.repair import DownAndUp, from_hazard
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.reading import is_time

Ratios = Callable[[int], Floats]
"""For the place of a figure, its value in each draw divided by its mean."""

_OF_A_CHANCE = ("reliability", "availability", "unavailability")


class DrawnComponent(NamedTuple):
    """A component under some draws. Each array has an entry for each draw, or one for all."""

    rate: Floats
    """0 if it has a `life` or a `chance`."""
    mttr: Floats
    """0 if it has no repair."""
    chance: DownAndUp | None
    life: Distribution | None
    stretch: Floats
    """What the `life` is multiplied by."""

    def cumulative_hazard(self, times: Floats) -> Floats:
        """By draw and time, minus the logarithm of the probability of lasting without repair."""
        if self.life:
            with np.errstate(all="ignore"):
                ages = times / self.stretch[:, None]
                return self.life.cumulative_hazard(ages.ravel()).reshape(ages.shape)
        if not self.chance:
            return np.outer(self.rate, times)
        down, up = self.chance
        with np.errstate(divide="ignore"):
            return np.where(down < 0.5, -np.log1p(-down), -np.log(up))[:, None]

    def without_repair(self, times: Floats) -> DownAndUp:
        """By draw and time, the probabilities of having failed and of lasting."""
        return from_hazard(self.cumulative_hazard(times))


class UncertainComponent(NamedTuple):
    """A component at its means, and the uncertain figures that its numbers are multiples of."""

    nominal: Component
    figures: Mapping[str, int]
    """The place of the figure in each column."""
    life_power: int = 1
    """A figure of the `lifetime` multiplies the life by this power of itself."""

    @classmethod
    def read(cls, row: Row, component: Component, prefix: str = "") -> "UncertainComponent":
        """The figures of the component that was read from a row.

        A parameter of a distribution is left out, as its cell does not show what it multiplies.
        """
        columns = ["mttr"] if component.repair else []
        if figures_in(row, f"{prefix}repair_time") and is_time(row.cell(f"{prefix}repair_time")):
            columns += ["repair_time"] if component.repair else []
        if component.chance:
            columns += [
                each for each in _OF_A_CHANCE if _gives(row, prefix + each, component.chance)
            ]
        elif component.rate is not None:
            columns += ["failure_rate", "mtbf"]
        own = [each for each in columns if prefix + each in row.cells]
        figures: dict[str, int] = {}
        for column in columns:
            is_overruled = column not in own and any(_are_rivals(column, each) for each in own)
            if not is_overruled:
                figures |= sole_figures(row, [column], prefix)
        return cls(component, figures)

    def under(self, ratios: Ratios) -> DrawnComponent:
        """The component under some draws."""
        nominal = self.nominal
        factors = {column: ratios(place) for column, place in self.figures.items()}
        one = np.ones(1)
        rate = (nominal.rate or 0.0) * factors.get("failure_rate", 1 / factors.get("mtbf", one))
        mttr = nominal.repair.mean if nominal.repair else 0.0
        mttrs = mttr * factors.get("mttr", factors.get("repair_time", one))
        chance = None
        if nominal.chance:
            chance = DownAndUp(nominal.chance.down * one, nominal.chance.up * one)
            if "unavailability" in factors:
                down = (chance.down * factors["unavailability"]).clip(max=1)
                chance = DownAndUp(down, 1 - down)
            elif columns := [each for each in _OF_A_CHANCE if each in factors]:
                up = (chance.up * factors[columns[0]]).clip(max=1)
                chance = DownAndUp(1 - up, up)
        stretch = factors.get("lifetime", one) ** self.life_power
        return DrawnComponent(rate, mttrs, chance, nominal.life, stretch)


def sole_figures(row: Row, columns: Iterable[str], prefix: str = "") -> dict[str, int]:
    """The place of the figure in each of some columns whose cell has exactly one."""
    found = {column: figures_in(row, prefix + column) for column in columns}
    return {column: places[0] for column, places in found.items() if len(places) == 1}


def _gives(row: Row, column: str, chance: Chance) -> bool:
    """Whether an uncertain cell is the one that a component's probabilities were read from."""
    if column not in row.table.read or not figures_in(row, column):
        return False
    own = chance.down if column.endswith("unavailability") else chance.up
    return row.probability(column) == own


def _are_rivals(one: str, other: str) -> bool:
    """Whether two columns both say how a component fails, or both how it is repaired."""
    repairs = ("mttr", "repair_time")
    return (one in repairs) == (other in repairs)
