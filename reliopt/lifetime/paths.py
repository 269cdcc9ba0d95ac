"""Simulates the wear of one unit up to its failure, with no bias from the time step.

Between two steps a Wiener path is a Brownian bridge, so whether and when it crossed the limit is
drawn exactly. A gamma path is a beta bridge, which is halved down to the jump that crosses.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.core.draws import uniform_at
from reliopt.core.kernels import inner, kernel
from reliopt.lifetime.process import Process
from reliopt.lifetime.sampling import Laws, compile_laws, draw, event_key, log_gamma_at, normal_at

_STEPS = 24  # in the time that the mean wear takes to reach the limit; later ones grow
_MOST_STEPS = 1000
_HALVINGS = 14
_STEP, _CROSSING, _READING = 3, 4, 5  # events, after the draws of the three parameters


class Wear(NamedTuple):
    laws: Laws
    gap: float
    is_gamma: bool


class Trace(NamedTuple):
    """A path at its steps, of which the last is its failure, and the unit's own parameters."""

    time: Floats
    wear: Floats
    own: Floats


def compile_wear(process: Process) -> Wear:
    return Wear(compile_laws(process.parameters), process.gap, process.is_gamma)


def new_trace() -> Trace:
    return Trace(np.zeros(_MOST_STEPS + 1), np.zeros(_MOST_STEPS + 1), np.zeros(3))


@kernel
def trace_path(model: Wear, key: int, trace: Trace) -> int:
    """Return the last step."""
    time, wear, own = trace
    for index in range(3):
        own[index] = draw(model.laws, index, event_key(key, index, 0))
    power, pace, noise = own[0], own[1], own[2]
    usual = (model.gap / (pace * noise if model.is_gamma else pace)) ** (1 / power)
    clock = 0.0
    for step in range(1, _MOST_STEPS + 1):
        time[step] = time[step - 1] + max(usual, time[step - 1]) / _STEPS
        growth = pace * (time[step] if power == 1 else time[step] ** power) - clock
        clock, length, chance = (
            clock + growth,
            time[step] - time[step - 1],
            event_key(key, _STEP, step),
        )
        if model.is_gamma:
            wear[step] = wear[step - 1] + noise * math.exp(log_gamma_at(growth, chance))
            if wear[step] >= model.gap:
                _find_jump(model.gap, key, trace, step)
                return step
            continue
        wear[step] = wear[step - 1] + growth + noise * math.sqrt(length) * normal_at(chance)
        before, after, variance = (
            model.gap - wear[step - 1],
            model.gap - wear[step],
            noise**2 * length,
        )
        exponent = 2 * before * after / variance
        if after <= 0 or (exponent < 36 and uniform_at(chance + 2) < math.exp(-exponent)):
            odds = _inverse_gaussian(
                before / max(abs(after), 1e-9 * before),
                before**2 / variance,
                event_key(key, _CROSSING, 0),
            )
            time[step], wear[step] = time[step - 1] + length * odds / (1 + odds), model.gap
            return step
    return _MOST_STEPS


@inner
def _inverse_gaussian(mean: float, shape: float, key: int) -> float:
    """By Michael, Schucany and Haas (1976)."""
    half = mean * normal_at(key) ** 2 / (2 * shape)
    root = mean / (1 + half + math.sqrt(half * (2 + half)))
    return root if uniform_at(key + 2) * (mean + root) <= mean else mean**2 / root


@inner
def _gamma_share(trace: Trace, start: float, middle: float, stop: float, key: int) -> float:
    power, pace = trace.own[0], trace.own[1]
    early = log_gamma_at(max(pace * (middle**power - start**power), 1e-100), event_key(key, 0, 0))
    late = log_gamma_at(max(pace * (stop**power - middle**power), 1e-100), event_key(key, 1, 0))
    return 1 / (1 + math.exp(min(late - early, 700.0)))


@inner
def _find_jump(gap: float, key: int, trace: Trace, step: int) -> None:
    """End the path at the jump, with the wear just before it."""
    start, stop, low, high = (
        trace.time[step - 1],
        trace.time[step],
        trace.wear[step - 1],
        trace.wear[step],
    )
    for halving in range(_HALVINGS):
        middle = (start + stop) / 2
        wear = low + (high - low) * _gamma_share(
            trace, start, middle, stop, event_key(key, _CROSSING, halving)
        )
        start, low = (middle, wear) if wear < gap else (start, low)
        stop, high = (stop, high) if wear < gap else (middle, wear)
    trace.time[step], trace.wear[step] = (start + stop) / 2, low


@inner
def reading(model: Wear, key: int, trace: Trace, step: int, when: float) -> float:
    """The wear at a time between a step and the one before."""
    start, stop, chance = trace.time[step - 1], trace.time[step], event_key(key, _READING, step)
    rise, share = trace.wear[step] - trace.wear[step - 1], (when - start) / (stop - start)
    if model.is_gamma:
        return float(trace.wear[step - 1] + rise * _gamma_share(trace, start, when, stop, chance))
    spread = trace.own[2] * math.sqrt(share * (stop - when))
    wear = trace.wear[step - 1] + rise * share + spread * normal_at(chance)
    return float(model.gap - abs(model.gap - wear))
