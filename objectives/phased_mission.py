"""How many units, repaired how fast, for a mission in three phases? After Nowakowski (2011).

The state is the number of units that work. It carries over from each phase to the next, and the
mission is lost as soon as it falls below what the phase needs.
"""

import numpy as np
from scipy.linalg import expm

import reliopt

PHASES = [(1, 10, 0.001), (2, 20, 0.002), (3, 5, 0.003)]  # units needed, hours, rate of failure


def mission(units, repair_rate):
    working = np.arange(units + 1)
    chances = (working == units) * 1.0
    for needed, hours, rate in PHASES:
        rates = np.diag(rate * working[1:], -1) + np.diag(repair_rate * (units - working[:-1]), 1)
        rates -= np.diag(rates.sum(axis=1))
        chances[:needed] = 0
        chances[needed:] = chances[needed:] @ expm(hours * rates[needed:, needed:])
    return {"reliability": chances.sum(), "cost": 50 * units + 200 * repair_rate}


problem = reliopt.Problem(
    mission,
    variables={"units": reliopt.Integer(3, 6), "repair_rate": reliopt.Choice([0, 0.1, 0.3, 1])},
    minimize="cost",
    limits={"reliability": {"min": 0.99}},
)
