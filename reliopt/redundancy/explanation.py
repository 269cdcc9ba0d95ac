"""What goes with a design: its subsystems, its costs by part, and the effect of common causes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show, significant
from reliopt.models.structure.conditionals import conditionals
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.models.active import shared_out
from reliopt.redundancy.models.service import PARTS
from reliopt.redundancy.periods import LongRun, Period, WholeLife, needs_a_joint_chain
from reliopt.redundancy.scope import MTTF, OF_A_MISSION, OF_PRODUCTION, OF_THE_LONG_RUN
from reliopt.redundancy.subsystem import ACTIVE, Allocation, Subsystem
from reliopt.redundancy.totals import Totals

Record = dict[str, Any]

USUAL_BETA = 0.05
_LIKE_UNITS = 3
_UP, _DOWN = range(2)


def profiles(period: Period, held: Sequence[Allocation]) -> Floats:
    """The probabilities of working and of not working in one design, by subsystem and time."""
    found: Floats = np.array([period.of(at, each) for at, each in enumerate(held)]).real
    return found[:, :, 0].swapaxes(0, 1)


def subsystem_rows(period: Period, held: Sequence[Allocation], chances: Floats) -> list[Record]:
    """The table `subsystems`. `chances` are the `profiles` of the design."""
    rows = [
        {
            "subsystem": subsystem.name,
            "units": int(own.counts.sum()),
            "required": subsystem.required,
            "strategy": subsystem.standby if own.cold[0] else ACTIVE,
        }
        for subsystem, own in zip(period.subsystems, held, strict=True)
    ]
    for row, subsystem in zip(rows, period.subsystems, strict=True):
        if subsystem.demand is not None:
            row |= {"required": None, "demand": subsystem.demand}
        elif subsystem.peak_demand:
            row["required"] = None
    up, down = chances @ period.weights
    columns = {MTTF: up}
    if not isinstance(period, WholeLife):
        names = OF_THE_LONG_RUN if isinstance(period, LongRun) else OF_A_MISSION
        columns = dict(zip(names, (np.where(down < 0.5, 1 - down, up), down), strict=True))
    if isinstance(period, LongRun):
        columns["downtime_share"] = _downtime_shares(period, chances)
    figures = zip(*(each.tolist() for each in columns.values()), strict=True)
    return [
        row | dict(zip(columns, own, strict=True)) for row, own in zip(rows, figures, strict=True)
    ]


def _downtime_shares(period: Period, chances: Floats) -> Floats:
    """The criticality importance of each subsystem, as a share of that of all events."""
    if period.system.adds_capacities:
        return _shares_of_shortfall(period, chances)
    holds, lacks = period.system.events(*chances)
    found = conditionals(period.system.diagram, holds, lacks)
    critical = ((found.through_holds - found.through_lacks) * holds).clip(0) @ period.weights
    shares: Floats = critical[: len(period.subsystems)] / (critical.sum() or 1.0)
    return shares


def _shares_of_shortfall(period: Period, chances: Floats) -> Floats:
    """What the plant would gain if each subsystem never fell short, as a share of all gains."""
    count = len(period.subsystems)
    is_perfect = np.eye(count, count + 1, dtype=bool)[:, :, None]
    up = np.where(is_perfect, 1.0, chances[_UP][:, None])
    down = np.where(is_perfect, 0.0, chances[_DOWN][:, None])
    risks = period.system.over_time(up, down)[_DOWN] @ period.weights
    gains: Floats = (risks[-1] - risks[:-1]).clip(0)
    return gains / (gains.sum() or 1.0)


def cost_rows(
    period: LongRun, totals: Totals, held: Sequence[Allocation], metrics: dict[str, float]
) -> list[Record]:
    """The table `costs`: the parts of the running cost, and of any life-cycle cost."""
    own = np.sum([period.figures(at, each)[2][0] for at, each in enumerate(held)], axis=0)
    rates = dict(zip(PARTS, own.tolist(), strict=True))
    rates["downtime"] = totals.downtime_cost * metrics[OF_THE_LONG_RUN[_DOWN]]
    if totals.production_cost:
        rates["lost production"] = totals.production_cost * metrics[OF_PRODUCTION[_DOWN]]
    rows: list[Record] = [
        {"part": part, "running_cost": rate} for part, rate in rates.items() if rate
    ]
    if totals.horizon is None:
        return rows
    rows = [row | {"life_cycle_cost": totals.horizon * row["running_cost"]} for row in rows]
    return [
        {"part": "purchase", "running_cost": 0.0, "life_cycle_cost": metrics.get("cost", 0)},
        *rows,
    ]


def common_cause_note(period: Period, held: Sequence[Allocation], chances: Floats) -> str:
    """What USUAL_BETA would do to a design that rests on like units and was given no beta."""
    pairs = list(zip(period.subsystems, held, strict=True))
    if any(each.betas is not None for each in period.subsystems) or not any(
        own.counts.max() >= _LIKE_UNITS and own.counts.sum() > each.required for each, own in pairs
    ):
        return ""
    if needs_a_joint_chain(period.subsystems, period.system):
        return ""
    if isinstance(period, LongRun):
        tied = profiles(
            period.rebuilt(list(map(_with_beta, period.subsystems)), period.timeline), held
        )
    else:
        tied = chances.copy()
        for at, own in enumerate(held):
            if own.counts.max() > 1:
                tied[:, at] = _with_common_causes(period, at, own, chances[:, at])
    if isinstance(period, WholeLife):
        name, side = MTTF, _UP
    else:
        name = OF_THE_LONG_RUN[_DOWN] if isinstance(period, LongRun) else OF_A_MISSION[_DOWN]
        side = _DOWN
    now, then = (
        show(significant(float(period.system.probabilities(*each)[side] @ period.weights), 4))
        for each in (chances, tied)
    )
    return (
        f"This design rests on {_LIKE_UNITS} or more like units that are taken to fail "
        f"independently. If {USUAL_BETA:.0%} of failures had a common cause, its {name} would be "
        f"{then} instead of {now}; give beta to design for that."
    )


def _with_beta(subsystem: Subsystem) -> Subsystem:
    return replace(subsystem, betas=np.full(len(subsystem.components), USUAL_BETA))


def _with_common_causes(period: Period, at: int, own: Allocation, chances: Floats) -> Floats:
    """The probabilities of a subsystem on a mission, with a beta of USUAL_BETA.

    Cold spares that age or are mixed have no model for that. They keep their own failures in full,
    and the common causes of all their components together are added.
    """
    subsystem, (up, down) = _with_beta(period.subsystems[at]), period.units(at)
    times = period.times if isinstance(period, WholeLife) else np.array([subsystem.mission_time])
    if subsystem.is_repaired:
        return np.array(subsystem.with_repair(own, times, {}))[:, 0]
    present = np.flatnonzero(own.counts[0])
    if not subsystem.waiting(own)[0]:
        return np.array(subsystem.when_active(own, (up[None], down[None]), times=times))[:, 0]
    if len(present) == 1 and present[0] not in subsystem.ageing:
        return np.array(
            subsystem.as_a_chain(own.counts[0], loss_of(up[present[0]], down[present[0]]))
        )
    struck = shared_out(up[present], down[present], USUAL_BETA)[1].prod(axis=0)
    return np.array([chances[0] * (1 - struck), chances[1] + chances[0] * struck])
