"""The best choices of each asset under a policy that has a formula.

For each setting of the whole decisions, the candidates along the interval are the minimum of each
metric, the points where it crosses a limit, and no prevention at all. Several intervals are first
scaled together, and then refined one by one.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize

from reliopt._support.arrays import Floats, Ints
from reliopt.core.ranking import Constraint
from reliopt.policies.base import FleetPolicy, in_parts
from reliopt.policies.curves import Curves
from reliopt.policies.menu import Menu
from reliopt.policies.metrics import MetricValues
from reliopt.policies.objective import metrics_of
from reliopt.policies.target import MARGIN, WORTHWHILE, Target, excess_over

_MOST_CURVES = 20_000
_FEW_ASSETS = 64  # at a time, where each has many curves or a slow one
_TIE_BREAKS = WORTHWHILE * np.array([[0], [1], [1.01]])  # prefer none, then the minimum
_LEAST_MARGIN = 4e-16
_MOST_REFINED, _MOST_SWEEPS = 40, 4
_STEP = 1e-5
_EVALUATIONS_PER_INTERVAL = 50


class _Stalled(Exception):
    """The local method makes no headway, as happens at a corner of a life."""


def best_choices(
    policy: FleetPolicy, count: int, target: Target, check: Callable[[], None] = lambda: None
) -> Floats:
    """The best row of choices for each of `count` assets. `check` may end the search."""
    if (known := direct_choices(policy, target)) is not None:
        return known
    if policy.menu:
        return _best_candidates(policy, policy.menu, target, check)
    found = []
    for curves in all_curves(policy, count):
        choices = curves.templates
        if policy.is_interval[0]:
            choices = curves.choices(curves.all, best_intervals(curves, target))
        order = _ranked(policy, curves.assets, choices, target)
        if policy.is_interval.sum() > 1:
            standing = np.arange(len(order)) - np.searchsorted(curves.assets, curves.assets[order])
            for curve in order[standing < _MOST_REFINED]:
                asset = curves.assets[curve]
                start = _coordinate_search(policy, asset, choices[curve], target)
                choices[curve] = _refined(policy, asset, start, target)
                check()
            order = _ranked(policy, curves.assets, choices, target)
        found.append(choices[order[np.unique(curves.assets[order], return_index=True)[1]]])
        check()
    return np.vstack(found)


def candidate_intervals(
    policy: FleetPolicy, menu: Menu, target: Target, check: Callable[[], None] = lambda: None
) -> Floats:
    """The best interval of each policy (a row) for each asset; NaN where it is no candidate."""
    key = (target.metric, target.sign, *target.constraints, *target.prices)
    if key not in policy.searched:
        intervals = np.full(menu.is_open.shape, np.nan)
        for at in np.flatnonzero(menu.is_open.any(axis=1)).tolist():
            members = np.flatnonzero(menu.is_open[at])
            for part in in_parts(len(members), _MOST_CURVES):
                assets = members[part]
                templates = np.column_stack([np.ones(len(assets)), menu.places(assets, at)])
                intervals[at, assets] = best_intervals(Curves(policy, assets, templates), target)
                check()
        policy.searched.clear()
        policy.searched[key] = intervals
    return policy.searched[key]


def _best_candidates(
    policy: FleetPolicy, menu: Menu, target: Target, check: Callable[[], None]
) -> Floats:
    """Each asset's best candidate, at its best interval."""
    intervals = candidate_intervals(policy, menu, target, check)
    places = menu.is_open.cumsum(axis=0) - 1
    best = np.tile([np.inf, 0.0], (intervals.shape[1], 1))
    assets, policies = np.nonzero(menu.is_open.T)
    if len(assets):
        choices = np.column_stack([intervals[policies, assets], places[policies, assets]])
        order = _ranked(policy, assets, choices, target)
        choosers, firsts = np.unique(assets[order], return_index=True)
        best[choosers] = choices[order[firsts]]
    return best


def direct_choices(policy: FleetPolicy, target: Target) -> Floats | None:
    """The best choices of all the assets, where they are proven without a search."""
    if target.constraints or target.prices or (target.metric, target.sign) != ("cost_rate", 1):
        return None
    intervals = policy.cheapest_intervals
    return None if intervals is None else intervals[:, None]


def all_curves(policy: FleetPolicy, count: int) -> Iterator[Curves]:
    """A curve for each asset and each setting of its whole decisions, some assets at a time."""
    single = len(policy.decisions) == 1 and policy.decisions[0].is_interval
    size = _MOST_CURVES if single and policy.is_vectorized else _FEW_ASSETS
    for assets in in_parts(count, size):
        if single:
            yield Curves(policy, assets, np.ones((len(assets), 1)))
        else:
            options = [policy.options(asset) for asset in assets]
            yield Curves(policy, assets.repeat(list(map(len, options))), np.vstack(options))


def _ranked(policy: FleetPolicy, assets: Ints, choices: Floats, target: Target) -> Ints:
    """The order by asset and then by merit. Of rows that differ by rounding, the first leads."""
    metrics = metrics_of(policy, assets, choices)
    loss = target.loss(metrics)
    later = np.arange(len(assets)) - np.searchsorted(assets, assets)
    with np.errstate(invalid="ignore"):
        loss = loss + np.abs(loss) * WORTHWHILE * np.sqrt(later)
    return np.lexsort([loss, target.violation(metrics), assets])


def best_intervals(curves: Curves, target: Target) -> Floats:
    """The best first interval of each curve; infinite where no prevention pays."""
    every, never = curves.all, np.full(len(curves.all), np.inf)
    grid = curves.policy.grid_along(curves.assets, curves.templates)
    metrics = curves.evaluate(every, grid)
    if (last := _before_fading(curves, grid, metrics)) is not None:
        grid, never = np.minimum(grid, last), last
        metrics = curves.evaluate(every, grid)
    if target.constraints:
        grid = _with_limits(curves, target, grid, metrics)
        metrics = curves.evaluate(every, grid)
    losses = target.loss(metrics)
    if target.constraints:
        best = np.lexsort([losses, target.violation(metrics)], 0)[0]
    else:
        best = losses.argmin(0)
    tried = np.array([never, curves.minimum(target.loss, grid, losses, best), grid[best, every]])
    metrics = curves.evaluate(every, tried)
    unbounded = ~np.isfinite([values[0] for values in metrics.values()]).all(axis=0)
    for values in (tried, *metrics.values()):  # doing nothing is then no design
        values[0, unbounded] = values[1, unbounded]
    with np.errstate(invalid="ignore"):
        losses = target.loss(metrics) + np.abs(target.loss(metrics)) * _TIE_BREAKS
    return np.asarray(tried[np.lexsort([losses, target.violation(metrics)], axis=0)[0], every])


def _before_fading(curves: Curves, grid: Floats, metrics: MetricValues) -> Floats | None:
    """The longest interval worth a look, if any curve has one.

    A failure rate that rises and then fades, as a lognormal one does, makes endless repairs free
    in a limit that no asset lives to see. Where the cost has a dip before that, we keep to it.
    """
    if curves.policy.unimodal or curves.policy.failures_are_hidden or "cost_rate" not in metrics:
        return None
    fading = curves.evaluate(curves.all, np.full(len(curves.all), np.inf))["cost_rate"] == 0
    fading &= ~curves.policy.hides_failures(curves.assets)
    rising = metrics["cost_rate"][1:] > metrics["cost_rate"][:-1] * (1 + 1e-9)
    hump = np.where(rising, grid[1:], 0.0).max(axis=0)
    return np.where(fading & (hump > 0), hump, np.inf) if fading.any() else None


def _with_limits(curves: Curves, target: Target, grid: Floats, metrics: MetricValues) -> Floats:
    """The grid with the crossings of the limits. Minima come first, to catch narrow windows."""
    dips = []
    for read in (target.loss, *map(excess_over, target.constraints)):
        values = read(metrics, curves.all)
        dips.append(curves.minimum(read, grid, values, values.argmin(axis=0)))
    grid = np.sort(np.vstack([grid, *dips]), axis=0)
    metrics = curves.evaluate(curves.all, grid)
    edges = [
        _limit_crossings(curves, constraint, grid, metrics) for constraint in target.constraints
    ]
    return np.sort(np.vstack([grid, *edges]), axis=0)


def _limit_crossings(
    curves: Curves, constraint: Constraint, grid: Floats, metrics: MetricValues
) -> Floats:
    """Rows of the intervals at which each curve meets a limit, filled up with its first."""
    bare = excess_over(constraint, 0.0)
    room = -bare(metrics, curves.all).min(axis=0)
    margins = np.where(room > MARGIN / 10, (1e-9 * room).clip(_LEAST_MARGIN, MARGIN), -1e-17)

    def excess(found: MetricValues, own: Ints) -> Floats:
        """With a margin for rounding, but none where a curve only touches the limit."""
        return bare(found, own) + margins[own]

    inside = excess(metrics, curves.all) <= 0
    crossing = inside[:-1] != inside[1:]
    steps, own = np.nonzero(crossing)
    within = inside[steps, own]
    found = curves.last_inside(
        excess, own, grid[steps + ~within, own], grid[steps + within, own], 1e-13
    )
    edges = np.tile(grid[0], (crossing.sum(axis=0).max(), 1))
    edges[crossing.cumsum(axis=0)[steps, own] - 1, own] = found
    return edges


def _free_intervals(policy: FleetPolicy, choices: Floats) -> list[int]:
    """The intervals of a design, if it has several that are finite."""
    free = [at for at in policy.in_use(choices.tolist()) if policy.decisions[at].is_interval]
    return free if len(free) > 1 and np.isfinite(choices[free]).all() else []


def _coordinate_search(policy: FleetPolicy, asset: int, choices: Floats, target: Target) -> Floats:
    """Try the policy's alternatives for each interval in turn, until none is better."""
    for _ in range(_MOST_SWEEPS):
        start = choices
        for decision in _free_intervals(policy, choices):
            rows = np.vstack([choices, policy.alternatives(asset, choices, decision)])
            if (rows != choices).any():
                choices = rows[_ranked(policy, np.full(len(rows), asset), rows, target)[0]]
        if (choices == start).all():
            break
    return choices


def _refined(policy: FleetPolicy, asset: int, start: Floats, target: Target) -> Floats:
    """Optimise all the intervals of one asset together, by SLSQP on their logarithms."""
    if not (free := _free_intervals(policy, start)) or not policy.is_smooth:
        return start
    shifts = _STEP * np.vstack([np.zeros(len(free)), np.eye(len(free)), -np.eye(len(free))])
    known: dict[bytes, tuple[Floats, Floats]] = {}

    def choices(points: Floats) -> Floats:
        rows = np.tile(start, (len(points), 1))
        rows[:, free] *= np.exp(points)
        return rows

    def values_and_slopes(point: Floats) -> tuple[Floats, Floats]:
        if point.tobytes() not in known:
            if len(known) > _EVALUATIONS_PER_INTERVAL * (len(free) + 1):
                raise _Stalled
            metrics = metrics_of(policy, np.full(len(shifts), asset), choices(point + shifts))
            rows = [
                target.loss(metrics),
                *(-excess_over(s, 1e-11)(metrics, np.zeros(0, int)) for s in target.constraints),
            ]
            values = np.clip(rows, -1e100, 1e100)
            slopes = np.subtract(*np.split(values[:, 1:], 2, axis=1)) / (2 * _STEP)
            known[point.tobytes()] = values[:, 0], slopes
        return known[point.tobytes()]

    scale = abs(values_and_slopes(shifts[0])[0][0]) / 100 or 1.0
    limits = {
        "type": "ineq",
        "fun": lambda p: values_and_slopes(p)[0][1:],
        "jac": lambda p: values_and_slopes(p)[1][1:],
    }
    with contextlib.suppress(_Stalled):
        optimize.minimize(
            lambda point: tuple(each[0] / scale for each in values_and_slopes(point)),
            shifts[0],
            jac=True,
            method="SLSQP",
            bounds=[(-12, 12)] * len(free),
            constraints=[limits] if target.constraints else [],
            options={"ftol": 1e-13, "maxiter": 200},
        )
    visited = np.nan_to_num([shifts[0], *(np.frombuffer(point) for point in reversed(known))])
    rows = choices(visited)
    return np.asarray(rows[_ranked(policy, np.full(len(rows), asset), rows, target)[0]])
