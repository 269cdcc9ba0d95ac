"""What a search may choose in a plant, and the configuration that a design stands for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints
from reliopt.core.variables import Integer, Space
from reliopt.plant.model import Options, Plant

BOUGHT = ("units", "crews", "stocks", "volumes")
"""The fields of a configuration that say how much of something is bought."""


class Configuration(NamedTuple):
    """A value for every setting. Each array has an entry for each thing of its table."""

    components: Floats
    """The component that each subsystem is built of."""
    units: Floats
    """The count of each component, which matters only if its subsystem is built of it."""
    dormancies: Floats
    crews: Floats
    stocks: Floats
    volumes: Floats
    replacement_ages: Floats
    opportunity_ages: Floats
    intervals: Floats
    """The time between the turnarounds of each row."""


class Setting(NamedTuple):
    """One entry of a configuration, with the values that it may have."""

    field: str
    """The array of the configuration that holds it."""
    owner: int
    """Its place in that array."""
    options: Options
    """In rising order."""
    today: float
    """Its value in the plant as it stands."""


class Choices:
    """The settings of a plant. A design has a gene, the place of an option, for each `open` one."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        by_field = dict(_options(plant))
        self.settings = [
            Setting(field, owner, tuple(sorted(set(options))), options[0])
            for field, owners in by_field.items()
            for owner, options in enumerate(owners)
        ]
        is_open = np.array([len(each.options) > 1 for each in self.settings])
        self._open_places = np.flatnonzero(is_open)
        self.open = [self.settings[at] for at in self._open_places]
        self.space = Space(
            {f"{each.field} {each.owner}": Integer(0, len(each.options) - 1) for each in self.open}
        )
        self.today: Floats = np.array([each.options.index(each.today) for each in self.open], float)
        """The design of the plant as it stands."""
        self._values_today = np.array([each.today for each in self.settings], float)
        self._field_starts = np.cumsum([len(owners) for owners in by_field.values()])[:-1]
        self._options = np.array([value for each in self.open for value in each.options], float)
        self._option_starts = np.cumsum([0, *(len(each.options) for each in self.open)])[:-1]
        self._unit_costs = np.array([each.cost for each in plant.components])
        components = [self.component_of(each) for each in self.open]
        subsystems = [self._subsystem_of(each) for each in self.open]
        self._gene_components = np.array([-1 if c is None else c for c in components], np.int64)
        self._gene_subsystems = np.array([each or 0 for each in subsystems], np.int64)
        own_groups = len(plant.subsystems) + np.arange(len(self.open))
        self.groups: Ints = np.where(
            [each is None for each in subsystems], own_groups, self._gene_subsystems
        )
        """A number for each gene. The genes of one subsystem share theirs."""

    def configuration(self, design: Floats) -> Configuration:
        """The value of every setting in a design. Rows of designs give each array as many rows."""
        values = np.tile(self._values_today, (*design.shape[:-1], 1))
        places = self._option_starts + design.astype(np.int64)
        values[..., self._open_places] = self._options[places]
        return Configuration(*np.split(values, self._field_starts, axis=-1))

    def in_effect(self, designs: Floats2D) -> Flags:
        """Whether each gene matters, which it does unless its component is not built."""
        components = self._gene_components
        built = self.configuration(designs).components[:, self._gene_subsystems]
        matters: Flags = (components < 0) | (built == components)
        return matters

    def canonical(self, designs: Floats2D) -> Floats2D:
        """The same designs, with every setting of a component that is not built as it stands."""
        return np.where(self.in_effect(designs), designs, self.today)

    def _subsystem_of(self, setting: Setting) -> int | None:
        """The subsystem that a setting belongs to, if there is one."""
        if setting.field in ("components", "dormancies"):
            return setting.owner
        component = self.component_of(setting)
        return None if component is None else self.plant.components[component].subsystem

    def component_of(self, setting: Setting) -> int | None:
        """The component without which a setting has no effect, if there is one."""
        if setting.field in ("replacement_ages", "opportunity_ages"):
            return self.plant.modes[setting.owner].component
        return setting.owner if setting.field == "units" else None

    def cheapest(self) -> Floats:
        """The design of least `cost`. The settings that cost nothing are as they stand."""
        plant, design = self.plant, self.today.copy()
        least = self._unit_costs * [min(each.counts) for each in plant.components]
        for gene, setting in enumerate(self.open):
            if setting.field == "components":
                design[gene] = least[list(map(int, setting.options))].argmin()
            elif setting.field in BOUGHT:
                design[gene] = 0
        return np.asarray(self.canonical(design[None])[0])

    def cost(self, chosen: Configuration) -> float:
        """What the units, crews, stocks and tanks cost to buy."""
        return float(self.costs(chosen))

    def costs(self, chosen: Configuration) -> Floats:
        """The `cost` of each row of a configuration."""
        plant, built = self.plant, chosen.components.astype(np.int64)
        units = (self._unit_costs[built] * np.take_along_axis(chosen.units, built, -1)).sum(-1)
        crews = chosen.crews @ [each.cost for each in plant.crews]
        stocks = chosen.stocks @ [each.price for each in plant.parts]
        tanks = (chosen.volumes > 0) @ np.array([each.cost for each in plant.tanks])
        volumes = chosen.volumes @ [each.cost_per_volume for each in plant.tanks]
        return np.asarray(units + crews + stocks + tanks + volumes)


def _options(plant: Plant) -> Iterator[tuple[str, list[Options]]]:
    """The options of every setting, by the fields of a configuration and in their order."""
    yield "components", [tuple(each) for each in plant.components_of]
    yield "units", [each.counts for each in plant.components]
    yield "dormancies", [each.dormancy for each in plant.subsystems]
    yield "crews", [each.counts for each in plant.crews]
    yield "stocks", [each.stock for each in plant.parts]
    yield "volumes", [each.volume for each in plant.tanks]
    yield "replacement_ages", [each.replacement_age for each in plant.modes]
    yield "opportunity_ages", [each.opportunity_age for each in plant.modes]
    yield "intervals", [each.every for each in plant.turnarounds]
