"""What goes with each answer: the saving, how much the interval matters, and how sure it is."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import rough, significant
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.reading import read_model
from reliopt.policies.base import FleetPolicy, in_parts
from reliopt.policies.curves import Curves
from reliopt.policies.declarations import LIFE, LIFETIMES
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues
from reliopt.policies.optimum import best_choices
from reliopt.policies.target import Target

_NEAR = 1.01
_STEPS = (1.2, 1.6, 3, 10, 1e3, 1e8)
_FINE_STEPS = (*(1.005**power for power in range(1, 221)), *_STEPS[3:])
_MOST_SCANNED_ASSETS = 20
_MANY_DRAWS, _FEW_DRAWS = 256, 32
_MOST_FITTED_ASSETS = 50


def savings(policy: FleetPolicy, assets: Ints, choices: Floats, cost: Floats) -> MetricValues:
    """The share saved, and the intervals around the chosen one that cost at most 1% more."""
    parts = [_savings(policy, assets[own], choices[own], cost[own]) for own in in_parts(len(cost))]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _savings(policy: FleetPolicy, assets: Ints, choices: Floats, cost: Floats) -> MetricValues:
    with np.errstate(all="ignore"):
        baseline = policy.run_to_failure(assets)
        if baseline is None:
            return {}
        never = np.isinf(choices[:, 0])
        baseline = np.where(never, cost, baseline)
        saving = np.where(baseline > 0, 1 - cost / baseline, 0.0)
        ends = policy.intervals_near(assets, choices, _NEAR)
    low, high = _searched_ends(policy, assets, choices, cost) if ends is None else ends
    return {"run_to_failure": baseline, "saving": saving, "near_from": low, "near_to": high}


def _searched_ends(policy: FleetPolicy, assets: Ints, choices: Floats, cost: Floats) -> Floats:
    """Rows of the first and the last interval that cost at most 1% more than the chosen one."""
    never = np.isinf(choices[:, 0])
    chosen = choices[:, 0]
    if never.any():
        with np.errstate(all="ignore"):
            chosen = np.where(never, policy.grid(assets)[-1], chosen)
    curves = Curves(policy, assets, policy.templates(choices))
    return np.array([_reach(curves, chosen, _NEAR * cost, way, never) for way in (-1, 1)])


def _reach(curves: Curves, chosen: Floats, most: Floats, way: int, never: np.ndarray) -> Floats:
    """How far each interval can go down (`way` -1) or up (1) before its cost exceeds `most`."""

    def excess(metrics: MetricValues, own: Ints) -> Floats:
        return metrics["cost_rate"] - most[own]

    searching = np.flatnonzero(
        ~never if way > 0 else excess(curves.evaluate(curves.all, chosen), curves.all) <= 0
    )
    policy = curves.policy
    may_dip = policy.is_vectorized and (policy.failures_are_hidden or not policy.unimodal)
    steps = _FINE_STEPS if may_dip and len(chosen) <= _MOST_SCANNED_ASSETS else _STEPS
    return curves.reach(excess, searching, chosen, (step**way for step in steps), 1e-4)


def fitted_lives(row: Row, policy: FleetPolicy) -> Iterator[tuple[str, Any]]:
    """The columns whose lives came from fits, and those fits."""
    for column in (name for name in policy.inputs if name in LIFETIMES and row.has(name)):
        has_own_rate = column not in row.cells and not row.cells.keys().isdisjoint(LIFE)
        if column == "lifetime" and has_own_rate:
            continue
        if not isinstance(row.cell(column), str | list | tuple) and column in row.table.read:
            model = read_model(row, column)
            if fit := getattr(model, "fit", None):
                yield column, fit


def uncertainty(inputs: Inputs, policy: FleetPolicy, target: Target) -> list[dict[str, Any]]:
    """Where lives were fitted: the best decision for each of many lives that the data allow."""
    from reliopt.models.lifetime.fit.lives import LIFE_MODELS, life_of
    from reliopt.models.lifetime.fit.result import plausible_parameters

    rows, name = [], policy.decisions[0].name
    count = _MANY_DRAWS if policy.is_vectorized else _FEW_DRAWS
    for row in inputs.table.rows[:_MOST_FITTED_ASSETS]:
        draws = {
            column: [
                replace(life_of(fit.model, each), fit=fit)  # which knows its unit of time
                for each in plausible_parameters(fit, count)
            ]
            for column, fit in fitted_lives(row, policy)
            if fit.model in LIFE_MODELS
        }
        if not draws or not all(draws.values()):
            continue
        table = replace(row.table, rows=[], made={})
        for lives in zip(*draws.values(), strict=True):
            table.rows.append(
                Row(table, row.label, row.cells | dict(zip(draws, lives, strict=True)))
            )
        best = np.sort(best_choices(policy.with_inputs(Inputs(table)), len(table), target)[:, 0])
        low, high = np.quantile(best, [0.025, 0.975], method="inverted_cdf").tolist()
        ends = {
            f"{name}_{end}": significant(value, 3) if value < math.inf else None
            for end, value in (("from", low), ("to", high))
        }
        doubt = (
            {"chance_that_none_pays": float(rough(np.isinf(best).mean()))}
            if policy.decisions[0].is_interval
            else {}
        )
        rows.append({"asset": row.text("asset")} | ends | doubt)
    return rows
