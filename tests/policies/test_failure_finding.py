"""Tests of a hidden function, against closed forms, plain quadrature and a plain simulation."""

import math
import pickle
import random
from decimal import Decimal, localcontext

import numpy as np
import pytest
from plain_lives import TIE, draw_life
from scipy import linalg, optimize

import reliopt
from cases import seeds
from reliopt import InputError, InputWarning
from reliopt.policies import PolicyProblem
from reliopt.policies.objective import metrics_of

COSTS = {"test_cost": 50, "downtime_cost": 4}


def finding(assets=None, **keys):
    return PolicyProblem("failure-finding", assets, **keys)


def at(interval, **keys):
    return reliopt.evaluate(finding(**keys), [{"asset": "1", "interval": interval}]).metrics


def solved(assets=None, **keys):
    return reliopt.solve(finding(assets, **keys))


def exact_unavailability(mtbf, mttr, interval):
    """From the mean time between two failures, in 80 digits."""
    with localcontext(prec=80):
        life, repair, time = Decimal(mtbf), Decimal(mttr), Decimal(interval)
        fails = 1 - (-time / life).exp()
        if not mttr:
            return float(1 - fails * life / time)
        repair *= 1 + Decimal("1e-30")  # the formula is 0 / 0 where the two means are equal
        cycle = time * (life / fails - repair / (1 - (-time / repair).exp())) / (life - repair)
        return float(1 - life / cycle)


@pytest.mark.parametrize("mttr", [0, 1e-11, 1e-4, 1, 30])
@pytest.mark.parametrize("interval", [1e-12, 2e-9, 1e-4, 0.099, 0.11, 3, 1e4])
def test_the_unavailability_keeps_its_digits(interval, mttr):
    found, expected = at(interval, mtbf=1, mttr=mttr), exact_unavailability(1, mttr, interval)
    assert found["unavailability"] == pytest.approx(expected, rel=1e-12, abs=0)
    assert found["availability"] == pytest.approx(1 - expected, rel=1e-10)


def test_a_life_that_ages_keeps_its_digits_too():
    found = at(1e-4, lifetime="weibull(scale=1, shape=3)")
    assert found["unavailability"] == pytest.approx(1e-12 / 4, rel=1e-9, abs=0)


@pytest.mark.parametrize("mttr", [5, 80])
def test_repairs_agree_with_a_plain_simulation(mttr):
    rng, interval, count = random.Random(mttr), 40, 100_000
    now = worked = 0.0
    for _ in range(count):
        worked += (life := rng.expovariate(1 / 100))
        now = math.ceil((now + life) / interval) * interval + rng.expovariate(1 / mttr)
    down = 1 - worked / now
    keys = {"corrective_cost": 300, "demand_rate": 0.01, "demand_cost": 70, **COSTS}
    found = at(interval, mtbf=100, mttr=mttr, **keys)
    assert found["unavailability"] == pytest.approx(down, rel=0.01)
    assert found["multiple_failure_rate"] == pytest.approx(0.01 * down, rel=0.01)
    cost = 50 / interval + 300 * count / now + 4.7 * down
    assert found["cost_rate"] == pytest.approx(cost, rel=0.01)


@pytest.mark.parametrize(
    "life", [{"mtbf": 1e7}, {"failure_rate": 1e-7}, {"lifetime": "exponential(mean=1e7)"}]
)
def test_the_cheapest_interval_is_near_the_square_root_rule(life):
    result = solved(**life, **COSTS)
    interval = result.design[0]["interval"]
    assert result.status == "optimal"
    assert interval == pytest.approx(math.sqrt(2 * 50 / (1e-7 * 4)), rel=1e-3)
    root = optimize.brentq(lambda x: -math.expm1(-x) - x * math.exp(-x) - 50 / 4e7, 1e-6, 1)
    assert interval == pytest.approx(1e7 * root, rel=1e-6)


@pytest.mark.parametrize("most", [1e-9, 1e-3, 0.6])
@pytest.mark.parametrize("costs", [{}, {"test_cost": 5, "corrective_cost": 9}])
def test_the_longest_interval_under_a_limit_is_proven(most, costs):
    result = solved(mtbf=1000, limits={"unavailability": {"max": most}}, **costs)
    reached = exact_unavailability(1000, 0, result.design[0]["interval"])
    assert result.status == "optimal"
    assert most * (1 - 1e-10) < reached <= most


def test_only_a_life_with_a_least_length_meets_a_limit_of_0():
    limits = {"unavailability": {"max": 0}}
    assert not solved(lifetime="normal(mean=100, sd=0.1)", limits=limits).feasible
    (row,) = solved(lifetime="uniform(min=20, max=90)", limits=limits).design
    assert row["interval"] == pytest.approx(20)


def test_no_interval_makes_up_for_slow_repairs():
    for limits in ({"unavailability": {"max": 0.009}}, {"availability": {"min": 0.991}}):
        result = solved(mtbf=99, mttr=1, limits=limits)
        assert result.status == "infeasible"
        assert "repairs keep the unavailability above 0.01" in result.message
    assert solved(mtbf=99, mttr=1, limits={"availability": {"min": 0.989}}).status == "optimal"


def test_a_front_runs_from_the_cheapest_interval_to_a_hundredth_of_it():
    front = solved(mtbf=1000, minimize=["cost_rate", "unavailability"], **COSTS).front
    intervals = sorted(each["design"][0]["interval"] for each in front)
    cheapest = solved(mtbf=1000, **COSTS).design[0]["interval"]
    assert [100 * intervals[0], intervals[-1]] == pytest.approx([cheapest, cheapest])


def test_the_report_draws_the_unavailability_against_its_limit():
    problem = finding(mtbf=1000, limits={"unavailability": {"max": 0.01}}, **COSTS)
    (axes,) = reliopt.plots(reliopt.solve(problem), problem)["unavailability"].axes
    assert any(set(line.get_ydata()) == {0.01} for line in axes.lines)


@pytest.mark.parametrize(("test_cost", "pays"), [(299, True), (301, False)])
def test_tests_pay_only_if_a_life_is_worth_a_test_and_a_repair(test_cost, pays):
    result = solved(mtbf=100, test_cost=test_cost, corrective_cost=100, downtime_cost=4)
    assert (result.status, result.design[0]["interval"] is not None) == ("optimal", pays)
    if not pays:
        assert (result.metrics["cost_rate"], result.metrics["unavailability"]) == (4, 1)
        assert "Never test." in result.message
        assert "stays failed" in result.message


def test_a_failure_that_costs_nothing_is_said_to_be_free():
    result = solved(lifetime="uniform(min=90, max=100)", test_cost=1, corrective_cost=50)
    assert result.design[0]["interval"] is None
    assert "free unless you give downtime_cost" in result.message
    assert "fades" not in result.message


def test_a_dip_that_barely_beats_never_testing_is_found():
    keys = {"lifetime": "weibull(scale=100, shape=4)", "corrective_cost": 200, "downtime_cost": 1}
    times = np.linspace(20, 90, 20_001)
    dear = metrics_of(finding(test_cost=1, **keys).policy, np.zeros(20_001, int), times[:, None])
    break_even = 1 + ((1 - dear["cost_rate"]) * times).max()
    result = solved(test_cost=break_even * (1 - 1e-7), **keys)
    assert result.status == "optimal"
    assert result.metrics["cost_rate"] < 1


def plain_metrics(keys, life, interval):
    """By quadrature for a life, and from a chain of three states for a rate and a repair."""
    if life:
        failures, down = life.cdf(interval), life.integral(life.cdf, interval) / interval
    else:
        fail, mend = 1 / keys["mtbf"], 1 / keys["mttr"]
        rates = np.zeros((4, 4))  # working, failed unseen, in repair; and the time spent down
        rates[:3] = [[-fail, fail, 0, 0], [0, 0, 0, 1], [mend, 0, -mend, 1]]
        step = linalg.expm(rates * interval)[[0, 2]]
        start = np.array([step[1, 0], step[0, 1]]) / (step[1, 0] + step[0, 1])
        failures, down = start @ step[:, 1], start @ step[:, 3] / interval
    loss = keys["downtime_cost"] + keys["demand_rate"] * keys["demand_cost"]
    cost = (keys["test_cost"] + keys["corrective_cost"] * failures) / interval + loss * down
    return {"cost_rate": cost, "unavailability": down}


@pytest.mark.parametrize("seed", seeds(40))
def test_random_fleets_against_plain_formulas_and_a_scan(seed):
    rng, rows, lives = random.Random(seed), [], []
    for name in range(rng.choice([1, 1, 3])):
        lives.append(life := draw_life(rng) if rng.random() < 0.7 else None)
        row = {"lifetime": life.text()} if life else {"mtbf": 90, "mttr": rng.choice([1, 90, 200])}
        row |= {"test_cost": rng.choice([0.1, 10, 80]), "corrective_cost": rng.choice([0, 5, 400])}
        row |= {"downtime_cost": rng.choice([0, 1, 30]), "demand_rate": 0.01}
        rows.append(row | {"asset": name, "demand_cost": rng.choice([0, 200])})
    most = rng.choice([1, 1, 0.8, 0.05, 1e-4])
    problem = finding(rows, limits={"unavailability": {"max": most}})
    result = reliopt.solve(pickle.loads(pickle.dumps(problem)))
    times = np.append(np.geomspace(1e-7, 1e6, 1500), np.inf)[:, None]
    scans = [metrics_of(problem.policy, np.full(len(times), n), times) for n in range(len(rows))]
    least = [each["cost_rate"][each["unavailability"] <= most] for each in scans]
    if not result.feasible:
        assert not all(map(len, least))
        return
    for row, life, costs, design, found in zip(
        rows, lives, least, result.design, result.tables["assets"], strict=True
    ):
        slack = 1e-9 if result.status == "optimal" else 1e-3
        assert found["cost_rate"] <= costs.min(initial=math.inf) * (1 + slack)
        assert found["unavailability"] <= most
        if design["interval"]:
            for name, value in plain_metrics(row, life, design["interval"]).items():
                assert found[name] == pytest.approx(value, rel=1e-7, abs=TIE), name


def test_times_and_rates_may_have_their_own_units():
    keys = {"test_cost": 50, "demand_cost": 1e6}
    plain = solved(mtbf=20 * 365.25, mttr=0.5, demand_rate=0.1 / 365.25, **keys)
    timed = solved(mtbf="20 years", mttr="12 h", demand_rate="0.1/year", time_unit="day", **keys)
    assert timed.metrics == pytest.approx(plain.metrics, rel=1e-6)


def test_a_fit_gives_a_range_within_the_limit_to_the_assets_that_use_it():
    rng = random.Random(1)
    fit = reliopt.fit([{"time": rng.weibullvariate(100, 2)} for _ in range(40)], model="weibull")
    rows = [{"asset": "a"}, {"asset": "b", "mtbf": 500}]
    result = solved(rows, lifetime=fit, limits={"unavailability": {"max": 0.01}})
    (row,) = result.tables["uncertainty"]
    assert row["interval_from"] < result.design[0]["interval"] < row["interval_to"]
    assert result.design[1]["interval"] == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    ("assets", "keys", "cause"),
    [
        (None, {}, "lifetime: this is missing; give it or mtbf"),
        (None, {"mtbf": 5, "failure_rate": 1}, "disagree"),
        (None, {"failure_rate": 0}, "above 0"),
        (None, {"lifetime": "weibull(scale=9, shape=2)", "mttr": 1}, "needs a constant rate"),
        ([{"asset": "a", "mtbf": 5, "failure_rate": 1}], {}, "mtbf and its failure_rate disagree"),
        ([{"asset": "a", "mtbf": 5}, {"asset": "b"}], {}, "no lifetime, mtbf or failure_rate"),
    ],
)
def test_bad_input_is_refused(assets, keys, cause):
    with pytest.raises(InputError, match=cause):
        finding(assets, **keys)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"demand_cost": 9, **COSTS}, "demand_cost is not used, as there is no demand_rate"),
        ({"downtime_cost": 9}, "tests are free"),
        ({"minimize": "cost_rate"}, "cost_rate is always 0"),
        ({"failure_rate": 1}, "failure_rate is not used"),
        ({"shape": 2}, "shape is not used"),
    ],
)
def test_an_input_without_effect_gets_a_warning(keys, warning):
    with pytest.warns(InputWarning, match=warning):
        finding([{"asset": "a", "mtbf": 5}], **keys)
