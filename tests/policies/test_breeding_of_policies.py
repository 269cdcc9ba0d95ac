"""The genetic operators of policies, and early rejection in a simulated fleet."""

import random

import numpy as np
import pytest
from bounded import answer
from scipy import optimize

import reliopt
from cases import seeds
from reliopt.policies import PolicyProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def test_ga_tunes_a_fleet_as_the_closed_form_does():
    scales = np.geomspace(100, 5000, 12)
    assets = [{"asset": at, "scale": scale, "shape": 2} for at, scale in enumerate(scales)]
    costs = {"preventive_cost": 1, "corrective_cost": 9}
    problem = PolicyProblem("minimal-repair", assets, lifetime="weibull", **costs)
    result = reliopt.solve(problem, solver="ga", max_evaluations=6000)
    assert result.metrics["cost_rate"] == pytest.approx((6 / scales).sum(), rel=1e-3)


def test_ga_shares_out_a_limit_on_a_total_as_a_price_does():
    rates = np.geomspace(1e-5, 1e-3, 15)
    assets = [{"asset": at, "failure_rate": rate} for at, rate in enumerate(rates)]
    keys = {"test_cost": 1, "downtime_cost": 30, "limits": {"test_rate": {"max": 0.05}}}
    problem = PolicyProblem("failure-finding", assets, **keys)

    def cost(frequencies):
        exposures = rates / frequencies
        return (frequencies + 30 * (1 + np.expm1(-exposures) / exposures)).sum()

    best = optimize.minimize(
        lambda logs: cost(0.05 * np.exp(logs) / np.exp(logs).sum()), np.log(rates) / 2
    )
    result = reliopt.solve(problem, solver="ga", max_evaluations=20_000)
    assert result.feasible
    assert result.metrics["cost_rate"] == pytest.approx(best.fun, rel=5e-3)


def simulated_fleet(rng):
    assets = [
        {"asset": at, "lifetime": f"wiener(drift={rng.uniform(1, 3)}, sigma=2, limit=60)"}
        for at in range(rng.randint(2, 4))
    ]
    limit = rng.choice([{}, {"failure_share": {"max": 0.2}}, {"availability": {"min": 0.93}}])
    aims = rng.choice([["cost_rate"], ["inspections"], ["cost_rate", "inspections"]])
    costs = {"preventive_cost": 1, "corrective_cost": 8, "inspection_cost": 0.1, "mttr": 5}
    return PolicyProblem("condition-based", assets, minimize=aims, limits=limit, **costs)


@pytest.mark.parametrize("seed", seeds(8))
def test_random_mixes_of_simulated_fleets_are_not_changed_by_early_rejection(seed):
    problem = simulated_fleet(random.Random(seed))
    solver = "ga" if len(problem.goals.objectives) == 1 else "nsga2"
    options = {"solver": solver, "seed": seed, "population": 8, "max_evaluations": 120}
    quick, full = (
        reliopt.solve(problem, replications=60, early_rejection=rejecting, **options)
        for rejecting in (True, False)
    )
    assert answer(quick) == answer(full)
    assert quick.solver["rejected_early"] > 0 or solver == "nsga2"
