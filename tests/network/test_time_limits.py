"""One clock covers every phase of a search. The clock here advances only as work is counted."""

import math

import networkx as nx
import numpy as np
import pytest

import reliopt
from reliopt import InputError
from reliopt._support import allowance, clock
from reliopt.core.objective import Effort, Stage
from reliopt.network import NetworkProblem, reliability
from reliopt.network.bound import lagrangian
from reliopt.network.design import construction, objective
from reliopt.network.engine.budget import Budget
from reliopt.network.solvers import compiling
from reliopt.network.solvers.memetic import MemeticSearch

PRICES = {"cost_per_km": 1, "fixed_cost": 50, "failure_rate_per_km": 5e-5}


def backbone(count, least=0.999, **options):
    points = np.random.default_rng(count).uniform(0, 400, (count, 2)).tolist()
    sites = [{"node": at, "x (km)": x, "y (km)": y} for at, (x, y) in enumerate(points)]
    limits = {"reliability": {"min": least}}
    return NetworkProblem(sites=sites, defaults=PRICES, minimize="cost", limits=limits, **options)


def reliability_of(result):
    links = result.tables["links"]
    return reliability(
        nx.Graph((row["source"], row["target"], row) for row in links), ignore="unused"
    )


@pytest.fixture
def charge(monkeypatch):
    """Stop the clock. `charge(owner, name, cost)` makes each call advance it by `cost(*args)`."""
    spent = [0.0]
    monkeypatch.setattr(clock, "now", lambda: spent[0])

    def install(owner, name, cost):
        original = getattr(owner, name)

        def charged(*arguments):
            spent[0] += cost(*arguments)
            return original(*arguments)

        monkeypatch.setattr(owner, name, charged)

    return install


def test_a_first_design_that_runs_out_of_time_is_still_feasible(charge, monkeypatch):
    monkeypatch.setattr(construction, "_SLICE_WORK", 1e4)
    monkeypatch.setattr(compiling, "compile_ahead", lambda *_: 0)
    charge(construction, "add_best_links", lambda *_: 1.0)
    problem = backbone(100)
    result = reliopt.solve(problem, time_limit=3)
    assert clock.now() <= 4
    assert result.feasible
    assert reliability_of(result).lower >= 0.999

    later, fresh = (reliopt.solve(each, max_evaluations=100) for each in (problem, backbone(100)))
    assert later.design == fresh.design
    assert later.metrics["cost"] < result.metrics["cost"]


def test_a_slow_bound_ends_with_the_time_limit_and_still_holds(charge):
    charge(lagrangian, "ascend", lambda *_: 1.0)
    result = reliopt.solve(backbone(70), time_limit=3, max_evaluations=2000)
    assert clock.now() <= 4
    assert 0 < result.solver["bound"]["cost"] <= result.metrics["cost"]


def test_a_short_search_gets_a_short_bound(charge, problems):
    charge(lagrangian, "ascend", lambda *arguments: len(arguments[6]))
    rows = (problems / "europe20.csv").read_text().splitlines()[1:]
    some_cities = {"terminals": sorted({row.split(",")[1] for row in rows})}  # a relay slows it
    with_all_its_time = reliopt.load(problems / "europe20.toml", overrides=some_cities)
    with_all_its_time.bounds(None, with_all_its_time.bound_seconds())
    steps = clock.now()
    reliopt.solve(with_all_its_time, max_evaluations=500)
    assert clock.now() - steps < steps / 4


@pytest.mark.parametrize("seconds", [0, 1])
def test_the_final_evaluation_ends_in_time_with_what_the_search_proved(
    charge, monkeypatch, seconds
):
    monkeypatch.setattr(objective, "SEARCH_WORK", 1e5)
    charge(Budget, "spend", lambda budget, work: 0 if budget.whole else work / 1e6)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    problem = NetworkProblem(graph, minimize="cost", cost=1, reliability=0.9)
    everything = np.ones(len(problem.space))
    searched = problem.objective.evaluate_fully(everything, Effort()).interval("reliability")
    with allowance.of(seconds):
        final = problem.objective.evaluate_fully(everything, Effort(Stage.REPORT))
        assert allowance.seconds_left() > -1
    lower, upper = final.interval("reliability")
    assert searched[0] <= lower < 0.90300273514 < upper <= searched[1]
    assert allowance.seconds_left() == math.inf
    assert problem.objective.evaluate_fully(everything, Effort(Stage.REPORT)).exact


def test_too_many_candidates_are_refused():
    with pytest.raises(InputError, match=r"604,450 candidate links, but at most 500,000"):
        backbone(1100, nearest=100_000)
    assert len(backbone(40, nearest=100_000).space) == math.comb(40, 2)


@pytest.mark.parametrize("solver", ["exact", "local", "ga"])
@pytest.mark.parametrize("seed", range(12))
def test_a_small_network_with_no_time_gets_the_greedy_design(solver, seed):
    rng, graph = np.random.default_rng(seed), nx.complete_graph(5 + seed % 6)
    for _, _, link in graph.edges(data=True):
        link.update(cost=int(rng.integers(1, 50)), reliability=rng.choice([0.6, 0.8, 0.9]))
    least = 1 - (1 - reliability(graph, ignore="unused").value) ** 0.6
    problem = NetworkProblem(graph, minimize="cost", limits={"reliability": {"min": least}})
    result = reliopt.solve(problem, solver=solver, time_limit=1e-6)
    (greedy,) = problem.plain_designs()
    assert reliability_of(result).value >= least
    assert (
        result.metrics["cost"] <= problem.objective.evaluate_fully(greedy, Effort()).metrics["cost"]
    )


def test_a_restart_ends_once_it_has_found_the_best_design_again(monkeypatch):
    early = reliopt.solve(backbone(12), solver="local")
    monkeypatch.setattr(MemeticSearch, "_is_back_at_explored", lambda _: False)
    patient = reliopt.solve(backbone(12), solver="local")
    assert early.design == patient.design
    assert early.solver["evaluations"] < 0.7 * patient.solver["evaluations"]
