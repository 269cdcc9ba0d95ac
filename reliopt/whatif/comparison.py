"""Sets each run of a sweep beside the baseline design, and tells its decisions apart."""

import math
from dataclasses import replace

from reliopt.api import evaluate
from reliopt.core.decisions import Decision, change, decision_of
from reliopt.core.errors import InputError, warn
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.core.stops import ObjectiveError
from reliopt.core.sweep import Outcome, SweepRun
from reliopt.whatif.cases import Values, storable
from reliopt.whatif.journal import Journal

_ROUNDING = 1e-13  # as a share of an objective, or of its distance from 1 if that is less


class Comparison:
    """A decision changes only for a design that is better, and not for one that is as good."""

    def __init__(self, problem: Problem, base: Result, keeps_own: bool, journal: Journal) -> None:
        """With `keeps_own`, each run keeps what its search found, even if that is no better."""
        self._keeps_own = keeps_own
        self._journal = journal
        self.runs: list[SweepRun] = []
        self._baseline = base if base.feasible and base.solver else None
        self._first = decision_of(problem.format, base.design) if self._baseline else {}
        self._decisions: list[Decision | None] = [self._first if self._baseline else None]

    def add(self, values: Values, problem: Problem, found: Result, before: int | None) -> None:
        """`before` is the place of the run that differs in the first key's value alone."""
        baseline = self._tried(problem, self._baseline, values) if self._baseline else None
        fate, number = _outcome(baseline) if baseline else None, None
        if len(problem.goals.objectives) == 1 and found.metrics:
            if not self._keeps_own:
                rivals = {0: baseline} if baseline else {}
                if before is not None and (earlier := self.runs[before]["decision"]):
                    design = self.runs[before]["design"]
                    rivals[earlier] = self._tried(problem, replace(found, design=design), values)
                if (number := _first_as_good(problem, found, rivals)) is not None:
                    found = _in_place_of(found, rivals[number])
            if fate and baseline and baseline.feasible and found.feasible:
                fate["regret"] = max(_loss(problem, baseline) - _loss(problem, found), 0.0)
        if number is None and found.feasible and problem.goals.objectives:
            decision = decision_of(problem.format, found.design)
            if decision not in self._decisions:
                self._decisions.append(decision)
            number = self._decisions.index(decision)
        words = change(self._first, self._decisions[number] or {}) if number else ""
        self._append(values, found, number, words, fate)

    def add_refused(self, values: Values, refusal: Result) -> None:
        """Add a run whose values make no problem, so that the baseline cannot be tried either."""
        self._append(values, refusal, None, "", _outcome(refusal) if self._baseline else None)

    def _append(
        self, values: Values, found: Result, decision: int | None, words: str, fate: Outcome | None
    ) -> None:
        self.runs.append(
            {
                "values": {key: storable(value) for key, value in values.items()},
                **_outcome(found),  # type: ignore[typeddict-item]  # it has no optional key
                "design": found.design,
                "decision": decision,
                "change": words,
                "baseline": fate,
            }
        )

    def _tried(self, problem: Problem, result: Result, values: Values) -> Result:
        """A design under other values, from the journal if it is there."""
        if problem.kind == Problem.kind:  # a user's function may read data that no digest has
            return _tried(problem, result, values)
        key = self._journal.key(problem, storable(values), result.design)
        if saved := self._journal.find(key):
            repeat_warnings(problem, saved[0])
            return saved[0]
        tried = _tried(problem, result, values)
        self._journal.save(key, tried, [])
        return tried


def repeat_warnings(problem: Problem, result: Result) -> None:
    """Give the warnings of a run, which may have been made in another process."""
    for message in result.warnings:
        if message not in problem.warnings:
            warn(message)


def without_design(problem: Problem, error: Exception) -> Result:
    """The result of a run that an error ended."""
    return Result(kind=problem.kind, status="unknown", message=str(error), design=[], metrics={})


def _tried(problem: Problem, result: Result, values: Values) -> Result:
    """A design under other values. A setting of it that a key now fixes gives way to that key."""
    try:
        return evaluate(problem, result)
    except ObjectiveError as error:
        return without_design(problem, error)
    except InputError as error:
        columns = {key.rpartition(".")[2].rstrip("* ") for key in values}
        fixed = columns & {*problem.format.optional_columns}
        rows = [{k: v for k, v in row.items() if k not in fixed} for row in result.design]
        if rows != result.design:
            return _tried(problem, replace(result, design=rows), values)
        return replace(without_design(problem, error), status="infeasible")


def _first_as_good(problem: Problem, found: Result, rivals: dict[int, Result]) -> int | None:
    """The first feasible rival that nothing beats by more than rounding or a standard error."""
    losses = {number: _loss(problem, each) for number, each in rivals.items() if each.feasible}
    least = min([*losses.values(), _loss(problem, found) if found.feasible else math.inf])
    slack = _ROUNDING * min(abs(least), abs(1 - abs(least)))
    slack += found.standard_errors.get(problem.goals.objectives[0], 0.0)
    return next((number for number, loss in losses.items() if loss <= least + slack), None)


def _in_place_of(found: Result, rival: Result) -> Result:
    if rival.design == found.design:
        return found
    said = f" Of its own design, the search says: {found.message}" * bool(found.message)
    return replace(
        rival,
        status="optimal" if found.status == "optimal" else "feasible",
        message=f"{rival.message} The search found no better design than this.{said}".strip(),
    )


def _loss(problem: Problem, result: Result) -> float:
    """The objective as a value to minimise, at its worse bound. A complement keeps more digits."""
    ((name, sign),) = problem.goals.signs.items()
    complement = problem.objective.complements.get(name)
    if complement in result.metrics:
        name, sign = complement, -sign
    return float(max(sign * end for end in result.bounds.get(name, [result.metrics[name]])))


def _outcome(result: Result) -> Outcome:
    return {
        "status": result.status,
        "message": result.message,
        "metrics": result.metrics,
        "bounds": {name: list(ends) for name, ends in result.bounds.items()},
        "standard_errors": result.standard_errors,
        "confidence_intervals": {k: list(ends) for k, ends in result.confidence_intervals.items()},
        "numerical_errors": result.numerical_errors,
    }
