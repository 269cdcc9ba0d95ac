"""Faults of the machine: damaged caches, files that are open, and runs that meet."""

import copy
import os
import pickle
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest

import reliopt
from reliopt._support import shell
from reliopt._support.shell import command_line

KERNEL = """
from reliopt._support.kernels import kernel

@kernel
def double(number):
    return 2 * number
"""


def station(best):
    return reliopt.Problem(
        lambda n: {"y": abs(n - best)}, {"n": reliopt.Integer(0, 9)}, minimize="y"
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".sqlite"}


def test_a_damaged_cache_is_compiled_again(write, tmp_path):
    write("mine.py", KERNEL)

    def run():
        code = "from mine import double; print(double(21), len(double.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        line = [sys.executable, "-c", code]
        return subprocess.check_output(line, cwd=tmp_path, env=environment, text=True).split()

    assert run() == ["42", "0"]
    (stored,) = (tmp_path / "cache/kernels").iterdir()
    whole = stored.read_bytes()
    for damaged in (b"", whole[:900] + bytes(200) + whole[1100:]):
        stored.write_bytes(damaged)
        assert run() == ["42", "0"]
    assert run() == ["42", "1"]
    stored.unlink()
    stored.mkdir()  # it can now be neither read nor replaced
    assert run() == ["42", "0"]
    assert list(stored.parent.iterdir()) == [stored]


def test_the_cache_knows_numbas_version_and_windows_limit(monkeypatch, tmp_path):
    import numba

    from reliopt._support.compiler.cache import KernelCache, cache_folder

    before = KernelCache(station)._file_name("()", ())
    monkeypatch.setattr(numba, "__version__", "99")
    assert KernelCache(station)._file_name("()", ()) != before
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / ("long" * 55)))
    assert len(str(cache_folder.__wrapped__() / before)) < 260


@pytest.fixture
def open_in_excel(monkeypatch):
    """Windows can neither move nor replace a file that a spreadsheet holds."""
    held, replace = set(), os.replace

    def refusing(source, target):
        if held & {Path(source), Path(target)}:
            raise PermissionError(13, "Permission denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    return held.add


@pytest.mark.parametrize("name", ["design.csv", "report.html", "result.json"])
def test_a_file_that_is_open_costs_neither_result(tmp_path, open_in_excel, name):
    out = tmp_path / "out"
    reliopt.solve(station(2), out=out)
    before = contents(out)
    open_in_excel(out / name)
    with pytest.warns(reliopt.InputWarning, match=f"{name} cannot be written.*is in .*out-2"):
        result = reliopt.solve(station(7), out=out)
    assert contents(out) == before
    assert reliopt.load_result(tmp_path / "out-2").design == result.design
    assert contents(tmp_path / "out-2").keys() == before.keys()


def test_the_command_prints_a_result_that_it_cannot_save(cli, write, tmp_path, open_in_excel):
    script = write(
        "model.py",
        "import reliopt\nproblem = reliopt.Problem("
        "lambda n: {'y': n}, {'n': reliopt.Integer(3, 9)}, minimize='y')",
    )
    cli("solve", script, "--out", tmp_path / "out")
    open_in_excel(tmp_path / "out/design.csv")
    outcome = cli("solve", script, "--out", tmp_path / "out", "--json", status=2)
    assert outcome.json["metrics"] == {"y": 3}
    assert "is it open in another program?" in outcome.stderr


def test_two_runs_never_share_a_folder(tmp_path):
    refusals = []

    def intrude(_):
        with pytest.raises(reliopt.InputError, match="another run is writing") as caught:
            reliopt.solve(station(7), out=tmp_path)
        refusals.append(caught)

    result = reliopt.solve(station(2), out=tmp_path, progress=intrude)
    assert refusals
    assert reliopt.load_result(tmp_path) == result
    assert reliopt.solve(station(7), out=tmp_path).design[0]["value"] == 7


def test_errors_can_be_pickled():
    result = reliopt.solve(station(2))
    failure = reliopt.ObjectiveError("it raised", {"n": 1})
    failure.result = result
    bad = reliopt.InputError("too big", place="row 2", key="cost")
    for error in (bad, failure, reliopt.Interrupted(result)):
        again = pickle.loads(pickle.dumps(error))
        assert (type(again), str(again), vars(again)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize("name", reliopt.examples())
def test_problems_can_be_pickled(problems, name):
    problem = reliopt.load(problems / f"{name}.toml")
    again = pickle.loads(pickle.dumps(problem))
    assert (again.digest, again.goals) == (problem.digest, problem.goals)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_copies_of_a_lambda_and_of_a_fit_work(problems, clone):
    assert reliopt.solve(clone(station(4))).design[0]["value"] == 4
    fit = reliopt.fit(problems / "windshield.csv", "weibull")
    solved = [
        reliopt.solve(
            reliopt.policies.PolicyProblem(
                "age-replacement", lifetime=each, preventive_cost=1, corrective_cost=5
            )
        )
        for each in (fit, clone(fit))
    ]
    assert clone(fit) == fit
    assert solved[0].tables["uncertainty"] == solved[1].tables["uncertainty"]


def test_warnings_reach_the_result_and_the_report(tmp_path):
    rows = [{"subsystem": "s", "component": "c", "reliability": 0.9, "cost": 1}]
    with pytest.warns(reliopt.InputWarning, match="mission_time"):
        problem = reliopt.redundancy.RedundancyProblem(
            rows, minimize="cost", max_units=2, mission_time=5
        )
    with pytest.warns(reliopt.InputWarning, match="population"):
        result = reliopt.solve(problem, population=9, out=tmp_path)
    assert "mission_time" in result.warnings[0]
    assert "population" in result.warnings[1]
    assert reliopt.load_result(tmp_path).warnings == result.warnings
    assert "mission_time is not used" in (tmp_path / "report.html").read_text()


def test_a_search_that_fails_at_once_leaves_the_folder_as_it_was(tmp_path):
    reliopt.solve(station(2), out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(reliopt.ObjectiveError):
        reliopt.solve(station("no number"), out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_files_that_are_no_result_are_never_replaced(problems, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/result-assets.csv").write_text("mine")
    with pytest.warns(reliopt.InputWarning, match="no part of an earlier result"):
        reliopt.solve(reliopt.load(problems / "age.toml"), out=tmp_path / "a")
    assert contents(tmp_path / "a") == {"result-assets.csv": b"mine"}
    (tmp_path / "result.json").write_text('{"mine": 1}')
    with pytest.raises(reliopt.InputError, match="no part of an earlier result"):
        reliopt.solve(station(2), out=tmp_path)


def test_a_digest_covers_frames_series_and_any_keys():
    import pandas as pd

    frames = pd.DataFrame({"a": [1], "b": [2]}), pd.DataFrame({"b": [1], "a": [2]})
    digests = set()
    for data in (*frames, pd.Series([1, 2]), {("a", "b"): 1}):
        problem = station(2)
        problem.depend_on(data)
        digests.add(problem.digest)
    assert len(digests) == 4


@pytest.mark.parametrize(
    "word", ["plain.toml", "my plant.toml", "a=[1, 2]", "k='text'", 'say "hi"', "$5", "a\\b c", ""]
)
def test_a_command_gives_back_its_words(word):
    assert shlex.split(command_line(["reliopt", word])) == ["reliopt", word]


def test_usual_words_get_the_double_quotes_that_windows_needs(monkeypatch):
    words = ["my plant.toml", "--set", "policy='age-replacement'"]
    assert command_line(words) == '"my plant.toml" --set "policy=\'age-replacement\'"'
    monkeypatch.setattr(shell, "os", types.SimpleNamespace(name="nt"))
    assert command_line(['a="b"', "50%", "C:\\my\\"]) == '"a=\\"b\\"" "50%" "C:\\my\\\\"'


def test_workers_end_when_their_parent_is_killed():
    code = (
        "import os, time; from reliopt._support.processes import process_pool\n"
        "pool = process_pool(1, int); pool.submit(int).result(); pool.submit(time.sleep, 600)\n"
        "print(flush=True); time.sleep(600)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as parent:
        parent.stdout.readline()
        parent.kill()
        assert parent.communicate(timeout=60)[0] == b""  # a worker would hold the pipe open
