"""The states and the costs of a component's units under many draws."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.redundancy.models.active import Chances, Pair, stepped, working_units
from reliopt.redundancy.models.chains import Repaired, standby_probabilities
from reliopt.redundancy.models.service import Unit
from reliopt.redundancy.subsystem import Subsystem
from reliopt.redundancy.uncertain.figures import UNIT_COSTS, DrawnRow


class DrawnUnits(NamedTuple):
    """The units of the component `at` in a subsystem, under some draws."""

    subsystem: Subsystem
    at: int
    row: DrawnRow

    @property
    def unit(self) -> Unit:
        """Its figures in the long run, with a row for each draw."""
        assert self.subsystem.service
        nominal, component = self.subsystem.service.units[self.at], self.row.component
        drawn: dict[str, object] = {
            name: getattr(nominal, name) * factors[:, None]
            for name, factors in self.row.cost_factors.items()
            if name in UNIT_COSTS
        }
        if component.chance:
            drawn["fixed"] = component.chance.up[:, None], component.chance.down[:, None]
        else:
            drawn["mttr"] = component.mttr[:, None]
            rates = nominal.rate / component.stretch if component.life else component.rate
            drawn["rate"] = rates[:, None]
        return nominal._replace(**drawn)  # type: ignore[arg-type]

    def working(self, most: int, enough: int, interval: int, times: Floats) -> Chances:
        """The distribution of the active units that work, by units fitted, working, draw and time.

        The axis of the times has one entry where they make no difference.
        """
        service, planned = self.subsystem.service, None
        if service:
            figures = service.of_unit(self.unit, service.intervals[interval], times)
            up, down = stepped(*figures.state)
            planned = stepped(*figures.planned) if figures.planned else None
        else:
            down, up = self.row.component.without_repair(times)
        beta = self.row.beta[:, None]
        shape = np.broadcast_shapes(*map(np.shape, (up, down, beta, *(planned or ()))))
        unit = np.broadcast_to(up, shape), np.broadcast_to(down, shape)
        if len(beta) == 1:
            return working_units(unit, beta.item(), planned, most, enough)
        return working_units(unit, beta, planned, most, enough)

    def cost_rates(self, interval: int) -> Floats:
        """What one independent unit costs in a unit of time, by draw and part."""
        service = self.subsystem.service
        assert service
        parts = service.of_unit(self.unit, service.intervals[interval], np.zeros(1)).costs
        return np.hstack(np.broadcast_arrays(*parts, np.zeros((1, 1)))[:-1])

    def on_standby(self, count: int, hazards: Floats) -> Pair:
        """The probabilities of so many units with waiting spares, by draw and time.

        `hazards` are the cumulative hazards of one unit, by draw and time.
        """
        own = self.subsystem
        hazards, betas = np.broadcast_arrays(hazards, self.row.beta[:, None])
        spares, dormancy = count - own.required, own.dormancy or 0.0
        up, down = standby_probabilities(
            spares, own.required, dormancy, own.switch, betas.ravel(), hazards.ravel()
        )
        return up.reshape(hazards.shape), down.reshape(hazards.shape)

    def repaired(self, count: int) -> Repaired:
        """So many units as a group of a Markov chain, with an entry for each draw."""
        unit = self.unit
        return Repaired(self.at, count, np.ravel(unit.rate), np.ravel(unit.mttr), self.row.beta)
