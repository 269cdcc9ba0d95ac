"""The base of the built-in policies, whose formulas work on many assets at once."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.ranking import Constraint
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import Metric, MetricValues

if TYPE_CHECKING:
    from reliopt.models.lifetime.degradation.process import Process
    from reliopt.policies.menu import Menu


class Decision(NamedTuple):
    """One thing to choose. The bounds have an entry for each asset."""

    name: str
    low: Floats
    high: Floats
    is_integer: bool = False
    is_interval: bool = False
    """Whether it is a time between actions. Its bounds then hold for general solvers alone."""
    cap: str = ""
    """The input that sets the upper bound of a count, if the user can raise it."""


class UntriedCounts(NamedTuple):
    """Some counts that a search leaves out: which assets have any, and bounds on their metrics."""

    exists: Flags
    least: MetricValues
    most: MetricValues


class IdleWording(NamedTuple):
    """The words for doing no planned work."""

    order: str
    for_some: str
    """The order for some assets, with a field for which."""
    doing: str
    work: str
    """What is then left undone."""


RUN_TO_FAILURE = IdleWording(
    "run to failure", "run {} to failure", "running to failure", "prevention"
)
NEVER_TEST = IdleWording("never test", "never test {}", "never testing", "testing")


def in_parts(count: int, size: int = 20_000) -> list[Ints]:
    """The numbers of so many assets, in parts whose arrays fit the processor's cache."""
    return np.split(np.arange(count), range(size, count, size))


def interval_decision(typical: Floats, name: str = "interval") -> Decision:
    """An interval to choose, with bounds far on each side of a typical one."""
    return Decision(name, 1e-4 * typical, 10 * typical, is_interval=True)


def count_decision(name: str, low: Ints, high: Ints, cap: str = "") -> Decision:
    """A whole number to choose between two bounds."""
    return Decision(name, low.astype(float), high.astype(float), is_integer=True, cap=cap)


class FleetPolicy(ABC):
    """A policy for all the assets of a fleet. A subclass declares all about itself.

    Its methods take `assets`, the indices of some assets in any order, and a row of `choices`
    for each. A first interval of infinity means that nothing is done before a failure.
    """

    name: str
    inputs: Sequence[str]
    """The names of its inputs, which `declarations` describes."""
    decisions: Sequence[Decision]
    metrics: Mapping[str, Metric]
    """How each metric that `evaluate` returns is combined over a fleet."""
    usual_goals: Mapping[str, object] = {"minimize": "cost_rate"}
    sentence: str
    """The decision in words, with a field for each part of it."""
    takes_readings = False
    """Whether it can advise on units in service, from readings of their wear."""
    repairs_minimally = False
    """Whether failures are repaired to as bad as old, which is what a power law describes."""
    says_what_is_due = False
    """Whether it takes the ages of the assets, and forecasts their work."""
    failures_are_hidden = False
    """Whether only planned work finds a failure, so that an asset without any stays failed."""
    idle = RUN_TO_FAILURE
    plotted_metric = ""
    """The metric to plot against the decision, if that is not the first objective."""
    replications = 0
    """How many lives are simulated for each design of a search; 0 if it has a formula."""
    is_custom = False
    """Whether it runs a user's code, of which nothing is known beyond its declarations."""
    unimodal = False
    """Whether each metric is known to have one dip or peak at most, beside those on the `grid`."""
    unimodal_at_prices = False
    """Whether that also holds for any sum of its totals with weights above 0."""
    is_smooth = True
    """Whether slopes lead to the best intervals, as they do not where every life is listed."""
    is_vectorized = False
    """Whether its formula works on all assets at once, and it has one interval."""
    has_corners = False
    """Whether a metric is often least at a corner, which the `grid` then holds."""
    menu: "Menu | None" = None
    """Where each asset has a policy of its own, the candidates for it."""
    notes: Sequence[str] = ()
    """Sentences that go with every answer."""

    @abstractmethod
    def __init__(self, inputs: Inputs) -> None:
        """Take and check the inputs, and set the `decisions`.

        It may be built many times, so it parses cells only through `inputs`, and does not warn.
        """

    @abstractmethod
    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        """The metrics of each of the assets under its row of choices."""

    def with_inputs(self, inputs: Inputs) -> "FleetPolicy":
        """Build this policy for other inputs, such as those from `Inputs.replaced`."""
        return type(self)(inputs)

    @property
    def at_means(self) -> "FleetPolicy":
        """The policy with each uncertain figure at its mean."""
        return self

    @functools.cached_property
    def is_interval(self) -> Flags:
        """Which of the `decisions` are times between actions."""
        return np.array([each.is_interval for each in self.decisions])

    def templates(self, choices: Floats) -> Floats:
        """Rows of choices with their intervals as multiples of the first, as in `options`."""
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(choices / choices[:, :1], nan=1.0)
        return np.where(self.is_interval, shares, choices)

    def warn_of_inputs(self, table: Table, wanted: list[str]) -> None:  # noqa: B027
        """Warn of inputs that have no effect, or leave one of the `wanted` metrics meaningless."""

    def cautions(self, metrics: MetricValues, lives: int) -> list[str]:
        """What to beware of in an answer with these metrics, from so many simulated `lives`."""
        return []

    def hides_failures(self, assets: Ints) -> Flags:
        """Which of some assets stay failed until planned work finds them so."""
        return np.full(len(assets), self.failures_are_hidden)

    def costs_of_tasks(self, assets: Ints, choices: Floats) -> Floats:
        """The cost of the work that recurs at the interval, for a policy that gives `tasks`."""
        raise NotImplementedError

    @functools.cached_property
    def searched(self) -> dict[object, Floats]:
        """The best intervals of the candidates in the `menu`, for the last target."""
        return {}

    def watched_process(self) -> "Process | None":
        """The process of wear, if there is one asset and it has just one."""
        return None

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        """The absolute errors of the metrics that may not be right to about nine digits.

        A metric that is left out, or whose error is 0, is called exact. Only reports ask for this.
        """
        return {}

    @property
    def cheapest_intervals(self) -> Floats | None:
        """Each asset's interval of least cost rate, where that is known without a search."""
        return None

    def intervals_near(self, assets: Ints, choices: Floats, factor: float) -> Floats | None:
        """Rows of the first and last interval within a factor of the cost, if they are known."""
        return None

    def grid(self, assets: Ints) -> Floats:
        """Rising intervals, a column for each asset, between which a search is bracketed."""
        return np.geomspace(self.decisions[0].low[assets], self.decisions[0].high[assets], 120)

    def grid_along(self, assets: Ints, templates: Floats) -> Floats:
        """The `grid` for some rows of `options`, whose intervals are scaled together."""
        return self.grid(assets)

    def alternatives(self, asset: int, choices: Floats, decision: int) -> Floats:
        """Rows of choices that move one of several intervals, where slopes would not find them."""
        return choices[None]

    def untried_counts(self, assets: Ints) -> list[UntriedCounts]:
        """Where only a count is chosen: the counts that are allowed but not among the `options`."""
        return []

    def out_of_reach(self, constraints: Sequence[Constraint]) -> str:
        """A sentence on why no choice can meet some limit, where that is known without a search."""
        return ""

    def range_limit(self, asset: int) -> str:
        """A sentence on where the `options` end, if there are any `untried_counts`."""
        return ""

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        """The least and the most that a design may give for a decision."""
        each = self.decisions[decision]
        return (0.0, np.inf) if each.is_interval else (each.low[asset], each.high[asset])

    def options(self, asset: int) -> Floats:
        """A row of choices for each setting of the whole decisions. The first interval is 1."""
        ranges = [
            np.arange(each.low[asset], each.high[asset] + 1)
            if each.is_integer
            else [each.high[asset] / self.decisions[0].high[asset]]
            for each in self.decisions
        ]
        return np.array(list(itertools.product(*ranges)))

    def in_use(self, choices: Sequence[float]) -> Sequence[int]:
        """The decisions that matter, given one asset's choices."""
        return range(len(self.decisions))

    def run_to_failure(self, assets: Ints) -> Floats | None:
        """The cost rate without prevention, where that has a meaning."""
        return None


def errors_from(
    metrics: Callable[[Floats], MetricValues], values: Floats, errors: Floats
) -> MetricValues:
    """How far some metrics move, if the count that they rise or fall with is off by its error."""
    centre, low, high = map(metrics, (values, (values - errors).clip(0), values + errors))
    return {
        name: np.maximum(np.abs(low[name] - each), np.abs(high[name] - each))
        for name, each in centre.items()
    }


def notes_on(*lives: Lives) -> list[str]:
    """What to beware of when an interval is chosen for these lives."""
    if not any(each.some_are_listed for each in lives):
        return []
    return ["A fixed or empirical life has failed at the instant it ends, so round intervals down."]
