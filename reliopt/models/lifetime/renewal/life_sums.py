"""Units that run one after another: how likely they are to have all failed by some time, or not.

Listed lives are added exactly, and gamma lives by a series. Others are convolved on a lattice,
and come with an error. Both probabilities are precise where they are small, and are 0 only for
what cannot happen.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.models.lifetime.distribution import Distribution, Empirical, bounds_of
from reliopt.models.lifetime.renewal.gamma_sums import as_gamma, gamma_sum
from reliopt.models.lifetime.renewal.lattice_sums import FFT_NOISE, Counts, LatticeSums, Masses

_LONGEST_SERIES = 2000  # in scales of the shortest gamma life
_MOST_SUMS = 2_000_000
_REACH = 1.05  # times the time, up to which listed sums are kept in case they are rounded
_CELLS = 1 << 16
_REMEMBERED_SUMS, _REMEMBERED_LISTS = 50_000, 64


class Outcome(NamedTuple):
    """The probabilities that a sum of lives has ended and that it has not, and their error."""

    ended: float
    """The probability that the units have all failed by the time, or at that very time."""
    lasting: float
    error: float


class _Listed(NamedTuple):
    """The values that a sum of listed lives can take, and their probabilities."""

    sums: Floats
    chances: Floats
    beyond: float = 0.0
    """The probability of the values that are far beyond the time, and so are left out."""
    moved: float = 0.0
    """How far rounding may have moved a value, if there were too many to keep."""


class LifeSums:
    """Sums of some lives, measured against one time."""

    def __init__(self, lives: Sequence[Distribution], time: float, exact: bool = False) -> None:
        """With `exact`, a life that only approximates a law is taken as it stands."""
        self.lives, self.time = lives, time
        self.outcome = functools.lru_cache(_REMEMBERED_SUMS)(self._outcome)
        """The outcome for so many units of each life."""
        with np.errstate(divide="ignore"):
            self._ends = [life.quantile([0.0, 1.0]).tolist() for life in lives]
        self._gammas = [as_gamma(life) for life in lives]
        self._bounds = [() if exact else life.bounds for life in lives]
        self._lattices = LatticeSums(lives, time)
        self._lists: dict[tuple[int, ...], _Listed] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return LifeSums, (self.lives, self.time)

    @functools.cached_property
    def _extremes(self) -> list["LifeSums"]:
        """The sums with each approximate life at its shortest, and at its longest."""
        ends = map(bounds_of, self.lives)
        return [LifeSums(lives, self.time, exact=True) for lives in zip(*ends, strict=True)]

    def _outcome(self, counts: Counts) -> Outcome:
        """Add the listed lives exactly, and ask the others to last for the time that is left."""
        is_listed = [isinstance(life, Empirical) for life in self.lives]
        smooth = tuple(0 if own else count for count, own in zip(counts, is_listed, strict=True))
        shortest, longest = self._range(counts)
        if longest <= self.time * (1 + TIE):
            return Outcome(1.0, 0.0, 0.0)
        if shortest > self.time * (1 - TIE if any(smooth) else 1 + TIE):
            return Outcome(0.0, 1.0, 0.0)
        listed = self._listed(tuple(np.repeat(range(len(counts)), np.subtract(counts, smooth))))
        left = self.time - listed.sums
        ended, lasting, error = (self._smooth(smooth, left) @ listed.chances).tolist()
        lasting += listed.beyond
        if listed.moved:
            early, late = (self._smooth(smooth, left + by * listed.moved) for by in (-1, 1))
            error += float((late[0] - early[0] + late[2] + early[2]) @ listed.chances)
            error += FFT_NOISE * sum(counts)
        if any(own and count for own, count in zip(self._bounds, counts, strict=True)):
            others = [each.outcome(counts) for each in self._extremes]
            apart = (
                each.ended - ended if ended < 0.5 else each.lasting - lasting for each in others
            )
            error = max(map(abs, apart)) + max(error, *(each.error for each in others))
        ended, lasting = (min(max(each, LEAST_CHANCE), 1.0) for each in (ended, lasting))
        return Outcome(ended, lasting, error)

    def _range(self, counts: Counts) -> tuple[float, float]:
        """The least and the greatest that a sum can be."""
        ends = [(n * low, n * high) for n, (low, high) in zip(counts, self._ends, strict=True) if n]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def _listed(self, kinds: tuple[int, ...]) -> _Listed:
        """The sum of some listed lives, from the longest start of them that is known."""
        lists = self._lists
        known = next((size for size in range(len(kinds), 0, -1) if kinds[:size] in lists), 0)
        listed = lists[kinds[:known]] if known else _Listed(np.zeros(1), np.ones(1))
        for kind in kinds[known:]:
            life = self.lives[kind]
            assert isinstance(life, Empirical)
            listed = _with_one_more(listed, life, self.time)
        if len(lists) > _REMEMBERED_LISTS:
            lists = self._lists = {}
        lists[kinds] = listed
        return listed

    def _smooth(self, counts: Counts, times: Floats) -> Floats:
        """For a sum of continuous lives, a row for each part of the outcome at some times."""
        shortest, longest = self._range(counts)
        over = times >= longest - TIE * self.time
        found = np.array([over, ~over, np.zeros(len(times))], float)
        unsure = ~over & (times > shortest + TIE * self.time)
        if not unsure.any():
            return found
        times, kinds = times[unsure], np.flatnonzero(counts).tolist()
        gammas = [(counts[at] * law[0], law[1]) for at in kinds if (law := self._gammas[at])]
        scales = {scale for _, scale in gammas}
        if sum(counts) == 1:
            life = self.lives[kinds[0]]
            found[:2, unsure] = life.cdf(times), life.survival(times)
        elif len(gammas) == len(kinds) and (
            len(scales) == 1 or self.time <= _LONGEST_SERIES * min(scales)
        ):
            found[:2, unsure] = gamma_sum(gammas, times)
        else:
            found[:, unsure] = self._lattices.at(counts, times)
        return found


def _with_one_more(listed: _Listed, life: Empirical, time: float) -> _Listed:
    """Add one listed life to a sum. Where the values grow too many, they are rounded."""
    values, shares = life.frequencies()
    if len(values) * len(listed.sums) > _MOST_SUMS:
        step = _REACH * time / _CELLS
        total = _on_lattice(listed.sums / step, listed.chances)
        total = total.plus(_on_lattice(values / step, shares))
        taken, beyond = np.flatnonzero(total.within), listed.beyond + total.beyond
        return _Listed(taken.astype(float) * step, total.within[taken], beyond, listed.moved + step)
    sums = np.add.outer(listed.sums, values).ravel()
    chances = np.outer(listed.chances, shares).ravel()
    kept = (sums <= _REACH * time) & (chances > 0)
    # Sums that only rounding tells apart are merged.
    _, firsts, places = np.unique(
        np.rint(sums[kept] / time * 1e15), return_index=True, return_inverse=True
    )
    merged = np.bincount(places, chances[kept]).astype(float)
    beyond = listed.beyond + float(chances[~kept].sum())
    return _Listed(sums[kept][firsts], merged, beyond, listed.moved)


def _on_lattice(places: Floats, chances: Floats) -> Masses:
    """The masses of some values, given in cells, each rounded to the nearest cell."""
    nearest = np.rint(places.clip(max=_CELLS + 1)).astype(np.int64)
    masses = np.bincount(nearest, chances, _CELLS + 2).astype(float)
    return Masses(masses[:-1], float(masses[-1]))
