"""Designs as people read and write them: a row for each asset."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt._support.numbers import counted, show, significant
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.objective import Effort
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Row, Rows
from reliopt.core.variables import Space
from reliopt.policies.fleet import Fleet
from reliopt.policies.metrics import finite_or_none
from reliopt.policies.objective import PolicyObjective

_NEVER = ("run to failure", "never", "never test", "none", "null")


class PolicyFormat(DesignFormat):
    """A row for each asset, with a column for each decision."""

    def __init__(self, space: Space, fleet: Fleet) -> None:
        super().__init__(space)
        self.fleet, self.policy = fleet, fleet.policy
        self.time_unit = fleet.time_unit
        self.columns = ("asset", self.policy.decisions[0].name)
        self.optional_columns = [each.name for each in self.policy.decisions[1:]]

    @gc_paused()
    def rows(self, design: Floats) -> list[dict[str, Any]]:
        """In a fleet under a formula, each row has its own cost rate too."""
        objective = self.fleet.objective
        choices, first = objective.choices(design[None])[0], self.policy.decisions[0]
        if len(self.policy.decisions) == 1 and not first.is_integer:
            pairs = zip(self.fleet.names, finite_or_none(choices[:, 0]), strict=True)
            rows = [{"asset": asset, first.name: value} for asset, value in pairs]
        else:
            rows = list(map(self._row, self.fleet.names, choices.tolist()))
        if len(rows) > 1 and not objective.replications and "cost_rate" in self.policy.metrics:
            costs = objective.by_asset(design[None], Effort())[0]["cost_rate"][0]
            for row, cost in zip(rows, costs.tolist(), strict=True):
                row["cost_rate"] = cost
        return rows

    def _row(self, asset: str, choices: list[float]) -> dict[str, Any]:
        row: dict[str, Any] = {"asset": asset}
        for at in self.policy.in_use(choices):
            decision, value = self.policy.decisions[at], choices[at]
            if decision.is_integer:
                row[decision.name] = int(value)
            else:
                row[decision.name] = value if value < math.inf else None
        return row

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        if len(rows) > 1:
            idle = sum(row.get("interval", 0) is None for row in rows)
            rest = ", and " + self.policy.idle.for_some.format(f"{idle:,}") if idle else ""
            return f"Follow the table below for {counted(len(rows) - idle, 'asset')}{rest}."
        if rows[0].get("interval", 0) is None:
            return f"{self.policy.idle.order.capitalize()}."
        values = {
            k: show(significant(v, 4)) if isinstance(v, float) else v for k, v in rows[0].items()
        }
        return self.policy.sentence.format(**values)

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        from reliopt.policies.plots import policy_plots

        return policy_plots(self.fleet, read(), result)

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        return {
            name if len(rows) == 1 else f"{row['asset']}: {name}": row[name]
            for row in rows
            for name in row.keys() & {each.name for each in self.policy.decisions}
        }

    def read(self, rows: Rows) -> Floats:
        objective = self.fleet.objective
        design: Floats = objective.genes(_read_choices(self, rows))[0]
        return design

    def choices_in(self, asset: int, row: Row) -> list[float]:
        """The choices that a row of a design gives an asset."""
        return _choices(self.fleet.objective, asset, row)


def means_never(row: Row, interval: str) -> bool:
    """Whether the cell of an interval says that there is no planned work."""
    return not row.has(interval) or row.text(interval).casefold() in _NEVER


def _read_choices(form: PolicyFormat, rows: Rows) -> Floats:
    """A row of choices for each asset. If there is only one, its name does not matter."""
    names = form.fleet.names
    places, found = {name: at for at, name in enumerate(names)}, {}
    for row in rows:
        name = row.text("asset")
        if name not in places and len(names) > 1:
            raise row.error(f"{quote(name)} is no asset; {suggest(name, names)}", "asset")
        if places.get(name, 0) in found:
            raise row.error("this asset has a row already", "asset")
        found[places.get(name, 0)] = form.choices_in(places.get(name, 0), row)
    if missing := [name for name, at in places.items() if at not in found]:
        raise rows.error(f"there is no row for asset {quote(missing[0])}")
    return np.array([found[at] for at in range(len(names))])


def _choices(objective: PolicyObjective, asset: int, row: Row) -> list[float]:
    """The choices in one row. A later interval that is left out repeats the one before."""
    policy, first = objective.policy, objective.policy.decisions[0]
    never = first.is_interval and means_never(row, first.name)
    if never and not objective.may_run_to_failure[asset]:
        raise row.error("this policy needs an interval, or its figures have no bound", first.name)
    choices, interval = [], math.inf
    for at, decision in enumerate(policy.decisions):
        name, low = decision.name, decision.low[asset]
        least, most = policy.allowed(asset, at)
        if never and decision.is_interval:
            choices.append(math.inf)
        elif never and not row.has(name):
            choices.append(low)
        elif decision.is_interval:
            interval = row.number(name) if row.has(name) else interval
            if interval <= (low / 100 if objective.replications else least):
                raise row.error(f"{interval:g} is too short an interval", name)
            choices.append(interval)
        else:
            value = row.number(name)
            if not least <= value <= most or (decision.is_integer and not value.is_integer()):
                kind = "a whole number" if decision.is_integer else "a number"
                end = f"to {most:g}" if most < math.inf else "up"
                raise row.error(f"{value:g} must be {kind} from {least:g} {end}", name)
            choices.append(value)
    return choices
