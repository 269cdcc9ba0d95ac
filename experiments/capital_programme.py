"""Capital programmes for 20,000 made-up assets over 20 years, against their bounds and two rules.

The target: within 0.5% of the bound in 60 s, reading included, and cheaper than replacing by age or
by risk for the money. Run `python experiments/capital_programme.py [ASSETS] [SHAPE ...]`.
"""

import csv
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import reliopt
from reliopt.plan import PlanProblem

YEARS = 20
CLASSES = {  # the Weibull scale in years, the shape, and the cost of a replacement
    "transformer": (52, 4.0, 90_000),
    "breaker": (42, 3.2, 35_000),
    "cable": (60, 2.6, 55_000),
    "switch": (36, 2.8, 12_000),
    "relay": (22, 2.2, 6_000),
}


def register(count: int, seed: int) -> list[dict]:
    """Assets of five classes, each with its own age, cost and consequence of failure."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(1, count + 1):
        name = str(rng.choice(list(CLASSES)))
        scale, shape, usual = CLASSES[name]
        cost = int(round(usual * rng.lognormal(0, 0.35), -2))
        rows.append(
            {
                "task": f"{name} {number}",
                "cost": cost,
                "corrective_cost": int(round(cost * (1.5 + rng.lognormal(1, 0.7)), -2)),
                "last_done": -int(scale * rng.beta(2.5, 2.5) * 1.1),
                "scale": scale,
                "shape": shape,
                "age_cost": round(cost / scale),
            }
        )
    return rows


def budget_of(rows: list[dict], share: float) -> float:
    """A share of the value of all the assets."""
    return round(share * sum(row["cost"] for row in rows), -3)


def repaired(count: int) -> tuple[list[dict], dict]:
    """One budget for every year, and minimal repair."""
    rows = register(count, 1)
    return rows, {"budget": budget_of(rows, 0.025)}


def replaced(count: int) -> tuple[list[dict], dict]:
    """Replacement at failure, and a limit on the failures that the cheapest plan would break."""
    rows = register(count, 2)
    limits = {"expected_failures": {"max": 0.23 * count}}
    return rows, {"budget": budget_of(rows, 0.035), "on_failure": "replace", "limits": limits}


def crews(count: int) -> tuple[list[dict], dict]:
    """Each asset has its own life. Budgets rise, crews are short, and some work takes two years."""
    rows, rng = register(count, 3), np.random.default_rng(4)
    for row in rows:
        row["scale"] = round(row["scale"] * rng.lognormal(0, 0.2), 3)
        row["on_failure"] = rng.choice(["repair", "replace"])
        row["duration"] = 2 if row["cost"] > 100_000 else 1
        row["crew"] = rng.integers(1, 6)
        row["earliest"] = rng.choice([1, 1, 1, 4])
    budgets = [budget_of(rows, share) for share in np.linspace(0.012, 0.04, YEARS)]
    return rows, {"budget": budgets, "resources": {"crew": 0.09 * count}}


SHAPES = {each.__name__: each for each in (repaired, replaced, crews)}


def write(rows: list[dict], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def measure(shape: str, count: int) -> bool:
    """Print the figures of one programme, and return whether it meets the target."""
    rows, keys = SHAPES[shape](count)
    with tempfile.TemporaryDirectory() as folder:
        write(rows, path := Path(folder) / "assets.csv")
        began, cpu = time.perf_counter(), time.process_time()
        common = {"lifetime": "weibull", "discount_rate": 0.05, "minimize": "cost"}
        problem = PlanProblem(path, periods=YEARS, **common, **keys)
        reading = time.process_time() - cpu
        result = reliopt.solve(problem, seed=1)
        seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    cost = result.metrics["cost"]
    gap = cost / result.solver["bound"]["cost"] - 1
    rules = result.tables.get("rules", [])[1:]
    print(f"{shape}: {result.status}, {gap:.4%} above its bound")
    print(f"  {seconds:.1f} s; {cpu:.1f} s of CPU, of which reading took {reading:.1f} s")
    for row in rules:
        broken = "" if row["keeps_limits"] else ", which breaks a limit"
        print(f"  saves {row['saving'] / row['cost']:.2%} against replacing {row['rule']}{broken}")
    is_cheaper = all(row["saving"] > 0 or not row["keeps_limits"] for row in rules)
    return bool(rules) and is_cheaper and gap <= 0.005 and seconds <= 60


if __name__ == "__main__":
    assets = int(sys.argv[1]) if sys.argv[1:] else 20_000
    met = [measure(shape, assets) for shape in sys.argv[2:] or SHAPES]
    sys.exit(not all(met))
