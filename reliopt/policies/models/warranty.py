"""Overhauls under warranty, where each failure of a key part ages the rest (Cheng and others).

Their equations 2 to 16 are followed to the letter. In period j the key part's age is the time less
j * age_reduction * interval. The rest fails by its own life, plus `interaction` times the key
part's hazard in each period so far, weighted by its failures there, those of this period by half.
"""

import math

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.instants import TIE
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.base import Decision, notes_on
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import Metric, MetricValues
from reliopt.policies.models.grids import merged, turning_points
from reliopt.policies.models.maintenance import (
    ENDLESS,
    MAINTENANCE_INPUTS,
    Maintenance,
    MaintenancePolicy,
)

_FEW, _MOST_OVERHAULS = 60, 1000
_ROWS_AT_ONCE = 2000
_COUNTS = np.append(np.arange(1, _FEW), np.geomspace(_FEW, _MOST_OVERHAULS, 30).round())[:, None]


class Warranty(MaintenancePolicy):
    """Overhaul at a fixed interval until a warranty ends, and repair failures minimally."""

    name = "warranty"
    repairs_minimally = True
    sentence = "Overhaul every {interval} until the warranty ends."
    inputs = ("warranty", *LIFE, "lifetime_2", "interaction", "age_reduction", *MAINTENANCE_INPUTS)
    metrics = {**MaintenancePolicy.metrics, "cost": Metric("total")}

    def __init__(self, inputs: Inputs) -> None:
        self.length, self.maintenance = inputs.positive("warranty"), Maintenance(inputs)
        self.key_part, self.rest = inputs.lives(), inputs.lives("lifetime_2")
        self.interaction = inputs.amount("interaction")
        self.reduction = inputs.amount("age_reduction")
        self.decisions = [
            Decision("interval", self.length / _MOST_OVERHAULS, self.length, is_interval=True)
        ]
        self.notes = notes_on(self.key_part, self.rest)

    def grid(self, assets: Ints) -> Floats:
        """The cost jumps where one more overhaul fits in, so both sides of each jump are tried."""
        few = _COUNTS[_COUNTS[:, 0] < _FEW]
        counts = np.vstack([_COUNTS * (1 - 1e-9), few * (1 + 1e-9), few + 0.3, few + 0.7])
        intervals = self.length[assets] / counts - self.maintenance.durations[0, assets]
        turns = [self._turns(assets, lives, few[:, None]) for lives in (self.key_part, self.rest)]
        shortest = self.length[assets] / _MOST_OVERHAULS
        return merged(np.maximum(np.vstack([intervals, *turns]), shortest))

    def _turns(self, assets: Ints, lives: Lives, counts: np.ndarray) -> Floats:
        """The intervals at which one of the last two periods ends as a life's failures set in."""
        ages, length = turning_points(lives, assets), self.length[assets]
        stop, reduction = self.maintenance.durations[0, assets], self.reduction[assets]
        with np.errstate(all="ignore"):
            last = (length - ages) / (counts * reduction)
            before = (ages - (counts - 1) * stop) / (counts - (counts - 1) * reduction)
            intervals = np.array([last, before])
            fitting = np.floor(length / (intervals + stop)) == counts
        return np.where(fitting, intervals, length / 2 - stop).reshape(-1, len(assets))

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        parts = np.array_split(np.arange(len(assets)), len(assets) // _ROWS_AT_ONCE + 1)
        counts = np.hstack([self._counts(assets[own], choices[own, 0]) for own in parts])
        counts, costs = np.minimum(counts, ENDLESS), self.maintenance.costs[:, assets]
        endless = ((counts == ENDLESS) & (costs > 0)).any(axis=0)
        cost = np.where(endless, np.inf, (costs * counts).sum(axis=0))
        down, length = (
            (self.maintenance.durations[:, assets] * counts).sum(axis=0),
            self.length[assets],
        )
        return {
            "cost_rate": cost / length,
            "availability": (1 - down / length).clip(0),
            "cost": cost,
        }

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        shortest = self.length[asset] / (_MOST_OVERHAULS + 1) - self.maintenance.durations[0, asset]
        return max(shortest * (1 + 1e-9), 0.0), np.inf

    def run_to_failure(self, assets: Ints) -> Floats:
        return self.evaluate(assets, np.full((len(assets), 1), np.inf))["cost_rate"]

    def _counts(self, assets: Ints, intervals: Floats) -> Floats:
        """A row of the overhauls, and one of the mean failures."""
        length, stop = self.length[assets], self.maintenance.durations[0, assets]
        intervals = np.minimum(intervals, 2 * length)
        overhauls = np.floor(length / (intervals + stop) * (1 + TIE))
        too_many = ~(overhauls <= _MOST_OVERHAULS)
        sizes = np.where(too_many, 0, overhauls).astype(np.int64) + 1
        rows, firsts = np.arange(len(assets)).repeat(sizes), sizes.cumsum() - sizes
        periods, owners = np.arange(len(rows)) - firsts[rows], assets[rows]
        starts = periods * (intervals + stop)[rows]
        shifts = periods * self.reduction[owners] * intervals[rows]
        lengths = np.where(periods < overhauls[rows], intervals[rows], length[rows] - starts)
        lengths[(periods > 0) & (lengths < TIE * length[rows]) & (periods == overhauls[rows])] = 0.0
        own = self.key_part.hazard_between(owners, starts - shifts, lengths)
        others = self.rest.hazard_between(owners, starts - shifts, lengths)
        failures = np.bincount(rows, own + others, len(assets)).astype(float)
        for row in np.flatnonzero((self.interaction[assets] > 0) & np.isfinite(failures)):
            at, asset = slice(firsts[row], firsts[row] + sizes[row]), assets[row]
            induced = _induced(self.key_part[asset], starts[at], shifts[at], lengths[at], own[at])
            failures[row] += self.interaction[asset] * induced
        return np.where(too_many, np.inf, [overhauls, failures])


def _induced(
    key_part: Distribution, starts: Floats, shifts: Floats, lengths: Floats, own: Floats
) -> float:
    """The failures of the rest that the key part's `own` would add, at an interaction of 1."""
    later, earlier = np.nonzero(np.tri(len(own), k=-1, dtype=bool) & np.outer(lengths > 0, own > 0))
    ages = starts[later] - shifts[earlier]
    before, after = key_part.cumulative_hazard(np.array([ages, ages + lengths[later]]))
    if np.isinf(after).any():
        return math.inf
    return float((after - before) @ own[earlier] + own @ own / 2)
