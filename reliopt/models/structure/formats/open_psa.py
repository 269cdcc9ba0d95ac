"""Reads a model in the Open-PSA Model Exchange Format, from one file or several."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from reliopt._support.numbers import some_of
from reliopt.core.errors import InputError, quote, warn
from reliopt.models.structure.formats.common_cause import read_group
from reliopt.models.structure.formats.deviates import read_override
from reliopt.models.structure.formats.draft import Draft, at_path, number_set
from reliopt.models.structure.formats.expressions import Expressions
from reliopt.models.structure.formats.markup import Element, read_xml
from reliopt.models.structure.formats.scopes import Definition, Definitions, Names, single
from reliopt.models.structure.formats.tree import CERTAIN, BasicEvent, Connective, Deviate, Gate

_PLAIN: dict[str, Connective] = {"and": "and", "or": "or", "not": "not", "xor": "xor"}
_NEGATED: dict[str, Connective] = {"nand": "and", "nor": "or", "iff": "xor"}
_CONNECTIVES = (*_PLAIN, *_NEGATED, "imply", "atleast", "cardinality")
_REFERENCES = {
    "gate": ("gate",),
    "basic-event": ("basic-event", "member"),
    "house-event": ("house-event",),
    "event": ("gate", "basic-event", "member", "house-event"),
}
_BOUNDS = {"atleast": ("min",), "cardinality": ("min", "max")}

_Shape = tuple[Connective, tuple[str, ...], int]
"""The connective of a gate, its inputs and its k."""


def read_open_psa(
    paths: Sequence[Path], overrides: Mapping[str, object], supplied: Collection[str]
) -> tuple[Draft, dict[str, object]]:
    """All that the files define, and those of the `overrides` that do not name a parameter."""
    model = Definitions([read_xml(path) for path in paths])
    mend = 'give it an expression, such as <float value="0.01"/>'
    draft = Draft(", ".join(map(str, paths)), list(paths), mend, paths=model.events.paths())
    draft.parameters = list(model.parameters.by_name)
    values, others = _split(overrides, model)
    expressions = Expressions(model.parameters, values)
    formulas = _Formulas(draft, model.events, supplied)
    for found in model.events.by_name.values():
        (name, kind, element, scope), (body, label) = found, found.content()
        if kind == "gate":
            formulas.read(found, single(element, body, "formula"), label)
        elif kind == "basic-event":
            figure, uncertainty = None, CERTAIN
            if body:
                given = single(element, body, "expression")
                figure, uncertainty = expressions.model(given, scope, name)
            draft.define(name, BasicEvent(figure, element.place, label, uncertainty=uncertainty))
        elif kind == "house-event":
            if body and single(element, body, "constant").tag not in ("constant", "bool"):
                raise body[0].unknown("a house event", ["constant"])
            holds = bool(body) and body[0].truth()
            draft.define(name, Gate("and" if holds else "or", (), element.place, label=label))
            draft.houses.add(name)
        elif body:
            raise body[0].unknown("a member of a group")
    for name, group in model.groups.by_name.items():
        places = {each: model.events.by_name[each].element.place for each in model.members[name]}
        members = {each: BasicEvent(None, place) for each, place in places.items()}
        read_group(draft, group, members, expressions)
    if idle := [quote(name) for name in values if name not in expressions.used]:
        warn(f"setting {some_of(idle)} changes nothing, as no expression uses it")
    expressions.units.check_all_stated()
    draft.time_unit = expressions.units.time_unit
    return draft, others


def _split(
    overrides: Mapping[str, object], model: Definitions
) -> tuple[dict[str, tuple[float, Deviate | None]], dict[str, object]]:
    """The values that are set for parameters, by their names, and all other overrides."""
    values: dict[str, tuple[float, Deviate | None]] = {}
    others, paths = {}, model.parameters.paths()
    for given, value in overrides.items():
        is_event, is_parameter = given in model.events.by_name, given in model.parameters.by_name
        if is_event and is_parameter:
            cause = f"{quote(given)} is both an event and a parameter; rename one in the model"
            raise InputError(cause, key=f"overrides.{given}")
        if is_event or not (name := given if is_parameter else at_path(given, paths)):
            others[given] = value
        elif str(value).lower() in ("true", "false"):
            values[name] = float(str(value).lower() == "true"), None
        else:
            mean, deviate = read_override(given, value, is_probability=False)
            values[name] = number_set(given, mean), deviate
    return values, others


class _Formulas:
    """Turns formulas into gates of the five connectives, with an unnamed one for each nesting."""

    def __init__(self, draft: Draft, events: Names, supplied: Collection[str]) -> None:
        self.draft, self.events, self.supplied = draft, events, supplied
        is_flat = not any("." in name for name in events.by_name)
        self._kinds = {n: found.kind for n, found in events.by_name.items()} if is_flat else {}
        """The kind of each event, if all are public, so that a name means one thing everywhere."""
        self._owner, self._made = "", 0

    def read(self, gate: Definition, formula: Element, label: str) -> None:
        """Add a gate and the formulas that are nested in it."""
        self._owner, self._made = gate.name, 0
        kinds, waiting = self._kinds, [(gate.name, formula)]
        while waiting:
            name, element = waiting.pop()
            named = name is gate.name
            place = (gate.element if named else element).place
            if element.tag in _CONNECTIVES:
                inputs = []
                for child in element.children:
                    tag, attributes, children, _, _ = child
                    used = attributes.get("name", "")
                    if kinds.get(used) == tag and len(attributes) == 1 and not children:
                        inputs.append(used)
                    elif tag in _REFERENCES:
                        inputs.append(self._resolve(child, gate.scope))
                    else:
                        inputs.append(self._new_name())
                        waiting.append((inputs[-1], child))
                shape = self._shape(element, inputs, place)
            elif element.tag in _REFERENCES:
                shape = "or", (self._resolve(element, gate.scope),), 0
            elif element.tag == "constant":
                shape = "and" if element.truth() else "or", (), 0
            else:
                known = [*_CONNECTIVES, *_REFERENCES, "constant"]
                raise element.unknown(f"the gate {quote(gate.name)}", known)
            self.draft.define(name, Gate(shape[0], shape[1], place, shape[2], label * named, named))

    def _shape(self, element: Element, given: Sequence[str], place: str) -> _Shape:
        """What a connective comes to."""
        tag = element.tag
        if element.attributes:
            element.check_attributes(_BOUNDS.get(tag, ()))
        least = element.whole("min") if tag in _BOUNDS else 0
        inputs = self.draft.checked_inputs(self._owner, tag, given, place, least)
        if tag in _PLAIN:
            return _PLAIN[tag], inputs, 0
        if tag == "atleast":
            return "atleast", inputs, least
        if tag in _NEGATED:
            return "not", (self._unnamed(_NEGATED[tag], inputs, place),), 0
        if tag == "imply":
            return "or", (self._unnamed("not", inputs[:1], place), inputs[1]), 0
        most = element.whole("max")
        if not 0 <= least <= min(most, len(inputs)):
            cause = f"the gate {quote(self._owner)} asks for {least} to {most} of {len(inputs)}"
            raise element.error(f"{cause} inputs; give a min from 0 up to the max and their number")
        terms = [self._unnamed("atleast", inputs, place, least)] if least else []
        too_many = self._unnamed("atleast", inputs, place, most + 1) if most < len(inputs) else None
        if too_many is None and not least:  # it always holds, but its inputs stay under it
            terms.append(self._unnamed("or", (*inputs, self._unnamed("and", (), place)), place))
        if too_many:
            terms.append(self._unnamed("not", (too_many,), place))
        return "and", tuple(terms), 0

    def _new_name(self) -> str:
        self._made += 1
        return f"{self._owner}/{self._made}"

    def _unnamed(self, kind: Connective, inputs: tuple[str, ...], place: str, k: int = 0) -> str:
        self.draft.define(name := self._new_name(), Gate(kind, inputs, place, k, named=False))
        return name

    def _resolve(self, reference: Element, scope: str) -> str:
        """The name of the event that a reference means where it stands."""
        name, kind = reference.need("name"), reference.attributes.get("type", reference.tag)
        reference.check_attributes(("name", "type"))
        if reference.children:
            raise reference.children[0].unknown(f"<{reference.tag}>")
        if kind not in _REFERENCES:
            raise reference.error(f"{quote(kind)} is no type of event; write gate or basic-event")
        other = None
        for found in self.events.meanings(name, scope):
            if found.kind in _REFERENCES[kind]:
                return found.name
            other = other or found
        if other:
            actual = other.kind.replace("member", "basic-event")
            cause = f"{quote(name)} is used as a {kind}, but is a {actual} ({other.element.place})"
            raise reference.error(f"{cause}; write <{actual}> or <event>")
        if name in self.supplied:
            return name
        raise self.draft.undefined(name, self._owner, reference.place, self.events.by_name)
