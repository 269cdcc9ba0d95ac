"""Some imperfect overhauls and then a replacement, in the six families of De Carlo and Arleo.

A cycle has periods. Each ends in an overhaul, but the last in a replacement. Arrays of periods
have a row for each, with a length of 0 beyond the last.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import warn
from reliopt.files.tables.table import Table
from reliopt.policies.base import (
    count_decision,
    errors_from,
    interval_decision,
    notes_on,
)
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues
from reliopt.policies.models.grids import life_grid, merged, turning_points
from reliopt.policies.models.maintenance import MAINTENANCE_INPUTS, Maintenance, MaintenancePolicy
from reliopt.policies.models.replacement import repairs_worth_making, replace_at_failure
from reliopt.policies.models.shocks import Shocks

_SHORTEST_SHARE = 1e-6  # of the first interval


class _Cycle(NamedTuple):
    """The means of one cycle. `work` is the time in overhauls, with the first as the unit."""

    uptime: Floats
    failures: Floats
    overhauls: Floats
    work: Floats


class ImperfectMaintenance(MaintenancePolicy):
    """Make some overhauls, whose effect depends on the `family`, and then replace."""

    name = "imperfect-maintenance"
    repairs_minimally = True
    sentence = "Replace after {overhauls} overhauls; the first interval is {interval}."
    inputs = (
        *("family", *LIFE, *MAINTENANCE_INPUTS),
        *("overhaul_cost", "overhaul_duration", "max_overhauls", "intervals"),
        *("improvement", "age_factor", "hazard_factor"),
        *("success", "success_decay", "success_age", "mishap", "life_factor", "duration_factor"),
        *Shocks.inputs,
    )

    def __init__(self, inputs: Inputs) -> None:
        self.family = inputs.word("family")
        self.maintenance = Maintenance(inputs)
        self.overhaul = inputs.amount("overhaul_cost"), inputs.amount("overhaul_duration")
        inputs.doubt_blanks("overhaul_duration")
        self.equal = inputs.word("intervals") == "equal"
        most = inputs.count("max_overhauls")
        self.periods = int(most.max()) + 1
        self.shocks = Shocks(inputs) if self.family == "shocks" else None
        if self.shocks:
            self.means = self.shocks.mean_life
        else:
            self.lives = inputs.lives()
            self.means = self.lives.means
            self._read_effect(inputs)
            self.notes, self.is_smooth = notes_on(self.lives), not self.lives.are_listed
        typical = self.means * repairs_worth_making(self.maintenance)
        overhauls = count_decision("overhauls", np.zeros_like(most), most, cap="max_overhauls")
        self.decisions = [interval_decision(typical), overhauls]
        if not self.equal:
            later = range(2, self.periods + 1)
            self.decisions += [interval_decision(typical, f"interval_{n}") for n in later]

    def _read_effect(self, inputs: Inputs) -> None:
        """Read the inputs that say what an overhaul does in this family."""
        if self.family == "p-q":
            self.success = inputs.amount("success")
            self.decay = inputs.amount("success_decay")
            self.fading = inputs.positive("success_age", np.inf)
            self.mishap = inputs.amount("mishap")
            self.kept = np.where((self.success * self.decay == 1) & np.isinf(self.fading), 0.0, 1.0)
        elif self.family == "quasi-renewal":
            self.shortening = inputs.checked(
                "life_factor", None, lambda v: (v > 0) & (v <= 1), "above 0, up to 1"
            )
            self.slowing = inputs.amount("duration_factor")
        else:
            by_factor = self.family == "improvement-factor"
            self.kept = (
                1 / inputs.amount("improvement") if by_factor else inputs.amount("age_factor")
            )
            self.growth = (
                inputs.amount("hazard_factor") if self.family == "hybrid" else np.ones(len(inputs))
            )

    def warn_of_inputs(self, table: Table, wanted: list[str]) -> None:
        has_factor = self.family == "quasi-renewal" and table.has("duration_factor")
        if has_factor and not self.overhaul[1].any():
            warn("duration_factor is not used, as there is no overhaul_duration")
        super().warn_of_inputs(table, wanted)

    def grid(self, assets: Ints) -> Floats:
        return super().grid(assets) if self.shocks else life_grid(self.lives, assets, beyond=True)

    def grid_along(self, assets: Ints, templates: Floats) -> Floats:
        """A life is used up by the age at the end of a period, which may be many intervals."""
        if self.shocks:
            return self.grid(assets)
        ages = self._end_ages(assets, self._lengths(templates))
        grid = self.grid(assets) / ages.max(axis=0)
        if self.lives.are_regular and self.family != "quasi-renewal":
            return np.asarray(grid)
        turns = turning_points(self.lives, assets)
        return merged(grid, *(turns / age for age in np.where(ages > 0, ages, ages[0])))

    def options(self, asset: int) -> Floats:
        """Equal intervals and, where a life has a sharp end, those that each end at one age."""
        equal = super().options(asset)
        if self.equal or self.shocks or self.lives.are_regular:
            return equal
        ends = self._end_ages(np.full(self.periods, asset), np.eye(self.periods))
        lengths, uneven = np.linalg.solve(ends, np.ones(self.periods)), equal.copy()
        uneven[:, 2:] = lengths[1:].clip(_SHORTEST_SHARE)
        return np.stack([equal, uneven], axis=1).reshape(-1, equal.shape[1])[1:]

    def alternatives(self, asset: int, choices: Floats, decision: int) -> Floats:
        """One period ends at each turning point of the life, and the others where they did."""
        if self.shocks or (self.lives.are_regular and self.family != "quasi-renewal"):
            return choices[None]
        periods, turns = int(choices[1]) + 1, turning_points(self.lives, np.array([asset]))[:, 0]
        places = np.delete(np.arange(periods + 1), 1)
        ends = self._end_ages(np.full(periods, asset), np.eye(periods))
        ages = np.tile((ends @ choices[places])[:, None], len(turns))
        ages[max(decision - 1, 0)] = turns
        rows = np.tile(choices, (len(turns), 1))
        rows[:, places] = np.linalg.solve(ends, ages).T
        return np.asarray(rows[(rows[:, places] > 0).all(axis=1)])

    def in_use(self, choices: Sequence[float]) -> Sequence[int]:
        return range(2 if self.equal or np.isinf(choices[0]) else 2 + int(choices[1]))

    def run_to_failure(self, assets: Ints) -> Floats:
        return replace_at_failure(self.maintenance, assets, self.means[assets])

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        cycle, planned = self._cycle(assets, choices)
        return self._priced(assets, cycle, planned)

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        if not self.shocks:
            return {}
        cycle, planned = self._cycle(assets, choices)
        errors = self.shocks.error(assets, np.where(planned, self._lengths(choices), 0.0))
        return errors_from(
            lambda failures: self._priced(assets, cycle._replace(failures=failures), planned),
            cycle.failures,
            errors,
        )

    def _priced(self, assets: Ints, cycle: _Cycle, planned: Floats) -> MetricValues:
        """The long-run metrics of a cycle that has so many `planned` replacements."""
        more = self.overhaul[0][assets] * cycle.overhauls, self.overhaul[1][assets] * cycle.work
        return self.maintenance.cycle(assets, cycle.uptime, planned, cycle.failures, more)

    def _lengths(self, choices: Floats) -> Floats:
        """The length of each period, with a row for each period and a column for each asset."""
        steps = np.arange(int(choices[:, 1].max(initial=0)) + 1)[:, None]
        lengths = choices[:, 0] if self.equal else np.delete(choices, 1, axis=1).T[: len(steps)]
        return np.where(steps <= choices[:, 1], lengths, 0.0)

    def _cycle(self, assets: Ints, choices: Floats) -> tuple[_Cycle, Floats]:
        """The means of a cycle and its replacements. With no interval, it is one unit of time."""
        count, never, lengths = choices[:, 1], np.isinf(choices[:, 0]), self._lengths(choices)
        if self.family == "quasi-renewal":
            overhauled = np.arange(len(lengths))[:, None] < count
            return self._quasi_renewal(assets, lengths, overhauled), np.ones(len(assets))
        cycle = self._with_repairs(assets, np.where(never, 0.0, lengths), count * ~never)
        if never.any():
            own = assets[never]
            cycle.uptime[never] = 1.0
            cycle.failures[never] = (
                self.shocks.rate[own] if self.shocks else self.lives.final_rates(own)
            )
        return cycle, 1.0 - never

    def _with_repairs(self, assets: Ints, lengths: Floats, count: Floats) -> _Cycle:
        """Failures are repaired to as bad as old, and do not end a period."""
        if self.family == "p-q":
            return self._by_probability(assets, lengths, count)
        failures = (self.shocks.failures if self.shocks else self._by_age)(assets, lengths)
        return _Cycle(lengths.sum(axis=0), failures, count, count)

    def _by_age(self, assets: Ints, lengths: Floats) -> Floats:
        """The mean failures of a cycle, in the families where an overhaul lowers the age."""
        gained = self.lives.hazard_between(assets, self._start_ages(assets, lengths), lengths)
        return np.asarray(
            (gained * self.growth[assets] ** np.arange(len(lengths))[:, None]).sum(axis=0)
        )

    def _start_ages(self, assets: Ints, lengths: Floats) -> Floats:
        """Kijima's first model keeps a share of the last period; the others, of the whole age."""
        kept, ages = self.kept[assets], np.zeros_like(lengths)
        for period in range(1, len(lengths)):
            before = ages[period - 1] * (1 if self.family == "kijima-1" else kept)
            ages[period] = before + kept * lengths[period - 1]
        return ages

    def _end_ages(self, assets: Ints, lengths: Floats) -> Floats:
        """The greatest age at the end of each period, on the scale of the first life."""
        if self.family == "quasi-renewal":
            shares = self.shortening[assets] ** np.arange(len(lengths))[:, None]
            return np.asarray(lengths / shares.clip(1e-100))
        return self._start_ages(assets, lengths) + lengths

    def _by_probability(self, assets: Ints, lengths: Floats, count: Floats) -> _Cycle:
        """A cycle of the p-q family. Row i is for a unit last made new as period i began."""
        ages, probabilities = np.zeros((2, *lengths.shape))
        probabilities[0], (uptime, failures, overhauls) = 1.0, np.zeros((3, len(assets)))
        for period, length in enumerate(lengths):
            age, probability = ages[: period + 1], probabilities[: period + 1]
            gained = self.lives.hazard_between(assets, age, length)
            failures += np.where(probability > 0, probability * gained, 0.0).sum(axis=0)
            uptime += probability.sum(axis=0) * length
            overhauls += probability.sum(axis=0) * (period < count)
            age += length
            probability *= 1 - self.mishap[assets]
            renewed = (
                probability
                * self.success[assets]
                * self.decay[assets] ** period
                * np.exp(-age / self.fading[assets])
            )
            probability -= renewed
            probabilities[period + 1 : period + 2] = renewed.sum(axis=0)
        return _Cycle(uptime, failures, overhauls, overhauls)

    def _quasi_renewal(self, assets: Ints, lengths: Floats, overhauled: np.ndarray) -> _Cycle:
        """Here a failure ends its period. Each life is shorter, and each overhaul longer."""
        steps = np.arange(len(lengths))[:, None]
        scales = self.shortening[assets] ** steps
        ages = lengths / scales
        uptime = (scales * [self.lives.uptime(assets, age) for age in ages]).sum(axis=0)
        failures = (self.lives.cdf(assets, ages) * (lengths > 0)).sum(axis=0)
        work = (overhauled * self.slowing[assets] ** steps).sum(axis=0)
        return _Cycle(uptime, failures, overhauled.sum(axis=0), work)
