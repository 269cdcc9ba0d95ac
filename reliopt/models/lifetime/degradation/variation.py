"""Quadrature over the parameters of wear that vary from unit to unit."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.degradation.passage import Nodes, Passage, mixed
from reliopt.models.lifetime.distribution import Distribution, Empirical

Axis = tuple[Floats, Floats]
"""The values of one parameter, and their weights."""

LEAST_POWER = 0.55  # of a Wiener process; below it, noise outgrows the drift
LEAST_SHARE = 1e-3  # of a parameter's median

_TAILS = {1: 1e-20, 2: 1e-14, 3: 1e-9}  # what is left out, by how many parameters vary
_MOST_NODES, _MOST_CURVED_NODES = 3000, 1300
_PROBES = 48
_SPACING = 0.62  # between the lives of neighbouring nodes, in their standard deviations
_FEWEST = 2
_WINDOW_NODES, _WINDOW_REACH = 100, 13.0  # the latter in standard deviations


def quadrature(
    parameters: Sequence[Distribution], is_gamma: bool, gap: float, fineness: float
) -> Nodes:
    """Nodes whose lives overlap, as far as their number allows. `fineness` scales that number."""
    axes = [each.frequencies() if isinstance(each, Empirical) else None for each in parameters]
    laws = {at: each for at, each in enumerate(parameters) if isinstance(each, Continuous)}
    if laws:
        floors = [LEAST_SHARE * float(each.quantile(0.5)) for each in parameters]
        if not is_gamma:
            floors[0] = max(floors[0], LEAST_POWER)
        tail, usual = _TAILS[len(laws)], [each.quantile(0.5) for each in parameters]
        usual[2] = parameters[2].quantile(0.01)
        needed = {}
        for at, law in laws.items():
            probes = [*usual[:at], _axis(law, _PROBES, floors[at], tail)[0], *usual[at + 1 :]]
            own = 8 if law.law.name in ("uniform", "triang") else -math.log(tail)
            needed[at] = math.hypot(own, _PROBES * _separation(probes, is_gamma, gap) / _SPACING)
        curved = not is_gamma and parameters[0] != Empirical((1.0,))
        most = _MOST_CURVED_NODES if curved and len(laws) > 1 else _MOST_NODES
        room = most / math.prod(len(each[0]) for each in axes if each)
        while needed:  # the least need first, as the fewest nodes may be more than its share
            at = min(needed, key=needed.__getitem__)
            share = min(1.0, room / math.prod(needed.values())) ** (1 / len(needed))
            given = max(share * needed.pop(at), _FEWEST) + 2
            law, count, room = laws[at], round(fineness * given), room / given
            axes[at] = _axis(law, count, floors[at], tail ** math.sqrt(fineness))
    return combined([each for each in axes if each])


class NormalDrift(Passage):
    """The mixture of a closed law of Wiener wear over a normal drift, however slight the noise.

    At each time only the drifts that bring the wear near the limit need nodes: all faster units
    have failed, and no slower one has.
    """

    def __init__(self, law: Passage, drift: Continuous, fineness: float) -> None:
        """`law` is that of one unit, whose drift is put aside."""
        *cuts, mean, sd = drift.arguments
        self._reach, self._count = _WINDOW_REACH * fineness**0.5, round(_WINDOW_NODES * fineness)
        floor = (LEAST_SHARE * float(drift.quantile(0.5)) - mean) / sd
        self._cuts = np.array([max(cuts[0], floor), cuts[1]])
        self._kind, self._mean, self._sd = type(law), mean, sd
        super().__init__(law.nodes._replace(pace=mean + sd * self._cuts[:1]), law.gap)

    def cumulative_hazard(self, time: Floats) -> Floats:
        (points, weights), time = _legendre(self._count), time[:, None]
        with np.errstate(all="ignore"):
            clock = time**self.nodes.power  # drifts are counted in their standard deviations
            ends = self._cuts.clip(-self._reach, self._reach)
            centre = ((self.gap / clock - self._mean) / self._sd).clip(*ends)
            width = self._reach * self.nodes.noise * np.sqrt(time) / clock / self._sd
            low, high = ((centre + way * width).clip(*ends) for way in (-1, 1))
            scores = low + (high - low) * (points + 1) / 2
            nodes = self.nodes._replace(pace=self._mean + self._sd * scores)
            own = self._kind(nodes, self.gap).hazards(time)
            near = weights * (high - low) / 2 * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
            slower = special.ndtr(low) - special.ndtr(ends[0])
            faster = special.ndtr(-high) - special.ndtr(-ends[1])
            shares = np.hstack([slower, near, faster])
            hazards = np.hstack([np.where(slower > 0, 0.0, own[:, :1]), own, math.inf + high])
            return mixed(hazards, shares / shares.sum(axis=1, keepdims=True))


def combined(axes: Sequence[Axis]) -> Nodes:
    """Every combination of a power, a pace and a noise."""
    power, pace, noise = (e.ravel() for e in np.meshgrid(*(v for v, _ in axes), indexing="ij"))
    weight = functools.reduce(np.multiply.outer, (weights for _, weights in axes)).ravel()
    return Nodes(power, pace, noise, weight / weight.sum())


def by_density(law: Continuous, count: int, low: float, high: float) -> Axis:
    """Gauss-Legendre nodes between two values, weighted by the density of a law."""
    points, weights = _legendre(count)
    points = low + (high - low) * (points + 1) / 2
    density = law.log_density(points)
    return points, weights * np.exp((density - density.max()).clip(-220))


@functools.lru_cache(maxsize=256)
def _legendre(count: int) -> Axis:
    points, weights = special.roots_legendre(count)
    return points, weights


def _axis(law: Continuous, count: int, floor: float, tail: float) -> Axis:
    """The nodes of one parameter, none below `floor`, that leave out a chance of `tail`.

    They are Gauss's where the density is smooth up to its ends, and else evenly spaced in normal
    scores.
    """
    name, reach = law.law.name, -float(special.ndtri(tail))
    if name not in ("uniform", "triang", "truncnorm"):
        scores, cut = np.linspace(-reach, reach, count), law.cdf(floor)
        below, above = ((1 - cut) * special.ndtr(way * scores) for way in (1, -1))
        with np.errstate(all="ignore"):
            points = np.where(
                scores < 0, law.quantile(cut + below), law.law.isf(above, *law.arguments)
            )
        kept = np.isfinite(points)
        return points[kept].clip(floor), np.exp(-(scores[kept] ** 2) / 2)
    *shapes, location, scale = law.arguments
    ends = [0.0, *shapes, 1.0]
    if name == "truncnorm":
        peak = np.clip(0, *shapes)
        ends = np.clip([peak - reach, peak + reach], *shapes).tolist()
    edges = np.unique(np.maximum(location + scale * np.array(ends), floor))
    pieces = []
    for low, high in itertools.pairwise(edges):  # a triangle has two sides
        own = max(2, math.ceil(count * math.sqrt((high - low) / np.ptp(edges))))
        points, weights = by_density(law, own, low, high)
        pieces.append((points, weights / weights.sum() * np.diff(law.cdf([low, high]))))
    points, weights = map(np.concatenate, zip(*pieces, strict=True))
    return points, weights


def _separation(probes: Sequence[Floats], is_gamma: bool, gap: float) -> float:
    """How far apart the lives of neighbouring nodes are at most, in their standard deviations."""
    power, pace, noise = np.broadcast_arrays(*probes)
    log_life = np.log(gap / (pace * noise if is_gamma else pace)) / power
    log_spread = np.log(noise / gap) / 2 if is_gamma else np.log(noise / gap) + log_life / 2
    spread = np.exp(log_spread.clip(max=-1)) / power
    moved = abs(np.diff(log_life)) / np.minimum(spread[1:], spread[:-1])
    return float(np.hypot(moved, 4 * np.diff(log_spread)).max())
