"""Topology problems that the benchmarks generate, priced like the shipped ones."""

import numpy as np

from reliopt.network import NetworkProblem


def scattered(count, seed, width=900, clusters=0):
    """Sites in a square of `width` kilometres, evenly or around some centres."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, width, (count, 2))
    if clusters:
        points = points[rng.integers(clusters, size=count)] + rng.normal(0, width / 12, (count, 2))
    return [{"node": f"S{i}", "x (km)": x, "y (km)": y} for i, (x, y) in enumerate(points)]


def backbone(sites, least, nearest=None, **goals):
    return NetworkProblem(
        sites=sites,
        nearest=nearest,
        defaults={"cost_per_km": 1, "fixed_cost": 50, "failure_rate_per_km": 1 / 20_000},
        **(goals or {"minimize": "cost", "limits": {"reliability": {"min": least}}}),
    )
