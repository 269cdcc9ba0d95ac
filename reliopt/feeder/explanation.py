"""What goes with a placement: the figures of each node and feeder, and what each sum gains."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import total
from reliopt.core.goals import Goals
from reliopt.feeder.designs import label_of
from reliopt.feeder.indices import Indices, indices_of
from reliopt.feeder.model import Feeders
from reliopt.feeder.sums import main_index
from reliopt.feeder.worth import Worth

Record = dict[str, Any]

_ROUNDS = 20


def node_rows(feeders: Feeders, by_node: Floats) -> list[Record]:
    rows = []
    for node in feeders.listed:
        interruptions, momentary, hours = by_node[node].tolist()
        row = {"node": feeders.names[node], "feeder": feeders.names[feeders.heads[node]]}
        rows.append(
            row
            | {"customers": total([feeders.customers[node]]), "interruptions": interruptions}
            | {"hours": hours, "unserved_energy": hours * float(feeders.loads[node])}
            | ({"momentary": momentary} if feeders.transients.any() else {})
        )
    return rows


def feeder_rows(feeders: Feeders, by_node: Floats) -> list[Record]:
    """A feeder is named after the first node below its head."""
    heads = np.flatnonzero(feeders.parents == 0)[1:]
    weighted = [*(by_node.T * feeders.customers), by_node[:, 2] * feeders.loads, feeders.customers]
    sums = np.column_stack([np.bincount(feeders.heads, each)[heads] for each in weighted]).astype(
        float
    )
    found = indices_of(sums, sums[:, 4])
    return [
        {"feeder": feeders.names[head], "customers": total([sums[at, 4]])}
        | {name: float(values[at]) for name, values in found.items()}
        for at, head in enumerate(heads.tolist())
    ]


def tie_rows(indices: Indices, design: Floats) -> list[Record]:
    """The ties with two ends that a design has, each with the SAIDI if it alone were missing."""
    return [
        {"source": tie.source, "target": tie.target, "new": tie.place >= 0}
        | {"saidi_without": indices.saidi_without(design, number)}
        for number, tie in enumerate(indices.feeders.ties)
        if tie.source is not None and tie.is_in(design)
    ]


def gain_rows(indices: Indices, design: Floats, goals: Goals) -> list[Record]:
    """The additions one after another, with the sum spent and the index reached.

    Where they are too many to evaluate every step, evenly spaced steps have the index.
    """
    feeders, added = indices.feeders, np.flatnonzero(design)
    if not len(added):
        return []
    name = main_index(goals, feeders)
    order = _order(indices, design, name)
    spendings = np.append(0.0, indices.prices(design[None])[0, order].cumsum())
    shown = np.linspace(0, len(order), min(len(order) + 1, indices.few_designs)).round()
    designs = np.tile(design, (len(shown), 1))
    designs[:, order] *= np.arange(len(order)) < shown[:, None]
    values = dict(zip(shown.tolist(), indices.of(designs)[name].tolist(), strict=True))
    places = [feeders.places[at] for at in order.tolist()]
    devices = [
        each.options[int(design[at]) - 1].name for each, at in zip(places, order, strict=True)
    ]
    labels = ["as they stand", *(label_of(feeders, each) for each in places)]
    return [
        {"place": label, "device": device, "spent": total([spent]), name: values.get(step)}
        for step, (label, device, spent) in enumerate(
            zip(labels, [None, *devices], spendings, strict=True)
        )
    ]


def _order(indices: Indices, design: Floats, name: str) -> Ints:
    """Next comes what gains most for its price. In a large design, several come at a time.

    Where exact gains would take too long, they are estimated, and the ties come first.
    """
    left, order, built = np.flatnonzero(design), list[int](), np.zeros(len(design))
    size, prices = -(-len(left) // _ROUNDS), indices.prices(design[None])[0] + 1e-9
    is_large = len(left) * min(len(left), _ROUNDS) / 2 > indices.few_designs
    worth = Worth(indices.feeders, name) if is_large else None
    while len(left):
        if worth is None:
            gains = _gains(indices, built, left, design[left], name)
        else:
            gains = worth.of(built[None])[0, left, design[left].astype(np.int64)]
            gains[worth.is_tie[left]] = np.inf
        best, left = np.split(left[np.argsort(-gains / prices[left], kind="stable")], [size])
        built[best] = design[best]
        order += best.tolist()
    return np.array(order)


def _gains(indices: Indices, built: Floats, places: Ints, genes: Floats, name: str) -> Floats:
    """By how much each addition alone would improve an index."""
    designs = np.tile(built, (len(places) + 1, 1))
    designs[np.arange(len(places)), places] = genes
    values = indices.of(designs)[name] * (-1 if name == "asai" else 1)
    return np.asarray(values[-1] - values[:-1])
