"""Early rejection saves work, and changes no result."""

import itertools

import pytest
from bounded import answer, drawn

import reliopt

SOLVERS = {
    1: ["ga", "nsga2", "de", "exact", "cmaes", "topsis-ga"],
    2: ["nsga2", "exact", "topsis-ga"],
    3: ["nsga2", "exact"],
}


@pytest.mark.parametrize(("count", "solver"), [(n, s) for n in SOLVERS for s in SOLVERS[n]])
def test_the_result_is_that_of_full_evaluations(count, solver):
    few, many = [], []
    for seed in range(12):
        options = {"solver": solver, "seed": seed}
        if solver != "exact":
            options |= {"population": 12, "max_evaluations": 200}
        quick = reliopt.solve(drawn(seed, count, few, solver == "exact"), **options)
        slow = drawn(seed, count, many, solver == "exact")
        assert answer(quick) == answer(reliopt.solve(slow, early_rejection=False, **options))
    assert len(few) < (1 if solver in ("cmaes", "topsis-ga") else 0.8) * len(many)


@pytest.mark.parametrize("seed", range(8))
def test_a_proven_front_is_that_of_brute_force(seed):
    problem = drawn(seed, 2, discrete=True)
    signs, limits = problem.goals.signs, problem.goals.limits
    points = set()
    for n, m, on, k in itertools.product(range(-3, 7), range(8), (False, True), (2, 5, 3)):
        *_, metrics = problem.objective.function(n=n, m=m, on=on, k=k)
        if all(
            limits[name].window[0] <= metrics[name] <= limits[name].window[1] for name in limits
        ):
            points.add(tuple(sign * metrics[name] for name, sign in signs.items()))
    best = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    front = reliopt.solve(problem, solver="exact").front
    assert {tuple(s * each["metrics"][n] for n, s in signs.items()) for each in front} == best
    assert all(each.keys() == {"design", "metrics"} for each in front)


def test_a_limited_metric_is_worked_out_only_until_its_limit_is_met():
    finished = []

    def score(n):
        yield {"cost": n, "risk": (0, 0.2)}
        finished.append(n)
        yield {"risk": 0.1}

    variables, limits = {"n": reliopt.Integer(1, 30)}, {"risk": {"max": 0.5}}
    result = reliopt.solve(reliopt.Problem(score, variables, minimize="cost", limits=limits))
    assert (result.status, result.metrics, finished) == ("optimal", {"cost": 1, "risk": 0.1}, [1])


@pytest.mark.parametrize("solver", ["ga", "nsga2"])
def test_workers_and_resuming_change_nothing(solver, tmp_path):
    problem = drawn(5, 1 if solver == "ga" else 2)
    options = {"solver": solver, "population": 10}
    whole = reliopt.solve(problem, max_evaluations=200, **options)
    assert whole.solver["rejected_early"] > 20
    reliopt.solve(problem, max_evaluations=95, out=tmp_path, **options)
    resumed = reliopt.solve(
        problem, max_evaluations=200, out=tmp_path, resume=True, workers=2, **options
    )
    assert answer(resumed) == answer(whole)


def test_a_front_says_when_it_is_unfinished():
    problem = drawn(1, 2, discrete=True)
    assert "unfinished" in reliopt.solve(problem, solver="nsga2", max_evaluations=150).message
    assert "unfinished" not in reliopt.solve(problem, solver="exact").message
