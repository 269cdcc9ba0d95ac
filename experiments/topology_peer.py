"""Our cost beside that of a plain pymoo GA that calls Graphillion, given the same time.

The GA starts from sparse designs, as Graphillion cannot finish pymoo's usual ones with half of all
links. It runs in a process that is ended when its time is up, even in the middle of a call.
"""

import csv
import math
import multiprocessing
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
from graphillion import GraphSet
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.optimize import minimize
from topology_search import BEST_KNOWN, race

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"
SEEDS = range(10)
SECONDS = 30
LINKS_PER_NODE = 2


class Topology(ElementwiseProblem):
    def __init__(self, name, best):
        with (PROBLEMS / f"{name}.csv").open() as file:
            rows = list(csv.DictReader(file))
        self.ends = [(row["source"], row["target"]) for row in rows]
        self.costs = np.array([float(row["cost"]) for row in rows])
        self.chances = [float(row["reliability"]) for row in rows]
        self.nodes, self.best = sorted({node for ends in self.ends for node in ends}), best
        self.least = reliopt.load(PROBLEMS / f"{name}.toml").goals.limits["reliability"].min
        super().__init__(n_var=len(rows), n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)

    def _evaluate(self, built, out, *args, **kwargs):
        chances = {self.ends[link]: self.chances[link] for link in np.flatnonzero(built)}
        graph = nx.empty_graph(self.nodes)
        graph.add_edges_from(chances)
        shortfall = nx.number_connected_components(graph) - 1
        if not shortfall:
            GraphSet.set_universe(list(chances))
            shortfall = self.least - GraphSet.reliability(chances, self.nodes)
        out["F"], out["G"] = self.costs @ built, shortfall
        if shortfall <= 0:
            self.best.value = min(self.best.value, out["F"])


def evolve(name, seed, best, started):
    problem = Topology(name, best)
    density = LINKS_PER_NODE * len(problem.nodes) / problem.n_var
    start = np.random.default_rng(seed).random((100, problem.n_var)) < density
    algorithm = GA(sampling=start, crossover=TwoPointCrossover(), mutation=BitflipMutation())
    started.set()
    minimize(problem, algorithm, ("n_gen", 10**9), seed=seed)


def peer(name, seed):
    context = multiprocessing.get_context("spawn")
    best, started = context.Value("d", math.inf, lock=False), context.Event()
    process = context.Process(target=evolve, args=(name, seed, best, started))
    process.start()
    assert started.wait(60)
    time.sleep(SECONDS)
    assert process.is_alive()
    process.kill()
    process.join()
    return best.value


def main():
    print("| Problem | reliopt: median | Worst | pymoo and Graphillion: best | Median | Worst |")
    print("|---|---|---|---|---|---|")
    for name, goal in BEST_KNOWN.items():
        problem = reliopt.load(PROBLEMS / f"{name}.toml")
        ours = [race(problem, seed, goal).metrics["cost"] for seed in SEEDS]
        with ThreadPoolExecutor(2) as pool:
            theirs = list(pool.map(peer, [name] * len(SEEDS), SEEDS))
        costs = (
            statistics.median(ours),
            max(ours),
            *np.percentile(theirs, [0, 50, 100], method="lower"),
        )
        print(f"| {name} | {' | '.join(f'{cost:.0f}' for cost in costs)} |".replace("inf", "none"))


if __name__ == "__main__":
    main()
