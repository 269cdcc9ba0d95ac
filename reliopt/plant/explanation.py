"""What goes with a plant's design: its years and losses, its saving, and what each change gains.

All rest on the first runs of the result's own simulation, so each comparison is of paired runs on
common random numbers. Their number is bounded by a count of events and by the time that is left.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.numbers import counted, rough, show_sampled
from reliopt._support.threads import cores, in_threads, stop_if_abandoned
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation
from reliopt.core.sampling import batch_sizes, in_time, key_for
from reliopt.core.types import Record
from reliopt.plant.changes import Change, changes_of
from reliopt.plant.choices import Choices
from reliopt.plant.designs import PlantFormat
from reliopt.plant.inputs.checks import events_in_a_run
from reliopt.plant.objective import METRICS, as_metrics
from reliopt.plant.simulation.simulator import Simulator, Trace, Usage
from reliopt.plant.tables import crew_rows, loss_rows, part_rows, year_rows

Outcome = TypeVar("Outcome")

_MOST_EVENTS = 20_000_000  # for the design, for the plant as it stands, and for all the changes
_EVENTS_PER_BATCH = 500_000
_EVENTS_WHEN_LATE = 4_000_000  # for a design whose time is up
_FEWEST_TRACED, _MOST_TRACED = 32, 100_000
_FEWEST_PAIRS = 8  # fewer runs say too little about the error of a gain
_PRODUCTION, _LIFE_CYCLE_COST = map(METRICS.index, ("production_availability", "life_cycle_cost"))
_PERCENTILES = "Production exceeds its P90 with 90% probability, and its P10 with 10%."


def explain(
    designs: PlantFormat, simulator: Simulator, design: Floats, effort: Effort
) -> Explanation:
    """The tables and notes of a design."""
    choices, plant = designs.choices, simulator.plant
    chosen, changes = choices.configuration(design), changes_of(choices, design, designs.time_unit)
    events = events_in_a_run(plant)
    affordable = min(max(int(_MOST_EVENTS / events), _FEWEST_TRACED), _MOST_TRACED)
    study = _Study(choices, simulator, key_for(effort), events)
    with allowance.aiming_at(allowance.seconds_until_due() * (0.45 if changes else 1)):
        trace = study.trace(design, min(effort.replications, affordable))
    own = as_metrics(trace.observed, choices.cost(chosen))
    tables, notes = dict[str, list[Record]](), []
    if changes:
        with allowance.aiming_at(allowance.seconds_until_due() * (0.35 if changes[1:] else 1)):
            today = study.metrics(choices.today, len(own))
        tables["comparison"] = _comparison(own[: len(today)], today)
        without = study.without_each(changes, len(own), affordable) if changes[1:] else [today]
        tables["gains"] = _gain_rows(changes, own, without)
        notes.append(_saving_in_words(tables["comparison"], len(today)))
        if missing := sum(each is None for each in without):
            notes.append(
                f"It would take too long to find the gain of {counted(missing, 'change')}."
            )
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
    """Simulates designs on the same random numbers, on all cores, until the work is due."""

    def __init__(self, choices: Choices, simulator: Simulator, key: int, events: float) -> None:
        self.choices, self.simulator, self.key = choices, simulator, key
        self.largest_batch = math.ceil(_EVENTS_PER_BATCH / events)
        self.fewest = min(max(int(_EVENTS_WHEN_LATE / events), 2), _FEWEST_PAIRS)

    def trace(self, design: Floats, runs: int) -> Trace:
        """The account of a design's years and losses."""
        chosen = self.choices.configuration(design)
        return _pooled(
            self._shared(lambda some: self.simulator.trace(chosen, self.key, some), runs)
        )

    def metrics(self, design: Floats, runs: int) -> Floats2D:
        """The METRICS of each run of a design."""
        chosen, simulator = self.choices.configuration(design), self.simulator
        batches = self._shared(
            lambda some: simulator.run(simulator.state(chosen), self.key, some), runs
        )
        return as_metrics(np.vstack(batches), self.choices.cost(chosen))

    def _shared(self, simulate: Callable[[range], Outcome], runs: int) -> list[Outcome]:
        """The outcomes of batches of runs, in rounds of one batch for each core."""
        batches = iter(batch_sizes(runs, self.largest_batch))

        def rounds() -> Iterator[tuple[int, list[Outcome]]]:
            while some := list(itertools.islice(batches, cores())):
                yield sum(map(len, some)), list(in_threads(simulate, some))

        made = in_time(rounds(), runs_in=lambda done: done[0], fewest=self.fewest)
        return [outcome for _, outcomes in made for outcome in outcomes]

    def without_each(
        self, changes: Sequence[Change], traced: int, in_all: int
    ) -> list[Floats2D | None]:
        """The METRICS of each run without each change; None for those that are out of reach.

        The changes share `in_all` runs, and none gets more than the design's `traced` runs.
        """
        runs = min(max(in_all // len(changes), _FEWEST_PAIRS), traced)
        within_reach = changes[: in_all // runs]
        seconds = allowance.seconds_until_due() / math.ceil(len(within_reach) / cores())

        def simulate(change: Change) -> Floats2D | None:
            if allowance.is_due():
                return None
            with allowance.aiming_at(seconds):
                batches = list(in_time(self._batches(change.undone, runs), fewest=_FEWEST_PAIRS))
            return np.vstack(batches)

        return [*in_threads(simulate, within_reach), *[None] * (len(changes) - len(within_reach))]

    def _batches(self, design: Floats, runs: int) -> Iterator[Floats2D]:
        """The METRICS of a design's runs, made on this thread."""
        chosen = self.choices.configuration(design)
        state, cost = self.simulator.state(chosen), self.choices.cost(chosen)
        for some in batch_sizes(runs, self.largest_batch):
            stop_if_abandoned()
            yield as_metrics(self.simulator.run(state, self.key, some), cost)


def _pooled(traces: Sequence[Trace]) -> Trace:
    """The trace of all the runs of several."""
    runs = [len(each.observed) for each in traces]
    fields: dict[str, Any] = {}
    for name, values in zip(Trace._fields, zip(*traces, strict=True), strict=True):
        if name in ("observed", "delivered"):
            fields[name] = np.vstack(values)
        else:
            mean = np.average(values, axis=0, weights=runs) if np.size(values) else values[0]
            fields[name] = Usage(*mean) if isinstance(values[0], Usage) else mean
    return Trace(**fields)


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
