"""Quadrature rules over the independent priors of a few figures."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.normal_grid import normal_grid
from reliopt.core.figures import Prior

_REACH = 11.0  # standard normal scores; a small risk of many like units comes from far out
_FAR = 7.0
_LONGEST_STEP = 0.6
_HALVINGS = 3
_TOLERANCE = 1e-9
_LEAST_WEIGHT = 1e-24


class Rule(NamedTuple):
    """The weights of some nodes, and for each figure its value at them divided by its mean."""

    weights: Floats
    ratios: Mapping[int, Floats]

    def of(self, place: int) -> Floats:
        """The ratios of a figure. One that the rule leaves out stays at its mean."""
        return self.ratios.get(place, np.ones(1))


def rule_for(prior: Prior, place: int, log_step: float, mean_chance: float | None) -> Rule | None:
    """The trapezoidal rule in a figure's normal score; None if its prior is too rough for that.

    Neighbouring nodes differ by about `log_step` in their logarithms. For a probability, whose
    mean is `mean_chance`, that holds of the odds.
    """
    ends = prior.at(np.array([-2.0, 2.0])) / prior.mean
    if mean_chance is not None:
        ends = ends / (1 - mean_chance * ends).clip(1e-16)
    if not ends[0] > 0:
        return None
    slope = math.log(ends[1] / ends[0]) / 4
    step = min(_LONGEST_STEP, log_step / max(slope, 1e-3))
    weights, ratios = _trapezoidal(prior, step)
    for _ in range(_HALVINGS):
        step /= 2
        finer_weights, finer_ratios = _trapezoidal(prior, step)
        moments = _moments(weights, ratios), _moments(finer_weights, finer_ratios)
        if ratios.min() > 0 and np.allclose(*moments, rtol=0, atol=_TOLERANCE):
            return Rule(weights, {place: ratios})
        weights, ratios = finer_weights, finer_ratios
    return None


def _trapezoidal(prior: Prior, step: float) -> tuple[Floats, Floats]:
    half = math.ceil(_REACH / step)
    scores = np.linspace(-half * step, half * step, 2 * half + 1, dtype=float)
    _, weights = normal_grid([scores])
    with np.errstate(all="ignore"):
        ratios = prior.at(scores) / prior.mean
    # A quantile function can round to an end of its range in the far tails.
    kept = (np.abs(scores) < _FAR) | (np.isfinite(ratios) & (ratios > 0))
    return weights[kept] / weights[kept].sum(), ratios[kept]


def _moments(weights: Floats, ratios: Floats) -> Floats:
    """The means of two bounded functions of a figure, by which a rule is checked."""
    shares = 1 / (1 + np.abs(ratios))
    return np.array([shares @ weights, shares**2 @ weights])


def product_nodes(weights: Sequence[Floats]) -> tuple[Floats, list[Ints]]:
    """The weights of the product of some rules, and each rule's node in each of its nodes.

    Nodes of no weight to speak of are left out.
    """
    joint, nodes = np.ones(1), list[Ints]()
    for own in weights:
        grid = np.outer(joint, own)
        earlier, later = np.nonzero(grid > _LEAST_WEIGHT)
        joint = grid[earlier, later]
        nodes = [*(each[earlier] for each in nodes), later]
    return joint, nodes


def product_rule(rules: Sequence[Rule]) -> Rule:
    """The rule over all the figures of some rules."""
    weights, nodes = product_nodes([each.weights for each in rules])
    ratios = {
        place: own[picks]
        for rule, picks in zip(rules, nodes, strict=True)
        for place, own in rule.ratios.items()
    }
    return Rule(weights, ratios)
