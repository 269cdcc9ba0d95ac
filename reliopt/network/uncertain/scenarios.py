"""A network design under a batch of draws of the uncertain figures."""

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D
from reliopt._support.numbers import total
from reliopt.core.figures import Scenarios, means_of
from reliopt.core.objective import Effort
from reliopt.network.design.aims import EXCESS_DEGREE
from reliopt.network.design.candidates import Candidates
from reliopt.network.design.objective import SEARCH_WORK
from reliopt.network.measures import Measure
from reliopt.network.uncertain.elements import Elements
from reliopt.network.uncertain.mixture import Batch, metrics_of

_SWEPT_DRAWS, _OTHER_DRAWS = 1_024, 64


class NetworkScenarios(Scenarios):
    """Sweeps a design once for many draws. What no sweep can give is evaluated draw by draw.

    A draw whose reliability can only be bounded counts at its worse end.
    """

    def __init__(self, candidates: Candidates, measure: Measure, elements: Elements) -> None:
        self.candidates, self.measure, self.elements = candidates, measure, elements
        is_quick = elements.has_closed_forms and measure.swept(candidates.network.graph)
        self.draws = _SWEPT_DRAWS if is_quick else _OTHER_DRAWS
        self._means = means_of(elements.figures)
        self._last: Batch | None = None

    def metrics(self, design: Floats, values: Floats2D, effort: Effort) -> dict[str, Floats]:
        present = self.candidates.present(design[None])[0]
        found = self._resources(present, values)
        if self.candidates.limits_degree:
            excess = float(self.candidates.excess_degrees(present).sum())
            found[EXCESS_DEGREE] = np.full(len(values), excess)
        return found | metrics_of(self.measure, self._outcomes(present, values))

    def _outcomes(self, present: Flags, values: Floats2D) -> Floats2D:
        batch = self._last
        if batch is None or not np.array_equal(batch.present, present):
            batch = self._last = Batch(self.candidates.network, self.measure, present)
        chances = self.elements.at(values)
        if (swept := batch.swept(chances)) is not None:
            return swept
        draws = zip(*chances, strict=True)
        return np.array([batch.bounds(*e, self.measure.budget(SEARCH_WORK)).worst for e in draws])

    def _resources(self, present: Flags, values: Floats2D) -> dict[str, Floats]:
        used = {
            name: np.full(len(values), float(total(amounts[present].tolist())))
            for name, amounts in self.candidates.resources.items()
        }
        for each in self.candidates.offers.uncertain_amounts:
            if present[each.link]:
                factor = (values[:, each.figures] / self._means[each.figures]).prod(axis=1)
                used[each.resource] += each.mean * (factor - 1)
        return used
