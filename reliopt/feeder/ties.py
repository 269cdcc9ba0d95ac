"""Reads ties: those between two nodes, and those from a node to an independent supply."""

from collections.abc import Mapping, Sequence

from reliopt.core.errors import quote, suggest
from reliopt.feeder.model import TIE, Device, Feeders, Place, Tie
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import yes_or_no

_INDEPENDENT = "independent"


def has_tie(node: Row) -> bool:
    """Whether a row of the table of nodes says that another supply can feed its node."""
    if not node.has("tie"):
        return False
    answer = _is_independent(node) or yes_or_no(node.text("tie"))
    if answer is None:
        cause = f"{quote(node.text('tie'))} is not 1, 0 or {quote(_INDEPENDENT)}"
        raise node.error(f"{cause}; give a tie to another node in the table ties", "tie")
    return answer


def _is_independent(node: Row) -> bool:
    return node.text("tie").casefold() == _INDEPENDENT


class Ties:
    """Collects the ties in `found`, and adds a place for each that may be built."""

    def __init__(
        self, numbers: Mapping[str, int], parents: Sequence[int], places: list[Place]
    ) -> None:
        self.found: list[Tie] = []
        self._numbers = numbers
        self._parents = parents
        self._places = places

    def read_node(self, row: Row) -> None:
        """Take the tie to an independent supply that a row of the table of nodes may have."""
        if has_tie(row):
            self._add(None, row.text("node"), None)
            if "tie_cost" in row.cells and row.amount("tie_cost"):
                cause = "the node has a tie already, and a cost for building one"
                fix = "clear its tie if that is yet to be built, and else its tie_cost"
                raise row.error(f"{cause}; {fix}", "tie_cost")
        elif row.has("tie_cost"):
            self._add(None, row.text("node"), row.amount("tie_cost"))

    def read_table(self, table: Table) -> None:
        """Take the ties between two nodes."""
        firsts: dict[frozenset[str], Row] = {}
        for row in table:
            source, target = self._end(row, "source"), self._end(row, "target")
            if source == target:
                raise row.error(f"both ends are {quote(source)}; a tie joins two nodes")
            if (first := firsts.setdefault(frozenset((source, target)), row)) is not row:
                raise row.error(
                    f"this tie is in {first.label} too; keep one, as it works both ways"
                )
            self._add(source, target, row.amount("cost") if row.has("cost") else None)

    def _end(self, row: Row, column: str) -> str:
        name = row.text(column)
        if name not in self._numbers:
            fix = suggest(name, filter(None, self._numbers))
            if not fix.endswith("?"):
                fix = f'for a supply from elsewhere, give the other node tie = "{_INDEPENDENT}"'
            raise row.error(f"no section has the node {quote(name)}; {fix}", column)
        return name

    def _add(self, source: str | None, target: str, cost: float | None) -> None:
        nodes = 0 if source is None else self._numbers[source], self._numbers[target]
        tie = Tie(source, target, nodes, self._fork(*nodes))
        if cost is not None:
            tie = tie._replace(place=len(self._places))
            self._places.append(Place(nodes[1], [Device(TIE, cost=cost)], tie))
        self.found.append(tie)

    def _fork(self, one: int, other: int) -> int:
        """The lowest common ancestor of two nodes."""
        while one and other and one != other:
            if one > other:
                one = self._parents[one]
            else:
                other = self._parents[other]
        return min(one, other)


def check_independent(feeders: Feeders, nodes: Table) -> None:
    """Refuse `tie = 1` on two nodes that one fault cuts off, as each may be the other's supply."""
    rows = {row.text("node"): row for row in nodes if has_tie(row) and not _is_independent(row)}
    if len(rows) < 2:
        return
    faults = _widest_faults(feeders)
    firsts: dict[int, Row] = {}
    for node in feeders.listed:
        row = rows.get(feeders.names[node])
        if row and faults[node] and (first := firsts.setdefault(faults[node], row)) is not row:
            one, other = first.text("node"), row.text("node")
            section = " to ".join(map(quote, feeders.ends[faults[node]]))
            raise row.error(
                f"{quote(one)} and {quote(other)} each have a tie, but a fault from {section} cuts "
                "off both, and then neither can feed the other; if an open line joins them, write "
                f'ties = [{{ source = "{one}", target = "{other}" }}] in place of their tie, '
                f'and if each has a supply from elsewhere, write tie = "{_INDEPENDENT}"',
                "tie",
            )


def _widest_faults(feeders: Feeders) -> list[int]:
    """For each node, a section whose fault cuts it off with the most others; 0 if there is none."""
    parents = feeders.parents.tolist()
    guards = [0] * len(parents)
    faults = [0] * len(parents)
    for node in range(1, len(parents)):
        guards[node] = node if feeders.devices[node].protective else guards[parents[node]]
        if feeders.rates[node] or feeders.transients[node]:
            faults[guards[node]] = faults[guards[node]] or node
    for node in range(1, len(parents)):
        faults[node] = faults[parents[node]] or faults[node]
    return faults
