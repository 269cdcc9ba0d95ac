"""Bounds and estimates for graphs too wide to solve exactly, within 20 seconds each."""

import resource
import time

import networkx as nx

from reliopt.network import reliability

GRAPHS = {
    "30x30 grid": nx.grid_2d_graph(30, 30),
    "4-regular, 1,000 nodes": nx.random_regular_graph(4, 1000, seed=0),
}


def main():
    reliability(nx.grid_2d_graph(20, 20), link_reliability=0.9, time_limit=1)  # compiles
    print("| Graph | p | Proven unreliability | Estimate | Standard error | Time |")
    print("|---|---|---|---|---|---|")
    for name, graph in GRAPHS.items():
        for p in (0.999, 0.9):
            start = time.perf_counter()
            found = reliability(graph, link_reliability=p, time_limit=20)
            lower, upper = found.bounds["unreliability"]
            error = found.standard_errors["unreliability"] / found.unreliability
            print(
                f"| {name} | {p} | {lower:.5g} to {upper:.5g} | {found.unreliability:.5g} "
                f"| {error:.2%} | {time.perf_counter() - start:.1f} s |"
            )
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
