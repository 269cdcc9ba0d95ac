"""Designs in which each asset names its own policy."""

import math
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt._support.numbers import listed, show, significant
from reliopt.core.errors import quote
from reliopt.core.objective import Effort
from reliopt.core.rows import Row
from reliopt.core.variables import Space
from reliopt.files.words import hyphenated
from reliopt.policies.catalogue import policy_named
from reliopt.policies.declarations import RUN_TO_FAILURE_POLICY, STRATEGIES
from reliopt.policies.designs import PolicyFormat, means_never
from reliopt.policies.fleet import Fleet
from reliopt.policies.menu import Menu


def format_of(space: Space, fleet: Fleet) -> PolicyFormat:
    """The format of a fleet's designs."""
    return StrategyFormat(space, fleet) if fleet.policy.menu else PolicyFormat(space, fleet)


class StrategyFormat(PolicyFormat):
    """A row for each asset, with its `policy` and its `interval`."""

    @property
    def _menu(self) -> Menu:
        return cast(Menu, self.policy.menu)

    @gc_paused()
    def rows(self, design: Floats) -> list[dict[str, Any]]:
        objective = self.fleet.objective
        choices = objective.choices(design[None])[0]
        costs = objective.by_asset(design[None], Effort())[0]["cost_rate"][0]
        columns = (self._menu.names(choices), choices[:, 0].tolist(), costs.tolist())
        return [
            {
                "asset": asset,
                "policy": policy,
                "interval": None if policy == RUN_TO_FAILURE_POLICY else interval,
                "cost_rate": cost,
            }
            for asset, policy, interval, cost in zip(self.fleet.names, *columns, strict=True)
        ]

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        if len(rows) > 1 or rows[0]["interval"] is None:
            return super().in_words(rows)
        interval = show(significant(rows[0]["interval"], 4))
        return policy_named(rows[0]["policy"]).sentence.format(interval=interval)

    def choices_in(self, asset: int, row: Row) -> list[float]:
        """The policy may be left out where the asset has only one candidate."""
        candidates = [STRATEGIES[at] for at in np.flatnonzero(self._menu.is_open[:, asset])]
        names = listed([*candidates, RUN_TO_FAILURE_POLICY])
        name = hyphenated(row.text("policy")) if row.has("policy") else ""
        if name not in ("", RUN_TO_FAILURE_POLICY, *candidates):
            cause = f"{quote(row.text('policy'))} is not possible for this asset"
            raise row.error(f"{cause}; it has {names}", "policy")
        if means_never(row, "interval"):
            if name in candidates and not row.has("interval"):
                raise row.error(f"{name} needs an interval; give one", "interval")
            if not self.fleet.objective.may_run_to_failure[asset]:
                raise row.error("without an interval, its figures have no bound", "interval")
            return [math.inf, 0.0]
        if name == RUN_TO_FAILURE_POLICY or not candidates:
            raise row.error("an asset that runs to failure has no interval; clear it", "interval")
        if not name and len(candidates) > 1:
            raise row.error(f"give this asset's policy; it has {names}", "policy")
        choices = [row.number("interval"), float(candidates.index(name) if name else 0)]
        if choices[0] <= self.policy.allowed(asset, 0)[0]:
            raise row.error(f"{choices[0]:g} is too short an interval", "interval")
        return choices
