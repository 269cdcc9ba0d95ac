"""Dynamic programming up the tree, over labels: the ways to equip a subtree that may be best.

Time is cut into bands at the levels of switching. In each band, the hours that a fault costs a node
are the fault's rate that gets out to where they meet, times the node's weight that is not yet back.
So a label holds the sums within its subtree, the rates that get out, and the weights that wait. One
label beats another if it is no worse whatever the rest of the feeder holds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Ints
from reliopt.feeder.indices import CUTS, PROTECTS, RECLOSES, TRANSFERS
from reliopt.feeder.model import Feeders
from reliopt.feeder.solvers.pruning import Rule, TooMany, best_pairs
from reliopt.feeder.sums import Sums

__all__ = ["Labelling", "Rule", "TooMany"]


class Labels(NamedTuple):
    values: Floats
    """The columns are the sums, the rates, the weights, and 1 if there is no tie."""
    designs: NDArray[np.int16]


class Labelling:
    def __init__(self, feeders: Feeders, sums: Sums) -> None:
        self.feeders, self.count = feeders, len(sums.names)
        levels, shares = feeders.levels, feeders.customers / feeders.customers.sum()
        spans = np.minimum(levels, feeders.repairs[:, None])
        spans = np.column_stack([np.diff(spans, prepend=0), np.ones((len(spans), 2))])
        bands, kinds = np.arange(len(levels)), {"saifi": len(levels), "maifi": len(levels) + 1}
        prices = {"saidi": 1.0, "unserved_energy": 1.0, "cost": feeders.energy_cost}
        terms = [  # a sum, a kind of rate, 1 for loads and 0 for customers, and a factor
            (at, int(kind), int(name in ("unserved_energy", "cost")), prices.get(name, 1.0))
            for at, name in enumerate(sums.names)
            for kind in ([kinds[name]] if name in kinds else bands if prices.get(name) else ())
        ]
        rates = list(dict.fromkeys(kind for _, kind, _, _ in terms))
        first_back = int(np.searchsorted(levels, feeders.transfer_time)) + 1

        def band(kind: int) -> int:
            """The band of a weight, of which all those before any transfer are alike."""
            return kind if first_back <= kind < len(levels) else -1

        weights = list(dict.fromkeys((band(kind), side) for _, kind, side, _ in terms))
        self._rates = slice(self.count, self.count + len(rates))
        self._weights = slice(self._rates.stop, self._rates.stop + len(weights))
        self._rate_bands = np.array([kind if kind < len(levels) else -1 for kind in rates], int)
        self._weight_bands = np.array([each for each, _ in weights], int)
        self.terms = np.array(
            [
                (
                    at,
                    self.count + rates.index(kind),
                    self._rates.stop + weights.index((band(kind), side)),
                )
                for at, kind, side, _ in terms
            ],
            np.int64,
        ).reshape(-1, 3)
        self.factors = np.array([factor for *_, factor in terms])
        self._spending = np.array([name in ("cost", "investment") for name in sums.names], float)
        self._own = np.zeros((2, len(spans), self._weights.stop + 1))
        """The label of each node with its section alone, if its protection recloses or not."""
        for recloses, own in enumerate(self._own):
            faults = np.tile(
                feeders.rates + feeders.transients * (1 - recloses), (len(levels) + 2, 1)
            )
            faults[-1] = feeders.transients * recloses
            own[:, self._rates] = (faults.T * spans)[:, rates]
            own[:, self._weights] = np.column_stack([shares, feeders.loads])[
                :, [s for _, s in weights]
            ]
            own[:, -1] = ~feeders.ties
            for (at, rate, weight), factor in zip(self.terms, self.factors, strict=True):
                own[:, at] += factor * own[:, rate] * own[:, weight]
        self._traits = feeders.traits(feeders.devices)
        self._places = {(each.node, each.is_tie): at for at, each in enumerate(feeders.places)}
        self._options = [feeders.traits(each.options) for each in feeders.places]
        self._find_contexts()

    def _passed(self, values: Floats, traits: Ints) -> Floats:
        """Some labels as they look from above a device."""
        values = values.copy()
        values[:, self._rates] *= (self._rate_bands <= traits[CUTS]) & (not traits[PROTECTS])
        waits = (self._weight_bands <= traits[TRANSFERS]) | (values[:, -1:] > 0)
        values[:, self._weights] *= waits
        return values

    def _find_contexts(self) -> None:
        """The most rates and weights in, out of and around each subtree, whatever is added."""
        parents, inside = self.feeders.parents.tolist(), self._own.max(axis=0)
        inside[:, -1], passed = 1, np.zeros(inside.shape)
        for node in range(len(parents) - 1, 0, -1):
            passed[node] = self._passed(inside[node : node + 1], self._traits[node])[0]
            inside[parents[node], :-1] += passed[node, :-1]
        outside = np.zeros(inside.shape)
        self._around = np.zeros(inside.shape)
        """Those that each node's whole subtree may meet, seen from below its device."""
        for node in range(1, len(parents)):
            parent, traits = parents[node], self._traits[node]
            self._around[node] = outside[node] = (
                self._around[parent] + inside[parent] - passed[node]
            ).clip(0)
            self._around[node, self._weights] *= not traits[PROTECTS]
        self._inside, self._outside, self._most_passed = inside, outside, passed
        can_reclose = [traits[:, RECLOSES].any() for traits in (self._traits, *self._options)]
        self._cases = (0, 1) if any(can_reclose) and self.feeders.transients.any() else (0,)

    def _slopes(self, around: Floats) -> Floats:
        """The most that each sum can gain from one more of each column."""
        slopes, (sums, rates, weights) = np.zeros((self.count, len(around))), self.terms.T
        np.add.at(slopes, (sums, rates), self.factors * around[weights])
        np.add.at(slopes, (sums, weights), self.factors * around[rates])
        slopes[:, -1] = around[self._rates].any()  # a tie matters while there are faults around
        return slopes

    def solve(self, rule: Rule, check: Callable[[], None]) -> tuple[Labels, float]:
        """The labels of the whole that the rule keeps, and how much its tolerance may have lost."""
        parents, width, lost = self.feeders.parents.tolist(), len(self.feeders.places), 0.0
        nothing = Labels(np.zeros((1, self._own.shape[2])), np.zeros((1, width), np.int16))
        nothing.values[0, -1] = 1
        found: dict[int, list[Labels]] = {}
        still = self._inside - self._own.max(axis=0)

        def joined(one: Labels, other: Labels, around: Floats) -> Labels:
            nonlocal lost
            is_choice = len(one.values) * len(other.values) > 1
            slopes = (
                self._slopes(around.clip(0)) if is_choice else np.zeros((self.count, len(around)))
            )
            values, firsts, seconds, loss = best_pairs(
                one.values, other.values, self.terms, self.factors, slopes, rule, check
            )
            lost += loss
            return Labels(values, one.designs[firsts] + other.designs[seconds])

        for node in range(len(parents) - 1, 0, -1):
            below, parent = found.pop(node, None) or self._alone(node, nothing), parents[node]
            above = (
                found.get(parent)
                or self._alone(parent, nothing)[: len(self._cases) if parent else 1]
            )
            still[parent] -= self._most_passed[node]
            for case, labels in enumerate(above):
                own = self._equipped(node, below, case)
                own = joined(own, nothing, self._outside[node]) if len(own.values) > 1 else own
                above[case] = joined(labels, own, self._around[parent] + still[parent])
            found[parent] = above
        return found[0][0], lost

    def _alone(self, node: int, nothing: Labels) -> list[Labels]:
        """The labels of a node without its children, for each case of its protection."""
        values, designs = self._own[: len(self._cases), node, None], nothing.designs
        if (place := self._places.get((node, True))) is not None:
            values, designs = values.repeat(2, axis=1), designs.repeat(2, axis=0)
            values[:, 1, : self.count] += (
                self._spending * self.feeders.places[place].options[0].cost
            )
            values[:, 1, -1], designs[1, place] = 0, 1
        return [Labels(each, designs) for each in values]

    def _equipped(self, node: int, below: list[Labels], case: int) -> Labels:
        """The labels of a subtree with each option for its first section."""
        place, parts = self._places.get((node, False)), []
        options = [self._traits[node], *([] if place is None else self._options[place])]
        for choice, traits in enumerate(options):
            own = below[min(traits[RECLOSES], len(below) - 1) if traits[PROTECTS] else case]
            values, designs = self._passed(own.values, traits), own.designs
            if choice and place is not None:
                values[:, : self.count] += (
                    self._spending * self.feeders.places[place].options[choice - 1].cost
                )
                designs = designs.copy()
                designs[:, place] = choice
            parts.append((values, designs))
        return Labels(*map(np.vstack, zip(*parts, strict=True))) if parts[1:] else Labels(*parts[0])
