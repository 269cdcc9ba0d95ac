"""Random branching feeders, against a fault-by-fault evaluation and enumeration."""

import itertools
import random

import pytest

import reliopt
from cases import seeds
from reliopt.feeder import FeederProblem
from reliopt.feeder.solvers import exact

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

INDICES = ["saifi", "saidi", "maifi", "unserved_energy", "asai"]


def draw_case(rng):
    kinds = {"breaker": True, "fuse": True, "recloser": True, "switch": False, "remote": False}
    devices = [
        {"device": name, "protective": protective, "switching_time": rng.choice([0, 0.1, 1, 3])}
        | {"cost": rng.randint(1, 6), "recloses": protective and rng.random() < 0.5}
        for name, protective in kinds.items()
    ]
    sections, nodes = [], []
    for node in range(1, rng.randint(4, 12)):
        parent = rng.choice([node - 1, rng.randrange(node)])
        row = {"source": parent, "target": node, "failure_rate": rng.uniform(0, 0.3)}
        row |= {"repair_time": rng.choice([0.5, 2, 8]), "transient_rate": rng.choice([0, 0.4])}
        if not parent or rng.random() < 0.2:
            row["device"] = rng.choice(list(kinds)[: 5 if parent else 3])
        sections.append(row)
        tie = rng.choice([{}, {}, {}, {}, {"tie": 1}, {"tie_cost": 2} if node % 3 == 0 else {}])
        nodes.append(
            {"node": node, "customers": rng.randint(node == 1, 9), "load": rng.randint(0, 50)} | tie
        )
    for row in rng.sample(sections, min(len(sections), rng.randint(2, 5))):
        row["candidates"] = rng.sample(list(kinds), rng.randint(1, 2))
    keys = {"transfer_time": rng.choice([0, 0.5, 1, 2]), "energy_cost": rng.choice([0, 0.05])}
    return {"sections": sections, "nodes": nodes, "devices": devices} | keys


def fault_by_fault(case, design):
    """The metrics and each node's hours, by the three ways in which a node comes back."""
    parents = {row["target"]: row["source"] for row in case["sections"]}
    catalogue = {row["device"]: row for row in case["devices"]}
    added = [row for row in design if row["device"] != "tie"]
    placed = [
        (row["target"], catalogue[row["device"]])
        for row in [*case["sections"], *added]
        if "device" in row
    ]
    ties = [row["node"] for row in case["nodes"] if row.get("tie")]
    ties += (built := [row["target"] for row in design if row["device"] == "tie"])

    def way(node):
        return [node, *way(parents[node])] if node else []

    sums, hours = dict.fromkeys(INDICES[:4], 0.0), dict.fromkeys(parents, 0.0)
    customers = sum(row["customers"] for row in case["nodes"])
    for fault, row in itertools.product(case["sections"], case["nodes"]):
        above, own = way(fault["target"]), way(row["node"])
        guard = next(at for at in above if any(p == at and d["protective"] for p, d in placed))
        if guard not in own:
            continue
        times = [fault["repair_time"]]
        for place, device in placed:
            if place in above and place not in own:
                times.append(device["switching_time"])
            if place in own and place not in above and any(place in way(tie) for tie in ties):
                times.append(max(device["switching_time"], case["transfer_time"]))
        recloses = any(place == guard and device["recloses"] for place, device in placed)
        rate, share = (
            fault["failure_rate"] + fault["transient_rate"] * (not recloses),
            row["customers"] / customers,
        )
        hours[row["node"]] += rate * min(times)
        sums["saifi"] += rate * share
        sums["maifi"] += fault["transient_rate"] * recloses * share
        sums["saidi"] += rate * min(times) * share
        sums["unserved_energy"] += rate * min(times) * row["load"]
    spent = sum(catalogue[row["device"]]["cost"] for row in added) + 2 * len(built)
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
        monkeypatch.setattr(exact, "improve", lambda *_: None)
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
