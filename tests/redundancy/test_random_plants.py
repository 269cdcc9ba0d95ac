"""Values, statuses, bounds and stated errors of random plants, against all their designs."""

import itertools
import random

import numpy as np
import pytest
from nested_quadrature import MISSION, QUADRATURE_ERROR, random_life, tails_of_sum
from random_plants import RESOURCES, RandomPlant
from scipy import stats

import reliopt
from cases import seeds
from reliopt.redundancy import RedundancyProblem
from reliopt.redundancy.options import configurations
from reliopt.redundancy.solvers import meshed, programme, stages
from reliopt.redundancy.solvers.local import search as local
from reliopt.search.knapsack import fronts, optimum
from reliopt.search.run import Run, Stop

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

ODDS = ("reliability", "unreliability")
FACTORS = (24, 1 / 365, 0.1, 3600)
NEGLIGIBLE = 1e-290
GOALS = [
    *[{"maximize": ["reliability"]}, {"minimize": ["cost"]}] * 3,
    {"minimize": ["unreliability"]},
    {"maximize": ["weight"]},
    {"maximize": ["reliability"], "minimize": ["cost"]},
    {"minimize": ["unreliability", "cost", "weight"]},
    {"maximize": ["weight"], "minimize": ["cost"]},
]
PROOFS = ("plain", "by prices", "by HiGHS")


def random_limits(rng, metrics):
    """Most sit exactly on the values of one design."""
    at, limits = rng.randrange(len(metrics["cost"])), {}
    for name in RESOURCES:
        value = metrics[name][at] + rng.choice([0, 0, 0, 0, -0.5, 1.01])
        ends = [{"max": value}] * 3 + [{"min": value}, {"min": value, "max": value}]
        limits[name] = rng.choice([*ends, {"min": value - 1, "max": value}, None, None])
    at = rng.choice([at, at, rng.randrange(len(metrics["cost"]))])
    up, down = (metrics[name][at] for name in ODDS)
    if rng.random() < 0.4 and not 0 < up < NEGLIGIBLE:
        limits["reliability"] = {"min": rng.choice([up, up, up * 0.999, up**0.5, 1])}
    elif rng.random() < 0.4 and not 0 < down < NEGLIGIBLE:
        limits["unreliability"] = {"max": rng.choice([down, down, down**0.9, down / 2, 0])}
    return {name: ends for name, ends in limits.items() if ends}


def meets(metrics, limits, share, error=0.0):
    """Whether designs are within limits whose probabilities give way by a share and an error."""
    up, down = (metrics[name] for name in ODDS)
    within = np.ones(np.shape(up), bool)
    for name, ends in limits.items():
        least, most = ends.get("min", -np.inf), ends.get("max", np.inf)
        if name in RESOURCES:
            within &= (least - 1e-13 <= metrics[name]) & (metrics[name] <= most + 1e-13)
        elif name == "unreliability":
            within &= down <= most * (1 + share) + error
        elif least < 0.5:
            within &= up >= least * (1 - share) - error
        else:
            last_bit = (least < 1) * (2e-16 if share > 1e-12 else 5e-17 if share > 0 else -2e-16)
            within &= down <= (1 - least) * (1 + share) + last_bit + error
    return within


def matches(found, others, signs, error):
    """Whether a design is as good as each other one in every objective, to within its error."""
    good = True
    for name, sign in signs.items():
        for each, way in zip(ODDS, (-1, 1), strict=True) if name in ODDS else [(name, sign)]:
            slack = 2e-9 * abs(found[each]) + NEGLIGIBLE + 2 * error * (name in ODDS)
            good &= way * found[each] <= way * others[each] + slack
    return good


def choose_method(rng, patch):
    """Shrinks the solver's thresholds, so that small plants take the paths of large ones."""
    method = rng.choice([*PROOFS, "plain", "thinned", "thinned", "stopped", "general", "local"])
    patch.setattr(configurations, "_FEW_MIXES", rng.choice([1, 1, 500]))
    patch.setattr("reliopt.redundancy.options.configurations._MANY_MIXES", rng.choice([1, 3000]))
    patch.setattr(meshed, "_FIRST_WIDTH", rng.choice([2, 200]))
    patch.setattr(stages, "_MOST_ROWS", rng.choice([3, 1500]))
    patch.setattr(local, "_FIRST_WORK", 2e4)
    patch.setattr(local, "_FRUITLESS_ROUNDS", 2)
    if method != "plain":
        patch.setattr(programme, "is_small", lambda *_: False)
        patch.setattr(optimum, "_BEAM_CHOICES", 1)
    if method == "by HiGHS":
        patch.setattr(optimum._Search, "within", overflow)
    if method == "thinned":
        patch.setattr(
            configurations, "_MOST_MIXES", dict.fromkeys(("active", "cold"), rng.choice([3, 99]))
        )
        patch.setattr(programme, "_MOST_LABELS", 2)
        patch.setattr(fronts, "_FIRST_WIDTH", 1)
    if method == "stopped":
        calls, last = itertools.count(), rng.randrange(25)
        stop = rng.choice([Stop("time-limit"), KeyboardInterrupt()])

        def check(_):
            if next(calls) == last:
                raise stop

        patch.setattr(Run, "check", check)
    return method


def overflow(*_):
    raise optimum._Overflow


def check_metrics(found, errors, truth, doubt):
    for name, value in truth.items():
        slack = errors.get(name, 0) + 1e-9 * value + doubt
        assert abs(found[name] - value) <= slack, name
        assert errors or (found[name] == 0) == (value == 0), name


@pytest.mark.parametrize("seed", seeds(160))
def test_random_mixes_of_plants(seed, monkeypatch):
    rng = random.Random(seed)
    plant, goals = RandomPlant(rng), rng.choice(GOALS)
    limits, method = random_limits(rng, plant.metrics), choose_method(rng, monkeypatch)
    problem = RedundancyProblem(**plant.inputs(), **goals, limits=limits)
    budget = min(len(plant.metrics["cost"]) // 8 + 1, 12)
    settings = {"solver": rng.choice(["ga", "de"]), "max_evaluations": budget, "population": 6}
    if len(signs := problem.goals.signs) > 1:
        settings["solver"] = "nsga2"
    settings = {"general": settings, "local": {"solver": "local"}}.get(method, {})
    try:
        result = reliopt.solve(problem, **settings)
    except reliopt.Interrupted as interrupted:
        result = interrupted.result

    doubt = 0.0 if plant.has_closed_form else QUADRATURE_ERROR
    sure = meets(plant.metrics, limits, 2e-14 if plant.is_rational else -1e-9, -doubt)
    rivals = {name: values[sure] for name, values in plant.metrics.items()}
    matched = np.zeros(sure.sum(), bool)
    for entry in result.front or [vars(result)]:
        truth, errors = plant.metrics_of(entry["design"]), entry.get("numerical_errors", {})
        check_metrics(entry["metrics"], errors, truth, doubt + NEGLIGIBLE)
        error = errors.get("reliability", 0.0) + doubt
        assert not result.feasible or meets(truth, limits, 1e-9, error)
        matched |= matches(truth, rivals, signs, error)
    assert result.status != "optimal" or matched.all()
    assert result.status != "infeasible" or not sure.any()
    if plant.has_closed_form:
        assert not result.numerical_errors
        assert method not in PROOFS or result.status in ("optimal", "infeasible")
    if method != "general" and result.status in ("feasible", "unknown"):
        for name, sign in signs.items():
            bound = result.solver["bound"][name]
            slack = 1e-9 * abs(bound) + doubt + NEGLIGIBLE
            assert (sign * bound <= sign * rivals[name] + slack).all()

    for rows in problem.format.front_rows(problem.space.sample(10, np.random.default_rng(seed))):
        assert plant.metrics_of(rows)  # any genes stand for a valid design
    if any(part.timed for group in plant.groups for part in group.parts):
        rescaled = RedundancyProblem(**plant.inputs(rng.choice(FACTORS)))
        again = reliopt.evaluate(rescaled, result.design)
        truth = plant.metrics_of(result.design)
        check_metrics(again.metrics, again.numerical_errors, truth, doubt + NEGLIGIBLE)


@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_of_cold_lives(seed):
    rng = random.Random(seed)
    lives, factor = [random_life(rng), random_life(rng)], rng.choice([1, *FACTORS])
    counts = rng.choice([*[(1, 1)] * 6, (2, 0), (2, 0), (2, 1), (3, 0)])
    rows = [
        {"subsystem": 1, "component": at, "lifetime": life.text(factor)}
        for at, life in enumerate(lives)
    ]
    problem = RedundancyProblem(rows, strategy="cold", mission_time=MISSION * factor, max_units=3)
    design = [{"subsystem": 1, "component": at, "count": n} for at, n in enumerate(counts)]
    result = reliopt.evaluate(problem, design)
    down, up = tails_of_sum((lives[0],) * counts[0] + (lives[1],) * counts[1])
    truth = {"reliability": up, "unreliability": down}
    check_metrics(result.metrics, result.numerical_errors, truth, QUADRATURE_ERROR)


@pytest.mark.parametrize("seed", seeds(15))
def test_random_mixes_without_max_units(seed):
    """What is claimed must hold for designs far beyond the default, too."""
    rng, sizes = random.Random(seed), np.arange(1, 701)
    rows = [
        {"subsystem": at, "component": "a", "cost": rng.choice([0, 1, 1, 2, 5])}
        | {"reliability": rng.choice([0.002, 0.05, 0.5, 1]), "required": rng.choice([1, 1, 3])}
        for at in range(2)
    ]
    up, down, cost = (
        [function(row["required"] - 1, sizes, row["reliability"]) for row in rows]
        for function in (stats.binom.sf, stats.binom.cdf, lambda *_: sizes)
    )
    metrics = {
        "reliability": np.outer(*up),
        "unreliability": down[0][:, None] + np.outer(up[0], down[1]),
        "cost": np.add.outer(*(row["cost"] * n for row, n in zip(rows, cost, strict=True))),
    }
    valid = np.outer(*(sizes >= row["required"] for row in rows))
    limits = rng.choice([{}, {"cost": {"max": rng.choice([12, 60, 600])}}, {"cost": {"min": 300}}])
    limits |= rng.choice([{}, {"reliability": {"min": rng.choice([0.011, 0.6, 0.99])}}])
    goals = rng.choice([*GOALS[:2], GOALS[8], {"maximize": ["cost"]}])
    problem = RedundancyProblem(rows, limits=limits, resources="cost", **goals)
    result, signs = reliopt.solve(problem), problem.goals.signs
    sure = valid & meets(metrics, limits, -1e-9)
    rivals = {name: values[sure] for name, values in metrics.items()}
    assert result.status != "infeasible" or not sure.any()
    if result.status == "optimal":
        found = [entry["metrics"] for entry in result.front] or [result.metrics]
        assert np.any([matches(each, rivals, signs, 0) for each in found], axis=0).all()
    for name, bound in result.solver.get("bound", {}).items():
        assert (signs[name] * (bound - rivals[name]) <= 1e-9 * abs(bound)).all()
