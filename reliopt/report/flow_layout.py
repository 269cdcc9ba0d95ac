"""Lays out a flow diagram, in inches from its top left corner."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from reliopt.core.plots import Group, Stage

Point = tuple[float, float]

CELL_WIDTH, CELL_HEIGHT = 1.4, 0.72
_MARGIN = 0.07  # beside a group, for the pipes that join its members
_NOTE_HEIGHT = 0.16


@dataclass
class Layout:
    """A piece of a diagram. The flow enters on its left edge, and leaves on its right."""

    width: float = 0.0
    height: float = 0.0
    inlet: float = 0.0
    outlet: float = 0.0
    stages: list[tuple[Point, Stage]] = field(default_factory=list)
    """Each with its centre."""
    notes: list[tuple[Point, str]] = field(default_factory=list)
    pipes: list[list[Point]] = field(default_factory=list)
    joints: list[Point] = field(default_factory=list)

    def add(self, piece: "Layout", left: float, top: float) -> None:
        """Put a piece into this one, which grows to hold it."""

        def moved(point: Point) -> Point:
            return point[0] + left, point[1] + top

        self.stages += [(moved(centre), stage) for centre, stage in piece.stages]
        self.notes += [(moved(centre), note) for centre, note in piece.notes]
        self.pipes += [list(map(moved, pipe)) for pipe in piece.pipes]
        self.joints += map(moved, piece.joints)
        self.width = max(self.width, left + piece.width)
        self.height = max(self.height, top + piece.height)


def lay_out_flow(member: Group | Stage, room: float) -> Layout:
    """The layout of a stage or a group. A series that is wider than `room` goes on below."""
    if isinstance(member, Stage):
        middle = CELL_HEIGHT / 2
        layout = Layout(CELL_WIDTH, CELL_HEIGHT, middle, middle)
        layout.stages.append(((CELL_WIDTH / 2, middle), member))
        layout.pipes.append([(0, middle), (CELL_WIDTH, middle)])
        return layout
    pieces = [lay_out_flow(each, room - 2 * _MARGIN) for each in member.members]
    if member.form == "series":
        return _wrapped(pieces, room)
    return _mesh(pieces, member.ends) if member.form == "mesh" else _parallel(pieces, member.note)


def _in_a_row(pieces: Sequence[Layout]) -> Layout:
    """Pieces from left to right, each with its inlet level with the outlet before it."""
    tops, level = [], 0.0
    for piece in pieces:
        tops.append(level - piece.inlet)
        level = tops[-1] + piece.outlet
    highest = min(tops)
    row = Layout(inlet=-highest, outlet=level - highest)
    for piece, top in zip(pieces, tops, strict=True):
        row.add(piece, row.width, top - highest)
    return row


def _wrapped(pieces: Sequence[Layout], room: float) -> Layout:
    """A series in rows, with a pipe from the end of each row back to the start of the next."""
    lines: list[list[Layout]] = [[]]
    for piece in pieces:
        if lines[-1] and sum(each.width for each in lines[-1]) + piece.width > room - 2 * _MARGIN:
            lines.append([])
        lines[-1].append(piece)
    rows = [_in_a_row(line) for line in lines]
    if len(rows) == 1:
        return rows[0]
    whole, end = Layout(inlet=rows[0].inlet), (0.0, rows[0].inlet)
    for row in rows:
        top = whole.height + _MARGIN * (row is not rows[0])
        turn = top - _MARGIN / 2
        back = [] if row is rows[0] else [(end[0], turn), (_MARGIN, turn)]
        whole.pipes.append([end, *back, (_MARGIN, top + row.inlet)])
        whole.add(row, _MARGIN, top)
        end = _MARGIN + row.width, top + row.outlet
    whole.width += _MARGIN
    whole.outlet = end[1]
    whole.pipes.append([end, (whole.width, whole.outlet)])
    return whole


def _parallel(pieces: Sequence[Layout], note: str) -> Layout:
    """Pieces one above the other, between two headers."""
    width = max(piece.width for piece in pieces) + 2 * _MARGIN
    left, right = _MARGIN, width - _MARGIN
    whole, inlets, outlets = Layout(width, _NOTE_HEIGHT * bool(note)), [], []
    for piece in pieces:
        start, top = (width - piece.width) / 2, whole.height
        inlets.append(top + piece.inlet)
        outlets.append(top + piece.outlet)
        whole.pipes.append([(left, inlets[-1]), (start, inlets[-1])])
        whole.pipes.append([(start + piece.width, outlets[-1]), (right, outlets[-1])])
        whole.add(piece, start, top)
    whole.inlet, whole.outlet = (inlets[0] + inlets[-1]) / 2, (outlets[0] + outlets[-1]) / 2
    whole.pipes += [
        [(left, inlets[0]), (left, inlets[-1])],
        [(right, outlets[0]), (right, outlets[-1])],
        [(0, whole.inlet), (left, whole.inlet)],
        [(right, whole.outlet), (width, whole.outlet)],
    ]
    whole.notes.append(((width / 2, _NOTE_HEIGHT * 0.7), note))
    return whole


def _mesh(pieces: Sequence[Layout], ends: Sequence[tuple[int, int]]) -> Layout:
    """Each node as an upright header, and each piece on a level of its own between two of them."""
    import networkx as nx

    hops = nx.single_source_shortest_path_length(nx.Graph(ends), 0)
    column = {node: at for at, node in enumerate(sorted(hops, key=lambda n: (n == 1, hops[n])))}
    spans = [sorted((column[one], column[other])) for one, other in ends]
    pitch = max(piece.width for piece in pieces)
    whole, levels = Layout(), [list[float]() for _ in column]
    for (first, last), piece in sorted(zip(spans, pieces, strict=True), key=lambda each: each[0]):
        left, top = _MARGIN + first * pitch, whole.height
        whole.add(piece, left, top)
        outlet = top + piece.outlet
        whole.pipes.append([(left + piece.width, outlet), (_MARGIN + last * pitch, outlet)])
        levels[first].append(top + piece.inlet)
        levels[last].append(outlet)
    for at, own in enumerate(levels):
        x = _MARGIN + at * pitch
        whole.pipes.append([(x, min(own)), (x, max(own))])
        whole.joints += [(x, level) for level in own]
    whole.width = 2 * _MARGIN + (len(levels) - 1) * pitch
    whole.inlet, whole.outlet = levels[0][0], levels[-1][-1]
    whole.pipes.append([(0, whole.inlet), (_MARGIN, whole.inlet)])
    whole.pipes.append([(whole.width - _MARGIN, whole.outlet), (whole.width, whole.outlet)])
    return whole
