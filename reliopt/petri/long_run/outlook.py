"""What a net could still do that its runs have not shown, as far as its structure tells.

A *fate* is a closed class of markings: one that the net never leaves. An *excursion* is a passing
stay among unusual markings, such as an outage.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.lifetime.distribution import Distribution
from reliopt.petri.net import Net
from reliopt.petri.ranges import after_one_more_hit
from reliopt.petri.rewards import Rewards

_ENDLESS = 1e100
LONG_EXCURSION = 4.0
"""How many times its mean an unseen excursion is allowed to last."""


class Range(NamedTuple):
    """The least and the most of each reward."""

    least: Floats
    most: Floats


class Excursion(NamedTuple):
    """For each reward, how far one excursion can lower and raise its sum over a run."""

    fall: Floats
    rise: Floats
    memory: Floats
    """About how long the reward takes to forget a marking; 0 if that is not known."""


class Outlook(ABC):
    """The structure of the net of one design."""

    has_several_fates: bool
    """Whether chance may decide which fate the net meets."""

    def __init__(self, net: Net, rewards: Rewards, delays: Sequence[Distribution | None]) -> None:
        self.net, self.rewards, self.delays = net, rewards, delays
        self.typical_delays = np.array([_typical(each) if each else 0.0 for each in delays])
        self.slowest = float(self.typical_delays.max()) or 1.0

    @abstractmethod
    def one_way_transition(self, marking: Ints) -> int | None:
        """A transition that may yet take the net away from this marking for good, if any."""

    @abstractmethod
    def unseen_fates(self, endings: Sequence[Ints], fired: Flags) -> Range | None:
        """The rewards for each unit of time in the fates that no run met; None if there are none.

        `endings` are the runs' last markings, and `fired` the transitions that any run fired.
        """

    @abstractmethod
    def excursion(self, endings: Sequence[Ints]) -> Excursion:
        """The worst excursion within the fates of these markings."""

    def sums_within(self, span: float) -> Range:
        """Generous estimates of what the rewards can add up to in a span of time."""
        layout = self.rewards.layout
        seen = np.zeros(len(self.delays))
        tokens, firings = after_one_more_hit(self.net._replace(horizon=span), seen, self.delays)
        observed = np.zeros(layout.size)
        observed[: layout.firings] = tokens * span
        observed[layout.firings : layout.condition_times] = firings
        observed[layout.condition_times : layout.arrivals] = span
        amounts = self.rewards.amounts
        return Range(amounts.clip(max=0) @ observed, amounts.clip(min=0) @ observed)


def _typical(delay: Distribution) -> float:
    """The mean of a delay, or the median of its finite values if the mean is infinite."""
    mean = float(delay.mean())
    return mean if mean < _ENDLESS else float(delay.quantile(delay.cdf(_ENDLESS) / 2))
