"""The inputs of a policy as plain arrays, so that many draws of them make one large fleet."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt.models.lifetime.continuous import Continuous, continuous
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.inputs import Inputs

Key = tuple[str, int, int]
"""An input, and for a life the number of its law and of that law's argument; else -1 twice."""


def as_arrays(inputs: Inputs) -> dict[Key, Floats] | None:
    """Each number of the inputs and each argument of their lives, with an entry for each asset.

    An asset of another law has 1. It is None if the inputs hold anything else that may vary.
    """
    arrays: dict[Key, Floats] = {}
    for name, value in inputs.values.items():
        if isinstance(value, Lives):
            if len(value.means) != len(inputs):
                return None
            for part, life in enumerate(value.parts):
                if not (arguments := _arguments(life)):
                    return None
                for at, argument in enumerate(arguments):
                    arrays[name, part, at] = np.ones(len(inputs))
                    arrays[name, part, at][value.members(part)] = argument
        elif isinstance(value, float | int | np.ndarray):
            arrays[name, -1, -1] = np.full(len(inputs), value, float)
        elif not isinstance(value, str):
            return None
    return arrays


def stacked(inputs: Inputs, arrays: Mapping[Key, Floats2D]) -> Inputs:
    """The inputs of a fleet that has all the assets once for each row of the `arrays`."""
    count = len(next(iter(arrays.values())))
    values: dict[str, Any] = dict(inputs.values)
    for name, value in inputs.values.items():
        if isinstance(value, Lives):
            values[name] = _stacked_lives(name, value, arrays, count)
        elif not isinstance(value, str):
            values[name] = arrays[name, -1, -1].ravel()
    return inputs.repeated(count, values)


def _arguments(life: Distribution) -> tuple[Any, ...]:
    if isinstance(life, Continuous):
        return life.arguments
    return life.values if isinstance(life, Empirical) else ()


def _stacked_lives(name: str, lives: Lives, arrays: Mapping[Key, Floats2D], count: int) -> Lives:
    groups: list[tuple[Ints, Distribution]] = []
    for part, life in enumerate(lives.parts):
        members = lives.members(part)
        rows = members + len(lives.means) * np.arange(count)[:, None]
        arguments = [arrays[name, part, at][:, members] for at in range(len(_arguments(life)))]
        if isinstance(life, Continuous):
            groups.append((rows.ravel(), continuous(life.law, tuple(map(np.ravel, arguments)))))
            continue
        listed, which = np.unique(np.array(arguments)[:, :, 0].T, axis=0, return_inverse=True)
        for at, values in enumerate(listed.tolist()):
            groups.append((rows[which.ravel() == at].ravel(), Empirical(tuple(values))))
    return Lives(groups)
