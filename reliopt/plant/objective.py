"""The production and the costs of a plant, by simulation."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.threads import in_threads
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.core.sampling import average, batch_sizes, bounded, key_for
from reliopt.plant.choices import Choices, Configuration
from reliopt.plant.simulation.chance import Chance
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
        self.chance = Chance(self.simulator.layout)
        runs = int(_EVENTS_PER_DESIGN / events_in_a_run)
        self.replications = min(max(runs, _FEWEST_RUNS), _MOST_RUNS)
        self.largest_batch = math.ceil(_EVENTS_PER_BATCH / events_in_a_run)

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(METRICS)
        goals.check_probabilities(*SHARES)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        if len(designs) == 1 and effort.stage != Stage.SEARCH:
            return [self._evaluate(designs[0], cutoffs[0], effort, on_all_cores=True)]
        jobs = list(zip(designs, cutoffs, strict=True))
        return list(in_threads(lambda job: self._evaluate(job[0], job[1], effort), jobs))

    def _evaluate(
        self, design: Floats, cutoff: Cutoff, effort: Effort, on_all_cores: bool = False
    ) -> Evaluation:
        chosen = self.choices.configuration(design)
        cost = self.choices.cost(chosen)
        ranges = dict.fromkeys(METRICS, (0.0, math.inf)) | dict.fromkeys(SHARES, (0.0, 1.0))
        ranges |= {"cost": (cost, cost), "life_cycle_cost": (cost, math.inf)}
        at_once = bounded(METRICS, *np.transpose(list(ranges.values())))
        if cutoff.rejects(at_once):
            at_once.rejected = True
            return at_once
        batches = list(batch_sizes(effort.replications, self.largest_batch))
        with closing(self._observe(chosen, key_for(effort), batches, on_all_cores)) as observed:
            metrics = (as_metrics(each, cost) for each in observed)
            found = average(METRICS, metrics, effort.replications, cutoff, ranges, racing=True)
        return found if found.rejected else self.chance.with_ranges(found, chosen)

    def _observe(
        self, chosen: Configuration, key: int, batches: Sequence[range], on_all_cores: bool
    ) -> Generator[Floats2D, None, None]:
        """What each batch of runs observes, in order. It is the same on any number of cores."""
        simulator = self.simulator
        if on_all_cores:
            yield from in_threads(
                lambda runs: simulator.run(simulator.state(chosen), key, runs), batches
            )
        else:
            state = simulator.state(chosen)
            yield from (simulator.run(state, key, runs) for runs in batches)


def as_metrics(observed: Floats2D, cost: float) -> Floats2D:
    """The METRICS of each run, from what it observed and from the cost of what was bought."""
    costs = np.full(len(observed), cost)
    return np.column_stack([observed[:, :-1], costs, costs + observed[:, -1]])
