"""What `exact` proves: poland8 at three targets, its front, and some complete graphs."""

import statistics
from pathlib import Path

from instances import backbone, scattered

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"
SEEDS = range(10)
SIZES = (9, 10, 11, 13)


def report(name, results):
    times = [each.solver["seconds"] for each in results]
    proven = sum(each.status == "optimal" for each in results)
    print(f"| {name} | {proven} | {statistics.median(times):.1f} s | {max(times):.1f} s |")


def prove(problem, seed):
    return reliopt.solve(problem, solver="exact", seed=seed, time_limit=60)


def main():
    prove(reliopt.load(PROBLEMS / "poland8.toml"), 0)  # warms up
    print("| Problem | Proven, of 10 | Median time | Longest |\n|---|---|---|---|")
    for least in (0.99, 0.999, 0.9999):
        problem = reliopt.load(
            PROBLEMS / "poland8.toml", overrides={"limits.reliability.min": least}
        )
        report(f"poland8 at {least}", [prove(problem, seed) for seed in SEEDS])
    problem = reliopt.load(PROBLEMS / "poland8_tradeoff.toml")
    fronts = [prove(problem, seed) for seed in SEEDS]
    report(f"Its front of {min(len(each.front) for each in fronts)} designs", fronts)
    for size in SIZES:
        results = [prove(backbone(scattered(size, seed), 0.999), seed) for seed in SEEDS]
        report(f"K{size} at 0.999", results)


if __name__ == "__main__":
    main()
