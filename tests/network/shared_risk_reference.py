"""Random networks with groups and one-way links, and their values by trying every state."""

import functools
import itertools

import networkx as nx
import numpy as np


class Case:
    """A small network. Bit i of a state says that link i works."""

    def __init__(self, rng, most_links=7, most_groups=7):
        size = rng.randint(2, 5)
        pairs = [(rng.randrange(node), node) for node in range(1, size)]
        pairs += [
            rng.sample(range(size), 2) for _ in range(rng.randint(0, most_links - len(pairs)))
        ]
        self.directing = rng.choice([0, 0, 0.4, 1])
        chances = rng.choice([[0.9, 0.8, 0.95], [0.999, 0.99], [0.5, 0.9, 1.0, 0.0, 0.7]])
        self.groups = {
            f"g{at}": rng.choice([0.01, 0.1, 0.3, 0.002, 0.0])
            for at in range(rng.choice([0, 1, 2, most_groups]))
        }
        self.links = [
            {
                "source": f"n{one}",
                "target": f"n{other}",
                "reliability": rng.choice(chances),
                "directed": rng.random() < self.directing,
                "groups": [name for name in self.groups if rng.random() < 0.3],
                "capacity": rng.randint(1, 3),
            }
            for one, other in pairs
        ]
        self.nodes = list(dict.fromkeys(e[end] for e in self.links for end in ("source", "target")))
        self.node_groups = {n: [g for g in self.groups if rng.random() < 0.05] for n in self.nodes}
        self.measure = rng.choice(["connectivity"] * 3 + ["hops", "pairwise", "reach", "flow"])
        count = {"reach": 1, "flow": 2}.get(self.measure) or rng.choice(
            [size, rng.randint(2, size)]
        )
        self.terminals = rng.sample(self.nodes, count)
        self.hops, self.demand = rng.randint(1, 3), rng.randint(1, 3)
        self.is_directed = any(link["directed"] for link in self.links)

    def options(self):
        """The keyword arguments that `reliability` and `NetworkProblem` share."""
        options = {"terminals": self.terminals, "measure": self.measure}
        if self.measure == "hops":
            options |= {"measure": "connectivity", "max_hops": self.hops}
        if self.measure == "flow":
            options["demand"] = self.demand
        if self.groups:
            options["risk_groups"] = [
                {"group": g, "probability": p} for g, p in self.groups.items()
            ]
            options["nodes"] = [
                {"node": node, "groups": ", ".join(own)} for node, own in self.node_groups.items()
            ]
        return options

    def table(self):
        return [link | {"groups": ", ".join(link["groups"])} for link in self.links]

    def lost_with(self, group):
        """The state of the links that fail with a group."""
        return sum(
            1 << at
            for at, e in enumerate(self.links)
            if group in e["groups"] + self.node_groups[e["source"]] + self.node_groups[e["target"]]
        )

    def graph(self, state):
        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        for at, link in enumerate(self.links):
            ends = link["source"], link["target"]
            for one, other in [ends, ends[::-1]][: (state >> at & 1) * (2 - link["directed"])]:
                before = graph.get_edge_data(one, other, {"capacity": 0})["capacity"]
                graph.add_edge(one, other, capacity=before + link["capacity"])
        return graph

    @functools.cached_property
    def values(self):
        """The measure, from 0 to 1, in each state."""
        return np.array([self._value(self.graph(state)) for state in range(1 << len(self.links))])

    def _value(self, graph):
        first, *others = self.terminals
        if self.measure == "flow":
            return float(nx.maximum_flow_value(graph, first, others[0]) >= self.demand)
        hops = {n: nx.single_source_shortest_path_length(graph, n) for n in self.terminals}
        if self.measure == "reach":
            return (len(hops[first]) - 1) / (len(self.nodes) - 1)
        pairs = list(itertools.permutations(self.terminals, 2))
        if self.measure == "pairwise":
            return sum(b in hops[a] for a, b in pairs) / len(pairs)
        most = self.hops if self.measure == "hops" else 99
        return float(
            all(hops[a].get(b, 100) <= most for a, b in pairs if a == first or not self.is_directed)
        )

    def risks(self, links=None, groups=None):
        """The unreliability of each design, whose bits are the links that it has."""
        risks, states = 1 - self.values, np.arange(len(self.values))
        for at, link in enumerate(self.links):
            up = (links or {}).get(at, link["reliability"])
            risks = up * risks + (1 - up) * risks[states & ~(1 << at)]
        for group, down in (self.groups | (groups or {})).items():
            risks = (1 - down) * risks + down * risks[states & ~self.lost_with(group)]
        return risks

    def weak_points(self, design):
        """The kind and name of each single point of failure; None if the terminals are apart."""
        design &= sum(1 << at for at, link in enumerate(self.links) if link["reliability"] > 0)
        needed = list(dict.fromkeys(self.terminals + self.nodes * (self.measure == "reach")))

        def holds(state, lost=None):
            graph, (first, *others) = self.graph(state), [n for n in needed if n != lost]
            graph.remove_nodes_from([lost])
            return set(others) <= nx.descendants(graph, first)

        if not holds(design):
            return None
        weak = [
            ("link", f"{link['source']} - {link['target']}")
            for at, link in enumerate(self.links)
            if not holds(design & ~(1 << at))
        ]
        may_fail = [n for n in self.nodes if n != self.terminals[0] or not self.is_directed]
        weak += [("node", node) for node in may_fail if not holds(design, node)]
        return weak + [("group", g) for g in self.groups if not holds(design & ~self.lost_with(g))]
