"""Scores the runs of a sweep that compares solvers, and makes the table `solvers`."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.core.standings import HYPERVOLUME, REFERENCE
from reliopt.core.sweep import SweepRun, as_cell, contests
from reliopt.core.types import Record
from reliopt.whatif.courses import Course
from reliopt.whatif.ranks import verdicts

Aims = tuple[tuple[str, int], ...]
"""Each metric that a search ranks by, with the sign that makes it a loss."""

_MARGIN = 0.1  # of the fronts' range, by which the reference point lies beyond them


class _Search(NamedTuple):
    aims: Aims
    result: Result
    losses: Floats
    """A row for each design of the answer; none if no design is feasible."""
    course: Course


class _Measure(NamedTuple):
    """What runs are compared by: their one objective, or the hypervolume of their fronts."""

    metric: str
    sign: int
    reference: Floats | None = None

    def of(self, losses: Floats) -> float:
        if self.reference is None:
            return self.sign * float(losses.min())
        import moocore

        return float(moocore.hypervolume(losses, ref=self.reference))


class Scores:
    """Gathers the searches of a sweep. A hypervolume is known only once they are all in."""

    def __init__(self) -> None:
        self._searches: list[_Search] = []

    def add(self, problem: Problem, result: Result, course: Course) -> None:
        aims = tuple(problem.ranking.aims)
        self._searches.append(_Search(aims, result, _losses(result, aims), course))

    def completed(
        self, runs: Sequence[SweepRun], usual_solver: str
    ) -> tuple[list[SweepRun], list[Record]]:
        """The runs with their fronts and histories, and the rows of the table `solvers`."""
        measures = {aims: self._measure(aims) for aims in {each.aims for each in self._searches}}
        runs = [
            _completed(run, search, measures[search.aims])
            for run, search in zip(runs, self._searches, strict=False)
        ]
        rows: list[Record] = []
        for contest in contests(runs, usual_solver):
            first = next(iter(contest.places.values()))[0]
            aims = self._searches[first].aims
            entrants = {name: [runs[at] for at in own] for name, own in contest.places.items()}
            rows += _rows(entrants, measures[aims], aims)
        return runs, rows

    def _measure(self, aims: Aims) -> _Measure:
        if len(aims) == 1:
            return _Measure(*aims[0])
        losses = np.vstack([each.losses for each in self._searches if each.aims == aims])
        reference = np.array([_beyond(column) for column in losses.T]) if losses.size else None
        return _Measure(HYPERVOLUME, -1, reference)


def _losses(result: Result, aims: Aims) -> Floats:
    """The losses of a result's front, or else of its design. A bounded one is at its worse end."""
    entries: Sequence[Mapping[str, Any]] = result.front or [vars(result)]
    rows = [
        [
            max(sign * end for end in entry.get("bounds", {}).get(name, [entry["metrics"][name]]))
            for name, sign in aims
        ]
        for entry in entries
        if result.feasible
    ]
    return np.array(rows, float).reshape(len(rows), len(aims))


def _beyond(losses: Floats) -> float:
    """A round number a little worse than all the losses, so that the ends of a front count."""
    margin = _MARGIN * float(np.ptp(losses) or abs(losses[0]) or 1.0)
    return round(float(losses.max()) + margin, 1 - math.floor(math.log10(margin)))


def _completed(run: SweepRun, search: _Search, measure: _Measure) -> SweepRun:
    """The last step of a run's history is its answer, and without an answer it has no steps."""
    if not search.aims:
        return run
    result, steps = search.result, []
    evaluations = result.solver.get("evaluations", 0)
    if search.losses.size:
        course = [step for step in search.course if step[0] < evaluations]
        course.append((evaluations, search.losses))
        steps = [[count, measure.of(losses)] for count, losses in course]
    completed = run.copy()
    completed["evaluations"] = evaluations
    completed["rejected_early"] = result.solver.get("rejected_early", 0)
    completed["history"] = {"metric": measure.metric, "steps": steps}
    completed["front"] = result.front
    if measure.metric == HYPERVOLUME:
        completed["hypervolume"] = steps[-1][1] if steps else 0.0
    return completed


def _rows(entrants: Mapping[str, list[SweepRun]], measure: _Measure, aims: Aims) -> list[Record]:
    """A row for each solver of one contest."""

    def loss(run: SweepRun) -> float:
        steps = run["history"]["steps"]
        return measure.sign * steps[-1][1] if steps else math.inf

    def score(loss: float) -> float | None:
        return measure.sign * loss if math.isfinite(loss) else None

    reference: Record = {}
    if measure.reference is not None:
        for (name, sign), end in zip(aims, measure.reference.tolist(), strict=True):
            reference[f"{REFERENCE}{name}"] = sign * end
    samples = [list(map(loss, runs)) for runs in entrants.values()]
    rows = []
    for (name, runs), losses, (p_value, verdict) in zip(
        entrants.items(), samples, verdicts(samples), strict=True
    ):
        own: Record = {
            "runs": len(runs),
            "feasible": sum(map(math.isfinite, losses)),
            "metric": measure.metric,
            "better": "lower" if measure.sign > 0 else "higher",
            "median": score(statistics.median(losses)),
            "best": score(min(losses)),
            "worst": score(max(losses)),
            "p_value": p_value,
            "verdict": verdict,
        }
        keys: Record = {"solver": name}
        for key, value in runs[0]["values"].items():
            if key not in ("solver.name", "solver.seed"):
                keys[f"{key} (key)" if key in own or key in keys else key] = as_cell(value)
        rows.append(keys | own | reference)
    return rows
