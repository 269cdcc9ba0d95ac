"""The outlook of a net whose markings are too many to list, from its arcs alone."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, sparse

from reliopt._support.arrays import Flags, Ints
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.simulation.conditions import new_search_buffers
from reliopt.models.simulation.ragged import unpack
from reliopt.petri.firing import guard_allows
from reliopt.petri.long_run.outlook import LONG_EXCURSION, Excursion, Outlook, Range
from reliopt.petri.net import ALL, Net, Transition
from reliopt.petri.rewards import Rewards


class ArcOutlook(Outlook):
    """A transition is one-way if it uses up tokens for good, or fills a latch.

    A *latch* is a place that is never drained, and that an arc, a guard or a condition tests.
    """

    def __init__(
        self,
        net: Net,
        rewards: Rewards,
        delays: Sequence[Distribution | None],
        transitions: Sequence[Transition],
    ) -> None:
        super().__init__(net, rewards, delays)
        self._guards = [each.guard for each in transitions]
        self._guard_search = new_search_buffers(net.guards)
        self._is_on = net.rules["servers"] > 0
        self._tests = unpack(net.tests)
        self._dependents = [[each for (each,) in row] for row in unpack(net.dependents)]
        incidence = _incidence(net)
        self._fills = sparse.csc_array(incidence > 0)
        self._filled = np.split(self._fills.indices, self._fills.indptr[1:-1])
        place, taken, given = net.effects.items.T
        self._is_drained = np.isin(np.arange(len(net.tokens)), place[taken > given])
        self._latch_levels = _highest_tests(net, rewards, transitions) * ~self._is_drained
        self._uses_up = ~_repetitive(incidence, self._is_on)
        self._one_way = self._one_way_at(net.tokens)
        self.has_several_fates = bool(self._one_way.any())

    def one_way_transition(self, marking: Ints) -> int | None:
        if not self.has_several_fates:
            return None
        pending = self._one_way_at(marking)
        return int(pending.argmax()) if pending.any() else None

    def unseen_fates(self, endings: Sequence[Ints], fired: Flags) -> Range | None:
        if not (self._one_way & ~fired).any():
            return None
        least, most = self.sums_within(self.slowest)
        return Range(least / self.slowest, most / self.slowest)

    def excursion(self, endings: Sequence[Ints]) -> Excursion:
        least, most = self.sums_within(LONG_EXCURSION * self.slowest)
        return Excursion(most - least, most - least, np.zeros(len(most)))

    def _one_way_at(self, marking: Ints) -> Flags:
        """The one-way transitions that may still fire after a marking."""
        fills_a_latch = (marking < self._latch_levels) @ self._fills
        return np.asarray((self._uses_up | fills_a_latch) & self._may_fire(marking))

    def _may_fire(self, marking: Ints) -> Flags:
        """The transitions whose inputs are marked, or can be by others that may fire."""
        most, least = marking.tolist(), (marking * ~self._is_drained).tolist()
        may_fire = np.zeros(len(self._tests), bool)
        pending = set(range(len(self._tests)))
        while pending:
            at = pending.pop()
            if may_fire[at] or not self._is_on[at]:
                continue
            arcs_allow = all(most[p] >= n if n > 0 else least[p] < -n for p, n in self._tests[at])
            if arcs_allow and self._guard_may_allow(at, least, most):
                may_fire[at] = True
                for place in self._filled[at]:
                    if most[place] < ALL:
                        most[place] = ALL
                        pending.update(self._dependents[place])
        return may_fire

    def _guard_may_allow(self, transition: int, least: list[int], most: list[int]) -> bool:
        """Whether a transition's guard may let it fire in some marking between two.

        More tokens never make a condition cease to hold, unless it is a tree with negations.
        """
        if (guard := self._guards[transition]) is None:
            return True
        tree = guard.condition.structure.tree
        gates = tree.gates.values() if tree else ()
        is_monotone = all(each.connective in ("and", "or", "atleast") for each in gates)
        if not is_monotone and any(least[p] < n <= most[p] for p, n in guard.condition.parts):
            return True
        best = np.array(least if guard.is_negated else most, np.int64)
        return guard_allows(self.net, best, transition, self._guard_search)


def _incidence(net: Net) -> sparse.csc_array:
    """The tokens that each transition (a column) adds to each place. A reset takes none here."""
    place, taken, given = net.effects.items.T
    gains = np.where(taken == ALL, given, given - taken)
    shape = len(net.tokens), len(net.rules)
    return sparse.csc_array((gains, place, net.effects.start), shape, copy=True)


def _highest_tests(net: Net, rewards: Rewards, transitions: Sequence[Transition]) -> Ints:
    """For each place, the most tokens that an arc, a guard or a condition asks of it."""
    levels = np.zeros(len(net.tokens), np.int64)
    parts = [part for each in rewards.conditions for part in each.parts]
    parts += [part for each in transitions for part in each.guard_parts]
    for place, weight in [*net.tests.items.tolist(), *parts]:
        levels[place] = max(levels[place], abs(weight))
    return levels


def _repetitive(incidence: sparse.csc_array, is_on: Flags) -> Flags:
    """The transitions in some mix of firings that takes from no place more than it gives back.

    Any other can fire only so many times. The linear programme counts each transition's firings in
    two parts, and maximises the sum of the first parts, which are at most 1.
    """
    count = len(is_on)
    most = np.concatenate([is_on, np.where(is_on, np.inf, 0.0)])
    solution = optimize.milp(
        np.repeat([-1.0, 0.0], count),
        bounds=optimize.Bounds(0.0, most),
        constraints=optimize.LinearConstraint(sparse.hstack([incidence, incidence]), lb=0.0),
    )
    return np.asarray(solution.x[:count] > 0.5)
