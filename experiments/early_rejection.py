"""The time that early rejection saves a whole run, for the same search and the same answer.

    python experiments/early_rejection.py [SEEDS [WORD ...]]

Only the cases with one of the words in their name are run. `nsga2` seeks a front of the cost and
the limited metric. Rodionov and Migov (2017) report a factor of about 2.
"""

import functools
import statistics
import sys

from genetic_cases import problem_named
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from timing import best_of

import reliopt

EVALUATIONS = {
    "germany50": 20_000,
    "poland8, hops": 500,
    "europe20, pairwise": 5000,
    "germany50, pairwise": 5000,
    "press_shop": 1000,
}


def solved(name, solver, seed, rejecting):
    problem = problem_named(name, as_front=solver == "nsga2")
    options = {"seed": seed, "max_evaluations": EVALUATIONS[name], "early_rejection": rejecting}
    return reliopt.solve(problem, solver=solver, **options)


def compare(name, solver, seeds):
    """Print the medians over the seeds, and in how many of them the result was the same."""
    reliopt.solve(problem_named(name), solver="ga", max_evaluations=40)  # loads the compiled code
    rows = []
    for seed in seeds:
        quick, full = (solved(name, solver, seed, rejecting) for rejecting in (True, False))
        seconds, count = quick.solver["seconds"], quick.solver["evaluations"]
        share = quick.solver["rejected_early"] / count
        is_same = (quick.design, quick.front) == (full.design, full.front)
        rows.append((share, count / seconds, full.solver["seconds"] / seconds, is_same))
    *columns, same = zip(*rows, strict=True)
    share, pace, gain = map(statistics.median, columns)
    cells = f"{share:.0%} | {pace:,.0f} | {gain:.1f}x | {sum(same)} of {len(same)}"
    print(f"| {name} | `{solver}` | {cells} |", flush=True)


def stock_pymoo(seed, rejecting):
    native = reliopt.to_pymoo(problem_named("europe20"), early_rejection=rejecting)
    return minimize(native, GA(5), ("n_gen", 2), seed=seed).F.item()


def main(seeds="10", *words):
    seeds = range(int(seeds))
    print("| Problem | Solver | Rejected early | Designs a second | Speed-up | Same result |")
    print("|---|---|---|---|---|---|")
    for name in EVALUATIONS:
        for solver in "ga", "nsga2":
            if not words or any(word in f"{name} {solver}" for word in words):
                compare(name, solver, seeds)
    if not words or "stock" in words:
        stock_pymoo(0, True)
        gains = []
        for seed in seeds:
            quick, full = (
                best_of(functools.partial(stock_pymoo, seed, on), 1) for on in (True, False)
            )
            assert quick[1] == full[1]
            gains.append(full[0] / quick[0])
        print(f"\npymoo's stock GA on the export of europe20: {statistics.median(gains):.0f}x")


if __name__ == "__main__":
    main(*sys.argv[1:])
