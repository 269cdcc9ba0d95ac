"""A user's policy class as a policy for a fleet, with an instance for each asset."""

import inspect
import math
import numbers
import pickle
import traceback
from collections.abc import Mapping

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote, warn
from reliopt.core.nesting import watching_simulations
from reliopt.core.stops import ObjectiveError
from reliopt.core.variables import Integer
from reliopt.files.tables.table import Table
from reliopt.policies.base import Decision, FleetPolicy
from reliopt.policies.custom.declarations import check_decisions
from reliopt.policies.custom.lifetime import Lifetime
from reliopt.policies.declarations import LIFE, LIFETIMES
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues
from reliopt.policies.policy import Policy

_ROUNDING = 1e-9  # by which a probability may stray from 0 to 1
_NAMES_OF_PROBABILITIES = ("reliability", "availability", "probability")


class CustomPolicy(FleetPolicy):
    """Calls a user's policy for one asset at a time, and checks each of its answers.

    Nothing is assumed of the shape of its metrics, so no decision counts as an interval.
    """

    is_custom = True

    def __init__(self, policy: type[Policy], inputs: Inputs) -> None:
        self.name = policy.name
        self.inputs = list(policy.inputs)
        self.metrics = policy.metrics
        self.usual_goals = policy.usual_goals
        self._assets = inputs.value("asset", lambda: [row.text("asset") for row in inputs.table])
        self._models = _models(policy, inputs)
        check_decisions(self._models)
        self.decisions = [self._decision(name) for name in self._models[0].decisions]
        settings = [f"{each.name} to {{{each.name}}}" for each in self.decisions]
        self.sentence = policy.sentence or f"Set {listed(settings)}."

    def _decision(self, name: str) -> Decision:
        ranges = [model.decisions[name] for model in self._models]
        low = np.array([each.low for each in ranges], float)
        high = np.array([each.high for each in ranges], float)
        return Decision(name, low, high, is_integer=isinstance(ranges[0], Integer))

    def with_inputs(self, inputs: Inputs) -> "CustomPolicy":
        return CustomPolicy(type(self._models[0]), inputs)

    def warn_of_inputs(self, table: Table, wanted: list[str]) -> None:
        for name, metric in self.metrics.items():
            is_summed = metric.fleet == "total" and len(table) > 1
            if is_summed and any(word in name.casefold() for word in _NAMES_OF_PROBABILITIES):
                warn(f"{name} is summed over the assets, as {self.name} declares it a total")

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        with watching_simulations() as call:
            answers = list(map(self._answer, assets.tolist(), choices.tolist()))
        if call.has_simulated:
            raise ObjectiveError(
                f"the policy {self.name} runs a simulation, but a policy's metrics count as exact; "
                "make it the function of a reliopt.Problem, which gives their errors"
            )
        metrics = {}
        for name, metric in self.metrics.items():
            values = np.array([answer[name] for answer in answers], float)
            metrics[name] = values.clip(0, 1) if metric.probability else values
        return metrics

    def _answer(self, asset: int, choices: list[float]) -> Mapping[str, float]:
        """What the user's `evaluate` returns for one asset, if that can be used."""
        design: dict[str, object] = {
            each.name: int(value) if each.is_integer else value
            for each, value in zip(self.decisions, choices, strict=True)
        }
        try:
            answer = self._models[asset].evaluate(**design)
        except Exception as error:
            fault = f"raised {type(error).__name__}: {error}{_origin(error)}"
            raise self._error(fault, asset, design) from error
        if fault := self._fault_in(answer):
            raise self._error(fault, asset, design)
        return answer

    def _fault_in(self, answer: object) -> str:
        """What is wrong with an answer; empty if nothing is."""
        if not isinstance(answer, Mapping):
            return f"returned {quote(answer)}, not a dictionary of metrics"
        for name in answer:
            if name not in self.metrics:
                return (
                    f"returned {quote(name)}, but its `metrics` do not declare "
                    "how that is combined over a fleet"
                )
        for name, metric in self.metrics.items():
            if name not in answer:
                return f"did not return its metric {quote(name)}"
            value = answer[name]
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                return f"returned {quote(value)} as {name}, which is not a finite number"
            if metric.probability and not -_ROUNDING <= float(value) <= 1 + _ROUNDING:
                return f"returned {quote(value)} as {name}, which is not a probability"
        return ""

    def _error(self, fault: str, asset: int, design: dict[str, object]) -> ObjectiveError:
        values = ", ".join(f"{name}={quote(value)}" for name, value in design.items())
        where = f"for asset {quote(self._assets[asset])} with {values}"
        return ObjectiveError(f"the policy {self.name} {fault}, {where}", design)

    def __getstate__(self) -> bytes:
        """The user's class goes by value if it cannot be imported, as one from a notebook."""
        import cloudpickle

        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))


def _models(policy: type[Policy], inputs: Inputs) -> list[Policy]:
    """An instance for each asset. An input that a row lacks takes the constructor's default."""
    table, parameters = inputs.table, inspect.signature(policy).parameters.values()
    optional = {each.name for each in parameters if each.default is not each.empty}
    given = [
        name for name in policy.inputs if name not in optional or _is_given(policy, table, name)
    ]
    inputs.asked |= policy.inputs.keys() - given
    figures = {
        name: _numbers(inputs, name, name in optional) for name in given if name not in LIFETIMES
    }
    lives = {name: inputs.lives(name) for name in given if name in LIFETIMES}
    models = []
    for asset in range(len(inputs)):
        arguments: dict[str, object] = {name: Lifetime(own[asset]) for name, own in lives.items()}
        for name, values in figures.items():
            if not math.isnan(values[asset]):
                arguments[name] = values[asset]
        try:
            models.append(policy(**arguments))
        except InputError as error:
            row = table.rows[asset]
            if error.key in policy.inputs:
                raise row.error(error.cause, error.key) from error
            raise row.error(str(error)) from error
    return models


def _numbers(inputs: Inputs, name: str, is_optional: bool) -> list[float]:
    """An input's number for each asset, with NaN where an optional one is left out."""

    def read() -> list[float]:
        inputs.require(name)
        _check_unit(inputs.table, name)
        return [
            math.nan if is_optional and not row.has(name) else row.number(name)
            for row in inputs.table
        ]

    values: list[float] = np.full(len(inputs), inputs.value(name, read), float).tolist()
    return values


def _is_given(policy: type[Policy], table: Table, name: str) -> bool:
    """Whether the table has an input, or for a lifetime, a constant rate that stands for it."""
    others = [each for each in LIFE if name == "lifetime" and each not in policy.inputs]
    return any(map(table.has, [name, *others]))


def _check_unit(table: Table, name: str) -> None:
    """Refuse a heading in another unit of time, if the input's name does not say how to convert."""
    unit = table.heading_unit(name)
    if unit is None or table.power_of_time(name) or table.headers[name] == name:
        return
    if (unit.name, unit.multiple) != (table.time_unit, 1):
        raise table.error(
            f"the column {quote(table.headers[name])} cannot be converted to the problem's unit "
            f"of time; end the name of the input {name} in _duration or _rate, or set time_unit"
        )


def _origin(error: Exception) -> str:
    """The line of the user's method that an exception came through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
