"""The plant's search: on the station against its optimum, and on large plants against two rivals.

    python experiments/plant_search.py [station] [gas] [generated] [--seconds 60] [--seeds 10]

The rivals, a greedy rule and `ga`, get ten times the seconds. Every design is judged on the same
fresh runs. The exit status is 1 if a target is missed.
"""

import argparse
import functools
import itertools
import sys
import time
from pathlib import Path

import numpy as np

import reliopt
from reliopt._support.threads import in_threads
from reliopt.plant import PlantProblem
from reliopt.plant.objective import as_metrics

PROBLEMS = Path(__file__).parent.parent / "problems"
STATION_SECONDS = 10
STATION_OPTIMUM = [3, 4, 1, 2, 2]  # compressors, pumps, crews, rotors and seal kits
FRESH_KEY, GREEDY_KEY = 20_251, 20_252


def costs(problem, design, key, runs):
    """The life-cycle cost of a design in each run."""
    simulator, chosen = problem.simulation.simulator, problem.choices.configuration(design)
    observed = simulator.run(simulator.state(chosen), key, range(runs))
    return as_metrics(observed, problem.choices.cost(chosen))[:, -1]


def genes(problem, rows):
    """The design that the rows of a result show."""
    values = {(row["name"], row["setting"]): row["value"] for row in rows}
    design = problem.choices.today.copy()
    for gene, setting in enumerate(problem.choices.open):
        cells = [problem.format.cell(setting, option) for option in setting.options]
        if (value := values.get(problem.format.key(setting))) in cells:
            design[gene] = cells.index(value)
    return problem.choices.canonical(design[None])[0]


def station(seeds):
    """The optimum is that of all 300 Markov chains. Another design is compared with it by runs."""
    problem = reliopt.load(PROBLEMS / "station.toml")
    options = [each.options for each in problem.choices.open]
    best = tuple(map(tuple.index, options, STATION_OPTIMUM))

    @functools.cache
    def mean_cost(design):
        return costs(problem, np.array(design), FRESH_KEY, 40_000).mean()

    hits = 0
    for seed in range(seeds):
        result = reliopt.solve(problem, seed=seed, time_limit=STATION_SECONDS)
        design = tuple(genes(problem, result.design))
        gap = 0.0 if design == best else mean_cost(design) / mean_cost(best) - 1
        hits += gap <= 0.002
        values = [row["value"] for row in result.design]
        print(f"station, seed {seed}: {values}, {gap:.3%} above the least cost", flush=True)
    print(f"station: within 0.2% on {hits} of {seeds} seeds")
    return hits >= 0.9 * seeds


def greedy_rule(problem, seconds):
    """Simulate each change of one setting, and make those that still gain, best first.

    When none gains, it goes on with twice the runs.
    """
    choices, end = problem.choices, time.monotonic() + seconds
    design, runs = choices.today, 32

    def cost(trial):
        return costs(problem, trial, GREEDY_KEY, runs).mean() if time.monotonic() < end else np.inf

    def changed(change):
        trial = design.copy()
        trial[change[0]] = change[1]
        return trial

    while time.monotonic() < end:
        matters = choices.in_effect(design[None])[0]
        changes = [
            (gene, option)
            for gene, setting in enumerate(choices.open)
            for option in range(len(setting.options))
            if matters[gene] and option != design[gene]
        ]
        before = least = cost(design)
        found = list(in_threads(cost, list(map(changed, changes))))
        for first_cost, change in sorted(zip(found, changes, strict=True)):
            if first_cost < before and (own := cost(changed(change))) < least:
                design, least = changed(change), own
        if least == before:
            runs *= 2
    return design


def generated_plant(seed=8, stages=16):
    """A random plant with parallel trains, two tanks, changing demand and alternatives."""
    rng = np.random.default_rng(seed)
    components, modes = [], []
    for stage, kind in itertools.product(range(stages), "ab"):
        if kind == "b" and stage % 4:
            continue
        name, needed = f"unit {stage}{kind}", int(rng.integers(1, 4))
        capacity = (60 if 4 <= stage < 8 else 110) / needed
        components.append(
            {"subsystem": f"stage {stage}", "component": name, "capacity": capacity}
            | {"count": [needed, needed + 1, needed + 2], "cost": rng.uniform(2e3, 3e4) * capacity}
            | {"strategy": ("active", "cold", "choose")[stage % 3], "beta": 0.03}
        )
        for number in range(3):
            scale, shape = rng.uniform(5e3, 4e4), rng.choice([1, 1.5, 3])
            mode = {"component": name, "mode": f"mode {number}", "mttr": rng.uniform(8, 120)}
            mode |= {"lifetime": f"weibull(scale={scale}, shape={shape})"}
            mode |= {"loss": rng.choice([0.3, 1, 1]), "corrective_cost": rng.uniform(5e3, 8e4)}
            mode |= {"crew": f"crew {rng.integers(2)}", "part": f"part {len(modes) % 10}"}
            if shape == 3:
                mode |= {"replacement_age": ["never", 0.4 * scale, 0.7 * scale]}
                mode |= {"opportunity_age": ["never", 0.3 * scale, 0.5 * scale]}
                mode |= {"preventive_duration": 6, "preventive_cost": 8e3}
            modes.append(mode)
    names = [f"stage {stage}" for stage in range(stages)]
    trains = {"parallel": [{"series": names[4:6]}, {"series": names[6:8]}]}
    tank = {"volume": [0, 1000, 3000, 9000], "cost": 3e5, "cost_per_volume": 400}
    return PlantProblem(
        components,
        modes=modes,
        crews=[{"crew": f"crew {at}", "count": [1, 2, 3], "cost": 9e5} for at in range(2)],
        parts=[
            {"part": f"part {at}", "stock": [1, 0, 2, 3, 4, 6]}
            | {"price": rng.uniform(1e4, 3e5), "lead_time": rng.uniform(200, 2000)}
            for at in range(10)
        ],
        tanks=[tank | {"tank": f"tank {at}", "after": names[at]} for at in (3, 12)],
        demand_levels=[{"demand": 100, "duration": 3000}, {"demand": 70, "duration": 1380}],
        structure={"series": [*names[:4], trains, *names[8:]]},
        horizon=131_400,
        production_value=25,
        minimize="life_cycle_cost",
    )


def against_rivals(name, problem, seconds):
    """A rival wins if it is cheaper by more than two standard errors of the difference."""

    def judged(design):
        return costs(problem, design, FRESH_KEY, 5000)

    def solved(**settings):
        return genes(problem, reliopt.solve(problem, **settings).design)

    ours = judged(solved(time_limit=seconds))
    print(f"{name}, {problem.space.size:.1e} designs: {ours.mean():,.0f} in {seconds:g} s")
    rivals = {
        "as it stands": lambda: problem.choices.today,
        "greedy rule": lambda: greedy_rule(problem, 10 * seconds),
        "ga": lambda: solved(solver="ga", time_limit=10 * seconds),
    }
    is_unbeaten = True
    for rival, design_of in rivals.items():
        excess = judged(design_of()) - ours
        error = excess.std() / np.sqrt(len(excess))
        print(f"  {rival}: {excess.mean():+,.0f} (standard error {error:,.0f})", flush=True)
        is_unbeaten &= excess.mean() >= -2 * error
    return is_unbeaten


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["station", "gas", "generated"])
    parser.add_argument("--seconds", type=float, default=60, help="for our search of a large plant")
    parser.add_argument("--seeds", type=int, default=10, help="for the station")
    given = parser.parse_args()
    cases = {
        "station": lambda: station(given.seeds),
        "gas": lambda: against_rivals(
            "gas plant", reliopt.load(PROBLEMS / "gas_plant.toml"), given.seconds
        ),
        "generated": lambda: against_rivals("generated plant", generated_plant(), given.seconds),
    }
    met = [cases[case]() for case in given.cases]
    sys.exit(not all(met))
