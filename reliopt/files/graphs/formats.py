"""Tells the format of a graph file from its content."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from reliopt.files.graphs import edge_list, gml, node_link, sndlib
from reliopt.files.graphs.raw_graph import RawGraph
from reliopt.files.reading.matching import Matcher
from reliopt.files.tables.grids import WORKBOOK_STARTS
from reliopt.files.text import decode, read_bytes

_GML = re.compile(r'^(?:[ \t]*|Creator "[^"\n]*" )graph\s*\[', re.MULTILINE | re.IGNORECASE)
_SNDLIB = re.compile(r"\?SNDlib|^NODES[ \t]*\($", re.MULTILINE)
_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"'](?!utf)", re.IGNORECASE)
_NOT_READ = (".adjlist", ".dot", ".gexf", ".gv", ".mtx", ".tgf")
_LINES_SEARCHED = 50


def raw_graph_of(source: Any, headings: Matcher) -> RawGraph | None:
    """The graph in a file or a networkx graph, or None for a table, which `headings` recognise."""
    if hasattr(source, "is_multigraph"):
        return node_link.from_networkx(source)
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), headings)
    if isinstance(source, list | tuple) and not source:
        return RawGraph("links")
    return None


def _from_file(path: Path, headings: Matcher) -> RawGraph | None:
    data = read_bytes(path)
    raw = RawGraph(str(path), path=path)
    if data.startswith(WORKBOOK_STARTS):
        return None
    if _DECLARED_ENCODING.match(data):
        return _from_markup(data, raw)
    text = unicodedata.normalize("NFC", decode(data, str(path))).lstrip(" ")
    suffix = path.suffix.lower()
    if suffix in _NOT_READ:
        raise raw.error(f"{suffix} files are not read; save the graph as GraphML or GML")
    if not text.strip():
        raise raw.error("the file is empty")
    if text.lstrip().startswith("<") or suffix in (".xml", ".graphml"):
        return _from_markup(text.lstrip(), raw)
    if text.lstrip().startswith("{") or suffix == ".json":
        node_link.read(text, raw)
    elif _GML.search(text) or suffix == ".gml":
        gml.read(text, raw)
    elif _SNDLIB.search(text):
        sndlib.read(text, raw)
    elif (headed := _edge_list_is_headed(text, path, headings)) is not None:
        edge_list.read(text, raw, headed)
    else:
        return None
    return raw


def _from_markup(content: bytes | str, raw: RawGraph) -> RawGraph:
    from reliopt.files.graphs import markup

    markup.read(content, raw)
    return raw


def _edge_list_is_headed(text: str, path: Path, headings: Matcher) -> bool | None:
    """None for a table. A CSV file is one, unless it begins with two numbered nodes."""
    opening = text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    if any(headings.score(re.split('[,;\t|"]', line)) > 1 for line in opening):
        return None
    _, first, _ = next(edge_list.lines_of(text), ("", [], ""))
    if headings.score(first[:2]) == 2:
        return True
    numbered = len(first) > 1 and first[0].isdigit() and first[1].isdigit()
    tabular = path.suffix.lower() in (".csv", ".tsv") or headings.score(first) > 0
    return False if numbered or not tabular else None
