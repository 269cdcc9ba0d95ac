"""Simulates a dynamic module whose lives are not all exponential."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, as_int
from reliopt._support.instants import TIE
from reliopt._support.kernels import inner, kernel, lean
from reliopt.models.structure.formats.events import HazardShare, Life, rate_of
from reliopt.models.structure.formats.tree import EventModel
from reliopt.trees.dynamic.layout import FAILED, STATUS, Bytes, Layout
from reliopt.trees.dynamic.steps import has_choice, is_pending, pace, step

MOST_RUNS = 1_000_000
_FIRST_BATCH_CELLS, _BATCH_CELLS = 500, 200_000  # runs times events
_BATCH_WORK = 2e7  # runs times the nodes that all their steps visit
_MOST_BRANCHES = 256  # of one run


def simulate(layout: Layout, models: list[EventModel], seed: int) -> Iterator[Floats]:
    """Growing batches of runs, with a row for each: the earliest and the latest time of failure.

    The two differ only where the order of some forced failures matters. Either may be infinite.
    """
    rng = np.random.default_rng(seed)
    largest = min(_BATCH_CELLS / len(models), _BATCH_WORK / len(models) / len(layout.initial))
    done = 0
    while done < MOST_RUNS:
        size = max(int(min(max(done // 2, _FIRST_BATCH_CELLS / len(models)), largest)), 2)
        hazards = rng.standard_exponential((len(models), min(size, MOST_RUNS - done)))
        lives = np.column_stack([_life_at(*each) for each in zip(models, hazards, strict=True)])
        ends = np.empty((len(lives), 2))
        _run(layout, lives, ends)
        done += len(ends)
        yield ends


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
def _run(layout: Layout, lives: Floats2D, ends: Floats2D) -> None:
    """Follow each run, with a branch for each option wherever it comes to a choice.

    A branch is a state and its clocks: the life that each event has left, and then the time.
    """
    states = np.empty((_MOST_BRANCHES, len(layout.initial)), np.uint8)
    clocks = np.empty((_MOST_BRANCHES, layout.events + 1))
    scratch = np.empty((3, len(layout.initial)), np.uint8)
    paces = np.empty(layout.events)
    start, marks = scratch[0], scratch[1]
    for run in range(len(ends)):
        for node in range(len(start)):
            start[node] = layout.initial[node]
        for event in range(layout.events):
            clocks[0, event] = lives[run, event]
            if not lives[run, event]:
                start[event] = FAILED
        clocks[0, -1] = 0.0
        step(layout, start, as_int(-1), states[0], marks)
        earliest, latest = np.inf, 0.0
        branch, count = 0, 1
        while branch < count:
            state = states[branch]
            is_over = _advance(layout, state, clocks[branch], paces, scratch)
            now = clocks[branch, -1]
            if is_over:
                earliest, latest = min(earliest, now), max(latest, now)
            for pair in range(0 if is_over else len(layout.dependencies)):
                if not is_pending(layout, state, pair):
                    continue
                if count == _MOST_BRANCHES:  # the option is not followed, so it may end at any time
                    earliest, latest = min(earliest, now), np.inf
                    break
                step(layout, state, layout.dependencies[pair, 1], states[count], marks)
                for at in range(clocks.shape[1]):
                    clocks[count, at] = clocks[branch, at]
                count += _is_new(states, clocks, branch + 1, count)
            branch += 1
        ends[run, 0], ends[run, 1] = earliest, latest


@inner
def _advance(
    layout: Layout, state: Bytes, clocks: Floats, paces: Floats, scratch: Annotated[Bytes, 2]
) -> bool:
    """Let events fail until a choice comes up, or else the run is over, and then return True.

    A part ages at its pace, and not at all while a sequence forbids its failure. Lives that end
    at one instant end in one step.
    """
    trial, marks, tied = scratch[0], scratch[1], scratch[2]
    while state[layout.top] & STATUS != FAILED:
        if has_choice(layout, state):
            return False
        chosen, span = as_int(-1), np.inf
        for event in range(layout.events):
            paces[event] = pace(layout, state, event)
            may_wait = paces[event] and len(layout.sequences)
            if may_wait and not step(layout, state, event, trial, marks):
                paces[event] = 0.0
            if paces[event] and clocks[event] < span * paces[event]:
                chosen, span = event, max(clocks[event], 0.0) / paces[event]
        clocks[-1] += span
        if chosen < 0:
            break
        for node in range(len(state)):
            tied[node] = state[node]
        for event in range(layout.events):
            clocks[event] -= span * paces[event]
            if paces[event] and event != chosen and clocks[event] <= TIE * span * paces[event]:
                tied[event] = FAILED
        if not step(layout, tied, chosen, trial, marks):
            step(layout, state, chosen, trial, marks)
        for node in range(len(state)):
            state[node] = trial[node]
    return True


@lean
def _is_new(states: Annotated[Bytes, 2], clocks: Floats2D, first: int, last: int) -> bool:
    """Whether the branch `last` differs from each one before it, from `first` on."""
    for other in range(first, last):
        differences = 0
        for node in range(states.shape[1]):
            differences += states[other, node] != states[last, node]
        for at in range(0 if differences else clocks.shape[1]):
            differences += clocks[other, at] != clocks[last, at]
        if not differences:
            return False
    return True
