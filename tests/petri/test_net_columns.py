"""Nets from tables as people head and fill them."""

import pytest

import reliopt
from reliopt import InputError
from reliopt.petri import PetriProblem
from tests.files.test_declared_inputs import FORTY_OTHERS

FAIL = {"transition": "fail", "inputs": "up", "outputs": "down"}
FIX = {"transition": "fix", "inputs": "down", "outputs": "up"}
RATES = [FAIL | {"rate": 0.01}, FIX | {"rate": 0.1}]
PLACES = [{"place": "up", "tokens": 1}, {"place": "down"}]


def unavailability(places, transitions, **keys):
    rewards = {"out": {"when": "down"}}
    net = PetriProblem(places, transitions, horizon="long-run", rewards=rewards, **keys)
    return reliopt.evaluate(net).metrics["out"]


@pytest.mark.parametrize("heading", ["Initial tokens", "No. of tokens", "Marking"])
def test_ordinary_words_do_not_hide_the_tokens(heading):
    places = [{"Place": "up", heading: 3}, {"Place": "down", heading: 0}]
    assert unavailability(places, RATES) == pytest.approx(1 - (10 / 11) ** 3)


def test_numbers_beside_places_without_tokens_are_refused():
    with pytest.raises(InputError, match="'Machines' could be tokens"):
        unavailability([{"place": "up", "Machines": 3}, {"place": "down"}], RATES)


@pytest.mark.parametrize(
    ("failure", "repair"),
    [
        ({"MTBF": 100}, {"MTTR": 10}),
        ({"MTTF (days)": 100}, {"MTTR (h)": 240}),
        ({"Failure rate": 0.01}, {"Repair rate": 0.1}),
        ({"Rate (1e-3/h)": 10}, {"Rate (1e-3/h)": 100}),
        ({"rate": 0.01, "mtbf": 100}, {"rate": 0.1}),
        ({"lifetime": "exponential(mean=100)"}, {"repair_time": "exponential(mean=10)"}),
        ({"delay": "exponential", "MTBF": 100}, {"mttr": 10}),
    ],
)
def test_a_transition_takes_every_way_to_fail_or_to_mend(failure, repair):
    assert unavailability(PLACES, [FAIL | failure, FIX | repair]) == pytest.approx(1 / 11)


@pytest.mark.parametrize(
    ("failure", "repair", "words"),
    [
        ({"rate": 0.01}, {"Takes": 10}, "'Takes' could be delay"),
        ({"Hours": 100}, {"Hours": 10}, "'Hours' could be delay or rate"),
        ({"mean": 100}, {"mean": 10}, "column mean: this has no effect"),
        ({"mtbf": 100, "mttr": 10}, {"rate": 1}, "row 1: a transition has one delay"),
        ({"rate": 0.01, "mtbf": 50}, {"rate": 1}, "row 1: its rate and its mtbf disagree"),
        ({"MTBF (years)": 1}, {"mttr": 10}, "set time_unit"),
    ],
)
def test_a_delay_in_doubt_is_refused(failure, repair, words):
    with pytest.raises(InputError, match=words):
        unavailability(PLACES, [FAIL | failure, FIX | repair])


def test_states_that_differ_only_in_case_are_refused():
    arrows = [
        {"from state": "up", "to state": "down", "rate": 0.01},
        {"from state": "down", "to state": "Up", "rate": 0.1},
    ]
    with pytest.raises(InputError, match="row 2: 'Up' here and 'up' in row 1"):
        unavailability(None, arrows, initial="up")


def test_columns_of_no_concern_are_passed_over():
    places = [row | FORTY_OTHERS for row in [*PLACES, {"place": "test"}]]
    at_once = {"transition": "pass", "inputs": "test", "outputs": "up"}
    transitions = [RATES[0], RATES[1] | {"outputs": "test"}, at_once]
    transitions = [row | FORTY_OTHERS for row in transitions]
    assert unavailability(places, transitions) == pytest.approx(1 / 11)
