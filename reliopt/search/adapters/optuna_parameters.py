"""Variables as the parameters of an Optuna trial.

A vector has a parameter for each entry. A permutation has a real key for each item, and goes in
the order of its keys.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from reliopt._support.arrays import Floats
from reliopt.core.designs import storable
from reliopt.core.variables import Binary, Choice, Integer, Permutation, Scalar, Space, option_name


class Parameters:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.distributions: dict[str, BaseDistribution] = {}
        for name, variable in space.variables.items():
            if isinstance(variable, Permutation):
                keys = [f"{name}: key of {option_name(item)}" for item in variable.items]
                self.distributions |= dict.fromkeys(keys, FloatDistribution(-0.5, len(keys) - 0.5))
            else:
                names = space.entry_names(name) if name in space.spans else [name]
                self.distributions |= dict.fromkeys(names, _distribution(variable))

    def suggest(self, trial: Any) -> Floats:
        """The design of a trial."""
        # Without this, a genetic sampler would leave an enqueued trial out of its population.
        getattr(trial, "relative_params", None)
        for name, each in self.distributions.items():
            if isinstance(each, CategoricalDistribution):
                trial.suggest_categorical(name, each.choices)
            elif isinstance(each, IntDistribution):
                trial.suggest_int(name, each.low, each.high)
            elif isinstance(each, FloatDistribution):
                trial.suggest_float(name, each.low, each.high)
        return self.design(trial.params)

    def design(self, parameters: Mapping[str, Any]) -> Floats:
        genes = [each.to_internal_repr(parameters[n]) for n, each in self.distributions.items()]
        return self.space.snap(np.array(genes, float))

    def of(self, design: Floats) -> dict[str, Any]:
        pairs = zip(self.distributions.items(), design.tolist(), strict=True)
        return {name: each.to_external_repr(gene) for (name, each), gene in pairs}


def _distribution(variable: Scalar) -> BaseDistribution:
    if isinstance(variable, Binary):
        return CategoricalDistribution([False, True])
    if isinstance(variable, Choice):
        return CategoricalDistribution([storable(option) for option in variable.options])
    if isinstance(variable, Integer):
        return IntDistribution(int(variable.low), int(variable.high))
    return FloatDistribution(variable.low, variable.high)
