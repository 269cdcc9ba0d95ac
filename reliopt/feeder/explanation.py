"""What goes with a placement: the figures of each node and feeder, and what each sum gains."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import total
from reliopt.core.goals import Goals
from reliopt.feeder.designs import label_of
from reliopt.feeder.indices import Indices, indices_of
from reliopt.feeder.model import Feeders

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
    """The additions one after another, with the sum spent and the index reached."""
    feeders, added = indices.feeders, np.flatnonzero(design)
    if not len(added):
        return []
    sums = ("cost", "investment")
    preferred = [*goals.objectives, "unserved_energy"] if feeders.energy_cost else goals.objectives
    name = next(each for each in (*preferred, *goals.metrics, "saidi") if each not in sums)
    order, designs = _order(indices, design, name), np.tile(design, (len(added) + 1, 1))
    designs[:, order] = design[order] * np.tri(len(designs), len(order), -1)
    steps = indices.of(designs)
    places = [feeders.places[at] for at in order.tolist()]
    devices = [
        each.options[int(design[at]) - 1].name for each, at in zip(places, order, strict=True)
    ]
    labels = ["as they stand", *(label_of(feeders, each) for each in places)]
    return [
        {"place": label, "device": device, "spent": total([spent]), name: value}
        for label, device, spent, value in zip(
            labels, [None, *devices], steps["investment"], steps[name].tolist(), strict=True
        )
    ]


def _order(indices: Indices, design: Floats, name: str) -> Ints:
    """Next comes what gains most for its price. In a large design, several come at a time."""
    left, order, built = np.flatnonzero(design), list[int](), np.zeros(len(design))
    size, sign = -(-len(left) // _ROUNDS), -1 if name == "asai" else 1
    while len(left):
        designs = np.tile(built, (len(left) + 1, 1))
        designs[np.arange(len(left)), left] = design[left]
        found = indices.of(designs)
        gains = sign * (found[name][-1] - found[name][:-1])
        prices = found["investment"][:-1] - found["investment"][-1]
        best, left = np.split(left[np.argsort(-gains / (prices + 1e-9), kind="stable")], [size])
        built[best] = design[best]
        order += best.tolist()
    return np.array(order)
