"""Evaluates plans."""

from collections.abc import Sequence

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.plan.genes import decode
from reliopt.plan.model import RISK, Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.starts import paths_of
from reliopt.plan.supply import LOLE, MARGIN, PEAK, SQUARED_RESERVE, UNAVAILABILITY, UNSERVED

_NEEDS = {
    **dict.fromkeys((SQUARED_RESERVE, MARGIN), "units with a capacity, and load or loads"),
    **dict.fromkeys((LOLE, UNSERVED), "units with a capacity and a reliability, and load or loads"),
    **dict.fromkeys((UNAVAILABILITY, PEAK), "a structure over the units"),
    RISK: "tasks from one of RTE's files",
}


class PlanObjective(Objective):
    def __init__(self, plan: Plan) -> None:
        self.plan, self.paths = plan, paths_of(plan)
        self.searched = plan.metrics
        """The metrics that a search works out. The loss of load is slow, so it must be wanted."""
        self.made: dict[type, object] = {}
        """What solvers have worked out from the plan, by its class."""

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

    def outcome(self, design: Floats) -> Outcome:
        return Outcome(self.plan, decode(self.plan.tasks, design))

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        wanted = self.plan.metrics if effort.stage == Stage.REPORT else self.searched
        return [Evaluation(self.outcome(design).metrics(wanted)) for design in designs]
