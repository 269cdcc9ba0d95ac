"""The policies of the papers, against their checked values, simulations and limiting cases."""

import numpy as np
import pytest
from scipy import stats

import reliopt
from reliopt.policies import PolicyProblem

BASE = {"preventive_cost": 50, "corrective_cost": 10, "overhaul_cost": 4}
LIFE = {"lifetime": "weibull(scale=100, shape=3)"}
PLAN = [60, 45, 50, 30]
RUNS = 200_000
FAMILIES = {
    "p-q": LIFE | {"success": 0.8, "success_decay": 0.9, "success_age": 200, "mishap": 0.1},
    "improvement-factor": LIFE | {"improvement": 2.5},
    "kijima-1": LIFE | {"age_factor": 0.3},
    "kijima-2": LIFE | {"age_factor": 0.3},
    "hybrid": LIFE | {"age_factor": 0.2, "hazard_factor": 1.3},
    "quasi-renewal": LIFE | {"life_factor": 0.7},
    "shocks": {"shock_rate": 0.2, "shock_damage": 1, "threshold": 12, "damage_factor": 0.4},
}


def imperfect(family, **changes):
    return PolicyProblem(
        "imperfect-maintenance", family=family, **BASE | FAMILIES[family] | changes
    )


def simulated_rate(family, rng):
    """Each overhaul takes 2, or longer and longer under quasi-renewal."""
    age, cost, time = np.zeros(RUNS), np.full(RUNS, 50.0), np.zeros(RUNS)
    alive, last = np.ones(RUNS, bool), len(PLAN) - 1
    for period, length in enumerate(PLAN):
        failures = rng.poisson(
            ((age + length) ** 3 - age**3) / 1e6 * (1.3**period if family == "hybrid" else 1)
        )
        if family == "quasi-renewal":
            life = 100 * 0.7**period * rng.weibull(3, RUNS)
            failures, length = life < length, np.minimum(life, length)
        if family == "shocks":
            shocks, failures = rng.poisson(0.2 * length, RUNS), 0
            for shock in range(shocks.max()):
                age += rng.exponential(1, RUNS) * (shock < shocks)
                failures += (age > 12) & (shock < shocks)
        cost += alive * (10 * failures + 4 * (period < last))
        time += alive * (
            length + 2 * (period < last) * (1.5**period if family == "quasi-renewal" else 1)
        )
        if family == "p-q":
            alive &= rng.random(RUNS) >= 0.1
            age = (age + length) * (
                rng.random(RUNS) > 0.8 * 0.9**period * np.exp(-(age + length) / 200)
            )
        elif family == "shocks":
            age *= 0.4
        else:
            kept = {"improvement-factor": 0.4, "hybrid": 0.2}.get(family, 0.3)
            age = age + kept * length if family == "kijima-1" else kept * (age + length)
    return cost.sum() / time.sum()


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_against_a_simulation(family):
    names = ["interval", "interval_2", "interval_3", "interval_4"]
    design = [{"asset": 1, "overhauls": 3} | dict(zip(names, PLAN, strict=True))]
    slower = {"duration_factor": 1.5} if family == "quasi-renewal" else {}
    problem = imperfect(family, overhaul_duration=2, **slower)
    found = reliopt.evaluate(problem, design).metrics["cost_rate"]
    assert found == pytest.approx(simulated_rate(family, np.random.default_rng(1)), rel=0.005)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_nudge_improves_the_intervals_or_their_number(family):
    problem = imperfect(family, max_overhauls=6)
    result = reliopt.solve(problem)
    (best,), cost = result.design, result.metrics["cost_rate"]
    nudges = [
        {name: best[name] * by} for name in best if "interval" in name for by in (0.999, 1.001)
    ]
    for nudge in [*nudges, {"overhauls": max(best["overhauls"] - 1, 0)}]:
        assert reliopt.evaluate(problem, [best | nudge]).metrics["cost_rate"] >= cost * (1 - 1e-11)
    equal = reliopt.solve(imperfect(family, max_overhauls=6, intervals="equal"))
    assert equal.metrics["cost_rate"] >= cost * (1 - 1e-11)


@pytest.mark.parametrize(
    ("family", "changes", "limit", "planned"),
    [
        ("kijima-2", {"age_factor": 1}, "minimal-repair", 50),
        ("kijima-1", {"age_factor": 0}, "minimal-repair", (50 + 3 * 4) / 4),
        ("p-q", {"success": 0, "mishap": 0}, "minimal-repair", 50),
        ("quasi-renewal", {"life_factor": 1}, "age-replacement", (50 + 3 * 4) / 4),
    ],
)
def test_perfect_and_minimal_overhauls_are_the_limits(family, changes, limit, planned):
    failure = 10 + planned * (limit == "age-replacement")
    plain = PolicyProblem(limit, preventive_cost=planned, corrective_cost=failure, **LIFE)
    found = reliopt.solve(imperfect(family, max_overhauls=3, **changes)).metrics
    assert found == pytest.approx(reliopt.solve(plain).metrics, rel=1e-9)


def environments(gamma, unit=1):
    return PolicyProblem(
        "two-environments",
        gamma=gamma,
        lifetime=f"weibull(scale={20 * unit}, shape=2)",
        lifetime_2=f"weibull(scale={10 * unit}, shape=2)",
        **{"preventive_cost": 100, "corrective_cost": 80, "hazard_factor": 1.85},
        **{"preventive_cost_2": 150, "corrective_cost_2": 70, "hazard_factor_2": 2.5},
    )


@pytest.mark.parametrize(
    ("gamma", "intervals", "cost"),
    [(0, (25.9437, 2.9650), 10.37749), (1, (20.8113, 3.2141), 8.32452)],
)
def test_two_environments(gamma, intervals, cost):
    result = reliopt.solve(environments(gamma))
    (row,), rate = result.design, result.metrics["cost_rate"]
    assert (row["periods"], row["periods_2"], rate) == (1, 1, pytest.approx(cost, abs=5e-6))
    assert (row["interval"], row["interval_2"]) == pytest.approx(intervals, abs=5e-5)
    assert row["interval"] == pytest.approx(rate * 20**2 / (2 * 80), rel=1e-6)  # their eq. 34


def warranty(unit=1, interaction=0.5):
    return PolicyProblem(
        "warranty",
        warranty=1080 * unit,
        lifetime=f"weibull(scale={1000 * unit}, shape=2)",
        lifetime_2=f"exponential(rate={4.98e-4 / unit})",
        interaction=interaction,
        age_reduction=0.8,
        **{"preventive_cost": 1000, "preventive_duration": unit},
        **{"corrective_cost": 3000, "corrective_duration": 3 * unit},
    )


def test_warranty():
    def at(interval, **changes):
        return reliopt.evaluate(warranty(**changes), [{"asset": 1, "interval": interval}]).metrics

    assert at(120)["cost"] == pytest.approx(10_811.09, abs=0.005)
    assert at(120)["availability"] == pytest.approx(0.989990, abs=5e-7)
    assert at(None, interaction=0)["cost"] == pytest.approx(3000 * (1.08**2 + 4.98e-4 * 1080))
    best = reliopt.solve(warranty()).metrics["cost"]
    assert best <= min(at(interval)["cost"] for interval in range(100, 1100, 20))


def line(unit=1, **keys):
    rates = {"failure_rate": 0.3 / unit, "repair_rate": 3 / unit, "cycle_time": 0.1 * unit}
    return PolicyProblem("standby-line", **rates | keys)


def test_a_line_with_a_standby():
    result = reliopt.solve(line())
    assert (result.status, result.design[0]["machines"]) == ("optimal", 6)
    assert result.metrics["gain"] == pytest.approx(2.171053, abs=5e-7)
    assert reliopt.evaluate(line(machines=1)).metrics["availability"] == pytest.approx(1)
    unlike = reliopt.evaluate(line(failure_rate=[0.3, 0.6], cycle_time=[1, 4])).metrics
    assert unlike["throughput"] == pytest.approx(1.3 / (1 + 0.1 * 1.2 + 0.2 * 1.1) / 4)


def spares(life, unit=1):
    costs = {"underage_cost": 9, "overage_cost": 1}
    return PolicyProblem("spares", lifetime=life, period=500 * unit, units=6, **costs)


def test_spares_for_a_poisson_demand():
    result = reliopt.solve(spares("exponential(mean=200)"))
    assert result.design == [{"asset": "1", "stock": stats.poisson.ppf(0.9, 15)}]
    assert result.metrics["service_level"] == pytest.approx(stats.poisson.cdf(20, 15), rel=1e-9)


def test_spares_against_a_simulation():
    lives = np.random.default_rng(0).rayleigh(200 / np.sqrt(np.pi / 2), (50_000, 6, 12))
    demand = (lives.cumsum(axis=2) <= 500).sum(axis=(1, 2))
    result = reliopt.solve(spares("rayleigh(mean=200)"))
    left = result.design[0]["stock"] - demand
    assert result.design[0]["stock"] == np.quantile(demand, 0.9)
    assert result.metrics["cost"] == pytest.approx(np.maximum(left, -9 * left).mean(), rel=0.02)


def scaled(family, unit):
    if family == "shocks":
        return imperfect(family, shock_rate=0.2 / unit, max_overhauls=3)
    is_interval = {"success_age": 200 * unit} if family == "p-q" else {}
    return imperfect(
        family, lifetime=f"weibull(scale={100 * unit}, shape=3)", max_overhauls=3, **is_interval
    )


SCALED = {
    **{family: lambda unit, family=family: scaled(family, unit) for family in FAMILIES},
    "two-environments": lambda unit: environments(0, unit),
    "warranty": warranty,
    "line": line,
    "spares": lambda unit: spares(f"weibull(scale={200 * unit}, shape=2)", unit),
    "block": lambda unit: PolicyProblem(
        "block-replacement",
        lifetime=f"weibull(scale={unit}, shape=3)",
        preventive_cost=1,
        corrective_cost=8,
    ),
}


@pytest.mark.parametrize("name", SCALED)
def test_answers_scale_with_the_unit_of_time(name):
    plain = reliopt.solve(SCALED[name](1))
    (metric,) = [*plain.goals["minimize"], *plain.goals["maximize"]]
    for unit in (1e-6, 1e9):
        result = reliopt.solve(SCALED[name](unit))
        assert result.metrics[metric] * unit == pytest.approx(plain.metrics[metric], rel=1e-9)
        row = {k: v / unit if "interval" in k and v else v for k, v in result.design[0].items()}
        assert row | {"asset": 1} == pytest.approx(plain.design[0] | {"asset": 1}, rel=1e-5)


def test_a_warranty_with_many_overhauls():
    lives = {"lifetime": "weibull(scale=20, shape=2.5)", "lifetime_2": "exponential(mean=1e9)"}
    costs = {"preventive_cost": 1, "corrective_cost": 5}
    problem = PolicyProblem(
        "warranty", warranty=1825, interaction=0, age_reduction=1, **lives, **costs
    )
    periodic = reliopt.solve(PolicyProblem("minimal-repair", lifetime=lives["lifetime"], **costs))
    found = reliopt.solve(problem).metrics["cost_rate"]
    assert found == pytest.approx(periodic.metrics["cost_rate"], rel=0.005)


def test_a_front_has_free_intervals_too():
    keys = {"max_overhauls": 2, "corrective_duration": 30, "preventive_duration": 2}
    result = reliopt.solve(
        imperfect("kijima-2", minimize="cost_rate", maximize="availability", **keys)
    )
    limits = {"availability": {"min": result.metrics["availability"] - 1e-9}}
    cheapest = reliopt.solve(imperfect("kijima-2", limits=limits, **keys)).metrics["cost_rate"]
    assert result.metrics["cost_rate"] == pytest.approx(cheapest, rel=1e-5)
