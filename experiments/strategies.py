"""The best strategy for 10,000 failure modes, each with a life and a P-F interval of its own.

The time includes reading the CSV file and making all the tables. With the argument `random`, each
P-F interval is a lognormal distribution; with `limit`, the unavailability of each mode is limited.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import reliopt
from reliopt.policies import PolicyProblem

MODES, TARGET_SECONDS = 10_000, 10


def sheet(is_random):
    rng = np.random.default_rng(0)
    scale = 10 ** rng.uniform(3.5, 5, MODES)
    planned = 10 ** rng.uniform(2, 4, MODES)
    warning = (scale * 10 ** rng.uniform(-2, -0.5, MODES)).round(1)
    is_hidden = rng.random(MODES) < 0.15
    laws = [f"lognormal(mean={each}, sd={0.3 * each:.1f})" for each in warning]
    columns = {
        "asset": [f"mode {at}" for at in range(MODES)],
        "scale": scale,
        "shape": rng.uniform(0.8, 4, MODES),
        "preventive_cost": planned,
        "corrective_cost": planned * rng.uniform(1.5, 30, MODES),
        "pf_interval": laws if is_random else warning,
        "inspection_cost": planned * 10 ** rng.uniform(-2.3, -0.7, MODES),
        "detection": rng.uniform(0.5, 1, MODES),
        "hidden": np.where(is_hidden, "yes", "no"),
        "test_cost": np.where(is_hidden, planned / 10, np.nan),
        "downtime_cost": np.where(is_hidden, 300 * planned / scale, 0),
        "work": rng.integers(1, 9, MODES),
        "crew": rng.choice(["mechanical", "electrical"], MODES),
        "last_done": (np.datetime64("2026-01-01") + rng.integers(0, 365, MODES)).astype(str),
    }
    return pd.DataFrame(columns).round(4)


def main():
    limits = {"unavailability": {"max": 0.005}} if "limit" in sys.argv else None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "modes.csv"
        sheet("random" in sys.argv).to_csv(path, index=False)
        start = time.process_time()
        problem = PolicyProblem("best", path, lifetime="weibull", time_unit="hour", limits=limits)
        result = reliopt.solve(problem)
        seconds = time.process_time() - start
    print(result.message)
    print(f"{MODES:,} failure modes in {seconds:.1f} s of CPU; the target is {TARGET_SECONDS} s")


if __name__ == "__main__":
    main()
