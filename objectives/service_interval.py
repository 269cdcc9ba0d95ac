"""An objective that calls the redundancy evaluator: how many pumps, overhauled how often?"""

import reliopt

PUMP = {"subsystem": "pumps", "component": "pump"}


def station(pumps, months):
    plant = reliopt.redundancy.RedundancyProblem(
        [PUMP | {"lifetime": "weibull(scale=30, shape=1.8)"}],
        required=2,
        strategy="cold",
        switch_reliability=0.995,
        mission_time=months,
    )
    found = reliopt.evaluate(plant, [PUMP | {"count": pumps}])
    return {"reliability": found.metrics["reliability"], "cost": pumps * (900 + 4000 / months)}


problem = reliopt.Problem(
    station,
    variables={"pumps": reliopt.Integer(2, 6), "months": reliopt.Integer(1, 24)},
    minimize="cost",
    limits={"reliability": {"min": 0.995}},
)
