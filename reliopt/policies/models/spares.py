"""The stock of spares for a period: a newsvendor whose demand is a count of renewals."""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.renewal.demand import Demand, Tails
from reliopt.policies.base import FleetPolicy, UntriedCounts, count_decision
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import NEARLY_CERTAIN, Metric, MetricValues

_MOST_RENEWALS, _MOST_DEMAND = 500, 1e6
_LEAST_SHORTAGE = 1e-300  # reported where one is possible, so that it misses a limit of 0


class Spares(FleetPolicy):
    """Stock spares for the failures of a period, at a cost for each too few or too many."""

    name = "spares"
    sentence = "Stock {stock} spares."
    inputs = (*LIFE, "period", "units", "underage_cost", "overage_cost")
    metrics = {
        "cost_rate": Metric("total"),
        "cost": Metric("total"),
        "service_level": Metric("least", probability=True),
        "demand": Metric("total"),
        "shortage": Metric("total"),
    }

    def __init__(self, inputs: Inputs) -> None:
        lives = inputs.lives()
        words = f"above 0, up to {_MOST_RENEWALS} mean lives"
        self.period = inputs.checked(
            "period", None, lambda v: (v > 0) & (v <= _MOST_RENEWALS * lives.means), words
        )
        most = int(_MOST_DEMAND / (1 + (self.period / lives.means).max()))
        self.underage = inputs.amount("underage_cost")
        self.overage = inputs.positive("overage_cost")
        units = inputs.count("units", most=most).tolist()
        self.demands = [Demand(lives[at], self.period[at], n) for at, n in enumerate(units)]
        self.last = np.array([each.last for each in self.demands])
        self.enough = np.array([each.most for each in self.demands])
        """The stock that can never run short, which may be infinite."""
        self.starts = np.cumsum([0, *self.last[:-1] + 1])
        self.tails = Tails(*np.hstack([each.tails for each in self.demands]))
        self.decisions = [count_decision("stock", 0 * self.last, self.last)]
        self._errors: dict[int, Tails] = {}

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        stock, demand = choices[:, 0], self.tails.shortage[self.starts[assets]]
        at = self.starts[assets] + np.minimum(stock, self.last[assets]).astype(np.int64)
        at_risk = stock < self.enough[assets]
        shortage = np.maximum(self.tails.shortage[at], _LEAST_SHORTAGE) * at_risk
        service = np.where(at_risk, (1 - self.tails.exceeded[at]).clip(0, NEARLY_CERTAIN), 1.0)
        left = (stock - demand + shortage).clip(0)
        return self._with_cost(assets, service, demand, shortage, left)

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        stock = np.minimum(choices[:, 0], self.last[assets]).astype(np.int64)
        service, shortage, demand = np.zeros((3, len(assets)))
        for asset in np.unique(assets).tolist():
            if asset not in self._errors:
                self._errors[asset] = self.demands[asset].errors()
            own, errors = assets == asset, self._errors[asset]
            service[own], shortage[own] = (each[stock[own]] for each in errors)
            demand[own] = errors.shortage[0]
        at_risk = choices[:, 0] < self.enough[assets]
        left = (demand + shortage) * (stock > 0)
        return self._with_cost(assets, service * at_risk, demand, shortage * at_risk, left)

    def options(self, asset: int) -> Floats:
        """The stocks of the tables, and the one that is enough for certain."""
        enough = self.enough[asset : asset + 1]
        beyond = enough[(enough > self.last[asset]) & np.isfinite(enough)]
        return np.append(np.arange(self.last[asset] + 1.0), beyond)[:, None]

    def untried_counts(self, assets: Ints) -> list[UntriedCounts]:
        """The stocks beyond the tables that may run short, and those that cannot."""
        last, enough = self.last[assets], self.enough[assets]
        bounded = np.isfinite(enough)
        ranges = [
            (last + 1 < enough, last + 1.0, np.minimum(enough - 1, 1e100)),
            (bounded, np.maximum(last, np.where(bounded, enough, 0)) + 1, last + 1e100),
        ]
        found = []
        for exists, *stocks in ranges:
            first, final = (self.evaluate(assets, each[:, None]) for each in stocks)
            least = {name: np.minimum(first[name], final[name]) for name in first}
            most = {name: np.maximum(first[name], final[name]) for name in first}
            least["shortage"] = np.minimum(least["shortage"], _LEAST_SHORTAGE)
            found.append(UntriedCounts(exists, least, most))
        return found

    def range_limit(self, asset: int) -> str:
        return f"Stocks were tried up to {self.last[asset]:,}, and a greater one may do better."

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        return 0, np.inf

    def _with_cost(
        self, assets: Ints, service: Floats, demand: Floats, shortage: Floats, left: Floats
    ) -> MetricValues:
        """All the metrics, given the mean parts that are needed, lacking and left over."""
        cost = self.underage[assets] * shortage + self.overage[assets] * left
        return {
            "cost_rate": cost / self.period[assets],
            "cost": cost,
            "service_level": service,
            "demand": demand,
            "shortage": shortage,
        }
