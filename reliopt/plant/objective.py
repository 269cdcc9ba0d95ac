"""The production and the costs of a plant, by simulation."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.threads import in_threads
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.core.sampling import average, batch_sizes, bounded, in_time, key_for
from reliopt.plant.choices import Choices, Configuration
from reliopt.plant.simulation.chance import Chance
from reliopt.plant.simulation.loop import OBSERVED
from reliopt.plant.simulation.simulator import Simulator, Trace, pooled_trace

METRICS = (*OBSERVED[:-1], "cost", "life_cycle_cost")
SHARES = ("production_availability", "availability")

_EVENTS_PER_DESIGN = 1_000_000
_FEWEST_RUNS, _MOST_RUNS = 8, 1_000
_EVENTS_PER_BATCH = 1_000_000
_EVENTS_TRACED = 20_000_000
_FEWEST_TRACED, _MOST_TRACED = 32, 100_000


class _Reported(NamedTuple):
    """The trace of a design that was evaluated for a report."""

    design: Floats
    effort: Effort
    trace: Trace


class PlantObjective(Objective):
    """Simulates designs on common random numbers, and gives the mean of each metric.

    At the stage REPORT it traces the first runs, so that the tables need no runs of their own.
    """

    def __init__(self, choices: Choices, events_in_a_run: float) -> None:
        self.choices = choices
        self.simulator = Simulator(choices.plant)
        self.chance = Chance(self.simulator.layout)
        self.events_in_a_run = events_in_a_run
        runs = int(_EVENTS_PER_DESIGN / events_in_a_run)
        self.replications = min(max(runs, _FEWEST_RUNS), _MOST_RUNS)
        self.largest_batch = math.ceil(_EVENTS_PER_BATCH / events_in_a_run)
        traced = int(_EVENTS_TRACED / events_in_a_run)
        self.most_traced = min(max(traced, _FEWEST_TRACED), _MOST_TRACED)
        self._reported: _Reported | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_reported": None}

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

    def trace(self, design: Floats, effort: Effort, fewest: int) -> Trace:
        """The trace of a design's first runs, which the latest report may have made already.

        Otherwise they are made now, until the work is due and there are at least `fewest`.
        """
        known = self._reported
        if known and known.effort == effort and np.array_equal(known.design, design):
            return known.trace
        with closing(self._traces(self.choices.configuration(design), effort)) as traces:
            made = in_time(traces, runs_in=lambda each: len(each.observed), fewest=fewest)
            return pooled_trace(list(made))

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
        traces: list[Trace] = []
        if effort.stage == Stage.REPORT:
            batches = self._observe_and_trace(chosen, effort, traces)
        else:
            batches = self.observe(chosen, effort, range(effort.replications), on_all_cores)
        with closing(batches):
            metrics = (as_metrics(each, cost) for each in batches)
            found = average(METRICS, metrics, effort.replications, cutoff, ranges, racing=True)
        if found.rejected:
            return found
        if traces:
            self._reported = _Reported(design.copy(), effort, pooled_trace(traces))
        return self.chance.with_ranges(found, chosen)

    def _observe_and_trace(
        self, chosen: Configuration, effort: Effort, traces: list[Trace]
    ) -> Generator[Floats2D, None, None]:
        """What each batch of runs observes, in order. The first batches are added to `traces`."""
        with closing(self._traces(chosen, effort)) as first:
            for trace in first:
                traces.append(trace)
                yield trace.observed
        rest = range(self.most_traced, effort.replications)
        yield from self.observe(chosen, effort, rest, on_all_cores=True)

    def _traces(self, chosen: Configuration, effort: Effort) -> Generator[Trace, None, None]:
        """The trace of each batch of the first runs, in order. They are made on all cores."""
        key = key_for(effort)
        batches = self._batches(range(min(effort.replications, self.most_traced)))
        yield from in_threads(lambda some: self.simulator.trace(chosen, key, some), batches)

    def observe(
        self, chosen: Configuration, effort: Effort, runs: range, on_all_cores: bool
    ) -> Generator[Floats2D, None, None]:
        """What each batch of runs observes, in order. It is the same on any number of cores."""
        simulator, key = self.simulator, key_for(effort)
        batches = self._batches(runs)
        if on_all_cores:
            yield from in_threads(
                lambda some: simulator.run(simulator.state(chosen), key, some), batches
            )
        else:
            state = simulator.state(chosen)
            yield from (simulator.run(state, key, some) for some in batches)

    def _batches(self, runs: range) -> list[range]:
        return [runs[each.start : each.stop] for each in batch_sizes(len(runs), self.largest_batch)]


def as_metrics(observed: Floats2D, cost: float) -> Floats2D:
    """The METRICS of each run, from what it observed and from the cost of what was bought."""
    costs = np.full(len(observed), cost)
    return np.column_stack([observed[:, :-1], costs, costs + observed[:, -1]])
