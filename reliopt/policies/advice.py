"""What to do with units in service, and how four ways of maintaining them compare."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.core.errors import quote, warn
from reliopt.core.numbers import rough, show_sampled, significant
from reliopt.core.objective import Effort, Stage
from reliopt.core.runs import key_for
from reliopt.lifetime.distribution import Distribution, Empirical
from reliopt.lifetime.passage import Nodes
from reliopt.lifetime.paths import compile_wear
from reliopt.lifetime.process import Process
from reliopt.lifetime.readings import Path
from reliopt.policies.base import Policy
from reliopt.policies.monitoring import Monitoring
from reliopt.policies.optimum import Wish
from reliopt.policies.rules import ADAPTIVE, BY_AGE, BY_LEVEL, postponement
from reliopt.policies.service import ServiceLife
from reliopt.policies.zoom import best_rule

Record = dict[str, Any]

_MOST_COMPARED_LIVES = 20_000
_SHORTEST_WAIT = 1e-3  # of the age


def comparison(policy: Monitoring, choices: Floats, effort: Effort) -> list[Record]:
    """Each other policy is tuned on other lives than those that they are all compared on."""
    wish, tuning = Wish("cost_rate", 1), key_for(effort._replace(stage=Stage.SEARCH))
    process = policy.processes[0]
    ages = process.life.quantile(np.geomspace(1e-6, 0.9999, 1000))
    failure = process.life.failure(ages)
    by_age = policy.upkeep.cycle(np.zeros(1, int), process.life.uptime(ages), 1 - failure, failure)
    age = ages[by_age["cost_rate"].argmin()]
    by_level, adaptive = (
        choices if kind == policy.kind else best_rule(policy, kind, 0, wish, tuning)
        for kind in (BY_LEVEL, ADAPTIVE)
    )
    rules = {
        "run to failure": (BY_AGE, math.inf, 0.0),
        "age-replacement": (BY_AGE, _short(age, 3), 0.0),
        "condition-based": (BY_LEVEL, by_level[0], float(process.wear(by_level[1]))),
        "adaptive": (ADAPTIVE, adaptive[0], 0.0),
    }
    lives = min(effort.replications, _MOST_COMPARED_LIVES)
    figures, errors = policy.estimates(0, np.array(list(rules.values())), key_for(effort), lives)
    return [
        {
            "policy": name,
            "interval": _short(rule[1]),
            "level": float(by_level[1]) if rule[0] == BY_LEVEL else None,
            "cost_rate": float(show_sampled(figures["cost_rate"][at], errors["cost_rate"][at])),
            "standard_error": float(rough(errors["cost_rate"][at])),
            "failure_share": _short(figures["failure_share"][at], 3),
            "inspections": _short(figures["inspections"][at], 3),
        }
        for at, (name, rule) in enumerate(rules.items())
    ]


def advice(
    policy: Policy, process: Process, choices: Floats, paths: Mapping[str, Path]
) -> list[Record]:
    assert isinstance(policy, ServiceLife | Monitoring)
    rows = []
    for unit, path in paths.items():
        age, wear = float(path.time[-1]), float(process.wear(path.value[-1]))
        wait, life = 0.0, cast(Distribution, Empirical((0.0,)))
        if process.wear(path.value).max() < process.gap:
            nodes = process.learned(path)
            if not process.explains(nodes, path):
                warn(f"the readings of unit {quote(unit)} do not fit the process; doubt its advice")
            life = process.remaining_life(nodes, age, wear)
            wait = _wait(policy, choices, nodes, life, path)
            wait = wait if wait > _SHORTEST_WAIT * age else 0.0
        rows.append(
            {
                "unit": unit,
                "time": age,
                "value": float(path.value[-1]),
                "action": {0: "replace now", math.inf: "run to failure"}.get(wait, "inspect"),
                "next_inspection": _short(age + wait, 5) if wait else None,
                "risk": _short(float(life.failure(wait)), 2) if wait else None,
                "remaining_life": _short(float(life.mean())),
                "safe_life": _short(float(life.quantile(0.05))),
            }
        )
    return rows


def _wait(
    policy: ServiceLife | Monitoring, choices: Floats, nodes: Nodes, life: Distribution, path: Path
) -> float:
    """Until the next inspection, or 0 to replace now."""
    if isinstance(policy, ServiceLife):
        return float(life.quantile(policy.accepted[0]))
    process, age, interval = policy.processes[0], float(path.time[-1]), float(choices[0])
    wear = float(process.wear(path.value[-1]))
    if interval == math.inf:
        return interval
    if policy.kind == BY_LEVEL:
        return 0.0 if wear >= process.wear(choices[1]) and (age or wear > 0) else interval
    if age == 0:  # at the risk that a new unit runs before its first inspection
        return min(
            interval, float(life.quantile(max(float(process.life.failure(interval)), 1e-12)))
        )
    learner = policy.learner(0)._replace(nodes=nodes, evidence=np.zeros(len(nodes.weight)))
    return postponement(compile_wear(process), learner, age, wear, int((path.time > 0).sum()))


def _short(value: float, digits: int = 4) -> Any:
    return significant(value, digits) if math.isfinite(value) else None
