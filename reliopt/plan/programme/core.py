"""Improves a plan by a small integer programme over the changes that cost least at the prices.

Most tasks have one path that is clearly best at the relaxation's prices. The others are the core,
as in a knapsack problem, and HiGHS combines their paths so as to fill each limit.
"""

from collections.abc import Callable

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints
from reliopt.plan.programme.relaxation import at_prices
from reliopt.plan.programme.repair import totals_of
from reliopt.plan.programme.replanning import USAGE, Fleet, add_up, plan_at_prices
from reliopt.search.milp import HighsRun, Milp

_SHAKES = (0.0, 0.01, 0.02, 0.03, 0.05, 0.05, 0.08, 0.08, 0.12, 0.12, 0.2, 0.2, 0.3, 0.5)
_CHANGES = 300
_OPTIONS = {"mip_max_nodes": 50, "mip_rel_gap": 0.02, "mip_allow_restart": False}
_MARGIN = 1e-6  # of a task's mean share of a limit: the tolerance of HiGHS


def improved(
    fleet: Fleet,
    prices: Floats,
    chosen: Flags,
    rng: np.random.Generator,
    check: Callable[[], None],
) -> Flags:
    """The plan after the best set of changes that HiGHS finds. `check` may end the wait."""
    tasks, starts = _other_paths(fleet, prices, chosen, rng)
    changes = _totals_by_row(fleet, tasks, starts) - _totals_by_row(fleet, tasks, chosen[tasks])
    kept = np.argsort(changes[:, fleet.aim] + changes @ prices, kind="stable")[:_CHANGES]
    if not len(kept):
        return chosen
    tasks, starts, changes = tasks[kept], starts[kept], changes[kept] / fleet.scales
    room = (fleet.limits - totals_of(fleet, chosen)) / fleet.scales
    room[:USAGE] -= _MARGIN
    rows = np.flatnonzero(np.isfinite(room))
    milp = Milp()
    switches = milp.add_columns(len(tasks), whole=True)
    owners = np.unique(tasks, return_inverse=True)[1]
    milp.add_rows(owners.max() + 1, (owners, switches, 1), high=1)
    terms = np.arange(len(rows)), switches[:, None], changes[:, rows]
    milp.add_rows(len(rows), terms, high=room[rows])
    unchanged = switches, np.zeros(len(switches))
    highs = HighsRun(milp, changes[:, fleet.aim].copy(), np.inf, _OPTIONS, unchanged)
    try:
        highs.wait(check)
    finally:
        values = highs.stop().values
    better = chosen.copy()
    if values is not None:
        better[tasks[values > 0.5]] = starts[values > 0.5]
    return better


def _other_paths(
    fleet: Fleet, prices: Floats, chosen: Flags, rng: np.random.Generator
) -> tuple[Ints, Flags]:
    """Some tasks, each with starts other than the `chosen` that are best at prices near these."""
    found, own = [], np.empty_like(chosen)
    for shake in _SHAKES:
        factors = np.exp(shake * rng.standard_normal(len(prices)))
        shaken = prices * factors
        plan_at_prices(at_prices(fleet, shaken), shaken, own, np.zeros((1, len(prices))))
        tasks = np.flatnonzero((own != chosen).any(axis=1))
        tasks = rng.permutation(tasks)[: 4 * _CHANGES]
        found.append(np.column_stack([tasks, own[tasks]]))
    distinct = np.unique(np.vstack(found), axis=0)
    return distinct[:, 0].copy(), np.ascontiguousarray(distinct[:, 1:], bool)


def _totals_by_row(fleet: Fleet, tasks: Ints, starts: Flags) -> Floats2D:
    totals = np.zeros((len(tasks), len(fleet.limits)))
    add_up(fleet, tasks, starts, totals)
    return totals
