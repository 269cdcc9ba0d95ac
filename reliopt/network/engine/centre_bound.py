"""A lower bound on the probability that the terminals are within some hops of each other.

They are if each is within half those hops of one centre. These events only gain from working
links and nodes, so together they are at least as likely as if they were independent (Harris's
inequality). On a dense network this is far tighter than what branching on all pairs can afford.
"""

import numpy as np

from reliopt.network.engine.branching import by_branching
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.path_sets import Task
from reliopt.network.engine.probability import (
    ALWAYS,
    UNKNOWN,
    Bounds,
    both,
    no_worse_than,
    tightest,
)

_BRANCHES = 100  # for each terminal
_USELESS = 0.5  # a risk at which the bound is given up


def centre_bound(task: Task, budget: Budget) -> Bounds:
    """The bound around the node with most links. The task's links must all be two-way."""
    centre, near = int(np.diff(task.links.start).argmax()), ALWAYS
    for terminal in task.terminals[task.terminals != centre].tolist():
        pair = task._replace(terminals=np.array([centre, terminal]), hops=task.hops // 2, sources=1)
        share = budget.part(1.0)
        share.work = min(share.work, 2 * len(task.up) * _BRANCHES)
        near = both(near, tightest(by_branching(pair, share)).worst)
        if near.down > _USELESS:
            return UNKNOWN
    return no_worse_than(near)
