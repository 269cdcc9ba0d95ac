"""The steady state of a large chain, by the multilevel method of Horton and Leutenegger (1994).

Sweeps of Gauss-Seidel settle how neighbouring states compare. A chain of groups of states, solved
in the same way, settles how the groups do. So slow exchanges between fast parts are not missed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reliopt._support.arrays import Floats
from reliopt._support.kernels import kernel
from reliopt.models.markov.elimination import by_elimination

Indices = NDArray[np.int32]

UNSETTLED = 1e-40
"""The probability below which digits need not settle."""

_COARSEST = 400
_LEAST = 1e-250  # keeps every state in the chain of groups
_GOAL = 1e-10
_MOST_WORK, _MOST_CYCLES = 3e9, 3000  # the work is in rates, for each cycle
_REGROUPINGS = (0, 2, 6, 15, 40, 100, 300)
_MEMORY = 5  # cycles, whose results are recombined


class _Level(NamedTuple):
    """The rates into each state: `starts` point into `sources` and `rates`."""

    starts: Indices
    sources: Indices
    rates: Floats


class _Grouping(NamedTuple):
    groups: Indices
    entries: Indices
    """For each rate, its place among those of the groups; -1 if it stays within one."""
    coarse: _Level


def by_aggregation(rates: sparse.csr_array) -> tuple[Floats, float]:
    """The steady state of an irreducible chain, and about its greatest relative error."""
    inward = rates.tocsc()
    level = _Level(inward.indptr.astype(np.int32), inward.indices.astype(np.int32), inward.data)
    shares, groupings = np.full(rates.shape[0], 1 / rates.shape[0]), list[_Grouping]()
    changes, past = list[float](), list[tuple[Floats, Floats]]()
    for cycle in range(int(min(max(_MOST_WORK / rates.nnz, 50), _MOST_CYCLES))):
        if cycle in _REGROUPINGS:
            groupings, past = [], []
        before = np.log(shares)
        _cycle(level, shares, groupings, 0)
        shares = np.maximum(shares / shares.sum(), _LEAST)
        logs = np.log(shares)
        step = (logs - before) * (shares / (shares + UNSETTLED))
        changes.append(float(np.abs(step).max()))
        if (error := _error(changes)) < _GOAL:
            break
        past = [*past[1 - _MEMORY :], (logs, step)] if changes[-1] < 1 else []
        shares = _recombined(past) if len(past) > 1 else shares
    return np.exp(logs) / np.exp(logs).sum(), error


def _error(changes: list[float]) -> float:
    """The sum of the changes still to come, if they go on falling as the last few did."""
    if changes[-1] < 1e-13:
        return changes[-1]
    span = min(len(changes) - 1, 10)
    ratio = (changes[-1] / changes[-1 - span]) ** (1 / span) if span > 2 else 1.0
    return 10 * max(changes[-2:]) / (1 - ratio) if ratio < 1 else math.inf


def _recombined(past: list[tuple[Floats, Floats]]) -> Floats:
    """The mix of some results whose changes would cancel best (Anderson, 1965), on a log scale."""
    (logs, step), earlier = past[-1], past[:-1]
    differences = np.array([step - other for _, other in earlier])
    weights = np.linalg.lstsq(differences @ differences.T, differences @ step, rcond=1e-12)[0]
    shift = sum(
        weight * (logs - other) for weight, (other, _) in zip(weights, earlier, strict=True)
    )
    shares = np.exp(logs - np.clip(shift, -1, 1))
    return np.asarray(shares / shares.sum())


def _cycle(level: _Level, shares: Floats, groupings: list[_Grouping], depth: int) -> None:
    count = len(shares)
    if count <= _COARSEST:
        rates = sparse.csc_array((level.rates, level.sources, level.starts), (count, count))
        shares[:] = np.maximum(by_elimination(rates.tocsr()), _LEAST)  # type: ignore[arg-type]
        return
    exits = np.zeros(count)
    _sweep(level, shares, exits, True)
    if depth == len(groupings):
        groupings.append(_grouping(level, shares))
    groups, entries, coarse = groupings[depth]
    totals = np.bincount(groups, shares).astype(float)
    shares /= totals[groups]
    _restrict(level, shares, entries, coarse.rates)
    for _ in range(2 if 3 * len(coarse.rates) < len(level.rates) else 1):
        _cycle(coarse, totals, groupings, depth + 1)
    shares *= totals[groups]
    _sweep(level, shares, exits, False)


def _grouping(level: _Level, shares: Floats) -> _Grouping:
    """Groups of about four states: pairs of pairs."""
    first = _in_pairs(level, shares)
    totals = np.bincount(first.groups, shares).astype(float)
    _restrict(level, shares / totals[first.groups], first.entries, first.coarse.rates)
    if len(totals) <= _COARSEST:
        return first
    second = _in_pairs(first.coarse, totals)
    entries = np.append(second.entries, np.int32(-1))[first.entries]
    return _Grouping(second.groups[first.groups], entries, second.coarse)


def _in_pairs(level: _Level, shares: Floats) -> _Grouping:
    groups = np.full(len(shares), -1, np.int32)
    count = _pair(level, shares, groups)
    starts, members = np.zeros(count + 1, np.int32), np.argsort(groups, kind="stable")
    sources, entries = np.empty((2, len(level.rates)), np.int32)
    _join(level, groups, members.astype(np.int32), starts, sources, entries)
    coarse = _Level(starts, sources[: starts[-1]].copy(), np.zeros(starts[-1]))
    return _Grouping(groups, entries.copy(), coarse)


@kernel
def _sweep(level: _Level, shares: Floats, exits: Floats, adding_exits: bool) -> None:
    """Balance the flows of each state in turn, forwards and then backwards."""
    for entry in range(len(level.rates) if adding_exits else 0):
        exits[level.sources[entry]] += level.rates[entry]
    for step in range(2 * len(shares)):
        state, inflow = min(step, 2 * len(shares) - 1 - step), 0.0
        for entry in range(level.starts[state], level.starts[state + 1]):
            inflow += shares[level.sources[entry]] * level.rates[entry]
        shares[state] = min(max(inflow / exits[state], _LEAST), 1e50)


@kernel
def _restrict(level: _Level, within: Floats, entries: Indices, rates: Floats) -> None:
    """The rates between groups, given each state's share `within` its own."""
    for entry in range(len(rates)):
        rates[entry] = 1e-50 * UNSETTLED
    for entry in range(len(entries)):
        if entries[entry] >= 0:
            rates[entries[entry]] += within[level.sources[entry]] * level.rates[entry]


@kernel
def _pair(level: _Level, shares: Floats, groups: Indices) -> int:
    """Put each state with one from which much flows into it, and count the groups."""
    count = 0
    for state in range(len(shares)):
        most, strongest, most_free, free = -1.0, state, 0.0, -1
        for entry in range(level.starts[state], level.starts[state + 1]):
            source = level.sources[entry]
            flow = shares[source] * level.rates[entry]
            if flow > most:
                most, strongest = flow, source
            if groups[source] < 0 and flow >= most_free:
                most_free, free = flow, source
        if groups[state] < 0 and (groups[strongest] < 0 or (free >= 0 and 4 * most_free > most)):
            groups[state] = groups[free if free >= 0 else state] = count
            count += 1
        elif groups[state] < 0:
            groups[state] = groups[strongest]
    return count


@kernel
def _join(
    level: _Level,
    groups: Indices,
    members: Indices,
    starts: Indices,
    sources: Indices,
    entries: Indices,
) -> None:
    """Find which groups lead to which. `members` are the states in the order of their groups."""
    latest, size = np.full(len(starts), -1), 0
    for state in members:
        group = groups[state]
        for entry in range(level.starts[state], level.starts[state + 1]):
            source = groups[level.sources[entry]]
            if source != group and latest[source] < starts[group]:
                sources[size], latest[source] = source, size
                size += 1
            entries[entry] = -1 if source == group else latest[source]
        starts[group + 1] = size
