"""Designs of a plant as people read and write them."""

import math
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed, show, significant, some_of
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Rows
from reliopt.files.tables.table import Row
from reliopt.plant.changes import changes_of, strategy_name
from reliopt.plant.choices import BOUGHT, Choices, Setting
from reliopt.plant.plots import plant_plots

_COLUMNS = {
    "components": "component",
    "units": "count",
    "dormancies": "strategy",
    "crews": "count",
    "stocks": "stock",
    "volumes": "volume",
    "replacement_ages": "replacement_age",
    "opportunity_ages": "opportunity_age",
    "intervals": "every",
}
_MOST_CHANGES = 4
_UNCHANGED = "The plant as it stands."

Key = tuple[str, str]
"""The name and the setting of a row."""


class PlantFormat(DesignFormat):
    """A row for each count, stock and volume, and for each other setting that may be chosen."""

    columns = ("name", "setting", "value")

    def __init__(self, choices: Choices, time_unit: str) -> None:
        super().__init__(choices.space)
        self.choices, self.time_unit = choices, time_unit
        shown = (s for s in choices.settings if len(s.options) > 1 or s.field in BOUGHT)
        self._shown = sorted(shown, key=self._subsystem_of)

    def _subsystem_of(self, setting: Setting) -> float:
        """The subsystem under which a setting is listed; infinity for those that come after."""
        if setting.field == "units":
            return self.choices.plant.components[setting.owner].subsystem
        return setting.owner if setting.field in ("components", "dormancies") else math.inf

    def key(self, setting: Setting) -> Key:
        """The name and the setting by which a row gives an entry of the configuration."""
        plant, field = self.choices.plant, setting.field
        if math.isfinite(subsystem := self._subsystem_of(setting)):
            name = plant.subsystems[int(subsystem)].name
        elif field.endswith("ages"):
            name = plant.mode_labels[setting.owner]
        else:
            owners = {"crews": plant.crews, "stocks": plant.parts, "volumes": plant.tanks}
            name = cast(Any, owners.get(field, plant.turnarounds))[setting.owner].name
            if field == "crews" and any(each.name == name for each in plant.subsystems):
                name += " crew"  # a subsystem has a count too
        return name, _COLUMNS[field]

    def cell(self, setting: Setting, value: float) -> str | float:
        """An option as a row shows it."""
        if setting.field == "components":
            return self.choices.plant.components[int(value)].name
        if setting.field == "dormancies":
            return strategy_name(value)
        if value == math.inf:
            return "never"
        return int(value) if setting.field in ("units", "crews", "stocks") else value

    def _in_effect(self, design: Floats) -> Iterator[tuple[Setting, float]]:
        """The settings that a design shows, with their values."""
        chosen = self.choices.configuration(design)
        built = {None, *chosen.components.tolist()}
        for setting in self._shown:
            if self.choices.component_of(setting) in built:
                yield setting, float(getattr(chosen, setting.field)[setting.owner])

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        return [
            dict(zip(self.columns, (*self.key(setting), self.cell(setting, value)), strict=True))
            for setting, value in self._in_effect(design)
        ]

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        return {f"{row['name']} {row['setting']}": row["value"] for row in rows}

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        changes = changes_of(self.choices, self._design_of(rows), self.time_unit)
        return _in_a_sentence([change.words for change in changes]) if changes else _UNCHANGED

    def _design_of(self, rows: list[dict[str, Any]]) -> Floats:
        """The genes of the rows that `rows` gave."""
        given = {(row["name"], row["setting"]): row["value"] for row in rows}
        design = self.choices.today.copy()
        for gene, setting in enumerate(self.choices.open):
            cells = [self.cell(setting, option) for option in setting.options]
            if (cell := given.get(self.key(setting))) in cells:
                design[gene] = cells.index(cell)
        return design

    def heading(self, result: Result) -> str:
        """The changes that save the most, the production availability, and the whole saving."""
        ranked = [str(row["change"]) for row in result.tables.get("gains", [])]
        decision = _in_a_sentence(ranked) if ranked else self.in_words(result.design)
        if decision == _UNCHANGED and result.solver and self.choices.open:
            decision = "Nothing better than the plant as it stands was found."
        production = _percent(result.metrics["production_availability"])
        rows: dict[Any, Any] = {row["metric"]: row for row in result.tables.get("comparison", [])}
        if not rows:
            return f"{decision} Production availability is {production}."
        before = _percent(rows["production_availability"]["today"])
        added = rows["life_cycle_cost"]["difference"]
        money = f"{'saves' if added <= 0 else 'adds'} {significant(abs(added), 3):,.15g}"
        return (
            f"{decision} Production availability goes from {before} to {production}, "
            f"and the plan {money} in life-cycle cost."
        )

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        return plant_plots(self.choices, read(), result)

    def default(self) -> Floats:
        return self.choices.today

    def read(self, rows: Rows) -> Floats:
        """The genes of a design. A setting that has no row is as it stands."""
        given = self._by_key(rows)
        design = self.choices.today.copy()
        genes = {(each.field, each.owner): at for at, each in enumerate(self.choices.open)}
        for is_component in (True, False):  # the components decide which other settings there are
            for setting, _ in list(self._in_effect(design)):
                if (setting.field == "components") != is_component:
                    continue
                if row := given.pop(self.key(setting), None):
                    option = self._option(row, setting)
                    if (gene := genes.get((setting.field, setting.owner))) is not None:
                        design[gene] = option
        for (name, column), row in given.items():
            known = [self.key(setting) for setting, _ in self._in_effect(design)]
            if own := [each for owner, each in known if owner == name]:
                cause = f"{quote(name)} has no {quote(column)} to choose, but only {listed(own)}"
                raise row.error(cause, "setting")
            fix = suggest(name, dict.fromkeys(owner for owner, _ in known))
            raise row.error(f"there is nothing to choose for {quote(name)}; {fix}", "name")
        return design

    def _by_key(self, rows: Rows) -> dict[Key, Row]:
        given: dict[Key, Row] = {}
        for row in cast(list[Row], list(rows)):
            key = row.text("name"), row.text("setting").casefold().replace(" ", "_")
            if given.setdefault(key, row) is not row:
                raise row.error(f"the {key[1]} of {quote(key[0])} is given twice", "setting")
        return given

    def _option(self, row: Row, setting: Setting) -> int:
        """The place among a setting's options of the value in a row."""
        cells = [self.cell(setting, option) for option in setting.options]
        text = row.text("value")
        for word in (text, text.casefold()):
            if word in cells:
                return cells.index(word)
        if setting.field not in ("components", "dormancies") and text.casefold() != "never":
            near = np.isclose(setting.options, row.number("value"), rtol=1e-9, atol=0)
            if near.any():
                return int(near.argmax())
        offered = some_of([each if isinstance(each, str) else show(each) for each in cells], 12)
        raise row.error(f"{quote(text)} is not on offer, which is {offered}", "value")


def _in_a_sentence(orders: list[str]) -> str:
    """The first few orders, and how many more there are."""
    if len(orders) > _MOST_CHANGES + 1:
        orders = [*orders[:_MOST_CHANGES], f"make {len(orders) - _MOST_CHANGES:,} more changes"]
    words = listed(orders)
    return f"{words[0].upper()}{words[1:]}."


def _percent(share: float) -> str:
    """A share as a percentage, with enough digits to show two of what it lacks."""
    digits = 1 - math.floor(math.log10(100 * (1 - share))) if 0.99 < share < 1 else 1
    return f"{100 * share:.{min(digits, 8)}f}%"
