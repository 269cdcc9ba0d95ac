"""The simulated long run, against closed forms: rare events, several fates and slow starts."""

import math
import runpy
from pathlib import Path

import pytest
from nets import net

import reliopt
from reliopt.petri.long_run import by_markings

TESTS = Path(__file__).parents[1]
EXPERIMENT = runpy.run_path(str(TESTS.parent / "experiments/long_runs.py"))
LONG = {"horizon": "long-run", "method": "simulation"}


def holds(result, name, truth):
    """Whether the truth is within four standard errors, and those are a small share of it."""
    return abs(result.metrics[name] - truth) <= 4 * result.standard_errors[name] < 0.4 * truth


@pytest.fixture(params=["markings", "arcs"])
def either_outlook(request, monkeypatch):
    """Judge a net by its markings, and then as if it had too many."""
    if request.param == "arcs":
        monkeypatch.setattr(by_markings, "MOST_MARKINGS", 0.5)


def test_a_rare_outage_is_within_the_interval():
    result = reliopt.evaluate(reliopt.load(TESTS / "faults/long_run_rare.toml"), seed=5)
    lower, upper = result.confidence_intervals["unavailability"]
    assert lower < 9.0e-10 < upper < 1e-7
    assert result.status == "unknown"


def test_two_fates_are_weighed():
    result = reliopt.evaluate(reliopt.load(TESTS / "faults/long_run_two_fates.toml"))
    assert holds(result, "unavailability", 0.0490924)
    assert result.status == "infeasible"


def test_a_first_passage_waits_for_no_other_condition():
    result = reliopt.evaluate(reliopt.load(TESTS / "faults/long_run_first.toml"))
    assert holds(result, "first_failure", 1 / 3e-4)


@pytest.mark.parametrize(
    "title", ["pair, 10 hits", "pair, 60 hits", "two fates", "a fate of 3e-4", "periodic"]
)
def test_intervals_cover_the_truth(title):
    found = EXPERIMENT["coverage"](EXPERIMENT["DEVELOPMENT"][title], seeds=30, replications=100)
    assert min(share for _, share, _ in found.values()) >= 26 / 30  # 95% misses this 1 time in 60


@pytest.mark.usefixtures("either_outlook")
@pytest.mark.parametrize("title", ["pair, 3 hits", "a fate of 3e-4"])
def test_what_no_run_met_is_within_the_interval(title):
    found = EXPERIMENT["coverage"](EXPERIMENT["DEVELOPMENT"][title], seeds=3, replications=50)
    assert [share for _, share, _ in found.values()] == [1]


def pair_with_a_wreck(rate, outputs="wreck"):
    transitions = {
        "fail": ("up", "down", f"exponential(rate={rate})"),
        "mend": ("down", "up", 1),
        "crash": ("2 * down", outputs, None, {"inhibitors": "wreck"}),
    }
    return net({"up": 2, "down": 0, "wreck": 0}, transitions, {"r": {"when": "wreck"}}, **LONG)


@pytest.mark.usefixtures("either_outlook")
@pytest.mark.parametrize("outputs", ["wreck", "wreck, 2 * up"])
def test_a_fate_that_comes_late_is_waited_for(outputs):
    result = reliopt.evaluate(pair_with_a_wreck(1e-3, outputs), replications=32)
    assert result.metrics["r"] == pytest.approx(1)


@pytest.mark.usefixtures("either_outlook")
def test_a_fate_that_is_too_rare_to_wait_for_is_refused():
    with pytest.raises(reliopt.ObjectiveError, match="depends on 'crash'.*give a horizon"):
        reliopt.evaluate(pair_with_a_wreck(1e-10), replications=32)


def queue(**keys):
    """M/M/c, whose jobs vanish into a server that comes back, and are then counted."""
    transitions = {
        "arrive": (None, "jobs", "exponential(rate=1.5)"),
        "begin": ("jobs, idle", "busy", None),
        "end": ("busy", "idle, done", "exponential(rate=1)"),
    }
    rewards = {"waiting": {"tokens": {"jobs": 1}}, "wages": {"variables": {"servers": 1}}}
    places = {"jobs": 0, "idle": "servers", "busy": 0, "done": 0}
    return net(places, transitions, rewards, variables={"servers": [1, 2, 3]}, **LONG, **keys)


def test_an_open_queue_has_one_fate():
    assert holds(reliopt.evaluate(queue(), {"servers": 2}), "waiting", 27 / 14)


def test_a_queue_that_grows_without_end_is_refused():
    with pytest.raises(reliopt.ObjectiveError, match="waiting has not settled"):
        reliopt.evaluate(queue(), {"servers": 1}, replications=32)


def test_a_search_passes_over_a_design_that_does_not_settle():
    result = reliopt.solve(queue(minimize=["wages", "waiting"], replications=32))
    assert [entry["metrics"]["wages"] for entry in result.front] == [2, 3]


def test_a_slow_start_is_outlasted():
    """The jobs at the start take about a thousand times any delay to clear."""
    transitions = {
        "arrive": (None, "jobs", "exponential(rate=0.5)"),
        "serve": ("jobs", None, 1, {"servers": 1}),
    }
    backlog = net({"jobs": 1000}, transitions, {"jobs": {"tokens": {"jobs": 1}}}, **LONG)
    assert holds(reliopt.evaluate(backlog, replications=200), "jobs", 0.75)


@pytest.mark.parametrize(("units", "inhibitors"), [(3, None), (40, None), (40, "shut")])
def test_each_token_keeps_its_own_age(units, inhibitors):
    """Age replacement of several units in one place, against the renewal-reward theorem."""
    transitions = {
        "fail": ("running", "out", "weibull(scale=1, shape=2)", {"inhibitors": inhibitors}),
        "retire": ("running", "out", 0.5),
        "fit": ("out", "running", "uniform(0, 0.2)"),
    }
    rewards = {"failures": {"firings": {"fail": 1}}, "stops": {"tokens": {"shut": 1}}}
    fleet = net({"running": units, "out": 0, "shut": 0}, transitions, rewards, **LONG)
    cycle = math.sqrt(math.pi) / 2 * math.erf(0.5) + 0.1
    truth = units * (1 - math.exp(-0.25)) / cycle
    assert holds(reliopt.evaluate(fleet, replications=400), "failures", truth)
