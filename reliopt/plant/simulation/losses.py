"""Shares out the production that is being lost among what causes it.

Blame goes down from the section that limits the flow. In a series it goes to the members that carry
the least, and in parallel to each member by what it lacks.
"""

from reliopt._support.arrays import as_int
from reliopt._support.kernels import inner, lean
from reliopt.plant.simulation.state import DELAYED, LEAST, SUM, WHOLE, Ledger, State


@inner
def blame(state: State, ledger: Ledger, span: float) -> None:
    """Enter the present shortfall for a span of time."""
    status = state.status[0]
    root = _limiting_node(state)
    too_small = min(max(status.demand - ledger.sound_capacities[root], 0.0), status.shortfall)
    status.lost_to_size += too_small * span
    ledger.suspects[0] = root
    ledger.amounts[0] = (status.shortfall - too_small) * span
    waiting = 1
    while waiting:
        waiting -= 1
        node, amount = ledger.suspects[waiting], ledger.amounts[waiting]
        if node < len(state.subsystems):
            _blame_subsystem(state, ledger, node, amount)
            continue
        own = state.nodes[node]
        if own.operation == LEAST:
            waiting = _blame_weakest(state, ledger, waiting)
            continue
        left = _lack(state, ledger, own.left)
        right = _lack(state, ledger, own.right) if own.operation == SUM else 0.0
        if left + right == 0:
            status.lost_to_size += amount
        for member, weight in ((own.left, left), (own.right, right)):
            if weight > 0:
                ledger.suspects[waiting] = member
                ledger.amounts[waiting] = amount * weight / (left + right)
                waiting += 1


@lean
def _blame_weakest(state: State, ledger: Ledger, top: int) -> int:
    """Replace the series on top of the stack by its weakest members, with equal shares.

    Returns the new height of the stack.
    """
    least, amount = state.capacities[ledger.suspects[top]], ledger.amounts[top]
    at, height = top, top + 1
    while at < height:
        node = ledger.suspects[at]
        own = state.nodes[node]
        if state.capacities[node] > least or _lack(state, ledger, node) == 0:
            height -= 1
            ledger.suspects[at] = ledger.suspects[height]
        elif own.operation == LEAST:
            ledger.suspects[at] = own.left
            ledger.suspects[height] = own.right
            height += 1
        else:
            at += 1
    if height == top:
        state.status[0].lost_to_size += amount
    for at in range(top, height):
        ledger.amounts[at] = amount / (height - top)
    return height


@lean
def _limiting_node(state: State) -> int:
    """The node of the last section that carries all it can. The tanks after it are empty."""
    section = len(state.sections) - 1
    while section and state.capacities[state.sections[section].node] > state.sections[section].flow:
        section -= 1
    return as_int(state.sections[section].node)


@lean
def _lack(state: State, ledger: Ledger, node: int) -> float:
    """How much less a node carries than it does while all is sound."""
    return float(max(ledger.sound_capacities[node] - state.capacities[node], 0.0))


@lean
def _blame_subsystem(state: State, ledger: Ledger, subsystem: int, amount: float) -> None:
    """Blame a turnaround, or else each item by the capacity that it takes away."""
    own = state.subsystems[subsystem]
    lacking = (own.stop - own.start) * WHOLE - own.share
    if own.turnarounds:
        state.status[0].lost_to_turnarounds += amount
        return
    if not lacking:
        state.status[0].lost_to_size += amount
        return
    for unit in range(own.start, own.stop):
        loss = state.units[unit].loss
        if not loss:
            continue
        of_unit = amount * min(loss, WHOLE) / lacking
        for item in range(state.units[unit].start, state.units[unit].stop):
            each = state.items[item]
            if each.loss:
                ledger.by_mode[each.mode, each.stage - DELAYED] += of_unit * each.loss / loss
