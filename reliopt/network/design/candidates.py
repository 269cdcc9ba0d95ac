"""The links that could be built, and how a design chooses among them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import total
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.rows import Row, Rows
from reliopt.core.variables import Binary, Choice, Space, Variable
from reliopt.network.engine.groups import members_of
from reliopt.network.model import Network

_NOT_BUILT = "(not built)"
ANY_DEGREE = 1 << 40


class UncertainAmount(NamedTuple):
    """A part of what a link takes of a resource, which is proportional to some figures."""

    resource: str
    link: int
    mean: float
    figures: list[int]


@dataclass(frozen=True, kw_only=True)
class Offers:
    """What a problem of design knows of a network's links and nodes, beyond how they fail."""

    is_old: Flags
    """The links that are there before anything is built."""
    options: list[str | None]
    resources: dict[str, Floats]
    most_degree: Ints
    origins: list[tuple[str, str]]
    """The table and the row by which a message names each link."""
    listed: int
    """How many links were listed. Those made from sites follow them."""
    nearest: int | None
    """To how many others each site got links, if that left out some that could be built."""
    differ_only_in_reliability: bool
    """False if an option may also carry less than another, lead one way, or be in more groups."""
    uncertain_amounts: Sequence[UncertainAmount] = ()


class Candidates:
    """Link i is there if `existing[i]`, or if gene `gene[i]` has the value `choice[i]`.

    A plain link has a binary gene to itself. The options between two nodes share one gene, so at
    most one of them is there. If one of those is there already, it is the gene's value 0.

    Searches take that old option for a new link that costs nothing. If they leave its gene empty,
    the design has it all the same, which is no less reliable.
    """

    def __init__(self, network: Network, offers: Offers) -> None:
        self.network = network
        self.offers = offers
        self.is_old = offers.is_old
        self.options = offers.options
        self.resources = offers.resources
        self.most_degree = offers.most_degree
        self._between: dict[frozenset[str], list[int]] = defaultdict(list)
        for link in range(network.link_count):
            self._between[frozenset(network.ends(link))].append(link)
        self.gene = np.full(network.link_count, -1)
        self.choice = np.ones(network.link_count, np.int64)
        self.space = Space(self._variables())
        self.existing = self.gene < 0
        """The old links that no option can replace."""
        self.on_old_route = np.isin(self.gene, self.gene[self.is_old & ~self.existing])
        """The other old links, and the options that can replace them."""
        self.limits_degree = bool((self.most_degree < ANY_DEGREE).any())
        self._optional = np.flatnonzero(~self.existing)

    def _option_error(self, link: int, cause: str) -> InputError:
        table, label = self.offers.origins[link]
        return InputError(cause, place=f"{table}, {label}, column option")

    def _variables(self) -> dict[str, Variable]:
        variables: dict[str, Variable] = {}
        for gene, links in enumerate(self._alternatives()):
            has_old = bool(self.is_old[links[0]])
            self.gene[links] = gene
            self.choice[links] = np.arange(len(links)) + (not has_old)
            name = " - ".join(self.network.ends(links[0]))
            name = f"{name} (link {links[0] + 1})" if name in variables else name
            if self.options[links[0]] is None:
                variables[name] = Binary()
            else:
                names = self._names(links)
                variables[name] = Choice(names if has_old else [_NOT_BUILT, *names])
        return variables

    def _alternatives(self) -> list[list[int]]:
        """The links of each gene, in the order of the first new one. An old one comes first."""
        groups: dict[int | Collection[str], list[int]] = defaultdict(list)
        for link in np.flatnonzero(~self.is_old).tolist():
            groups[link if self.options[link] is None else self._route(link)].append(link)
        offered = {frozenset(route) for route in groups if not isinstance(route, int)}
        for link in np.flatnonzero(self.is_old).tolist():
            if self.options[link] is None or frozenset(self.network.ends(link)) not in offered:
                continue
            if (rivals := groups.get(self._route(link))) and self.is_old[rivals[0]]:
                first = self.offers.origins[rivals[0]][1]
                cause = f"a new option could replace this existing link, or that of {first}"
                fix = "clear the option of the one that stays"
                raise self._option_error(link, f"{cause}; {fix}")
            if rivals:
                rivals.insert(0, link)
        return list(groups.values())

    def _route(self, link: int) -> Collection[str]:
        """What an option has in common with its alternatives: its nodes, and any direction."""
        ends, one_way = self.network.ends(link), self.network.arcs.one_way
        options = [e for e in self._between[frozenset(ends)] if self.options[e] is not None]
        if one_way[options].all():
            return ends
        if len({self.network.ends(e) for e in options if one_way[e]}) > 1:
            cause = "these nodes have a two-way option, and one-way options in both directions"
            fix = "give the two one-way links as one two-way option, or clear their option"
            raise self._option_error(link, f"{cause}; {fix}")
        return frozenset(ends)

    def _names(self, links: list[int]) -> list[str | None]:
        names: list[str | None] = []
        for link in links:
            if self.options[link] in [_NOT_BUILT, *names]:
                cause = f"these nodes have the option {quote(self.options[link])} twice; rename one"
                if self.is_old[links[0]]:
                    cause += ", or clear that of the existing link if it stays beside a new one"
                raise self._option_error(link, cause)
            names.append(self.options[link])
        return names

    def present(self, designs: Floats) -> Flags:
        """For each design, the links that are there."""
        present = np.ones((len(designs), len(self.existing)), bool)
        links = self._optional
        present[:, links] = designs[:, self.gene[links]] == self.choice[links]
        return present

    def designs(self, present: Flags) -> Floats:
        designs = np.zeros((len(present), len(self.space)))
        rows, links = np.nonzero(present & ~self.is_old)
        designs[rows, self.gene[links]] = self.choice[links]
        return designs

    def replaced_by(self, link: int) -> int | None:
        """The old link that a new one replaces, if any."""
        if self.is_old[link] or not self.on_old_route[link]:
            return None
        beside = self._between[frozenset(self.network.ends(link))]
        return next(e for e in beside if self.is_old[e] and self.gene[e] == self.gene[link])

    def degrees(self, present: Flags) -> Ints:
        """How many of some links each node has."""
        ends = self.network.graph.ends[present].ravel()
        return np.bincount(ends, minlength=len(self.most_degree))

    def excess_degrees(self, present: Flags) -> Ints:
        """How many links each node has beyond its limit."""
        excess: Ints = self.degrees(present) - self.most_degree
        return excess.clip(0)

    def strongest(self) -> Floats:
        """The design that builds every link, with the most reliable of its options."""
        design = np.zeros(len(self.space))
        links = self._optional
        for link in links[np.lexsort((self.is_old[links], self.network.graph.up[links]))]:
            design[self.gene[link]] = self.choice[link]
        return design

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        """A row for each link that is built. A parallel link also gives its place in the table."""
        rows = []
        for link in np.flatnonzero(self.present(design[None])[0] & ~self.is_old).tolist():
            source, target = self.network.ends(link)
            row: dict[str, Any] = {"source": source, "target": target}
            if self.options[link] is not None:
                row["option"] = self.options[link]
            if len(self._alike(source, target, self.options[link])) > 1:
                row["link"] = link + 1
            rows.append(row)
        return rows

    def details(self, present: Flags) -> list[dict[str, Any]]:
        """The table `links`: the new links of a design and then the existing ones, in full."""
        new, old = np.flatnonzero(present & ~self.is_old), np.flatnonzero(present & self.is_old)
        links = [*new.tolist(), *old.tolist()]
        rows = self.network.link_rows(links)
        for row, link in zip(rows, links, strict=True):
            row |= {"option": self.options[link]} if self.options[link] else {}
            row |= {name: total([amounts[link]]) for name, amounts in self.resources.items()}
            row |= {"existing": bool(self.is_old[link])} if self.is_old.any() else {}
            if (replaced := self.replaced_by(link)) is not None:
                row["replaces"] = self.options[replaced]
        return rows

    def read(self, rows: Rows) -> Floats:
        design = np.zeros(len(self.space))
        chosen = np.zeros(len(self.space), bool)
        for row in sorted(rows, key=lambda row: not row.has("link")):
            links = self._named_by(row)
            if not links:
                continue
            free = [link for link in links if not chosen[self.gene[link]]]
            if not free:
                raise row.error("this link, or another option for it, is in the design already")
            if len({self._traits(link) for link in free}) > 1:
                numbers = " or ".join(str(link + 1) for link in free)
                raise row.error(f"parallel links differ here; say {numbers} in a column 'link'")
            design[self.gene[free[0]]] = self.choice[free[0]]
            chosen[self.gene[free[0]]] = True
        return design

    def _named_by(self, row: Row) -> list[int]:
        """The links that a row of a design could mean; none if it means one that always stays."""
        source, target = row.text("source"), row.text("target")
        links = self._between.get(frozenset((source, target)), [])
        if not links:
            for column, name in (("source", source), ("target", target)):
                if name not in self.network.nodes:
                    cause = f"{quote(name)} is not a node; {suggest(name, self.network.nodes)}"
                    raise row.error(cause, column)
            raise row.error(f"no link of {self.network.name} joins {source} and {target}")
        if not (links := [link for link in links if self._leads_from(link, source)]):
            raise row.error(f"the links here are one-way, and lead from {target} to {source}")
        option = row.text("option") if row.has("option") else None
        fitting = [link for link in links if self.options[link] == option]
        if not fitting:
            offered = (self.options[link] or "an empty cell" for link in links)
            cause = "the option is missing" if option is None else f"{quote(option)} is no option"
            raise row.error(f"{cause} here; {suggest(option, offered)}", "option")
        if row.has("link"):
            if row.number("link") - 1 not in fitting:
                numbers = " or ".join(str(link + 1) for link in fitting)
                cause = f"link {row.text('link')} is another one; these nodes have link {numbers}"
                raise row.error(cause, "link")
            fitting = [int(row.number("link")) - 1]
        return [link for link in fitting if not self.existing[link]]

    def _alike(self, source: str, target: str, option: str | None) -> list[int]:
        links = [
            e for e in self._between[frozenset((source, target))] if self._leads_from(e, source)
        ]
        return [link for link in links if self.options[link] == option and not self.existing[link]]

    def _leads_from(self, link: int, source: str) -> bool:
        return not self.network.arcs.one_way[link] or self.network.ends(link)[0] == source

    def _traits(self, link: int) -> tuple[object, ...]:
        """All that tells parallel links apart."""
        network, amounts = self.network, (each[link] for each in self.resources.values())
        groups = tuple(link in members for members in members_of(network.risk_groups.groups))
        return network.graph.up[link], network.arcs.one_way[link], groups, *amounts
