"""Exact network reliability against Graphillion, in one run.

Our time is that of `reliability` on a networkx graph, so it includes reading the graph, the
reductions and the search for an order. Graphillion's includes setting its universe. Memory is the
growth of a warm process's peak. Set RELIOPT_CORPUS to a folder with the backbones.
"""

import multiprocessing
import os
import re
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
from graphillion import GraphSet
from timing import side_by_side

from reliopt.network import reliability

BACKBONES = ["germany50.txt", "ta2.txt", "cost266.txt", "Cogentco.gml", "UsCarrier.graphml"]


def ours(graph):
    return reliability(graph).value


def graphillion(graph, order):
    """`order` is "as-is" for the order of the links, or None for Graphillion's default."""
    chances = {(one, other): p for one, other, p in graph.edges(data="reliability")}
    GraphSet.set_universe(list(chances), **({"traversal": order} if order else {}))
    return GraphSet.reliability(chances, list(graph))


def prepared(multigraph, p):
    """Numbered from 1, with parallel links merged, as Graphillion needs."""
    number = {node: index for index, node in enumerate(multigraph, 1)}
    graph = nx.Graph()
    graph.add_nodes_from(number.values())
    for one, other in nx.Graph(multigraph).edges:
        if one != other:
            chance = 1 - (1 - p) ** multigraph.number_of_edges(one, other)
            graph.add_edge(number[one], number[other], reliability=chance)
    return graph


def backbone(name):
    path = next(Path(os.environ["RELIOPT_CORPUS"]).glob(f"*/{name}"))
    text = path.read_text()
    if path.suffix == ".gml":
        graph = nx.parse_gml(text.replace("graph [", "graph [ multigraph 1", 1), label="id")
    elif path.suffix == ".graphml":
        graph = nx.read_graphml(path)
    else:
        links = text.partition("LINKS (")[2].partition("\n)")[0]
        graph = nx.MultiGraph(re.findall(r"^\s*\S+ \( (\S+) (\S+) \)", links, re.MULTILINE))
    return prepared(graph, 0.99)


def grid(size):
    return prepared(nx.grid_2d_graph(size, size), 0.9)


def k11_pair():
    graph = nx.compose(nx.complete_graph(11), nx.complete_graph([0, 1, *range(11, 20)]))
    graph.remove_edge(0, 1)
    return prepared(graph, 0.5)


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def growth(size, order):
    solve = (lambda graph: graphillion(graph, order)) if order else ours
    solve(grid(9))
    graph = grid(size)
    Path("/proc/self/clear_refs").write_text("5")  # sets the peak to the present size
    before = peak_megabytes()
    solve(graph)
    return peak_megabytes() - before


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(name, graphs, order, rounds=5):
    assert all(abs(ours(graph) - graphillion(graph, order)) < 1e-11 for graph in graphs)
    own, theirs = side_by_side(
        lambda: [ours(graph) for graph in graphs],
        lambda: [graphillion(graph, order) for graph in graphs],
        rounds=rounds,
    )
    each = [f"{float(f'{1000 * seconds / len(graphs):.3g}'):g} ms" for seconds in (own, theirs)]
    print(f"| {name} | {' | '.join(each)} | {theirs / own:.1f}x |", flush=True)
    return theirs / own


def main():
    print("| Graph | reliopt | Graphillion | Ratio |\n|---|---|---|---|")
    for size in (10, 11, 12):
        compare(f"{size}x{size} grid", [grid(size)], "as-is", rounds=3)
    for size in (11, 12):
        compare(f"K{size}", [prepared(nx.complete_graph(size), 0.5)] * 5, "as-is")
    ratios = [compare(Path(name).stem, [backbone(name)], None) for name in BACKBONES]
    print(f"| Those five, geometric mean | | | {statistics.geometric_mean(ratios):.1f}x |")
    small = (nx.gnm_random_graph(20, 30, seed) for seed in range(400))
    compare("20 nodes, 30 links", [prepared(g, 0.9) for g in small if nx.is_connected(g)], None)
    for name, graph in (("Kdl", backbone("Kdl.gml")), ("The K11 pair", k11_pair())):
        print(f"| {name} | {1000 * side_by_side(lambda g=graph: ours(g))[0]:.3g} ms | | |")
    print("\n| Grid | reliopt | Graphillion |\n|---|---|---|")
    for size in (10, 11, 12):
        own, theirs = (in_new_process(growth, size, order) for order in (None, "as-is"))
        print(f"| {size}x{size} | {own:.0f} MB | {theirs:.0f} MB |")


if __name__ == "__main__":
    main()
