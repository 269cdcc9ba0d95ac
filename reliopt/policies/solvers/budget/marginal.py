"""Marginal analysis: the plain way to share out one budget, which gives a search its first design.

Each asset starts at the setting that uses least of the budget. The steps with the most gain for
what they use are then taken, while the budget lasts.
"""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.ranking import Constraint
from reliopt.policies.solvers.budget.choosers import Chooser
from reliopt.policies.solvers.budget.options import Options, joined
from reliopt.policies.target import MARGIN, Target

_REACHES = (0.5, 0.1, 0.02)


def marginal_design(chooser: Chooser, target: Target, budget: Constraint) -> Options | None:
    """The design that marginal analysis reaches, on a coarse grid and then on finer ones.

    There is none if the coarse grid has no setting within the target's limits for some asset.
    """
    parts = [_worth_taking(part, target, budget) for part in chooser.survey()]
    options = joined(parts)
    if len(options.starts) < len(chooser.assets):
        return None
    rows = _shared_out(options, target, budget)
    for reach in _REACHES:
        nearby = chooser.near(options.taken(_to_refine(options, rows)), reach)
        options = _worth_taking(joined([options, nearby]), target, budget)
        rows = _shared_out(options, target, budget)
    return options.taken(rows)


def _to_refine(options: Options, rows: Ints) -> Ints:
    """The rows of a design. An asset with no planned work has its next option instead."""
    has_next = np.append(np.diff(options.assets) == 0, False)
    is_never = np.isinf(options.choices[:, 0])
    return np.where((has_next & is_never)[rows], rows + 1, rows)


def _shared_out(options: Options, target: Target, budget: Constraint) -> Ints:
    """Each asset's row after all the steps that fit. A step leads from a row to the next."""
    usage, loss = _usage(options, budget), target.loss(options.metrics)
    rows = options.starts
    left = budget.bound - MARGIN * abs(budget.bound) - usage[rows].sum()
    steps = np.flatnonzero(np.diff(options.assets) == 0)
    steps = steps[np.argsort(_slopes(usage, loss)[steps], kind="stable")]
    owners = np.searchsorted(rows, steps, side="right") - 1
    sizes = np.diff(usage)[steps]
    taken = rows.tolist()
    for step, owner, size in zip(steps.tolist(), owners.tolist(), sizes.tolist(), strict=True):
        if size <= left and taken[owner] == step:
            left -= size
            taken[owner] += 1
    return np.array(taken, int)


def _worth_taking(options: Options, target: Target, budget: Constraint) -> Options:
    """Each asset's settings on the lower convex hull of loss against usage, by rising usage."""
    usage, loss = _usage(options, budget), target.loss(options.metrics)
    is_allowed = options.is_tried & np.isfinite(usage) & (target.violation(options.metrics) == 0)
    rows: Ints = np.flatnonzero(is_allowed)
    rows = rows[np.lexsort([loss[rows], usage[rows], options.assets[rows]])]
    while True:
        is_step = np.diff(options.assets[rows]) == 0
        slopes = _slopes(usage[rows], loss[rows])
        is_gain = is_step & (slopes < 0)
        is_dropped = np.zeros(len(rows), bool)
        is_dropped[1:] = is_step & ~is_gain
        is_dropped[1:-1] |= is_gain[:-1] & is_gain[1:] & (slopes[1:] < slopes[:-1])
        if not is_dropped.any():
            return options.taken(rows)
        rows = rows[~is_dropped]


def _usage(options: Options, budget: Constraint) -> Floats:
    return budget.sign * options.metrics[budget.metric]


def _slopes(usage: Floats, loss: Floats) -> Floats:
    """The change in loss for each unit of usage, from each row to the next."""
    with np.errstate(all="ignore"):
        return np.diff(loss) / np.diff(usage)
