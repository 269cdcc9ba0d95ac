"""Times each feature through Python and the command line, in each shape, at two sizes.

    python experiments/every_feature.py [WORD ...]

Only the rows with one of the words in their name are run. The larger size is ten times the smaller.
The command writes its report too, and its memory is at most the peak given, which may be this
script's own. A search has a limit of 3 s.
"""

import functools
import itertools
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import shapes
from timing import best_of

import reliopt
from reliopt._support import clock

LIMIT = 3


class Feature(NamedTuple):
    write: Callable
    size: int
    call: Callable
    command: list[str]


def evaluate(path):
    return reliopt.evaluate(reliopt.load(path))


def solve(path):
    return reliopt.solve(reliopt.load(path), time_limit=LIMIT)


SOLVE = ["solve", "--time-limit", str(LIMIT)]
FEATURES = {
    "network": Feature(shapes.graph, 500, reliopt.network.reliability, ["network"]),
    "fault tree": Feature(shapes.fault_tree, 500, reliopt.trees.analyse, ["tree"]),
    "Markov diagram": Feature(shapes.markov_diagram, 1000, evaluate, ["evaluate"]),
    "feeder": Feature(shapes.feeder, 500, solve, SOLVE),
    "plan": Feature(shapes.plan, 100, solve, SOLVE),
    "redundancy": Feature(shapes.redundancy, 200, solve, SOLVE),
    "plant": Feature(shapes.plant, 200, solve, SOLVE),
    "fleet": Feature(shapes.fleet, 5000, solve, SOLVE),
    "fits by group": Feature(
        shapes.lives, 30, functools.partial(reliopt.fit, by="type"), ["fit", "--by", "type"]
    ),
}


def by_command(words, path):
    """The seconds and the megabytes of a whole process."""
    line = [sys.executable, "-m", "reliopt", *words, path, "--out", path.parent / "out"]
    began = time.perf_counter()
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, line
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def measure(feature, shape, size):
    with tempfile.TemporaryDirectory() as folder:
        path = shapes.written(feature.write, Path(folder), shape, size)
        began = clock.now()  # which leaves out the compiling
        feature.call(path)
        seconds = clock.now() - began
        if seconds < 1:
            seconds = best_of(functools.partial(feature.call, path), 2)[0]
        return seconds, *by_command(feature.command, path)


def main(*words):
    warnings.simplefilter("ignore", reliopt.InputWarning)
    print("| Feature | Shape | Nodes | Python | Command | Memory |\n|---|---|---|---|---|---|")
    for (name, feature), shape in itertools.product(FEATURES.items(), shapes.SHAPES):
        if words and not any(word in f"{name} {shape}" for word in words):
            continue
        sizes = feature.size, 10 * feature.size
        python, command, memory = zip(*(measure(feature, shape, n) for n in sizes), strict=True)
        cells = [
            "{:,} and {:,}".format(*sizes),
            "{:.2g} and {:.2g} s".format(*python),
            "{:.1f} and {:.1f} s".format(*command),
            "{:.0f} and {:.0f} MB".format(*memory),
        ]
        print(f"| {name} | {shape} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
