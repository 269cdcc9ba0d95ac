"""Cuts the history of each unit into lives, at its renewals and at the edges of the log."""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.lifetime.fit.layouts.installations import Installations
from reliopt.models.lifetime.fit.layouts.orders import Orders
from reliopt.models.lifetime.fit.records import Records

_FEWEST_LIVES = 3  # that tell how often units are renewed


class Spells(NamedTuple):
    """The stretches of time from one event of a unit to its next. Ages are in seconds."""

    installation: Ints
    row: Ints
    """The row of the event that ends the spell; -1 for the last spell of an installation."""
    failed: Flags
    life: Ints
    """The number of the life, which runs from an installation or a renewal to the next."""
    born: Floats
    """The moment at which that life began."""
    entry: Floats
    age: Floats
    was_watched: Flags
    """Whether any of the spell lies within the log."""


def spells_of(installations: Installations, orders: Orders, stop: Floats, repaired: bool) -> Spells:
    """The spells of each installation up to its `stop`. A failure renews unless `repaired`."""
    of_row = installations.of_row
    failing = np.flatnonzero(orders.failure <= stop[of_row])
    renewing = np.flatnonzero(orders.renewal <= stop[of_row])
    rows = np.concatenate([failing, renewing, np.full(len(stop), -1)])
    owner = np.concatenate([of_row[failing], of_row[renewing], np.arange(len(stop))])
    moment = np.concatenate([orders.failure[failing], orders.renewal[renewing], stop])
    order = np.lexsort((moment, owner))  # which is stable, so a failure precedes its renewal
    rows, owner, moment = rows[order], owner[order], moment[order]
    failed = order < len(failing)

    is_first = np.diff(owner, prepend=-1) != 0
    began = np.where(is_first, installations.start[owner], np.roll(moment, 1))
    is_new = is_first | ~np.roll(failed & repaired, 1)
    life = is_new.cumsum() - 1
    born = began[is_new][life]
    watched_from = installations.watched_from[owner]
    entry = np.maximum(watched_from - born, 0.0)
    was_watched = moment > np.maximum(began, watched_from)
    return Spells(owner, rows, failed, life, born, entry, moment - born, was_watched)


def of_unknown_age(records: Records, renewed: Flags) -> Flags:
    """The lives that began before the log, on units that were probably renewed since.

    The lives that begin within the log show how often a unit is `renewed`. Where, at that rate, a
    renewal before the log is more likely than not, the installation says nothing of the age.
    """
    from_new = records.entry == 0
    renewals = records.weight[from_new] @ renewed[from_new]
    if renewals < _FEWEST_LIVES:
        return np.zeros(len(from_new), bool)
    rate = renewals / (records.weight[from_new] @ records.time[from_new])
    return np.asarray(rate * records.entry > math.log(2))
