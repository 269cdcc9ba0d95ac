"""Turns the graph of markings into a chain, by passing through those in which no time passes."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError, quote
from reliopt.models.markov.chain import Chain
from reliopt.petri.exact.markings import Graph

_MOST_DOUBLINGS = 60
_NEGLIGIBLE = 1e-40


class Reduction:
    """All of a chain that does not depend on the rates.

    With `goal`, those markings become one last state, which is never left.
    """

    def __init__(self, graph: Graph, names: Sequence[str], goal: Flags | None = None) -> None:
        self.graph, count = graph, len(graph.vanishing)
        ends = np.zeros(count, bool) if goal is None else goal
        self.tangible, passing = ~graph.vanishing & ~ends, graph.vanishing & ~ends
        states, degrees = int(self.tangible.sum()), np.diff(graph.starts)
        self._timed = self.tangible.repeat(degrees)
        self._starts = np.append(0, degrees[self.tangible].cumsum()).astype(np.int32)
        self._starts = np.append(self._starts, self._starts[-1:].repeat(int(goal is not None)))
        size, numbers = len(self._starts) - 1, np.where(ends, states, self.tangible.cumsum() - 1)
        stays = np.flatnonzero(~passing)
        landing = sparse.csr_array((np.ones(len(stays)), (stays, numbers[stays])), (count, size))
        self._powers: list[sparse.csr_array] = []
        if passing.any():
            self._chances = graph.factors * passing.repeat(degrees)
            step = sparse.csr_array(
                (self._chances, graph.targets, graph.starts), (count, count), copy=True
            )
            step.eliminate_zeros()
            self._powers = _powers(step, graph, names)
        self._landing = self._through(landing)
        """For each marking, the probability of each state that it comes to rest in."""
        self.initial = self._landing[[0]].toarray()[0]

    def _through(self, values: sparse.csr_array | Floats) -> sparse.csr_array:
        """For each marking, the mean sum of some values over the markings passed at one instant."""
        for power in self._powers:
            values = values + power @ values
        return values

    def _flows(self, rates: Floats) -> sparse.csr_array:
        """The rate of each timed firing, by state and marking."""
        graph, timed = self.graph, self._timed
        flows = rates[graph.transitions[timed]] * graph.factors[timed]
        shape = len(self._starts) - 1, len(graph.vanishing)
        return sparse.csr_array((flows, graph.targets[timed], self._starts.copy()), shape)

    def chain(self, rates: Floats) -> Chain:
        """The chain, given the rate of one clock of each transition."""
        return Chain(self._flows(rates) @ self._landing, self.initial)

    def earnings(self, rates: Floats, amounts: Floats) -> tuple[Floats, float]:
        """Where a firing of each transition earns an amount: the rate in each state, and the sum
        at time 0."""
        graph, at_once = self.graph, np.zeros(len(self.graph.vanishing))
        if self._powers:
            sources = np.arange(len(at_once)).repeat(np.diff(graph.starts))
            own = self._chances * amounts[graph.transitions]
            at_once = self._through(np.bincount(sources, own, len(at_once)))
        earned = self._flows(rates * amounts).sum(axis=1) + self._flows(rates) @ at_once
        return earned, float(at_once[0])


def _powers(step: sparse.csr_array, graph: Graph, names: Sequence[str]) -> list[sparse.csr_array]:
    """The probabilities of 1, 2, 4, ... immediate firings in a row, as long as any is left."""
    powers: list[sparse.csr_array] = []
    while step.nnz:
        is_trapped = len(powers) > 25 and step.sum(axis=1).max() > 0.999999
        if is_trapped or len(powers) == _MOST_DOUBLINGS:
            name = names[graph.transitions[graph.starts[step.indices[step.data.argmax()]]]]
            raise InputError(
                f"the net can fire for ever at one instant, in a loop through {quote(name)}; "
                "give a transition of that loop a delay, or an input that runs out"
            )
        powers.append(step)
        step = step @ step
        step.data[step.data < _NEGLIGIBLE] = 0.0
        step.eliminate_zeros()
    return powers
