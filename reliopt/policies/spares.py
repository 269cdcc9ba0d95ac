"""The stock of spares for a period: a newsvendor whose demand is a count of renewals."""

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.lifetime.renewal import count_chances
from reliopt.policies.base import Figures, Policy, counted
from reliopt.policies.inputs import Inputs

_MOST_RENEWALS, _MOST_DEMAND = 500, 1e6


class Spares(Policy):
    sentence = "Stock {stock} spares."
    keys = ("lifetime", "period", "units", "underage_cost", "overage_cost")

    def __init__(self, inputs: Inputs) -> None:
        lives = inputs.lives()
        words = f"above 0, up to {_MOST_RENEWALS} mean lives"
        self.period = inputs.checked(
            "period", None, lambda v: (v > 0) & (v <= _MOST_RENEWALS * lives.means), words
        )
        most = int(_MOST_DEMAND / (1 + (self.period / lives.means).max()))
        self.underage, self.overage = (
            inputs.amount("underage_cost"),
            inputs.positive("overage_cost"),
        )
        units = inputs.count("units", 1, 1, most).tolist()
        chances = [count_chances(lives[at], self.period[at], n) for at, n in enumerate(units)]
        sizes = np.array([len(each) for each in chances])
        self.starts = np.cumsum([0, *sizes[:-1]])
        exceeded = [np.append(each[:0:-1].cumsum()[::-1], 0.0) for each in chances]
        self.exceeded = np.concatenate(exceeded)
        self.shortage = np.concatenate([each[::-1].cumsum()[::-1] for each in exceeded])
        self.last = sizes - 1
        self.decisions = [counted("stock", 0 * sizes, self.last)]

    def figures(self, assets: Ints, choices: Floats) -> Figures:
        stock, demand = choices[:, 0], self.shortage[self.starts[assets]]
        at = self.starts[assets] + np.minimum(stock, self.last[assets]).astype(np.int64)
        shortage = self.shortage[at]
        cost = self.underage[assets] * shortage + self.overage[assets] * (
            stock - demand + shortage
        ).clip(0)
        return {
            "cost_rate": cost / self.period[assets],
            "cost": cost,
            "service_level": (1 - self.exceeded[at]).clip(0),
            "demand": demand,
            "shortage": shortage,
        }
