"""The four reliability-redundancy allocation problems of Tillman, Hwang and Kuo (1977) and after.

Each stage gets n parallel units of reliability r. This file's `problem` is the series system; the
others are in the files named after them.
"""

import math

import reliopt

MISSION = 1000  # hours
COST_EXPONENT = 1.5


def allocation(structure, *, alpha, volume, weight, limits):
    """The problem for a system whose reliability is `structure` of its stages' reliabilities."""
    stages = range(len(alpha))

    def system(**design):
        r, n = ([design[f"{name}{i + 1}"] for i in stages] for name in "rn")
        wiring = [math.exp(count / 4) for count in n]
        unit_cost = [alpha[i] * (-MISSION / math.log(r[i])) ** COST_EXPONENT for i in stages]
        return {
            "reliability": structure(*(1 - (1 - r[i]) ** n[i] for i in stages)),
            "volume": sum(volume[i] * n[i] ** 2 for i in stages),
            "cost": sum(unit_cost[i] * (n[i] + wiring[i]) for i in stages),
            "weight": sum(weight[i] * n[i] * wiring[i] for i in stages),
        }

    return reliopt.Problem(
        system,
        variables={f"n{i + 1}": reliopt.Integer(1, 10) for i in stages}
        | {f"r{i + 1}": reliopt.Real(0.5, 0.999999) for i in stages},
        maximize="reliability",
        limits={name: {"max": most} for name, most in limits.items()},
    )


def in_series(*stages):
    return math.prod(stages)


FIVE_STAGES = {
    "alpha": [2.33e-5, 1.45e-5, 5.41e-6, 8.05e-5, 1.95e-5],
    "volume": [1, 2, 3, 4, 2],
    "weight": [7, 8, 8, 6, 9],
    "limits": {"volume": 110, "cost": 175, "weight": 200},
}

problem = allocation(in_series, **FIVE_STAGES)  # best known: 0.931682387907
