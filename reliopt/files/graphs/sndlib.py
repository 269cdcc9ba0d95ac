"""SNDlib's native format: sections in parentheses, with a node or a link on each line."""

import re

from reliopt.files.graphs.raw_graph import Link, Node, RawGraph

_SECTION = re.compile(r"([A-Z_]+)\s*\(")


def read(text: str, raw: RawGraph) -> None:
    section, closed = "", set()
    for number, line in enumerate(text.split("\n"), 1):
        line, place = line.partition("#")[0].strip(), f"line {number}"
        if not section and (opening := _SECTION.fullmatch(line)):
            section = opening[1]
        elif line == ")":
            closed.add(section)
            section = ""
        elif line and section in ("NODES", "LINKS"):
            words = line.replace("(", " ( ").replace(")", " ) ").split()
            _read_item(section, words, place, raw)
    for needed in ("NODES", "LINKS"):
        if needed not in closed:
            raise raw.error(f"there is no complete {needed} section; is the file cut short?")


def _read_item(section: str, words: list[str], place: str, raw: RawGraph) -> None:
    match section, words:
        case "NODES", [name]:
            raw.nodes.append(Node(place, name, {}))
        case "NODES", [name, "(", longitude, latitude, ")"]:
            raw.nodes.append(Node(place, name, {"longitude": longitude, "latitude": latitude}))
        case "LINKS", [_, "(", source, target, ")", capacity, _, _, setup_cost, *_]:
            raw.links.append(Link(place, source, target, link_attributes(capacity, setup_cost)))
        case "LINKS", [_, "(", source, target, ")"]:
            raw.links.append(Link(place, source, target, {}))
        case "NODES", _:
            raise raw.error("write a node as: name ( longitude latitude )", place)
        case _:
            raise raw.error("write a link as: name ( source target ), then its figures", place)


def link_attributes(capacity: str | None, setup_cost: str | None) -> dict[str, str]:
    """SNDlib writes 0 where it has no figure."""
    values = {"pre_installed_capacity": capacity, "setup_cost": setup_cost}
    return {name: text for name, text in values.items() if text and text.strip("0. \n")}
