"""Scenarios for a search, and plans to begin it from."""

import math

import numpy as np
from scipy.stats import qmc

from reliopt._support.arrays import Floats
from reliopt.schedule.fleet import Fleet
from reliopt.schedule.loop import TRIGGER, UNACCEPTABLE, Scenarios, scenarios_of

_CANDIDATE_STARTS = 400


def even_scenarios(fleet: Fleet, count: int, rng: np.random.Generator) -> Scenarios:
    """Draw scenarios from a Sobol sequence, so that the first 2^k cover each time evenly."""
    size = len(fleet.times)
    sobol = size <= qmc.Sobol.MAXDIM
    chances = qmc.Sobol(size, rng=rng).random(count) if sobol else rng.random((count, size))
    draws = [
        time.quantile(column + 2.0**-32)
        for time, column in zip(fleet.times, chances.T, strict=True)
    ]
    return scenarios_of(np.column_stack(draws))


def grain_of(fleet: Fleet) -> float:
    """A round step of time that is fine enough for the horizon and for the work."""
    durations = [float(each.mean()) for each in fleet.times[2::4]]
    triggers = [float(each.mean()) for each in fleet.times[::4]]
    fine = max(np.median(durations) / 20, np.median(triggers) / 1e4)
    scale = min(fleet.calendar.horizon / 500, fine or math.inf)
    return math.pow(10, math.floor(math.log10(scale)))


def own_best_starts(fleet: Fleet, scenarios: Scenarios) -> Floats:
    """The start that would cost each unit least if it were alone."""
    horizon, starts = fleet.calendar.horizon, []
    for unit, (_, early, deviation) in enumerate(fleet.costs):
        trigger, failure = scenarios.times[:512, unit, [TRIGGER, UNACCEPTABLE]].T.clip(max=horizon)
        tried = np.append(
            np.quantile([trigger, failure], np.linspace(0, 1, _CANDIDATE_STARTS)), horizon
        )
        tried = tried.clip(*fleet.windows[unit])[:, None]
        costs = early * (trigger - tried).clip(0) + deviation * (tried - failure).clip(0)
        starts.append(tried[costs.mean(axis=1).argmin(), 0])
    return np.array(starts)


def scattered(fleet: Fleet, plan: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw `count` plans around a given one, some near it and some far."""
    spread = rng.uniform(0, 0.4, (count, 1)) * (plan + plan.mean()) / 2
    plans: Floats = plan + spread * rng.standard_normal((count, len(plan)))
    return plans.clip(*fleet.windows.T)
