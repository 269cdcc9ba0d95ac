"""The definitions of an Open-PSA model, and what a name means in each of its containers."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from reliopt.core.errors import quote, warn
from reliopt.files.text import DEEPEST_NESTING
from reliopt.models.structure.formats.markup import Element

_EVENTS = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event")}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENT_TREES = ("define-event-tree", "define-initiating-event", "define-rule")
_NOTES = ("label", "attributes")
_KNOWN = (*_EVENTS, *_CONTAINERS, "define-parameter", "define-CCF-group")


class Definition(NamedTuple):
    """Something that the model defines. A private one has its whole dotted path as its name."""

    name: str
    kind: str
    element: Element
    scope: str
    """The path of its container, with a dot at the end unless it is empty."""

    def content(self) -> tuple[list[Element], str]:
        """The elements that give its meaning, and its label."""
        children = self.element.children
        if len(children) == 1 and children[0].tag not in _NOTES:
            return children, ""
        labels = [each.attributes.get("text", "") for each in children if each.tag == "label"]
        return [each for each in children if each.tag not in _NOTES], " ".join(labels)


class Names:
    """One set of names, such as those of all events or all parameters."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self.by_path: dict[str, Definition] = {}

    def add(self, kind: str, element: Element, scope: str, private: bool) -> Definition:
        """Define the name of an element, in a container whose role is private or not."""
        own = element.need("name")
        if len(element.attributes) > 1:
            element.check_attributes(("name", "role", "unit", "model"))
            private = _is_private(element, private)
        path = scope + own
        found = Definition(path if private else own, kind, element, scope)
        if earlier := self.by_name.get(found.name) or self.by_path.get(path):
            cause = f"{quote(own)} is defined twice, first at {earlier.element.place}"
            raise element.error(f"{cause}; rename or remove one")
        self.by_name[found.name] = self.by_path[path] = found
        return found

    def meanings(self, name: str, scope: str) -> Iterator[Definition]:
        """What a name may mean: in its own container, in the whole model, or in those between."""
        yield from filter(None, (self.by_path.get(scope + name), self.by_name.get(name)))
        while scope:
            scope = scope[: scope.rfind(".", 0, -1) + 1]
            if found := self.by_path.get(scope + name):
                yield found

    def paths(self) -> dict[str, str]:
        """The name at each dotted path."""
        return {path: found.name for path, found in self.by_path.items()}


class Definitions:
    """All that the files of one model define."""

    def __init__(self, roots: Sequence[Element]) -> None:
        self.events, self.parameters, self.groups = Names(), Names(), Names()
        self.members: dict[str, list[str]] = {}
        """The members of each common-cause group."""
        self._event_trees: list[Element] = []
        for root in roots:
            if root.tag not in ("opsa-mef", "open-psa"):
                raise root.error(f"this XML holds <{root.tag}>; give an Open-PSA file, <opsa-mef>")
            self._collect(root, "", False, 0)
        if self._event_trees:
            warn(f"{self._event_trees[0].place}: event trees are not analysed, only the fault tree")

    def _collect(self, container: Element, scope: str, private: bool, depth: int) -> None:
        if depth > DEEPEST_NESTING:
            raise container.error(
                f"components are nested over {DEEPEST_NESTING} deep; flatten them"
            )
        for element in container.children:
            if (tag := element.tag) in _EVENTS:
                self.events.add(_EVENTS[tag], element, scope, private)
            elif tag == "define-parameter":
                self.parameters.add("parameter", element, scope, private)
            elif tag == "define-CCF-group":
                self._add_group(element, scope, _is_private(element, private))
            elif tag in _CONTAINERS:
                element.check_attributes(("name", "role"))
                inner = scope if tag == "model-data" else f"{scope}{element.need('name')}."
                self._collect(element, inner, _is_private(element, private), depth + 1)
            elif tag in _EVENT_TREES:
                self._event_trees.append(element)
            elif tag not in _NOTES:
                raise element.unknown(f"<{container.tag}>", _KNOWN)

    def _add_group(self, element: Element, scope: str, private: bool) -> None:
        names = self.members[self.groups.add("group", element, scope, private).name] = []
        for members in (each for each in element.children if each.tag == "members"):
            for member in only(members, ["basic-event"]):
                names.append(self.events.add("member", member, scope, private).name)


def only(parent: Element, tags: Collection[str]) -> list[Element]:
    """The children of an element, all of which must have one of these tags."""
    for child in parent.children:
        if child.tag not in tags:
            raise child.unknown(f"<{parent.tag}>", tags)
    return parent.children


def single(parent: Element, children: Sequence[Element], noun: str) -> Element:
    """The one formula or expression that an element holds."""
    if len(children) != 1:
        name = parent.attributes.get("name")
        subject = quote(name) if name else f"<{parent.tag}>"
        found = ", ".join(f"<{each.tag}>" for each in children[:5]) or "none"
        raise parent.error(f"{subject} must hold one {noun}, but has {found}")
    return children[0]


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.attributes.get("role", "private" if inherited else "public")
    if role not in ("private", "public"):
        raise element.error(f"{quote(role)} is no role; write public or private")
    return role == "private"
