"""Designs for hundreds of sites, beside a ring with chords and the proven bound.

python experiments/large_networks.py [CASE ...] [--seeds N]
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np
from instances import backbone, scattered
from ring_peer import ring_with_chords

import reliopt

FIXED_COST, RATE = 50, 5e-5
SITES500 = np.loadtxt(
    Path(__file__).parent.parent / "problems/sites500.csv", delimiter=",", skiprows=1
)[:, 1:]


def generated(count, width, clusters=0):
    return np.array(
        [[site["x (km)"], site["y (km)"]] for site in scattered(count, 0, width, clusters)]
    )


# The sites, the least reliability, and the seconds.
CASES = {
    "sites500-5s": (SITES500, 0.999, 5),
    "sites500-60s": (SITES500, 0.999, 60),
    "2000-sites": (generated(2000, 1000), 0.999, 30),
    "clustered": (generated(500, 1500, clusters=8), 0.999, 10),
    "two-nines": (SITES500, 0.99, 10),
    "five-nines": (SITES500, 0.99999, 10),
}


def problem_of(points, least):
    sites = [{"node": at, "x (km)": x, "y (km)": y} for at, (x, y) in enumerate(points.tolist())]
    return backbone(sites, least)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    reliopt.solve(problem_of(generated(100, 500), 0.999), time_limit=0.5)  # compiles
    print(
        "| Case | Best cost | Worst | Bound | Gap | Ring with chords | Longest time | Peak memory |"
    )
    for name in arguments.cases:
        points, least, seconds = CASES[name]
        problem, costs, times = problem_of(points, least), [], []
        for seed in range(arguments.seeds):
            began = time.perf_counter()
            result = reliopt.solve(problem, seed=seed, time_limit=seconds)
            times.append(time.perf_counter() - began)
            costs.append(result.metrics["cost"] if result.feasible else np.inf)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        bound, ring = (
            result.solver["bound"]["cost"],
            ring_with_chords(points, least, FIXED_COST, RATE),
        )
        print(
            f"| {name} | {min(costs):,.0f} | {max(costs):,.0f} | {bound:,.0f} "
            f"| {max(costs) / bound - 1:.1%} | {ring:,.0f} "
            f"| {max(times):.1f} s | {memory:.0f} MB |",
            flush=True,
        )
