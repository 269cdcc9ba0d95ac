"""A resumed search goes on from where it stopped, trusts only what it may, and loses no log."""

import io
import itertools
import json
import shutil
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import reliopt
from reliopt import api
from reliopt.network import NetworkProblem
from reliopt.network.solvers import exact
from reliopt.plan import PlanProblem
from reliopt.plan.solvers.local import annealing
from reliopt.policies import Metric, Policy, PolicyProblem
from reliopt.redundancy import RedundancyProblem
from reliopt.search import checkpoint, encoding, run, snapshots

ROOT = Path(__file__).parent.parent.parent
STORED = ROOT / "tests/stored/0.2.0"
N = {"n": reliopt.Integer(0, 9)}


@pytest.fixture(autouse=True)
def _only_checkpoints_are_saved(monkeypatch):
    """Reports take long, and a result would be a second source of designs."""
    monkeypatch.setattr(api, "save", lambda *_: None)


def example(name, **overrides):
    return reliopt.load(ROOT / "problems" / f"{name}.toml", overrides=overrides)


def stored(name):
    return reliopt.load(STORED / f"{name}.toml")


def scattered_sites():
    """Enough of them for the search by regions."""
    places = np.random.default_rng(0).random((150, 2)) * 1000
    sites = [{"node": n, "x (km)": x, "y (km)": y} for n, (x, y) in enumerate(places)]
    return example("sites500", sites=sites)


class Spare(Policy):
    name = "spare"
    inputs: ClassVar = {"loss": "The cost of running out."}
    metrics: ClassVar = {"cost_rate": Metric("total")}

    def __init__(self, loss):
        self.loss = loss
        self.decisions = {"stock": reliopt.Real(1, 100)}

    def evaluate(self, stock):
        return {"cost_rate": stock + self.loss / stock}


def spares():
    assets = [{"asset": n, "loss": 9 + n} for n in range(4)]
    return PolicyProblem(Spare, assets, minimize="cost_rate")


def wearing_fleet():
    assets = [{"asset": n, "preventive_cost": 100 + n} for n in range(2)]
    life = "gamma-process(shape=1, scale=1, limit=4)"
    return example("letot", assets=assets, preventive_cost=None, lifetime=life)


SEARCHES = {
    "network": (lambda: stored("network"), "local", 20_000),
    "network front": (lambda: example("poland8_tradeoff"), "local", 20_000),
    "large network": (scattered_sites, "local", 20_000),
    "network proof": (lambda: example("poland8"), "exact", None),
    "redundancy": (lambda: example("fyffe"), "local", 30_000),
    "redundancy front": (lambda: stored("redundancy"), "local", 30_000),
    "plan": (lambda: stored("plan"), "local", 30_000),
    "schedule": (lambda: stored("schedule"), "local", 4000),
    "own policy": (spares, "local", None),
    "wear": (wearing_fleet, "local", None),
}


def answer(result):
    return result.status, result.design, result.metrics, result.front, result.solver["evaluations"]


@pytest.mark.parametrize("name", SEARCHES)
def test_a_killed_search_loses_at_most_one_round(name, tmp_path, monkeypatch):
    """The folder is copied as it stands in the middle of a round, which is what a kill leaves."""
    make, solver, budget = SEARCHES[name]
    problem, options = make(), {"solver": solver, "max_evaluations": budget, "seed": 1}
    monkeypatch.setattr(snapshots, "_SEARCHING_PER_SAVING", 0)
    monkeypatch.setattr(annealing, "_STAGE", 3e5)
    monkeypatch.setattr(exact, "_SLICE_SECONDS", 1e9)
    counted, saves, save = [], [], run.Run.save
    count = run.Run.count

    def counting(self, evaluations, *more, **keywords):
        counted.append(evaluations)
        count(self, evaluations, *more, **keywords)

    def copy_and_save(self):
        shutil.copytree(tmp_path / "whole", tmp_path / str(len(saves)))
        saves.append(sum(counted))
        save(self)

    monkeypatch.setattr(run.Run, "count", counting)
    monkeypatch.setattr(run.Run, "save", copy_and_save)
    whole = reliopt.solve(problem, out=tmp_path / "whole", **options)
    monkeypatch.setattr(run.Run, "save", save)
    total = sum(counted)
    assert len(saves) >= 2
    for killed_in in {len(saves) // 2, len(saves) - 1}:
        counted.clear()
        resumed = reliopt.solve(problem, out=tmp_path / str(killed_in), resume=True, **options)
        assert answer(resumed) == answer(whole)
        assert sum(counted) == total - saves[killed_in - 1]


@pytest.mark.parametrize("name", [name for name in SEARCHES if SEARCHES[name][2]])
def test_a_spent_search_goes_on_with_a_larger_budget(name, tmp_path):
    make, solver, budget = SEARCHES[name]
    problem, options = make(), {"solver": solver, "out": tmp_path}
    first = reliopt.solve(problem, max_evaluations=budget // 4, **options)
    same = reliopt.solve(problem, max_evaluations=budget // 4, resume=True, **options)
    assert (same.design, same.front) == (first.design, first.front)
    more = reliopt.solve(problem, max_evaluations=budget // 2, resume=True, **options)
    assert budget // 2 <= more.solver["evaluations"] < budget
    if not first.front:
        ((metric, sign),) = problem.goals.signs.items()
        noise = 3 * first.standard_errors.get(metric, 0)
        assert sign * more.metrics[metric] <= sign * first.metrics[metric] + noise


@pytest.mark.parametrize("unit", [1, 1e-16])
def test_a_proof_rests_on_no_replayed_value(tmp_path, unit):
    data = {"gain": 0.0}
    problem = reliopt.Problem(
        lambda n: {"y": unit * (1 - data["gain"] * (n == 7) - 0.1 * (n == 3))}, N, minimize="y"
    )
    assert reliopt.solve(problem, out=tmp_path).design[0]["value"] == 3
    assert reliopt.solve(problem, out=tmp_path, resume=True).status == "optimal"
    data["gain"] = 0.9
    result = reliopt.solve(problem, out=tmp_path, resume=True)
    assert (result.status, result.design[0]["value"]) == ("optimal", 7)
    assert "the objective now gives other values" in result.message
    assert result.solver["evaluations"] == 10


def test_a_front_shows_no_stale_value(tmp_path):
    data = {"price": 1}
    problem = reliopt.Problem(
        lambda x: {"cost": x * (data["price"] if x > 0.5 else 1), "risk": 1 - x},
        {"x": reliopt.Real(0, 1)},
        minimize=["cost", "risk"],
    )
    reliopt.solve(problem, out=tmp_path, max_evaluations=200)
    data["price"] = 2
    front = reliopt.solve(problem, out=tmp_path, max_evaluations=200, resume=True).front
    for entry in front:
        x = entry["design"][0]["value"]
        assert entry["metrics"]["cost"] == x * (2 if x > 0.5 else 1)


def test_another_release_starts_from_the_best_designs(tmp_path, monkeypatch):
    problem = stored("network")
    first = reliopt.solve(problem, out=tmp_path, max_evaluations=20_000)
    monkeypatch.setattr(checkpoint, "release", lambda: "a later one")
    later = reliopt.solve(problem, out=tmp_path, max_evaluations=1, resume=True)
    assert later.metrics["cost"] == first.metrics["cost"]
    assert "kept as outdated-checkpoint.sqlite" in later.message


def logged(path):
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT evaluations FROM batches")
        return sum(len(json.loads(zlib.decompress(each))) for (each,) in rows)


def test_every_unfinished_log_is_kept(tmp_path):
    def interrupted_search(calls):
        counter = itertools.count()

        def score(x):
            if next(counter) == calls:
                raise KeyboardInterrupt
            return {"y": (x - 0.3) ** 2}

        problem = reliopt.Problem(score, {"x": reliopt.Real(0, 1)}, minimize="y")
        with pytest.raises(reliopt.Interrupted):
            reliopt.solve(problem, solver="ga", out=tmp_path, max_evaluations=10**5)
        return logged(tmp_path / "checkpoint.sqlite")

    first = interrupted_search(900)
    with pytest.warns(reliopt.InputWarning, match="it is now unfinished-checkpoint.sqlite"):
        second = interrupted_search(300)
    with pytest.warns(reliopt.InputWarning, match="it is now unfinished-2-checkpoint.sqlite"):
        interrupted_search(60)
    assert logged(tmp_path / "unfinished-checkpoint.sqlite") == first > second
    assert logged(tmp_path / "unfinished-2-checkpoint.sqlite") == second > 0


@pytest.mark.parametrize("name", [["os", "system"], ["reliopt.search.checkpoint", "Checkpoint"]])
def test_a_state_can_name_only_our_records(name):
    layout = json.dumps({"class": name, "of": {"dict": {}}}).encode()
    file = io.BytesIO()
    np.savez(file, layout=np.frombuffer(layout, np.uint8))
    with pytest.raises(ValueError, match="is no state of a search"):
        encoding.decode_state(zlib.compress(file.getvalue()))


def one_pump():
    part = {"subsystem": "s", "component": "a", "reliability": 0.9, "cost": 1}
    return RedundancyProblem([part], max_units=2, minimize="cost", maximize="reliability")


def task_that_is_dear():
    task = {"task": "t", "cost": 1e6, "corrective_cost": 1, "last_done": -2, "unit": "u1"}
    return PlanProblem(
        [task | {"lifetime": "weibull(scale=10000, shape=1)"}],
        periods=6,
        closed=[4],
        setup_cost=0.001,
        units=[{"unit": f"u{n}", "capacity": size} for n, size in enumerate([7, 3, 3])],
        loads=[{"period": n, "load": load} for n, load in enumerate([1, 2, 6, 7, 4, 4], 1)],
        minimize="cost",
        limits={"squared_reserve": {"max": 479}, "reserve_margin": {"min": 0.67}},
    )


def test_local_pays_for_a_dear_start_that_a_limit_needs():
    problem = task_that_is_dear()
    found = reliopt.solve(problem, solver="local", max_evaluations=3000)
    assert found.metrics["cost"] == reliopt.solve(problem, solver="exact").metrics["cost"]


def one_link_to_choose():
    links = [{"source": "A", "target": "B", "cost": cost, "reliability": 0.9} for cost in (1, 2)]
    return NetworkProblem(links, minimize="cost", maximize="reliability")


@pytest.mark.parametrize("budget", [1, 2, 7, 800, 3001])
@pytest.mark.parametrize(
    "make",
    [
        one_pump,
        task_that_is_dear,
        one_link_to_choose,
        lambda: stored("feeder"),
        lambda: stored("schedule"),
    ],
)
def test_local_ends_on_any_budget(make, budget):
    result = reliopt.solve(make(), solver="local", max_evaluations=budget, time_limit=100)
    assert result.solver["stopped"] != "time-limit"
    assert result.solver["evaluations"] <= budget + 50
