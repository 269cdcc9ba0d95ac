"""The time to readjust at an accepted risk (Zieja and Wazny; Idziaszek and Grzesik)."""

import functools
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.instants import TIE
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.degradation.process import Process
from reliopt.models.lifetime.distribution import Distribution, bounds_of
from reliopt.models.lifetime.reading import read_model
from reliopt.policies.base import FleetPolicy, interval_decision
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import Metric, MetricValues
from reliopt.policies.models.grids import as_columns

_NOTES = {
    "crossing": "The risk is that of having crossed a limit at any time so far.",
    "level": "The risk is that of standing beyond a limit then; that of crossing one is larger.",
}
_ROUNDING = 1e-15  # of a risk that equals the accepted one
_GRID = np.hstack([1e-300, 1e-100, np.geomspace(1e-40, 1e4, 100), 1e10, 1e30, 1e100])  # of medians


class ServiceLife(FleetPolicy):
    """Readjust at the time by which the risk of a failure reaches the accepted one."""

    name = "service-life"
    sentence = "Readjust after {interval}."
    inputs = (*LIFE, "risk", "criterion")
    metrics = {
        "service_life": Metric("least"),
        "risk": Metric("greatest", probability=True),
        "risk_ratio": Metric("greatest"),
    }
    usual_goals = {"maximize": "service_life", "limits": {"risk_ratio": {"max": 1}}}
    takes_readings = True
    plotted_metric = "risk"
    unimodal = True

    def __init__(self, inputs: Inputs) -> None:
        self.criterion = inputs.word("criterion")
        self.accepted = inputs.checked("risk", None, lambda v: (v > 0) & (v < 1), "between 0 and 1")
        if inputs.table.has("lifetime"):
            self.models = inputs.value("lifetime", lambda: list(map(_parameters, inputs.table)))
        else:
            lives = inputs.lives()
            self.models = [[lives[asset]] for asset in range(len(inputs))]
        self.lives = [[self._life(model) for model in own] for own in self.models]
        self.typical = np.array([min(map(_median, own)) for own in self.models])
        if row := inputs.first_row(self.typical <= 0):
            raise row.error("its median must be above 0", "lifetime")
        self.decisions = [interval_decision(self.typical)]
        self.notes = [_NOTES[self.criterion]]

    def watched_process(self) -> Process | None:
        models = [model for own in self.models for model in own]
        return models[0] if len(models) == 1 and isinstance(models[0], Process) else None

    def grid(self, assets: Ints) -> Floats:
        """Any order of magnitude, and the last moment before each step of a listed life."""
        corners = [[at for life in self.lives[asset] for at in life.corners()] for asset in assets]
        steps = as_columns([np.multiply(own, 1 - 4 * TIE) for own in corners], self.typical[assets])
        with np.errstate(over="ignore"):
            grid = np.vstack([np.outer(_GRID, self.typical[assets]), steps])
        return np.sort(grid.clip(1e-300, 1e300), axis=0)

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        time, risk = choices[:, 0], np.zeros(len(assets))
        for asset in np.unique(assets):
            risk[assets == asset] = _risk(self.lives[asset], time[assets == asset])
        accepted = self.accepted[assets]
        risk = np.where(abs(risk - accepted) < _ROUNDING * accepted, accepted, risk)
        return {"service_life": time, "risk": risk, "risk_ratio": risk / accepted}

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        errors = np.zeros(len(assets))
        for at, asset in enumerate(assets.tolist()):
            lives = self.lives[asset]
            risk, most, least = (
                _risk(each, choices[at, :1])[0]
                for each in (lives, *zip(*map(bounds_of, lives), strict=True))
            )
            errors[at] = max(most - risk, risk - least)
        return {"risk": errors, "risk_ratio": errors / self.accepted[assets]}

    def _life(self, model: Distribution | Process) -> Distribution:
        if isinstance(model, Distribution):
            return model
        return model.level_life if self.criterion == "level" else model.life


def _risk(lives: Sequence[Distribution], time: Floats) -> Floats:
    """The chance that any of some independent lives has ended."""
    risks = (life.cdf(time) for life in lives)
    return functools.reduce(lambda risk, other: risk + (1 - risk) * other, risks)


def _parameters(row: Row) -> list[Distribution | Process]:
    """The models of an asset's diagnostic parameters, of which there may be one or a list."""
    cell = row.cell("lifetime")
    if isinstance(cell, list | tuple) and cell:
        return [read_model(row, "lifetime", each) for each in cell]
    return [read_model(row, "lifetime")]


def _median(model: Distribution | Process) -> float:
    return float((model if isinstance(model, Distribution) else model.life).quantile(0.5))
