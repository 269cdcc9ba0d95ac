"""A fleet's policy under many draws of its uncertain figures at once."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt.core.figures import Figure, means_of
from reliopt.files.reading.uncertain import figures_in
from reliopt.policies.base import FleetPolicy
from reliopt.policies.fleet import Fleet
from reliopt.policies.metrics import MetricValues
from reliopt.policies.objective import metrics_of
from reliopt.policies.uncertain.arrays import Key, as_arrays, stacked

_PRICES = ("money", "money per time")


class DrawnPolicy:
    """Some policies that each hold the whole fleet for one draw or more, draw after draw."""

    def __init__(self, policies: Sequence[FleetPolicy], assets: int) -> None:
        self._policies, self._assets = policies, assets

    def each(self, ask: Callable[[FleetPolicy, Ints], MetricValues], assets: Ints) -> MetricValues:
        """What `ask` gives for a policy and the copies of some assets, in a row for each draw."""
        found = []
        for policy in self._policies:
            firsts = np.arange(0, len(policy.decisions[0].low), self._assets)
            answer = ask(policy, np.add.outer(firsts, assets).ravel())
            found.append({name: each.reshape(len(firsts), -1) for name, each in answer.items()})
        return {name: np.vstack([each[name] for each in found]) for name in found[0]}

    def metrics(self, assets: Ints, choices: Floats) -> MetricValues:
        """The metrics of some assets under their rows of choices, in a row for each draw."""
        return self.each(lambda policy, own: metrics_of(policy, own, tiled(choices, own)), assets)


def tiled(choices: Floats, copies: Ints) -> Floats:
    """The rows of choices again and again, so that each of the copies of their assets has one."""
    return np.tile(choices, (len(copies) // max(len(choices), 1), 1))


class FleetDraws:
    """Makes a `DrawnPolicy` for any values of the figures. `build` reads the fleet for one draw.

    The figures in the same place of one column's cells make a slot. An asset has one figure of a
    slot at most, so one build shows what a slot does to every asset.
    """

    def __init__(
        self, fleet: Fleet, figures: Sequence[Figure], build: Callable[[Floats], Fleet]
    ) -> None:
        self.fleet, self.figures, self._build = fleet, figures, build
        self.means = means_of(figures)
        self.arrays = as_arrays(fleet.inputs)
        self.slots: dict[tuple[str, int], Ints] = {}
        """For each column and place in its cells, the figure of each asset, or -1."""
        table = fleet.inputs.table
        for column in sorted({column for _, column in table.figures}):
            for asset, row in enumerate(table):
                stated = [at for at in figures_in(row, column) if not figures[at].is_fitted]
                for place, figure in enumerate(stated):
                    if (column, place) not in self.slots:
                        self.slots[column, place] = np.full(len(table), -1)
                    self.slots[column, place][asset] = figure

    @property
    def curved_slots(self) -> list[Ints]:
        """The slots in which a metric may not be linear. A built-in policy is linear in prices."""
        inputs = self.fleet.inputs.table.inputs
        prices = {name for name, each in inputs.items() if each.dimension in _PRICES}
        linear = set() if self.fleet.policy.is_custom else prices
        return [own for (column, _), own in self.slots.items() if column not in linear]

    def values_at(self, slots: Sequence[Ints], scores: Floats2D) -> Floats2D:
        """A row of values for each row of normal scores, which have a column for each slot."""
        values = np.tile(self.means, (len(scores), 1))
        for slot, own in zip(slots, scores.T, strict=True):
            distinct, places = np.unique(own, return_inverse=True)
            for figure in np.unique(slot[slot >= 0]).tolist():
                values[:, figure] = self.figures[figure].prior.at(distinct)[places]
        return values

    def under(self, values: Floats2D) -> DrawnPolicy:
        """The policy for some rows of values. Raises InputError if it refuses any of them."""
        fleet, fitted = self.fleet, [each.is_fitted for each in self.figures]
        if (values == self.means)[:, fitted].all() and self.powers is not None:
            arrays = self._scaled(self.powers, values)
        else:
            builds = [self._build(row) for row in values]
            if (joined := self._joined(builds)) is None:
                return DrawnPolicy([each.policy for each in builds], len(fleet.names))
            arrays = joined
        policy = fleet.policy.with_inputs(stacked(fleet.inputs, arrays))
        return DrawnPolicy([policy], len(fleet.names))

    def _joined(self, builds: Sequence[Fleet]) -> dict[Key, Floats2D] | None:
        """The arrays of some builds, in a row for each; None unless all have the same ones."""
        if self.arrays is None:
            return None
        found = [as_arrays(each.inputs) or {} for each in builds]
        if any(each.keys() != self.arrays.keys() for each in found):
            return None
        return {key: np.array([each[key] for each in found]) for key in self.arrays}

    @functools.cached_property
    def powers(self) -> list[dict[Key, Floats]] | None:
        """For each slot, the power of its figure that each input is in proportion to.

        A cost, a time or a scale has 1, and the scale from a rate -1. No cell is then read for a
        draw. It is None if the powers fail to predict a further build, as a shape's may.
        """
        slots = list(self.slots.values())
        if self.arrays is None or not (self.means > 0)[np.array(slots, int).clip(0)].all():
            return None
        scores = np.vstack([np.eye(len(slots)), np.linspace(-1.3, -0.4, len(slots))])
        values = self.values_at(slots, scores)
        if (built := self._joined([self._build(row) for row in values])) is None:
            return None
        powers = []
        with np.errstate(all="ignore"):
            for at, slot in enumerate(slots):
                moved = np.log(values[at, slot] / self.means[slot]) * (slot >= 0)
                found = {k: np.log(built[k][at] / own) / moved for k, own in self.arrays.items()}
                powers.append({k: np.where(np.isfinite(v), v.round(), 0) for k, v in found.items()})
        predicted = self._scaled(powers, values)
        holds = all(np.allclose(predicted[key], built[key], 1e-11, 0) for key in built)
        return powers if holds else None

    def _scaled(self, powers: list[dict[Key, Floats]], values: Floats2D) -> dict[Key, Floats2D]:
        arrays = {key: np.tile(own, (len(values), 1)) for key, own in (self.arrays or {}).items()}
        for slot, of_slot in zip(self.slots.values(), powers, strict=True):
            ratios = values[:, slot] / self.means[slot]
            for key, power in of_slot.items():
                if power.any():
                    arrays[key] *= ratios**power
        return arrays
