"""The example of Letot and others (2017), with the paper's figures beside ours."""

from pathlib import Path

import reliopt

PROBLEM = Path(__file__).parent.parent / "problems" / "letot.toml"
LIVES = 1_500_000


def main():
    problem = reliopt.load(PROBLEM)

    def cost_rate(interval, level):
        design = [{"asset": 1, "interval": interval, "level": level}]
        result = reliopt.evaluate(problem, design, replications=LIVES)
        return result.metrics["cost_rate"]

    print(f"Mean life {2500 / cost_rate(None, 100):.1f}; the paper has 126.76")
    print(f"Every 22, from level 64: {cost_rate(22, 64):.2f}; the paper's optimum is this, at 8.55")
    results = [reliopt.solve(problem, seed=seed) for seed in range(5)]
    costs = [cost_rate(each.design[0]["interval"], each.design[0]["level"]) for each in results]
    slowest = max(each.solver["seconds"] for each in results)
    print(
        f"Our search, on 5 seeds: {min(costs):.3f} to {max(costs):.3f}, in at most {slowest:.1f} s"
    )
    print("\n| Policy | Cost rate | Standard error | Failures in 5,000 lives | Inspections |")
    print("|---|---|---|---|---|")
    for row in results[0].tables["comparison"]:
        counts = " | ".join(f"{5000 * row[name]:,.0f}" for name in ("failure_share", "inspections"))
        print(f"| {row['policy']} | {row['cost_rate']} | {row['standard_error']} | {counts} |")
    print("\nThe paper's adaptive policy is its cheapest, with 200 failures and 7,397 inspections.")


if __name__ == "__main__":
    main()
