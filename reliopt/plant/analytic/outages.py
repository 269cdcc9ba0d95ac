"""How often each failure mode takes a unit out of service, and for how long."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import integrate, sparse

from reliopt._support.arrays import Floats, Floats2D
from reliopt.models.lifetime.distribution import Distribution
from reliopt.plant.analytic.waits import wait_for_crew, wait_for_part
from reliopt.plant.choices import Configuration
from reliopt.plant.model import Plant

_AGES = np.append(0.0, np.geomspace(1e-6, 1, 400))  # as shares of the horizon
_TINY = 1e-300
_ROUNDING = 1e-9


class Outages(NamedTuple):
    """A row for each design, and a column for each mode. Rates are those of one running unit."""

    failures: Floats2D
    renewals: Floats2D
    """The rate of planned work."""
    downtime: Floats2D
    """The mean time from a failure to the end of its repair."""
    planned_downtime: Floats2D
    """The time in planned work, for each unit of time in service."""
    running: Floats2D
    """How many units age at the full pace; 0 if the mode's component is not built."""


def membership(owners: Sequence[int | None], count: int) -> sparse.csr_array:
    """A matrix that adds up columns by their owners. A column may have none."""
    rows = [at for at, owner in enumerate(owners) if owner is not None]
    columns = [owners[at] for at in rows]
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(owners), count))


def _means(times: Iterable[Distribution | None]) -> Floats:
    return np.array([0.0 if each is None else float(each.mean()) for each in times])


class OutageModel:
    """Renewal-reward rates of the modes, and their mean waits for parts and crews."""

    def __init__(self, plant: Plant) -> None:
        self.plant, modes = plant, plant.modes
        self.components = np.array([each.component for each in modes], np.int64)
        self.subsystems = np.array([each.subsystem for each in plant.components])[self.components]
        self.losses = np.array([each.loss for each in modes])
        self._delays = _means(each.delay for each in modes)
        self._repairs = _means(each.repair for each in modes)
        self._planned_work = _means(each.preventive_duration for each in modes)
        self._lead_times = _means(each.lead_time for each in plant.parts)
        self._parts = membership([each.part for each in modes], len(plant.parts))
        self._crews = membership([each.crew for each in modes], len(plant.crews))
        self._ages = plant.horizon * _AGES
        failed = [each.life.cdf(self._ages) for each in modes]
        self._failed = np.reshape(failed, (len(modes), len(_AGES)))
        self._uptimes = integrate.cumulative_trapezoid(1 - self._failed, self._ages, initial=0)
        self._time_to_stop = self._mean_times_to_stop()

    def _mean_times_to_stop(self) -> Floats:
        """For each mode, the mean time until a failure of another mode halts its unit."""
        rates = (self.losses >= 1) * self._failed[:, -1] / self._uptimes[:, -1]
        others = np.bincount(self.components, rates)[self.components] - rates
        return np.asarray(1 / np.maximum(others, 1 / self.plant.horizon))

    def of(self, chosen: Configuration, running: Floats2D) -> Outages:
        """The outages of some designs, in which so many units of each subsystem are `running`."""
        is_built = chosen.components[:, self.subsystems] == self.components
        running = is_built * running[:, self.subsystems]
        by_opportunity = chosen.opportunity_ages + self._time_to_stop
        planned_age = np.minimum(chosen.replacement_ages, by_opportunity)
        free_age = self._ages_at_turnaround(chosen)
        age = np.minimum(planned_age, free_age)
        failed, uptime = self._at(age, self._failed), self._at(age, self._uptimes) + _TINY
        failures = failed / uptime
        last_cycle = age / free_age / 2  # it ends in a turnaround, or with the horizon
        renewals = (planned_age < free_age - _ROUNDING) * (1 - failed) / uptime * (1 - last_cycle)
        jobs = running * (failures + renewals)
        work = running * (failures * self._repairs + renewals * self._planned_work)
        for_parts = wait_for_part(jobs @ self._parts, self._lead_times, chosen.stocks)
        for_crews = wait_for_crew(jobs @ self._crews, work @ self._crews, chosen.crews)
        waits = for_parts @ self._parts.T + for_crews @ self._crews.T
        planned = (chosen.replacement_ages <= by_opportunity) * renewals * self._planned_work
        return Outages(failures, renewals, self._delays + waits + self._repairs, planned, running)

    def _ages_at_turnaround(self, chosen: Configuration) -> Floats2D:
        """The age at which a turnaround renews each mode, or else the horizon."""
        ages = np.full(chosen.replacement_ages.shape, self.plant.horizon, float)
        for turnaround, every in zip(self.plant.turnarounds, chosen.intervals.T, strict=True):
            renewed = list(turnaround.renews)
            ages[:, renewed] = np.minimum(ages[:, renewed], every[:, None])
        return ages

    def _at(self, ages: Floats2D, table: Floats2D) -> Floats2D:
        """Interpolate a table that has a row for each mode, and a column for each age."""
        above = np.searchsorted(self._ages, ages).clip(1, len(_AGES) - 1)
        share = (self._ages[above] - ages) / (self._ages[above] - self._ages[above - 1])
        modes = np.arange(len(table))
        return np.asarray(share * table[modes, above - 1] + (1 - share) * table[modes, above])
