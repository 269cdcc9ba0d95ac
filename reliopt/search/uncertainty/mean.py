"""The means of a problem's metrics over common draws, and the chances that its limits hold."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.confidence import Sample
from reliopt.core.goals import Goals
from reliopt.core.objective import (
    REPLICATION_FACTORS,
    Cutoff,
    Effort,
    Evaluation,
    Objective,
    Stage,
)
from reliopt.core.problem import Problem
from reliopt.core.sampling import average, batch_sizes
from reliopt.search.uncertainty.draws import draws_of
from reliopt.search.uncertainty.rebuilt import scenarios_of
from reliopt.search.uncertainty.tables import holds

_LARGEST_BATCH = 4_096
_QUICK_DRAWS = 256
_MISSES, _SLOW_MISSES = 64, 8
"""The draws in which a design that just has its confidence should miss the limit."""
_MOST_DRAWS = 2**16
_FEWEST_TO_SHOW_CONSTANT = 8


def chance_metric(metric: str) -> str:
    """The name of the metric that is the chance that the limit on another holds."""
    return f"{metric}_chance"


class MeanObjective(Objective):
    """The mean of each metric, and the chance of each limit with a confidence.

    Its replications are the draws. A metric that no draw changes is exact. `certain` is a problem
    whose own metrics are the means, which leaves only the chances to be sampled.
    """

    def __init__(self, problem: Problem, certain: Problem | None) -> None:
        self.problem = problem
        self.certain = certain
        self.scenarios = scenarios_of(problem)
        self.is_quick = self.scenarios.draws >= _QUICK_DRAWS and not problem.objective.replications
        """Whether a draw costs next to nothing."""
        self.complements = problem.objective.complements
        self.sure_limits = {m: e for m, e in problem.goals.limits.items() if e.confidence}
        self.replications = max(self.scenarios.draws, self._draws_for_confidence())
        self._draws: dict[tuple[Effort, bool], Floats2D] = {}

    def _draws_for_confidence(self) -> int:
        highest = max((each.confidence or 0 for each in self.sure_limits.values()), default=0)
        needed = (_MISSES if self.is_quick else _SLOW_MISSES) / (1 - highest)
        return min(1 << math.ceil(math.log2(needed)), _MOST_DRAWS)

    def aim_at(self, goals: Goals) -> None:
        """The problem's own objective has checked the goals."""

    def effort(self, stage: Stage, seed: int = 0, replications: int | None = None) -> Effort:
        """The draws that a confidence adds to a search are only quadrupled for its answer."""
        effort = super().effort(stage, seed, replications)
        if replications:
            return effort
        usual = self.scenarios.draws * REPLICATION_FACTORS[stage]
        return effort._replace(
            replications=min(effort.replications, max(usual, 4 * self.replications))
        )

    def draws(self, effort: Effort, with_fits: bool = True) -> Floats2D:
        """The common draws of a stage of the search."""
        figures = self.problem.figures
        with_fits = with_fits and any(each.is_fitted for each in figures)
        if (effort, with_fits) not in self._draws:
            seed = [effort.seed, effort.stage]
            self._draws[effort, with_fits] = draws_of(figures, effort.replications, seed, with_fits)
        return self._draws[effort, with_fits]

    def under(
        self, design: Floats, rows: range, effort: Effort, for_means: bool = False
    ) -> dict[str, Floats]:
        """Each metric of a design under some of the draws.

        For means, fits stay at their best estimates, and a simulation's runs are shared among the
        draws. Otherwise each draw gets all the runs, as its own value is wanted.
        """
        runs = self.problem.objective.replications
        if for_means:
            runs = math.ceil(runs / self.scenarios.draws)
        seed = np.random.SeedSequence([effort.seed, effort.stage, rows.start]).generate_state(1)[0]
        values = self.draws(effort, with_fits=not for_means)[rows.start : rows.stop]
        return self.scenarios.metrics(design, values, Effort(Stage.SEARCH, int(seed), runs))

    def as_reported(self, design: Floats, rows: range, effort: Effort) -> dict[str, Floats]:
        """As `under`, with the metrics that a kind adds only for the design of a result."""
        values = self.draws(effort)[rows.start : rows.stop]
        return self.scenarios.metrics(design, values, Effort(Stage.REPORT, effort.seed))

    def _batches(self, design: Floats, effort: Effort) -> Iterator[dict[str, Floats]]:
        """What is to be averaged, for one batch of draws after another."""
        has_fits = any(each.is_fitted for each in self.problem.figures)
        serves_both = not (self.certain or has_fits or self.problem.objective.replications)
        largest = _LARGEST_BATCH if self.is_quick else _FEWEST_TO_SHOW_CONSTANT
        for rows in batch_sizes(effort.replications, largest):
            found = {} if self.certain else self.under(design, rows, effort, for_means=True)
            if self.sure_limits:
                judged = found if serves_both else self.under(design, rows, effort)
                found |= {
                    chance_metric(m): holds(e, judged[m]) for m, e in self.sure_limits.items()
                }
            yield found

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        evaluate = self._with_known_means if self.certain else self._sampled
        return [evaluate(*each, effort) for each in zip(designs, cutoffs, strict=True)]

    def _with_known_means(self, design: Floats, cutoff: Cutoff, effort: Effort) -> Evaluation:
        """No draw is made for a design that loses by its means."""
        assert self.certain
        chances = [*map(chance_metric, self.sure_limits)]
        windows = {name: ends for name, ends in cutoff.windows.items() if name not in chances}
        on_means = Cutoff(windows, rivals=cutoff.rivals)
        objective = self.certain.objective
        runs = objective.replications * REPLICATION_FACTORS[effort.stage]
        (known,) = objective.evaluate(design[None], [on_means], effort._replace(replications=runs))
        if known.rejected or on_means.rejects(known):
            drawn = Evaluation(dict.fromkeys(chances, 0.0), dict.fromkeys(chances, (0.0, 1.0)))
            drawn.rejected = True
        else:
            on_chances = {name: cutoff.windows[name] for name in chances if name in cutoff.windows}
            drawn = self._sampled(design, Cutoff(on_chances), effort)
        return replace(
            known,
            metrics=known.metrics | drawn.metrics,
            bounds=known.bounds | drawn.bounds,
            standard_errors=known.standard_errors | drawn.standard_errors,
            samples=known.samples | drawn.samples,
            rejected=drawn.rejected,
        )

    def _sampled(self, design: Floats, cutoff: Cutoff, effort: Effort) -> Evaluation:
        batches = self._batches(design, effort)
        first = next(batches)
        names = list(first)
        chances = [*map(chance_metric, self.sure_limits)]
        shares = [*chances, *self.complements, *self.complements.values()]
        ranges = dict.fromkeys(shares, (0.0, 1.0))
        simulated = self._simulated(design, effort)
        for name in first.keys() - {*shares, *simulated}:
            if len(first[name]) >= _FEWEST_TO_SHOW_CONSTANT and np.ptp(first[name]) == 0:
                ranges[name] = first[name][0], first[name][0]
        columns = (
            np.column_stack([each[name] for name in names])
            for each in itertools.chain([first], batches)
        )
        found = average(names, columns, effort.replications, cutoff, ranges, racing=True)
        for name, sample in list(found.samples.items()):
            is_constant = sample.least == sample.most
            if name in chances:
                found.samples[name] = sample._replace(least=0.0, most=1.0)
            elif is_constant and name in simulated:
                found.samples[name] = simulated[name]._replace(runs=sample.runs)
            elif is_constant:
                del found.samples[name], found.standard_errors[name]
        return found

    def _simulated(self, design: Floats, effort: Effort) -> dict[str, Sample]:
        """The metrics that a simulation samples, which are not exact even if no run moves them."""
        objective = self.problem.objective
        if self.certain or not objective.replications:
            return {}
        return objective.evaluate_fully(design, Effort(Stage.SEARCH, effort.seed, 2)).samples
