"""Inputs that once got a wrong answer or an unfounded proof, and their kin."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import reliopt
from reliopt import InputWarning
from reliopt.policies import PolicyProblem

FAULTS = Path(__file__).parents[1] / "faults"
COSTS = {"preventive_cost": 1, "corrective_cost": 10}
STOCK = {"underage_cost": 5, "overage_cost": 1}
LINE = {"failure_rate": 0.003, "repair_rate": 3, "cycle_time": 1}


def load(name):
    return reliopt.load(FAULTS / f"{name}.toml")


def at(problem, **design):
    return reliopt.evaluate(problem, [{"asset": "1"} | design])


def test_discounted_repairs_that_take_time():
    result = reliopt.solve(load("discount_never"))
    assert (result.status, result.design[0]["interval"]) == ("optimal", pytest.approx(1049, abs=1))
    assert result.metrics["cost_rate"] == pytest.approx(0.792, abs=5e-4)
    never = at(load("discount_never"), interval=None).metrics["cost_rate"]
    assert never == pytest.approx(46.1, abs=0.05)


def test_the_discount_runs_during_downtime():
    result = reliopt.evaluate(load("discount_downtime"), FAULTS / "discount_downtime.csv")
    assert result.metrics["cost_rate"] == pytest.approx(2 * math.exp(-1) / -math.expm1(-1.4))
    assert result.metrics["cost_rate"] == pytest.approx(0.97658, abs=5e-6)


def test_discounted_repairs_against_a_simulation():
    rng, keys = np.random.default_rng(0), {"preventive_duration": 3, "corrective_duration": 6}
    ages = 20 * rng.exponential(size=(40_000, 16)).cumsum(axis=1) ** 0.5
    starts, failed = ages + 6 * np.arange(16), ages < 30
    end = 30 + 6 * failed.sum(axis=1)

    def value(start, cost, duration):
        return np.exp(-0.05 * start) * (cost + 2 * -math.expm1(-0.05 * duration) / 0.05)

    cycle = (value(starts, 10, 6) * failed).sum(axis=1) + value(end, 1, 3)
    expected = 0.05 * cycle.mean() / (1 - np.exp(-0.05 * (end + 3)).mean())
    keys |= COSTS | {"downtime_cost": 2, "discount_rate": 0.05}
    problem = PolicyProblem("minimal-repair", lifetime="weibull(scale=20, shape=2)", **keys)
    assert at(problem, interval=30).metrics["cost_rate"] == pytest.approx(expected, rel=0.015)


def test_overhauls_may_come_before_any_failure_can():
    result = reliopt.solve(load("early_overhauls"))
    assert result.metrics["cost_rate"] <= 0.00625
    assert result.design[0]["overhauls"] > 0


@pytest.mark.parametrize(
    ("family", "lengths"),
    [("kijima-1", [100, 80, 64]), ("kijima-2", [100, 80, 80]), ("quasi-renewal", [100, 80, 64])],
)
def test_free_intervals_use_up_a_fixed_life(family, lengths):
    keys = {"life_factor": 0.8} if family == "quasi-renewal" else {"age_factor": 0.2}
    keys |= COSTS | {"lifetime": "fixed(100)", "overhaul_cost": 0.1, "max_overhauls": 2}
    result = reliopt.solve(PolicyProblem("imperfect-maintenance", family=family, **keys))
    assert result.metrics["cost_rate"] == pytest.approx(1.2 / sum(lengths), rel=1e-8)


def test_a_listed_life_that_ends_at_the_instant_has_failed():
    result = reliopt.evaluate(load("listed_life"), FAULTS / "listed_life.csv")
    assert result.metrics["cost_rate"] == pytest.approx((1 + 10 * (3 / 4 + 9 / 16)) / 30, rel=1e-12)
    assert not result.numerical_errors


def test_many_listed_lives_state_their_error():
    values = np.random.default_rng(0).uniform(22, 50, 1500)
    life = f"empirical({', '.join(map(str, values))})"
    result = at(PolicyProblem("block-replacement", lifetime=life, **COSTS), interval=65)
    failures = (values <= 65).mean() + (np.add.outer(values, values) <= 65).mean()
    error = result.numerical_errors["cost_rate"]
    assert abs(result.metrics["cost_rate"] - (1 + 10 * failures) / 65) <= error < 1e-3


def test_a_narrow_life_in_a_long_period():
    result = reliopt.solve(load("narrow_life"))
    assert (result.metrics["demand"], result.design[0]["stock"]) == (pytest.approx(400, 1e-9), 400)
    close = PolicyProblem("spares", lifetime="normal(mean=1000, sd=1)", period=400_010, **STOCK)
    found = at(close, stock=399)
    error = found.numerical_errors.get("service_level", 1e-9)
    assert abs(found.metrics["service_level"] - stats.norm.sf(0.5)) <= error < 1e-6


def test_certain_service_needs_a_life_with_a_least_length():
    assert reliopt.solve(load("certain_service")).status == "infeasible"
    limits = {"service_level": {"min": 1}}
    problem = PolicyProblem("spares", lifetime="uniform(1, 100)", period=60, limits=limits, **STOCK)
    result = reliopt.solve(problem)
    assert (result.status, result.design[0]["stock"]) == ("optimal", 59)


@pytest.mark.parametrize("solver", ["auto", "ga"])
def test_a_default_cap_is_a_search_range(solver):
    result = reliopt.solve(
        PolicyProblem("standby-line", **LINE), solver=solver, max_evaluations=200
    )
    assert (result.status, "give max_machines" in result.message) == ("feasible", True)
    assert (
        reliopt.solve(PolicyProblem("standby-line", **LINE, max_machines=100)).status == "optimal"
    )
    longer = at(PolicyProblem("standby-line", **LINE), machines=500)
    assert longer.metrics["gain"] > result.metrics["gain"]


@pytest.mark.parametrize(
    ("policy", "keys", "unused"),
    [
        ("standby-line", LINE | {"machines": 3, "max_machines": 9}, "max_machines"),
        ("age-replacement", COSTS | {"lifetime": 9, "downtime_cost": 1}, "downtime_cost"),
        (
            "imperfect-maintenance",
            COSTS
            | {"lifetime": 9, "family": "quasi-renewal", "overhaul_cost": 1}
            | {"life_factor": 0.9, "duration_factor": 2},
            "duration_factor",
        ),
    ],
)
def test_an_input_without_effect_is_named(policy, keys, unused):
    with pytest.warns(InputWarning, match=f"{unused} is not used"):
        PolicyProblem(policy, **keys)


LIVES = ["fixed(80)", "empirical(12, 15, 31)", "normal(90, 0.1)", "triangular(20, 50, 90)"]


@pytest.mark.parametrize("policy", ["age-replacement", "block-replacement", "spares"])
def test_a_fleet_of_unlike_lives_gets_each_ones_answer(policy):
    lives = [*LIVES, "weibull(scale=70, shape=3, location=9)", "weibull(scale=50, shape=2)"]
    keys = STOCK | {"period": 200} if policy == "spares" else COSTS
    assets = [{"asset": at, "lifetime": life} for at, life in enumerate(lives)]
    fleet = reliopt.solve(PolicyProblem(policy, assets, **keys))
    alone = [reliopt.solve(PolicyProblem(policy, lifetime=life, **keys)) for life in lives]
    costs = [each.metrics["cost_rate"] for each in alone]
    assert [row["cost_rate"] for row in fleet.design] == pytest.approx(costs, rel=1e-8)


@pytest.mark.parametrize("name", ["listed_life", "early_overhauls", "certain_service"])
def test_a_problem_survives_threads_and_pickling(name):
    problem = load(name)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(reliopt.solve, [problem, problem])
    copy = pickle.loads(pickle.dumps(problem))
    assert first.metrics == second.metrics == reliopt.solve(copy).metrics
