"""A cell that the net would pass over, or a slip in a diagram, is refused by its place."""

from pathlib import Path

import pytest
from nets import net

import reliopt
from reliopt.petri import PetriProblem

FAULTS = Path(__file__).parents[1] / "faults"
FAILURE = {"inputs": "pump 1 up", "outputs": "down", "rate": 1}
REPAIR = {"inputs": "down", "outputs": "pump 1 up", "rate": 9}


def unavailability(*arrows):
    rewards = {"out": {"when": "down"}}
    diagram = PetriProblem(
        transitions=list(arrows), initial="pump 1 up", horizon="long-run", rewards=rewards
    )
    return reliopt.evaluate(diagram).metrics["out"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("markov_blank.toml", "markov_blank.csv, .* 3, column rate: the arrow has no rate"),
        ("petri_weight.toml", "row 1, column weight: a weight only settles ties"),
    ],
)
def test_a_file_with_a_slip_is_refused(name, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.load(FAULTS / name)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"rate": None, "weight": 1}, "row 2, column rate: the arrow has no rate"),
        ({"outputs": None}, "row 2, column outputs: the arrow leads to no state"),
        ({"outputs": "pump 1 Up"}, "row 2: 'pump 1 Up' here and 'pump 1 up' in row . may be one"),
        ({"outputs": "pump 1 upp"}, "row 2, column outputs: nothing leads on from 'pump 1 upp'"),
        ({"inputs": "dwon"}, "row 2, column inputs: nothing leads to 'dwon'; did you mean 'down'"),
        ({"rate": None, "delay": "uniform(1, 2)", "weight": 3}, "a weight only settles ties"),
    ],
)
def test_a_slip_in_a_diagram_is_refused(slip, words):
    with pytest.raises(reliopt.InputError, match=words):
        unavailability(FAILURE | {"weight": 1}, REPAIR | slip)


@pytest.mark.parametrize("mark", [{"delay": "immediate"}, {"weight": 1}, {"priority": 1}])
def test_an_arrow_may_be_marked_as_immediate(mark):
    at_once = {"inputs": "test", "outputs": "pump 1 up"} | mark
    assert unavailability(FAILURE, REPAIR | {"outputs": "test"}, at_once) == pytest.approx(0.1)


def test_a_final_state_may_resemble_another_if_it_leads_to_itself():
    stays = {"inputs": "pump 1 upp", "outputs": "pump 1 upp", "rate": 1}
    assert unavailability(FAILURE, REPAIR | {"outputs": "pump 1 upp"}, stays) == 0


def test_a_state_that_is_never_entered_changes_nothing():
    with pytest.warns(reliopt.InputWarning, match="nothing leads to 'new'"):
        assert unavailability(FAILURE, REPAIR, FAILURE | {"inputs": "new"}) == pytest.approx(0.1)


def test_a_blank_rate_is_refused_beside_a_table_of_places_too():
    rows = [
        {"transition": "fail", "inputs": "up", "outputs": "down", "rate": 0.01},
        {"transition": "fix", "inputs": "down", "outputs": "up"},
    ]
    places = [{"place": "up", "tokens": 1}, {"place": "down"}]
    with pytest.raises(reliopt.InputError, match="row 2, column rate: the arrow has no rate"):
        PetriProblem(places, rows, horizon=9, rewards={"out": {"when": "down"}})
    renewals = PetriProblem(
        places, rows, horizon="long-run", rewards={"n": {"firings": {"fix": 1}}}
    )
    assert reliopt.evaluate(renewals).metrics["n"] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("delay", "cells", "keys", "words"),
    [
        (None, {"servers": 2}, {}, "row 2, column servers: an immediate transition takes no time"),
        (None, {"servers": "x"}, {"variables": {"x": [1, 2]}}, "column servers"),
        (1, {"weight": 2}, {"conflicts": "fcfs"}, "column weight: a weight has no effect under"),
        ("uniform(1, 2)", {"weight": 2}, {"defaults": {"weight": 1}}, "column weight"),
        ("uniform(1, 2)", {"priority": 1}, {}, "row 2, column priority: .* 'wear' and 'other'"),
        (1, {"resets": "2 * up"}, {}, "column resets: a reset empties its place"),
        (1, {}, {"warm_up": 0.5}, "warm_up: these rewards count from time 0"),
    ],
)
def test_an_input_that_would_be_passed_over_is_refused(delay, cells, keys, words):
    transitions = {"wear": ("up", None, "uniform(0, 3)"), "other": ("up", None, delay, cells)}
    with pytest.raises(reliopt.InputError, match=words):
        net({"up": 1}, transitions, {"r": {"ever": "up"}}, horizon=1, **keys)


def test_a_default_need_not_suit_every_transition():
    transitions = {"begin": ("new", "busy", None), "end": ("busy", None, 1)}
    rewards = {"work": {"tokens": {"busy": 1}}}
    jobs = net({"new": 4, "busy": 0}, transitions, rewards, horizon=9, defaults={"servers": 2})
    assert reliopt.evaluate(jobs).metrics == {"work": 6}
