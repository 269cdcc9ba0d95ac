"""The CPU time and the memory of the command `reliopt fit` on a log of a million work orders.

The log has 20,000 assets in 500 groups, a register, times of day and four codes.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ORDERS, ASSETS, GROUPS = 1_000_000, 20_000, 500
SINCE, DAYS = np.datetime64("2016-01-01T00:00"), 3653
FLAGS = "--since 2016-01-01 --until 2026-01-01 --by Type --by Site --event PM01=failure"
FLAGS += " --event PM02=renewal --event *=service"


def write_tables(folder):
    """Orders come at a steady rate, so every shape is near 1."""
    rng = np.random.default_rng(1)
    installed = SINCE.astype("datetime64[D]") - rng.integers(0, 3000, ASSETS)
    with (folder / "register.csv").open("w") as file:
        file.write("Equipment,Installed,Type,Site\n")
        for asset, day in enumerate(installed):
            file.write(f"E{asset},{day},T{asset % GROUPS // 10},S{asset % 10}\n")
    moments = np.datetime_as_string(SINCE + np.sort(rng.integers(0, DAYS * 1440, ORDERS)))
    codes = rng.choice(["PM01", "PM02", "PM03", "PM04"], ORDERS, p=[0.6, 0.1, 0.2, 0.1])
    orders = zip(rng.integers(0, ASSETS, ORDERS), moments.tolist(), codes.tolist(), strict=True)
    with (folder / "log.csv").open("w") as file:
        file.write("Order,Equipment,Reported,Order type,Description\n")
        for number, (asset, at, code) in enumerate(orders, 4_000_000):
            reported = f"{at[8:10]}/{at[5:7]}/{at[:4]} {at[11:]}"
            file.write(f"{number},E{asset},{reported},{code},Noise at point {number % 977}\n")


def measure(folder, model):
    command = [sys.executable, "-m", "reliopt", "fit", "log.csv", "--register", "register.csv"]
    command += [*FLAGS.split(), "--model", model, "--out", model]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    found = json.loads((folder / model / "result.json").read_text())
    print(
        f"{model}: {usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB, "
        f"{len(found['groups'])} groups, {len(found['assets']):,} assets, "
        f"shape {found['parameters']['shape']:.3f}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_tables(Path(name))
        for each in sys.argv[1:] or ("weibull", "power-law"):
            measure(Path(name), each)
