"""Decides the status of every result, from a fresh evaluation of its design."""

import math

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed, rough, show
from reliopt.core.confidence import LEVEL
from reliopt.core.objective import Evaluation
from reliopt.core.problem import Problem
from reliopt.core.ranking import Constraint
from reliopt.core.types import Status

_LARGEST_ERROR_IN_A_PROOF = 1e-6  # a numerical error, as a share of its metric
_UNSEEN_HITS = -math.log((1 - LEVEL) / 2)  # the most that are expected where none was seen
_HOPELESS = "no number of runs can, so give the limit some room"


class Verdict:
    """Whether a design is valid and meets the limits, and the words for that."""

    def __init__(self, problem: Problem, design: Floats, evaluation: Evaluation) -> None:
        self.problem, self.evaluation = problem, evaluation
        self.flaw = problem.flaw(design)
        constraints = problem.ranking.constraints
        self._missed = [
            constraint for constraint in constraints if constraint.excess(evaluation) > 0
        ]
        self._unresolved = [
            constraint
            for constraint in constraints
            if constraint not in self._missed and self._is_open(constraint)
        ]
        """The limits that a value meets, but may not once its error is allowed for."""

    @property
    def met(self) -> bool:
        """Whether the design is valid and meets every limit."""
        return not (self.flaw or self._missed or self._unresolved)

    @property
    def broken(self) -> bool:
        """Whether it is sure that the design is invalid or misses a limit."""
        stated = self.evaluation.with_honest_errors()
        return bool(self.flaw) or any(
            constraint.broken_by(stated) and not self._within_numerical_error(constraint)
            for constraint in self._missed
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
        if seemed_feasible and self.evaluation.standard_errors:
            advice = "" if _HOPELESS in misses else " Search with more replications."
            return "unknown", f"On fresh random numbers, {misses}.{advice}"
        return "unknown", f"No design found meets the limits. In the nearest, {misses}."

    def _is_precise(self) -> bool:
        """Whether the numerical errors of the objectives and limits leave a proof standing."""
        ranking = self.problem.ranking
        judged = [metric for metric, _ in ranking.aims] + [
            constraint.metric for constraint in ranking.constraints
        ]
        return not any(map(self._is_rough, judged))

    def _is_rough(self, metric: str) -> bool:
        """Whether a metric has a numerical error that is large enough to matter."""
        error = self.evaluation.numerical_errors.get(metric, 0.0)
        return error > _LARGEST_ERROR_IN_A_PROOF * abs(self.evaluation.metrics[metric])

    def _is_open(self, constraint: Constraint) -> bool:
        """Whether a confidence interval, or a numerical error that matters, crosses a limit."""
        if constraint.excess_of_interval(self.evaluation) > 0:
            return True
        return self._is_rough(constraint.metric) and self._within_numerical_error(constraint)

    def _within_numerical_error(self, constraint: Constraint) -> bool:
        error = self.evaluation.numerical_errors.get(constraint.metric, 0.0)
        return abs(constraint.excess(self.evaluation)) * constraint.scale < error

    def _why_unresolved(self, constraint: Constraint) -> str:
        """Why a limit cannot be shown to hold, with the runs that it takes if that is known."""
        name, sample = constraint.limit, self.evaluation.samples.get(constraint.metric)
        if constraint.metric not in self.evaluation.standard_errors:
            return f"{name} is within its numerical error of its limit"
        runs = f"{sample.runs:,} runs" if sample else "the runs"
        lower, upper = map(rough, self.evaluation.confidence_interval(constraint.metric))
        words = (
            f"{runs} cannot show that {name} is {self.problem.goals.limits[name]}, "
            f"as the 95% interval of {constraint.metric} is {lower} to {upper}"
        )
        if sample is None:
            return words
        best = sample.least if constraint.sign > 0 else -sample.most
        room, width = constraint.bound - best, sample.most - sample.least
        if room <= 1e-12 * max(width, abs(best)):
            return f"{words}; {_HOPELESS}"
        needed = math.ceil(_UNSEEN_HITS * width / room)
        return f"{words}; that takes at least {needed:,}" if needed > sample.runs else words

    def _misses(self) -> str:
        limits = self.problem.goals.limits
        parts = [self.flaw] if self.flaw else []
        parts += [
            f"{metric} is {self._in_words(metric)} but must be {limits[metric]}"
            for metric in dict.fromkeys(constraint.limit for constraint in self._missed)
        ]
        parts += map(self._why_unresolved, self._unresolved)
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
        for constraint in self.problem.ranking.constraints:
            if constraint in self._missed or constraint in self._unresolved:
                continue
            if self._within_numerical_error(constraint):
                doubt = "is within its numerical error of its limit"
                notes[constraint.limit] = f"The {constraint.limit} {doubt}, so it may not meet it."
            elif tolerance := self.problem.ranking.tolerances.get(constraint.limit):
                within = f"to within {rough(tolerance)}"
                notes[constraint.limit] = (
                    f"The {constraint.limit} counts as equal to its limit {within}."
                )
        cautions = list(notes.values())
        if unvaried := [m for m in evaluation.samples if evaluation.standard_errors.get(m) == 0]:
            share = min(1.0, _UNSEEN_HITS / evaluation.samples[unvaried[0]].runs)
            cautions.append(
                f"Every run gave the same value of {listed(unvaried)}, so a rare event may have "
                f"been missed: one in up to {rough(100 * share)}% of runs."
            )
            events = [m for m in unvaried if evaluation.samples[m][1:] == (0, 1)]
            if events and self.problem.objective.opaque:
                cautions.append(
                    f"The interval of {listed(events)} assumes that such a run differs by 1; "
                    "multiply it by the size of the event."
                )
        return " ".join(cautions)
