"""What users have written and stored keeps working. Add to these pins; never change them."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import reliopt
from reliopt.cli import app

HERE = Path(__file__).parent
PACKAGES = ("network", "redundancy", "schedule", "plan", "feeder", "policies", "petri", "trees")
PACKAGES += ("combined", "plant")


def parameters(function):
    """Those that can be given by position carry it, and those that must be given a "!"."""
    return [
        f"{at}:" * (each.kind != each.KEYWORD_ONLY) + name + "!" * (each.default is each.empty)
        for at, (name, each) in enumerate(inspect.signature(function).parameters.items())
        if not name.startswith("_") and each.kind != each.VAR_KEYWORD
    ]


def public_names():
    modules = {"reliopt": reliopt} | {f"reliopt.{n}": getattr(reliopt, n) for n in PACKAGES}
    names = {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in modules.items()
        for name in module.__all__
    }
    plain = (
        name for name, each in names.items() if inspect.ismodule(each) or name.endswith("Warning")
    )
    found = {name: [] for name in plain}
    found |= {name: parameters(each) for name, each in names.items() if name not in found}
    for name, command in typer.main.get_command(app).commands.items():
        found[f"reliopt {name}"] = [f for each in command.params for f in each.opts if f[0] == "-"]
    return found


def test_the_public_names_are_the_pinned_ones():
    assert public_names() == json.loads((HERE / "public_names.json").read_text())


@pytest.mark.parametrize(
    ("owner", "names"),
    [
        (reliopt.Result, ["feasible", "to_dict", "to_json", "to_frames"]),
        (reliopt.Fit, ["to_dict"]),
        (reliopt.schedule.ScheduleProblem, ["to_petri"]),
    ],
)
def test_the_public_methods(owner, names):
    assert set(names) <= set(dir(owner))


# Each folder is named after a release, and holds problems beside what that release stored for them.
RESULTS = sorted(path.parent.relative_to(HERE) for path in HERE.glob("0.*/*/result.json"))
PROBLEMS = sorted(
    path.relative_to(HERE) for path in HERE.glob("0.*/*") if path.suffix in (".toml", ".py")
)


def options_of(result):
    return {"solver" if key == "name" else key: value for key, value in result.settings.items()}


def losses(problem, metrics):
    return np.array([sign * metrics[name] for name, sign in problem.goals.signs.items()])


def assert_no_worse(problem, result, stored):
    """Each stored design is matched by a new one; a sampled one, to within its error."""
    noise = 3 * max(stored.standard_errors.values(), default=0)
    new = np.array([losses(problem, each["metrics"]) for each in result.front or [vars(result)]])
    for each in stored.front or [vars(stored)]:
        old = losses(problem, each["metrics"])
        assert (new <= old + 1e-9 * abs(old) + noise).all(axis=1).any()
    assert result.feasible or not stored.feasible


@pytest.mark.parametrize("folder", RESULTS, ids=str)
def test_a_stored_result_opens_whole(folder):
    stored = json.loads((HERE / folder / "result.json").read_text())
    opened = reliopt.load_result(HERE / folder).to_dict()
    assert {key: opened[key] for key in stored} == stored | {"format": 2}


@pytest.mark.parametrize("file", PROBLEMS, ids=str)
def test_a_stored_problem_and_design_give_the_stored_metrics(file):
    problem, folder = reliopt.load(HERE / file), (HERE / file).with_suffix("")
    result = reliopt.load_result(folder)
    again = reliopt.evaluate(problem, result, seed=result.settings["seed"])
    assert again.metrics == pytest.approx(result.metrics, rel=1e-9)
    if (folder / "design.csv").exists():
        assert reliopt.evaluate(problem, folder / "design.csv").design == again.design


def test_a_stored_result_is_drawn_with_its_problem():
    result = reliopt.load_result(HERE / "0.1.0/front")
    assert "blocks" in reliopt.plots(result, reliopt.load(HERE / "0.1.0/front.toml"))
    with pytest.raises(reliopt.InputError, match="another problem"):
        reliopt.plots(result, reliopt.load(HERE / "0.1.0/network.toml"))


@pytest.mark.parametrize("budget", [1, None])
@pytest.mark.parametrize("file", PROBLEMS, ids=str)
def test_a_stored_checkpoint_resumes_no_worse(file, budget, tmp_path):
    folder = shutil.copytree((HERE / file).with_suffix(""), tmp_path / "out")
    problem, stored = reliopt.load(HERE / file), reliopt.load_result(folder)
    log = (folder / "checkpoint.sqlite").read_bytes()
    options = options_of(stored) | ({"max_evaluations": budget} if budget else {})
    result = reliopt.solve(problem, out=folder, resume=True, **options)
    assert_no_worse(problem, result, stored)
    assert "another release of reliopt wrote it; the search started from" in result.message
    assert (folder / "outdated-checkpoint.sqlite").read_bytes() == log


@pytest.mark.parametrize("file", [each for each in PROBLEMS if "0.1.0" in str(each)], ids=str)
def test_a_stored_log_is_enough_without_its_result(file, tmp_path):
    folder = (HERE / file).with_suffix("")
    shutil.copy(folder / "checkpoint.sqlite", tmp_path)
    problem, stored = reliopt.load(HERE / file), reliopt.load_result(folder)
    options = options_of(stored) | {"max_evaluations": 1}
    assert_no_worse(problem, reliopt.solve(problem, out=tmp_path, resume=True, **options), stored)


def test_no_stored_value_is_trusted(tmp_path):
    """The log is of another problem with the same variables, whose costs are far lower."""
    shutil.copy(HERE / "0.1.0/function/checkpoint.sqlite", tmp_path)
    problem = reliopt.Problem(
        lambda pumps, grade: {"reliability": 1.0, "cost": 1e6 + pumps + grade},
        {"pumps": reliopt.Integer(1, 8), "grade": reliopt.Real(0.5, 0.99)},
        minimize="cost",
    )
    result = reliopt.solve(problem, out=tmp_path, resume=True, max_evaluations=50)
    pumps, grade = (row["value"] for row in result.design)
    assert result.metrics["cost"] == 1e6 + pumps + grade


def test_a_stored_log_of_another_shape_starts_afresh(tmp_path):
    shutil.copy(HERE / "0.1.0/function/checkpoint.sqlite", tmp_path)
    problem = reliopt.Problem(lambda n: {"cost": n}, {"n": reliopt.Integer(1, 8)}, minimize="cost")
    result = reliopt.solve(problem, out=tmp_path, resume=True)
    assert (result.status, result.metrics) == ("optimal", {"cost": 1})
    assert "none of its designs fits this problem" in result.message
