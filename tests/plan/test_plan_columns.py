"""Plans from tables as people head and fill them."""

import math

import pytest

import reliopt
from reliopt import InputError
from reliopt.plan import PlanProblem
from tests.files.test_declared_inputs import FORTY_OTHERS

MONTHS = {"periods": 12, "start_date": "2027-01-01", "period_length": "month"}
OVERHAULS = [{"task": "coal", "unit": "coal"}, {"task": "gas", "unit": "gas"}]
APART = [{"task": "coal", "start": 1}, {"task": "gas", "start": 2}]
LOLE = 0.05 + 0.1 + 0.05 * 0.1  # gas out, coal out, and neither


def table(text):
    headings, *rows = (line.split(",") for line in text.split("|"))
    return [dict(zip(headings, row, strict=True)) for row in rows]


def lole(tasks, units, **keys):
    problem = PlanProblem(tasks, units=units, periods=3, minimize="lole", **keys)
    return reliopt.evaluate(problem, APART).metrics["lole"]


@pytest.mark.parametrize("heading", ["Crew size", "Crew required", "No. of crew"])
def test_ordinary_words_do_not_hide_a_need(heading):
    tasks = table(f"task,duration,{heading}|A,3,1|B,3,1")
    problem = PlanProblem(tasks, periods=4, resources={"crew": 1}, minimize="stops")
    assert reliopt.solve(problem).status == "infeasible"


def test_a_frequency_may_be_a_word():
    tasks = table(
        "task,Frequency,last_done|grease chain,monthly,2026-12-10|"
        "test alarms,quarterly,2026-11-05|change belts,annually,2026-04-20"
    )
    keys = {"cost": 10, "setup_cost": 100, "columns": {"every": "Frequency"}}
    problem = PlanProblem(tasks, minimize="cost", **MONTHS, **keys)
    assert reliopt.solve(problem).metrics["cost"] == 12 * 100 + (12 + 4 + 1) * 10


def test_a_serial_number_is_its_date():
    def window(latest):
        tasks = [{"task": "a", "earliest": 2, "latest": latest}]
        return PlanProblem(tasks, **MONTHS).plan.tasks.windows.tolist()

    assert window(46468) == window("2027-03-22") == [[2, 3, 12]]


def test_a_unit_with_no_weeks_of_overhaul_stays_in_service():
    units = table(
        "unit,task,capacity,mtbf,mttr,duration|coal,coal,100,950,50,1|"
        "gas,gas,100,900,100,1|solar,solar,30,0,0,0"
    )
    assert lole(units, units, load=120) == pytest.approx(LOLE)


@pytest.mark.parametrize(
    ("headings", "coal", "gas"),
    [
        ("Forced outage rate", "0.05", "0.1"),
        ("FOR (%)", "5", "10"),
        ("availability", "0.95", "0.9"),
        ("reliability", "0.95", "0.9"),
        ("MTTF,MTTR", "950,50", "900,100"),
        ("MTBF (weeks),MTTR (days)", "19,7", "9,7"),
        ("Failure rate (1e-3/h),repair_time (h)", "1,52.6315789", "1,111.1111111"),
        ("lifetime,mttr", "exponential(mean=950),50", "900,100"),
    ],
)
def test_a_unit_takes_every_way_to_fail(headings, coal, gas):
    units = table(f"unit,task,capacity,{headings}|coal,coal,100,{coal}|gas,gas,100,{gas}")
    assert lole(units, units, load=90) == pytest.approx(LOLE)
    assert lole(OVERHAULS, units, load=90) == pytest.approx(LOLE)


def test_a_lifetime_with_a_cost_is_the_tasks_and_an_mtbf_the_units():
    rows = table("unit,task,capacity,mtbf,mttr|coal,coal,100,950,50|gas,gas,100,900,100")
    keys = {"lifetime": "weibull(scale=9, shape=2)", "corrective_cost": 1, "last_done": 0}
    assert lole(rows, rows, load=90, **keys) == pytest.approx(LOLE)


@pytest.mark.parametrize(
    "life",
    [
        {"lifetime (years)": "exponential(mean=2)"},
        {"MTBF (months)": 24},
        {"failure_rate": "0.5 per year"},
        {"mtbf": 24},
    ],
)
def test_a_part_takes_a_life_or_a_rate(life):
    tasks = [{"task": "a", "corrective_cost": 10, "last_done": 0} | life]
    assert reliopt.evaluate(PlanProblem(tasks, **MONTHS), []).metrics["cost"] == pytest.approx(5)


def test_the_cost_of_age_is_converted_to_periods():
    tasks = [{"task": "a", "every": 99, "last_done": 0, "age_cost (per year)": 24}]
    assert math.isclose(PlanProblem(tasks, **MONTHS).plan.tasks.age_costs[0], 2)


def test_workdays_are_periods_beside_a_life_in_years():
    task = {"task": "a", "Duration (working days)": 2, "MTBF (years)": 1, "corrective_cost": 1}
    problem = PlanProblem([task], periods=5, period_length="workday", last_done=0)
    assert problem.plan.tasks.durations[0, 0] == 2


UNITS = table("unit,Capacity (MW),FOR|coal,100,0.05|gas,100,0.1")


def loads(heading, value):
    return [{"period": period, heading: value} for period in (1, 2, 3)]


@pytest.mark.parametrize(
    ("heading", "value"), [("Load GW", 0.09), ("Load (kW)", 9e4), ("load", 90)]
)
def test_loads_are_converted_to_the_unit_of_the_capacities(heading, value):
    problem = PlanProblem(OVERHAULS, units=UNITS, periods=3, loads=loads(heading, value))
    assert problem.plan.supply.loads.values == pytest.approx([90] * 3)


@pytest.mark.parametrize("heading", ["Load (MWh)", "Load (%)", "Load (x1000)"])
def test_loads_that_cannot_be_converted_are_refused(heading):
    with pytest.raises(InputError, match="cannot be converted to the unit of 'Capacity"):
        lole(OVERHAULS, UNITS, loads=loads(heading, 90))


def test_the_table_of_periods_brings_a_resource_under_ordinary_words():
    periods = table("period,Crew available (h)|1,1|2,2")
    plan = PlanProblem(table("task,Crew (minutes)|a,90"), periods=periods).plan
    assert (plan.resources.names, plan.resources.needs.amounts.tolist()) == (["crew"], [1.5])


@pytest.mark.parametrize("name", ["tasks", "periods", "units", "loads", "fixed"])
def test_columns_of_no_concern_are_passed_over(name):
    tables = {"tasks": OVERHAULS, "units": UNITS, "loads": loads("load", 90), "fixed": APART}
    tables["periods"] = [{"period": period} for period in (1, 2, 3)]
    tables[name] = [row | FORTY_OTHERS for row in tables[name]]
    problem = PlanProblem(**tables, setup_cost=1, minimize="lole")
    assert reliopt.evaluate(problem, APART).metrics["lole"] == pytest.approx(LOLE)
