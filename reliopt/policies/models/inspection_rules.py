"""Applies inspection rules to simulated lives. Every rule meets the same paths.

The adaptive rule is that of Letot and others: at inspection j, postpone the replacement while
(Cp + (j - 1) Ci) / t exceeds the least, over the next time, of
(F Cc + R Cp + j Ci) / (t + the integral of R). F and R follow from the readings so far, by which
nodes over the unit's own parameters are weighted. The time that the work takes is added below
each line.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Floats3D, as_int
from reliopt._support.draws import scrambled
from reliopt._support.kernels import inner, kernel
from reliopt.models.lifetime.degradation.passage import Nodes
from reliopt.models.lifetime.degradation.simulation import Trace, Wear, reading, trace_path

BY_AGE, BY_LEVEL, ADAPTIVE = range(3)
LENGTH, FAILED, INSPECTIONS, ONE = range(4)

_MOST_INSPECTIONS = 10_000
_LOOKAHEADS = 40


class Learner(NamedTuple):
    """What the adaptive rule decides by: its belief about a unit's parameters, and the costs."""

    nodes: Nodes
    evidence: Floats
    """Room for the log-likelihood of each node."""
    preventive: float
    corrective: float
    inspection: float
    preventive_duration: float
    corrective_duration: float


@kernel
def simulate_rules(
    model: Wear,
    learner: Learner,
    rules: Floats2D,
    key: int,
    lives: tuple[int, int],
    trace: Trace,
    sums: Floats3D,
    most: Floats2D,
) -> None:
    """Apply each rule to a range of simulated lives, and add up their outcomes.

    A rule is its kind, its interval and its level. A life's outcome is its length, whether it
    failed, its inspections, and 1. Their products are added to the rule's matrix in `sums`, and
    its row of `most` keeps the greatest of each.
    """
    outcome = np.ones(4)
    for life in range(lives[0], lives[1]):
        own_key = scrambled(key + life)
        failure = trace.time[trace_path(model, own_key, trace)]
        for rule in range(len(rules)):
            kind, when, level = rules[rule, 0], rules[rule, 1], rules[rule, 2]
            inspections, step, last = as_int(0), as_int(1), (0.0, 0.0, as_int(0))
            while kind != BY_AGE and when < failure:
                while trace.time[step] < when:
                    step += 1
                inspections += 1
                wait = rules[rule, 1]
                if kind == ADAPTIVE or (trace.peak[step] >= level and level < model.gap):
                    wear = reading(model, own_key, trace, step, when, last)
                    if kind == ADAPTIVE:
                        _learn(model, learner, inspections == 1, last[0], when, wear - last[1])
                        wait = postponement(model, learner, when, wear, inspections)
                        if wait == 0 or inspections >= _MOST_INSPECTIONS:
                            break
                    elif wear >= level:
                        break
                    last = (when, wear, inspections)
                else:  # nor can any later inspection of this step find the level reached
                    wait = max(wait, 1e-15 * trace.time[step])  # lest time stand still
                    passed = as_int((trace.time[step] - when) / wait)
                    inspections, when = inspections + passed, when + passed * wait
                when += wait
            outcome[LENGTH], outcome[FAILED] = min(when, failure), failure <= when
            outcome[INSPECTIONS] = inspections
            for one in range(4):
                most[rule, one] = max(most[rule, one], outcome[one])
                for other in range(4):
                    sums[rule, one, other] += outcome[one] * outcome[other]


@inner
def _learn(
    model: Wear, learner: Learner, first: bool, before: float, now: float, change: float
) -> None:
    """Add the log-likelihood of one change in wear to the evidence for each node."""
    (powers, paces, noises, _), clock = learner.nodes, 0.0
    for node in range(len(powers)):
        if node == 0 or powers[node] != powers[node - 1]:
            clock = now ** powers[node] - before ** powers[node]
        growth, noise = paces[node] * clock, noises[node]
        if model.is_gamma:
            scaled = max(change, 1e-6 * model.gap) / noise
            term = growth * math.log(scaled) - scaled - math.lgamma(growth)
        else:
            term = -((change - growth) ** 2) / (2 * noise**2 * (now - before)) - math.log(noise)
        learner.evidence[node] = term + (0.0 if first else learner.evidence[node])


@kernel
def postponement(model: Wear, learner: Learner, age: float, wear: float, inspections: int) -> float:
    """The time until the next inspection, or 0 to replace now."""
    speed, doubt, power, noise = _beliefs(model, learner, age)
    gap, sunk = model.gap - wear, learner.preventive + inspections * learner.inspection
    usual = age * ((1 + gap * power / (speed * age)) ** (1 / power) - 1)
    cycle, before, surviving = age + learner.preventive_duration, 0.0, 1.0
    best, wait = (sunk - learner.inspection) / cycle, 0.0
    longer = learner.corrective_duration - learner.preventive_duration
    for look in range(1, _LOOKAHEADS + 1):
        ahead = 1.25 * usual * look / _LOOKAHEADS
        mean = speed * age / power * ((1 + ahead / age) ** power - 1)
        risk = _risk(
            model.is_gamma,
            gap,
            mean,
            noise * mean if model.is_gamma else noise**2 * ahead,
            doubt * mean**2,
        )
        cycle += (ahead - before) * (surviving + 1 - risk) / 2
        rate = (sunk + risk * (learner.corrective - learner.preventive)) / (cycle + risk * longer)
        best, wait = (rate, ahead) if rate < best else (best, wait)
        before, surviving = ahead, 1 - risk
    return wait


@inner
def _beliefs(model: Wear, learner: Learner, age: float) -> tuple[float, float, float, float]:
    """The mean speed of wear now, its squared relative spread, and the mean power and noise."""
    (powers, paces, noises, weights), evidence, top = learner.nodes, learner.evidence, -math.inf
    for node in range(len(powers)):
        top = max(top, evidence[node])
    total = speed = square = power = noise = 0.0
    for node in range(len(powers)):
        if evidence[node] > top - 20:
            weight = weights[node] * math.exp(evidence[node] - top)
            own = paces[node] * powers[node] * age ** (powers[node] - 1)
            own *= noises[node] if model.is_gamma else 1.0
            total, speed, square = total + weight, speed + weight * own, square + weight * own**2
            power, noise = power + weight * powers[node], noise + weight * noises[node]
    return speed / total, max(square * total / speed**2 - 1, 0.0), power / total, noise / total


@inner
def _risk(is_gamma: bool, gap: float, mean: float, variance: float, doubt: float) -> float:
    """The probability that wear covers the gap, if its mean has the variance `doubt`."""
    spread = math.sqrt(variance + doubt)
    if is_gamma:  # Wilson and Hilferty
        ninth = (spread / mean) ** 2 / 9
        return _normal((1 - ninth - math.pow(gap / mean, 1 / 3)) / math.sqrt(ninth))
    score, mirrored = (mean - gap) / spread, (mean + gap + 2 * doubt * gap / variance) / spread
    if mirrored > 20:
        return _normal(score) + math.exp(-(score**2) / 2) / (mirrored * math.sqrt(2 * math.pi))
    return _normal(score) + math.exp((mirrored**2 - score**2) / 2) * _normal(-mirrored)


@inner
def _normal(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2
