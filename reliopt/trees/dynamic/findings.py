"""The findings of a dynamic tree: those of its static part, over the lives of its modules."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show, some_of
from reliopt.core.confidence import LEVEL, NORMAL_QUANTILE
from reliopt.core.errors import InputError, quote
from reliopt.core.nesting import simulation_seed
from reliopt.core.types import Interval
from reliopt.models.markov.chain import TooHard
from reliopt.models.structure.formats.events import Constant
from reliopt.models.structure.formats.tree import EventModel, FaultTree
from reliopt.trees.dynamic.layout import layout_of
from reliopt.trees.dynamic.lives import Solution, event_parameters, is_markovian, solve_module
from reliopt.trees.dynamic.modules import Split, check_triggers
from reliopt.trees.findings import Findings
from reliopt.trees.over_time import NINE_DIGITS
from reliopt.trees.request import Request

_MODULES_BY = 0.7  # of the time limit


class _Sampled(Constant):
    """The share of some runs that had failed by the time of the analysis."""

    depends_on_time = True


class DynamicFindings(Findings):
    """Each module that is only bounded counts at its upper bound, until the lower is added."""

    def __init__(self, tree: FaultTree, request: Request, start: float) -> None:
        split = Split(tree)
        check_triggers(split)
        if split.modules and request.time is None:
            cause = f"the event {quote(split.modules[0])} depends on time"
            raise InputError(f"{cause}; give the time of the analysis", key="time")
        self._solved: dict[str, Solution] = {}
        self._ends: dict[str, Floats] = {}
        """For each simulated module, the earliest and the latest failure in each run."""
        self.modules, models = split.modules, {}
        for done, name in enumerate(split.modules):
            left = start + _MODULES_BY * request.time_limit - clock.now()
            deadline = clock.now() + left / min(len(split.modules) - done, 3)
            models[name] = self._model(split, name, request, deadline)
        super().__init__(split.static.with_models(models), request, start)
        for each in self._solved.values():
            each.upper.absorption.deadline = start + 0.9 * request.time_limit
        if any(not each.is_whole for each in self._solved.values()):
            self.no_mean_life = "only the likely states of a dynamic part were followed"
        self._lower: dict[str, EventModel] = {
            name: each.lower for name, each in self._solved.items() if each.lower is not each.upper
        }

    def _model(self, split: Split, name: str, request: Request, deadline: float) -> EventModel:
        layout, names = layout_of(split.tree, name, split.closure([name]))
        names, time = names[: layout.events], request.time or 0.0
        if is_markovian(parameters := event_parameters(split.tree, names, name)):
            try:
                solution = solve_module(
                    layout, parameters, time, deadline, 1e6 * request.memory_limit
                )
            except TooHard as cause:
                place = split.static.events[name].place
                raise InputError(
                    f"{quote(name)} cannot be solved, as {cause}", place=place
                ) from None
            self._solved[name] = solution
            return solution.upper
        from reliopt.trees.dynamic.simulation import simulate

        own = [model for each in names if (model := split.tree.events[each].model)]
        seed = simulation_seed(len(self._ends))
        self._ends[name] = ends = simulate(layout, own, seed, deadline)
        return _Sampled(float((ends[:, 0] <= time).mean()))

    def find(self, watch: Callable[[Findings], None]) -> None:
        if (inexact := [*self._lower, *self._ends]) and not self.is_coherent:
            cause = f"the dynamic part {quote(inexact[0])} can only be bounded or simulated"
            fix = "there is no method for that, so analyse it as a top of its own"
            place = self.tree.events[inexact[0]].place
            raise InputError(f"{cause}, and the tree has negations; {fix}", place=place)
        self.skips_time |= bool(self._ends)
        super().find(watch)
        if self.modules and (self.request.importance or self.request.cut_sets is not None):
            names = _in_words(self.modules)
            self.notes.append(
                f"In cut sets and importance, each dynamic part is one event: {names}."
            )
        if self._ends:
            self._add_sampling_errors()
        elif self._lower:
            self._add_lower_bounds()

    def _with(self, models: Mapping[str, EventModel], skips_time: bool = True) -> Findings:
        request = replace(self.request, cut_sets=None, importance=False)
        other = Findings(self.tree.with_models(models), request, self._start)
        other.skips_time, other.no_mean_life = skips_time, self.no_mean_life
        other.find(lambda _: None)
        return other

    def _add_lower_bounds(self) -> None:
        """Bound each metric that differs when the bounded modules are at their lower bounds."""
        least = self._with(self._lower, self.skips_time)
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
        if unfinished := [name for name in self._lower if not self._solved[name].is_whole]:
            self.notes.append(
                f"{_in_words(unfinished)} has too many states for the time and memory limits; "
                "raise them to come closer."
            )
        chains = [name for name in self._lower if self._solved[name].has_choices]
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
        """The interval is the top's where all simulated parts are at one end of their own."""
        time = self.request.time or 0.0
        lows, highs, unordered = dict(self._lower), dict[str, EventModel](), []
        for name, ends in self._ends.items():
            most, fewest = (ends <= time).sum(axis=0).tolist()
            lows[name] = _Sampled(_clopper_pearson(fewest, len(ends))[0])
            highs[name] = _Sampled(_clopper_pearson(most, len(ends))[1])
            if not np.allclose(ends[:, 0], ends[:, 1], rtol=NINE_DIGITS, atol=0):
                unordered.append(name)
        lower = _ends_of(self._with(lows), "probability")[0]
        upper = _ends_of(self._with(highs), "probability")[1]
        self.bounds.pop("probability", None)  # what rests on a sample is not proven
        self._add_estimate("probability", self.metrics["probability"], lower, upper)
        runs = min(map(len, self._ends.values()))
        cause = f"Some lives in {_in_words(self._ends)} are not exponential"
        self.notes.append(f"{cause}, so it was simulated, with {counted(runs, 'run')}.")
        self._explain_bounds(unordered)
        if unordered or self._lower:
            self._keep_to_upper_bound(
                "Each estimate is that of the worst case, and its interval also holds the best."
            )
        if self.tree.top not in self._ends:
            self.notes.append(f"Only the probability at time {show(time)} is worked out.")
            return
        ends = self._ends[self.tree.top]
        if time:
            self._add_mean("mean_probability", (1 - ends / time).clip(0))
        self._add_mean("mttf", ends)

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


def _clopper_pearson(hits: int, runs: int) -> Interval:
    """The exact confidence interval of a binomial probability."""
    tail = (1 - LEVEL) / 2
    low = special.betaincinv(hits, runs - hits + 1, tail) if hits else 0.0
    high = special.betaincinv(hits + 1, runs - hits, 1 - tail) if hits < runs else 1.0
    return float(low), float(high)


def _ends_of(findings: Findings, metric: str) -> Interval:
    """The bounds of a metric, or its value twice. One that is left out is at least 0."""
    value = findings.metrics.get(metric, 0.0)
    return findings.bounds.get(metric, (value, value))


def _in_words(names: Iterable[str]) -> str:
    return some_of([quote(name) for name in names])
