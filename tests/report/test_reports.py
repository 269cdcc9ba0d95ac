"""The report, the figures, the frames, and names that must stay text."""

import base64
import html
import os
import re
import shlex
import shutil
import subprocess

import pytest
from defusedxml import ElementTree

import reliopt
from reliopt.policies import PolicyProblem

NAMES = [
    '<script>document.title="ran"</script>',
    "=1+1",
    r"$\bad{$",
    "[bold red]x",
    "007",
    "Łódź 泵",
]


def fleet():
    assets = [{"asset": name, "scale": 100 + at} for at, name in enumerate(NAMES)]
    costs = {"preventive_cost": 1, "corrective_cost": 5}
    return PolicyProblem("age-replacement", assets, lifetime="weibull(shape=3)", **costs)


@pytest.mark.parametrize(
    ("name", "pictures"),
    [
        ("germany50_upgrade", {"network"}),
        ("taboada_coit", {"front", "blocks", "risks"}),
        ("cooling_bridge", {"blocks", "structure"}),
        ("zhang", {"gantt", "load of crew", "costs", "progress"}),
        ("windshield_age", {"curve", "probability"}),
    ],
)
def test_each_kind_has_its_plots(problems, name, pictures):
    problem = reliopt.load(problems / f"{name}.toml")
    figures = reliopt.plots(reliopt.solve(problem, max_evaluations=500), problem)
    assert pictures <= figures.keys()
    assert all(figure.axes[0].has_data() for figure in figures.values())


def test_pictures_are_refused_for_another_problem(problems):
    with pytest.raises(reliopt.InputError, match="another problem"):
        reliopt.plots(reliopt.solve(fleet()), reliopt.load(problems / "age.toml"))


def test_frames_hold_what_the_result_does(problems):
    result = reliopt.solve(reliopt.load(problems / "taboada_coit.toml"))
    frames = result.to_frames()
    assert frames["design"].to_dict("records") == result.design
    assert frames["metrics"].set_index("metric")["value"].to_dict() == result.metrics
    assert (len(frames["front"]), len(frames["subsystems"])) == (len(result.front), 3)


def test_names_stay_text(tmp_path):
    result = reliopt.solve(problem := fleet(), out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert all(name in html.unescape(page) for name in NAMES)
    assert not re.search(r'(src|href)="(?!data:)', page)
    drawings = [base64.b64decode(each) for each in re.findall(r'base64,([^"]+)"', page)]
    drawn = {text for each in drawings for text in ElementTree.fromstring(each).itertext()}
    assert set(NAMES[1:]) <= drawn
    assert "\n'=1+1," in (tmp_path / "result-assets.csv").read_text("utf-8")
    assert reliopt.evaluate(problem, tmp_path / "design.csv").design == result.design


def test_the_command_in_a_report_repeats_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reliopt.copy_example("fyffe")
    changes = ["--set", "limits={ weight = { max = 170 } }", "--set", "solver.population=10"]
    options = ["--solver", "ga", "--seed", 3, "--max-evaluations", 200, *changes]
    first = cli("solve", "fyffe.toml", *options, "--out", "out", "--json").json
    command = re.findall("<pre>(reliopt .*)</pre>", (tmp_path / "out/report.html").read_text())[0]
    again = cli(*shlex.split(html.unescape(command))[1:], "--json").json
    assert (again["design"], again["settings"]) == (first["design"], first["settings"])


def test_a_new_result_leaves_none_of_the_old_one_and_all_else(problems, tmp_path):
    (tmp_path / "result-mine.csv").write_text("kept")
    reliopt.solve(reliopt.load(problems / "taboada_coit.toml"), out=tmp_path)
    reliopt.solve(fleet(), out=tmp_path)
    tables = {path.name for path in tmp_path.glob("*.csv")}
    assert tables == {"design.csv", "result-assets.csv", "result-read_as.csv", "result-mine.csv"}


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_a_browser_opens_and_prints_the_report(tmp_path):
    reliopt.solve(fleet(), out=tmp_path)
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    browser = ["chromium", "--headless", "--no-first-run", *(f"--disable-{e}" for e in quiet)]
    browser += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "report.html").as_uri()]
    browser += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(option):
        return subprocess.run(
            [*browser, option], capture_output=True, timeout=90, check=True
        ).stdout

    page = run("--dump-dom").decode()
    assert "<title>A policy problem</title>" in page
    assert "<h1>Follow the table below for 6 assets.</h1>" in page
    run(f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 3


def front_of(objectives):
    def model(a, b):
        return {"cost": a + 2 * b, "weight": 3 * a + b, "risk": 0.5 ** (a + b), "delay": 9 / b}

    variables = {"a": reliopt.Integer(1, 5), "b": reliopt.Integer(1, 5)}
    return reliopt.solve(reliopt.Problem(model, variables, minimize=objectives))


def test_three_objectives_are_a_place_and_a_colour():
    result = front_of(["cost", "weight", "risk"])
    figures = reliopt.plots(result)
    assert list(figures) == ["front_all", "front", "front_2", "front_3"]
    points, chosen = figures["front_all"].axes[0].collections
    metrics = [entry["metrics"] for entry in result.front]
    assert points.get_offsets().tolist() == [[each["cost"], each["weight"]] for each in metrics]
    assert points.get_array().tolist() == [each["risk"] for each in metrics]
    assert chosen.get_offsets().tolist() == [[result.metrics["cost"], result.metrics["weight"]]]


def test_four_objectives_have_parallel_axes_and_two_need_none():
    result = front_of(["cost", "weight", "risk", "delay"])
    axes = reliopt.plots(result)["front_all"].axes[0]
    assert len(axes.collections[0].get_segments()) == len(result.front)
    costs = [entry["metrics"]["cost"] for entry in result.front]
    share = (result.metrics["cost"] - min(costs)) / (max(costs) - min(costs))
    assert axes.lines[0].get_ydata()[0] == pytest.approx(share)
    assert list(reliopt.plots(front_of(["cost", "risk"]))) == ["front"]
