"""Sweeps over solvers and seeds, against single runs and against sums done by hand."""

import itertools
import math
import statistics

import optuna
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA

import reliopt
from reliopt.whatif.ranks import verdicts

VARIABLES = {name: reliopt.Integer(0, 40) for name in "abc"}
INF = math.inf


def model(a, b, c):
    return {"loss": (a - 17) ** 2 + (b - 5) ** 2 + abs(c - 30), "size": a + b + c, "gain": a * b}


def single(most=45):
    return reliopt.Problem(model, VARIABLES, minimize="loss", limits={"size": {"max": most}})


def double():
    return reliopt.Problem(model, VARIABLES, minimize="size", maximize="gain")


def area(front, size, gain):
    """The area that a front dominates up to a point, strip by strip."""
    points = sorted((each["metrics"]["size"], each["metrics"]["gain"]) for each in front)
    ends = [start for start, _ in points[1:]] + [size]
    return sum((end - x) * max(y - gain, 0) for (x, y), end in zip(points, ends, strict=True))


def test_each_run_is_its_own_search(tmp_path):
    solvers = ["ga", GA(8), GA(20)]
    vary = {"solver.name": solvers, "solver.seed": range(3)}
    swept = reliopt.sweep(single(), vary, max_evaluations=80, out=tmp_path)
    rows = swept.tables["solvers"]
    assert [row["solver"] for row in rows] == ["ga", "GA 1", "GA 2"]
    runs = iter(swept.runs)
    for solver, row in zip(solvers, rows, strict=True):
        alone = [
            reliopt.solve(single(), solver=solver, seed=s, max_evaluations=80) for s in range(3)
        ]
        losses = [each.metrics["loss"] for each in alone]
        assert (row["best"], row["median"], row["worst"]) == tuple(sorted(losses))
        for result, run in zip(alone, runs, strict=False):
            assert run["design"] == result.design
            assert run["history"]["steps"][-1] == [80, result.metrics["loss"]]
    assert reliopt.load_result(tmp_path) == swept
    assert list(reliopt.plots(swept)) == ["solvers", "sweep"]
    assert "GA(...), GA(...)]" in (tmp_path / "report.html").read_text()
    assert "too few seeds" in repr(swept)


def test_hypervolumes_are_the_areas_up_to_one_point():
    vary = {"solver.name": {"ours": "nsga2", "theirs": NSGA2(10)}, "solver.seed": range(3)}
    swept = reliopt.sweep(double(), vary, max_evaluations=200)
    rows = swept.tables["solvers"]
    ((size, gain),) = {(row["reference size"], row["reference gain"]) for row in rows}
    for run in swept.runs:
        assert all(
            e["metrics"]["size"] < size and e["metrics"]["gain"] > gain for e in run["front"]
        )
        assert run["hypervolume"] == pytest.approx(area(run["front"], size, gain))
    assert rows[1]["median"] == statistics.median(run["hypervolume"] for run in swept.runs[3:])
    count, volume = swept.runs[3]["history"]["steps"][2]
    shorter = reliopt.solve(double(), solver=NSGA2(10), max_evaluations=count)
    inside = [each for each in shorter.front if each["metrics"]["size"] < size]
    assert volume == pytest.approx(area(inside, size, gain))
    assert f"size {size:g}" in " ".join(repr(swept).split())


def test_workers_give_the_same_runs_with_objects_among_the_solvers():
    solvers = ["nsga2", NSGA2(10), optuna.samplers.RandomSampler(seed=1)]
    vary = {"solver.name": solvers, "solver.seed": [1, 2]}
    here, there = (reliopt.sweep(double(), vary, max_evaluations=60, workers=n) for n in (1, 2))
    assert (there.runs, there.tables["solvers"]) == (here.runs, here.tables["solvers"])


def test_a_cluster_gives_the_same_runs():
    from distributed import LocalCluster

    vary = {"solver.name": ["ga", GA(8)], "solver.seed": [1, 2]}
    here = reliopt.sweep(single, vary, max_evaluations=40)
    with LocalCluster(
        n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1"
    ) as cluster:
        there = reliopt.sweep(single, vary, max_evaluations=40, scheduler=cluster)
    assert there.runs == here.runs


def test_no_median_is_drawn_where_most_runs_are_infeasible():
    swept = reliopt.sweep(single(), {"solver.seed": range(3)}, solver="ga", max_evaluations=200)
    for run in swept.runs[1:]:
        run["history"]["steps"].clear()
    assert list(reliopt.plots(swept)) == ["sweep"]


def test_other_keys_make_cases_and_settings_make_solvers(tmp_path):
    vary = {"most": [-1, 45], "solver.population": [6, 12], "solver.seed": [1, 2]}
    swept = reliopt.sweep(single, vary, solver="ga", max_evaluations=60, out=tmp_path)
    rows = swept.tables["solvers"]
    assert [(row["solver"], row["most"], row["feasible"]) for row in rows] == [
        (f"ga, population = {size}", most, feasible)
        for most, feasible in ((-1, 0), (45, 2))
        for size in (6, 12)
    ]
    assert (rows[0]["median"], rows[0]["verdict"]) == (None, "never feasible")
    assert "Of 2 cases" in (tmp_path / "report.html").read_text()


def test_one_object_may_solve_all_the_runs():
    swept = reliopt.sweep(single, {"solver.seed": [4]}, solver=GA(8), max_evaluations=50)
    alone = reliopt.solve(single(), solver=GA(8), seed=4, max_evaluations=50)
    assert (swept.tables["solvers"][0]["solver"], swept.runs[0]["design"]) == ("GA", alone.design)


@pytest.mark.parametrize(("solver", "message"), [(GA, "give an instance"), (3, "is no name")])
def test_what_is_no_solver_is_refused(solver, message):
    with pytest.raises(reliopt.InputError, match=message):
        reliopt.sweep(single(), {"solver.name": ["ga", solver]})


def test_the_p_value_is_the_share_of_orders_that_are_as_uneven():
    best, other = [1, 2, 3, 5, 7], [4, 6, 8, 9, INF]
    sums = [sum(each) for each in itertools.combinations(range(1, 11), 5)]
    share = 2 * sum(each <= sum(best) for each in sums) / len(sums)
    assert verdicts([other, best]) == [(pytest.approx(share), "not clearly worse"), (None, "best")]


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        ([[1, 1, INF, INF, INF], [7, 8, 9, 9, 9]], ["not clearly worse", "best"]),
        ([[INF] * 5, [5, 6, 7, 8, 9]], ["worse", "best"]),
        ([[0.3] * 5, [0.1 + 0.2] * 5], ["best", "best"]),
        ([[1] * 3, [2] * 3], ["best", "too few seeds"]),
        ([[1, 2, 3, 4], [5, 6, 7, 8]], ["best", "worse"]),
        ([[1, 2, 3, 4], [5, 6, 7, 8], [5, 6, 7, 8]], ["best", "too few seeds", "too few seeds"]),
    ],
)
def test_verdicts(samples, expected):
    assert [verdict for _, verdict in verdicts(samples)] == expected


def test_the_command(cli, problems, tmp_path):
    names, seeds = "solver.name=['exact', 'ga']", "solver.seed=[1, 2]"
    options = ["--vary", names, "--vary", seeds, "--max-evaluations", 100, "--out", tmp_path]
    assert "exact" in cli("sweep", problems / "fyffe.toml", *options).stdout
    exact = reliopt.load_result(tmp_path).tables["solvers"][0]
    assert (exact["verdict"], round(1 - exact["median"], 6)) == ("best", 0.986811)
    assert len((tmp_path / "result-solvers.csv").read_text().splitlines()) == 3
