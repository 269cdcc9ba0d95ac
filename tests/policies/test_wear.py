"""Lives that end when wear reaches a limit, and the policies that watch it."""

import math
import tomllib

import numpy as np
import pytest
from scipy import special, stats

import reliopt
from plain_tables import read_table
from reliopt.models.lifetime.reading import read_model
from reliopt.policies import PolicyProblem

COSTS = {"preventive_cost": 500, "corrective_cost": 2500}


def process(cell):
    (row,) = read_table([{"lifetime": cell}], ["lifetime"], name="parts")
    return read_model(row, "lifetime")


@pytest.fixture
def letot(problems):
    return tomllib.loads((problems / "letot.toml").read_text())["lifetime"]


def watched(life, policy="condition-based", **more):
    return PolicyProblem(policy, lifetime=life, inspection_cost=50, **COSTS | more)


def simulated(life, interval, level=None, lives=100_000):
    problem = watched(life)
    choices = np.array([[interval, process(life).value(-1e9) if level is None else level]])
    metrics, errors = problem.policy.estimates(0, problem.policy.as_rules(0, choices), 7, lives)
    return {name: pytest.approx(metrics[name][0], abs=4 * errors[name][0]) for name in metrics}


def test_the_linear_wiener_life_is_inverse_gaussian():
    law, times = stats.invgauss(50 / 400, scale=400), np.array([15, 40, 90, 160])
    for power, tolerance in ((1, 1e-12), (1 + 1e-9, 1e-6)):  # the second solves the equation
        life = process(f"wiener(drift=-2, sigma=5, start=130, limit=30, power={power})").life
        assert life.cdf(times) == pytest.approx(law.cdf(times), abs=tolerance)


@pytest.mark.parametrize(
    "life",
    [
        "wiener(drift=1, sigma=12, limit=100)",
        "wiener(drift=0.01, sigma=6, limit=100, power=2)",
        "wiener(drift=4, sigma=3, limit=100, power=0.7, drift_sd=0.5)",
        "gamma-process(shape=0.04, scale=25, limit=100)",
        "gamma-process(shape=0.1, scale=-1, start=100, limit=0, power=1.5)",
    ],
)
def test_simulated_crossings_match_the_law(life):
    law = process(life).life
    assert 2500 / law.mean() == simulated(life, math.inf)["cost_rate"]
    for chance in (0.03, 0.6):
        assert chance == simulated(life, float(law.quantile(chance)))["failure_share"]


def test_readings_between_steps_have_the_right_spread():
    life = "gamma-process(shape=0.1, scale=10, limit=1000)"
    reached = special.gammaincc(0.1 * 13.7 * np.arange(1, 60), 40 / 10)
    assert 1 + (1 - reached).sum() == simulated(life, 13.7, 40, 30_000)["inspections"]


def test_letots_checked_values(letot):
    assert process(letot).life.mean() == pytest.approx(126.3, abs=0.15)
    for interval, level, cost in ((22, 64, 8.59), (41, 47, 8.41)):
        problem = watched(letot)
        found = problem.policy.estimates(0, np.array([[1, interval, level]], float), 1, 500_000)[0]
        assert found["cost_rate"][0] == pytest.approx(cost, abs=0.03)
    fitted = "weibull(shape=1.2357, scale=90.4343, location=39.0214)"
    result = reliopt.solve(PolicyProblem("age-replacement", lifetime=fitted, **COSTS))
    assert result.design[0]["interval"] == pytest.approx(42.41408, abs=5e-6)
    assert result.metrics["cost_rate"] == pytest.approx(12.605243, abs=5e-7)
    assert result.tables["assets"][0]["run_to_failure"] == pytest.approx(20.24691, abs=5e-6)


def test_the_search_and_the_comparison(letot):
    result = reliopt.solve(watched(letot))
    costs = {row["policy"]: row["cost_rate"] for row in result.tables["comparison"]}
    by_age = reliopt.solve(PolicyProblem("age-replacement", lifetime=letot, **COSTS))
    assert result.metrics["cost_rate"] <= 8.45
    assert costs["age-replacement"] == pytest.approx(by_age.metrics["cost_rate"], abs=0.1)
    assert list(costs.values()) == sorted(costs.values(), reverse=True)


def test_service_life():
    def months(lifetime, criterion):
        risk = stats.norm.cdf(-2.35)
        problem = PolicyProblem("service-life", lifetime=lifetime, risk=risk, criterion=criterion)
        result = reliopt.solve(problem)
        assert (result.status, result.metrics["risk"]) == ("optimal", pytest.approx(risk))
        return result.design[0]["interval"]

    drift, shape = "wiener(drift=0.042, variance=0.011, limit=1.3578)", 1.3578**2 / 0.011
    law = stats.invgauss(1.3578 / 0.042 / shape, scale=shape)
    assert months(drift, "level") == pytest.approx(12, abs=1e-3)
    assert months(drift, "crossing") == pytest.approx(law.ppf(stats.norm.cdf(-2.35)))
    assert law.sf(months([drift, drift], "crossing")) ** 2 == pytest.approx(stats.norm.cdf(2.35))


def test_remaining_life_learns_a_units_own_drift():
    readings = [
        {"unit": unit, "time": time, "value": drift * time}
        for unit, drift in (("slow", 0.7), ("fast", 1.3), ("gone", 2.6))
        for time in (20, 40)
    ]
    life = "wiener(drift=1, drift_sd=0.2, sigma=1, limit=100)"
    problem = PolicyProblem("service-life", lifetime=life, risk=0.05, readings=readings)
    slow, fast, gone = reliopt.solve(problem).tables["advice"]
    for row in (slow, fast):
        precision = 1 / 0.2**2 + 40
        drifts = stats.norm((1 / 0.2**2 + row["value"]) / precision, precision**-0.5)
        mean = (100 - row["value"]) * drifts.expect(lambda drift: 1 / drift, lb=0.05)
        assert row["remaining_life"] == pytest.approx(mean, rel=2e-3)
        assert row["next_inspection"] == pytest.approx(40 + row["safe_life"], rel=1e-3)
    assert gone["action"] == "replace now"


@pytest.mark.parametrize(
    ("name", "columns", "limit", "policy"),
    [
        ("gaas_laser", {"time": "hours", "value": "increase"}, 10, "adaptive"),
        ("alloy_a_crack", {"time": "megacycles", "value": "inches"}, 1.6, "condition-based"),
    ],
)
def test_from_readings_to_advice(corpus, name, columns, limit, policy):
    path = corpus / f"life/{name}.csv"
    life = {"fit": path, "model": "best", "limit": limit, "columns": columns}
    result = reliopt.solve(watched(life, policy, readings=path, columns=columns))
    rows = sorted(result.tables["advice"], key=lambda row: row["value"])
    assert (rows[-1]["action"], rows[-1]["remaining_life"]) == ("replace now", 0)
    assert rows[0]["remaining_life"] > rows[0]["safe_life"] > rows[5]["safe_life"]
    assert all(row["next_inspection"] > row["time"] for row in rows if row["action"] == "inspect")


@pytest.mark.parametrize(
    ("life", "words"),
    [
        ("wiener(drift=1, sigma=1)", "wiener needs limit"),
        ("wiener(drift=-1, sigma=1, limit=5)", "never tends to 5"),
        ("wiener(drift=1, sigma=0, limit=5)", "sigma is 0.0; it must be a number above 0"),
        ("weibull(scale=1, shape=2)", "needs a process of wear"),
    ],
)
def test_bad_processes(life, words):
    with pytest.raises(reliopt.InputError, match=words):
        watched(life)


def test_a_life_with_little_noise_and_much_variation():
    life, times = (
        process("wiener(drift=1, drift_sd=0.2, sigma=0.02, limit=100)").life,
        np.arange(60, 200),
    )
    assert life.cdf(times) == pytest.approx(stats.norm.sf(100 / times, 1, 0.2), abs=1e-4)


def advised(life, time, value, policy="service-life", **inputs):
    readings = [{"unit": "A", "time": time, "value": value}]
    problem = PolicyProblem(policy, lifetime=life, readings=readings, **inputs)
    return reliopt.solve(problem).tables["advice"][0]


def test_advice_for_a_unit_that_is_far_from_usual():
    row = advised("wiener(drift=1, drift_sd=0.1, sigma=0.1, limit=100)", 20, 40, risk=0.01)
    assert row["remaining_life"] == pytest.approx(60 / (4100 / 2100), rel=2e-3)
    with pytest.warns(reliopt.InputWarning, match="unit 'A' do not fit"):
        advised("wiener(drift=1, sigma=0.1, limit=100)", 20, 40, risk=0.01)


def test_a_rule_that_replaces_at_the_first_inspection_spares_a_young_unit():
    seen = {"young": (20, 8.9), "good": (20, 9.1), "worn": (30, 6.2), "old": (37, 6.5)}
    seen["new"] = (1, 11.85)
    problem = PolicyProblem(
        "condition-based",
        lifetime="wiener(drift=-0.15, sigma=0.1, start=12, limit=6)",
        readings=[{"unit": unit, "time": t, "value": v} for unit, (t, v) in seen.items()],
        inspection_cost=400,
        preventive_cost=2000,
        corrective_cost=9000,
    )
    result = reliopt.evaluate(problem, [{"asset": "1", "interval": 32, "level": 9}])
    young, good, worn, old, _ = result.tables["advice"]
    assert (young["action"], young["next_inspection"]) == ("inspect", pytest.approx(32, abs=0.2))
    assert 32 <= good["next_inspection"] < 37  # and not a whole interval later, when it has failed
    assert worn["action"] == old["action"] == "replace now"
    assert "replaced at its first inspection" in result.message
    assert "with no inspection" in result.message
    from_new = reliopt.evaluate(problem, [{"asset": "1", "interval": 32, "level": 12}])
    assert from_new.tables["advice"][-1]["next_inspection"] == pytest.approx(32, abs=0.2)
    too_late = reliopt.evaluate(problem, [{"asset": "1", "interval": 100, "level": 8}])
    assert "first inspection" not in too_late.message


def wear_readings(time="time"):
    steps = np.random.default_rng(1).normal(1, 0.2, (4, 6)).cumsum(axis=1)
    return [{"unit": u, time: t + 1, "value": steps[u, t]} for u, t in np.ndindex(steps.shape)]


def test_a_parameter_that_is_given_beside_a_fit_is_reported_as_given():
    life = {"fit": wear_readings(), "model": "wiener", "limit": 20, "start": 3}
    result = reliopt.solve(PolicyProblem("service-life", lifetime=life, risk=0.01))
    assert "start 3 as given" in result.message


def test_a_fit_says_where_its_headings_are_mapped():
    life = {"fit": wear_readings("Time in service"), "model": "wiener", "limit": 20}
    with pytest.raises(reliopt.InputError, match="put such keys beside fit"):
        PolicyProblem("service-life", lifetime=life, risk=0.01)
    life["columns"] = {"time": "Time in service"}
    assert reliopt.solve(PolicyProblem("service-life", lifetime=life, risk=0.01)).feasible
