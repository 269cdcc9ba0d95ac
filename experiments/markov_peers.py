"""Dynamic trees beside stormpy, and a repair shop with a million markings.

RELIOPT_CORPUS names the folder that holds galileo/. Both times include reading the file. stormpy
works out the one measure of each row of values.csv, and we all our metrics. It is tried with and
without modules and its reduction by symmetry, for up to 4 s each way; with symmetry, its value for
ftpp_standard is wrong. The ways that give the right value are then timed in turns with ours, in
this process, and the shortest time counts. Its settings and its query are made beforehand.
"""

import csv
import itertools
import math
import multiprocessing
import os
import resource
import warnings
from functools import partial
from pathlib import Path

import stormpy
import stormpy.dft
from timing import best_of, side_by_side

import reliopt

FOLDER = Path(os.environ["RELIOPT_CORPUS"], "galileo")
BEYOND_STORM = ("dftcalc/ftpp_large.dft", "dftcalc/ftpp_complex.dft")


def ours(row):
    return reliopt.trees.analyse(FOLDER / row["file"], time=float(row["time"] or 1))


def storm(row, by_modules, by_symmetry):
    """A function that reads the file of a row, and gives stormpy's value."""
    is_mean = row["measure"] == "mttf"
    query = 'Tmin=? [F "failed"]' if is_mean else f'Pmin=? [F<={row["time"]} "failed"]'
    properties = stormpy.parse_properties(query)
    settings = stormpy.dft.DftEnvironment()
    settings.model_builder_environment.use_symmetry_reduction = by_symmetry
    settings.analysis_environment.use_modularisation = by_modules
    path = str(FOLDER / row["file"])

    def value():
        tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(path))
        return stormpy.dft.analyze_dft(tree, properties, environment=settings)[0]

    return value


def timed(row, way):
    return best_of(storm(row, *way), 1)


def within(seconds, row, way):
    """stormpy's time and value in a process of its own, or None where it overruns or refuses."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(timed, (row, way)).get(seconds)
        except (multiprocessing.TimeoutError, RuntimeError):
            return None


def good_ways(row, value):
    """stormpy's ways that give this value, without those that are far slower than another."""
    runs = {way: within(4, row, way) for way in itertools.product((True, False), repeat=2)}
    right = {w: r[0] for w, r in runs.items() if r and math.isclose(value, r[1], rel_tol=1e-5)}
    return [way for way, seconds in right.items() if seconds < 0.05 + 2 * min(right.values())]


def trees():
    rows, times = list(csv.DictReader((FOLDER / "values.csv").open())), []
    ours(rows[0])
    for row in rows:
        seconds, result = best_of(partial(ours, row), 1)
        if row["file"] in BEYOND_STORM:
            print(f"{row['file']}: {result.lower:.9g} to {result.upper:.9g} in {seconds:.1f} s")
            continue
        own = (
            result.metrics.get("mttf", math.inf) if row["measure"] == "mttf" else result.probability
        )
        if not (ways := good_ways(row, own)):
            print(f"{row['file']}: we give {own} in {seconds:.2f} s, and stormpy does not")
            continue
        seconds, *theirs = side_by_side(partial(ours, row), *(storm(row, *way) for way in ways))
        times.append((seconds, min(theirs)))
    own, theirs = map(sum, zip(*times, strict=True))
    quicker = sum(one < other for one, other in times)
    print(f"{len(times)} values: {own:.2f} s against stormpy's {theirs:.2f} s")
    print(f"We are quicker on {quicker}, and at worst take {max(a / b for a, b in times):.1f}x")


def repair_shop(kinds, machines, spread):
    """Each kind is `spread` times as fast as the last, and waits while an earlier one is busy."""
    places, transitions = [], []
    for kind in range(kinds):
        up, down, pace = f"up {kind}", f"down {kind}", spread**kind
        places += [{"place": up, "tokens": machines}, {"place": down}]
        busy = {f"down {other}": 2 for other in range(kind)}
        rate = pace * 0.3 * (1 + 0.3 * kind) / machines
        transitions += [
            {"transition": f"fail {kind}", "inputs": up, "outputs": down, "rate": rate},
            {"transition": f"fix {kind}", "inputs": down, "outputs": up, "rate": pace}
            | {"servers": 2, "inhibitors": busy},
        ]
    rewards = {"down": {"tokens": {f"down {kind}": 1 for kind in range(kinds)}}}
    net = reliopt.petri.PetriProblem(places, transitions, horizon="long-run", rewards=rewards)
    seconds, result = best_of(lambda: reliopt.evaluate(net), 1)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    size = f"{(machines + 1) ** kinds:,} markings, spread {spread}"
    print(f"{size}: {seconds:.1f} s, {memory:.2f} GB so far, errors {result.numerical_errors}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", reliopt.InputWarning)
    warnings.simplefilter("ignore", stormpy.dft.StormWarning)
    trees()
    for shop in ((3, 20, 1), (6, 9, 1), (3, 99, 1), (6, 9, 0.02)):
        repair_shop(*shop)
