"""The table that compares the candidate policies of each failure mode."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import listed
from reliopt.policies.base import RUN_TO_FAILURE, FleetPolicy
from reliopt.policies.declarations import RUN_TO_FAILURE_POLICY, STRATEGIES
from reliopt.policies.menu import Menu
from reliopt.policies.metrics import MetricValues, finite_or_none
from reliopt.policies.notes import about_savings
from reliopt.policies.objective import metrics_of
from reliopt.policies.optimum import candidate_intervals
from reliopt.policies.target import Target

_NO_GAIN = "no interval does better than running to failure"


def strategy_table(
    names: list[str],
    policy: FleetPolicy,
    menu: Menu,
    choices: Floats,
    target: Target,
    shared: Sequence[str],
) -> list[dict[str, Any]]:
    """A row for each asset and candidate. One that is not chosen is at its own best interval.

    `shared` names the metrics whose totals over the fleet are limited.
    """
    assets = np.arange(len(names))
    chosen = np.array(menu.names(choices))
    best = candidate_intervals(policy, menu, target)
    never = np.tile([np.inf, 0.0], (len(assets), 1))
    candidates = [(RUN_TO_FAILURE_POLICY, assets, never, np.full(len(assets), "", object))]
    for at, name in enumerate(STRATEGIES):
        own = np.flatnonzero(menu.is_open[at] | (menu.obstacles[at] != ""))
        intervals = np.where(chosen == name, choices[:, 0], best[at])[own]
        tried = np.column_stack([intervals, menu.places(own, at)])
        candidates.append((name, own, tried, menu.obstacles[at, own]))

    of_chosen = metrics_of(policy, assets, choices)
    rows: list[list[dict[str, Any]]] = [[] for _ in names]
    for name, own, tried, reasons in candidates:
        costs = np.full(len(own), np.nan)
        if (is_possible := reasons == "").any():
            metrics = metrics_of(policy, own[is_possible], tried[is_possible])
            costs[is_possible] = metrics["cost_rate"]
            reasons[is_possible] = _why_passed_over(
                metrics, of_chosen, own[is_possible], target, shared
            )
            reasons[is_possible & (chosen[own] == name)] = ""
            if name != RUN_TO_FAILURE_POLICY:
                reasons[is_possible & np.isinf(tried[:, 0])] = _NO_GAIN
            for limit in target.constraints:
                misses = target._replace(constraints=[limit]).violation(metrics) > 0
                reasons[np.flatnonzero(is_possible)[misses]] = (
                    f"it misses the limit on {limit.metric}"
                )
        cells = (finite_or_none(tried[:, 0]), finite_or_none(costs), (chosen[own] == name).tolist())
        for asset, interval, cost, is_chosen, reason in zip(own, *cells, reasons, strict=True):
            rows[asset].append(
                {"asset": names[asset], "policy": name, "interval": interval}
                | {"cost_rate": cost, "chosen": is_chosen, "reason": reason or None}
            )
    return [row for own_rows in rows for row in own_rows]


def _why_passed_over(
    metrics: MetricValues,
    of_chosen: MetricValues,
    assets: Ints,
    target: Target,
    shared: Sequence[str],
) -> list[str]:
    """For some assets, why a candidate is not chosen though it looks better; else empty."""
    is_better = _is_below(target.loss(metrics), target.loss(of_chosen)[assets])
    is_cheaper = _is_below(metrics["cost_rate"], of_chosen["cost_rate"][assets])
    better = f"for this asset alone, it has a better {target.metric}"
    if shared:
        better += f", but the fleet shares a limit on {listed(list(shared))}"
    cheaper = f"it is cheaper, but has no better {target.metric}"
    return list(np.select([is_better, is_cheaper], [better, cheaper], "").tolist())


def _is_below(values: Floats, others: Floats) -> Flags:
    """Which values are less than the others by more than rounding."""
    return (values < others) & ~np.isclose(values, others, rtol=1e-9, atol=0)


def about_strategies(menu: Menu, choices: Floats, columns: MetricValues) -> Iterator[str]:
    """How many assets take each policy, and what that saves, from the table of assets.

    The saving leaves out hidden failures, as the cost of leaving those failed would dwarf the rest.
    """
    names, counts = np.unique(menu.names(choices), return_counts=True)
    parts = [f"{name} for {count:,}" for name, count in zip(names, counts, strict=True)]
    yield f"The strategies are {listed(parts)}."
    is_evident = ~menu.is_hidden
    if np.isfinite(choices[is_evident & ~menu.is_idle, 0]).any():
        evident = {name: values[is_evident] for name, values in columns.items()}
        saving = next(about_savings(evident, choices[is_evident], RUN_TO_FAILURE))
        yield saving if is_evident.all() else saving.replace("This", "On evident failures, this")
