"""What users have written and stored keeps working. Add to these pins; never change them."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer

import reliopt
from reliopt.cli import app

HERE = Path(__file__).parent
PACKAGES = ("network", "redundancy", "schedule", "plan", "feeder", "policies", "petri", "trees")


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


def test_a_result_of_format_1_opens_whole():
    stored = json.loads((HERE / "format1/result.json").read_text())
    result = reliopt.load_result(HERE / "format1")
    assert {key: result.to_dict()[key] for key in stored} == stored
    assert "blocks" in reliopt.plots(result, reliopt.load(HERE / "format1.toml"))


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(HERE / "format1", tmp_path / "out")
    result = reliopt.solve(reliopt.load(HERE / "format1.toml"), out=folder, resume=True)
    assert result.solver["evaluation_seconds"] == 0  # it all came from the log
    assert result.front == reliopt.load_result(HERE / "format1").front


KINDS = HERE / "format1_kinds"
EACH_KIND = sorted(path.name for path in KINDS.iterdir() if path.suffix in (".toml", ".py"))


@pytest.mark.parametrize("name", EACH_KIND)
def test_a_result_of_each_kind_opens_whole(name):
    folder = (KINDS / name).with_suffix("")
    stored, result = json.loads((folder / "result.json").read_text()), reliopt.load_result(folder)
    assert {key: result.to_dict()[key] for key in stored} == stored
    again = reliopt.evaluate(reliopt.load(KINDS / name), folder / "design.csv", seed=1)
    assert again.inputs["digest"] == result.inputs["digest"]
    assert again.metrics == pytest.approx(result.metrics, rel=1e-9)


@pytest.mark.parametrize("name", EACH_KIND)
def test_a_checkpoint_of_each_kind_resumes(name, tmp_path):
    folder = shutil.copytree((KINDS / name).with_suffix(""), tmp_path / "out")
    stored = reliopt.load_result(folder)
    settings = {"solver" if key == "name" else key: v for key, v in stored.settings.items()}
    result = reliopt.solve(reliopt.load(KINDS / name), out=folder, resume=True, **settings)
    assert result.solver["evaluation_seconds"] == 0  # it all came from the log
    assert result.design == stored.design


def test_the_digests_of_the_released_examples_are_unchanged(problems):
    pinned = json.loads((KINDS / "digests.json").read_text())
    found = {name: reliopt.load(problems / f"{name}.toml").digest for name in pinned}
    # These hash computed numbers to their last bit. The release gives them on an AMD EPYC.
    on_another_processor = {
        "germany50_sites": "d247bcbec79112df03eceac5530383b5194a335c6f42fe2c15519bde7dfcf6fd",
        "cooling_bridge": "205b5e845c58bc7b12a2c2cd5d1c0ee27bc4ff52132349fa0c5eaf7ba68481c0",
    }
    assert found in (pinned, pinned | on_another_processor)
