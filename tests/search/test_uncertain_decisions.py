"""Decisions under uncertain figures, against published values and plain sampling."""

import itertools
import json

import numpy as np
import pytest

import reliopt
from reliopt.core.objective import Stage
from reliopt.petri import PetriProblem
from reliopt.redundancy import RedundancyProblem
from reliopt.search.adapters.exported import Exported
from reliopt.search.uncertainty.sampled import posed

PARTS = [
    ("intake", "screen", 4, 2e-5, 6e-5),
    ("pumping", "proven pump", 12, 4e-5, 6e-5),
    ("pumping", "new pump", 9, 4e-6, 2.5e-4),
    ("drive", "inverter", 7, 5e-6, 8e-5),
]


def plant(parts=PARTS, confidence=None, **keys):
    rows = [
        {"subsystem": s, "component": c, "cost": cost, "failure_rate": f"uncertain({low}, {high})"}
        for s, c, cost, low, high in parts
    ]
    limit = {"max": 0.005} | ({"confidence": confidence} if confidence else {})
    keys = {"minimize": "cost", "limits": {"unreliability": limit}, "max_units": 5} | keys
    return RedundancyProblem(rows, mission_time=2000, mixing=False, beta=0, **keys)


def counts(result):
    return {row["component"]: row["count"] for row in result.design}


def spread(result, metric="unreliability"):
    return next(row for row in result.tables["ranges"] if row["metric"] == metric)


def unit_risks(parts=PARTS, draws=200_000):
    """The chance that a unit of each part fails, under plain random draws."""
    rng = np.random.default_rng(1)
    return {
        name: -np.expm1(
            -2000 * rng.lognormal(np.log(low * high) / 2, np.log(high / low) / 3.289707, draws)
        )
        for _, name, _, low, high in parts
    }


def risk_of(units, risks):
    return 1 - np.prod([1 - risks[name] ** count for name, count in units.items()], axis=0)


@pytest.fixture(scope="module")
def for_the_mean():
    return reliopt.solve(plant())


def test_the_design_for_the_mean_is_proven(for_the_mean):
    result = for_the_mean
    assert (result.status, result.metrics["cost"]) == ("optimal", 69)
    assert counts(result) == {"screen": 3, "proven pump": 3, "inverter": 3}
    assert result.metrics["unreliability"] == pytest.approx(0.00224042215, rel=1e-8)
    row = spread(result)
    assert [row["p05"], row["p50"], row["p95"]] == pytest.approx([743e-6, 143e-5, 492e-5], rel=0.01)
    assert row["chance"] == pytest.approx(0.951, abs=0.001)
    assert "holds with a chance of 0.951" in " ".join(repr(result).split())
    assert "starts" not in result.solver


def test_it_says_what_the_design_for_the_mean_figures_would_have_risked(for_the_mean):
    for words in ("changed the decision", "cost 60", "0.002723", "0.01579", "chance of 0.76"):
        assert words in for_the_mean.message
    other = reliopt.evaluate(plant(), for_the_mean.tables["design_at_means"])
    assert other.status == "infeasible"
    assert other.metrics["unreliability"] == pytest.approx(0.0157869, rel=1e-5)
    assert spread(other)["chance"] == pytest.approx(0.758, abs=0.002)


def test_the_unused_pump_is_worth_most_to_know(for_the_mean):
    rows = for_the_mean.tables["drivers"]
    assert "inverter" in rows[0]["figure"]
    assert rows[0]["share"] > 0.9
    assert rows[0]["at_p05"] < spread(for_the_mean)["mean"] < rows[0]["at_p95"]
    best = max(rows, key=lambda row: row["worth"])
    assert "new pump" in best["figure"]
    assert 0 < best["worth"] < 69 - 40
    assert "tornado" in reliopt.plots(for_the_mean)


def test_a_confidence_buys_another_inverter_and_is_saved_and_resumed(tmp_path):
    problem = plant(confidence=0.98)
    result = reliopt.solve(problem, out=tmp_path)
    assert counts(result) == {"screen": 3, "proven pump": 3, "inverter": 4}
    assert (result.status, result.solver["name"]) == ("feasible", "local")
    assert result.metrics["unreliability"] == pytest.approx(0.00156644928, rel=1e-8)
    assert spread(result)["chance"] == pytest.approx(0.9866, abs=0.001)
    assert result.goals["limits"] == {"unreliability": {"max": 0.005, "confidence": 0.98}}
    assert (result.kind, result.inputs["digest"]) == ("redundancy", problem.digest)
    assert reliopt.load_result(tmp_path).to_dict() == json.loads(result.to_json())
    resumed = reliopt.solve(problem, out=tmp_path, resume=True)
    assert (resumed.design, resumed.metrics, resumed.warnings) == (
        result.design,
        result.metrics,
        [],
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_confidence_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    lows = rng.uniform(5e-6, 3e-5, 3)
    parts = [
        (f"s{at}", f"c{at}", int(rng.integers(3, 12)), low, low * rng.uniform(2, 8))
        for at, low in enumerate(lows.tolist())
    ]
    result = reliopt.solve(plant(parts, confidence=0.9), seed=seed)
    risks = unit_risks(parts, 20_000)
    costs = [
        np.dot(units, [part[2] for part in parts])
        for units in itertools.product(range(1, 6), repeat=3)
        if np.mean(risk_of(dict(zip(risks, units, strict=True)), risks) <= 0.005) >= 0.92
    ]
    assert result.metrics["cost"] <= min(costs)
    assert np.mean(risk_of(counts(result), risks) <= 0.005) >= 0.895


def test_a_confidence_is_of_both_sides_at_once(for_the_mean):
    limits = {"unreliability": {"min": 0.001, "max": 0.005, "confidence": 0.9}}
    result = reliopt.evaluate(plant(limits=limits), for_the_mean)
    risk = risk_of(counts(for_the_mean), unit_risks())
    assert result.status == "infeasible"
    assert spread(result)["chance"] == pytest.approx(
        np.mean((risk >= 0.001) & (risk <= 0.005)), abs=0.005
    )


def test_a_confidence_without_a_figure_is_a_plain_limit():
    rows = [{"subsystem": "a", "component": "b", "cost": 1, "reliability": 0.9}]
    limits = {"reliability": {"min": 0.995, "confidence": 0.9}}
    problem = RedundancyProblem(rows, max_units=5, beta=0, minimize="cost", limits=limits)
    with pytest.warns(reliopt.InputWarning, match="no figure is uncertain"):
        result = reliopt.solve(problem)
    assert (result.status, result.metrics["cost"]) == ("optimal", 3)
    assert "ranges" not in result.tables


def test_every_design_of_a_front_has_the_confidence():
    result = reliopt.solve(plant(confidence=0.98, minimize=["cost", "unreliability"]))
    assert min(each["metrics"]["cost"] for each in result.front) == 76
    assert all(each["metrics"]["unreliability_chance"] >= 0.98 for each in result.front)


def test_workers_find_what_one_process_finds():
    alone, shared = (
        reliopt.solve(plant(confidence=0.98), max_evaluations=40, workers=count) for count in (1, 2)
    )
    assert (shared.design, shared.metrics) == (alone.design, alone.metrics)


def test_an_export_has_the_chance_as_its_constraint():
    exported = Exported(plant(confidence=0.98), 0, True)
    assert [each.metric for each in exported.ranking.constraints] == ["unreliability_chance"]


def test_a_fit_to_three_failures_is_not_called_exact():
    records = [{"time": time, "event": "failed"} for time in (4_000, 6_500, 9_000)]
    problem = RedundancyProblem(
        [{"subsystem": "p", "component": "a", "cost": 1, "mttr": 100}],
        lifetime={"fit": records},
        beta=0,
        max_units=4,
        minimize="cost",
        limits={"unavailability": {"max": 2.5e-4}},
    )
    result = reliopt.solve(problem)
    assert 0.2 < spread(result, "unavailability")["chance"] < 0.9
    assert "Optimal at the best estimate" in repr(result)
    assert len(result.tables["drivers"]) == 1


def test_the_errors_of_a_simulated_kind_cover_the_true_mean():
    problem = PetriProblem(
        places=[{"place": "up", "tokens": 1}, {"place": "down"}],
        transitions=[
            {"transition": "fail", "inputs": "up", "outputs": "down", "rate": "uncertain(0.1, 1)"}
        ],
        horizon=3,
        rewards={"downtime": [{"when": "down", "amount": 1}]},
    )
    rates = np.random.default_rng(0).lognormal(np.log(0.1) / 2, np.log(10) / 3.289707, 10**6)
    truth = np.mean(3 + np.expm1(-3 * rates) / rates)
    objective = posed(problem).objective
    found = [
        objective.evaluate_fully(problem.format.default(), objective.effort(Stage.SEARCH, seed))
        for seed in range(6)
    ]
    scores = [(e.metrics["downtime"] - truth) / e.standard_errors["downtime"] for e in found]
    assert np.abs(scores).max() < 3
