"""Permutations as genes, with their crossover and their moves.

An order of n items has n genes: the place of each item, from 0. Any other n numbers are random
keys (Bean, 1994), which stand for the order that sorts them. Each function takes many orders, one
in each row.
"""

import numpy as np

from reliopt._support.arrays import Floats, Ints


def places_of(keys: Floats) -> Floats:
    """The place of each item, when sorted by its key. Of equal keys, the earlier goes first."""
    return keys.argsort(kind="stable").argsort().astype(float)


def from_lehmer_code(digits: Floats) -> Floats:
    """The orders in which each item has so many of the later items before it."""
    places = digits.copy()
    for item in reversed(range(places.shape[1] - 1)):
        later = places[:, item + 1 :]
        later += later >= places[:, [item]]
    return places


def order_crossover(firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
    """Keep a stretch of each first parent, and fill in around it in the order of the second."""
    count, length = firsts.shape
    cuts = np.sort(rng.integers(length + 1, size=(count, 2)))
    start, stop = cuts[:, :1], cuts[:, 1:]
    is_kept = (start <= firsts) & (firsts < stop)
    turns = places_of(np.where(is_kept, np.inf, seconds))
    return np.where(is_kept, firsts, np.where(turns < start, turns, turns + stop - start))


def moved(places: Floats, items: Ints, rng: np.random.Generator) -> Floats:
    """Take one item of each order to another place, by an insertion, a swap or an inversion."""
    count, length = places.shape
    old = places[np.arange(count), items][:, None]
    new = (old + rng.integers(1, length, (count, 1))) % length
    moves = [move(places, old, new) for move in (inserted, _swapped, _inverted)]
    chosen: Floats = np.choose(rng.integers(len(moves), size=(count, 1)), moves)
    return chosen


def inserted(places: Floats, old: Floats, new: Floats) -> Floats:
    """Move the item at the old place to the new one. Those between close the gap."""
    closed = places - (places > old)
    return np.where(places == old, new, closed + (closed >= new))


def _swapped(places: Floats, old: Floats, new: Floats) -> Floats:
    return np.where((places == old) | (places == new), old + new - places, places)


def _inverted(places: Floats, old: Floats, new: Floats) -> Floats:
    is_between = (np.minimum(old, new) <= places) & (places <= np.maximum(old, new))
    return np.where(is_between, old + new - places, places)
