"""Tiny problems that mix every feature of network design, and all their designs by brute force."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import brute

HOURS = {"s": Fraction(1, 3600), "min": Fraction(1, 60), "h": 1, "days": 24, "years": 8766}
CHANCES = ["0", "1", "0.1", "0.5", "0.8", "0.9", "0.9", "0.9", "0.95", "0.99", "0.99", "0.9999"]


def route_of(link):
    return frozenset((link["source"], link["target"]))


class Mix:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        size = rng.randint(2, 5)
        pairs = [(node, rng.randrange(node)) for node in range(1, size)]
        for _ in range(rng.randint(0, 8 - size)):
            loop = rng.random() < 0.05
            pairs.append((0, 0) if loop else tuple(rng.sample(range(size), 2)))
        self.nodes = list(range(size))
        self.links = [self._link(number, *pair) for number, pair in enumerate(pairs)]
        if rng.random() < 0.3:
            self._offer_upgrades()
        self._leave_one_old_option()
        self.keys = self._measure()
        failing = "measure" not in self.keys and rng.random() < 0.35
        chosen = rng.sample(self.nodes, rng.randint(1, 2)) if failing else []
        self.node_chances = {node: Fraction(rng.choice(CHANCES)) for node in chosen}
        self.usual_degree = rng.choice([None, None, None, 1, 2, 2, 2, 3])
        chosen = rng.sample(self.nodes, rng.choice([0, 0, 1, 2]))
        self.own_degrees = {node: rng.choice([0, 1, 1, 2, 2, 3, 4]) for node in chosen}

    def _link(self, number, source, target):
        rng = self.rng
        return {
            "source": source,
            "target": target,
            "chance": Fraction(rng.choice(CHANCES)),
            "cost": Fraction(rng.choice(["0", "0.1", "0.2", "0.3", "1", "1", "2", "3", "5", "8"])),
            "power": rng.randint(0, 3),
            "capacity": rng.choice([0, 0.5, 1, 1, 2, 2, 3]),
            "existing": rng.random() < 0.12,
            "option": f"kind {number}" if rng.random() < 0.35 else None,
        }

    def _offer_upgrades(self):
        """Make some links exist, with an alternative each."""
        for link in self.rng.sample(self.links, min(len(self.links), 2, 9 - len(self.links))):
            link |= {"existing": True, "option": link["option"] or f"old {len(self.links)}"}
            new = self._link(len(self.links), link["target"], link["source"])
            self.links.append(new | {"existing": False, "option": f"new {len(self.links)}"})

    def _leave_one_old_option(self):
        """With two between the same nodes, it would not be clear which one an option replaces."""
        routes = set()
        for link in self.links:
            if link["existing"] and link["option"]:
                if route_of(link) in routes:
                    link["option"] = None
                routes.add(route_of(link))

    def _measure(self):
        rng, nodes = self.rng, self.nodes
        some = {"terminals": rng.sample(nodes, rng.randint(2, len(nodes)))}
        some = rng.choice([{}, some])
        demand = rng.choice([0.5, 1, 2, 2.5])
        return rng.choice(
            [
                *[some] * 3,
                some | {"max_hops": rng.randint(1, 3)},
                some | {"measure": "pairwise"},
                {"measure": "reach", "terminals": [rng.choice(nodes)]},
                {"measure": "flow", "terminals": rng.sample(nodes, 2), "demand": demand},
            ]
        )

    def arguments(self):
        """For `NetworkProblem`. Each call writes the chances in other ways and units of time."""
        links = [
            {key: value for key, value in link.items() if key != "chance"}
            | {"cost": float(link["cost"])}
            | self._written(link["chance"])
            for link in self.links
        ]
        nodes = [
            {"node": node, "max_degree": self.own_degrees.get(node)}
            | (self._written(self.node_chances[node]) if node in self.node_chances else {})
            for node in self.nodes
        ]
        more = {"nodes": nodes, "max_degree": self.usual_degree, "resources": ["cost", "power"]}
        return {"links": links, "multigraph": True} | self.keys | more

    def _written(self, chance):
        way, hours = self.rng.choice(["given", "bare", "units"]), self.rng.choice([1, 500, 8766])
        times = {"mtbf": chance * hours, "mttr": (1 - chance) * hours}
        if way == "given" or chance == 0:
            return {"reliability": float(chance)}
        if way == "bare" and chance > 0.5:  # a repair that outlasts the life needs units
            factor = self.rng.choice([24, 1 / 365, 0.1, 3600])
            return {name: float(time) * factor for name, time in times.items()}
        units = self.rng.choices(list(HOURS), k=2)
        return {
            name: f"{float(time / HOURS[unit]):.17e} {unit}"
            for (name, time), unit in zip(times.items(), units, strict=True)
        }

    def designs(self):
        """The exact metrics of each set of new links that has at most one option for a pair."""
        count = len(self.links)
        subsets = [[at for at in range(count) if bits >> at & 1] for bits in range(1 << count)]
        values = [self._value([self.links[at] for at in subset]) for subset in subsets]
        for at, link in enumerate(self.links):  # from links that work to links that are there
            for bits in range(1 << count):
                if bits >> at & 1:
                    without = values[bits ^ 1 << at]
                    values[bits] = without + link["chance"] * (values[bits] - without)
        existing, designs = {at for at, link in enumerate(self.links) if link["existing"]}, {}
        for subset, value in zip(subsets, values, strict=True):
            new = [self.links[at] for at in subset if at not in existing]
            options = [route_of(link) for link in new if link["option"]]
            replaced = {
                at
                for at in existing
                if self.links[at]["option"] and route_of(self.links[at]) in options
            }
            if existing - set(subset) == replaced and len(options) == len(set(options)):
                designs[frozenset(subset) - existing] = self._metrics(subset, new, value)
        return designs

    def _metrics(self, subset, new, reliability):
        degrees = Counter(self.links[at][end] for at in subset for end in ("source", "target"))
        usual = math.inf if self.usual_degree is None else self.usual_degree
        excess = sum(max(0, degrees[n] - self.own_degrees.get(n, usual)) for n in self.nodes)
        metrics = {name: sum(link[name] for link in new) for name in ("cost", "power")}
        metrics |= {"reliability": reliability, "unreliability": 1 - reliability}
        if self.keys.get("measure") == "pairwise":
            metrics["disconnected_pairs"] = len(self._pairs()) * (1 - reliability)
        if self.keys.get("measure") == "reach":
            metrics["reach"] = 1 + len(self._pairs()) * reliability
        return metrics | {"excess_degree": excess}

    def _pairs(self):
        terminals = self.keys.get("terminals", self.nodes)
        if self.keys.get("measure") == "reach":
            return [(terminals[0], node) for node in self.nodes if node != terminals[0]]
        return list(itertools.combinations(terminals, 2))

    def _value(self, working):
        """The measure, given the links that work."""
        links = [(link["source"], link["target"], link) for link in working]
        measure, pairs = self.keys.get("measure"), self._pairs()
        if measure == "flow":
            return brute.flow(self.nodes, links, *pairs[0]) >= self.keys["demand"]
        if measure:
            return Fraction(sum(brute.connected(pair, links) for pair in pairs), len(pairs))
        terminals, value = self.keys.get("terminals", self.nodes), 0
        for alive, chance in brute.states(list(self.node_chances), self.node_chances.values()):
            dead = self.node_chances.keys() - alive
            left = [link for link in links if not dead.intersection(link[:2])]
            value += chance * brute.within(terminals, left, self.keys.get("max_hops", math.inf))
        return value

    def is_valid(self, metrics):
        return metrics["reliability"] > 0 or self.keys.get("measure") in ("pairwise", "reach")

    def goals(self, designs):
        """Mostly the usual directions, with limits on or near what some design attains."""
        rng, names = self.rng, [n for n in next(iter(designs.values())) if n != "excess_degree"]
        resource, risk = rng.choice(["cost", "cost", "power"]), rng.choice(names[2:])
        aims = rng.choice([[resource]] * 4 + [[risk], [resource, risk]] * 2 + [["cost", "power"]])
        goals = {"minimize": [], "maximize": [], "limits": {}}
        for name in aims:
            goals["maximize" if self._wants_more(name) else "minimize"].append(name)
        for name in rng.sample(names, rng.choice([0, 1, 1, 2])):
            working = [each for each in designs.values() if self.is_valid(each)]
            value = rng.choice(working or list(designs.values()))[name]
            value = float(value * rng.choice([1, 1, 1, Fraction(99, 100), Fraction(101, 100)]))
            sides = ["min" if self._wants_more(name) else "max"]
            sides = ["min", "max"] if rng.random() < 0.03 else sides
            value = min(value, 1.0) if name.endswith("reliability") else value
            goals["limits"][name] = dict.fromkeys(sides, value)
        return goals

    def _wants_more(self, metric):
        return (metric in ("reliability", "reach")) != (self.rng.random() < 0.06)

    def built(self, rows):
        """The positions of the links in a result's design."""

        def position(row):
            return next(
                at
                for at, link in enumerate(self.links)
                if (str(link["source"]), str(link["target"])) == (row["source"], row["target"])
                and (link["option"], link["existing"]) == (row.get("option"), False)
            )

        return frozenset(row["link"] - 1 if "link" in row else position(row) for row in rows)
