"""Sweeps start without building every run, save each as it ends, and resume."""

import subprocess
import sys

import pytest

import reliopt
from reliopt.whatif import running

JOURNAL = "checkpoint-runs.txt"
VARY = {"limits.cost.max": [20, 100, 130], "components.weight*": [1, 1.25]}
KILLED = f"""
import os, signal, reliopt
from reliopt.whatif import running

def solve(problem, calls=[], solve=running.solve, **options):
    calls.append(1)
    if len(calls) == 5:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return solve(problem, **options)

running.solve = solve
reliopt.sweep("fyffe.toml", {VARY}, out="out")
"""


@pytest.fixture
def searches(monkeypatch):
    """The problems that sweeps have searched so far."""
    solved = []

    def solve(problem, **options):
        solved.append(problem)
        return reliopt.solve(problem, **options)

    monkeypatch.setattr(running, "solve", solve)
    return solved


@pytest.fixture
def fyffe(tmp_path):
    return reliopt.copy_example("fyffe", tmp_path)


def without_times(swept):
    return swept.to_dict() | {"solver": None}


def line(slope=1, offset=0):
    if slope == 50:
        raise reliopt.InputError("this slope is too round")
    variables = {"n": reliopt.Integer(1, 3)}
    return reliopt.Problem(lambda n: {"y": slope * n + offset}, variables, minimize="y")


def test_a_killed_sweep_resumes_to_the_same_result(fyffe, tmp_path, searches, cli):
    assert subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path, check=False).returncode
    with (tmp_path / "out" / JOURNAL).open("a") as file:
        file.write('\n0123 [{"format": ')
    vary = [word for key in VARY for word in ("--vary", f"{key}={VARY[key]}")]
    cli("sweep", fyffe, *vary, "--out", tmp_path / "out", "--resume")
    assert len(searches) == 3
    resumed = reliopt.load_result(tmp_path / "out")
    assert without_times(resumed) == without_times(reliopt.sweep(fyffe, VARY))


def test_a_line_that_is_cut_short_costs_one_run(tmp_path, searches):
    first = reliopt.sweep(line, {"slope": [2, 3]}, out=tmp_path)
    (tmp_path / JOURNAL).write_bytes((tmp_path / JOURNAL).read_bytes()[:-20])
    for _ in range(2):
        assert reliopt.sweep(line, {"slope": [2, 3]}, out=tmp_path, resume=True) == first
        assert len(searches) == 4


def test_only_runs_that_still_hold_are_reused(fyffe, tmp_path, searches):
    def searched(values, **options):
        vary = {"limits.cost.max": values}
        searches.clear()
        swept = reliopt.sweep(fyffe, vary, out=tmp_path / "out", resume=True, **options)
        count = len(searches)
        assert swept.runs == reliopt.sweep(fyffe, vary, **options).runs
        return count

    assert searched([90, 100]) == 3
    assert searched([80, 100, 90]) == 1
    assert searched([90], seed=1) == 2
    table = tmp_path / "fyffe.csv"
    table.write_text(table.read_text().replace("0.90", "0.80"))
    assert searched([90]) == 2


def test_a_function_whose_data_changed_is_solved_again(tmp_path, searches):
    data = tmp_path / "best.txt"

    def model(n):
        return {"y": abs(n - int(data.read_text()))}

    problem = reliopt.Problem(model, {"n": reliopt.Integer(1, 5)}, minimize="y")
    for best in (2, 4):
        data.write_text(str(best))
        swept = reliopt.sweep(problem, {"limits.y.max": [9]}, out=tmp_path / "out", resume=True)
        assert swept.runs[0]["design"][0]["value"] == best


def test_a_comparison_of_solvers_by_workers_resumes(fyffe, tmp_path, searches):
    from pymoo.algorithms.soo.nonconvex.ga import GA

    def swept(size, **more):
        vary = {"solver.name": ["ga", GA(pop_size=size)], "solver.seed": [1, 2]}
        return reliopt.sweep(fyffe, vary, max_evaluations=100, out=tmp_path / "out", **more)

    first = swept(10, workers=2)
    assert swept(10, resume=True) == first
    assert not searches
    swept(12, resume=True)
    assert len(searches) == 2


def test_a_large_sweep_builds_few_runs_before_its_first_search(monkeypatch):
    built = []

    def counted(slope=1, offset=0):
        built.append(slope)
        return line(slope, offset)

    def stop(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(running, "solve", stop)
    with pytest.raises(KeyboardInterrupt):
        reliopt.sweep(counted, {"slope": range(100), "offset": range(100)})
    assert len(built) < 6


@pytest.mark.parametrize("wrong", [-1, 2.5, "four", float("nan")])
def test_a_wrong_value_in_a_long_list_is_refused_at_once(fyffe, searches, wrong):
    with pytest.raises(reliopt.InputError, match="with max_units"):
        reliopt.sweep(fyffe, {"max_units": [*range(1, 7), wrong, *range(1, 7)]})
    assert not searches


def test_a_value_that_is_refused_late_costs_no_other_run(tmp_path):
    with pytest.warns(reliopt.InputWarning, match="slope = 50 failed: this slope is too round"):
        swept = reliopt.sweep(line, {"slope": range(45, 56)}, out=tmp_path)
    assert [run["metrics"].get("y") for run in swept.runs] == [*range(45, 50), None, *range(51, 56)]


def test_no_input_is_overwritten(fyffe, tmp_path):
    out, table = tmp_path / "out", (tmp_path / "fyffe.csv").read_text()
    reliopt.sweep(line, {"slope": [2]}, out=out)
    (out / "design.csv").write_text(table)

    def reading(number=0):
        name = "out/design.csv" if number == 2 else "fyffe.csv"
        return reliopt.load(fyffe, overrides={"components": name, "max_units": 2})

    names = ["fyffe.csv"] * 9 + ["out/design.csv", "fyffe.csv"]
    for problem, vary in [(fyffe, {"components": names}), (reading, {"number": range(20)})]:
        with pytest.raises(reliopt.InputError, match="this input would be overwritten"):
            reliopt.sweep(problem, vary, out=out)
    (out / JOURNAL).write_text(table)
    with pytest.raises(reliopt.InputError, match="no part of an earlier sweep"):
        reliopt.sweep(line, {"slope": [2]}, out=out)
    assert (out / "design.csv").read_text() == (out / JOURNAL).read_text() == table


def test_resume_needs_a_folder():
    with pytest.raises(reliopt.InputError, match="give the output folder"):
        reliopt.sweep(line, {"slope": [2]}, resume=True)
