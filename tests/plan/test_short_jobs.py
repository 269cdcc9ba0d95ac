"""Short jobs, due dates and cost curves: single cases, and random mixes against enumeration."""

import datetime
import itertools
import json
import math
import random

import numpy as np
import plain_plan as plain
import pytest
from test_random_plans import MOST_PLANS, draw_case

import reliopt
from cases import seeds
from reliopt.plan import PlanProblem
from reliopt.policies import PolicyProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

WEEKS = {"period_length": "week", "start_date": "2027-01-04", "minimize": "cost"}
MONTHS = {"period_length": "month", "start_date": "2027-01-01", "minimize": "cost"}


def solved(tasks, **keys):
    return reliopt.solve(PlanProblem(tasks, **keys))


def test_both_due_dates_are_kept():
    tasks = [
        {"task": "test alarms", "every": 6, "Next due": "2027-02-05"},
        {"task": "change belts", "every": 12, "Next due": "2027-05-20"},
    ]
    assert solved(tasks, periods=12, cost=10, setup_cost=100, **MONTHS).metrics["cost"] == 230


@pytest.mark.parametrize(
    ("cells", "starts"),
    [
        ({"every": "3 months", "next_due": "2027-02-20"}, [2, 5]),
        ({"every": "2 months", "next_due": "2027-05-31"}, [5, 7]),
        ({"every": "3 months", "next_due": "2027-02-20", "last_done": "2026-12-15"}, [2, 5]),
        ({"every": 3, "next_due": 6, "last_done": -1}, [2, 5]),
        ({"every": "4 months", "next_due": "2026-06-01"}, [1, 5]),
        ({"every": 2, "next_due": 40}, []),
        ({"next_due": "2027-01-31"}, [1]),
        ({"next_due": "2026-01-31"}, [1]),
    ],
)
def test_a_task_starts_by_its_next_due(cells, starts):
    result = solved([{"task": "a", "cost": 1} | cells], periods=7, **MONTHS)
    found = [row["start"] for row in result.design]
    assert len(found) == len(starts)
    assert all(own <= latest for own, latest in zip(found, starts, strict=True))


def test_three_jobs_of_an_hour_fit_in_a_week():
    tasks = [{"task": name, "duration": "1 h", "crew": 1} for name in "abc"]
    with pytest.warns(reliopt.InputWarning, match="takes such jobs in turn"):
        result = solved(tasks, cost=100, periods=1, resources={"crew": 1}, **WEEKS)
    assert (result.status, result.metrics["cost"]) == ("optimal", 300)


def test_a_short_duration_needs_a_whole_team_at_once():
    periods = [{"period": 1, "crew": 1}, {"period": 2, "crew": 3, "setup_cost": 5}]
    result = solved([{"task": "a", "duration": "1 h", "crew": 2}], periods=periods, **WEEKS)
    assert [row["start"] for row in result.design] == [2]
    tasks = [{"task": f"t{at}", "duration": "16 h", "crew": 2} for at in range(11)]
    assert solved(tasks, periods=1, resources={"crew": 3}, **WEEKS).status == "infeasible"
    assert solved(tasks[1:], periods=1, resources={"crew": 3}, **WEEKS).status == "optimal"


def test_a_duration_is_not_rounded_up_in_silence():
    tasks = [{"task": name, "duration": "2 days", "crane": 1} for name in "ab"]
    with pytest.warns(reliopt.InputWarning, match="row 1: .* rounded up to a whole week"):
        result = solved(tasks, periods=1, resources={"crane": 1}, **WEEKS)
    assert result.status == "infeasible"
    assert "'a' and 'b' is under half a week, but is rounded up" in result.message
    assert "rounded" not in solved(tasks, periods=2, resources={"crane": 1}, **WEEKS).message


def test_a_daily_round_takes_each_day_of_its_month():
    tasks = [{"task": "round", "every": "daily", "Work (min)": 30, "crew": "fitters", "cost": 2}]
    result = solved(tasks, periods=3, resources={"fitters": "20 h"}, **MONTHS)
    assert result.metrics["cost"] == pytest.approx(2 * 90)
    assert [row["fitters"] for row in result.tables["periods"]] == [15.5, 14, 15.5]
    assert result.tables["work"][0].items() >= {"crew": "fitters", "times": 30}.items()


def test_a_daily_round_is_done_once_in_each_workday():
    tasks = [{"task": "round", "every": "daily", "work": 1, "cost": 2}]
    keys = WEEKS | {"period_length": "workday"}
    assert solved(tasks, periods=7, resources={"crew": 1}, **keys).metrics["cost"] == 14


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"work": 41}, "row 1, column work: 'a' takes 41 hours of fitters .* more than 40"),
        ({"work": 6, "every": "daily"}, "row 1, column work: 'a' takes 42 hours"),
        ({"work": "2 days"}, "a day of work has no known number of hours"),
        ({"work": -1}, "negative"),
        ({"crew": "fiters"}, "row 1, column crew: resources gives no hours for 'fiters'"),
        ({"crew": None}, "its work has no crew"),
        ({"every": "daily", "duration": 2}, "recurs within a week, but takes more than one"),
        ({"every": 4, "cost_curve": "1: 2; 3"}, "column cost_curve: .* no list of points"),
        ({"every": 4, "cost_curve": "2: 2; 1: 3"}, "the gaps must rise"),
        ({"every": 4, "cost_curve": "2: nan"}, "each cost must be 0 or more"),
        ({"every": "9 days", "cost_curve": "2: 2"}, "the curve needs one too"),
        ({"every": 500, "cost_curve": "2: 2", "policy": "on-condition"}, "time_unit"),
    ],
)
def test_bad_jobs_are_refused(cells, message):
    task = {"task": "a", "work": 1, "crew": "fitters"} | cells
    with pytest.raises(reliopt.InputError, match=message):
        PlanProblem([task], periods=4, resources={"fitters": 40}, use_cost_curve=True, **WEEKS)


def test_work_may_still_be_words_or_a_resource():
    tasks = [{"task": name, "Work": "grease it", "Crew": 1} for name in "ab"]
    assert solved(tasks, periods=1, resources={"crew": 1}, **WEEKS).status == "infeasible"
    tasks = [{"task": "a", "Work no": 4012, "Crew": 1}]
    assert solved(tasks, periods=1, resources={"crew": 1}, **WEEKS).status == "optimal"
    tasks = [{"task": name, "work": 3} for name in "ab"]
    assert solved(tasks, periods=1, resources={"work": 5}, **WEEKS).status == "infeasible"
    with pytest.raises(reliopt.InputError, match="'work' could be fitters"):
        PlanProblem(tasks, periods=1, resources={"fitters": 5}, **WEEKS)


def test_a_job_is_put_off_to_share_a_stop_only_if_that_is_worth_the_risk():
    def starts(slope, **keys):
        curve = f"3: 0; 4: {slope}"
        tasks = [
            {"task": "a", "every": 3, "cost": 10, "cost_curve": curve, "last_done": 0},
            {"task": "b", "fixed": 4, "cost": 0},
        ]
        design = solved(tasks, periods=5, setup_cost=100, minimize="cost", **keys).design
        return [row["start"] for row in design if row["task"] == "a"]

    assert starts(50) == [3]
    assert starts(50, use_cost_curve=True) == [4]
    assert starts(150, use_cost_curve=True) == [3]


def with_new_features(rng, case):
    """Change a case in place. Returns it in the checker's terms, and the curves of its tasks."""
    case["resources"] |= {"fitters": rng.choice([8, 12, 20])}
    case["period_length"] = "week"
    old_tasks, curves = [], {}
    for task in case["tasks"]:
        old = dict(task)
        old_tasks.append(old)
        task["people"] = task.pop("crew", 0)
        old["people"] = task["people"]
        is_simple = "lifetime" not in task and "every" in task
        if rng.random() < 0.7:
            task |= {"work": rng.choice([0.5, 2, 4]), "crew": "fitters"}
            old["fitters"] = task["work"] / task["duration"]
            if is_simple and task["duration"] == 1 and rng.random() < 0.4:
                task["every"] = "4 days"
                old |= {"every": 1, "cost": 1.75 * task["cost"], "fitters": 2 * task["work"]}
                continue
        if is_simple and rng.random() < 0.6:
            costs = np.cumsum([rng.uniform(0, 20) for _ in range(3)]).tolist()
            curves[task["task"]] = [0, 10, 17.5, 30], [0, *costs]
            points = "; ".join(map("{}: {}".format, [10, 17.5, 30], costs))
            task |= {"cost_curve": points, "curve_unit": "days", "use_cost_curve": True}
            old["every"] = math.inf
            if rng.random() < 0.5:
                old["every"] = task["max_every"] = task["every"] + 1
        elif is_simple and rng.random() < 0.5:
            task["next_due"] = task.pop("last_done") + task["every"]
    case["resources"]["people"] = case["resources"].pop("crew")
    for period in case["periods"] if isinstance(case["periods"], list) else ():
        if "crew" in period:
            period["people"] = period.pop("crew")
            period["fitters"] = 4 * period["people"]
    return case | {"tasks": old_tasks}, curves


def cost_with_curves(old, curves, plan):
    def cost_of_gap(name, weeks):
        days, costs = curves[name]
        slope = (costs[-1] - costs[-2]) / (days[-1] - days[-2])
        return np.interp(7 * weeks, days, costs) + slope * max(7 * weeks - days[-1], 0)

    cost = plain.metrics({key: old[key] for key in old if key != "units"}, plan)["cost"]
    for task in old["tasks"]:
        if (name := task["task"]) in curves:
            times = [task["last_done"], *plan[name], plain.period_count(old) + 1]
            cost += sum(cost_of_gap(name, b - a) for a, b in itertools.pairwise(times))
            cost -= cost_of_gap(name, 1 - task["last_done"])
    return cost


@pytest.mark.parametrize("seed", seeds(80))
def test_random_mixes_of_short_jobs_and_curves_have_the_optimum_of_enumeration(seed):
    rng = random.Random(seed)
    while True:
        case = draw_case(rng)
        old, curves = with_new_features(rng, case)
        own = [plain.own_plans(old, task) for task in old["tasks"]]
        if 0 < math.prod(map(len, own)) <= MOST_PLANS:
            break
    if rng.random() < 0.5:
        case["start_date"] = datetime.date(2027, 1, 4)
    if rng.random() < 0.3 and "fixed_until" not in case:
        case["budget"] = rng.choice([55, 70])
        old["resources"] = old["resources"] | {"money": case["budget"]}
        for task in old["tasks"]:
            task["money"] = [task["cost"], *[0] * (task["duration"] - 1)]
    names = [task["task"] for task in old["tasks"]]
    plans = (dict(zip(names, each, strict=True)) for each in itertools.product(*own))
    costs = [cost_with_curves(old, curves, p) for p in plans if plain.keeps_shared_rules(old, p)]
    problem = PlanProblem(**case, minimize="cost")
    for solver, budget in (("exact", None), ("local", 30_000)):
        result = reliopt.solve(problem, solver=solver, max_evaluations=budget, seed=seed)
        if not costs:
            assert result.status in ("infeasible", "unknown")
            continue
        plan = plain.plan_of(names, result.design)
        assert plain.is_valid(old, plan)
        assert result.metrics["cost"] == pytest.approx(cost_with_curves(old, curves, plan))
        assert result.metrics["cost"] == pytest.approx(min(costs), rel=1e-7)


def test_a_plan_takes_the_result_of_strategies_in_each_form(tmp_path):
    sheet = [
        {"asset": "-seal", "lifetime": "weibull(scale=100, shape=3)", "work": 4, "crew": "fitters"}
    ]
    costs = {"preventive_cost": 10, "corrective_cost": 90, "last_done": "2026-12-28"}
    policy = PolicyProblem(policy="best", assets=sheet, time_unit="days", **costs)
    strategies = reliopt.solve(policy, out=tmp_path / "out")
    keys = {"periods": 52, "resources": {"fitters": 4}, "use_cost_curve": True} | WEEKS
    expected = solved(strategies, **keys)
    assert expected.metrics["cost"] == pytest.approx(
        364 * strategies.metrics["cost_rate"], rel=0.05
    )
    for name in ("out", "out/result.json", "out/result-tasks.csv"):
        lines = ['kind = "plan"', f'tasks = "{name}"', "resources.fitters = 4"]
        lines += [f"{key} = {json.dumps(keys[key])}" for key in keys if key != "resources"]
        (tmp_path / "plan.toml").write_text("\n".join(lines))
        assert reliopt.solve(reliopt.load(tmp_path / "plan.toml")).design == expected.design
    with pytest.raises(reliopt.InputError, match="this result of a plan problem has no table"):
        PlanProblem(expected, **keys)


def test_uncertain_costs_of_short_jobs_have_their_exact_mean():
    def cost(price):
        tasks = [
            {"task": "a", "every": "daily", "work": 1, "cost": price},
            {"task": "b", "every": 3, "cost_curve": "3: 5; 4: 30", "cost": price, "last_done": 0},
        ]
        keys = {"periods": 6, "resources": {"crew": 9}, "use_cost_curve": True}
        return solved(tasks, **keys, **WEEKS).metrics["cost"]

    assert cost("uncertain(mean=20, error_factor=2)") == pytest.approx(cost(20))
