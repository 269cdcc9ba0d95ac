"""The plant simulator beside RePyability, and on plants of growing size.

Name `peer` or `scale` to run only that; `--smoke` makes both small. Times are those of the
processor, on one core. Ours include reading the tables. RePyability's leave out its diagram, and
its first compile, which takes minutes. "Explained" is all of `reliopt.evaluate`, with its tables
of years and losses.
"""

import itertools
import math
import os
import random
import resource
import sys
import time

os.environ["OMP_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import reliopt
from reliopt.core.objective import Effort, Stage
from reliopt.plant import PlantProblem

SMOKE = "--smoke" in sys.argv
YEAR, STAGES, UNITS = 8760, 4, 3
LEAD_TIME = 500
ROUNDS = 1 if SMOKE else 3


def timed(function):
    """The processor time of a call, and what it returned."""
    start = time.process_time()
    answer = function()
    return time.process_time() - start, answer


def our_plant(has_spares):
    """Four stages of three units. Each unit may have a shelf."""
    unit = {"capacity": 50, "crew": "fitters", "lifetime": "weibull(scale=1000, shape=1.8)"}
    unit["repair_time"] = f"lognormal(mu={math.log(40)}, sigma=0.6)"
    keys = {"crews": [{"crew": "fitters", "count": 2}], "demand": 100, "horizon": 10 * YEAR}
    if has_spares:
        stages = [[f"s{stage}.{at}" for at in range(UNITS)] for stage in range(STAGES)]
        names = list(itertools.chain(*stages))
        rows = [unit | {"subsystem": each, "component": each, "part": each} for each in names]
        keys["parts"] = [{"part": each, "stock": 1, "lead_time": LEAD_TIME} for each in names]
        keys["structure"] = {"series": [{"parallel": stage} for stage in stages]}
    else:
        unit |= {"component": "unit", "count": UNITS}
        rows = [unit | {"subsystem": f"s{stage}"} for stage in range(STAGES)]
    return PlantProblem(rows, time_unit="hours", **keys)


def their_diagram(has_spares):
    """RePyability's diagram of the same plant."""
    from repyability import RepairableRBD
    from surpyval import LogNormal, Weibull

    node = {"reliability": Weibull.from_params([1000, 1.8])}
    node["repairability"] = LogNormal.from_params([math.log(40), 0.6])
    if has_spares:
        node["spares"] = {"stock": 1, "lead_time": LEAD_TIME}
    stages = [[f"s{stage}.{at}" for at in range(UNITS)] for stage in range(STAGES)]
    pairs = itertools.pairwise([["in"], *stages, ["out"]])
    edges = [edge for pair in pairs for edge in itertools.product(*pair)]
    names = list(itertools.chain(*stages))
    capacities = dict.fromkeys(names, 50)
    return RepairableRBD(edges, dict.fromkeys(names, node), capacity=capacities, repair_crews=2)


def compare(name, has_spares, our_runs, their_runs):
    """The least time for one run on each side, in rounds that take turns."""
    diagram = their_diagram(has_spares)
    options = {"engine": "auto" if has_spares else "numba", "demand": 100, "seed": 1}
    options |= {"control_variate": False, "conditional": False, "curve_points": 2}

    def theirs():
        return diagram.availability(10 * YEAR, mc_samples=their_runs, **options).delivered_fraction

    def ours():
        problem, effort = our_plant(has_spares), Effort(Stage.SELECTION, 1, our_runs)
        found = problem.objective.evaluate_fully(problem.choices.today, effort)
        return found.metrics["production_availability"]

    def explained():
        return reliopt.evaluate(our_plant(has_spares), replications=our_runs, seed=1)

    rounds = [[timed(each) for each in (ours, explained, theirs)] for _ in range(ROUNDS)]
    own, _, peer = (answer for _, answer in rounds[0])
    assert abs(own - peer) < 0.02 / math.sqrt(their_runs), (own, peer)
    least = [min(seconds for seconds, _ in column) for column in zip(*rounds, strict=True)]
    times = [least[0] / our_runs, least[1] / our_runs, least[2] / their_runs]
    cells = [name, f"{own:.4f}, {peer:.4f}", *(f"{1e3 * each:.3g} ms" for each in times)]
    cells.append(f"{times[2] / times[0]:.1f}x, {times[2] / times[1]:.1f}x")
    print(f"| {' | '.join(cells)} |", flush=True)


def peer():
    print("| Plant | We and they deliver | Our run | Explained | RePyability's | Ratios |")
    print("|---" * 6 + "|")
    runs = 20 if SMOKE else 2000
    compare("Two crews", False, runs, runs)
    compare("Two crews and spares", True, runs, max(runs // 20, 2))


def large_plant(units):
    """Pairs of units in series. A unit has 2.5 modes on average, and each fails about yearly."""
    rng, components, modes, parts = random.Random(1), [], [], []
    trades = max(units // 200, 1)
    for at in range(units // 2):
        components.append({"subsystem": f"s{at}", "component": f"c{at}", "count": 2})
        parts.append({"part": f"p{at}", "stock": 2, "lead_time": 300})
        for number in range(2 + at % 2):
            mode = {"component": f"c{at}", "mode": f"m{at}.{number}", "part": f"p{at}"}
            mode["lifetime"] = f"weibull(scale={rng.randint(5000, 15000)}, shape=1.5)"
            mode["repair_time"] = f"lognormal(mu={rng.uniform(1.5, 3)}, sigma=0.6)"
            modes.append(mode | {"crew": f"t{at % trades}"})
    crews = [{"crew": f"t{at}", "count": 3} for at in range(trades)]
    keys = {"demand": 100, "capacity": 100, "horizon": 20 * YEAR, "time_unit": "hours"}
    return PlantProblem(components, modes=modes, parts=parts, crews=crews, **keys)


def at_size(units):
    """Print the time to read and evaluate a plant, and that of one event in the bare simulator."""
    reading, problem = timed(lambda: large_plant(units))
    seconds, _ = timed(lambda: reliopt.evaluate(problem, replications=100))
    simulator, choices = problem.simulation.simulator, problem.choices
    state = simulator.state(choices.configuration(choices.today))
    bare, _ = timed(lambda: simulator.run(state, 1, range(10_000 // units)))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    cells = [f"{units:,}", f"{len(state.items):,}", f"{reading + seconds:.3g} s"]
    cells += [f"{1e9 * bare / state.status['events'][0]:.0f} ns", f"{memory:.0f} MB"]
    print(f"| {' | '.join(cells)} |", flush=True)


def scale():
    print("| Units | Modes | 100 lives of 20 years | One event | Peak memory |")
    print("|---" * 5 + "|")
    reliopt.evaluate(large_plant(4), replications=2)
    for units in (20,) if SMOKE else (20, 200, 2000):
        at_size(units)


if __name__ == "__main__":
    named = [each for each in (scale, peer) if each.__name__ in sys.argv]
    for experiment in named or (scale, peer):
        experiment()
