"""Works out all that was asked about a tree, step by step and within the limits."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, show
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.core.errors import InputError, quote
from reliopt.core.stops import TooLarge
from reliopt.core.types import Interval, Record
from reliopt.models.quadrature.anytime import Integral
from reliopt.models.structure.builder.construction import Budget, Construction
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.models.structure.logic import HELPS
from reliopt.models.structure.structure import logic_of
from reliopt.trees.basic_events import BasicEvents, why_no_life
from reliopt.trees.cut_sets import CutSets
from reliopt.trees.importance import importance_rows
from reliopt.trees.over_time import NINE_DIGITS, EventsAt, History, LeftOut, TopEvent
from reliopt.trees.request import Request

# The shares of the time limit by which each step ends. The rest is for a step that overruns.
_EXACT_BY, _TEXTBOOK_BY, _BOUNDS_BY, _BOUNDS_OVER_TIME_BY = 0.45, 0.6, 0.8, 0.65
_INTEGRALS_OF_BOUNDS_BY, _ALL_BY = 0.85, 0.92
_GRACE = 0.5  # seconds beyond a deadline, in which quick steps are still taken
_REPORT_SECONDS = 2.0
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
        self.diagram: Diagram | None = None
        """The exact diagram, once it is built."""

    def find(self, watch: Callable[["Findings"], None]) -> None:
        """Do the work. `watch` is called whenever the bounds on the probability are new."""
        request = self.request
        if request.time is not None and not self.events.varying:
            self.notes.append("No event depends on time, so the time changes nothing.")
        tops = self._solve(watch)
        diagram = tops[0] if isinstance(tops[0], Diagram) else None
        if 0 < self.metrics["probability"] <= LEAST_CHANCE:
            self.notes.append(f"The probability is above 0, and at most {show(LEAST_CHANCE)}.")
        if diagram and request.importance:
            self._importance(diagram)
        if self.events.varying and not self.skips_time:
            histories = [self._history(top) for top in tops]
            self._over_time(histories, _ALL_BY if diagram else _INTEGRALS_OF_BOUNDS_BY)
        if diagram and request.cut_sets is not None:
            self._cut_sets(diagram, request.cut_sets)

    def replace_top(self, probability: float, top: TopEvent, events_at: EventsAt) -> None:
        """Take the metrics from another top event, whose events have these probabilities."""
        self.metrics["probability"], self.curves = probability, []
        for name in ("mean_probability", "mttf"):
            for each in (self.metrics, self.bounds, self.numerical_errors):
                each.pop(name, None)
        if self.events.varying:
            self._over_time([History(top, self.events, self.budget(1.0), events_at)], _TEXTBOOK_BY)
            self.notes = list(dict.fromkeys(self.notes))

    def add_estimates(self) -> None:
        """If the probability is only bounded, sample each metric for the table `estimates`."""
        if "probability" not in self.bounds:
            return
        from reliopt.trees.bounded.sampling import Sampler

        sampler, time = Sampler(self.logic, self.events), self.request.time or 0.0
        rows = self.tables["estimates"] = []
        for done, name in enumerate(self.bounds):
            budget = self.budget(_ALL_BY)
            budget = budget._replace(deadline=_share_of(budget.deadline, len(self.bounds) - done))
            if name == "mttf":
                found = sampler.mean_life(math.prod(map(math.sqrt, self.bounds[name])), budget)
            elif name == "mean_probability":
                found = sampler.mean_probability(time, budget)
            else:
                found = sampler.probability(time, budget)
            if found.estimate is None:
                self.notes.append(f"The metric {name} has no estimate, as every sample gave 0.")
            elif found.contradicts(*self.bounds[name]):
                found = found._replace(estimate=None, standard_error=None)
                self.notes.append(
                    f"The metric {name} has no estimate, as its bounds show that the samples "
                    "missed the states that matter most."
                )
            rows.append({"metric": name, **found._asdict()})

    def _importance(self, diagram: Diagram) -> None:
        if clock.now() > (budget := self.budget(1.0, _GRACE)).deadline:
            limit = self._limit_reached(budget)
            self.notes.append(f"The importance is left out, as it does not fit within {limit}.")
            return
        self.tables["importance"] = importance_rows(
            self.tree, self.events.names, diagram, self.holds, self.lacks
        )

    def budget(self, share: float, grace: float = 0.0) -> Budget:
        """The budget of a step that ends by a share of the time that the report leaves."""
        limit = self.request.time_limit
        if self.request.out is not None:
            limit -= min(_REPORT_SECONDS, limit / 4)
        deadline = self._start + share * limit + grace
        return Budget(deadline, self.request.memory)

    def _limit_reached(self, budget: Budget) -> str:
        """The end of a sentence about a diagram that was too large for a budget."""
        if clock.now() > budget.deadline:
            return f"the time limit of {show(self.request.time_limit)} s; raise that limit"
        return f"the memory limit of {show(self.request.memory_limit)} MB; raise that limit"

    def _solve(self, watch: Callable[["Findings"], None]) -> Sequence[TopEvent]:
        """Find the probability. Return the tree's diagram, or else its lower and upper bound."""
        construction, budget = Construction(self.logic), self.budget(_EXACT_BY)
        try:
            return self._exactly(construction.exact(budget))
        except TooLarge:
            cause = f"The tree is too large to solve exactly within {self._limit_reached(budget)}"
        return self._bound(construction, cause, watch)

    def _bound(
        self, construction: Construction, cause: str, watch: Callable[["Findings"], None]
    ) -> Sequence[TopEvent]:
        """Bound the probability as the textbook does, and then ever closer by diagrams."""
        from reliopt.trees.bounded.best import BestBounds
        from reliopt.trees.bounded.gate_bounds import GateBounds

        varying, request, notes = bool(self.events.varying), self.request, self.notes
        budget = construction.rest_of(self.budget(_TEXTBOOK_BY))
        budget = budget._replace(deadline=max(budget.deadline, clock.now() + _GRACE))
        textbook = GateBounds(construction.remainder, self.holds, self.lacks, budget)
        most_nodes = min(_NODES_PER_SECOND * request.time_limit, budget.nodes / 10)
        best = BestBounds(textbook, self.holds, self.lacks, varying * most_nodes)

        def publish() -> None:
            self.bounds["probability"] = best.lower, best.upper
            self.metrics["probability"] = best.upper
            watch(self)

        self.notes = [*notes, f"{cause} to come closer. The probability is the upper bound."]
        asked = [] if request.cut_sets is None else ["cut sets"]
        if request.importance:
            asked.append("importance")
        if asked:
            self.notes.append(
                f"Without an exact solution, there is no table of {' or '.join(asked)}."
            )
        publish()
        budget = self.budget(_BOUNDS_OVER_TIME_BY if varying else _BOUNDS_BY)
        for pair in construction.bounds(self.holds, self.lacks, budget):
            if pair[0].root == pair[1].root:
                self.notes, self.bounds = notes, {}
                return self._exactly(pair[0])
            best.add(pair)
            del pair  # the next one needs the memory
            publish()
        return best.pair

    def _exactly(self, diagram: Diagram) -> list[Diagram]:
        self.diagram = diagram
        found = diagram.probabilities(self.holds[:, None], self.lacks[:, None])
        self.metrics["probability"] = float(found[0][0])
        return [diagram]

    @property
    def is_coherent(self) -> bool:
        """Whether no event stands under an odd number of negations."""
        effects = self.logic.effects()
        return not any(effects.get(n, 0) & HELPS for n in range(1, self.logic.events + 1))

    def _history(self, top: TopEvent) -> History:
        return History(top, self.events, self.budget(1.0, _GRACE))

    def _over_time(self, histories: Sequence[History], ends_by: float) -> None:
        """Find the mean probability and the mean life, each in its share of the time left."""
        pairs = zip(self.events.names, self.events.models, strict=True)
        no_life = next((pair for pair in pairs if not pair[1].is_life), None)
        has_life, until = no_life is None and self.is_coherent, self.request.time
        steps = len(histories) * (1 + has_life) + (self.request.cut_sets is not None)
        shares = iter(range(steps, 0, -1))

        def deadline() -> float:
            return _share_of(self.budget(ends_by).deadline, next(shares))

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
            if len(ends) == 1:
                self.numerical_errors[name] = max(value - lower, upper - value)
        if len(ends) > 1 or name in self.numerical_errors:
            self.bounds[name] = lower, upper
        self.metrics[name] = value if len(ends) == 1 else (lower, upper)[worst]

    def _cut_sets(self, diagram: Diagram, wanted: int) -> None:
        budget = self.budget(_ALL_BY).beside(diagram.size)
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
        most = min(wanted, 1 + int(max(budget.memory, 0) / _BYTES_PER_CUT_SET))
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


def _share_of(deadline: float, steps: int) -> float:
    """The deadline of the first of so many steps that share the time left equally."""
    now = clock.now()
    return now + (deadline - now) / steps
