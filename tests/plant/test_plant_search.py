"""The plant's own search, against closed forms and against trying every design."""

import functools
import itertools
import math

import numpy as np
import pytest

import reliopt
from reliopt.plant import PlantProblem
from reliopt.plant.analytic.estimates import AnalyticModel
from reliopt.plant.analytic.waits import wait_for_crew, wait_for_part
from reliopt.plant.objective import METRICS, as_metrics
from reliopt.plant.solvers import paired
from reliopt.search.islands import Island

LEAST_COST = {"minimize": "life_cycle_cost"}
FRONT = {"minimize": "cost", "maximize": "production_availability"}


def small_plant(seed, **goals):
    """A plant of about a hundred designs, with a random mix of features."""
    rng = np.random.default_rng(seed)

    def unit(subsystem, name, counts, capacity):
        row = {"subsystem": subsystem, "component": name, "count": counts, "capacity": capacity}
        times = {"mtbf": rng.uniform(500, 1500), "mttr": rng.uniform(20, 60), "crew": "fitters"}
        return row | times | {"cost": capacity * rng.uniform(200, 600)}

    components = [
        unit("feed", "large", [1, 2], 120),
        unit("feed", "small", [2, 3], 60) | {"beta": 0.05},
        unit("export", "pump", [1, 2, 3], 100) | {"strategy": rng.choice(["active", "cold"])},
    ]
    wear = {"component": "pump", "mode": "wear", "lifetime": "weibull(scale=900, shape=3)"}
    wear |= {"mttr": 30, "loss": rng.choice([0.5, 1]), "part": "seal", "corrective_cost": 2000}
    wear |= {"replacement_age": ["never", 500], "preventive_cost": 300, "preventive_duration": 2}
    extras = [
        {"tanks": [{"tank": "drum", "after": "feed", "volume": [0, 3000], "cost": 2e4}]},
        {"turnarounds": [{"every": [2000, "never"], "duration": 20, "renews": "wear"}]},
        {"structure": {"parallel": ["feed", "export"]}, "discount_rate": 1e-4},
    ]
    return PlantProblem(
        components,
        modes=[wear],
        crews=[{"crew": "fitters", "count": [1, 2], "cost": 8000}],
        parts=[{"part": "seal", "stock": [0, 2], "price": 1500, "lead_time": 100}],
        demand=100,
        horizon=10_000,
        production_value=2,
        **extras[seed % 3],
        **goals,
    )


def simulated(problem, design):
    """The mean metrics of a design, on runs that no search has seen."""
    simulator, chosen = problem.simulation.simulator, problem.choices.configuration(design)
    observed = simulator.run(simulator.state(chosen), 12345, range(300))
    means = as_metrics(observed, problem.choices.cost(chosen)).mean(axis=0)
    return dict(zip(METRICS, means, strict=True))


@functools.cache
def every_design(seed):
    """The mean metrics of each design of a small plant."""
    problem = small_plant(seed)
    options = (range(len(each.options)) for each in problem.choices.open)
    designs = problem.choices.canonical(np.array(list(itertools.product(*options)), float))
    return [simulated(problem, design) for design in np.unique(designs, axis=0)]


def test_waits_match_closed_forms():
    one = np.ones(1)
    assert wait_for_crew(0.1 * one, 0.5 * one, one) == pytest.approx(5)  # M/M/1
    assert wait_for_crew(0.2 * one, one, 2 * one) == pytest.approx(5 / 3)  # M/M/2
    assert wait_for_part(0.01 * one, 100 * one, 0 * one) == pytest.approx(100)
    assert wait_for_part(0.01 * one, 100 * one, one) == pytest.approx(100 / math.e)


@pytest.mark.parametrize("structure", ["series", "parallel"])
def test_the_analytic_model_is_exact_for_independent_units(structure):
    row = {"component": "pump", "count": [2, 3], "capacity": 50, "mtbf": 900, "mttr": 100}
    rows = [row | {"subsystem": name} for name in "ab"]
    blocks = {structure: ["a", "b"]}
    problem = PlantProblem(rows, structure=blocks, demand=100, horizon=1e5, **LEAST_COST)
    delivered = 0.0
    for ups in itertools.product([0, 1], repeat=5):
        combine = min if structure == "series" else sum
        output = min(50 * combine([sum(ups[:2]), sum(ups[2:])]), 100)
        delivered += output / 100 * math.prod(0.9 if up else 0.1 for up in ups)
    (estimates,) = AnalyticModel(problem.choices).metrics(np.array([[0.0, 1.0]]))
    assert estimates[0] == pytest.approx(delivered, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_least_cost_of_all_designs(seed):
    problem = small_plant(seed, **LEAST_COST)
    result = reliopt.solve(problem, seed=seed, replications=200)
    assert (result.solver["name"], result.solver["stopped"]) == ("local", "converged")
    least = min(each["life_cycle_cost"] for each in every_design(seed))
    assert result.metrics["life_cycle_cost"] < 1.015 * least


@pytest.mark.parametrize("seed", range(3))
def test_the_search_meets_a_limit_on_production_at_the_least_cost(seed):
    limits = {"production_availability": {"min": 0.98}}
    problem = small_plant(seed, minimize="cost", limits=limits)
    result = reliopt.solve(problem, seed=seed, replications=200)
    assert result.feasible
    safe = [each for each in every_design(seed) if each["production_availability"] > 0.983]
    assert result.metrics["cost"] <= min(each["cost"] for each in safe) * (1 + 1e-9)


def test_the_search_looks_around_an_optimum_that_the_model_overrates():
    def unit(subsystem, name, counts, capacity, cost, life, mttr):
        row = {"subsystem": subsystem, "component": name, "count": counts, "capacity": capacity}
        return row | {"cost": cost, "lifetime": life, "mttr": mttr, "crew": "fitters"}

    crusher = unit("crushing", "crusher", [1, 2], 120, 8e5, "weibull(scale=3000, shape=3)", 48)
    crusher |= {"strategy": "cold", "part": "jaw"}
    crusher |= {"replacement_age": ["never", 1500, 2000], "preventive_duration": 8}
    small = unit("milling", "small", [2, 3], 55, 2e6, "weibull(scale=5000, shape=2)", 100)
    large = unit("milling", "large", [1, 2], 110, 3.3e6, "weibull(scale=6000, shape=2)", 120)
    packer = unit("packing", "packer", [2, 3, 4], 60, 3e5, "exponential(mean=200)", 2)
    silo = {"tank": "silo", "after": "crushing", "volume": [0, 2000, 5000]}
    problem = PlantProblem(
        [crusher, small, large, packer | {"loss": 0.5, "crew": None}],
        crews=[{"crew": "fitters", "count": [1, 2], "cost": 6e5}],
        parts=[{"part": "jaw", "stock": [0, 1, 2], "price": 5e4, "lead_time": 504}],
        tanks=[silo | {"cost": 1e5, "cost_per_volume": 30}],
        turnarounds=[{"every": [8766, 17532], "duration": 120, "renews": "small, large"}],
        demand=100,
        horizon=87660,
        minimize="cost",
        limits={"production_availability": {"min": 0.97}},
    )
    result = reliopt.solve(problem, seed=2)
    assert result.feasible
    assert result.metrics["cost"] < 6e6  # it does without a second crusher


def test_the_search_spends_a_budget_well():
    limits = {"cost": {"max": 130_000}}
    problem = small_plant(0, maximize="production_availability", limits=limits)
    result = reliopt.solve(problem, replications=200)
    within = [each for each in every_design(0) if each["cost"] <= 130_000]
    assert result.feasible
    best = max(each["production_availability"] for each in within)
    assert result.metrics["production_availability"] > best - 0.002


def test_a_limit_that_nothing_meets_gives_no_feasible_design():
    limits = {"production_availability": {"min": 0.99999}}
    problem = small_plant(1, minimize="cost", limits=limits)
    assert not reliopt.solve(problem, replications=8).feasible


@pytest.mark.parametrize("seed", range(3))
def test_a_budget_is_proven_infeasible_just_below_the_least_cost(seed):
    least = min(each["cost"] for each in every_design(seed))
    enough = small_plant(seed, **LEAST_COST, limits={"cost": {"max": least}})
    assert enough.infeasibility_proof() is None
    for metric in ("cost", "life_cycle_cost"):
        result = reliopt.solve(small_plant(seed, **LEAST_COST, limits={metric: {"max": least - 1}}))
        assert result.status == "infeasible"
        assert result.metrics["cost"] == pytest.approx(least)
        assert "the cheapest design costs" in result.message


def test_no_design_is_clearly_beyond_the_front():
    problem = small_plant(0, **FRONT)
    front = [each["metrics"] for each in reliopt.solve(problem, replications=200).front]
    for design in every_design(0):
        affordable = [each for each in front if each["cost"] <= design["cost"] * (1 + 1e-9)]
        best = max(each["production_availability"] for each in affordable)
        assert best > design["production_availability"] - 0.005


@pytest.mark.parametrize("goals", [LEAST_COST, FRONT])
def test_a_seed_gives_one_result_on_any_islands_and_after_resuming(goals, tmp_path):
    problem = small_plant(0, **goals)
    settings = {"seed": 3, "replications": 8, "max_evaluations": 70}
    whole = reliopt.solve(problem, islands=1, **settings)
    shared_out = reliopt.solve(problem, islands=3, **settings)

    def interrupt(progress):
        if progress.evaluations > 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reliopt.solve(problem, out=tmp_path, progress=interrupt, **settings)
    resumed = reliopt.solve(problem, out=tmp_path, resume=True, **settings)
    for other in (shared_out, resumed):
        assert (other.design, other.metrics) == (whole.design, whole.metrics)
        assert other.solver["evaluations"] == whole.solver["evaluations"] <= 70


def test_the_genetic_operators_give_valid_designs_and_keep_subsystems_whole():
    problem, rng = small_plant(0, **LEAST_COST), np.random.default_rng(0)
    firsts, seconds = problem.start(50, rng), problem.start(50, rng)[::-1]
    assert (firsts[0] == problem.choices.today).all()
    children = problem.cross(firsts, seconds, rng)
    feed = problem.choices.groups == 0
    is_like = [(children == parents)[:, feed].all(axis=1) for parents in (firsts, seconds)]
    assert (is_like[0] | is_like[1]).all()
    mutants = problem.repair(problem.mutate(children, rng), rng)
    assert (mutants != children).any(axis=1).all()
    assert (mutants == problem.space.snap(mutants)).all()


def test_an_island_gives_up_a_very_long_run_at_its_deadline():
    pump = {"subsystem": "pump", "component": "pump", "count": [1, 2], "mtbf": 9, "mttr": 1}
    problem = PlantProblem([pump], horizon=2e7)
    looks = iter([False])  # the deadline passes once the run has begun

    class Deadline:
        passed = property(lambda self: next(looks, True))

    job = paired._Job(problem.choices.today[None], 0, range(1))
    assert paired._simulate(problem.objective, job, Island(0, 1, Deadline())) is None
