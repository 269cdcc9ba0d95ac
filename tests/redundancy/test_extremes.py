"""Perfect and useless parts, probabilities at the ends of their range, and long cold lines."""

import functools
import itertools
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import reliopt
from reliopt.redundancy import RedundancyProblem

pytestmark = pytest.mark.filterwarnings("ignore:cold standby needs")

CERTAIN = {"minimize": "cost", "limits": {"reliability": {"min": 1}}}


def catalogue(*cells, column="reliability"):
    return [
        {"subsystem": "s", "component": at, column: cell, "cost": at + 1}
        for at, cell in enumerate(cells)
    ]


def cold_line(life, units, time, **keys):
    rows = catalogue(life, column="lifetime")
    keys |= {"strategy": "cold", "mission_time": time, "max_units": units, "resources": "cost"}
    design = [{"subsystem": "s", "component": 0, "count": units}]
    return reliopt.evaluate(RedundancyProblem(rows, **keys), design)


@pytest.mark.filterwarnings("ignore:strategy is not used")
def test_a_perfect_spare():
    result = reliopt.solve(reliopt.load(Path(__file__).parents[1] / "faults/perfect_spare.toml"))
    assert (result.status, result.metrics["cost"]) == ("optimal", 1)


@pytest.mark.parametrize("strategy", ["active", "cold"])
def test_no_number_of_imperfect_units_is_certain(strategy):
    problem = RedundancyProblem(catalogue(0.999), strategy=strategy, max_units=150, **CERTAIN)
    assert reliopt.solve(problem).status == "infeasible"


def test_nor_are_imperfect_subsystems_in_parallel():
    rows = [catalogue(0.999999)[0] | {"subsystem": name} for name in "abc"]
    problem = RedundancyProblem(rows, max_units=30, structure={"cut_sets": [[*"abc"]]}, **CERTAIN)
    assert reliopt.solve(problem).status == "infeasible"


def test_useless_cold_spares_never_add_up():
    problem = RedundancyProblem(catalogue(0), strategy="cold", max_units=1000, resources="cost")
    design = [{"subsystem": "s", "component": 0, "count": 1000}]
    assert reliopt.evaluate(problem, design).metrics["reliability"] == 0


@pytest.mark.parametrize("solver", ["exact", "ga"])
def test_reliabilities_near_zero_are_told_apart(solver):
    keys = {"maximize": "reliability", "resources": "cost", "max_units": 2}
    problem = RedundancyProblem(catalogue(1e-30, 3e-30), **keys)
    result = reliopt.solve(problem, solver=solver, max_evaluations=50)
    assert result.metrics["reliability"] == pytest.approx(6e-30, 1e-12, 0)


def test_a_front_that_the_default_max_units_cuts_short_is_not_optimal():
    result = reliopt.solve(
        RedundancyProblem(catalogue(0.1), maximize="reliability", minimize="cost")
    )
    assert (result.status, result.solver["bound"]) == ("feasible", {"reliability": 1, "cost": 1})
    assert "max_units" in result.message


def test_a_faulty_switch_limits_any_number_of_spares():
    keys = {"strategy": "cold", "switch_reliability": 0.9, "minimize": "cost"}
    problem = RedundancyProblem(catalogue(0.5), limits={"reliability": {"min": 0.99}}, **keys)
    assert reliopt.solve(problem).status == "infeasible"


@pytest.mark.parametrize(("units", "time"), [(3, 2), (20, 2), (60, 3), (4, 40), (80, 90)])
@pytest.mark.parametrize("shape", [0.3, 1, 2.5])
def test_the_error_of_a_long_cold_line_covers_both_tails(units, time, shape):
    """A location keeps gamma lives from their closed form."""
    result = cold_line(stats.gamma(shape, loc=0.01), units, time)
    tails = {"unreliability": special.gammainc, "reliability": special.gammaincc}
    truth = {name: tail(units * shape, time - units * 0.01) for name, tail in tails.items()}
    name = min(truth, key=truth.get)
    error = result.numerical_errors[name]
    assert abs(result.metrics[name] - truth[name]) <= error <= 1e-3 * truth[name] + 1e-11


@pytest.mark.parametrize("factor", [1, 0.1, 1 / 365, 3600])
def test_listed_lives_that_end_with_the_mission_have_failed(factor):
    values = ", ".join(str(each * factor) for each in (0.1, 0.2, 0.7))
    result = cold_line(f"empirical({values})", 3, 0.4 * factor)
    assert result.metrics["unreliability"] == pytest.approx(Fraction(4, 27), 1e-14)
    assert not result.numerical_errors


def test_long_lists_of_lives_state_their_error():
    values = np.sort(np.random.default_rng(0).uniform(0, 1, 300))
    result = cold_line(f"empirical({', '.join(map(str, values))})", 4, 1.7)
    pairs = np.sort(np.add.outer(values, values).ravel())
    truth = np.searchsorted(pairs, 1.7 - pairs).mean() / len(pairs)
    error = result.numerical_errors["unreliability"]
    assert abs(result.metrics["unreliability"] - truth) <= error < 1e-3


@pytest.mark.parametrize("sigma", [0.5, 3])
def test_cold_units_that_wear(sigma):
    """Two such lives last as long as one with twice the limit."""
    result = cold_line(f"wiener(drift=1, sigma={sigma}, limit=4)", 2, 7)
    shape = (8 / sigma) ** 2
    miss = result.metrics["reliability"] - stats.invgauss.sf(7, 8 / shape, scale=shape)
    assert abs(miss) <= result.numerical_errors["reliability"] < 1e-6


def test_a_design_within_its_error_of_the_limit_is_not_ruled_out():
    rows, life = catalogue("weibull(scale=1, shape=0.5)", column="lifetime"), stats.weibull_min(0.5)
    near = cold_line(life, 3, 2)
    most = near.metrics["unreliability"] - near.numerical_errors["unreliability"] / 2
    keys = {"strategy": "cold", "mission_time": 2, "max_units": 5, "minimize": "cost"}
    result = reliopt.solve(RedundancyProblem(rows, limits={"unreliability": {"max": most}}, **keys))
    assert (result.status, result.metrics["cost"]) == ("feasible", 4)
    assert result.solver["bound"] == {"cost": 3}


def test_pickles_and_threads_change_nothing():
    rows = catalogue("weibull(scale=1, shape=2)", "empirical(0.5, 1)", column="lifetime")
    keys = {"strategy": "choose", "mission_time": 2, "max_units": 5, "maximize": "reliability"}
    problem = RedundancyProblem(rows, limits={"cost": {"max": 6}}, **keys)
    before = pickle.loads(pickle.dumps(problem))
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(reliopt.solve, [problem, problem]))
    results += map(reliopt.solve, [before, pickle.loads(pickle.dumps(problem))])
    assert all(each.metrics == results[0].metrics for each in results)
    assert results[0].status == "optimal"


@pytest.mark.parametrize(
    ("cells", "keys", "words"),
    [
        ({}, {"switch_reliability": 0.9, "strategy": "active"}, "switch_reliability is not used"),
        ({}, {"mission_time": 5}, "mission_time is not used"),
        ({"required": 2}, {"required": 3}, "required is not used"),
        ({}, {"defaults": {"shape": 2}}, "shape is not used"),
        ({}, {"defaults": {"lifetime": "exponential(mean=3)"}}, "lifetime is not used"),
    ],
)
def test_an_input_with_no_effect_is_named_once(cells, keys, words):
    with pytest.warns(reliopt.InputWarning, match=f"{words}|cold standby needs"):
        problem = RedundancyProblem(
            [r | cells for r in catalogue(0.9, 0.8)], minimize="cost", **keys
        )
    (warning,) = (each for each in problem.warnings if "cold standby needs" not in each)
    assert re.search(words, warning)


@pytest.mark.parametrize("units", [1, 2])
def test_a_life_that_is_approximate_passes_its_error_on(units):
    rows = catalogue("wiener(drift=1, sigma=0.5, limit=4, power=1.4)", column="lifetime")
    problem = RedundancyProblem(rows, strategy="cold", mission_time=2.7 * units, resources="cost")
    result = reliopt.evaluate(problem, [{"subsystem": "s", "component": 0, "count": units}])
    shorter, longer = problem.plant.subsystems[0].lives[0].bounds
    width = float(shorter.cdf(2.7) - longer.cdf(2.7))
    assert 0 < width / 4 < result.numerical_errors["reliability"] < 1e-4


@pytest.mark.parametrize(("switch", "worst"), [(1, "0.01"), (0.5, "0.055")])
def test_a_cold_spare_with_only_a_reliability_is_given_its_worst_case(switch, worst):
    keys = {"strategy": "cold", "switch_reliability": switch, "max_units": 2}
    problem = RedundancyProblem(catalogue(0.9), maximize="reliability", **keys)
    result = reliopt.solve(problem)
    assert result.metrics["reliability"] == pytest.approx(0.9 * (1 - switch * np.log(0.9)))
    assert f"the unreliability would be {worst} instead of" in result.message


@pytest.mark.parametrize("seed", range(8))
def test_a_long_catalogue_has_the_optimum_of_all_its_mixes(seed):
    rng = np.random.default_rng(seed)
    ups, costs = rng.choice([0, 0.5, 0.7, 0.8, 0.9, 0.95], 14), rng.integers(1, 9, 14)
    required, budget = int(rng.integers(1, 3)), int(rng.integers(8, 20))
    rows = [
        {"subsystem": "A", "component": f"c{at}", "reliability": up, "cost": cost}
        for at, (up, cost) in enumerate(zip(ups.tolist(), costs.tolist(), strict=True))
    ]
    keys = {"required": required, "max_units": 3, "limits": {"cost": {"max": budget}}}
    result = reliopt.solve(RedundancyProblem(rows, maximize="reliability", **keys))
    best = max(
        functools.reduce(np.convolve, [[1 - ups[at], ups[at]] for at in mix])[required:].sum()
        for size in (2, 3)
        for mix in itertools.combinations_with_replacement(range(14), size)
        if costs[list(mix)].sum() <= budget
    )
    assert (result.status, result.metrics["reliability"]) == ("optimal", pytest.approx(best))
