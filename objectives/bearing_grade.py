"""An objective that calls a cost-rate model: which bearing, if each is replaced at its best age?"""

import reliopt

GRADES = {"standard": (9000, 300), "sealed": (14000, 520), "ceramic": (30000, 1700)}  # hours, price


def bearing(grade):
    scale, price = GRADES[grade]
    policy = reliopt.policies.PolicyProblem(
        "age-replacement",
        lifetime=f"weibull(scale={scale}, shape=2.2)",
        preventive_cost=price + 200,
        corrective_cost=price + 6000,
    )
    best = reliopt.solve(policy)
    return {"cost_rate": best.metrics["cost_rate"], "age": best.design[0]["interval"]}


problem = reliopt.Problem(
    bearing, variables={"grade": reliopt.Choice(list(GRADES))}, minimize="cost_rate"
)
