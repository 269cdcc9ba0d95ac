"""The outlook of a small net, from the Markov chain that exponential delays would make of it.

That chain reaches every marking that the net can, and stays in each for a similar time.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.markov.chain import Chain
from reliopt.models.markov.long_run import long_run
from reliopt.petri.exact.model import MarkovRewardModel
from reliopt.petri.exact.packing import key_of, packed
from reliopt.petri.long_run.outlook import LONG_EXCURSION, Excursion, Outlook, Range
from reliopt.petri.net import Net
from reliopt.petri.rewards import Rewards

MOST_MARKINGS = 2000
_SHORTEST = 1e-12  # stands for a delay of 0, as a share of the slowest
_FORGETTING = 1e-12  # a rate that keeps Poisson's equation regular, times the slowest delay
_ROUNDING = 1e-9


class MarkingOutlook(Outlook):
    """Raises TooHard if the net has more than about MOST_MARKINGS."""

    def __init__(
        self,
        net: Net,
        rewards: Rewards,
        delays: Sequence[Distribution | None],
        places: Sequence[str],
        names: Sequence[str],
    ) -> None:
        super().__init__(net, rewards, delays)
        self._rates = 1 / self.typical_delays.clip(min=_SHORTEST * self.slowest)
        self._model = MarkovRewardModel(
            net._replace(fcfs=False), rewards, places, names, MOST_MARKINGS
        )
        graph = self._model.graph
        count = len(graph.markings)
        arcs = (np.ones(len(graph.targets)), graph.targets, graph.starts)
        firings = sparse.csr_array(arcs, (count, count), copy=True)
        firings.sum_duplicates()
        _, self._classes = csgraph.connected_components(firings, connection="strong")
        markings = map(key_of, graph.markings)
        self._class_of = dict(zip(markings, self._classes.tolist(), strict=True))
        sources = self._classes.repeat(np.diff(graph.starts))
        leaving = sources != self._classes[graph.targets]
        targets, ways_out = graph.targets[leaving], graph.transitions[leaving]
        goes_on = graph.vanishing[targets]  # then the immediate firing is what a user would name
        ways_out[goes_on] = graph.transitions[graph.starts[targets[goes_on]]]
        self._way_out: dict[int, int] = dict(
            zip(sources[leaving].tolist(), ways_out.tolist(), strict=True)
        )
        """For each class of markings that is no fate, a transition that leaves it."""
        self.has_several_fates = int(self._classes.max()) > len(self._way_out)

    def one_way_transition(self, marking: Ints) -> int | None:
        return self._way_out.get(self._class_of.get(packed(marking), -1))

    def unseen_fates(self, endings: Sequence[Ints], fired: Flags) -> Range | None:
        known = [*self._way_out, *self._classes_of(endings)]
        unseen = ~np.isin(self._classes[~self._model.graph.vanishing], known)
        if not unseen.any():
            return None
        earned = self._earned()[:, unseen]
        return Range(earned.min(axis=1), earned.max(axis=1))

    def excursion(self, endings: Sequence[Ints]) -> Excursion:
        chain, earned = self._model.whole.chain(self._rates), self._earned()
        classes = self._classes[~self._model.graph.vanishing]
        fall, rise, memory = np.zeros((3, len(earned)))
        for fate in self._classes_of(endings) - self._way_out.keys():
            inside = classes == fate
            own = earned[:, inside]
            bias = self._bias(chain.rates[inside][:, inside], own)
            fall = np.maximum(fall, -bias.min(axis=1))
            rise = np.maximum(rise, bias.max(axis=1))
            spread = np.ptp(own, axis=1)
            spread[spread <= _ROUNDING * np.abs(own).max(axis=1)] = np.inf
            memory = np.maximum(memory, np.abs(bias).max(axis=1) / spread)
        at_once = self.sums_within(0.0)
        return Excursion(
            LONG_EXCURSION * fall - at_once.least, LONG_EXCURSION * rise + at_once.most, memory
        )

    def _classes_of(self, markings: Sequence[Ints]) -> set[int]:
        distinct = {packed(each) for each in markings}
        return {self._class_of[each] for each in distinct if each in self._class_of}

    def _earned(self) -> Floats:
        """What each state of the chain adds to each reward in a unit of time."""
        added, taken = self._model.earnings(self._rates)[0]
        return np.asarray(added - taken)

    def _bias(self, rates: sparse.csr_array, earned: Floats) -> Floats:
        """Solve Poisson's equation for an irreducible chain.

        For each reward and state, this is how much more a run earns in all if it starts from that
        state than from the steady state.
        """
        count = rates.shape[0]
        chain = Chain(rates, np.full(count, 1 / count))
        shares = long_run(chain).values
        others = np.arange(count) != shares.argmax()
        surplus = earned - (earned @ shares)[:, None]
        exits = chain.exits * (1 + _FORGETTING) + _FORGETTING / self.slowest
        generator = sparse.csr_array(sparse.diags_array(exits) - chain.rates)
        bias = np.zeros_like(earned)
        if others.any():
            factors = linalg.splu(generator[others][:, others].tocsc())
            bias[:, others] = factors.solve(surplus[:, others].T).T
        return np.asarray(bias - (bias @ shares)[:, None])
