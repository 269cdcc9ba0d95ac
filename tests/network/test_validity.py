"""A design must be able to work, and a proof must say how far it reaches."""

import itertools
import pickle
import random
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest

import reliopt
from reliopt.network import NetworkProblem
from reliopt.search.run import Run

DISCONNECTED = Path(__file__).parent.parent / "faults" / "disconnected.toml"
SOLVERS = ["exact", "local", "ga", "de", "nsga2", "topsis-ga", "cmaes", "tpe"]


def cheapest(graph, reliability=0.9, **keys):
    rng = random.Random(0)
    links = [
        {"source": a, "target": b, "cost": rng.randint(1, 9), "reliability": reliability}
        for a, b in graph.edges()
    ]
    return NetworkProblem(links, minimize="cost", **keys)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_cheapest_design_connects_the_terminals(solver):
    result = reliopt.solve(reliopt.load(DISCONNECTED), solver=solver, max_evaluations=30)
    assert result.status == ("optimal" if solver == "exact" else "feasible")
    assert result.metrics["cost"] == 9
    assert result.metrics["reliability"] == pytest.approx(0.729)


def test_a_disconnected_design_still_has_metrics():
    result = reliopt.evaluate(reliopt.load(DISCONNECTED), [{"source": "hub", "target": "A"}])
    assert result.status == "infeasible"
    assert (result.metrics["cost"], result.metrics["reliability"]) == (1, 0)
    assert "the terminals are not connected" in result.message


def three_cliques_on_a_hub():
    graph = nx.disjoint_union_all([nx.complete_graph(20)] * 3)
    graph.add_edges_from([("hub", node) for node in graph])
    return graph


CLIQUE = nx.complete_graph(40)
FLOW = {"measure": "flow", "terminals": [0, 1], "demand": 3}
REACH = {"measure": "reach", "terminals": [0]}


@pytest.mark.parametrize("solver", ["auto", "ga"])
@pytest.mark.parametrize(
    ("graph", "keys", "reason"),
    [
        (CLIQUE, {"max_degree": 1}, "need 78 ends of new links, but .* room for 40"),
        (CLIQUE, {"max_degree": 1, "terminals": [0, 1, 2]}, "need 4 ends .* room for 3"),
        (CLIQUE, {"nodes": [{"node": 7, "max_degree": 0}]}, "no new link can join '7'"),
        (nx.balanced_tree(2, 6), {"max_degree": 2}, "leaves room for 190"),
        (three_cliques_on_a_hub(), {"max_degree": 2}, "'hub' is 2, but it needs 3 links"),
        (CLIQUE, {"max_degree": 3, "max_hops": 2}, "at most 10 of the 40 terminals"),
        (CLIQUE, {"max_degree": 2, **FLOW}, "carry at most 2 of the demand of 3"),
        (CLIQUE, {"max_degree": 2, "limits": {"reliability": {"min": 0.999}}}, "at least 0.01"),
        (nx.complete_bipartite_graph(2, 4), {"max_degree": 2}, "No design can connect"),
        (nx.path_graph(3), REACH | {"limits": {"reach": {"min": 4}}}, "best attainable reach"),
        (nx.path_graph(5), {"max_hops": 2}, "every link built, .* not all within 2 hops"),
        (nx.path_graph(3), {"nodes": [{"node": 1, "reliability": 0}]}, "No links that can work"),
    ],
)
def test_where_nothing_can_work_that_is_proven(graph, keys, reason, solver):
    result = reliopt.solve(cheapest(graph, **keys), solver=solver)
    assert (result.status, result.solver["evaluations"]) == ("infeasible", 0)
    assert re.search(reason, result.message)


@pytest.mark.parametrize("solver", ["local", "ga"])
def test_a_path_through_all_of_a_grid_is_found(solver):
    problem = cheapest(nx.grid_2d_graph(8, 8), max_degree=2)
    result = reliopt.solve(problem, solver=solver, max_evaluations=20)
    built = nx.Graph([(row["source"], row["target"]) for row in result.design])
    assert (result.status, len(built), nx.is_connected(built)) == ("feasible", 64, True)
    assert max(degree for _, degree in built.degree) == 2


def test_a_risk_that_rounds_to_one_gives_no_false_proof():
    problem = cheapest(nx.complete_graph(5), reliability=1e-6, max_degree=2)
    network, prices = problem.candidates.network, problem.candidates.resources["cost"]
    costs = {frozenset(network.ends(link)): price for link, price in enumerate(prices)}
    paths = (itertools.pairwise(order) for order in itertools.permutations("01234"))
    least = min(sum(costs[frozenset(pair)] for pair in path) for path in paths)
    result = reliopt.solve(problem, solver="exact")
    assert result.feasible
    assert result.solver.get("bound", result.metrics)["cost"] <= least <= result.metrics["cost"]


@pytest.mark.parametrize(
    ("name", "overrides", "best"),
    [
        ("europe20", {}, {"cost": 13702}),
        ("poland8_tradeoff", {}, {"cost": 1472, "unreliability": 1e-10}),
        (
            "poland8",
            {"minimize": [], "maximize": "reliability", "limits": {"cost": {"max": 2312}}},
            {"reliability": 0.999048},
        ),
    ],
)
@pytest.mark.parametrize("cause", ["max_evaluations", "time_limit", "interrupt"])
def test_however_exact_is_stopped_it_has_a_bound(
    problems, monkeypatch, name, overrides, best, cause
):
    def interrupt(run):
        raise KeyboardInterrupt

    problem = reliopt.load(problems / f"{name}.toml", overrides=overrides)
    if cause == "interrupt":
        monkeypatch.setattr(Run, "stop_if_late", interrupt)
        with pytest.raises(KeyboardInterrupt) as stopped:
            reliopt.solve(problem, solver="exact")
        result = stopped.value.result
    else:
        limit = {"max_evaluations": 1, "time_limit": 1e-6}[cause]
        result = reliopt.solve(problem, solver="exact", **{cause: limit})
    bound = result.solver["bound"]
    assert bound.keys() == best.keys()
    assert 0 < bound.get("cost", 1) <= best.get("cost", 1)
    assert best.get("reliability", 0) <= bound.get("reliability", 1) <= 1
    assert 0 <= bound.get("unreliability", 0) <= best.get("unreliability", 0)


def on_a_line(nearest, **keys):
    sites = [{"node": at, "x (km)": at, "y (km)": 0} for at in range(6)]
    defaults = {"cost_per_km": 1, "reliability": 0.9}
    return NetworkProblem(sites=sites, nearest=nearest, minimize="cost", defaults=defaults, **keys)


def test_a_proof_among_the_nearest_says_so():
    limits = {"reliability": {"min": 0.9}}
    some, every = (reliopt.solve(on_a_line(nearest, limits=limits)) for nearest in (1, 5))
    assert (some.status, every.status) == ("feasible", "optimal")
    assert "Among those candidates, it is proven that no design is better" in some.message
    assert "nearest" not in every.message


@pytest.mark.parametrize("keys", [{"limits": {"reliability": {"min": 0.999}}}, {"max_hops": 1}])
def test_too_few_candidates_do_not_make_a_problem_infeasible(keys):
    with pytest.warns(reliopt.InputWarning, match="raise nearest"):
        assert reliopt.solve(on_a_line(1, **keys)).status == "unknown"
    assert reliopt.solve(on_a_line(5, **keys), solver="exact").status == "optimal"


@pytest.mark.parametrize("keys", [{"limits": {"cost": {"max": 4}}}, {"max_degree": 1}])
def test_what_no_further_candidate_could_mend_is_infeasible(keys):
    assert reliopt.solve(on_a_line(1, **keys)).status == "infeasible"


def test_pickles_and_threads_change_nothing():
    def solve(problem):
        return reliopt.solve(problem, solver="local", max_evaluations=300).design

    problem = cheapest(nx.grid_2d_graph(3, 4), max_degree=3, limits={"reliability": {"min": 0.8}})
    fresh = pickle.loads(pickle.dumps(problem))
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(solve, [problem] * 2))
    assert together == [solve(fresh), solve(pickle.loads(pickle.dumps(problem)))]
