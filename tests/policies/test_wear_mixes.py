"""Random mixes of processes, policies, fleets and limits, against plain answers."""

import math

import numpy as np
import pytest
from scipy import stats
from wear_reference import failure, gauss, random_wear, sampled_metrics, simulate

import reliopt
from cases import seeds
from reliopt.core.objective import Effort, Stage
from reliopt.models.lifetime.degradation.simulation import compile_wear
from reliopt.policies import PolicyProblem
from reliopt.policies.models.inspection_rules import postponement

FACTORS = [24, 1 / 365, 0.1, 3600]


def agrees(found, name, truth, doubt=0.0):
    allowed = found.numerical_errors.get(name, 0.0) + 2e-9 * abs(truth) + doubt
    return found.metrics[name] == pytest.approx(truth, rel=0, abs=allowed)


def random_costs(rng, usual):
    durations = usual * rng.choice([0, 0.01, 0.3], 2) * (rng.random() < 0.6)
    return {
        "preventive_cost": 100.0,
        "corrective_cost": float(rng.choice([0, 100, 400, 1e4])),
        "preventive_duration": float(durations[0]),
        "corrective_duration": float(durations[1]),
        "downtime_cost": float(rng.choice([0, 500]) / usual * durations.any()),
    }


def costs_in_unit(costs, factor):
    powers = {"preventive_duration": 1, "corrective_duration": 1, "downtime_cost": -1}
    return {name: value * factor ** powers.get(name, 0) for name, value in costs.items()}


def evaluated(problem, choices, lives=0, seed=0):
    design = problem.objective.genes(np.array(choices, float))[0]
    return problem.objective.evaluate_fully(design, Effort(Stage.REPORT, seed, lives))


@pytest.mark.parametrize("seed", seeds(30))
def test_random_mixes_of_service_lives(seed):
    rng = np.random.default_rng([1, seed])
    counts = rng.choice([1, 2], rng.choice([1, 2], p=[0.85, 0.15]), p=[0.85, 0.15])
    fleet = [[random_wear(rng) for _ in range(count)] for count in counts]
    risks = rng.choice([1e-7, 1e-4, 0.01, 0.5, 0.99], len(fleet))
    criterion, cap = rng.choice(["crossing", "level"]), rng.choice([1, 1, 1, 0.003])

    def solved(factor, **limits):
        rows = [
            {"asset": at, "risk": risk, "lifetime": [w.in_unit(factor).cell() for w in own]}
            for at, (own, risk) in enumerate(zip(fleet, risks, strict=True))
        ]
        limits |= {"risk": {"max": cap}}
        return reliopt.solve(
            PolicyProblem("service-life", rows, criterion=criterion, limits=limits)
        )

    result = solved(1)
    intervals = np.array([row["interval"] for row in result.design])
    error, truths = result.numerical_errors.get("risk", 0.0), []
    for own, interval in zip(fleet, intervals, strict=True):
        parts, doubts = np.hstack([failure(w, [interval], criterion == "level") for w in own])
        truths.append((-np.expm1(np.log1p(-parts).sum()), doubts.sum()))
    truth, doubt = np.transpose(truths)
    assert agrees(result, "risk", truth.max(), doubt.max())
    assert agrees(result, "risk_ratio", (truth / risks).max(), (doubt / risks).max())
    assert result.metrics["service_life"] == intervals.min()
    reached = [row["risk"] for row in result.tables["assets"]]
    assert reached == pytest.approx(np.minimum(risks, cap), rel=1e-8)
    assert result.status == "optimal" or (result.status == "feasible" and result.numerical_errors)
    if not any(w.curved or w.spreads for own in fleet for w in own):
        assert not result.numerical_errors
    if seed % 4 == 0 and not any("power" in w.spreads for own in fleet for w in own):
        factor = rng.choice(FACTORS)
        again = [row["interval"] / factor for row in solved(factor).design]
        assert again == pytest.approx(intervals, rel=1e-7 + error / result.metrics["risk"])
    elif seed % 4 == 1 and result.status == "optimal":
        beyond = solved(1, service_life={"min": 1.01 * intervals.min()})
        assert beyond.status == "infeasible" or beyond.numerical_errors
        assert beyond.status in ("infeasible", "unknown")


@pytest.mark.parametrize("seed", seeds(20))
def test_random_mixes_of_replacements_of_units_that_wear(seed):
    rng = np.random.default_rng([2, seed])
    wear = random_wear(rng, noises=(0.05, 0.1, 0.3, 1.0), varied=(0.6, 0.4))
    costs, age = random_costs(rng, wear.usual), wear.usual * rng.uniform(0.6, 1.3)
    times, weights = gauss(
        age * np.hstack([0, np.geomspace(1e-7, 0.3, 14), np.linspace(0.35, 1, 21)])
    )
    ended, doubts = failure(wear, np.append(times, age))
    chance, uptime = ended[-1], weights @ (1 - ended[:-1])
    minimal = rng.random() < 0.3 and chance < 0.999
    planned, failures = (1, -math.log1p(-chance)) if minimal else (1 - chance, chance)
    down = planned * costs["preventive_duration"] + failures * costs["corrective_duration"]
    cost = planned * 100 + failures * costs["corrective_cost"] + down * costs["downtime_cost"]
    uptime = age if minimal else uptime
    doubt = doubts.max() / (1 - chance if minimal else 1) * (2 + 1e4 / (cost + 1e-300))
    factor = 1 if "power" in wear.spreads else rng.choice([1, *FACTORS])
    problem = PolicyProblem(
        "minimal-repair" if minimal else "age-replacement",
        lifetime=wear.in_unit(factor).cell(),
        **costs_in_unit(costs, factor),
    )
    found, rate = evaluated(problem, [age * factor]), cost / (uptime + down) / factor
    assert agrees(found, "cost_rate", rate, doubt * rate + 1e-12 / age / factor)
    assert agrees(found, "availability", uptime / (uptime + down), doubt)
    assert all(
        error < 0.01 * found.metrics[n] + 1e-9 for n, error in found.numerical_errors.items()
    )


def learning(problem, asset, wear, lives):
    """The adaptive decision, with each unit's readings weighed by scipy's densities."""
    learner = problem.policy.learner(asset)
    model, (power, pace, noise, _) = compile_wear(problem.policy.processes[asset]), learner.nodes
    evidence, before = np.zeros((lives, len(power))), np.zeros((2, lives, 1))

    def decide(units, ages, wears, inspections):
        now = np.array([ages, wears])[..., None]
        (elapsed, change), growth = now - before[:, units], now[0] ** power
        growth = pace * (growth - before[0, units] ** power)
        if wear.gamma:
            evidence[units] += stats.gamma.logpdf(change.clip(1e-6 * wear.gap), growth, 0, noise)
        else:
            evidence[units] += stats.norm.logpdf(change, growth, noise * np.sqrt(elapsed))
        before[:, units] = now
        return [
            postponement(model, learner._replace(evidence=evidence[unit]), age, worn, int(count))
            for unit, age, worn, count in zip(units, ages, wears, inspections, strict=True)
        ]

    return decide


@pytest.mark.parametrize("seed", seeds(12))
def test_random_mixes_of_inspections(seed):
    rng = np.random.default_rng([3, seed])
    adaptive, size = rng.random() < 0.3, rng.choice([1, 2], p=[0.8, 0.2])
    fleet = [random_wear(rng, noises=(0.07, 0.2, 0.6)) for _ in range(size)]
    costs = [random_costs(rng, w.usual) | {"inspection_cost": rng.choice([1, 20])} for w in fleet]
    intervals = [w.usual * rng.choice([0.03, 0.2, 0.6, 1.1]) * rng.uniform(0.9, 1) for w in fleet]
    shares, lives = rng.choice([0, 0.4, 0.8, 0.95, 1], size), 400 if adaptive else 1500
    levels = [
        w.limit if s == 1 else w.start + s * (w.limit - w.start)
        for w, s in zip(fleet, shares, strict=True)
    ]

    def run(factor):
        rows = [
            {"asset": at, "lifetime": w.in_unit(factor).cell(), **costs_in_unit(own, factor)}
            for at, (w, own) in enumerate(zip(fleet, costs, strict=True))
        ]
        problem = PolicyProblem("adaptive" if adaptive else "condition-based", rows)
        choices = np.column_stack([np.multiply(intervals, factor), levels])[:, : 2 - adaptive]
        return problem, evaluated(problem, choices, 4 * lives, seed)

    (problem, found), plain = run(1), []
    for at, wear in enumerate(fleet):

        def by_level(units, ages, wears, inspections, at=at):
            return np.where(wears >= shares[at] * fleet[at].gap, 0.0, intervals[at])

        decide = learning(problem, at, wear, lives) if adaptive else by_level
        parts = 32 if adaptive else math.ceil(40 * intervals[at] / wear.usual)
        outcomes = simulate(wear, rng, lives, intervals[at], decide, parts)
        plain.append(sampled_metrics(costs[at], *outcomes))
    for name, pick in zip(plain[0], (sum, min, max, max), strict=True):
        values, errors = np.transpose([each[name] for each in plain])
        if name not in found.standard_errors:
            assert found.metrics[name] == pick(values)
            continue
        reach = max(abs(end - found.metrics[name]) for end in found.confidence_interval(name))
        error = math.hypot(
            *errors, reach
        )  # theirs is at least twice ours, though no life showed it
        assert found.metrics[name] == pytest.approx(pick(values), abs=5 * error), name
    if not any("power" in w.spreads for w in fleet):
        factor = rng.choice(FACTORS)
        again = run(factor)[1].metrics
        again["cost_rate"] *= factor
        assert again == pytest.approx(found.metrics, rel=1e-6)
