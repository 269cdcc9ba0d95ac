"""What goes with a plant's design: its years and losses, its saving, and what each change gains.

All rest on the first runs of the result's own simulation, so each comparison is of paired runs on
common random numbers. Their number is bounded by a count of events and by the time that is left.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.numbers import counted, rough, show_sampled
from reliopt._support.threads import cores, in_threads
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation
from reliopt.core.sampling import in_time
from reliopt.core.stops import OutOfTime
from reliopt.core.types import Record
from reliopt.plant.changes import Change, changes_of
from reliopt.plant.designs import PlantFormat
from reliopt.plant.objective import METRICS, PlantObjective, as_metrics
from reliopt.plant.tables import crew_rows, loss_rows, part_rows, year_rows

_EVENTS_WHEN_LATE = 4_000_000  # for a design whose time is up
_FEWEST_PAIRS = 8  # fewer runs say too little about the error of a gain
_PRODUCTION, _LIFE_CYCLE_COST = map(METRICS.index, ("production_availability", "life_cycle_cost"))
_PERCENTILES = "Production exceeds its P90 with 90% probability, and its P10 with 10%."
_NO_TABLES = "There was no time to trace the years and the losses; evaluate the design for those."
_NO_COMPARISON = (
    "There was no time to compare it with the plant as it stands; evaluate it for that."
)


def explain(
    designs: PlantFormat, objective: PlantObjective, design: Floats, effort: Effort
) -> Explanation:
    """The tables and notes of a design. A very long run is given up once the work is due."""
    choices, plant = designs.choices, designs.choices.plant
    chosen = choices.configuration(design)
    changes = changes_of(choices, design, designs.time_unit)
    study = _Study(objective, effort)
    with allowance.of(allowance.seconds_until_due()):
        try:
            with allowance.aiming_at(allowance.seconds_until_due() * (0.45 if changes else 1)):
                trace = objective.trace(design, effort, study.fewest)
        except OutOfTime:
            return Explanation({}, [_NO_TABLES])
        own = as_metrics(trace.observed, choices.cost(chosen))
        tables, notes = study.compare(own, changes) if changes else ({}, [])
    tables["losses"] = loss_rows(plant, trace)
    tables["years"] = year_rows(plant, trace)
    tables["crews"] = crew_rows(plant, chosen, trace)
    tables["parts"] = part_rows(plant, chosen, trace)
    notes.append(_PERCENTILES)
    if tables["years"][-1]["length"] != 1:
        notes.append("The last year is short, so its amounts are scaled up to a whole year.")
    if len(own) < effort.replications:
        notes.append(f"The tables rest on the first {len(own):,} runs.")
    return Explanation({name: rows for name, rows in tables.items() if rows}, notes)


class _Study:
    """Simulates other designs on a result's own random numbers, until the work is due."""

    def __init__(self, objective: PlantObjective, effort: Effort) -> None:
        self.objective, self.effort = objective, effort
        when_late = int(_EVENTS_WHEN_LATE / objective.events_in_a_run)
        self.fewest = min(max(when_late, 2), _FEWEST_PAIRS)

    def compare(
        self, own: Floats2D, changes: Sequence[Change]
    ) -> tuple[dict[str, list[Record]], list[str]]:
        """The tables `comparison` and `gains`, and their notes. `own` has the design's runs."""
        are_several = len(changes) > 1
        with allowance.aiming_at(allowance.seconds_until_due() * (0.35 if are_several else 1)):
            design = self.objective.choices.today
            today = self._metrics(design, len(own), self.fewest, on_all_cores=True)
        if today is None:
            return {}, [_NO_COMPARISON]
        comparison = _comparison(own[: len(today)], today)
        without = self._without_each(changes, len(own)) if are_several else [today]
        notes = [_saving_in_words(comparison, len(today))]
        if missing := sum(each is None for each in without):
            notes.append(
                f"It would take too long to find the gain of {counted(missing, 'change')}."
            )
        return {"comparison": comparison, "gains": _gain_rows(changes, own, without)}, notes

    def _without_each(self, changes: Sequence[Change], traced: int) -> list[Floats2D | None]:
        """The METRICS of each run without each change; None for those that are out of reach.

        The changes share one budget of runs, and none gets more than the design's `traced` runs.
        """
        budget = self.objective.most_traced
        runs = min(max(budget // len(changes), _FEWEST_PAIRS), traced)
        within_reach = changes[: budget // runs]
        seconds = allowance.seconds_until_due() / math.ceil(len(within_reach) / cores())

        def simulate(change: Change) -> Floats2D | None:
            if allowance.is_due():
                return None
            with allowance.aiming_at(seconds):
                return self._metrics(change.undone, runs, _FEWEST_PAIRS, on_all_cores=False)

        return [*in_threads(simulate, within_reach), *[None] * (len(changes) - len(within_reach))]

    def _metrics(
        self, design: Floats, runs: int, fewest: int, on_all_cores: bool
    ) -> Floats2D | None:
        """The METRICS of each run of a design; None if there is no time for `fewest` of them."""
        choices = self.objective.choices
        chosen = choices.configuration(design)
        batches = self.objective.observe(chosen, self.effort, range(runs), on_all_cores)
        try:
            with closing(batches):
                observed = np.vstack(list(in_time(batches, fewest=fewest)))
        except OutOfTime:
            return None
        return as_metrics(observed, choices.cost(chosen))


def _difference(one: Floats2D, other: Floats2D) -> tuple[list[float], list[float]]:
    """The mean by which each metric of paired runs exceeds the other's, and its standard error."""
    differences = one - other
    spread = (differences - differences[0]).std(axis=0, ddof=1)
    return differences.mean(axis=0).tolist(), (spread / math.sqrt(len(differences))).tolist()


def _comparison(own: Floats2D, today: Floats2D) -> list[Record]:
    """A row for each metric, of the plant as it stands and of the design."""
    columns = today.mean(axis=0).tolist(), own.mean(axis=0).tolist(), *_difference(own, today)
    return [
        {"metric": name, "today": old, "design": new, "difference": change, "standard_error": error}
        for name, old, new, change, error in zip(METRICS, *columns, strict=True)
    ]


def _gain_rows(
    changes: Sequence[Change], own: Floats2D, without: Sequence[Floats2D | None]
) -> list[Record]:
    """A row for each change, the largest saving first. Those that were not measured come last."""
    measured, others = list[tuple[float, Record]](), list[Record]()
    for change, other in zip(changes, without, strict=True):
        row: Record = {"change": change.words, "cost": change.cost}
        if other is None:
            others.append(
                row | dict.fromkeys(("gain", "gain_error", "saving", "saving_error", "runs"))
            )
            continue
        means, errors = _difference(own[: len(other)], other)
        row |= {
            "gain": means[_PRODUCTION],
            "gain_error": errors[_PRODUCTION],
            "saving": 0 - means[_LIFE_CYCLE_COST],
            "saving_error": errors[_LIFE_CYCLE_COST],
            "runs": len(other),
        }
        measured.append((means[_LIFE_CYCLE_COST], row))
    return [row for _, row in sorted(measured, key=lambda each: each[0])] + others


def _saving_in_words(comparison: Sequence[Mapping[str, Any]], runs: int) -> str:
    """The change in the life-cycle cost, with its error, in a sentence."""
    row = comparison[_LIFE_CYCLE_COST]
    error = row["standard_error"]
    amount = show_sampled(abs(row["difference"]), error)
    words = f"saves {amount} of" if row["difference"] <= 0 else f"adds {amount} to the"
    return (
        f"Against the plant as it stands, this design {words} life-cycle cost "
        f"(standard error {rough(error)}, from {runs:,} paired runs)."
    )
