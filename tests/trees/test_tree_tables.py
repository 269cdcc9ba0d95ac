"""A table gives the fault tree that it describes, or says which row is at fault."""

import math

import numpy as np
import pytest
from tree_models import chance, probability

from reliopt import InputError, InputWarning
from reliopt.models.structure.formats.reader import read_tree


def pair(a, b=None, **top):
    gate = {"event": "top", "gate": "and", "inputs": "a, b"} | top
    return [gate, {"event": "a"} | a, {"event": "b"} | (a if b is None else b)]


HALF, RATE = {"probability": 0.5}, {"failure_rate": 0.1}
WEIBULL = {"lifetime": "weibull(scale=10, shape=2)"}
SHARED = {"group": "pumps", "beta": 0.1}


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ({"gate": "OR", "inputs": "b; a;"}, 0.75),
        ({"gate": "xor", "inputs": ["a", "b"]}, 0.5),
        ({"gate": "nand"}, 0.75),
        ({"gate": "NOR gate"}, 0.25),
        ({"gate": "xnor"}, 0.5),
        ({"gate": "inhibit"}, 0.25),
        ({"gate": "at least", "k": 1}, 0.75),
        ({"gate": "vote", "k": 2}, 0.25),
        ({"gate": "1 of 2"}, 0.75),
        ({"gate": "2oo2", "k": 1}, 0.75),
        ({"gate": "2 out of 2"}, 0.25),
    ],
)
def test_gates(top, expected):
    assert probability(read_tree(pair(HALF, **top))) == expected


@pytest.mark.parametrize(
    ("cells", "expected", "is_life"),
    [
        ({"probability": "5%"}, 0.05, False),
        ({"probability": 0.05, "gate": "undeveloped"}, 0.05, False),
        ({"reliability": 0.95}, 0.05, False),
        ({"Availability (%)": 95}, 0.05, False),
        ({"unavailability": 0.05}, 0.05, False),
        (RATE | {"mtbf": 10}, 1 - math.exp(-1), True),
        ({"lifetime": "exponential", "MTTF": 10}, 1 - math.exp(-1), True),
        (RATE | {"repair_time": "exponential(mean=2.5)"}, 0.2 * (1 - math.exp(-5)), False),
        (RATE, 1 - math.exp(-1), True),
        ({"mtbf": 5}, 1 - math.exp(-2), True),
        (WEIBULL, 1 - math.exp(-1), True),
        ({"lifetime": "weibull", "scale": 20, "shape": 2}, 1 - math.exp(-0.25), True),
        (RATE | {"mttr": 2.5}, 0.2 * (1 - math.exp(-5)), False),
        ({"lifetime": "exponential(mean=10)", "mttr": 2.5}, 0.2 * (1 - math.exp(-5)), False),
        (RATE | {"test_interval": 4}, 1 - math.exp(-0.2), False),
        (WEIBULL | {"test_interval": 5}, 1 - math.exp(-0.25), False),
        (RATE | {"test_interval": 6, "mttr": 10}, 1 - 0.6 / math.e - 0.4 * math.exp(-0.4), False),
    ],
)
def test_an_event_at_time_10(cells, expected, is_life):
    model = read_tree(pair(cells)).events["a"].model
    assert (chance(model, 10), model.is_life) == (pytest.approx(expected), is_life)


@pytest.mark.parametrize("cells", [HALF, RATE, WEIBULL, RATE | {"mttr": 3}])
@pytest.mark.parametrize("beta", [0, 0.1, 1])
def test_a_group_keeps_the_probability_of_each_member(cells, beta):
    works = 1 - chance(read_tree(pair(cells)).events["a"].model, 10)
    rows = pair(cells | {"group": "pumps", "beta": beta})
    assert probability(read_tree(rows, top="a"), 10) == pytest.approx(1 - works)
    assert probability(read_tree(rows), 10) == pytest.approx(1 - 2 * works + works ** (2 - beta))


def test_a_rare_common_cause_outlasts_the_members():
    shared = read_tree(pair(RATE | SHARED | {"beta": 0.001})).events["[a b]"].model
    assert shared.is_life
    assert shared.probabilities(np.array([1e4, 1e300]))[1] == pytest.approx([1 / math.e, 0])


def test_a_default_fills_only_where_it_can_apply():
    defaults = {"mttr": 10, "failure_rate": 0.1}
    events = read_tree(pair({}, WEIBULL), defaults=defaults, time_unit="h").events
    assert [chance(each.model, 1e3) for each in events.values()] == [0.5, 1]
    with pytest.warns(InputWarning, match="mttr is not used"):
        read_tree(pair(HALF), defaults={"mttr": 8})
    with pytest.raises(InputError, match=r"defaults.mtr: .*mean 'mttr'"):
        read_tree(pair(HALF), defaults={"mtr": 8})


def test_units_and_headings_in_a_file(write):
    text = "Tag,Gate,Inputs,Failure rate (1/year),Test interval (days),Description\n"
    text += "no flow,not,main pump,,,\nmain pump,,,3.6525,20,The big one\n"
    tree = read_tree(write("t.csv", text), columns={"event": "Tag"}, time_unit="days")
    assert (tree.time_unit, tree.events["main pump"].label) == ("day", "The big one")
    assert probability(tree, 30) == pytest.approx(math.exp(-0.1))


def test_a_vote_whose_two_readings_agree_is_taken():
    rows = [*pair({"probability": 0.1}, gate="2oo3", inputs="a, b, c"), {"event": "c"} | HALF]
    assert probability(read_tree(rows)) == pytest.approx(0.01 + 2 * 0.09 * 0.5)


def test_events_with_different_figures_may_differ_in_name_by_case_alone():
    rows = pair(HALF, {"event": "A", "probability": 0.1}, inputs="a, A")
    assert probability(read_tree(rows)) == 0.05


def test_a_supplied_event_needs_no_row():
    assert read_tree(pair(HALF)[:2], supplied=["b"]).events["b"].model is None


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pair(HALF, inputs="a, b, top"), "row 1: .*top -> top"),
        (pair(HALF, inputs="a, b, c"), "row 1: .*'c', which is not defined"),
        (pair(HALF, gate="not"), "row 1: 'not' takes 1 input"),
        (pair(HALF, gate="por"), "row 1: 'top' is a dynamic gate"),
        (pair(HALF, gate="annd"), "row 1.*mean 'and'"),
        (pair(HALF, gate=None), "row 1, column gate: .*missing"),
        (pair(HALF, gate="atleast"), "row 1, column k: .*missing"),
        (pair(HALF, gate="atleast", k=3), "row 1: .*at least 3 of 2"),
        (pair(HALF, gate="2 of 3"), "row 1.*has 2 inputs"),
        (pair(HALF, gate="2oo2"), "row 1.*IEC 61508, write '1 of 2'; .* fail, write '2 of 2'"),
        (pair(HALF, gate="1oo2"), "row 1.*IEC 61508, write '2 of 2'; .* fail, write '1 of 2'"),
        (pair(HALF, gate="koon", k=2), "row 1.*two readings.*empty its k"),
        (pair(HALF, gate="3oo2"), "row 1: .*at least 3 of 2"),
        (pair(HALF, inputs="a"), "row 3: no gate uses 'b'; .* give top as 'top'"),
        (pair(HALF | SHARED, HALF), "row 2.*'a' is alone in the group 'pumps'"),
        (pair(RATE | {"mtttr": 8}), "'mtttr' could be mttr"),
        (pair(RATE | {"Repair": 8}), "'Repair' could be mttr"),
        (pair(RATE | {"Tested every (h)": 8}), "could be test_interval"),
        (pair(RATE | {"shape": 2}), "row 2.*no lifetime"),
        (pair(RATE | {"mtbf": 5}), "row 2.*disagree"),
        (pair(RATE | {"repair_time": "lognormal(mean=2, sd=1)"}), "row 2.*its mean as mttr"),
        (pair(RATE | {"repair_time": 5, "test_interval": 4}), "row 2.*before the next test"),
        (pair(RATE | {"repair_time": "500 h"}), "row 2, column repair_time: .*check the units"),
        (pair(RATE | {"repair_time": 500}), "row 2, column repair_time: .*give each its unit"),
        (pair(HALF, gate="undeveloped"), "row 1.*but has inputs"),
        (pair(HALF, HALF | {"event": "A"}), "'A' here and 'a' in row 2"),
        (pair(HALF, k=1), "row 1.*takes no k"),
        (pair(HALF, probability=0.1), "row 1.*takes no probability"),
        (pair({"probability": 1.2}), "row 2.*1.2 is not a probability"),
        (pair({}), "row 2: no probability .*'a', nor for 'b'"),
        (pair(HALF, HALF | {"event": "a"}), "row 3: 'a' is defined twice"),
        (pair(HALF | RATE), "row 2.*both"),
        (pair(HALF | {"mttr": 8}), "row 2.*no meaning"),
        (pair(HALF | {"test_interval": 8}), "row 2.*no meaning"),
        (pair(WEIBULL | {"mttr": 8}), "row 2.*constant rate"),
        (pair(RATE | {"mttr": 0}), "row 2.*above 0"),
        (pair({"failure_rate": "fuzzy(1, 2)"}), "row 2.*three numbers"),
        (pair(HALF | {"beta": 0.1}), "row 2.*no group"),
        (pair(HALF | {"group": "pumps"}), "row 2, column beta: .*missing"),
        (pair(HALF | SHARED, RATE | SHARED), "row 3: .*figures are not those of 'a'"),
        (pair(HALF | SHARED, HALF | SHARED | {"beta": 0.2}), "row 3.*beta is not that of 'a'"),
    ],
)
def test_a_faulty_table_is_refused_at_its_row(rows, message):
    with pytest.raises(InputError, match=message):
        read_tree(rows)


def test_a_dormancy_without_a_spare_gate_gets_a_warning():
    with pytest.warns(InputWarning, match="row 2 and row 3: dormancy is not used"):
        read_tree(pair(RATE | {"dormancy": 0.5}))


def test_groups_that_are_spelt_almost_alike_are_refused():
    others = [HALF | SHARED | {"event": name, "group": "Pumps"} for name in "cd"]
    with pytest.raises(InputError, match="row 4: 'Pumps' here and 'pumps' in row 2"):
        read_tree(pair(HALF | SHARED, inputs="a, b, c, d") + others)


def test_a_lifetime_may_be_fitted():
    failures = [{"time": time, "event": "failure"} for time in (2, 5, 9, 14, 20)]
    tree = read_tree(pair({"lifetime": {"fit": failures, "model": "exponential"}}))
    assert chance(tree.events["a"].model, 10) == pytest.approx(1 - 1 / math.e)
