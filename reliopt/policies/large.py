"""The variables of a fleet, made with no Python object for each asset."""

import functools

import numpy as np

from reliopt.core.variables import Integer, Real, Space, Variable
from reliopt.policies.base import FleetPolicy


class FleetSpace(Space):
    """A variable for each decision of each asset. They are named only when that is asked for."""

    def __init__(self, policy: FleetPolicy, assets: list[str]) -> None:
        self._decisions, self._assets = policy.decisions, assets
        self.low = np.column_stack([each.low for each in policy.decisions]).astype(float).ravel()
        self.high = np.column_stack([each.high for each in policy.decisions]).astype(float).ravel()
        self.discrete = np.tile([each.is_integer for each in policy.decisions], len(assets))
        self.ordered = np.ones(len(self.low), bool)
        if (
            self.discrete.any()
            or not (np.isfinite(self.high - self.low) & (self.low <= self.high)).all()
        ):
            super().__init__(self.variables)  # which checks each range
        else:
            self._discrete_variables = []

    @functools.cached_property
    def variables(self) -> dict[str, Variable]:  # type: ignore[override]
        ranges = [
            (each.name, Integer if each.is_integer else Real, each.low.tolist(), each.high.tolist())
            for each in self._decisions
        ]
        return {
            name if len(self._assets) == 1 else f"{asset}: {name}": variable(low[at], high[at])
            for at, asset in enumerate(self._assets)
            for name, variable, low, high in ranges
        }
