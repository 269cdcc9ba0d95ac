"""Orders of the variables of a module. None suits every tree, so several are tried."""

import contextlib
import functools
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.modules import Module

_MOST_COMPARED_INPUTS = 300
_FORCE_ROUNDS = 30
_FEW_MISSING = 4
_MOST_CELLS = 4_000_000  # variables times gates


def candidate_orders(module: Module, deadline: float) -> Iterator[list[int]]:
    """Orders of the variables, the one that is most often good first. Each is made when asked.

    After the deadline, there are no more but the first.
    """
    uses = Counter(each >> 1 for gate in module.gates.values() for each in gate.inputs)
    supports = {number: 1 << at for at, number in enumerate(module.variables())}
    for number, gate in module.gates.items():
        supports[number] = 0
        for each in gate.inputs:
            supports[number] |= supports[each >> 1]
    sizes = {number: support.bit_count() for number, support in supports.items()}
    walk = _depth_first(module, lambda number: (-uses[number], -sizes[number]))
    yield walk
    if len(module.gates) == 1:  # all orders are alike
        return
    with contextlib.suppress(TooLarge):
        if len(walk) * len(module.gates) <= _MOST_CELLS:
            under = _incidence(module, walk)
            size = under.sum(axis=0)
            completing = functools.partial(_completing_gates, walk, under, deadline)
            yield completing(lambda missing: np.where(missing <= _FEW_MISSING, missing, np.inf))
            yield completing(lambda missing: np.square(missing) / size)
            yield completing(lambda missing: np.where(missing == 1, 0, np.inf))
        adaptive = functools.partial(_adaptive, module, supports, deadline)
        nearest = adaptive(lambda n, new: (new / sizes[n], -uses[n], -sizes[n]))
        yield nearest
        yield _by_force(module, nearest)
        yield adaptive(lambda number, new: (new, -uses[number]))


def _incidence(module: Module, order: list[int]) -> Flags:
    """Whether each variable of an order, in a row each, is under each gate."""
    places = {number: at for at, number in enumerate(module.gates)}
    variables = {number: at for at, number in enumerate(order)}
    under = np.zeros((len(places), len(order)), bool)
    for row, gate in zip(under, module.gates.values(), strict=True):
        for each in gate.inputs:
            if each >> 1 in places:
                row |= under[places[each >> 1]]
            else:
                row[variables[each >> 1]] = True
    return np.ascontiguousarray(under.T)


def _completing_gates(
    order: list[int], under: Flags, deadline: float, cost: Callable[[Ints], Floats]
) -> list[int]:
    """Follow an order, but bring forward the variables that complete a gate which is begun.

    A diagram must remember the state of each such gate, so it is narrower where they are few.
    `cost` ranks the gates by how many variables each is missing; infinity lets one wait.
    """
    sizes = under.sum(axis=0)
    missing, unplaced, placed = sizes.copy(), np.ones(len(order), bool), list[int]()
    while len(placed) < len(order):
        if clock.now() > deadline:
            raise TooLarge
        costs = np.where((missing > 0) & (missing < sizes), cost(missing), np.inf)
        if (least := costs.min()) == np.inf:
            chosen = [int(unplaced.argmax())]
        else:
            needs = under[:, costs == least] & unplaced[:, None]
            chosen = needs[:, needs.argmax(axis=0).argmin()].nonzero()[0].tolist()
        for at in chosen:
            missing -= under[at]
            unplaced[at] = False
        placed += chosen
    return [order[at] for at in placed]


def _depth_first(module: Module, priority: Callable[[int], tuple[float, ...]]) -> list[int]:
    """The variables as a walk meets them, taking the inputs of each gate by their priority."""
    seen, order, waiting = set(), [], [module.root]
    while waiting:
        if (number := waiting.pop()) in seen:
            continue
        seen.add(number)
        if gate := module.gates.get(number):
            waiting += sorted((each >> 1 for each in gate.inputs), key=priority)[::-1]
        else:
            order.append(number)
    return order


def _adaptive(
    module: Module,
    supports: dict[int, int],
    deadline: float,
    priority: Callable[[int, int], tuple[float, ...]],
) -> list[int]:
    """A walk in which an input's priority depends on how many of its variables are still new.

    `supports` has the variables under each gate, as bits.
    """
    unplaced, order, stack = supports[module.root], [], [[module.root]]

    def rank(number: int) -> tuple[float, ...]:
        return priority(number, (supports[number] & unplaced).bit_count())

    while stack:
        if clock.now() > deadline:
            raise TooLarge
        inputs = stack[-1] = [each for each in stack[-1] if supports[each] & unplaced]
        if not inputs:
            stack.pop()
        elif len(inputs) > _MOST_COMPARED_INPUTS:
            inputs.sort(key=rank)
            stack.append(inputs[: max(_MOST_COMPARED_INPUTS // 8, len(inputs) // 50)])
        elif gate := module.gates.get(number := min(inputs, key=rank)):
            stack.append([each >> 1 for each in gate.inputs])
        else:
            order.append(number)
            unplaced &= ~supports[number]
    return order


def _by_force(module: Module, order: list[int]) -> list[int]:
    """Move each variable towards the gates that use it (Aloul, Markov and Sakallah, 2003)."""
    index = {number: at for at, number in enumerate([*order, *module.gates])}
    places = np.arange(len(index), dtype=float)
    members = [[index[n], *(index[e >> 1] for e in g.inputs)] for n, g in module.gates.items()]
    for own, *inputs in members:
        places[own] = places[inputs].mean()
    sizes = np.array(list(map(len, members)))
    gates, flat = np.arange(len(members)).repeat(sizes), np.concatenate(members)
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(gates, places[flat]) / sizes
        pulls = np.bincount(flat, centres[gates]) / np.bincount(flat)
        places[np.argsort(pulls, kind="stable")] = np.arange(len(index))
    return [order[at] for at in np.argsort(places[: len(order)]).tolist()]
