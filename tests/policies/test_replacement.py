"""The classic policies: checked values, simulations, units of time, limits and fleets."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import reliopt
from reliopt.policies import PolicyProblem


def part(policy, life, planned, failure, **more):
    return PolicyProblem(
        policy, lifetime=life, preventive_cost=planned, corrective_cost=failure, **more
    )


def at(problem, interval):
    return reliopt.evaluate(problem, [{"asset": 1, "interval": interval}]).metrics


@pytest.mark.parametrize("unit", [1, 1e-6, 1e9])
@pytest.mark.parametrize(
    ("policy", "scale", "shape", "costs", "discount", "interval", "rate"),
    [
        ("age-replacement", 1000, 2.5, (1, 5), 0, 493.0469575966341, 0.0034620427387892687),
        ("age-replacement", 0.5, 2.5, (1, 5), 0, 0.24652347879831704, 6.924085477578537),
        ("age-replacement", 1000, 1.2, (1, 3), 0, 4142.341030451239, 0.003189043269247542),
        ("age-replacement", 1000, 0.8, (1, 5), 0, None, 0.0044130506052833494),
        ("age-replacement", 40, 3, (1, 5), 0.04, 22.307741971414284, 0.053306628474349714),
        ("minimal-repair", 1000, 2.5, (5, 1), 0, 1618.644582767346, 0.0051483404213951),
        ("minimal-repair", 40, 3, (5, 1), 0.04, 72.44289125428833, 0.04599871062253023),
    ],
)
def test_checked_values_in_any_unit(unit, policy, scale, shape, costs, discount, interval, rate):
    life = f"weibull(scale={scale * unit}, shape={shape})"
    result = reliopt.solve(part(policy, life, *costs, discount_rate=discount / unit))
    assert result.status == "optimal"
    assert result.design[0]["interval"] == (interval and pytest.approx(interval * unit, 1e-6, 0))
    assert result.metrics["cost_rate"] == pytest.approx(rate / unit, 1e-9, 0)


LAWS = [
    stats.weibull_min(1.2357, 39.0214, 90.4343),
    stats.weibull_min(25, scale=100),
    stats.gamma(3, scale=30),
    stats.lognorm(0.4, scale=80),
    stats.uniform(20, 100),
    stats.fisk(4, scale=70),
]


@pytest.mark.parametrize("law", LAWS)
def test_any_life_against_quadrature(law):
    def rate(age):
        uptime = integrate.quad(law.sf, 0, age, points=[law.ppf(0)], epsabs=1e-12)[0]
        return (1 + 4 * law.cdf(age)) / uptime

    best = optimize.minimize_scalar(rate, bounds=(15, law.ppf(0.9)), options={"xatol": 1e-7})
    result = reliopt.solve(part("age-replacement", law, 1, 5))
    (row,) = result.tables["assets"]
    assert result.metrics["cost_rate"] == pytest.approx(best.fun, rel=1e-7)
    assert row["saving"] == pytest.approx(1 - best.fun / (5 / law.mean()), rel=1e-6)
    assert [rate(row["near_from"]), rate(row["near_to"])] == pytest.approx(
        [1.01 * best.fun] * 2, 2e-4
    )


def test_an_empirical_life_is_replaced_just_before_a_failure():
    result = reliopt.solve(part("age-replacement", "empirical(10, 50, 52, 55, 90)", 1, 5))
    assert result.design[0]["interval"] == pytest.approx(50, rel=1e-6)
    assert result.metrics["cost_rate"] == pytest.approx(1.8 / 42, rel=1e-6)


def test_discounted_age_replacement_with_durations_against_a_simulation():
    lives = 40 * np.random.default_rng(0).weibull(3, (20_000, 40))
    failed, stops = lives < 25, np.minimum(lives, 25)
    cycles = stops + np.where(failed, 6, 2)
    present = (
        np.where(failed, 5, 1) * np.exp(-0.04 * (cycles.cumsum(axis=1) - cycles + stops))
    ).sum(1)
    durations = {"preventive_duration": 2, "corrective_duration": 6, "discount_rate": 0.04}
    found = at(part("age-replacement", "weibull(scale=40, shape=3)", 1, 5, **durations), 25)
    assert found["cost_rate"] == pytest.approx(0.04 * present.mean(), rel=0.015)
    assert found["availability"] == pytest.approx(stops.sum() / cycles.sum(), rel=1e-3)


@pytest.mark.parametrize("time", [0.003, 0.7, 5, 30, 1000])
def test_block_replacement_against_erlangs_renewal_function(time):
    renewals = time / 2 + math.expm1(-2 * time) / 4
    found = at(part("block-replacement", "gamma(shape=2, rate=1)", 1, 50), time)
    assert found["cost_rate"] == pytest.approx((1 + 50 * renewals) / time, rel=1e-8)


def test_block_replacement_pays_only_if_failures_cost_enough():
    dear, cheap = (
        reliopt.solve(part("block-replacement", "gamma(shape=2, rate=1)", 1, c)) for c in (9, 3.9)
    )
    best = optimize.brentq(lambda t: math.exp(-2 * t) * (1 + 2 * t) - 1 + 4 / 9, 0.1, 9)
    assert dear.design[0]["interval"] == pytest.approx(best, rel=1e-6)
    assert (cheap.design[0]["interval"], cheap.metrics["cost_rate"]) == (None, pytest.approx(1.95))


SLOW = {"preventive_duration": 1, "corrective_duration": 40}
WEAR = "weibull(scale=1000, shape=2.5)"


def test_the_cheapest_age_that_is_available_enough():
    problem = part("age-replacement", WEAR, 1, 5, **SLOW, limits={"availability": {"min": 0.99}})
    result = reliopt.solve(problem)
    edge = optimize.brentq(lambda age: at(problem, age)["availability"] - 0.99, 250, 490)
    assert (result.status, result.design[0]["interval"]) == ("optimal", pytest.approx(edge, 1e-8))
    beyond = part("age-replacement", WEAR, 1, 5, **SLOW, limits={"availability": {"min": 0.999}})
    assert reliopt.solve(beyond).status == "infeasible"


def test_the_front_runs_from_the_cheapest_to_the_most_available():
    goals = [{"minimize": "cost_rate"}, {"maximize": "availability"}]
    ends = [reliopt.solve(part("age-replacement", WEAR, 1, 5, **SLOW, **goal)) for goal in goals]
    front = reliopt.solve(part("age-replacement", WEAR, 1, 5, **SLOW, **goals[0], **goals[1])).front
    assert len(front) > 90
    assert [front[0]["metrics"], front[-1]["metrics"]] == [pytest.approx(e.metrics) for e in ends]


@pytest.mark.parametrize("solver", ["local", "de", "ga", "nsga2", "cmaes", "tpe", "topsis-ga"])
def test_any_solver_can_call_a_policy(solver):
    result = reliopt.solve(part("age-replacement", WEAR, 1, 5), solver=solver, max_evaluations=60)
    assert result.metrics["cost_rate"] == pytest.approx(0.003462, rel=0.02)


def test_a_fleet_has_an_answer_for_each_row(tmp_path):
    rng = np.random.default_rng(0)
    scales, shapes, costs = (
        10 ** rng.uniform(-2, 6, 400),
        rng.uniform(0.5, 6, 400),
        rng.uniform(0.8, 30, 400),
    )
    assets = [
        {"asset": f"A{at}", "scale": scale, "shape": shape, "corrective_cost": cost}
        | ({"lifetime": "gamma"} if at % 50 == 0 else {})
        for at, (scale, shape, cost) in enumerate(zip(scales, shapes, costs, strict=True))
    ]
    problem = PolicyProblem("age-replacement", assets, lifetime="weibull", preventive_cost=1)
    result = reliopt.solve(problem, out=tmp_path)
    for asset, row in zip(assets[::5], result.design[::5], strict=True):
        law = (stats.gamma if "lifetime" in asset else stats.weibull_min)(
            asset["shape"], scale=asset["scale"]
        )
        ages = np.append(0, np.geomspace(law.ppf(1e-6), law.isf(1e-14), 20_000))
        uptimes = integrate.cumulative_trapezoid(law.sf(ages), ages)
        rates = (1 + (asset["corrective_cost"] - 1) * law.cdf(ages[1:])) / uptimes
        assert row["cost_rate"] == pytest.approx(rates.min(), rel=1e-5)
        assert row["interval"] is None or (asset["shape"] > 1 and asset["corrective_cost"] > 1)
    assert reliopt.evaluate(problem, tmp_path / "design.csv").metrics == result.metrics


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("policy=age", "key policy (overridden): there is no policy 'age'"),
        ("preventive_cost=0", "0 must be above 0"),
        ("overhaul_cost=3", "key overhaul_cost (overridden): age-replacement has no such"),
        ("lifetime=fixed(0)", "mean must be above 0"),
        ("limits.avail.min=0.9", "no metric 'avail'"),
    ],
)
def test_bad_input(cli, problems, change, words):
    assert words in cli("solve", problems / "age.toml", "--set", change, status=2).stderr


def test_repairs_with_a_fading_failure_rate():
    law = stats.lognorm(0.25, scale=55)
    best = optimize.minimize_scalar(lambda time: (1 - 5 * law.logsf(time)) / time, bounds=(5, 60))
    result = reliopt.solve(part("minimal-repair", law, 1, 5))
    assert result.metrics["cost_rate"] == pytest.approx(best.fun)
    fading = reliopt.solve(part("minimal-repair", "weibull(scale=1, shape=0.7)", 1, 5))
    assert (fading.design[0]["interval"], fading.tables["assets"][0]["saving"]) == (None, 0)
    assert "fades with age" in fading.message


def test_free_downtime_is_pointed_out_and_can_be_priced():
    slow = {"preventive_duration": 24, "corrective_duration": 24}
    free = reliopt.solve(part("age-replacement", "exponential(mean=100)", 1, 10, **slow))
    assert (free.status, "downtime_cost" in free.message) == ("feasible", True)
    priced = part("age-replacement", "exponential(mean=100)", 1, 10, **slow, downtime_cost=2)
    assert reliopt.solve(priced).metrics["cost_rate"] == pytest.approx(58 / 124)


def test_a_gamma_life_far_out():
    found = at(part("minimal-repair", "gamma(shape=2, scale=1)", 10, 1), 5000)
    assert found["cost_rate"] == pytest.approx((10 + 5000 - math.log(5001)) / 5000, rel=1e-10)
