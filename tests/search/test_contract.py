"""What every solver must do."""

import itertools
import random

import numpy as np
import pytest

import reliopt
from reliopt import Binary, Choice, Integer, Problem, Real
from reliopt._support import clock

GENERAL = ["auto", "ga", "topsis-ga", "nsga2", "de", "cmaes", "tpe"]
MATERIALS = {"steel": 1.0, "alloy": 0.7, "carbon": 1.6}


def mixed(units, grade, spare, material, fixed):
    assert (type(units), type(grade), type(spare), fixed) == (int, float, bool, 3)
    assert -2 <= units <= 8
    assert 0.5 <= grade <= 0.99
    count = abs(units) + spare
    return {
        "reliability": 1 - (1 - grade) ** count,
        "cost": (1 + count) * MATERIALS[material] / (1 - grade) + 50 * (units < 0) + spare,
    }


def mixed_problem(function=mixed, least=0.99):
    variables = {
        "units": Integer(-2, 8),
        "grade": Real(0.5, 0.99),
        "spare": Binary(),
        "material": Choice(list(MATERIALS)),
        "fixed": Integer(3, 3),
    }
    return Problem(function, variables, minimize="cost", limits={"reliability": {"min": least}})


def budget(solver):
    return 120 if solver == "tpe" else 1200


@pytest.mark.parametrize("solver", [*GENERAL, "local"])
class TestOnMixedVariables:
    def test_it_nears_the_optimum_within_the_limits(self, solver):
        result = reliopt.solve(mixed_problem(), solver=solver, max_evaluations=budget(solver))
        least = min((1 + n) * 0.7 / min(0.5, 0.01 ** (1 / n)) for n in range(1, 9))
        assert result.status == "feasible"
        assert result.metrics["reliability"] >= 0.99
        assert least - 1e-9 <= result.metrics["cost"] <= 1.15 * least
        assert result.metrics == mixed(**{row["variable"]: row["value"] for row in result.design})
        assert result.solver["evaluations"] == budget(solver)

    def test_the_seed_alone_decides_and_global_state_is_left(self, solver):
        def trail(seed, global_seed):
            tried = []
            problem = mixed_problem(lambda **design: tried.append(design) or mixed(**design))
            random.seed(global_seed)
            np.random.seed(global_seed)
            reliopt.solve(problem, solver=solver, seed=seed, max_evaluations=budget(solver) // 4)
            assert random.random() == random.Random(global_seed).random()
            assert np.random.random() == np.random.RandomState(global_seed).random()
            return tried

        assert trail(1, 10) == trail(1, 20) != trail(2, 10)

    def test_the_time_limit_holds(self, solver, monkeypatch):
        calls = []
        monkeypatch.setattr(clock, "now", lambda: float(len(calls)))  # a second for each call
        problem = mixed_problem(lambda **design: calls.append(1) or mixed(**design))
        result = reliopt.solve(problem, solver=solver, time_limit=25)
        assert (result.solver["stopped"], result.solver["evaluations"]) == ("time-limit", 24)
        assert len(calls) == 25  # with the final evaluation

    def test_an_infeasible_problem_reports_its_nearest_miss(self, solver):
        problem = Problem(
            lambda x: {"y": x, "z": 5 - (x - 1) ** 2},
            {"x": Real(0, 4)},
            minimize="y",
            limits={"z": {"min": 6}},
        )
        result = reliopt.solve(problem, solver=solver, max_evaluations=budget(solver) // 2)
        assert result.status == "unknown"
        assert result.metrics["z"] > 4.95
        assert "must be at least 6" in result.message


@pytest.mark.parametrize("solver", [*GENERAL, "exact"])
@pytest.mark.parametrize(("least", "status"), [(3, "optimal"), (9, "infeasible")])
def test_a_tiny_space_ends_with_a_proof(solver, least, status):
    problem = Problem(
        lambda a, b: {"cost": a + 3 * b, "gain": a + 2 * b},
        {"a": Integer(0, 2), "b": Binary()},
        minimize="cost",
        limits={"gain": {"min": least}},
    )
    result = reliopt.solve(problem, solver=solver)
    assert (result.status, result.solver["evaluations"]) == (status, 6)
    assert result.metrics["cost"] == (4 if result.feasible else 5)


@pytest.mark.parametrize("solver", GENERAL)
def test_every_solver_takes_a_network(solver, problems):
    problem = reliopt.load(problems / "poland8.toml")
    result = reliopt.solve(problem, solver=solver, max_evaluations=budget(solver) // 4)
    assert result.feasible
    assert 2312 <= result.metrics["cost"] < 2800


@pytest.mark.parametrize("solver", ["auto", "nsga2", "topsis-ga", "tpe"])
def test_the_front_is_that_of_all_that_was_evaluated(solver):
    seen = []

    def recorded(**design):
        seen.append(mixed(**design))
        return seen[-1]

    problem = Problem(
        recorded,
        mixed_problem().space.variables,
        minimize="cost",
        maximize="reliability",
        limits={"cost": {"max": 60}},
    )
    result = reliopt.solve(problem, solver=solver, max_evaluations=budget(solver) // 3)
    points = {(each["cost"], -each["reliability"]) for each in seen if each["cost"] <= 60}
    beaten = {b for a, b in itertools.permutations(points, 2) if a[0] <= b[0] and a[1] <= b[1]}
    front = [(each["metrics"]["cost"], -each["metrics"]["reliability"]) for each in result.front]
    assert front == sorted(points - beaten)
    assert {"design": result.design, "metrics": result.metrics} in result.front


def test_topsis_picks_by_the_weights():
    table = {"a": (10, 0.5), "b": (20, 0.9), "c": (60, 0.99)}

    def pick(**preference):
        problem = Problem(
            lambda x: dict(zip(("cost", "worth"), table[x], strict=True)),
            {"x": Choice(list(table))},
            minimize="cost",
            maximize="worth",
            preference=preference,
        )
        return reliopt.solve(problem).design[0]["value"]

    assert [pick(cost=c, worth=1 - c) for c in (0.9, 0.3, 0.02)] == ["a", "b", "c"]


def test_a_solver_that_does_not_suit_names_those_that_do():
    variables = mixed_problem().space.variables
    problem = Problem(mixed, variables, minimize="cost", maximize="reliability")
    with pytest.raises(
        reliopt.InputError, match="one objective; use nsga2, topsis-ga, tpe or auto"
    ):
        reliopt.solve(problem, solver="cmaes")
    with pytest.raises(reliopt.InputError, match="exact does not suit.*every design"):
        reliopt.solve(mixed_problem(), solver="exact")
    with pytest.warns(reliopt.InputWarning, match="cmaes makes no use of the setting admission"):
        reliopt.solve(mixed_problem(), solver="cmaes", admission=True, max_evaluations=5)
