"""One unit in the long run: repaired, renewed at an age, or tested for hidden failures."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.component.proof_tests import long_run_after_test, long_run_at_test
from reliopt.models.component.renewal import age_replacement
from reliopt.models.component.repair import from_hazard
from reliopt.models.lifetime.distribution import Distribution

PARTS = ("tests", "renewals", "repairs")
TEST_INTERVAL, REPLACEMENT_AGE = "test_interval", "replacement_age"

_NUDGE = 1e-5  # of an age or of a life's width, for the slope of a cumulative hazard


class Unit(NamedTuple):
    """A component. It has a `life` if it ages, and else a constant `rate`, which may be 0."""

    life: Distribution | None = None
    rate: float = 0.0
    mttr: float = 0.0
    preventive_duration: float = 0.0
    test_cost: float = 0.0
    preventive_cost: float = 0.0
    corrective_cost: float = 0.0
    fixed: tuple[float, float] | None = None
    """The probabilities of working and of not working, for one that is given by those alone."""

    def cumulative_hazard(self, ages: Floats) -> Floats:
        return self.life.cumulative_hazard(ages) if self.life else self.rate * ages


class UnitFigures(NamedTuple):
    """One unit's `states`, `planned_outages` and `cost_rates`, each as three numbers or arrays."""

    state: Sequence[Any]
    planned: Sequence[Any] | None
    costs: Sequence[Any]


@dataclass
class Service(ABC):
    """How the components of a subsystem are maintained, for each of some `intervals`."""

    units: Sequence[Unit]
    intervals: Sequence[float]
    column: str = ""
    """What the intervals are called in a design; empty if there is none to speak of."""

    @abstractmethod
    def states(self, times: Floats) -> Floats:
        """The probabilities of working and of not working, and the rate of stopping while it works.

        Each is given by interval, component and time. Only failures count, not planned outages.
        """

    def planned_outages(self) -> Floats | None:
        """The `states` that planned work gives a unit which has not failed; None without any."""
        return None

    @abstractmethod
    def cost_rates(self) -> Floats:
        """What one unit costs in a unit of time, by interval, component and each of the PARTS."""

    @abstractmethod
    def of_unit(self, unit: Unit, interval: float, times: Floats) -> UnitFigures:
        """The figures of a unit, whose numbers may be columns with a row for each draw."""


class Renewal(Service):
    """Each unit is renewed at failure, or at an age. Plain repair is an infinite age."""

    def states(self, times: Floats) -> Floats:
        return self._figures[:3, ..., None].repeat(len(times), axis=-1)

    def planned_outages(self) -> Floats | None:
        if not any(unit.preventive_duration for unit in self.units):
            return None
        return self._figures[3:6, ..., None].copy()

    def cost_rates(self) -> Floats:
        return self._figures[6:].transpose(1, 2, 0).copy()

    def of_unit(self, unit: Unit, interval: float, times: Floats) -> UnitFigures:
        found = _when_renewed(unit, interval)
        return UnitFigures(found[:3], found[3:6] if unit.preventive_duration else None, found[6:])

    @functools.cached_property
    def _figures(self) -> Floats:
        """Three figures each of `states`, `planned_outages` and `cost_rates`, by age and unit."""
        found = [[_when_renewed(unit, age) for unit in self.units] for age in self.intervals]
        return np.array(found).transpose(2, 0, 1)


def _when_renewed(unit: Unit, age: float) -> tuple[float, ...]:
    """A unit's state, the shares of a cycle outside and within planned renewals, and its costs."""
    planned, failures = age_replacement(unit.life, unit.rate, age)
    in_repair = failures * unit.mttr
    outside = 1 + in_repair
    within = planned * unit.preventive_duration
    cycle = outside + within
    state = (*unit.fixed, 0.0) if unit.fixed else (1 / outside, in_repair / outside, failures)
    outages = outside / cycle, within / cycle, planned if unit.preventive_duration else 0.0
    up = 1 / (1 + within + in_repair)
    costs = 0.0, up * planned * unit.preventive_cost, up * failures * unit.corrective_cost
    return *state, *outages, *costs


class Testing(Service):
    """Failures stay hidden until a test. A unit that is found failed then takes its `mttr`.

    Only a unit with a constant rate has an `mttr`.
    """

    def states(self, times: Floats) -> Floats:
        found = np.zeros((3, len(self.intervals), len(self.units), len(times)))
        for case, interval in enumerate(self.intervals):
            for at, unit in enumerate(self.units):
                own = self._state(unit, interval, times)
                found[0, case, at], found[1, case, at], found[2, case, at] = own
        return found

    def cost_rates(self) -> Floats:
        return np.array(
            [[self._costs(unit, each) for unit in self.units] for each in self.intervals]
        )

    def of_unit(self, unit: Unit, interval: float, times: Floats) -> UnitFigures:
        return UnitFigures(self._state(unit, interval, times), None, self._costs(unit, interval))

    def _state(self, unit: Unit, interval: float, times: Floats) -> Sequence[Floats | float]:
        if unit.fixed:
            return *unit.fixed, 0.0
        ages = times % interval
        if np.any(unit.mttr):
            down, up = long_run_after_test(unit.rate, 1 / unit.mttr, interval, ages)
        else:
            down, up = from_hazard(unit.cumulative_hazard(ages))
        return up, down, _hazard_rate(unit.life, ages) * (up > 0) if unit.life else unit.rate

    def _costs(self, unit: Unit, interval: float) -> Sequence[Any]:
        if np.any(unit.mttr):
            in_repair = long_run_at_test(unit.rate, 1 / unit.mttr, interval).down
            repairs = in_repair * -np.expm1(-interval / unit.mttr)
        else:
            repairs = from_hazard(unit.cumulative_hazard(np.array(interval))).down
        return unit.test_cost / interval, 0.0, unit.corrective_cost * repairs / interval


def _hazard_rate(life: Distribution, ages: Floats) -> Floats:
    with np.errstate(all="ignore"):
        if hasattr(life, "log_density"):
            rates = np.exp(life.log_density(ages) + life.cumulative_hazard(ages))
        else:
            steps = _NUDGE * np.minimum(ages, 10 * np.ptp(life.quantile([0.25, 0.75])))
            later, earlier = (life.cumulative_hazard(ages + way * steps) for way in (1, -1))
            rates = (later - earlier) / (2 * steps)
    return np.where(np.isfinite(rates), rates, 0.0)
