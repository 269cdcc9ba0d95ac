"""The planned replacements and the failures to expect of each asset by some times from today.

Counts have a row for each time and a column for each asset. Work that is planned for one of the
times comes after it. Where failed units are replaced, the renewals are convolved on a lattice.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.stack import Lives

_TOLERANCE = 1e-4  # the share of an asset's counts by which two lattices may differ
_FEWEST_CELLS, _MOST_CELLS, _CELLS_IN_A_SPREAD = 32, 1 << 15, 4
_CELLS_AT_ONCE, _CELLS_IN_ALL = 1 << 16, 1 << 25
_DAMPING = 6.0  # over a lattice, which keeps a convolution from wrapping around
_TIE = 1e-12


class InService(NamedTuple):
    """Some assets, with an age and an interval for each. An interval may be infinite."""

    lives: Lives
    assets: Ints
    ages: Floats
    intervals: Floats

    @property
    def due_in(self) -> Floats:
        return (self.intervals - self.ages).clip(0)

    def taken(self, places: Ints) -> "InService":
        return InService(self.lives, self.assets[places], self.ages[places], self.intervals[places])

    def hazard(self, ages: Floats) -> Floats:
        return self.lives.cumulative_hazard(self.assets, ages)

    def hazard_until_due(self, times: Floats) -> Floats:
        """The cumulative hazard that today's units gather by some times, or until they are due."""
        return self.hazard(self.ages + np.minimum(times, self.due_in)) - self.hazard(self.ages)

    def cycles(self, times: Floats) -> tuple[Floats, Floats]:
        """The whole intervals in some times, and the time that is left."""
        whole = np.floor(times / self.intervals)
        return whole, (times - _times(whole, self.intervals)).clip(0)

    def on_schedule(self, times: Floats) -> Floats:
        """The planned replacements before some times, if no failure moves them."""
        since = (times * (1 - _TIE) - self.due_in).clip(0)
        return np.asarray(np.ceil(since / self.intervals))


def _times(count: Floats, each: Floats) -> Floats:
    """A product in which none of an infinite amount is 0."""
    return count * np.where(count > 0, each, 0.0)


def under_minimal_repair(units: InService, times: Floats) -> tuple[Floats, Floats]:
    """The planned replacements and the failures, stacked, and their errors, which are 0."""
    whole, rest = units.cycles((times[:, None] - units.due_in).clip(0))
    later = _times(whole, units.hazard(units.intervals)) + units.hazard(rest)
    failures = units.hazard_until_due(times[:, None]) + later
    counts = np.array([units.on_schedule(times[:, None]), failures])
    return counts, np.zeros_like(counts)


def under_age_replacement(units: InService, times: Floats, fleet: int) -> tuple[Floats, Floats]:
    """The counts and their estimated errors, for part of a `fleet` of so many assets."""
    return _refined(_by_age, units, times, np.full(len(units.ages), times[-1]), fleet)


def under_block_replacement(units: InService, times: Floats, fleet: int) -> tuple[Floats, Floats]:
    """The counts and their estimated errors, if each unit was new at the last fixed time."""
    return _refined(_by_block, units, times, np.minimum(units.intervals, times[-1]), fleet)


def _refined(
    counts_on: Callable[[InService, Floats, int], Floats],
    units: InService,
    times: Floats,
    spans: Floats,
    fleet: int,
) -> tuple[Floats, Floats]:
    """Double the cells of each asset's lattice until two agree, or they are too many."""
    low, high = (units.lives.quantile(units.assets, share) for share in (0.25, 0.75))
    spread = np.minimum(np.minimum(high - low, units.intervals), units.lives.means[units.assets])
    needed = (_CELLS_IN_A_SPREAD * spans / spread).clip(_FEWEST_CELLS, _MOST_CELLS // 2)
    counts = np.full((2, len(times), len(spans)), np.inf)
    errors, unsettled, cells = counts.copy(), np.ones(len(spans), bool), _FEWEST_CELLS
    while unsettled.any():
        places, size = np.flatnonzero(unsettled & (needed <= cells)), _CELLS_AT_ONCE // cells
        for own in (places[at : at + size] for at in range(0, len(places), size)):
            found = counts_on(units.taken(own), times, cells)
            errors[..., own], counts[..., own] = np.abs(found - counts[..., own]), found
            error = errors[..., own].max(axis=1)
            is_last = cells >= min(_MOST_CELLS, _CELLS_IN_ALL // fleet)
            allowed = np.inf if is_last else _TOLERANCE * found[:, -1].clip(0.01)
            unsettled[own] = (error >= allowed).any(axis=0)
        cells *= 2
    return counts, errors


def _by_age(units: InService, times: Floats, cells: int) -> Floats:
    """Each failure starts afresh a run of planned replacements, which the next failure ends."""
    width, per_cycle = times[-1] / cells, units.hazard(units.intervals)
    points = width * np.arange(cells + 1.0)[:, None] + np.zeros(len(per_cycle))

    def hazard_of_new(since: Floats) -> Floats:
        whole, rest = units.cycles(since)
        return _times(whole, per_cycle) + units.hazard(rest)

    def first_failure(by: Floats) -> Floats:
        return -np.expm1(-units.hazard_until_due(by) - hazard_of_new((by - units.due_in).clip(0)))

    first = _spectrum(np.diff(first_failure(points), axis=0))
    following = _spectrum(_masses(hazard_of_new(points[1:] - width / 2)))
    every = first / (1 - following)
    places = times[:, None] / width + np.zeros(len(per_cycle))
    failures = first_failure(times[:, None]) + _total_at(every - first, places)

    below, share = np.divmod(np.minimum(units.intervals / width, cells + 1), 1)
    steps = np.arange(cells)[:, None]
    cycle = np.exp(-per_cycle) * _spectrum(
        (steps == below) * (1 - share) + (steps == below + 1) * share
    )
    after_failures = np.exp(-per_cycle) * _total_at(every / (1 - cycle), places - below - share)
    turns, lost = units.on_schedule(times[:, None]), -per_cycle.clip(1e-300, 1e300)
    unbroken = np.exp(-units.hazard_until_due(times[-1:])) * np.expm1(turns * lost) / np.expm1(lost)
    return np.array([unbroken + after_failures, failures])


def _by_block(units: InService, times: Floats, cells: int) -> Floats:
    """Failures are renewals: of today's unit until it is due, and then of a new one each time."""
    span = np.minimum(units.intervals, times[-1])
    points = span * np.linspace(0, 1, cells + 1)[:, None]
    following = _spectrum(_masses(units.hazard(points[1:] - span / cells / 2)))

    def renewals(ages: Floats, by: Floats) -> Floats:
        def first_failure(time: Floats) -> Floats:
            return -np.expm1(units.hazard(ages) - units.hazard(ages + time))

        later = _spectrum(np.diff(first_failure(points), axis=0)) * following / (1 - following)
        return first_failure(by) + _total_at(later, by / span * cells)

    whole, rest = units.cycles((times[:, None] - units.due_in).clip(0))
    of_new = renewals(np.zeros(len(span)), np.vstack([span, rest]))
    of_today = renewals(units.ages, np.minimum(times[:, None], units.due_in))
    return np.array([units.on_schedule(times[:, None]), of_today + whole * of_new[0] + of_new[1:]])


def _masses(hazards: Floats) -> Floats:
    """The probability of a failure nearest each point, from the hazards halfway to the next."""
    return np.diff(-np.expm1(-hazards), axis=0, prepend=0.0)


def _damping(cells: int) -> Floats:
    return np.asarray(np.exp(-_DAMPING / cells * np.arange(cells))[:, None])


def _spectrum(masses: Floats) -> Floats:
    return np.asarray(fft.rfft(masses * _damping(len(masses)), 4 * len(masses), axis=0))


def _total_at(spectrum: Floats, places: Floats) -> Floats:
    """The sum of the masses up to some places, in cells. Each mass is spread over its cell."""
    cells = (len(spectrum) - 1) // 2
    masses = (fft.irfft(spectrum, axis=0)[:cells] / _damping(cells)).clip(0)
    places = places.clip(0, cells)
    cell = np.minimum(places.astype(np.int64), cells - 1)
    through, own = (np.take_along_axis(each, cell, 0) for each in (masses.cumsum(axis=0), masses))
    return np.asarray(through - (cell + 1 - places) * own)
