"""Random blocks, path sets and fault trees over some parts, and their plain evaluation."""

import itertools
import math

import networkx as nx


def random_blocks(rng, parts, depth=3):
    items = [
        random_blocks(rng, parts, depth - 1) if depth and rng.random() < 0.4 else rng.choice(parts)
        for _ in range(rng.randint(1, 4))
    ]
    vote = {"k": rng.randint(1, len(items)), "of": items}
    return rng.choice([{"series": items}, {"parallel": items}, vote])


def random_path_sets(rng, parts):
    sizes = [min(len(parts), rng.randint(1, 4)) for _ in range(rng.randint(1, 4))]
    return {"path_sets": [rng.sample(parts, size) for size in sizes]}


def random_tree(rng, parts, certain=False):
    """With `certain`, each event that is no part has the probability 0 or 1."""
    chances = [0, 1] if certain else [0, 1, 0.5, 0.3, 0.01]
    rows = [{"event": f"o{n}", "probability": rng.choice(chances)} for n in range(rng.randrange(4))]
    known = [*map(str, parts), *(row["event"] for row in rows)]
    unused = rng.sample(known, len(known))
    kinds = ["and", "or", "atleast", *rng.choice([[], ["not", "xor"]])]
    while len(unused) > 1 or "gate" not in (rows or [{}])[-1]:
        kind = rng.choice(kinds)
        inputs = [unused.pop(0) for _ in range(min(len(unused), rng.randint(1, 3)))]
        inputs += rng.choices(known, k=rng.choice([0, 0, 1]))
        if kind == "not":
            inputs, unused = inputs[:1], unused + inputs[1:]
        name, inputs = f"g{len(rows)}", list(dict.fromkeys(inputs))
        rows.append({"event": name, "gate": kind, "inputs": ", ".join(inputs)})
        rows[-1] |= {"k": rng.randint(1, len(inputs))} if kind == "atleast" else {}
        known.append(name)
        unused.append(name)
    return {"tree": rows}


def random_structures(rng, parts, certain=False):
    """One structure of each form, and a second tree."""
    trees = [random_tree(rng, parts, certain) for _ in range(2)]
    return [random_blocks(rng, parts), random_path_sets(rng, parts), *trees]


def with_outside(structure, parts, links=None):
    """The structure, with the parts that it leaves out listed as outside it."""
    if not isinstance(structure, dict):
        return structure
    if "sink" in structure:
        graph = nx.MultiGraph([(*ends, part, {}) for ends, part in zip(links, parts, strict=True)])
        paths = nx.all_simple_edge_paths(graph, structure["source"], structure["sink"])
        used = {part for path in paths for *_, part in path}
    else:
        used = set(parts) if "tree" in structure else _named(structure)
    return structure | {"outside": [part for part in parts if part not in used]}


def _named(item):
    if isinstance(item, dict):
        return _named([value for key, value in item.items() if key != "k"])
    return set().union(*map(_named, item)) if isinstance(item, list) else {item}


def has_gates(structure):
    return bool({"series", "parallel", "of", "path_sets", "tree"} & set(structure))


def probability_down(structure, down):
    """The probability that the structure is down, given the set of the parts that are."""
    if "tree" not in structure:
        return float(not _works(structure, down))
    rows, total = structure["tree"], 0.0
    others = {row["event"]: row["probability"] for row in rows if "probability" in row}
    gates = {row["event"]: row for row in rows if "gate" in row}
    cases = ([(True, p), (False, 1 - p)] for p in others.values())
    outcomes = set()
    for case in itertools.product(*cases):
        if chance := math.prod(p for _, p in case):
            holding = {name for name, (holds, _) in zip(others, case, strict=True) if holds}
            outcomes.add(top := _holds(rows[-1]["event"], gates, holding | set(map(str, down))))
            total += chance * top
    return total if False in outcomes else 1.0


def _works(block, down):
    if not isinstance(block, dict):
        return block not in down
    if "path_sets" in block:
        return any(down.isdisjoint(path) for path in block["path_sets"])
    if "of" in block:
        return sum(_works(each, down) for each in block["of"]) >= block["k"]
    ((form, items),) = block.items()
    return (all if form == "series" else any)(_works(each, down) for each in items)


def _holds(name, gates, holding):
    if name not in gates:
        return name in holding
    inputs = [_holds(each, gates, holding) for each in gates[name]["inputs"].split(", ")]
    return {
        "and": all(inputs),
        "or": any(inputs),
        "not": not inputs[0],
        "xor": sum(inputs) % 2 == 1,
        "atleast": sum(inputs) >= gates[name].get("k", 0),
    }[gates[name]["gate"]]
