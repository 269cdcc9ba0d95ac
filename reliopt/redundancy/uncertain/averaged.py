"""Subsystems whose probabilities are their means over the uncertain figures.

The rows of a catalogue are drawn independently, and the plant's probabilities are linear in those
of each subsystem. So the means of the subsystems combine as certain probabilities do. Within a
subsystem of active units, the same holds of each component's distribution of working units.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.figures import Figure
from reliopt.redundancy.models.active import (
    Chances,
    Ladder,
    Pair,
    combined,
    level_masses,
    shared_out,
)
from reliopt.redundancy.models.chains import SteadyState, steady_state
from reliopt.redundancy.models.service import TEST_INTERVAL
from reliopt.redundancy.subsystem import COLD, Allocation, Subsystem
from reliopt.redundancy.timelines.curves import spread
from reliopt.redundancy.uncertain.figures import PlantFigures, RowFigures, has_array_model
from reliopt.redundancy.uncertain.quadrature import Rule, product_rule, rule_for
from reliopt.redundancy.uncertain.units import DrawnUnits

_LOG_STEP = 0.3
_WITHOUT_EXPONENTIALS = 1.6  # plain repair gives ratios of polynomials, which need fewer nodes
_SPREAD_AT_A_CONSTANT_RATE = 1.57
_FEW_NODES = 1_000
_MOST_NODES = 150_000  # of a component
_MOST_NODES_TIMES_STATES = 600_000
_MOST_NODES_TIMES_TIMES = 5_000_000
_MOST_CELLS = 4_000_000
_ENDS = np.array([1e-5, 1 - 1e-15])  # of a life's distribution
_TAIL = 1e-9  # the share of a mean life that may come from the least rate of a rule


@dataclass
class AveragedSubsystem(Subsystem):
    """A subsystem with a quadrature rule over the figures of each row.

    Its plain fields are those with each figure at its mean.
    """

    rows: Sequence[RowFigures] = ()
    rules: Sequence[Rule] = ()

    @cached_property
    def is_plain(self) -> bool:
        """Like units share their figures, so they are not independent."""
        return False

    @property
    def waits_as_a_chain(self) -> bool:
        return True

    @property
    def is_slow_over_time(self) -> bool:
        return COLD in self.strategies or max(len(e.weights) for e in self.rules) > _FEW_NODES

    def _drawn(self, at: int, rule: Rule) -> DrawnUnits:
        return DrawnUnits(self, at, self.rows[at].under(rule.of, self.beta_of(at)))

    @cached_property
    def _units(self) -> list[DrawnUnits]:
        return [self._drawn(*each) for each in enumerate(self.rules)]

    @cached_property
    def _at_the_end(self) -> Floats:
        """On a mission, the means of a unit's lasting, its failing, and its common cause."""
        found = []
        for units, rule in zip(self._units, self.rules, strict=True):
            down, up = units.row.component.without_repair(np.array([self.mission_time]))
            _, struck = shared_out(up, down, units.row.beta[:, None])
            found.append([_mean(each, rule.weights)[0] for each in (up, down, struck)])
        return np.array(found).T.clip(max=1)

    def unit_probabilities(self, errors: int = 0) -> tuple[Floats, Floats]:
        if self.service:
            return self.up, self.down
        return self._at_the_end[0], self._at_the_end[1]

    def common_causes(self) -> Floats:
        causes: Floats = self._at_the_end[2]
        return causes

    def possible_rates(self) -> Floats:
        """A life that is stretched counts as the constant rates that begin and end as it does."""
        ends = [super().possible_rates()]
        for component in (each.row.component for each in self._units):
            if component.life and len(component.stretch) > 1:
                stretches = [component.stretch.min(), component.stretch.max()]
                ends.append(-np.log1p(-_ENDS) / component.life.quantile(_ENDS) / stretches)
            elif component.rate.any():
                ends.append(np.array([component.rate.min(), component.rate.max()]))
        return np.concatenate(ends)

    def has_long_tail(self, component: int) -> bool:
        drawn = self._units[component].row.component
        lives = 1 / drawn.rate if drawn.rate.all() else drawn.stretch
        if lives.min() == lives.max():
            return False
        parts = self.rules[component].weights * lives
        return bool(parts[lives == lives.max()].sum() > _TAIL * parts.sum())

    def when_active(
        self,
        allocation: Allocation,
        units: Pair,
        planned: Pair | None = None,
        ladder: Ladder | None = None,
        times: Floats | None = None,
    ) -> Pair:
        ladder = ladder or self.ladder
        times = np.array([self.mission_time]) if times is None else times
        present = np.flatnonzero(allocation.counts.any(axis=0)).tolist()
        tables = {at: self._mean_working(at, ladder.enough(at), times) for at in present}
        if not np.iscomplexobj(units[0]):
            tables = {at: table.real for at, table in tables.items()}
        return combined(allocation.counts, allocation.interval, tables, ladder, units[0])

    def working_after(self, counts: Floats, before: Floats, unit: tuple[float, float]) -> Floats:
        """Like units are not independent, so the distribution is worked out anew."""
        if not self.only_counts_units:  # such mixes are not compared by it
            return before
        end, cases = np.array([self.mission_time]), np.zeros(len(counts), np.int64)
        present = np.flatnonzero(counts.any(axis=0)).tolist()
        tables = {at: self._mean_working(at, self.required, end) for at in present}
        return level_masses(counts.astype(np.int64), cases, tables, self.ladder, end)[:, :, 0]

    @cached_property
    def _tables(self) -> dict[tuple[int, int, bytes], Chances]:
        return {}

    def _mean_working(self, at: int, enough: int, times: Floats) -> Chances:
        """The mean distribution of the working units, by units fitted, working, interval, time."""
        if (key := (at, enough, times.tobytes())) not in self._tables:
            cases = range(len(self.intervals))
            tables = [self._mean_at_interval(at, enough, each, times) for each in cases]
            self._tables[key] = np.stack(tables, axis=2)
        return self._tables[key]

    def _mean_at_interval(self, at: int, enough: int, interval: int, times: Floats) -> Chances:
        units, weights = self._units[at], self.rules[at].weights
        moments, places = times[:1], np.zeros(len(times), np.int64)
        if not self.service:
            moments, places = times, np.arange(len(times))
        elif self.service.column == TEST_INTERVAL:
            moments, places = np.unique(times % self.intervals[interval], return_inverse=True)
        size = 1 + _MOST_CELLS // (len(weights) * (self.most + 1) * (enough + 1))
        parts = []
        for start in range(0, len(moments), size):
            part = moments[start : start + size]
            mean = _mean(units.working(self.most, enough, interval, part), weights)
            parts.append(np.broadcast_to(mean, (*mean.shape[:2], len(part))))
        return np.concatenate(parts, axis=2)[:, :, places]

    def as_a_chain(self, counts: Ints, hazards: Floats) -> tuple[Floats, Floats]:
        """The mean probabilities, where the cumulative hazards at the mean figures are these."""
        at = int(counts.argmax())
        units, weights = self._units[at], self.rules[at].weights
        end = np.array([self.mission_time])
        drawn = units.row.component.cumulative_hazard(end)
        nominal = self.rows[at].component.under(product_rule([]).of).cumulative_hazard(end).item()
        factors = drawn / nominal if 0 < nominal < math.inf else np.ones((1, 1))
        size = 1 + _MOST_CELLS // (len(weights) * (self.most + 2) ** 2)
        parts = [
            _mean(
                np.array(units.on_standby(counts.sum(), factors * hazards[s : s + size])), weights
            )
            for s in range(0, len(hazards), size)
        ]
        up, down = np.hstack(parts).clip(max=1)
        return up, down

    def _on_standby(self, counts: Ints, ups: Floats, downs: Floats, errors: int) -> Sequence[float]:
        at = int(counts.argmax())
        units = self._units[at]
        hazards = units.row.component.cumulative_hazard(np.array([self.mission_time]))
        means = _mean(np.array(units.on_standby(counts.sum(), hazards)), self.rules[at].weights)
        return list(means.clip(max=1).ravel())

    def unit_costs(self) -> Floats:
        pairs = list(zip(self._units, self.rules, strict=True))
        return np.array(
            [
                [_mean(units.cost_rates(interval), rule.weights) for units, rule in pairs]
                for interval in range(len(self.intervals))
            ]
        )

    def in_steady_state(self, counts: Ints, waiting: bool, ladder: Ladder) -> SteadyState:
        present = np.flatnonzero(counts).tolist()
        rule = product_rule([self.rules[at] for at in present])
        groups = [self._drawn(at, rule).repaired(int(counts[at])) for at in present]
        return steady_state(groups, ladder, *self.queue_rules(waiting), rule.weights)


def _mean(values: Chances, weights: Floats) -> Chances:
    """The mean over the last axis but one, which has an entry for each node, or one for all."""
    mean: Chances = values[..., 0, :] if values.shape[-2] == 1 else weights @ values
    return mean


def averaged_subsystems(
    subsystems: Sequence[Subsystem], places: PlantFigures, figures: Sequence[Figure], times: int
) -> list[Subsystem] | None:
    """The subsystems, each averaged over its figures; None where that is not exact or too slow.

    `times` is the number of times in the period.
    """
    if not places.cover(figures) or _shares_a_figure(subsystems, places):
        return None
    found = []
    for subsystem, rows in zip(subsystems, places.rows, strict=True):
        if not (averaged := _averaged(subsystem, rows, figures, times)):
            return None
        found.append(averaged)
    return found


def _shares_a_figure(subsystems: Sequence[Subsystem], places: PlantFigures) -> bool:
    """Whether a design can hold two components that fail by the same uncertain figure."""
    users: Counter[int] = Counter()
    for subsystem, rows in zip(subsystems, places.rows, strict=True):
        own = [place for row in rows for place in row.of_failures]
        users.update(own if subsystem.mixing else set(own))
    return max(users.values(), default=0) > 1


def _averaged(
    subsystem: Subsystem, rows: Sequence[RowFigures], figures: Sequence[Figure], times: int
) -> Subsystem | None:
    if not any(row.of_failures for row in rows):
        return subsystem
    if not has_array_model(subsystem):
        return None
    # The more units must work, the more abruptly a subsystem fails as their rate grows.
    log_step = _LOG_STEP / max(1.0, math.sqrt(subsystem.smallest_full / 3))
    if subsystem.service and not subsystem.service.column:
        log_step *= _WITHOUT_EXPONENTIALS
    rules = []
    for at, row in enumerate(rows):
        if not (rule := _rule_of_row(row, subsystem.beta_of(at), figures, log_step)):
            return None
        rules.append(rule)
    if not _is_affordable(subsystem, [len(each.weights) for each in rules], times):
        return None
    plain = {each.name: getattr(subsystem, each.name) for each in fields(subsystem)}
    return AveragedSubsystem(**plain, rows=rows, rules=rules)


def _rule_of_row(
    row: RowFigures, beta: float, figures: Sequence[Figure], log_step: float
) -> Rule | None:
    chance, chances = row.component.nominal.chance, {row.beta: beta}
    for column, place in row.component.figures.items():
        if chance and column not in ("mttr", "repair_time"):
            chances[place] = chance.down if column == "unavailability" else chance.up
    if (life := row.component.nominal.life) and "lifetime" in row.component.figures:
        log_step *= min(1.0, spread(life) / _SPREAD_AT_A_CONSTANT_RATE)
    rules = []
    for place in row.of_failures:
        if not (rule := rule_for(figures[place].prior, place, log_step, chances.get(place))):
            return None
        rules.append(rule)
    if math.prod(len(each.weights) for each in rules) > 2 * _MOST_NODES:
        return None
    return rules[0] if len(rules) == 1 else product_rule(rules)


def _is_affordable(subsystem: Subsystem, nodes: Sequence[int], times: int) -> bool:
    """Whether rules with so many nodes for each component are few enough."""
    if subsystem.crews or COLD in subsystem.strategies:
        types = min(subsystem.most, len(nodes)) if subsystem.crews and subsystem.mixing else 1
        states = ((subsystem.most / types + 1) * (1 + subsystem.has_common_causes)) ** types
        return math.prod(sorted(nodes)[-types:]) * states <= _MOST_NODES_TIMES_STATES
    if subsystem.service and subsystem.service.column == TEST_INTERVAL:
        return max(nodes) * times <= _MOST_NODES_TIMES_TIMES
    return max(nodes) <= _MOST_NODES
