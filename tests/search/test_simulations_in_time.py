"""A simulation that does not fit in the time limit. The clock is a fake, so nothing is timed."""

import itertools
import math
import re

import numpy as np
import pytest

import reliopt
from reliopt._support import allowance, clock
from reliopt.core.objective import NO_CUTOFF, Effort
from reliopt.core.sampling import average
from reliopt.petri import PetriProblem

ENDLESS = 10**8


@pytest.fixture
def ticking(monkeypatch):
    """A clock on which 10 ms pass whenever it is read."""
    readings = itertools.count()
    monkeypatch.setattr(clock, "now", lambda: next(readings) / 100)


def runs_of(result):
    found = re.search(r"ended the final simulation after ([\d,]+) runs", result.message)
    return int(found[1].replace(",", ""))


def machine(horizon, **keys):
    """A machine that fails at rate 1 and is mended at rate 4, so is down a fifth of the time."""
    transitions = [
        {"inputs": "up", "outputs": "down", "rate": 1},
        {"inputs": "down", "outputs": "up", "rate": 4},
    ]
    keys = {"rewards": {"down": {"when": "down", "average": True}}, "method": "simulation"} | keys
    return PetriProblem(
        transitions=transitions, initial="up", horizon=horizon, minimize="down", **keys
    )


def test_the_error_is_that_of_the_runs_that_were_made(ticking):
    values = np.random.default_rng(0).normal(size=(1000, 10, 1))
    with allowance.of(0.2):
        found = average(["x"], iter(values), 10_000, NO_CUTOFF, {})
    made = values.ravel()[: found.samples["x"].runs]
    assert 10 < len(made) < 1000
    assert found.metrics["x"] == pytest.approx(made.mean())
    assert found.standard_errors["x"] == pytest.approx(made.std(ddof=1) / len(made) ** 0.5)


def one_run(n, rng):
    return {"y": n + rng.normal()}


def all_runs(n, rng, replications):
    return {"y": n + rng.normal(size=replications), "n": n}


def in_stages(n, rng):
    yield {"n": n}
    yield {"y": n + rng.normal()}


@pytest.mark.parametrize("function", [one_run, all_runs, in_stages])
def test_a_users_simulation_ends_with_its_runs_so_far(ticking, monkeypatch, function):
    monkeypatch.setattr("reliopt.core.function.simulation._MOST_AT_ONCE", 100)
    problem = reliopt.Problem(function, {"n": reliopt.Integer(0, 2)}, minimize="y")
    result = reliopt.solve(problem, time_limit=10, replications=ENDLESS)
    assert result.solver["seconds"] < 12
    assert result.design == reliopt.evaluate(problem, {"n": 0}).design
    assert result.standard_errors["y"] == pytest.approx(runs_of(result) ** -0.5, rel=0.2)
    assert abs(result.metrics["y"]) < 4 * result.standard_errors["y"]


def test_a_front_that_cannot_be_checked_says_so(ticking):
    def trade(n, rng):
        return {"y": n + rng.normal() / 10, "z": -n}

    problem = reliopt.Problem(trade, {"n": reliopt.Integer(0, 2)}, minimize=["y", "z"])
    result = reliopt.solve(problem, time_limit=10, replications=ENDLESS)
    assert len(result.front) == 3
    assert "no time to check the whole front" in result.message


@pytest.mark.parametrize("horizon", [50, "long-run"])
def test_a_net_ends_with_its_runs_so_far(ticking, horizon):
    result = reliopt.solve(machine(horizon), time_limit=1, replications=10**6)
    expected = 0.2 if horizon == "long-run" else 0.2 * (1 + math.expm1(-250) / 250)
    assert runs_of(result) < 10**6
    assert result.solver["seconds"] < 3
    assert abs(result.metrics["down"] - expected) < 4 * result.standard_errors["down"]


def test_first_passages_in_the_long_run_end_with_their_runs_so_far(ticking):
    problem = machine("long-run", rewards={"down": {"first": "down"}})
    result = reliopt.solve(problem, time_limit=0.3, replications=ENDLESS)
    assert result.standard_errors["down"] == pytest.approx(runs_of(result) ** -0.5, rel=0.2)


def test_a_run_that_does_not_fit_is_named(ticking):
    with pytest.raises(reliopt.ObjectiveError, match=r"too few runs .* fit in the time limit"):
        reliopt.solve(machine(1e12), time_limit=0.1)


def test_a_schedule_ends_with_its_runs_so_far(ticking, tmp_path):
    problem = reliopt.load(reliopt.copy_example("zhang", tmp_path))
    plan = problem.space.low
    with allowance.of(0.05):
        hurried = problem.objective.evaluate_fully(plan, Effort(replications=ENDLESS))
    runs = hurried.samples["cost"].runs
    whole = problem.objective.evaluate_fully(plan, Effort(replications=runs))
    assert runs < ENDLESS
    assert hurried.metrics == pytest.approx(whole.metrics)
    assert hurried.standard_errors == pytest.approx(whole.standard_errors)


def test_a_run_with_a_report_keeps_time_for_it(ticking, tmp_path):
    problem = reliopt.Problem(lambda x: {"y": x}, {"x": reliopt.Real(0, 1)}, minimize="y")
    bare, saved = (reliopt.solve(problem, time_limit=5, out=out) for out in (None, tmp_path))
    assert saved.solver["seconds"] < 4.5 < bare.solver["seconds"]


def test_the_runs_of_several_calls_are_pooled(monkeypatch):
    monkeypatch.setattr("reliopt.core.function.simulation._MOST_AT_ONCE", 7)
    drawn = []

    def noted(n, rng, replications):
        drawn.extend(values := rng.exponential(size=replications))
        return {"y": values, "n": n}

    problem = reliopt.Problem(noted, {"n": reliopt.Integer(0, 2)})
    result = reliopt.evaluate(problem, {"n": 1}, replications=302)
    assert len(set(drawn)) == 302
    assert result.metrics == pytest.approx({"y": np.mean(drawn), "n": 1})
    evaluation = problem.objective.evaluate_fully(np.ones(1), Effort(replications=302))
    assert evaluation.standard_errors == pytest.approx(
        {"y": np.std(drawn[302:], ddof=1) / 302**0.5}
    )
