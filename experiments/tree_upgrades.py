"""Which events of a fault tree to improve: `local` beside a greedy choice and a plain GA.

RELIOPT_CORPUS names the folder that holds aralia/. The upgrades are drawn at random, as two better
options for each event. Run: python experiments/tree_upgrades.py [SECONDS] [SEEDS]
"""

import os
import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import reliopt
from reliopt.models.structure.conditionals import conditionals
from reliopt.models.structure.formats.reader import read_tree
from reliopt.redundancy import RedundancyProblem

CORPUS = Path(os.environ["RELIOPT_CORPUS"])
TREES = ("baobab1", "das9601", "edf9203", "jbd9601", "edfpa14b")


def catalogue(tree):
    rng, rows = np.random.default_rng(0), []
    for name, event in tree.events.items():
        risk = float(event.model.probabilities(np.zeros(1))[0][0])
        options = [("as is", 1, 0), ("better", rng.uniform(0.3, 0.7), rng.integers(1, 12))]
        options.append(("best", rng.uniform(0.05, 0.25), rng.integers(12, 40)))
        rows += [
            {"subsystem": name, "component": option, "reliability": 1 - risk * share, "cost": cost}
            for option, share, cost in options
        ]
    return rows


def greedy(problem, budget):
    """Buy the upgrade that gains most for its price, work out the importance anew, and repeat."""
    subsystems, diagram = problem.plant.subsystems, problem.system.diagram
    risks = np.array([each.down for each in subsystems])
    costs = np.array([each.amounts[:, 0] for each in subsystems])
    chosen, everyone = np.zeros(len(risks), int), np.arange(len(risks))
    while True:
        now, spent = risks[everyone, chosen], costs[everyone, chosen]
        found = conditionals(diagram, now, 1 - now)
        gains = (found.through_holds - found.through_lacks)[:, None] * (now[:, None] - risks)
        extra = costs - spent[:, None]
        merit = np.where((extra > 0) & (extra <= budget - spent.sum()), gains / extra.clip(1), 0)
        if merit.max() <= 0:
            return found.probability
        event, chosen[event] = np.unravel_index(merit.argmax(), merit.shape)


def main(seconds=5.0, seeds=3):
    warnings.simplefilter("ignore", reliopt.InputWarning)
    print("| Tree | Events | Nodes | Greedy | `ga` | `local`, median | Worst seed | Above bound |")
    for name in TREES:
        path = CORPUS / "aralia" / f"{name}.xml"
        tree = read_tree(path)
        budget = int(2.5 * len(tree.events))
        problem = RedundancyProblem(
            catalogue(tree),
            structure={"tree": path},
            max_units=1,
            minimize="unreliability",
            limits={"cost": {"max": budget}},
        )
        began = time.perf_counter()
        plain = greedy(problem, budget)
        took = time.perf_counter() - began
        ga = reliopt.solve(problem, solver="ga", time_limit=seconds).metrics["unreliability"]
        runs = [
            reliopt.solve(problem, solver="local", time_limit=seconds, seed=seed)
            for seed in range(seeds)
        ]
        found = [each.metrics["unreliability"] for each in runs]
        middle, bound = statistics.median(found), runs[0].solver["bound"]["unreliability"]
        print(
            f"| {name} | {len(tree.events)} | {problem.system.diagram.size:,} "
            f"| {plain:.6g} ({took:.1f} s) | {ga:.6g} | {middle:.6g} | {max(found):.6g} "
            f"| {middle / bound - 1:.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*(kind(each) for kind, each in zip((float, int), sys.argv[1:], strict=False)))
