"""An objective that calls the Petri-net simulator: how many fitters, and how fast a contract?"""

import reliopt

REPAIR_DAYS = {"basic": 9, "priority": 5, "same day": 1.5}
PRICES = {"basic": 20, "priority": 45, "same day": 140}


def depot(fitters, contract, rng):
    net = reliopt.petri.PetriProblem(
        [
            {"place": "in service", "tokens": 12},
            {"place": "broken"},
        ],
        [
            {
                "transition": "break",
                "inputs": "in service",
                "outputs": "broken",
                "delay": "exponential(mean=80)",
            },
            {"transition": "mend", "inputs": "broken", "outputs": "in service", "servers": fitters}
            | {"delay": f"exponential(mean={REPAIR_DAYS[contract]})"},
        ],
        horizon=365,
        rewards={"broken": {"tokens": {"broken": 1}, "average": True}},
    )
    found = reliopt.evaluate(net, replications=100, seed=int(rng.integers(2**32)))
    return {"cost": fitters * PRICES[contract] + 150 * found.metrics["broken"]}


problem = reliopt.Problem(
    depot,
    variables={"fitters": reliopt.Integer(1, 3), "contract": reliopt.Choice(list(PRICES))},
    minimize="cost",
    replications=8,
)
