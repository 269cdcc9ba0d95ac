"""The metrics of a plant in the long run: availability, frequency of failures, and costs."""

import math
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.redundancy.output.production import Production
from reliopt.redundancy.periods import LongRun, frequency_of, note_errors
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import (
    FREQUENCY,
    LIFE_CYCLE_COST,
    OF_PRODUCTION,
    OF_THE_LONG_RUN,
    RUNNING_COST,
)
from reliopt.redundancy.screening import ANY_AMOUNT, can_reject, rejection, seeks_failure
from reliopt.redundancy.totals import Totals

_WORTH_SCREENING = 1000  # nodes of the diagram, times the times
_ROUNDING = 1e-12


class LongRunObjective(Objective):
    """Evaluates many designs at once, at all the times of one common period of their tests."""

    def __init__(
        self, plant: Plant, period: LongRun, totals: Totals, production: Production | None = None
    ) -> None:
        self.plant, self.period, self.totals = plant, period, totals
        self.production = production
        self.complements = dict([OF_THE_LONG_RUN])
        if production:
            self.complements.update([OF_PRODUCTION])
        self._production_from = Stage.REPORT + 1
        """The stage from which the production is worked out."""
        self.final_work = 4.0 if period.timeline else 2.0  # the last is on a finer timeline too
        self._may_screen = False

    def aim_at(self, goals: Goals) -> None:
        if LIFE_CYCLE_COST in goals.metrics and self.totals.horizon is None:
            raise InputError(f"the {LIFE_CYCLE_COST} needs the time in service", key="horizon")
        if FREQUENCY in goals.metrics and (cause := self.period.why_no_frequency):
            raise InputError(f"there is no {FREQUENCY}, as {cause}")
        of_production = OF_PRODUCTION if self.production else ()
        goals.check_names([*OF_THE_LONG_RUN, *of_production, FREQUENCY, *self.totals.names])
        goals.check_probabilities(*OF_THE_LONG_RUN, *of_production)
        is_costly = self.period.system.diagram.size * len(self.period.times) >= _WORTH_SCREENING
        self._may_screen = is_costly and not seeks_failure(goals, *OF_THE_LONG_RUN)
        self._production_from = Stage.REPORT + 1
        if not self.production:
            return
        if self.totals.production_cost or any(name in goals.metrics for name in OF_PRODUCTION):
            self._production_from = Stage.SEARCH
            self._may_screen = False
        elif len(goals.objectives) < 2 and self.production.is_in_reach:
            self._production_from = Stage.REPORT

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        if not (self._may_screen and any(map(can_reject, cutoffs))):
            return self._in_full(designs, effort)
        size, rejections = self.period.batch, []
        for at in range(0, len(designs), size):
            rejections += self._rejections(designs[at : at + size], cutoffs[at : at + size])
        others = iter(self._in_full(designs[[each is None for each in rejections]], effort))
        return [each or next(others) for each in rejections]

    def _rejections(self, designs: Floats, cutoffs: Sequence[Cutoff]) -> list[Evaluation | None]:
        """For each design, its evaluation if the means of its subsystems prove that it loses."""
        allocations, totals = self.plant.decode(designs), self.totals
        summaries = [self.period.summary(at, each) for at, each in enumerate(allocations)]
        means, peaks, rates = np.cumsum(summaries, axis=0)[-1]
        risks = _least_risk_in_series(means, peaks) * self.period.system.in_series
        running_costs = rates * (1 - _ROUNDING) + totals.downtime_cost * risks
        resources, (up, down) = self.plant.totals(allocations), OF_THE_LONG_RUN
        found = []
        for row, (risk, running) in enumerate(np.column_stack([risks, running_costs]).tolist()):
            known = {name: values[row] for name, values in resources.items()}
            bounds = {
                up: (0.0, min(1 - risk + _ROUNDING, 1.0)),
                down: (risk, 1.0),
                RUNNING_COST: (running, math.inf),
            }
            if not self.period.why_no_frequency:
                bounds[FREQUENCY] = ANY_AMOUNT
            if totals.horizon is not None:
                bounds[LIFE_CYCLE_COST] = known.get("cost", 0) + totals.horizon * running, math.inf
            found.append(rejection(cutoffs[row], known, bounds))
        return found

    def _in_full(self, designs: Floats, effort: Effort) -> list[Evaluation]:
        evaluations, periods = [], [self.period]
        if self.production and effort.stage >= self._production_from:
            periods.append(self.production.delivering)
        finer = []
        if effort.stage == Stage.REPORT and (timeline := self.period.timeline):
            finer = [each.rebuilt(each.subsystems, timeline.finer()) for each in periods]
        batch = min(each.batch for each in periods)
        for part in (designs[at : at + batch] for at in range(0, len(designs), batch)):
            metrics = self._metrics(periods, part)
            rows = zip(*(each.tolist() for each in metrics.values()), strict=True)
            found = [Evaluation(dict(zip(metrics, row, strict=True))) for row in rows]
            if finer:
                note_errors(found, self._metrics(finer, part))
            evaluations += found
        return evaluations

    def _metrics(self, periods: Sequence[LongRun], designs: Floats) -> dict[str, Floats]:
        """The metrics, from the period of the availability and any of the production."""
        period, *delivering = periods
        allocations, totals = self.plant.decode(designs), self.totals
        figures = [period.figures(at, each) for at, each in enumerate(allocations)]
        ups, downs, rates = map(np.array, zip(*figures, strict=True))
        works, fails = period.system.over_time(ups, downs)
        up, down = _means(period, works, fails)
        metrics = dict(zip(OF_THE_LONG_RUN, (up, down), strict=True))
        losses = totals.downtime_cost * down
        for each in delivering:
            delivered, lost = _means(each, *each.profile(allocations))
            metrics.update(zip(OF_PRODUCTION, (delivered, lost), strict=True))
            losses = losses + totals.production_cost * lost
        if not period.why_no_frequency:
            metrics[FREQUENCY] = period.integral(frequency_of(works, fails))
        metrics |= {name: np.array(each) for name, each in self.plant.totals(allocations).items()}
        own = rates.cumsum(axis=0)[-1].sum(axis=1)
        metrics[RUNNING_COST] = running = own + losses
        if totals.horizon is not None:
            metrics[LIFE_CYCLE_COST] = metrics.get("cost", 0) + totals.horizon * running
        return metrics


def _means(period: LongRun, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
    """The mean probabilities of working and of not working, for each design."""
    up, down = (period.integral(each.real).clip(max=1) for each in (works, fails))
    return np.where(down < 0.5, 1 - down, up), down


def _least_risk_in_series(means: Floats, peaks: Floats) -> Floats:
    """A lower bound on the mean risk, from the sums of the subsystems' mean and greatest risks.

    At each time the risk is at least 1 - exp(-s), where s is the sum of the subsystems' risks.
    That is concave in s, so it lies above its chord from 0 to `peaks`.
    """
    peaks = peaks.clip(_ROUNDING)
    least: Floats = means * (-np.expm1(-peaks) / peaks) * (1 - _ROUNDING)
    return least
