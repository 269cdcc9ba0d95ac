"""Exact redundancy allocation beside RePyability and plain HiGHS, in one run.

Our time includes reading the problem. That of HiGHS leaves out listing the configurations.
"""

import csv
import itertools
import math
from collections import defaultdict
from pathlib import Path

import moocore
import numpy as np
from repyability import NonRepairableRBD
from repyability.rbd.redundancy_allocation import ComponentOption
from scipy import optimize, sparse
from surpyval import FixedEventProbability
from timing import best_of, side_by_side

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"


def catalogue(name):
    stages = defaultdict(list)
    with (PROBLEMS / f"{name}.csv").open() as file:
        for row in csv.DictReader(file):
            stage, component = row.pop("subsystem"), row.pop("component")
            amounts = {column: float(cell) for column, cell in row.items()}
            stages[stage].append(ComponentOption(component, amounts.pop("reliability"), amounts))
    return stages


def ours(name, **overrides):
    result = reliopt.solve(reliopt.load(PROBLEMS / f"{name}.toml", overrides=overrides))
    assert result.status == "optimal"
    return result


def plain_highs(name, most, limits):
    """The configurations that no other beats, the objective scaled up, and no gap."""
    stages, columns = catalogue(name), []
    for at, options in enumerate(stages.values()):
        for size in range(1, most + 1):
            for mix in itertools.combinations_with_replacement(options, size):
                loss = -math.log1p(-math.prod(1 - each.reliability for each in mix))
                columns.append([at, loss, *(sum(e.cost[key] for e in mix) for key in limits)])
    table = np.array(columns)
    tables = (table[table[:, 0] == at] for at in range(len(stages)))
    stage, loss, *amounts = np.vstack([t[moocore.is_nondominated(t[:, 1:])] for t in tables]).T
    one_each = sparse.csr_array((np.ones(len(stage)), (stage.astype(int), range(len(stage)))))
    rows = [(one_each, 1, 1), (np.array(amounts), 0, list(limits.values()))]
    options = {"mip_rel_gap": 0, "time_limit": 200}
    return lambda: optimize.milp(
        1e6 * loss, integrality=1, bounds=(0, 1), constraints=rows, options=options
    )


def report(name, own, theirs):
    print(f"| {name} | {own:.3g} s | {theirs:.3g} s | {theirs / own:.0f}x |")


def main():
    stages = catalogue("fyffe")
    diagram = NonRepairableRBD(
        list(itertools.pairwise(["in", *stages, "out"])),
        {stage: FixedEventProbability.from_params(0.1) for stage in stages},
    )

    def their_best():
        return diagram.allocate_redundancy(stages, budget={"cost": 130, "weight": 191}, max_units=8)

    print("| Problem, and its peer | reliopt | Peer | Ratio |\n|---|---|---|---|")
    assert math.isclose(ours("fyffe").metrics["reliability"], their_best().reliability)
    report(
        "Fyffe at weight 191, RePyability",
        *side_by_side(lambda: ours("fyffe"), their_best, rounds=3),
    )

    own, result = best_of(lambda: ours("fyffe_tradeoff", max_units=8))
    theirs, front = best_of(lambda: diagram.redundancy_front(stages, max_units=8), 1)
    assert math.isclose(len(result.front), len(front), rel_tol=1e-3)
    report("Its front with 8 units, RePyability", own, theirs)

    own, result = best_of(lambda: ours("plant200"))
    limits = {name: ends["max"] for name, ends in result.goals["limits"].items()}
    theirs, found = best_of(plain_highs("plant200", 6, limits), 1)
    assert result.metrics["reliability"] >= math.exp(-found.fun / 1e6) - 1e-12
    report("plant200, HiGHS" + ("" if found.success else ", unfinished"), own, theirs)


if __name__ == "__main__":
    main()
