"""How far the general solvers stay from the proven answers on Fyffe's system.

Zarinchang and others (2012) report reliability 0.9572 at cost 94 and weight 150.
"""

import statistics
from pathlib import Path

import moocore
import numpy as np

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"
SEEDS = range(5)
EVALUATIONS = 20_000


def searches(problem, solver):
    return [
        reliopt.solve(problem, solver=solver, seed=seed, max_evaluations=EVALUATIONS)
        for seed in SEEDS
    ]


def points(result):
    names = ("unreliability", "cost", "weight")
    return np.array([[entry["metrics"][name] for name in names] for entry in result.front])


def main():
    single, several = (reliopt.load(PROBLEMS / f"{n}.toml") for n in ("fyffe", "fyffe_tradeoff"))
    least, front = reliopt.solve(single).metrics["unreliability"], points(reliopt.solve(several))
    volume = moocore.Hypervolume(ref=1.1 * front.max(axis=0))
    print("| Solver | Excess unreliability | Share of the front's hypervolume |\n|---|---|---|")
    for solver in ("topsis-ga", "ga", "nsga2"):
        risks = [
            each.metrics["unreliability"] for each in searches(single, solver) if each.feasible
        ]
        assert len(risks) == len(SEEDS)
        fronts = [] if solver == "ga" else searches(several, solver)
        shares = [volume(points(each)) / volume(front) for each in fronts]
        share = f"{statistics.median(shares):.1%}" if shares else ""
        print(f"| `{solver}` | {statistics.median(risks) / least - 1:.1%} | {share} |")
    limits = {"limits.cost.max": 94, "limits.weight.max": 150}
    best = reliopt.solve(reliopt.load(PROBLEMS / "fyffe.toml", overrides=limits))
    print(
        f"\nAt cost 94 and weight 150 the paper has 0.9572; proven: {best.metrics['reliability']}"
    )


if __name__ == "__main__":
    main()
