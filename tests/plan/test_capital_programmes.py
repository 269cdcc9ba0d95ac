"""Budgets, discounting and replacement at failure, against enumeration and plain recursions."""

import functools
import itertools
import math
import random

import numpy as np
import plain_plan as plain
import pytest
from scipy.linalg import expm
from test_random_plans import draw_case

import reliopt
from cases import seeds
from reliopt.plan import PlanProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

FAILURES = "expected_failures"
MOST_PLANS = 1500
PUMP = {"task": "pump", "cost": 100, "lifetime": "weibull", "scale": 4, "shape": 3}
PUMP |= {"corrective_cost": 300, "last_done": -2}


@functools.cache
def two_phases(scale, age, time):
    """The failures and the mean age after some time of a replaced life of two exponential phases.

    The state has each phase's probability and its part in the mean age, and then the failures.
    """
    rate = 1 / scale
    flows = [
        [-rate, rate, 0, 0, 0],
        [rate, -rate, 0, 0, 0],
        [1, 0, -rate, 0, 0],
        [0, 1, rate, -rate, 0],
        [0, rate, 0, 0, 0],
    ]
    phases = np.array([1, rate * age]) / (1 + rate * age)
    state = expm(np.array(flows) * time) @ [*phases, *(age * phases), 0]
    return state[4], state[2] + state[3]


def aged(task, age, time):
    """The failures of a task's part over some time, and its mean age after it."""
    if task.get("on_failure") == "replace":
        return two_phases(task["scale"], age, time)
    if "lifetime" not in task:
        return 0, age + time
    before, after = ((each / task["scale"]) ** task["shape"] for each in (age, age + time))
    return after - before, age + time


def metrics(case, plan):
    """The cost and the failures, period by period as a spreadsheet would find them."""
    periods, growth = plain.period_count(case), 1 + case.get("discount_rate", 0)
    cost = failures = 0
    for task in case["tasks"]:
        age, time = 1 - task.get("last_done", 0), 0
        for period in range(1, periods + 1):
            paid = 0
            if period in plan[task["task"]]:
                age, time, paid = 0, 0, task["cost"]
            count = aged(task, age, time + 1)[0] - aged(task, age, time)[0]
            cost += (paid + count * task.get("corrective_cost", 0)) / growth ** (period - 1)
            failures += count
            time += 1
        cost += task.get("age_cost", 0) * aged(task, age, time)[1] / growth**periods
    stops = {
        (start + step, task.get("group"))
        for task in case["tasks"]
        for start in plan[task["task"]]
        for step in range(task["duration"])
    }
    for period, group in stops:
        usual = case["setup_cost"]
        row = {} if isinstance(case["periods"], int) else case["periods"][period - 1]
        setup = row.get("setup_cost", usual[group] if isinstance(usual, dict) else usual)
        cost += setup / growth ** (period - 1)
    return {"cost": cost, FAILURES: failures}


def keeps_budgets(case, plan):
    return all(
        sum(task["cost"] for task in case["tasks"] if period in plan[task["task"]]) <= budget
        for period, budget in enumerate(case.get("budget", ()), 1)
        if period > case.get("fixed_until", 0)
    )


def draw_programme(rng):
    """A case of the released features, with a life in its first task and some of the new ones."""
    case = draw_case(rng)
    first = case["tasks"][0]
    for task in case["tasks"]:
        if "after" in task and (first["task"] in task["after"] or rng.random() < 0.5):
            del task["after"]
    first |= {"lifetime": "weibull", "scale": rng.uniform(2, 6), "shape": 2.5}
    first |= {"corrective_cost": rng.choice([0, 40, 90]), "last_done": -rng.randint(0, 5)}
    for task in case["tasks"]:
        if "lifetime" in task and rng.random() < 0.5:
            task |= {"on_failure": "replace", "lifetime": "gamma", "shape": 2}
            task |= {"scale": rng.uniform(1, 3), "age_cost": rng.choice([0, 4])}
    if rng.random() < 0.6:
        case["setup_cost"] = 0
    if rng.random() < 0.8:
        case["discount_rate"] = rng.choice([0.05, 0.3])
    if rng.random() < 0.6:
        case["budget"] = [rng.randint(10, 60) for _ in range(plain.period_count(case))]
    return case


def enumerated(seed):
    """A small case that has plans of each task, and the metrics of all its valid plans."""
    rng = random.Random(seed)
    while True:
        case = draw_programme(rng)
        own = [plain.own_plans(case, task) for task in case["tasks"]]
        if 0 < math.prod(map(len, own)) <= MOST_PLANS:
            break
    names = [task["task"] for task in case["tasks"]]
    plans = (dict(zip(names, each, strict=True)) for each in itertools.product(*own))
    valid = (each for each in plans if plain.keeps_shared_rules(case, each))
    return rng, case, [metrics(case, each) for each in valid if keeps_budgets(case, each)]


def check(case, result):
    plan = plain.plan_of([task["task"] for task in case["tasks"]], result.design)
    assert plain.is_valid(case, plan)
    assert keeps_budgets(case, plan)
    for name, value in metrics(case, plan).items():
        assert result.metrics.get(name, value) == pytest.approx(value, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("seed", seeds(50))
def test_each_solver_and_bound_agrees_with_enumeration(seed):
    rng, case, found = enumerated(seed)
    aim, other = rng.choice([("cost", FAILURES)] * 3 + [(FAILURES, "cost")])
    limits = {}
    if found and rng.random() < 0.4:
        limits[other] = {"max": rng.choice(found)[other] * rng.choice([0.999, 1.001])}
        found = [each for each in found if each[other] <= limits[other]["max"]]
    problem = PlanProblem(**case, minimize=aim, limits=limits)
    best = min((each[aim] for each in found), default=math.inf)
    for name in (each.name for each in problem.solvers() if not each.objection):
        evaluations = {"local": 30_000, "lagrangian": 4}.get(name)
        result = reliopt.solve(problem, solver=name, max_evaluations=evaluations, seed=seed)
        if not found:
            assert result.status == "infeasible" or (evaluations and result.status == "unknown")
            continue
        assert result.status != "infeasible"
        assert result.solver.get("bound", {}).get(aim, 0) <= best * (1 + 1e-5)
        if name != "lagrangian" or result.status == "optimal":
            assert result.metrics[aim] == pytest.approx(best, rel=1e-5)
        if result.feasible:
            check(case, result)


@pytest.mark.parametrize("seed", seeds(6))
def test_replacement_at_failure_agrees_with_a_simulation(seed):
    rng = np.random.default_rng(seed)
    scale, shape, age = rng.uniform(2, 9), rng.uniform(0.6, 5), rng.integers(1, 12)
    runs, periods = 100_000, 10
    task = PUMP | {"scale": scale, "shape": shape, "last_done": 1 - age, "age_cost": 50}
    problem = PlanProblem([task], periods=periods, on_failure="replace", discount_rate=0.1)
    renewal = int(rng.integers(2, 9)) if seed % 2 else periods
    design = [{"task": "pump", "start": renewal + 1}] if renewal < periods else []
    costs = np.full(runs, 100 / 1.1**renewal * len(design))
    for born, begin, end in [(-age, 0, renewal), (renewal, renewal, periods)][: 1 + len(design)]:
        births = np.full(runs, float(born))
        hazards = ((begin - born) / scale) ** shape + rng.exponential(size=runs)
        failures = born + scale * hazards ** (1 / shape)
        while (fails := failures < end).any():
            costs[fails] += 300 / 1.1 ** np.floor(failures[fails])
            births[fails] = failures[fails]
            failures[fails] += scale * rng.weibull(shape, fails.sum())
    costs += 50 * (periods - births) / 1.1**periods
    cost = reliopt.evaluate(problem, design).metrics["cost"]
    assert cost == pytest.approx(costs.mean(), abs=4 * costs.std() / runs**0.5)


@pytest.mark.parametrize(
    ("rate", "length", "factor"),
    [
        (0.05, "year", 1 / 1.05**2),
        ("5%", "year", 1 / 1.05**2),
        (0.05, None, 1 / 1.05**2),
        ("8%/year", "year", math.exp(-0.16)),
        ("8%/year", "quarter", math.exp(-0.04)),
    ],
)
def test_a_plain_rate_is_compounded_and_one_with_a_unit_is_continuous(rate, length, factor):
    tasks = [{"task": "roof", "cost": 1000}]
    problem = PlanProblem(
        tasks, periods=3, period_length=length, discount_rate=rate, minimize="cost"
    )
    assert reliopt.solve(problem).metrics["cost"] == pytest.approx(1000 * factor)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"discount_rate": 0.05, "period_length": "month"}, "discount_rate.*each month"),
        ({"discount_rate": 5}, "discount_rate.*500%"),
        ({"discount_rate": -0.05}, "discount_rate"),
        ({"discount_rate": "5%/year"}, "discount_rate.*period_length"),
        ({"discount_rate": "uncertain(0.03, 0.08)"}, "discount_rate"),
        ({"budget": [100, 100]}, "budget.*2 budgets for 5 periods"),
        ({"budget": -1}, "budget"),
        ({"budget": "uncertain(100, 200)"}, "budget"),
        ({"periods": [{"period": 1, "Budget (k$)": 1}]}, "one multiple"),
        ({"periods": [{"period": 1, "budget": "uncertain(1, 2)"}]}, "cannot be uncertain"),
        ({"on_failure": "renew"}, "renew"),
        ({"periods": [{"period": 1, "budget": 100}, {"period": 2}]}, "row 2.*budget is missing"),
    ],
)
def test_bad_input_is_refused_by_name(keys, words):
    with pytest.raises(reliopt.InputError, match=words):
        PlanProblem([PUMP], **{"periods": 5} | keys)


@pytest.mark.parametrize("heading", ["budget", "Capital budget ($)"])
def test_the_table_of_periods_may_hold_the_budgets(heading):
    periods = [{"period": at, heading: each} for at, each in enumerate([50, 100, 0], 1)]
    result = reliopt.solve(PlanProblem([PUMP], periods=periods, minimize="cost"))
    assert result.design == [{"task": "pump", "start": 2}]
    rows = result.tables["periods"]
    assert [row["budget"] for row in rows] == pytest.approx([50, 100, 0])
    assert [row["spending"] for row in rows] == [0, 100, 0]
    assert [row["backlog"] for row in rows] == [100, 0, 0]
    assert [row[FAILURES] for row in rows] == pytest.approx([37 / 64, 1 / 64, 7 / 64])


def test_a_budget_that_tasks_have_a_column_for_is_still_a_resource():
    periods = [{"period": 1, "budget": 1}, {"period": 2, "budget": 3}]
    tasks = [{"task": "roof", "cost": 1000, "budget": 2}]
    result = reliopt.solve(PlanProblem(tasks, periods=periods, minimize="cost"))
    assert result.design == [{"task": "roof", "start": 2}]


def test_the_key_still_fills_the_needs_of_a_resource_named_budget():
    tasks = [{"task": name, "cost": 1000} for name in "ab"]
    problem = PlanProblem(tasks, periods=2, resources={"budget": 3}, budget=2, minimize="cost")
    assert [row["start"] for row in reliopt.solve(problem).design] == [1, 2]


def test_the_means_over_an_uncertain_life_are_those_of_a_quadrature():
    keys = {"periods": 6, "on_failure": "replace", "discount_rate": 0.1, "budget": 100}
    design = [{"task": "pump", "start": 3}]
    problem = PlanProblem([PUMP | {"scale": "uncertain(3, 6)", "age_cost": 9}], **keys)
    scores, weights = np.polynomial.hermite_e.hermegauss(12)
    builds = [
        PlanProblem([PUMP | {"scale": scale, "age_cost": 9}], **keys)
        for scale in problem.figures[0].prior.at(scores)
    ]
    found = reliopt.evaluate(problem, design).metrics
    each = [reliopt.evaluate(build, design).metrics for build in builds]
    for name in ("cost", FAILURES):
        mean = np.average([own[name] for own in each], weights=weights)
        assert found[name] == pytest.approx(mean, rel=1e-4)


def fleet(**keys):
    rng = random.Random(0)
    tasks = [
        PUMP | {"task": f"p{at}", "cost": rng.randint(50, 150), "last_done": -rng.randint(0, 9)}
        for at in range(60)
    ]
    return PlanProblem(tasks, periods=6, discount_rate=0.05, **{"minimize": "cost"} | keys)


def test_auto_prices_a_large_programme_and_reports_it_by_period():
    problem = fleet(budget=1500)
    result = reliopt.solve(problem, max_evaluations=2)
    assert result.solver["name"] == "lagrangian"
    assert result.metrics["cost"] <= 1.02 * result.solver["bound"]["cost"]
    rows = result.tables["periods"]
    paid = [(row["spending"] + row["failure_cost"]) / 1.05 ** (row["period"] - 1) for row in rows]
    assert sum(paid) == pytest.approx(result.metrics["cost"])
    assert all(row["saving"] > 0 and row["keeps_limits"] for row in result.tables["rules"][1:])
    failures = [row[FAILURES] for row in result.tables["budgets"]]
    assert len(failures) > 2
    assert failures == sorted(failures, reverse=True)
    assert {"spending", "failures", "backlog", "budgets"} <= {*reliopt.plots(result, problem)}


def test_prices_prove_that_a_budget_cannot_meet_a_limit_on_failures():
    result = reliopt.solve(fleet(budget=500, limits={FAILURES: {"max": 100}}))
    assert result.status == "infeasible"


def test_a_large_programme_has_a_front_of_cost_against_failures():
    result = reliopt.solve(fleet(budget=4000, minimize=["cost", FAILURES]))
    assert len(result.front) > 5


def test_the_genetic_search_takes_a_limit_on_failures():
    keys = {"periods": 5, "setup_cost": 20, "minimize": "cost", "discount_rate": 0.05}
    problem = PlanProblem([PUMP], **keys, limits={FAILURES: {"max": 0.2}})
    found = reliopt.solve(problem, solver="ga", max_evaluations=300, seed=0)
    assert found.metrics == pytest.approx(reliopt.solve(problem).metrics)


CURVED = {"task": "belt", "every": 3, "cost": 100, "last_done": -1, "age_cost": 0}
CURVED |= {"cost_curve": "1: 5; 3: 60; 6: 400", "use_cost_curve": True}


def cables(count):
    life = {"lifetime": "weibull", "scale": 30, "shape": 3, "corrective_cost": 900}
    return [
        {"task": f"cable {at}", "cost": 100 + 10 * at, "last_done": -10 - 5 * at, **life}
        for at in range(count)
    ]


def test_a_larger_budget_never_shows_more_failures():
    keys = {"periods": 4, "discount_rate": 0.05, "budget": 135, "minimize": "cost"}
    result = reliopt.solve(PlanProblem(cables(4), **keys))
    failures = [row["expected_failures"] for row in result.tables["budgets"]]
    assert failures == sorted(failures, reverse=True)


def test_a_cost_curve_is_discounted_period_by_period():
    def present_cost(starts):
        cost, age = 0.0, 2
        for period, is_done in enumerate(starts):
            age = 0 if is_done else age
            before, after = np.interp([age, age + 1], [0, 1, 3, 6, 12], [0, 5, 60, 400, 1080])
            cost += (100 * is_done + after - before) / 1.1**period
            age += 1
        return cost

    result = reliopt.solve(PlanProblem([CURVED], periods=8, discount_rate=0.1, minimize="cost"))
    best = min(map(present_cost, itertools.product([False, True], repeat=8)))
    assert result.metrics["cost"] == pytest.approx(best)


def test_the_failures_of_a_cost_curve_are_not_taken_to_be_none():
    result = reliopt.solve(PlanProblem([CURVED], periods=4, budget=100, minimize="cost"))
    assert "expected_failures" not in result.metrics
    assert "expected_failures" not in result.tables["periods"][0]
    limits = {"expected_failures": {"max": 1}}
    with pytest.raises(reliopt.InputError, match="row 1: a cost curve gives no number of failures"):
        PlanProblem([CURVED, *cables(1)], periods=4, minimize="cost", limits=limits)
