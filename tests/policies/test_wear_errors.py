"""What the policies that watch wear claim of their precision, and the edges of their searches."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from test_wear import COSTS, process, watched
from test_wear_mixes import evaluated
from wear_reference import Wearing, sampled_metrics, simulate

import reliopt
from reliopt.models.lifetime.degradation.simulation import compile_wear
from reliopt.policies import PolicyProblem
from reliopt.policies.models import inspection_rules as rules

GAMMA = "gamma-process(shape=0.5, scale=2, limit=100)"
CURVED = {"model": "wiener", "drift": 1, "sigma": 1, "limit": 100, "power": "uniform(0.8, 1.2)"}


@pytest.mark.parametrize("sigma", [1e-7, 1e-3, 3])
def test_a_normal_drift_is_exact_however_slight_the_noise(sigma):
    life = f"wiener(drift=1, drift_sd=0.1, sigma={sigma}, limit=100)"
    result = reliopt.solve(
        PolicyProblem("service-life", lifetime=life, risk=1e-9, criterion="level")
    )
    time = result.metrics["service_life"]
    truth = special.ndtr((time - 100) / math.sqrt(sigma**2 * time + (0.1 * time) ** 2))
    assert truth == pytest.approx(1e-9, rel=1e-9, abs=0)
    assert (result.status, result.numerical_errors) == ("optimal", {})


@pytest.mark.parametrize(
    ("policy", "inputs", "choice"),
    [
        ("age-replacement", COSTS | {"discount_rate": 0.01}, 60),
        ("block-replacement", COSTS, 160),
        ("minimal-repair", COSTS, 130),
    ],
)
def test_the_error_of_a_life_reaches_every_policy(policy, inputs, choice):
    """With so little noise the quadrature is rough, and the life is that of the drift alone."""
    varied = {"model": "wiener", "drift": "uniform(0.5, 2)", "sigma": 1e-5, "limit": 100}
    found, truth = (
        evaluated(PolicyProblem(policy, lifetime=life, **inputs), [choice])
        for life in (varied, stats.truncpareto(1, 4, scale=50))
    )
    error = found.numerical_errors["cost_rate"]
    assert 0 < abs(found.metrics["cost_rate"] - truth.metrics["cost_rate"]) < error
    assert error < 0.05 * truth.metrics["cost_rate"]


def test_the_gamma_life_is_exact_in_its_mean_and_far_tails():
    life = process(GAMMA).life
    assert life.mean() == pytest.approx(101, rel=1e-12)  # half a jump more than the limit
    assert life.cdf(1.0) == pytest.approx(special.gammaincc(0.5, 50), rel=1e-12, abs=0)
    terms = stats.poisson.logpmf(np.arange(5000, 5100), 50)
    assert life.cumulative_hazard(10_000.0) == pytest.approx(-special.logsumexp(terms), rel=1e-12)


@pytest.mark.parametrize(
    ("life", "risk", "months"),
    [
        ("empirical(1, 2, 3, 4)", 0.25, 2),
        (["empirical(1, 5, 5, 5, 5, 5, 5, 5, 5, 5)"] * 2, 0.19, 5),
        ("fixed(7)", 0.01, 7),
        ("weibull(scale=1, shape=0.1)", 1e-6, (-math.log1p(-1e-6)) ** 10),
        ("weibull(scale=1, shape=0.1)", 0.99, math.log(100) ** 10),
    ],
)
def test_service_lives_at_steps_and_far_from_the_median(life, risk, months):
    result = reliopt.solve(PolicyProblem("service-life", lifetime=life, risk=risk))
    assert result.status == "optimal"
    assert result.metrics["service_life"] == pytest.approx(months, rel=1e-9, abs=0)


@pytest.mark.parametrize(("chance", "assets"), [(1e-3, 1), (1e-4, 1), (1e-2, 5)])
def test_intervals_cover_rare_failures(chance, assets):
    """Every unit that lasts is replaced at its first inspection, so the metrics have a formula."""
    age = optimize.brentq(lambda t: special.gammaincc(t / 2, 50) - chance, 1, 100)
    uptime = integrate.quad(lambda t: special.gammainc(t / 2, 50), 0, age)[0]
    cycle = uptime + 30 * chance
    truths = {
        "cost_rate": assets * (550 * (1 - chance) + 1e6 * chance) / cycle,
        "availability": uptime / cycle,
        "failure_share": chance,
        "inspections": 1 - chance,
    }
    rows = [{"asset": at} for at in range(assets)]
    problem = watched(GAMMA, assets=rows, corrective_cost=1e6, corrective_duration=30)
    found = [evaluated(problem, [[age, 0]] * assets, 2500 // assets, seed) for seed in range(200)]
    for name, truth in truths.items():
        lower, upper = np.transpose([each.confidence_interval(name) for each in found])
        assert ((lower <= truth) & (truth <= upper)).mean() >= 0.93, name


def test_what_cannot_vary_is_exact():
    found = evaluated(watched(GAMMA), [math.inf, 0], 100)
    assert found.standard_errors.keys() == found.samples.keys() == {"cost_rate"}


def test_frequent_readings_near_the_limit_are_drawn_jointly():
    wear, lives = Wearing(False, 1.0, 1.0, 8.0, 0.0, 100.0, {}), 10_000
    costs = COSTS | dict.fromkeys(
        ("preventive_duration", "corrective_duration", "downtime_cost"), 0
    )
    outcomes = simulate(
        wear, np.random.default_rng(0), lives, 0.8, lambda _, __, worn, ___: 0.8 * (worn < 92), 1
    )
    truth, error = sampled_metrics(costs | {"inspection_cost": 50}, *outcomes)["failure_share"]
    found = evaluated(watched(wear.cell()), [0.8, 92], 5 * lives)
    assert found.metrics["failure_share"] == pytest.approx(truth, abs=4 * error)


@pytest.mark.parametrize("power", [0.7, 3])
def test_a_curved_drift_with_slight_noise_fails_on_time(power):
    life = f"wiener(drift=1, sigma=1e-4, limit=100, power={power})"
    found = evaluated(watched(life), [math.inf, 0], 5000)
    truth = 2500 / 100 ** (1 / power)
    assert abs(found.metrics["cost_rate"] - truth) < 4 * found.standard_errors["cost_rate"]


@pytest.mark.parametrize("durations", [(0, 0), (30, 5), (5, 60)])
def test_the_adaptive_rule_postpones_for_the_least_cost_rate(durations):
    life = "wiener(drift=1, sigma=2, limit=100)"
    named = dict(zip(("preventive_duration", "corrective_duration"), durations, strict=True))
    policy = watched(life, "adaptive", **named).policy
    for age, wear in ((20, 25), (60, 50), (70, 78), (80, 97)):
        shape, waits = (100 - wear) ** 2 / 4, np.linspace(0, 150, 15_001)
        risk = stats.invgauss.cdf(waits, (100 - wear) / shape, scale=shape)
        cycle = age + integrate.cumulative_trapezoid(1 - risk, waits, initial=0)
        cycle += risk * durations[1] + (1 - risk) * durations[0]
        rates = (2500 * risk + 500 * (1 - risk) + 50 * (1 + (waits > 0))) / cycle
        model, learner = compile_wear(policy.processes[0]), policy.learner(0)
        wait = rules.postponement(model, learner, float(age), float(wear), 2)
        assert np.interp(wait, waits, rates) == pytest.approx(rates.min(), rel=2e-3)


@pytest.mark.parametrize("policy", ["condition-based", "adaptive"])
def test_the_search_suits_a_narrow_life(policy):
    """One inspection just before the end is best, and costs little more than replacing by age."""
    result = reliopt.solve(watched("wiener(drift=1, sigma=0.005, limit=100.4)", policy))
    assert result.metrics["cost_rate"] < 550 / 100
    by_age = result.tables["comparison"][1]
    assert by_age["cost_rate"] == pytest.approx(500 / 100.2, rel=2e-3)


def test_a_limit_on_failures_holds_and_the_report_simulates_once(monkeypatch):
    played, play = [], rules.simulate_rules
    monkeypatch.setattr(
        rules, "simulate_rules", lambda *given: played.append(given[2:5]) or play(*given)
    )
    life = "wiener(drift=-1, sigma=2, start=100, limit=0)"
    rows = [{"asset": "A"}, {"asset": "B", "corrective_cost": 600}]
    result = reliopt.solve(watched(life, assets=rows, limits={"failure_share": {"max": 0.002}}))
    assert result.status == "feasible"
    assert 0.0005 < result.metrics["failure_share"] < 0.002
    calls = [(each.tobytes(), key, lives) for each, key, lives in played]
    assert len(set(calls)) == len(calls)


def test_lives_that_may_end_at_once_do_not_stall_the_inspections():
    life = "gamma-process(shape=1, scale=-300, start=100, limit=0, power=0.3)"
    found = evaluated(watched(life), [1e-9, 0], 20_000)
    mean = integrate.quad(lambda k: special.gammainc(k, 1 / 3) * k ** (7 / 3) / 0.3, 0, 60)[0]
    error = found.standard_errors["inspections"]
    assert found.metrics["inspections"] == pytest.approx(mean / 1e-9, abs=4 * error)


def test_advice_keeps_a_short_interval_and_is_withheld_from_gamma_wear_that_falls():
    readings = [{"unit": "A", "time": t, "value": v} for t, v in ((40, 45), (50, 44))]
    problem = watched(GAMMA, readings=[*readings, {"unit": "B", "time": 50, "value": 44}])
    with pytest.warns(reliopt.InputWarning, match="'A' do not fit"):
        result = reliopt.evaluate(
            problem, [{"asset": 1, "interval": 0.04, "level": 90}], replications=50
        )
    falling, row = result.tables["advice"]
    assert (falling["action"], falling["remaining_life"]) == ("check the readings", None)
    assert (row["action"], row["next_inspection"], row["remaining_life"]) == ("inspect", 50.04, 57)


def test_problems_survive_pickle_and_threads():
    for problem in (
        PolicyProblem("service-life", lifetime=[CURVED, GAMMA], risk=0.01),
        PolicyProblem("age-replacement", lifetime=CURVED, **COSTS),
    ):
        fresh = pickle.loads(pickle.dumps(problem))
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(reliopt.solve, [problem, problem]))
        results += map(reliopt.solve, [fresh, pickle.loads(pickle.dumps(problem))])
        assert all(each.metrics == results[0].metrics for each in results)
    problem = watched(GAMMA)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda seed: evaluated(problem, [30, 60], 3000, seed), [0, 1, 0, 1]))
    assert found[:2] == found[2:]
    assert evaluated(pickle.loads(pickle.dumps(problem)), [30, 60], 3000) == found[0]
