"""The greedy rule comes first, and no work after the search grows with the square of the size."""

import random

import numpy as np
import pytest

import reliopt
from cases import seeds
from reliopt._support import clock
from reliopt.feeder import FeederProblem, indices
from reliopt.feeder.solvers import labels
from reliopt.feeder.worth import Worth

DEVICES = [
    {"device": "breaker", "protective": True, "switching_time": 1, "cost": 18},
    {"device": "switch", "protective": False, "switching_time": 1, "cost": 3},
    {"device": "remote", "protective": False, "switching_time": 0.05, "cost": 9},
]
PARENTS = {
    "chain": lambda node, _: node - 1,
    "star": lambda node, _: min(node - 1, 1),
    "tree": lambda node, rng: rng.randint(min(node - 1, 1), node - 1),
}


def drawn(shape, size, seed=1, **goals):
    rng, sections, nodes = random.Random(seed), [], []
    for node in range(1, size + 1):
        row = {"source": PARENTS[shape](node, rng), "target": node}
        row |= {"failure_rate": rng.uniform(0.005, 0.05), "repair_time": rng.randint(3, 8)}
        row |= {"candidates": "switch, remote, breaker"} if node > 1 else {"device": "breaker"}
        sections.append(row)
        row = {"node": node, "customers": rng.randint(1, 100), "load": rng.randint(5, 200)}
        nodes.append(row | ({"tie": "independent"} if node in (size // 2, size) else {}))
    goals = goals or {"minimize": "saidi", "limits": {"cost": {"max": size // 2}}}
    return FeederProblem(sections, nodes, DEVICES, transfer_time=0.25, **goals)


@pytest.fixture
def passes(monkeypatch):
    """The nodes that passes of labels have reached. Each takes a second of the clock."""
    reached, equipped = [], labels._Pass._equipped
    monkeypatch.setattr(
        labels._Pass, "_equipped", lambda *given: reached.append(given[1]) or equipped(*given)
    )
    monkeypatch.setattr(clock, "now", lambda: float(len(reached)))
    return reached


@pytest.mark.parametrize("metric", ["saidi", "saifi", "unserved_energy"])
@pytest.mark.parametrize("seed", seeds(6))
def test_the_worth_is_exact_with_independent_ties_and_no_transient_faults(seed, metric):
    problem = drawn("tree", 15, seed, minimize=metric)
    design = problem.space.sample(1, np.random.default_rng(seed))[0]
    design[seed % 2 :: 2] = 0
    worths = Worth(problem.feeders, metric).of(design[None])[0]
    scale = 1 if metric == "unserved_energy" else problem.feeders.customers.sum()
    for place, own in enumerate(worths):
        designs = np.tile(design, (len(own), 1))
        designs[:, place] = range(len(own))
        values = problem.evaluator.indices.of(designs)[metric] * scale
        assert own == pytest.approx(values[0] - values, abs=1e-9)


@pytest.mark.parametrize("solver", ["exact", "local"])
@pytest.mark.parametrize("shape", ["chain", "star"])
def test_a_bound_that_runs_out_of_time_leaves_a_good_design(shape, solver, passes):
    problem = drawn(shape, 400)
    result = reliopt.solve(problem, solver=solver, time_limit=20)
    assert len(passes) <= 20
    for device in DEVICES:
        nodes = np.linspace(1, 400, 200 // device["cost"] + 2)[1:-1].round().astype(int).tolist()
        evenly = [
            {"source": PARENTS[shape](node, None), "target": node, "device": device["device"]}
            for node in nodes
        ]
        assert result.metrics["saidi"] < reliopt.evaluate(problem, evenly).metrics["saidi"]
    assert result.feasible


@pytest.mark.usefixtures("passes")
def test_the_greedy_rule_buys_little_more_than_a_limit_needs():
    goals = {"minimize": "cost", "limits": {"saidi": {"max": 3}}}
    result = reliopt.solve(drawn("chain", 200, **goals), time_limit=1)
    assert result.feasible
    assert result.metrics["saidi"] > 2.9


@pytest.mark.usefixtures("passes")
def test_a_front_has_the_steps_of_the_greedy_rule():
    result = reliopt.solve(drawn("chain", 100, minimize=["cost", "saidi"]), time_limit=1)
    assert len(result.front) > 20


def test_many_additions_are_explained_with_few_evaluations(monkeypatch, tmp_path):
    problem = drawn("star", 300, minimize="saidi")
    monkeypatch.setattr(indices, "_FEW_NODES", 0)
    counts, solve = [], indices._solve
    monkeypatch.setattr(
        indices, "_solve", lambda *given: counts.append(len(given[1])) or solve(*given)
    )
    design = problem.space.high
    assert (problem.simplified(design) == design).all()
    rows = problem.format.rows(design)
    gains = reliopt.evaluate(problem, rows, out=tmp_path).tables["gains"]
    assert sum(counts) < 50
    assert [row["spent"] for row in gains] == list(range(0, 18 * 300, 18))
    by_place = {f"{row['source']} to {row['target']}": row for row in rows}
    shown = [step for step, row in enumerate(gains) if row["saidi"] is not None]
    assert (shown[0], shown[-1], len(shown)) == (0, 299, 20)
    for step in shown[1:]:
        built = [by_place[row["place"]] for row in gains[1 : step + 1]]
        assert gains[step]["saidi"] == reliopt.evaluate(problem, built).metrics["saidi"]
