"""The resident memory that the analysis of a tree adds, beside its memory limit. It needs Linux.

Each run has a process of its own. A first, short analysis loads the kernels, so that they do not
count.
"""

import multiprocessing
import re
from pathlib import Path

import numpy as np

import reliopt

LIMITS = (30, 100, 300)
SECONDS = 8


def dense(events):
    """An or of three times as many ands as events, each over three random ones."""
    rng = np.random.default_rng(0)
    gates = {f"g{at}": rng.choice(events, 3, replace=False) for at in range(3 * events)}
    rows = [{"event": "top", "gate": "or", "inputs": ", ".join(gates)}]
    for name, inputs in gates.items():
        rows.append({"event": name, "gate": "and", "inputs": ", ".join(f"e{n}" for n in inputs)})
    used = np.unique(list(gates.values()))
    return rows + [{"event": f"e{n}", "failure_rate": rng.uniform(0.005, 0.05)} for n in used]


def vote(events):
    """A majority of all events."""
    names = [f"e{at}" for at in range(events)]
    top = {"event": "top", "gate": "atleast", "inputs": ", ".join(names), "k": events // 2}
    return [top, *({"event": name, "failure_rate": 0.65} for name in names)]


def megabytes(field):
    status = Path("/proc/self/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024 / 1e6


def added(rows, limit):
    """The megabytes of the process before the analysis, and those that it adds at its peak."""
    asked = {"time": 1, "cut_sets": 1000, "importance": True}
    reliopt.trees.analyse(rows, memory_limit=3, time_limit=1, **asked)
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    before = megabytes("VmRSS")
    reliopt.trees.analyse(rows, memory_limit=limit, time_limit=SECONDS, **asked)
    return before, megabytes("VmHWM") - before


if __name__ == "__main__":
    for shape, size in ((dense, 60), (dense, 300), (vote, 1500)):
        for limit in LIMITS:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                before, more = pool.apply(added, (shape(size), limit))
            print(f"{shape.__name__} {size}, limit {limit} MB: {more:.0f} MB beyond {before:.0f}")
