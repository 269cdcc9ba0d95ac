"""The rewards of a net with given tokens and servers, for any rates."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt._support.underflow import LEAST_CHANCE, kept_possible
from reliopt.models.markov.aggregation import UNSETTLED
from reliopt.models.markov.chain import Chain
from reliopt.models.markov.long_run import long_run, recurrent, time_to_reach
from reliopt.models.markov.over_time import at_time, over_time
from reliopt.petri.exact.markings import explore
from reliopt.petri.exact.packing import Markings, add_tokens, chances_of
from reliopt.petri.exact.reduction import Reduction
from reliopt.petri.net import Net
from reliopt.petri.rewards import Rewards

_TIGHT = 1e-13


class Bounds(NamedTuple):
    """For each reward. `errors` are about what an iteration may have left."""

    lower: Floats
    upper: Floats
    errors: Floats


class MarkovRewardModel:
    """The Markov chain of a net with its rewards. An infinite horizon stands for the long run."""

    def __init__(
        self,
        net: Net,
        rewards: Rewards,
        places: Sequence[str],
        names: Sequence[str],
        most_markings: int | None = None,
    ) -> None:
        self.net, self.rewards, self.names = net, rewards, names
        self.graph = explore(net, places, most_markings)
        layout, terms = rewards.layout, rewards.terms
        self.amounts = np.zeros((2, len(rewards.names), layout.size))
        """What each observation adds to each reward, and what it takes away."""
        np.add.at(
            self.amounts,
            ((terms.amounts < 0) * 1, terms.rewards, terms.observed),
            np.abs(terms.amounts),
        )

    @cached_property
    def passages(self) -> dict[int, Reduction]:
        """For each condition whose first arrival counts, the chain that stops there."""
        counted = self.amounts[..., self.rewards.layout.arrivals :].any(axis=(0, 1))
        reductions = {}
        for at in np.flatnonzero(counted.reshape(2, -1).any(axis=0)).tolist():
            holds = self._chances(at, self.graph.markings)[0] > 0
            reductions[at] = Reduction(self.graph, self.names, holds)
        return reductions

    @cached_property
    def whole(self) -> Reduction:
        return Reduction(self.graph, self.names)

    @cached_property
    def _by_marking(self) -> Floats:
        """What each state adds to and takes from each reward in a unit of time, firings aside."""
        layout, markings = self.rewards.layout, self.graph.markings[self.whole.tangible]
        found = np.zeros((*self.amounts.shape[:2], len(markings)))
        by_place = self.amounts[..., : layout.firings]
        for side, reward in np.argwhere(by_place.any(axis=2)).tolist():
            add_tokens(markings, by_place[side, reward].copy(), found[side, reward])
        by_condition = self.amounts[..., layout.condition_times : layout.arrivals]
        for at in np.flatnonzero(by_condition.any(axis=(0, 1))).tolist():
            side, index = divmod(at, len(self.rewards.conditions))
            found += by_condition[..., at, None] * self._chances(index, markings)[side]
        return found

    def _chances(self, condition: int, markings: Markings) -> Floats:
        return chances_of(self.net.conditions, condition, markings, len(self.net.tokens))

    def bounds(self, rates: Floats) -> Iterator[Bounds]:
        """Ever tighter bounds, of which the last are equal."""
        layout, seen, errors = self.rewards.layout, *np.zeros((2, self.rewards.layout.size))
        for at in self.passages:
            own = [layout.arrivals + at, layout.reached + at]
            seen[own], errors[own] = self.passage(at, rates, bool(self.amounts[..., own[0]].any()))
        known, errors = self.amounts @ seen, self.amounts.sum(axis=0) @ (seen * errors)
        parts = (
            [(0 * known, 0 * known, 0.0)]
            if self.rewards.terms.only_arrivals
            else self._accrued(rates)
        )
        for least, room, error in parts:
            net, slack = (known + least)[0] - (known + least)[1], errors + error
            is_tight = (room <= _TIGHT * least).all()
            yield Bounds(net - room[1] * ~is_tight, net + room[0] * ~is_tight, slack)
            if is_tight:
                return

    def earnings(self, rates: Floats) -> tuple[Floats, Floats]:
        """What each reward gains and loses: by state in a unit of time, and at time 0."""
        layout = self.rewards.layout
        by_state, at_once = self._by_marking.copy(), np.zeros(self.amounts.shape[:2])
        firings = self.amounts[..., layout.firings : layout.condition_times]
        for side, reward in np.argwhere(firings.any(axis=2)).tolist():
            earned, at_once[side, reward] = self.whole.earnings(rates, firings[side, reward])
            by_state[side, reward] += earned
        return by_state, at_once

    def _accrued(self, rates: Floats) -> Iterator[tuple[Floats, Floats, Floats | float]]:
        """The least that is added and taken over time, how much more it could be, and an error."""
        net, chain = self.net, self.whole.chain(rates)
        by_state, at_once = self.earnings(rates)
        if math.isinf(net.horizon):
            shares, error = long_run(chain)
            doubts = error * shares + (UNSETTLED if error else 0.0)
            accrued = _kept_above_zero(by_state @ shares, by_state, lambda: recurrent(chain))
            yield accrued, 0 * at_once, by_state.sum(axis=0) @ doubts
            return
        reachable = cache(chain.reachable)
        if net.warm_up:
            chain, at_once = chain.starting_from(at_time(chain, net.warm_up).at_end), 0 * at_once
        highest = by_state.max(axis=2)
        for each in over_time(chain, net.horizon - net.warm_up):
            accrued = _kept_above_zero(at_once + by_state @ each.times, by_state, reachable)
            yield accrued, highest * each.missing_time, 0.0

    def passage(self, condition: int, rates: Floats, timed: bool) -> tuple[Floats, Floats]:
        """The mean time until a condition holds, if `timed`, and the probability that it does;
        and their relative errors."""
        chain, horizon = self.passages[condition].chain(rates), self.net.horizon
        if math.isfinite(horizon) and condition not in self.rewards.first_passages:
            for each in over_time(chain, horizon):
                found = np.array([each.times[:-1].sum(), each.at_end[-1]])
                if each.missing <= _TIGHT * found[1] and each.missing_time <= _TIGHT * found[0]:
                    break
            found[1] = _chance_of_goal(found[1], chain)
            return found.clip(max=[horizon, 1]), np.zeros(2)
        if not timed:
            shares, error = long_run(chain)
            return np.array([0.0, _chance_of_goal(shares[-1], chain)]), np.array([0.0, error])
        time, error = time_to_reach(chain, len(chain) - 1)
        if math.isinf(time):
            raise self.rewards.no_mean_time(condition)
        return np.array([time, 1.0]), np.array([error, 0.0])


def _kept_above_zero(accrued: Floats, by_state: Floats, visited: Callable[[], Flags]) -> Floats:
    """What the rewards accrue, with none lost to underflow that some visited state earns."""
    if not ((accrued < LEAST_CHANCE) & by_state.any(axis=2)).any():
        return accrued
    return kept_possible(accrued, np.count_nonzero(by_state[..., visited()], axis=2) > 0)


def _chance_of_goal(chance: float, chain: Chain) -> float:
    """The probability of reaching a chain's last state, which is 0 only if it is out of reach."""
    return LEAST_CHANCE if chance < LEAST_CHANCE and chain.reachable()[-1] else chance
