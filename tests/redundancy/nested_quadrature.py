"""Independent answers for sums of lives: fractions, long decimals, or else nested quadrature."""

import decimal
import functools
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import special

MISSION = 100
TINY = 1e-300
QUADRATURE_ERROR = 1e-17


@functools.cache
def _rule(fineness):
    """The nodes and weights of the tanh-sinh rule from 0 to 1."""
    steps = np.arange(-int(3.3 * fineness), int(3.3 * fineness) + 1) / fineness
    nodes = special.expit(np.pi * np.sinh(steps))
    return nodes, np.pi * np.cosh(steps) * nodes * nodes[::-1] / fineness


class Life(NamedTuple):
    text: Callable
    """How it is written, given the factor on all times."""
    values: tuple = ()
    tails: Callable = None
    """From times to the probabilities of having failed and of lasting."""
    time_at: Callable = None
    """The reverse of `tails`."""
    corners: tuple = ()
    """Its least and greatest times, and any between at which it changes fast."""
    mean: float = 0
    """Of an exponential life."""


def listed(*values):
    name = "empirical" if len(values) > 1 else "fixed"
    return Life(lambda f: f"{name}({', '.join(repr(float(v) * f) for v in values)})", values)


def weibull(scale, shape, location=0):
    def tails(t):
        hazard = ((t - location).clip(0) / scale).clip(max=1e4 ** (1 / shape)) ** shape
        return -np.expm1(-hazard), np.exp(-hazard)

    def time_at(p, q):
        return location + scale * np.where(p < q, -np.log1p(-p), -np.log(q)) ** (1 / shape)

    return Life(
        lambda f: f"weibull(scale={scale * f}, shape={shape}, location={location * f})",
        (),
        tails,
        time_at,
        (location, *[location + scale] * (shape > 4), math.inf),
    )


def exponential(mean):
    return weibull(mean, 1)._replace(text=lambda f: f"exponential(mean={mean * f})", mean=mean)


def rayleigh(scale):
    return weibull(scale * 2**0.5, 2)._replace(text=lambda f: f"rayleigh(scale={scale * f})")


def gamma(shape, scale):
    def tails(t):
        scaled = t.clip(0) / scale
        return special.gammainc(shape, scaled), special.gammaincc(shape, scaled)

    def time_at(p, q):
        early = (p < q).all()
        return scale * (special.gammaincinv(shape, p) if early else special.gammainccinv(shape, q))

    return Life(
        lambda f: f"gamma(shape={shape}, scale={scale * f})", (), tails, time_at, (0, math.inf)
    )


def lognormal(median, sigma):
    def tails(t):
        score = np.log(t.clip(TINY) / median) / sigma
        return special.ndtr(score), special.ndtr(-score)

    return Life(
        lambda f: f"lognormal(mu={math.log(median * f)}, sigma={sigma})",
        (),
        tails,
        lambda p, q: median * np.exp(sigma * np.sign(p - q) * -special.ndtri(np.minimum(p, q))),
        (0, median, math.inf),
    )


def normal(mean, sd):
    cut, kept = special.ndtr(-mean / sd), special.ndtr(mean / sd)

    def tails(t):
        score = (t.clip(0) - mean) / sd
        return (special.ndtr(score) - cut) / kept, special.ndtr(-score) / kept

    def time_at(p, q):
        return mean + sd * np.where(p < q, special.ndtri(cut + p * kept), -special.ndtri(q * kept))

    return Life(
        lambda f: f"normal(mean={mean * f}, sd={sd * f})", (), tails, time_at, (0, mean, math.inf)
    )


def beta(low, high, power):
    """With alpha = 1, for a closed form. Its density has no bound at the end if `power` < 1."""

    def tails(t):
        logs = power * np.log1p(-((t - low) / (high - low)).clip(0, 1))
        return -np.expm1(logs), np.exp(logs)

    return Life(
        lambda f: f"beta(alpha=1, beta={power}, min={low * f}, max={high * f})",
        (),
        tails,
        lambda p, q: high - (high - low) * q ** (1 / power),
        (low, high),
    )


def uniform(low, high):
    return beta(low, high, 1)._replace(text=lambda f: f"uniform(min={low * f}, max={high * f})")


def triangular(low, mode, high):
    rising, falling = (high - low) * (mode - low), (high - low) * (high - mode)

    def tails(t):
        early, late = (t - low).clip(0) ** 2 / rising, (high - t).clip(0) ** 2 / falling
        return np.where(t < mode, early, 1 - late), np.where(t < mode, 1 - early, late)

    def time_at(p, q):
        early = p * (high - low) < mode - low
        return np.where(early, low + np.sqrt(p * rising), high - np.sqrt(q * falling))

    return Life(
        lambda f: f"triangular(min={low * f}, mode={mode * f}, max={high * f})",
        (),
        tails,
        time_at,
        (low, mode, high),
    )


def random_life(rng, smooth=True):
    size = rng.choice([20, 25, 50, 100, 200, rng.randint(10, 150)])
    low, part = rng.choice([0, 10, 25, rng.randint(1, 60)]), Fraction(rng.randint(1, 999), 10)
    lists = [
        listed(rng.choice([0, 25, 50, 100, 150, part])),
        listed(*rng.choices([0, 20, 30, 50, 70, 100, 120, part, 100 - part], k=3)),
    ]
    others = [
        exponential(size * rng.choice([0.1, 1, 1, 1e5])),
        gamma(rng.choice([0.5, 2, 3.7]), size / 2),
        weibull(size, rng.choice([0.4, 0.7, 1.5, 3, 12, 300]), rng.choice([0, 0, low])),
        rayleigh(size),
        lognormal(size, rng.choice([1e-3, 0.3, 1.5])),
        normal(size, size * rng.choice([1e-5, 0.01, 0.2, 1])),
        beta(low, low + size, rng.choice([0.3, 2.5])),
        uniform(low, low + size),
        triangular(low, low + size / 4, low + size),
    ]
    return rng.choice(lists + others * smooth)


@functools.lru_cache(1000)
def tails_of_sum(lives):
    """The probabilities that some lives have all been used up by the mission time, and not."""
    smooth, found = [life for life in lives if not life.values], []
    smooth.sort(key=_spread)
    rule = _rule(40 if len(smooth) < 3 else 14)
    least, most = (sum(life.corners[end] for life in smooth) for end in (0, -1))
    for values in itertools.product(*(life.values for life in lives if life.values)):
        left = MISSION - sum(values)
        if left >= most or left <= least:
            found.append([left >= most, left < most])
        elif all(life.mean for life in smooth):
            found.append(_exponential_tails([life.mean for life in smooth], float(left)))
        else:
            with np.errstate(divide="ignore"):
                found.append(np.maximum(_tails(smooth, np.array(float(left)), rule), TINY))
    return tuple(np.mean(found, axis=0).tolist())


def _exponential_tails(means, time):
    """By partial fractions, for which equal means are moved a little apart."""
    with decimal.localcontext(prec=160):
        means = [
            decimal.Decimal(m) * (1 + at / decimal.Decimal(10**25)) for at, m in enumerate(means)
        ]
        lasting = sum(
            (-decimal.Decimal(time) / own).exp()
            * math.prod(own / (own - m) for m in means if m != own)
            for own in means
        )
        return [max(float(each), TINY) for each in (1 - lasting, lasting)]


def _spread(life):
    return np.ptp([life.time_at(np.array(p), np.array(1 - p)) for p in (0.1, 0.9)])


def _tails(lives, times, rule):
    """Integrates over the probability of the first life, from each end up to its median."""
    (first, *rest), (nodes, weights) = lives, rule
    if not rest:
        return np.array(first.tails(times))
    sums = {sum(each) for each in itertools.product(*(life.corners for life in rest))} - {math.inf}
    cuts = [times - each for each in sums] + [0 * times + each for each in first.corners[1:-1]]
    total = 0.0
    for side, chances in enumerate(first.tails(np.stack(cuts, axis=-1))):
        ends = np.broadcast_to([0, 0.5], (*times.shape, 2))
        edges = np.sort(np.concatenate([ends, chances.clip(0, 0.5)], axis=-1))
        widths = np.diff(edges)
        wide = widths > 0
        near = (edges[..., :-1][wide, None] + widths[wide, None] * nodes).clip(TINY, 0.5 - 1e-16)
        lived = first.time_at(*((1 - near, near) if side else (near, 1 - near)))
        left = np.broadcast_to(times[..., None], wide.shape)[wide, None] - lived
        parts = np.zeros((2, *wide.shape))
        parts[:, wide] = _tails(rest, left, rule) @ weights * widths[wide]
        total = total + parts.sum(axis=-1)
    return total
