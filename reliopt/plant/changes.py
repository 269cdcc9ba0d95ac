"""How a design differs from the plant as it stands, in an engineer's words."""

import math
import re
from collections import Counter
from typing import NamedTuple

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show
from reliopt.plant.choices import Choices, Configuration, Setting
from reliopt.plant.model import Plant

_ORDINALS = {2: "second", 3: "third", 4: "fourth", 5: "fifth", 6: "sixth"}
_TAKES_AN_S = re.compile(r"(.* )?[A-Za-z][a-z]+(?<![sxyz])(?<![cs]h)")


class Change(NamedTuple):
    """One setting of a design that is not as it stands."""

    setting: Setting
    words: str
    """An order, such as "add a third compressor"."""
    cost: float
    """What it adds to the cost of what is bought."""
    undone: Floats
    """The design without this change."""


def changes_of(choices: Choices, design: Floats, time_unit: str) -> list[Change]:
    """The changes that a design makes, the dearest first.

    The count of a component that replaces another is part of that replacement.
    """
    design = choices.canonical(design[None])[0]
    chosen = choices.configuration(design)
    standing = set(choices.configuration(choices.today).components.tolist())
    wording = _Wording(choices.plant, chosen, time_unit)
    cost, changes = choices.cost(chosen), []
    for gene, setting in enumerate(choices.open):
        if design[gene] == choices.today[gene]:
            continue
        if setting.field == "units" and setting.owner not in standing:
            continue
        undone = design.copy()
        undone[gene] = choices.today[gene]
        added = cost - choices.cost(choices.configuration(undone))
        changes.append(Change(setting, wording.of(setting), added, undone))
    return sorted(changes, key=lambda change: -abs(change.cost))


def strategy_name(dormancy: float) -> str:
    """The word for spares that age at this pace."""
    return {1.0: "active", 0.0: "cold"}.get(dormancy, "warm")


def _several(count: int, name: str) -> str:
    """A count of a thing that the user named. Only a plain English noun is put in the plural."""
    if count == 1:
        return f"one {name}"
    if _TAKES_AN_S.fullmatch(name):
        return counted(count, name)
    return f"{count:,} \u00d7 {name}"


class _Wording:
    """Puts the settings of a configuration into words."""

    def __init__(self, plant: Plant, chosen: Configuration, time_unit: str) -> None:
        self.plant, self.chosen, self.time_unit = plant, chosen, time_unit
        self._uses = Counter(each.name for each in plant.components)

    def of(self, setting: Setting) -> str:
        plant, owner = self.plant, setting.owner
        value = float(getattr(self.chosen, setting.field)[owner])
        match setting.field:
            case "components":
                units = _several(
                    int(self.chosen.units[int(value)]), plant.components[int(value)].name
                )
                return f"switch {plant.subsystems[owner].name} to {units}"
            case "units":
                return self._units(owner, int(setting.today), int(value))
            case "dormancies":
                return f"keep the spares of {plant.subsystems[owner].name} {strategy_name(value)}"
            case "crews":
                verb = "raise" if value > setting.today else "cut"
                return f"{verb} {plant.crews[owner].name} to {counted(int(value), 'crew')}"
            case "stocks":
                part = plant.parts[owner].name
                return f"stock {_several(int(value), part)}" if value else f"stock no {part}"
            case "volumes":
                return self._tank(plant.tanks[owner].name, setting.today, value)
            case "intervals":
                name = plant.turnarounds[owner].name
                return (
                    f"hold {name} every {self._time(value)}" if value < math.inf else f"drop {name}"
                )
        return self._planned_work(setting, value)

    def _units(self, component: int, before: int, after: int) -> str:
        own = self.plant.components[component]
        if after == before + 1 and after in _ORDINALS:
            words = f"add a {_ORDINALS[after]} {own.name}"
        else:
            verb = "add" if after > before else "remove"
            words = f"{verb} {_several(abs(after - before), own.name)}"
        if self._uses[own.name] > 1:
            return f"{words} in {self.plant.subsystems[own.subsystem].name}"
        return words

    def _tank(self, name: str, before: float, after: float) -> str:
        if not after:
            return f"do without {name}"
        if not before:
            return f"build {name} to hold {show(after)}"
        return f"{'enlarge' if after > before else 'shrink'} {name} to {show(after)}"

    def _planned_work(self, setting: Setting, age: float) -> str:
        mode = self.plant.mode_labels[setting.owner]
        if setting.field == "replacement_ages":
            return (
                f"renew {mode} at {self._time(age)}" if age < math.inf else f"set no age for {mode}"
            )
        if age == math.inf:
            return f"leave {mode} alone in stops"
        return f"renew {mode} in any stop after {self._time(age)}"

    def _time(self, time: float) -> str:
        """A time in the plant's unit, or in years if it is a whole number of them."""
        years = time / self.plant.year if self.plant.year else 0.0
        if years and math.isclose(years, round(years)):
            return counted(round(years), "year")
        unit = f" {self.time_unit}{'s' * (time != 1)}" if self.time_unit else ""
        return f"{time:,.6g}{unit}"
