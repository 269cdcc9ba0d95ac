"""The search over stops, against enumeration and against HiGHS."""

import itertools
import math
import random

import plain_plan as plain
import pytest

import reliopt
from cases import seeds
from reliopt.plan import PlanProblem
from reliopt.plan.genes import encode
from reliopt.plan.solvers import exact, stops

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def draw_case(rng, count, periods):
    """Tasks of one period that share only their stops."""
    tasks = []
    for at in range(count):
        options = {
            "every": (0.8, rng.randint(2, periods // 2 + 2)),
            "earliest": (0.2, 2),
            "latest": (0.2, periods - 1),
            "fixed": (0.15, [rng.randint(1, periods)]),
        }
        task = {"task": f"t{at}", "cost": rng.randint(0, 30), "duration": 1}
        task |= {key: value for key, (chance, value) in options.items() if rng.random() < chance}
        task |= {"last_done": -rng.randint(0, 1)} if "every" in task else {}
        tasks.append(task | {"group": rng.choice("xxxy")})
    cells = [{"closed": 1}, {"setup_cost": 3}, {"setup_cost": 60}, *[{}] * rng.choice([4, 30])]
    rows = [{"period": at + 1} | rng.choice(cells) for at in range(periods)]
    return {"tasks": tasks, "periods": rows, "setup_cost": rng.choice([10, 40]), "resources": {}}


def possible_case(seed, count, periods, metric):
    rng = random.Random(seed)
    while True:
        case = draw_case(rng, count, periods)
        try:
            return case, PlanProblem(**case, minimize=metric)
        except reliopt.InputError:
            continue


def found_by_stops(problem, metric):
    chosen = stops.best_by_stops(problem.plan, problem.evaluator.paths, metric, lambda: None)
    return problem.format.rows(encode(problem.plan.tasks, chosen))


@pytest.mark.parametrize("metric", ["cost", "stops"])
@pytest.mark.parametrize("seed", seeds(30))
def test_it_has_the_optimum_of_enumeration(seed, metric):
    case, problem = possible_case(seed, 3, 5, metric)
    names = [task["task"] for task in case["tasks"]]
    own = [plain.own_plans(case, task) for task in case["tasks"]]
    plans = (dict(zip(names, each, strict=True)) for each in itertools.product(*own))
    best = min((plain.metrics(case, plan)[metric] for plan in plans), default=math.inf)
    found = plain.plan_of(names, found_by_stops(problem, metric))
    assert plain.is_valid(case, found)
    assert plain.metrics(case, found)[metric] == best


@pytest.mark.parametrize("seed", seeds(15))
def test_it_agrees_with_highs_which_takes_over_when_it_gives_up(seed, monkeypatch):
    _, problem = possible_case(seed, 7, 20, "cost")
    monkeypatch.setattr(stops, "_BLOCK", 3)
    found = reliopt.evaluate(problem, found_by_stops(problem, "cost"))
    monkeypatch.setattr(stops, "_MOST_WORK", 0)
    proven = reliopt.solve(problem, solver="exact")
    assert (proven.status, found.feasible) == ("optimal", True)
    assert found.metrics["cost"] == proven.metrics["cost"]


def test_the_engine_needs_no_programme(problems, monkeypatch):
    monkeypatch.delattr(exact, "HighsRun")
    result = reliopt.solve(reliopt.load(problems / "engine.toml"))
    assert (result.status, result.metrics["cost"]) == ("optimal", 669)


def test_a_plan_that_breaks_a_resource_is_only_a_bound():
    tasks = [{"task": name, "cost": 1, "crew": 1} for name in "abc"]
    problem = PlanProblem(tasks, periods=4, resources={"crew": 2}, setup_cost=10, minimize="cost")
    result = reliopt.solve(problem, solver="exact")
    assert (result.status, result.metrics["cost"]) == ("optimal", 23)
