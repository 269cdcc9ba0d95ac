"""Redundancy and upgrades on blocks, path sets and fault trees."""

import itertools
import math
import random

import numpy as np
import pytest
from plain_structures import probability_down, random_tree

import reliopt
from cases import seeds
from reliopt import InputError
from reliopt.redundancy import RedundancyProblem

PARTS = [
    {"subsystem": name, "component": "x", "reliability": reliability, "cost": 1}
    for name, reliability in zip("abc", (0.9, 0.8, 0.7), strict=True)
]
SINGLE = [{"subsystem": name, "component": "x", "count": 1} for name in "abc"]
TREE = [
    {"event": "top", "gate": "or", "inputs": "a, pair, supply"},
    {"event": "pair", "gate": "and", "inputs": "b, c"},
    {"event": "a", "probability": 0.5},
    {"event": "supply", "probability": 0.01},
]


def reliability(structure, **keys):
    problem = RedundancyProblem(PARTS, structure=structure, resources="cost", **keys)
    return reliopt.evaluate(problem, SINGLE).metrics["reliability"]


@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        ({"series": ["a", {"parallel": ["b", "c"]}]}, 0.9 * 0.94),
        ({"k": 2, "of": ["a", "b", "c"]}, 0.72 + 0.63 + 0.56 - 2 * 0.504),
        ({"parallel": [{"series": ["a", "b"]}, {"series": ["a", "c"]}]}, 0.9 * 0.94),
        ({"path_sets": [["a", "b"], ["c"]]}, 1 - 0.28 * 0.3),
        ({"series": ["a", {"cut_sets": [["b", "c"]]}]}, 0.9 * 0.94),
        ({"tree": TREE}, 0.9 * 0.94 * 0.99),
        ({"tree": TREE, "overrides": {"supply": 0.5}}, 0.9 * 0.94 * 0.5),
    ],
)
def test_each_form_against_a_closed_form(structure, expected):
    assert reliability(structure) == pytest.approx(expected, rel=1e-14)


def test_another_event_counts_at_the_mission_time():
    rows = [*TREE[:3], {"event": "supply", "failure_rate": 1e-3}]
    expected = 0.9 * 0.94 * math.exp(-0.1)
    assert reliability({"tree": rows}, mission_time=100) == pytest.approx(expected, rel=1e-14)
    with pytest.raises(InputError, match="mission_time: the event 'supply' depends on time"):
        reliability({"tree": rows})


def test_the_digest_follows_the_tree_and_the_time():
    def digest(supply, **keys):
        structure = {"tree": [*TREE[:3], {"event": "supply", **supply}]}
        return RedundancyProblem(PARTS, structure=structure, resources="cost", **keys).digest

    found = [digest({"probability": each}) for each in (0.1, 0.2)]
    found += [digest({"failure_rate": 0.1}, mission_time=each) for each in (1, 2)]
    assert len(set(found)) == 4


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"series": ["a", {"parallel": ["b", "d"]}]}, "a parallel block has 'd', which is no sub"),
        ({"k": 4, "of": ["a", "b", "c"]}, "k is 4 in a block of 3"),
        ({"series": []}, "give a list of subsystems or of blocks"),
        ({"series": ["a", ["b", "c"]]}, "holds a bare list"),
        ({"series": ["a", {"paralel": ["b", "c"]}]}, "a block has the keys 'paralel'"),
        ({"path_sets": [["a"], []]}, "none of them empty"),
        ({"tree": TREE, "topp": "pair"}, "structure.topp: unknown key; did you mean 'top'"),
        ({"tree": [*TREE, {"event": "b", "gate": "not", "inputs": "c"}]}, "'b' is a subsystem"),
    ],
)
def test_a_bad_structure_is_named(structure, message):
    with pytest.raises(InputError, match=message):
        reliability(structure)


def test_a_subsystem_outside_the_structure_must_be_said_to_be():
    with pytest.raises(InputError, match="the subsystem 'c' is not in the structure"):
        reliability({"parallel": ["a", "b"]})
    assert reliability({"parallel": ["a", "b"], "outside": ["c"]}) == pytest.approx(0.98)


def test_blocks_nested_ten_thousand_deep():
    block, up = "a", 0.9
    for _ in range(5000):
        block = {"parallel": ["c", {"series": ["b", block]}]}
    assert reliability(block) == pytest.approx(1 - 0.3 * (1 - 0.8 * up))


def test_sixty_blocks_in_series_are_proven_and_agree_with_a_table():
    rng, rows, blocks, fronts = random.Random(0), [], [], []
    for at in range(60):
        parts = [(f"{at}{n}", rng.uniform(0.6, 0.95), rng.randint(1, 4)) for n in "abc"]
        rows += [
            {"subsystem": n, "component": "x", "reliability": r, "cost": c} for n, r, c in parts
        ]
        a, b, c = (name for name, _, _ in parts)
        blocks.append({"parallel": [a, {"series": [b, c]}]})
        options = []
        for counts in itertools.product((1, 2, 3), repeat=3):
            x, y, z = (1 - (1 - r) ** n for (_, r, _), n in zip(parts, counts, strict=True))
            cost = sum(price * n for (_, _, price), n in zip(parts, counts, strict=True))
            options.append((cost, 1 - (1 - x) * (1 - y * z)))
        fronts.append(options)
    best = np.ones(801)
    for options in fronts:
        best = np.max([np.append(np.zeros(cost), best[:-cost] * up) for cost, up in options], 0)
    goals = {"maximize": "reliability", "limits": {"cost": {"max": 800}}}
    result = reliopt.solve(
        RedundancyProblem(rows, structure={"series": blocks}, max_units=3, **goals)
    )
    assert result.status == "optimal"
    assert result.metrics["reliability"] == pytest.approx(best[-1], rel=1e-12)


@pytest.mark.filterwarnings("ignore::reliopt.InputWarning")
@pytest.mark.parametrize("seed", seeds(24))
def test_random_mixes_of_upgrades_with_local(seed):
    """`local` finds the optimum of small trees, and its bound holds."""
    rng, names = random.Random(seed), [f"e{at}" for at in range(7)]
    structure = random_tree(rng, names)
    risks = np.array([[rng.uniform(0.001, 0.3) for _ in "123"] for _ in names])
    costs = np.array([rng.sample(range(9), 3) for _ in names])
    designs = np.array(list(itertools.product(range(3), repeat=len(names))))
    down, cost = risks[range(7), designs], costs[range(7), designs].sum(axis=1)
    risk = np.zeros(len(designs))
    for state in itertools.product((False, True), repeat=len(names)):
        chance = np.where(state, down, 1 - down).prod(axis=1)
        risk += chance * probability_down(structure, set(itertools.compress(names, state)))
    rows = [
        {"subsystem": name, "component": n, "reliability": 1 - risks[at, n], "cost": costs[at, n]}
        for at, name in enumerate(names)
        for n in range(3)
    ]
    metrics = {"unreliability": risk, "cost": cost}
    aim, limited = rng.sample(list(metrics), 2)
    most = float(np.quantile(metrics[limited], 0.1)) * (1 + 1e-9)
    goals = {"minimize": aim, "limits": {limited: {"max": min(most, 1 if aim == "cost" else most)}}}
    problem = RedundancyProblem(rows, structure=structure, max_units=1, **goals)
    result, best = (
        reliopt.solve(problem, solver="local"),
        metrics[aim][metrics[limited] <= most].min(),
    )
    assert result.metrics[aim] == pytest.approx(best, rel=1e-9)
    assert result.solver.get("bound", {}).get(aim, best) <= best * (1 + 1e-9)


def test_baobab1_reaches_its_best_known_upgrades(corpus):
    problem = reliopt.load(corpus.parent / "cases" / "tree" / "baobab1_upgrades.toml")
    result = reliopt.solve(problem, max_evaluations=40_000)
    assert result.solver["name"] == "local"
    assert result.solver["rejected_early"] > 0
    assert result.metrics["unreliability"] == pytest.approx(2.97506388e-6, rel=1e-8)
    assert 0.98 < result.solver["bound"]["unreliability"] / result.metrics["unreliability"] < 1


def test_the_oil_supply_doubles_its_pump_power_first(problems):
    def design(budget):
        limits = {"limits.cost.max": budget}
        return reliopt.solve(reliopt.load(problems / "oil_supply.toml", overrides=limits))

    as_built = reliopt.solve(reliopt.load(problems / "oil_supply.toml", overrides={"max_units": 1}))
    assert as_built.metrics["reliability"] == pytest.approx(0.9837732025, abs=1e-10)
    doubled = design(as_built.metrics["cost"] + 900)
    assert [row["subsystem"] for row in doubled.design if row["count"] > 1] == ["pump_power"]
    assert doubled.metrics["reliability"] == pytest.approx(0.996793, abs=5e-7)
