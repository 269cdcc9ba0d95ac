"""Intervals cover the truth when hits are few, and stay narrow when they are many."""

import math
import runpy
from pathlib import Path

import pytest
from nets import net

import reliopt

TESTS = Path(__file__).parents[1]
EXPERIMENT = runpy.run_path(str(TESTS.parent / "experiments/rare_events.py"))
RARELY = "exponential(rate=1e-4)"


def test_rare_event():
    result = reliopt.evaluate(reliopt.load(TESTS / "faults/rare_event.toml"))
    lower, upper = result.confidence_intervals["lost"]
    assert lower <= 1e-4 < upper < 3e-3
    assert result.standard_errors["lost"] > 0


@pytest.mark.parametrize("chance", [1e-3, 1e-4])
@pytest.mark.parametrize(
    ("model", "metrics"),
    [
        ("net", ["ever", "firings", "when", "unless", "tokens", "until"]),
        ("schedule", ["cost", "availability"]),
        ("function", ["event"]),
    ],
)
def test_intervals_cover_the_truth(model, metrics, chance):
    shares = EXPERIMENT["coverage"](EXPERIMENT[model], chance, seeds=30)
    assert min(min(shares[name]) for name in metrics) >= 0.93


@pytest.mark.parametrize(
    ("transitions", "reward", "hit"),
    [
        ({"burst": ("down", "40 * jobs", None), "do": ("jobs", None, 1e-3)}, {"do": 1}, 40),
        ({"alarm": ("down", "down", 0.01)}, {"alarm": 1}, 49.5),
        ({"make": ("up", "up", 0.0099)}, {"make": 1}, -51),
        ({"noise": (None, None, "exponential(rate=3)")}, {"noise": 1, "fail": 1e5}, 1e5),
    ],
)
@pytest.mark.filterwarnings("ignore:no arc or reward")
def test_an_unseen_event_is_allowed_its_whole_effect(transitions, reward, hit):
    transitions = {"fail": ("up", "down", "exponential(rate=1e-9)")} | transitions
    problem = net(
        {"up": 1, "down": 0, "jobs": 0}, transitions, {"r": {"firings": reward}}, horizon=1
    )
    result = reliopt.evaluate(problem, replications=1000)
    lower, upper = result.confidence_intervals["r"]
    reach = upper - result.metrics["r"] if hit > 0 else result.metrics["r"] - lower
    assert 3e-3 * abs(hit) < reach < 3e-2 * abs(hit)  # no hit in 1000 runs allows 3 in 1000


def test_a_rare_long_outage_is_not_hidden_by_common_short_ones():
    transitions = {
        "trip": ("up", "tripped", "exponential(mean=100)"),
        "reset": ("tripped", "up", 1e-3),
        "break": ("up", None, "exponential(rate=1e-7)"),
    }
    problem = net({"up": 1, "tripped": 0}, transitions, {"down": {"unless": "up"}}, horizon=1000)
    for seed in range(10):
        lower, upper = reliopt.evaluate(problem, seed=seed).confidence_intervals["down"]
        assert lower < 0.01 + 0.05 < upper


def test_many_hits_give_the_normal_interval_whatever_the_horizon():
    rewards = {"life": {"first": "down"}, "up": {"unless": "down"}, "use": {"tokens": {"up": 1}}}
    transitions = {"fail": ("up", "down", "exponential(mean=1)")}
    result = reliopt.evaluate(net({"up": 1, "down": 0}, transitions, rewards, horizon=1e9))
    for name in rewards:
        lower, upper = result.confidence_intervals[name]
        assert upper - lower == pytest.approx(2 * 1.96 / math.sqrt(3200), rel=0.15)


def test_only_what_chance_reaches_is_sampled():
    transitions = {
        "close": ("open", "shut", 3),
        "reopen": ("shut", "open", 1),
        "fail": ("up", "down", RARELY, {"inhibitors": "shut"}),
        "deliver": ("order", "stock", RARELY),
    }
    rewards = {name: {"firings": {name: 1}} for name in transitions}
    places = {"open": 1, "shut": 0, "up": 1, "down": 0, "order": 0, "stock": 0}
    result = reliopt.evaluate(net(places, transitions, rewards, horizon=11))
    assert [name for name, error in result.standard_errors.items() if error] == ["fail"]
    assert list(result.confidence_intervals) == ["fail"]


def test_a_rare_side_of_a_conflict_is_sampled():
    transitions = {"good": ("new", None, 1), "bad": ("new", "lost", 1, {"weight": 1e-6})}
    result = reliopt.evaluate(
        net({"new": 1, "lost": 0}, transitions, {"lost": {"ever": "lost"}}, horizon=2)
    )
    assert result.confidence_intervals["lost"][1] > 1e-6
