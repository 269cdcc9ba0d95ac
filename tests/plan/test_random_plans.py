"""Random mixes of all the features, against enumeration and a checker of their own."""

import functools
import itertools
import json
import math
import random

import plain_plan as plain
import pytest
from plain_structures import with_outside

import reliopt
from cases import seeds
from reliopt.plan import PlanProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

MOST_PLANS = 2500
OF_UNITS = ["squared_reserve", "reserve_margin", "lole", "unserved_energy", "unavailability"]


def draw_task(rng, name, periods, earlier, units):
    task, duration = {"task": name, "cost": rng.randint(0, 30)}, rng.choice([1, 1, 2, 3])
    profile = [rng.randint(0, 3) for _ in range(duration)]
    options = {
        "earliest": (0.2, rng.randint(1, 3)),
        "latest": (0.15, rng.randint(periods - 2, periods)),
        "finish_by": (0.15, rng.randint(periods - 2, periods)),
        "crew": (0.7, rng.choice([profile, rng.randint(1, 3)])),
        "crane": (0.3, rng.choice([0.1, 0.2, 0.3])),
        "after": (0.25 * bool(earlier), rng.sample(earlier, min(len(earlier), rng.randint(1, 2)))),
        "unit": (0.85 * bool(units), rng.choice(units or [""])),
        "every": (0.35, rng.randint(duration + 1, periods + 1)),
        "lifetime": (0.25, "weibull"),
        "fixed": (0.1, [rng.randint(1, periods - duration + 1)]),
    }
    task |= {key: value for key, (chance, value) in options.items() if rng.random() < chance}
    if plain.recurs(task):
        task |= {"last_done": -rng.randint(0, 3), "age_cost": rng.choice([0, 0, 2.5])}
    if "lifetime" in task:
        task |= {"scale": rng.uniform(2, 6), "shape": rng.uniform(0.7, 3), "corrective_cost": 25}
    return task | {"duration": duration}


def draw_case(rng):
    periods, units, tasks = rng.randint(4, 7), list("abcd"[: rng.choice([0, 0, 3, 4])]), []
    for at in range(rng.randint(2, 5)):
        earlier = [task["task"] for task in tasks if not plain.recurs(task)]
        tasks.append(draw_task(rng, f"t{at}", periods, earlier, units))
    case = {"tasks": tasks, "periods": periods, "setup_cost": rng.choice([0, 15, 40])}
    case["resources"] = {"crew": rng.randint(3, 5), "crane": 0.3}
    if rng.random() < 0.4:
        for task in tasks:
            task["group"] = rng.choice("xy")
        if rng.random() < 0.5:
            case["setup_cost"] = {task["group"]: rng.randint(0, 40) for task in tasks}
    if rng.random() < 0.4:
        cells = [{"closed": 1}, {"crew": 2}, {"crew": 6}, {"setup_cost": 3}, *[{}] * 4]
        case["periods"] = [{"period": at + 1} | rng.choice(cells) for at in range(periods)]
    if rng.random() < 0.15:
        case["fixed_until"] = rng.randint(1, 2)
    if units:
        if not any("unit" in task for task in case["tasks"]):
            case["tasks"][0]["unit"] = units[0]
        case["units"] = [
            {"unit": u, "capacity": rng.choice([10, 10, 12.5, 30]), "reliability": reliability}
            for u, reliability in zip(
                units, rng.choices([0.9, 0.9, 0.999, 0.5, 1], k=4), strict=False
            )
        ]
        own = [*range(1, periods + 1), *rng.choices(range(1, periods + 1), k=3)]
        case["loads"] = [{"period": at, "load": rng.choice([10, 17.3, 22.5, 35])} for at in own]
        cuts = [units[:2], rng.sample(units, rng.randint(2, 3))]
        case["structure"] = with_outside({"cut_sets": cuts}, units)
    return case


def enumerated(seed):
    """A case that is small enough, and the metrics of all its valid plans."""
    rng = random.Random(seed)
    while True:
        case = draw_case(rng)
        own = [plain.own_plans(case, task) for task in case["tasks"]]
        if (size := math.prod(map(len, own))) <= MOST_PLANS and (size or rng.random() < 0.1):
            break
    remembered = functools.cache(lambda period, out: plain.supply_figures(case, period, out))
    names = [task["task"] for task in case["tasks"]]
    plans = (dict(zip(names, each, strict=True)) for each in itertools.product(*own))
    valid = [plan for plan in plans if plain.keeps_shared_rules(case, plan)]
    found = [plain.metrics(case, plan, lambda _, *state: remembered(*state)) for plan in valid]
    return rng, case, found


def draw_goals(rng, case, found, count):
    """Objectives with their signs, and at times a limit that lies between two values."""
    names = ["cost", "stops", *[*OF_UNITS, "peak_unavailability"] * ("units" in case)]
    signs = {name: -1 if name == "reserve_margin" else 1 for name in names}
    signs["stops"] = rng.choice([1, 1, 1, -1])
    aims, limits = {name: signs[name] for name in rng.sample(names, count)}, {}
    if found and rng.random() < 0.5:
        name = rng.choice(names)
        limit = rng.choice(found)[name] + rng.choice([-1e-4, 1e-4])
        limit = min(max(limit, 1e-9), 1) if "unavailability" in name else limit
        limits[name] = {"max" if signs[name] > 0 else "min": limit}
        found = [each for each in found if signs[name] * each[name] <= signs[name] * limit]
    goals = {
        key: [name for name in aims if aims[name] == sign]
        for key, sign in (("minimize", 1), ("maximize", -1))
    }
    return aims, goals | {"limits": limits}, found


def build(case, goals, found):
    """The problem; or None if it is refused, which only one without a plan may be."""
    try:
        return PlanProblem(**case, **goals)
    except reliopt.InputError as error:
        refusal = str(error)
    assert not found
    assert "row" in refusal
    return None


def check(case, design, reported):
    plan = plain.plan_of([task["task"] for task in case["tasks"]], design)
    assert plain.is_valid(case, plan)
    true = plain.metrics(case, plan)
    assert reported == pytest.approx({name: true[name] for name in reported}, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("seed", seeds(120))
def test_random_mixes_have_the_optimum_of_enumeration(seed):
    rng, case, found = enumerated(seed)
    aims, goals, found = draw_goals(rng, case, found, 1)
    if not (problem := build(case, goals, found)):
        return
    ((name, sign),) = aims.items()
    for solver, budget in (("exact", None), ("local", 30_000)):
        result = reliopt.solve(problem, solver=solver, max_evaluations=budget, seed=seed)
        if not found:
            assert result.status == "infeasible" or (budget and result.status == "unknown")
            continue
        best = sign * min(sign * each[name] for each in found)
        assert result.status == "optimal" or (budget and result.status == "feasible")
        assert result.metrics[name] == pytest.approx(best, rel=1e-7, abs=1e-12)
        assert sign * result.solver.get("bound", {}).get(name, best) <= sign * best + 1e-9
        check(case, result.design, result.metrics)


@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_are_bounded_and_proven_without_the_local_search(seed, monkeypatch):
    """A search that finds the optimum would hide a programme that cuts it off."""
    from reliopt.plan.solvers.local.search import Walks

    monkeypatch.setattr(Walks, "one_round", lambda *_: None)
    rng, case, found = enumerated(10**6 + seed)
    aims, goals, found = draw_goals(rng, case, found, 1)
    if not (problem := build(case, goals, found)):
        return
    ((name, sign),), result = aims.items(), reliopt.solve(problem, solver="exact", time_limit=20)
    assert result.status == ("optimal" if found else "infeasible")
    if found:
        best = min(sign * each[name] for each in found)
        assert sign * result.metrics[name] == pytest.approx(best, rel=1e-7, abs=1e-12)
        assert sign * problem.simple_bounds().get(name, sign * best) <= best + 1e-9


@pytest.mark.parametrize("seed", seeds(30))
def test_random_mixes_have_the_front_of_enumeration(seed):
    rng, case, found = enumerated(2 * 10**6 + seed)
    aims, goals, found = draw_goals(rng, case, found, 2)
    if not (problem := build(case, goals, found)):
        return

    def losses(metrics):
        return [sign * metrics[name] for name, sign in aims.items()]

    result = reliopt.solve(problem, solver="exact")
    assert result.status == ("optimal" if found else "infeasible")
    front = [losses(entry["metrics"]) for entry in result.front]
    for point in map(losses, found):
        near = [each + 2e-6 * abs(each) + 1e-12 for each in point]
        assert any(own[0] <= near[0] and own[1] <= near[1] for own in front)
    for entry in result.front:
        check(case, entry["design"], entry["metrics"])


@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_of_a_planners_own_plan_are_judged_as_the_checker_does(seed):
    rng, case, found = enumerated(3 * 10**6 + seed)
    if not (problem := build(case, {}, found)):
        return
    periods = range(1, plain.period_count(case) + 1)
    for _ in range(12):
        plan = {task["task"]: rng.choice(plain.own_plans(case, task)) for task in case["tasks"]}
        if rng.random() < 0.6:
            task = rng.choice(case["tasks"])
            plan[task["task"]] = sorted(
                rng.sample(periods, rng.randint(0, 3 if plain.recurs(task) else 1))
            )
        design = [{"task": name, "start": start} for name in plan for start in plan[name]]
        result = reliopt.evaluate(problem, design)
        assert result.feasible == plain.is_valid(case, plan) == ("breaches" not in result.tables)
        if result.feasible:
            check(case, design, result.metrics)


def draw_rte(rng):
    periods, tasks = rng.randint(3, 6), {}
    scenarios = [rng.randint(1, 7) for _ in range(periods)]
    for name in "ABCD"[: rng.randint(2, 4)]:
        deltas = [min(rng.randint(1, 3), periods - at) for at in range(periods)]
        latest = rng.randint(2, periods)
        work = {
            t + 1: [s + 1 for s in range(latest) if s <= t < s + deltas[s]] for t in range(periods)
        }
        risk = {
            t: {s: [rng.randint(0, 99) / 10 for _ in range(scenarios[t - 1])] for s in starts}
            for t, starts in work.items()
        }
        loads = {
            t: {s: rng.choice([0, 0.1, 0.2, 0.4]) for s in starts} for t, starts in work.items()
        }
        tasks[name] = {"tmax": str(latest), "Delta": deltas, "workload": {"r": loads}, "risk": risk}
    limits = {
        "min": rng.choices([0, 0, 0, 0, 0.1], k=periods),
        "max": rng.choices([0.299995, 0.5, 1], k=periods),
    }
    instance = {
        "Resources": {"r": limits},
        "Seasons": {"wet": [str(at) for at in rng.sample(range(1, periods + 1), 2)]},
        "Interventions": tasks,
        "Exclusions": {
            f"E{k}": [*rng.sample(list(tasks), 2), "wet"] for k in range(rng.randint(0, 2))
        },
        "T": periods,
        "Scenarios_number": scenarios,
        "Quantile": rng.choice([0.3, 0.5, 0.95, 1]),
        "Alpha": rng.choice([0, 0.5, 0.8, 1]),
    }
    return json.dumps(instance)


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_in_rtes_format(seed, write, monkeypatch):
    from reliopt.plan.solvers.local.search import Walks

    instance = json.loads(text := draw_rte(random.Random(seed)))
    tasks, problem = instance["Interventions"], PlanProblem(write("a.json", text), minimize="risk")
    plans = itertools.product(*(range(1, int(each["tmax"]) + 1) for each in tasks.values()))
    risks = [plain.rte_risk(instance, dict(zip(tasks, plan, strict=True))) for plan in plans]
    best = min((risk for risk in risks if risk is not None), default=None)
    local = reliopt.solve(problem, solver="local", max_evaluations=20_000)
    monkeypatch.setattr(Walks, "one_round", lambda *_: None)
    exact = reliopt.solve(problem, solver="exact", time_limit=20)
    assert exact.status == ("infeasible" if best is None else "optimal")
    for result in (local, exact):
        assert result.feasible == (best is not None)
        if result.feasible:
            own = plain.rte_risk(instance, {row["task"]: row["start"] for row in result.design})
            assert [result.metrics["risk"], own] == pytest.approx([best, best], abs=1e-9)
