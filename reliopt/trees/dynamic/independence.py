"""Finds the modules of a graph in linear time, after Dutuit and Rauzy (1996)."""

from collections.abc import Callable, Iterable


def independent_nodes(top: str, needs: Callable[[str], Iterable[str]]) -> set[str]:
    """The nodes through which alone the top reaches all that they need. Cycles are allowed.

    A depth-first search numbers the nodes, so that those found below each one follow it without a
    gap. It is independent if none of those has an arc to or from a node outside that range, and it
    has no arc to such a node itself.
    """
    numbers = {top: 0}
    parents, arcs = [0], []
    path = [(0, iter(needs(top)))]
    while path:
        node, pending = path[-1]
        if (name := next(pending, None)) is None:
            path.pop()
            continue
        if name not in numbers:
            numbers[name] = len(numbers)
            parents.append(node)
            path.append((numbers[name], iter(needs(name))))
        arcs.append((node, numbers[name]))

    last_below = list(range(len(numbers)))
    lowest, highest = last_below.copy(), last_below.copy()  # of the nodes tied to those below
    for user, needed in arcs:
        lowest[user] = min(lowest[user], needed)
        if needed:
            lowest[parents[needed]] = min(lowest[parents[needed]], user)
            highest[parents[needed]] = max(highest[parents[needed]], user)
    for node in range(len(numbers) - 1, 0, -1):
        parent = parents[node]
        last_below[parent] = max(last_below[parent], last_below[node])
        lowest[parent] = min(lowest[parent], lowest[node])
        highest[parent] = max(highest[parent], highest[node])
    return {
        name
        for name, node in numbers.items()
        if lowest[node] == node and highest[node] <= last_below[node]
    }
