"""A search that is stopped before it lists any mix holds the design of marginal analysis."""

import math
import random

import pytest

import reliopt
from reliopt.redundancy import RedundancyProblem
from reliopt.redundancy.solvers import exact
from reliopt.redundancy.solvers.local import search as local
from reliopt.search.run import Stop

MOST = 4


@pytest.fixture
def stopped_early(monkeypatch):
    def stop(*_, **__):
        raise Stop("time-limit")

    monkeypatch.setattr(exact, "ExactSearch", stop)
    monkeypatch.setattr(local, "list_configurations", stop)


def catalogue(seed, types):
    rng = random.Random(seed)
    return [
        {"subsystem": f"s{at}", "component": f"c{each}"}
        | {"reliability": rng.uniform(0.8, 0.99), "cost": rng.randint(1, 50)}
        for at in range(40)
        for each in range(types)
    ]


def by_marginal_analysis(rows, least):
    """The cost after adding, one at a time, the unit that gains most for its cost."""
    counts = [1] * len(rows)

    def log_reliability(at, more=0):
        return math.log(1 - (1 - rows[at]["reliability"]) ** (counts[at] + more))

    def gain(at):
        return (log_reliability(at, 1) - log_reliability(at)) / rows[at]["cost"]

    while sum(map(log_reliability, range(len(rows)))) < math.log(least):
        counts[max((at for at in range(len(rows)) if counts[at] < MOST), key=gain)] += 1
    return sum(count * row["cost"] for count, row in zip(counts, rows, strict=True))


@pytest.mark.parametrize("solver", ["exact", "local"])
@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_textbook_design(stopped_early, solver, seed):
    rows, limits = catalogue(seed, 1), {"reliability": {"min": 0.9}}
    problem = RedundancyProblem(rows, max_units=MOST, minimize="cost", limits=limits)
    result = reliopt.solve(problem, solver=solver)
    assert (result.status, result.metrics["cost"]) == ("feasible", by_marginal_analysis(rows, 0.9))


def test_it_is_near_the_optimum_within_a_budget(request):
    limits = {"cost": {"max": 1200}}
    rows = catalogue(0, 3)
    problem = RedundancyProblem(rows, max_units=MOST, maximize="reliability", limits=limits)
    best = reliopt.solve(problem).metrics["reliability"]
    request.getfixturevalue("stopped_early")
    greedy = reliopt.solve(problem)
    assert greedy.feasible
    assert 0.97 * best < greedy.metrics["reliability"] <= best
