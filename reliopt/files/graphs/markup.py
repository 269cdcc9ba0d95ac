"""GraphML, and SNDlib's XML. Entities are never expanded."""

from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from reliopt.core.errors import quote
from reliopt.files.graphs.raw_graph import Link, Node, RawGraph
from reliopt.files.graphs.sndlib import link_attributes


def read(content: bytes | str, raw: RawGraph) -> None:
    try:
        root = ElementTree.fromstring(content)
    except DefusedXmlException:
        raise raw.error("the file declares XML entities, which are not read") from None
    except (ParseError, ValueError, LookupError) as error:
        raise raw.error(f"this is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    readers = {"graphml": _read_graphml, "network": _read_sndlib}
    if root.tag not in readers:
        raise raw.error(f"this XML holds {quote(root.tag)}; save it as GraphML")
    readers[root.tag](root, raw)


def _read_graphml(root: Element, raw: RawGraph) -> None:
    graphs = list(root.iter("graph"))
    if len(graphs) != 1:
        raise raw.error(f"the file holds {len(graphs)} graphs; give one, with none nested")
    if graphs[0].find("hyperedge") is not None:
        raise raw.error("the graph has hyperedges; give each link two ends")
    keys = {key.get("id", ""): key for key in root.iter("key")}
    for number, node in enumerate(graphs[0].findall("node"), 1):
        name = _needed(node.get("id"), "id", f"node {number}", raw)
        raw.nodes.append(Node(f"node {number}", name, _data(node, keys)))
    usually = str(graphs[0].get("edgedefault") == "directed")
    for number, edge in enumerate(graphs[0].findall("edge"), 1):
        place = f"edge {number}"
        directed = edge.get("directed", usually).lower() in ("true", "1")
        source, target = (_needed(edge.get(e), e, place, raw) for e in ("source", "target"))
        raw.links.append(Link(place, source, target, _data(edge, keys), directed))


def _data(element: Element, keys: dict[str, Element]) -> dict[str, Any]:
    texts = {
        name: key.findtext("default")
        for name, key in keys.items()
        if key.get("for", "all") in (element.tag, "all")
    }
    texts |= {data.get("key", ""): data.text for data in element.findall("data")}
    found = {"label": element.findtext("data//NodeLabel")}  # as yEd writes it
    for name, text in texts.items():
        if text and text.strip():
            found[keys[name].get("attr.name", name) if name in keys else name] = text
    return found


def _read_sndlib(root: Element, raw: RawGraph) -> None:
    for nodes in root.iter("nodes"):
        flat = nodes.get("coordinatesType") == "pixel"
        axes = zip(("x", "y") if flat else ("longitude", "latitude"), "xy", strict=True)
        paths = {name: f"coordinates/{axis}" for name, axis in axes}
        for number, node in enumerate(nodes.findall("node"), 1):
            name = _needed(node.get("id"), "id", f"node {number}", raw)
            position = {axis: node.findtext(path) for axis, path in paths.items()}
            raw.nodes.append(Node(f"node {number}", name, position))
    for number, link in enumerate(root.iterfind(".//links/link"), 1):
        place = f"link {link.get('id', number)}"
        source, target = (
            _needed(link.findtext(end), end, place, raw) for end in ("source", "target")
        )
        given = (link.findtext(path) for path in ("preInstalledModule/capacity", "setupCost"))
        raw.links.append(Link(place, source, target, link_attributes(*given)))


def _needed(value: str | None, name: str, place: str, raw: RawGraph) -> str:
    if not (value and value.strip()):
        raise raw.error(f"the {name} is missing", place)
    return value.strip()
