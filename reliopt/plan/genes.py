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
    """The genes of one plan or of many, from flags by task and period. A task left out has 0."""
    once = chosen[..., ~tasks.recurs, :]
    starts = np.where(once.any(axis=-1), once.argmax(axis=-1) + 1.0, 0.0)
    count = tasks.recurs.sum() * chosen.shape[-1]
    switches = chosen[..., tasks.recurs, :].reshape(*chosen.shape[:-2], count)
    return np.concatenate([starts, switches], axis=-1)


def decode(tasks: Tasks, designs: Floats) -> Flags:
    """The starts of one design or of many, as flags by task and period."""
    batch, (count, periods) = designs.shape[:-1], tasks.fixed.shape
    once = np.count_nonzero(~tasks.recurs)
    chosen = np.empty((*batch, count, periods), bool)
    chosen[..., ~tasks.recurs, :] = designs[..., :once, None] == np.arange(1, periods + 1)
    switches = designs[..., once:].reshape(*batch, count - once, periods)
    chosen[..., tasks.recurs, :] = switches > 0
    return chosen
