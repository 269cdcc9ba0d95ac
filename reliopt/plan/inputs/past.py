"""What the past leaves to a plan: overdue tasks, and fixed work that broke a rule."""

from dataclasses import replace

import numpy as np

from reliopt.core.errors import warn
from reliopt.plan.breaches import named
from reliopt.plan.model import Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.starts import in_windows, overdue


def with_the_past(plan: Plan) -> Plan:
    """The plan without the limits that work broke before `fixed_until`, which cannot be helped."""
    tasks, resources = plan.tasks, plan.resources
    if late := overdue(plan):
        names = named([tasks.names[at] for at in late])
        verb = "are" if len(late) > 1 else "is"
        warn(f"{tasks.places[late[0]]}: {names} {verb} overdue, and so due at once")
    if not plan.frozen:
        return plan
    is_past = np.arange(plan.periods) < plan.frozen
    past = Outcome(plan, tasks.fixed & is_past)
    over = is_past[:, None] & (past.usage > resources.ceilings)
    under = is_past[:, None] & (past.usage < resources.floors)
    first, second = tasks.after.T
    begun = past.lasts >= 0
    ends = past.lasts + tasks.durations[:, 0]
    starts = past.chosen.argmax(axis=1)
    out_of_order = begun[second] & (~begun[first] | (ends[first] > starts[second]))
    out_of_window = np.flatnonzero((past.chosen & ~in_windows(plan)).any(axis=1)).tolist()
    broken = [
        f"the limits of {resources.names[at]}" for at in np.flatnonzero((over | under).any(axis=0))
    ]
    if own := sorted({*out_of_window, *second[out_of_order].tolist()}):
        broken.append(f"the rules of {named([tasks.names[at] for at in own])}")
    for words in broken:
        warn(f"the work that is fixed until period {plan.frozen} breaks {words}; it stays as it is")
    most = np.where(over, past.usage, resources.most)
    least = np.where(under, 0.0, resources.least)
    tasks = replace(tasks, after=tasks.after[~out_of_order])
    return replace(plan, tasks=tasks, resources=replace(resources, most=most, least=least))
