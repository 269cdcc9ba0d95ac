"""A search begins from the designs that it is given, and never ends worse."""

import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA

import reliopt
from reliopt import InputError, Integer, Problem, Real


def needle(n, x):
    return {"loss": float((n, x) != (731, 0.25)) + x}


PROBLEM = Problem(needle, {"n": Integer(0, 999), "x": Real(0, 1)}, minimize="loss")
STARTS = [{"n": 5, "x": 0.5}, {"n": 731, "x": 0.25}]


@pytest.mark.parametrize(
    "solver", ["ga", "nsga2", "de", "local", "cmaes", "tpe", "topsis-ga", GA()]
)
@pytest.mark.parametrize("budget", [1, 40])
def test_no_general_solver_loses_a_start(solver, budget):
    result = reliopt.solve(PROBLEM, solver=solver, start=STARTS, max_evaluations=budget)
    assert result.metrics["loss"] <= 0.25


@pytest.mark.parametrize("name", ["poland8", "fyffe", "compressor", "rbts_bus2_switches", "age"])
def test_no_solver_of_a_kind_loses_a_start(problems, name):
    problem = reliopt.load(problems / f"{name}.toml")
    best = reliopt.solve(problem)
    (objective,) = problem.goals.objectives
    for solver in "auto", "ga", "local":
        again = reliopt.solve(problem, solver=solver, start=[best], max_evaluations=3)
        assert again.metrics[objective] == pytest.approx(best.metrics[objective], rel=1e-9)


def test_a_start_may_be_one_design_in_any_form(tmp_path):
    best = reliopt.solve(PROBLEM, start=STARTS[1], max_evaluations=1, out=tmp_path)
    for start in best, best.design, [best.design], tmp_path, [tmp_path / "design.csv"]:
        assert reliopt.solve(PROBLEM, start=start, max_evaluations=1).design == best.design
    assert best.metrics["loss"] == 0.25


def test_a_result_brings_its_front():
    variables = {"n": Integer(0, 9)}
    problem = Problem(lambda n: {"a": n, "b": -n}, variables, minimize=["a", "b"])
    whole = reliopt.solve(problem)
    assert (
        reliopt.solve(problem, solver="nsga2", start=whole, max_evaluations=1).front == whole.front
    )


def test_the_command_line_takes_starts(cli, problems, tmp_path):
    best = cli("solve", problems / "fyffe.toml", "--out", tmp_path, "--json").json
    words = "--solver", "ga", "--max-evaluations", 5, "--start", tmp_path / "design.csv", "--json"
    assert cli("solve", problems / "fyffe.toml", *words).json["design"] == best["design"]


def test_a_bad_start_is_named():
    with pytest.raises(InputError, match=r"start 2: .*n is 1000"):
        reliopt.solve(PROBLEM, start=[STARTS[0], {"n": 1000, "x": 0}])


def test_a_resumed_search_keeps_its_starts_and_takes_no_others(tmp_path):
    options = {"solver": "ga", "out": tmp_path}
    reliopt.solve(PROBLEM, start=STARTS, max_evaluations=50, **options)
    whole = reliopt.solve(PROBLEM, solver="ga", start=STARTS, max_evaluations=300)
    for start in None, STARTS:
        resumed = reliopt.solve(PROBLEM, start=start, max_evaluations=300, resume=True, **options)
        assert resumed.design == whole.design
    with pytest.raises(InputError, match="other designs"):
        reliopt.solve(PROBLEM, start={"n": 1, "x": 1}, resume=True, **options)
