"""The gate before any result: what may be claimed of a design that was just evaluated in full."""

import math

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed, rough, show
from reliopt.core.confidence import LEVEL
from reliopt.core.objective import Evaluation
from reliopt.core.problem import Problem
from reliopt.core.ranking import CAUTION, Side
from reliopt.core.result import Status

_LARGEST_ERROR_IN_A_PROOF = 1e-6  # a numerical error, as a share of its metric
_UNSEEN_HITS = -math.log((1 - LEVEL) / 2)  # the most that are expected where none was seen


class Verdict:
    """Whether a design is valid and meets the limits, and the words for that."""

    def __init__(self, problem: Problem, design: Floats, evaluation: Evaluation) -> None:
        self.problem, self.evaluation = problem, evaluation
        self.flaw = problem.flaw(design)
        sides = problem.ranking.sides
        self._missed = [side for side in sides if side.excess(evaluation) > 0]
        self._unresolved = [
            side for side in sides if side not in self._missed and self._runs_needed(side)
        ]

    @property
    def met(self) -> bool:
        """Whether the design is valid and meets every limit."""
        return not (self.flaw or self._missed or self._unresolved)

    @property
    def broken(self) -> bool:
        """Whether it is sure that the design is invalid or misses a limit."""
        stated = self.evaluation.with_honest_errors()
        return bool(self.flaw) or any(
            side.broken_by(stated) and not self._within_numerical_error(side)
            for side in self._missed
        )

    def of_one_design(self) -> tuple[Status, str]:
        """The status and message of `evaluate`."""
        if self.met:
            return "feasible", self._cautions()
        message = f"In this design, {self._misses()}. {self._cautions()}".strip()
        return "infeasible" if self.broken else "unknown", message

    def of_search(self, proven: bool, seemed_feasible: bool) -> tuple[Status, str]:
        """The status and message of `solve`.

        `proven` says that the solver has proven that no design ranks better, and
        `seemed_feasible` that the search took this one to meet the limits.
        """
        if self.met:
            proven = proven and self._is_precise()
            return "optimal" if proven else "feasible", self._cautions()
        misses = self._misses()
        if proven and self.broken and not seemed_feasible:
            return "infeasible", f"No design meets the limits. In the nearest, {misses}."
        if seemed_feasible and self.problem.objective.replications:
            return "unknown", f"On fresh random numbers, {misses}. Search with more replications."
        return "unknown", f"No design found meets the limits. In the nearest, {misses}."

    def _is_precise(self) -> bool:
        """Whether the numerical errors of the objectives and limits leave a proof standing."""
        ranking, evaluation = self.problem.ranking, self.evaluation
        judged = [metric for metric, _ in ranking.aims] + [side.metric for side in ranking.sides]
        return all(
            evaluation.numerical_errors.get(metric, 0.0)
            <= _LARGEST_ERROR_IN_A_PROOF * abs(evaluation.metrics[metric])
            for metric in judged
        )

    def _within_numerical_error(self, side: Side) -> bool:
        error = self.evaluation.numerical_errors.get(side.metric, 0.0)
        return abs(side.excess(self.evaluation)) * side.scale < error

    def _runs_needed(self, side: Side) -> int:
        """The runs that it would take to show that a limit holds, if there were too few; else 0.

        A limit that leaves no room for any hit asks only that none is seen.
        """
        sample = self.evaluation.samples.get(side.metric)
        if sample is None or side.metric in self.evaluation.bounds:
            return 0
        best = sample.least if side.sign > 0 else -sample.most
        room, width = side.bound - best, sample.most - sample.least
        if room <= 1e-12 * max(width, abs(best)):
            return 0
        needed = math.ceil(_UNSEEN_HITS * width / room)
        return needed if needed > sample.runs else 0

    def _misses(self) -> str:
        limits = self.problem.goals.limits
        parts = [self.flaw] if self.flaw else []
        parts += [
            f"{metric} is {self._in_words(metric)} but must be {limits[metric]}"
            for metric in dict.fromkeys(side.limit for side in self._missed)
        ]
        parts += [
            f"{self.evaluation.samples[side.metric].runs:,} runs cannot show that {side.limit} is "
            f"{limits[side.limit]}; that takes at least {self._runs_needed(side):,}"
            for side in self._unresolved
        ]
        return "; ".join(parts)

    def _in_words(self, metric: str) -> str:
        evaluation = self.evaluation.with_honest_errors()
        rest = self.problem.objective.complements.get(metric)
        if rest and evaluation.metrics[metric] == 1:
            return f"short of 1 by {evaluation.in_words(rest)}"
        words = evaluation.in_words(metric)
        reads_as_its_limit = words in map(show, self.problem.goals.limits[metric].window)
        return repr(float(evaluation.metrics[metric])) if reads_as_its_limit else words

    def _cautions(self) -> str:
        """What could still be wrong with a design that seems to meet its limits."""
        evaluation, notes = self.evaluation, {}
        for side in self.problem.ranking.sides:
            if side in self._missed or side in self._unresolved:
                continue
            if self._within_sampling_error(side):
                doubt = f"is within {CAUTION:g} standard errors of its limit"
                notes[side.limit] = f"The {side.limit} {doubt}, so it may not meet it."
            elif self._within_numerical_error(side):
                doubt = "is within its numerical error of its limit"
                notes[side.limit] = f"The {side.limit} {doubt}, so it may not meet it."
            elif tolerance := self.problem.ranking.tolerances.get(side.limit):
                within = f"to within {rough(tolerance)}"
                notes[side.limit] = f"The {side.limit} counts as equal to its limit {within}."
        cautions = list(notes.values())
        if unvaried := [m for m in evaluation.samples if evaluation.standard_errors.get(m) == 0]:
            share = min(1.0, _UNSEEN_HITS / evaluation.samples[unvaried[0]].runs)
            cautions.append(
                f"Every run gave the same {listed(unvaried)}, so a rare event may have been "
                f"missed: one in up to {rough(100 * share)}% of runs."
            )
            events = [m for m in unvaried if evaluation.samples[m][1:] == (0, 1)]
            if events and self.problem.objective.opaque:
                cautions.append(
                    f"The interval of {listed(events)} assumes that such a run differs by 1; "
                    "multiply it by the size of the event."
                )
        return " ".join(cautions)

    def _within_sampling_error(self, side: Side) -> bool:
        evaluation = self.evaluation
        if side.metric not in evaluation.standard_errors or side.metric in evaluation.bounds:
            return False
        lower, upper = evaluation.confidence_interval(side.metric)
        worst = upper if side.sign > 0 else -lower
        return worst > side.bound or side.excess(evaluation, CAUTION) > 0
