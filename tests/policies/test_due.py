"""What is due and the forecast, against a plain simulation and closed forms."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reliopt
from reliopt.policies import PolicyProblem

COSTS = {"preventive_cost": 2, "corrective_cost": 9}
LIFE = "weibull(scale=100, shape=2.5)"
POLICIES = ["age-replacement", "block-replacement", "minimal-repair"]


def simulated(policy, life, age, interval, edges, rng, runs=40_000):
    """The planned replacements and the failures of each run in each period."""
    counts = np.zeros((2, runs, len(edges) - 1))
    run, now, age = np.arange(runs), np.zeros(runs), np.full(runs, age)
    due = (interval - age).clip(0)
    while len(run):
        lasts = life.isf(life.sf(age) * rng.random(len(run))) - age
        fails = now + lasts < due
        now = np.where(fails, now + lasts, due)
        age = np.where(fails & (policy == "minimal-repair"), age + lasts, 0.0)
        due = np.where(fails & (policy != "age-replacement"), due, now + interval)
        run, now, age, due, fails = (each[now < edges[-1]] for each in (run, now, age, due, fails))
        counts[fails.astype(int), run, np.searchsorted(edges, now, "right") - 1] += 1
    return counts


def column(rows, name):
    return np.array([row[name] for row in rows])


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("life", "age", "interval"),
    [
        (stats.weibull_min(2.5, scale=100), 30.0, 70.0),
        (stats.weibull_min(4, scale=100), 90.0, 50.0),
        (stats.weibull_min(0.7, scale=100), 10.0, math.inf),
        (stats.lognorm(0.5, scale=60), 0.0, 130.0),
        (stats.expon(20, 60), 5.0, 33.0),
    ],
)
def test_the_forecast_agrees_with_a_simulation(policy, life, age, interval):
    problem = PolicyProblem(
        policy, lifetime=life, age=age, forecast_period=25, forecast_periods=8, **COSTS
    )
    design = [{"asset": "1", "interval": interval if interval < math.inf else "never"}]
    rows = reliopt.evaluate(problem, design).tables["forecast"]
    runs = simulated(policy, life, age, interval, 25.0 * np.arange(9), np.random.default_rng(1))
    expected = {"replacements": runs[0], "failures": runs[1], "spending": 2 * runs[0] + 9 * runs[1]}
    for name, each in expected.items():
        allowed = 4.5 * each.std(axis=0) / math.sqrt(len(each)) + 3e-4
        assert (np.abs(column(rows, name) - each.mean(axis=0)) <= allowed).all(), name


@pytest.mark.parametrize("policy", POLICIES[:2])
def test_the_stated_error_covers_that_from_a_closed_form(policy):
    problem = PolicyProblem(policy, lifetime=stats.gamma(2), age=1.5, forecast_period=0.5, **COSTS)
    result = reliopt.evaluate(problem, [{"asset": "1", "interval": "never"}])
    times, in_second_phase = 0.5 * np.arange(13), 1.5 / 2.5
    renewals = times / 2 + (in_second_phase - 0.5) * -np.expm1(-2 * times) / 2
    error = np.abs(column(result.tables["forecast"], "failures") - np.diff(renewals)).max()
    stated = float(result.message.partition("error is about ")[2].partition("%")[0]) / 100
    assert error / renewals[-1] <= stated <= 2e-4


@pytest.mark.parametrize("policy", POLICIES)
def test_a_fleet_lists_the_soonest_first_and_sums_its_assets(policy):
    assets = [
        {"asset": name, "age": age, "shape": shape}
        for name, age, shape in [("a", 10, 3), ("b", 60, 2.5), ("c", 5, 0.8), ("d", 300, 2)]
    ]
    keys = {"lifetime": "weibull", "scale": 100, "forecast_period": 20, **COSTS}
    result = reliopt.solve(PolicyProblem(policy, assets, **keys))
    left = [row["due_in"] for row in result.tables["assets"]]
    assert left == [result.design[0]["interval"] - 10, 0, None, 0]
    assert [row["asset"] for row in result.tables["due"]] == ["d", "b", "a"]
    alone = [reliopt.solve(PolicyProblem(policy, [each], **keys)) for each in assets]
    total = sum(column(each.tables["forecast"], "spending") for each in alone)
    assert column(result.tables["forecast"], "spending") == pytest.approx(total)


@pytest.mark.parametrize(
    ("unit", "age", "due"), [(None, 31, "2030-02-19"), ("week", 31 / 7, "2030-12-12")]
)
def test_dates_give_the_ages_and_the_day_that_is_due(unit, age, due):
    assets = [{"asset": "a", "installed": "2030-01-01"}]
    problem = PolicyProblem(
        "age-replacement",
        assets,
        lifetime=LIFE,
        start_date="2030-02-01",
        time_unit=unit,
        preventive_cost=1,
        corrective_cost=5,
    )
    (row,) = reliopt.solve(problem).tables["due"]
    assert (row["age"], row["due_date"]) == (pytest.approx(age), due)


@pytest.mark.parametrize(
    ("unit", "period", "dates"),
    [
        ("year", 1, ["2027-01-31", "2028-01-31", "2029-01-31", "2030-01-31", "2031-01-31"]),
        ("month", 1, ["2027-01-31", "2027-02-28", "2027-03-31", "2027-04-30", "2027-05-31"]),
        ("day", "3 months", ["2027-01-31", "2027-04-30", "2027-07-31", "2027-10-31", "2028-01-31"]),
        ("day", 30, ["2027-01-31", "2027-03-02", "2027-04-01", "2027-05-01", "2027-05-31"]),
    ],
)
def test_a_forecast_follows_the_calendar(unit, period, dates):
    """At a constant rate, the failures of a period go by its days."""
    keys = {"start_date": dates[0], "time_unit": unit, "forecast_period": period, "age": 0}
    problem = PolicyProblem(
        "minimal-repair", lifetime="exponential(mean=50)", forecast_periods=5, **keys, **COSTS
    )
    rows = reliopt.solve(problem).tables["forecast"]
    assert [row["date"] for row in rows] == dates
    days = np.diff(np.array(dates, "datetime64[D]")).astype(float)
    mean_in_days = 50 * {"year": 365.25, "month": 365.25 / 12, "day": 1}[unit]
    assert column(rows, "failures")[:-1] == pytest.approx(days / mean_in_days)


def test_a_forecast_from_new_year_has_each_year_once():
    keys = {"start_date": "2027-01-01", "time_unit": "years", "forecast_period": 1, "age": 20}
    problem = PolicyProblem(
        "age-replacement", lifetime="weibull(scale=50, shape=3.5)", **keys, **COSTS
    )
    rows = reliopt.solve(problem).tables["forecast"]
    assert [row["date"] for row in rows] == [f"{year}-01-01" for year in range(2027, 2039)]


def test_an_age_is_converted_from_the_unit_of_its_heading():
    assets = [{"asset": "a", "Age (days)": 1}]
    problem = PolicyProblem("minimal-repair", assets, lifetime=LIFE, time_unit="hour", **COSTS)
    assert reliopt.solve(problem).tables["due"][0]["age"] == 24


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"assets": [{"asset": "a", "age": -1}]}, "row 1, column age.*0 or more"),
        ({"assets": [{"asset": "a", "age": 1}, {"asset": "b"}]}, "row 2, column age.*missing"),
        ({"installed": "2030-01-01"}, "start_date"),
        ({"start_date": "2030-01-01"}, "needs the age"),
        ({"installed": "2031-01-01", "start_date": "2030-01-01"}, "after the start_date"),
        ({"installed": "03/04/2020", "start_date": "2030-01-01"}, "could be 3 April"),
        ({"age": 1, "forecast_period": 1e6}, "shorten"),
        ({"age": 9, "lifetime": stats.uniform(1, 5)}, "lasts so long"),
        ({"age": 1, "lifetime": "empirical(3, 4)"}, "continuous life"),
    ],
)
def test_bad_ages_are_refused(keys, words):
    with pytest.raises(reliopt.InputError, match=words):
        PolicyProblem("age-replacement", **{"lifetime": LIFE, **COSTS, **keys})


@pytest.mark.filterwarnings("ignore:.*continuous life")
@pytest.mark.parametrize(
    "inputs",
    [
        {"policy": "service-life", "lifetime": LIFE, "risk": 0.1},
        {"policy": "age-replacement", "lifetime": "empirical(3, 4)", **COSTS},
    ],
)
def test_a_column_of_ages_that_cannot_be_used_is_listed(inputs):
    problem = PolicyProblem(assets=[{"asset": "a", "age": 3}], **inputs)
    assert [row["heading"] for row in problem.read_as if not row["input"]] == ["age"]


def test_a_power_law_gets_a_warning_unless_failures_are_repaired():
    inputs = {"lifetime": "power-law(scale=100, shape=2)", **COSTS}
    assert not reliopt.solve(PolicyProblem("minimal-repair", **inputs)).warnings
    with pytest.warns(UserWarning, match="first failure"):
        PolicyProblem("age-replacement", **inputs)


def test_other_policies_refuse_an_age():
    with pytest.raises(reliopt.InputError, match="service-life cannot say what is due.* no age"):
        PolicyProblem("service-life", lifetime=LIFE, risk=0.1, age=3)


@pytest.mark.filterwarnings("ignore:.*not used")
def test_the_shipped_work_orders_give_the_list_in_the_manual(problems, tmp_path):
    result = reliopt.solve(reliopt.load(problems / "work_orders.toml"), out=tmp_path)
    manual = (problems.parent / "docs" / "policies.md").read_text()
    assert (problems / "work_orders.toml").read_text().partition("\n")[2] in manual
    for row in result.tables["due"][:7]:
        numbers = " | ".join(f"{row[name]:.0f}" for name in ("age", "interval", "due_in"))
        assert f"| {row['asset']} | {numbers} | {row['due_date']} |" in manual
    assert "The work to expect" in (tmp_path / "report.html").read_text()


def from_records(records, policy="minimal-repair", **fit):
    life = {"fit": records, "until": "2026-01-01", **fit}
    return PolicyProblem(policy, records, lifetime=life, start_date="2026-01-01", **COSTS)


@pytest.mark.filterwarnings("ignore:.*not used", "ignore:.*not UTF-8")
def test_each_unit_of_an_export_gets_the_fit_of_its_type():
    path = Path(__file__).parents[1] / "faults" / "lives" / "work_orders.csv"
    due = reliopt.solve(from_records(path, model="power-law", by="Type")).tables["due"]
    export = pd.read_csv(path, sep=";", encoding="latin-1").groupby("Asset").first()
    assert sorted(row["asset"] for row in due) == list(export.index)
    fits = {"Pompe": (367.158, 1.59595), "Convoyeur": (332.677, 1.13639)}
    for row in due:
        unit = export.loc[row["asset"]]
        scale, shape = fits[unit["Type"]]
        best = scale * (2 / 9 / (shape - 1)) ** (1 / shape)
        age = pd.Timestamp("2026-01-01") - pd.to_datetime(unit["Installed"], dayfirst=True)
        assert (row["interval"], row["age"]) == (pytest.approx(best, rel=1e-4), age.days)


@pytest.mark.filterwarnings("ignore")
def test_only_the_units_in_service_are_assets():
    rows = [
        ("a", "2020-01-01", "2023-01-01"),
        ("a", "2023-01-01", None),
        ("b", "2020-01-01", "2023-06-01"),
        ("c", "2021-01-01", "2025-01-01"),
        ("d", "2025-01-01", None),
    ]
    records = [dict(zip(("asset", "installed", "failed"), row, strict=True)) for row in rows]
    problem = from_records(records, "age-replacement")
    assert (problem.fleet.names, problem.fleet.ages.ages.tolist()) == (["a", "d"], [1096, 365])
    assert any("leaves out 2 units" in each for each in problem.warnings)


@pytest.mark.filterwarnings("ignore")
def test_the_rows_of_a_unit_must_agree():
    records = [
        {
            "asset": "a",
            "installed": "2020-01-01",
            "failed": f"{year}-01-01",
            "corrective_cost": year,
        }
        for year in (2022, 2024, 2025)
    ]
    with pytest.raises(reliopt.InputError, match=r"row 2, column corrective_cost.*one value"):
        from_records(records, model="power-law")


@pytest.mark.filterwarnings("ignore")
def test_a_unit_is_in_service_if_it_is_said_to_run_or_is_removed_only_later():
    rows = [
        ("a", "2020-01-01", "2023-01-01", "failed"),
        ("b", "2020-01-01", "2023-06-01", "failed"),
        ("c", "2020-01-01", "2022-06-01", "planned"),
        ("d", "2024-01-01", "2026-01-01", "running"),
        ("e", "2025-01-01", "2026-03-01", "failed"),
    ]
    headings = ("asset", "Install date", "removed", "status")
    records = [dict(zip(headings, row, strict=True)) for row in rows]
    problem = from_records(records, "age-replacement")
    assert (problem.fleet.names, problem.fleet.ages.ages.tolist()) == (["d", "e"], [731, 365])
    assert from_records(records, model="power-law").fleet.names == ["a", "b", "d", "e"]
