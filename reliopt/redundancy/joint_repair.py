"""A mission with repair on a structure other than series, as one Markov chain of the whole plant.

Such a plant outlives the failure of a subsystem, which is then repaired. So its reliability does
not follow from the reliabilities of its subsystems, as it does in series.
"""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Cutoff, Effort, Evaluation
from reliopt.models.markov.chain import Chain
from reliopt.models.markov.long_run import time_to_reach
from reliopt.models.markov.over_time import over_time
from reliopt.redundancy.models.first_failure import LEAST_RISK, States, independent_rates
from reliopt.redundancy.objective import MissionObjective
from reliopt.redundancy.periods import Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import MTTF, OF_A_MISSION, Scope
from reliopt.redundancy.subsystem import Allocation

_MOST_REMEMBERED = 100_000  # designs


class JointRepairObjective(MissionObjective):
    """Solves the chain of each design once, however many sets of genes stand for it."""

    def __init__(self, plant: Plant, period: Period, scope: Scope) -> None:
        super().__init__(plant, period, scope)
        self._known: dict[tuple[bytes, bool], Evaluation] = {}

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        allocations = self.plant.decode(designs)
        totals = self.plant.totals(allocations)
        with_mttf = effort.stage >= self._mttf_from
        if len(self._known) > _MOST_REMEMBERED:
            self._known = {}
        known, evaluations = self._known, []
        for row, genes in enumerate(self.plant.encode(allocations)):
            if (key := (genes.tobytes(), with_mttf)) not in known:
                held = [each.taken(slice(row, row + 1)) for each in allocations]
                known[key] = self._solved(self._chain(held), with_mttf)
            metrics = known[key].metrics | {name: each[row] for name, each in totals.items()}
            errors = dict(known[key].numerical_errors)
            evaluations.append(Evaluation(metrics, numerical_errors=errors))
        return evaluations

    def _chain(self, held: Sequence[Allocation]) -> Chain:
        """The chain of one design, until the plant first fails."""
        pairs = zip(self.plant.subsystems, held, strict=True)
        parts = [each.states(own.counts[0], bool(each.waiting(own)[0])) for each, own in pairs]
        grids = np.meshgrid(*(each.works.astype(float) for each in parts), indexing="ij")
        up = np.reshape(grids, (len(parts), -1))
        works = self.system.probabilities(up, 1 - up)[0] > 0.5
        return States(independent_rates(parts), works).until_failure()

    def _solved(self, chain: Chain, with_mttf: bool) -> Evaluation:
        """The reliability and the mean time to failure that a chain gives, as far as wanted."""
        evaluation, failed = Evaluation({}), len(chain) - 1
        if self.scope.has_mission:
            *_, whole = over_time(chain, self.plant.subsystems[0].mission_time)
            down = min(float(whole.at_end[failed]), 1.0)
            if chain.reachable()[failed]:
                down = max(down, LEAST_RISK)
            up = 1 - down if down < 0.5 else float(whole.at_end[:failed].sum())
            evaluation.metrics |= zip(OF_A_MISSION, (up, down), strict=True)
        if with_mttf:
            mean, error = (0.0, 0.0) if chain.initial[failed] else time_to_reach(chain, failed)
            evaluation.metrics[MTTF] = mean
            if error:
                evaluation.numerical_errors[MTTF] = error * mean
        return evaluation
