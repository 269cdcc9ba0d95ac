"""The findings of a dynamic tree: those of its static part, over the lives of its modules."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show, some_of
from reliopt.core.confidence import NORMAL_QUANTILE
from reliopt.core.errors import InputError, quote
from reliopt.core.types import Interval
from reliopt.models.markov.absorption import SetsByTicks
from reliopt.models.structure.builder.construction import Budget
from reliopt.models.structure.formats.tree import EventModel, FaultTree
from reliopt.trees.dynamic.history import ChainHistory
from reliopt.trees.dynamic.intervals import margin
from reliopt.trees.dynamic.lives import ChainLife
from reliopt.trees.dynamic.modules import Split, check_triggers
from reliopt.trees.dynamic.solving import AtOneTime, ModuleLives
from reliopt.trees.findings import Findings
from reliopt.trees.over_time import NINE_DIGITS, History, TopEvent
from reliopt.trees.request import Request

_MODULES_BY = 0.7  # of the time limit


class DynamicFindings(Findings):
    """Each module that is only bounded counts at its upper bound, until the lower is added."""

    def __init__(self, tree: FaultTree, request: Request, start: float) -> None:
        split = Split(tree)
        check_triggers(split)
        if split.modules and request.time is None:
            cause = f"the event {quote(split.modules[0])} depends on time"
            raise InputError(f"{cause}; give the time of the analysis", key="time")
        self.modules = split.modules
        budget = Budget(start + _MODULES_BY * request.time_limit, request.memory)
        self._lives = lives = ModuleLives(split, request.time or 0.0, budget)
        super().__init__(split.static.with_models(lives.upper), request, start)
        for each in lives.solved.values():
            each.upper.work_until(start + 0.9 * request.time_limit)
        if any(not each.is_whole for each in lives.solved.values()):
            self.no_mean_life = "only the likely states of a dynamic part were followed"

    def _history(self, top: TopEvent) -> History:
        life = self._lives.upper.get(self.tree.top)
        is_exact = not (self._lives.lower or self.no_mean_life)
        if is_exact and isinstance(life, ChainLife) and isinstance(life.absorption, SetsByTicks):
            return ChainHistory(life, life.absorption)
        return super()._history(top)

    def find(self, watch: Callable[[Findings], None]) -> None:
        lives = self._lives
        if (inexact := [*lives.lower, *lives.samples]) and not self.is_coherent:
            cause = f"the dynamic part {quote(inexact[0])} can only be bounded or simulated"
            fix = "there is no method for that, so analyse it as a top of its own"
            place = self.tree.events[inexact[0]].place
            raise InputError(f"{cause}, and the tree has negations; {fix}", place=place)
        self.skips_time |= bool(lives.samples or lives.skipped)
        super().find(watch)
        if self.modules and (self.request.importance or self.request.cut_sets is not None):
            names = _in_words(self.modules)
            self.notes.append(
                f"In cut sets and importance, each dynamic part is one event: {names}."
            )
        if lives.samples:
            self._add_sampling_errors()
        elif lives.lower:
            self._add_lower_bounds()

    def _with(self, models: Mapping[str, EventModel], skips_time: bool = True) -> Findings:
        request = replace(self.request, cut_sets=None, importance=False)
        other = Findings(self.tree.with_models(models), request, self._start)
        other.skips_time, other.no_mean_life = skips_time, self.no_mean_life
        other.find(lambda _: None)
        return other

    def _add_lower_bounds(self) -> None:
        """Bound each metric that differs when the bounded modules are at their lower bounds."""
        least = self._with(self._lives.lower, self.skips_time)
        if "mttf" in self.metrics and "mttf" not in least.metrics:
            shortest = _ends_of(self, "mttf")[0]
            for each in (self.metrics, self.bounds, self.numerical_errors):
                each.pop("mttf", None)
            self.notes.append(
                "The mean life (mttf) is left out, as the bounds show only that it is at least "
                f"{show(shortest)}."
            )
        bounded = []
        for name in ("probability", "mean_probability", "mttf"):
            if name in self.metrics:
                ends = [*_ends_of(self, name), *_ends_of(least, name)]
                if max(ends) - min(ends) > NINE_DIGITS * max(ends):
                    self.bounds[name] = min(ends), max(ends)
                    self.numerical_errors.pop(name, None)
                    bounded.append(name)
        if bounded:
            self.curves = least.curves[:1] + self.curves[-1:]
            self._explain_bounds([])
        if "probability" in bounded:
            self._keep_to_upper_bound("The probability is the upper bound.")

    def _explain_bounds(self, simulated: Iterable[str]) -> None:
        """Say why the chains that are bounded are so, and some `simulated` modules."""
        lives = self._lives
        if lives.skipped:
            self.notes.append(
                f"No time was left for {_in_words(lives.skipped)}, so only the probability is "
                "bounded; raise the time limit to come closer."
            )
        bounded = {name: each for name, each in lives.solved.items() if name in lives.lower}
        if unfinished := [name for name, each in bounded.items() if not each.is_whole]:
            self.notes.append(
                f"{_in_words(unfinished)} has too many states for the time and memory limits; "
                "raise them to come closer."
            )
        chains = [name for name, each in bounded.items() if each.has_choices]
        if unordered := [*chains, *simulated]:
            self.notes.append(
                f"In {_in_words(unordered)}, the outcome depends on the order in which the "
                "dependents of an fdep fail, so the figures cover every order. To fix an order, "
                "trigger each later dependent by an and gate over the trigger and the one before."
            )

    def _keep_to_upper_bound(self, note: str) -> None:
        """Add the note on a probability that is an upper bound, which bounds no importance."""
        self.notes.append(note)
        if self.tables.pop("importance", None) is not None:
            self.notes.append("Without an exact solution, there is no table of importance.")

    def _add_sampling_errors(self) -> None:
        """Turn the probability into an estimate, and add the means if the top was simulated."""
        lives, time = self._lives, self.request.time or 0.0
        self.bounds.pop("probability", None)  # what rests on a sample is not proven
        self._add_estimate("probability", self.metrics["probability"], *self._interval())
        runs = min(each.runs for each in lives.samples.values())
        cause = f"Some lives in {_in_words(lives.samples)} are not exponential"
        self.notes.append(f"{cause}, so it was simulated, with {counted(runs, 'run')}.")
        self._explain_bounds(sorted(lives.unordered))
        if lives.unordered or lives.lower:
            self._keep_to_upper_bound(
                "Each estimate is that of the worst case, and its interval also holds the best."
            )
        if not lives.top_ends:
            self.notes.append(f"Only the probability at time {show(time)} is worked out.")
            return
        ends = np.concatenate(lives.top_ends)
        if time:
            self._add_mean("mean_probability", (1 - ends / time).clip(0))
        self._add_mean("mttf", ends)

    def _interval(self) -> Interval:
        """The confidence interval of the top's probability.

        It is at most as wide as where all simulated parts are at one end of their own intervals.
        """
        samples = self._lives.samples
        intervals = {name: each.interval() for name, each in samples.items()}
        lows = {name: AtOneTime(low) for name, (low, _) in intervals.items()}
        lowest = self._with(self._lives.lower | lows)
        highest = self._with({name: AtOneTime(high) for name, (_, high) in intervals.items()})
        lower, upper = _ends_of(lowest, "probability")[0], _ends_of(highest, "probability")[1]
        if (diagram := self.diagram) is None or len(samples) == 1:
            return lower, upper
        runs, best = np.full(len(self.holds), np.inf), lowest.holds.copy()
        for row, name in enumerate(self.events.names):
            if sample := samples.get(name):
                runs[row] = sample.runs
                best[row] = sample.fewest / sample.runs
        at_best = float(diagram.probabilities(best[:, None], 1 - best[:, None])[0][0])
        below = margin(diagram, best, lowest.holds, runs)
        above = margin(diagram, self.holds, highest.holds, runs)
        return max(lower, at_best - below), min(upper, self.metrics["probability"] + above)

    def _add_mean(self, name: str, values: Floats) -> None:
        """Add the mean of a figure that each run has, in its worst case and then in its best."""
        if np.isfinite(values).all() and values.any():
            means = values.mean(axis=0)
            margins = NORMAL_QUANTILE * values.std(axis=0, ddof=1) / math.sqrt(len(values))
            lower, upper = float(min(means - margins)), float(max(means + margins))
            self._add_estimate(name, float(means[0]), max(lower, 0.0), upper)

    def _add_estimate(self, name: str, value: float, lower: float, upper: float) -> None:
        self.metrics[name] = value
        self.confidence_intervals[name] = lower, upper
        self.standard_errors[name] = max(upper - value, value - lower) / NORMAL_QUANTILE


def _ends_of(findings: Findings, metric: str) -> Interval:
    """The bounds of a metric, or its value twice. One that is left out is at least 0."""
    value = findings.metrics.get(metric, 0.0)
    return findings.bounds.get(metric, (value, value))


def _in_words(names: Iterable[str]) -> str:
    return some_of([quote(name) for name in names])
