"""What a result may claim: valid designs, proofs, equal limits and honest errors."""

import math
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import reliopt
from cases import seeds
from reliopt.core.confidence import Sample, confidence_interval

FAULTS = Path(__file__).parent.parent / "faults"
N = {"n": reliopt.Integer(0, 30)}


class OddOnly(reliopt.Problem):
    def flaw(self, design):
        return "" if design[0] % 2 else "n is even"


class Capped(reliopt.Problem):
    def range_limit(self):
        return "Only up to 30 were tried."


def approximate(error, **goals):
    """A problem whose metric y = n + 1 is only known to within `error`."""
    problem = reliopt.Problem(lambda n: {"y": n + 1.0}, N, minimize="y", **goals)
    evaluate = problem.objective.evaluate

    def with_error(*arguments):
        found = evaluate(*arguments)
        for each in found:
            each.numerical_errors["y"] = error
        return found

    problem.objective.evaluate = with_error
    return problem


@pytest.mark.parametrize("solver", ["exact", "ga", "nsga2", "de"])
def test_an_invalid_design_is_never_the_answer(solver):
    result = reliopt.solve(OddOnly(lambda n: {"y": n}, N, minimize="y"), solver=solver)
    assert (result.feasible, result.metrics) == (True, {"y": 1})


def test_no_valid_design_is_infeasible():
    problem = OddOnly(lambda n: {"y": n}, N, minimize="y", limits={"y": {"max": 0}})
    assert reliopt.solve(problem).status == "infeasible"
    given = reliopt.evaluate(problem, {"n": 0})
    assert (given.status, given.message) == ("infeasible", "In this design, n is even.")


def test_a_space_that_was_cut_short_proves_nothing():
    best = reliopt.solve(Capped(lambda n: {"y": n}, N, maximize="y"))
    none = reliopt.solve(Capped(lambda n: {"y": n}, N, maximize="y", limits={"y": {"min": 31}}))
    assert (best.status, none.status) == ("feasible", "unknown")
    assert "Only up to 30" in best.message


def test_numerical_errors_are_stated_and_weaken_proofs():
    fine, coarse = reliopt.solve(approximate(1e-8)), reliopt.solve(approximate(1e-3))
    assert (fine.status, coarse.status) == ("optimal", "feasible")
    assert (coarse.numerical_errors, coarse.bounds) == ({"y": 1e-3}, {"y": (0.999, 1.001)})
    assert reliopt.solve(approximate(1e-3, limits={"y": {"max": 0.9995}})).status == "unknown"
    assert reliopt.solve(approximate(1e-3, limits={"y": {"max": 0.99}})).status == "infeasible"


def test_equal_limits_on_a_real_metric_have_a_stated_tolerance():
    result = reliopt.solve(reliopt.load(FAULTS / "equality.py"))
    values = {row["variable"]: row["value"] for row in result.design}
    assert result.feasible
    assert result.metrics["steel"] == pytest.approx(12.8981, abs=1e-4)
    assert (values["radius"], values["legs"]) == (pytest.approx(1.52464, abs=1e-5), 3)
    assert "reach counts as equal to its limit to within 2.8e-08" in result.message


def test_an_equal_limit_of_zero():
    problem = reliopt.Problem(
        lambda x, y: {"size": x * x + y * y, "gap": x + 2 * y - 1},
        {"x": reliopt.Real(-2, 2), "y": reliopt.Real(-2, 2)},
        minimize="size",
        limits={"gap": {"min": 0, "max": 0}},
    )
    result = reliopt.solve(problem, max_evaluations=2000)
    assert (result.feasible, result.metrics["size"]) == (True, pytest.approx(0.2))


def test_the_last_bit_of_a_product_breaks_no_limit():
    limits = {"cost": {"max": 0.3}}
    problem = reliopt.Problem(lambda n: {"n": n, "cost": 0.1 * n}, N, maximize="n", limits=limits)
    assert reliopt.solve(problem).metrics["n"] == 3


@pytest.mark.parametrize("hits", [0, 1, 5, 300, 1000])
def test_the_interval_of_an_event_is_that_of_clopper_and_pearson(hits):
    share = hits / 1000
    found = confidence_interval(share, math.sqrt(share * (1 - share) / 999), Sample(1000, 0, 1))
    assert found == pytest.approx(tuple(stats.binomtest(hits, 1000).proportion_ci()), abs=1e-9)


def event(chance, **goals):
    def simulate(n, rng, replications):
        return {"n": n, "lost": rng.random(replications) < chance}

    return reliopt.Problem(simulate, N, minimize="n", **goals)


def test_an_event_that_was_never_seen_has_an_upper_limit():
    result = reliopt.evaluate(event(1e-9), {"n": 0})
    assert result.confidence_intervals["lost"] == pytest.approx((0, 1 - 0.025 ** (1 / 3200)))
    assert 1.96 * result.standard_errors["lost"] == pytest.approx(0.001152, rel=1e-3)
    assert "a rare event may have been missed: one in up to 0.12% of runs" in result.message


def test_too_few_runs_cannot_show_that_a_limit_holds():
    problem = event(1e-9, limits={"lost": {"max": 1e-4}})
    result = reliopt.solve(problem)
    assert result.status == "unknown"
    assert "3,200 runs cannot show that lost is at most 0.0001" in result.message
    assert reliopt.evaluate(problem, {"n": 0}, replications=40_000).status == "feasible"
    unseen = reliopt.evaluate(event(1e-9, limits={"lost": {"min": 1e-10}}), {"n": 0})
    assert unseen.status == "unknown"


@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_of_a_function_agree_with_enumeration(seed):
    rng = random.Random(seed)
    shape = [rng.randint(1, 4), rng.randint(1, 3), 2]
    tenths = np.random.default_rng(seed).integers(-3, 8, (3, *shape))
    unit = rng.choice([1, 24, 0.1, 1 / 365, 3600])
    form = rng.choice(["plain", "vectorized", "bounds"])

    def plain(i, j, k):
        return {m: tenths[at, i, j, k * 1] * 0.1 * unit for at, m in enumerate("abc")}

    def bounds(i, j, k):
        yield {name: (value - unit, value + unit / 2) for name, value in plain(i, j, k).items()}
        yield plain(i, j, k)

    ends = {m: sorted(rng.choices(range(-3, 8), k=2)) for m in rng.sample("abc", rng.randint(0, 2))}
    sides = {m: rng.choice([["min"], ["max"], ["min", "max"]]) for m in ends}
    signs = {m: rng.choice([1, -1]) for m in rng.sample("abc", rng.choice([1, 1, 2]))}
    variables = {
        "i": reliopt.Integer(0, shape[0] - 1),
        "j": reliopt.Choice(range(shape[1])),
        "k": reliopt.Binary(),
    }
    problem = reliopt.Problem(
        bounds if form == "bounds" else plain,
        variables,
        vectorized=form == "vectorized",
        minimize=[m for m in signs if signs[m] > 0],
        maximize=[m for m in signs if signs[m] < 0],
        limits={m: {s: ends[m][s == "max"] / 10 * unit for s in sides[m]} for m in ends},
    )
    solver = rng.choice(["exact", "exact", "nsga2", "topsis-ga"] + ["ga"] * (len(signs) == 1))
    result = reliopt.solve(problem, solver=solver, seed=seed, max_evaluations=rng.choice([3, 99]))

    def allowed(point):
        return all(
            point[m] <= ends[m][1] if s == "max" else point[m] >= ends[m][0]
            for m in ends
            for s in sides[m]
        )

    def losses(point):
        return tuple(sign * point[m] for m, sign in signs.items())

    points = [dict(zip("abc", each, strict=True)) for each in tenths.reshape(3, -1).T.tolist()]
    feasible = {losses(point) for point in points if allowed(point)}
    best = {
        p for p in feasible if not any(q != p and max(np.subtract(q, p)) <= 0 for q in feasible)
    }
    entries = [entry["metrics"] for entry in result.front] or [result.metrics]
    found = [{m: round(value * 10 / unit) for m, value in each.items()} for each in entries]
    assert result.feasible == all(map(allowed, found))
    if result.status == "optimal":
        assert set(map(losses, found)) == best
    if result.status == "infeasible":
        assert not feasible
    if result.solver["evaluations"] == len(points):
        assert result.status in ("optimal", "infeasible")


def test_a_miss_by_rounding_proves_nothing():
    def score(n):
        return {"n": n, "gap": n * 0.1 - 0.3}

    below = reliopt.solve(reliopt.Problem(score, N, maximize="n", limits={"gap": {"max": 0}}))
    equal = reliopt.Problem(score, N, maximize="n", limits={"gap": {"min": 0, "max": 0}})
    assert (below.status, reliopt.solve(equal).status) == ("feasible", "unknown")
    assert "misses the limit on gap only in its last digits" in below.message


def test_a_noisy_objective_is_not_called_exact():
    noise = np.random.default_rng(0)
    problem = reliopt.Problem(lambda n: {"y": n + noise.random() / 10}, N, minimize="y")
    with pytest.warns(reliopt.InputWarning, match="other values"):
        result = reliopt.solve(problem)
    assert (result.status, list(result.bounds)) == ("feasible", ["y"])


def test_a_logged_rare_event_keeps_its_interval(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    reliopt.solve(event(1e-9), max_evaluations=20, out=tmp_path)
    with pytest.raises(reliopt.Interrupted) as caught:
        reliopt.solve(event(1e-9), out=tmp_path, resume=True, progress=interrupt)
    assert caught.value.result.confidence_intervals["lost"][1] > 0.01


def test_no_design_joins_a_front_by_its_last_bit():
    def score(n):
        return {"cost": n, "life": [1.0, np.nextafter(1, 2), 1 + 1e-9][n]}

    variables = {"n": reliopt.Integer(0, 2)}
    front = reliopt.solve(reliopt.Problem(score, variables, minimize="cost", maximize="life")).front
    assert [each["metrics"]["cost"] for each in front] == [0, 2]


def test_a_noisy_objective_near_its_limit_is_not_called_feasible():
    values = iter([0.90, 0.99])
    limits = {"y": {"max": 1}}
    one = {"n": reliopt.Integer(0, 0)}
    problem = reliopt.Problem(lambda n: {"y": next(values)}, one, minimize="y", limits=limits)
    with pytest.warns(reliopt.InputWarning, match="other values"):
        assert reliopt.solve(problem).status == "unknown"
