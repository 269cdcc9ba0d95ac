"""Simulates a dynamic module whose lives are not all exponential."""

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D, as_int
from reliopt._support.kernels import kernel
from reliopt.structure.models.events import HazardShare, Life
from reliopt.structure.models.tree import EventModel
from reliopt.trees.dynamic.layout import FAILED, STATUS, Layout
from reliopt.trees.dynamic.lives import rate_of
from reliopt.trees.dynamic.steps import pace, step

MOST_RUNS = 1_000_000
_BATCH_CELLS = 200_000


def simulate(layout: Layout, models: list[EventModel], seed: int, deadline: float) -> Floats:
    """The time at which the module fails in each run, which may be infinite."""
    rng, size, found = (
        np.random.default_rng(seed),
        max(_BATCH_CELLS // len(models), 100),
        list[Floats](),
    )
    while (done := len(found) * size) < MOST_RUNS and (not found or clock.now() < deadline):
        hazards = rng.standard_exponential((len(models), min(size, MOST_RUNS - done)))
        lives = np.column_stack([_life_at(*each) for each in zip(models, hazards, strict=True)])
        found.append(np.empty(len(lives)))
        _run(layout, lives, found[-1])
    return np.concatenate(found)


@np.errstate(divide="ignore")
def _life_at(model: EventModel, hazards: Floats) -> Floats:
    """The ages at which a model's cumulative hazard reaches some values."""
    if not model.depends_on_time:
        return np.where(-np.expm1(-hazards) < model.probabilities(np.zeros(1))[0], 0.0, np.inf)
    if not np.isnan(rate := rate_of(model)):
        return hazards / rate
    if isinstance(model, HazardShare):
        return _life_at(model.whole, hazards / model.share)
    assert isinstance(model, Life)
    return np.asarray(model.life.quantile(-np.expm1(-hazards)), float)


@kernel
def _run(layout: Layout, lives: Floats2D, ends: Floats) -> None:
    """A part ages at its pace, and not at all while a sequence forbids its failure."""
    state, trial, marks = np.empty((3, len(layout.initial)), np.uint8)
    paces = np.empty(layout.events)
    for run in range(len(ends)):
        left, now, chosen = lives[run], 0.0, as_int(-1)
        for node in range(len(state)):
            state[node] = (
                FAILED if node < layout.events and not left[node] else layout.initial[node]
            )
        while now < np.inf:
            step(layout, state, chosen, trial, marks)
            state, trial, span = trial, state, np.inf
            if state[layout.top] & STATUS == FAILED:
                break
            for event in range(layout.events):
                paces[event] = pace(layout, state, event)
                if (
                    paces[event]
                    and len(layout.sequences)
                    and not step(layout, state, event, trial, marks)
                ):
                    paces[event] = 0.0
                if paces[event] and left[event] < span * paces[event]:
                    chosen, span = event, max(left[event], 0.0) / paces[event]
            now += span
            for event in range(layout.events):
                left[event] -= span * paces[event]
        ends[run] = now
