"""Designs of a plant as people read and write them."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed, show, some_of
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.rows import Rows
from reliopt.files.tables.table import Row
from reliopt.plant.choices import Choices, Setting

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
_ALWAYS_SHOWN = ("units", "crews", "stocks", "volumes")
_MOST_CHANGES = 6

Key = tuple[str, str]
"""The name and the setting of a row."""


class PlantFormat(DesignFormat):
    """A row for each count, stock and volume, and for each other setting that may be chosen."""

    columns = ("name", "setting", "value")

    def __init__(self, choices: Choices, time_unit: str) -> None:
        super().__init__(choices.space)
        self.choices, self.time_unit = choices, time_unit
        shown = (s for s in choices.settings if len(s.options) > 1 or s.field in _ALWAYS_SHOWN)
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
            return {1: "active", 0: "cold"}.get(cast(int, value), "warm")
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
        today = self.in_one_row(self.rows(self.choices.today))
        changes = [
            f"{subject} to {show(value) if isinstance(value, float) else value}"
            for subject, value in self.in_one_row(rows).items()
            if today.get(subject) != value
        ]
        if not changes:
            return (
                "Keep the plant as it stands." if self.choices.open else "The plant as it stands."
            )
        return f"Set {some_of(changes, _MOST_CHANGES)}."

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
