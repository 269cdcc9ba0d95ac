"""How long whole commands take, and how reading grows with the rows."""

import compileall
import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import best_of

import reliopt

ROOT = Path(__file__).parent.parent


def command(*words, **environment):
    def run():
        subprocess.run(
            words, cwd=ROOT, env=os.environ | environment, check=True, capture_output=True
        )

    return run


def reading(folder, rows):
    lines = (f"A{at};{100 + at % 97},5;2,5\n" for at in range(rows))
    table = Path(folder, "assets.csv")
    table.write_text("Asset;Scale (h);Shape\n" + "".join(lines))
    inputs = {"lifetime": "weibull", "preventive_cost": 1, "corrective_cost": 5}
    return best_of(lambda: reliopt.policies.PolicyProblem("age-replacement", table, **inputs))[0]


def first_and_later(program, name, *options):
    """The times of an example up to its report: with an empty cache, and then again."""
    with tempfile.TemporaryDirectory() as folder:
        words = "solve", f"problems/{name}.toml", *options, "--out", str(Path(folder, "out"))
        run = command(program, *words, NUMBA_CACHE_DIR=folder)
        return best_of(run, 1)[0], best_of(run, 1)[0]


def first_runs(program, rounds=5):
    """The README's examples take turns, so that a busy spell hits all alike."""
    table = (
        (ROOT / "README.md").read_text("utf-8").partition("| Question |")[2].partition("\n\n")[0]
    )
    runs = [[name] for name in re.findall(r"`(\w+)`", table)] + [["germany50", "--time-limit", "2"]]
    times = [[first_and_later(program, *run) for run in runs] for _ in range(rounds)]
    print("| Example | First run | Slowest first run | Later runs |\n|---|---|---|---|")
    for run, *pairs in zip(runs, *times, strict=True):
        first, later = zip(*pairs, strict=True)
        cells = statistics.median(first), max(first), statistics.median(later)
        print(f"| {' '.join(run)} | {' | '.join(f'{cell:.1f} s' for cell in cells)} |")


def main():
    program = str(Path(sys.executable).with_name("reliopt"))
    compileall.compile_dir(ROOT / "reliopt", quiet=1)  # as pip does when it installs
    first_runs(program)
    backbone = command(program, "network", "problems/germany50_upgrade.csv")
    backbone()
    with tempfile.TemporaryDirectory() as folder:
        whole = best_of(command(program, "compile", NUMBA_CACHE_DIR=folder), 1)[0]
        print(f"reliopt compile: {whole:.0f} s")
        print(f"reliopt network on 50 cities: {best_of(backbone, 5)[0]:.2f} s")
        print(f"reliopt --help: {best_of(command(program, '--help'), 5)[0]:.2f} s")
        few, many = reading(folder, 20_000), reading(folder, 200_000)
        print(f"Ten times the rows take {many / few:.1f} times as long: {many:.1f} s for 200,000")


if __name__ == "__main__":
    main()
