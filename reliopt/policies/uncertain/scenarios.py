"""The metrics of a fleet under a batch of draws."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Scenarios
from reliopt.core.objective import Effort
from reliopt.policies.uncertain.draws import DrawnPolicy, FleetDraws
from reliopt.search.uncertainty.rebuilt import most_builds

_MOST_DRAWS, _LEAST_DRAWS = 1_024, 8
_ROWS_OF_A_SEARCH, _SLOW_ROWS_OF_A_SEARCH = 65_536, 256
_ROWS_AT_ONCE, _ROWS_KEPT = 200_000, 1_000_000


class FleetScenarios(Scenarios):
    """Keeps the policy of each batch of draws, so that all the designs of a search share it."""

    def __init__(self, draws: FleetDraws) -> None:
        self._draws = draws
        fleet = draws.fleet
        is_scaled = not any(each.is_fitted for each in draws.figures) and draws.powers is not None
        is_quick = is_scaled and fleet.policy.is_vectorized
        rows = _ROWS_OF_A_SEARCH if is_quick else _SLOW_ROWS_OF_A_SEARCH
        most = _MOST_DRAWS if is_quick else most_builds(draws.figures)
        affordable = int(np.clip(rows // len(fleet.names), _LEAST_DRAWS, most))
        self.draws = 1 << (affordable.bit_length() - 1)
        self._rows_left = _ROWS_KEPT if fleet.policy.is_vectorized else 8 * _SLOW_ROWS_OF_A_SEARCH
        self._kept: dict[bytes, DrawnPolicy] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    def _under(self, values: Floats2D) -> DrawnPolicy:
        if policy := self._kept.get(key := values.tobytes()):
            return policy
        policy = self._draws.under(values)
        if (rows := len(values) * len(self._draws.fleet.names)) <= self._rows_left:
            self._rows_left -= rows
            self._kept[key] = policy
        return policy

    def metrics(self, design: Floats, values: Floats2D, effort: Effort) -> dict[str, Floats]:
        objective = self._draws.fleet.objective
        choices = objective.choices(design[None])[0]
        size = max(_ROWS_AT_ONCE // len(choices), 1)
        found: dict[str, list[Floats]] = {}
        for part in np.split(values, range(size, len(values), size)):
            for name, own in self._under(part).metrics(objective.assets, choices).items():
                worst = objective.worst[name]
                of_fleet = worst * (worst * own).max(axis=1) if worst else own.sum(axis=1)
                found.setdefault(name, []).append(of_fleet)
        return {name: np.concatenate(parts) for name, parts in found.items()}
