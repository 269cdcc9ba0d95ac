"""The periods over which a plant is judged: a mission, a whole life, and the long run."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.underflow import LEAST_CHANCE, kept_possible
from reliopt.core.errors import quote
from reliopt.core.objective import Evaluation
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.quadrature.timeline import Timeline
from reliopt.redundancy.memo import ConfigurationArrays, Memo
from reliopt.redundancy.models.active import STEP, Chances, Pair, in_series, stepped
from reliopt.redundancy.models.chains import SteadyState
from reliopt.redundancy.models.cold import cold_probabilities
from reliopt.redundancy.models.service import PARTS
from reliopt.redundancy.subsystem import COLD, Allocation, KnownPairs, Subsystem
from reliopt.redundancy.system import System
from reliopt.redundancy.timelines.cycle import cycle_timeline
from reliopt.redundancy.timelines.whole_life import life_timeline

_MOST_CELLS = 4_000_000
_EXACT = 1e-9
_SPENT = 1e-14  # a reliability within the noise of a convolution
_WORST_MISFIT = 1e-4  # of a timeline on which rates of failure are still integrated


class Period(ABC):
    """Some times with weights, and the probabilities of the plant and its subsystems at them."""

    system: System
    """The structure, with the probabilities of its other events at these times."""
    times: Floats
    weights: Floats

    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        self.subsystems = subsystems

    @abstractmethod
    def of(self, subsystem: int, allocation: Allocation, errors: int = 0) -> Pair:
        """The probabilities of a subsystem, by configuration and time."""

    def units(self, subsystem: int) -> Pair:
        """The probabilities of one unit without repair, by component and time."""
        own = self.subsystems[subsystem]
        return own.up[:, None], own.down[:, None]

    def profile(self, allocations: Sequence[Allocation]) -> Pair:
        """The probabilities of the plant, by design and time."""
        pairs = [self.of(at, each) for at, each in enumerate(allocations)]
        return self.system.over_time(*np.array(pairs).swapaxes(0, 1))

    def integral(self, values: Floats) -> Floats:
        """The weighted sum of each row over the times. No bit of it depends on the other rows."""
        sums: Floats = np.multiply(values, self.weights, order="C").sum(axis=1)
        return sums

    @property
    def batch(self) -> int:
        """How many designs to evaluate at once."""
        return max(1, _MOST_CELLS // (len(self.weights) * (len(self.subsystems) + 4)))


class Mission(Period):
    """The end of the mission."""

    def __init__(self, subsystems: Sequence[Subsystem], system: System) -> None:
        super().__init__(subsystems)
        self.system, self.times, self.weights = system, np.zeros(1), np.ones(1)

    def of(self, subsystem: int, allocation: Allocation, errors: int = 0) -> Pair:
        up, down = self.subsystems[subsystem].probabilities(allocation, errors)
        return up[:, None], down[:, None]


class WholeLife(Period):
    """All time, over which the reliability adds up to the mean time to the first failure."""

    def __init__(
        self, subsystems: Sequence[Subsystem], system: System, timeline: Timeline | None = None
    ) -> None:
        super().__init__(subsystems)
        self._lives = [lives_of(each) for each in subsystems]
        others = system.structure.other_events.values()
        self.timeline = timeline or life_timeline(subsystems, others)
        self.times, self.weights = self.timeline.nodes()
        pairs = np.array([each.probabilities(self.times) for each in others])
        self.system = system.with_others(*pairs.reshape(-1, 2, len(self.times)).swapaxes(0, 1))
        self._standby: dict[tuple[int, ...], Floats] = {}
        self._repaired: list[KnownPairs] = [{} for _ in subsystems]

    def of(self, subsystem: int, allocation: Allocation, errors: int = 0) -> Pair:
        own = self.subsystems[subsystem]
        if own.is_repaired:
            return own.with_repair(allocation, self.times, self._repaired[subsystem])
        up, down = self.units(subsystem)
        up, down = own.when_active(allocation, (up[None], down[None]), times=self.times)
        for row in np.flatnonzero(own.waiting(allocation)):
            counts = allocation.counts[row]
            if (key := (subsystem, *counts.tolist())) not in self._standby:
                self._standby[key] = self._on_standby(subsystem, counts)
            up[row], down[row] = self._standby[key]
        return up, down

    def units(self, subsystem: int) -> Pair:
        return np.exp(-self._hazards[subsystem]), -np.expm1(-self._hazards[subsystem])

    @functools.cached_property
    def _hazards(self) -> list[Floats]:
        times = self.times
        with np.errstate(all="ignore"):
            return [
                np.array(
                    [e * times if isinstance(e, float) else e.cumulative_hazard(times) for e in own]
                )
                for own in self._lives
            ]

    def _on_standby(self, subsystem: int, counts: np.ndarray) -> Floats:
        own = self.subsystems[subsystem]
        if np.count_nonzero(counts) == 1 and isinstance(
            self._lives[subsystem][counts.argmax()], float
        ):
            return np.array(own.as_a_chain(counts, self._hazards[subsystem][counts.argmax()]))
        from reliopt.models.lifetime.renewal.life_sums import LifeSums

        found = np.repeat([[0.0], [1.0]], len(self.times), axis=1)
        for at, time in enumerate(self.times.tolist()):
            sums = LifeSums(own.lives, time)
            found[:, at] = cold_probabilities(sums.outcome, counts, own.required, own.switch, 0)
            if found[0, at] < _SPENT:
                break
        return found


def needs_a_joint_chain(subsystems: Sequence[Subsystem], system: System) -> bool:
    """Whether a plant's reliability does not follow from those of its subsystems.

    That is so where a subsystem that has failed can be repaired while the plant goes on.
    """
    return not system.in_series and any(each.is_repaired for each in subsystems)


def lives_of(subsystem: Subsystem) -> list[Distribution | float]:
    """For each component, its constant rate of failure, or else its life."""
    assert subsystem.rates is not None
    rates = enumerate(subsystem.rates.tolist())
    return [subsystem.lives[at] if math.isnan(rate) else rate for at, rate in rates]


class LongRun(Period):
    """One common period of all the tests, or a single moment if there are none.

    The probabilities are complex: the imaginary part of a risk is STEP times its frequency.
    """

    def __init__(
        self, subsystems: Sequence[Subsystem], system: System, timeline: Timeline | None = None
    ) -> None:
        super().__init__(subsystems)
        events = system.structure.other_events
        self.timeline = timeline = timeline or cycle_timeline(subsystems, events)
        self.times, self.weights, period = np.zeros(1), np.ones(1), 1.0
        if timeline:
            self.times, weights = timeline.nodes()
            self.weights, period = weights / weights.sum(), timeline.edges[-1]
        self.moments = self.times
        """The distinct times."""
        self.why_no_frequency = _why_no_frequency(subsystems, system, timeline)
        """Why the frequency of failures is not known; empty if it is."""
        others = []
        for model in events.values():
            cycle = model.cycle()
            assert cycle
            down, up = model.probabilities(self.times + math.ceil(cycle.settled / period) * period)
            others.append(stepped(up, down, cycle.rate or 0.0)[::-1])
        self.system = system.with_others(
            *np.reshape(others, (-1, 2, len(self.times))).swapaxes(0, 1)
        )
        services = [each.service for each in subsystems if each.service]
        self._units = [stepped(*each.states(self.times)) for each in services]
        outages = [each.planned_outages() for each in services]
        self._planned = [None if each is None else stepped(*each) for each in outages]
        self.unit_costs = [each.unit_costs() for each in subsystems]
        """For each subsystem, the cost rate of an independent unit by interval, component, part."""
        self._chains: dict[tuple[int, ...], SteadyState] = {}
        self._ladders = [each.ladder for each in subsystems]
        self._start_memos()

    def _start_memos(self) -> None:
        subsystems = self.subsystems
        self._memos = [Memo(each, self.batch) for each in subsystems]
        self._summaries = [Memo(each, _MOST_CELLS // (4 * len(subsystems))) for each in subsystems]

    def of(self, subsystem: int, allocation: Allocation, errors: int = 0) -> Pair:
        up, down, _ = self.figures(subsystem, allocation)
        return up, down

    def rebuilt(self, subsystems: Sequence[Subsystem], timeline: Timeline | None) -> "LongRun":
        """A period like this one, for other subsystems or on another timeline."""
        return LongRun(subsystems, self.system, timeline)

    def by_time(self, values: Floats) -> tuple[Floats, Floats]:
        """The distinct times, and the mean at each of a value for each column."""
        return self.times, values

    def figures(self, subsystem: int, allocation: Allocation) -> ConfigurationArrays:
        """The probabilities of a subsystem, and its cost rate by configuration and part."""
        return self._memos[subsystem].of(
            allocation,
            lambda new: (*self._chances(subsystem, new), self._cost_rates(subsystem, new)),
        )

    def summary(self, subsystem: int, allocation: Allocation) -> ConfigurationArrays:
        """By configuration: a subsystem's mean risk, its greatest risk, and its cost rate."""

        def summarised(new: Allocation) -> ConfigurationArrays:
            _, down, rates = self.figures(subsystem, new)
            return self.integral(down.real), down.real.max(axis=1), rates.sum(axis=1)

        return self._summaries[subsystem].of(allocation, summarised)

    def _chances(self, subsystem: int, allocation: Allocation) -> Pair:
        own = self.subsystems[subsystem]
        units, planned = self._units[subsystem], self._planned[subsystem]
        up, down = own.when_active(allocation, units, planned, times=self.moments)
        for row in self._chained(own, allocation):
            up[row], down[row] = with_frequency(self._chain(subsystem, allocation, row))
        if down.real.min(initial=1) < LEAST_CHANCE:
            _, unit_down = in_series(units, planned) if planned else units
            perfect = (unit_down.real == 0).all(axis=(0, 2))
            can_fail = ~own.ladder.is_met(allocation.counts, perfect)
            down.real = kept_possible(down.real, can_fail[:, None])
        return up, down

    def _cost_rates(self, subsystem: int, allocation: Allocation) -> Floats:
        own, each = self.subsystems[subsystem], self.unit_costs[subsystem][allocation.interval]
        rates: Floats = np.einsum("rc,rcp->rp", allocation.counts, each)
        assert own.service
        for row in self._chained(own, allocation):
            prices = [
                own.service.units[at].corrective_cost for at in allocation.counts[row].nonzero()[0]
            ]
            failures = self._chain(subsystem, allocation, row).failures
            rates[row, PARTS.index("repairs")] = np.dot(prices, failures)
        return rates

    def _chained(self, subsystem: Subsystem, allocation: Allocation) -> list[int]:
        """The configurations whose units depend on each other, by waiting or by queueing."""
        if not subsystem.crews and COLD not in subsystem.strategies:
            return []
        queueing = allocation.counts.sum(axis=1) > (subsystem.crews or math.inf)
        return np.flatnonzero(queueing | subsystem.waiting(allocation)).tolist()

    def _chain(self, subsystem: int, allocation: Allocation, row: int) -> SteadyState:
        own, counts = self.subsystems[subsystem], allocation.counts[row].tolist()
        if (key := (subsystem, int(allocation.cold[row]), *counts)) not in self._chains:
            self._chains[key] = own.in_steady_state(
                allocation.counts[row], bool(allocation.cold[row]), self._ladders[subsystem]
            )
        return self._chains[key]


def _why_no_frequency(
    subsystems: Sequence[Subsystem], system: System, timeline: Timeline | None
) -> str:
    if not system.never_helps:
        return "a failure can help this structure"
    for name, model in system.structure.other_events.items():
        if (cycle := model.cycle()) and cycle.rate is None:
            return f"the event {quote(name)} has no constant rate"
    for each in subsystems:
        assert each.service
        for component, unit in zip(each.components, each.service.units, strict=True):
            if unit.fixed and all(unit.fixed):
                name = f"{quote(component)} in subsystem {quote(each.name)}"
                return f"{name} has only a probability; give it an mtbf and an mttr"
    if timeline and timeline.misfit > _WORST_MISFIT:
        return "the hazard rate of a tested life is too steep to integrate; give a smoother life"
    return ""


def frequency_of(up: Chances, down: Chances) -> Floats:
    """How often a failure comes about, from the probabilities of the long run."""
    frequency: Floats = np.where(down.real < 0.5, down.imag, -up.imag).clip(0) / STEP
    return frequency


def note_errors(evaluations: Sequence[Evaluation], finer: Mapping[str, Floats]) -> None:
    """Give a numerical error to each metric that a finer rule moves in its first nine digits."""
    for name, values in finer.items():
        for evaluation, value in zip(evaluations, values, strict=True):
            if (change := abs(float(value) - evaluation.metrics[name])) > _EXACT * abs(value):
                evaluation.numerical_errors[name] = 2 * change


def with_frequency(state: SteadyState) -> Pair:
    """The complex probabilities of the long run of a Markov chain."""
    return state.up - 1j * STEP * state.frequency, state.down + 1j * STEP * state.frequency
