"""Every search first holds the plans of the rules of thumb."""

import random

import plain_plan as plain
import pytest

import reliopt
from reliopt.plan import PlanProblem


@pytest.mark.parametrize("solver", ["local", "exact"])
def test_a_long_chain_has_a_plan_before_any_search(solver):
    rng = random.Random(1)
    tasks = [
        {"task": f"t{at}", "cost": 1, "duration": rng.randint(1, 3), "crew": 2}
        | ({"after": [f"t{at - 1}"]} if at else {})
        for at in range(60)
    ]
    case = {"tasks": tasks[::-1], "periods": 180, "resources": {"crew": 3}, "setup_cost": 10}
    result = reliopt.solve(PlanProblem(**case, minimize="cost"), solver=solver, max_evaluations=1)
    assert plain.is_valid(case, plain.plan_of([task["task"] for task in tasks], result.design))
    assert result.metrics["cost"] == 60 + 10 * sum(task["duration"] for task in tasks)


def greedy_metrics(problem):
    result = reliopt.evaluate(problem, problem.format.rows(problem.plain_designs()[0]))
    assert result.feasible
    return result.metrics


def test_the_greedy_plan_fills_the_stops_that_are_paid_for():
    tasks = [{"task": f"t{at}", "cost": 0, "crew": 1} for at in range(12)]
    problem = PlanProblem(tasks, periods=20, resources={"crew": 4}, setup_cost=1, minimize="cost")
    assert greedy_metrics(problem)["stops"] == 3


def test_the_greedy_plan_takes_the_largest_units_out_at_the_lowest_loads():
    units = [{"unit": "small", "capacity": 10}, {"unit": "large", "capacity": 30}]
    problem = PlanProblem(
        [{"task": row["unit"], "unit": row["unit"]} for row in units],
        periods=3,
        units=[*units, {"unit": "base", "capacity": 60}],
        loads=[{"period": at, "load": load} for at, load in enumerate([70, 40, 60], 1)],
        minimize="squared_reserve",
    )
    assert greedy_metrics(problem)["squared_reserve"] == 3 * 30**2
