"""A fleet in which each asset has a policy of its own, or takes the best that its columns allow."""

from collections.abc import Iterator

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.files.tables.table import Table
from reliopt.policies.base import Decision, FleetPolicy, count_decision
from reliopt.policies.catalogue import policy_named
from reliopt.policies.declarations import BEST, STRATEGIES
from reliopt.policies.inputs import Inputs
from reliopt.policies.menu import FAILURE_FINDING, Menu, read_menu
from reliopt.policies.metrics import MetricValues
from reliopt.policies.models.failure_finding import FailureFinding
from reliopt.policies.models.on_condition import OnCondition, are_listed


class MixedPolicies(FleetPolicy):
    """Hands each asset to the policy that its choices name.

    Each of those policies is built for the whole fleet, but checks and evaluates only its own
    assets. The decision `policy` is a place among the asset's candidates in the `menu`.
    """

    name = BEST
    sentence = "Take {policy}, with the interval {interval}."
    inputs = (*OnCondition.inputs, "hidden", "test_cost", "demand_rate", "demand_cost")
    metrics = FailureFinding.metrics
    is_vectorized = True
    menu: Menu

    def __init__(self, inputs: Inputs) -> None:
        self.menu = menu = read_menu(inputs, are_listed(inputs.lives()))
        _check_costs(inputs, menu)
        assets = np.arange(len(inputs))
        self._members = menu.is_open.copy()
        self._members[menu.policies(assets, np.zeros(len(assets))), assets] = True
        self._is_idle = menu.is_idle
        self._parts: dict[int, FleetPolicy] = {}
        for at in np.flatnonzero(self._members.any(axis=1)).tolist():
            with np.errstate(all="ignore"):  # the other assets may lack its inputs
                self._parts[at] = policy_named(STRATEGIES[at])(inputs.within(self._members[at]))

        low, high = np.full(len(assets), np.inf), np.zeros(len(assets))
        for at, part in self._parts.items():
            np.minimum(low, part.decisions[0].low, out=low, where=self._members[at])
            np.maximum(high, part.decisions[0].high, out=high, where=self._members[at])
        self._counts = self._members.sum(axis=0)
        self.decisions = [
            Decision("interval", low, high, is_interval=True),
            count_decision("policy", 0 * self._counts, self._counts - 1),
        ]
        parts = self._parts.values()
        self.unimodal = all(part.unimodal for part in parts)
        tested = self._parts.get(FAILURE_FINDING)  # the other policies have one total each
        self.unimodal_at_prices = self.unimodal and (tested is None or tested.unimodal_at_prices)
        self.has_corners = any(part.has_corners for part in parts)
        self.repairs_minimally = all(part.repairs_minimally for part in parts)
        self.notes = list(dict.fromkeys(note for part in parts for note in part.notes))
        self._names = [name for name in self.metrics if name != "multiple_failure_rate"]
        if inputs.table.has("demand_rate"):
            self._names.append("multiple_failure_rate")

    def _split(self, assets: Ints, places: Floats) -> Iterator[tuple[FleetPolicy, Flags]]:
        """Each policy that some of the assets follow, and which those are."""
        policies = self.menu.policies(assets, places)
        for at, part in self._parts.items():
            if (own := policies == at).any():
                yield part, own

    def _intervals(self, assets: Ints, choices: Floats) -> Floats:
        return np.where(self._is_idle[assets], np.inf, choices[:, 0])[:, None]

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        metrics = {name: np.zeros(len(assets)) for name in self._names}
        intervals = self._intervals(assets, choices)
        for part, own in self._split(assets, choices[:, 1]):
            found = part.evaluate(assets[own], intervals[own])
            found.setdefault("unavailability", 1 - found["availability"])
            for name, values in found.items():
                metrics[name][own] = values
        return metrics

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        errors = {name: np.zeros(len(assets)) for name in ("cost_rate", "availability")}
        intervals = self._intervals(assets, choices)
        for part, own in self._split(assets, choices[:, 1]):
            for name, values in part.numerical_errors(assets[own], intervals[own]).items():
                errors[name][own] = values
        return errors | {"unavailability": errors["availability"]}

    def options(self, asset: int) -> Floats:
        return np.array([[1.0, place] for place in range(self._counts[asset])])

    def grid(self, assets: Ints) -> Floats:
        return self.grid_along(assets, np.tile([1.0, 0.0], (len(assets), 1)))

    def grid_along(self, assets: Ints, templates: Floats) -> Floats:
        grids = [
            (own, part.grid(assets[own])) for part, own in self._split(assets, templates[:, 1])
        ]
        joined = np.empty((max(len(grid) for _, grid in grids), len(assets)))
        for own, grid in grids:
            joined[:, own] = np.pad(grid, ((0, len(joined) - len(grid)), (0, 0)), "edge")
        return joined

    def hides_failures(self, assets: Ints) -> Flags:
        return self.menu.is_hidden[assets]

    def run_to_failure(self, assets: Ints) -> Floats:
        costs = np.zeros(len(assets))
        for part, own in self._split(assets, np.zeros(len(assets))):
            if (found := part.run_to_failure(assets[own])) is not None:
                costs[own] = found
        return costs

    def costs_of_tasks(self, assets: Ints, choices: Floats) -> Floats:
        costs = np.zeros(len(assets))
        for part, own in self._split(assets, choices[:, 1]):
            costs[own] = part.costs_of_tasks(assets[own], choices[own])
        return costs

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        if decision:
            return super().allowed(asset, decision)
        own = (part for at, part in self._parts.items() if self._members[at, asset])
        return max(part.allowed(asset, 0)[0] for part in own), np.inf

    def warn_of_inputs(self, table: Table, wanted: list[str]) -> None:
        if FAILURE_FINDING not in self._parts:
            next(iter(self._parts.values())).warn_of_inputs(table, wanted)

    def cautions(self, metrics: MetricValues, lives: int) -> list[str]:
        is_hidden = self.menu.is_hidden
        found = []
        for at, part in self._parts.items():
            if at == FAILURE_FINDING:  # whose cautions look at all the assets
                tested = np.where(is_hidden, metrics["test_rate"], 1.0)
                found += part.cautions({"test_rate": tested}, lives)
            else:
                found += part.cautions({"availability": metrics["availability"][~is_hidden]}, lives)
        return list(dict.fromkeys(found))


def _check_costs(inputs: Inputs, menu: Menu) -> None:
    """Read the costs that only some assets need, and refuse an asset that lacks one of its own."""
    inputs.amount("preventive_cost", 1.0)  # an asset that lacks it never pays it
    inputs.amount("inspection_cost", 0.0)
    inputs.amount("corrective_cost", 0.0)
    if row := inputs.first_row(~menu.is_hidden & ~inputs.given("corrective_cost")):
        raise row.error("this is missing; give the cost of each failure", "corrective_cost")
    is_tested = menu.is_open[FAILURE_FINDING]
    inputs.within(is_tested).positive("test_cost")
    for name in ("repair_time", "corrective_duration"):
        if row := inputs.first_row(menu.is_hidden & inputs.filled(name)):
            raise row.error("a hidden failure takes its time to repair as mttr only", name)
