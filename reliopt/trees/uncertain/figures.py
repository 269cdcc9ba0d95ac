"""The uncertain figures under the top of a tree, and the tree for other values of them."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import quote, without_warnings
from reliopt.core.figures import Drawing, drawing, means_of
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.trees.uncertain.quadrature import extreme_models, model_at

_FARTHEST_SCORE = 8.0
_WIDEST_RATIO = 1e7  # of a figure to its mean, up to which the far tails add nothing to a mean life


class TreeFigures:
    """The figures that a tree's events use. `read` reads the tree, as it was read in `drawn`."""

    def __init__(self, tree: FaultTree, drawn: Drawing, read: Callable[[], FaultTree]) -> None:
        self.tree, self._drawn, self._read = tree, drawn, read
        self.keys = list(tree.figures)
        self.figures = [drawn.figures[number] for number in tree.figures.values()]
        self.events = {
            name: each for name, each in tree.events.items() if each.uncertainty.deviates
        }
        """The events that have any."""
        uses = Counter(
            each for event in self.events.values() for each in event.uncertainty.deviates
        )
        self.shared = sorted(each for each, count in uses.items() if count > 1)
        """The figures on which several events depend."""

    def rebuilt(self, values: Floats) -> FaultTree:
        """The tree, read again with a value for each figure."""
        every_value = means_of(self._drawn.figures)
        every_value[list(self.tree.figures.values())] = values
        with without_warnings(), drawing(self._drawn.again(every_value)):
            return self._read()

    def can_be_batched(self, time: float) -> bool:
        """Whether the events can be evaluated for many draws at once, at the same times."""
        if self.tree.is_dynamic:
            return False
        for event in self.events.values():
            if not event.uncertainty.model_at:
                return False
            if event.model and event.model.depends_on_time:
                corners = event.model.corners(time)
                if not all(np.array_equal(e.corners(time), corners) for e in extreme_models(event)):
                    return False
        return self._cells_scale_their_models(time)

    def _cells_scale_their_models(self, time: float) -> bool:
        """Check on one draw that a table's figures are factors, as in no `1 per uncertain(...)`."""
        deviates = (each for event in self.events.values() for each in event.uncertainty.deviates)
        if all(each.number is None for each in deviates):
            return True
        scores = np.linspace(0.5, 1.5, len(self.figures))[:, None]
        pairs = zip(self.figures, scores, strict=True)
        values = np.concatenate([figure.prior.at(score) for figure, score in pairs])
        read_again = self.rebuilt(values).events
        by_key, times = (
            dict(zip(self.keys, values.tolist(), strict=True)),
            np.array([time / 7, time]),
        )
        for name, event in self.tree.events.items():
            model = read_again[name].model
            scaled = model_at(event, by_key).probabilities(times)
            if not model or not np.allclose(scaled, model.probabilities(times), 1e-9, 0):
                return False
        return True

    def why_no_mean_life(self) -> str:
        """The end of a sentence on a figure whose far tail may make the mean life infinite."""
        for figure in self.figures:
            mean = figure.prior.mean
            least, most = figure.prior.at(np.array([-_FARTHEST_SCORE, _FARTHEST_SCORE]))
            if mean > 0 and not mean / _WIDEST_RATIO < least <= most < mean * _WIDEST_RATIO:
                return f"{quote(figure.name)} is so uncertain that it may be infinite"
        return ""
