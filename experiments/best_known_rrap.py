"""How often `auto` comes within 1e-7 of the best known reliability on the four RRAP problems."""

import statistics
from pathlib import Path

import reliopt

OBJECTIVES = Path(__file__).parent.parent / "objectives"
BEST_KNOWN = {
    "rrap": 0.931682387907,
    "rrap_series_parallel": 0.999976649066,
    "rrap_bridge": 0.99988963755,
    "rrap_overspeed": 0.999954674677,
}
SEEDS = range(10)


def main() -> None:
    print("| Problem | Seeds within 1e-7 | Worst gap | Median evaluations | Median time |")
    print("|---|---|---|---|---|")
    for name, best in BEST_KNOWN.items():
        problem = reliopt.load(OBJECTIVES / f"{name}.py")
        results = [reliopt.solve(problem, seed=seed) for seed in SEEDS]
        assert all(result.feasible for result in results)
        gaps = [best - result.metrics["reliability"] for result in results]
        evaluations, seconds = (
            statistics.median(result.solver[key] for result in results)
            for key in ("evaluations", "seconds")
        )
        hits = sum(gap <= 1e-7 for gap in gaps)
        print(f"| {name} | {hits} | {max(gaps):.0e} | {evaluations:,.0f} | {seconds:.1f} s |")


if __name__ == "__main__":
    main()
