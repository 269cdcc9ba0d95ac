"""A mission with repair on a structure other than series, as one Markov chain of the whole plant.

Such a plant outlives the failure of a subsystem, which is then repaired. So its reliability does
not follow from the reliabilities of its subsystems, as it does in series.
"""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import NO_CUTOFF, Cutoff, Effort, Evaluation
from reliopt.core.types import Interval
from reliopt.models.markov.chain import Chain
from reliopt.models.markov.long_run import time_to_reach
from reliopt.models.markov.over_time import over_time
from reliopt.redundancy.models.first_failure import LEAST_RISK, States, independent_rates
from reliopt.redundancy.objective import MissionObjective
from reliopt.redundancy.periods import Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import MTTF, OF_A_MISSION, Scope
from reliopt.redundancy.screening import ANY_AMOUNT, ANY_CHANCE, rejection
from reliopt.redundancy.subsystem import Allocation

_MOST_REMEMBERED = 100_000  # designs


class JointRepairObjective(MissionObjective):
    """Solves the chain of each design once, however many sets of genes stand for it."""

    def __init__(self, plant: Plant, period: Period, scope: Scope) -> None:
        super().__init__(plant, period, scope)
        self._known: dict[tuple[bytes, str], Evaluation] = {}
        """The parts of the evaluations so far, under their genes and their first metric."""

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        allocations = self.plant.decode(designs)
        totals = self.plant.totals(allocations)
        unknown = dict.fromkeys(OF_A_MISSION, ANY_CHANCE) if self.scope.has_mission else {}
        if effort.stage >= self._mttf_from:
            unknown[MTTF] = ANY_AMOUNT
        if len(self._known) > _MOST_REMEMBERED:
            self._known = {}
        evaluations = []
        for row, genes in enumerate(self.plant.encode(allocations)):
            held = [each.taken(slice(row, row + 1)) for each in allocations]
            resources = {name: each[row] for name, each in totals.items()}
            cutoff = cutoffs[row] if self._may_screen else NO_CUTOFF
            evaluations.append(self._solved(genes.tobytes(), held, resources, unknown, cutoff))
        return evaluations

    def _solved(
        self,
        genes: bytes,
        held: Sequence[Allocation],
        resources: dict[str, float],
        unknown: dict[str, Interval],
        cutoff: Cutoff,
    ) -> Evaluation:
        """The reliability and then the mttf of one design, each unless it has lost already."""
        evaluation, known, chain = Evaluation({}), self._known, None
        for name, solve in ((OF_A_MISSION[0], self._reliability), (MTTF, _mean_life)):
            if name not in unknown:
                continue
            left = {each: ends for each, ends in unknown.items() if each not in evaluation.metrics}
            if rejected := rejection(cutoff, evaluation.metrics | resources, left):
                return rejected
            if (genes, name) not in known:
                chain = self._chain(held) if chain is None else chain
                known[genes, name] = solve(chain)
            evaluation.metrics |= known[genes, name].metrics
            evaluation.numerical_errors |= known[genes, name].numerical_errors
        evaluation.metrics |= resources
        return evaluation

    def _chain(self, held: Sequence[Allocation]) -> Chain:
        """The chain of one design, until the plant first fails."""
        pairs = zip(self.plant.subsystems, held, strict=True)
        parts = [each.states(own.counts[0], bool(each.waiting(own)[0])) for each, own in pairs]
        grids = np.meshgrid(*(each.works.astype(float) for each in parts), indexing="ij")
        up = np.reshape(grids, (len(parts), -1))
        works = self.system.probabilities(up, 1 - up)[0] > 0.5
        return States(independent_rates(parts), works).until_failure()

    def _reliability(self, chain: Chain) -> Evaluation:
        failed = len(chain) - 1
        *_, whole = over_time(chain, self.plant.subsystems[0].mission_time)
        down = min(float(whole.at_end[failed]), 1.0)
        if chain.reachable()[failed]:
            down = max(down, LEAST_RISK)
        up = 1 - down if down < 0.5 else float(whole.at_end[:failed].sum())
        return Evaluation(dict(zip(OF_A_MISSION, (up, down), strict=True)))


def _mean_life(chain: Chain) -> Evaluation:
    failed = len(chain) - 1
    mean, error = (0.0, 0.0) if chain.initial[failed] else time_to_reach(chain, failed)
    return Evaluation({MTTF: mean}, numerical_errors={MTTF: error * mean} if error else {})
