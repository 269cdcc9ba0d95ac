"""What to do with units in service, and how four ways of maintaining them compare."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import rough, show, show_sampled, significant
from reliopt.core.errors import quote, warn
from reliopt.core.objective import Effort, Evaluation, Stage
from reliopt.core.sampling import key_for
from reliopt.models.lifetime.degradation.measurements import DegradationPath
from reliopt.models.lifetime.degradation.passage import Nodes
from reliopt.models.lifetime.degradation.process import Process
from reliopt.models.lifetime.degradation.simulation import compile_wear
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.policies.base import FleetPolicy
from reliopt.policies.models.inspection_rules import ADAPTIVE, BY_AGE, BY_LEVEL, postponement
from reliopt.policies.models.monitoring import Monitoring
from reliopt.policies.models.rule_search import best_rule, rounded_ages
from reliopt.policies.models.service_life import ServiceLife
from reliopt.policies.sampled import fleet_error
from reliopt.policies.target import Target

Record = dict[str, Any]

_MOST_COMPARED_LIVES = 20_000
_SHORTEST_WAIT = 1e-3  # of the age
_FORECASTS = ("next_inspection", "risk", "remaining_life", "safe_life")


def comparison(policy: Monitoring, choices: Floats, effort: Effort) -> list[Record]:
    """Four policies on the same simulated lives. Those not chosen are tuned on other lives."""
    target, tuning = Target("cost_rate", 1), key_for(effort._replace(stage=Stage.SEARCH))
    process = policy.processes[0]
    probabilities = 1 / (1 + np.exp(-np.linspace(-20, 9, 600)))
    ages = np.append(math.inf, rounded_ages(process, process.life.quantile(probabilities)))
    failure = process.life.cdf(ages)
    by_age = policy.maintenance.cycle(
        np.zeros(1, int), process.life.uptime(ages), 1 - failure, failure
    )
    age = float(ages[by_age["cost_rate"].argmin()])
    by_level, adaptive = (
        choices if kind == policy.kind else best_rule(policy, kind, 0, target, tuning)
        for kind in (BY_LEVEL, ADAPTIVE)
    )
    rules = {
        "run to failure": (BY_AGE, math.inf, 0.0),
        "age-replacement": (BY_AGE, age, 0.0),
        "condition-based": (BY_LEVEL, by_level[0], float(process.wear(by_level[1]))),
        "adaptive": (ADAPTIVE, adaptive[0], 0.0),
    }
    lives = min(effort.replications, _MOST_COMPARED_LIVES)
    rule_rows = np.array(list(rules.values()))
    metrics, errors = policy.estimates(0, rule_rows, key_for(effort), lives)
    influences = policy.influences(0, rule_rows, key_for(effort), lives)["cost_rate"]
    costs = zip(metrics["cost_rate"], errors["cost_rate"], influences, strict=True)
    cautious = [_cautious_error(*each, lives) for each in costs]
    return [
        {
            "policy": name,
            "interval": _short(rule[1], 15),
            "level": float(by_level[1]) if rule[0] == BY_LEVEL else None,
            "cost_rate": float(show_sampled(metrics["cost_rate"][at], cautious[at])),
            "standard_error": float(rough(cautious[at])),
            "failure_share": _short(metrics["failure_share"][at], 3),
            "inspections": _short(metrics["inspections"][at], 3),
        }
        for at, (name, rule) in enumerate(rules.items())
    ]


def _cautious_error(value: float, error: float, influence: Floats, lives: int) -> float:
    """A standard error, enlarged where too few lives failed to estimate it."""
    found = fleet_error(np.array([value]), np.array([error]), influence[None], lives, 0)
    if found is None:
        return 0.0
    cost = Evaluation({"cost": value}, {}, {"cost": found[0]}, samples={"cost": found[1]})
    return cost.with_honest_errors().standard_errors["cost"]


def about_inspecting(compared: list[Record], chosen: str) -> Iterator[str]:
    """Whether inspecting gains anything, from the rows of the comparison."""
    rows = {row["policy"]: row for row in compared}
    own, by_age = rows[chosen], rows["age-replacement"]
    replaced = 1 - own["failure_share"]
    if replaced > 0.9 and own["inspections"] < replaced + 0.01:
        yield "Nearly every unit is replaced at its first inspection, whatever that finds."
    doubt = 2 * math.hypot(own["standard_error"], by_age["standard_error"])
    if by_age["interval"] is not None and own["cost_rate"] - by_age["cost_rate"] > doubt:
        yield (
            f"Replacing at the age of {show(by_age['interval'])} with no inspection, limits aside, "
            f"costs {rough(100 * (1 - by_age['cost_rate'] / own['cost_rate']))}% less."
        )


def advice(
    policy: FleetPolicy,
    process: Process,
    choices: Floats,
    paths: Mapping[str, DegradationPath],
    cost_rate: float,
) -> list[Record]:
    """A row for each unit in service: what to do next, and how long it is likely to last."""
    assert isinstance(policy, ServiceLife | Monitoring)
    rows = []
    for unit, path in paths.items():
        age = float(path.time[-1])
        known = {"unit": unit, "time": age, "value": float(path.value[-1])}
        wait, life = 0.0, cast(Distribution, Empirical((0.0,)))
        if process.wear(path.value).max() < process.gap:
            nodes = process.learned(path)
            if not process.explains(nodes, path):
                warn(
                    f"the readings of unit {quote(unit)} do not fit the process, so it gets no "
                    "advice; check them, or give a process that fits"
                )
                rows.append(known | {"action": "check the readings"} | dict.fromkeys(_FORECASTS))
                continue
            life = process.remaining_life(nodes, age, process.present_wear(nodes, path))
            wait = _wait(policy, choices, nodes, life, path, cost_rate)
        rows.append(
            known
            | {
                "action": {0: "replace now", math.inf: "run to failure"}.get(wait, "inspect"),
                "next_inspection": _short(age + wait, 5) if wait else None,
                "risk": _short(float(life.cdf(wait)), 2) if wait else None,
                "remaining_life": _short(float(life.mean())),
                "safe_life": _short(float(life.quantile(0.05))),
            }
        )
    return rows


def _wait(
    policy: ServiceLife | Monitoring,
    choices: Floats,
    nodes: Nodes,
    life: Distribution,
    path: DegradationPath,
    cost_rate: float,
) -> float:
    """The time until the next inspection, or 0 to replace now."""
    if isinstance(policy, ServiceLife):
        wait = float(life.quantile(policy.accepted[0]))
        return wait if wait > _SHORTEST_WAIT * path.time[-1] else 0.0
    process, age, interval = policy.processes[0], float(path.time[-1]), float(choices[0])
    wear = process.present_wear(nodes, path)
    if interval == math.inf:
        return interval
    if policy.kind == BY_LEVEL:
        is_worn = wear >= process.wear(choices[1]) and (age or wear > 0)
        if age >= interval:
            return 0.0 if is_worn else interval
        # The rule would not have looked at this unit yet, so its level does not settle the matter.
        safe = _as_safe_as_new(process, life, interval)
        if not is_worn:
            return max(interval - age, min(interval, safe))
        wait = min(interval - age, safe)
        return wait if _pays_to_wait(policy, life, wait, cost_rate) else 0.0
    if age == 0:
        return min(interval, _as_safe_as_new(process, life, interval))
    learner = policy.learner(0)._replace(nodes=nodes, evidence=np.zeros(len(nodes.weight)))
    wait = postponement(compile_wear(process), learner, age, wear, int((path.time > 0).sum()))
    return wait if wait > _SHORTEST_WAIT * age else 0.0


def _as_safe_as_new(process: Process, life: Distribution, interval: float) -> float:
    """How long a unit can run at the risk that a new one runs before its first inspection."""
    return float(life.quantile(max(float(process.life.cdf(interval)), 1e-12)))


def _pays_to_wait(policy: Monitoring, life: Distribution, wait: float, cost_rate: float) -> bool:
    """Whether the time gained, at the rule's cost rate, outweighs an inspection and the risk."""
    costs, risk = policy.learner(0), float(life.cdf(wait))
    longer = costs.corrective_duration - costs.preventive_duration
    gain = cost_rate * (float(life.uptime(np.array(wait))) + risk * longer)
    return gain > costs.inspection + risk * (costs.corrective - costs.preventive)


def _short(value: float, digits: int = 4) -> Any:
    """A number rounded for a table, or None if it is not finite."""
    return significant(value, digits) if math.isfinite(value) else None
