"""Reads the parameters and expressions of Open-PSA. Each parameter is worked out only once."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.numbers import show
from reliopt.core.errors import quote, suggest
from reliopt.models.structure.formats import laws
from reliopt.models.structure.formats.deviates import (
    check_readable,
    histogram_doubt,
    is_random,
    joined,
    prior_of,
)
from reliopt.models.structure.formats.dimensions import MISSION_TIME, Dimension, Units
from reliopt.models.structure.formats.draft import cycle_error
from reliopt.models.structure.formats.drawn_expression import DrawnExpression
from reliopt.models.structure.formats.events import Constant, Law
from reliopt.models.structure.formats.formula import TIME, Formula, Step
from reliopt.models.structure.formats.markup import Element
from reliopt.models.structure.formats.operations import DEVIATES, LAWS, OPERATIONS
from reliopt.models.structure.formats.scopes import Definition, Names, single
from reliopt.models.structure.formats.tree import CERTAIN, Deviate, EventModel, Uncertainty

_TIMES = (TIME, "mission-time")
_LEAVES = ("float", "int", "bool", "parameter", *_TIMES)


class _Term(NamedTuple):
    """An expression that has been read: the position of its last step, and what is known of it."""

    step: int
    dimension: Dimension
    uncertainty: Uncertainty = CERTAIN


_Frame = tuple[Element, str, Iterator[Element], list[_Term]]
"""An element that is being read: its scope, its operands to come, and those that were read."""


class Expressions:
    """The expressions of one model as steps. `overrides` give the values of some parameters."""

    def __init__(
        self, parameters: Names, overrides: Mapping[str, tuple[float, Deviate | None]]
    ) -> None:
        self.parameters = parameters
        self.steps = [Step(TIME)]
        self.used: set[str] = set()
        """The parameters that some expression refers to."""
        self.units = Units()
        self._done: dict[str, _Term] = {}
        self._models: dict[int, EventModel] = {}
        self._deviates: dict[int, Deviate] = {}
        """The deviate at each step that is one."""
        self._uncertain: set[int] = set()
        """The steps that depend on any deviate."""
        self.event = ""
        """The event or group that is being read, after which its own deviates are named."""
        for name, (value, deviate) in overrides.items():
            term = self._constant(value)
            if deviate:
                self._deviates[term.step] = deviate
                term = term._replace(uncertainty=Uncertainty(frozenset([deviate])))
            self._define(name, term)
        for name, parameter in parameters.by_name.items():
            if name not in self._done:
                self._define(name, self._read(_body(parameter), parameter.scope, name))

    def number(self, element: Element, scope: str, subject: str) -> tuple[float, Uncertainty]:
        """The value of an expression that must not depend on time, and its deviates."""
        term = self._pure_number(element, scope, subject)
        if (value := self.steps[term.step].value) is None:
            raise element.error(f"{subject} depends on the mission time; give a constant")
        return value, self._drawn(term, element)

    def model(self, element: Element, scope: str, name: str) -> tuple[EventModel, Uncertainty]:
        """The model of the event `name`, whose probability is this expression, and its deviates."""
        if element.tag == "float" and len(element.attributes) == 1 and not element.children:
            return Constant(_probability(_number(element), element, name)), CERTAIN
        self.event = name
        term = self._pure_number(element, scope, f"the probability of {quote(name)}")
        return self._model_at(term.step, element, name), self._drawn(term, element)

    def _drawn(self, term: _Term, element: Element) -> Uncertainty:
        """The deviates of an expression, with its model for any values of them."""
        if not term.uncertainty.deviates:
            return CERTAIN
        steps, positions = self._steps_to(term.step, self._uncertain)
        deviates = {
            new: self._deviates[at] for at, new in positions.items() if at in self._deviates
        }
        drawn = DrawnExpression(steps, deviates, self.event, element.place)
        return Uncertainty(term.uncertainty.deviates, drawn.model_at, drawn.check)

    def _pure_number(self, element: Element, scope: str, subject: str) -> _Term:
        term = self._read(element, scope)
        check_readable(term.uncertainty)
        self.units.require(term.dimension, 0.0, element, subject)
        return term

    def _define(self, parameter: str, term: _Term) -> _Term:
        """Keep the value of a parameter, in the unit that its definition states."""
        self._done[parameter] = self._as_stated(term, self.parameters.by_name[parameter].element)
        return self._done[parameter]

    def _as_stated(self, term: _Term, element: Element) -> _Term:
        stated = self.units.stated(element)
        return term._replace(dimension=stated) if stated else term

    def _model_at(self, at: int, element: Element, name: str) -> EventModel:
        operation, arguments, value = self.steps[at]
        given = [each for position in arguments if (each := self.steps[position].value) is not None]
        if value is not None:
            value = _probability(value, element, name)
            rest = float(laws.evaluate(operation, given)[1]) if operation in LAWS else None
            return Constant(value, rest)
        if operation in LAWS and arguments[-1] == 0 and len(given) == len(arguments) - 1:
            return Law(operation, *given)
        if at not in self._models:
            self._models[at] = Formula(self._steps_to(at)[0], name, element.place)
        return self._models[at]

    def _steps_to(
        self, last: int, unfolded: Collection[int] = ()
    ) -> tuple[list[Step], dict[int, int]]:
        """Only the steps that one step needs, numbered anew, and the new position of each.

        A step that does not depend on time becomes a constant, unless it is to stay `unfolded`.
        """
        needed, waiting = {last}, [last]
        while waiting:
            at = waiting.pop()
            if self.steps[at].value is None or at in unfolded:
                waiting += (fresh := set(self.steps[at].arguments) - needed)
                needed |= fresh
        positions = {at: position for position, at in enumerate(sorted(needed))}
        steps = []
        for at in positions:
            operation, arguments, value = self.steps[at]
            if value is None or at in unfolded:
                steps.append(Step(operation, tuple(positions[each] for each in arguments)))
            else:
                steps.append(Step("float", (), value))
        return steps, positions

    def _read(self, root: Element, scope: str, parameter: str | None = None) -> _Term:
        """Add the steps of an expression, which is perhaps that of a `parameter`."""
        result: list[_Term] = []
        stack: list[_Frame] = [(root, scope, iter([root]), result)]
        open_parameters = {} if parameter is None else {parameter: None}
        while True:
            element, scope, operands, found = stack[-1]
            if (child := next(operands, None)) is None:
                stack.pop()
                if not stack:
                    return result[0]
                if element.tag == "parameter":
                    term = self._define(open_parameters.popitem()[0], found[0])
                    term = self._as_stated(term, element)
                else:
                    term = self._operate(element, found, next(reversed(open_parameters), ""))
                stack[-1][3].append(term)
            elif child.tag not in _LEAVES:
                stack.append((child, scope, iter(_operands(child)), []))
            elif isinstance(leaf := self._leaf(child, scope), _Term):
                found.append(self._as_stated(leaf, child))
            elif leaf.name in open_parameters:
                path = list(open_parameters)
                raise cycle_error("parameter", path[path.index(leaf.name) :], leaf.element.place)
            else:
                open_parameters[leaf.name] = None
                stack.append((child, leaf.scope, iter([_body(leaf)]), []))

    def _leaf(self, element: Element, scope: str) -> _Term | Definition:
        """A number, the time or a parameter; or the definition of one that is yet to be read."""
        if element.children:
            raise element.children[0].unknown(f"<{element.tag}>")
        element.check_attributes(("name", "value", "unit"))
        if element.tag in _TIMES:
            return _Term(0, MISSION_TIME)
        if element.tag != "parameter":
            return self._constant(element.truth() if element.tag == "bool" else _number(element))
        name = element.need("name")
        if (found := next(self.parameters.meanings(name, scope), None)) is None:
            fix = suggest(name, self.parameters.by_name)
            fix = fix if fix.endswith("?") else "define it"
            raise element.error(f"the parameter {quote(name)} is not defined; {fix}")
        self.used.add(found.name)
        return self._done.get(found.name, found)

    def _constant(self, value: float) -> _Term:
        self.steps.append(Step("float", (), float(value)))
        return _Term(len(self.steps) - 1, Dimension(is_zero=not value))

    def _operate(self, element: Element, terms: Sequence[_Term], parameter: str) -> _Term:
        """Add an operation, which may stand in the definition of a `parameter`."""
        tag, values = element.tag, [self.steps[each.step].value for each in terms]
        parts = [each.uncertainty for each in terms]
        uncertainty = joined(parts)
        dimension = self.units.of_result(element, [each.dimension for each in terms], values)
        if tag in LAWS:
            check_readable(uncertainty)
            _check_law(element, values)
        is_choice = tag in ("ite", "switch") and not joined(parts[:-1:2]).deviates
        if is_choice and (taken := _branch_taken(values)) is not None:
            return terms[taken]._replace(dimension=dimension)
        value, step = None, len(self.steps)
        if None not in values:
            with np.errstate(all="ignore"):
                value = float(OPERATIONS[tag].function(*np.array(values, float)))
        if uncertainty.deviates:
            self._uncertain.add(step)
        if is_random(tag, values) or (uncertainty.deviates and tag in DEVIATES):
            can_be_drawn = value is not None and math.isfinite(value) and not uncertainty.deviates
            prior = prior_of(tag, np.array(values, float).tolist()) if can_be_drawn else None
            name = f"the <{tag}> of {quote(parameter or self.event)}"
            doubt = histogram_doubt(values) if tag == "histogram" else ""
            self._deviates[step] = Deviate(f"step {step:09}", name, element.place, prior, doubt)
            uncertainty = Uncertainty(uncertainty.deviates | {self._deviates[step]})
        self.steps.append(Step(tag, tuple(each.step for each in terms), value))
        return _Term(step, dimension, uncertainty)


def _branch_taken(values: Sequence[float | None]) -> int | None:
    """The position of the value that a switch takes, if constant conditions settle that."""
    for at in range(0, len(values) - 1, 2):
        if (condition := values[at]) is None or math.isnan(condition):
            return None
        if condition:
            return at + 1
    return len(values) - 1


def _body(parameter: Definition) -> Element:
    return single(parameter.element, parameter.content()[0], "expression")


def _number(element: Element) -> float:
    text = element.need("value")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise element.error(f"{quote(text)} is not a number; write one such as 0.01 or 1e-5")
    return value


def _probability(value: float, element: Element, name: str) -> float:
    if math.isnan(value):
        cause = f"the probability of {quote(name)} has no value; look in its expression for"
        raise element.error(f"{cause} a division by zero, or an argument that is out of range")
    if not 0 <= value <= 1:
        cause = f"the probability of {quote(name)} is {show(value)}"
        raise element.error(f"{cause}; give a value from 0 to 1")
    return value


def _operands(element: Element) -> list[Element]:
    """The expressions that an operation works on, with those in cases and bins taken out."""
    tag, children = element.tag, element.children
    if tag not in OPERATIONS:
        raise element.unknown("an expression", [*_LEAVES, *OPERATIONS])
    element.check_attributes(())
    if tag in ("switch", "histogram"):
        wrapper, pairs = ("case", children[:-1]) if tag == "switch" else ("bin", children[1:])
        if not children or any(each.tag != wrapper or len(each.children) != 2 for each in pairs):
            raise element.error(f"<{tag}> takes one expression, and each <{wrapper}> in it two")
        inner = [operand for each in pairs for operand in each.children]
        return [*inner, children[-1]] if tag == "switch" else [children[0], *inner]
    if len(children) not in (counts := OPERATIONS[tag].counts):
        wanted = "1 or more" if isinstance(counts, range) else " or ".join(map(str, counts))
        raise element.error(f"<{tag}> has {len(children)} arguments; give it {wanted}")
    return children


def _check_law(element: Element, values: Sequence[float | None]) -> None:
    """Refuse a constant argument of a law that is out of its range."""
    for meaning, value in zip(laws.ARGUMENTS[element.tag, len(values)], values, strict=True):
        if value is not None and not (verdict := laws.requirement(meaning, value))[0]:
            found = "has no value" if math.isnan(value) else f"is {show(value)}"
            raise element.error(f"the {meaning} of <{element.tag}> {found}; make it {verdict[1]}")
    if len(values) == 11 and (values[6] or 0) > (values[3] or math.inf):
        raise element.error("a test lasts longer than the time between tests; shorten it")
