"""germany50 with 30 regional groups: the exact reliability, and `auto` beside `ga`.

    python experiments/shared_risks.py [SEEDS [SECONDS]]

Each seed has regions of its own. Half of them lie over a city, which they cut off when they fail,
and are rare. The others lie between the cities, and are up to a hundred times as likely.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import reliopt
from reliopt.network import NetworkProblem, reliability

PROBLEMS = Path(__file__).parent.parent / "problems"
LINKS, SITES = PROBLEMS / "germany50.csv", PROBLEMS / "germany50_sites.csv"
KILOMETRES = np.array([70.0, 111.2])  # of a degree east and north, in Germany


def regions(seed):
    rng, groups = np.random.default_rng(seed), []
    cities = pd.read_csv(SITES)[["longitude", "latitude"]].to_numpy()
    while len(groups) < 30:
        centre = cities[rng.choice(len(cities), 2, replace=False)].mean(axis=0)
        nearest = np.linalg.norm((cities - centre) * KILOMETRES, axis=1).min()
        if len(groups) % 2:
            radius, chance = nearest + 15, rng.uniform(1e-6, 2e-5)
        elif nearest > 25:
            radius, chance = 0.8 * nearest, rng.uniform(2e-4, 2e-3)
        else:
            continue
        place = {"longitude": centre[0], "latitude": centre[1], "radius": radius}
        groups.append({"group": f"region {len(groups) + 1}", "probability": chance} | place)
    return groups


if __name__ == "__main__":
    warnings.simplefilter("ignore", reliopt.InputWarning)  # the column of costs, in the analysis
    seeds, seconds = [*map(int, sys.argv[1:]), *(5, 30)[len(sys.argv) - 1 :]]
    goals = {"minimize": "cost", "limits": {"reliability": {"min": 0.999}}}
    reliopt.solve(NetworkProblem(LINKS, nodes=SITES, risk_groups=regions(9), **goals), time_limit=1)
    print("| Seed | All 193 links, exact in | `auto` | Its reliability | `ga` |")
    for seed in range(seeds):
        began = time.perf_counter()
        found = reliability(LINKS, nodes=SITES, risk_groups=regions(seed))
        took = f"{time.perf_counter() - began:.2f} s" if found.exact else "not exact"
        problem = NetworkProblem(LINKS, nodes=SITES, risk_groups=regions(seed), **goals)
        ours, plain = (
            reliopt.solve(problem, solver=name, seed=seed, time_limit=seconds)
            for name in ("auto", "ga")
        )
        costs = [each.metrics["cost"] if each.feasible else "none" for each in (ours, plain)]
        print(
            f"| {seed} | {took} | {costs[0]} | {ours.metrics['reliability']:.6f} | {costs[1]} |",
            flush=True,
        )
