"""A fitted life brings its own uncertainty into a problem, as figures."""

import pickle

import numpy as np
import pytest
from scipy import stats

import reliopt
from reliopt.core.wording import certainty
from reliopt.models.lifetime.fit import fitting
from reliopt.models.lifetime.fit.plausible import parameters_at
from reliopt.redundancy import RedundancyProblem
from reliopt.search.uncertainty.draws import normal_scores

THREE = [{"time": time} for time in (3500, 8000, 12000)]


def plant(lifetime, components=({"component": "a"},)):
    rows = [{"subsystem": "p", "cost": 1, "mttr": 100} | each for each in components]
    return RedundancyProblem(
        rows, lifetime=lifetime, beta=0, max_units=1, minimize="unavailability"
    )


def unavailability(problem):
    design = problem.space.sample(1, np.random.default_rng(0))[0]
    objective = problem.objective
    return objective.evaluate_fully(design, objective.effort(0, 0)).metrics["unavailability"]


def test_a_rebuild_has_a_plausible_life_without_another_fit(monkeypatch):
    calls, fit = [], fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda *a, **k: calls.append(1) or fit(*a, **k))
    problem = plant({"fit": THREE, "model": "exponential"})
    assert [each.is_fitted for each in problem.figures] == [True]
    assert unavailability(problem) == pytest.approx(100 / (100 + 23500 / 3))
    copy = pickle.loads(pickle.dumps(problem))
    assert unavailability(copy.rebuilt(np.zeros(1))) == unavailability(problem)
    rate = 3 / 23500
    drawn = 1 / (100 / unavailability(copy.rebuilt(np.array([-1.5]))) - 100)
    deviance = 6 * (drawn / rate - 1 - np.log(drawn / rate))
    assert deviance == pytest.approx(1.5**2 * (1 + 1 / 18), rel=1e-3)
    assert len(calls) == 1


def test_only_the_groups_that_are_used_have_figures():
    records = [
        {"time": row["time"] * factor, "make": make}
        for row in THREE
        for make, factor in (("x", 1), ("y", 2), ("z", 3))
    ]
    rows = [{"component": name, "make": make} for name, make in ("ax", "bx", "cy")]
    names = [each.name for each in plant({"fit": records, "by": "make"}, rows).figures]
    assert names == [f"fitted {each} of {make}" for make in "xy" for each in ("scale", "shape")]


def test_draws_for_three_failures_agree_with_the_exact_interval_of_a_median():
    fit = reliopt.fit(THREE, "lognormal")
    drawn = [parameters_at(fit, scores)["mu"] for scores in normal_scores(2, 1024, 0)]
    logs = np.log([row["time"] for row in THREE])
    shares = stats.t.cdf((np.quantile(drawn, [0.05, 0.95]) - logs.mean()) / stats.sem(logs), 2)
    assert shares == pytest.approx([0.05, 0.95], abs=0.03)


@pytest.mark.parametrize(
    ("life", "exactness"),
    [
        ({"lifetime": {"fit": THREE, "model": "exponential"}}, "best estimate"),
        ({"mtbf": "uncertain(4000, 16000)"}, "exact mean"),
    ],
    ids=["fitted", "stated"],
)
def test_an_mttf_that_no_goal_names_has_its_range(life, exactness):
    rows = [{"subsystem": "p", "component": "a"}]
    keys = {"mission_time": 1000, "max_units": 1, "minimize": "unreliability"}
    result = reliopt.solve(RedundancyProblem(rows, **keys, **life))
    ranges = {row["metric"]: row for row in result.tables["ranges"]}
    for point in ("p05", "p50", "p95"):
        mean_life = -1000 / np.log(ranges["reliability"][point])
        assert ranges["mttf"][point] == pytest.approx(mean_life, rel=0.02)
    assert certainty(result, "mttf").startswith(f"{exactness}; the uncertain figures give")
