"""The methods for graphs that cannot be swept whole, on graphs where the answer is known."""

import json
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import brute
from networks import arrays_of, assert_closes_on, assert_holds, grid, with_failing_nodes
from reliopt._support.draws import new_stream
from reliopt.network import reliability
from reliopt.network.engine import connectivity, stepping
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.estimation import mean_of
from reliopt.network.engine.path_bound import path_bound
from reliopt.network.engine.probability import tightest
from reliopt.network.engine.reductions import simplify
from reliopt.network.given import Analysis


def patchwork(seed, pieces, piece_size):
    """Dense pieces, each sewn to the earlier ones at one node or two."""
    rng, graph = random.Random(seed), nx.empty_graph(2, nx.MultiGraph)
    for _ in range(pieces):
        gates = rng.sample(list(graph), rng.choice([1, 2, 2]))
        piece = [*gates, *range(len(graph), len(graph) + piece_size - len(gates))]
        for one, other in nx.complete_graph(piece).edges:
            if {one, other} != set(gates):
                graph.add_edge(one, other, reliability=rng.choice([rng.random(), 0.9999]))
    terminals = rng.choice([None, rng.sample(list(graph), rng.randint(2, len(graph) - 1))])
    return with_failing_nodes(graph, seed, rng.choice([0, 2])), terminals


@pytest.fixture
def always_decomposing(monkeypatch):
    monkeypatch.setattr(connectivity, "DIRECT_WORK", 0.0)
    monkeypatch.setattr(connectivity, "_worth_searching", lambda *_: True)


@pytest.mark.usefixtures("always_decomposing")
@pytest.mark.parametrize("seed", range(25))
def test_decompositions_agree_with_brute_force(seed):
    graph, terminals = patchwork(seed, 2, 4)
    bounds = connectivity.connectivity_bounds(arrays_of(graph, terminals), Budget())
    assert_closes_on(bounds, brute.risk_of_distance(graph, terminals))


@pytest.mark.usefixtures("always_decomposing")
@pytest.mark.parametrize("seed", range(100))
def test_decompositions_agree_with_one_sweep(seed):
    arrays = arrays_of(*patchwork(seed, 6, 5))
    down = direct_connectivity(arrays, 1.0, 1e8).best.down
    assert_closes_on(connectivity.connectivity_bounds(arrays, Budget()), down)


@pytest.mark.parametrize("seed", range(60))
def test_lifelines_bound_the_reliability_from_below(seed):
    core, _ = simplify(arrays_of(*patchwork(seed, 6, 5)))
    if len(core.terminal):
        bounds = list(path_bound(core, Budget()))
        assert bounds
        assert_holds(bounds, direct_connectivity(core, 1.0, 1e8).best.down)


def test_bounds_are_tight_on_a_reliable_graph_too_wide_to_sweep():
    arrays = arrays_of(nx.random_regular_graph(4, 200, 1), p=0.999)
    worst, best = tightest(connectivity.connectivity_bounds(arrays, Budget(work=1e8)))
    assert 0.999 * 200e-12 < best.down < worst.down < 1.1 * 200e-12  # a node loses its four links


def test_two_threads_give_the_same_digits(monkeypatch):
    monkeypatch.setattr(stepping, "_ROWS_WORTH_THREADS", 1 << 15)
    arrays = arrays_of(grid(11), p=0.9)
    one, two = (
        tightest(connectivity.connectivity_bounds(arrays, Budget(threads=n))) for n in (1, 2)
    )
    assert one.exact
    assert one == two


@pytest.mark.parametrize("p", [0.8, 0.9999])
@pytest.mark.parametrize(
    ("size", "options"),
    [
        (8, {}),
        (8, {"defaults": {"node_reliability": 0.99}, "terminals": [(0, 0), (5, 5)]}),
        (7, {"measure": "pairwise"}),
        (7, {"measure": "reach", "terminals": [(3, 3)]}),
        (4, {"max_hops": 6, "terminals": [(0, 0), (3, 2), (1, 3)]}),
        (4, {"measure": "flow", "demand": 2, "terminals": [(1, 1), (3, 2)]}),
    ],
)
def test_samples_are_unbiased_however_rare_failure_is(size, options, p):
    exact = reliability(grid(size), link_reliability=p, **options)
    analysis = Analysis(graph=grid(size), link_reliability=p, **options)
    network, measure = analysis.network, analysis.chosen
    sample, stream = measure.sampler(network.graph), new_stream(np.random.default_rng(0))
    samples = np.array([sample(stream) for _ in range(1500)])
    error = samples.std() / len(samples) ** 0.5
    assert exact.exact
    assert abs(samples.mean() - exact.unreliability) < 4 * error < 0.7 * exact.unreliability


def test_short_of_memory_there_are_bounds_and_an_estimate():
    found = reliability(grid(12), link_reliability=0.9, memory_limit=0.1, threshold=0.903)
    assert found.verdict == "undecided"
    assert found.lower < 0.90300273514 < found.upper
    assert abs(found.value - 0.90300273514) < 4 * found.standard_errors["reliability"] < 0.01


@pytest.mark.parametrize("usual", [0.0, 1e-3, 1.0])
@pytest.mark.parametrize("chance", [1e-4, 1e-3, 5e-3])
def test_few_hits_give_no_estimate_or_an_honest_one(usual, chance):
    """The usual sample need not be 0: a bridge adds the same risk to every one."""
    hit, missed = 0.5, 0
    for seed in range(200):
        samples = np.where(np.random.default_rng(seed).random(10_000) < chance, hit, usual)
        if estimate := mean_of(samples):
            missed += abs(estimate.down - (usual + chance * (hit - usual))) > 2 * estimate.error
        assert estimate or chance < 5e-3
    assert missed <= 14


def test_ctrl_c_inside_a_kernel_prints_the_bounds_so_far(write):
    links = "".join(f"{a} {b}\n" for a, b in nx.convert_node_labels_to_integers(grid(12)).edges)
    script = """
import os, signal, sys, threading
from reliopt import cli
from reliopt.network.engine import branching

def explore(*arguments, explore=branching._explore, calls=[]):
    calls.append(None)
    if len(calls) == 3:
        threading.Timer(0.002, os.kill, [os.getpid(), signal.SIGINT]).start()
    return explore(*arguments)

branching._explore = explore
cli.main()
"""
    flags = ["--link-reliability", "0.99", "--max-hops", "24", "--json"]
    command = [sys.executable, "-c", script, "network", write("g.txt", links), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 130
    assert json.loads(done.stdout)["bounds"]["reliability"][1] < 1
