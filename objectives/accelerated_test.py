"""Which accelerated test shows a B1 life of ten years most cheaply: few units for long, or many?

After Woo (2017), eq. 16, for the lever of a water dispenser. The costs are made up.
The test is passed if no more than the allowed units fail, with a confidence of about 60%.
"""

import reliopt

B_LIFE, FAILED_SHARE = 73_000, 0.01  # cycles in ten years
USUAL_FORCE, TEST_FORCE, FORCE_EXPONENT = 19.6, 39.2, 2  # N
UNIT_COST, RIG_COST = 400, 0.05  # for each unit; for each cycle, which all units make together


def accelerated_test(units, shape=2.0, allowed_failures=0):
    """The cycles that so many units must survive, where lives have this Weibull shape."""
    acceleration = (TEST_FORCE / USUAL_FORCE) ** FORCE_EXPONENT
    shortage = (allowed_failures + 1) / (FAILED_SHARE * (units - allowed_failures))
    cycles = B_LIFE / acceleration * shortage ** (1 / shape)
    return {"cycles": cycles, "cost": UNIT_COST * units + RIG_COST * cycles}


problem = reliopt.Problem(
    accelerated_test,
    variables={"units": reliopt.Integer(1, 100)},
    minimize="cost",
    limits={"cycles": {"max": 100_000}},
)
