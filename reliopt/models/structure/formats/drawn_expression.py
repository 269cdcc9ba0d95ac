"""The model of an Open-PSA event, for given values of the deviates in its expression."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliopt._support.numbers import rough
from reliopt.core.errors import InputError, quote
from reliopt.models.structure.formats import laws
from reliopt.models.structure.formats.events import Constant, Law
from reliopt.models.structure.formats.formula import TIME, Formula, Step
from reliopt.models.structure.formats.operations import LAWS, OPERATIONS
from reliopt.models.structure.formats.tree import Deviate, EventModel, Values

_TOLERATED_SCORE = 3.0  # beyond it, a value that is out of range is cut off
_TINY = 1e-100


@dataclass(frozen=True)
class DrawnExpression:
    """The `steps` of one expression. `deviates` has the deviate at each position that is one."""

    steps: Sequence[Step]
    deviates: Mapping[int, Deviate]
    name: str
    place: str

    def model_at(self, values: Values) -> EventModel:
        """The event's model. What is out of its range is cut off at the end of that range."""
        results = self._results(values)
        operation, arguments, _ = self.steps[-1]
        if operation in LAWS:
            *parameters, time = (results[at] for at in arguments)
            if results[-1] is not None:
                return Constant(*laws.evaluate(operation, [*parameters, time]))
            is_plain = self.steps[arguments[-1]].operation == TIME
            if is_plain and all(each is not None for each in parameters):
                return Law(operation, *parameters)
        if results[-1] is not None:
            if np.isnan(results[-1]).any():
                cause = f"for some values of its deviates, {quote(self.name)} has no probability"
                raise InputError(f"{cause}; narrow them", place=self.place)
            return Constant(np.clip(results[-1], 0.0, 1.0))
        pairs = zip(self.steps, results, strict=True)
        steps = [step if value is None else Step("float", (), value) for step, value in pairs]
        for limit, bound in (("min", 1.0), ("max", 0.0)):
            steps += [Step("float", (), bound), Step(limit, (len(steps) - 1, len(steps)))]
        return Formula(steps, self.name, self.place)

    def check(self) -> None:
        """Refuse a deviate that puts a value out of its range more often than about 1 in 1,000."""
        means = {each.key: each.prior.mean for each in self.deviates.values() if each.prior}
        for deviate in self.deviates.values():
            assert deviate.prior is not None
            ends = deviate.prior.at(np.array([-_TOLERATED_SCORE, _TOLERATED_SCORE]))
            results = self._results(means | {deviate.key: ends}, is_cut_off=False)
            for meaning, at in [*self._law_arguments(), ("probability", len(results) - 1)]:
                if results[at] is None:
                    continue
                is_allowed, allowed = laws.requirement(meaning, np.atleast_1d(results[at]))
                if not is_allowed.all():
                    value = rough(float(np.atleast_1d(results[at])[~is_allowed][0]))
                    cause = f"{deviate.name} can make the {meaning} of {quote(self.name)} {value}"
                    fix = f"keep it {allowed}, or give point_values (--point-values)"
                    raise InputError(f"{cause}; {fix}", place=deviate.place)

    def _law_arguments(self) -> list[tuple[str, int]]:
        """The meaning and the position of each argument of a law."""
        return [
            pair
            for operation, arguments, _ in self.steps
            if operation in LAWS
            for pair in zip(laws.ARGUMENTS[operation, len(arguments)], arguments, strict=True)
        ]

    @np.errstate(all="ignore")
    def _results(self, values: Values, is_cut_off: bool = True) -> list[Any]:
        """The result of each step; None where it depends on time."""
        meanings = {at: meaning for meaning, at in self._law_arguments()} if is_cut_off else {}
        results: list[Any] = []
        for at, (operation, arguments, value) in enumerate(self.steps):
            given = [results[each] for each in arguments]
            if at in self.deviates:
                value = values[self.deviates[at].key]
            elif given and all(each is not None for each in given):
                value = OPERATIONS[operation].function(*given)
            if at in meanings and value is not None:
                least = 0.0 if laws.requirement(meanings[at], 0.0)[0] else _TINY
                value = np.clip(value, least, 1 if meanings[at].startswith("probability") else None)
            results.append(value)
        return results
