"""Times this checkout against an earlier commit, in turns, on the same work.

    python experiments/against_release.py COMMIT [WORD ...]

Only the cases with one of the words in their name are run. Each version has a process of its own,
and the two take turns, so that a busy spell hits both alike. A search gets a fixed number of
evaluations. The corpus of fault trees and backbones is read from RELIOPT_CORPUS.
"""

import functools
import gc
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from timing import best_of

ROOT = Path(__file__).parent.parent
ROUNDS = 7
EVALUATIONS = {
    **dict.fromkeys(["poland8", "fyffe", "plant200", "fyffe_tradeoff", "trip_system"]),
    **dict.fromkeys(["pump_station", "oil_supply", "rbts_bus2_switches", "work_orders"]),
    **{"germany50": 100_000, "units21": 1_000_000, "zhang": 3_000},
    **{"press_shop": 60, "pipe_plant": 100},
}
COMMANDS = [["--help"], ["solve", "problems/fyffe.toml"], ["solve", "problems/poland8.toml"]]


@functools.cache
def cases():
    """The work to time, by name. This runs in the process of one version."""
    import feeder_scale
    import networkx
    import numpy as np
    import plan_cases
    from schedule_search import meshed

    import reliopt

    corpus, rng = Path(os.environ["RELIOPT_CORPUS"]), np.random.default_rng(1)
    grid = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(10, 10))
    networkx.set_edge_attributes(grid, 0.9, "reliability")
    feeder, plan = feeder_scale.drawn(10_000, 100, 20), plan_cases.recurring()
    for node in feeder["nodes"]:
        node.pop("tie", None)
    units = [
        {"unit": f"U{at}", "source": at, "target": at + 1, "to_trigger": 100} for at in range(2000)
    ]
    ages = 1000 * rng.weibull(2, 100_000)
    assets = Path(tempfile.mkdtemp(), "assets.csv")
    rows = (f"A{at},{100 + at % 997},{1.5 + at % 7 / 2}\n" for at in range(200_000))
    assets.write_text("asset,scale,shape\n" + "".join(rows))
    costs = {"lifetime": "weibull", "preventive_cost": 1, "corrective_cost": 5}

    def solve(name):
        problem = reliopt.load(f"problems/{name}.toml")
        solver = "local" if name == "units21" else None
        return reliopt.solve(problem, solver=solver, max_evaluations=EVALUATIONS[name])

    def command(words):
        subprocess.run([sys.executable, "-m", "reliopt", *words], check=True, capture_output=True)

    def trees(pattern, **options):
        return [reliopt.trees.analyse(path, **options) for path in sorted(corpus.glob(pattern))]

    return {
        **{f"solve {name}": functools.partial(solve, name) for name in EVALUATIONS},
        **{f"reliopt {' '.join(words)}": functools.partial(command, words) for words in COMMANDS},
        "a grid of 10 by 10": lambda: reliopt.network.reliability(grid),
        "static fault trees": lambda: trees("aralia/**/baobab*.xml"),
        "dynamic fault trees": lambda: trees("galileo/**/c[ap]s.dft", time=1),
        "read 10,000 feeder sections": lambda: reliopt.feeder.FeederProblem(**feeder),
        "read 2,000 tasks": lambda: reliopt.plan.PlanProblem(**plan, minimize="cost"),
        "read 2,000 units": lambda: meshed(units, 3),
        "read and solve 200,000 assets": lambda: reliopt.solve(
            reliopt.policies.PolicyProblem("age-replacement", assets, **costs)
        ),
        "fit 100,000 lives": lambda: reliopt.fit(ages),
    }


def enter(folder):
    """Make this process, and those that it starts, use the version in a folder."""
    os.chdir(folder)
    os.environ["PYTHONPATH"] = str(folder)
    if folder != ROOT:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "cache"))
    sys.path.insert(0, str(folder))
    warnings.simplefilter("ignore")


def names():
    return list(cases())


def seconds(name):
    work = cases()[name]
    gc.collect()
    return best_of(work, 1)[0]


def main(commit, *words):
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        versions = [ProcessPoolExecutor(1, context, enter, [each]) for each in (earlier, ROOT)]
        ratios = []
        print(f"| Case | {commit} | Now | Ratio |\n|---|---|---|---|")
        for name in versions[0].submit(names).result():
            if words and not any(word in name for word in words):
                continue
            turns = [
                [version.submit(seconds, name).result() for version in versions]
                for _ in range(1 + ROUNDS)  # the first compiles
            ]
            before, now = map(min, zip(*turns[1:], strict=True))
            ratios.append(now / before)
            print(f"| {name} | {before:.3f} s | {now:.3f} s | {now / before:.2f} |", flush=True)
    print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
