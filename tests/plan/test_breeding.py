"""The genetic operators and early rejection, against enumeration and a checker of their own."""

import itertools
import json
import random

import numpy as np
import plain_plan as plain
import pytest
from test_random_plans import build, check, draw_goals, draw_rte, enumerated

import reliopt
from cases import seeds
from reliopt.core.objective import NO_CUTOFF, Effort
from reliopt.core.ranking import Rank
from reliopt.plan import PlanProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def drawn(seed, count):
    """A case that has a valid plan, its aims, the metrics of its feasible plans, its problem."""
    attempts, found = itertools.count(5 * 10**6 + 1000 * seed), []
    while not found:
        rng, case, found = enumerated(next(attempts))
        aims, goals, found = draw_goals(rng, case, found, count)
    return case, aims, found, build(case, goals, found)


def plan_of(case, problem, design):
    return plain.plan_of([task["task"] for task in case["tasks"]], problem.format.rows(design))


def answer(result):
    return result.design, result.metrics, result.front


@pytest.mark.parametrize("seed", seeds(40))
def test_operators_keep_the_rules_of_each_task(seed):
    case, _, _, problem = drawn(seed, 1 + seed % 2)
    rng = np.random.default_rng(seed)
    starts, wild = problem.start(12, rng), problem.space.sample(12, rng)
    children = problem.repair(problem.cross(starts, starts[::-1], rng), rng)
    for designs in starts, children, problem.mutate(wild, rng), problem.repair(wild, rng):
        assert np.array_equal(problem.repair(designs, rng), designs)
        for plan in (plan_of(case, problem, design) for design in designs):
            assert all(plain.keeps_own_rules(case, t, plan[t["task"]]) for t in case["tasks"])


@pytest.mark.parametrize("seed", seeds(40))
def test_a_batch_is_judged_as_the_checker_judges_each_plan(seed):
    case, _, _, problem = drawn(seed, 1)
    rng = np.random.default_rng(seed)
    wild = problem.space.sample(10, rng)
    designs = np.vstack([wild, problem.repair(wild, rng), problem.start(5, rng)])
    together = problem.objective.evaluate(designs, [NO_CUTOFF] * len(designs), Effort())
    for design, evaluation in zip(designs, together, strict=True):
        assert problem.flaw_size(design) == problem.breaches(design).size
        assert evaluation == problem.objective.evaluate_fully(design, Effort())
        assert (not problem.flaw(design)) == plain.is_valid(case, plan_of(case, problem, design))
        if not problem.flaw(design):
            check(case, problem.format.rows(design), evaluation.metrics)


@pytest.mark.parametrize("seed", seeds(40))
def test_genetic_solvers_find_the_optimum_with_and_without_early_rejection(seed):
    case, aims, found, problem = drawn(seed, 1 + seed % 2)
    solver = "nsga2" if seed % 2 else "ga"
    options = {"solver": solver, "seed": seed, "population": 8, "max_evaluations": 200}
    result = reliopt.solve(problem, **options)
    assert answer(result) == answer(reliopt.solve(problem, early_rejection=False, **options))
    check(case, result.design, result.metrics)
    kept = [entry["metrics"] for entry in result.front] or [result.metrics]
    for name, sign in aims.items():
        best = min(sign * each[name] for each in found)
        assert min(sign * each[name] for each in kept) == pytest.approx(best, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("seed", seeds(15))
def test_ga_finds_the_least_risk_of_rtes_files(seed, write):
    instance = json.loads(text := draw_rte(random.Random(seed)))
    tasks, problem = instance["Interventions"], PlanProblem(write("a.json", text), minimize="risk")
    plans = itertools.product(*(range(1, int(each["tmax"]) + 1) for each in tasks.values()))
    risks = [plain.rte_risk(instance, dict(zip(tasks, plan, strict=True))) for plan in plans]
    best = min((risk for risk in risks if risk is not None), default=None)
    options = {"solver": "ga", "population": 6, "max_evaluations": 100}
    result = reliopt.solve(problem, **options)
    assert answer(result) == answer(reliopt.solve(problem, early_rejection=False, **options))
    assert result.feasible == (best is not None)
    if result.feasible:
        assert result.metrics["risk"] == pytest.approx(best, abs=1e-9)


def test_the_loss_of_load_is_skipped_for_a_plan_that_costs_too_much():
    problem = PlanProblem(
        [{"task": "oil", "every": 3, "cost": 10, "unit": "a", "last_done": 0}],
        periods=6,
        units=[{"unit": unit, "capacity": 10, "reliability": 0.9} for unit in "ab"],
        load=5,
        minimize="lole",
        limits={"cost": {"max": 30}},
    )
    designs = np.array([[1.0, 1, 1, 1, 1, 1], [0, 0, 1, 0, 0, 1]])
    cutoff = problem.ranking.cutoff(problem.ranking.bar([Rank(0.0, (1.0,))]))
    dear, cheap = problem.objective.evaluate(designs, [cutoff] * 2, Effort())
    assert dear.rejected
    assert "lole" in dear.bounds
    assert cheap.exact
    assert cheap.metrics["lole"] == pytest.approx(2 * 0.1 + 4 * 0.01)


def test_workers_and_resuming_change_nothing(tmp_path):
    problem = reliopt.load(reliopt.copy_example("line_outages", tmp_path / "example"))
    options = {"solver": "ga", "population": 10}
    whole = reliopt.solve(problem, max_evaluations=150, **options)
    reliopt.solve(problem, max_evaluations=65, out=tmp_path / "out", **options)
    resumed = reliopt.solve(
        problem, max_evaluations=150, out=tmp_path / "out", resume=True, workers=2, **options
    )
    assert answer(resumed) == answer(whole)


def test_a_genetic_search_holds_the_plain_plan_and_minds_the_clock_as_it_starts(monkeypatch):
    tasks = [{"task": f"t{at}", "cost": 1, "after": f"t{at - 1}" if at else ""} for at in range(30)]
    problem = reliopt.plan.PlanProblem(tasks, periods=40, minimize="cost")
    starts, start = [], problem.start
    monkeypatch.setattr("reliopt.plan.problem._CELLS_AT_ONCE", 900)
    monkeypatch.setattr(problem, "start", lambda *given: starts.append(1) or start(*given))
    monkeypatch.setattr("reliopt._support.clock.now", lambda: float(len(starts)))
    result = reliopt.solve(problem, solver="ga", time_limit=3)
    assert (result.feasible, len(starts)) == (True, 3)
