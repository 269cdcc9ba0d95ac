"""The findings of a dynamic tree: those of its static part, over the lives of its modules."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show, some_of
from reliopt.core.confidence import LEVEL, NORMAL_QUANTILE
from reliopt.core.errors import InputError, quote
from reliopt.markov.chain import TooHard
from reliopt.structure.models.events import Constant
from reliopt.structure.models.tree import EventModel, FaultTree
from reliopt.trees.dynamic.layout import layout_of
from reliopt.trees.dynamic.lives import ChainLife, figures_of, is_markovian, solve_module
from reliopt.trees.dynamic.modules import Split
from reliopt.trees.findings import Findings
from reliopt.trees.request import Request

_MODULES_BY = 0.7  # of the time limit


class _Sampled(Constant):
    """The share of some runs that had failed by the time of the analysis."""

    depends_on_time = True

    def __init__(self, share: float, content: object) -> None:
        super().__init__(share)
        self.content = content

    def describe(self) -> object:
        return "simulated", self.content


class DynamicFindings(Findings):
    def __init__(self, tree: FaultTree, request: Request, start: float) -> None:
        split = Split(tree)
        if split.modules and request.time is None:
            cause = f"the event {quote(split.modules[0])} depends on time"
            raise InputError(f"{cause}; give the time of the analysis", key="time")
        self._lower: dict[str, EventModel] = {}
        self._ends: dict[str, Floats] = {}
        """The times of failure in the runs of each module that is simulated."""
        self.modules, models = split.modules, {}
        for done, name in enumerate(split.modules):
            left = start + _MODULES_BY * request.time_limit - clock.now()
            deadline = clock.now() + left / min(len(split.modules) - done, 3)
            models[name] = self._model(split, name, request, deadline)
        super().__init__(_with_models(split.static, models), request, start)
        chains = [each for each in models.values() if isinstance(each, ChainLife)]
        for each in chains:
            each.absorption.deadline = start + 0.9 * request.time_limit
        if any(not each.is_whole for each in chains):
            self.no_mean_life = "only the likely states of a dynamic part were followed"

    def _model(self, split: Split, name: str, request: Request, deadline: float) -> EventModel:
        layout, names = layout_of(split.tree, name, split.closure([name]))
        names, time = names[: layout.events], request.time or 0.0
        if is_markovian(figures := figures_of(split.tree, names, name)):
            try:
                lower, upper = solve_module(
                    layout, figures, time, deadline, 1e6 * request.memory_limit
                )
            except TooHard as cause:
                place = split.static.events[name].place
                raise InputError(
                    f"{quote(name)} cannot be solved, as {cause}", place=place
                ) from None
            if lower is not upper:
                self._lower[name] = lower
            return upper
        from reliopt.trees.dynamic.simulation import simulate

        own = [model for each in names if (model := split.tree.events[each].model)]
        self._ends[name] = ends = simulate(layout, own, len(self._ends), deadline)
        return _Sampled(float((ends <= time).mean()), [*layout, *(m.describe() for m in own), name])

    def find(self, watch: Callable[[Findings], None]) -> None:
        self.skips_time |= bool(self._ends)
        super().find(watch)
        if self.modules and (self.request.importance or self.request.cut_sets is not None):
            names = some_of([quote(name) for name in self.modules])
            self.notes.append(
                f"In cut sets and importance, each dynamic part is one event: {names}."
            )
        if (self._lower or self._ends) and not self.is_coherent:
            cause = "the tree has negations above a dynamic part that cannot be solved exactly"
            raise InputError(f"{cause}; there is no method for that")
        if self._lower:
            self._add_lower_bounds()
        if self._ends:
            self._add_sampling_errors()

    def _with(self, models: Mapping[str, EventModel], skips_time: bool = True) -> Findings:
        request = replace(self.request, cut_sets=None, importance=False)
        other = Findings(_with_models(self.tree, models), request, self._start)
        other.skips_time, other.no_mean_life = skips_time, self.no_mean_life
        other.find(lambda _: None)
        return other

    def _add_lower_bounds(self) -> None:
        least = self._with(self._lower, self.skips_time)
        for name in ("probability", "mean_probability"):
            if name in self.metrics:
                lower = least.bounds.get(name, [least.metrics.get(name, 0.0)])[0]
                self.bounds[name] = lower, self.bounds.get(name, [self.metrics[name]])[-1]
                self.numerical_errors.pop(name, None)
        self.curves = least.curves[:1] + self.curves[-1:]
        self.notes.append(
            f"{some_of([quote(name) for name in self._lower])} has too many states for the time "
            "and memory limits; raise them to come closer. The probability is the upper bound."
        )

    def _add_sampling_errors(self) -> None:
        """The interval is the top's where all simulated parts are at one end of their own."""
        time, tail, sides = (
            self.request.time or 0.0,
            (1 - LEVEL) / 2,
            list[dict[str, EventModel]]([{}, {}]),
        )
        for name, ends in self._ends.items():
            hits, runs = int((ends <= time).sum()), len(ends)
            low = special.betaincinv(hits, runs - hits + 1, tail) if hits else 0.0
            high = special.betaincinv(hits + 1, runs - hits, 1 - tail) if hits < runs else 1.0
            sides[0][name], sides[1][name] = _Sampled(low, name), _Sampled(high, name)
        lower, upper = (self._with(each).metrics["probability"] for each in sides)
        value = self.metrics["probability"]
        self.confidence_intervals["probability"] = lower, upper
        self.standard_errors["probability"] = max(upper - value, value - lower) / NORMAL_QUANTILE
        runs, names = min(map(len, self._ends.values())), some_of(list(map(quote, self._ends)))
        cause = f"Some lives in {names} are not exponential"
        self.notes.append(f"{cause}, so it was simulated, with {counted(runs, 'run')}.")
        if self.tree.top not in self._ends:
            self.notes.append(f"Only the probability at time {show(time)} is worked out.")
            return
        ends = self._ends[self.tree.top]
        own = {
            "mean_probability": (1 - ends / time).clip(0) if time else ends * math.nan,
            "mttf": ends,
        }
        for name, values in own.items():
            if np.isfinite(values).all() and values.any():
                self.metrics[name] = mean = float(values.mean())
                self.standard_errors[name] = error = float(values.std(ddof=1)) / math.sqrt(
                    len(values)
                )
                self.confidence_intervals[name] = (
                    max(mean - NORMAL_QUANTILE * error, 0.0),
                    mean + NORMAL_QUANTILE * error,
                )


def _with_models(tree: FaultTree, models: Mapping[str, EventModel]) -> FaultTree:
    own = {name: replace(tree.events[name], model=model) for name, model in models.items()}
    return replace(tree, events=tree.events | own)
