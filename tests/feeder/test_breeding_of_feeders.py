"""The genetic operators of feeders, and early rejection, against each fault in turn."""

import random

import numpy as np
import pytest
from bounded import answer
from test_random_feeders import all_designs, draw_case, fault_by_fault, goals_for, sign_of

import reliopt
from cases import seeds
from reliopt.feeder import FeederProblem
from reliopt.feeder.worth import Worth

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def random_case(seed, objectives):
    """A problem, its objectives, and the metrics of each design that is within its limits."""
    rng = random.Random(seed)
    case = draw_case(rng)
    every = [fault_by_fault(case, each)[0] for each in all_designs(case)]
    names, goals, allowed = goals_for(rng, every, objectives)
    return FeederProblem(**case, **goals), names, allowed


@pytest.mark.parametrize("seed", seeds(30))
def test_random_mixes_breed_valid_designs_within_the_budget(seed):
    problem, rng = random_case(seed, 1)[0], np.random.default_rng(seed)
    starts, others = problem.start(9, rng), problem.space.sample(9, rng)
    given = np.vstack([starts, others])
    children = problem.cross(starts, others, rng), problem.mutate(others, rng)
    designs = np.vstack([starts, *children, problem.repair(others, rng), problem.start(1, rng)])
    assert (given == np.vstack([starts, others])).all()
    assert (problem.space.snap(designs) == designs).all()
    budget = min(problem.ranking.ceiling(name) for name in ("cost", "investment"))
    assert problem.evaluator.indices.of(designs)["investment"].max() <= max(budget, 0)


@pytest.mark.parametrize("seed", seeds(30))
def test_random_mixes_have_the_optimum_of_enumeration(seed):
    problem, (name,), allowed = random_case(seed, 1)
    result = reliopt.solve(problem, solver="ga", seed=seed, population=20, max_evaluations=500)
    assert result.feasible == bool(allowed)
    if allowed:
        best = min(sign_of(name) * each[name] for each in allowed)
        assert sign_of(name) * result.metrics[name] == pytest.approx(best, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_are_not_changed_by_early_rejection(seed):
    problem = random_case(seed, 1 + seed % 2)[0]
    options = {"solver": ["ga", "nsga2"][seed % 2], "population": 4, "max_evaluations": 60}
    quick = reliopt.solve(problem, **options)
    assert answer(quick) == answer(reliopt.solve(problem, early_rejection=False, **options))


def test_the_least_cost_rejects_dear_designs(problems):
    goals = {"minimize": "cost", "limits.saidi.max": 3.55, "limits.cost.max": 1e6}
    problem = reliopt.load(problems / "rbts_bus2_switches.toml", overrides=goals)
    result = reliopt.solve(problem, solver="ga", max_evaluations=4000)
    assert result.solver["rejected_early"] > 100
    assert result.metrics["cost"] == reliopt.solve(problem).metrics["cost"]


def test_the_worth_of_a_switch_on_a_plain_line_is_what_it_saves():
    sections = [
        {"source": "bus", "target": "town", "failure_rate": 0.1, "device": "breaker"},
        {"source": "town", "target": "farm", "failure_rate": 0.5, "candidates": "switch"},
    ]
    nodes = [{"node": "town", "customers": 90}, {"node": "farm", "customers": 10}]
    devices = [{"device": "breaker", "protective": True}, {"device": "switch", "protective": False}]
    problem = FeederProblem(sections, nodes, devices, repair_time=4, switching_time=1)
    worths = Worth(problem.feeders).of(np.array([[0.0], [1.0]]))
    assert worths[:, 0, 1] == pytest.approx(90 * 0.5 * (4 - 1))
