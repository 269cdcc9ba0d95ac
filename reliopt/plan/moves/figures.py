"""The figures of one period, for the units that are out."""

import numpy as np

from reliopt._support.arrays import Floats, as_int
from reliopt._support.draws import scrambled
from reliopt._support.kernels import inner, lean
from reliopt.plan.model import Indices
from reliopt.plan.moves.state import (
    DOWN,
    LOLE,
    MARGIN,
    PEAK,
    SQUARED,
    UNSERVED,
    WORK,
    Aim,
    Memory,
    PlanArrays,
    Units,
    Walk,
)

_MOST_CHANGES = 2000  # of a tail, each of which adds a little rounding
_LONG_TAIL = 5000  # levels, beyond which a tail is made from that of the period before
_UNSTEADY = 0.3  # a unit that fails more often is not divided out of a tail


@lean
def supply_figures(model: PlanArrays, aim: Aim, walk: Walk, period: int, row: int) -> None:
    """Put the figures of the units in service into a row of `fresh`."""
    units, memory, mask = model.units, walk.memory, len(walk.memory.keys) - 1
    if aim.wanted[SQUARED] or aim.wanted[MARGIN]:
        reserve = units.spare[period] - walk.lost[period]
        walk.fresh[row, SQUARED] = reserve * reserve
        walk.fresh[row, MARGIN] = -(reserve + 5e-10) / units.peaks[period]
    if aim.wanted[LOLE] or aim.wanted[UNSERVED]:
        key = walk.hashes[period, 0] + scrambled(period)
        slot = key & mask
        if memory.keys[slot] != key:
            memory.keys[slot] = key
            walk.counts[WORK] += _loss(units, memory, walk.out, period, slot, aim.wanted[UNSERVED])
        walk.fresh[row, LOLE] = memory.values[slot, 0]
        walk.fresh[row, UNSERVED] = memory.values[slot, 1]
    if aim.wanted[DOWN] or aim.wanted[PEAK]:
        key = walk.hashes[period, 1] + 1
        slot = key & mask
        if memory.keys[slot] != key:
            memory.keys[slot] = key
            memory.values[slot, 0] = _unavailability(units, memory.nodes, walk.out, period)
            walk.counts[WORK] += len(memory.nodes)
        walk.fresh[row, PEAK] = memory.values[slot, 0]
        walk.fresh[row, DOWN] = memory.values[slot, 0] / len(walk.lost)


@inner
def _unavailability(units: Units, nodes: Floats, out: Indices, period: int) -> float:
    count = len(units.up)
    nodes[1] = 1.0
    for unit in range(count):
        is_out = out[period, unit] > 0
        nodes[2 * unit + 2] = 1.0 if is_out else units.down[unit]
        nodes[2 * unit + 3] = 0.0 if is_out else units.up[unit]
    for event in range(len(units.others)):
        nodes[2 * (count + event) + 2] = units.others[event, 0]
        nodes[2 * (count + event) + 3] = units.others[event, 1]
    for node in range(2 * (count + len(units.others)) + 2, len(nodes)):
        tested = units.variables[node >> 1]
        holds = nodes[units.high[node]] * nodes[tested]
        nodes[node] = holds + nodes[units.low[node]] * nodes[tested + 1]
    return nodes[units.root]  # type: ignore[no-any-return]


@inner
def _loss(units: Units, memory: Memory, out: Indices, period: int, slot: int, both: bool) -> int:
    """Remember a period's loss of load and, if `both`, its unserved energy. Return the work."""
    tail, capacity, changes = memory.tails[period], 0, 0
    if period and memory.wear[period] > _MOST_CHANGES and len(tail) > _LONG_TAIL:
        _copy_tail(memory, period - 1, period)
    anew = memory.wear[period] > _MOST_CHANGES
    for unit in range(len(units.up)):
        is_out = out[period, unit] > 0
        anew |= is_out and memory.held[period, unit] > 0 and units.down[unit] > _UNSTEADY
    if anew:
        tail.fill(0.0)
        memory.held[period].fill(0)
        memory.wear[period] = 0
    for unit in range(len(units.up)):
        serves = out[period, unit] == 0
        capacity += units.sizes[unit] * serves
        if serves != (memory.held[period, unit] > 0) and units.sizes[unit]:
            _change(tail, units.sizes[unit], units.up[unit], units.down[unit], serves)
            memory.held[period, unit], changes = serves, changes + 1
    memory.wear[period] += changes
    beyond = np.zeros(len(tail) + 1 if both else 1)
    for level in range(len(beyond) - 2, -1, -1):
        beyond[level] = beyond[level + 1] + tail[level]
    lole, unserved = 0.0, 0.0
    for at in range(units.load_starts[period], units.load_starts[period + 1]):
        spare = capacity - units.needed[at]
        if spare < min(len(tail), capacity):
            chance = tail[spare] if spare >= 0 else 1.0
            lole += chance
            if both:
                steps = (
                    beyond[max(spare + 1, 0)] + max(-spare - 1, 0) - chance * (units.needed[at] - 1)
                )
                unserved += units.step * steps + chance * units.loads[at]
    memory.values[slot, 0], memory.values[slot, 1] = max(lole, 0.0), max(unserved, 0.0)
    loads = units.load_starts[period + 1] - units.load_starts[period]
    return as_int(len(tail) * (changes + both) // 8 + len(units.up) + loads // 2)


@lean
def _copy_tail(memory: Memory, source: int, target: int) -> None:
    """Start a tail from that of another period, unless that is half worn out."""
    if memory.wear[source] < _MOST_CHANGES // 2:
        memory.wear[target] = memory.wear[source]
        for level in range(memory.tails.shape[1]):
            memory.tails[target, level] = memory.tails[source, level]
        for unit in range(memory.held.shape[1]):
            memory.held[target, unit] = memory.held[source, unit]


@inner
def _change(tail: Floats, size: int, up: float, down: float, adding: bool) -> None:
    """Add a unit to a tail, or divide it out. It goes block by block, which vectorises."""
    blocks, inverse = (len(tail) + size - 1) // size, 1 / up
    for step in range(blocks):
        start = size * (blocks - 1 - step if adding else step)
        own, before = tail[start : start + size], tail[max(start - size, 0) :]
        keep, add = (up, down) if adding else (inverse, -down * inverse)
        if start:
            for at in range(len(own)):
                own[at] = keep * own[at] + add * before[at]
        else:
            for at in range(len(own)):
                own[at] = keep * own[at] + add
