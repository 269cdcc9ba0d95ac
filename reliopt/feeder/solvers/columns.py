"""The columns of a label, and what devices and ties do to them.

Time is cut into bands at the levels of switching. In each band, the hours that a fault costs a node
are the fault's rate that gets out to where they meet, times the node's weight that is not yet back.
So a label holds the sums within its subtree, the rates that get out, and the weights that wait.
Then comes the weight of each group of islands in its state, and last a 1 if it has no tie to a
supply.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.feeder.indices import CUTS, PROTECTS, TRANSFERS
from reliopt.feeder.model import Feeders
from reliopt.feeder.solvers.islands import FED, WAITS, Group, State, opened
from reliopt.feeder.sums import Sums


class Columns:
    def __init__(self, feeders: Feeders, sums: Sums) -> None:
        self.count = len(sums.names)
        levels, shares = feeders.levels, feeders.customers / feeders.customers.sum()
        spans = np.column_stack([feeders.spans, np.ones((len(shares), 2))])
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
        self.rates = slice(self.count, self.count + len(rates))
        self.weights = slice(self.rates.stop, self.rates.stop + len(weights))
        self._rate_bands = np.array([kind if kind < len(levels) else -1 for kind in rates], int)
        self._weight_bands = np.array([each for each, _ in weights], int)
        self.terms = np.array(
            [
                (
                    at,
                    self.count + rates.index(kind),
                    self.rates.stop + weights.index((band(kind), side)),
                )
                for at, kind, side, _ in terms
            ],
            np.int64,
        ).reshape(-1, 3)
        """For each product that a sum holds: the columns of the sum, the rate and the weight."""
        self.factors = np.array([factor for *_, factor in terms])
        self.products: dict[int, list[tuple[int, int, float]]] = {}
        """For each column of weights, the sum, the rate and the factor of its terms."""
        self._hessians = np.zeros((self.count, self.weights.stop + 1, self.weights.stop + 1))
        for (at, rate, weight), factor in zip(self.terms.tolist(), self.factors, strict=True):
            self._hessians[at, [rate, weight], [weight, rate]] = factor
            self.products.setdefault(weight, []).append((at, rate, factor))
        self.spending = np.array([name in ("cost", "investment") for name in sums.names], float)
        self.own = np.zeros((2, len(spans), self.weights.stop + 1))
        """The label of each node with its section alone, if its protection recloses or not."""
        sides = [side for _, side in weights]
        for recloses, own in enumerate(self.own):
            lasting = feeders.rates + feeders.transients * (1 - recloses)
            faults = np.tile(lasting, (len(levels) + 2, 1))
            faults[-1] = feeders.transients * recloses
            own[:, self.rates] = (faults.T * spans)[:, rates]
            own[:, self.weights] = np.column_stack([shares, feeders.loads])[:, sides]
            own[:, -1] = 1
            for (at, rate, weight), factor in zip(self.terms, self.factors, strict=True):
                own[:, at] += factor * own[:, rate] * own[:, weight]

    def nothing(self, state: State) -> Floats:
        """The label that leaves those of a state as they are when it is joined to them."""
        values = np.zeros((1, self.weights.stop + len(state.groups) + 1))
        values[0, -1] = 1
        return values

    def passed(self, values: Floats, traits: Ints) -> Floats:
        """Some labels as they look from above a device, apart from their groups."""
        values = values.copy()
        values[:, self.rates] *= (self._rate_bands <= traits[CUTS]) & (not traits[PROTECTS])
        waits = (self._weight_bands <= traits[TRANSFERS]) | (values[:, -1:] > 0)
        values[:, self.weights] *= waits
        return values

    def as_islands(
        self, state: State, values: Floats, traits: Ints
    ) -> Iterator[tuple[State, Floats, Flags | slice]]:
        """Make each label one group in the bands in which a device lets ties take over.

        Yields each new state, its labels, and which of the old labels these are.
        """
        columns = (
            np.flatnonzero(self._weight_bands > traits[TRANSFERS]) + self.rates.stop
        ).tolist()
        if not columns:
            yield state, values, slice(None)
            return
        for has_supply in (False, True):
            rows = (values[:, -1] == 0) == has_supply
            if not rows.any():
                continue
            new = opened(state, columns, has_supply)
            islands = {
                group.column: FED if has_supply else at
                for at, group in enumerate(new.groups)
                if group.column in columns
            }
            fates = [
                islands[group.column] if group.column in columns else new.groups.index(group)
                for group in state.groups
            ]
            own = self.regrouped(values[rows], state.groups, fates, new)
            if not has_supply:
                own[:, [self.weights.stop + at for at in islands.values()]] += own[:, list(islands)]
                own[:, columns] = 0
            yield new, own, rows

    def regrouped(
        self, values: Floats, groups: Sequence[Group], fates: Sequence[int], new: State
    ) -> Floats:
        """Some labels with the groups of a new state, after each old group has met its fate."""
        first = self.weights.stop
        moved = np.zeros((len(values), first + len(new.groups) + 1))
        moved[:, :first] = values[:, :first]
        moved[:, -1] = values[:, -1]
        for at, (group, fate) in enumerate(zip(groups, fates, strict=True), first):
            if fate == WAITS:
                moved[:, group.column] += values[:, at]
                for total, rate, factor in self.products[group.column]:
                    moved[:, total] += factor * values[:, rate] * values[:, at]
            elif fate != FED:
                moved[:, first + fate] += values[:, at]
        return moved

    def slopes(self, around: Floats) -> Floats:
        """The most that each sum can gain from one more of each column, in a state of no groups."""
        slopes: Floats = self._hessians @ around
        slopes[:, -1] = around[self.rates].any()  # a tie matters while there are faults around
        return slopes


class GroupColumns:
    """The labels of a state with groups, in columns of which less is never worse.

    A group's weight suffers no more than if it waited, and may suffer less. So each column of
    weights gets a total that counts its groups as waiting, and each group's weight is negated. What
    a group would lose to the label's own faults, if it came to wait, has a column too.
    """

    def __init__(self, columns: Columns, groups: Sequence[Group]) -> None:
        self._columns = columns
        self._waiting = [group.column for group in groups]
        self._totalled = sorted(set(self._waiting))
        self._rates = [columns.products[column][0][1] for column in self._waiting]
        self._weights = columns.weights.stop + np.arange(len(groups))
        self._losses = self._weights + len(groups)
        own_terms = np.column_stack([self._losses, self._rates, self._weights])
        self.terms = np.vstack([columns.terms, own_terms])
        self.factors = np.append(columns.factors, np.full(len(groups), -1.0))

    def widened(self, values: Floats) -> Floats:
        """Some labels in these columns."""
        weights = values[:, self._weights]
        totals = values[:, self._totalled] + weights @ np.equal.outer(self._waiting, self._totalled)
        losses = values[:, self._rates] * weights
        plain = values[:, : self._columns.weights.stop]
        return np.hstack([plain, -weights, losses, totals, values[:, -1:]])

    def narrowed(self, values: Floats) -> Floats:
        """Some labels in their usual columns again."""
        plain = values[:, : self._columns.weights.stop]
        return np.hstack([plain, -values[:, self._weights], values[:, -1:]])

    def slopes(self, usual: Floats) -> Floats:
        """The slopes of these columns, from those of a state with no groups."""
        plain = usual[:, :-1].copy()
        plain[:, self._totalled] = 0
        losses = np.zeros((len(usual), len(self._waiting)))
        for at, column in enumerate(self._waiting):
            for total, _, factor in self._columns.products[column]:
                losses[total, at] += factor
        parts = [plain, usual[:, self._waiting], losses, usual[:, self._totalled], usual[:, -1:]]
        return np.ascontiguousarray(np.hstack(parts))
