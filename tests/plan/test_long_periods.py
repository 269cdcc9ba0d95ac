"""Periods of a quarter and of a year."""

import datetime

import numpy as np
import pytest

import reliopt
from reliopt.plan import PlanProblem
from reliopt.plan.calendar import Calendar


@pytest.mark.parametrize("length", ["quarter", "year"])
@pytest.mark.parametrize("start", ["2027-01-01", "2027-08-31", "2028-02-29"])
def test_each_day_lies_in_its_period(length, start):
    calendar = Calendar(datetime.date.fromisoformat(start), length)
    days = np.datetime64(start) + np.arange(-800, 2000)
    periods = calendar.periods_of(days)
    assert (calendar.first_days(periods) <= days).all()
    assert (days < calendar.first_days(periods + 1)).all()


def test_quarters_follow_the_calendar():
    tasks = [{"task": "test", "cost": 1, "every": "6 months", "last_done": "2026-10-01"}]
    keys = {"start_date": "2027-01-01", "period_length": "quarter", "minimize": "cost"}
    design = reliopt.solve(PlanProblem(tasks, periods=5, **keys)).design
    assert [row["date"] for row in design] == ["2027-04-01", "2027-10-01"]


def test_a_year_may_be_given_by_its_number():
    tasks = [{"task": "reline", "cost": 1, "every": "10 years", "last_done": 2019}]
    periods = [{"Year": year, "closed": year == 2027} for year in range(2027, 2039)]
    keys = {"start_date": "2027-04-01", "period_length": "year", "minimize": "cost"}
    design = reliopt.solve(PlanProblem(tasks, periods=periods, **keys)).design
    assert [row["date"] for row in design] == ["2029-04-01"]


@pytest.mark.parametrize("length", [None, "week"])
def test_a_year_beside_the_weeks_is_only_a_label(length):
    periods = [{"Year": 2027, "Quarter": "Q1", "Week": week} for week in (1, 2, 3)]
    problem = PlanProblem([{"task": "a"}], periods=periods, period_length=length, minimize="stops")
    assert problem.plan.periods == 3
