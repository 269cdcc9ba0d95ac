"""Guards, suspended clocks and percentiles, against closed forms and nets with arcs alone."""

import math

import numpy as np
import pytest
from nets import net
from scipy import stats

import reliopt
from reliopt import InputError
from reliopt.petri.long_run import by_markings
from reliopt.petri.percentiles import Percentile, estimate

UNITS = "abc"
TWO_DOWN = [
    {"k": 2, "of": list(UNITS)},
    {"any": [["a", "b"], ["a", "c"], ["b", "c"]]},
    {"path_sets": [["a", "b"], ["a", "c"], ["b", "c"]]},
    '{ k = 2, of = ["a", "b", "c"] }',
    {"down": 2},
]
MODES = [
    {"horizon": 60},
    {"horizon": 60, "method": "exact"},
    {"horizon": "long-run"},
    {"horizon": "long-run", "method": "simulation", "replications": 20},
]


def voting(failing, calling, **keys):
    """Three units, of which two must run. `failing` and `calling` are further columns."""
    places = {"down": 0} | dict.fromkeys(UNITS, 0) | {f"{u} up": 1 for u in UNITS}
    transitions = {"call": (None, None, "exponential(mean=2)", calling)}
    for mean, unit in enumerate(UNITS, 5):
        down, up = [unit, "down"], f"{unit} up"
        transitions[f"fail {unit}"] = (up, down, f"exponential(mean={mean})", failing)
        transitions[f"fix {unit}"] = (down, up, "exponential(mean=3)")
    rewards = {"calls": {"firings": {"call": 1}}, "down": {"tokens": {"down": 1}}}
    return reliopt.evaluate(net(places, transitions, rewards, **keys)).metrics


@pytest.mark.parametrize("keys", MODES)
def test_a_negated_guard_is_an_inhibitor(keys):
    expected = voting({"inhibitors": {"down": 2}}, {}, **keys)
    for condition in (each for each in TWO_DOWN if not isinstance(each, str)):
        assert voting({"guard": {"unless": condition}}, {}, **keys) == pytest.approx(expected)


@pytest.mark.parametrize("keys", MODES)
def test_a_guard_is_a_test_arc(keys):
    expected = voting({}, {"inputs": {"down": 2}, "outputs": {"down": 2}}, **keys)
    for condition in TWO_DOWN:
        assert voting({}, {"guard": condition}, **keys) == pytest.approx(expected)


def test_a_graph_as_a_guard_has_its_closed_form():
    links = {"a": ["s", "m"], "b": ["s", "m"], "c": ["m", "t"]}
    guard = {"source": "s", "sink": "t", "links": links}
    a, b, c = (3 / (3 + mean) for mean in (5, 6, 7))
    found = voting({}, {"guard": guard}, horizon="long-run")
    assert found["calls"] == pytest.approx((1 - (1 - a * b) * (1 - c)) / 2)


def test_chance_reaches_a_reward_through_a_guard():
    transitions = {
        "fail": ("up", "down", "exponential(mean=10)"),
        "ring": ("quiet", None, 2, {"guard": "down"}),
    }
    rewards = {"rings": {"firings": {"ring": 1}}}
    result = reliopt.evaluate(
        net({"up": 1, "down": 0, "quiet": 1}, transitions, rewards, horizon=9)
    )
    assert abs(result.metrics["rings"] + math.expm1(-0.7)) < 4 * result.standard_errors["rings"]


def test_rivals_with_different_guards_keep_their_own_clocks():
    def shop(blocking):
        transitions = {
            "fail": ("up", "down", "weibull(scale=9, shape=3)"),
            "replace": ("up", "down", 6, blocking),
            "fix": ("down", "up", 1),
        }
        rewards = {"failures": {"firings": {"fail": 1}}}
        return reliopt.evaluate(net({"up": 4, "down": 0}, transitions, rewards, horizon=90)).metrics

    assert shop({"guard": {"unless": {"down": 2}}}) == shop({"inhibitors": {"down": 2}})


def test_a_long_run_knows_from_arcs_and_guards_what_can_no_longer_fire(monkeypatch):
    monkeypatch.setattr(by_markings, "MOST_MARKINGS", 1)
    transitions = {
        "close": ("open", "closed", 1),
        "leak": ("stock", None, "uniform(min=5, max=9)", {"guard": {"unless": "closed"}}),
        "fail": ("up", "down", "uniform(min=2, max=4)"),
        "fix": ("down", "up", 1),
    }
    places = {"open": 1, "closed": 0, "stock": 1, "up": 1, "down": 0}
    problem = net(places, transitions, {"down": {"when": "down"}}, horizon="long-run")
    assert reliopt.evaluate(problem, replications=50).metrics["down"] == pytest.approx(0.25, 0.02)


@pytest.mark.parametrize(("memory", "end"), [("restart", 15), ("resume", 12), ("suspend", 14)])
def test_a_suspended_clock_outlasts_a_guard_but_not_its_token(memory, end):
    transitions = {
        "work": ("job", "done", 10, {"guard": {"unless": "break"}, "memory": memory}),
        "take": ("job, first", "away", 2),
        "return": ("away", "job, second", 1),
        "pause": ("second", "break", 1),
        "go on": ("break", None, 1),
    }
    places = {"job": 1, "first": 1} | dict.fromkeys(["done", "away", "second", "break"], 0)
    problem = net(places, transitions, {"end": {"first": "done"}}, horizon=20)
    assert reliopt.evaluate(problem).metrics == {"end": end}


@pytest.mark.parametrize(("guard", "cause"), [("dwon", "no place"), ("{ any = ", "no condition")])
def test_a_bad_guard_names_its_cell(guard, cause):
    with pytest.raises(InputError, match=f"column guard.*{cause}"):
        voting({}, {"guard": guard}, horizon=1)


def life(delay="weibull(scale=10, shape=2)", **keys):
    transitions = {"fail": ("up", "down", delay)}
    rewards = {"life": {"first": "down"}}
    return net({"up": 1, "down": 0}, transitions, rewards, **{"horizon": 5} | keys)


def test_percentiles_are_those_of_the_distribution():
    result = reliopt.evaluate(life(percentiles={"life": [10, 50, 99.5]}))
    for row in result.tables["percentiles"]:
        metric = f"life_p{row['percentile']:g}"
        truth = stats.weibull_min(2, scale=10).ppf(row["percentile"] / 100)
        assert row["lower"] < row["estimate"] == result.metrics[metric] < row["upper"]
        assert abs(row["estimate"] - truth) < 3 * result.standard_errors[metric] < 0.2 * truth
    assert len(result.tables["percentiles"]) == 3


@pytest.mark.parametrize("percent", [1, 10, 50, 95])
def test_the_interval_of_a_percentile_covers_it_from_the_fewest_runs_on(percent):
    rng, fewest = np.random.default_rng(percent), Percentile("", 0, percent).fewest_runs
    for runs in (fewest, 5 * fewest):
        found = [estimate(rng.random(runs), percent) for _ in range(400)]
        assert np.mean([each.lower <= percent / 100 <= each.upper for each in found]) > 0.92


def test_a_percentile_that_chance_does_not_reach_is_exact():
    result = reliopt.evaluate(life(3, percentiles={"life": 90}))
    assert result.metrics == {"life": 3, "life_p90": 3}
    assert not any(result.standard_errors.values())


def test_a_percentile_may_be_an_objective_or_a_limit():
    keys = {"variables": {"k": [0.5, 1, 4]}, "percentiles": {"life": 10}}
    delay = "weibull(scale=10, shape=k)"
    best = reliopt.solve(life(delay, maximize="life_p10", **keys))
    limited = reliopt.solve(life(delay, maximize="life", limits={"life_p10": {"min": 0.5}}, **keys))
    assert best.metrics["life_p10"] == pytest.approx(10 * (-math.log(0.9)) ** 0.25, 0.05)
    assert limited.metrics["life"] == pytest.approx(10, 0.08)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"percentiles": {"lfie": 90}}, "no reward"),
        ({"percentiles": {"life": 100}}, "no percentage"),
        ({"percentiles": {"life": "P90"}}, "no percentage"),
        ({"percentiles": {"life": 90}, "horizon": "long-run"}, "need a horizon"),
    ],
)
def test_bad_percentiles_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        life(**keys)
