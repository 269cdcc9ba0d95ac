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
    source, target = feeders.ends_of(place)
    if source is None:
        return f"{TIE} at {target}"
    return f"{TIE} from {source} to {target}" if place.tie else f"{source} to {target}"


def space_of(feeders: Feeders) -> Space:
    options = ([each.name for each in place.options] for place in feeders.places)
    choices = (Choice(["none!" if "none" in own else "none", *own]) for own in options)
    labels = (f"{at}: {label_of(feeders, place)}" for at, place in enumerate(feeders.places, 1))
    return Space(dict(zip(labels, choices, strict=True)))


class FeederFormat(DesignFormat):
    """A tie to an independent supply has its node as the `target`, and no `source`."""

    columns = ("source", "target", "device")
    optional_columns = ("source",)

    def __init__(self, space: Space, feeders: Feeders) -> None:
        super().__init__(space)
        self.feeders = feeders

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        rows, feeders = [], self.feeders
        for at in np.flatnonzero(design).tolist():
            source, target = feeders.ends_of(feeders.places[at])
            device = feeders.places[at].options[int(design[at]) - 1]
            rows.append({"source": source, "target": target, "device": device.name})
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
            (each.tie is not None, frozenset(filter(None, feeders.ends_of(each)))): at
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


def _place(row: Row, places: dict[tuple[bool, frozenset[str]], int]) -> int:
    is_tie = row.text("device") == TIE
    ends = [row.text(end) for end in ("source", "target") if row.has(end) or not is_tie]
    if len(set(ends)) == len(ends) and (key := (is_tie, frozenset(ends))) in places:
        return places[key]
    route = " to ".join(map(quote, ends))
    if not is_tie:
        raise row.error(f"no section from {route} has candidates")
    if len(ends) == 2:
        raise row.error(f"ties has no tie from {route} that has a cost, and so could be built")
    if ends:
        raise row.error(f"{route} has no tie_cost; for a row of ties, give both its ends")
    raise row.error("a tie needs its node as the target")
