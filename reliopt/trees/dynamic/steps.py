"""All that happens in a dynamic module at the instant when a basic event fails."""

from reliopt._support.kernels import inner, lean
from reliopt.trees.dynamic.layout import (
    ACTIVE,
    FAILED,
    GONE,
    NEXT,
    PAND,
    SAFE,
    SPARE,
    STATUS,
    TAKEN,
    WORKING,
    Bytes,
    Layout,
)


@lean
def pace(layout: Layout, state: Bytes, event: int) -> float:
    """How fast a basic event ages: 1 in use, its dormancy while it waits, and else 0."""
    if state[event] & STATUS != WORKING:
        return 0.0
    return 1.0 if state[event] & ACTIVE else layout.dormancies[event]


@inner
def step(layout: Layout, before: Bytes, event: int, state: Bytes, marks: Bytes) -> bool:
    """Put into `state` what follows when an event fails; or none, with -1. `marks` is for notes.

    The failure first passes up through the gates, and only then do its dependents fail. Those
    that conflict are left pending, for the caller to choose among. Return False if a sequence
    forbids the failure.
    """
    for node in range(len(state)):
        state[node] = before[node]
    if event >= 0:
        state[event] = FAILED
    has_claims = event < 0
    while True:
        _spread(layout, state)
        if _claim(layout, state):
            has_claims = True
            continue
        if _breaks_sequence(layout, before, event, state):
            return False
        if has_claims:
            _wake(layout, state)
        _mark_safe(layout, state)
        if not _force(layout, state):
            break
    _forget(layout, state, marks)
    return True


@lean
def is_pending(layout: Layout, state: Bytes, pair: int) -> bool:
    """Whether the trigger of a dependency has failed, and its dependent is yet to."""
    trigger, dependent = layout.dependencies[pair, 0], layout.dependencies[pair, 1]
    return bool(state[trigger] & STATUS == FAILED and state[dependent] & STATUS == WORKING)


@lean
def has_choice(layout: Layout, state: Bytes) -> bool:
    """Whether some dependents are pending, so that one of them fails before any time passes."""
    pending = 0
    for pair in range(len(layout.dependencies)):
        pending += is_pending(layout, state, pair)
    return pending > 0


@lean
def _force(layout: Layout, state: Bytes) -> bool:
    """Fail the pending dependents that conflict with no other. Say whether there were any."""
    has_forced = False
    for pair in range(len(layout.dependencies)):
        dependent = layout.dependencies[pair, 1]
        if is_pending(layout, state, pair) and not layout.conflicting[dependent]:
            state[dependent] |= FAILED
            has_forced = True
    return has_forced


@lean
def _breaks_sequence(layout: Layout, before: Bytes, event: int, state: Bytes) -> bool:
    """Whether the failure of an event has made an input of a seq fail out of its turn."""
    for pair in range(len(layout.sequences)):
        earlier, later = layout.sequences[pair, 0], layout.sequences[pair, 1]
        is_new = state[later] & STATUS == FAILED and before[later] & STATUS != FAILED
        known = before[earlier] if later == event else state[earlier]  # a cause comes first
        if is_new and known & STATUS != FAILED:
            return True
    return False


@lean
def _spread(layout: Layout, state: Bytes) -> None:
    """Fail each gate of which enough inputs have failed, but for spare gates."""
    for gate in range(layout.events, len(state)):
        if state[gate] & STATUS == WORKING and layout.kinds[gate] != SPARE:
            failed = 0
            for at in range(layout.starts[gate], layout.starts[gate + 1]):
                failed += state[layout.inputs[at]] & STATUS == FAILED
            state[gate] |= FAILED * (failed >= layout.needed[gate])


@lean
def _claim(layout: Layout, state: Bytes) -> bool:
    """Let each spare gate whose input has failed take the next, or fail. Say whether any did."""
    has_moved = False
    for gate in range(layout.events, len(state)):
        if layout.kinds[gate] == SPARE and state[gate] & STATUS == WORKING:
            at, end = layout.starts[gate] + state[gate] // NEXT, layout.starts[gate + 1]
            if state[layout.inputs[at]] & STATUS == FAILED:
                has_moved = True
                while at < end and state[layout.inputs[at]] & (TAKEN | STATUS) not in (
                    WORKING,
                    SAFE,
                ):
                    at += 1
                if at == end:
                    state[gate] |= FAILED
                else:
                    state[gate] = state[gate] % NEXT + NEXT * (at - layout.starts[gate])
                    state[layout.inputs[at]] |= TAKEN
    return has_moved


@lean
def _wake(layout: Layout, state: Bytes) -> None:
    """Put to use all below a gate that is in use; below a spare gate, only what it has taken."""
    for gate in range(len(state) - 1, layout.events - 1, -1):
        first, end = layout.starts[gate], layout.starts[gate + 1]
        if layout.kinds[gate] == SPARE:
            first += state[gate] // NEXT
            end = first + (state[gate] & STATUS == WORKING)
        for at in range(first, end if state[gate] & ACTIVE else first):
            state[layout.inputs[at]] |= ACTIVE


@lean
def _mark_safe(layout: Layout, state: Bytes) -> None:
    """A pand is safe once an input has failed before one to its left."""
    for gate in range(layout.events, len(state)):
        if layout.kinds[gate] == PAND and state[gate] & STATUS == WORKING:
            for at in range(layout.starts[gate] + 1, layout.starts[gate + 1]):
                right, left = (
                    state[layout.inputs[at]] & STATUS,
                    state[layout.inputs[at - 1]] & STATUS,
                )
                if right == FAILED and left != FAILED:
                    state[gate] |= SAFE


@lean
def _forget(layout: Layout, state: Bytes, marks: Bytes) -> None:
    """Forget each node that the top no longer depends on, so that like states become one."""
    for node in range(len(state)):
        marks[node] = node == layout.top
    is_growing = True
    while is_growing:
        for gate in range(len(state) - 1, layout.events - 1, -1):
            if marks[gate] == 1 and state[gate] & STATUS == WORKING:
                first, marks[gate] = layout.starts[gate] + state[gate] // NEXT, 2
                for at in range(first, layout.starts[gate + 1]):
                    node = layout.inputs[at]
                    is_lost = state[node] & TAKEN or state[node] & STATUS == FAILED
                    if not (
                        marks[node] or (layout.kinds[gate] == SPARE and at > first and is_lost)
                    ):
                        marks[node] = 1
        is_growing = False
        for pair in range(len(layout.ties)):
            node, other = layout.ties[pair, 0], layout.ties[pair, 1]
            if marks[node] and not marks[other] and state[node] & STATUS == WORKING:
                marks[other], is_growing = 1, True
    for node in range(len(state)):
        if not marks[node] or state[node] & STATUS == FAILED:
            state[node] = FAILED if marks[node] else GONE
