"""The basic events of a tree as arrays of probabilities, at one time or at many."""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.structure.formats.events import (
    Constant,
    HazardShare,
    Law,
    ProbabilityShare,
    RenewedLife,
)
from reliopt.models.structure.formats.fixed_repair import FixedRepair, FixedRepairAfterTests
from reliopt.models.structure.formats.tree import EventModel, FaultTree


class BasicEvents:
    """The events in the order of a diagram. Like models that depend on time are evaluated once."""

    def __init__(self, tree: FaultTree, names: Sequence[str]) -> None:
        self.names = names
        self.models = [model for name in names if (model := tree.events[name].model)]
        self._constants = np.array([_constant(model) for model in self.models]).reshape(-1, 2).T
        alike: dict[str, list[int]] = {}
        for row, model in enumerate(self.models):
            if model.depends_on_time:
                alike.setdefault(model.equality_key(), []).append(row)
        self._rows = list(alike.values())
        self.varying = [self.models[rows[0]] for rows in self._rows]
        """The different models that depend on time."""

    def first_varying(self) -> str:
        """The name of the first event that depends on time."""
        return self.names[self._rows[0][0]]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The probability that each event holds, and that it does not, with a column per time."""
        holds, lacks = self._constants[:, :, None].repeat(len(times), axis=2)
        for rows, model in zip(self._rows, self.varying, strict=True):
            holds[rows], lacks[rows] = model.probabilities(times)
        return holds, lacks


def why_no_life(model: EventModel) -> str:
    """The end of a sentence on an event whose probability is not that of a life's being over."""
    model = model.nominal
    if not model.depends_on_time:
        return "has a fixed probability"
    if isinstance(model, HazardShare | ProbabilityShare) and not model.whole.is_life:
        return why_no_life(model.whole)
    if isinstance(model, ProbabilityShare):
        return "has only a share of the probability of its common-cause group"
    is_periodic_test = isinstance(model, Law) and model.name == "periodic-test"
    if is_periodic_test or isinstance(model, RenewedLife | FixedRepairAfterTests):
        return "is tested"
    if isinstance(model, Law | FixedRepair):
        return "is repaired"
    return "follows a formula, which may be no life"


def _constant(model: EventModel) -> tuple[float, float]:
    """The two probabilities of a model that does not depend on time, and zeros for any other."""
    if isinstance(model, Constant):
        return model.probability, model.rest
    if model.depends_on_time:
        return 0.0, 0.0
    holds, lacks = model.probabilities(np.zeros(1))
    return holds[0], lacks[0]
