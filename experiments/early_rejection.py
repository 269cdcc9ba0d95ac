"""The time that early rejection saves, for the same search and the same answer.

Rodionov and Migov (2017) report a factor of about 2 for their genetic algorithm.
"""

import itertools
from pathlib import Path

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"
SEEDS = range(3)
EVALUATIONS = {"local": 200_000, "ga": 5_000}


def main() -> None:
    print("| Problem | Solver | Rejected early | Speed-up of evaluation | Of the whole search |")
    print("|---|---|---|---|---|")
    for name, solver in itertools.product(("europe20", "germany50"), EVALUATIONS):
        problem = reliopt.load(PROBLEMS / f"{name}.toml")
        reliopt.solve(problem, solver=solver, max_evaluations=500)  # loads the compiled code
        quick, full = (
            [
                reliopt.solve(
                    problem,
                    solver=solver,
                    seed=seed,
                    max_evaluations=EVALUATIONS[solver],
                    early_rejection=rejecting,
                )
                for seed in SEEDS
            ]
            for rejecting in (True, False)
        )
        assert [each.design for each in quick] == [each.design for each in full]
        share = total(quick, "rejected_early") / total(quick, "evaluations")
        evaluating = total(full, "evaluation_seconds") / total(quick, "evaluation_seconds")
        overall = total(full, "seconds") / total(quick, "seconds")
        print(f"| {name} | `{solver}` | {share:.0%} | {evaluating:.1f}x | {overall:.1f}x |")
    print("\nThe paper reports 2x.")


def total(results: list[reliopt.Result], key: str) -> float:
    return sum(result.solver[key] for result in results)


if __name__ == "__main__":
    main()
