"""Independent answers: every state of every link, in plain Python."""

import itertools
import math
import random

import networkx as nx


def random_multigraph(seed, most_nodes=7, most_links=11):
    """Loops, parallel links, stray nodes and links that are certain all turn up."""
    rng = random.Random(seed)
    size = rng.randint(2, most_nodes)
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(size))
    pairs = [(node, rng.randrange(node)) for node in range(1, size) if rng.random() < 0.95]
    while len(pairs) < rng.randint(size, most_links):
        pairs.append((rng.randrange(size), rng.randrange(size)))
    for pair in pairs:
        chance = rng.choices([0.0, 1.0, rng.random(), 1 - 10 ** -rng.uniform(1, 6)], [1, 1, 12, 6])
        graph.add_edge(*pair, reliability=chance[0])
    terminals = None if rng.random() < 0.4 else rng.sample(range(size), rng.randint(2, size))
    return graph, terminals


def states(items, chances):
    """Each subset of the items that can work together, with its probability."""
    for working in itertools.product((False, True), repeat=len(items)):
        chance = math.prod(p if up else 1 - p for p, up in zip(chances, working, strict=True))
        if chance:
            yield list(itertools.compress(items, working)), chance


def link_states(graph):
    links = list(graph.edges(data=True))
    return states(links, [data["reliability"] for *_, data in links])


def hops_from(source, links):
    hops, level = {source: 0}, 0
    while fresh := {
        far
        for one, other, *_ in links
        for near, far in ((one, other), (other, one))
        if near in hops and far not in hops
    }:
        level += 1
        hops |= dict.fromkeys(fresh, level)
    return hops


def connected(terminals, links):
    return set(terminals) <= set(hops_from(next(iter(terminals)), links))


def unreliability(graph, terminals=None):
    terminals = terminals or list(graph)
    return math.fsum(p for links, p in link_states(graph) if not connected(terminals, links))


def random_candidates(seed, nodes=5, links=8):
    rng = random.Random(seed)
    pairs = [(node, rng.randrange(node)) for node in range(1, nodes)]
    pairs += [rng.sample(range(nodes), 2) for _ in range(links - len(pairs))]
    return [
        {
            "source": a,
            "target": b,
            "cost": rng.randint(1, 30),
            "reliability": rng.uniform(0.8, 0.99),
        }
        for a, b in pairs
    ]


def element_states(graph):
    """The working nodes, the working links between them, and the probability of both."""
    chances = [graph.nodes[node].get("reliability", 1) for node in graph]
    for nodes, node_chance in states(list(graph), chances):
        for links, chance in link_states(graph.subgraph(nodes)):
            yield nodes, links, node_chance * chance


def within(terminals, links, max_hops):
    """Whether each two terminals are joined by at most so many links."""
    hops = [hops_from(one, links) for one in terminals]
    return all(other in each and each[other] <= max_hops for each in hops for other in terminals)


def risk_of_distance(graph, terminals, max_hops=math.inf):
    """The probability that a terminal has failed, or that two are more than `max_hops` apart."""
    terminals = terminals or list(graph)
    return math.fsum(
        p
        for nodes, links, p in element_states(graph)
        if not (set(terminals) <= set(nodes) and within(terminals, links, max_hops))
    )


def pairs_apart(graph, pairs):
    pairs = list(pairs)
    return math.fsum(
        p * sum(other not in hops_from(one, links) for one, other in pairs)
        for links, p in link_states(graph)
    )


def flow(nodes, links, source, sink):
    """The maximum flow is the capacity of the smallest cut."""
    others = [node for node in nodes if node not in (source, sink)]
    sides = ({source, *side} for side, _ in states(others, [0.5] * len(others)))
    return min(
        sum(data["capacity"] for a, b, data in links if (a in side) != (b in side))
        for side in sides
    )


def risk_of_short_flow(graph, source, sink, demand):
    short = (p for links, p in link_states(graph) if flow(graph, links, source, sink) < demand)
    return math.fsum(short)
