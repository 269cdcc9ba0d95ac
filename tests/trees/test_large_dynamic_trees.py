"""Dynamic trees that are deep, wide or of many parts, against closed forms and whole chains."""

import math
import random

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammainc

from cases import seeds
from reliopt.trees import analyse
from reliopt.trees.dynamic import simulation, solving
from reliopt.trees.dynamic.independence import independent_nodes

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def gate(name, kind, inputs):
    return {"event": name, "gate": kind, "inputs": inputs}


def event(name, rate, dormancy=None):
    return {"event": name, "failure_rate": rate, "dormancy": dormancy}


def pands(count, top, life):
    """A gate over so many priority-ands, each of two events with the life `life(number)`."""
    rows = [gate("top", top, [f"g{at}" for at in range(count)])]
    for at in range(count):
        rows.append(gate(f"g{at}", "pand", [f"a{at}", f"b{at}"]))
        rows += [{"event": f"{side}{at}"} | life(at) for side in "ab"]
    return rows


@pytest.mark.parametrize("other_rate", [0, 1e-6, 1e5])
@pytest.mark.parametrize(("count", "time"), [(40, 1e-4), (60, 0.02), (150, 1), (150, 30)])
def test_a_long_order_keeps_the_digits_of_its_tiny_probability(count, time, other_rate):
    """Each order of like events is as likely. A first event of another rate makes it stiff."""
    names = [f"e{at}" for at in range(count)]
    rows = [event(name, 1) for name in names]
    expected = (-math.expm1(-time)) ** count / math.factorial(count)
    if other_rate:
        names.insert(0, "first")
        rows.append(event("first", other_rate))

        def density(at):
            between = math.exp(-at) * math.expm1(at - time) / math.expm1(-time)
            return other_rate * math.exp(-other_rate * at) * between**count

        expected *= quad(density, 0, min(time, 50 / other_rate, 1), epsabs=0, epsrel=1e-12)[0]
    found = analyse([gate("top", "pand", names), *rows], time=time)
    assert found.exact
    assert found.probability == pytest.approx(max(expected, 1e-300), rel=1e-9, abs=0)


def test_a_probability_too_small_to_hold_is_not_called_zero():
    names = [f"e{at}" for at in range(200)]
    rows = [gate("top", "pand", names), *(event(name, 1) for name in names)]
    found = analyse(rows, time=1)
    assert found.probability == 1e-300
    assert "above 0" in found.message
    assert analyse(rows, time=0).probability == 0


@pytest.mark.parametrize("time", [1e-30, 1e-3, 2, 90, 300, 1e9])
def test_the_means_of_a_tree_that_is_one_chain(time):
    """Three cold units last for an Erlang time."""
    found = analyse([gate("top", "csp", "a, b, c"), *(event(name, 2) for name in "abc")], time=time)
    mean = gammainc(3, 2 * time) - 1.5 / time * gammainc(4, 2 * time)
    assert found.metrics["mean_probability"] == pytest.approx(mean, rel=1e-11, abs=0)
    assert found.metrics["mttf"] == pytest.approx(1.5, rel=1e-12)


def test_the_errors_of_simulated_parts_add_in_squares(monkeypatch):
    monkeypatch.setattr(simulation, "MOST_RUNS", runs := 20_000)
    life = {"lifetime": "weibull(scale=5, shape=1.5)"}
    found = analyse(pands(100, "or", lambda _: life), time=1)
    each = math.expm1(-(0.2**1.5)) ** 2 / 2
    error = (1 - each) ** 99 * math.sqrt(100 * each * (1 - each) / runs)
    assert found.standard_errors["probability"] == pytest.approx(error, rel=0.05)
    assert found.probability == pytest.approx(1 - (1 - each) ** 100, abs=4 * error)


@pytest.mark.parametrize("top", ["or", "and"])
def test_parts_that_never_failed_in_a_simulation_still_leave_an_interval(top, monkeypatch):
    monkeypatch.setattr(simulation, "MOST_RUNS", 1000)
    life = {"lifetime": "weibull(scale=1e4, shape=1.5)"}
    found = analyse(pands(5, top, lambda _: life), time=1)
    one_part = 1 - 0.025 ** (1 / 1000)
    most = one_part if top == "or" else one_part**5
    assert found.confidence_intervals["probability"] == pytest.approx((0, most), rel=1e-6, abs=0)


def test_parts_for_which_no_time_is_left_are_bounded(monkeypatch):
    rows = pands(30, "or", lambda at: {"failure_rate": 1e-3 * (1 + at)})
    exact = 1 - math.prod(1 - math.expm1(-1e-3 * (1 + at)) ** 2 / 2 for at in range(30))
    assert analyse(rows, time=1).probability == pytest.approx(exact, rel=1e-10)
    monkeypatch.setattr(solving, "_GRACE", -math.inf)
    found = analyse(rows, time=1)
    assert found.lower <= exact <= found.upper < 1
    assert "No time was left" in found.message
    assert list(found.metrics) == ["probability"]


@pytest.mark.parametrize("seed", seeds(40))
def test_modules_are_those_that_the_definition_gives(seed):
    rng = random.Random(seed)
    graph = nx.DiGraph((str(rng.randrange(at)), str(at)) for at in range(1, 15))
    graph.add_edges_from(rng.sample(list(graph), 2) for _ in range(rng.randint(0, 5)))

    def is_module(node):
        below = nx.descendants(graph, node)
        users = {user for each in below for user in graph.predecessors(each)}
        return "0" not in below and users <= below | {node}

    assert independent_nodes("0", graph.successors) == set(filter(is_module, graph))


def test_a_dynamic_gate_at_the_end_of_a_long_chain():
    rows = [gate("g3000", "pand", "a, b"), event("a", 1), event("b", 1)]
    for at in range(3000):
        rows += [gate(f"g{at}", "or", [f"e{at}", f"g{at + 1}"]), event(f"e{at}", 1e-4)]
    survival = math.exp(-0.3) * (1 - math.expm1(-1) ** 2 / 2)
    assert analyse(rows, time=1).probability == pytest.approx(1 - survival, rel=1e-10)


def test_many_spares_under_one_trigger_are_exact():
    firsts, spares = np.linspace(0.01, 0.02, 30), np.linspace(0.05, 0.03, 30)
    power, time = 0.04, 3.0
    rows = [gate("top", "or", [f"g{at}" for at in range(30)]), event("power", power)]
    rows.append(gate("trip", "fdep", ["power", *(f"a{at}" for at in range(30))]))
    for at in range(30):
        rows.append(gate(f"g{at}", "csp", [f"a{at}", f"b{at}"]))
        rows += [event(f"a{at}", firsts[at]), event(f"b{at}", spares[at])]

    def all_work(at):
        return np.prod(
            (spares * np.exp(-firsts * at) - firsts * np.exp(-spares * at)) / (spares - firsts)
        )

    def integral(function, end):
        return quad(function, 0, end, epsabs=0, epsrel=1e-12)[0]

    def unstruck(at):
        return math.exp(-power * at) * all_work(at)

    struck = integral(lambda at: power * unstruck(at) * math.exp(-spares.sum() * (time - at)), time)
    found = analyse(rows, time=time)
    assert (found.exact, found.bounds) == (True, {})
    assert found.probability == pytest.approx(1 - unstruck(time) - struck, rel=1e-9)
    life = integral(unstruck, 500) * (1 + power / spares.sum())
    assert found.metrics["mttf"] == pytest.approx(life, rel=1e-9)


def draw_parts_under_a_trigger(rng):
    rows = [gate("top", rng.choice(["and", "or", "atleast"]), ["g0", "g1", "g2"])]
    rows[0] |= {"k": 2} if rows[0]["gate"] == "atleast" else {}
    forced = []
    for at in range(3):
        names = [f"{side}{at}" for side in "abc"[: rng.randint(2, 3)]]
        kind = rng.choice(["pand", "spare", "and"] if at else ["pand", "spare"])
        rows += [event(n, rng.choice([1e-3, 0.5, 1, 3]), rng.choice([0, 0.5, 1])) for n in names]
        forced += rng.sample(names, 1 if kind == "pand" else rng.randint(1, 2))
        if kind != "spare" and rng.random() < 0.3:
            names.insert(rng.randrange(len(names) + 1), "power")
        rows.append(gate(f"g{at}", kind, names))
    return [*rows, event("power", rng.choice([0.01, 1])), gate("f", "fdep", ["power", *forced])]


@pytest.mark.parametrize("seed", seeds(12))
def test_conditioning_agrees_with_the_whole_chain(seed, monkeypatch):
    rows = draw_parts_under_a_trigger(random.Random(seed))
    whole = analyse(rows, time=1.5)
    lives, by_conditioning = [], solving.by_conditioning

    def noted(*arguments):
        lives.append(by_conditioning(*arguments))
        return lives[-1]

    monkeypatch.setattr(solving.ModuleChain, "fits", lambda *_: False)
    monkeypatch.setattr(solving, "by_conditioning", noted)
    assert analyse(rows, time=1.5).metrics == pytest.approx(whole.metrics, rel=1e-9, abs=0)
    assert lives
    assert all(lives)
