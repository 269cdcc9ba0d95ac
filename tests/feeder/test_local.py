"""The local search goes on from where it stopped, and ends on any budget."""

import shutil

import pytest

import reliopt
from reliopt import api
from reliopt.feeder import FeederProblem
from reliopt.search import run, snapshots


def tiny(**goals):
    sections = [
        {"source": "bus", "target": "a", "device": "breaker"},
        {"source": "a", "target": "b", "candidates": "breaker"},
    ]
    fills = {"failure_rate": 1, "repair_time": 4, "protective": True, "switching_time": 1}
    nodes, devices = [{"node": "a", "customers": 1}], [{"device": "breaker", "cost": 1}]
    return FeederProblem(sections, nodes, devices, defaults=fills, **goals)


def test_a_killed_search_loses_at_most_one_round(problems, tmp_path, monkeypatch):
    """The folder is copied as it stands in the middle of a round, which is what a kill leaves."""
    problem = reliopt.load(problems / "rbts_bus2_switches.toml")
    options = {"solver": "local", "max_evaluations": 3000, "seed": 1}
    monkeypatch.setattr(api, "save", lambda *_: None)
    monkeypatch.setattr(snapshots, "_SEARCHING_PER_SAVING", 0)
    rounds, save = [], run.Run.save

    def copy_and_save(self):
        if not (tmp_path / str(len(rounds))).exists():
            shutil.copytree(tmp_path / "whole", tmp_path / str(len(rounds)))
        rounds.append(self.evaluator.evaluations)
        save(self)

    monkeypatch.setattr(run.Run, "save", copy_and_save)
    whole = reliopt.solve(problem, out=tmp_path / "whole", **options)
    every = rounds.copy()
    assert every[2] == 3 < every[-3]  # it is killed in the rebuilding, and among the descents
    first_descent = next(at for at, count in enumerate(every) if count > at + 1)
    among_the_prices = first_descent - 2
    for killed_in in (2, among_the_prices, len(every) - 3, len(every) - 1):
        rounds.clear()
        resumed = reliopt.solve(problem, out=tmp_path / str(killed_in), resume=True, **options)
        assert rounds == every[killed_in:]
        assert (resumed.design, resumed.solver["bound"]) == (whole.design, whole.solver["bound"])


@pytest.mark.parametrize("most", [1, 800, 10**12])
@pytest.mark.parametrize("name", ["saidi", "caidi"])
def test_it_ends_on_any_budget(name, most):
    result = reliopt.solve(tiny(minimize=name), solver="local", max_evaluations=most)
    assert result.solver["evaluations"] < 800


@pytest.mark.parametrize("name", ["saidi", "caidi"])
def test_a_tiny_front_ends_too(name):
    problem = tiny(minimize=[name, "cost"])
    assert reliopt.solve(problem, max_evaluations=10**12).status == "optimal"
    with pytest.raises(reliopt.InputError, match="it takes one objective"):
        reliopt.solve(problem, solver="local", max_evaluations=800)
