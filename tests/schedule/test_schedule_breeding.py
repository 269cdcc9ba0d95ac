"""The genetic operators of schedules, and early rejection."""

import numpy as np
import pytest

import reliopt
from cases import seeds
from reliopt.schedule import ScheduleProblem


def fleet(seed, **goals):
    rng = np.random.default_rng(seed)
    units = [
        {"unit": name, "to_trigger": f"weibull(scale={rng.uniform(30, 80)}, shape=4)"}
        for name in "ABCD"
    ]
    times = {"to_unacceptable": 20, "planned_duration": 2, "corrective_duration": 5}
    costs = {"unacceptable_cost": 30, "early_cost": 1, "deviation_cost": 4}
    return ScheduleProblem(units, defaults=times | costs, horizon=100, possession_cost=40, **goals)


def test_a_mutant_differs_and_stays_in_its_windows():
    problem, rng = fleet(0, minimize="cost"), np.random.default_rng(0)
    plans = problem.start(200, rng)
    mutants = problem.mutate(plans, rng)
    assert (mutants != plans).any(axis=1).all()
    assert np.array_equal(problem.space.snap(mutants), mutants)


def test_a_crossover_keeps_together_what_starts_together():
    problem, rng = fleet(0, minimize="cost"), np.random.default_rng(0)
    firsts, seconds = np.tile([1.0, 2, 3, 4], (50, 1)), np.tile([60.0, 20, 60, 20], (50, 1))
    children = {tuple(each) for each in problem.cross(firsts, seconds, rng).tolist()}
    assert children == {(60, 2, 60, 4), (1, 20, 3, 20), (60, 20, 60, 20)}


def test_ga_finds_a_shared_stop():
    """Certain times: the best plan stops once, when the first unit is about to be unacceptable."""
    units = [{"unit": str(time), "to_trigger": time} for time in (40, 50, 65, 70)]
    times = {"to_unacceptable": 20, "planned_duration": 2, "corrective_duration": 5}
    costs = {"unacceptable_cost": 30, "early_cost": 1, "deviation_cost": 4}
    problem = ScheduleProblem(
        units, defaults=times | costs, horizon=100, possession_cost=40, minimize="cost"
    )
    options = {"population": 20, "max_evaluations": 1500, "replications": 2}
    cost = reliopt.solve(problem, solver="ga", **options).metrics["cost"]
    assert cost == pytest.approx(2 * 40 + (65 - 60) + (70 - 60), rel=0.02)


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("second", [{}, {"maximize": "availability"}])
def test_early_rejection_changes_no_result(seed, second):
    problem = fleet(seed, minimize="cost", **second)
    options = {"solver": "nsga2" if second else "ga", "population": 8, "seed": seed}
    options |= {"max_evaluations": 200, "replications": 200}
    quick = reliopt.solve(problem, **options)
    full = reliopt.solve(problem, early_rejection=False, **options)
    assert (quick.design, quick.metrics, quick.front) == (full.design, full.metrics, full.front)
    assert quick.solver["rejected_early"]
