"""Random branching feeders, against a fault-by-fault evaluation and enumeration."""

import functools
import itertools
import random

import numpy as np
import pytest

import reliopt
from cases import seeds
from reliopt.feeder import FeederProblem
from reliopt.feeder.solvers import exact, tracking

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

INDICES = ["saifi", "saidi", "maifi", "unserved_energy", "asai"]


def draw_case(rng):
    """Two in three have ties with two ends, and more branches and devices to make them matter."""
    has_loops = rng.random() < 2 / 3
    kinds = {"breaker": True, "fuse": True, "recloser": True, "switch": False, "remote": False}
    devices = [
        {"device": name, "protective": protective, "switching_time": rng.choice([0, 0.1, 1, 3])}
        | {"cost": rng.randint(1, 6), "recloses": protective and rng.random() < 0.5}
        for name, protective in kinds.items()
    ]
    sections, nodes = [], []
    for node in range(1, rng.randint(4, 12)):
        parent = rng.choice([node - 1, rng.randrange(node)])
        if has_loops and node > 1 and rng.random() < 0.5:
            parent = rng.randint(1, min(node - 1, 2))
        row = {"source": parent, "target": node, "failure_rate": rng.uniform(0, 0.3)}
        row |= {"repair_time": rng.choice([0.5, 2, 8]), "transient_rate": rng.choice([0, 0.4])}
        if not parent or rng.random() < (0.5 if has_loops else 0.2):
            row["device"] = rng.choice(list(kinds)[: 5 if parent else 3])
        sections.append(row)
        tie = rng.choice([{"tie": "independent"}, {"tie_cost": 2} if node % 3 == 0 else {}])
        tie = tie if rng.random() < (0.15 if has_loops else 0.35) else {}
        nodes.append(
            {"node": node, "customers": rng.randint(node == 1, 9), "load": rng.randint(0, 50)} | tie
        )
    for row in rng.sample(sections, min(len(sections), rng.randint(2, 5 - 2 * has_loops))):
        row["candidates"] = rng.sample(list(kinds), rng.randint(1, 2))
    pairs = list(itertools.combinations(range(len(nodes) + 1), 2))
    ties = [
        dict(zip(rng.sample(["source", "target"], 2), pair, strict=True))
        for pair in rng.sample(pairs, rng.randint(1, 5) if has_loops else 0)
    ]
    for row in ties[: rng.randint(0, 3)]:
        row["cost"] = rng.randint(0, 4)
    keys = {"transfer_time": rng.choice([0, 0.5, 1, 2]), "energy_cost": rng.choice([0, 0.05])}
    return {"sections": sections, "nodes": nodes, "devices": devices, "ties": ties} | keys


def connected(start, links):
    """The nodes that some links join to one node."""
    found = {start}
    while more := {end for link in links if not found.isdisjoint(link) for end in link} - found:
        found |= more
    return found


def fault_by_fault(case, design):
    """The metrics and each node's hours, by switching as an operator would after each fault.

    At each time, the fault takes out all that it reaches without passing a device that is open by
    then. A node is back if the other sections, and the ties once they are closed, lead to a supply.
    """
    parents = {row["target"]: row["source"] for row in case["sections"]}
    catalogue = {row["device"]: row for row in case["devices"]}
    added = [row for row in design if row["device"] != "tie"]
    placed = [
        (row["target"], catalogue[row["device"]])
        for row in [*case["sections"], *added]
        if "device" in row
    ]
    prices = {(None, row["node"]): row.get("tie_cost") for row in case["nodes"]}
    prices |= {(row["source"], row["target"]): row.get("cost") for row in case["ties"]}
    built = [(row["source"], row["target"]) for row in design if row["device"] == "tie"]
    ties = [(0, row["node"]) for row in case["nodes"] if row.get("tie")]
    ties += [(row["source"], row["target"]) for row in case["ties"] if "cost" not in row]
    ties += [(source or 0, target) for source, target in built]
    times = sorted({case["transfer_time"], *(device["switching_time"] for _, device in placed)})

    def way(node):
        return [node, *way(parents[node])] if node else []

    @functools.cache
    def back_by(time, fault, guard):
        opened = {guard, *(place for place, device in placed if device["switching_time"] <= time)}
        closed = [(parents[node], node) for node in parents if node not in opened]
        dead = connected(fault, closed)
        links = [*parents.items(), *(ties if time >= case["transfer_time"] else [])]
        return connected(0, [link for link in links if dead.isdisjoint(link)])

    sums, hours = dict.fromkeys(INDICES[:4], 0.0), dict.fromkeys(parents, 0.0)
    customers = sum(row["customers"] for row in case["nodes"])
    for fault in case["sections"]:
        above = way(fault["target"])
        guard = next(at for at in above if any(p == at and d["protective"] for p, d in placed))
        recloses = any(place == guard and device["recloses"] for place, device in placed)
        rate = fault["failure_rate"] + fault["transient_rate"] * (not recloses)
        for row in (row for row in case["nodes"] if guard in way(row["node"])):
            back = [t for t in times if row["node"] in back_by(t, fault["target"], guard)]
            outage = rate * min([fault["repair_time"], *back])
            share = row["customers"] / customers
            hours[row["node"]] += outage
            sums["saifi"] += rate * share
            sums["maifi"] += fault["transient_rate"] * recloses * share
            sums["saidi"] += outage * share
            sums["unserved_energy"] += outage * row["load"]
    spent = sum(catalogue[row["device"]]["cost"] for row in added) + sum(map(prices.get, built))
    sums |= {"cost": spent + case["energy_cost"] * sums["unserved_energy"], "investment": spent}
    caidi = sums["saidi"] / sums["saifi"]
    return sums | {"caidi": caidi, "asai": 1 - sums["saidi"] / 8760}, hours


def all_designs(case):
    options = [
        [
            {"source": row["source"], "target": row["target"], "device": name}
            for name in row.get("candidates", ())
        ]
        for row in case["sections"]
    ]
    options += [
        [{"source": None, "target": row["node"], "device": "tie"}]
        for row in case["nodes"]
        if "tie_cost" in row
    ]
    options += [
        [{"source": row["source"], "target": row["target"], "device": "tie"}]
        for row in case["ties"]
        if "cost" in row
    ]
    return [
        list(filter(None, each)) for each in itertools.product(*([None, *own] for own in options))
    ]


def sign_of(name):
    return -1 if name == "asai" else 1


def goals_for(rng, found, count):
    aims, limits = rng.sample([*INDICES[:4], rng.choice(["cost", "investment"])], count), {}
    aims = ["asai" if name == "saidi" and rng.random() < 0.3 else name for name in aims]
    for name in rng.sample([*INDICES, "cost", "investment"], rng.randint(0, 2)):
        limit = rng.choice(found)[name] + rng.choice([1e-7, 1e-7, -1e-7]) * sign_of(name)
        limits[name] = {"min": min(limit, 1)} if name == "asai" else {"max": limit}
        found = [each for each in found if sign_of(name) * (each[name] - limit) <= 0] or [None]
        if found == [None]:
            found = []
            break
    keys = {
        "minimize": [n for n in aims if n != "asai"],
        "maximize": [n for n in aims if n == "asai"],
    }
    return aims, keys | {"limits": limits}, found


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_agree_with_each_fault_in_turn(seed):
    rng = random.Random(seed)
    case = draw_case(rng)
    design = rng.choice(all_designs(case))
    result, (metrics, hours) = (
        reliopt.evaluate(FeederProblem(**case), design),
        fault_by_fault(case, design),
    )
    assert result.metrics == pytest.approx({name: metrics[name] for name in result.metrics})
    assert {int(row["node"]): row["hours"] for row in result.tables["nodes"]} == pytest.approx(
        hours
    )
    energy = sum(row["unserved_energy"] for row in result.tables["feeders"])
    assert energy == pytest.approx(metrics["unserved_energy"])


@pytest.mark.parametrize("seed", seeds(80))
def test_random_mixes_have_the_optimum_of_enumeration(seed, monkeypatch):
    """Half of them are too large for a plain list, and get no help from the local search."""
    if seed % 2:
        monkeypatch.setattr(exact, "_FIRST_ROOM", 1)
        monkeypatch.setattr(exact, "improve", lambda *_, **__: None)
    rng = random.Random(seed)
    case = draw_case(rng)
    (name,), goals, found = goals_for(
        rng, [fault_by_fault(case, each)[0] for each in all_designs(case)], 1
    )
    problem, sign = FeederProblem(**case, **goals), sign_of(name)
    result = reliopt.solve(problem)
    assert result.status == ("optimal" if found else "infeasible")
    if found:
        best = min(sign * each[name] for each in found)
        assert sign * result.metrics[name] == pytest.approx(best, rel=1e-9, abs=1e-12)
        bound = (
            reliopt.solve(problem, solver="local").solver.get("bound", {}).get(name, sign * best)
        )
        assert sign * bound <= best + 1e-9


@pytest.mark.parametrize("seed", seeds(25))
def test_random_mixes_get_a_true_bound_where_no_tie_can_be_tracked(seed, monkeypatch):
    monkeypatch.setattr(tracking, "_MOST_PAIRS", 0)
    monkeypatch.setattr(tracking, "_MOST_PAIRS_PER_NODE", seed % 2)
    monkeypatch.setattr(exact, "improve", lambda *_, **__: None)
    rng = random.Random(seed)
    case = draw_case(rng)
    every = [fault_by_fault(case, each)[0] for each in all_designs(case)]
    (name,), goals, found = goals_for(rng, every, 1)
    result, sign = reliopt.solve(FeederProblem(**case, **goals)), sign_of(name)
    assert result.status not in (["infeasible"] if found else ["optimal", "feasible"])
    if found:
        bound = result.metrics if result.status == "optimal" else result.solver["bound"]
        assert sign * bound[name] <= min(sign * each[name] for each in found) + 1e-9


@pytest.mark.parametrize("seed", seeds(25))
def test_random_mixes_have_the_front_of_enumeration(seed):
    rng = random.Random(seed)
    case = draw_case(rng)
    aims, goals, found = goals_for(
        rng, [fault_by_fault(case, each)[0] for each in all_designs(case)], rng.randint(2, 3)
    )
    result = reliopt.solve(FeederProblem(**case, **goals))
    assert result.status == ("optimal" if found else "infeasible")
    for each in found:
        assert any(
            all(sign_of(n) * (own["metrics"][n] - each[n]) < 1e-9 for n in aims)
            for own in result.front
        )


def draw_meshed_case(rng):
    """One deep feeder with many candidates, on which most ties need others to help."""
    case = draw_case(rng) | {"transfer_time": 0.5, "sections": [], "nodes": []}
    for device, hours in zip(case["devices"], [3, 3, 1, 1, 0.1], strict=True):
        device["switching_time"] = hours
    size = rng.randint(10, 16)
    for node in range(1, size):
        row = {"source": rng.randint(max(node - 4, 1), node - 1) if node > 1 else 0, "target": node}
        row |= {"failure_rate": rng.random() ** 3, "repair_time": 8, "transient_rate": 0.1}
        if node == 1 or rng.random() < 0.2:
            row["device"] = rng.choice(["fuse", "switch"]) if node > 1 else "breaker"
        case["sections"].append(row)
        case["nodes"].append({"node": node, "customers": rng.randint(1, 9), "load": rng.random()})
    for row in rng.sample(case["sections"], 8):
        row["candidates"] = rng.choice(["switch", "remote", "remote", "recloser"])
    rng.choice(case["nodes"]).update(rng.choice([{}, {"tie": 1}, {"tie_cost": 2}]))
    pairs = rng.sample(list(itertools.combinations(range(2, size), 2)), rng.randint(2, 5))
    case["ties"] = [{"source": source, "target": target} for source, target in pairs]
    for row in case["ties"][: rng.randint(0, 2)]:
        row["cost"] = rng.randint(1, 4)
    return case


@pytest.mark.parametrize("seed", seeds(50))
def test_random_mixes_of_meshed_feeders_have_the_front_of_enumeration(seed):
    rng = random.Random(seed)
    case, name = draw_meshed_case(rng), rng.choice(["saidi", "unserved_energy"])
    problem = FeederProblem(**case, minimize=[name, "investment"])
    choices = (range(int(most) + 1) for most in problem.space.high)
    every = problem.evaluator.indices.of(np.array(list(itertools.product(*choices)), float))
    result = reliopt.solve(problem)
    assert result.status == "optimal"
    front = [each["metrics"] for each in result.front]
    for budget in np.unique(every["investment"]):
        best = min(each[name] for each in front if each["investment"] <= budget)
        assert best == pytest.approx(every[name][every["investment"] <= budget].min(), rel=1e-9)
    middle = result.front[len(front) // 2]
    design = [
        row | {end: row[end] and int(row[end]) for end in ("source", "target")}
        for row in middle["design"]
    ]
    assert middle["metrics"][name] == pytest.approx(fault_by_fault(case, design)[0][name])
