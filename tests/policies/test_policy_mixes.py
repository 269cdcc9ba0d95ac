"""Random mixes of every feature of the computed policies, against independent answers."""

import itertools
import math
import pickle
import random
import warnings

import numpy as np
import plain_policies
import pytest
from plain_lives import FAMILIES, Life, draw_life

import reliopt
from cases import seeds
from reliopt.core.objective import Effort, Stage
from reliopt.policies import PolicyProblem
from reliopt.policies.objective import metrics_of

POLICIES = (
    *("age-replacement", "minimal-repair", "imperfect-maintenance", "spares"),
    *("age-replacement", "minimal-repair", "imperfect-maintenance", "block-replacement"),
    *("standby-line", "two-environments", "warranty"),
)
NOISY = ("spares", "standby-line", "warranty", "failure-finding")
DURATIONS = ("preventive_duration", "corrective_duration", "overhaul_duration")
TIMES = (*DURATIONS, "success_age", "warranty", "period", "cycle_time")
RATES = ("discount_rate", "downtime_cost", "shock_rate", "failure_rate", "repair_rate")
RATES += ("demand_rate",)
RATE_METRICS = ("cost_rate", "throughput", "gain", "test_rate", "multiple_failure_rate")
HIGHER_IS_BETTER = ("availability", "service_level", "throughput", "gain")


def draw_upkeep(rng):
    keys = {
        "preventive_cost": rng.choice([1, 10]),
        "corrective_cost": rng.choice([0, 1, 8, 50, 50]),
    }
    keys |= {name: rng.choice([0.5, 4, 20]) for name in DURATIONS[:2] if rng.random() < 0.6}
    return keys | ({"downtime_cost": 0.7} if len(keys) > 2 and rng.random() < 0.5 else {})


def draw_family(rng):
    share = rng.choice([0, 0.2, 0.5, 1])
    effects = {
        "p-q": {"success": 1 - share, "mishap": rng.choice([0, 0.1])}
        | rng.choice([{}, {"success_decay": 0.8, "success_age": 300}]),
        "improvement-factor": {"improvement": rng.choice([1, 2.5])},
        "kijima-1": {"age_factor": share},
        "kijima-2": {"age_factor": share},
        "hybrid": {"age_factor": share, "hazard_factor": 1.4},
        "quasi-renewal": {
            "life_factor": share or 0.8,
            "overhaul_duration": 1,
            "duration_factor": 2,
        },
        "shocks": {"shock_rate": 0.1, "shock_damage": 2, "damage_factor": share}
        | {"threshold": rng.choice([1, 20])},
    }
    family = rng.choice(list(effects))
    keys = {"family": family, "overhaul_cost": rng.choice([0, 0.3, 2])} | effects[family]
    keys |= {} if family == "shocks" else {"lifetime": draw_life(rng)}
    keys |= rng.choice([{}, {"overhaul_duration": 2}])
    free = rng.random() < 0.15
    return keys | {"intervals": "free" if free else "equal", "max_overhauls": 2 if free else 3}


def draw_inputs(policy, rng):
    if policy == "standby-line":
        keys = {
            "failure_rate": rng.choice([0, 1e-3, 0.02, 0.3, 5]),
            "repair_rate": 3,
            "cycle_time": 2,
        }
        unlike = {name: [rng.uniform(0.1, 3) for _ in range(3)] for name in keys}
        return keys | rng.choice([{}, {}, {"max_machines": 5}, {"machines": 4}, unlike])
    if policy == "failure-finding":
        keys = {"lifetime": draw_life(rng), "test_cost": rng.choice([0.1, 10, 80])}
        keys |= {
            "corrective_cost": rng.choice([0, 5, 400]),
            "downtime_cost": rng.choice([0, 1, 30]),
        }
        return keys | {"demand_rate": 0.01, "demand_cost": rng.choice([0, 200])}
    if policy == "spares":
        keys = {"lifetime": draw_life(rng), "period": rng.choice([30, 90, 180, 300, 271.3])}
        costs = {"underage_cost": rng.choice([0, 1, 9, 1000]), "overage_cost": 1}
        return keys | costs | {"units": rng.choice([1, 1, 2, 7])}
    if policy == "two-environments":
        keys = {"gamma": rng.randint(0, 1), "max_periods": rng.choice([1, 1, 2])}
        for end in ("", "_2"):
            keys[f"lifetime{end}"], keys[f"hazard_factor{end}"] = (
                draw_life(rng),
                rng.choice([1, 1.8]),
            )
            keys[f"preventive_cost{end}"] = rng.choice([1, 5])
            keys[f"corrective_cost{end}"] = rng.choice([2, 30])
        return keys
    keys = draw_upkeep(rng)
    if policy == "imperfect-maintenance":
        return keys | draw_family(rng)
    keys["lifetime"] = draw_life(rng)
    if policy == "warranty":
        keys |= {"warranty": rng.choice([60, 180]), "lifetime_2": draw_life(rng, FAMILIES[:5])}
        few = keys.get("preventive_duration") or rng.random() < 0.05  # else it takes long
        keys |= {
            "interaction": rng.choice([0.5, 1]) if few else 0,
            "age_reduction": rng.choice([0, 0.6, 1]),
        }
    elif policy != "block-replacement" and rng.random() < 0.6:
        keys["discount_rate"] = rng.choice([1e-5, 0.004, 0.05, 0.3])
    return keys


def build(policy, keys, unit=1, **goals):
    given = {}
    for name, value in keys.items():
        factor = unit if name in TIMES else 1 / unit if name in RATES else None
        scaled = np.multiply(value, factor).tolist() if factor else value
        given[name] = value.text(unit) if isinstance(value, Life) else scaled
    return PolicyProblem(policy, **given, **goals)


def draw_design(problem, rng):
    design = {}
    for each in problem.policy.decisions:
        if each.is_interval:
            design[each.name] = rng.choice([rng.uniform(8, 120), rng.choice([15, 30, 45, 90, 180])])
        else:
            design[each.name] = rng.randint(int(each.low[0]), int(min(each.high[0], 12)))
    return design


def stretched(design, by):
    return {name: value * by if "interval" in name else value for name, value in design.items()}


def evaluate(problem, design, unit=1):
    genes = problem.objective.genes(np.array([list(stretched(design, unit).values())], float))[0]
    return problem.objective.evaluate_fully(genes, Effort(Stage.REPORT))


def check_values(policy, keys, design, result, unit=1, stretches=(1,)):
    """Each metric is right to nine digits, or else within its stated error."""
    formula = getattr(plain_policies, policy.replace("-", "_"))
    expected = [formula(keys, **stretched(design, by)) for by in stretches]
    for name in expected[0]:
        truth = [each[name] for each in expected]
        factor = unit if name in RATE_METRICS else 1
        value, error = (
            each.get(name, 0) * factor for each in (result.metrics, result.numerical_errors)
        )
        if value > 1e150:
            assert np.max(truth) > 1e150, name
            continue
        noise = 1e-12 if policy in NOISY else 1e-100  # the test's
        slack = error + 2e-9 * abs(value) + noise
        assert np.min(truth) - slack <= value <= np.max(truth) + slack, name


def draw_goals(problem, metrics, rng):
    """Limits are near what a random design gives, on it, or at the end of a metric's range."""
    names = [name for name in metrics if name not in ("demand", "availability_without")]
    aim, limited = rng.choice([*names, *problem.goals.objectives * 5]), rng.choice(names)
    goals = {"maximize" if aim in HIGHER_IS_BETTER else "minimize": aim}
    if rng.random() < 0.4 or metrics[limited] > 1e150:
        return goals
    side = "min" if (limited in HIGHER_IS_BETTER) == (rng.random() < 0.85) else "max"
    value = metrics[limited] * rng.choice([1, 1, 0.7, 0.99, 1.02, 1.5])
    value = min(value, 1) if limited.endswith(("availability", "service_level")) else value
    return goals | {"limits": {limited: {side: value}}}


def scan(problem, keys):
    """The metrics of many designs, far beyond the solver's range, on a grid of the test's own."""
    decisions = problem.policy.decisions
    if not decisions[0].is_interval:
        capped = keys.keys() & {"machines", "max_machines"} or decisions[0].low == decisions[0].high
        capped = capped and problem.policy.name != "spares"
        rows = np.arange(decisions[0].low[0], decisions[0].high[0] + 1 if capped else 4000)[:, None]
    else:
        ages = np.append(np.geomspace(1e-6, 1e7, 80), np.linspace(2, 300, 150) - 1e-3)
        ages = ages[ages > 3][::3] if problem.policy.name == "warranty" else ages
        ages = ages[ages < 200] if problem.policy.name == "block-replacement" else ages
        counts = [
            range(int(d.low[0]), int(d.high[0]) + 1) if d.is_integer else [1.0] for d in decisions
        ]
        settings = np.array(list(itertools.product(*counts)), float)
        rows = np.vstack(
            [np.where(problem.objective.is_interval, ages[:, None], each) for each in settings]
        )
    return metrics_of(problem.policy, np.zeros(len(rows), int), rows)


def check_status(problem, keys, goals, result):
    metrics, (aim,) = scan(problem, keys), problem.goals.objectives
    meeting = np.isfinite(metrics[aim])
    for name, limit in goals.get("limits", {}).items():
        ((side, bound),) = limit.items()
        sign = 1 if side == "max" else -1
        meeting &= sign * metrics[name] <= sign * bound
        if result.status in ("optimal", "feasible"):
            assert sign * (result.metrics[name] - bound) <= 2e-12 * bound
    sign = -1 if "maximize" in goals else 1
    best, found = (sign * metrics[aim][meeting]).min(initial=math.inf), sign * result.metrics[aim]
    if result.status == "infeasible":
        assert not meeting.any()
    elif result.status == "optimal":
        assert found <= best + 2e-9 * abs(best) or not meeting.any()
    elif is_searched_in_full(problem, keys, goals, result):
        assert found <= best + 0.01 * abs(best) + 1e-9


def is_searched_in_full(problem, keys, goals, result):
    """Whether the answer should be near the best, though that is not proven."""
    fading = any(each.has_hump for each in keys.values() if isinstance(each, Life))
    cut_short = "may do better" in result.message or "may lie beyond" in result.message
    usual = "limits" not in goals and "cost" in problem.goals.objectives[0]
    return usual and not (fading or cut_short)


@pytest.mark.parametrize("seed", seeds(66))
def test_random_mixes_of_policies(seed):
    check_mix(POLICIES[seed % len(POLICIES)], random.Random(seed))


@pytest.mark.parametrize("seed", seeds(12))
def test_random_mixes_of_failure_finding(seed):
    check_mix("failure-finding", random.Random(seed))


def check_mix(policy, rng):
    keys, unit = draw_inputs(policy, rng), rng.choice([24, 1 / 365, 0.1, 3600])
    problem = build(policy, keys)
    design = draw_design(problem, rng)
    check_values(policy, keys, design, evaluate(build(policy, keys, unit), design, unit), unit)
    evaluated = evaluate(problem, design)
    check_values(policy, keys, design, evaluated)

    goals = draw_goals(problem, evaluated.metrics, rng)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "availability is always 1")
        problem = build(policy, keys, **goals)
        rescaled = build(policy, keys, unit, **goals) if "limits" not in goals else None
    result = reliopt.solve(problem)
    check_status(problem, keys, goals, result)
    names = [each.name for each in problem.policy.decisions]
    chosen = {k: math.inf if v is None else v for k, v in result.design[0].items() if k in names}
    if is_within_reach(policy, chosen):
        jump = (1 - 1e-14, 1, 1 + 1e-14) if "interval" in chosen else (1,)  # it may sit beside one
        check_values(policy, keys, chosen, result, stretches=jump)
    if rescaled and result.status == "optimal":
        again, (aim,) = (
            reliopt.solve(pickle.loads(pickle.dumps(rescaled))),
            problem.goals.objectives,
        )
        value = again.metrics[aim] * (unit if aim in RATE_METRICS else 1)
        error = sum(each.numerical_errors.get(aim, 0) for each in (result, again))
        assert value == pytest.approx(result.metrics[aim], rel=2e-9, abs=error * max(unit, 1))


def is_within_reach(policy, design):
    """Whether the plain formulas are quick and precise for it."""
    least = 2 if policy == "warranty" else 1e-3
    intervals = [value for name, value in design.items() if "interval" in name]
    return all(least < value < 1e4 or value == math.inf for value in intervals)
