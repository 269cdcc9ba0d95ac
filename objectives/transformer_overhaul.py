"""How often to overhaul a transformer for most availability?

After Medjoudj, Bediaf and Aissani (2017).
Their interval includes the minimal repairs within it. That of the policy `minimal-repair` counts
running time alone.
"""

import reliopt

SCALE, SHAPE = 4103.99, 2.45  # days
PLANNED, CORRECTIVE = 3.5, 28


def transformer(interval):
    repairs = CORRECTIVE * (interval / SCALE) ** SHAPE
    return {"unavailability": (repairs + PLANNED) / (interval + PLANNED)}


problem = reliopt.Problem(
    transformer, variables={"interval": reliopt.Real(100, 5000)}, minimize="unavailability"
)
