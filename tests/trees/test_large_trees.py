"""Trees that are too large to solve, against the textbook's bounds and closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from reliopt._support import clock
from reliopt.models.structure.builder.construction import Construction
from reliopt.models.structure.builder.nodes import TooLarge
from reliopt.trees import analyse, findings


@pytest.fixture
def no_diagrams(monkeypatch):
    """Leaves only the textbook's bounds."""

    def refuse(*_):
        raise TooLarge

    monkeypatch.setattr(Construction, "_piece", refuse)
    monkeypatch.setattr(Construction, "bounds", lambda *_: iter(()))


def two_levels(top, below, sets, chances):
    gates = {f"g{at}": ", ".join(f"e{event}" for event in each) for at, each in enumerate(sets)}
    return [
        {"event": "top", "gate": top, "inputs": ", ".join(gates)},
        *({"event": name, "gate": below, "inputs": inputs} for name, inputs in gates.items()),
        *({"event": f"e{at}", "probability": chances[at]} for at in frozenset().union(*sets)),
    ]


def textbook(sets, chances):
    """Bonferroni's lower bound of the second order, and the min-cut upper bound."""
    own = [math.prod(chances[at] for at in each) for each in sets]
    pairs = (math.prod(chances[at] for at in a | b) for a, b in itertools.combinations(sets, 2))
    return max(sum(own) - sum(pairs), *own), -math.expm1(sum(math.log1p(-p) for p in own))


def dense(scale):
    rng = np.random.default_rng(0)
    sets = {frozenset(rng.choice(150, 3, replace=False).tolist()) for _ in range(450)}
    return list(sets), (scale * rng.uniform(0.005, 0.05, 150)).tolist()


@pytest.mark.parametrize("scale", [1, 1e-5])
def test_a_dense_tree_has_the_bounds_of_its_cut_sets_and_an_estimate(scale):
    sets, chances = dense(scale)
    result = analyse(two_levels("or", "and", sets, chances), memory_limit=10)
    lower, upper = textbook(sets, chances)
    assert lower * (1 - 1e-12) <= result.lower <= result.upper <= upper * (1 + 1e-12)
    (row,) = result.tables["estimates"]
    assert row["standard_error"] < 0.1 * upper
    assert lower - 4 * row["standard_error"] < row["estimate"] < upper + 4 * row["standard_error"]


def test_a_dense_tree_has_the_bounds_of_its_path_sets():
    sets, chances = dense(1)
    result = analyse(two_levels("and", "or", sets, [1 - p for p in chances]), memory_limit=10)
    lower, upper = textbook(sets, chances)
    assert lower - 1e-12 <= 1 - result.upper <= 1 - result.lower <= upper + 1e-12


@pytest.mark.parametrize("seed", range(40))
def test_a_deep_tree_has_the_bounds_of_its_minimal_cut_sets(seed, no_diagrams):
    rng, count = np.random.default_rng(seed), 9
    chances = rng.uniform(0.01, 0.4, count).tolist()
    states = np.array(list(itertools.product([False, True], repeat=count)))
    holds, gates = {f"e{at}": states[:, at] for at in range(count)}, {}
    for at in range(8):
        latest = list(holds)[-1]
        inputs = [latest, *rng.choice(list(holds)[:-1], 2, replace=False).tolist()]
        k = int(rng.integers(1, 4))
        gates[f"g{at}"] = {"gate": "atleast", "inputs": ", ".join(inputs), "k": k}
        holds[f"g{at}"] = sum(holds[each].astype(int) for each in inputs) >= k
    used = {each for gate in gates.values() for each in gate["inputs"].split(", ")}
    table = [{"event": name, **gate} for name, gate in gates.items()]
    table += [
        {"event": f"e{n}", "probability": p} for n, p in enumerate(chances) if f"e{n}" in used
    ]
    failed = states[holds["g7"]]
    cuts = [frozenset(np.flatnonzero(state).tolist()) for state in failed]
    lower, upper = textbook([a for a in cuts if not any(b < a for b in cuts)], chances)
    exact = np.where(failed, chances, 1 - np.array(chances)).prod(axis=1).sum()
    result = analyse(table)
    ends = np.array([lower, result.lower, exact, result.upper, upper])
    assert (np.diff(ends) > -1e-12).all()


def test_a_vote_that_is_too_wide_for_a_diagram():
    names = [f"e{at}" for at in range(2000)]
    table = [{"event": "top", "gate": "atleast", "inputs": ", ".join(names), "k": 1000}]
    table += [{"event": name, "probability": 0.49} for name in names]
    result = analyse(table, memory_limit=20, time_limit=2)
    assert [result.lower, result.upper] == pytest.approx([stats.binom.sf(999, 2000, 0.49)] * 2)


def test_no_step_starts_after_the_time_limit(monkeypatch):
    def slowly(self, diagram, exactly=findings.Findings._exactly, now=clock.now):
        monkeypatch.setattr(clock, "now", lambda: now() + 100)
        return exactly(self, diagram)

    monkeypatch.setattr(findings.Findings, "_exactly", slowly)
    table = [{"event": "top", "gate": "or", "inputs": "a, b"}]
    table += [{"event": name, "failure_rate": 0.1} for name in "ab"]
    result = analyse(table, time=1, cut_sets=1, importance=True)
    assert result.metrics == {"probability": pytest.approx(-math.expm1(-0.2))}
    assert result.message.count("left out") == 4
