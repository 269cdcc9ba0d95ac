"""A noisy simulation: when to overhaul a pump, and whether to keep a spare on site."""

import numpy as np

import reliopt

HORIZON = 3650  # days
MOST_CYCLES = 40


def ten_years(interval, spare, rng, replications):
    lives = 900 * rng.weibull(2.5, (replications, MOST_CYCLES))
    repairs = rng.exponential(2 if spare else 20, lives.shape)
    failed = lives < interval
    downtime = np.where(failed, repairs, 1)
    stops = np.cumsum(np.minimum(lives, interval) + downtime, axis=1) - downtime
    within = stops < HORIZON
    return {
        "cost": (np.where(failed, 9000, 2000) * within).sum(axis=1) + 6000 * spare,
        "availability": 1 - (downtime * within).sum(axis=1) / HORIZON,
    }


problem = reliopt.Problem(
    ten_years,
    variables={"interval": reliopt.Real(100, 1500), "spare": reliopt.Binary()},
    minimize="cost",
    limits={"availability": {"min": 0.992}},
    replications=1000,
)
