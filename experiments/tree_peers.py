"""The Aralia fault trees beside SCRAM and RePyability, in one run.

Set RELIOPT_CORPUS to a folder that holds `aralia/`, with its trees and `values.csv`. Our time is
warm, and includes reading the file and ordering the variables. SCRAM's is that of its whole
process. The times of RePyability and oxidd leave out reading, and oxidd's is for building the
diagram alone. The values of SCRAM and RePyability are checked against ours.

With --draws, each event's probability becomes a lognormal deviate, and both SCRAM and we give the
mean and the quantiles of the top event from so many draws. Each runs once, and counts its CPU time.
"""

import argparse
import csv
import functools
import itertools
import math
import multiprocessing
import operator
import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from defusedxml import ElementTree
from timing import best_of

import reliopt
from reliopt.models.structure.formats.reader import read_tree

BEYOND_SCRAM = ("das9701", "nus9601")
WARM_UP = "cea9601"  # large enough to load every compiled kernel
ERROR_FACTOR = 3
PEER_LIMIT = 10  # seconds for each tree
UNSUPPORTED, TOO_SLOW = "no negations", f"over {PEER_LIMIT} s"


def scram(path):
    """Cut sets of order 1 only, which is the least work that it can be asked for."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        words = ["scram", "--bdd", "--probability", "true", "-l", "1", path, "-o", report]
        seconds, _ = best_of(lambda: subprocess.run(words, check=True, capture_output=True))
        found = ElementTree.parse(report).find(".//sum-of-products")
    return seconds, float(found.get("probability"))


def repyability(tree):
    """Its own class for fault trees, which finds the modules and builds a diagram of the rest."""
    from repyability import FaultTree

    if any(gate.connective in ("not", "xor") for gate in tree.gates.values()):
        return UNSUPPORTED
    gates = {
        name: ("vote", gate.k, list(gate.inputs))
        if gate.connective == "atleast"
        else (gate.connective, list(gate.inputs))
        for name, gate in tree.gates.items()
    }
    events = {name: event.model.probability for name, event in tree.events.items()}
    return lambda: float(FaultTree(gates, events, tree.top).top_event_probability())


def oxidd(tree):
    """A diagram with complement edges, whose variables are in depth-first order."""
    from oxidd.bcdd import BCDDManager

    manager = BCDDManager(60_000_000, 1 << 22, 1)

    @functools.cache
    def function_of(name):
        if name in tree.events:
            return manager.var(manager.add_vars(1)[0])
        gate = tree.gates[name]
        inputs = [function_of(each) for each in gate.inputs][::-1]
        if gate.connective == "not":
            return ~inputs[0]
        if gate.connective != "atleast":
            join = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}[gate.connective]
            return functools.reduce(join, inputs)
        enough = [manager.true()] + [manager.false()] * gate.k
        for each in inputs:
            enough[1:] = [each.ite(*pair) for pair in itertools.pairwise(enough)]
        return enough[-1]

    def build():
        function_of(tree.top)

    return build


def run_peer(peer, path, pipe):
    """Say when the peer is ready, so that its imports are outside the limit, and then its time."""
    warnings.simplefilter("ignore", reliopt.InputWarning)
    sys.setrecursionlimit(100_000)
    solve = peer(read_tree(path))
    pipe.send("ready")
    pipe.send((solve, None) if isinstance(solve, str) else best_of(solve, 1))


def within_limit(peer, path):
    """The seconds and the value of a peer in a process of its own, or else why there are none."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=run_peer, args=(peer, path, theirs))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(PEER_LIMIT) else (TOO_SLOW, None)
    except EOFError:
        return "failed", None
    finally:
        process.kill()
        process.join()


def compile_time(path):
    """The seconds that a whole command takes with nothing compiled, and then again."""
    words = [sys.executable, "-m", "reliopt", "tree", path]
    with tempfile.TemporaryDirectory() as folder:
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "capture_output": True}
        run = functools.partial(subprocess.run, words, check=True, **options)
        return best_of(run, 1)[0], best_of(run, 1)[0]


def with_lognormal_events(path, folder):
    """A copy of a tree in which each probability is the mean of a lognormal deviate."""
    spread = f'<float value="{ERROR_FACTOR}"/><float value="0.95"/>'
    text = re.sub(
        r"<float [^>]*/>",
        rf"<lognormal-deviate>\g<0>{spread}</lognormal-deviate>",
        path.read_text(),
    )
    (copy := Path(folder, path.name)).write_text(text)
    return copy


def scram_with_draws(path, draws, most_seconds):
    """Its CPU seconds, and the mean and standard deviation of its draws unless it is stopped."""
    report = path.with_suffix(".report")
    words = ["scram", "--bdd", "--uncertainty", "true", "--num-trials", str(draws), "-l", "1"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    limit = ["prlimit", f"--cpu={most_seconds}"] if most_seconds else []
    run = subprocess.run([*limit, *words, path, "-o", report], check=not limit, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    if run.returncode:
        assert -run.returncode in (signal.SIGKILL, signal.SIGXCPU), run.stderr
        return seconds, math.nan, math.nan
    found = ElementTree.parse(report).find(".//measure")
    return seconds, *(float(found.find(tag).get("value")) for tag in ("mean", "standard-deviation"))


def compare_draws(paths, warm_up, draws, most_seconds):
    """Time the uncertainty analysis of each tree, with ranges and drivers on our side."""
    print_row("Tree", ["reliopt", "SCRAM", "SCRAM's mean less ours, in its standard errors"])
    print("|---" * 4 + "|")
    own_total = their_total = 0.0
    with tempfile.TemporaryDirectory() as folder:
        reliopt.trees.analyse(with_lognormal_events(warm_up, folder), draws=1024)
        for path in (with_lognormal_events(each, folder) for each in paths):
            start = time.process_time()
            result = reliopt.trees.analyse(path, draws=draws, time_limit=math.inf)
            own = time.process_time() - start
            assert f"from {draws:,} draws" in result.message, path.stem
            theirs, mean, deviation = scram_with_draws(path, draws, most_seconds)
            gap = (mean - result.probability) / (deviation / math.sqrt(draws))
            print_row(path.stem, [own, theirs, "stopped" if math.isnan(gap) else f"{gap:+.1f}"])
            own_total += own
            their_total += theirs
    ratio = their_total / own_total
    print(
        f"\n{draws:,} draws: SCRAM {their_total:.1f} s against our {own_total:.1f} s, {ratio:.1f}x"
    )


def print_row(name, cells):
    texts = (each if isinstance(each, str) else f"{each:.3g} s" for each in cells)
    print(f"| {name} | {' | '.join(texts)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trees", nargs="*", help="names such as baobab1 (default: all 41)")
    parser.add_argument("--oxidd", action="store_true", help="also time oxidd")
    parser.add_argument("--cold", action="store_true", help="also time our first compilation")
    parser.add_argument("--draws", type=int, help="time so many draws of lognormal events instead")
    parser.add_argument("--stop", type=int, help="with draws, stop SCRAM at so many CPU seconds")
    options, folder = parser.parse_args(), Path(os.environ["RELIOPT_CORPUS"], "aralia")
    with (folder / "values.csv").open() as file:
        names = options.trees or [Path(row["file"]).stem for row in csv.DictReader(file)]
    paths = [folder / f"{name}.xml" for name in names if name not in BEYOND_SCRAM]
    peers = {"SCRAM": scram, "RePyability": functools.partial(within_limit, repyability)}
    if options.oxidd:
        peers["oxidd"] = functools.partial(within_limit, oxidd)

    warnings.simplefilter("ignore", reliopt.InputWarning)
    if options.draws:
        compare_draws(paths, folder / f"{WARM_UP}.xml", options.draws, options.stop)
        return
    reliopt.trees.analyse(folder / f"{WARM_UP}.xml")
    print_row("Tree", ["reliopt", *peers])
    print("|---" * (2 + len(peers)) + "|")
    rows = []
    for path in paths:
        own, result = best_of(functools.partial(reliopt.trees.analyse, path))
        assert result.exact, path.stem
        rows.append([own])
        for name, peer in peers.items():
            seconds, value = peer(path)
            digits = 1e-5 if name == "SCRAM" else 1e-9  # it prints six
            agrees = value is None or math.isclose(value, result.probability, rel_tol=digits)
            assert agrees, f"{path.stem}: {name} has {value}, and we have {result.probability}"
            rows[-1].append(seconds)
        print_row(path.stem, rows[-1])

    print()
    for at, name in enumerate(peers, 1):
        solved = [row for row in rows if not isinstance(row[at], str)]
        own, theirs = (sum(row[column] for row in solved) for column in (0, at))
        times = (
            f": {theirs:.3g} s against our {own:.3g} s, or {theirs / own:.1f}x" if solved else ""
        )
        print(f"{name} solves {len(solved)} of {len(rows)} trees{times}")
    if options.cold:
        hardest = max(zip(rows, paths, strict=True), key=lambda pair: pair[0][0])[1]
        cold, warm = compile_time(hardest)
        print(
            f"reliopt tree on {hardest.stem}: {cold:.1f} s with nothing compiled, then {warm:.1f} s"
        )


if __name__ == "__main__":
    main()
