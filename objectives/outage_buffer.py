"""How large a buffer, where an outage is felt only once the buffer is empty?

After Pang and others (2012).
Repairs are exponential, so the share of the downtime that lies beyond a grace time is
exp(-grace / mttr).
"""

import math

import reliopt

MTBF, MTTR = 100, 1


def line(grace):
    felt = MTTR / (MTBF + MTTR) * math.exp(-grace / MTTR)
    return {"availability": 1 - felt, "cost_rate": 5000 * felt + 4 * grace}


problem = reliopt.Problem(line, variables={"grace": reliopt.Real(0, 8)}, minimize="cost_rate")
