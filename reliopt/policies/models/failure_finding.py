"""The interval at which to test a hidden function, such as a relief valve or a standby pump."""

import functools
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import quote, warn
from reliopt.core.ranking import Constraint
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.distribution import Distribution
from reliopt.policies.base import NEVER_TEST, FleetPolicy, interval_decision, notes_on
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import NEARLY_CERTAIN, Metric, MetricValues
from reliopt.policies.models.grids import merged
from reliopt.policies.models.hidden_failures import HiddenFailures

_UNPRICED = 1 / 16  # a typical interval in mean lives, where the costs suggest none
_HALVINGS, _STEP = 44, 1e-6


class FailureFinding(FleetPolicy):
    """Test at fixed times. A failure stays hidden until a test, which leaves the unit as new.

    The unavailability rises with the interval T. The cost rate is N(T) / T, so its slope has the
    sign of T N' - N, which starts at minus the test cost and changes as T N''.

    With a life of density f, N'' is corrective_cost f' + loss f, where the loss is that of a unit
    of time down. That is never negative without a corrective cost, and changes sign once at most
    if log f is concave or convex. So the cost has one dip at most, and then perhaps one peak,
    and the grid holds both. At a constant rate, N is the test cost, the loss over T and a multiple
    of the failures in T, which are concave in T with or without a time to repair.
    """

    name = "failure-finding"
    sentence = "Test every {interval}."
    inputs = (
        *(*LIFE, "mttr", "test_cost", "corrective_cost"),
        *("downtime_cost", "demand_rate", "demand_cost"),
    )
    metrics = {
        "cost_rate": Metric("total"),
        "availability": Metric("least", probability=True),
        "unavailability": Metric("greatest", probability=True),
        "test_rate": Metric("total"),
        "multiple_failure_rate": Metric("total"),
    }
    is_vectorized = failures_are_hidden = True
    idle = NEVER_TEST

    def __init__(self, inputs: Inputs) -> None:
        self.failures = failures = HiddenFailures(inputs)
        self.test_cost = inputs.amount("test_cost")
        self.corrective_cost = inputs.amount("corrective_cost", 0.0)
        self.demand_rate = inputs.amount("demand_rate")
        self.demand_cost = inputs.amount("demand_cost")
        self.loss = inputs.amount("downtime_cost") + self.demand_rate * self.demand_cost
        for name in ("test_cost", "corrective_cost", "downtime_cost"):
            inputs.doubt_blanks(name)
        inputs.doubt_blanks("demand_cost", among=self.demand_rate > 0)
        self._has_demands = inputs.table.has("demand_rate") or bool(self.demand_rate.any())
        self._has_costs = bool(np.any([self.test_cost, self.corrective_cost, self.loss]))
        if not self._has_costs:
            self.usual_goals = {"minimize": "test_rate"}

        with np.errstate(all="ignore"):
            usual = np.sqrt(2 * self.test_cost / (failures.means * self.loss))
        usual = np.where((usual > 0) & (usual < np.inf), np.minimum(usual, 1.0), _UNPRICED)
        decision = interval_decision(usual * failures.means)
        if len(inputs) > 1:  # assets that share a limit on their tests may each get very few
            decision = decision._replace(high=np.maximum(decision.high, failures.means))
        self.decisions = [decision]
        self._may_peak = failures.ages & (self.corrective_cost > 0)
        self._is_regular = failures.lives.are_regular
        self.unimodal = self._is_regular or not self._may_peak.any()
        # A price on tests or on multiple failures only adds to the test cost or to the loss.
        self.unimodal_at_prices = not self._may_peak.any()
        self.notes = notes_on(failures.lives)

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        interval = choices[:, 0]
        tested, found = np.isfinite(interval), np.tile([[0.0], [1.0], [0.0]], len(assets))
        found[:, tested] = self.failures.between_tests(assets[tested], interval[tested])
        failures, down, up = found
        up = np.where(down > 0.5, up, np.minimum(1 - down, np.where(down > 0, NEARLY_CERTAIN, 1)))
        work = self.test_cost[assets] + self.corrective_cost[assets] * failures
        metrics = {
            "cost_rate": work / interval + self.loss[assets] * down,
            "availability": up,
            "unavailability": np.minimum(down, 1.0),
            "test_rate": 1 / interval,
        }
        if self._has_demands:
            metrics["multiple_failure_rate"] = self.demand_rate[assets] * down
        return metrics

    def grid(self, assets: Ints) -> Floats:
        grid = self.failures.grid(assets)
        if not (self._is_regular and (own := self._may_peak[assets]).any()):
            return grid
        turns = np.tile(grid[-1], (2, 1))
        turns[:, own] = self._turns[:, assets[own]]
        return merged(grid, turns)

    @functools.cached_property
    def _turns(self) -> Floats:
        """Rows of the dip and the peak of each cost rate that may have both."""
        turns, own = np.zeros((2, len(self.loss))), np.flatnonzero(self._may_peak)
        costs = np.array([self.test_cost, self.corrective_cost, self.loss])[:, own]
        with np.errstate(all="ignore"):
            found = self.failures.lives.apply(_dip_and_peak, own, costs)
        turns[:, own] = found[::2]
        return turns

    def costs_of_tasks(self, assets: Ints, choices: Floats) -> Floats:
        return self.test_cost[assets]

    def run_to_failure(self, assets: Ints) -> Floats | None:
        return self.loss[assets] if self.loss.any() else None

    def out_of_reach(self, constraints: Sequence[Constraint]) -> str:
        mttr, means = self.failures.mttr, self.failures.means
        floor = float((mttr / (means + mttr)).max())
        least = {("unavailability", 1): floor, ("availability", -1): floor - 1}
        if floor and any(least.get((c.metric, c.sign), -np.inf) >= c.bound for c in constraints):
            return f"However often you test, repairs keep the unavailability above {floor:.3g}."
        return ""

    def warn_of_inputs(self, table: Table, wanted: list[str]) -> None:
        def whose(flags: Flags) -> str:
            first = quote(table.rows[int(flags.argmax())].text("asset"))
            more = f" and {flags.sum() - 1:,} more" if flags.sum() > 1 else ""
            return "" if flags.all() else f" for {first}{more}"

        if (idle := (self.demand_cost > 0) & (self.demand_rate == 0)).any():
            warn(f"demand_cost is not used{whose(idle)}, as there is no demand_rate")
        if "cost_rate" not in wanted:
            return
        if not self._has_costs:
            warn("cost_rate is always 0, as no cost is given; minimize test_rate instead")
        elif (free := self.test_cost == 0).any():
            warn(f"tests are free{whose(free)}, so no interval is too short; give test_cost")

    def cautions(self, metrics: MetricValues, lives: int) -> list[str]:
        untested = metrics["test_rate"] == 0
        if not untested.any():
            return []
        fate = "A function that is never tested fails in the end and stays failed"
        if (self.loss[untested] > 0).all():
            return [f"{fate}; if that cannot be accepted, limit unavailability."]
        mend = "give downtime_cost, or demand_rate and demand_cost, or limit unavailability"
        return [f"{fate}, which is free unless you {mend}."]


def _dip_and_peak(life: Distribution, costs: Floats) -> Floats:
    """Rows of where the cost rate starts to rise, where it could rise most, and where it stops.

    The logarithm of the life's density must be concave or convex. Where the cost has no such
    turn, the interval is one of no consequence.
    """
    test, repair, loss = costs
    law, arguments = cast(Continuous, life).law, cast(Continuous, life).arguments

    def bends_up(time: Floats) -> Flags:
        change = law.logpdf(time * (1 + _STEP), *arguments) - law.logpdf(time, *arguments)
        return np.asarray(repair * change + loss * time * _STEP > 0)

    def rises(time: Floats) -> Flags:
        slope = repair * law.pdf(time, *arguments) - loss * life.survival(time)
        return np.asarray(time * slope > test + repair * life.cdf(time) - loss * life.uptime(time))

    first = np.minimum(life.quantile(1e-14), 1e-14 * life.mean()).clip(1e-30 * life.mean())
    last = life.quantile(1 - 1e-14)
    middle = np.where(bends_up(last), last, _last_with(bends_up, first, last))
    dip = _last_with(lambda time: ~rises(time), first, middle)
    return np.array([dip, middle, _last_with(rises, middle, last)])


def _last_with(holds: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """The time between two others up to which something holds, by halving on a log scale."""
    for _ in range(_HALVINGS):
        middle = np.sqrt(low) * np.sqrt(high)
        below = holds(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low
