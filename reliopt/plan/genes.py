"""A plan as genes: the start of a task that is done once, or else a switch for each period."""

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.variables import Binary, Integer, Space, Variable
from reliopt.plan.model import Tasks
from reliopt.plan.starts import Paths

_OPEN, _NEVER, _FIXED = Binary(), Integer(0, 0), Integer(1, 1)


def space_of(tasks: Tasks, paths: Paths) -> Space:
    """The variables: first those of the tasks that are done once."""
    variables: dict[str, Variable] = {}
    for task in np.flatnonzero(~tasks.recurs).tolist():
        starts = np.flatnonzero(paths.allowed[task]) + 1
        variables[f"{tasks.names[task]}: start"] = Integer(int(starts[0]), int(starts[-1]))
    kinds: list[Variable] = [_NEVER, _OPEN, _FIXED]
    for task in np.flatnonzero(tasks.recurs).tolist():
        own = paths.allowed[task] * (1 + tasks.fixed[task])
        name = tasks.names[task]
        variables |= {f"{name}: {at}": kinds[kind] for at, kind in enumerate(own.tolist(), 1)}
    return Space(variables)


def encode(tasks: Tasks, chosen: Flags) -> Floats:
    """The genes of some starts, which are flags by task and period. A task left out has 0."""
    once = chosen[~tasks.recurs]
    starts = np.where(once.any(axis=1), once.argmax(axis=1) + 1.0, 0.0)
    return np.append(starts, chosen[tasks.recurs])


def decode(tasks: Tasks, design: Floats) -> Flags:
    chosen, once = np.zeros(tasks.fixed.shape, bool), np.flatnonzero(~tasks.recurs)
    starts = design[: len(once)].astype(np.int64)
    chosen[once[starts > 0], starts[starts > 0] - 1] = True
    chosen[tasks.recurs] = design[len(once) :].reshape(-1, tasks.fixed.shape[1]) > 0
    return chosen
