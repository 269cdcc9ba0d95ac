"""Every heading, unit and attribute of a tree is read for what it says, or is refused."""

import datetime
import json
import math
from pathlib import Path

import numpy as np
import pytest
from files.test_declared_inputs import FORTY_OTHERS
from scipy import stats
from tree_models import chance

import reliopt
from reliopt import InputError
from reliopt.models.structure.formats.reader import read_tree
from reliopt.models.structure.reading import read_gates
from reliopt.trees import analyse

FAULTS = Path(__file__).parents[1] / "faults" / "trees"


def one(cells):
    return [{"event": "top", "gate": "or", "inputs": "a"}, {"event": "a"} | cells]


@pytest.mark.parametrize(
    ("file", "time", "expected"),
    [
        ("rate_scale.csv", 1000, 0.01488806),
        ("rate_multiplier.csv", 1000, -math.expm1(-5e-4)),
        ("probability_ppm.csv", None, 5e-7),
        ("tree_repair_time.csv", 8760, (10 / 1010) ** 2),
        ("tree_ccf.csv", None, 1 - 2 * 0.999 + 0.999**1.9),
        ("nand.csv", None, 0.98),
        ("weibull.dft", 400, 0.47795422),
        ("repair.dft", 100, 0.000754147813),
    ],
)
def test_an_ordinary_file_gives_the_right_probability(file, time, expected):
    assert analyse(FAULTS / file, time=time).probability == pytest.approx(expected)


@pytest.mark.parametrize(
    ("file", "message"),
    [("tree_comma_label.csv", "row 3.*a comma may have cut"), ("formula.xls", "row 3.*formula")],
)
def test_a_file_with_two_readings_is_refused(file, message):
    with pytest.raises(InputError, match=message):
        analyse(FAULTS / file, time=8760)


def test_a_comma_may_cut_a_number_into_a_label(write):
    path = write("t.csv", "event,gate,inputs,probability,label\ntop,or,a,,\na,,,0,05\n")
    with pytest.raises(InputError, match="a comma may have cut"):
        analyse(path)


@pytest.mark.parametrize("figure", [{"MTBF (h)": 10}, {"lifetime": "weibull(scale=10, shape=2)"}])
def test_forty_columns_of_no_concern_are_passed_over(figure):
    rows = [row | FORTY_OTHERS for row in one(figure)]
    assert analyse(rows, time=10).probability == pytest.approx(1 - 1 / math.e)


def test_one_message_lists_every_correction():
    rows = one({"failure_rate": 0.1, "Repair": 2, "Days between tests": 30, "CCF share": 0.1})
    with pytest.raises(InputError, match=r"(?s)3 corrections.*mttr.*test_interval.*beta"):
        analyse(rows, time=1)
    assert analyse(rows, time=10, ignore="unused").probability == pytest.approx(1 - 1 / math.e)


def test_a_command_ignores_a_column_and_reports_how_the_others_were_read(cli, write, tmp_path):
    path = write("t.csv", "event,gate,inputs,λ (1/year),Repair\ntop,or,a,,\na,,,0.5,2\n")
    cli("tree", path, "--time", "24 months", "--ignore", "Repair", "--out", tmp_path / "out")
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["metrics"]["probability"] == pytest.approx(1 - 1 / math.e)
    assert result["tables"]["read_as"][-2:] == [
        {"file": "t.csv", "heading": "λ (1/year)", "input": "failure_rate", "unit": "1 / year"},
        {"file": "t.csv", "heading": "Repair", "input": None, "unit": None},
    ]
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(words in report for words in ("Read as", "24 months", "--ignore Repair"))


def test_a_command_gives_its_corrections_as_flags(cli, write):
    path = write("t.csv", "event,gate,inputs,mtbf,Repair done\ntop,or,a,,\na,,,50,2\n")
    message = cli("tree", path, "--time", 10, status=2).stderr
    assert 'add --column "mttr=Repair done", and if not, add --ignore "Repair done"' in message
    assert (
        "as in --time-unit hours"
        in cli("tree", path, "--time", "1y", "--column", "mttr=Repair done", status=2).stderr
    )


def test_a_structure_ignores_a_column():
    tree = [*one({"failure_rate": 0.1, "Repair": 2}), {"event": "both", "gate": "and"}]
    tree[-1]["inputs"] = "top, pump"
    with pytest.raises(InputError, match="'Repair' could be mttr"):
        read_gates({"tree": tree}, ["pump"], "part", "structure")
    structure = read_gates({"tree": tree, "ignore": ["Repair"]}, ["pump"], "part", "structure")
    assert structure.other_events["a"].is_life


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ({"MTBF (years)": 2}, {"time": 2}),
        ({"MTBF (years)": 2}, {"time": "17532 h"}),
        ({"MTBF (years)": 2}, {"time": datetime.timedelta(days=730.5)}),
        ({"MTBF (years)": 2}, {"time": "2y", "time_unit": "days"}),
        ({"mtbf": 24}, {"time": "2 years", "time_unit": "months"}),
        ({"failure_rate": 1e-3}, {"time": "1000 h"}),
        ({"Failure rate (FIT)": "fuzzy(500, 1000, 2000)"}, {"time": 1e6}),
        ({"MTBF (1000 h)": "fuzzy(1, 2, 3)"}, {"time": 2000}),
    ],
)
def test_a_time_in_any_unit_gives_one_answer(cells, options):
    assert analyse(one(cells), **options).probability == pytest.approx(1 - 1 / math.e)


@pytest.mark.parametrize(
    ("cells", "time", "message"),
    [
        ({"mtbf": 2}, "1000 h", "names no unit of time"),
        ({"failure_rate": 2}, "1 year", "names no unit of time"),
        ({"MTBF (years)": 2, "MTTR (h)": 8}, 8760, "unit of the time of the analysis is not known"),
        ({"MTBF (years)": 2, "mttr": 8}, "1 year", "unit of 'mttr' is not known"),
        ({"MTBF (years)": 2}, "1,000 h", "without a comma"),
        ({"MTBF (years)": 2}, "2/h", "is not a time"),
    ],
)
def test_a_time_whose_unit_is_in_doubt_is_refused(cells, time, message):
    with pytest.raises(InputError, match=message):
        analyse(one(cells), time=time)


def test_a_fuzzy_reliability_gives_the_range_of_its_complement():
    widest = analyse(one({"reliability": "fuzzy(0.7, 0.8, 0.95)"})).tables["fuzzy"][0]
    assert (widest["lower"], widest["upper"]) == pytest.approx((0.05, 0.3))


@pytest.mark.parametrize("interval", [None, 4])
@pytest.mark.parametrize("rate", [0.05, 1.5])
def test_a_fixed_repair_agrees_with_a_simulation(rate, interval):
    rng, runs, times = np.random.default_rng(0), 40_000, np.array([1, 2.5, 4.5, 7, 9, 63])
    renewed, down = np.zeros((runs, 1)), np.zeros((runs, len(times)), bool)
    while renewed.min() < times.max():
        failed = renewed + rng.exponential(1 / rate, (runs, 1))
        renewed = (np.ceil(failed / interval) * interval if interval else failed) + 2
        down |= (failed <= times) & (times < renewed)
    cells = {"failure_rate": rate, "repair_time": 2, "test_interval": interval}
    holds, lacks = read_tree(one(cells), time_unit="h").events["a"].model.probabilities(times)
    assert holds == pytest.approx(down.mean(axis=0), abs=0.008)
    assert holds + lacks == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("rate", [1e-12, 1e-3, 9])
def test_a_fixed_repair_has_settled_when_it_says(rate):
    model = read_tree(one({"failure_rate": rate, "repair_time": "2 h"})).events["a"].model
    before = chance(model, 0.999 * model.cycle().settled)
    assert before == pytest.approx(2 * rate / (1 + 2 * rate), rel=1e-10, abs=0)


def test_the_mean_of_a_fixed_repair_before_any_is_over():
    found = analyse(one({"failure_rate": 0.5, "repair_time": 3}), time=2, time_unit="h")
    assert found.metrics["mean_probability"] == pytest.approx(1 / math.e)


def test_each_phase_of_a_galileo_event_has_its_rate(write):
    path = write("m.dft", "toplevel T; T or A; A lambda=0.5 phases=3;")
    found = analyse(path, time=4)
    assert found.probability == pytest.approx(stats.poisson.sf(2, 2))
    assert found.metrics["mttf"] == pytest.approx(6)


def test_the_columns_are_in_the_help():
    assert "test_interval : time" in reliopt.trees.analyse.__doc__
