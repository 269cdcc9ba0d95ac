"""A quick upper bound on reliability, from the cuts around single terminals."""

import numpy as np

from reliopt._support.kernels import kernel
from reliopt.network.engine.graph import Adjacency, Graph, adjacency
from reliopt.network.engine.reductions import simplify


@kernel
def least_risk(graph: Graph) -> float:
    """At most the unreliability of any graph. Reducing it first takes in cuts around chains."""
    core, factor = simplify(graph)
    return factor.down + factor.up * isolation_risk(core, adjacency(core))


@kernel
def isolation_risk(graph: Graph, links: Adjacency) -> float:
    """At most the probability that some terminal loses all its links. No links may be parallel.

    It sums, over the terminals, the probability that this is the first to be isolated. Given
    that it is, the earlier ones each keep a link at least as often as if they were independent
    (Harris's inequality).
    """
    isolated = np.zeros(len(graph.terminal))
    risk, none_so_far = 0.0, 1.0
    for node in range(len(isolated)):
        if not graph.terminal[node]:
            continue
        alone, given = 1.0, 1.0
        for at in range(links.start[node], links.start[node + 1]):
            down, earlier = graph.down[links.link[at]], isolated[links.node[at]]
            alone *= down
            if earlier > 0:
                given *= max(0.0, 1.0 - earlier / down) / (1.0 - earlier)
        risk += alone * given * none_so_far
        if alone >= 1:
            break
        isolated[node], none_so_far = alone, none_so_far * (1.0 - alone)
    return risk
