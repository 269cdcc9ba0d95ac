"""Which parts of a subsea module's downtime are worth halving? After Selvik and Ford (2017).

The availability depends on which parts count as downtime. Each is triangular(1, 8, 20) hours.
"""

import reliopt

MTTF, MEAN = 1.44e7 / 255, (1 + 8 + 20) / 3
PRICES = {
    "detection": 30,
    "approval": 5,
    "logistics": 40,
    "preparation": 15,
    "repair": 60,
    "restart": 10,
}


def module(**halved):
    hours = {part: MEAN / (1 + halved[part]) for part in PRICES}
    downtime = sum(hours.values())
    return {
        "by_active_repair": MTTF / (MTTF + hours["repair"]),
        "by_repair_and_delays": MTTF / (MTTF + downtime - hours["detection"]),
        "availability": MTTF / (MTTF + downtime),
        "cost": sum(PRICES[part] for part in PRICES if halved[part]),
    }


problem = reliopt.Problem(
    module,
    variables=dict.fromkeys(PRICES, reliopt.Binary()),
    maximize="availability",
    limits={"cost": {"max": 70}},
)
