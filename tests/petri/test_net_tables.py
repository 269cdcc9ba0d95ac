"""The tables and the rewards of a net are read as they were meant."""

import pytest
from nets import net

import reliopt


@pytest.mark.parametrize("typed", ["1.0", "in\u00a0shop"])
def test_a_reward_may_spell_a_name_as_its_table_does(typed):
    def named(name):
        rewards = {"r": {"tokens": {name: 1}, "firings": {name: 2}}}
        return net({name: 1}, {name: (name, None, 3)}, rewards, horizon=9)

    assert reliopt.evaluate(named(typed)).metrics == {"r": 5}


@pytest.mark.parametrize(("delay", "column"), [(None, "mean"), (7, "rate")])
def test_a_parameter_without_a_distribution_is_refused(delay, column):
    transitions = {
        "fail": ("up", "down", "exponential", {column: 5}),
        "fix": ("down", "up", delay, {column: 3}),
    }
    with pytest.raises(reliopt.InputError, match=f"row 2, column {column}: this has no effect"):
        net({"up": 1, "down": 0}, transitions, {"r": {"when": "down"}}, horizon=9)
