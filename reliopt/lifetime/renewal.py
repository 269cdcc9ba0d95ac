"""Units that follow one another: how likely it is that they have all failed by some time.

Listed lives are summed exactly, and gamma lives of one scale in closed form. Others are rounded to
a lattice and convolved, and the results for three widths are extrapolated to a width of zero.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import fft, special
from scipy.interpolate import make_interp_spline

from reliopt.core.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.lifetime.distribution import Continuous, Distribution, Empirical

_FEWEST_CELLS, _MOST_CELLS = 1 << 10, 1 << 16
_CELLS_PER_SPREAD = 48
_CELLS_FOR_STEPS = 1 << 14
_REMEMBERED = 64
_DAMPING = 7.0
_NEGLIGIBLE = 1e-13
_MOST_WORK = 3e8
_MOST_SUMS = 200_000
_TIE, _NOISE = 1e-12, 1e-17


class Lattices(NamedTuple):
    """Numbers of cells to divide a time into, and the weight of the result that each gives."""

    cells: list[int]
    weights: Floats

    def cumulated(self, lattices: Sequence[Floats]) -> Floats:
        """From the masses on each lattice, the mass up to each point of the coarsest."""
        sums = [(each.cumsum() - each / 2)[:: len(each) // self.cells[0]] for each in lattices]
        return np.append(0.0, (self.weights @ sums)[1:])


def lattices_for(lives: Sequence[Distribution], time: float) -> Lattices:
    if isinstance(lives[0], Empirical):
        return Lattices([_CELLS_FOR_STEPS], np.ones(1))
    spread = min(float(np.diff(life.quantile([0.25, 0.75]))[0]) for life in lives)
    wanted = min(max(_CELLS_PER_SPREAD * time / max(spread, 1e-300), _FEWEST_CELLS), _MOST_CELLS)
    fewest = 1 << math.ceil(math.log2(wanted))
    rise = min(_rise(life, time / fewest) for life in lives)
    orders = [0, 2, 1 + rise if rise < 2 and abs(rise - 1) > 0.02 else 3]
    errors = np.power([1, 0.5, 0.25], np.array(orders)[:, None])
    return Lattices([fewest, 2 * fewest, 4 * fewest], np.linalg.solve(errors, [1.0, 0.0, 0.0]))


def _rise(life: Distribution, step: float) -> float:
    """The power of time by which failures begin. One more is the order of the rounding error."""
    early, later = life.failure([step * 1e-6, step * 2e-6])
    return max(math.log2(later / early), 0.05) if early > 0 else math.inf


def masses(life: Distribution, time: float, cells: int) -> Floats:
    """The probability that a life is nearest to each point of a lattice from 0 to `time`."""
    return np.diff(life.failure((np.arange(cells + 1) + 0.5) * time / cells), prepend=0.0)


def convolved(first: Floats, second: Floats) -> Floats:
    size = fft.next_fast_len(2 * len(first), real=True)
    product: Floats = fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)
    return product[: len(first)]


def _as_gamma(life: Distribution) -> tuple[float, float] | None:
    """The shape and the scale of a life that has a gamma distribution."""
    if isinstance(life, Continuous) and life.law.name in ("gamma", "erlang", "weibull_min"):
        shape, location, scale = life.arguments
        if location == 0 and (shape == 1 or life.law.name != "weibull_min"):
            return shape, scale
    return None


class Succession:
    """Units of some kinds, of which each starts when the one before it fails."""

    def __init__(self, lives: Sequence[Distribution], time: float) -> None:
        self.lives, self.time = lives, time
        self._gammas = [_as_gamma(life) for life in lives]
        self._sums: dict[tuple[int, ...], list[Floats]] = {}
        self._smooth = [at for at, life in enumerate(lives) if not isinstance(life, Empirical)]
        self._shortest = [float(life.quantile(0.0)) for life in lives]
        self._listed: dict[tuple[int, ...], tuple[Floats, Floats]] = {(): (np.zeros(1), np.ones(1))}
        self._spent: dict[tuple[int, ...], float] = {}

    @property
    def work(self) -> int:
        """The cells that one more unit adds; none while a closed form serves."""
        return sum(self._lattices.cells) if self._sums else 0

    def spent(self, kinds: tuple[int, ...]) -> float:
        """The probability that units of these kinds have all failed by the time."""
        if kinds not in self._spent:
            self._spent[kinds] = min(max(self._work_out(kinds), 0.0), 1.0)
        return self._spent[kinds]

    def _work_out(self, kinds: tuple[int, ...]) -> float:
        if sum(self._shortest[kind] for kind in kinds) > self.time * (1 + _TIE):
            return 0.0
        listed = tuple(kind for kind in kinds if kind not in self._smooth)
        used, chances = self._steps(listed)
        smooth = tuple(kind for kind in kinds if kind in self._smooth)
        return float(chances @ self._ended(smooth, (self.time - used).clip(0)))

    def _steps(self, kinds: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The sums of some listed lives that are within the time, and their probabilities."""
        known = next(size for size in range(len(kinds), -1, -1) if kinds[:size] in self._listed)
        used, chances = self._listed[kinds[:known]]
        for kind in kinds[known:]:
            values = np.array(cast(Empirical, self.lives[kind]).values)
            sums, shares = np.add.outer(used, values).ravel(), chances.repeat(len(values))
            within = sums <= self.time * (1 + _TIE)
            grain = self.time * (_TIE if within.sum() < _MOST_SUMS else 1 / _MOST_CELLS)
            places = np.unique(np.rint(sums[within] / grain), return_inverse=True)[1]
            chances = np.bincount(places, shares[within]).astype(float)
            used, chances = (
                np.bincount(places, (sums * shares)[within]) / chances,
                chances / len(values),
            )
            used, chances = used[chances > 1e-200], chances[chances > 1e-200]
        if len(self._listed) > _REMEMBERED:
            self._listed = {(): self._listed[()]}
        self._listed[kinds] = used, chances
        return used, chances

    def _ended(self, kinds: tuple[int, ...], times: Floats) -> Floats:
        """The distribution of the sum of some smooth lives."""
        if len(kinds) < 2:
            return self.lives[kinds[0]].failure(times) if kinds else np.ones(len(times))
        gammas = [found for kind in kinds if (found := self._gammas[kind])]
        if len(gammas) == len(kinds) and len({scale for _, scale in gammas}) == 1:
            return np.asarray(
                special.gammainc(sum(shape for shape, _ in gammas), times / gammas[0][1])
            )
        if self._spent.get(kinds[:-1], 1.0) < _NOISE:
            return np.zeros(len(times))
        ended = self._lattices.cumulated(self._sum(kinds))
        return np.interp(times, np.linspace(0, self.time, self._lattices.cells[0] + 1), ended)

    @functools.cached_property
    def _lattices(self) -> Lattices:
        return lattices_for([self.lives[kind] for kind in self._smooth], self.time)

    @functools.cached_property
    def _masses(self) -> dict[int, list[Floats]]:
        cells = self._lattices.cells
        return {
            kind: [masses(self.lives[kind], self.time, n) for n in cells] for kind in self._smooth
        }

    def _sum(self, kinds: tuple[int, ...]) -> list[Floats]:
        """The masses of the total life on each lattice, from the longest start that is known."""
        known = next((size for size in range(len(kinds), 1, -1) if kinds[:size] in self._sums), 1)
        total = self._sums.pop(kinds[:known], None) or self._masses[kinds[0]]
        self._sums[kinds[:known]] = total
        for size in range(known + 1, len(kinds) + 1):
            total = list(map(convolved, total, self._masses[kinds[size - 1]]))
            self._sums[kinds[:size]] = total
        while len(self._sums) > _REMEMBERED:
            del self._sums[next(iter(self._sums))]
        return total


def renewal_function(life: Distribution, reach: float) -> Callable[[Floats], Floats]:
    """The failures to expect by any time up to `reach`, if each failed unit is replaced.

    The first failure is exact, so short times keep their precision.
    """
    lattices = lattices_for([life], reach)
    repeats = []
    for cells in lattices.cells:
        size = fft.next_fast_len(4 * cells, real=True)
        damping = np.exp(-_DAMPING * np.arange(cells + 1) / cells)  # keeps the sum from wrapping
        spectrum = fft.rfft(masses(life, reach, cells) * damping, size)
        repeats.append(fft.irfft(spectrum**2 / (1 - spectrum), size)[: cells + 1] / damping)
    fewest, later = lattices.cells[0], lattices.cumulated(repeats)
    curve = make_interp_spline(
        np.linspace(0, reach, fewest + 1), later, 1 if len(lattices.cells) == 1 else 3
    )

    def expected(time: Floats) -> Floats:
        first = life.failure(time)
        with np.errstate(divide="ignore"):
            return np.asarray(first + curve(time).clip(0, first**2 / (1 - first)))

    return expected


def count_chances(life: Distribution, time: float, units: int) -> Floats:
    """The probability of each number of failures by some time, among units that start new."""
    succession, at_least = Succession([life], time), [1.0]
    while at_least[-1] > _NEGLIGIBLE:
        if len(at_least) * succession.work > _MOST_WORK:
            raise InputError("too many short lives fit in this period; shorten it", key="period")
        at_least.append(min(succession.spent((0,) * len(at_least)), at_least[-1]))
    single = -np.diff(at_least, append=0.0)
    counts = np.arange(len(single))
    mean = single @ counts
    spread = math.sqrt(units * single @ (counts - mean) ** 2)
    size = min(int(units * mean + 12 * spread) + 4 * len(single), units * len(single))
    chances: Floats = fft.irfft(fft.rfft(single, size + 1) ** units, size + 1)
    return chances.clip(0)
