"""The forms that a user's own objective can take."""

import math

import numpy as np
import pytest

import reliopt
from reliopt import Binary, Choice, Integer, ObjectiveError, Problem, Real
from reliopt.core.objective import trend

UNIT_SQUARE = {"x": Real(0, 1), "y": Real(0, 1)}


def answer(result):
    return result.design, result.metrics, result.solver["evaluations"]


def test_vectorised_and_plain_give_the_same():
    variables = {"n": Integer(1, 9), "x": Real(0, 1), "on": Binary(), "k": Choice([2, 5, 3])}
    sizes = []

    def score(n, x, on, k):
        sizes.append(np.size(n))
        return {"loss": abs(n - 4) + abs(x - 0.3) + k * (2 - on), "constant": 1.5}

    plain, together = (
        reliopt.solve(
            Problem(score, variables, minimize="loss", vectorized=vectorized),
            solver="ga",
            max_evaluations=800,
        )
        for vectorized in (False, True)
    )
    assert answer(plain) == answer(together)
    assert max(sizes) > 10


def halving(steps):
    def score(x, y):
        truth = 1 - (x - 0.3) ** 2 - (y - 0.6) ** 2
        for step in range(20):
            steps.append(step)
            yield {"size": x + y, "worth": (truth - 0.4 / 2**step, truth + 0.6 / 2**step)}
        yield {"worth": truth}

    return Problem(score, UNIT_SQUARE, maximize="worth", limits={"size": {"max": 0.8}})


@pytest.mark.parametrize("solver", ["ga", "de", "local", "topsis-ga", "nsga2", "cmaes", "tpe"])
def test_rejection_never_changes_the_result(solver):
    few, many, count = [], [], 40 if solver == "tpe" else 500
    quick = reliopt.solve(halving(few), solver=solver, max_evaluations=count)
    full = reliopt.solve(halving(many), solver=solver, max_evaluations=count, early_rejection=False)
    assert answer(quick) == answer(full)
    assert not quick.bounds
    assert (len(few) < len(many)) == (solver in ("ga", "de", "local", "nsga2"))


@pytest.mark.parametrize("solver", ["ga", "de"])
def test_admission_saves_more_and_still_reports_exact_values(solver):
    few, many = [], []
    result = reliopt.solve(halving(few), solver=solver, max_evaluations=1000, admission=True)
    reliopt.solve(halving(many), solver=solver, max_evaluations=1000)
    assert result.solver["admitted_early"] > 0
    assert len(few) < len(many)
    assert not result.bounds
    assert result.metrics["worth"] == pytest.approx(0.995, abs=1e-3)


def test_the_trend_estimate_is_the_papers():
    least, most, lower, upper = 1, 16, 9, 14
    expected = (most * lower - least * upper) / (most - upper + lower - least)
    assert trend((lower, upper), (least, most)) == pytest.approx(expected)


def test_bounds_that_never_meet_are_reported_as_bounds():
    problem = Problem(lambda n: {"r": (n / 10, n / 10 + 0.15)}, {"n": Integer(1, 5)}, maximize="r")
    result = reliopt.solve(problem)
    assert (result.status, result.bounds) == ("feasible", {"r": (0.5, 0.65)})


def test_a_simulation_has_common_numbers_in_the_search_and_fresh_ones_in_the_report():
    draws = []

    def newsvendor(stock, rng):
        demand = rng.exponential(10)
        rng.random(stock)  # how much one run draws must not shift the next
        draws.append(demand)
        return {"cost": 3 * max(demand - stock, 0) + max(stock - demand, 0)}

    problem = Problem(newsvendor, {"stock": Integer(0, 30)}, minimize="cost", replications=100)
    result = reliopt.solve(problem)
    searched, reported = draws[:-1600], draws[-1600:]
    assert searched[:100] == searched[100:200]
    assert len(set(reported) - set(searched)) == 1600

    stock = result.design[0]["value"]
    truth = stock - 10 + 40 * math.exp(-stock / 10)
    assert result.status == "feasible"
    assert abs(stock - 10 * math.log(4)) < 4
    assert abs(result.metrics["cost"] - truth) < 4 * result.standard_errors["cost"]
    assert reliopt.evaluate(problem, result).metrics == result.metrics


@pytest.mark.parametrize("objectives", [{"minimize": "x"}, {"minimize": ["x", "risk"]}])
def test_a_sampled_limit_holds_on_fresh_numbers(objectives):
    def overload(x, rng, replications):
        return {"x": x, "risk": rng.exponential(1, replications) > x}

    problem = Problem(overload, {"x": Real(0, 6)}, limits={"risk": {"max": 0.1}}, **objectives)
    for seed in range(5):
        result = reliopt.solve(problem, seed=seed, max_evaluations=300)
        assert result.feasible
        assert math.exp(-result.metrics["x"]) < 0.105
        assert list(result.standard_errors) == ["risk"]


def test_hidden_randomness_is_not_passed_off_as_exact():
    rng = np.random.default_rng(0)
    problem = Problem(lambda n: {"y": n + rng.random()}, {"n": Integer(1, 3)}, minimize="y")
    with pytest.warns(reliopt.InputWarning, match="other values for the same design"):
        assert reliopt.solve(problem).status == "feasible"


def contradicting():
    yield {"y": (0, 1)}
    yield {"y": (2, 3)}


@pytest.mark.parametrize(
    ("misbehave", "message"),
    [
        (lambda: 1 / 0, r"raised ZeroDivisionError: .*test_objectives.py, line \d+"),
        (lambda: {"y": math.nan}, "gave y as nan, which is not a number"),
        (lambda: {"y": math.inf}, "left y infinite"),
        (lambda: {"y": "3"}, "gave y as '3'"),
        (lambda: {"y": (2, 1)}, "lower bound is above"),
        (lambda: {"z": 1}, "gave no metric 'y'"),
        (lambda: 3.0, "gave 3.0, not metrics by name"),
        (lambda: (each for each in ()), "gave no metric 'y'"),
        (contradicting, "after bounding it by"),
    ],
)
def test_a_failure_names_its_design_and_keeps_the_work(misbehave, message, tmp_path):
    done = []

    def fragile(n):
        if n == 7:
            return misbehave()
        done.append(n)
        return {"y": n}

    problem = Problem(fragile, {"n": Integer(0, 40)}, minimize="y")
    with pytest.raises(ObjectiveError, match=f"{message}.* the design n=7") as caught:
        reliopt.solve(problem, out=tmp_path, early_rejection=False)
    assert caught.value.design == {"n": 7}
    assert caught.value.result.metrics == {"y": min(done)}
    assert reliopt.load_result(tmp_path).solver["evaluations"] == len(done)


def test_a_vectorised_failure_is_traced_to_its_design():
    def fragile(n):
        return {"y": np.where(n == 7, np.nan, n)}

    with pytest.raises(ObjectiveError, match="n=7"):
        reliopt.solve(Problem(fragile, {"n": Integer(0, 40)}, minimize="y", vectorized=True))


def test_the_function_must_take_the_variables():
    with pytest.raises(reliopt.InputError, match="must take the variables x, y by name"):
        Problem(lambda x, z: {}, UNIT_SQUARE, minimize="y")


def test_every_type_of_value_reads_back(tmp_path):
    variables = {"a": Real(-1, 0), "b": Binary(), "c": Choice([1.0, 2.0]), "d": Choice([min, max])}
    problem = Problem(lambda a, b, c, d: {"y": d(a, c) - b - c}, variables, minimize="y")
    result = reliopt.solve(problem, solver="ga", max_evaluations=300, out=tmp_path)
    assert reliopt.evaluate(problem, tmp_path / "design.csv").metrics == result.metrics
    assert reliopt.evaluate(problem, {"a": -1, "b": True, "c": 2.0, "d": min}).metrics == {"y": -4}


def test_a_python_file_with_prints_and_overrides(cli, write):
    source = (
        "import reliopt\n"
        "def f(n):\n    print(n)\n    return {'cost': n, 'gain': n * n}\n"
        "problem = reliopt.Problem(f, {'n': reliopt.Integer(1, 9)}, minimize='cost')\n"
    )
    path = write("mine.py", source)
    assert cli("solve", path, "--set", "limits.gain.min=20", "--json").json["metrics"]["cost"] == 5
    cli("solve", path, "--set", "maximize=gain", "--out", path.parent)
    assert (path.parent / "front.csv").read_text().startswith("cost,gain,chosen,n\n1,1,0,1\n")
    broken = write("broken.py", source.replace("(1, 9)", "(9, 1)"))
    assert "broken.py, line 5: Integer(low=9, high=1)" in cli("solve", broken, status=2).stderr


def test_scripts_in_two_folders_each_import_their_own_modules(tmp_path):
    for offset in (1, 2):
        folder = tmp_path / str(offset)
        folder.mkdir()
        (folder / "constants.py").write_text(f"OFFSET = {offset}")
        (folder / "model.py").write_text(
            "from constants import OFFSET\nfrom reliopt import Integer, Problem\n"
            "problem = Problem(lambda n: {'y': n + OFFSET}, {'n': Integer(0, 3)}, minimize='y')"
        )
        assert reliopt.solve(reliopt.load(folder / "model.py")).metrics == {"y": offset}
