"""Ordinary spreadsheets of components get the right answer, or are refused with the correction."""

import math
from pathlib import Path

import pytest
from files.test_declared_inputs import FORTY_OTHERS

import reliopt
from reliopt import InputError
from reliopt.redundancy import RedundancyProblem

FAULTS = Path(__file__).parents[1] / "faults/redundancy"
PUMP = {"subsystem": "pump", "component": "a"}
LIFE_CYCLE = {"horizon": 10_000, "minimize": "life_cycle_cost"}


def cheapest(table, **least):
    limits = {name: {"min": value} for name, value in least.items()}
    return reliopt.solve(RedundancyProblem(table, max_units=4, minimize="cost", limits=limits))


def one_unit(cells, **keys):
    return reliopt.evaluate(RedundancyProblem([PUMP | cells], **keys), [PUMP | {"count": 1}])


def test_rates_in_fit(write):
    path = write("parts.csv", "Position,Part,Base_FIT\nU1,regulator,40\nC7,capacitor,5\n")
    columns = {"subsystem": "Position", "failure_rate": "Base_FIT"}
    keys = {"mission_time": 87_600, "max_units": 1, "maximize": "reliability"}
    result = reliopt.solve(RedundancyProblem(path, columns=columns, **keys))
    assert result.metrics["reliability"] == pytest.approx(math.exp(-45e-9 * 87_600), rel=1e-12)


def test_ordinary_words_do_not_hide_a_name():
    common = PUMP | {"reliability": 0.99, "Beta factor": 0.1, "cost": 100}
    assert cheapest([common], reliability=0.9998).status == "infeasible"
    three = PUMP | {"reliability": 0.9, "cost": 100, "Qty required": 3}
    assert cheapest([three], reliability=0.9).design[0]["count"] == 4


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("MTBF,MTTR (days)|pump,a,8760,2", {}, "unit of 'MTBF' is not known"),
        ("MTBF (cycles),MTTR (h)|pump,a,1000,50", {}, "cannot be converted into each other"),
        ("mtbf,mttr,Cost (EUR),Corrective cost (TRY)|p,a,99,1,1,4", LIFE_CYCLE, "one currency"),
        ("mtbf,mttr,Cost (kEUR),Corrective cost|p,a,99,1,1,4", LIFE_CYCLE, "in one multiple"),
        ("mtbf,mttr,Cost (EUR/year)|p,a,99,1,1", LIFE_CYCLE, "a cost that recurs"),
        ("reliability,cost,Notes|p,a,0.99,1,200|p,b,0.99,900,", {}, "a comma may have cut"),
        ("reliability|Pump,a,0.9|pump,b,0.95", {}, "may be one thing or two"),
        ("reliability,beta|p,a,0.99,0.1|p,b,0.99,", {}, "row 3, column beta.*0 or unknown"),
        ("reliability,Qty|p,a,0.9,3", {}, "'Qty' could be required"),
        ("reliability,k|p,a,0.9,3", {}, "'k' could be required"),
        ("reliability,CCF share|p,a,0.9,0.1", {}, "'CCF share' could be beta"),
        ("mtbf,Avg repair|p,a,99,1", {"mission_time": 9}, "'Avg repair' could be mttr"),
        ("reliability,mtbf|p,a,0.9,99", {"mission_time": 50}, "both a reliability and a mtbf"),
        ("availability|p,a,0.9", {"maximize": "reliability"}, "a share of time does not say"),
        ("mtbf,repair_time|p,a,99,1", {"crews": 1}, "only an exponential one"),
        ("reliability,switch_reliability|p,a,0.9,0.9", {}, "no strategy is given"),
        ("reliability,from,to|p,a,0.9,s,t", {}, "no structure is given"),
        (
            "reliability,from,to|p,a,0.9,s,M|q,a,0.9,m,t|r,a,0.9,s,t",
            {"structure": {"source": "s", "sink": "t"}},
            "may be one thing or two",
        ),
    ],
)
def test_what_has_two_readings_is_refused(write, text, keys, words):
    path = write("parts.csv", "subsystem,component," + text.replace("|", "\n"))
    with pytest.raises(InputError, match=words):
        RedundancyProblem(path, max_units=4, **keys)


def test_a_hidden_row_is_refused():
    with pytest.raises(InputError, match="hidden"):
        cheapest(FAULTS / "hidden.xlsx", reliability=0.99)


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"mtbf": 990, "mttr": 10, "reliability": 0.5}, {}),
        ({"mean": 990}, {"corrective_duration": 10}),
        ({}, {"rate": 1 / 990, "repair_time": "uniform(5, 15)"}),
        ({"MTBF (days)": 41.25, "Repair time (min)": 600}, {}),
        ({"MTBF (h)": 990, "sd (h)": 10, "MTTR (h)": 10}, {"lifetime": "lognormal"}),
        ({"Availability (%)": 99}, {}),
        ({"Forced outage rate": 0.01}, {}),
    ],
)
def test_one_component_in_each_spelling(cells, keys):
    result = one_unit(cells, maximize="availability", **keys)
    assert result.metrics["availability"] == pytest.approx(0.99, rel=1e-9)


def test_a_mission_without_repair_needs_no_unit_for_it():
    result = one_unit({"mtbf": 100, "MTTR (days)": 2}, mission_time=10, repair=False)
    assert result.metrics["reliability"] == pytest.approx(math.exp(-0.1))


@pytest.mark.parametrize("cells", [{"reliability": 0.9}, {"mtbf": 90, "mttr": 10}])
def test_columns_of_no_concern_are_passed_over_and_listed(cells):
    result = one_unit(cells | FORTY_OTHERS | {"Source": "handbook"})
    passed_over = {row["heading"] for row in result.tables["read_as"] if row["input"] is None}
    assert passed_over == {*FORTY_OTHERS, "Source"}
    assert not RedundancyProblem([PUMP | cells | {"Qty": 3}], ignore="Qty").warnings
