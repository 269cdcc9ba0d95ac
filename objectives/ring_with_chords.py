"""An objective that calls the network evaluator: what grade of cable, and how many chords?"""

import networkx as nx

import reliopt

SITES = 24
CABLES = {"aerial": (0.97, 10), "buried": (0.99, 19), "armoured": (0.997, 30)}  # reliability, cost


def ring(cable, chords):
    reliability, price = CABLES[cable]
    graph = nx.cycle_graph(SITES)
    for chord in range(chords):
        site = chord * (SITES // 2) // chords
        graph.add_edge(site, site + SITES // 2)
    found = reliopt.network.reliability(graph, link_reliability=reliability)
    return {"reliability": (found.lower, found.upper), "cost": price * (SITES + 3 * chords)}


problem = reliopt.Problem(
    ring,
    variables={"cable": reliopt.Choice(list(CABLES)), "chords": reliopt.Integer(0, 12)},
    maximize="reliability",
    minimize="cost",
    preference={"reliability": 0.9, "cost": 0.1},
)
