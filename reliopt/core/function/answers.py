"""Checks what a user's objective returns, and makes evaluations of it."""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import Sample
from reliopt.core.errors import quote, suggest
from reliopt.core.goals import Goals
from reliopt.core.objective import EVERYTHING, Evaluation, overlap
from reliopt.core.types import Interval


class BadAnswer(Exception):
    """Its message goes on from "the objective ..."."""


class Answers:
    def __init__(self, goals: Goals) -> None:
        self.needed = goals.metrics
        self._checked_names: set[str] | None = None
        self._higher_is_worse = {*goals.minimize} | {
            metric
            for metric, limit in goals.limits.items()
            if limit.min is None and metric not in goals.maximize
        }

    def single(self, answer: Any) -> Evaluation:
        if type(answer) is dict and answer.keys() == self._checked_names:
            metrics: Mapping[str, Any] = answer
        else:
            metrics = self.mapping(answer)
            self._checked_names = set(metrics)
        try:  # nearly every answer is plain numbers
            if all(map(math.isfinite, metrics.values())):
                return Evaluation({name: _plain(value) for name, value in metrics.items()})
        except TypeError:
            pass
        return self._final({name: _interval(name, value) for name, value in metrics.items()})

    def tightening(self, answers: Generator[Any, None, Any]) -> Iterator[Evaluation]:
        """All that a generator has proven so far, after each of its answers."""
        proven: dict[str, Interval] = {}
        for answer in with_return_value(answers):
            self.tighten(proven, answer)
            yield self.so_far(proven)
        yield self._final(self.mapping(proven))

    def tighten(self, proven: dict[str, Interval], answer: Any) -> None:
        """Add one answer of a generator to what it has proven."""
        for name, value in self.mapping(answer, complete=False).items():
            new, old = _interval(name, value), proven.get(name, EVERYTHING)
            if not overlap(new, old):
                raise BadAnswer(f"gave {name} as {quote(value)} after bounding it by {old}")
            lower, upper = max(new[0], old[0]), min(new[1], old[1])
            proven[name] = (lower, upper) if lower < upper and new[0] < new[1] else new

    def so_far(self, proven: Mapping[str, Interval]) -> Evaluation:
        """An evaluation in which the metrics that are still to come may be anything."""
        return self._evaluation({**dict.fromkeys(self.needed, EVERYTHING), **proven})

    def with_samples(
        self, proven: Mapping[str, Interval], samples: Mapping[str, Floats]
    ) -> Evaluation:
        """What a generator proved before it drew, with the means of the runs that followed."""
        self.mapping({**proven, **samples})
        for name in proven.keys() & samples.keys():
            for value in (float(samples[name].min()), float(samples[name].max())):
                if not overlap((value, value), proven[name]):
                    cause = f"gave {name} as {value} in a run, after bounding it by {proven[name]}"
                    raise BadAnswer(cause)
        exact = {name for name, (lower, upper) in proven.items() if lower == upper}
        sampled = means({name: runs for name, runs in samples.items() if name not in exact})
        rest = self._final({n: ends for n, ends in proven.items() if n not in sampled.metrics})
        return replace(sampled, metrics=rest.metrics | sampled.metrics, bounds=rest.bounds)

    def columns(self, answer: Any, count: int) -> list[Evaluation]:
        """The answer of a vectorised objective for `count` designs."""
        columns = {
            name: np.broadcast_to(_array(name, values, count), count).tolist()
            for name, values in self.mapping(answer).items()
        }
        rows = zip(*columns.values(), strict=True)
        return [Evaluation(dict(zip(columns, row, strict=True))) for row in rows]

    def samples(self, answer: Any, count: int, complete: bool = True) -> dict[str, Floats]:
        """The answer of a simulation for `count` runs. A single number is exact."""
        metrics = self.mapping(answer, complete)
        return {name: _array(name, values, count) for name, values in metrics.items()}

    def runs(self, answers: Sequence[Any], complete: bool = True) -> dict[str, Floats]:
        """The values of each metric, from an answer for each run."""
        names = self.mapping(answers[0], complete).keys()
        if any(not isinstance(answer, Mapping) or answer.keys() != names for answer in answers):
            raise BadAnswer("did not give the same metrics in every run")
        return {
            name: _array(name, [answer[name] for answer in answers], len(answers)) for name in names
        }

    def mapping(self, answer: Any, complete: bool = True) -> Mapping[str, Any]:
        """An answer that is metrics by name. If `complete`, it must have all that are needed."""
        if not isinstance(answer, dict | Mapping) or not all(isinstance(k, str) for k in answer):
            example = ", ".join(f"{name!r}: ..." for name in self.needed)
            raise BadAnswer(f"gave {quote(answer)}, not metrics by name such as {{{example}}}")
        for name in self.needed if complete else ():
            if name not in answer:
                fix = f" ({suggest(name, answer)})" if answer else ""
                raise BadAnswer(f"gave no metric {quote(name)}{fix}")
        return answer

    def _final(self, intervals: Mapping[str, Interval]) -> Evaluation:
        for name, (lower, upper) in intervals.items():
            if not (math.isfinite(lower) and math.isfinite(upper)):
                raise BadAnswer(f"left {name} infinite; rule such designs out with a limit instead")
        return self._evaluation(intervals)

    def _evaluation(self, intervals: Mapping[str, Interval]) -> Evaluation:
        return Evaluation(
            {name: ends[name in self._higher_is_worse] for name, ends in intervals.items()},
            {name: ends for name, ends in intervals.items() if ends[0] < ends[1]},
        )


def means(samples: Mapping[str, Floats]) -> Evaluation:
    """The mean of each metric over its runs, with its standard error.

    A metric that is only ever 0 or 1 is taken for an event, which might have gone the other way.
    """
    evaluation = Evaluation({})
    for name, values in samples.items():
        least, most = float(values.min()), float(values.max())
        constant = least == most  # a mean could round it past a limit
        evaluation.metrics[name] = least if constant else float(values.mean())
        if values.ndim:
            spread = 0.0 if constant else float(values.std(ddof=1))
            evaluation.standard_errors[name] = spread / math.sqrt(len(values))
            if constant and least in (0, 1):
                least, most = 0.0, 1.0
            evaluation.samples[name] = Sample(len(values), least, most)
    return evaluation


def with_return_value(answers: Generator[Any, None, Any]) -> Iterator[Any]:
    """What a generator yields, and then what it returns, if anything."""
    last = yield from answers
    if last is not None:
        yield last


def _plain(value: Any) -> float:
    return value if type(value) in (int, float) else float(value)


def _interval(name: str, value: Any) -> Interval:
    ends = value if isinstance(value, tuple | list) and len(value) == 2 else (value, value)
    try:
        valid = not any(map(math.isnan, ends))
    except TypeError:
        valid = False
    if not valid:
        raise BadAnswer(f"gave {name} as {quote(value)}, which is not a number")
    lower, upper = map(_plain, ends)
    if not overlap((lower, math.inf), (-math.inf, upper)):
        raise BadAnswer(f"gave {name} as {quote(value)}, whose lower bound is above its upper")
    return min(lower, upper), max(lower, upper)


def _array(name: str, values: Any, count: int) -> Floats:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise BadAnswer(f"gave {name} as {quote(values)}, which is not numbers") from None
    if array.shape not in ((), (count,)):
        raise BadAnswer(f"gave {name} in the shape {array.shape}, not ({count},)")
    if not np.isfinite(array).all():
        raise BadAnswer(f"gave {name} as {array[~np.isfinite(array)][0]}, not a finite number")
    return array
