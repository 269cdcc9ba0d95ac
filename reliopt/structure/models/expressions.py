"""Reads the parameters and expressions of Open-PSA. Each parameter is worked out only once."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reliopt._support.numbers import show
from reliopt.core.errors import quote, suggest
from reliopt.structure.models import laws
from reliopt.structure.models.draft import cycle_error
from reliopt.structure.models.events import Constant, Law
from reliopt.structure.models.formula import TIME, Formula, Step
from reliopt.structure.models.markup import Element
from reliopt.structure.models.operations import LAWS, OPERATIONS
from reliopt.structure.models.scopes import Definition, Names, single
from reliopt.structure.models.tree import EventModel

_TIME_UNITS = {"hours": "hour", "hours-1": "hour", "years": "year", "years-1": "year"}
_OTHER_UNITS = ("bool", "int", "float", "demands")
_TIMES = (TIME, "mission-time")
_LEAVES = ("float", "int", "bool", "parameter", *_TIMES)

_Frame = tuple[Element, str, Iterator[Element], list[int]]
"""An element that is being read: its scope, its operands to come, and the steps of those read."""


class Expressions:
    """The expressions of one model as steps. `overrides` give the values of some parameters."""

    def __init__(self, parameters: Names, overrides: Mapping[str, float]) -> None:
        self.parameters = parameters
        self.steps = [Step(TIME)]
        self.used: set[str] = set()
        """The parameters that some expression refers to."""
        self.time_unit = ""
        self._first_unit: Element | None = None
        self._done = {name: self._constant(value) for name, value in overrides.items()}
        self._models: dict[int, EventModel] = {}
        for name, parameter in parameters.by_name.items():
            self._note_unit(parameter.element)
            if name not in self._done:
                self._done[name] = self._read(_body(parameter), parameter.scope, name)

    def number(self, element: Element, scope: str, subject: str) -> float:
        """The value of an expression that must not depend on time."""
        if (value := self.steps[self._read(element, scope)].value) is None:
            raise element.error(f"{subject} depends on the mission time; give a constant")
        return value

    def model(self, element: Element, scope: str, name: str) -> EventModel:
        """The model of the event `name`, whose probability is this expression."""
        if element.tag == "float" and len(element.attributes) == 1 and not element.children:
            return Constant(_probability(_number(element), element, name))
        at = self._read(element, scope)
        operation, arguments, value = self.steps[at]
        given = [each for position in arguments if (each := self.steps[position].value) is not None]
        if value is not None:
            value = _probability(value, element, name)
            rest = float(laws.evaluate(operation, given)[1]) if operation in LAWS else None
            return Constant(value, rest)
        if operation in LAWS and arguments[-1] == 0 and len(given) == len(arguments) - 1:
            return Law(operation, *given)
        if at not in self._models:
            self._models[at] = Formula(self._steps_to(at), name, element.place)
        return self._models[at]

    def _steps_to(self, last: int) -> list[Step]:
        """Only the steps that one step needs, numbered anew."""
        needed, waiting = {last}, [last]
        while waiting:
            if (step := self.steps[waiting.pop()]).value is None:
                waiting += (fresh := set(step.arguments) - needed)
                needed |= fresh
        positions = {at: position for position, at in enumerate(sorted(needed))}
        return [
            Step(operation, tuple(positions[each] for each in arguments))
            if value is None
            else Step("float", (), value)
            for operation, arguments, value in (self.steps[at] for at in positions)
        ]

    def _read(self, root: Element, scope: str, parameter: str | None = None) -> int:
        """Add the steps of an expression, perhaps that of a `parameter`; return the last one's."""
        result: list[int] = []
        stack: list[_Frame] = [(root, scope, iter([root]), result)]
        open_parameters = {} if parameter is None else {parameter: None}
        while True:
            element, scope, operands, found = stack[-1]
            if (child := next(operands, None)) is None:
                stack.pop()
                if not stack:
                    return result[0]
                if element.tag == "parameter":
                    at = self._done[open_parameters.popitem()[0]] = found[0]
                else:
                    at = self._operate(element, found)
                stack[-1][3].append(at)
            elif child.tag not in _LEAVES:
                stack.append((child, scope, iter(_operands(child)), []))
            elif isinstance(leaf := self._leaf(child, scope), int):
                found.append(leaf)
            elif leaf.name in open_parameters:
                path = list(open_parameters)
                raise cycle_error("parameter", path[path.index(leaf.name) :], leaf.element.place)
            else:
                open_parameters[leaf.name] = None
                stack.append((child, leaf.scope, iter([_body(leaf)]), []))

    def _leaf(self, element: Element, scope: str) -> int | Definition:
        """The step of a number, the time or a parameter; or a parameter that is yet to be read."""
        if element.children:
            raise element.children[0].unknown(f"<{element.tag}>")
        element.check_attributes(("name", "value", "unit"))
        self._note_unit(element)
        if element.tag in _TIMES:
            return 0
        if element.tag != "parameter":
            return self._constant(element.truth() if element.tag == "bool" else _number(element))
        name = element.need("name")
        if (found := next(self.parameters.meanings(name, scope), None)) is None:
            fix = suggest(name, self.parameters.by_name)
            fix = fix if fix.endswith("?") else "define it"
            raise element.error(f"the parameter {quote(name)} is not defined; {fix}")
        self.used.add(found.name)
        return self._done.get(found.name, found)

    def _constant(self, value: float) -> int:
        self.steps.append(Step("float", (), float(value)))
        return len(self.steps) - 1

    def _operate(self, element: Element, arguments: Sequence[int]) -> int:
        """Add the step of an operation, with its value if that does not depend on time."""
        tag, values = element.tag, [self.steps[at].value for at in arguments]
        if tag in LAWS:
            _check_law(element, values)
        value = None
        if None not in values:
            with np.errstate(all="ignore"):
                value = float(OPERATIONS[tag].function(*np.array(values, float)))
        elif tag in ("ite", "switch"):  # a constant condition leaves just the branch that it takes
            for at in range(0, len(values), 2):
                if at == len(values) - 1:
                    return arguments[at]
                if (condition := values[at]) is None or math.isnan(condition):
                    break
                if condition:
                    return arguments[at + 1]
        self.steps.append(Step(tag, tuple(arguments), value))
        return len(self.steps) - 1

    def _note_unit(self, element: Element) -> None:
        """Take the model's unit of time from an element, and refuse one that differs."""
        unit = element.attributes.get("unit")
        if unit is None or unit in _OTHER_UNITS:
            return
        subject = f"the unit of {quote(element.attributes.get('name', element.tag))} is {unit}"
        if unit == "fit":
            raise element.error(
                f"{subject}, which is not converted; give it in hours-1 (fit / 1e9)"
            )
        if unit not in _TIME_UNITS:
            fix = suggest(unit, [*_TIME_UNITS, *_OTHER_UNITS])
            raise element.error(f"{subject}, which is not known; {fix}")
        first = self._first_unit = self._first_unit or element
        self.time_unit = _TIME_UNITS[first.attributes["unit"]]
        if _TIME_UNITS[unit] != self.time_unit:
            other = f"{quote(first.attributes.get('name', first.tag))} ({first.place})"
            cause = f"{subject}, but that of {other} is {first.attributes['unit']}"
            raise element.error(f"{cause}; give all times and rates in one unit")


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
