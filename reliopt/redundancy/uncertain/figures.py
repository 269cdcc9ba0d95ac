"""Finds where each uncertain figure of a catalogue enters the plant."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.figures import Figure
from reliopt.files.tables.table import Row
from reliopt.models.component.component import Component
from reliopt.models.component.draws import DrawnComponent, Ratios, UncertainComponent, sole_figures
from reliopt.redundancy.subsystem import COLD, Subsystem

UNIT_COSTS = ("test_cost", "preventive_cost", "corrective_cost")
_OF_THE_PLANT = ("downtime_cost", "production_value", "horizon")
_NOT_ONLY_AMOUNTS = (
    *("capacity", "demand", "dormancy", "switch_reliability", "mission_time", "lifetime", "beta"),
    *("test_interval", "replacement_age", "preventive_duration", "repair_time"),
)


class DrawnRow(NamedTuple):
    """A row of the catalogue under some draws."""

    component: DrawnComponent
    beta: Floats
    cost_factors: Mapping[str, Floats]
    """What multiplies each of its uncertain costs and resources."""


class RowFigures(NamedTuple):
    """The places of the uncertain figures of one row of the catalogue."""

    component: UncertainComponent
    beta: int | None
    costs: Mapping[str, int]
    """Those of its costs and resources, in each of which every metric is linear."""
    in_life: int | None
    """The only figure in its lifetime, which has a model only once the `component` lists it."""

    @property
    def of_failures(self) -> list[int]:
        """The figures that change how its units fail or are repaired."""
        places = list(self.component.figures.values())
        return places if self.beta is None else [*places, self.beta]

    def under(self, ratios: Ratios, beta: float) -> DrawnRow:
        """The row under some draws. `beta` is its mean beta factor."""
        betas = np.array([beta]) if self.beta is None else (beta * ratios(self.beta)).clip(max=1)
        costs = {column: ratios(place) for column, place in self.costs.items()}
        return DrawnRow(self.component.under(ratios), betas, costs)


class PlantFigures(NamedTuple):
    """The places of the uncertain figures that have a model in arrays."""

    rows: Sequence[Sequence[RowFigures]]
    """By subsystem and component."""
    keys: Mapping[str, int]
    """Those of the whole plant, in each of which every metric is linear."""
    unused: Sequence[int]
    """Those in columns that the problem does not read."""

    def cover(self, figures: Sequence[Figure]) -> bool:
        """Whether these are all the figures of the problem, apart from fitted lives."""
        places = {*self.keys.values(), *self.unused}
        for row in (row for rows in self.rows for row in rows):
            places.update(row.of_failures, row.costs.values())
        return all(each.is_fitted or at in places for at, each in enumerate(figures))


def read_figures(
    groups: Mapping[str, list[Row]],
    components: Mapping[str, list[Component]],
    subsystems: Sequence[Subsystem],
    resources: Sequence[str],
) -> PlantFigures | None:
    """The figures of a catalogue; None if it has none."""
    table = next(iter(groups.values()))[0].table
    if not table.figures:
        return None
    costs = [*UNIT_COSTS, *(each for each in resources if each not in _NOT_ONLY_AMOUNTS)]

    def of_row(row: Row, component: Component, subsystem: Subsystem) -> RowFigures:
        beta = None if subsystem.betas is None else sole_figures(row, ["beta"]).get("beta")
        in_life = sole_figures(row, ["lifetime"]).get("lifetime") if component.life else None
        uncertain = UncertainComponent.read(row, component)
        return RowFigures(uncertain, beta, sole_figures(row, costs), in_life)

    rows = [
        [of_row(*pair, each) for pair in zip(groups[each.name], components[each.name], strict=True)]
        for each in subsystems
    ]
    keys: dict[str, int] = {}
    for row in table:
        keys |= sole_figures(row, _OF_THE_PLANT)
    unused = [
        place
        for (label, column), places in table.figures.items()
        if label is not None and column not in table.read
        for place in places
    ]
    return PlantFigures(rows, keys, unused)


def has_array_model(subsystem: Subsystem) -> bool:
    """Whether a subsystem's probabilities can be worked out for many draws at once.

    Repair during a mission cannot, nor can cold spares that age or are mixed.
    """
    may_wait = COLD in subsystem.strategies
    has_sums_of_lives = may_wait and (subsystem.mixes(COLD) or bool(subsystem.ageing))
    return not (subsystem.is_repaired or has_sums_of_lives)
