"""Events that coincide in decimals are one instant, and others are not."""

from pathlib import Path

import pytest
from nets import net

import reliopt

every_unit = pytest.mark.parametrize("unit", [1, 24, 1 / 365, 0.1, 3600])


def test_decimal_ties():
    result = reliopt.evaluate(reliopt.load(Path(__file__).parents[1] / "faults/decimal_ties.toml"))
    assert result.metrics == {"late": 0, "inspections": 20}
    assert not any(result.standard_errors.values())


def race(step, steps, deadline, winner, offset=None):
    """Whether a deadline comes before the last of some steps. `winner` goes first in a tie."""
    transitions = {
        "begin": ("new", "busy, open", offset),
        "step": ("busy", "busy, done", step, {"priority": 1}),
        "finish": (f"{steps} * done, open", None, None, {"priority": 1}),
        "deadline": ("open", "late", deadline, {"priority": 2 if winner == "deadline" else 0}),
    }
    places = {"new": 1, "busy": 0, "done": 0, "open": 0, "late": 0}
    problem = net(places, transitions, {"late": {"ever": "late"}}, horizon=3 * deadline)
    return reliopt.evaluate(problem, replications=5).metrics["late"]


@every_unit
@pytest.mark.parametrize("offset", [None, "uniform(0, 1e-3)"])
def test_a_tie_after_many_additions_goes_by_priority(unit, offset):
    assert race(0.1 * unit, 50_000, 5000 * unit, "step", offset) == 0
    assert race(0.1 * unit, 50_000, 5000 * unit, "deadline", offset) == 1


@every_unit
def test_times_that_differ_in_the_fourteenth_digit_stay_apart(unit):
    assert race(0.1 * unit, 50_000, 4999.9999999999 * unit, "step") == 1
    assert race(0.1 * unit, 50_000, 5000.0000000001 * unit, "deadline") == 0


@every_unit
def test_ties_with_the_warm_up_and_the_horizon(unit):
    rewards = {"ticks": {"firings": {"tick": 1}}}
    period = {"warm_up": 700.7 * unit, "horizon": 2100.7 * unit}
    clock = net({"a": 0}, {"tick": (None, None, 0.7 * unit)}, rewards, **period)
    assert reliopt.evaluate(clock).metrics == {"ticks": 2000}


@every_unit
def test_a_tie_after_thousands_of_pauses(unit):
    """Two clocks that never meet pause and resume a job, which ends just as it is paused again."""
    transitions = {
        "pause": (None, "paused", 0.3 * unit),
        "begin": ("new", "ticking", 0.05 * unit),
        "tick": ("ticking", "ticking", 0.1 * unit, {"resets": "paused"}),
        "work": ("job", "done", 1250.3 * unit, {"inhibitors": "paused", "memory": "resume"}),
    }
    places = {"paused": 0, "new": 1, "ticking": 0, "job": 1, "done": 0}
    for priority, end in ((1, 1500.3), (-1, 1500.35)):
        transitions["work"][3]["priority"] = priority
        job = net(places, transitions, {"end": {"first": "done"}}, horizon=2000 * unit)
        assert reliopt.evaluate(job).metrics["end"] == pytest.approx(end * unit, rel=1e-12)


def test_short_times_late_in_a_run_keep_their_digits():
    transitions = {"fail": ("up", "down", 1e9), "mend": ("down", "up", 0.1)}
    rewards = {"down": {"when": "down"}, "not up": {"unless": "up"}}
    result = reliopt.evaluate(net({"up": 1, "down": 0}, transitions, rewards, horizon=3.5e9))
    assert result.metrics == pytest.approx({"down": 0.3, "not up": 0.3}, rel=1e-12)
