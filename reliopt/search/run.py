"""One search. Solvers ask it for evaluations, and it ends them by raising `Stop`."""

import hashlib
import math
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt.core import clock
from reliopt.core.arrays import Floats
from reliopt.core.goals import Rank
from reliopt.core.objective import NO_CUTOFF, Cutoff, Effort, Evaluation
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress
from reliopt.core.settings import Settings

DEFAULT_TIME_LIMIT = 60.0

_MOST_CACHED = 500_000
_SLICE_SECONDS = 0.05


class Stop(Exception):
    """The search is over. The argument says why, as `solver.stopped` of the result will."""


class Scored(NamedTuple):
    design: Floats
    evaluation: Evaluation
    rank: Rank


class Run:
    def __init__(
        self, problem: Problem, settings: Settings, watch: Callable[[Progress], None] | None
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.rng = np.random.default_rng(settings.seed)
        self.effort = Effort(settings.seed)
        self.best: Scored | None = None
        self.evaluations = 0
        self.rejected_early = 0
        self.evaluation_seconds = 0.0
        self.open_ended = settings.time_limit is None and settings.max_evaluations is None
        self._time_limit = settings.time_limit or (
            DEFAULT_TIME_LIMIT if self.open_ended else math.inf
        )
        self._most_evaluations = settings.max_evaluations or math.inf
        self._cache: OrderedDict[bytes, Evaluation] = OrderedDict()
        self._size = problem.space.size
        self._slice = 1
        self._watch = watch
        self._start = clock.now()

    @property
    def seconds(self) -> float:
        return clock.now() - self._start

    @property
    def saw_everything(self) -> bool:
        """Whether every design has been evaluated exactly, or proven to lose."""
        return len(self._cache) >= self._size and all(
            each.stopped_early or not (each.bounds or each.standard_errors)
            for each in self._cache.values()
        )

    def evaluate(self, designs: Floats, bars: Sequence[Rank] | None = None) -> list[Scored]:
        """Score designs, each at most once in a run.

        A solver gives a bar for a design only if it will make no use of the design's rank
        should that be worse: the rank may then come from an evaluation that was cut short.
        """
        cutoffs = self._cutoffs(bars, len(designs))
        keys = [hashlib.blake2b(design.tobytes(), digest_size=16).digest() for design in designs]
        scored: list[Scored] = []
        while len(scored) < len(designs):
            self._stop_if_spent()
            start = len(scored)
            stop, wanted = self._next_slice(keys, cutoffs, start)
            if wanted:
                self._compute(
                    designs[wanted], [cutoffs[i] for i in wanted], [keys[i] for i in wanted]
                )
            scored += (self._score(designs[i], self._cache[keys[i]]) for i in range(start, stop))
            self._report()
        while len(self._cache) > _MOST_CACHED:
            self._cache.popitem(last=False)
        return scored

    def _cutoffs(self, bars: Sequence[Rank] | None, count: int) -> list[Cutoff]:
        if bars is None or not self.settings.early_rejection:
            return [NO_CUTOFF] * count
        by_bar = {bar: self.problem.ranking.cutoff(bar) for bar in set(bars)}
        return [by_bar[bar] for bar in bars]

    def _next_slice(
        self, keys: list[bytes], cutoffs: list[Cutoff], start: int
    ) -> tuple[int, list[int]]:
        """Where the next slice of a batch ends, and which of its designs need evaluating."""
        wanted: dict[bytes, int] = {}
        room = self._most_evaluations - self.evaluations
        for index in range(start, len(keys)):
            key = keys[index]
            if key in wanted:
                if cutoffs[index] is cutoffs[wanted[key]]:
                    continue
                return index, list(wanted.values())
            known = self._cache.get(key)
            if known is None or (known.stopped_early and not cutoffs[index].rejects(known)):
                wanted[key] = index
                room -= known is None
                if room == 0 or len(wanted) == self._slice:
                    return index + 1, list(wanted.values())
        return len(keys), list(wanted.values())

    def _compute(self, designs: Floats, cutoffs: list[Cutoff], keys: list[bytes]) -> None:
        began = clock.now()
        evaluations = self.problem.objective.evaluate(designs, cutoffs, self.effort)
        seconds = clock.now() - began
        self.evaluation_seconds += seconds
        fitting = int(len(keys) * _SLICE_SECONDS / max(seconds, 1e-9))
        self._slice = max(1, min(fitting, 2 * self._slice, 1 << 20))
        for key, evaluation in zip(keys, evaluations, strict=True):
            known = self._cache.get(key)
            self.evaluations += known is None
            self.rejected_early += evaluation.stopped_early - bool(known and known.stopped_early)
            self._cache[key] = evaluation

    def _score(self, design: Floats, evaluation: Evaluation) -> Scored:
        scored = Scored(design, evaluation, self.problem.ranking.rank(evaluation))
        if self.best is None or scored.rank < self.best.rank:
            self.best = scored._replace(design=design.copy())
        return scored

    def _stop_if_spent(self) -> None:
        if len(self._cache) >= self._size:
            raise Stop("exhausted")
        if self.evaluations >= self._most_evaluations:
            raise Stop("max-evaluations")
        if self.best and self.seconds >= self._time_limit:
            raise Stop("time-limit")

    def _report(self) -> None:
        if self._watch and self.best:
            seconds = self.seconds
            spent = max(seconds / self._time_limit, self.evaluations / self._most_evaluations)
            self._watch(
                Progress(
                    evaluations=self.evaluations,
                    seconds=seconds,
                    fraction=None if self.open_ended else min(spent, 1.0),
                    metrics=self.best.evaluation.metrics,
                    feasible=self.best.rank.violation == 0,
                )
            )
