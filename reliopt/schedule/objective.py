"""The expected cost of a plan, by simulation."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints, as_int
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.sampling import average, batch_sizes, key_for
from reliopt.models.lifetime.sampling import compile_laws, supports
from reliopt.models.simulation.instants import in_order
from reliopt.models.simulation.streams import draw_first_delays
from reliopt.schedule.fleet import Fleet
from reliopt.schedule.loop import (
    METRICS,
    FleetArrays,
    Scenarios,
    Workspace,
    compile_model,
    new_work,
    run_all,
    scenarios_of,
)
from reliopt.schedule.ranges import with_ranges

_UNIT_RUNS = 40_000  # for each design of a search
_LARGEST_BATCH = 200_000  # units times runs
_BATCHES_KEPT = 16
_RANGES = dict.fromkeys(METRICS, (0.0, math.inf)) | {"availability": (0.0, 1.0)}
NO_SPANS = np.zeros((0, 0, 0))


class ScheduleObjective(Objective):
    """Simulates plans on common random numbers, and gives the mean of each metric."""

    def __init__(self, fleet: Fleet) -> None:
        self.model, self.laws = compile_model(fleet), compile_laws(fleet.times)
        self.supports = supports(self.laws).reshape(-1, 4, 2)
        self.run_size = len(fleet.units) * self.model.slowdown
        """The work of a run, counted in units under a structure that is quick to evaluate."""
        self.replications = min(max(_UNIT_RUNS // self.run_size, 200), 4000)

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(METRICS)
        goals.check_probabilities("availability")

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        work, key, runs = new_work(self.model), key_for(effort), effort.replications
        largest = _LARGEST_BATCH // self.run_size + 1
        kept = _BATCHES_KEPT if len(designs) > 1 else 0
        drawn = functools.lru_cache(kept)(functools.partial(self.scenarios, key))

        def evaluation(plan: Floats, cutoff: Cutoff) -> Evaluation:
            order = in_order(plan)
            batches = batch_sizes(runs, largest)
            metrics = (
                simulate(self.model, drawn(each), work, plan, order=order) for each in batches
            )
            found = average(METRICS, metrics, runs, cutoff, _RANGES)
            return found if found.rejected else with_ranges(found, self.model, self.supports, plan)

        return list(map(evaluation, designs, cutoffs))

    def scenarios(self, key: int, runs: range) -> Scenarios:
        """Draw the scenarios of these runs, from the random stream with this key."""
        draws = np.empty((len(runs), len(self.laws.rows)))
        draw_first_delays(self.laws, as_int(key), runs.start, draws)
        return scenarios_of(draws)

    def trace(self, plan: Floats, scenarios: Scenarios) -> tuple[Floats, Floats, Floats]:
        """The cost of each run, and by run and unit when the work began and when it ended."""
        spans = np.empty((len(scenarios.times), len(plan), 2))
        costs = simulate(self.model, scenarios, new_work(self.model), plan, spans)[:, 0]
        return costs, spans[:, :, 0], spans[:, :, 1]


def simulate(
    model: FleetArrays,
    scenarios: Scenarios,
    work: Workspace,
    plan: Floats,
    spans: Floats = NO_SPANS,
    order: Ints | None = None,
) -> Floats:
    """The metrics of each run. `order` lists the units by their planned starts, if known."""
    metrics = np.empty((len(scenarios.times), len(METRICS)))
    order = in_order(plan) if order is None else order
    run_all(model, scenarios, work, np.array(plan, float), order, (0, len(metrics)), metrics, spans)
    return metrics
