"""A graph as its file describes it, whatever the format."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from reliopt.core.errors import InputError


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
class Drawing:
    name: str
    nodes: list[Node] = field(default_factory=list)
    """Empty where the format knows nodes only as the ends of links."""
    links: list[Link] = field(default_factory=list)

    def error(self, cause: str, place: str = "") -> InputError:
        return InputError(cause, place=f"{self.name}, {place}" if place else self.name)


def plain(attributes: dict[Any, Any]) -> dict[str, Any]:
    """The attributes that are single values, and a position as x and y."""
    kept = {
        str(key): value
        for key, value in attributes.items()
        if not isinstance(value, dict | list | tuple | set)
    }
    position = attributes.get("pos")
    if isinstance(position, list | tuple) and len(position) == 2:
        return dict(zip("xy", position, strict=True)) | kept
    return kept
