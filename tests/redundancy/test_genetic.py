"""The genetic operators and early rejection, on random plants whose every design is known."""

import itertools
import random

import moocore
import numpy as np
import pytest
from bounded import answer
from random_plants import RandomPlant
from test_mission_repair import MISSION, random_subsystem
from test_random_repairs import GREATER_IS_BETTER, margin, meets, random_case

import reliopt
from cases import seeds
from reliopt.core.objective import Cutoff, Effort
from reliopt.redundancy import RedundancyProblem, long_run, objective
from reliopt.redundancy.genetic import guided

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


@pytest.fixture(autouse=True)
def screen_small_plants(monkeypatch):
    monkeypatch.setattr(long_run, "_WORTH_SCREENING", 0)


def same_with_and_without_rejection(problem, seed):
    solver = "ga" if len(problem.goals.objectives) == 1 else "nsga2"
    options = {"solver": solver, "seed": seed, "population": 6, "max_evaluations": 80}
    quick = reliopt.solve(problem, **options)
    assert answer(quick) == answer(reliopt.solve(problem, early_rejection=False, **options))
    return quick.solver["rejected_early"]


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_breed_valid_designs_without_the_objective(seed, monkeypatch):
    """A third of them cannot afford their lists."""
    if seed % 3 == 0:
        monkeypatch.setattr(guided, "_LISTING_STEPS", 0)
        monkeypatch.setattr(guided, "_LISTING_STEPS_PER_SUBSYSTEM", seed % 2)
    _, plant, problem, _, factor = random_case(seed)
    monkeypatch.setattr(problem.objective, "evaluate", None)
    rng = np.random.default_rng(seed)
    starts, others = problem.start(7, rng), problem.space.sample(7, rng)
    given = np.vstack([starts, others])
    children = problem.cross(starts, others, rng), problem.mutate(others, rng)
    repaired = problem.repair(np.vstack([*children, others]), rng)
    assert (given == np.vstack([starts, others])).all()
    assert (problem.repair(repaired, rng) == repaired).all()
    for design in np.vstack([starts, repaired]):
        assert (problem.space.snap(design) == design).all()
        plant.place_of(problem.format.rows(design), factor)


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_have_the_optimum_of_enumeration(seed):
    _, plant, problem, limits, factor = random_case(seed)
    name = problem.goals.objectives[0]
    allowed = meets(plant.metrics, limits, -1) & plant.can_work
    if len(problem.goals.objectives) > 1 or not allowed.any():
        return
    result = reliopt.solve(problem, solver="ga", seed=seed, population=30, max_evaluations=600)
    losses = problem.goals.signs[name] * plant.metrics[name]
    at = plant.place_of(result.design, factor)
    assert losses[at] <= losses[allowed].min() + 2 * margin(name, plant.metrics[name][at])


@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_are_not_changed_by_early_rejection(seed):
    same_with_and_without_rejection(random_case(seed)[2], seed)


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_are_rejected_with_true_bounds(seed):
    rng, _, problem, _, _ = random_case(seed)
    designs = problem.space.sample(20, np.random.default_rng(seed))
    whole = [problem.objective.evaluate_fully(each, Effort()) for each in designs]
    name = rng.choice(problem.goals.metrics)
    bar = rng.choice(whole).metrics[name]
    window = (bar * 0.999, np.inf) if name in GREATER_IS_BETTER else (0, bar * 1.001)
    cutoff = Cutoff({name: window})
    found = problem.objective.evaluate(designs, [cutoff] * len(designs), Effort())
    for cut, full in zip(found, whole, strict=True):
        assert cut.agrees_with(full)
        assert cutoff.rejects(full) if cut.rejected else cut.metrics == full.metrics


@pytest.mark.parametrize("seed", seeds(10))
def test_random_mixes_of_joint_chains_are_not_changed_by_early_rejection(seed):
    rng = random.Random(seed)
    plant = [random_subsystem(rng, name, most, False) for name, most in (("a", 3), ("b", 2))]
    goals = [
        {"minimize": "cost", "limits": {"reliability": {"min": 0.9}, "mttf": {"min": 300}}},
        {"minimize": "cost", "maximize": "mttf", "limits": {"reliability": {"min": 0.95}}},
        {"maximize": "reliability", "limits": {"cost": {"min": 5, "max": 12}}},
    ][seed % 3]
    keys = {"structure": {"parallel": ["a", "b"]}, "repair": True, "mission_time": MISSION}
    problem = RedundancyProblem(list(itertools.chain(*plant)), **keys, **goals)
    same_with_and_without_rejection(problem, seed)


@pytest.mark.parametrize("keys", [{"strategy": "cold", "mission_time": 99}, {"test_interval": 50}])
def test_a_front_without_limits_rejects_early(keys):
    rows = [
        {"subsystem": at, "component": grade, "mtbf": 400 * grade + 90 * at, "cost": grade + at}
        for at, grade in itertools.product(range(5), (1, 2, 4))
    ]
    risk = "unreliability" if "strategy" in keys else "unavailability"
    problem = RedundancyProblem(rows, minimize=["cost", risk], max_units=3, mixing=False, **keys)
    assert sum(same_with_and_without_rejection(problem, seed) for seed in range(4)) > 0


def test_ga_comes_near_the_published_optimum(problems):
    result = reliopt.solve(reliopt.load(problems / "fyffe.toml"), solver="ga", max_evaluations=5000)
    assert result.metrics["unreliability"] < 1.05 * (1 - 0.986811)


@pytest.mark.parametrize("seed", seeds(30))
def test_random_mixes_evaluated_in_groups_agree_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(objective, "_MANY_SUBSYSTEMS", 0)
    plant = RandomPlant(random.Random(seed))
    if not plant.is_rational:
        return
    problem = RedundancyProblem(**plant.inputs(), maximize="reliability")
    designs = problem.space.sample(10, np.random.default_rng(seed))
    found = problem.objective.evaluate(designs, [Cutoff({})] * len(designs), Effort())
    for design, evaluation in zip(designs, found, strict=True):
        truth = plant.metrics_of(problem.format.rows(design))
        assert evaluation.metrics == pytest.approx(truth, rel=1e-8, abs=0)


def test_nsga2_has_nearly_all_of_the_proven_hypervolume(problems):
    problem = reliopt.load(problems / "fyffe_tradeoff.toml", overrides={"max_units": 3})
    names = "unreliability", "cost", "weight"
    proven, found = (
        np.array([[each["metrics"][name] for name in names] for each in result.front])
        for result in (
            reliopt.solve(problem, solver="exact"),
            reliopt.solve(problem, solver="nsga2", max_evaluations=10_000),
        )
    )
    corner = proven.max(axis=0) + 0.1 * np.ptp(proven, axis=0)
    assert moocore.hypervolume(found, ref=corner) > 0.99 * moocore.hypervolume(proven, ref=corner)
