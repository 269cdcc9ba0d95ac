"""Works out all that was asked about a tree, step by step and within the limits."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.core.errors import InputError, quote
from reliopt.core.types import Interval, Record
from reliopt.models.quadrature.anytime import Integral
from reliopt.models.structure.builder.construction import Budget, Construction
from reliopt.models.structure.builder.nodes import TooLarge
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.models.structure.logic import HELPS
from reliopt.models.structure.structure import logic_of
from reliopt.trees.basic_events import BasicEvents, why_no_life
from reliopt.trees.bounding import BestBounds
from reliopt.trees.cut_sets import CutSets
from reliopt.trees.importance import importance_rows
from reliopt.trees.over_time import NINE_DIGITS, History, LeftOut
from reliopt.trees.request import Request

# The shares of the time limit by which each step ends. The rest is for a step that overruns.
_EXACT_BY, _BOUNDS_BY, _BOUNDS_OVER_TIME_BY, _ALL_BY = 0.45, 0.82, 0.75, 0.92
_NODES_PER_SECOND = 2000  # of the time limit, in a bounding diagram that is followed over time
_BYTES_PER_CUT_SET = 4000
_LONGEST_COUNT = 10**4000  # Python neither writes nor reads much longer numbers


class Findings:
    """The metrics, tables and notes of a tree. After an interrupt, it holds those found so far."""

    skips_time = False
    """Whether the mean probability and the mean life are not wanted."""
    no_mean_life = ""
    """Why the mean life cannot be known, if that is so beforehand."""

    def __init__(self, tree: FaultTree, request: Request, start: float) -> None:
        self.tree, self.request, self._start = tree, request, start
        self.logic, names = logic_of(tree)
        self.events = BasicEvents(tree, names)
        if self.events.varying and request.time is None:
            cause = f"the event {quote(self.events.first_varying())} depends on time"
            raise InputError(f"{cause}; give the time of the analysis", key="time")
        self.holds, self.lacks = (
            each[:, 0] for each in self.events.at(np.array([request.time or 0.0]))
        )
        self.metrics: dict[str, float] = {}
        self.bounds: dict[str, Interval] = {}
        self.standard_errors: dict[str, float] = {}
        self.confidence_intervals: dict[str, Interval] = {}
        self.numerical_errors: dict[str, float] = {}
        self.tables: dict[str, list[Record]] = {}
        self.notes: list[str] = []
        self.curves: list[Floats] = []
        """Times and probabilities: of the top event, or of its lower and its upper bound."""
        self.likeliest_cut_set: list[str] = []

    def find(self, watch: Callable[["Findings"], None]) -> None:
        """Do the work. `watch` is called whenever the bounds on the probability are new."""
        request = self.request
        if request.time is not None and not self.events.varying:
            self.notes.append("No event depends on time, so the time changes nothing.")
        diagrams = self._diagrams(watch)
        if 0 < self.metrics["probability"] <= LEAST_CHANCE:
            self.notes.append(f"The probability is above 0, and at most {show(LEAST_CHANCE)}.")
        if len(diagrams) == 1 and request.importance:
            self.tables["importance"] = importance_rows(
                self.tree, self.events.names, diagrams[0], self.holds, self.lacks
            )
        if self.events.varying and not self.skips_time:
            self._over_time([self._history(diagram) for diagram in diagrams])
        if len(diagrams) == 1 and request.cut_sets is not None:
            self._cut_sets(diagrams[0], request.cut_sets)

    def _budget(self, share: float) -> Budget:
        deadline = self._start + share * self.request.time_limit
        return Budget(deadline, 1e6 * self.request.memory_limit)

    def _limit_reached(self, budget: Budget) -> str:
        """The end of a sentence about a diagram that was too large for a budget."""
        if clock.now() > budget.deadline:
            return f"the time limit of {show(self.request.time_limit)} s; raise that limit"
        return f"the memory limit of {show(self.request.memory_limit)} MB; raise that limit"

    def _diagrams(self, watch: Callable[["Findings"], None]) -> list[Diagram]:
        """Find the probability. Return the tree's diagram, or else a pair that bound it."""
        construction, budget = Construction(self.logic), self._budget(_EXACT_BY)
        try:
            return self._exactly(construction.exact(budget))
        except TooLarge:
            cause = f"The tree is too large to solve exactly within {self._limit_reached(budget)}"
        varying, request = bool(self.events.varying), self.request
        best = BestBounds(self.holds, self.lacks, varying * _NODES_PER_SECOND * request.time_limit)
        budget, notes = self._budget(_BOUNDS_OVER_TIME_BY if varying else _BOUNDS_BY), self.notes
        self.notes = [*notes, f"{cause} to come closer. The probability is the upper bound."]
        asked = [] if request.cut_sets is None else ["cut sets"]
        if request.importance:
            asked.append("importance")
        if asked:
            self.notes.append(
                f"Without an exact solution, there is no table of {' or '.join(asked)}."
            )
        for pair in construction.bounds(self.holds, self.lacks, budget):
            if pair[0].root == pair[1].root:
                self.notes, self.bounds = notes, {}
                return self._exactly(pair[0])
            best.add(pair)
            del pair  # the next one needs the memory
            self.bounds["probability"] = best.lower, best.upper
            self.metrics["probability"] = best.upper
            watch(self)
        return best.pair

    def _exactly(self, diagram: Diagram) -> list[Diagram]:
        found = diagram.probabilities(self.holds[:, None], self.lacks[:, None])
        self.metrics["probability"] = float(found[0][0])
        return [diagram]

    @property
    def is_coherent(self) -> bool:
        """Whether no event stands under an odd number of negations."""
        effects = self.logic.effects()
        return not any(effects.get(n, 0) & HELPS for n in range(1, self.logic.events + 1))

    def _history(self, diagram: Diagram) -> History:
        return History(diagram, self.events)

    def _over_time(self, histories: Sequence[History]) -> None:
        """Find the mean probability and the mean life, each in its share of the time left."""
        pairs = zip(self.events.names, self.events.models, strict=True)
        no_life = next((pair for pair in pairs if not pair[1].is_life), None)
        has_life, until = no_life is None and self.is_coherent, self.request.time
        steps = len(histories) * (1 + has_life) + (self.request.cut_sets is not None)
        shares = iter(range(steps, 0, -1))

        def deadline() -> float:
            return (now := clock.now()) + (self._budget(_ALL_BY).deadline - now) / next(shares)

        try:
            if until:
                means = [each.mean_probability(until, deadline()) for each in histories]
                self._add_integral("mean_probability", means, 1.0, -1)
                if any(each.sampled for each in means):
                    self.notes.append(
                        "The mean probability is estimated from a sample of the times; raise the "
                        "time limit to cover them all."
                    )
                else:
                    self.curves = [each.curve for each in histories]
            else:
                self.metrics["mean_probability"] = self.metrics["probability"]
                if "probability" in self.bounds:
                    self.bounds["mean_probability"] = self.bounds["probability"]
        except LeftOut as why:
            self.notes.append(f"The mean probability is left out, as {why}.")
        try:
            if no_life is not None:
                raise LeftOut(f"the event {quote(no_life[0])} {why_no_life(no_life[1])}")
            if self.no_mean_life:
                raise LeftOut(self.no_mean_life)
            if not has_life:
                raise LeftOut("the tree has negations, so the top event may hold and then cease to")
            lives = [each.mean_life(deadline()) for each in histories[::-1]]
            if math.isinf(lives[0].value):
                raise LeftOut("it is infinite: the top event may never occur, or only very late")
            if math.isinf(lives[-1].value):
                raise LeftOut(f"the bounds show only that it is at least {show(lives[0].value)}")
            self._add_integral("mttf", lives, math.inf, 0)
        except LeftOut as why:
            self.notes.append(f"The mean life (mttf) is left out, as {why}.")

    def _add_integral(self, name: str, ends: Sequence[Integral], most: float, worst: int) -> None:
        """Add a metric from its one integral, or from the `worst` of two that bound it."""
        value = ends[worst].value
        if not all(math.isfinite(end.value + end.error) for end in ends):
            raise LeftOut("an event has no probability at some time")
        lower, upper = sorted([ends[0].value, ends[-1].value])
        if any(end.error > NINE_DIGITS * end.value for end in ends):
            lower, upper = max(lower - ends[0].error, 0.0), min(upper + ends[-1].error, most)
            self.numerical_errors[name] = max(value - lower, upper - value)
        if len(ends) > 1 or name in self.numerical_errors:
            self.bounds[name] = lower, upper
        self.metrics[name] = value

    def _cut_sets(self, diagram: Diagram, wanted: int) -> None:
        budget = self._budget(_ALL_BY)
        try:
            cut_sets = CutSets(diagram, budget)
        except TooLarge:
            limit = self._limit_reached(budget)
            self.notes.append(f"The cut sets are left out, as they do not fit within {limit}.")
            return
        if (count := cut_sets.count()) < _LONGEST_COUNT:
            self.metrics["cut_sets"] = count
        else:
            self.notes.append(f"There are over 1e{math.log10(count) // 1:.0f} minimal cut sets.")
        if diagram.root & 1:
            self.notes.append(
                "The top event holds when no basic event does, so the one minimal cut set is empty."
            )
        elif not count:
            self.notes.append("The top event can never hold, so there is no cut set.")
        elif not self.is_coherent:
            self.notes.append(
                "The tree has negations. A cut set brings the top event about while no other event "
                "holds, and its probability is that of its own events alone."
            )
        if not wanted:
            return
        rows = self.tables["cut_sets"] = []
        self.tables = dict(sorted(self.tables.items()))
        most = min(wanted, 1 + int(budget.memory / _BYTES_PER_CUT_SET))
        for events in cut_sets.likeliest(self.holds, most):
            rows.append(self._cut_set_row(len(rows) + 1, events))
            if len(rows) == 1:
                self.likeliest_cut_set = [self.events.names[at] for at in events]
            if clock.now() > budget.deadline:
                break
        if len(rows) < min(wanted, count):
            found, limit = counted(len(rows), "cut set"), self._limit_reached(budget)
            self.notes.append(f"Only {found} could be listed within {limit}.")

    def _cut_set_row(self, rank: int, events: list[int]) -> Record:
        chances, top = self.holds[events].tolist(), self.metrics["probability"]
        probability = float(math.prod(chances))
        return {
            "rank": rank,
            "events": ", ".join(self.events.names[at] for at in events) or "(none)",
            "order": len(events),
            "probability": max(probability, LEAST_CHANCE * all(chances)),
            "share": probability / top if top > LEAST_CHANCE else None,
        }
