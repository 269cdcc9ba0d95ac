"""Exact network reliability against Graphillion, in one run.

Our time is that of `reliability` on a networkx graph, so it includes reading the graph, the
reductions and the search for an order. Graphillion's includes setting its universe, and is with the
order of links and the number of threads that prove quickest for each graph. Memory is the
growth of a warm process's peak. Set RELIOPT_CORPUS to a folder with the backbones.
"""

import itertools
import multiprocessing
import os
import re
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
from graphillion import GraphSet
from timing import best_of, side_by_side

from reliopt.network import reliability

BACKBONES = ["germany50.txt", "ta2.txt", "cost266.txt", "Cogentco.gml", "UsCarrier.graphml"]
ORDERS = ["greedy", "bfs", "dfs"]


def ours(graph):
    return reliability(graph).value


def graphillion(graph, order):
    chances = {(one, other): p for one, other, p in graph.edges(data="reliability")}
    GraphSet.set_universe(list(chances), traversal=order)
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


def send_time(graphs, order, threads, pipe):
    GraphSet.omp_set_num_threads(threads)
    pipe.send("ready")
    pipe.send(best_of(lambda: [graphillion(graph, order) for graph in graphs], 2)[0])


def quickest_way(graphs, orders):
    """Each way is tried in a process that is ended once it has lost, as some never finish."""
    context, times = multiprocessing.get_context("spawn"), {}
    for way in itertools.product(orders, (1, os.cpu_count())):
        mine, its = context.Pipe()
        process = context.Process(target=send_time, args=(graphs, *way, its))
        process.start()
        mine.recv()
        if mine.poll(3 * min(times.values(), default=100)):
            times[way] = mine.recv()
        process.kill()
        process.join()
    return min(times, key=times.get)


def compare(name, graphs, way, rounds=5):
    order, threads = way
    GraphSet.omp_set_num_threads(threads)
    assert all(abs(ours(graph) - graphillion(graph, order)) < 1e-11 for graph in graphs)
    own, theirs = side_by_side(
        lambda: [ours(graph) for graph in graphs],
        lambda: [graphillion(graph, order) for graph in graphs],
        rounds=rounds,
    )
    each = [f"{float(f'{1000 * seconds / len(graphs):.3g}'):g} ms" for seconds in (own, theirs)]
    print(f"| {name} | {' | '.join(each)} | {theirs / own:.1f}x | {order}, {threads} |", flush=True)
    return theirs / own


def main():
    print(
        "| Graph | reliopt | Graphillion | Ratio | Its order and threads |\n|---|---|---|---|---|"
    )
    for_grids = quickest_way([grid(10)], ["as-is", *ORDERS])
    for size in (10, 11, 12):
        way = quickest_way([grid(size)], for_grids[:1])  # a larger grid may gain from more threads
        compare(f"{size}x{size} grid", [grid(size)], way, rounds=3)
    for size in (11, 12):
        graphs = [prepared(nx.complete_graph(size), 0.5)]
        compare(f"K{size}", graphs * 5, quickest_way(graphs, ["as-is", *ORDERS]))
    ratios = []
    for name in BACKBONES:
        graphs = [backbone(name)]
        ratios.append(compare(Path(name).stem, graphs, quickest_way(graphs, ORDERS)))
    print(f"| Those five, geometric mean | | | {statistics.geometric_mean(ratios):.1f}x |")
    small = (nx.gnm_random_graph(20, 30, seed) for seed in range(400))
    graphs = [prepared(each, 0.9) for each in small if nx.is_connected(each)]
    compare("20 nodes, 30 links", graphs, quickest_way(graphs, ORDERS))
    for name, graph in (("Kdl", backbone("Kdl.gml")), ("The K11 pair", k11_pair())):
        print(f"| {name} | {1000 * side_by_side(lambda g=graph: ours(g))[0]:.3g} ms | | |")
    print("\n| Grid | reliopt | Graphillion |\n|---|---|---|")
    for size in (10, 11, 12):
        own, theirs = (in_new_process(growth, size, order) for order in (None, for_grids[0]))
        print(f"| {size}x{size} | {own:.0f} MB | {theirs:.0f} MB |")


if __name__ == "__main__":
    main()
