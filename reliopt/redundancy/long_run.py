"""The metrics of a plant in the long run: availability, frequency of failures, and costs."""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.redundancy.periods import LongRun, frequency_of, note_errors
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import FREQUENCY, LIFE_CYCLE_COST, OF_THE_LONG_RUN, RUNNING_COST
from reliopt.redundancy.totals import Totals


class LongRunObjective(Objective):
    """Evaluates many designs at once, at all the times of one common period of their tests."""

    def __init__(self, plant: Plant, period: LongRun, totals: Totals) -> None:
        self.plant, self.period, self.totals = plant, period, totals
        self.complements = dict([OF_THE_LONG_RUN])

    def aim_at(self, goals: Goals) -> None:
        if LIFE_CYCLE_COST in goals.metrics and self.totals.horizon is None:
            raise InputError(f"the {LIFE_CYCLE_COST} needs the time in service", key="horizon")
        if FREQUENCY in goals.metrics and (cause := self.period.why_no_frequency):
            raise InputError(f"there is no {FREQUENCY}, as {cause}")
        goals.check_names([*OF_THE_LONG_RUN, FREQUENCY, *self.totals.names])
        goals.check_probabilities(*OF_THE_LONG_RUN)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        evaluations, period = [], self.period
        finer = None
        if effort.stage == Stage.REPORT and period.timeline:
            finer = LongRun(period.subsystems, period.system, period.timeline.finer())
        for part in (
            designs[at : at + period.batch] for at in range(0, len(designs), period.batch)
        ):
            metrics = self._metrics(period, part)
            rows = zip(*(each.tolist() for each in metrics.values()), strict=True)
            found = [Evaluation(dict(zip(metrics, row, strict=True))) for row in rows]
            if finer:
                note_errors(found, self._metrics(finer, part))
            evaluations += found
        return evaluations

    def _metrics(self, period: LongRun, designs: Floats) -> dict[str, Floats]:
        allocations, totals = self.plant.decode(designs), self.totals
        figures = [period.figures(at, each) for at, each in enumerate(allocations)]
        ups, downs, rates = map(np.array, zip(*figures, strict=True))
        works, fails = period.system.over_time(ups, downs)
        up, down = ((each.real @ period.weights).clip(max=1) for each in (works, fails))
        metrics = dict(
            zip(OF_THE_LONG_RUN, (np.where(down < 0.5, 1 - down, up), down), strict=True)
        )
        if not period.why_no_frequency:
            metrics[FREQUENCY] = frequency_of(works, fails) @ period.weights
        metrics |= {name: np.array(each) for name, each in self.plant.totals(allocations).items()}
        own = rates.sum(axis=0).sum(axis=1)
        metrics[RUNNING_COST] = running = own + totals.downtime_cost * down
        if totals.horizon is not None:
            metrics[LIFE_CYCLE_COST] = metrics.get("cost", 0) + totals.horizon * running
        return metrics
