"""Trees that are too large to solve, against the textbook's bounds and closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from reliopt import InputError
from reliopt._support import clock
from reliopt._support.draws import new_stream
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.construction import Budget, Construction
from reliopt.models.structure.logic import Logic
from reliopt.trees import analyse, findings
from reliopt.trees.bounded.forcing import flat_gates, sample_forced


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


def test_bounds_hold_the_mean_of_independent_figures_and_shared_ones_are_refused(no_diagrams):
    ring, figure = [{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 0}], "uncertain(0.2, 0.8)"
    result = analyse(two_levels("or", "and", ring, [figure] * 5), time_limit=1)
    assert result.lower < 1 - 11 / 32 < result.upper  # 11 states have no two neighbours down
    assert "no ranges" in result.message
    with pytest.raises(InputError, match="mean over 'probability' needs an exact solution"):
        analyse(two_levels("or", "and", ring, [None] * 5), defaults={"probability": figure})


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


def sets_with_negations(rng, events, count, order):
    """Cut sets as literals: event n is 2n, and its negation 2n + 1."""
    picks = (rng.choice(events, order, replace=False) for _ in range(count))
    return list({frozenset((2 * each + (rng.random(order) < 0.2)).tolist()) for each in picks})


def table_of_literals(sets, chances):
    table = two_levels("or", "and", sets, [0] * 2 * len(chances))[: 1 + len(sets)]
    used = frozenset().union(*sets)
    table += [{"event": f"e{n}", "gate": "not", "inputs": f"e{n - 1}"} for n in used if n & 1]
    return table + [
        {"event": f"e{n}", "probability": chances[n // 2]} for n in {e & -2 for e in used}
    ]


@pytest.mark.parametrize("seed", range(20))
def test_negations_keep_the_textbook_lower_bound(seed, no_diagrams):
    rng, count = np.random.default_rng(seed), 10
    chances = rng.uniform(0.01, rng.choice([0.1, 0.9]), count)
    sets = sets_with_negations(rng, count, 14, 3)
    states = np.array(list(itertools.product([True, False], repeat=count)))
    weights = np.where(states, chances, 1 - chances).prod(axis=1)
    holding = sum(np.all([states[:, n >> 1] ^ bool(n & 1) for n in each], axis=0) for each in sets)
    bonferroni = weights @ (holding - holding * (holding - 1) / 2)
    exact = weights @ (holding > 0)
    result = analyse(table_of_literals(sets, chances.tolist()))
    assert (np.diff([bonferroni, result.lower, exact, result.upper]) > -1e-12).all()


@pytest.mark.parametrize("order", [6, 12])
def test_rare_cut_sets_of_high_order_have_an_estimate(order, no_diagrams):
    rng = np.random.default_rng(order)
    sets = [frozenset(rng.choice(100, order, replace=False).tolist()) for _ in range(200)]
    chances = rng.uniform(1e-4, 1e-3, 100).tolist()
    (row,) = analyse(two_levels("or", "and", sets, chances)).tables["estimates"]
    assert row["estimate"] / textbook(sets, chances)[1] == pytest.approx(1, rel=0.01)
    assert row["standard_error"] < 0.01 * row["estimate"]


@pytest.mark.parametrize("seed", range(30))
def test_forced_states_are_unbiased_with_votes_negations_and_repeats(seed):
    rng, count = np.random.default_rng(seed), 7
    logic, literals = Logic(count), list(range(2, 2 * count + 2, 2))
    for _ in range(6):
        inputs = np.array([literals[-1], *rng.choice(literals, 3)]) ^ (rng.random(4) < 0.15)
        literals.append(logic.at_least(int(rng.integers(1, 5)), inputs.tolist()))
    logic.top = literals[-1]
    holds = rng.uniform(0.05, 0.6, (count, 1))
    exact = Construction(logic).exact(Budget()).probabilities(holds, 1 - holds)[0][0]
    found = np.zeros(400)
    sample_forced(flat_gates(logic), holds, 1 - holds, 100, new_stream(rng), found)
    assert found.mean() == pytest.approx(exact, abs=4.5 * stats.sem(found) + 1e-12)


def test_an_estimate_that_the_bounds_refute_is_left_empty(no_diagrams):
    """The gates share events, so the likeliest cut set looks unlikely to each of them."""
    gates = {
        "top": ("and", "g4, g5, g8, g9", None),
        "g0": ("and", "e2, e0, e5", None),
        "g1": ("and", "e4, e6, e0", None),
        "g2": ("or", "e9, e4, g0", None),
        "g3": ("or", "e4, g2, e5", None),
        "g4": ("or", "e7, e9, e6", None),
        "g5": ("atleast", "e6, g1, e2", 2),
        "g6": ("atleast", "g0, e4, e1", 2),
        "g7": ("atleast", "g3, e6, e4", 2),
        "g8": ("atleast", "e3, e5, g7", 2),
        "g9": ("xor", "g0, g6", None),
    }
    chances = {0: 3e-3, 1: 3e-8, 2: 1e-5, 3: 0.05, 4: 5e-5, 5: 1e-6, 6: 6e-4, 7: 1.4e-3, 9: 4e-8}
    table = [
        {"event": name, "gate": gate, "inputs": inputs, "k": k}
        for name, (gate, inputs, k) in gates.items()
    ]
    table += [{"event": f"e{at}", "probability": chance} for at, chance in chances.items()]
    result = analyse(table)
    assert result.lower > 0.99 * math.prod(chances[at] for at in (0, 2, 5, 6))
    (row,) = result.tables["estimates"]
    assert (row["estimate"], row["standard_error"]) == (None, None)
    assert "its bounds show that the samples missed" in result.message
