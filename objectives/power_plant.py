"""An objective that yields bounds: the cheapest set of generators that meets a load.

It goes through the outage states of the plant, likeliest first. After each, the reliability is at
least the probability of the good states so far, and at most 1 less that of the bad ones.
"""

import itertools
import math

import reliopt

LOAD = 400  # MW
TYPES = {  # MW, forced outage rate, cost
    "diesel": (25, 0.08, 14),
    "engine": (50, 0.06, 26),
    "turbine": (100, 0.05, 49),
    "combined_cycle": (200, 0.07, 90),
}


def plant(**counts):
    cost = sum(counts[name] * price for name, (_, _, price) in TYPES.items())
    lower, upper = 0.0, 1.0
    yield {"cost": cost, "reliability": (lower, upper)}
    for outages in sorted(itertools.product(*(range(counts[name] + 1) for name in TYPES)), key=sum):
        chance, output = 1.0, 0
        for (name, (power, rate, _)), out in zip(TYPES.items(), outages, strict=True):
            chance *= math.comb(counts[name], out) * rate**out * (1 - rate) ** (counts[name] - out)
            output += power * (counts[name] - out)
        lower, upper = (lower + chance, upper) if output >= LOAD else (lower, upper - chance)
        yield {"cost": cost, "reliability": (lower, upper)}
    yield {"cost": cost, "reliability": lower}


problem = reliopt.Problem(
    plant,
    variables={name: reliopt.Integer(0, 6) for name in TYPES},
    minimize="cost",
    limits={"reliability": {"min": 0.999}},
)
