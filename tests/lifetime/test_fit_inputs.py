"""How a fit reads its headings: other columns, units, and the corrections that it asks for."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reliopt
from reliopt.policies import PolicyProblem
from tests.files.test_declared_inputs import FORTY_OTHERS

PIECES = "time,event,Pieces\n100,F,1\n200,F,1\n300,F,1\n400,S,500\n"
ORDERS = """Asset,Installed,Failed,Order type
M1,2022-01-01,2022-05-10,ZM01
M1,2022-01-01,2022-07-01,ZM02
M2,2022-01-01,2022-07-01,ZM02
M2,2022-01-01,2022-10-27,ZM01
"""
SLOTS = """serial,time,last_slot_ok,dead
1,410,1,TRUE
2,900,,FALSE
3,655,0,TRUE
4,900,,FALSE
5,820,1,TRUE
6,730,,FALSE
"""


def test_a_column_that_may_count_units_is_refused_until_it_is_mapped_or_ignored(cli, write):
    path = write("pieces.csv", PIECES)
    said = " ".join(cli("fit", path, status=2).stderr.split())
    assert "--column count=Pieces" in said
    assert "--ignore Pieces" in said
    data = stats.CensoredData(uncensored=[100, 200, 300], right=[400] * 500)
    scale = stats.weibull_min.fit(data, 1, floc=0, scale=2e4)[2]
    counted = reliopt.fit(path, columns={"count": "Pieces"})
    assert counted.parameters["scale"] == pytest.approx(scale, rel=1e-3)
    ignored = cli("fit", path, "--ignore", "Pieces", "--json").json
    assert ignored["data"] == {"failures": 3, "running": 1}
    assert [row["input"] for row in ignored["read_as"]] == ["time", "event", None]


def test_a_problem_takes_ignore_beside_fit(write):
    life = {"fit": write("pieces.csv", PIECES)}
    costs = {"preventive_cost": 1, "corrective_cost": 5}
    with pytest.raises(reliopt.InputError, match=r'ignore = \["Pieces"\].*beside fit'):
        PolicyProblem("age-replacement", lifetime=life, **costs)
    problem = PolicyProblem("age-replacement", lifetime=life | {"ignore": "unused"}, **costs)
    passed_over = {"file": "pieces.csv", "heading": "Pieces", "input": None, "unit": None}
    assert passed_over in problem.read_as


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"event": "Order type"}, "'ZM01' and 'ZM02' are not known"),
        ({}, "'Order type' seems to say which units failed; say whether each code is"),
    ],
)
def test_codes_of_work_are_refused(write, columns, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit(write("a.csv", ORDERS), "exponential", until="2024-01-01", columns=columns)


def test_the_column_that_says_which_units_failed_is_the_one_named(write):
    found = reliopt.fit(write("a.csv", SLOTS))
    assert found.reading["used"]["event"] == "dead"
    assert found.parameters == pytest.approx({"scale": 956.91, "shape": 3.2806}, rel=1e-4)
    with pytest.raises(reliopt.InputError, match=r"(?s)'burnt' seems.*'last_slot_ok' seems"):
        reliopt.fit(write("b.csv", SLOTS.replace("dead", "burnt")))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ({"time": [3, 5, 9], "event": list("FFS")}, {}),
        ({"time": [3, 5, 9], "failures": [2, 3, 1], "suspensions": [0, 1, 4]}, {}),
        (
            {"asset": list("ABC"), "installed": ["2020-01-01"] * 3}
            | {"failed": ["2020-03-01", "2020-07-01", None]},
            {"until": "2021-01-01"},
        ),
        ({"unit": list("AAABBB"), "time": [1, 2, 3] * 2, "value": [1, 3, 4, 2, 3, 6]}, {}),
        ({"month": ["Jan", "Feb"], "shipped": [90, 80], "Feb": [1, 0], "Mar": [3, 2]}, {}),
    ],
)
def test_forty_other_columns_change_nothing(table, options):
    rows = len(next(iter(table.values())))
    others = {heading: [cell] * rows for heading, cell in FORTY_OTHERS.items()}
    others["Serial number"] = range(1000, 1000 + rows)
    plain = reliopt.fit(table, **options)
    assert reliopt.fit(others | table, **options).parameters == plain.parameters


@pytest.mark.parametrize(
    ("table", "time_unit"),
    [
        ({"Time (1000 h)": [0.048, 0.096]}, None),
        ({"Age (days)": [2, 4]}, "hours"),
        ({"time": [48, "4 days"]}, "hours"),
        ({"installed": ["2020-01-01"] * 2, "failed": ["2020-01-03", "2020-01-05"]}, "hours"),
        ({"installed": [43831, 43831], "failed": [43832.5, 43835.5]}, "hours"),
    ],
)
def test_times_come_in_one_unit(table, time_unit):
    found = reliopt.fit(table, "exponential", time_unit=time_unit)
    assert found.parameters["rate"] == pytest.approx(1 / 72)


def test_a_long_frame_of_numbers_is_read_as_its_records_are():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"time (h)": 1e-5 * rng.weibull(2, 600), "event": rng.integers(0, 2, 600)})
    frame["entry"] = np.where(rng.random(600) < 0.5, frame["time (h)"] / 3, np.nan)
    frame["line"] = rng.integers(1, 3, 600).astype(float)
    frame["load"] = rng.choice([1.125, 2.375], 600)
    options = {"by": "line", "covariates": "load", "time_unit": "seconds"}
    expected = reliopt.fit(frame.to_dict("records"), **options)
    assert reliopt.fit(frame, **options).to_dict() == expected.to_dict()
    frame.loc[41, "time (h)"] = -1
    with pytest.raises(reliopt.InputError, match=r"row 42, column time \(h\): .* is negative"):
        reliopt.fit(frame, **options)
