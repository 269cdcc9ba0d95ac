"""Adds and removes starts, and keeps the totals up to date."""

from reliopt._support.arrays import as_int
from reliopt._support.kernels import kernel, lean
from reliopt.plan.moves.figures import supply_figures
from reliopt.plan.moves.risks import keep_risks, risk_figure
from reliopt.plan.moves.state import (
    BREACH,
    BROKEN,
    COST,
    LOGGED,
    PENALTY,
    RISK,
    STOPS,
    TOUCHED,
    WORK,
    Aim,
    PlanArrays,
    Walk,
)


@lean
def miss(model: PlanArrays, cell: int, usage: float) -> float:
    """How far some usage is beyond the limits of a cell."""
    return max(usage - model.ceilings[cell], model.floors[cell] - usage, 0.0)


@lean
def added_penalty(model: PlanArrays, walk: Walk, task: int, start: int) -> float:
    """What one more start would add to the penalties on resources."""
    needs, base, penalty = model.needs, start * model.width, 0.0
    for entry in range(needs.begin[task, start], needs.end[task, start]):
        cell = base + needs.cells[entry]
        more = miss(model, cell, walk.usage[cell] + needs.amounts[entry])
        penalty += walk.prices[cell] * (more - miss(model, cell, walk.usage[cell]))
    return penalty


@lean
def precedence_violation(model: PlanArrays, walk: Walk, link: int) -> int:
    """By how many periods the second task of a row of `after` starts too soon."""
    first, second = model.after[link, 0], model.after[link, 1]
    if walk.firsts[first] < 0 or walk.firsts[second] < 0:
        return 0
    end = walk.firsts[first] + model.paths.durations[first, walk.firsts[first]]
    return as_int(max(end - walk.firsts[second], 0))


@lean
def touch(walk: Walk, period: int) -> None:
    if not walk.is_touched[period]:
        walk.is_touched[period] = True
        walk.touched[walk.counts[TOUCHED]] = period
        walk.counts[TOUCHED] += 1


@lean
def take_out(model: PlanArrays, walk: Walk, unit: int, period: int, sign: int) -> bool:
    """Count one more task on a unit, or one fewer. Say whether that changes what is in service."""
    walk.out[period, unit] += sign
    if walk.out[period, unit] != (sign > 0):
        return False
    walk.lost[period] += sign * model.units.capacities[unit]
    walk.hashes[period, 0] += sign * model.units.keys[unit, 0]
    walk.hashes[period, 1] += sign * model.units.keys[unit, 1]
    return True


@kernel
def toggle(model: PlanArrays, aim: Aim, walk: Walk, task: int, start: int, sign: int) -> None:
    """Add a start (`sign` 1) or remove it (-1). The task's own costs are left to the caller."""
    needs, totals, periods = model.needs, walk.totals, len(walk.lost)
    walk.chosen[task, start] = sign > 0
    base, penalty, breach, broken = start * model.width, 0.0, 0.0, 0
    for entry in range(needs.begin[task, start], needs.end[task, start]):
        cell = base + needs.cells[entry]
        was = miss(model, cell, walk.usage[cell])
        walk.usage[cell] += sign * needs.amounts[entry]
        now = miss(model, cell, walk.usage[cell])
        if was != now:
            penalty += walk.prices[cell] * (now - was)
            breach += (now - was) * model.shares[cell]
            broken += as_int(now > 0) - as_int(was > 0)
    end, group, unit = (
        start + model.paths.durations[task, start],
        model.groups[task],
        model.outages[task],
    )
    if aim.wanted[STOPS]:
        for period in range(start, end):
            walk.busy[period, group] += sign
            if walk.busy[period, group] == (sign > 0):
                totals[STOPS] += sign
                totals[COST] += sign * model.setup_costs[period, group]
    if aim.wanted[RISK]:
        totals[RISK] += sign * model.risk.alpha * model.risk.means[task, start] / periods
    if aim.wanted[RISK] or (unit >= 0 and len(aim.used)):
        for period in range(start, end):
            if unit < 0 or take_out(model, walk, unit, period, sign):
                touch(walk, period)
    low, high = model.links.starts[task], model.links.starts[task + 1]
    for side in range(-1, 2 if high > low else 0, 2):  # take its links off, and put them on again
        for at in range(low, high):
            link = model.links.items[at]
            late = side * precedence_violation(model, walk, link)
            penalty += late * walk.prices[len(walk.usage) + link]
            breach += late
            broken += side if late else 0
        if side < 0 and not model.paths.recurs[task]:
            walk.firsts[task] = start if sign > 0 else -1
        elif side < 0 and high > low:
            first = 0
            while first < periods and not walk.chosen[task, first]:
                first += 1
            walk.firsts[task] = first if first < periods else -1
    totals[PENALTY] += penalty
    totals[BREACH] += breach
    totals[BROKEN] += broken
    walk.counts[WORK] += 3 + needs.end[task, start] - needs.begin[task, start] + end - start


@lean
def change(model: PlanArrays, aim: Aim, walk: Walk, task: int, start: int, sign: int) -> None:
    """Like `toggle`, and log it so that the move can be taken back."""
    toggle(model, aim, walk, task, start, sign)
    at = walk.counts[LOGGED]
    walk.log[at, 0], walk.log[at, 1], walk.log[at, 2] = task, start, sign
    walk.counts[LOGGED] += 1


@kernel
def settle(model: PlanArrays, aim: Aim, walk: Walk, room: float) -> bool:
    """Work out the touched periods, unless their figures are sure to add more than `room`.

    No figure is below 0, so the sum over the periods done so far is a bound on the whole.
    """
    for at in range(walk.counts[TOUCHED]):
        for metric in aim.used:
            old = max(walk.figures[walk.touched[at], metric] - aim.levels[metric], 0.0)
            walk.totals[metric] -= old
            room += aim.weights[metric] * old
    for at in range(walk.counts[TOUCHED]):
        if room < 0 and aim.cutting:
            return False
        period = walk.touched[at]
        if aim.wanted[RISK]:
            risk_figure(model, walk, period)
        else:
            supply_figures(model, aim, walk, period, period)
        for metric in aim.used:
            new = max(walk.fresh[period, metric] - aim.levels[metric], 0.0)
            walk.totals[metric] += new
            room -= aim.weights[metric] * new
    return True


@kernel
def finish(model: PlanArrays, aim: Aim, walk: Walk, keep: bool) -> None:
    """Keep the move, or take it back. The caller restores the totals."""
    for at in range(-1 if keep else walk.counts[LOGGED] - 1, -1, -1):
        toggle(model, aim, walk, walk.log[at, 0], walk.log[at, 1], -walk.log[at, 2])
    for at in range(walk.counts[TOUCHED]):
        period = walk.touched[at]
        walk.is_touched[period] = False
        if keep:
            for metric in aim.used:
                walk.figures[period, metric] = walk.fresh[period, metric]
            if aim.wanted[RISK]:
                keep_risks(model, walk, period)
    walk.counts[LOGGED] = walk.counts[TOUCHED] = 0
