"""Random plants with every feature, and the metrics of each of their designs by brute force."""

import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import numpy as np
from nested_quadrature import MISSION, TINY, exponential, listed, random_life, tails_of_sum
from plain_structures import has_gates, probability_down, random_structures, with_outside

import brute

RESOURCES = ("cost", "weight")
BRIDGE = [("s", "a"), ("a", "t"), ("s", "b"), ("b", "t"), ("a", "b")]


class Part(NamedTuple):
    name: str
    up: Fraction
    down: Fraction
    amounts: tuple
    life: object
    timed: bool


class Group(NamedTuple):
    parts: list
    required: int
    max_units: int
    mixing: bool
    strategy: str
    switch_reliability: float


def random_part(rng, name, unit, lives):
    amounts = tuple(Fraction(rng.randint(0, 9), unit) for _ in RESOURCES)
    if lives and rng.random() < 0.7:
        life = random_life(rng, smooth=lives == "any")
        down, up = map(Fraction, tails_of_sum((life,)))
        return Part(name, up, down, amounts, life, True)
    small = Fraction(rng.randint(1, 9), 10 ** rng.choice([3, 6, 12]))
    usual = Fraction(rng.randint(1, 99), 100)
    up = rng.choices([0, 1, small, small**2, 1 - small, usual], [1, 1, 2, 2, 3, 8])[0]
    life = listed(2 * MISSION * up)
    if 0 < up < 1:
        life = exponential(-MISSION / (math.log(up) if up < 0.5 else math.log1p(up - 1)))
    return Part(name, Fraction(up), 1 - Fraction(up), amounts, life, False)


def random_group(rng, size, unit, lives, strategies):
    required, count = rng.choice([1, 1, 1, 2, 3]), rng.randint(1, 3 if size < 4 else 2)
    strategy = rng.choice(strategies)
    few = size > 3 or (strategy != "active" and rng.random() < 0.8)
    spares = rng.choice(
        [0, 1, 1, 1] if few else [1, 2, 2] + [3] * (strategy == "active" and size < 3)
    )
    parts = [random_part(rng, f"c{at}", unit, lives) for at in range(count)]
    switch = rng.choice([1, 1, 0, 0.9, 0.999])
    return Group(parts, required, required + spares, rng.random() < 0.7, strategy, switch)


def active_probabilities(units, required):
    working = [Fraction(1)]
    for unit in units:
        pairs = zip([*working, 0], [0, *working], strict=True)
        working = [same * unit.down + fewer * unit.up for same, fewer in pairs]
    return sum(working[required:]), sum(working[:required])


def cold_probabilities(units, required, switch):
    """Goes through the numbers of failures that each position can have."""
    spares, switch = len(units) - required, Fraction(str(switch))
    tails = [(1, 0)]
    tails += [tails_of_sum(tuple(u.life for u in units[: n + 1])) for n in range(spares + 1)]
    chances = [
        max(a - c if a < 0.5 else d - b, 0)
        for (a, b), (c, d) in itertools.pairwise([*tails, (0, 1)])
    ]
    up = down = 0
    for failures in itertools.product(range(spares + 2), repeat=required):
        chance = math.prod(Fraction(chances[n]) for n in failures)
        works = switch ** sum(failures) if sum(failures) <= spares else 0
        up, down = up + chance * works, down + chance * (1 - works)
    return up, down


def configurations(group):
    """From the strategy and the counts of each, to its reliability, its risk and its resources."""
    found = {}
    for size in range(group.required, group.max_units + 1):
        for units in itertools.combinations_with_replacement(group.parts, size):
            mixed, counts = units[0] is not units[-1], Counter(unit.name for unit in units)
            amounts = [sum(each) for each in zip(*(unit.amounts for unit in units), strict=True)]
            probabilities = {}
            if group.strategy != "cold" and (group.mixing or not mixed):
                probabilities["active"] = active_probabilities(units, group.required)
            if group.strategy != "active" and ((group.mixing and group.required == 1) or not mixed):
                probabilities["cold"] = cold_probabilities(
                    units, group.required, group.switch_reliability
                )
            for strategy, both in probabilities.items():
                floats = [max(float(each), TINY * (each > 0)) for each in both]
                found[strategy, *counts.items()] = [*floats, *amounts]
    return found


class RandomPlant:
    def __init__(self, rng):
        shape = rng.choice(["series", "series", "cuts", "graph", "gates", "gates", "gates"])
        size = rng.choice([3, 4, 5] if shape in ("graph", "gates") else [1, 2, 2, 3, 3, 4])
        self.unit, lives = rng.choice([1, 1, 10, 100, 7]), rng.choice(["", "", "listed", "any"])
        strategies = rng.choice([["active"], ["active", "cold", "choose"]])
        self.groups = [random_group(rng, size, self.unit, lives, strategies) for _ in range(size)]
        self.is_rational = lives != "any" and len(strategies) == 1
        self.has_closed_form = lives != "any" or len(strategies) == 1
        self.links, self.structure, self.cuts = None, None, [[at] for at in range(size)]
        if shape == "cuts":
            self.cuts = [rng.sample(range(size), rng.randint(1, size)) for _ in range(3)]
            self.structure = {"cut_sets": self.cuts}
        elif shape == "graph":
            self.links = BRIDGE[:2] + [rng.sample("sabt", 2) for _ in range(size - 2)]
            self.links = BRIDGE if size == 5 and rng.random() < 0.5 else self.links
            self.structure = {"source": "s", "sink": "t"}
        elif shape == "gates":
            self.structure = rng.choice(random_structures(rng, list(range(size))))
        self.options = list(map(configurations, self.groups))
        self.metrics = self._metrics()

    def inputs(self, factor=1):
        """The arguments of the problem, with every time multiplied by a factor."""
        rows = [
            {"subsystem": at, "component": part.name}
            | {key: value for key, value in group._asdict().items() if key != "parts"}
            | dict(zip(RESOURCES, map(float, part.amounts), strict=True))
            | ({"lifetime": part.life.text(factor)} if part.timed else {})
            | ({} if part.timed else {"reliability": float(part.up)})
            | (dict(zip(("source", "target"), self.links[at], strict=True)) if self.links else {})
            for at, group in enumerate(self.groups)
            for part in group.parts
        ]
        structure = with_outside(self.structure, range(len(self.groups)), self.links)
        keys = {"structure": structure, "resources": RESOURCES}
        return keys | {"components": rows, "mission_time": MISSION * factor}

    def metrics_of(self, design):
        """The true metrics of the rows of a design. One that is not valid raises KeyError."""
        places = []
        for at, option in enumerate(self.options):
            rows = [row for row in design if row["subsystem"] == str(at)]
            (strategy,) = {row.get("strategy", "active") for row in rows}
            key = strategy, *((row["component"], row["count"]) for row in rows)
            places.append({each: place for place, each in enumerate(option)}[key])
        at = np.ravel_multi_index(places, list(map(len, self.options)))
        return {name: values[at] for name, values in self.metrics.items()}

    def _risk(self, up):
        if self.links:
            graph = nx.Graph([*(self.links[at] for at in up), "ss", "tt"])
            return float(not nx.has_path(graph, "s", "t"))
        if has_gates(self.structure or {}):
            return probability_down(self.structure, set(range(len(self.groups))) - set(up))
        return float(not all(set(cut) & set(up) for cut in self.cuts))

    def _metrics(self):
        picks = np.indices(list(map(len, self.options))).reshape(len(self.options), -1)
        tables = [
            np.array([[up, down, *(a * self.unit for a in more)] for up, down, *more in m.values()])
            for m in self.options
        ]
        values = np.array([t.astype(float)[own] for t, own in zip(tables, picks, strict=True)])
        parts, probabilities = range(len(values)), np.zeros((2, picks.shape[1]))
        for up, _ in brute.states(parts, [0.5] * len(parts)):
            chances = np.array([values[at, :, int(at not in up)] for at in parts])
            risk, possible = self._risk(up), chances.all(axis=0)
            probabilities += np.outer(
                [1 - risk, risk], np.maximum(chances.prod(0), TINY * possible)
            )
        totals = values[:, :, 2:].sum(axis=0).T / self.unit
        up = np.where(probabilities[1] < 0.5, 1 - probabilities[1], probabilities[0])
        names = ("reliability", "unreliability", *RESOURCES)
        return dict(zip(names, [up, probabilities[1].clip(max=1), *totals], strict=True))
