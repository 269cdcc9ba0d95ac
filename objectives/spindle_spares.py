"""An objective on a dynamic fault tree: spare pumps and better valves for a spindle's balance.

The tree and its rates are those of Li and others (2012). The spares and the prices are made up.
"""

import reliopt

VALVES = {"check": 5e-6, "shutoff 1": 8.5e-6, "shutoff 2": 8.5e-6, "relief": 2.14e-6}
VALVES |= {"overflow 1": 5.7e-6, "overflow 2": 5.7e-6}
OTHERS = {"relay": 5e-8, "pump": 1.35e-5, "accumulator": 7.2e-6, "tank": 1.5e-6, "cylinder": 8e-9}


def tree(spares=0, valve_factor=1.0):
    pumps = ["pump", *(f"spare pump {at + 1}" for at in range(spares))]
    rates = OTHERS | {name: rate * valve_factor for name, rate in VALVES.items()}
    return [
        {"event": "no balance", "gate": "or", "inputs": ["both lost", "tank", "cylinder", *VALVES]},
        {"event": "both lost", "gate": "and", "inputs": ["pumps", "accumulator"]},
        {"event": "pumps", "gate": "spare", "inputs": pumps},
        {"event": "relay trips the pumps", "gate": "fdep", "inputs": ["relay", *pumps]},
        *({"event": name, "failure_rate": rate} for name, rate in rates.items()),
        *({"event": name, "failure_rate": rates["pump"], "dormancy": 0.2} for name in pumps[1:]),
    ]


def circuit(spares, valve_factor):
    risk = reliopt.trees.analyse(tree(spares, valve_factor), time=15_000).probability
    return {"unreliability": risk, "cost": 40 * spares + 300 / valve_factor}


problem = reliopt.Problem(
    circuit,
    variables={
        "spares": reliopt.Integer(0, 3),
        "valve_factor": reliopt.Choice([1, 0.5, 0.25, 0.1]),
    },
    minimize="cost",
    limits={"unreliability": {"max": 0.15}},
)
