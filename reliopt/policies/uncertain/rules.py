"""Chooses the quadrature over the uncertain figures of each asset.

It is the trapezoidal rule in their normal scores, with the longest step that gives nine digits
along each figure. A policy whose formula is slow gets a few Gauss-Hermite nodes instead. Where the
grid of all the figures would be too large, it is Sobol's points.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt._support.normal_grid import normal_grid
from reliopt.policies.uncertain.draws import FleetDraws
from reliopt.search.uncertainty.draws import normal_scores

_REACH = 7.2
_FINEST_STEP, _STRIDES = 0.1, (8, 4, 2, 1)
_TOLERANCE = 1e-10
_PROBED_SHARES = (1e-3, 0.02, 0.05, 0.1, 0.3)  # of the range of each decision
_MOST_NODES, _MOST_ROWS = 8_192, 150_000
_MOST_SLOW_NODES, _MOST_SLOW_ROWS = 512, 4_000
_LEAST_NODES = 64
_HERMITE_ORDERS = {1: 12, 2: 8, 3: 4}  # by the number of slots
_CHECKING_ORDERS = 3
_CHECKING_FACTOR = 8


class Rule(NamedTuple):
    """A row of normal scores for each node, and its weight."""

    scores: Floats2D
    weights: Floats


def rules_for(draws: FleetDraws, slots: Sequence[Ints]) -> tuple[Rule, Rule]:
    """The rule for the means over some slots, and another by which to estimate its error."""
    policy = draws.fleet.policy
    is_slow = not policy.is_vectorized and policy.is_interval.any()
    if is_slow and (order := _HERMITE_ORDERS.get(len(slots))):
        return _hermite(len(slots), order), _hermite(len(slots), order + _CHECKING_ORDERS)
    is_quick = policy.is_vectorized and draws.powers is not None
    nodes, rows = (_MOST_NODES, _MOST_ROWS) if is_quick else (_MOST_SLOW_NODES, _MOST_SLOW_ROWS)
    most = int(np.clip(rows // len(draws.fleet.names), _LEAST_NODES, nodes))
    longest = _FINEST_STEP * _STRIDES[0]
    if _size([longest] * len(slots)) > most:
        count = 1 << (most.bit_length() - 1)
        return _sobol(len(slots), count), _sobol(len(slots), _CHECKING_FACTOR * count)
    steps = [_step_for(draws, slot) for slot in slots]
    while _size(steps) > most:
        steps[int(np.argmin(steps))] *= 2
    return _grid(steps, 0.0), _grid(steps, 0.5)


def _size(steps: Sequence[float]) -> int:
    return math.prod(round(2 * _REACH / step) + 1 for step in steps)


def _grid(steps: Sequence[float], shift: float) -> Rule:
    """The nodes of a grid that lie within the reach, moved by a share of each step."""
    axes = [step * (np.arange(_size([step])) + shift) - _REACH for step in steps]
    return Rule(*normal_grid(axes, _REACH))


def _hermite(dimensions: int, order: int) -> Rule:
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    places = np.indices([order] * dimensions).reshape(dimensions, -1).T
    return Rule(nodes[places], (weights / weights.sum())[places].prod(axis=1))


def _sobol(dimensions: int, count: int) -> Rule:
    return Rule(normal_scores(dimensions, count, seed=count), np.full(count, 1 / count))


def _step_for(draws: FleetDraws, slot: Ints) -> float:
    """The longest step that agrees with the finest, for every asset at some probing choices."""
    scores, weights = _grid([_FINEST_STEP], 0.0)
    drawn = draws.under(draws.values_at([slot], scores))
    policy, assets = draws.fleet.policy, draws.fleet.objective.assets
    lows = np.column_stack([each.low for each in policy.decisions])
    highs = np.column_stack([each.high for each in policy.decisions])
    is_integer = [each.is_integer for each in policy.decisions]
    columns: list[Floats] = []
    for share in _PROBED_SHARES:
        choices = lows + share * (highs - lows)
        columns += drawn.metrics(assets, np.where(is_integer, np.ceil(choices), choices)).values()
    metrics = np.hstack(columns)
    metrics = metrics[:, np.isfinite(metrics).all(axis=0)]
    means = {each: np.average(metrics[::each], 0, weights[::each]) for each in _STRIDES}
    agreeing = (each for each in _STRIDES if np.allclose(means[each], means[1], _TOLERANCE, 1e-14))
    return _FINEST_STEP * next(agreeing)
