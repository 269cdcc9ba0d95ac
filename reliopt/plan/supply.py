"""What the units that stay in service can do: reserve, loss of load, and unavailability."""

import functools
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.logic import HELPS
from reliopt.plan.shortfalls import Failed, Fleet, failed_capacities

SQUARED_RESERVE, MARGIN = "squared_reserve", "reserve_margin"
LOLE, UNSERVED = "lole", "unserved_energy"
UNAVAILABILITY, PEAK = "unavailability", "peak_unavailability"
WORST = {MARGIN: -1, PEAK: 1}
"""The metrics that are those of the worst period, each with the sign that makes it a loss."""

_REMEMBERED_CELLS = 4_000_000
_MANY_STEPS = 50_000  # of capacity, beyond which periods share their convolutions
_REMEMBERED_PLANS = 16
_DIGITS = 9


class Loads(NamedTuple):
    """The loads of period t are the `values` from `starts[t]` up to `starts[t + 1]`."""

    starts: Ints
    values: Floats

    @property
    def peaks(self) -> Floats:
        return np.maximum.reduceat(self.values, self.starts[:-1])


class Grid(NamedTuple):
    """Capacities as whole numbers of a step that they share."""

    step: float
    sizes: Ints

    @classmethod
    def of(cls, capacities: Floats) -> "Grid":
        whole = [round(each * 10**_DIGITS) for each in capacities.tolist()]
        common = math.gcd(*whole) or 1
        sizes = [min(each // common, 2**40) for each in whole]
        return cls(common / 10**_DIGITS, np.array(sizes, np.int64))

    def needed(self, loads: Floats) -> Ints:
        """The fewest steps that carry each load."""
        return np.ceil(loads / self.step * (1 - 1e-12)).clip(max=2**60).astype(np.int64)


class Gates(NamedTuple):
    """A structure over the units, with the probabilities of its other events."""

    diagram: Diagram
    others_down: Floats
    others_up: Floats

    @property
    def is_coherent(self) -> bool:
        """Whether no failure helps."""
        return not any(effect & HELPS for effect in self.diagram.effects.values())


@dataclass(frozen=True)
class Supply:
    """The units. Each of the other inputs is None where it is not given."""

    names: list[str] = field(default_factory=list)
    up: Floats = field(default_factory=lambda: np.zeros(0))
    down: Floats = field(default_factory=lambda: np.zeros(0))
    capacities: Floats | None = None
    loads: Loads | None = None
    grid: Grid | None = None
    """Only where the loss of load can be worked out."""
    gates: Gates | None = None

    def __getstate__(self) -> dict[str, object]:
        caches = ("_distribution", "_shared_losses")
        return {name: value for name, value in vars(self).items() if name not in caches}

    @property
    def metrics(self) -> list[str]:
        found = [SQUARED_RESERVE, MARGIN] if self.loads else []
        found += [LOLE, UNSERVED] if self.grid else []
        return [*found, UNAVAILABILITY, PEAK] if self.gates else found

    @cached_property
    def peaks(self) -> Floats:
        return self.loads.peaks if self.loads else np.zeros(0)

    @cached_property
    def classes(self) -> Ints:
        """For each unit, the first one with the same capacity and reliability."""
        capacities = self.up * 0 if self.capacities is None else self.capacities
        first: dict[tuple[float, float], int] = {}
        pairs = zip(capacities.tolist(), self.down.tolist(), strict=True)
        return np.array([first.setdefault(pair, at) for at, pair in enumerate(pairs)], np.int64)

    def figures(self, out: Flags, periods: Ints, wanted: Collection[str]) -> dict[str, Floats]:
        """The figures of the `wanted` metrics, where each row of `out` is out in its period."""
        found: dict[str, Floats] = {}
        if self.loads and self.capacities is not None:
            peaks = self.peaks[periods]
            reserve = np.round(~out @ self.capacities - peaks, _DIGITS)
            found |= {"reserve": reserve, SQUARED_RESERVE: reserve**2, MARGIN: reserve / peaks}
        if LOLE in wanted or UNSERVED in wanted:
            found[LOLE], found[UNSERVED] = np.array(self._losses(out, periods)).T
        if self.gates and (UNAVAILABILITY in wanted or PEAK in wanted):
            holds, lacks = (
                np.vstack(
                    [np.where(out.T, gone, own[:, None]), others[:, None].repeat(len(out), 1)]
                )
                for gone, own, others in (
                    (1.0, self.down, self.gates.others_down),
                    (0.0, self.up, self.gates.others_up),
                )
            )
            found[UNAVAILABILITY] = found[PEAK] = self.gates.diagram.probabilities(holds, lacks)[0]
        return found

    def _losses(self, out: Flags, periods: Ints) -> list[tuple[float, float]]:
        assert self.grid
        if self.grid.sizes.sum() > _MANY_STEPS:
            return self._shared_losses(out.tobytes(), tuple(periods.tolist()))
        return list(map(self._loss, out, periods.tolist()))

    @cached_property
    def _shared_losses(self) -> "functools._lru_cache_wrapper[list[tuple[float, float]]]":
        return functools.lru_cache(_REMEMBERED_PLANS)(self._losses_together)

    def _losses_together(self, out: bytes, periods: tuple[int, ...]) -> list[tuple[float, float]]:
        """What `_loss` gives for each period, from convolutions that the periods share."""
        assert self.grid
        assert self.loads
        grid, starts = self.grid, self.loads.starts
        in_service = ~np.frombuffer(out, bool).reshape(len(periods), -1)
        capacities = in_service @ grid.sizes
        lowest = np.minimum.reduceat(self.loads.values, starts[:-1])[list(periods)]
        nothing = Failed.none(int((capacities - grid.needed(lowest)).max(initial=0)) + 1)
        every = failed_capacities(Fleet(grid.sizes, self.up, self.down), in_service, nothing)
        losses = []
        for period, capacity, failed in zip(periods, capacities, every, strict=True):
            loads = self.loads.values[starts[period] : starts[period + 1]]
            needed = grid.needed(loads)
            chances, excess = failed.at(capacity - needed)
            shortfalls = excess * grid.step + chances * (loads - (needed - 1) * grid.step)
            losses.append((float(chances.sum()), float(shortfalls.sum())))
        return losses

    def _loss(self, out: Flags, period: int) -> tuple[float, float]:
        """The sums over a period's loads of the probability of a shortfall, and of its mean."""
        assert self.grid
        assert self.loads
        loads = self.loads.values[self.loads.starts[period] : self.loads.starts[period + 1]]
        below, short = self._distribution(np.sort(self.classes[~out]).tobytes())
        levels = self.grid.needed(loads).clip(max=len(below) - 1)
        beyond = loads - (levels - 1) * self.grid.step
        shortfalls = short[levels] * self.grid.step + beyond * below[levels]
        return float(below[levels].sum()), float(shortfalls.sum())

    @cached_property
    def _distribution(self) -> "functools._lru_cache_wrapper[tuple[Floats, Floats]]":
        assert self.grid
        room = _REMEMBERED_CELLS // int(self.grid.sizes.sum() + 1)
        return functools.lru_cache(max(room, 1))(self._convolved)

    def _convolved(self, in_service: bytes) -> tuple[Floats, Floats]:
        """For each level, the probability of less capacity, and the sum of that over lower ones."""
        assert self.grid
        units, top = np.frombuffer(in_service, np.int64), 1
        chances = np.zeros(int(self.grid.sizes[units].sum()) + 1)
        chances[0] = 1.0
        for unit in units[np.argsort(self.grid.sizes[units], kind="stable")].tolist():
            size, working = int(self.grid.sizes[unit]), chances[:top] * self.up[unit]
            chances[:top] *= self.down[unit]
            chances[size : size + top] += working
            top += size
        below = np.append(0.0, chances.cumsum().clip(max=1))
        return below, np.append(0.0, below[:-1].cumsum())
