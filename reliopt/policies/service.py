"""The time to readjust at an accepted risk (Zieja and Wazny; Idziaszek and Grzesik)."""

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.files.table import Row
from reliopt.lifetime.distribution import Distribution
from reliopt.lifetime.process import Process
from reliopt.lifetime.reading import read_model
from reliopt.policies.base import Figures, Policy, interval
from reliopt.policies.inputs import Inputs

_NOTES = {
    "crossing": "The risk is that of having crossed a limit at any time so far.",
    "level": "The risk is that of standing beyond a limit then; that of crossing one is larger.",
}


class ServiceLife(Policy):
    """`lifetime` is one diagnostic parameter, or a list of independent ones."""

    sentence = "Readjust after {interval}."

    keys = ("lifetime", "risk", "criterion")
    unimodal = True

    def __init__(self, inputs: Inputs) -> None:
        inputs.require("lifetime")
        self.criterion = inputs.word("criterion", _NOTES, "crossing")
        self.accepted = inputs.checked("risk", None, lambda v: (v > 0) & (v < 1), "between 0 and 1")
        self.models = [_parameters(row) for row in inputs.table]
        self.typical = np.array(
            [min(float(_life(m).quantile(0.5)) for m in own) for own in self.models]
        )
        self.decisions, self.notes = [interval(self.typical)], [_NOTES[self.criterion]]
        self.usual_goals = {"maximize": "service_life", "limits": {"risk_ratio": {"max": 1}}}

    def grid(self, assets: Ints) -> Floats:
        return np.geomspace(1e-40 * self.typical[assets], 1e4 * self.typical[assets], 100)

    def figures(self, assets: Ints, choices: Floats) -> Figures:
        time, hazard = choices[:, 0], np.zeros(len(assets))
        for asset in np.unique(assets):
            own = assets == asset
            for model in self.models[asset]:
                if isinstance(model, Process) and self.criterion == "level":
                    risk = model.beyond_limit(time[own])
                else:
                    risk = _life(model).failure(time[own])
                hazard[own] -= np.log1p(-risk.clip(max=1))
        risk = -np.expm1(-hazard)
        return {"service_life": time, "risk": risk, "risk_ratio": risk / self.accepted[assets]}


def _parameters(row: Row) -> list[Distribution | Process]:
    cell = row.cell("lifetime")
    if isinstance(cell, list | tuple) and cell:
        return [read_model(row, "lifetime", each) for each in cell]
    return [read_model(row, "lifetime")]


def _life(model: Distribution | Process) -> Distribution:
    return model if isinstance(model, Distribution) else model.life
