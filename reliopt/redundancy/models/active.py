"""Units that all run, with common causes and capacities.

The probabilities may be complex. An imaginary part then carries how fast each changes while units
fail and none is repaired, which is the frequency of failures (the complex-step derivative).
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import significant

Chances = NDArray[Any]
Pair = tuple[Chances, Chances]
"""The probability of working, and that of not working."""

STEP = 1e-60
"""The imaginary time by which the probabilities of the long run carry their rates of change."""

MOST_LEVELS = 3000
_DIGITS = 12
_LEAST_LOG = -1e300  # finite, so that a share of 0 spares even a unit that never works
_MOST_CELLS = 2_000_000


class Ladder:
    """The totals of working capacity that fall short of a demand, and one level for the rest."""

    loads = 1
    """How many loads the totals are judged against."""

    def __init__(self, capacities: Sequence[float], demand: float) -> None:
        """Enumerate the totals up to a cap. A `size` above MOST_LEVELS means that it was hit."""
        self.capacities, self.demand = np.array(capacities, float), demand * (1 - 10.0**-_DIGITS)
        levels, after = {0.0: 0}, []
        for total in (totals := [0.0]):  # the list grows
            sums = [significant(total + each, _DIGITS) for each in capacities]
            for each in (each for each in sums if each < self.demand and each not in levels):
                levels[each] = len(totals)
                totals.append(each)
            after.append([levels.get(each, -1) for each in sums])
            if len(totals) > MOST_LEVELS:
                break
        self.size = len(totals) + 1
        self.totals = np.array(totals)
        self._after = np.array([*after, [-1] * len(capacities)]).T
        """For each component, the level after one more of its units works."""

    def is_met(self, counts: Ints, usable: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether the units of the usable components could meet the demand, for each row."""
        met: NDArray[np.bool_] = counts @ (self.capacities * usable) >= self.demand
        return met

    def enough(self, component: int) -> int:
        """How many units of a component meet the demand by themselves."""
        return int(np.ceil(self.demand / self.capacities[component]))

    def raised(self, masses: Chances, component: int) -> Chances:
        """The probability of each level, in rows, once one more unit works."""
        after, higher = self._after[component], np.zeros_like(masses)
        higher[after[after >= 0]], higher[-1] = masses[after >= 0], masses[after < 0].sum(axis=0)
        return higher

    def chances(self, masses: Chances) -> Pair:
        """The chances of meeting and missing the demand, from masses by level, case and time."""
        return masses[-1], masses[:-1].sum(axis=0)

    def chances_of_states(self, capacities: Floats, chances: Floats) -> Pair:
        """The chances of meeting and missing the demand, from the working capacity by state."""
        is_met = capacities >= self.demand
        return chances[is_met].sum(axis=0), chances[~is_met].sum(axis=0)


def active_probabilities(
    counts: Ints, cases: Ints, units: Pair, betas: Floats, ladder: Ladder, planned: Pair | None
) -> Pair:
    """The probabilities of a subsystem, with a row for each of `counts` and a column for each time.

    `units` has those of one unit by case, component and time; `cases` picks one for each row.
    `planned` has, in the same shape, the probabilities that a unit which has not failed is in
    service and that it is out for planned work. No common cause has a share in those.
    """
    up, down = units
    if len(cases) == 1:  # so the other cases need no tables
        case = slice(cases[0], cases[0] + 1)
        up, down = up[case], down[case]
        planned = planned and (planned[0][case], planned[1][case])
        cases = np.zeros_like(cases)
    tables = {}
    for at, most in enumerate(counts.max(axis=0, initial=0).tolist()):
        if most:
            outages = planned and (planned[0][:, at], planned[1][:, at])
            unit = up[:, at], down[:, at]
            tables[at] = working_units(unit, betas[at], outages, most, ladder.enough(at))
    return combined(counts, cases, tables, ladder, up)


def combined(
    counts: Ints, cases: Ints, tables: Mapping[int, Chances], ladder: Ladder, like: Chances
) -> Pair:
    """The probabilities of a subsystem, from the `working_units` of its independent components.

    They have the type of `like`, and a column for each entry of its last axis.
    """
    times = like.shape[-1]
    found = np.empty((2, len(counts), times * ladder.loads), like.dtype)
    batch = max(1, _MOST_CELLS // (max(ladder.size, ladder.loads) * times))
    for part in (slice(start, start + batch) for start in range(0, len(counts), batch)):
        masses = level_masses(counts[part], cases[part], tables, ladder, like)
        found[:, part] = ladder.chances(masses)
    return found[0], found[1]


def level_masses(
    counts: Ints, cases: Ints, tables: Mapping[int, Chances], ladder: Ladder, like: Chances
) -> Chances:
    """The probability of each level of working capacity, by level, row of `counts` and time."""
    masses = np.zeros((ladder.size, len(counts), like.shape[-1]), like.dtype)
    masses[0] = 1.0
    for component, table in tables.items():
        rows = np.flatnonzero(counts[:, component])
        chances = table[counts[rows, component], :, cases[rows]]
        before = masses[:, rows]
        after = before * chances[:, -1]
        for working in range(chances.shape[1] - 2, -1, -1):
            after = ladder.raised(after, component) + before * chances[:, working]
        masses[:, rows] = after
    return masses


def with_one_more(working: Chances, up: Chances | float, down: Chances | float) -> Chances:
    """The distribution of the working units after one more unit is added.

    Row i is the probability that i units work; the last is for that many or more.
    """
    after = working * down
    after[-1] = working[-1]
    after[1:] += working[:-1] * up
    return after


def in_series(one: Pair, other: Pair) -> Pair:
    """The probabilities of two independent parts that must both work."""
    return one[0] * other[0], one[1] + one[0] * other[1]


def stepped(up: Floats, down: Floats, rate: Floats | float) -> Pair:
    """The probabilities an imaginary STEP later, for a part that stops at a rate while it works."""
    return up - 1j * STEP * rate * up, down + 1j * STEP * rate * up


def shared_out(up: Chances, down: Chances, share: float | Floats) -> Pair:
    """The probabilities of a cause that spares a unit with p^share, where all do with p."""
    if np.ndim(share) == 0 and share in (0, 1):
        return (up, down) if share else (np.ones_like(up), np.zeros_like(up))
    alive = up.real > 0
    with np.errstate(divide="ignore"):
        logs = np.where(down.real < 0.5, np.log1p(-down.real.clip(max=0.5)), np.log(up.real))
    logs = logs.clip(_LEAST_LOG)
    spared, struck = np.exp(share * logs), -np.expm1(share * logs)
    if not np.iscomplexobj(up):
        return spared, struck
    slope = share * spared * down.imag / np.where(alive, up.real, 1.0)
    return spared - 1j * slope, struck + 1j * slope


def working_units(
    unit: Pair, beta: float | Floats, planned: Pair | None, most: int, enough: int
) -> Chances:
    """The distribution of one component's working units, by units fitted, working, case and time.

    A share `beta` of the failures of a `unit` strikes them all. Its `planned` outages are its own.
    """
    own = shared_out(*unit, 1 - beta)
    if planned:
        own = in_series(own, planned)
    spared, struck = shared_out(*unit, beta)
    table = np.zeros((most + 1, min(most, enough) + 1, *spared.shape), spared.dtype)
    table[0, 0] = 1.0
    for count in range(most):
        table[count + 1] = with_one_more(table[count], *own)
    table[1:] *= spared
    table[1:, 0] += struck
    return table
