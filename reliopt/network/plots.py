"""A design on its map, with its new links and those that it depends on most."""

import math
from dataclasses import replace

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError
from reliopt.core.plots import Link, Map, Plots
from reliopt.network.design.candidates import Candidates
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import with_only
from reliopt.network.engine.probability import tightest
from reliopt.network.importance import link_importance
from reliopt.network.measures import Measure
from reliopt.network.sources import Network

_WORK, _SECONDS = 3e8, 5
_MOST_CRITICAL = 5


def network_plots(candidates: Candidates, measure: Measure, design: Floats) -> Plots:
    network, present = candidates.network, candidates.present(design[None])[0]
    critical = _critical(network, measure, present)
    links = [
        Link(*network.ends(link), _role(candidates, link), critical=link in critical)
        for link in np.flatnonzero(present).tolist()
    ]
    terminal = network.graph.terminal
    marked = [] if terminal.all() else [network.nodes[at] for at in np.flatnonzero(terminal)]
    return {"network": Map("The network", network.nodes, links, _places(network), marked)}


def _role(candidates: Candidates, link: int) -> str:
    option = candidates.options[link]
    return "existing" if candidates.existing[link] else f"new: {option}" if option else "new"


def _critical(network: Network, measure: Measure, present: Flags) -> set[int]:
    """The few links whose protection would gain most; none if that takes long to work out."""
    budget = Budget(_WORK, clock.now() + _SECONDS)
    built = replace(network, graph=with_only(network.graph, present))
    if not tightest(measure.bounds(built.graph, budget)).exact:
        return set()
    rows = link_importance(built, measure, budget, _WORK - budget.work, present) or []
    count = min(_MOST_CRITICAL, int(present.sum()) // 4 + 1)
    return {row["link"] - 1 for row in rows[:count] if row["gain"] > 0}


def _places(network: Network) -> dict[str, tuple[float, float]]:
    """Longitudes are narrowed as they are at the middle latitude."""
    rows = [network.sites[name] for name in network.nodes]
    axes = ("longitude", "latitude") if any(row.has("longitude") for row in rows) else ("x", "y")
    try:
        places = {
            name: (row.number(axes[0]), row.number(axes[1]))
            for name, row in zip(network.nodes, rows, strict=True)
            if all(map(row.has, axes))
        }
    except InputError:  # nothing but the plot reads them
        return {}
    middle = float(np.median([north for _, north in places.values()] or [0]))
    narrowing = math.cos(math.radians(middle)) if axes[0] == "longitude" and abs(middle) < 85 else 1
    return {name: (east * narrowing, north) for name, (east, north) in places.items()}
