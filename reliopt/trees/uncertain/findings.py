"""The findings of a tree with uncertain figures: means, and the tables `ranges` and `drivers`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats2D
from reliopt._support.numbers import counted, show
from reliopt.core.confidence import NORMAL_QUANTILE
from reliopt.core.errors import InputError, quote
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.formats.events import Constant
from reliopt.models.structure.formats.tree import BasicEvent, EventModel
from reliopt.search.uncertainty.tables import driver_rows, range_rows
from reliopt.trees.findings import Findings
from reliopt.trees.fuzzy import Finder, is_inexact
from reliopt.trees.over_time import NINE_DIGITS, History, LeftOut
from reliopt.trees.request import FEWEST_DRAWS, Request
from reliopt.trees.uncertain.figures import TreeFigures
from reliopt.trees.uncertain.quadrature import (
    MOST_DIMENSIONS,
    Averaged,
    Rule,
    SharedTop,
    conditional_means,
)
from reliopt.trees.uncertain.sample import DrawnTop, Metrics, Sample, TimeRule, take_sample

_DRAWS, _DRAWS_BY_REBUILDING = 8192, 512
_DRAWS_BY = 0.9  # of the time limit
_MOST_CELLS, _MOST_CELLS_OVER_TIME = 3e7, 5e5  # of a rule, for one time
_FINEST_STEP = 0.002
_WORST_ERROR = 1e-3  # of a quadrature, beyond which the draws do better
_MOST_WORK_FOR_RANGES = 1e10  # cells, for a metric whose mean is known
_MEANS = ("probability", "mean_probability", "mttf")
_POINT_VALUES = "or give point_values (--point-values) for the figures at their means"


class UncertainFindings:
    """Finds the means of a tree's metrics. `findings` holds them, as it would for any tree."""

    def __init__(
        self, figures: TreeFigures, request: Request, start: float, finder: Finder
    ) -> None:
        self._figures, self._request, self._finder = figures, request, finder
        self._time, self._deadline = request.time or 0.0, start + _DRAWS_BY * request.time_limit
        tree = figures.tree
        if fuzzy := [name for name, event in tree.events.items() if event.fuzzy]:
            cause = f"{quote(fuzzy[0])} is fuzzy, and {quote(figures.figures[0].name)} uncertain"
            raise InputError(f"{cause}; use one way for all", place=tree.events[fuzzy[0]].place)
        self._is_batched = figures.can_be_batched(self._time)
        self._errors: list[float] = []
        """The relative error of each event's quadrature."""
        if self._is_batched:
            tree = tree.with_models({n: self._averaged(n, e) for n, e in figures.events.items()})
        self.findings = finder(tree, request, start)
        self.findings.no_mean_life = self.findings.no_mean_life or figures.why_no_mean_life()

    def find(self, watch: Callable[[Findings], None]) -> None:
        """Do the work. After an interrupt, no metric is left that is not yet a mean."""
        findings, has_means = self.findings, False
        try:
            findings.find(watch)
            has_means = self._is_batched and self._integrate()
            if has_means and findings.diagram is None:
                findings.notes.append("Without an exact solution, there are no ranges or drivers.")
            else:
                self._add_sample(has_means)
        except KeyboardInterrupt:
            if not has_means:
                findings.metrics.clear()
            raise
        if findings.tables.keys() & {"cut_sets", "importance"}:
            what = "event at its mean probability" if self._is_batched else "figure at its mean"
            findings.notes.append(f"Cut sets and importance take each {what}.")

    def _averaged(self, name: str, event: BasicEvent) -> EventModel:
        """An event's mean over all its figures, by a rule that is refined where it has a kink."""
        dimensions, time = len(event.uncertainty.deviates), np.array([self._time])
        assert event.model is not None
        most = _MOST_CELLS_OVER_TIME / 50 if event.model.depends_on_time else _MOST_CELLS_OVER_TIME

        def mean_by(rule: Rule) -> float:
            return float(conditional_means(event, time, {}, rule)[0, 0, 0])

        rule, _, error = _refined(mean_by, lambda rule: rule.size**dimensions <= most)
        self._errors.append(error if dimensions <= MOST_DIMENSIONS else math.inf)
        model = Averaged(name, event, rule)
        if model.depends_on_time:
            return model
        return Constant(*(float(each[0]) for each in model.probabilities(time)))

    def _integrate(self) -> bool:
        """Make the metrics the means by quadrature, if that can be done."""
        error = self._integrate_shared() if self._figures.shared else sum(self._errors)
        findings = self.findings
        if error > _WORST_ERROR:
            return False
        for name in _MEANS if error > NINE_DIGITS else ():
            if name in findings.metrics:
                margin = error * findings.metrics[name]
                if name in findings.bounds:
                    lower, upper = findings.bounds[name]
                    findings.bounds[name] = max(lower - margin, 0.0), upper + margin
                if findings.diagram:
                    findings.numerical_errors[name] = margin + findings.numerical_errors.get(
                        name, 0
                    )
        return True

    def _integrate_shared(self) -> float:
        """Average the top over the shared figures. Returns the relative error, or infinity."""
        findings, shared, diagram = self.findings, self._figures.shared, self.findings.diagram
        events = self._events()
        if diagram is None or len(shared) > MOST_DIMENSIONS:
            return math.inf
        own = [len(each.uncertainty.deviates.difference(shared)) for each in events]
        pairs = zip(own, events, strict=True)
        mixed = [n + len(shared) for n, each in pairs if n < len(each.uncertainty.deviates)]
        most = _MOST_CELLS_OVER_TIME if findings.events.varying else _MOST_CELLS

        def fits(rule: Rule) -> bool:
            cells = diagram.cells * rule.size ** len(shared)
            return bool(cells + sum(rule.size**count for count in own + mixed) <= most)

        def mean_by(rule: Rule) -> float:
            top = SharedTop(diagram, events, shared, rule)
            return float(top.probabilities(*top.events_at(np.array([self._time])))[0][0])

        if max(own) > MOST_DIMENSIONS or not fits(Rule()):
            return math.inf
        rule, mean, error = _refined(mean_by, fits)
        if error > _WORST_ERROR:
            return error
        top = SharedTop(diagram, events, shared, rule)
        findings.replace_top(mean, top, top.events_at)
        return error

    def _events(self) -> list[BasicEvent]:
        """The events in the order of the diagram."""
        return [self._figures.tree.events[name] for name in self.findings.events.names]

    def _add_sample(self, has_means: bool) -> None:
        """Add the ranges and the drivers, and the means of the draws unless they are known."""
        findings, figures = self.findings, self._figures.figures
        if not has_means and is_inexact(findings):
            raise self._refusal("the tree can only be bounded or simulated", "raise the limits")
        draws = self._request.draws or (_DRAWS if self._is_batched else _DRAWS_BY_REBUILDING)
        evaluate: Callable[[Floats2D], Iterator[Metrics]] = self._by_rebuilding
        if self._is_batched and findings.diagram:
            evaluate = self._drawn_top(findings.diagram, draws, has_means)
        sample = take_sample(figures, evaluate, draws, self._deadline, self._request.memory)
        if sample.draws < FEWEST_DRAWS:
            if not has_means:
                raise self._refusal("too few draws fit in the time limit", "raise it")
            findings.notes.append("The ranges are left out; raise the time limit to get them.")
            return
        metrics = {name: each for name, each in sample.metrics.items() if name in findings.metrics}
        if not has_means:
            self._take_means(sample)
        first = {name: each[: len(sample.first_values)] for name, each in metrics.items()}
        findings.tables["ranges"] = range_rows(metrics, means=findings.metrics)
        findings.tables["drivers"] = driver_rows(figures, sample.first_values, first)
        what = "ranges" if has_means else "means and their ranges"
        findings.notes.append(
            f"The metrics are means over {counted(len(figures), 'uncertain figure')}. "
            f"The {what} are from {counted(sample.draws, 'draw')}."
        )
        if sample.draws < draws:
            findings.notes.append(f"No more fit in {show(self._request.time_limit)} s.")

    def _take_means(self, sample: Sample) -> None:
        """Replace the metrics by the means of the draws."""
        findings = self.findings
        findings.curves = []
        for name in _MEANS:
            findings.bounds.pop(name, None)
            findings.numerical_errors.pop(name, None)
            if name in findings.metrics and name not in sample.metrics:
                del findings.metrics[name]
                findings.notes.append(
                    f"The metric {name} is left out, as some draws do not give it."
                )
            elif name in sample.metrics:
                values = sample.metrics[name]
                mean, error = (
                    float(values.mean()),
                    float(values.std(ddof=1) / math.sqrt(len(values))),
                )
                margin = NORMAL_QUANTILE * error
                most = math.inf if name == "mttf" else 1.0
                findings.metrics[name] = mean
                findings.standard_errors[name] = error
                findings.confidence_intervals[name] = (
                    max(mean - margin, 0.0),
                    min(mean + margin, most),
                )

    def _drawn_top(self, diagram: Diagram, draws: int, has_means: bool) -> DrawnTop:
        findings, time = self.findings, self._time
        rules = {"probability": TimeRule(np.array([time]), np.ones(1))}
        history = History(diagram, findings.events, findings.budget(_DRAWS_BY))
        try:
            if "mean_probability" in findings.metrics:
                over_time = (
                    TimeRule.over(history.edges(time), time) if time else rules["probability"]
                )
                rules["mean_probability"] = over_time
            if "mttf" in findings.metrics:
                rules["mttf"] = TimeRule.over(history.edges(), 1.0, is_of_survival=True)
        except LeftOut:
            pass
        cells = draws * (diagram.cells + 50 * diagram.events)
        for name in list(rules)[1:] if has_means else []:
            if cells * len(rules[name].times) > _MOST_WORK_FOR_RANGES:
                del rules[name]
                findings.notes.append(
                    f"The range of {name} is left out; fewer draws would give it."
                )
        return DrawnTop(diagram, self._events(), self._figures.keys, rules, draws)

    def _by_rebuilding(self, values: Floats2D) -> Iterator[Metrics]:
        """Read and solve the tree anew for each draw."""
        request = replace(self._request, cut_sets=None, importance=False, out=None)
        for row in values:
            left = max(self._deadline - clock.now(), 0.1 * request.time_limit)
            tree = self._figures.rebuilt(row)
            other = self._finder(tree, replace(request, time_limit=left), clock.now())
            other.no_mean_life = other.no_mean_life or self.findings.no_mean_life
            other.find(lambda _: None)
            if is_inexact(other):
                raise self._refusal(
                    "some draws can only be bounded or simulated", "raise the limits"
                )
            known = self.findings.metrics.keys() - (
                other.bounds.keys() - other.numerical_errors.keys()
            )
            yield {name: np.array([x]) for name, x in other.metrics.items() if name in known}

    def _refusal(self, cause: str, fix: str) -> InputError:
        figures = self._figures
        keys = [each.key for each in figures.shared] or figures.keys
        figure = figures.figures[figures.keys.index(keys[0])]
        subject = f"the mean over {quote(figure.name)} needs an exact solution for each draw"
        return InputError(f"{subject}, but {cause}; {fix}, {_POINT_VALUES}", place=figure.place)


def _refined(
    mean_by: Callable[[Rule], float], fits: Callable[[Rule], bool]
) -> tuple[Rule, float, float]:
    """The first rule that is exact, or the finest that fits, with its mean and relative error."""
    rule = Rule()
    while True:
        mean = mean_by(rule)
        error = abs(mean_by(rule._replace(is_shifted=True)) - mean) / (mean or 1.0)
        finer = Rule(rule.step / 4)
        if error <= NINE_DIGITS / 1000 or finer.step < _FINEST_STEP or not fits(finer):
            return rule, mean, error
        rule = finer
