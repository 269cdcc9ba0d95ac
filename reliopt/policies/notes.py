"""What an answer means, and what to beware of in it, in sentences."""

import math
from collections.abc import Iterator

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import rough, show, significant
from reliopt.policies.base import FleetPolicy, IdleWording
from reliopt.policies.metrics import MetricValues


def about_savings(columns: MetricValues, choices: Floats, idle: IdleWording) -> Iterator[str]:
    """What prevention saves, from the columns of the table of assets."""
    never = int(np.isinf(choices[:, 0]).sum())
    if never == len(choices):
        yield f"{idle.order.capitalize()}."
        return
    cost, baseline = (float(columns[name].sum()) for name in ("cost_rate", "run_to_failure"))
    ratio = cost / max(baseline, 1e-300)
    if cost and not baseline:
        yield f"{idle.doing.capitalize()} would cost nothing, by these figures."
    elif ratio > 2:
        yield f"This costs {ratio:.3g} times as much as {idle.doing}."
    elif ratio > 1:
        yield f"This costs {rough(100 * (ratio - 1))}% more than {idle.doing}."
    else:
        saved = "over 99" if ratio < 0.01 else rough(100 * (1 - ratio))
        yield f"This saves {saved}% over {idle.doing}."
    if never:
        yield idle.for_some.format(f"{never:,} of the {len(choices):,} assets").capitalize() + "."
    if len(choices) == 1 and math.isfinite(columns.get("near_from", [math.inf])[0]):
        low, high = (show(significant(columns[end][0], 4)) for end in ("near_from", "near_to"))
        end = "up" if high == "inf" else f"to {high}"
        yield f"Any interval from {low} {end} costs at most 1% more."


def warnings_about(
    policy: FleetPolicy, columns: MetricValues, choices: Floats, lives: int
) -> Iterator[str]:
    """What to beware of in an answer. `lives` is how many were simulated, if any."""
    for each, values in zip(policy.decisions, choices.T, strict=True):
        if each.cap and ((values == each.high) & (each.low < each.high)).any():
            yield f"The {each.name} are at their bound; a higher {each.cap} may do better."
    first = policy.decisions[0]
    if first.is_interval and np.isclose(choices[:, 0], [first.low, first.high], 1e-4, 0).any():
        yield "An interval is at the end of the range that general solvers search; try auto."
    is_free = np.isinf(choices[:, 0]) & (columns.get("cost_rate", np.ones(1)) == 0)
    if (is_free & ~policy.hides_failures(np.arange(len(choices)))).any():
        yield (
            "A cost rate of 0 is the limit for a failure rate that fades with age; "
            "it says nothing of the first years."
        )
    yield from policy.cautions(columns, lives)
