"""A graph as its file describes it, whatever the format."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from reliopt.core.errors import InputError

LABELS = ("label", "Label", "name", "Name")
GROUPS = "groups"
"""The one attribute whose value may be a list."""


class Node(NamedTuple):
    place: str
    id: str
    attributes: dict[str, Any]


class Link(NamedTuple):
    place: str
    source: str
    target: str
    attributes: dict[str, Any]
    directed: bool = False


@dataclass
class RawGraph:
    name: str
    nodes: list[Node] = field(default_factory=list)
    """Empty where the format knows nodes only as the ends of links."""
    links: list[Link] = field(default_factory=list)
    multigraph: bool | None = None
    """Whether links between the same two nodes are parallel ones; None if it does not say."""
    path: Path | None = None

    def error(self, cause: str, place: str = "") -> InputError:
        return InputError(cause, place=f"{self.name}, {place}" if place else self.name)


def is_set(flag: object) -> bool:
    """Whether a flag such as `directed` is on, however the file spells it."""
    return str(flag).casefold() not in ("0", "0.0", "false", "no", "none", "")


def plain(attributes: dict[Any, Any]) -> dict[str, Any]:
    """The attributes as single values, and a position as x and y. A list keeps only its name."""
    kept = {}
    for key, value in attributes.items():
        if not isinstance(value, dict | list | tuple | set):
            kept[str(key)] = value
        elif key == GROUPS and not any(isinstance(each, tuple | list | dict) for each in value):
            kept[key] = list(value)
        elif key not in LABELS:
            kept[str(key)] = "a list"
    position = attributes.get("pos")
    if isinstance(position, list | tuple) and len(position) == 2:
        return dict(zip("xy", position, strict=True)) | kept
    return kept
