"""Random feeders: the time to evaluate a large one, and placements beside a greedy rule."""

import numpy as np
from timing import best_of

import reliopt
from reliopt.feeder import FeederProblem

DEVICES = [
    {"device": "breaker", "protective": True, "switching_time": 1, "recloses": True},
    {"device": "fuse", "protective": True, "switching_time": 1},
    {"device": "switch", "protective": False, "switching_time": 1, "cost": 3000},
    {"device": "remote", "protective": False, "switching_time": 0.05, "cost": 9000},
    {
        "device": "recloser",
        "protective": True,
        "switching_time": 0.5,
        "cost": 18000,
        "recloses": True,
    },
]


def drawn(sections, places, feeders, seed=1):
    """Each section goes on from the last, or else branches off an earlier one of its feeder."""
    rng, rows, nodes, size = np.random.default_rng(seed), [], [], sections // feeders
    for node in range(1, sections + 1):
        first, branches = node - (node - 1) % size, rng.random() < 0.3
        parent = 0 if node == first else int(rng.integers(first, node)) if branches else node - 1
        row = {"source": parent, "target": node, "failure_rate": rng.uniform(0.005, 0.06)}
        row |= {"repair_time": rng.choice([3, 5, 8]), "transient_rate": 2 * row["failure_rate"]}
        rows.append(
            row
            | (
                {"device": "fuse" if parent else "breaker"}
                if not parent or rng.random() < 0.1 * branches
                else {}
            )
        )
        customers = int(rng.integers(1, 200)) * (rng.random() < 0.6)
        tie = (
            {"tie": "independent"}
            if rng.random() < 0.01
            else {"tie_cost": 25000}
            if rng.random() < 0.005
            else {}
        )
        nodes.append({"node": node, "customers": customers, "load": 2.5 * customers} | tie)
    for at in rng.choice([at for at, row in enumerate(rows) if "device" not in row], places, False):
        rows[at]["candidates"] = "switch, remote, recloser"
    return {"sections": rows, "nodes": nodes, "devices": DEVICES, "transfer_time": 0.25}


def with_ties(case, feeders, old, new, seed=1):
    """Put the feeders on two transformers, and tie random nodes together instead of to supplies."""
    rng, sections = np.random.default_rng(seed), case["sections"]
    heads = [row for row in sections if row["source"] == 0]
    for at, row in enumerate(heads):
        row["source"] = f"bus {at % 2}"
    transformer = {"source": 0, "failure_rate": 0.05, "repair_time": 20, "device": "breaker"}
    transformers = [transformer | {"target": f"bus {at}"} for at in range(min(feeders, 2))]
    nodes = [{key: row[key] for key in ("node", "customers", "load")} for row in case["nodes"]]
    ends = rng.choice(len(nodes), (old + new, 2), replace=False) + 1
    ties = [{"source": source, "target": target} for source, target in ends.tolist()]
    for row in ties[old:]:
        row["cost"] = 25000
    return case | {"sections": [*transformers, *sections], "nodes": nodes, "ties": ties}


def greedy(problem, budget):
    """Make the change that lowers the SAIDI most for its price, as long as one fits."""
    indices, design = problem.evaluator.indices, problem.space.low.copy()
    changes = np.array(
        [(at, k + 1) for at, most in enumerate(problem.space.high) for k in range(int(most))]
    )
    while True:
        designs = np.tile(design, (len(changes) + 1, 1))
        designs[np.arange(len(changes)), changes[:, 0]] = changes[:, 1]
        saidi, cost = (indices.of(designs)[name] for name in ("saidi", "cost"))
        worth = (saidi[-1] - saidi) / (cost - cost[-1]).clip(1) * (cost <= budget)
        if worth.max() <= 1e-15:
            return saidi[-1]
        design = designs[worth.argmax()]


def place(sections, places, feeders, budget, ties=(0, 0)):
    """`ties` counts those with two ends that are there, and those that may be built."""
    case = drawn(sections, places, feeders)
    case = with_ties(case, feeders, *ties) if any(ties) else case
    problem = FeederProblem(**case, minimize="saidi", limits={"cost": {"max": budget}})
    seconds, result = best_of(lambda: reliopt.solve(problem, time_limit=60), 1)
    value = result.metrics["saidi"]
    gap = 1 - result.solver.get("bound", {"saidi": value})["saidi"] / value
    plain = f"{greedy(problem, budget) / value - 1:+.2%}" if sections <= 1000 else ""
    size = f"{sections:,} | {places:,} | {feeders} | {ties[0]} + {ties[1]} | {budget:,}"
    print(f"| {size} | {result.status} | {seconds:.1f} s | {gap:.3%} | {plain} |", flush=True)
    return result


if __name__ == "__main__":
    large = FeederProblem(**drawn(10_000, 0, 10))
    print(f"10,000 sections: {best_of(lambda: reliopt.evaluate(large))[0]:.3f} s with all tables")
    print(
        "| Sections | Places | Feeders | Ties | Budget | Status | Time | Gap | Greedy |\n"
        + "|---" * 9
        + "|"
    )
    for count in (10, 1):
        for money in (100_000, 400_000, 1_500_000):
            place(1000, 300, count, money)
    place(10_000, 3000, 100, 4_000_000)
    for count, old_and_new in (
        (1, (4, 0)),
        (1, (2, 4)),
        (10, (10, 0)),
        (10, (5, 5)),
        (10, (5, 20)),
    ):
        place(1000, 300, count, 400_000, old_and_new)
