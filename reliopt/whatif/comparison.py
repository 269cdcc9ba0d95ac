"""Sets each run of a sweep beside the baseline design, and tells its decisions apart."""

from dataclasses import replace
from typing import cast

from reliopt.api import evaluate
from reliopt.core.decisions import Decision, change, decision_of
from reliopt.core.errors import InputError
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.core.stops import ObjectiveError
from reliopt.core.sweep import Outcome, SweepRun
from reliopt.core.wording import telling_metric
from reliopt.whatif.cases import Values, storable

_TIE = 1e-9  # as a share of the objective


class Comparison:
    """A decision changes only for a design that is better, and not for one that is as good."""

    def __init__(self, problem: Problem, base: Result) -> None:
        self.runs: list[SweepRun] = []
        self._baseline = base if base.feasible and base.solver else None
        self._first = decision_of(problem.format, base.design) if self._baseline else {}
        self._decisions: list[Decision | None] = [self._first if self._baseline else None]

    def add(self, values: Values, problem: Problem, found: Result, before: int | None) -> None:
        """`before` is the place of the run that differs in the first key's value alone."""
        baseline = self._baseline and _tried(problem, self._baseline)
        rivals = [baseline] if baseline else []
        if before is not None and self.runs[before]["decision"]:
            rivals.append(_tried(problem, replace(found, design=self.runs[before]["design"])))
        best = next((each for each in rivals if _is_as_good(problem, each, found, rivals)), found)
        if best is not found:
            is_proven = found.status == "optimal"
            best = replace(best, status="optimal" if is_proven else "feasible")
        number, words = None, ""
        if best.feasible and problem.goals.objectives:
            decision = decision_of(problem.format, best.design)
            self._decisions += [decision] * (decision not in self._decisions)
            number, words = self._decisions.index(decision), change(self._first, decision)
        fate = baseline and _outcome(baseline)
        if fate and baseline and baseline.feasible and len(problem.goals.objectives) == 1:
            fate["regret"] = max(_loss(problem, baseline) - _loss(problem, best), 0.0)
        own = {"design": best.design, "decision": number, "change": words, "baseline": fate}
        self.runs.append(cast(SweepRun, {"values": storable(values), **_outcome(best), **own}))


def without_design(problem: Problem, error: Exception) -> Result:
    """The result of a run that an error ended."""
    return Result(kind=problem.kind, status="unknown", message=str(error), design=[], metrics={})


def _tried(problem: Problem, result: Result) -> Result:
    try:
        return evaluate(problem, result)
    except ObjectiveError as error:
        return without_design(problem, error)
    except InputError as error:  # the problem no longer has what the design is made of
        return replace(without_design(problem, error), status="infeasible")


def _loss(problem: Problem, result: Result) -> float:
    ((name, sign),) = problem.goals.signs.items()
    telling = telling_metric(result, name)
    sign *= 1 if telling == name else -1
    return float(max(sign * end for end in result.bounds.get(telling, [result.metrics[telling]])))


def _is_as_good(problem: Problem, rival: Result, found: Result, rivals: list[Result]) -> bool:
    if len(problem.goals.objectives) != 1 or not rival.feasible:
        return False
    least = min(_loss(problem, each) for each in [found, *rivals] if each.feasible)
    return _loss(problem, rival) <= least + _TIE * abs(least)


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
