"""Simulates the wear of one unit up to its failure.

Between two steps a Wiener path is a Brownian bridge, so whether and when it crossed the limit is
drawn exactly; near the limit, steps are so short that a curved drift is straight along them.
A gamma path is a beta bridge, which is halved down to the jump that crosses.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.draws import uniform_at
from reliopt._support.kernels import inner, kernel, lean
from reliopt.models.lifetime.degradation.process import Process
from reliopt.models.lifetime.sampling import (
    Laws,
    compile_laws,
    draw,
    event_key,
    log_gamma_at,
    normal_at,
)

_STEPS = 24  # in the time that the mean wear takes to reach the limit; later ones grow
_MOST_STEPS = 1000
_HALVINGS = 14
_NEVER = 36  # the exponent of a chance that is taken to be 0
_STRAIGHT = 7e-4  # the most that a step near the limit bends, in standard deviations of the wear
_STEP, _CROSSING, _READING = 3, 4, 5  # events, after the draws of the three parameters


class Wear(NamedTuple):
    """A process of wear, as compiled code takes it."""

    laws: Laws
    gap: float
    is_gamma: bool


class Trace(NamedTuple):
    """A path at its steps, of which the last is its failure, and the unit's own parameters."""

    time: Floats
    wear: Floats
    own: Floats
    mean: Floats
    """The mean wear at each step, or the shape of a gamma process."""
    peak: Floats
    """A level that the wear stays below, between each step and the one before."""


def compile_wear(process: Process) -> Wear:
    return Wear(compile_laws(process.parameters), process.gap, process.is_gamma)


def new_trace() -> Trace:
    """An empty trace for `trace_path` to fill."""
    time, wear, mean, peak = (np.zeros(_MOST_STEPS + 1) for _ in range(4))
    return Trace(time, wear, np.zeros(3), mean, peak)


@kernel
def trace_path(model: Wear, key: int, trace: Trace) -> int:
    """Simulate one unit into `trace`, and return the step at which it fails."""
    time, wear, own, mean, peak = trace
    for index in range(3):
        own[index] = draw(model.laws, index, event_key(key, index, 0))
    power, pace, noise = own[0], own[1], own[2]
    usual = (model.gap / (pace * noise if model.is_gamma else pace)) ** (1 / power)
    for step in range(1, _MOST_STEPS + 1):
        time[step] = time[step - 1] + max(usual, time[step - 1]) / _STEPS
        mean[step] = pace * (time[step] if power == 1 else time[step] ** power)
        if power != 1 and not model.is_gamma:
            _straighten(model.gap, trace, step)
        growth, length = mean[step] - mean[step - 1], time[step] - time[step - 1]
        chance = event_key(key, _STEP, step)
        if model.is_gamma:
            wear[step] = wear[step - 1] + noise * math.exp(log_gamma_at(growth, chance))
            peak[step] = wear[step]
            if wear[step] >= model.gap:
                _find_jump(model.gap, key, trace, step)
                return step
            continue
        wear[step] = wear[step - 1] + growth + noise * math.sqrt(length) * normal_at(chance)
        bulge = growth * max(1 - power, 0.0) + noise * math.sqrt(_NEVER / 2 * length)
        peak[step] = max(wear[step - 1], wear[step]) + bulge
        before, after = model.gap - wear[step - 1], model.gap - wear[step]
        variance = noise**2 * length
        exponent = 2 * before * after / variance
        if after <= 0 or (exponent < _NEVER and uniform_at(chance + 2) < math.exp(-exponent)):
            odds = _inverse_gaussian(
                before / max(abs(after), 1e-9 * before),
                before**2 / variance,
                event_key(key, _CROSSING, 0),
            )
            time[step], wear[step] = time[step - 1] + length * odds / (1 + odds), model.gap
            mean[step], peak[step] = pace * time[step] ** power, model.gap
            return step
    return _MOST_STEPS


@lean
def _straighten(gap: float, trace: Trace, step: int) -> None:
    """Halve a step for as long as it may reach the limit and its drift bends too much."""
    time, wear, own, mean, _ = trace
    power, pace, noise, start = own[0], own[1], own[2], time[step - 1]
    while True:
        length = time[step] - start
        short = gap - wear[step - 1] - (mean[step] - mean[step - 1])
        if length < 1e-7 * start or (short > 0 and short**2 > 25 * noise**2 * length):
            return
        middle = pace * (start + length / 2) ** power
        bend = abs((mean[step - 1] + mean[step]) / 2 - middle)
        if bend <= _STRAIGHT * noise * math.sqrt(time[step]):
            return
        time[step], mean[step] = start + length / 2, middle


@inner
def _inverse_gaussian(mean: float, shape: float, key: int) -> float:
    """An inverse Gaussian draw, by Michael, Schucany and Haas (1976)."""
    half = mean * normal_at(key) ** 2 / (2 * shape)
    root = mean / (1 + half + math.sqrt(half * (2 + half)))
    return root if uniform_at(key + 2) * (mean + root) <= mean else mean**2 / root


@inner
def _gamma_share(
    power: float, pace: float, start: float, middle: float, stop: float, key: int
) -> float:
    """Draw the share of a gamma process's growth from `start` to `stop` that is by `middle`."""
    early = log_gamma_at(max(pace * (middle**power - start**power), 1e-100), event_key(key, 0, 0))
    late = log_gamma_at(max(pace * (stop**power - middle**power), 1e-100), event_key(key, 1, 0))
    return 1 / (1 + math.exp(min(late - early, 700.0)))


@inner
def _find_jump(gap: float, key: int, trace: Trace, step: int) -> None:
    """End a gamma path at the jump that crosses the limit, with the wear just before it."""
    start, stop = trace.time[step - 1], trace.time[step]
    low, high = trace.wear[step - 1], trace.wear[step]
    for halving in range(_HALVINGS):
        middle = (start + stop) / 2
        wear = low + (high - low) * _gamma_share(
            trace.own[0], trace.own[1], start, middle, stop, event_key(key, _CROSSING, halving)
        )
        if wear < gap:
            start, low = middle, wear
        else:
            stop, high = middle, wear
    trace.time[step], trace.wear[step] = (start + stop) / 2, low


@lean
def reading(
    model: Wear, key: int, trace: Trace, step: int, when: float, last: tuple[float, float, int]
) -> float:
    """The wear at a time between a step and the one before, given that the unit has not failed.

    `last` holds the time, the wear and the number of the latest reading that was drawn.
    """
    start, low, chance = trace.time[step - 1], trace.wear[step - 1], event_key(key, _READING, step)
    stop, high, mean = trace.time[step], trace.wear[step], trace.mean[step - 1]
    power, pace, noise = trace.own[0], trace.own[1], trace.own[2]
    if last[0] > start:
        start, low, chance = last[0], last[1], event_key(chance, _READING, last[2])
        mean = pace * (start if power == 1 else start**power)
    if model.is_gamma:
        return float(low + (high - low) * _gamma_share(power, pace, start, when, stop, chance))
    share, bend = (when - start) / (stop - start), 0.0
    if power != 1:
        bend = pace * when**power - mean - (trace.mean[step] - mean) * share
    spread = noise * math.sqrt(share * (stop - when))
    before, after = model.gap - low, model.gap - high
    short = before + (after - before) * share - bend - spread * normal_at(chance)
    closeness = before * after / (noise**2 * (stop - start))
    if 2 * closeness > _NEVER:
        return float(model.gap - short)
    # A bridge that stays short of the limit is the length of a free bridge in three dimensions,
    # whose end lies in a direction of von Mises and Fisher's distribution.
    turn = 2 * uniform_at(chance + 2)  # 1 less its cosine
    if closeness > 0:
        turn = -math.log1p(turn / 2 * math.expm1(-2 * closeness)) / closeness
    aside = share * after * math.sqrt(max(turn * (2 - turn), 0.0)) + spread * normal_at(chance + 3)
    along, up = short - share * after * turn, spread * normal_at(chance + 5)
    return float(model.gap - math.sqrt(along**2 + aside**2 + up**2))
