"""Which metrics of a plan chance can reach, and what one run could give for each."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import Sample
from reliopt.core.objective import Evaluation
from reliopt.models.simulation.instants import end_of_instant
from reliopt.models.simulation.rare_events import add_sample, has_few_hits
from reliopt.schedule.loop import CORRECTIVE, METRICS, PLANNED, TRIGGER, UNACCEPTABLE, FleetArrays

_COST, _PARTS, _AVAILABILITY = 0, slice(1, 5), 5  # among the METRICS


class _Ranges(NamedTuple):
    """For each of the METRICS, whether chance can change it under a plan, and by how much."""

    varies: list[bool]
    most: Floats
    """No run gives more, nor less than 0."""
    one_unit: Floats
    """The most that a single unit can add to it."""


def with_ranges(
    found: Evaluation, model: FleetArrays, supports: Floats, plan: Floats
) -> Evaluation:
    """The evaluation with its exact metrics marked, and its samples widened for unseen events.

    `supports` has the least and the most of each unit's four times. A metric with few hits gets
    its whole range. Any other might still hide a rare event of one unit, and gets room for that.
    """
    ranges = _ranges(model, supports, plan)
    runs, least, most = np.array([found.samples[name] for name in METRICS]).T
    mean, error = (np.array(list(each.values())) for each in (found.metrics, found.standard_errors))
    few = has_few_hits(mean, error, least, most) & ranges.varies
    room = np.where(few, ranges.most, ranges.one_unit)
    room[_COST] = max(ranges.one_unit[_COST], room[_PARTS] @ few[_PARTS])
    lowest = (least - room).clip(0)
    highest = (most + room).clip(None, np.maximum(most, ranges.most))
    lowest[_AVAILABILITY] = min(
        least[_AVAILABILITY], max(lowest[_AVAILABILITY], 1 - ranges.most[_AVAILABILITY])
    )
    highest[_AVAILABILITY] = min(most[_AVAILABILITY] + room[_AVAILABILITY], 1.0)
    evaluation = Evaluation(found.metrics)
    for at, name in enumerate(METRICS):
        if ranges.varies[at]:
            sample = Sample(int(runs[at]), float(lowest[at]), float(highest[at]))
            add_sample(evaluation, name, found.standard_errors[name], sample)
    return evaluation


def _ranges(model: FleetArrays, supports: Floats, plan: Floats) -> _Ranges:
    """Bound the metrics of a plan from the least and the most that each time can be.

    For `availability`, the amounts are those of its complement.
    """
    horizon, (low, high) = model.horizon, supports.T
    random = (low < high) & (low < horizon)
    soonest, latest = (each[TRIGGER] + each[UNACCEPTABLE] for each in (low, high))
    longest = np.maximum(high[PLANNED], high[CORRECTIVE]).clip(None, horizon)
    scarce = model.needs.sum(axis=0) > model.supply
    competes = model.needs[:, scarce].any(axis=1)
    wait = competes * (longest[competes].sum() - longest)  # it waits only while others work
    last_start = (np.minimum(plan, latest) + wait).clip(None, horizon)

    may_fail = (soonest <= end_of_instant(last_start)) & (soonest < horizon)
    may_renew = (plan < horizon) & (plan < latest)
    random_failure = may_fail & (random[TRIGGER] | random[UNACCEPTABLE])
    random_work = may_fail & random[CORRECTIVE] | may_renew & random[PLANNED]
    random_start = random_failure | competes & (competes & (random_failure | random_work)).any()

    first_start = np.minimum(plan, soonest)
    downtime = (longest + may_fail * wait).clip(None, horizon)
    waiting = np.minimum(wait, (last_start - soonest).clip(0))
    earliness = (high[TRIGGER].clip(None, horizon) - plan).clip(0)
    deviation = np.maximum(plan - first_start, last_start - plan)
    amounts = np.array(
        [model.possession_cost * downtime, *(model.costs.T * [waiting, earliness, deviation])]
    )
    random_downtime = random_start | random_work
    causes = [random_downtime, random_start, random_start | random[TRIGGER], random_start]
    varies = ((amounts > 0) & causes).any(axis=1).tolist()
    some_unit_down = min(longest.sum() / horizon, 1.0)
    down_share = some_unit_down + (1 - some_unit_down) * model.base_down
    totals = [model.possession_cost * horizon * down_share, *amounts[1:].sum(axis=1)]
    return _Ranges(
        [any(varies), *varies, bool(random_downtime.any())],
        np.array([sum(totals), *totals, down_share]),
        np.array([amounts.max(), *amounts.max(axis=1), downtime.max() / horizon]),
    )
