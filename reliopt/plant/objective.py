"""The production and the costs of a plant, by simulation."""

import math
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.threads import in_threads
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.sampling import average, batch_sizes, bounded, key_for
from reliopt.plant.choices import Choices
from reliopt.plant.simulation.loop import OBSERVED
from reliopt.plant.simulation.simulator import Simulator

METRICS = (*OBSERVED[:-1], "cost", "life_cycle_cost")
SHARES = ("production_availability", "availability")

_EVENTS_PER_DESIGN = 1_000_000
_FEWEST_RUNS, _MOST_RUNS = 8, 1_000
_EVENTS_PER_BATCH = 1_000_000


class PlantObjective(Objective):
    """Simulates designs on common random numbers, and gives the mean of each metric."""

    def __init__(self, choices: Choices, events_in_a_run: float) -> None:
        self.choices = choices
        self.simulator = Simulator(choices.plant)
        runs = int(_EVENTS_PER_DESIGN / events_in_a_run)
        self.replications = min(max(runs, _FEWEST_RUNS), _MOST_RUNS)
        self.largest_batch = math.ceil(_EVENTS_PER_BATCH / events_in_a_run)

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(METRICS)
        goals.check_probabilities(*SHARES)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        jobs = list(zip(designs, cutoffs, strict=True))
        return list(in_threads(lambda job: self._evaluate(job[0], job[1], effort), jobs))

    def _evaluate(self, design: Floats, cutoff: Cutoff, effort: Effort) -> Evaluation:
        chosen = self.choices.configuration(design)
        cost = self.choices.cost(chosen)
        ranges = dict.fromkeys(METRICS, (0.0, math.inf)) | dict.fromkeys(SHARES, (0.0, 1.0))
        ranges |= {"cost": (cost, cost), "life_cycle_cost": (cost, math.inf)}
        at_once = bounded(METRICS, *np.transpose(list(ranges.values())))
        if cutoff.rejects(at_once):
            at_once.rejected = True
            return at_once
        state, key = self.simulator.state(chosen), key_for(effort)
        batches = (
            as_metrics(self.simulator.run(state, key, runs), cost)
            for runs in batch_sizes(effort.replications, self.largest_batch)
        )
        found = average(METRICS, batches, effort.replications, cutoff, ranges, racing=True)
        found.standard_errors.pop("cost", None)
        found.samples.pop("cost", None)
        return found


def as_metrics(observed: Floats2D, cost: float) -> Floats2D:
    """The METRICS of each run, from what it observed and from the cost of what was bought."""
    costs = np.full(len(observed), cost)
    return np.column_stack([observed[:, :-1], costs, costs + observed[:, -1]])
