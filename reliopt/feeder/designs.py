"""Placements as people read and write them: a row for each device or tie that is added."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote, suggest
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Row, Rows
from reliopt.core.variables import Choice, Space
from reliopt.feeder.model import TIE, Feeders, Place
from reliopt.feeder.plots import feeder_plots


def label_of(feeders: Feeders, place: Place) -> str:
    return (
        f"{TIE} at {feeders.names[place.node]}"
        if place.is_tie
        else " to ".join(feeders.ends[place.node])
    )


def space_of(feeders: Feeders) -> Space:
    options = ([each.name for each in place.options] for place in feeders.places)
    choices = (Choice(["none" + "!" * ("none" in own), *own]) for own in options)
    labels = (f"{at}: {label_of(feeders, place)}" for at, place in enumerate(feeders.places, 1))
    return Space(dict(zip(labels, choices, strict=True)))


class FeederFormat(DesignFormat):
    """A tie has its node as the `target`, and no `source`."""

    columns = ("source", "target", "device")
    optional_columns = ("source",)

    def __init__(self, space: Space, feeders: Feeders) -> None:
        super().__init__(space)
        self.feeders = feeders

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        rows, feeders = [], self.feeders
        for at in np.flatnonzero(design).tolist():
            node, options, is_tie = feeders.places[at]
            source, target = (None, feeders.names[node]) if is_tie else feeders.ends[node]
            rows.append(
                {"source": source, "target": target, "device": options[int(design[at]) - 1].name}
            )
        return rows

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        places: dict[str, list[str]] = {}
        for row in rows:
            ends = filter(None, (row["source"], row["target"]))
            places.setdefault(row["device"], []).append(" to ".join(ends))
        return {device: "; ".join(own) for device, own in places.items()}

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        counts = Counter(row["device"] for row in rows)
        added = listed([f"{count:,} x {name}" for name, count in counts.items()])
        return f"Add {added}, as listed below." if rows else "Leave the feeders as they stand."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        return feeder_plots(self.feeders, result, read())

    def default(self) -> Floats:
        return np.zeros(len(self.space))

    def read(self, rows: Rows) -> Floats:
        feeders, design = self.feeders, self.default()
        places = {
            frozenset([feeders.names[each.node]] if each.is_tie else feeders.ends[each.node]): at
            for at, each in enumerate(feeders.places)
        }
        for row in rows:
            at = _place(row, places)
            names, name = [each.name for each in feeders.places[at].options], row.text("device")
            if name not in names:
                raise row.error(
                    f"{quote(name)} is no candidate here; {suggest(name, names)}", "device"
                )
            if design[at]:
                raise row.error("an earlier row adds a device here too; keep one")
            design[at] = names.index(name) + 1
        return design


def _place(row: Row, places: dict[frozenset[str], int]) -> int:
    is_tie = row.text("device") == TIE
    ends = [row.text(end) for end in ("source", "target") if row.has(end) or not is_tie]
    if (key := frozenset(ends)) not in places:
        cause = f"no section from {' to '.join(map(quote, ends))} has candidates"
        if is_tie:
            cause = f"a tie needs one node that has a tie_cost, not {listed([*map(quote, ends)])}"
        raise row.error(cause if ends else "a tie needs its node as the target")
    return places[key]
