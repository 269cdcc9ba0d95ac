"""How well `auto` designs topologies: the time to the best known costs, and the bounds."""

import statistics
from pathlib import Path

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"
BEST_KNOWN = {"europe20": 13702, "germany50": 7649}
SEEDS = range(5)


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


def bounds():
    print("\n| Problem | Time limit | Cost | Bound | The cost is above it by |")
    for name in BEST_KNOWN:
        for seconds in (3, None):
            result = reliopt.solve(reliopt.load(PROBLEMS / f"{name}.toml"), time_limit=seconds)
            cost, bound = result.metrics["cost"], result.solver["bound"]["cost"]
            print(f"| {name} | {seconds} | {cost} | {bound} | {cost / bound - 1:.1%} |")


if __name__ == "__main__":
    reliopt.solve(reliopt.load(PROBLEMS / "germany50.toml"), max_evaluations=500)  # warms up
    known_answers()
    bounds()
