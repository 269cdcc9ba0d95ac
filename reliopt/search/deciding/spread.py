"""Adds to a result how its design fares under draws of the uncertain figures."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed, show, significant
from reliopt.core.objective import Effort, Stage
from reliopt.core.result import Result
from reliopt.core.sampling import in_time
from reliopt.core.stops import OutOfTime
from reliopt.core.types import Record
from reliopt.core.wording import chance_in_words
from reliopt.search.deciding.worth import neighbours, worths
from reliopt.search.driver import Solved
from reliopt.search.uncertainty.draws import joined
from reliopt.search.uncertainty.effects import Drivers
from reliopt.search.uncertainty.mean import MeanObjective, chance_metric
from reliopt.search.uncertainty.tables import holds, range_rows, rows_of, varies

Drawn = dict[str, Floats]
"""Each metric of a design under each draw."""
Under = Callable[[Floats, range, Effort], Drawn]
"""Evaluates a design under some of the draws."""

_SLOW_DRAWS, _SIMULATED_DRAWS = 256, 64
_SLOW_DRAWS_PER_FIGURE = 64  # quasi-random draws cover a few figures evenly
_MOST_UNASKED_DRAWS, _LEAST_UNASKED_DRAWS = 1_024, 64
_UNASKED_VALUES = 65_536  # draws times figures
_FEWEST_DRAWS = 16
_QUICK_BATCH, _SLOW_BATCH = 1_024, 4
_CANDIDATES, _SLOW_CANDIDATES = 16, 4
_CANDIDATE_DRAWS, _SLOW_CANDIDATE_DRAWS = 2_048, 64
_AS_GOOD = 1e-4  # the share of an objective within which two designs tie
_UNCHANGED = "Allowing for the uncertainty did not change the decision."
_SEEMS_FEASIBLE = "With every figure at its mean, this design would seem to meet the limits."
_NO_TIME = "There was no time to find how the uncertain figures spread the metrics."


class Spread:
    """The ranges and drivers of a result, within the allowance of time."""

    def __init__(self, means: MeanObjective, result: Result, design: Floats, seed: int) -> None:
        self.means = means
        self.problem = means.problem
        self.result = result
        self.design = design
        self.effort = means.effort(Stage.REPORT, seed)
        self.has_fits = any(each.is_fitted for each in self.problem.figures)

    def added(self, at_means: Solved | None) -> Result:
        """The result with its tables, and a comparison with the design for the mean figures."""
        with allowance.aiming_at(allowance.seconds_left() / 2):
            drawn = self._drawn(self.design, self._draws_wanted())
        if _count(drawn) < _FEWEST_DRAWS:
            return replace(self.result, message=f"{self.result.message} {_NO_TIME}".strip())
        with allowance.aiming_at(allowance.seconds_left() / 4):
            tables = {"ranges": self._ranges(drawn | self._unasked(drawn))}
        notes = []
        rival = at_means.designs[0] if at_means and at_means.result.feasible else None
        if at_means and rival is not None and np.array_equal(rival, self.design):
            notes.append(_UNCHANGED if self.result.feasible else _SEEMS_FEASIBLE)
        elif at_means and rival is not None:
            with allowance.aiming_at(allowance.seconds_left() / 2):
                notes.append(self._comparison(at_means, drawn))
            tables["design_at_means"] = at_means.result.design
        notes.append(self._basis(_count(drawn)))
        tables["drivers"] = self._drivers(drawn, rival, notes)
        order = [name for name in ("ranges", "drivers", "design_at_means") if name in tables]
        return replace(
            self.result,
            message=" ".join(filter(None, [self.result.message, *notes])),
            tables=self.result.tables | {name: tables[name] for name in order},
        )

    def _draws_wanted(self) -> int:
        if self.means.is_quick:
            return self.effort.replications
        if self.problem.objective.replications:
            return min(self.effort.replications, _SIMULATED_DRAWS)
        enough = _SLOW_DRAWS_PER_FIGURE * 2 ** (len(self.problem.figures) - 1)
        return min(self.effort.replications, enough, _SLOW_DRAWS)

    def _unasked(self, drawn: Drawn) -> Drawn:
        """The result's metrics that no search works out, such as a plant's mttf, in fewer draws."""
        chances = map(chance_metric, self.means.sure_limits)
        lacking = self.result.metrics.keys() - {*drawn, *chances}
        if not lacking or self.problem.objective.replications:
            return {}
        affordable = _UNASKED_VALUES // len(self.problem.figures) if self.means.is_quick else 0
        most = int(np.clip(affordable, _LEAST_UNASKED_DRAWS, _MOST_UNASKED_DRAWS))
        found = self._drawn(self.design, min(most, _count(drawn)), self.means.as_reported)
        if _count(found) < _FEWEST_DRAWS:
            return {}
        return {name: values for name, values in found.items() if name in lacking}

    def _drawn(self, design: Floats, count: int, under: Under | None = None) -> Drawn:
        """A design's metrics under the first draws, or as many of those as there is time for."""
        size = _QUICK_BATCH if self.means.is_quick else _SLOW_BATCH
        under = under or self.means.under
        batches: Iterator[Drawn] = (
            under(design, range(start, min(start + size, count)), self.effort)
            for start in range(0, count, size)
        )
        found: list[Drawn] = []
        with suppress(OutOfTime):
            for batch in in_time(batches, _count, _FEWEST_DRAWS):
                found.append(batch)
                if allowance.is_spent():
                    break
        return joined(found)

    def _ranges(self, drawn: Drawn) -> list[Record]:
        metrics = self.result.metrics
        own = {name: values for name, values in drawn.items() if name in metrics}
        rows = range_rows(own, self.problem.goals.limits, None if self.has_fits else metrics)
        for row in rows:
            row["chance"] = metrics.get(chance_metric(str(row["metric"])), row["chance"])
        return rows

    def _basis(self, draws: int) -> str:
        """What the ranges rest on, where that is little."""
        if runs := self.problem.objective.replications:
            return (
                f"The ranges and chances are of {draws:,} draws with {runs:,} runs each, "
                "whose own noise widens them."
            )
        return f"The ranges and chances are of {draws:,} draws." if draws < _QUICK_BATCH else ""

    def _drivers(self, drawn: Drawn, rival: Floats | None, notes: list[str]) -> list[Record]:
        figures, complements = self.problem.figures, self.problem.objective.complements
        values = self.means.draws(self.effort)[: _count(drawn)]
        varying = [name for name in self.result.metrics if name in drawn and varies(drawn[name])]
        judged = [name for name in self.problem.goals.metrics if name in varying] or varying[:1]
        judged = [complements[m] if complements.get(m) in varying else m for m in judged]
        drivers = Drivers(figures, values)
        found = [rows_of(drivers, name, drawn[name]) for name in dict.fromkeys(judged)]
        rows = [(driver, row) for each in found for driver, row in each.items()]
        most = _CANDIDATE_DRAWS if self.means.is_quick else _SLOW_CANDIDATE_DRAWS
        values = values[:most]
        candidates = [drawn, *self._candidates(rival, len(values))] if judged else []
        if len(candidates) < 2:
            return [row | {"worth": None} for _, row in rows]
        worth = worths(self.problem, Drivers(figures, values), candidates)
        for driver in sorted(worth.keys() - {driver for driver, _ in rows}):
            row: Record = {"figure": drivers.names[driver], "metric": judged[0], "share": 0.0}
            rows.append((driver, row | {"at_p05": None, "at_p95": None}))
        if rows:
            notes.append(
                f"A driver's worth is how much {self.problem.goals.objectives[0]} would improve, "
                f"on average, if it were known before choosing among {len(candidates)} designs."
            )
        return [row | {"worth": worth.get(driver, 0.0)} for driver, row in rows]

    def _candidates(self, rival: Floats | None, draws: int) -> Iterator[Drawn]:
        """The metrics of other designs that one might choose, for as long as there is time."""
        is_a_choice = len(self.problem.goals.objectives) == 1 and self.result.feasible
        if not is_a_choice or allowance.is_spent():
            return
        is_quick = self.means.is_quick
        count = _CANDIDATES if is_quick else _SLOW_CANDIDATES
        designs = neighbours(self.problem, self.design, count, is_quick, self.effort.seed)
        if rival is not None and not any(np.array_equal(rival, e) for e in [self.design, *designs]):
            designs.insert(0, rival)
        for design in designs:
            if allowance.is_spent() or _count(drawn := self._drawn(design, draws)) < draws:
                return
            yield drawn

    def _comparison(self, at_means: Solved, drawn: Drawn) -> str:
        """What the design for the mean figures would have risked."""
        design, goals = at_means.designs[0], self.problem.goals
        theirs = self._drawn(design, _count(drawn))
        if (count := _count(theirs)) < _FEWEST_DRAWS:
            return "With every figure at its mean, another design would have been chosen."
        if (certain := self.means.certain) and not certain.objective.replications:
            truly = certain.objective.evaluate_fully(design, Effort()).metrics
            ours = self.result.metrics
        else:
            truly = {name: float(values.mean()) for name, values in theirs.items()}
            ours = {name: float(values[:count].mean()) for name, values in drawn.items()}
        is_worse = any(
            sign * (truly[name] - ours[name]) > _AS_GOOD * abs(ours[name])
            for name, sign in self.problem.ranking.aims
        )
        claims, risks = [], []
        for name in goals.metrics:
            seeming = at_means.result.metrics[name]
            claims.append(f"{name} {_briefly(seeming)}")
            if varies(theirs[name]) and _briefly(truly[name]) != _briefly(seeming):
                risks.append(f"its mean {name} is {_briefly(truly[name])}")
            if limit := goals.limits.get(name):
                chance = float(holds(limit, theirs[name]).mean())
                is_within = holds(limit, np.array(truly[name]))
                is_worse |= chance < limit.confidence if limit.confidence else not is_within
                if varies(theirs[name]):
                    risks.append(f"the limit on {name} holds with {chance_in_words(chance)}")
        if not is_worse and self.result.feasible:
            return "The design for the mean figures differs, but would do about as well."
        claim = f"The design for the mean figures claims {listed(claims)}"
        risk = f"; in truth {listed(risks)}" if risks else ""
        is_decided = self.result.status != "unknown"
        changed = "Allowing for the uncertainty changed the decision. " if is_decided else ""
        return f"{changed}{claim}{risk}."


def _count(drawn: Drawn) -> int:
    return len(next(iter(drawn.values()), ()))


def _briefly(value: float) -> str:
    """Four digits, of the value or, just below 1, of what it lacks."""
    if 0.99 < value < 1:
        return show(1 - significant(1 - value, 4))
    return show(significant(value, 4) if abs(value) < 1e3 else round(value))
