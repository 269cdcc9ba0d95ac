"""Gives a subsystem the figures by which its components fail and are repaired."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliopt.models.component.component import Component
from reliopt.models.lifetime.continuous import constant_rate
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import weibull
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.models.service import TEST_INTERVAL, Service, Unit
from reliopt.redundancy.subsystem import COLD, Subsystem


def with_components(subsystem: Subsystem, components: Sequence[Component]) -> Subsystem:
    """The subsystem with the figures of these components, one for each of its own.

    Its rules, costs and max_units stay, so a design means what it did. Nothing is checked: each
    component must fail and be repaired in a way for which the subsystem has a model.
    """
    if subsystem.service:
        return _in_the_long_run(subsystem, subsystem.service, components)
    if subsystem.is_repaired:
        subsystem = replace(subsystem, mttrs=np.array([*map(mttr_of, components)]))
    return _on_a_mission(subsystem, components)


def failure_rate_of(component: Component) -> float | None:
    """A component's constant rate of failure; None if it ages, or has only a probability."""
    return constant_rate(component.life) if component.life else component.rate


def mttr_of(component: Component) -> float:
    """A component's mean time to repair, which is infinite if it is never repaired."""
    return component.repair.mean if component.repair else math.inf


def _in_the_long_run(
    subsystem: Subsystem, service: Service, components: Sequence[Component]
) -> Subsystem:
    units = [_as_unit(*each) for each in zip(components, service.units, strict=True)]
    service = replace(service, units=units)
    time = service.intervals[0] / 2 if service.column == TEST_INTERVAL else 0.0
    up, down, _ = service.states(np.array([time]))[:, 0, :, 0]
    ageing = [at for at, unit in enumerate(units) if unit.life]
    return replace(subsystem, up=up, down=down, ageing=ageing, service=service)


def _as_unit(component: Component, costs: Unit) -> Unit:
    """A component in the long run, with the costs and the planned work of another unit."""
    if component.chance:
        return Unit(fixed=component.chance)
    life, rate = None, failure_rate_of(component)
    if rate is None:
        life, rate = component.life, 1 / component.mean_life
    mttr = component.repair.mean if component.repair else 0.0
    return costs._replace(life=life, rate=rate, mttr=mttr, fixed=None)


def _on_a_mission(subsystem: Subsystem, components: Sequence[Component]) -> Subsystem:
    """The subsystem with the probability that each component lasts its mission.

    If one has a lifetime, or if spares may wait, all get a distribution. A unit then has the same
    reliability whether it is active or the first of some cold ones.
    """
    time, given = subsystem.mission_time, [each.life for each in components]
    rates = np.array([failure_rate_of(each) for each in components], float)  # None becomes NaN
    up, down = np.full((2, len(components)), math.nan)
    for at, component in enumerate(components):
        if not component.life:
            up[at], down[at] = component.without_repair(time)
    if not (any(given) or COLD in subsystem.strategies):
        return replace(
            subsystem, up=up, down=down, rates=rates, ageing=(), lives=(), errors=None, sums=None
        )
    from reliopt.models.lifetime.renewal.life_sums import LifeSums

    timed = np.array([life is not None for life in given])
    lives = [life or _at_constant_rate(up[at], down[at], time) for at, life in enumerate(given)]
    sums = LifeSums(lives, time)
    singles = np.eye(len(components), dtype=int).tolist()
    ended, lasting, errors = np.array([sums.outcome(tuple(each)) for each in singles]).T
    up[timed], down[timed] = lasting[timed], ended[timed]
    ageing = np.flatnonzero(np.isnan(rates) & timed).tolist()
    return replace(
        subsystem,
        up=up,
        down=down,
        rates=rates,
        ageing=ageing,
        lives=lives,
        errors=errors,
        sums=sums,
    )


def _at_constant_rate(up: float, down: float, time: float) -> Distribution:
    """The exponential life that has this reliability at `time`.

    A useless unit fails at once, and a perfect one outlasts the mission.
    """
    if not (up and down):
        return Empirical((2 * time if up else 0.0,))
    return weibull(time / float(loss_of(np.array(up), np.array(down))), 1.0)
