"""Estimates a plant's metrics without simulation, for many designs at once.

The estimates only guide a search. No result is taken from them.
"""

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats, Floats2D
from reliopt.models.structure.flow import parts_of, throughput
from reliopt.plant.analytic.capacities import STEPS, of_block, on_levels
from reliopt.plant.analytic.outages import OutageModel, Outages, membership
from reliopt.plant.choices import Choices, Configuration
from reliopt.plant.objective import METRICS

_TINY = 1e-300
_ROUNDING = 1e-9
_MOST_CELLS = 20_000  # designs times modes, in one batch


class AnalyticModel:
    """A birth-death chain for each subsystem, combined as if they were independent."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.plant = plant = choices.plant
        self.outages = OutageModel(plant)
        self._capacities = np.array([each.capacity for each in plant.components], float)
        self._betas = np.array([each.beta for each in plant.components])[self.outages.components]
        self._required = np.array([each.required for each in plant.subsystems])
        self._duties = np.array([each.duty for each in plant.subsystems])
        self._by_subsystem = membership(self.outages.subsystems.tolist(), len(plant.subsystems))
        self._corrective_costs = np.array([each.corrective_cost for each in plant.modes])
        self._preventive_costs = np.array([each.preventive_cost for each in plant.modes])
        positions = np.zeros(len(plant.subsystems))
        for position, member in enumerate(plant.flow.members):
            positions[parts_of(member)] = position
        tanks = np.array([each.position for each in plant.tanks])
        self._is_upstream = positions[self.outages.subsystems] < tanks[:, None]
        demands, durations = np.transpose(plant.demand_levels)
        shares = durations / durations.sum() if len(demands) > 1 else np.ones(1)
        levels = np.linspace(0, plant.peak_demand, STEPS + 1)[:, None]
        self._delivered = np.minimum(levels, demands) @ shares / plant.mean_demand
        self._is_enough = (levels >= demands * (1 - _ROUNDING)) @ shares

    def metrics(self, designs: Floats2D) -> Floats2D:
        """A row for each design, with an estimate of each of METRICS."""
        size = max(_MOST_CELLS // (len(self.plant.modes) + len(self.plant.subsystems)), 1)
        batches = [self._metrics(designs[at : at + size]) for at in range(0, len(designs), size)]
        return np.vstack([np.empty((0, len(METRICS))), *batches])

    def _metrics(self, designs: Floats2D) -> Floats2D:
        plant, chosen = self.plant, self.choices.configuration(designs)
        built = chosen.components.astype(np.int64)
        units, capacities = np.take_along_axis(chosen.units, built, 1), self._capacities[built]
        on_duty = np.maximum(np.ceil(self._duties / capacities - _ROUNDING), self._required)
        outages = self.outages.of(chosen, _running(units, on_duty, chosen.dormancies))
        subsystems = self._distributions(chosen, outages, units, capacities, on_duty)
        output = of_block(plant.flow, subsystems)
        lost_share, short_share = 1 - output @ self._delivered, 1 - output @ self._is_enough
        failures = outages.running * outages.failures
        stops = output[:, 0] * failures.sum(1) / ((failures * outages.downtime).sum(1) + _TINY)
        stops *= plant.horizon
        revenue = plant.mean_demand * plant.production_value
        spending = failures @ self._corrective_costs + lost_share * revenue
        spending += (outages.running * outages.renewals) @ self._preventive_costs
        spent = spending * self._annuity(np.array(plant.horizon))
        for turnaround, every in zip(plant.turnarounds, chosen.intervals.T, strict=True):
            left = units * capacities
            left[:, list(turnaround.subsystems)] = 0
            loss = np.maximum(1 - throughput(plant.flow, left) / plant.mean_demand, 0)
            every = np.minimum(every, plant.horizon)
            count = np.ceil(plant.horizon / every - _ROUNDING) - 1
            worth = self._annuity(count * every) / self._annuity(every)
            worth *= np.exp(-plant.discounting * every)
            spent += worth * (turnaround.cost + loss * turnaround.duration * revenue)
            lost_share += loss * count * turnaround.duration / plant.horizon
            short_share += (loss > 0) * count * turnaround.duration / plant.horizon
            stops += (loss == 1) * count
        cost = self.choices.costs(chosen)
        estimates = {
            "production_availability": 1 - lost_share,
            "availability": 1 - short_share,
            "lost_production": lost_share * plant.mean_demand * plant.horizon,
            "stops": stops,
            "cost": cost,
            "life_cycle_cost": cost + spent,
        }
        return np.column_stack([estimates[name] for name in METRICS])

    def _annuity(self, time: Floats) -> Floats:
        """The present value of paying 1 in each unit of time, up to a time."""
        return np.asarray(time * special.exprel(-self.plant.discounting * time))

    def _distributions(
        self,
        chosen: Configuration,
        outages: Outages,
        units: Floats2D,
        capacities: Floats2D,
        on_duty: Floats2D,
    ) -> Floats:
        """The distribution of capacity, by design and subsystem.

        Partial losses, planned work and common causes each strike a subsystem that is sound.
        """
        peak, owners, losses = self.plant.peak_demand, self.outages.subsystems, self.outages.losses
        sizes = capacities / peak
        deficits = np.minimum(capacities[:, owners] * losses, peak)
        stored = chosen.volumes @ self._is_upstream
        outlasts_tanks = np.exp(-stored / (deficits * outages.downtime + _ROUNDING))
        is_built = outages.running > 0
        odds = is_built * outages.failures * outages.downtime * outlasts_tanks
        alone = odds * (1 - self._betas)
        unit_odds = (alone * (losses >= 1)) @ self._by_subsystem
        chain = _chain(units, on_duty, chosen.dormancies, unit_odds)
        places = np.arange(units.size).reshape(units.shape)

        def spread(working: Floats, chances: Floats, columns: slice | np.ndarray) -> Floats2D:
            shares = (np.ceil(working) >= self._required[columns]) * working * sizes[:, columns]
            return on_levels(shares, chances, places[:, columns], units.size)

        found = spread(units - np.arange(len(chain))[:, None, None], chain, slice(None))
        own_units = units[:, owners]
        found += spread(own_units - losses, outages.running * alone * (losses < 1), owners)
        found += spread(own_units * (1 - losses), odds * self._betas, owners)
        found += spread(own_units - 1, outages.running * outages.planned_downtime, owners)
        found /= found.sum(axis=1, keepdims=True)
        return found.reshape(*units.shape, STEPS + 1)


def _running(working: Floats, on_duty: Floats, dormancy: Floats) -> Floats:
    """How many units age at the full pace, where a spare counts as its dormancy."""
    return np.asarray(np.minimum(working, on_duty) + dormancy * np.maximum(working - on_duty, 0))


def _chain(units: Floats2D, on_duty: Floats2D, dormancy: Floats2D, odds: Floats2D) -> Floats:
    """The chance that 0, 1, 2, ... units are down, along the first axis."""
    down = np.arange(int(units.max()))[:, None, None]
    ratios = _running(np.maximum(units - down, 0), on_duty, dormancy) * odds / (down + 1)
    logs = np.cumsum(np.log(np.concatenate([np.ones((1, *units.shape)), ratios + _TINY])), axis=0)
    return np.asarray(special.softmax(logs, axis=0))
