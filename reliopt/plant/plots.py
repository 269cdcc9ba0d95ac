"""A plant's flow diagram, its production by year, its ranked losses, and what each change gains."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, rough
from reliopt.core.plots import Bars, Chart, Flow, Group, Plots, Series, Stage
from reliopt.core.result import Result
from reliopt.models.structure.flow import Block, parts_of
from reliopt.plant.changes import strategy_name
from reliopt.plant.choices import Choices

Rows = Sequence[Mapping[str, Any]]

_MOST_BARS, _LONGEST_NAME = 15, 52
_MOST_STAGES, _STAGES_KEPT = 60, 16  # in a larger plant, only the notable subsystems are drawn
_MOST_CUTS = 6
_SHORTEST_YEAR = 0.5  # a shorter one has a band that is too wide to stand beside the others


def plant_plots(choices: Choices, design: Floats, result: Result) -> Plots:
    """The plots of a result, by name. They draw its tables, so nothing is simulated again."""
    tables = result.tables
    losses: Rows = tables.get("losses", [])
    plots: Plots = {"flow": _Diagram(choices, design, losses).plot()}
    plots |= _gains(tables.get("gains", []), is_priced=choices.plant.production_value > 0)
    plots |= _years(tables.get("years", []))
    by_mode, by_cause = Counter[str](), Counter[str]()
    for row in losses:
        names = [row["subsystem"], row["mode"]] if row["mode"] else [row["cause"]]
        by_mode[": ".join(dict.fromkeys(names))] += 100 * row["share"]
        by_cause[row["cause"]] += 100 * row["share"]
    label = "% of the lost production"
    if losses:
        title = "What loses production" + _some_of(len(by_mode))
        plots["losses"] = Bars(
            title, label, dict(by_mode.most_common(_MOST_BARS)), longest_name=_LONGEST_NAME
        )
    if len(by_cause) > 1:
        plots["causes"] = Bars("The losses by cause", label, dict(by_cause.most_common()))
    return plots


def _some_of(count: int) -> str:
    """The end of the title of a ranking that has too many entries to draw."""
    return f": the largest {_MOST_BARS} of {count:,}" if count > _MOST_BARS else ""


def _gains(rows: Rows, is_priced: bool) -> Plots:
    """What each change saves or, if production has no price, what it adds to production."""
    column, factor, label = "gain", 100.0, "% of the demand"
    if is_priced:
        column, factor, label = "saving", 1, "net saving"
    measured = [row for row in rows if row[column] is not None]
    largest = sorted(measured, key=lambda row: -abs(row[column]))[:_MOST_BARS]
    shown = sorted(largest, key=lambda row: -row[column])
    if not shown:
        return {}
    if is_priced and max(abs(row[column]) for row in shown) >= 1e6:
        factor, label = 1e-6, "net saving in millions"
    values = {row["change"]: factor * row[column] for row in shown}
    errors = {row["change"]: factor * row[f"{column}_error"] for row in shown}
    title = "What each change gains" + _some_of(len(measured))
    return {"gains": Bars(title, label, values, errors, longest_name=_LONGEST_NAME)}


def _years(rows: Rows) -> Plots:
    rows = [row for row in rows if row["length"] >= _SHORTEST_YEAR and row["demand"]]
    if len(rows) < 2:
        return {}
    years = [row["year"] for row in rows]
    mean, low, middle, high = (
        np.array([100 * row[name] / row["demand"] for row in rows])
        for name in ("mean", "p90", "p50", "p10")
    )
    series = [
        Series("P90 to P10: 8 runs in 10", years, [low, high], "band"),
        Series("mean", years, mean, "marked"),
        Series("P50", years, middle, "second"),
    ]
    ticks = {year: str(year) for year in years[:: 1 + len(years) // 26]}
    return {"years": Chart("Production by year", "year", "% of the demand", series, x_ticks=ticks)}


class _Diagram:
    """Describes the flow of a design, with what changed and what loses production."""

    def __init__(self, choices: Choices, design: Floats, losses: Rows) -> None:
        self.plant = plant = choices.plant
        self.chosen, self.today = map(choices.configuration, (design, choices.today))
        shares = dict.fromkeys((each.name for each in plant.subsystems), 0.0)
        for row in losses:
            if row["subsystem"] in shares:
                shares[row["subsystem"]] += row["share"]
        self.stages = [self._stage(at, share) for at, share in enumerate(shares.values())]
        ranked = sorted(range(len(shares)), key=lambda at: -self.stages[at].share)
        changed = [at for at in ranked if self.stages[at].change]
        notable = ranked[:_STAGES_KEPT] + changed[: _STAGES_KEPT // 2]
        self.kept = set(ranked if len(ranked) <= _MOST_STAGES else notable)

    def plot(self) -> Flow:
        members, start = list[Group | Stage](), 0
        for at, tank in sorted(enumerate(self.plant.tanks), key=lambda each: each[1].position):
            members += self._members(self.plant.flow.members[start : tank.position])
            members += self._tank(at)
            start = tank.position
        members += self._members(self.plant.flow.members[start:])
        demand = "a demand of" if len(self.plant.demand_levels) == 1 else "a demand of up to"
        title = f"The flow, against {demand} {self.plant.peak_demand:,.6g}"
        return Flow(title, Group("series", members), "% of the lost production")

    def _stage(self, subsystem: int, share: float) -> Stage:
        built, old = (int(each.components[subsystem]) for each in (self.chosen, self.today))
        count, component = int(self.chosen.units[built]), self.plant.components[built]
        units = f"{count} \u00d7 {component.capacity:,.6g}"
        dormancy, old_dormancy = (each.dormancies[subsystem] for each in (self.chosen, self.today))
        if dormancy != 1 and count > 1:
            units += f", {strategy_name(dormancy)}"
        change = ""
        if built != old:
            change = component.name
        elif count != self.today.units[built]:
            change = f"was {self.today.units[built]:.0f}"
        elif dormancy != old_dormancy:
            change = f"was {strategy_name(old_dormancy)}"
        return Stage(
            self.plant.subsystems[subsystem].name, _with_loss(units, share), share, change, count
        )

    def _tank(self, tank: int) -> list[Stage]:
        """The stage of a tank, unless it is built neither in the design nor today."""
        volume, before = self.chosen.volumes[tank], self.today.volumes[tank]
        if not volume and not before:
            return []
        change = "" if volume == before else f"was {before:,.6g}" if before else "new"
        name = self.plant.tanks[tank].name
        return [Stage(name, f"holds {volume:,.6g}", change=change, shape="tank")]

    def _members(self, members: Sequence[Block | int]) -> Iterator[Group | Stage]:
        """Neighbours that hold no notable subsystem are folded into one stage."""
        for is_kept, some in itertools.groupby(members, self._is_kept):
            neighbours = list(some)
            if is_kept:
                yield from map(self._member, neighbours)
            else:
                yield self._folded([part for each in neighbours for part in parts_of(each)])

    def _is_kept(self, member: Block | int) -> bool:
        return not self.kept.isdisjoint(parts_of(member))

    def _folded(self, subsystems: Sequence[int]) -> Stage:
        stages = [self.stages[at] for at in subsystems]
        if len(stages) == 1:
            return stages[0]
        changed = sum(bool(each.change) for each in stages)
        note = _with_loss("", sum(each.share for each in stages))
        change = f"{changed:,} changed" if changed else ""
        return Stage(counted(len(stages), "subsystem"), note, change=change, shape="folded")

    def _member(self, block: Block | int) -> Group | Stage:
        if isinstance(block, int):
            return self.stages[block]
        if not self._is_kept(block):
            return self._folded(parts_of(block))
        if block.form != "mesh":
            note = f"{block.required} of {len(block.members)} needed" if block.required > 1 else ""
            return Group(block.form, list(self._members(block.members)), note)
        members = [self._member(each) for each in block.members]
        if block.ends:
            return Group("mesh", members, ends=block.ends)
        if len(block.cuts) > _MOST_CUTS:
            note = f"meshed, by {len(block.cuts):,} cut sets"
            return Group("parallel", list(self._members(block.members)), note)
        cuts = [Group("parallel", [members[at] for at in cut], "cut set") for cut in block.cuts]
        return Group("series", cuts)


def _with_loss(text: str, share: float) -> str:
    """A stage's note, with its share of the lost production if that is worth a mention."""
    loss = f"{rough(100 * share)}%" if share >= 0.001 else ""
    return " \u00b7 ".join(filter(None, [text, loss]))
