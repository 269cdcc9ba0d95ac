"""Inputs of every kind in four shapes, written as files. Each is a tree of `size` nodes."""

import csv
import json

import numpy as np

SHAPES = {
    "chain": lambda node: node - 1,
    "star": lambda node: 0,
    "many small parts": lambda node: node - 1 if node % 4 != 1 else 0,
    "one huge part": lambda node: (node - 1) // 2,
}
"""The parent of each node but the root, which is 0."""


def write_table(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list({column: None for row in rows for column in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_problem(folder, tables, **keys):
    keys |= {name: write_table(folder / f"{name}.csv", rows).name for name, rows in tables.items()}
    path = folder / "problem.toml"
    path.write_text("".join(f"{key} = {as_toml(value)}\n" for key, value in keys.items()))
    return path


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value)


def graph(folder, parents, rng):
    """Each node is linked to its parent and to its parent's parent."""
    pairs = {(node, up) for node, up in parents.items()}
    pairs |= {(node, parents[up]) for node, up in parents.items() if up}
    rows = [{"source": one, "target": other, "reliability": 0.9999} for one, other in sorted(pairs)]
    return write_table(folder / "links.csv", rows)


def fault_tree(folder, parents, rng):
    """Each node is a gate over its children and two events of its own."""
    inputs = {node: [f"a{node}", f"b{node}"] for node in (0, *parents)}
    rows = [{"event": event, "probability": 1e-3} for each in inputs.values() for event in each]
    for node, up in parents.items():
        inputs[up].append(f"g{node}")
    for node, each in inputs.items():
        gate = "and" if node % 2 else "or"
        rows.append({"event": f"g{node}", "gate": gate, "inputs": ", ".join(each)})
    return write_table(folder / "tree.csv", rows)


def markov_diagram(folder, parents, rng):
    rows = []
    for node, up in parents.items():
        rows.append({"inputs": f"s{up}", "outputs": f"s{node}", "rate": rng.uniform(0.9, 1.1)})
        rows.append({"inputs": f"s{node}", "outputs": f"s{up}", "rate": 1})
    keys = {"horizon": "long-run", "method": "exact", "initial": "s0"}
    rewards = {"first": {"when": "s0"}}
    return write_problem(folder, {"transitions": rows}, kind="petri", rewards=rewards, **keys)


def feeder(folder, parents, rng):
    sections = [
        {"source": up, "target": node, "failure_rate": rng.uniform(0.01, 0.05)}
        | {"repair_time": 5, "candidates": "switch"}
        for node, up in parents.items()
    ]
    head = {"source": "supply", "target": 0, "failure_rate": 0, "repair_time": 0}
    sections.append(head | {"device": "breaker"})
    nodes = [{"node": node, "customers": rng.integers(1, 100)} for node in parents]
    devices = [
        {"device": "breaker", "protective": True, "switching_time": 1},
        {"device": "switch", "protective": False, "switching_time": 1, "cost": 10},
    ]
    goals = {"minimize": "saidi", "limits": {"cost": {"max": len(parents)}}}
    tables = {"sections": sections, "nodes": nodes}
    return write_problem(folder, tables, kind="feeder", devices=devices, **goals)


def plan(folder, parents, rng):
    """Each task follows its parent."""
    tasks = [{"task": "t0", "cost": 10, "crew": 1}]
    tasks += [
        {"task": f"t{node}", "cost": 10, "crew": 1, "after": f"t{up}"}
        for node, up in parents.items()
    ]
    keys = {"periods": len(tasks) + 10, "resources": {"crew": 8}, "setup_cost": 100}
    return write_problem(folder, {"tasks": tasks}, kind="plan", minimize="cost", **keys)


def redundancy(folder, parents, rng):
    """Each node is a component, in the subsystem of its parent."""
    rows = [
        {"subsystem": up, "component": node, "reliability": round(rng.uniform(0.99, 0.9999), 5)}
        | {"cost": rng.integers(2, 20)}
        for node, up in parents.items()
    ]
    limits = {"cost": {"max": 25 * len(set(parents.values()))}}
    keys = {"max_units": 3, "maximize": "reliability", "limits": limits}
    return write_problem(folder, {"components": rows}, kind="redundancy", **keys)


def plant(folder, parents, rng):
    """Each node is a failure mode of its parent's units, and all share one crew."""
    components = [
        {"subsystem": up, "component": up, "count": "1; 2", "cost": rng.integers(100, 2000)}
        for up in dict.fromkeys(parents.values())
    ]
    modes = [
        {"component": up, "mode": node, "mtbf": rng.uniform(1e4, 1e5), "mttr": 10, "crew": "all"}
        for node, up in parents.items()
    ]
    crews = [{"crew": "all", "count": "1; 2; 4", "cost": 5000}]
    tables = {"components": components, "modes": modes, "crews": crews}
    keys = {"horizon": 87600, "production_value": 10, "minimize": "life_cycle_cost"}
    return write_problem(folder, tables, kind="plant", **keys)


def fleet(folder, parents, rng):
    """Each node is an asset, whose life is that of its parent's other children."""
    rows = [{"asset": node, "scale": 100 + up, "shape": 2.5} for node, up in parents.items()]
    keys = {"lifetime": "weibull", "preventive_cost": 1, "corrective_cost": 5}
    return write_problem(folder, {"assets": rows}, kind="policy", policy="age-replacement", **keys)


def lives(folder, parents, rng):
    """Each node has five lives, in the group of its parent."""
    rows = [
        {"type": up, "time": time} for up in parents.values() for time in 100 * rng.weibull(2, 5)
    ]
    return write_table(folder / "lives.csv", rows)


def written(write, folder, shape, size):
    """The path of one input."""
    parents = {node: SHAPES[shape](node) for node in range(1, size)}
    return write(folder, parents, np.random.default_rng(size))
