"""Times the design of germany50 with every rate uncertain, against its usual time.

Run `python experiments/uncertain_networks.py`. It fails if a ratio is above 10.
"""

import csv
import sys
import time
from pathlib import Path

import reliopt
from reliopt.network import NetworkProblem

LINKS = Path(__file__).parents[1] / "problems" / "germany50.csv"
MOST_RATIO = 10
REPAIR = 10.0  # hours
LOW, HIGH = 0.27, 2.4  # times the usual rate: an error factor of 3, with about the same mean


def problems() -> dict[str, dict]:
    """The arguments of each problem. A link's odds of failure are its rate times the repair."""
    with LINKS.open() as file:
        rows = [*csv.DictReader(file)]
    rates = [(1 / float(row["reliability"]) - 1) / REPAIR for row in rows]
    bare = [{name: row[name] for name in ("source", "target", "cost")} for row in rows]
    pairs = [*zip(bare, rates, strict=True)]
    own = [row | {"failure_rate": f"uncertain({LOW * r:.4e}, {HIGH * r:.4e})"} for row, r in pairs]
    usual = [row | {"failure_rate": rate} for row, rate in pairs]
    shared = f"uncertain({LOW * REPAIR}, {HIGH * REPAIR})"
    mean = {"limits": {"reliability": {"min": 0.999}}}
    sure = {"limits": {"reliability": {"min": 0.999, "confidence": 0.9}}}
    return {
        "certain": {"links": usual, "mttr": REPAIR} | mean,
        "a figure for each link": {"links": own, "mttr": REPAIR} | mean,
        "one shared key": {"links": usual, "mttr": shared} | mean,
        "each link, confidence 0.9": {"links": own, "mttr": REPAIR} | sure,
        "shared key, confidence 0.9": {"links": usual, "mttr": shared} | sure,
    }


def timed(arguments: dict) -> tuple[float, reliopt.Result]:
    """The CPU time to read and solve a problem, and its result."""
    start = time.process_time()
    result = reliopt.solve(NetworkProblem(minimize="cost", time_unit="hours", **arguments))
    return time.process_time() - start, result


def main() -> int:
    cases = problems()
    for name in ("certain", "one shared key"):  # loads the compiled code
        problem = NetworkProblem(minimize="cost", time_unit="hours", **cases[name])
        reliopt.solve(problem, max_evaluations=2_000)
    times = []
    for name, arguments in cases.items():
        seconds, result = timed(arguments)
        times.append(seconds)
        print(
            f"{name:28}{seconds:6.1f} s{seconds / times[0]:6.1f} times  {result.status}  "
            f"cost {result.metrics['cost']:g}  risk {result.metrics['unreliability']:.6f}",
            flush=True,
        )
    return int(max(times) > MOST_RATIO * times[0])


if __name__ == "__main__":
    sys.exit(main())
