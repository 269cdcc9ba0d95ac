"""Every way of writing an uncertain figure, against the distribution that it stands for."""

import csv
import math

import numpy as np
import pytest
from scipy import special, stats
from workbooks import Percent, Sheet, xlsx

import reliopt
from reliopt import InputError
from reliopt.redundancy import RedundancyProblem

Z = stats.norm.ppf(0.95)
KEYS = {"mission_time": 1000, "max_units": 1, "minimize": "unreliability", "time_unit": "hour"}
NAMES = {"subsystem": "s", "component": "pump"}


def plant(cells, **keys):
    return RedundancyProblem([NAMES | cells], **KEYS | keys)


def metric(problem, score=None, name="unreliability"):
    """The metric of the only design, at the means or with every figure at a normal score."""
    if score is not None:
        values = [each.prior.at(np.array([score]))[0] for each in problem.figures]
        problem = problem.rebuilt(np.array(values))
    design = problem.space.sample(1, np.random.default_rng(0))[0]
    return problem.objective.evaluate_fully(design, problem.objective.effort(0, 0)).metrics[name]


def rates(problem):
    """The failure rate at the 5% and the 95% point of the figures, the lesser first."""
    return sorted(-math.log1p(-metric(problem, score)) / 1000 for score in (-Z, Z))


def from_file(folder, rows, overrides=None, delimiter=",", keys=""):
    with (folder / "parts.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, [*NAMES, *rows], delimiter=delimiter)
        writer.writeheader()
        writer.writerow(NAMES | rows)
    lines = [f"{key} = {value!r}" for key, value in KEYS.items()]
    text = "\n".join(["kind = 'redundancy'", "components = 'parts.csv'", *lines, keys])
    (folder / "plant.toml").write_text(text)
    return reliopt.load(folder / "plant.toml", overrides=overrides)


SAME_RANGE = [
    {"failure_rate": "uncertain(1e-5, 4e-5)"},
    {"failure_rate": "Uncertain (0.00001,0.00004)"},
    {"failure_rate": "uncertain(0,00001; 0,00004)"},
    {"failure_rate": "uncertain(high=4e-5, low=1e-5)"},
    {"failure_rate": "uncertain(0.08766, 0.35064) per year"},
    {"failure_rate": "uncertain(8.766%/year, 35.064%/year)"},
    {"failure_rate": "uncertain(1e-5/h, 0.35064/year)"},
    {"failure_rate": "uncertain(10000 FIT, 40000 FIT)"},
    {"Failure rate (FIT)": "uncertain(10000, 40000)"},
    {"Failure rate (per 1e6 h)": "uncertain(10, 40)"},
    {"Failure rate (%/year)": "uncertain(8.766, 35.064)"},
    {"mtbf": "uncertain(25000, 100000 h)"},
    {"mtbf": "uncertain(25000 h, 6000000 minutes)"},
    {"lifetime": "exponential(rate=uncertain(1e-5, 4e-5))"},
    {"lifetime": "weibull(scale=uncertain(25000, 100000), shape=1)"},
    {"lifetime": "weibull", "scale": "uncertain(25000, 100000)", "shape": 1},
    {"lifetime": "weibull(scale=eta, shape=1)", "eta": "uncertain(25000, 100000)"},
    {"failure_rate_low": 1e-5, "failure_rate_high": 4e-5},
    {"Failure rate low (per year)": 0.08766, "Failure rate high (per year)": "0.35064"},
    {"Lower failure rate (FIT)": 10000, "Upper failure rate (FIT)": 40000},
    {"MTBF (low)": 25000, "MTBF (high)": 100000},
    {"MTBF (hours, low)": 25000, "MTBF (hours, high)": 100000},
    {"failure_rate": 2e-5 * math.exp((math.log(2) / Z) ** 2 / 2), "Error factor": 2},
    {"failure_rate": f"uncertain(lognormal(mu={math.log(2e-5)}, sigma={math.log(2) / Z}))"},
]


@pytest.mark.parametrize("cells", SAME_RANGE, ids=str)
def test_each_spelling_gives_the_same_range(cells):
    assert rates(plant(cells)) == pytest.approx([1e-5, 4e-5])


@pytest.mark.parametrize("cells", SAME_RANGE, ids=str)
def test_an_override_scales_the_figure(cells, tmp_path):
    if "scale" in cells or "eta" in cells:
        column = "scale" if "scale" in cells else "eta"
    elif "lifetime" in cells:
        column = "lifetime"
    else:
        column = "mtbf" if "mtbf" in str(cells).lower() else "failure_rate"
    problem = from_file(tmp_path, cells, {f"components.{column}*": 2})
    factor = 2 if column == "failure_rate" else 0.5
    assert rates(problem) == pytest.approx([1e-5 * factor, 4e-5 * factor])


def test_an_override_may_scale_a_key_or_one_end(tmp_path):
    key = 'failure_rate = "uncertain(1e-5, 4e-5)"'
    problem = from_file(tmp_path, {}, {"components.failure_rate*": 3}, keys=key)
    assert len(problem.figures) == 1
    assert rates(problem) == pytest.approx([3e-5, 12e-5])
    ends = {"failure_rate_low": "0,00001", "failure_rate_high": "0,00004"}
    problem = from_file(tmp_path, ends, {"components.failure_rate_high*": 2}, ";")
    assert rates(problem) == pytest.approx([1e-5, 8e-5])
    assert not problem.warnings


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"failure_rate": "uncertain(failures=3, time=52000)"}, {}),
        ({"failure_rate": "uncertain(failures=3, time=3,120,000 minutes)"}, {}),
        ({"Failure rate (FIT)": "uncertain(failures=3, time=52000)"}, {}),
        ({"Failure rate (%/h)": "uncertain(failures=3, time=52000)"}, {}),
        ({"Failure rate (FIT)": None}, {"failure_rate": "uncertain(failures=3, time=52000)"}),
        ({"mtbf": "uncertain(failures=3, time=52000)"}, {}),
        ({"lifetime": "exponential(mean=uncertain(failures=3, time=52000))"}, {}),
    ],
    ids=str,
)
def test_records_give_the_interval_of_jeffreys(cells, keys):
    assert rates(plant(cells, **keys)) == pytest.approx(stats.chi2.ppf([0.05, 0.95], 7) / 104_000)


def test_three_columns_give_the_gamma_through_them_and_are_listed():
    law = stats.gamma(2, scale=10)
    cells = {"failure_rate_low": law.ppf(0.05), "Failure rate (per 1e6 h)": 20}
    problem = plant(cells | {"failure_rate_high": law.ppf(0.95)})
    assert rates(problem) == pytest.approx(law.ppf([0.05, 0.95]) / 1e6)
    assert {row["input"] for row in problem.read_as} >= {"failure_rate_low", "failure_rate_high"}
    listed = [row["heading"] for row in plant({"mtbf_low": 1e4, "mtbf_high": 2e4}).read_as]
    assert listed == [*NAMES, "mtbf_low", "mtbf_high"]


@pytest.mark.parametrize(
    "cells",
    [
        {"reliability": "uncertain(0.9, 0.99)"},
        {"reliability": "uncertain(90%, 99%)"},
        {"reliability": "uncertain(90, 99)%"},
        {"Reliability (%)": "uncertain(90, 99)"},
        {"Reliability low (%)": 90, "Reliability high (%)": 99},
    ],
    ids=str,
)
def test_a_probability_is_normal_on_its_log_odds(cells):
    problem = plant(cells, mission_time=None, time_unit=None)
    middle = special.expit(special.logit([0.9, 0.99]).mean())
    assert [1 - metric(problem, z) for z in (-Z, 0, Z)] == pytest.approx([0.9, middle, 0.99])


def test_a_probability_keeps_its_mean():
    for cells in ({"error_factor": 10}, {"reliability_low": 0.9, "reliability_high": 0.99}):
        problem = plant({"reliability": 0.96} | cells, mission_time=None, time_unit=None)
        assert metric(problem) == pytest.approx(0.04)
        assert 0 < metric(problem, 4) < metric(problem, -4) < 1


@pytest.mark.parametrize(
    "cost", ["uncertain($1000, $4000)", "$uncertain(1000, 4000)", "uncertain(1 000 €; 4 000 €)"]
)
def test_a_cost_may_have_its_sign(cost):
    assert metric(plant({"mtbf": 1e4, "cost": cost}, minimize="cost"), Z, "cost") == pytest.approx(
        4000
    )


def test_a_workbook_may_show_the_ends_as_percentages(tmp_path):
    headings = [*NAMES, "Reliability low", "Reliability high", "cost"]
    cells = [*NAMES.values(), Percent(0.9), Percent(0.99), "uncertain(1, 4)"]
    (tmp_path / "parts.xlsx").write_bytes(xlsx({"parts": Sheet([headings, cells])}))
    goals = ["unreliability", "cost"]
    problem = RedundancyProblem(tmp_path / "parts.xlsx", max_units=1, minimize=goals)
    assert [metric(problem, Z), metric(problem, Z, "cost")] == pytest.approx([0.01, 4])


@pytest.mark.parametrize(
    "cells",
    [
        {"mtbf": "uncertain(5000, 5000)"},
        {"mtbf": 5000, "mtbf_low": 5000, "mtbf_high": 5000},
        {"mtbf": 5000, "mtbf_low": None, "mtbf_high": None},
        {"mtbf": 5000, "error_factor": 1},
        {"mtbf": 5000, "source": "uncertain (see page 3)", "guess": "uncertain(1, 2)"},
    ],
    ids=str,
)
def test_no_width_and_unread_columns_leave_a_problem_certain(cells):
    problem = plant(cells)
    assert not problem.figures
    assert metric(problem) == metric(plant({"mtbf": 5000}))
    assert len(problem.read_as) == len(NAMES | cells)


def test_names_are_short_and_distinct():
    rows = [
        {"subsystem": place, "component": name, "guess": "uncertain(1, 2)"}
        | {"mtbf": "uncertain(1e4, 2e4)"}
        for place, name in (("a", "pump"), ("b", "pump"), ("b", "fan"))
    ]
    names = [
        each.name
        for each in RedundancyProblem(
            rows, cost="uncertain(1, 2)", **KEYS | {"minimize": "cost"}
        ).figures
    ]
    assert sorted(names) == ["cost", "mtbf of a - pump", "mtbf of b - pump", "mtbf of fan"]


@pytest.mark.parametrize(
    ("cells", "column", "cause"),
    [
        ({"mtbf": "uncertain(9, 2)"}, "mtbf", "above the high"),
        ({"mtbf_low": 9, "mtbf_high": 2}, "mtbf_low", "above the high"),
        ({"mtbf_low": 9, "mtbf_high": None}, "mtbf_high", "both its ends"),
        ({"mtbf": "uncertain(1, 9, 5)"}, "mtbf", "not between"),
        ({"mtbf": "uncertain(1,5, 20)"}, "mtbf", "a comma may"),
        ({"mtbf": "uncertain(0, 5)"}, "mtbf", "above 0"),
        ({"mtbf": "uncertain(1, 5"}, "mtbf", "brackets"),
        ({"mtbf": "uncertain(1 h, 5 kg)"}, "mtbf", "different units"),
        ({"mtbf": 5, "error_factor": 0.5}, "error_factor", "from 1"),
        ({"reliability": "uncertain(0.9, 1.1)"}, "reliability", "cannot reach"),
        ({"reliability": "uncertain(lognormal(mu=-1, sigma=1))"}, "reliability", "can exceed"),
        ({"mtbf": 5, "cost": "uncertain(failures=1, time=2)"}, "cost", "neither"),
        ({"lifetime": "weibull(scale=eta, shape=1)", "eta": "uncertain(9, 2)"}, "eta", "above"),
        ({"mtbf": "fuzzy(3, 2, 1)"}, "mtbf", "must rise"),
    ],
    ids=str,
)
def test_an_error_names_its_cell(cells, column, cause):
    with pytest.raises(InputError, match=f"row 1, column {column}: .*{cause}"):
        plant(cells)


@pytest.mark.parametrize(
    ("heading", "lacking"),
    [("mtbf_low", "mtbf_high"), ("MTBF (upper)", "mtbf_low"), ("cost_p95", "cost_low")],
)
def test_one_end_of_a_range_is_refused_unless_it_is_ignored(heading, lacking):
    cells = {"mtbf": 1e4, "cost": 1, heading: 5e3}
    with pytest.raises(InputError, match=f"only the .* end of a range; add the column '{lacking}'"):
        plant(cells)
    for ignore in ([heading], ["unused"]):
        assert metric(plant(cells, ignore=ignore)) == pytest.approx(-math.expm1(-0.1))


def test_the_ends_of_a_range_share_their_unit():
    with pytest.raises(InputError, match="different units"):
        plant({"MTBF low (years)": 1, "MTBF high (hours)": 20000})
