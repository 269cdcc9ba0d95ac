"""The metrics of one design under many draws, as arrays."""

from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Figure, Scenarios, means_of
from reliopt.core.objective import Effort, Stage
from reliopt.models.component.draws import Ratios
from reliopt.redundancy.models.active import Chances, Pair, combined
from reliopt.redundancy.models.chains import steady_state
from reliopt.redundancy.periods import (
    LongRun,
    Mission,
    Period,
    WholeLife,
    frequency_of,
    needs_a_joint_chain,
    with_frequency,
)
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import (
    FREQUENCY,
    LIFE_CYCLE_COST,
    MTTF,
    OF_A_MISSION,
    OF_THE_LONG_RUN,
    RUNNING_COST,
)
from reliopt.redundancy.subsystem import Allocation
from reliopt.redundancy.system import System
from reliopt.redundancy.totals import Totals
from reliopt.redundancy.uncertain.figures import PlantFigures, has_array_model
from reliopt.redundancy.uncertain.units import DrawnUnits
from reliopt.search.uncertainty.draws import joined

_DRAWS = 4_096
_FEWEST_DRAWS = 256
_CELLS_OF_A_DESIGN = 2_000_000  # draws, times subsystems, times the times
_MOST_CELLS = 2_000_000

Held = dict[int, DrawnUnits]
"""The units of each component that a subsystem holds."""


def has_scenarios(
    plant: Plant, system: System, places: PlantFigures, figures: Sequence[Figure]
) -> bool:
    """Whether each uncertain figure, and each subsystem that it changes, has a model in arrays."""
    if any(each.is_fitted for each in figures) or needs_a_joint_chain(plant.subsystems, system):
        return False
    pairs = zip(plant.subsystems, places.rows, strict=True)
    changed = [each for each, rows in pairs if any(row.of_failures for row in rows)]
    return places.cover(figures) and all(map(has_array_model, changed))


class PlantScenarios(Scenarios):
    """Treats each draw as one more case of the plant's diagram, in each of some `periods`.

    `reported` makes the scenarios for the design of a result, where those have more metrics.
    """

    def __init__(
        self,
        plant: Plant,
        periods: Sequence[Period],
        totals: Totals,
        places: PlantFigures,
        figures: Sequence[Figure],
        reported: Callable[[], Scenarios | None] | None = None,
    ) -> None:
        self._reported = reported
        self.plant, self.periods, self.totals, self.places = plant, periods, totals, places
        self._means = means_of(figures)
        times = max(len(each.weights) for each in periods)
        self.draws = _DRAWS
        while self.draws > _FEWEST_DRAWS and (
            self.draws * times * len(plant.subsystems) > _CELLS_OF_A_DESIGN
        ):
            self.draws //= 2
        widest = max(each.most * each.ladder.size for each in plant.subsystems)
        self._batch = 1 + _MOST_CELLS // (times * max(widest, len(plant.subsystems)))

    def metrics(self, design: Floats, values: Floats2D, effort: Effort) -> dict[str, Floats]:
        if effort.stage == Stage.REPORT and self._reported and (fuller := self._reported()):
            return fuller.metrics(design, values, effort)
        allocations = self.plant.decode(design[None])
        starts = range(0, len(values), self._batch)
        parts = [self._metrics(allocations, values[at : at + self._batch]) for at in starts]
        return joined(parts)

    def _metrics(self, allocations: Sequence[Allocation], values: Floats2D) -> dict[str, Floats]:
        def ratios(place: int) -> Floats:
            own: Floats = values[:, place] / self._means[place]
            return own

        draws = len(values)
        held = [self._held(at, each, ratios) for at, each in enumerate(allocations)]
        resources = self._resources(allocations, held)
        metrics: dict[str, Floats] = {}
        for period in self.periods:
            found = [
                self._of(period, at, allocations[at], own, draws) for at, own in enumerate(held)
            ]
            ups, downs, costs = zip(*found, strict=True)
            shape = draws, len(period.weights)
            both = ([np.broadcast_to(each, shape) for each in side] for side in (ups, downs))
            works, fails = period.system.over_time(*map(np.array, both))
            up, down = period.integral(works.real), period.integral(fails.real).clip(max=1)
            if isinstance(period, WholeLife):
                metrics[MTTF] = up
                continue
            names = OF_THE_LONG_RUN if isinstance(period, LongRun) else OF_A_MISSION
            metrics.update(zip(names, (np.where(down < 0.5, 1 - down, up), down), strict=True))
            if isinstance(period, LongRun):
                if not period.why_no_frequency:
                    metrics[FREQUENCY] = period.integral(frequency_of(works, fails))
                upkeep = sum(costs, np.zeros(1))
                metrics |= self._costs(upkeep, down, resources.get("cost", 0.0), ratios)
        return {name: each + np.zeros(draws) for name, each in (metrics | resources).items()}

    def _held(self, at: int, allocation: Allocation, ratios: Ratios) -> Held:
        own, rows = self.plant.subsystems[at], self.places.rows[at]
        return {
            each: DrawnUnits(own, each, rows[each].under(ratios, own.beta_of(each)))
            for each in np.flatnonzero(allocation.counts[0]).tolist()
        }

    def _resources(
        self, allocations: Sequence[Allocation], held: Sequence[Held]
    ) -> dict[str, Floats]:
        """The totals at the mean figures, plus what each draw adds to them."""
        totals = {name: np.array(each) for name, each in self.plant.totals(allocations).items()}
        for allocation, own in zip(allocations, held, strict=True):
            for at, units in own.items():
                amounts = allocation.counts[0, at] * units.subsystem.amounts[at]
                for name, amount in zip(self.plant.resources, amounts, strict=True):
                    if name in units.row.cost_factors:
                        totals[name] = totals[name] + amount * (units.row.cost_factors[name] - 1)
        return totals

    def _costs(
        self, upkeep: Floats, risk: Floats, purchase: Floats | float, ratios: Ratios
    ) -> dict[str, Floats]:
        factors = {name: ratios(place) for name, place in self.places.keys.items()}
        running = upkeep + self.totals.downtime_cost * factors.get("downtime_cost", 1.0) * risk
        if self.totals.horizon is None:
            return {RUNNING_COST: running}
        horizon = self.totals.horizon * factors.get("horizon", 1.0)
        return {RUNNING_COST: running, LIFE_CYCLE_COST: purchase + horizon * running}

    def _of(
        self, period: Period, at: int, allocation: Allocation, held: Held, draws: int
    ) -> tuple[Chances, Chances, Floats]:
        """A subsystem's probabilities by draw and time, and its cost rate by draw."""
        own, counts = self.plant.subsystems[at], allocation.counts[0]
        waiting = bool(own.waiting(allocation)[0])
        if isinstance(period, LongRun):
            if waiting or counts.sum() > (own.crews or np.inf):
                return _in_a_chain(allocation, held, waiting)
            interval = int(allocation.interval[0])
            costs = [counts[e] * held[e].cost_rates(interval).sum(axis=1) for e in held]
            return *_when_active(allocation, held, period.times, draws), np.asarray(sum(costs))
        times = np.array([own.mission_time]) if isinstance(period, Mission) else period.times
        if not any(self.places.rows[at][each].of_failures for each in held):
            return *period.of(at, allocation), np.zeros(1)
        if waiting:
            (units,) = held.values()
            hazards = units.row.component.cumulative_hazard(times)
            return *units.on_standby(int(counts.sum()), hazards), np.zeros(1)
        return *_when_active(allocation, held, times, draws), np.zeros(1)


def _when_active(allocation: Allocation, held: Held, times: Floats, draws: int) -> Pair:
    """The probabilities of active units that do not queue, by draw and time."""
    ladder, interval = next(iter(held.values())).subsystem.ladder, int(allocation.interval[0])
    tables = {
        at: units.working(int(allocation.counts[0, at]), ladder.enough(at), interval, times)
        for at, units in held.items()
    }
    shape = draws, max(each.shape[-1] for each in tables.values())
    for at, table in tables.items():
        sizes = table.shape[:2]
        tables[at] = np.broadcast_to(table, (*sizes, *shape)).reshape(*sizes, 1, -1)
    like = next(iter(tables.values()))
    up, down = combined(allocation.counts, np.zeros(1, np.int64), tables, ladder, like)
    return up.reshape(shape), down.reshape(shape)


def _in_a_chain(
    allocation: Allocation, held: Held, waiting: bool
) -> tuple[Chances, Chances, Floats]:
    """The long run of units that wait or queue: its probabilities, and its cost rate."""
    own = next(iter(held.values())).subsystem
    groups = [units.repaired(int(allocation.counts[0, at])) for at, units in held.items()]
    state = steady_state(groups, own.ladder, *own.queue_rules(waiting))
    prices = [np.ravel(each.unit.corrective_cost) for each in held.values()]
    costs = sum(price * each for price, each in zip(prices, state.failures, strict=True))
    up, down = with_frequency(state)
    return up[:, None], down[:, None], np.asarray(costs)
