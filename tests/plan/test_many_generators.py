"""The loss of load where the capacities make many steps."""

import itertools
import random

import numpy as np
import pytest

import reliopt
from cases import seeds
from reliopt.plan import PlanProblem, shortfalls, supply


def supply_of(rng, count, periods, loads):
    units = [
        {"unit": f"u{at}", "capacity": rng.choice([10, 12.5, 31, 90])}
        | {"reliability": rng.choice([0.5, 0.9, 0.9999, 1])}
        for at in range(count)
    ]
    rows = [{"period": at + 1, "load": rng.choice(loads)} for at in [*range(periods), 0, 1]]
    tasks = [{"task": "t", "unit": "u0"}]
    return PlanProblem(tasks, periods=periods, units=units, loads=rows, minimize="lole").plan.supply


@pytest.mark.parametrize("seed", seeds(12))
def test_it_agrees_with_a_sum_over_all_states(seed, monkeypatch):
    monkeypatch.setattr(supply, "_MANY_STEPS", 0)
    rng = random.Random(seed)
    given = supply_of(rng, 6, 7, rng.sample([10, 22.5, 47.3, 120, 200, 900], 3))
    out = np.random.default_rng(seed).random((7, 6)) < 0.25
    found = given.figures(out, np.arange(7), ["lole"])
    states = np.array([*itertools.product([False, True], repeat=6)])
    chances = np.where(states, given.up, given.down).prod(axis=1)
    for period, loads in enumerate(np.split(given.loads.values, given.loads.starts[1:-1])):
        short = (loads[:, None] - (states & ~out[period]) @ given.capacities).clip(0).T
        assert found["lole"][period] == pytest.approx((chances @ (short > 0)).sum(), 1e-12, 0)
        assert found["unserved_energy"][period] == pytest.approx((chances @ short).sum(), 1e-11, 0)


def test_periods_share_their_convolutions_and_a_plan_is_worked_out_once(monkeypatch):
    monkeypatch.setattr(supply, "_MANY_STEPS", 0)
    calls, with_unit = [], shortfalls.Failed.with_unit
    monkeypatch.setattr(
        shortfalls.Failed, "with_unit", lambda *given: calls.append(1) or with_unit(*given)
    )
    given = supply_of(random.Random(1), 64, 64, [1500])
    for _ in range(2):
        given.figures(np.eye(64, dtype=bool), np.arange(64), ["lole"])
    assert len(calls) == 64 * 6


def test_the_local_search_finds_the_proven_plan_on_a_fine_grid():
    capacities = [100.001, 80.5, 60.25, 45, 30.125]
    units = [
        {"unit": f"u{at}", "capacity": capacity, "reliability": 0.9}
        for at, capacity in enumerate(capacities)
    ]
    tasks = [{"task": row["unit"], "unit": row["unit"]} for row in units]
    loads = [{"period": at, "load": load} for at, load in enumerate([150, 190, 120], 1)]
    problem = PlanProblem(tasks, periods=3, units=units, loads=loads, minimize="lole")
    best = reliopt.solve(problem, solver="exact")
    found = reliopt.solve(problem, solver="local", max_evaluations=500)
    assert best.status == "optimal"
    assert found.metrics["lole"] == pytest.approx(best.metrics["lole"])
