"""The probabilities of a network's links, nodes and groups under values of its figures."""

import dataclasses
import functools
import itertools
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.normal_grid import normal_grid
from reliopt.core.figures import Figure, means_of
from reliopt.network.engine.batch import Chances
from reliopt.network.model import Dependence, Network

_REACH = 8.0  # standard normal scores
_STEPS = (0.2, 0.2, 0.4, 0.6)  # between scores, by the number of dimensions
_SHARED_STEP = 0.5
_MOST_SHARED = 2
_MOST_POINTS, _MOST_REBUILT = 120_000, 1_500
_MOST_CELLS = 1 << 21


def chances_of(network: Network) -> Chances:
    """The probabilities of a network's elements, as a batch of one draw."""
    graph = network.graph
    others = np.append(graph.node_down, network.risk_groups.groups.down)
    return Chances(np.append(graph.up, 1 - others)[None], np.append(graph.down, others)[None])


def with_chances(network: Network, up: Floats, down: Floats) -> Network:
    """The network whose elements have these probabilities."""
    links = network.link_count
    link_down, node_down, group_down = np.split(down.copy(), [links, links + len(network.nodes)])
    graph = network.graph._replace(up=up[:links].copy(), down=link_down, node_down=node_down)
    groups = network.risk_groups.groups._replace(down=group_down)
    risk_groups = network.risk_groups._replace(groups=groups)
    return dataclasses.replace(network, graph=graph, risk_groups=risk_groups)


def _rule(dimensions: int, step: float) -> tuple[Floats2D, Floats]:
    """The points and the weights of the trapezoidal rule for standard normal scores."""
    axis = step * np.arange(-(_REACH // step), _REACH // step + 1)
    return normal_grid([axis] * dimensions, _REACH)


class Elements:
    """A network's elements as functions of the figures.

    They come from closed forms where the rows have those, and else from `rebuild`, which reads the
    network again with given values.
    """

    def __init__(
        self, network: Network, figures: Sequence[Figure], rebuild: Callable[[Floats], Network]
    ) -> None:
        self.network, self.figures, self.rebuild = network, figures, rebuild
        self._means = means_of(figures)
        self._nominal = chances_of(network)
        self._rebuilt: dict[bytes, Chances] = {}
        self._drawn_by = [
            [figure for figure in each.powers if not figures[figure].is_fitted]
            for each in network.dependences
        ]
        users = Counter(itertools.chain.from_iterable(self._drawn_by))
        self.shared = [figure for figure, count in users.items() if count > 1]
        """The figures that several elements depend on, so that their means do not multiply."""

    @functools.cached_property
    def has_closed_forms(self) -> bool:
        """Whether closed forms give all elements. One reading with other values checks them."""
        if any(each.form == "other" and each.powers for each in self.network.dependences):
            return False
        scores = np.random.default_rng(0).uniform(-1, 1, (len(self.figures), 1))
        values = np.concatenate([f.prior.at(z) for f, z in zip(self.figures, scores, strict=True)])
        read, worked_out = chances_of(self.rebuild(values)), self._by_closed_forms(values[None])
        return bool(np.allclose(worked_out.down, read.down, rtol=1e-8, atol=1e-15))

    def at(self, values: Floats2D) -> Chances:
        """The probabilities under each row of values."""
        if self.has_closed_forms:
            return self._by_closed_forms(values)
        return Chances(*map(np.vstack, zip(*map(self._by_rebuilding, values), strict=True)))

    def _by_rebuilding(self, values: Floats) -> Chances:
        if (found := self._rebuilt.get(values.tobytes())) is None:
            found = chances_of(self.rebuild(values))
            if len(self._rebuilt) * found.up.size < _MOST_CELLS:
                self._rebuilt[values.tobytes()] = found
        return found

    def _by_closed_forms(self, values: Floats2D) -> Chances:
        up, down = (np.repeat(each.T, len(values), axis=1) for each in self._nominal)
        for element, dependence in enumerate(self.network.dependences):
            if dependence.powers and up[element, 0] > 0 and down[element, 0] > 0:
                factor = self._factor(dependence, values)
                up[element], down[element] = _scaled(
                    dependence, up[element, 0], down[element, 0], factor
                )
        return Chances(up.T, down.T)

    def _factor(self, dependence: Dependence, values: Floats2D) -> Floats:
        """How many times its nominal value the quantity of a dependence is, under each draw."""
        factor = np.ones(len(values))
        for at, (figure, power) in enumerate(dependence.powers.items()):
            if dependence.form == "per_km" and at == 0:
                factor *= np.log(values[:, figure].clip(1e-300)) / np.log(self._means[figure])
            else:
                factor *= (values[:, figure] / self._means[figure]) ** power
        return factor

    @functools.cached_property
    def quadrature(self) -> tuple[Chances, Floats] | None:
        """The mean probabilities at each point of a rule over the shared figures, and its weights.

        Given the shared figures the elements are independent, and every measure is linear in each,
        so their own figures are averaged out. None if there are too many dimensions.
        """
        own = [[figure for figure in each if figure not in self.shared] for each in self._drawn_by]
        depth = max(map(len, own))
        if len(self.shared) > _MOST_SHARED or depth >= len(_STEPS):
            return None
        outer, weights = _rule(len(self.shared), _SHARED_STEP)
        inner, inner_weights = _rule(depth, _STEPS[depth])
        if len(outer) * len(inner) > (_MOST_POINTS if self.has_closed_forms else _MOST_REBUILT):
            return None
        means = np.zeros((2, len(outer), len(own)))
        at_once = max(1, _MOST_CELLS // max(len(own), len(self.figures)))
        for start in range(0, len(inner), at_once):
            part = slice(start, start + at_once)
            values = np.tile(self._means, (len(inner[part]), 1))
            for figures in own:
                for figure, scores in zip(figures, inner[part].T, strict=False):
                    values[:, figure] = self.figures[figure].prior.at(scores)
            for point, scores in enumerate(outer):
                for figure, score in zip(self.shared, scores, strict=True):
                    values[:, figure] = self.figures[figure].prior.at(np.array([score]))
                means[:, point] += [inner_weights[part] @ each for each in self.at(values)]
        is_certain = [not each for each in self._drawn_by]
        up, down = np.where(is_certain, self._nominal, means.clip(max=1.0))
        return Chances(up, down), weights


def _scaled(dependence: Dependence, up: float, down: float, factor: Floats) -> Chances:
    """The probabilities of one element, once the quantity of its dependence is multiplied."""
    if dependence.form == "odds":
        whole = up + down * factor
        return Chances(up / whole, down * factor / whole)
    if dependence.form == "up":
        working = (up * factor).clip(0, 1)
        return Chances(working, 1 - working)
    if dependence.form == "down":
        failing = (down * factor).clip(0, 1)
        return Chances(1 - failing, failing)
    hazard = -(np.log1p(-down) if down < up else np.log(up)) * factor
    return Chances(np.exp(-hazard), -np.expm1(-hazard))
