"""What to expect of a plan: unit by unit, and the spread of its cost."""

import math
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import significant
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation
from reliopt.core.sampling import key_for
from reliopt.models.simulation.instants import end_of_instant
from reliopt.schedule.fleet import Fleet
from reliopt.schedule.loop import UNACCEPTABLE
from reliopt.schedule.objective import ScheduleObjective

_MOST_UNIT_RUNS, _FEWEST_RUNS = 400_000, 1000
_PERCENTILES = (5, 25, 50, 75, 95)


def explain_plan(
    fleet: Fleet, objective: ScheduleObjective, plan: Floats, effort: Effort
) -> Explanation:
    """Simulate a plan for the tables `plan` and `spread` of its result."""
    horizon = fleet.calendar.horizon
    affordable = max(_MOST_UNIT_RUNS / objective.run_size, _FEWEST_RUNS)
    runs = min(effort.replications, math.ceil(min(affordable, _MOST_UNIT_RUNS / len(plan))))
    scenarios = objective.scenarios(key_for(effort), range(runs))
    costs, begun, ended = objective.trace(plan, scenarios)
    failure = scenarios.times[:, :, UNACCEPTABLE]
    digits = 5 - math.ceil(math.log10(horizon))
    failed = (failure <= end_of_instant(begun)) & (end_of_instant(failure) < horizon)
    wait = (begun - np.minimum(plan, failure)).clip(0)
    columns = {
        "expected_start": begun.mean(axis=0).round(digits),
        "expected_wait": wait.mean(axis=0).round(digits),
        "expected_end": ended.mean(axis=0).round(digits),
        "risk_of_failing_first": failed.mean(axis=0).round(3),
    }
    units: list[dict[str, Any]] = [
        {"unit": name, "start": float(plan[unit])}
        | fleet.calendar.date(plan[unit])
        | {heading: float(column[unit]) for heading, column in columns.items()}
        for unit, name in enumerate(fleet.units)
    ]
    spread = [
        {"percentile": share, "cost": significant(np.percentile(costs, share), 3)}
        for share in _PERCENTILES
    ]
    notes = [f"The tables are sampled from {runs:,} runs."]
    if (base := objective.model.base_down) > 0:
        chance = f", with probability {base:.3g}" if base < 1 else ""
        notes.append(f"The system is down even while no unit is{chance}.")
    if idle := [name for name, start in zip(fleet.units, plan, strict=True) if start >= horizon]:
        notes.append(f"A start at the horizon means no planned work: {', '.join(idle)}.")
    return Explanation({"plan": units, "spread": spread}, notes)
