"""Evaluates plans."""

import math
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.core.types import Interval
from reliopt.plan.breaches import Breaches
from reliopt.plan.genes import decode
from reliopt.plan.model import RISK, Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.starts import paths_of, permitted
from reliopt.plan.supply import LOLE, MARGIN, PEAK, SQUARED_RESERVE, UNAVAILABILITY, UNSERVED

_NEEDS = {
    **dict.fromkeys((SQUARED_RESERVE, MARGIN), "units with a capacity, and load or loads"),
    **dict.fromkeys((LOLE, UNSERVED), "units with a capacity and a reliability, and load or loads"),
    **dict.fromkeys((UNAVAILABILITY, PEAK), "a structure over the units"),
    RISK: "tasks from one of RTE's files",
}
_SLOW = (LOLE, UNSERVED, UNAVAILABILITY, PEAK, RISK)
_CELLS_OF_A_BATCH = 2_000_000
_REMEMBERED_GENES, _GENES_OF_AN_ENTRY = 2_000_000, 16
_ROUNDING = 1e-12


class PlanObjective(Objective):
    def __init__(self, plan: Plan) -> None:
        self.plan, self.paths = plan, paths_of(plan)
        self.searched = plan.metrics
        """The metrics that a search works out. The loss of load is slow, so it must be wanted."""
        self.made: dict[type, object] = {}
        """What solvers have worked out from the plan, by its class."""
        self._flaw_sizes: dict[bytes, float] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_flaw_sizes": {}}

    @cached_property
    def _permitted(self) -> Flags:
        return permitted(self.plan)

    def aim_at(self, goals: Goals) -> None:
        known = self.plan.metrics
        for name in goals.metrics:
            if name not in known and name in _NEEDS and not self.plan.risk:
                key = "minimize" if name in goals.minimize else "maximize"
                key = key if name in goals.objectives else f"limits.{name}"
                raise InputError(f"{name} needs {_NEEDS[name]}", key=key)
        goals.check_names(known)
        goals.check_probabilities(UNAVAILABILITY, PEAK)
        slow = () if {LOLE, UNSERVED} & {*goals.metrics} else (LOLE, UNSERVED)
        self.searched = [name for name in known if name not in slow]

    def outcome(self, designs: Floats) -> Outcome:
        """What follows from one design, or from a batch."""
        return Outcome(self.plan, decode(self.plan.tasks, designs))

    def breaches(self, outcome: Outcome) -> Breaches:
        return Breaches(outcome, self.paths, self._permitted)

    def flaw_size(self, design: Floats) -> float:
        """How far a design is from valid. It is known already if it was evaluated here of late."""
        size = self._flaw_sizes.get(design.tobytes())
        return self.breaches(self.outcome(design)).size if size is None else size

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        wanted = self.plan.metrics if effort.stage == Stage.REPORT else self.searched
        quick = [name for name in wanted if name not in _SLOW]
        evaluations = []
        for part in batches(self.plan, len(designs)):
            outcome = self.outcome(designs[part])
            self._remember(designs[part], self.breaches(outcome).sizes)
            known = outcome.metrics_of_each(quick)
            for chosen, metrics, cutoff in zip(outcome.chosen, known, cutoffs[part], strict=True):
                tightening = self._tightening(chosen, metrics, wanted)
                evaluations.append(cutoff._replace(admitting=False).follow(tightening))
        return evaluations

    def _remember(self, designs: Floats, sizes: Floats) -> None:
        if len(self._flaw_sizes) * (designs.shape[1] + _GENES_OF_AN_ENTRY) > _REMEMBERED_GENES:
            self._flaw_sizes = {}
        self._flaw_sizes.update(zip(map(np.ndarray.tobytes, designs), sizes.tolist(), strict=True))

    def _tightening(
        self, chosen: Flags, known: dict[str, float], wanted: Sequence[str]
    ) -> Iterator[Evaluation]:
        """The quick metrics that are `known` with bounds on the slow ones, and then all."""
        if slow := [name for name in wanted if name not in known]:
            bounds = {name: self._bounds(name, chosen) for name in slow}
            yield Evaluation(known | {name: bounds[name][0] for name in slow}, bounds)
            known = known | Outcome(self.plan, chosen).metrics(slow)
        yield Evaluation({name: known[name] for name in wanted})

    def _bounds(self, name: str, chosen: Flags) -> Interval:
        """The range of a slow metric. The risk is no less than the part that its means give."""
        if risk := self.plan.risk:
            least = risk.alpha * float(risk.means[chosen].sum()) / self.plan.periods
            return least - _ROUNDING * abs(least), math.inf
        return 0.0, 1.0 if name in (UNAVAILABILITY, PEAK) else math.inf


def batches(plan: Plan, count: int, most: int = sys.maxsize) -> list[slice]:
    """Parts of so many plans, each no larger than `most` or than suits the memory."""
    width = len(plan.tasks.names) + len(plan.resources.names) + len(plan.supply.names)
    size = max(min(_CELLS_OF_A_BATCH // (width * plan.periods), most), 1)
    return [slice(start, start + size) for start in range(0, count, size)]
