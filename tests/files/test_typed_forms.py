"""Names, keywords, dates and text are read however they were typed, and nothing is ignored."""

import datetime
import warnings

import pytest

import reliopt
from plain_tables import read_table
from reliopt import InputError, InputWarning
from reliopt.core.errors import suggest
from reliopt.core.read_as import noting_columns
from reliopt.files.tables.dates import read_moment
from reliopt.files.words import identifier
from reliopt.petri import PetriProblem
from reliopt.policies import PolicyProblem
from reliopt.redundancy import RedundancyProblem
from reliopt.schedule import ScheduleProblem

PART = {"subsystem": "p", "component": "A", "reliability": 0.9}
UNIT = {"unit": "A", "to_trigger": 50, "to_unacceptable": 9, "planned_duration": 1}
UNIT |= {"corrective_duration": 2, "unacceptable_cost": 1, "early_cost": 1, "deviation_cost": 1}
ASSET = {"lifetime": "weibull(scale=9, shape=2)", "preventive_cost": 1, "corrective_cost": 5}


def plan(units, **keys):
    return ScheduleProblem(units, horizon=400, possession_cost=1, **keys)


def net(place=None, transition=None, **keys):
    places = [{"place": "p", "tokens": 1} | (place or {})]
    transitions = [{"transition": "t", "inputs": "p", "delay": 1} | (transition or {})]
    return PetriProblem(places, transitions, horizon=9, rewards={"r": {"tokens": {"p": 1}}}, **keys)


def heard(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(each.message) for each in caught if issubclass(each.category, InputWarning)]


READERS = {
    "units": lambda more: plan([UNIT | more]),
    "places": lambda more: net(place=more),
    "transitions": lambda more: net(transition=more),
}


@pytest.mark.parametrize("table", READERS)
def test_every_unused_column_is_named(table):
    with noting_columns() as columns:
        READERS[table]({"after": "B", "finish_by": "May", "Notes": "x"})
    unused = [(row["file"], row["heading"]) for row in columns if row["input"] is None]
    assert unused == [(table, "after"), (table, "finish_by"), (table, "Notes")]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: RedundancyProblem([PART], mission_time=5), "mission_time is not used"),
        (lambda: RedundancyProblem([PART], defaults={"scale": 5}), "scale is not used"),
        (lambda: plan([UNIT], defaults={"early_cost": 2}), "as units gives its own values"),
        (lambda: net(defaults={"tokens": 2}), "tokens is not used"),
        (lambda: PolicyProblem("age-replacement", shape=3, **ASSET), "shape is not used"),
    ],
)
def test_other_unused_inputs_are_named(action, words):
    (warning,) = heard(action)
    assert words in warning


def test_values_under_no_heading_are_named_but_an_index_is_not(write):
    path = write("lives.csv", ",time,,event\n0,5,a,F\n1,7,b,F\n")
    read_as = reliopt.fit(path, "exponential").read_as
    assert [row["heading"] for row in read_as if not row["input"]] == ["column 3"]


def test_the_columns_of_a_saved_design_are_known(tmp_path):
    fleet = PolicyProblem("age-replacement", [{"asset": 1}, {"asset": 2}], **ASSET)
    result = reliopt.solve(fleet)
    assert "cost_rate" in result.design[0]
    assert heard(lambda: reliopt.evaluate(fleet, result.design)) == []


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[("cots", "cost"), ("Wieght", "weight"), ("relability", "reliability"), ("mni", "min")],
        *[("shap", "shape"), ("budget", None), ("date", None), ("share_of", None), ("", None)],
    ],
)
def test_only_a_close_name_is_suggested(typed, meant):
    fix = suggest(typed, ["cost", "weight", "reliability", "min", "shape", "beta", "rate"])
    assert fix == f"did you mean '{meant}'?" if meant else fix.startswith("choose from")


@pytest.mark.parametrize(
    "names",
    [
        ("nand", "and"),
        ("xnor", "xor"),
        ("mttf", "mttr"),
        ("unavailability", "availability"),
        ("node_unreliability", "node_reliability"),
        ("non-repairable", "repairable"),
        ("min_count", "max_count"),
    ],
)
def test_a_hint_never_proposes_another_meaning(names):
    for typed, known in (names, names[::-1]):
        assert suggest(typed, [known]) == f"choose from {known}"


def test_names_that_are_one_and_names_that_are_not():
    assert {identifier(each) for each in (1, 1.0, "1", "1.0", " 1\u200b")} == {"1"}
    spaces = ("Feed pump", "Feed\xa0pump", "Feed \u202fpump\xa0", "Feed\npump", "Feed\u3000pump")
    assert set(map(identifier, spaces)) == {"Feed pump"}
    apart = ["1.1", "1.10", "007", "7", "07.0", "1.0.0"]
    assert list(map(identifier, apart)) == apart


def test_a_name_with_another_space_or_point_is_the_same_subsystem(write):
    rows = "Feed pump,1.0,0.9\nFeed\xa0pump,2.0,0.8\n"
    plant = RedundancyProblem(write("a.csv", "subsystem,component,reliability\n" + rows))
    result = reliopt.evaluate(plant, [{"subsystem": "Feed pump", "component": 2, "count": 1}])
    assert result.metrics["reliability"] == pytest.approx(0.8)


def test_keywords_may_have_capitals(write):
    text = 'kind = "{}"\npolicy = "{}"\nlifetime = "{}(mean=9, sd=2)"\nsolver.name = "{}"\n'
    text += "preventive_cost = 1\ncorrective_cost = 5\n"
    plain = write("a.toml", text.format("policy", "age-replacement", "lognormal", "exact"))
    typed = write("b.toml", text.format("Policy", "Age Replacement", "Log Normal", "Exact"))
    assert reliopt.solve(reliopt.load(typed)).design == reliopt.solve(reliopt.load(plain)).design
    upper, lower = (reliopt.evaluate(net(conflicts=each)) for each in ("FCFS", "fcfs"))
    assert upper.metrics == lower.metrics
    lives = [{"time": each} for each in (3, 5, 8)]
    assert reliopt.fit(lives, "Weibull", method="Rank_Regression").method == "rank-regression"


def test_reliability_with_a_capital_is_not_added_up():
    with pytest.raises(InputError, match="did you mean 'reliability'"):
        RedundancyProblem([PART], maximize="Reliability")


@pytest.mark.parametrize("units", [",,%,EUR", "-,-,[%],(€)", "Unit,,%,each"])
def test_a_row_of_units_belongs_to_the_headings(write, units):
    path = write("a.csv", f"subsystem,component,reliability,cost\n{units}\np,A,90,3\n")
    plant = RedundancyProblem(path, resources="cost")
    result = reliopt.evaluate(plant, [{"subsystem": "p", "component": "A", "count": 1}])
    assert (result.metrics["reliability"], result.metrics["cost"]) == pytest.approx((0.9, 3))


def test_a_row_of_names_or_slips_is_no_row_of_units(write):
    links = write("a.csv", "source,target\ns,t\n1,2\n")
    assert len(read_table(links, ["source", "target"], name="links")) == 2
    with pytest.raises(InputError, match="row 2, column time: 'abc' is not a number"):
        reliopt.fit(write("b.csv", "time\nabc\n4\n5\n"))


def dates(*cells):
    table = read_table([{"day": cell} for cell in cells], ["day"], name="log")
    return [read_moment(row, "day") for row in table]


@pytest.mark.parametrize(
    "cells",
    [
        ("24/08/2027", "01/02/2027 18:30"),
        ("8/24/2027", "2/1/2027 6:30 PM"),
        ("24.08.2027", "1.2.2027 18:30:00"),
        ("08.24.2027", "02.01.2027 18:30"),
        ("24-Aug-27", "2027-02-01T18:30"),
        (datetime.date(2027, 8, 24), datetime.datetime(2027, 2, 1, 18, 30)),
    ],
)
def test_a_column_settles_the_order_of_its_dates(cells):
    assert dates(*cells) == [datetime.datetime(2027, 8, 24), datetime.datetime(2027, 2, 1, 18, 30)]


@pytest.mark.parametrize("others", [["03/03/2027"], ["24/08/2027", "8/24/2027"]])
def test_a_date_that_nothing_settles_is_refused_with_both_readings(others):
    with pytest.raises(InputError, match="row 1, column day.*1 February 2027 or 2 January 2027"):
        dates("01/02/2027", *others)


def test_a_schedule_reads_dates():
    unit = UNIT | {"earliest": "02/08/2027", "latest": "24/08/2027"}
    assert plan([unit], start_date="31/07/2027").fleet.windows.tolist() == [[2, 24]]


@pytest.mark.parametrize(
    ("page", "words", "names"),
    [
        ("cp1252", "Windows-1252", "Málaga,Cádiz,A Coruña"),
        ("cp1252", "Windows-1252", "Århus,Tromsø,Næstved"),
        ("cp1250", "Windows-1250", "Łódź,Gdańsk"),
        ("cp1250", "Windows-1250", "Čerpadlo,Převodovka,Ložisko"),
        ("cp1251", "Windows-1251", "Москва,Казань"),
        ("cp932", "Shift-JIS", "東京,大阪"),
        ("gbk", "GBK", "水泵,电机,阀门"),
        ("cp949", "Windows-949", "서울,부산"),
    ],
)
def test_a_code_page_is_detected(write, page, words, names):
    text = "node,cost\n" + "".join(f"{name},12\n" for name in names.split(","))
    with pytest.warns(InputWarning, match=f"read as {words}, which is a guess"):
        table = read_table(write("a.csv", text.encode(page)), ["node"], name="nodes")
    assert [row.text("node") for row in table] == names.split(",")


@pytest.mark.parametrize("words", [("1.00", "0.00"), ("x", "No"), ("WAHR", "FALSCH")])
def test_events_and_flags_share_their_words(words):
    rows = [{"time": 5, "event": word} for word in words]
    assert [row.flag("event") for row in read_table(rows, ["event"], name="")] == [True, False]
    assert reliopt.fit(rows, "exponential").parameters["rate"] == pytest.approx(0.1)
