"""Evaluates the parts in turn, cheap ones first, and passes the cutoff down to each."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

from reliopt._support.arrays import Floats
from reliopt.combined.inputs import check_term, complements_of
from reliopt.combined.part import Part
from reliopt.combined.totals import Product, Sum, Total, part_of
from reliopt.core.confidence import NORMAL_QUANTILE
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.goals import Goals, Limit
from reliopt.core.objective import (
    EVERYTHING,
    NO_CUTOFF,
    Cutoff,
    Effort,
    Enough,
    Evaluation,
    Objective,
)
from reliopt.core.stops import ObjectiveError
from reliopt.core.types import Interval

_CLOSED_FORM, _USERS, _SEARCHED, _SIMULATED = range(4)
_KINDS_WITH_FREE_METRICS = ("network",)
_KINDS_WITH_RESOURCES = ("network", "redundancy")


def _at_once(evaluation: Evaluation) -> bool:
    return True


_GLANCE = Cutoff({}, prunes=_at_once)
"""Ends an evaluation at its first bounds."""


class CombinedObjective(Objective):
    def __init__(self, parts: Sequence[Part], totals: Sequence[Total]) -> None:
        self.parts = list(parts)
        self.stated = list(totals)
        of_parts = {
            name: f"{part.name}.{rest}"
            for part in parts
            for name, rest in part.named(part.problem.objective.complements).items()
        }
        of_totals = complements_of(totals, of_parts)
        self.totals = {each.name: each for each in (*totals, *of_totals.values())}
        self.complements = of_parts | {name: each.name for name, each in of_totals.items()}
        self.replications = max(part.replications for part in parts)
        self.opaque = any(part.problem.objective.opaque for part in parts)

    @property
    def is_slow(self) -> bool:
        return any(part.problem.objective.is_slow for part in self.parts)

    def aim_at(self, goals: Goals) -> None:
        """Give each part its limits, and as objectives its metrics that the whole uses."""
        keys = self._keys_of_metrics(goals)
        goals.check_probabilities(*(n for n, t in self.totals.items() if not isinstance(t, Sum)))
        pulls = self.pulls(goals)
        signs = {self._usual_name(term): 1 for each in self.stated for term in each.signs}
        signs |= dict.fromkeys(signs.keys() & self.complements.keys(), -1)
        signs |= {metric: max(each) for metric, each in pulls.items()}
        windows = {metric: limit.window for metric, limit in goals.limits.items()}
        with_confidence = {metric: each for metric, each in goals.limits.items() if each.confidence}
        parts = []
        for part in self.parts:
            limits = _with_confidences(part.given.limits, part.own(with_confidence))
            try:
                parts.append(part.aimed(part.own(signs), limits, part.own(windows)))
            except InputError as error:
                raise _placed(error, part, keys) from None
        self.parts = parts
        self._unknown = {part.name: self._nothing_known(part) for part in parts}

    def _keys_of_metrics(self, goals: Goals) -> dict[str, str]:
        """The key that names each metric. One of no total and of no part is refused."""
        keys = {metric: f"limits.{metric}" for metric in goals.limits}
        keys |= dict.fromkeys(goals.minimize, "minimize")
        keys |= dict.fromkeys(goals.maximize, "maximize")
        names = [part.name for part in self.parts]
        for metric, key in keys.items():
            if "." in metric:
                check_term(metric, names, key)
            elif metric not in self.totals:
                fix = suggest(metric, self.totals) if self.totals else "define it there"
                cause = f"there is no metric {quote(metric)} in sums or products; {fix}"
                raise InputError(f"{cause} (a part's own is written {names[0]}.{metric})", key=key)
        for each in self.stated:
            table = "products" if isinstance(each, Product) else "sums"
            keys |= dict.fromkeys(each.signs, f"{table}.{each.name}")
        return keys

    def _usual_name(self, metric: str) -> str:
        """A metric or, if it is a complement, the probability that it is the complement of."""
        return next((name for name, rest in self.complements.items() if rest == metric), metric)

    def total(self, metric: str) -> Total:
        """The total of this name. A part's metric is a sum of one term."""
        return self.totals.get(metric) or Sum(metric, {metric: 1})

    def pulls(self, goals: Goals) -> dict[str, set[int]]:
        """The signs that make a loss of each metric of a part that the whole's goals rest on.

        A limit on a part's own metric is left out, as the part sees to it alone.
        """
        aims = list(goals.signs.items())
        for metric, limit in goals.limits.items():
            if metric in self.totals:
                ends = {-1: limit.min, 1: limit.max}
                aims += [(metric, sign) for sign, end in ends.items() if end is not None]
        pulls: dict[str, set[int]] = {}
        for metric, sign in aims:
            for term, own in self.total(metric).signs.items():
                name = self._usual_name(term)
                pulls.setdefault(name, set()).add(sign * own * (1 if name == term else -1))
        return pulls

    def _nothing_known(self, part: Part) -> Evaluation:
        """The evaluation of a part that has not had its turn."""
        complements = part.problem.objective.complements
        bounds = dict.fromkeys(part.problem.goals.metrics, EVERYTHING)
        for pair in complements.items():
            if not bounds.keys().isdisjoint(pair):
                bounds |= dict.fromkeys(pair, (0.0, 1.0))
        return Evaluation(dict.fromkeys(bounds, 0.0), bounds)

    @property
    def in_turn(self) -> list[Part]:
        """The parts, cheap ones first. Those of like cost keep their order."""
        return sorted(self.parts, key=_expense)

    def joined(self, found: Mapping[str, Evaluation]) -> Evaluation:
        """The evaluation of the whole, from those of some parts by name."""
        whole = Evaluation(dict.fromkeys(self.totals, 0.0))
        errors: dict[str, float] = {}
        for part in self.parts:
            own = found.get(part.name) or self._unknown[part.name]
            whole.metrics |= part.named(own.metrics)
            if own.exact and not own.numerical_errors:
                continue
            whole.bounds |= part.named(own.bounds)
            whole.numerical_errors |= part.named(own.numerical_errors)
            whole.samples |= part.named(own.samples)
            whole.standard_errors |= part.named(own.with_honest_errors().standard_errors)
            errors |= part.named(own.standard_errors)
            whole.settled |= own.settled
        for each in self.totals.values():
            each.add_to(whole)
        whole.standard_errors |= errors  # the honest ones were for the totals, which have no sample
        return whole

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        found: list[dict[str, Evaluation]] = [{} for _ in designs]
        rows = list(range(len(designs)))
        may_stop = [bool(each.windows or each.rivals or each.prunes) for each in cutoffs]
        stopped: dict[int, Evaluation] = {}
        parts = self.in_turn
        for part in parts[1:]:
            if part.problem.kind in _KINDS_WITH_FREE_METRICS and all(may_stop):
                glances = self._of_part(part, designs, [_GLANCE] * len(designs), effort)
                for own, glance in zip(found, glances, strict=True):
                    own[part.name] = replace(glance, rejected=False)
        for part in parts:
            passed = {}
            for row in rows:
                cutoff = cutoffs[row]
                if not (may_stop[row] or cutoff.enough):
                    passed[row] = NO_CUTOFF
                elif cutoff.rejects(known := self.joined(found[row])):
                    stopped[row] = known
                else:
                    passed[row] = self._passed_down(part, cutoff, known, found[row])
            rows = list(passed)
            evaluations = self._of_part(part, designs[rows], list(passed.values()), effort)
            for row, evaluation in zip(passed, evaluations, strict=True):
                found[row][part.name] = evaluation
                if not evaluation.rejected:
                    continue
                known = self.joined(found[row])
                if cutoffs[row].prunes or cutoffs[row].rejects(known):
                    stopped[row] = known
                else:  # it lost only by the rounding of its window
                    (found[row][part.name],) = self._of_part(
                        part, designs[[row]], [NO_CUTOFF], effort
                    )
            rows = [row for row in rows if row not in stopped]
        return [
            replace(stopped[row], rejected=True, settled=False)
            if row in stopped
            else self._finished(own)
            for row, own in enumerate(found)
        ]

    def _finished(self, found: Mapping[str, Evaluation]) -> Evaluation:
        """A total that is both bounded and sampled gets its confidence interval as its bounds."""
        whole = self.joined(found)
        for name in self.totals.keys() & whole.bounds.keys() & whole.standard_errors.keys():
            (lower, upper), (least, most) = whole.bounds[name], self.totals[name].range
            reach = NORMAL_QUANTILE * whole.standard_errors[name]
            whole.bounds[name] = max(lower - reach, least), min(upper + reach, most)
        return whole

    def effort_of(self, part: Part, effort: Effort) -> Effort:
        """A part's share of the effort of the whole."""
        return part.effort(effort, self.replications)

    def _of_part(
        self, part: Part, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        if not len(designs):
            return []
        genes = designs[:, part.genes].copy()
        try:
            return part.problem.objective.evaluate(genes, cutoffs, self.effort_of(part, effort))
        except ObjectiveError as error:
            part.blame(error)
            raise

    def _passed_down(
        self, part: Part, cutoff: Cutoff, known: Evaluation, found: Mapping[str, Evaluation]
    ) -> Cutoff:
        """The cutoff of a part, given what is `known` of the whole from the parts `found`."""
        exact = {name: value for name, value in known.metrics.items() if name not in known.bounds}
        windows = self.windows_of(part, cutoff.given(exact).windows, known, surely=False)
        enough = None
        if cutoff.enough and not self.replications:
            objectives, limits = cutoff.enough
            terms = {term: 0 for metric in objectives for term in self.total(metric).signs}
            enough = Enough([*part.own(terms)], self.windows_of(part, limits, known, surely=True))
        prunes = None
        if cutoff.rivals or cutoff.prunes:
            prunes = functools.partial(self._loses, cutoff, found, part.name)
        return Cutoff(windows, enough=enough, prunes=prunes)

    def _loses(
        self, cutoff: Cutoff, found: Mapping[str, Evaluation], name: str, own: Evaluation
    ) -> bool:
        return cutoff.rejects(self.joined({**found, name: own}))

    def windows_of(
        self, part: Part, windows: Mapping[str, Interval], known: Evaluation, surely: bool
    ) -> dict[str, Interval]:
        """Windows on a part's metrics, in which those of the whole may hold, or `surely` do."""
        own = part.own(windows)
        for name, window in windows.items():
            for term in self.totals[name].signs if name in self.totals else ():
                if part_of(term) == part.name:
                    metric = term.partition(".")[2]
                    floor, ceiling = self.totals[name].window_of(term, window, known, surely)
                    least, most = own.get(metric, EVERYTHING)
                    own[metric] = max(floor, least), min(ceiling, most)
        return {metric: window for metric, window in own.items() if window != EVERYTHING}


def _with_confidences(own: Mapping[str, Limit], given: Mapping[str, Limit]) -> dict[str, Limit]:
    """A part's own limits, each with the greater of its confidence and one that the whole gives."""
    limits = dict(own)
    for metric, limit in given.items():
        kept = limits.get(metric, limit)
        confidence = max(kept.confidence or 0.0, limit.confidence or 0.0)
        limits[metric] = kept.model_copy(update={"confidence": confidence})
    return limits


def _placed(error: InputError, part: Part, keys: Mapping[str, str]) -> InputError:
    """An error in a part's goals, at the key of the whole that names the metric."""
    cause, key = f"in the part {part.name}, {error.cause}", f"parts.{part.name}"
    if error.key.startswith("limits."):
        key = error.key.replace("limits.", f"limits.{part.name}.", 1)
    for metric, own in part.own(keys).items():
        if f"no metric {quote(metric)}" in cause:
            key = own
            if part.problem.kind in _KINDS_WITH_RESOURCES and "did you mean" not in cause:
                cause += "; or, if it is a column of the part's table, list it in its resources"
    return InputError(cause, key=key)


def _expense(part: Part) -> int:
    """How dear a part is to evaluate, judged without a clock, so that runs can be repeated."""
    objective = part.problem.objective
    if isinstance(objective, CombinedObjective):
        return max(map(_expense, objective.parts))
    if objective.replications:
        return _SIMULATED
    if part.problem.kind in ("network", "petri"):
        return _SEARCHED
    return _USERS if objective.opaque else _CLOSED_FORM
