"""Which metrics of a plant chance can reach, and how far a rare failure could move each."""

import functools
import math

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.confidence import Sample
from reliopt.core.objective import Evaluation
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.sampling import supports
from reliopt.models.simulation.rare_events import add_sample
from reliopt.models.structure.flow import throughput
from reliopt.plant.choices import Configuration
from reliopt.plant.simulation.layout import Layout

_LONG = 0.99  # the quantile of a time that counts as long


class Chance:
    """What the random times of a plant can do. Its arrays have an entry for each mode."""

    def __init__(self, layout: Layout) -> None:
        self.plant, self.modes = layout.plant, layout.modes
        plant, modes = self.plant, self.modes
        least, most = np.vstack([supports(layout.laws), [0.0, 0.0]]).T  # NONE is the last row
        is_random = least < most
        lead_times = np.append(layout.resources["lead_time"], -1)[modes["part"]]
        self._components = np.array([each.component for each in plant.modes], np.int64)
        self._losses = np.array([each.loss for each in plant.modes])
        has_shocks = modes["shock_rate"] > 0
        self._may_fail = has_shocks | (least[modes["life"]] < plant.horizon)
        self._random_failure = has_shocks | is_random[lead_times]
        for time in ("life", "delay", "repair"):
            self._random_failure |= is_random[modes[time]]
        self._random_renewal = is_random[modes["planned_work"]] | is_random[lead_times]
        waits = most[modes["delay"]] + most[lead_times] + (modes["crew"] >= 0)
        self._failure_lasts = waits + most[modes["repair"]] > 0
        self._renewal_lasts = most[modes["planned_work"]] > 0

    @functools.cached_property
    def _outages(self) -> Floats:
        """How long one long outage of each mode lasts, without its wait for a crew."""

        @functools.cache
        def long(law: Distribution | None) -> float:
            return 0.0 if law is None else float(law.quantile(_LONG))

        outages = []
        for mode in self.plant.modes:
            lead_time = None if mode.part is None else self.plant.parts[mode.part].lead_time
            repair = long(mode.delay) + long(lead_time) + long(mode.repair)
            outages.append(max(repair, long(mode.preventive_duration)))
        return np.minimum(outages, self.plant.horizon)

    def with_ranges(self, found: Evaluation, chosen: Configuration) -> Evaluation:
        """The evaluation with its exact metrics marked, and room in its samples for the unseen.

        The runs may have missed a rare failure, so one more run might add a long outage.
        """
        evaluation = Evaluation(found.metrics)
        for name, room in self._rooms(chosen).items():
            if room > 0:
                runs, least, most = found.samples[name]
                floor = found.metrics["cost"] if name == "life_cycle_cost" else 0.0
                ceiling = 1.0 if name.endswith("availability") else math.inf
                sample = Sample(runs, max(least - room, floor), min(most + room, ceiling))
                add_sample(evaluation, name, found.standard_errors[name], sample)
        return evaluation

    def _rooms(self, chosen: Configuration) -> dict[str, float]:
        """How far one long outage could move each metric. It is 0 for one that is exact."""
        plant, modes = self.plant, self.modes
        is_built = np.isin(self._components, chosen.components)
        is_built &= chosen.units[self._components] > 0
        fails = is_built & self._may_fail
        first_work = np.minimum(chosen.replacement_ages, chosen.opportunity_ages)
        renews = is_built & (first_work < plant.horizon)
        if not (fails & self._random_failure | renews & self._random_renewal).any():
            return {}
        losses = np.maximum(
            self._losses * (fails & self._failure_lasts), renews & self._renewal_lasts
        )
        worst = self._least_flow(chosen, losses) if losses.any() else math.inf
        outage = self._longest_outage(fails | renews) if worst < plant.peak_demand else 0.0
        lost = plant.peak_demand * outage
        bills = np.maximum(fails * modes["corrective_cost"], renews * modes["preventive_cost"])
        return {
            "production_availability": lost / (plant.mean_demand * plant.horizon),
            "availability": outage / plant.horizon,
            "lost_production": lost,
            "stops": float(worst == 0),
            "life_cycle_cost": plant.production_value * lost + float(bills.max()),
        }

    def _longest_outage(self, is_active: Flags) -> float:
        """The longest outage of some modes. If nearly all of theirs take no time, the horizon."""
        return float(self._outages[is_active].max()) or self.plant.horizon

    def _least_flow(self, chosen: Configuration, losses: Floats) -> float:
        """What the plant still carries in a turnaround, with all these losses in every unit."""
        plant, built = self.plant, chosen.components.astype(np.int64)
        left = 1 - np.bincount(self._components, losses, len(plant.components))
        sizes = np.array([each.capacity for each in plant.components])
        capacities = (np.where(left > 1e-9, left, 0.0) * sizes * chosen.units)[built]
        for at, subsystem in enumerate(plant.subsystems):
            if chosen.units[built[at]] < subsystem.required:
                capacities[at] = 0.0
            elif chosen.dormancies[at] < 1:
                capacities[at] = min(capacities[at], subsystem.duty)
        for turnaround, every in zip(plant.turnarounds, chosen.intervals, strict=True):
            if every < plant.horizon:
                capacities[list(turnaround.subsystems)] = 0.0
        return float(throughput(plant.flow, capacities))
