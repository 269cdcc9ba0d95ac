"""One unit in the long run: repaired, renewed at an age, or tested for hidden failures."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.distribution import Distribution

PARTS = ("tests", "renewals", "repairs")
TEST_INTERVAL, REPLACEMENT_AGE = "test_interval", "replacement_age"

_NUDGE = 1e-5  # of an age or of a life's width, for the slope of a cumulative hazard


class Unit(NamedTuple):
    """A component. It has a `life` if it ages, and else a constant `rate`, which may be 0."""

    life: Distribution | None
    rate: float
    mttr: float = 0.0
    preventive_duration: float = 0.0
    test_cost: float = 0.0
    preventive_cost: float = 0.0
    corrective_cost: float = 0.0
    fixed: tuple[float, float] | None = None
    """The probabilities of working and of not working, for one that is given by those alone."""

    def cumulative_hazard(self, ages: Floats) -> Floats:
        return self.life.cumulative_hazard(ages) if self.life else self.rate * ages

    def uptime(self, age: float) -> float:
        """The mean time for which it works before an age."""
        if self.life:
            return float(
                self.life.uptime(np.array([age]))[0] if age < math.inf else self.life.mean()
            )
        return -math.expm1(-self.rate * age) / self.rate if self.rate else age


@dataclass
class Service(ABC):
    """How the components of a subsystem are maintained, for each of some `intervals`."""

    units: Sequence[Unit]
    intervals: Sequence[float]
    column: str = ""
    """What the intervals are called in a design; empty if there is none to speak of."""

    def states(self, times: Floats) -> Floats:
        """The probabilities of working and of not working, and the rate of stopping while it works.

        Each is given by interval, component and time. Only failures count, not planned outages.
        """
        found = np.zeros((3, len(self.intervals), len(self.units), len(times)))
        for case, at in np.ndindex(found.shape[1:3]):
            unit = self.units[at]
            own = (
                (*unit.fixed, 0.0) if unit.fixed else self._state(unit, self.intervals[case], times)
            )
            found[0, case, at], found[1, case, at], found[2, case, at] = own
        return found

    def planned_outages(self) -> Floats | None:
        """The `states` that planned work gives a unit which has not failed; None without any."""
        return None

    def cost_rates(self) -> Floats:
        """What one unit costs in a unit of time, by interval, component and each of the PARTS."""
        return np.array(
            [[self._costs(unit, each) for unit in self.units] for each in self.intervals]
        )

    @abstractmethod
    def _state(self, unit: Unit, interval: float, times: Floats) -> Sequence[Floats | float]: ...

    @abstractmethod
    def _costs(self, unit: Unit, interval: float) -> Sequence[float]: ...


class Renewal(Service):
    """Each unit is renewed at failure, or at an age. Plain repair is an infinite age."""

    def planned_outages(self) -> Floats | None:
        if not any(unit.preventive_duration for unit in self.units):
            return None
        found = [[self._planned(unit, age) for unit in self.units] for age in self.intervals]
        return np.moveaxis(np.array(found), -1, 0)[..., None]

    def _state(self, unit: Unit, interval: float, times: Floats) -> Sequence[float]:
        _, failures = self._per_uptime(unit, interval)
        in_repair = failures * unit.mttr
        return 1 / (1 + in_repair), in_repair / (1 + in_repair), failures

    def _planned(self, unit: Unit, age: float) -> Sequence[float]:
        """The shares of a cycle outside and within planned renewals, and the rate of those."""
        planned, failures = self._per_uptime(unit, age)
        outside = 1 + failures * unit.mttr
        within = planned * unit.preventive_duration
        stops = planned if unit.preventive_duration else 0.0
        return outside / (outside + within), within / (outside + within), stops

    def _costs(self, unit: Unit, interval: float) -> Sequence[float]:
        planned, failures = self._per_uptime(unit, interval)
        up = 1 / (1 + planned * unit.preventive_duration + failures * unit.mttr)
        return 0.0, up * planned * unit.preventive_cost, up * failures * unit.corrective_cost

    def _per_uptime(self, unit: Unit, age: float) -> tuple[float, float]:
        """The planned renewals and the failures, for each unit of time that it works."""
        if age == math.inf:
            return 0.0, unit.rate
        hazard, uptime = float(unit.cumulative_hazard(np.array(age))), unit.uptime(age)
        return math.exp(-hazard) / uptime, -math.expm1(-hazard) / uptime


class Testing(Service):
    """Failures stay hidden until a test. A unit that is found failed then takes its `mttr`."""

    def _state(self, unit: Unit, interval: float, times: Floats) -> Sequence[Floats | float]:
        ages = times % interval
        hazard = unit.cumulative_hazard(ages)
        up, down = np.exp(-hazard), -np.expm1(-hazard)
        if unit.life:
            return up, down, _hazard_rate(unit.life, ages) * (up > 0)
        found, back = self._found_failed(unit, interval), _back_in_service(unit, ages)
        return (1 - found) * up + found * back, (1 - found) * down + found * (1 - back), unit.rate

    def _costs(self, unit: Unit, interval: float) -> Sequence[float]:
        failed = self._found_failed(unit, interval)
        if unit.mttr:  # some are still in repair from before
            failed *= -math.expm1(-interval / unit.mttr)
        return unit.test_cost / interval, 0.0, unit.corrective_cost * failed / interval

    def _found_failed(self, unit: Unit, interval: float) -> float:
        """The probability that a unit is down at a test."""
        hazard = float(unit.cumulative_hazard(np.array(interval)))
        fails = -math.expm1(-hazard)
        return (
            fails / (fails + float(_back_in_service(unit, np.array(interval))))
            if unit.mttr
            else fails
        )


def _back_in_service(unit: Unit, ages: Floats) -> Floats:
    """The probability that a unit which was found failed works, so long after the test."""
    if not unit.mttr:
        return np.exp(-unit.rate * ages)
    slower, apart = (
        min(unit.rate, 1 / unit.mttr),
        (abs(1 / unit.mttr - unit.rate) * ages).clip(1e-300),
    )
    back: Floats = ages / unit.mttr * np.exp(-slower * ages) * -np.expm1(-apart) / apart
    return back


def _hazard_rate(life: Distribution, ages: Floats) -> Floats:
    with np.errstate(all="ignore"):
        if hasattr(life, "log_density"):
            rates = np.exp(life.log_density(ages) + life.cumulative_hazard(ages))
        else:
            steps = _NUDGE * np.minimum(ages, 10 * np.ptp(life.quantile([0.25, 0.75])))
            later, earlier = (life.cumulative_hazard(ages + way * steps) for way in (1, -1))
            rates = (later - earlier) / (2 * steps)
    return np.where(np.isfinite(rates), rates, 0.0)
