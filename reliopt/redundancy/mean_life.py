"""The mean time to failure of a plant, as the integral of its reliability."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Evaluation
from reliopt.redundancy.periods import WholeLife, note_errors
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import MTTF
from reliopt.redundancy.system import System

_LONGEST_TAIL = 1e9  # median lives, within which nearly all of a life must end
_LONGEST = 1e100  # repair times, up to which a chain keeps the digits of its mean
_MOST_UNASKED_NODES = 20_000


class MeanLife:
    """Integrates the reliability over all time."""

    def __init__(self, plant: Plant, system: System) -> None:
        self.plant, self.system = plant, system

    @cached_property
    def period(self) -> WholeLife:
        return WholeLife(self.plant.subsystems, self.system)

    @property
    def is_quick(self) -> bool:
        """Whether there is a mean, and it is cheap enough to give unasked."""
        if self.system.diagram.size > _MOST_UNASKED_NODES or self._obstacle():
            return False
        return not any(each.is_slow_over_time for each in self.plant.subsystems)

    def require(self) -> None:
        """Raise an InputError if the plant has no mean time to failure."""
        if obstacle := self._obstacle():
            raise InputError(f"there is no {MTTF}, as {obstacle}")

    def add_to(self, evaluations: Sequence[Evaluation], designs: Floats, checking: bool) -> None:
        """Add the metric to the evaluations of some designs; if `checking`, with its error."""
        means = self._means(self.period, designs)
        for evaluation, mean in zip(evaluations, means.tolist(), strict=True):
            evaluation.metrics[MTTF] = mean
        if checking:
            finer = WholeLife(self.plant.subsystems, self.system, self.period.timeline.finer())
            note_errors(evaluations, {MTTF: self._means(finer, designs)})

    def _means(self, period: WholeLife, designs: Floats) -> Floats:
        parts = (designs[at : at + period.batch] for at in range(0, len(designs), period.batch))
        means = [period.integral(period.profile(self.plant.decode(part))[0]) for part in parts]
        return np.concatenate([np.zeros(0), *means])

    def obstacle_in_subsystems(self) -> str:
        """Why some subsystem has no mean time to failure of its own; empty if all have."""
        for each in self.plant.subsystems:
            assert each.rates is not None
            for at, rate in enumerate(each.rates.tolist()):
                name = f"{quote(each.components[at])} in subsystem {quote(each.name)}"
                if not rate:
                    return f"{name} never fails"
                if math.isnan(rate) and at not in each.ageing:
                    return f"{name} has only a reliability; give it an mtbf or a lifetime"
                if each.has_long_tail(at):
                    return f"the rate of {name} may be too near 0 for a mean life; narrow its range"
                if at in each.ageing:
                    median, last = each.lives[at].quantile([0.5, 1 - 1e-15])
                    if not 0 < last < _LONGEST_TAIL * median:
                        return f"the life of {name} has too long a tail, or no length"
            if each.mttrs is not None and each.longest_mean_life() > _LONGEST * each.mttrs.min():
                return f"subsystem {quote(each.name)} can last too long to compute; lower max_units"
        return ""

    def _obstacle(self) -> str:
        if obstacle := self.obstacle_in_subsystems():
            return obstacle
        if not self.system.never_helps:
            return "a failure can help this structure"
        for name, model in self.system.structure.other_events.items():
            if not (model.is_life and len(model.time_scales())):
                return f"the event {quote(name)} is not the end of a life"
        return ""
