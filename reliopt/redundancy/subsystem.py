"""One subsystem: its catalogue, its rules, and the reliability of any configuration."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE, kept_possible
from reliopt.models.lifetime.distribution import Distribution
from reliopt.redundancy.models.active import (
    Ladder,
    Pair,
    active_probabilities,
    shared_out,
    with_one_more,
)
from reliopt.redundancy.models.chains import (
    Repaired,
    SteadyState,
    standby_probabilities,
    steady_state,
)
from reliopt.redundancy.models.cold import cold_probabilities
from reliopt.redundancy.models.service import Service

if TYPE_CHECKING:
    from reliopt.models.lifetime.renewal.life_sums import LifeSums
    from reliopt.redundancy.models.first_failure import States

ACTIVE, COLD, WARM = "active", "cold", "warm"
BEST, WORST = -1, 1
"""The numerical errors to add to a risk, for the least and the most that it could be."""

KnownPairs = dict[tuple[int, ...], Pair]
"""The probabilities of some configurations, under their strategies and counts."""


class Allocation(NamedTuple):
    """Configurations of one subsystem, a row each."""

    counts: Ints
    cold: Flags
    """Whether the spares wait, cold or warm."""
    interval: Ints
    """The place of the test interval or the replacement age among the subsystem's."""

    def taken(self, rows: Ints | Flags | slice) -> "Allocation":
        return Allocation(self.counts[rows], self.cold[rows], self.interval[rows])


def joined(allocations: Sequence[Allocation]) -> Allocation:
    """The rows of several allocations of one subsystem, one after another."""
    return Allocation(*map(np.concatenate, zip(*allocations, strict=True)))


@dataclass
class Subsystem:
    """The components that a subsystem may hold, and the rules for holding them.

    `up`, `down`, `amounts`, `lives`, `rates`, `betas` and `capacities` have an entry for each
    component. `most` is max_units.
    """

    name: str
    components: list[str]
    up: Floats
    down: Floats
    amounts: Floats
    required: int
    """With capacities, the fewest units that can meet the demand."""
    most: int
    most_is_given: bool
    mixing: bool
    strategies: Sequence[str]
    """ACTIVE, COLD or both. With a `dormancy`, COLD stands for warm."""
    switch: float
    mission_time: float
    lives: Sequence[Distribution] = ()
    errors: Floats | None = None
    """The numerical error of `up` and `down`, where they come from lives."""
    sums: "LifeSums | None" = None
    rates: Floats | None = None
    """The constant rate of failure; NaN where the life ages, or there is none."""
    ageing: Sequence[int] = ()
    """The components that have a life which ages."""
    betas: Floats | None = None
    capacities: Floats | None = None
    demand: float | None = None
    peak_demand: float | None = None
    """The greatest of the plant's `demand_levels`, which a subsystem need not be able to meet."""
    dormancy: float | None = None
    crews: int | None = None
    service: Service | None = None
    """How it is maintained, in a problem about the long run."""
    mttrs: Floats | None = None
    """On a mission with repair: the mean time to repair each component, or infinity for never."""

    @property
    def is_repaired(self) -> bool:
        """Whether it is a Markov chain of units that are repaired during a mission."""
        return self.mttrs is not None

    @cached_property
    def has_common_causes(self) -> bool:
        return self.betas is not None and bool(self.betas.any())

    @cached_property
    def is_plain(self) -> bool:
        """Whether its active units are independent, on a mission, and count alike."""
        return self.only_counts_units

    @property
    def only_counts_units(self) -> bool:
        """Whether it is on a mission, with no repair, common causes or capacities."""
        is_maintained = bool(self.service) or self.is_repaired
        return not self.has_common_causes and self.capacities is None and not is_maintained

    @property
    def waits_as_a_chain(self) -> bool:
        """Whether its spares wait in a Markov chain, and not as a sum of any lives."""
        is_maintained = bool(self.service) or self.is_repaired
        return self.dormancy is not None or self.has_common_causes or is_maintained

    @property
    def standby(self) -> str:
        """The name of its strategy where spares wait."""
        return COLD if self.dormancy is None else WARM

    @property
    def intervals(self) -> Sequence[float]:
        """The test intervals or the replacement ages to choose from, or one that means nothing."""
        return self.service.intervals if self.service else (np.inf,)

    @cached_property
    def ladder(self) -> Ladder:
        if self.capacities is None or self.demand is None:
            return Ladder([1.0] * len(self.components), self.required)
        return Ladder(self.capacities.tolist(), self.demand)

    @property
    def full_load(self) -> float:
        """With capacities, the most that it is asked to carry."""
        return self.demand or self.peak_demand or 0.0

    @property
    def smallest_full(self) -> int:
        """The units with which even the smallest component does the job."""
        if self.peak_demand and self.capacities is not None:
            return int(np.ceil(self.peak_demand / self.capacities.min()))
        return max(map(self.ladder.enough, range(len(self.components))))

    def can_work(self, counts: Ints) -> Flags:
        """The configurations that meet the demand while all their units work."""
        return self.ladder.is_met(counts, np.ones(len(self.components), bool))

    def beta_of(self, component: int) -> float:
        return 0.0 if self.betas is None else float(self.betas[component])

    def mixes(self, strategy: str) -> bool:
        """Whether units of different components may be mixed under a strategy.

        Where several units run at once, cold spares must be alike, or their order would matter.
        """
        one_by_one = self.required == 1 and not self.waits_as_a_chain
        return self.mixing and (strategy == ACTIVE or one_by_one)

    def waiting(self, allocation: Allocation) -> Flags:
        """The configurations in which some spare waits."""
        if not allocation.cold.any():
            return allocation.cold
        waiting: Flags = allocation.cold & (allocation.counts.sum(axis=1) > self.required)
        return waiting

    def unit_probabilities(self, errors: int = 0) -> tuple[Floats, Floats]:
        """For each component, the probability that a unit lasts the mission and that it fails."""
        if not errors or self.errors is None:
            return self.up, self.down
        up, down = self.up - errors * self.errors, self.down + errors * self.errors
        up, down = up.clip(0, 1), down.clip(0, 1)
        return kept_possible(up, self.up > 0), kept_possible(down, self.down > 0)

    def common_causes(self) -> Floats:
        """For each component, the probability that its common cause strikes during the mission."""
        pairs = enumerate(zip(*self.unit_probabilities(BEST), strict=True))
        return np.array([shared_out(up, down, self.beta_of(at))[1] for at, (up, down) in pairs])

    def possible_rates(self) -> Floats:
        """Constant rates of failure whose range holds every one that its units can have."""
        return np.zeros(0) if self.rates is None else self.rates[~np.isnan(self.rates)]

    def has_long_tail(self, component: int) -> bool:
        """Whether a component's rate can be so near 0 that its mean life is out of reach."""
        return False

    @property
    def is_slow_over_time(self) -> bool:
        """Whether its reliability over a whole life takes too long to work out unasked."""
        return COLD in self.strategies and (self.mixes(COLD) or bool(self.ageing))

    def probabilities(self, allocation: Allocation, errors: int = 0) -> tuple[Floats, Floats]:
        """For each configuration, the probability that it lasts the mission and that it does not.

        Each is precise where it is small, and is 0 only for what cannot happen.
        """
        if self.is_repaired:
            up, down = self.with_repair(allocation, np.array([self.mission_time]), self._missions)
            return kept_possible(up[:, 0], self.can_work(allocation.counts)), down[:, 0]
        counts, (ups, downs) = allocation.counts, self.unit_probabilities(errors)
        if self.is_plain:
            up, down = self.independent(counts, ups, downs)
        else:
            units = ups[None, :, None], downs[None, :, None]
            up, down = (each[:, 0] for each in self.when_active(allocation, units))
        if (waiting := self.waiting(allocation)).any():
            distinct, places = np.unique(counts[waiting], axis=0, return_inverse=True)
            found = [self._on_standby(each, ups, downs, errors) for each in distinct]
            up[waiting], down[waiting] = np.array(found)[places.ravel()].T
        if min(up.min(initial=1), down.min(initial=1)) < LEAST_CHANCE:
            counted = ~waiting | self.waits_as_a_chain
            up = kept_possible(up, counted & self.ladder.is_met(counts, ups > 0))
            down = kept_possible(down, counted & ~self.ladder.is_met(counts, downs == 0))
        return up, down

    def when_active(
        self,
        allocation: Allocation,
        units: Pair,
        planned: Pair | None = None,
        ladder: Ladder | None = None,
        times: Floats | None = None,
    ) -> Pair:
        """The probabilities by configuration and time, with all units active and none queueing.

        `units` has those of one unit by interval, component and time. `planned` has those of its
        planned outages, if it has any. A `ladder` takes the place of its own. `times` are those of
        `units`, unless that is the end of the mission.
        """
        betas = np.zeros(len(self.components)) if self.betas is None else self.betas
        return active_probabilities(
            allocation.counts, allocation.interval, units, betas, ladder or self.ladder, planned
        )

    def unit_costs(self) -> Floats:
        """In the long run, the cost rate of an independent unit by interval, component and part."""
        assert self.service
        return self.service.cost_rates()

    def queue_rules(self, waiting: bool) -> tuple[float, float, float]:
        """The crews, the units that run, and the dormancy of the others."""
        return self.crews or np.inf, self.required if waiting else np.inf, self.dormancy or 0.0

    def in_steady_state(self, counts: Ints, waiting: bool, ladder: Ladder) -> SteadyState:
        """The long run of one configuration whose units wait or queue."""
        assert self.service
        groups = [
            Repaired(at, count, unit.rate, unit.mttr, self.beta_of(at))
            for at, (count, unit) in enumerate(
                zip(counts.tolist(), self.service.units, strict=True)
            )
            if count
        ]
        return steady_state(groups, ladder, *self.queue_rules(waiting))

    def states(self, counts: Ints, waiting: bool) -> "States":
        """The Markov chain of one configuration on a mission with repair."""
        from reliopt.redundancy.models.first_failure import subsystem_states

        assert self.rates is not None
        assert self.mttrs is not None
        groups = [
            Repaired(at, count, self.rates[at], self.mttrs[at], self.beta_of(at))
            for at, count in enumerate(counts.tolist())
            if count
        ]
        switch = self.switch if waiting else 1.0
        return subsystem_states(groups, self.ladder, *self.queue_rules(waiting), switch)

    def with_repair(self, allocation: Allocation, times: Floats, memo: KnownPairs) -> Pair:
        """By configuration and time, the probabilities of not having failed yet and of having.

        `memo` keeps them for later calls with the same times.
        """
        from reliopt.redundancy.models.first_failure import lasting_probabilities

        found = np.empty((2, len(allocation.counts), len(times)))
        for row, waiting in enumerate(self.waiting(allocation).tolist()):
            counts = allocation.counts[row]
            if (key := (waiting, *counts.tolist())) not in memo:
                memo[key] = lasting_probabilities(self.states(counts, waiting), times)
            found[:, row] = memo[key]
        return found[0], found[1]

    @cached_property
    def _missions(self) -> KnownPairs:
        return {}

    def longest_mean_life(self) -> float:
        """With repair, a mean time to failure that no configuration exceeds.

        It is that of a birth-and-death chain with the slowest failures and the fastest repairs.
        """
        assert self.rates is not None
        assert self.mttrs is not None
        rate = float(self.rates.min())
        repair_rate = float(1 / self.mttrs.min())
        step = total = 0.0  # the mean times to one more failed unit, and from the start
        for failed in range(self.most - self.required + 1):
            running = self.required if COLD in self.strategies else self.most - failed
            step = (1 + min(failed, self.crews or failed) * repair_rate * step) / (running * rate)
            total += step
        return total

    def as_a_chain(self, counts: Ints, hazards: Floats) -> tuple[Floats, Floats]:
        """The probabilities of like units with waiting spares, at some cumulative hazards."""
        spares, beta = int(counts.sum()) - self.required, self.beta_of(int(counts.argmax()))
        return standby_probabilities(
            spares, self.required, self.dormancy or 0.0, self.switch, beta, hazards
        )

    def nothing_working(self, count: int) -> Floats:
        """The distribution of the working units among none, in `count` columns.

        Row i is the probability that i units work; the last is for `required` or more.
        """
        working = np.zeros((self.required + 1, count))
        working[0] = 1.0
        return working

    def working_after(self, counts: Floats, before: Floats, unit: tuple[float, float]) -> Floats:
        """The distribution of the working units in some mixes, which have just gained a unit.

        `before` is that without the unit, and `unit` has its own two probabilities.
        """
        return with_one_more(before, *unit)

    def independent(self, counts: Ints, ups: Floats, downs: Floats) -> tuple[Floats, Floats]:
        """The probabilities of active and independent units, by configuration.

        `ups` and `downs` have an entry for each component, or a row over the configurations.
        """
        working = self.nothing_working(len(counts))
        for component, most in enumerate(counts.max(axis=0, initial=0).tolist()):
            for count in range(most):
                there = counts[:, component] > count
                working = with_one_more(
                    working, ups[component] * there, np.where(there, downs[component], 1.0)
                )
        return working[-1], working[:-1].sum(axis=0)

    def _on_standby(self, counts: Ints, ups: Floats, downs: Floats, errors: int) -> Sequence[float]:
        if self.waits_as_a_chain:
            up, down = (float(each[counts.argmax()]) for each in (ups, downs))
            with np.errstate(divide="ignore"):
                hazard = -np.log1p([-down]) if down < 0.5 else -np.log([up])
            return np.ravel(self.as_a_chain(counts, hazard)).tolist()
        assert self.sums is not None
        return cold_probabilities(self.sums.outcome, counts, self.required, self.switch, errors)
