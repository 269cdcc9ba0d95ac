"""`first` is the whole time to a condition, whatever the horizon; `until` stops at the horizon."""

import math
from pathlib import Path

import pytest
from nets import net

import reliopt


def test_the_horizon_does_not_cut_an_exact_mean_time():
    result = reliopt.evaluate(reliopt.load(Path(__file__).parents[1] / "faults/petri_first.toml"))
    assert result.metrics["mttf"] == pytest.approx(10_000, rel=1e-12)
    assert not result.bounds


@pytest.mark.parametrize("method", ["exact", "simulation"])
@pytest.mark.parametrize("horizon", [0.01, 3, 25])
def test_first_and_until_beside_other_terms(method, horizon):
    transitions = {"fail": ("up", "down", "exponential(mean=3)")}
    rewards = {
        "first": {"first": "down"},
        "until": {"until": "down"},
        "beyond": [{"first": "down", "amount": 2}, {"unless": "down", "amount": -2}],
    }
    unit = net({"up": 1, "down": 0}, transitions, rewards, horizon=horizon, method=method)
    result = reliopt.evaluate(unit)
    beyond = 3 * math.exp(-horizon / 3)
    for name, truth in {"first": 3, "until": 3 - beyond, "beyond": 2 * beyond}.items():
        error = result.standard_errors.get(name, 0.0)
        assert result.metrics[name] == pytest.approx(truth, abs=4 * error + 1e-12)
        assert error < 0.15


def test_chance_beyond_the_horizon_reaches_only_first():
    transitions = {"wait": ("new", "old", 10), "fail": ("old", "down", "uniform(0, 2)")}
    rewards = {"life": {"first": "down"}, "old": {"when": "old"}}
    result = reliopt.evaluate(net({"new": 1, "old": 0, "down": 0}, transitions, rewards, horizon=5))
    assert list(result.confidence_intervals) == ["life"]
    assert result.metrics == pytest.approx({"life": 11, "old": 0}, abs=0.05)


@pytest.mark.parametrize("method", ["exact", "simulation"])
@pytest.mark.parametrize("horizon", [5, "long-run"])
def test_a_condition_that_may_never_hold_has_no_mean_time(method, horizon):
    transitions = {name: ("new", name, "exponential(rate=1)") for name in ("safe", "lost")}
    rewards = {"start": {"first": "new"}, "life": {"first": "lost"}}
    keys = {"horizon": horizon, "method": method}
    unit = net({"new": 1, "safe": 0, "lost": 0}, transitions, rewards, **keys)
    with pytest.raises(reliopt.ObjectiveError, match="of life may never hold.*write until"):
        reliopt.evaluate(unit)


def test_a_passage_that_is_too_long_to_simulate_is_refused(monkeypatch):
    monkeypatch.setattr("reliopt.petri.runs._SPARE_WORK", 0)
    transitions = {"tick": (None, None, 1), "fail": ("up", "down", 1e12)}
    unit = net({"up": 1, "down": 0}, transitions, {"life": {"first": "down"}}, horizon=5)
    with pytest.raises(reliopt.ObjectiveError, match="of life takes too many firings.*write until"):
        reliopt.evaluate(unit)
