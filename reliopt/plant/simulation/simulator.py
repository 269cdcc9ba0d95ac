"""Simulates configurations of a plant on common random numbers."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats, Floats2D, as_int
from reliopt._support.threads import stop_if_abandoned
from reliopt.core.stops import OutOfTime
from reliopt.plant.choices import Configuration
from reliopt.plant.model import Plant
from reliopt.plant.simulation.layout import Layout
from reliopt.plant.simulation.loop import OBSERVED, run_all
from reliopt.plant.simulation.state import Ledger, State

CAUSES = ("delay", "waiting for a part", "waiting for a crew", "repair", "planned work")
"""The stages in which a mode loses production."""

_ROUNDING = 1e-9
_NO_LEDGER = Ledger(
    delivered=np.zeros((0, 0)),
    by_mode=np.zeros((0, 0)),
    sound_capacities=np.zeros(0),
    suspects=np.zeros(0, np.int64),
    amounts=np.zeros(0),
)


class Usage(NamedTuple):
    """How each crew or each part was used, as means for one run."""

    claims: Floats
    """The jobs that a crew began, or the parts that were asked for."""
    misses: Floats
    """How many of those were not served at once."""
    waited: Floats
    """The time that failures waited for it, in all."""
    busy: Floats
    """The time that a crew's teams worked, in all."""


class Trace(NamedTuple):
    """What became of the production in some runs. Losses and counts are means for one run."""

    observed: Floats2D
    delivered: Floats2D
    """By run and year. The last year may be short, and a plant without years has one column."""
    lost_by_mode: Floats2D
    """By mode and by each of the CAUSES."""
    lost_to_turnarounds: float
    lost_to_size: float
    """What the plant could not have delivered with all its units sound."""
    failures: Floats
    renewals: Floats
    """How often each mode had planned work, outside turnarounds."""
    crews: Usage
    parts: Usage


def pooled_trace(traces: Sequence[Trace]) -> Trace:
    """Join the traces of several batches of runs into one."""
    runs = [len(each.observed) for each in traces]
    fields: dict[str, Any] = {}
    for name, values in zip(Trace._fields, zip(*traces, strict=True), strict=True):
        if name in ("observed", "delivered"):
            fields[name] = np.vstack(values)
        else:
            mean = np.average(values, axis=0, weights=runs) if np.size(values) else values[0]
            fields[name] = Usage(*mean) if isinstance(values[0], Usage) else mean
    return Trace(**fields)


class Simulator:
    """Runs a plant. A run's number and its key decide all its draws, in any configuration."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.layout = Layout(plant)

    def state(self, chosen: Configuration) -> State:
        """A configuration, laid out for any number of calls of `run` on one thread."""
        return self.layout.state(chosen)

    def run(self, state: State, key: int, runs: range) -> Floats2D:
        """A row for each run, with a column for each of OBSERVED.

        Raises OutOfTime if the allowance of time is spent in the middle of a very long run.
        """
        return _observe(state, _NO_LEDGER, key, runs)

    def trace(self, chosen: Configuration, key: int, runs: range) -> Trace:
        """Make some runs, and keep account of their years and their losses.

        Raises OutOfTime if the allowance of time is spent in the middle of a very long run.
        """
        plant, state = self.plant, self.layout.state(chosen, by_year=True)
        years = math.ceil(plant.horizon / plant.year - _ROUNDING) if plant.year else 1
        ledger = Ledger(
            delivered=np.zeros((len(runs), max(years, 1))),
            by_mode=np.zeros((len(plant.modes), len(CAUSES))),
            sound_capacities=np.zeros(len(state.nodes)),
            suspects=np.zeros(2 * len(state.nodes), np.int64),
            amounts=np.zeros(2 * len(state.nodes)),
        )
        observed = _observe(state, ledger, key, runs)
        crews, parts = (
            Usage(*(resources[field] / len(runs) for field in Usage._fields))
            for resources in np.split(state.resources, [len(plant.crews)])
        )
        return Trace(
            observed=observed,
            delivered=ledger.delivered,
            lost_by_mode=ledger.by_mode / len(runs),
            lost_to_turnarounds=float(state.status["lost_to_turnarounds"][0]) / len(runs),
            lost_to_size=float(state.status["lost_to_size"][0]) / len(runs),
            failures=state.modes["failures"] / len(runs),
            renewals=state.modes["renewals"] / len(runs),
            crews=crews,
            parts=parts,
        )


def _observe(state: State, ledger: Ledger, key: int, runs: range) -> Floats2D:
    """Make some runs, in calls that are short enough for Ctrl-C to be heard between them."""
    observed = np.empty((len(runs), len(OBSERVED)))
    state.status["is_paused"] = False
    done = 0
    while True:
        stop_if_abandoned()
        rest = ledger._replace(delivered=ledger.delivered[done:])
        finished = run_all(state, rest, as_int(key), runs.start + done, observed[done:])
        done += finished
        if done == len(runs):
            return observed
        if not finished and allowance.is_spent():
            raise OutOfTime
