"""Repaired, tested and renewed plant beside RePyability, and at scale beside a greedy rule.

Name any of `evaluation`, `allocation` and `scale` to run only those; `--smoke` makes all small.
Our times of allocation include reading the problem, and RePyability's leave out its diagram.
"""

import itertools
import math
import random
import sys

import numpy as np
from repyability import BetaFactor, CCFGroup, NonRepairableRBD, PerfectReliability, RepairableRBD
from scipy import special, stats
from surpyval import Exponential, Weibull
from timing import best_of, side_by_side

import reliopt
from reliopt.core.objective import NO_CUTOFF, Effort
from reliopt.redundancy import RedundancyProblem

SMOKE = "--smoke" in sys.argv
ROUNDS = 1 if SMOKE else 3
HORIZON, MISSION, DOWNTIME_COST, MOST_UNITS = 175200, 1000, 200, 4
TIMES = [1095, 2190, 4380, 8760, 17520]
WARM = {"strategy": "warm", "dormancy": 0.2}


def catalogue(sort, subsystems, components, **rules):
    """Rows in which a longer life costs more. The sort is repaired, tested, renewed or mission."""
    rng, rows = random.Random(1), []
    for at in range(subsystems):
        life, price = 10 ** rng.uniform(-0.4, 0.4), 10 ** rng.uniform(3, 4)
        for component in range(components):
            grade = 1.6**component * rng.uniform(0.8, 1.25)
            cost = round(price * grade**0.8 * rng.uniform(0.8, 1.25))
            row = {"subsystem": f"s{at}", "component": f"c{component}", "cost": cost}
            row |= {} if sort == "mission" else {"corrective_cost": round(0.6 * cost)}
            if sort == "renewed":
                row |= {"lifetime": "weibull", "scale": round(15000 * life * grade)}
                row |= {"shape": round(rng.uniform(1.5, 3), 1), "preventive_cost": round(cost / 9)}
                row["preventive_duration"] = rng.randint(4, 16)
            else:
                row["mtbf"] = round((500_000 if sort == "tested" else 20_000) * life * grade)
            row |= {"test_cost": round(price * rng.uniform(0.02, 0.08))} if sort == "tested" else {}
            row |= {"mttr": rng.randint(24, 200)} if sort in ("repaired", "renewed") else {}
            rows.append(row | rules)
    return rows


def exponential(mean):
    return Exponential.from_params([1 / mean])


def their_node(row):
    """A row of the catalogue as RePyability's component."""
    if "mission_time" in row:
        return exponential(row["mtbf"])
    node = {"repair_cost": row["corrective_cost"], "acquisition_cost": row["cost"]}
    node["repairability"] = exponential(row["mttr"]) if "mttr" in row else "instant"
    if "test_cost" in row:
        node["inspection"] = {"interval": TIMES[0], "cost": row["test_cost"]}
    if "mtbf" in row:
        return node | {"reliability": exponential(row["mtbf"])}
    planned = {"cost": row["preventive_cost"], "duration": exponential(row["preventive_duration"])}
    life = Weibull.from_params([row["scale"], row["shape"]])
    return node | {"reliability": life, "preventive": planned | {"interval": TIMES[0]}}


def their_diagram(design, nodes, rules, **options):
    """RePyability's diagram of a design in series, with one component in each subsystem."""
    stages, models, groups = [["in"]], {}, []
    for row in design:
        node, count = nodes[row["subsystem"], row["component"]], row["count"]
        for ours, theirs in (("test_interval", "inspection"), ("replacement_age", "preventive")):
            node = node | {theirs: node[theirs] | {"interval": row[ours]}} if ours in row else node
        if "dormancy" in rules and count > 1:
            standby = {"units": count, "dormancy_factor": rules["dormancy"]}
            node, count = node | {"standby": standby}, 1
        units = [f"{row['subsystem']}.{unit}" for unit in range(count)]
        models |= dict.fromkeys(units, node)
        if "beta" in rules and count > 1:
            groups.append(CCFGroup(units, BetaFactor(rules["beta"], basis="rate")))
        if count > 1 and len(stages[-1]) > 1:
            stages.append([f"before {row['subsystem']}"])
            models[stages[-1][0]] = PerfectReliability
        stages.append(units)
    pairs = itertools.pairwise([*stages, ["out"]])
    edges = [edge for pair in pairs for edge in itertools.product(*pair)]
    if "mission_time" in rules:
        return NonRepairableRBD(edges, models, ccf_groups=groups or None)
    options |= {"repair_crews": rules.get("crews"), "ccf_groups": groups or None}
    return RepairableRBD(edges, models, **options)


def their_nodes(rows):
    return {(row["subsystem"], row["component"]): their_node(row) for row in rows}


def their_arrays(designs, nodes, rules):
    """RePyability's fastest way for independent units: one diagram, and arrays of availabilities.

    The availability of each unit is worked out beforehand, and is not timed.
    """
    fullest = [row | {"count": MOST_UNITS} for row in designs[0]]
    diagram, known, arrays = their_diagram(fullest, nodes, rules), {}, {}
    for row in itertools.chain.from_iterable(designs):
        if (key := tuple((alone := row | {"count": 1}).values())) not in known:
            known[key] = their_diagram([alone], nodes, rules).mean_availability()
        for unit in range(MOST_UNITS):
            own = arrays.setdefault(f"{row['subsystem']}.{unit}", [])
            own.append(known[key] * (unit < row["count"]))
    arrays = {node: np.array(arrays.get(node, np.ones(len(designs)))) for node in diagram.nodes}
    return lambda: 1 - diagram.system_probability(arrays)


def evaluate(name, sort, subsystems, **rules):
    """Ours gives every metric of a design, and RePyability only its risk."""
    rows = catalogue(sort, subsystems, 4, **rules)
    nodes, risk = their_nodes(rows), "unreliability" if sort == "mission" else "unavailability"
    problem = RedundancyProblem(
        rows, minimize=risk, resources="cost", max_units=MOST_UNITS, mixing=False
    )
    genes = problem.space.sample(1000, np.random.default_rng(0))
    designs, few = problem.format.front_rows(genes), 2 if SMOKE else 20

    def batch():
        return problem.objective.evaluate(genes, [NO_CUTOFF] * len(genes), Effort())

    def singly():
        return [problem.objective.evaluate_fully(each, Effort()) for each in genes[:few]]

    def theirs():
        diagrams = (their_diagram(design, nodes, rules) for design in designs[:few])
        return [
            each.ff(MISSION) if sort == "mission" else each.mean_unavailability()
            for each in diagrams
        ]

    values = np.array([each.metrics[risk] for each in batch()])
    np.testing.assert_allclose(values[:few], np.ravel(theirs()), rtol=1e-6)
    times = side_by_side(batch, singly, theirs, rounds=ROUNDS) / np.array([len(genes), few, few])
    cells = [f"{1e6 * each:.1f} us" for each in times]
    cells.append(f"{times[2] / times[0]:.0f}x, {times[2] / times[1]:.1f}x")
    if name in ("Repair", "Renewal"):
        seconds, found = best_of(their_arrays(designs, nodes, rules))
        np.testing.assert_allclose(values, found, rtol=1e-6, atol=1e-14)
        cells.append(f"{1e6 * seconds / len(genes):.3g} us")
    print(f"| {name} | {' | '.join([*cells, ''][:5])} |", flush=True)


def evaluation():
    print(
        "| For each design | In a batch | Singly | RePyability | Ratios | RePyability on arrays |"
    )
    print("|---|---|---|---|---|---|")
    evaluate("Repair", "repaired", 10)
    evaluate("One crew, in one subsystem", "repaired", 1, crews=1)
    evaluate("Warm standby with repair", "repaired", 10, **WARM)
    evaluate("Common causes in a mission", "mission", 10, beta=0.05, mission_time=MISSION)
    evaluate("Tests", "tested", 10, test_interval=TIMES)
    evaluate("Tests and common causes", "tested", 10, test_interval=TIMES, beta=0.05)
    evaluate("Renewal", "renewed", 10, replacement_age=TIMES)


def allocate(name, sort, subsystems, **rules):
    """The counts of one component, or with a list of times those of single units."""
    rows = catalogue(sort, 3 if SMOKE else subsystems, 1, **rules)
    fixed = {key: times[0] for key, times in rules.items()}
    design = [{key: row[key] for key in ("subsystem", "component")} | {"count": 1} for row in rows]
    design = [row | fixed for row in design]
    diagram = their_diagram(design, their_nodes(rows), {}, downtime_cost_rate=DOWNTIME_COST)
    picks_times = TIMES in rules.values()
    goal, most = ("running_cost", 1) if picks_times else ("life_cycle_cost", MOST_UNITS)

    def ours():
        keys = {"max_units": most, "downtime_cost": DOWNTIME_COST, "horizon": HORIZON}
        result = reliopt.solve(RedundancyProblem(rows, minimize=goal, **keys))
        assert result.status == "optimal", result.message
        return result.metrics[goal]

    def theirs():
        if not picks_times:
            return diagram.allocate_redundancy(HORIZON, max_units=most).total_cost
        if sort == "tested":
            return diagram.optimal_inspection_intervals(allowed=TIMES).cost_rate
        return diagram.optimal_replacement_intervals(allowed=TIMES).cost_rate

    assert math.isclose(ours(), theirs(), rel_tol=1e-6), name
    own, peer = side_by_side(ours, theirs, rounds=ROUNDS)
    print(f"| {name}, {len(rows)} subsystems | {own:.3g} s | {peer:.3g} s | {peer / own:.1f}x |")


def allocation():
    print("| Choice | reliopt | RePyability | Ratio |\n|---|---|---|---|")
    allocate("Counts, with repair", "repaired", 50)
    allocate("Counts, with repair", "repaired", 150)
    allocate("Counts, with renewal", "renewed", 50, replacement_age=[8760])
    allocate("Counts, with renewal", "renewed", 150, replacement_age=[8760])
    allocate("Counts, with tests", "tested", 16, test_interval=[8760])
    allocate("Counts, with tests", "tested", 30, test_interval=[8760])
    allocate("Test intervals", "tested", 4, test_interval=TIMES)
    allocate("Replacement ages", "renewed", 4, replacement_age=TIMES)
    allocate("Replacement ages", "renewed", 12, replacement_age=TIMES)


def plain_options(rows, downtime_cost):
    """For every unmixed configuration: its row, its availability over time, and its cost."""
    shares, weights = np.polynomial.legendre.leggauss(4)
    times = np.add.outer(np.arange(0, TIMES[-1], TIMES[0]), TIMES[0] * (shares + 1) / 2).ravel()
    weights, found = np.resize(weights, len(times)) * 2 / len(times), []
    for row, time in itertools.product(rows, TIMES):
        if "mtbf" in row:
            up, failed = np.exp(-(times % time) / row["mtbf"]), -math.expm1(-time / row["mtbf"])
            rate, choice = (
                (row["test_cost"] + row["corrective_cost"] * failed) / time,
                "test_interval",
            )
        else:
            hazard, power = (time / row["scale"]) ** row["shape"], 1 / row["shape"]
            worked = row["scale"] * math.gamma(1 + power) * special.gammainc(power, hazard)
            chances = np.array([-math.expm1(-hazard), math.exp(-hazard)])
            cycle = worked + chances @ [row["mttr"], row["preventive_duration"]]
            rate = chances @ [row["corrective_cost"], row["preventive_cost"]] / cycle
            up, choice = np.full(len(times), worked / cycle), "replacement_age"
        for count in range(1, MOST_UNITS + 1):
            curve = up ** row["beta"] * (1 - (1 - up ** (1 - row["beta"])) ** count)
            downtime = downtime_cost * (1 - curve @ weights)
            names = {key: row[key] for key in ("subsystem", "component")}
            cost = count * (row["cost"] + HORIZON * rate) + HORIZON * downtime
            found.append((names | {"count": count, choice: time}, curve, cost))
    designs, curves, costs = zip(*found, strict=True)
    shape = len({row["subsystem"] for row in rows}), -1
    curves = np.reshape(curves, (*shape, len(times)))
    return np.reshape(designs, shape), curves, np.reshape(costs, shape), weights


def greedy(rows, downtime_cost, limit):
    """From the cheapest design, take the change that gains most for its cost, up to a limit."""
    designs, curves, costs, weights = plain_options(rows, downtime_cost)
    risks, every, picks = -np.log(curves @ weights), np.arange(len(costs)), costs.argmin(axis=1)
    while (down := 1 - curves[every, picks].prod(axis=0) @ weights) > limit:
        gains = risks[every, picks, None] - risks
        worth = gains / (costs - costs[every, picks, None]).clip(1e-9)
        if worth.max() <= 0:
            break
        subsystem, option = np.unravel_index(worth.argmax(), worth.shape)
        picks[subsystem] = option
    return designs[every, picks].tolist(), down


def at_scale(subsystems, sort, downtime_cost, mixing, tightness):
    """The limit lies between the risks of the cheapest and the best unmixed design."""
    times = {"test_interval" if sort == "tested" else "replacement_age": TIMES}
    rows = catalogue(sort, subsystems, 4, beta=0.05, **times)
    ends = [greedy(rows, downtime_cost, limit)[1] for limit in (1, 0)]
    limit = stats.gmean(ends, weights=[1, 5] if tightness == "tight" else [3, 1])
    keys = {"minimize": "life_cycle_cost", "limits": {"unavailability": {"max": float(limit)}}}
    keys |= {"max_units": MOST_UNITS, "mixing": mixing, "horizon": HORIZON}
    keys |= {"downtime_cost": downtime_cost} if downtime_cost else {}
    seconds, result = best_of(
        lambda: reliopt.solve(RedundancyProblem(rows, **keys), time_limit=3 if SMOKE else 30), 1
    )
    plain_seconds, (design, down) = best_of(lambda: greedy(rows, downtime_cost, limit), 1)
    plain = reliopt.evaluate(RedundancyProblem(rows, **keys), design).metrics
    assert math.isclose(plain["unavailability"], down, rel_tol=1e-6)
    value = result.metrics["life_cycle_cost"]
    unproven = value if result.status == "optimal" else math.nan
    bound = result.solver.get("bound", {}).get("life_cycle_cost", unproven)
    assert not plain["life_cycle_cost"] < bound * (1 - 1e-9)
    cells = [subsystems, sort, downtime_cost, mixing, f"{tightness}, {limit:.2g}", result.status]
    cells += [f"{seconds:.3g} s", f"{1 - bound / value:.4%}", f"{plain_seconds:.3g} s"]
    cells.append(f"{plain['life_cycle_cost'] / value - 1:+.3%}")
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def scale():
    print("| Subsystems | Sort | Downtime cost | Mixing | Limit | Status | Time ", end="")
    print("| Gap to the bound | Greedy's time | Greedy's cost |\n" + "|---" * 10 + "|")
    for case in itertools.product(
        [5] if SMOKE else [50, 500],
        ["tested", "renewed"],
        [0, DOWNTIME_COST],
        [False, True],
        ["tight", "loose"],
    ):
        at_scale(*case)


if __name__ == "__main__":
    parts = [evaluation, allocation, scale]
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        part()
        print()
