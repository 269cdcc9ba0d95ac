import itertools

import networkx as nx
import numpy as np
import pytest

import brute
from networks import arrays_of, assert_closes_on, glued, grid, k11_pair
from reliopt import InputError
from reliopt.network import reliability
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.connectivity import connectivity_bounds
from reliopt.network.engine.cuts import least_risk
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import adjacency
from reliopt.network.engine.probability import narrowing
from reliopt.network.engine.reductions import simplify
from reliopt.network.engine.stepping import by_recursion, by_sweeps
from reliopt.network.engine.sweep.program import write_program

pytestmark = pytest.mark.filterwarnings("ignore:.*disconnected")


@pytest.mark.parametrize(
    ("graph", "p", "expected", "digits"),
    [
        (glued(nx.complete_graph(9), nx.complete_graph(9), {0}), 0.5, 0.9307194233753142, 14),
        (glued(grid(5), grid(5), {(0, 0)}), 0.9, 0.883248723296191, 14),
        (glued(grid(5), grid(5), {(0, 0), (0, 1)}), 0.9, 0.903168801959, 12),
        (k11_pair(), 0.5, 0.9824726491481318, 13),
        (grid(8), 0.9, 0.92502821653, 11),
        (grid(10), 0.9, 0.91432104679, 11),
        (grid(12), 0.9, 0.90300273514, 11),
        (nx.complete_graph(10), 0.5, 0.980449175211106, 14),
        (nx.complete_graph(12), 0.5, 0.994140157114666, 14),
    ],
)
def test_reference_values(graph, p, expected, digits):
    found = reliability(graph, link_reliability=p)
    assert found.lower == found.value == found.upper == pytest.approx(expected, abs=10**-digits)


def test_tiny_probabilities_keep_their_digits():
    found = reliability(nx.cycle_graph(3), link_reliability=1 - 1e-9)
    assert found.unreliability == pytest.approx(3e-18, rel=1e-8, abs=0)
    found = reliability(nx.complete_graph(9), link_reliability=1 - 1e-9)
    assert found.unreliability == pytest.approx(9e-72, rel=1e-8, abs=0)
    found = reliability(nx.complete_graph(8), link_reliability=1e-9)
    assert found.value == pytest.approx(8**6 * 1e-63, rel=1e-6, abs=0)  # Cayley's count of trees


@pytest.mark.parametrize(("p", "expected"), [(0, 0), (1, 1)])
def test_certain_links(p, expected):
    found = reliability(grid(3), link_reliability=p)
    assert (found.value, found.unreliability) == (expected, 1 - expected)


@pytest.mark.parametrize("seed", range(150))
def test_each_method_agrees_with_brute_force(seed):
    graph, terminals = brute.random_multigraph(seed)
    down = brute.unreliability(graph, terminals)
    found = reliability(graph, terminals=terminals)
    assert found.unreliability == pytest.approx(down, rel=1e-9, abs=0)

    arrays = arrays_of(graph, terminals)
    assert least_risk(arrays) <= down * (1 + 1e-9)
    assert_closes_on(connectivity_bounds(arrays, Budget()), down)
    any_order = np.random.default_rng(seed).permutation(len(graph))
    unreduced = write_program(arrays, adjacency(arrays), any_order, np.zeros(0, bool), 0)
    assert_closes_on(by_sweeps(unreduced, 0, Budget()), down)
    core, factor = simplify(arrays)
    if len(core.terminal):
        assert_closes_on(by_recursion(core, Budget()), (down - factor.down) / factor.up)


@pytest.mark.parametrize("seed", range(30))
def test_sweep_and_recursion_agree_on_larger_graphs(seed):
    rng = np.random.default_rng(seed)
    graph = nx.random_regular_graph(4, 13, seed)
    chances = dict(zip(graph.edges, rng.uniform(0.5, 1, 26), strict=True))
    nx.set_edge_attributes(graph, chances, "reliability")
    arrays = arrays_of(graph, range(rng.integers(2, 14)))
    *_, by_subsets = by_recursion(arrays, Budget())
    program = write_program(arrays, adjacency(arrays), np.arange(13), np.zeros(0, bool), 0)
    assert_closes_on(by_sweeps(program, 0, Budget()), by_subsets.best.down)


@pytest.mark.parametrize("graph", [grid(6), nx.complete_graph(9)])
def test_a_ceiling_stops_the_work_and_never_wrongly(graph):
    arrays = arrays_of(graph, p=0.6)
    down = direct_connectivity(arrays, 1.0, 1e6).best.down
    for share in (0.1, 0.5, 0.9):
        stopped = direct_connectivity(arrays, share * down, 1e6)
        assert not stopped.exact
        assert share * down < stopped.best.down <= down
    assert direct_connectivity(arrays, down * 1.001, 1e6).best.down == down


def test_short_of_memory_the_bounds_hold_and_never_loosen():
    arrays = arrays_of(grid(10), p=0.9)
    all_bounds = list(narrowing(connectivity_bounds(arrays, Budget(memory=1))))
    for wider, narrower in itertools.pairwise(all_bounds):
        assert wider.worst.up <= narrower.worst.up <= narrower.best.up <= wider.best.up
    worst, best = all_bounds[-1]
    assert 0.91 < worst.up < 0.91432104679 < best.up < 0.92


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.path_graph(3), {}, "no column 'reliability'"),
        (nx.path_graph(3), {"link_reliability": 1.5}, "1.5 is not a probability"),
        (nx.path_graph(3), {"link_reliability": 1, "terminals": [0, 7]}, "'7' is not a node"),
        (nx.path_graph(3), {"link_reliability": 1, "terminals": [0, 0]}, "two different nodes"),
        (nx.DiGraph([(0, 1)]), {"link_reliability": 1}, "directed"),
        (nx.Graph([(1, "1")]), {"link_reliability": 1, "seed": 1}, "two nodes are both '1'"),
        (nx.Graph([(0, 1, {"reliability": 0.5}), (1, 2)]), {}, "link 1 - 2.*missing"),
    ],
)
def test_bad_input(graph, options, message):
    with pytest.raises(InputError, match=message):
        reliability(graph, **options)
