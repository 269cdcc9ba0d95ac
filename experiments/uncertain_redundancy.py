"""How long it takes to design redundancy with uncertain figures, and with their means instead.

Run it as `python experiments/uncertain_redundancy.py`. Times are CPU seconds, reading included.
"""

import csv
import math
import time
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import reliopt
from reliopt.core.figures import means_of
from reliopt.redundancy import RedundancyProblem

PROBLEMS = Path(__file__).parent.parent / "problems"
MISSION = 1000.0


def around(value: float, factor: float) -> tuple[float, float]:
    return value / factor, value * factor


def cell(low: float, high: float) -> str:
    return f"uncertain({low:.6g}, {high:.6g})"


def small_plant(**limit: float) -> RedundancyProblem:
    """Three subsystems, with a proven pump and a cheaper one of which little is known."""
    rows = [
        ("intake", "screen", 4, cell(2e-5, 6e-5)),
        ("pumping", "proven pump", 12, cell(4e-5, 6e-5)),
        ("pumping", "new pump", 9, cell(4e-6, 2.5e-4)),
        ("drive", "inverter", 7, cell(5e-6, 8e-5)),
    ]
    columns = ("subsystem", "component", "cost", "failure_rate")
    return RedundancyProblem(
        [dict(zip(columns, row, strict=True)) for row in rows],
        mission_time=2000,
        max_units=5,
        mixing=False,
        beta=0,
        minimize="cost",
        limits={"unreliability": {"max": 0.005, **limit}},
    )


def plant200(as_rates: bool) -> RedundancyProblem:
    """The plant of 200 stages, with an error factor of 1.5 to 5 on each rate or odds of failure."""
    keys = tomllib.loads((PROBLEMS / "plant200.toml").read_text())
    del keys["kind"], keys["components"]
    rows = list(csv.DictReader((PROBLEMS / "plant200.csv").read_text().splitlines()))
    factors = np.random.default_rng(0).uniform(1.5, 5, len(rows))
    for row, factor in zip(rows, factors, strict=True):
        up = float(row.pop("reliability"))
        if as_rates:
            row["failure_rate"] = cell(*around(-math.log(up) / MISSION, factor))
        else:
            row["reliability"] = cell(*(e / (1 + e) for e in around(up / (1 - up), factor)))
    return RedundancyProblem(rows, **keys, **({"mission_time": MISSION} if as_rates else {}))


def repairable_plant() -> RedundancyProblem:
    """60 maintained subsystems, in which every rate and every time to repair is uncertain."""
    rng = np.random.default_rng(1)
    rows = [
        {
            "subsystem": f"stage {stage}",
            "component": f"make {make}",
            "failure_rate": cell(*around(rng.uniform(1e-4, 2e-3), rng.uniform(1.5, 6))),
            "mttr": cell(*around(rng.uniform(8, 72), 2)),
            "beta": 0.03,
            "cost": int(rng.integers(20, 100)),
            "corrective_cost": int(rng.integers(1, 10)),
            "required": 1 + stage % 2,
        }
        for stage in range(60)
        for make in range(3)
    ]
    keys = {"max_units": 5, "downtime_cost": 2, "horizon": 80_000, "time_unit": "hours"}
    return RedundancyProblem(rows, minimize="life_cycle_cost", **keys)


def timed(build: Callable[[], RedundancyProblem]) -> tuple[reliopt.Result, float]:
    start = time.process_time()
    result = reliopt.solve(build(), time_limit=60)
    return result, time.process_time() - start


def main() -> None:
    cases = {
        "small plant": small_plant,
        "small plant, confidence 0.98": partial(small_plant, confidence=0.98),
        "plant200, reliabilities": partial(plant200, as_rates=False),
        "plant200, rates": partial(plant200, as_rates=True),
        "repairable plant": repairable_plant,
    }
    timed(small_plant)  # which loads the kernels
    for name, build in cases.items():
        result, seconds = timed(build)
        problem = build()
        (aim,) = problem.goals.objectives
        line = f"{name}: {result.status}, {aim} {result.metrics[aim]:.6g} in {seconds:.2f} s"
        if "confidence" not in name:
            _, usual = timed(partial(problem.rebuilt, means_of(problem.figures)))
            line += f"; with certain figures {usual:.2f} s"
        print(line, flush=True)


if __name__ == "__main__":
    main()
