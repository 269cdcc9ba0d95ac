"""No sampled value is called exact or proven, and a limit is met only by a whole interval."""

from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pytest

import reliopt
from reliopt.petri import PetriProblem
from reliopt.policies import Metric, Policy, PolicyProblem

ONE = {"n": reliopt.Integer(1, 1)}


def risky(chance, **goals):
    def run(n, rng, replications):
        return {"cost": n, "risk": 1.0 * (rng.random(replications) < chance)}

    return reliopt.Problem(run, ONE, minimize="cost", limits={"risk": {"max": 0.01}}, **goals)


def test_a_limit_is_met_only_if_the_interval_meets_it():
    """The true risk is 0.012, though some seeds sample less than the limit of 0.01."""
    results = [reliopt.solve(risky(0.012), seed=seed) for seed in range(40)]
    assert results[3].metrics["risk"] < 0.01
    assert "3,200 runs cannot show that risk is at most 0.01" in results[3].message
    assert {each.status for each in results} == {"unknown"}
    assert reliopt.solve(risky(0.002)).status == "feasible"
    assert reliopt.evaluate(risky(0.012), seed=3).status == "unknown"


def test_a_design_on_a_sampled_limit_is_nearly_always_shown_to_meet_it():
    def run(x, rng, replications):
        return {"cost": x, "risk": rng.normal(1 - x, 0.3, replications)}

    limits = {"risk": {"max": 0.5}}
    problem = reliopt.Problem(run, {"x": reliopt.Real(0, 1)}, minimize="cost", limits=limits)
    results = [reliopt.solve(problem, seed=seed, max_evaluations=200) for seed in range(20)]
    feasible = [each for each in results if each.feasible]
    assert len(feasible) >= 18
    assert all(each.metrics["cost"] >= 0.5 for each in feasible)


def test_each_design_of_a_sampled_front_meets_the_limits_with_its_interval():
    def run(n, rng, replications):
        return {"cost": n, "size": -n, "risk": rng.normal(0.02 * n, 1, replications)}

    variables, limits = {"n": reliopt.Integer(0, 30)}, {"risk": {"max": 0.4}}
    problem = reliopt.Problem(run, variables, minimize=["cost", "size"], limits=limits)
    for seed in range(5):
        front = reliopt.solve(problem, seed=seed, max_evaluations=100).front
        assert max(each["confidence_intervals"]["risk"][1] for each in front) <= 0.4


@pytest.fixture(scope="module")
def shop():
    """The expected cost is 90 for each crew and 50 for the time that the machine is down."""
    return PetriProblem(
        places=[{"place": "up", "tokens": 1}, {"place": "down"}],
        transitions=[
            {"transition": "fail", "inputs": "up", "outputs": "down", "delay": "uniform(0, 100)"}
        ],
        variables={"crews": {"min": 1, "max": 3}},
        horizon=100,
        rewards={"cost": {"tokens": {"down": 1}, "variables": {"crews": 90}}},
        minimize="cost",
    )


def test_a_function_that_runs_a_simulation_is_sampled(shop):
    def doubled(crews):
        return {
            "cost": 2 * reliopt.evaluate(shop, {"crews": crews}, replications=30).metrics["cost"]
        }

    problem = reliopt.Problem(doubled, {"crews": reliopt.Integer(1, 3)}, minimize="cost")
    result = reliopt.solve(problem)
    assert (result.status, result.design[0]["value"]) == ("feasible", 1)
    true_error = 2 * 100 / np.sqrt(12) / np.sqrt(30 * 16)
    assert true_error / 2 < result.standard_errors["cost"] < 2 * true_error
    intervals = [
        reliopt.evaluate(problem, {"crews": 1}, seed=seed).confidence_intervals["cost"]
        for seed in range(20)
    ]
    assert sum(lower <= 280 <= upper for lower, upper in intervals) >= 17


def test_a_function_that_runs_an_exact_model_stays_exact(problems):
    plant = reliopt.load(problems / "fyffe.toml")
    design = reliopt.solve(plant)

    def score(n):
        return {"cost": n * reliopt.evaluate(plant, design).metrics["cost"]}

    result = reliopt.solve(reliopt.Problem(score, {"n": reliopt.Integer(1, 2)}, minimize="cost"))
    assert (result.status, result.standard_errors) == ("optimal", {})


def test_a_simulation_in_a_thread_of_the_function_is_seen(shop):
    def cost(crews):
        with ThreadPoolExecutor(1) as pool:
            run = pool.submit(reliopt.evaluate, shop, {"crews": crews}, replications=30)
        return run.result().metrics

    result = reliopt.solve(reliopt.Problem(cost, {"crews": reliopt.Integer(1, 2)}, minimize="cost"))
    assert result.status == "feasible"
    assert result.standard_errors["cost"] > 0.5


def test_a_policy_that_runs_a_simulation_is_refused(shop):
    class Crews(Policy):
        name = "crews"
        inputs: ClassVar = {}
        metrics: ClassVar = {"cost": Metric("total")}

        def __init__(self):
            self.decisions = {"crews": reliopt.Integer(1, 2)}

        def evaluate(self, crews):
            return reliopt.evaluate(shop, {"crews": crews}, replications=30).metrics

    with pytest.raises(reliopt.ObjectiveError, match="runs a simulation"):
        reliopt.solve(PolicyProblem(Crews, minimize="cost"))
