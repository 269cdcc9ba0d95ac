"""The reference values, and what goes with a plan: dates, replanning, clashes and the report."""

import csv
import datetime
import os
from pathlib import Path

import pytest

import reliopt
from reliopt.plan import PlanProblem
from reliopt.plan.moves import walk
from reliopt.plan.solvers.local import annealing, search

CORPUS = Path(os.environ.get("RELIOPT_CORPUS", "corpus"))
WEEKS = {"start_date": "2027-01-04", "period_length": "week"}


def example(name, folder, **overrides):
    return reliopt.load(reliopt.copy_example(name, folder), overrides=overrides)


def starts(result, task):
    return [row["start"] for row in result.design if row["task"] == task]


@pytest.mark.parametrize(("setup_cost", "cost"), [(1500, 41341.26358), (0, 32452.88905)])
def test_the_compressor_is_proven(tmp_path, setup_cost, cost):
    result = reliopt.solve(example("compressor", tmp_path, setup_cost=setup_cost))
    assert (result.status, result.metrics["cost"]) == ("optimal", pytest.approx(cost, abs=1e-5))
    assert sum(row["cost"] for row in result.tables["costs"]) == pytest.approx(cost)
    assert "run down towards the end" in result.message


@pytest.mark.parametrize(
    ("name", "metric", "best"), [("engine", "cost", 669), ("units21", "squared_reserve", 13664879)]
)
def test_the_local_search_reaches_the_best_known_value(tmp_path, name, metric, best):
    budget = 300_000 if name == "engine" else 6_000_000
    result = reliopt.solve(example(name, tmp_path), solver="local", max_evaluations=budget)
    assert result.metrics[metric] == best


@pytest.mark.parametrize("name", ["compressor", "units21", "line_outages"])
def test_a_walk_with_only_the_moves_that_it_needs_is_the_same(tmp_path, monkeypatch, name):
    def solved():
        problem = example(name, tmp_path / str(len(list(tmp_path.iterdir()))))
        return reliopt.solve(problem, solver="local", max_evaluations=3000).design

    compiled = []
    monkeypatch.setattr(search, "compile_ahead", lambda first, *_: compiled.append(first))
    own = solved()
    assert compiled[0] is (walk._walk_by_replans if name == "compressor" else walk._walk_by_shifts)
    monkeypatch.setattr(annealing, "walker", lambda *_: walk.walk_by_any_move)
    assert solved() == own


@pytest.mark.parametrize(("every", "setup_cost"), [({"every": 3, "last_done": 0}, 0), ({}, 40)])
def test_the_walk_that_is_compiled_ahead_is_the_one_that_runs(monkeypatch, every, setup_cost):
    tasks = [{"task": "oil", "cost": 5} | every]
    tasks += [{"task": f"paint {at}", "cost": 9, "earliest": at, "latest": at + 1} for at in (1, 5)]
    problem = PlanProblem(tasks, periods=8, setup_cost=setup_cost, minimize="cost")
    monkeypatch.setattr(PlanProblem, "simple_bounds", lambda _: {})
    compiled, used = [], []
    monkeypatch.setattr(search, "compile_ahead", lambda first, *_: compiled.append(first))
    monkeypatch.setattr(annealing, "walker", lambda *a: used.append(walk.walker(*a)) or used[-1])
    reliopt.solve(problem, solver="local", max_evaluations=300)
    assert {*compiled} == {*used} == {walk.walk_by_any_move}


@pytest.mark.skipif(not CORPUS.is_dir(), reason="RELIOPT_CORPUS names no folder")
@pytest.mark.parametrize(
    ("name", "risk"), [("A_07", 2272.782274), ("A_09", 1507.284784), ("A_12", 789.634928)]
)
def test_rtes_instances_are_proven(name, risk):
    result = reliopt.solve(PlanProblem(CORPUS / "roadef2020" / f"{name}.json", minimize="risk"))
    assert (result.status, result.metrics["risk"]) == ("optimal", pytest.approx(risk, abs=1e-6))


def test_the_saving_is_over_doing_each_task_when_it_falls_due():
    tasks = [{"task": "oil", "every": 4, "cost": 50}, {"task": "filter", "every": 5, "cost": 20}]
    keys = {"periods": 10, "setup_cost": 100, "defaults": {"last_done": 0}, "minimize": "cost"}
    result = reliopt.solve(PlanProblem(tasks, **keys))
    due = 2 * 50 + 2 * 20 + 100 * len({4, 8, 5, 10})
    assert result.tables["savings"] == [
        {"metric": "cost", "when_due": due, "planned": 340, "saving": due - 340}
    ]
    assert "this plan saves 200 (37.0%)" in result.message


@pytest.mark.parametrize("nudge", range(12))
def test_the_last_bits_of_a_life_do_not_move_the_plan_that_is_compared_with(nudge):
    """The part's cheapest intervals are 7, 7 and 6, in any order. The longer ones come first."""
    life = {"lifetime": "weibull", "scale": 6.5 * (1 + 1e-14 * nudge), "shape": 2}
    part = {"task": "part", "cost": 10, "corrective_cost": 10} | life
    oil = {"task": "oil", "cost": 1, "every": 7}
    problem = PlanProblem([part, oil], periods=19, setup_cost=100, defaults={"last_done": 0})
    result = reliopt.evaluate(problem, [{"task": "oil", "start": start} for start in (7, 14)])
    failures = (7**2 + 7**2 + 6**2 - 1) / 6.5**2
    assert result.tables["savings"][0]["when_due"] == pytest.approx(2 * 111 + 10 * failures)


@pytest.mark.parametrize(
    ("length", "first", "day", "period", "date"),
    [
        ("day", "2027-01-04", "2027-02-01", 29, "2027-02-01"),
        ("week", "2027-01-04", "24 Jan 2027", 4, "2027-01-25"),
        ("workday", "2027-01-02", "2027-01-09", 6, "2027-01-11"),
        ("month", "2027-01-31", datetime.date(2027, 3, 30), 3, "2027-03-31"),
    ],
)
def test_work_starts_in_the_first_period_from_its_earliest(length, first, day, period, date):
    tasks = [{"task": "a", "earliest": day, "latest": period}]
    problem = PlanProblem(
        tasks, periods=40, start_date=first, period_length=length, minimize="cost"
    )
    assert reliopt.solve(problem).design == [{"task": "a", "start": period, "date": date}]
    assert reliopt.evaluate(problem, [{"task": "a", "date": date}]).feasible


def test_times_with_units_become_periods():
    task = {"task": "a", "duration": "8 days", "every": "3 months", "last_done": "2026-12-01"}
    task |= {"lifetime": "weibull", "scale (days)": 70, "shape": 2, "corrective_cost": 1}
    result = reliopt.evaluate(PlanProblem([task], periods=20, **WEEKS), [{"task": "a", "start": 9}])
    assert result.feasible  # last done in period -4, and due 13 weeks later
    assert result.tables["work"][0]["end_date"] == "2027-03-14"
    assert result.metrics["cost"] == pytest.approx((13**2 - 5**2 + 12**2) / 10**2)


def test_a_life_may_be_fitted():
    records = [{"time": time} for time in (6, 9, 11, 12, 15, 17)]
    fit = reliopt.fit(records, "weibull")
    task = {"task": "a", "lifetime": fit, "corrective_cost": 1, "last_done": 0}
    scale, shape = fit.parameters["scale"], fit.parameters["shape"]
    cost = reliopt.evaluate(PlanProblem([task], periods=9), []).metrics["cost"]
    assert cost == pytest.approx((10 / scale) ** shape - (1 / scale) ** shape)


def test_an_overdue_task_is_due_at_its_first_possible_start():
    periods = [{"period": at, "closed": at == 1} for at in range(1, 7)]
    with pytest.warns(reliopt.InputWarning, match="'a' is overdue"):
        problem = PlanProblem(
            [{"task": "a", "every": 5, "last_done": -9, "cost": 1}],
            periods=periods,
            minimize="cost",
        )
    assert starts(reliopt.solve(problem), "a") == [2]


def test_replanning_keeps_the_past_and_frees_the_rest(tmp_path):
    first = reliopt.solve(example("compressor", tmp_path), out=tmp_path / "first")
    keys = {"fixed": "first/result-work.csv", "fixed_until": "2027-09-30", "setup_cost": 0}
    again = reliopt.solve(example("compressor", tmp_path, **keys))
    past, future = (
        [[row for row in each.design if (row["start"] > 9) == later] for each in (first, again)]
        for later in (False, True)
    )
    assert past[0] == past[1]
    assert future[0] != future[1]


def test_a_past_that_broke_a_limit_stays():
    tasks = [{"task": name, "crew": 2, "earliest": 2} for name in "abc"]
    fixed = [{"task": name, "start": 1} for name in "ab"]
    keys = {"periods": 3, "resources": {"crew": 3}, "fixed_until": 2, "minimize": "cost"}
    with pytest.warns(reliopt.InputWarning, match="fixed until period 2 breaks the (limits|rules)"):
        problem = PlanProblem(tasks, fixed=fixed, **keys)
    assert reliopt.solve(problem).design == [*fixed, {"task": "c", "start": 3}]


def test_holidays_close_their_workdays():
    keys = {"start_date": "2027-12-23", "period_length": "workday", "minimize": "cost"}
    closed = ["2027-12-24", "2027-12-25", datetime.date(2027, 12, 27)]
    problem = PlanProblem(
        [{"task": "a", "duration": "2 workdays"}], periods=5, closed=closed, **keys
    )
    assert reliopt.solve(problem).design[0]["date"] == "2027-12-28"


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({}, "The load is not met in period 1, with 'a' under way"),
        ({"reserve_margin": {"min": 0}}, "The reserve_margin is worst in period 1, with 'a' under"),
    ],
)
def test_a_load_that_is_not_met_is_named(limits, words):
    keys = {"units": [{"unit": 1, "capacity": 9}], "load": 5, "limits": limits, "minimize": "cost"}
    assert (
        words in reliopt.solve(PlanProblem([{"task": "a", "unit": 1}], periods=1, **keys)).message
    )


def test_a_backlog_that_clashes_gets_advice():
    tasks = [{"task": name, "crew": 1, "every": 9, "last_done": -20} for name in "ab"]
    with pytest.warns(reliopt.InputWarning, match="'a' and 'b' are overdue"):
        problem = PlanProblem(tasks, periods=4, resources={"crew": 1}, minimize="cost")
    assert "to put off 'a' and 'b', give a later earliest" in reliopt.solve(problem).message


def test_evaluate_lists_what_a_plan_breaks():
    tasks = [
        {"task": "a", "crew": 2, "duration": 2, "earliest": 2},
        {"task": "b", "crew": 2, "after": "a"},
        {"task": "c", "every": 3, "last_done": 0},
        {"task": "d"},
    ]
    plan = [{"task": name, "start": start} for name, start in (("a", 1), ("b", 2), ("c", 4))]
    result = reliopt.evaluate(PlanProblem(tasks, periods=6, resources={"crew": 3}), plan)
    assert result.status == "infeasible"
    assert [row["breach"] for row in result.tables["breaches"]] == [
        "'a' and 'b' need 4 of crew in period 2, but the limit is 3",
        "'a' starts in period 1, before its earliest, period 2",
        "'c' is due by period 3, but next starts in period 4",
        "'d' is never done",
        "'b' starts in period 2, before 'a' has ended",
    ]


@pytest.mark.parametrize("solver", ["exact", "local"])
def test_an_overload_is_proven_and_named(solver):
    tasks = [{"task": name, "crew": 2, "finish_by": 2} for name in "abc"]
    problem = PlanProblem(tasks, periods=6, resources={"crew": 2}, minimize="cost")
    result = reliopt.solve(problem, solver=solver)
    assert result.status == "infeasible"
    assert "'a', 'b' and 'c' need at least 6 of crew in periods 1 to 2" in result.message
    assert [row["rule"] for row in result.tables["breaches"]] == ["crew"]


def test_a_chain_that_is_too_long_is_proven_and_names_its_row():
    tasks = [{"task": "a", "duration": 3}, {"task": "b", "duration": 2, "after": "a"}]
    result = reliopt.solve(PlanProblem(tasks, periods=4, minimize="cost"), solver="local")
    assert result.status == "infeasible"
    assert "'b' (tasks, row 2) must wait for 'a'" in result.message


def test_links_of_a_cut_are_never_out_together():
    links = {"a": "st", "b": "sm", "c": "mt"}
    problem = PlanProblem(
        [{"task": name, "unit": name} for name in links],
        units=[{"unit": name, "source": one, "target": two} for name, (one, two) in links.items()],
        structure={"source": "s", "sink": "t"},
        periods=2,
        minimize="stops",
        limits={"peak_unavailability": {"max": 0}},
    )
    result = reliopt.solve(problem)
    assert result.status == "optimal"
    assert starts(result, "a") != starts(result, "b") == starts(result, "c")


@pytest.mark.parametrize("solver", ["ga", "de", "cmaes", "nsga2", "topsis-ga"])
def test_the_general_solvers_find_a_valid_plan(tmp_path, solver):
    problem = example("compressor", tmp_path)
    result = reliopt.solve(problem, solver=solver, max_evaluations=1500)
    assert result.feasible
    assert 41341 < result.metrics["cost"] < 70_000


def test_the_local_search_finds_the_proven_front():
    sizes = [10, 20, 20, 30, 40]
    problem = PlanProblem(
        [{"task": at, "unit": at, "duration": 1 + at % 2} for at in range(5)],
        units=[{"unit": at, "capacity": each, "reliability": 0.9} for at, each in enumerate(sizes)],
        loads=[{"period": at + 1, "load": 50 + 6 * at} for at in range(7)],
        periods=7,
        setup_cost=10,
        minimize=["cost", "lole"],
    )
    exact, local = (reliopt.solve(problem, solver=name) for name in ("exact", "local"))
    assert exact.status == "optimal"
    assert len(exact.front) > 2
    for name in ("cost", "lole"):
        one, other = ([entry["metrics"][name] for entry in each.front] for each in (exact, local))
        assert other == pytest.approx(one)


def test_workers_find_the_same_plan_as_threads(tmp_path):
    problem, keys = example("units21", tmp_path), {"max_evaluations": 50_000, "islands": 2}
    assert reliopt.solve(problem, workers=2, **keys).design == reliopt.solve(problem, **keys).design


def test_the_output_has_a_work_list_and_the_plots(tmp_path):
    problem = example("line_outages", tmp_path)
    result = reliopt.solve(problem, out=tmp_path / "out")
    with (tmp_path / "out" / "result-work.csv").open() as file:
        dates = [row["date"] for row in csv.DictReader(file)]
    assert dates == sorted(dates)
    assert len(dates) == 10
    assert {"gantt", "resource_1", "unavailability"} <= reliopt.plots(result, problem).keys()
    assert reliopt.evaluate(problem, tmp_path / "out" / "design.csv").metrics == result.metrics


@pytest.mark.parametrize("nudge", range(6))
def test_the_same_intervals_in_another_order_save_exactly_nothing(nudge):
    life = {"lifetime": "weibull", "scale": 6.5 + 0.01 * nudge, "shape": 2}
    part = {"task": "part", "cost": 10, "corrective_cost": 10, "last_done": 0} | life
    design = [{"task": "part", "start": start} for start in (6, 13)]
    result = reliopt.evaluate(PlanProblem([part], periods=19), design)
    assert result.tables["savings"][0]["saving"] == 0
    assert "this plan gives the same" in result.message
