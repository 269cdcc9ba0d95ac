"""How well `auto` designs topologies: known answers, generated networks, and a large one."""

import math
import resource
import statistics
from pathlib import Path

from instances import backbone, scattered

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"
BEST_KNOWN = {"europe20": 13702, "germany50": 7649}
SEEDS = range(10)
GENERATED_SECONDS = 5


def race(problem, seed, goal, seconds=30):
    """Search, but stop on reaching the goal, as the best cost can only fall."""

    def stop_at_goal(progress):
        if progress.feasible and progress.metrics["cost"] <= goal:
            raise KeyboardInterrupt

    try:
        return reliopt.solve(problem, seed=seed, time_limit=seconds, progress=stop_at_goal)
    except reliopt.Interrupted as stop:
        return stop.result


def known_answers():
    print("| Problem | Best known | Seeds that reach it | Worst cost | Median time | Longest |")
    print("|---|---|---|---|---|---|")
    for name, goal in BEST_KNOWN.items():
        problem = reliopt.load(PROBLEMS / f"{name}.toml")
        results = [race(problem, seed, goal) for seed in SEEDS]
        assert all(each.feasible for each in results)
        costs = [each.metrics["cost"] for each in results]
        times = [each.solver["seconds"] for each in results]
        print(
            f"| {name} | {goal} | {sum(cost <= goal for cost in costs)} | {max(costs)} "
            f"| {statistics.median(times):.1f} s | {max(times):.1f} s |"
        )


def generated():
    """A population of one has no crossover, which leaves repeated annealing."""
    problems = {
        "30 sites, all pairs, 0.9999": backbone(scattered(30, 101), 0.9999),
        "70 sites, 0.999": backbone(scattered(70, 103), 0.999, 8),
        "90 sites in clusters, 0.995": backbone(scattered(90, 102, clusters=8), 0.995, 10),
    }
    print("\n| Generated | Memetic: mean gap | Worst | Annealing alone: mean gap | Worst |")
    print("|---|---|---|---|---|")
    for name, problem in problems.items():
        costs = [[cost_of(problem, seed, size) for seed in SEEDS] for size in (None, 1)]
        best = min(map(min, costs))
        gaps = (f"{f(each) / best - 1:.2%}" for each in costs for f in (statistics.mean, max))
        print(f"| {name} | {' | '.join(gaps)} |")


def cost_of(problem, seed, population):
    result = reliopt.solve(problem, seed=seed, time_limit=GENERATED_SECONDS, population=population)
    assert result.feasible
    return result.metrics["cost"]


def large():
    """Each seed has a network of its own, and stops at its first design that is proven feasible."""
    times, sizes, proven = [], [], 0
    for seed in SEEDS:
        problem = backbone(scattered(200, seed, width=1500), 0.999, 9)
        result = race(problem, seed, math.inf, 120)
        least = result.bounds.get("reliability", [result.metrics["reliability"]])[0]
        proven += result.feasible and least >= 0.999 and not result.standard_errors
        times.append(result.solver["seconds"])
        sizes.append(len(problem.space))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"\n200 sites, {min(sizes)} to {max(sizes)} candidates: {proven} of {len(times)} proven "
        f"feasible, in at most {max(times):.0f} s and {peak:.0f} MB"
    )


if __name__ == "__main__":
    reliopt.solve(reliopt.load(PROBLEMS / "germany50.toml"), max_evaluations=500)  # warms up
    known_answers()
    generated()
    large()
