"""A Lagrangian relaxation of what a network of a given risk must cost.

Any network is made of branch nodes, and of chains: runs of terminals with two links each. It fails
if a chain loses two links, or if a branch node loses all of its own. The hazard of a design is the
sum of such risks, discounted for their overlaps as `discounts.py` explains.

Each node chooses by itself to be a branch node with some of its links, or to begin a chain.
Multipliers pay the nodes to agree:

    cover   for each terminal, that it is a branch node or in exactly one chain
    branch  for each end of a link, what a branch node there pays for it
    handed  the same within a long chain, which is cut into pieces that hand a link on

Whatever the multipliers are, the value is at most cost + weight * hazard for every design.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, as_int, by_reference
from reliopt._support.kernels import inner, lean
from reliopt.network.engine.graph import Adjacency

GRID = 4  # points at which the rest of a chain is valued, by the risk that it has gathered
NO_ANCHOR = -1
_MOST_LINKS = 12  # of a branch node, beyond which its risk counts as 0
_MOST_SUBSETS = 2000


@by_reference
class RelaxationData(NamedTuple):
    """The network as the relaxation reads it. Arrays by half-link are in the order of `links`."""

    links: Adjacency
    twin: Ints
    """The other half of each half-link."""
    down: Floats
    branch_down: Floats
    """`down`, discounted for use in the risk of a branch node."""
    terminal: Flags
    anchor: int
    """A terminal that is a branch node whatever its degree, so that a ring too has ends."""
    piece: int
    """The most nodes of a chain that are judged together."""
    allowed: float
    """The most unreliability that a design may have."""
    grid_step: float
    pair_discount: float
    bridge_discount: float
    """Infinite where no link may be a bridge."""


class Multipliers(NamedTuple):
    """The Lagrange multipliers, or the subgradient of the value with respect to them."""

    cover: Floats
    branch: Floats
    handed: Floats
    price: Floats
    """What each link costs, less what other multipliers pay for it. Its slope is the link's use."""


class _Tables(NamedTuple):
    """The two best ways on from a node, by the nodes left in the piece and the grid point."""

    best: Floats
    second: Floats
    way: Ints


@inner
def relax(
    model: RelaxationData, given: Multipliers, weight: float, slopes: Multipliers
) -> tuple[float, float]:
    """The value of the relaxation, and the hazard of its solution. It fills in the `slopes`."""
    links, size, pair_weight = model.links, len(model.terminal), weight * model.pair_discount
    tables = _value_chains(model, given, pair_weight)
    chosen, room = np.empty(_MOST_LINKS, np.int64), np.empty((2, len(links.link) + 1), np.int64)
    value = hazard = 0.0
    for node in range(size):
        slopes.cover[node] = model.terminal[node]
        value += given.cover[node] * model.terminal[node]
    for at in range(len(links.link)):
        slopes.branch[at] = slopes.handed[at] = slopes.price[links.link[at]] = 0.0
    for at in range(len(links.link)):  # links between two branch nodes
        reduced = given.price[links.link[at]] - given.branch[at] - given.branch[model.twin[at]]
        if reduced < 0:
            value += reduced / 2
            slopes.branch[at] -= 1
            slopes.price[links.link[at]] += 0.5
    for node in range(size):
        if not model.terminal[node]:
            continue  # a relay needs no link, and none is paid for
        chain, first, handed = _best_chain(model, given, tables, node)
        most = given.cover[node] + min(chain, 0.0)
        cost, count, risk = _best_branch(model, given.branch, weight, node, most, chosen, room)
        if count > 0:
            value, hazard = value + cost - given.cover[node], hazard + risk
            slopes.cover[node] -= 1
            for index in range(count):
                slopes.branch[chosen[index]] += 1
        elif chain < 0:
            pairs = _follow_chain(model, given, pair_weight, tables, node, first, handed, slopes)
            value, hazard = value + chain, hazard + pairs * model.pair_discount
    return value, hazard


@inner
def _value_chains(model: RelaxationData, given: Multipliers, weight: float) -> _Tables:
    """What the rest of a chain is worth from each node on.

    That rises with the risk gathered so far and is concave in it, so a straight line between two
    grid points never lies above it.
    """
    links, shape = model.links, (model.piece, len(model.terminal), GRID)
    tables = _Tables(np.full(shape, math.inf), np.full(shape, math.inf), np.full(shape, -1))
    for left in range(model.piece):
        for node in range(len(model.terminal)):
            best, second, way = (
                tables.best[left, node],
                tables.second[left, node],
                tables.way[left, node],
            )
            for at in range(links.start[node], links.start[node + 1]):
                link, other, back = links.link[at], links.node[at], model.twin[at]
                price, stop = given.price[link] - given.cover[node], -given.branch[back]
                goes_on = model.terminal[other] and other != model.anchor
                if goes_on and left == 0:
                    stop, goes_on = min(stop, -given.handed[back]), False
                least = min(stop, tables.best[left - 1, other, 0]) if goes_on else stop
                if _beaten(second, price + least, weight * model.down[link] * model.grid_step):
                    continue  # most links are of no use at any grid point
                for point in range(GRID):
                    gathered, rest = point * model.grid_step, stop
                    if goes_on:
                        further = gathered + model.down[link]
                        rest = min(stop, _rest(model, tables, left - 1, other, back, further))
                    value = price + weight * model.down[link] * gathered + rest
                    second[point] = min(second[point], max(best[point], value))
                    if value < best[point]:
                        best[point], way[point] = value, at
    return tables


@lean
def _beaten(second: Floats, value: float, slope: float) -> bool:
    """Whether a line lies above the second best values at every grid point."""
    beaten = True
    for point in range(GRID):
        beaten &= value + slope * point >= second[point]
    return beaten


@lean
def _ways_on(
    model: RelaxationData,
    given: Multipliers,
    weight: float,
    tables: _Tables,
    left: int,
    at: int,
    gathered: float,
) -> tuple[float, float]:
    """The values of ending a chain with a half-link, and of going on over it."""
    link, other, back = model.links.link[at], model.links.node[at], model.twin[at]
    step = given.price[link] + weight * model.down[link] * gathered
    ending = step - given.branch[back]
    if not model.terminal[other] or other == model.anchor:
        return ending, math.inf
    if left == 0:
        return ending, step - given.handed[back]
    return ending, step + _rest(model, tables, left - 1, other, back, gathered + model.down[link])


@lean
def _rest(
    model: RelaxationData, tables: _Tables, left: int, node: int, back: int, gathered: float
) -> float:
    """At most the value of a chain from a node on, which may not turn `back`."""
    place = min(gathered / model.grid_step, GRID - 1.0)
    point = min(int(place), GRID - 2)
    low, high = tables.best[left, node, point], tables.best[left, node, point + 1]
    if tables.way[left, node, point] == back:
        low = tables.second[left, node, point]
    if tables.way[left, node, point + 1] == back:
        high = tables.second[left, node, point + 1]
    return float(low + (place - point) * (high - low) if high < math.inf else low)


@lean
def _best_chain(
    model: RelaxationData, given: Multipliers, tables: _Tables, node: int
) -> tuple[float, int, bool]:
    """The best chain that begins at a node: its value, its first half-link, and whether another
    piece hands that on."""
    best, first, handed = math.inf, -1, False
    if node == model.anchor:
        return best, first, handed
    for at in range(model.links.start[node], model.links.start[node + 1]):
        link = model.links.link[at]
        own = given.price[link] - given.branch[model.twin[at]]
        value = min(own, given.handed[at])
        value += _rest(model, tables, model.piece - 1, node, at, model.down[link])
        if value < best:
            best, first, handed = value, at, given.handed[at] < own
    return best, first, handed


@lean
def _follow_chain(
    model: RelaxationData,
    given: Multipliers,
    weight: float,
    tables: _Tables,
    node: int,
    first: int,
    handed: bool,
    slopes: Multipliers,
) -> float:
    """Add the slopes of the best chain from a node, and return the risk of its pairs of links."""
    links, back = model.links, first
    gathered, pairs = model.down[links.link[first]], 0.0
    if handed:
        slopes.handed[first] += 1
    else:
        slopes.branch[model.twin[first]] -= 1
        slopes.price[links.link[first]] += 1
    for left in range(model.piece - 1, -1, -1):
        slopes.cover[node] -= 1
        best, way, ends = math.inf, back, True
        for at in range(links.start[node], links.start[node + 1]):
            ending, going = _ways_on(model, given, weight, tables, left, at, gathered)
            if at != back and min(ending, going) < best:
                best, way, ends = min(ending, going), at, ending <= going
        down, node, back = model.down[links.link[way]], links.node[way], model.twin[way]
        pairs, gathered = pairs + down * gathered, gathered + down
        slopes.price[links.link[way]] += 1
        if ends:
            slopes.branch[back] -= 1
            break
        if left == 0:
            slopes.handed[back] -= 1
    return pairs


@lean
def _best_branch(
    model: RelaxationData,
    pays: Floats,
    weight: float,
    node: int,
    most: float,
    chosen: Ints,
    room: Ints,
) -> tuple[float, int, float]:
    """The cheapest set of links for a branch node, if one is worth less than `most`.

    It returns the set's value, its size or 0, and its hazard, and lists it in `chosen`.
    """
    links, is_anchor = model.links, node == model.anchor
    best, count, hazard, degree = most, as_int(0), 0.0, 0
    for at in range(links.start[node], links.start[node + 1]):
        down = model.down[links.link[at]]
        risk = 0.0 if is_anchor else down * model.bridge_discount
        may_be_a_leaf = down <= model.allowed and model.bridge_discount < math.inf
        if may_be_a_leaf and pays[at] + weight * risk < best:
            best, count, hazard, chosen[0] = pays[at] + weight * risk, 1, risk, at
        place, degree = degree, degree + 1  # an insertion sort by price, into room[0]
        while place > 0 and pays[room[0, place - 1]] > pays[at]:
            room[0, place], place = room[0, place - 1], place - 1
        room[0, place] = at
    fewest, tried = 2 if is_anchor else 3, 0
    size, room[1, 0] = 1, 0  # a depth-first search over subsets, whose places are in room[1]
    while size > 0:
        last, tried = room[1, size - 1], tried + 1
        giving_up = tried > _MOST_SUBSETS  # then the cheapest links count as if they never failed
        if giving_up:
            size, last = fewest, fewest - 1
            for level in range(size):
                room[1, level] = level
        paid, alone, risk = 0.0, 1.0, 1.0
        for level in range(size if last < degree else 0):
            at = room[0, room[1, level]]
            paid, alone = paid + pays[at], alone * model.down[links.link[at]]
            risk *= model.branch_down[links.link[at]]
        alive = last < degree and paid + max(fewest - size, 0) * pays[room[0, last]] < best
        if giving_up or size == _MOST_LINKS:
            alone = risk = 0.0
        risk = 0.0 if is_anchor else risk
        if alive and size >= fewest and alone <= model.allowed and paid + weight * risk < best:
            best, count, hazard = paid + weight * risk, size, risk
            for level in range(size):
                chosen[level] = room[0, room[1, level]]
        if giving_up:
            break
        if alive and size < _MOST_LINKS:
            room[1, size], size = last + 1, size + 1
        else:
            size -= 1
            room[1, max(size - 1, 0)] += 1
    return best, count, hazard
