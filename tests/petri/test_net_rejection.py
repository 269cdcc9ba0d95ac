"""Early rejection of nets, for one objective and on fronts."""

import math

import numpy as np
import pytest

import reliopt
from cases import seeds
from reliopt.core.objective import NO_CUTOFF, Cutoff, Effort
from reliopt.core.rivals import Rivals
from reliopt.core.sampling import average
from reliopt.petri import PetriProblem

METHODS = {
    "simulated": {"horizon": 60, "warm_up": 10, "replications": 40},
    "exact": {"horizon": 60, "warm_up": 10, "method": "exact"},
    "exact long run": {"horizon": "long run"},
    "simulated long run": {"horizon": "long run", "method": "simulation", "replications": 8},
}


def shop(seed, method, is_front):
    """Machines and crews, of which the crews cost more than is at stake in most designs."""
    rng = np.random.default_rng(seed)
    prices = {"machines": rng.uniform(20, 60), "crews": rng.uniform(20, 60)}
    return PetriProblem(
        [
            {"place": "up", "tokens": "machines"},
            {"place": "down"},
        ],
        [
            {
                "transition": "fail",
                "inputs": "up",
                "outputs": "down",
                "rate": rng.uniform(0.1, 0.4),
            },
            {
                "transition": "mend",
                "inputs": "down",
                "outputs": "up",
                "rate": 1,
                "servers": "crews",
            },
        ],
        variables={"machines": {"min": 2, "max": 9}, "crews": {"min": 1, "max": 6}},
        rewards={
            "cost": {"variables": prices, "firings": {"mend": rng.uniform(0, 2)}},
            "availability": {"when": {"up": 2}, "average": True},
            "net": [{"when": {"up": 2}}, {"unless": {"up": 3}, "amount": -2}],
        },
        minimize="cost",
        maximize="availability" if is_front else None,
        limits={"availability": {"min": 0.8}},
        **METHODS[method],
    )


@pytest.mark.parametrize("is_front", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_the_result_is_that_of_full_evaluations(method, is_front, monkeypatch):
    monkeypatch.setattr("reliopt.core.sampling._FEWEST_RACED", math.inf)  # racing proves nothing
    rejected = 0
    for seed in seeds(2):
        problem = shop(seed, method, is_front)
        solver = "nsga2" if is_front else "ga"
        options = {"solver": solver, "seed": seed, "population": 6, "max_evaluations": 30}
        quick = reliopt.solve(problem, **options)
        full = reliopt.solve(problem, early_rejection=False, **options)
        assert (quick.design, quick.metrics, quick.front) == (full.design, full.metrics, full.front)
        rejected += quick.solver["rejected_early"]
    assert rejected or is_front


@pytest.mark.parametrize("method", METHODS)
def test_the_bounds_of_a_rejected_design_hold_its_full_evaluation(method, monkeypatch):
    monkeypatch.setattr("reliopt.core.sampling._FEWEST_RACED", math.inf)
    problem = shop(0, method, True)
    objective, design = problem.objective, np.array([6.0, 3.0])
    effort = Effort(replications=objective.replications)
    full = objective.evaluate_fully(design, effort)
    for share in 0.1, 0.9, 1.01:
        rival = Rivals(problem.ranking.aims, np.array([[share * full.metrics["cost"], -1.01]]))
        (found,) = objective.evaluate(design[None], [Cutoff({}, rivals=rival)], effort)
        assert found.agrees_with(full)
        assert found.rejected == (share < 1) or share == 0.9


@pytest.mark.parametrize("seed", seeds(50))
def test_a_mean_is_rejected_only_if_a_rival_dominates_it(seed):
    rng = np.random.default_rng(seed)
    runs = np.column_stack([rng.exponential(10, 100), rng.random(100) ** rng.uniform(0.1, 3)])
    names, ranges = ["cost", "up"], {"cost": (0, math.inf), "up": (0, 1)}
    cost, up = runs.mean(axis=0)
    rival = cost * rng.uniform(0.3, 1.2), up + rng.uniform(-0.1, 0.4)
    cutoff = Cutoff({}, rivals=Rivals([("cost", 1), ("up", -1)], np.array([rival]) * [1, -1]))
    found = average(names, np.split(runs, 10), 100, cutoff, ranges)
    assert found.agrees_with(average(names, [runs], 100, NO_CUTOFF, ranges))
    is_proven = runs[:90, 0].sum() / 100 > rival[0] and runs[:90, 1].sum() / 100 + 0.1 < rival[1]
    assert found.rejected == is_proven
