"""No date of a plan breaks a stated one. The checker here works on dates alone."""

import calendar
import datetime
import itertools
import random

import pytest

import reliopt
from cases import seeds
from reliopt import InputError
from reliopt.plan import PlanProblem

DAY = datetime.timedelta(1)
MONTHS = {"start_date": "2027-01-01", "period_length": "month", "minimize": "cost"}


def dates_of(problem):
    return [row["date"] for row in reliopt.solve(problem).design]


def test_183_days_are_not_always_six_months():
    task = {"task": "check", "cost": 1, "every": "183 days", "last_done": "2027-03-01"}
    problem = PlanProblem([task], periods=11, **MONTHS | {"start_date": "2027-04-01"})
    days = ["2027-03-01", *dates_of(problem), "2028-03-01"]
    gaps = [b - a for a, b in itertools.pairwise(map(datetime.date.fromisoformat, days))]
    assert len(gaps) == 3
    assert max(gaps).days <= 183
    late = reliopt.evaluate(problem, [{"task": "check", "date": "2027-09-01"}])
    assert [row["rule"] for row in late.tables["breaches"]] == ["every"]


def test_work_is_not_dated_before_its_earliest():
    tasks = [{"task": "statutory", "duration": 1, "cost": 1, "earliest": "2027-02-25"}]
    assert dates_of(PlanProblem(tasks, periods=4, closed=[1, 4], **MONTHS)) == ["2027-03-01"]
    with pytest.raises(InputError, match=r"row 1: the window.*write earliest = 2027-02-01"):
        PlanProblem(tasks, periods=4, closed=[1, 3, 4], **MONTHS)


def test_the_ends_of_the_calendar_bind_nothing():
    task = {
        "task": "a",
        "earliest": "1900-01-15",
        "latest": "9999-12-31",
        "finish_by": "9999-12-31",
    }
    assert dates_of(PlanProblem([task], periods=1, **MONTHS)) == ["2027-01-01"]


def test_fixed_work_keeps_its_date():
    tasks = [{"task": "a", "earliest": "2027-02-25", "fixed": "2027-02-26"}]
    result = reliopt.solve(PlanProblem(tasks, periods=4, **MONTHS))
    assert result.design[0]["date"] == result.tables["work"][0]["date"] == "2027-02-26"


def test_a_date_that_its_period_would_hide_is_refused():
    tasks = [{"task": "a", "latest": "2027-03-10"}]
    problem = PlanProblem(tasks, periods=4, **MONTHS)
    assert reliopt.evaluate(problem, [{"task": "a", "date": "2027-03-09"}]).feasible
    with pytest.raises(InputError, match="keeps its latest depends on the day"):
        reliopt.evaluate(problem, [{"task": "a", "date": "2027-03-30"}])


@pytest.mark.parametrize(
    ("window", "end"), [((2, 2), "03-31"), ((3, 3), "03-31"), ((1, 1), "01-31")]
)
def test_thirty_days_do_not_fit_in_february(window, end):
    task = {"task": "a", "duration": "30 days", "earliest": window[0], "latest": window[1]}
    result = reliopt.solve(PlanProblem([task], periods=4, **MONTHS))
    assert result.tables["work"][0]["end_date"] == f"2027-{end}"


def test_months_that_begin_on_the_31st_are_a_month_apart():
    task = {"task": "a", "cost": 1, "every": "1 month", "last_done": "2026-12-31"}
    problem = PlanProblem([task], periods=3, **MONTHS | {"start_date": "2027-01-31"})
    assert dates_of(problem) == ["2027-01-31", "2027-02-28", "2027-03-31"]


def later(day, count, unit):
    if unit == "days":
        return day + count * DAY
    year, month = divmod(12 * day.year + day.month - 1 + count, 12)
    return datetime.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def draw(rng):
    """A calendar, the first day of each period and of the one after, and the rules of one task."""
    length, count = rng.choice(["month", "month", "week", "workday", "day"]), rng.randint(4, 8)
    first = datetime.date(rng.choice([2027, 2028]), rng.randint(1, 12), rng.randint(1, 28))
    size = {"month": 31, "week": 7}.get(length, 1)
    days = [
        later(first, at, "months") if size == 31 else first + at * size * DAY for at in range(20)
    ]
    days = [day for day in days if length != "workday" or day.weekday() < 5][: count + 1]

    def some_day(low, high):
        day = days[low] + rng.randrange((days[high] - days[low]).days) * DAY
        return day if length != "workday" or day.weekday() < 5 else days[low]

    rules = {
        "earliest": some_day(0, 2),
        "latest": some_day(count - 2, count),
        "finish_by": some_day(count - 2, count),
        "fixed": some_day(0, count),
    }
    rules = {name: day for name, day in rules.items() if rng.random() < 0.35}
    if rng.random() < 0.7:
        months = rng.randint(2, 4) if size == 31 else 1
        in_days = rng.randint(2, 4) * size + rng.randint(-size // 5, 2)
        rules["every"] = rng.choice([(months, "months"), (in_days, "days"), (in_days, "days")])
        rules["last_done"] = min(first, days[0]) - rng.randint(1, 2 * size) * DAY
        if later(rules["last_done"], *rules["every"]) < days[0]:
            return draw(rng)
    if length != "workday" and rng.random() < 0.3:
        rules["duration"] = (rng.randint(size * 9 // 10 or 1, size + 1), "days")
    return {"start_date": first, "period_length": length, "periods": count}, days, rules


def keeps(rules, work, after_the_plan):
    """Whether some work, as pairs of its first and last day, keeps the rules."""
    starts = [start for start, _ in work]
    for start, end in work:
        if not rules.get("earliest", start) <= start <= rules.get("latest", start):
            return False
        if end > rules.get("finish_by", end):
            return False
        if "duration" in rules and later(start, *rules["duration"]) > end + DAY:
            return False
    if "fixed" in rules and rules["fixed"] not in starts:
        return False
    if "every" not in rules:
        return len(work) == 1
    gaps = itertools.pairwise([rules["last_done"], *starts, after_the_plan])
    return all(following <= later(last, *rules["every"]) for last, following in gaps)


@pytest.mark.parametrize("seed", seeds(150))
def test_random_dates_are_kept_and_cost_no_more_than_they_must(seed):
    """For work of one period, every plan is judged as its dates are, and the best is found."""
    keys, days, rules = draw(random.Random(seed))
    cells = {k: f"{v[0]} {v[1]}" if isinstance(v, tuple) else v for k, v in rules.items()}
    spans = []
    for first, following in itertools.pairwise(days):
        last = first if keys["period_length"] == "workday" else following - DAY
        spans.append(
            (rules["fixed"] if first <= rules.get("fixed", following) <= last else first, last)
        )
    sizes = range(len(spans) + 1) if "every" in rules else [1]
    plans = [work for size in sizes for work in itertools.combinations(spans, size)]
    valid = [work for work in plans if keeps(rules, work, days[-1])]
    try:
        problem = PlanProblem([{"task": "a", "cost": 1} | cells], minimize="cost", **keys)
    except InputError:
        assert "duration" in rules or not valid
        return
    result = reliopt.solve(problem, solver="local", max_evaluations=200)
    work = [
        tuple(datetime.date.fromisoformat(row[end]) for end in ("date", "end_date"))
        for row in result.tables.get("work", [])
    ]
    assert keeps(rules, work, days[-1])
    if "duration" not in rules:
        assert len(work) == min(map(len, valid))
        for work in random.Random(seed).sample(plans, 4):
            judged = reliopt.evaluate(problem, [{"task": "a", "date": day} for day, _ in work])
            assert judged.feasible == (work in valid)
