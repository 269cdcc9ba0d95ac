"""The exact solver, against every design of small plants and against published optima."""

import csv
import functools
import itertools
import math
import random
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from plain_structures import with_outside

import brute
import reliopt
from reliopt.redundancy import RedundancyProblem
from reliopt.redundancy.options import configurations
from reliopt.search.knapsack import optimum

BRIDGE = [("s", "a"), ("a", "t"), ("s", "b"), ("b", "t"), ("a", "b")]


def random_plant(seed, shape):
    """Rows, keys, and a function that says whether the system is up with some subsystems."""
    rng, size = random.Random(seed), 5 if shape == "graph" else random.Random(seed).randint(1, 4)
    rows, unit = [], rng.choice([1, 10, 7])
    ends = BRIDGE if seed % 2 else [("s", "a"), ("a", "t"), *(rng.sample("sat", 2) for _ in "123")]
    for part in range(size):
        required = rng.choice([1, 1, 2])
        for component in range(rng.randint(1, 3 if size < 4 else 2)):
            rows.append(
                {"subsystem": part, "component": component, "required": required}
                | {"max_units": required + (2 if size < 5 else 1)}
                | {"reliability": rng.choice([rng.random(), 1 - 10 ** -rng.uniform(1, 7)])}
                | {name: rng.randint(0, 12) / unit for name in ("cost", "weight")}
                | (dict(zip(("source", "target"), ends[part], strict=True)) if size == 5 else {})
            )
    cuts = [rng.sample(range(size), rng.randint(1, size)) for _ in range(3)] + [range(size)]
    cuts = [list(cut) for cut in cuts] if shape == "cuts" else [[part] for part in range(size)]

    def works(up):
        if shape != "graph":
            return all(set(cut) & set(up) for cut in cuts)
        return nx.has_path(nx.Graph([*(ends[part] for part in up), "ss", "tt"]), "s", "t")

    structure = {"series": None, "cuts": {"cut_sets": cuts}, "graph": {"source": "s", "sink": "t"}}
    given = with_outside(structure[shape], range(size), ends)
    return rows, {"mixing": rng.random() < 0.7, "structure": given}, works, unit


@functools.cache
def enumerated(seed, shape):
    """The rows, the keys, and the risk, cost and weight of every design."""
    rows, keys, works, unit = random_plant(seed, shape)
    choices = []
    for _, group in itertools.groupby(rows, lambda row: row["subsystem"]):
        own, choices = list(group), [*choices, []]
        for size in range(own[0]["required"], own[0]["max_units"] + 1):
            for mix in itertools.combinations_with_replacement(own, size):
                if keys["mixing"] or mix[0] is mix[-1]:
                    states = brute.states(mix, [Fraction(row["reliability"]) for row in mix])
                    down = sum(chance for up, chance in states if len(up) < own[0]["required"])
                    amounts = (sum(round(row[n] * unit) for row in mix) for n in ("cost", "weight"))
                    choices[-1].append((float(down), *amounts))
    designs = np.array(list(itertools.product(*choices)))
    downs, risks = designs[:, :, 0], 0.0
    for state in itertools.product((False, True), repeat=len(choices)):
        if not works(np.flatnonzero(state)):
            risks = risks + np.where(state, 1 - downs, downs).prod(axis=1)
    return rows, keys, np.column_stack([risks, designs[:, :, 1:].sum(axis=1) / unit])


def check_single_objectives(seed, shape):
    rows, keys, designs = enumerated(seed, shape)
    risks, costs, weights = designs.T
    risk, cost, weight = designs[random.Random(seed).randrange(len(designs))]

    def solve(limits, **goal):
        limits |= {"weight": {"max": weight}}
        result = reliopt.solve(RedundancyProblem(rows, limits=limits, **goal, **keys))
        assert result.status == "optimal"
        return result.metrics

    safest = solve({"cost": {"max": cost}}, maximize="reliability")["unreliability"]
    assert safest == pytest.approx(risks[(costs <= cost) & (weights <= weight)].min(), 1e-7, 0)
    risk = min(risk * (1 + 1e-7), 1)
    cheapest = solve({"unreliability": {"max": risk}}, minimize="cost")["cost"]
    assert cheapest == pytest.approx(costs[(risks <= risk) & (weights <= weight)].min())
    dearest = solve({"cost": {"min": cost, "max": cost + 1.01}}, maximize="cost")["cost"]
    assert dearest == pytest.approx(costs[(costs <= cost + 1.01) & (weights <= weight)].max())


pytestmark = pytest.mark.filterwarnings("ignore:mixing is not used")
shapes = pytest.mark.parametrize("shape", ["series", "cuts", "graph"])


@shapes
@pytest.mark.parametrize("seed", range(25))
def test_one_objective(seed, shape, monkeypatch):
    monkeypatch.setattr(configurations, "_FEW_MIXES", 1)  # so that partial mixes are compared too
    check_single_objectives(seed, shape)


@pytest.mark.parametrize("seed", range(40))
def test_one_objective_by_prices(seed, monkeypatch):
    monkeypatch.setattr("reliopt.redundancy.solvers.programme.is_small", lambda *_: False)
    monkeypatch.setattr(optimum, "_BEAM_CHOICES", 1)  # so that the proof has to find the design
    check_single_objectives(seed, "series")


@shapes
@pytest.mark.parametrize("seed", range(15))
def test_the_front(seed, shape):
    rows, keys, designs = enumerated(seed, shape)
    problem = RedundancyProblem(rows, maximize="reliability", minimize=["cost", "weight"], **keys)
    result = reliopt.solve(problem)
    found = np.array(
        [[e["metrics"][name] for name in ("unreliability", "cost", "weight")] for e in result.front]
    )
    assert result.status == "optimal"
    assert (found[:, None] <= designs * (1 + 1e-7)).all(axis=2).any(axis=0).all()
    assert np.isclose(found[:, None], designs, 1e-7, 0).all(axis=2).any(axis=1).all()
    assert (found[:, None] <= found).all(axis=2).sum() == len(found)


def load(problems, name, **overrides):
    return reliopt.load(problems / f"{name}.toml", overrides=overrides)


def test_highs_takes_over_when_labels_are_too_many(problems, monkeypatch):
    monkeypatch.setattr("reliopt.redundancy.solvers.programme.is_small", lambda *_: False)
    monkeypatch.setattr(optimum._Search, "within", lambda self, _: self._repeated(np.array([1e9])))
    monkeypatch.setattr(optimum, "_BEAM", 2)
    result = reliopt.solve(load(problems, "fyffe"))
    assert (result.status, result.metrics["reliability"]) == ("optimal", near(0.986811015873))


def near(value):
    return pytest.approx(value, abs=1e-12)


def test_fyffes_optima(problems):
    with (Path(__file__).parent / "fyffe_optima.csv").open() as file:
        optima = {
            int(row["weight_limit"]): float(row["reliability"]) for row in csv.DictReader(file)
        }
    assert len(optima) == 33
    for weight, best in optima.items():
        result = reliopt.solve(load(problems, "fyffe", **{"limits.weight.max": weight}))
        assert (result.status, result.metrics["reliability"]) == ("optimal", near(best))
    unmixed = load(problems, "fyffe", mixing=False, **{"limits.weight.max": 170})
    assert reliopt.solve(unmixed).metrics["reliability"] == near(0.970015002327)


def test_a_plant_of_200_stages(problems):
    result = reliopt.solve(load(problems, "plant200"))
    assert (result.status, result.metrics["reliability"]) == ("optimal", near(0.992089529996))


@pytest.mark.parametrize(
    ("name", "most", "size", "slack"),
    [
        ("taboada_coit", 7, 6112, 0),
        ("fyffe_tradeoff", 5, 19726, 8),
        ("fyffe_tradeoff", 8, 46798, 8),
    ],
)
def test_published_fronts(problems, name, most, size, slack):
    result = reliopt.solve(load(problems, name, max_units=most))
    assert (result.status, len(result.front)) == ("optimal", pytest.approx(size, abs=slack))


@pytest.mark.parametrize(
    ("least", "weight", "cost"),
    [
        *((0.975, 650, 727), (0.975, 600, 736), (0.975, 550, 747)),
        *((0.95, 600, 656), (0.95, 550, 661), (0.95, 500, 661)),
    ],
)
def test_coit_and_smith(corpus, least, weight, cost):
    problem = RedundancyProblem(
        corpus / "redundancy/coit_smith_1996.csv",
        columns={"required": "k"},
        max_units=8,
        minimize="cost",
        limits={"reliability": {"min": least}, "weight": {"max": weight}},
    )
    result = reliopt.solve(problem)
    assert (result.status, result.metrics["cost"]) == ("optimal", cost)


ERLANG = {"columns": {"rate": "erlang_rate", "shape": "erlang_shape"}, "switch_reliability": 0.99}


@pytest.mark.parametrize(
    ("name", "life", "keys", "best"),
    [
        ("coit_liu_2000", "exponential", {"columns": {"required": "k"}}, 0.446581166152),
        ("coit_2003_erlang", "gamma", ERLANG | {"strategy": "choose"}, 0.987417858271),
        ("coit_2003_erlang", "gamma", ERLANG | {"strategy": "cold"}, 0.986201409904),
    ],
)
def test_published_standby_plants(corpus, name, life, keys, best):
    problem = RedundancyProblem(
        corpus / f"redundancy/{name}.csv",
        defaults={"lifetime": life, "mission_time": 100, "max_units": 6, "mixing": False},
        maximize="reliability",
        limits={"cost": {"max": 130}, "weight": {"max": 170}},
        **keys,
    )
    result = reliopt.solve(problem)
    assert (result.status, result.metrics["reliability"]) == ("optimal", near(best))
    assert reliopt.evaluate(problem, result).metrics == result.metrics


@pytest.mark.parametrize("nines", [20, 60])
def test_very_high_reliabilities_are_told_apart(nines):
    rows = [
        {"subsystem": part, "component": "a", "reliability": 1 - down, "cost": 1 + 1 / 7}
        for part, down in enumerate([2.0**-10, 2.0**-20])
    ]
    limits = {"unreliability": {"max": 10.0**-nines}}
    result = reliopt.solve(RedundancyProblem(rows, minimize="cost", limits=limits, max_units=40))
    pairs = itertools.product(range(1, 41), repeat=2)
    fewest = min(a + b for a, b in pairs if 2.0 ** (-10 * a) + 2.0 ** (-20 * b) <= 10.0**-nines)
    assert (result.status, sum(row["count"] for row in result.design)) == ("optimal", fewest)


def test_a_subsystem_too_large_to_list_is_not_called_optimal(monkeypatch):
    monkeypatch.setitem(configurations._MOST_MIXES, "active", 500)
    rng = random.Random(0)
    rows = [
        {"subsystem": 1, "component": at, "reliability": 1 - math.exp(-cost - weight)}
        | {"cost": cost, "weight": weight}
        for at, (cost, weight) in enumerate((rng.random(), rng.random()) for _ in range(12))
    ]
    limits = {"cost": {"max": 6}, "weight": {"max": 6}}
    problem = RedundancyProblem(rows, maximize="reliability", limits=limits, max_units=12)
    result = reliopt.solve(problem)
    assert result.status == "feasible"
    assert "too many configurations" in result.message
    assert result.metrics["unreliability"] < 1.2 * math.exp(-12)
