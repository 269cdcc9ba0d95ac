"""Values, statuses and bounds of random problems, against every design of each."""

import math
from fractions import Fraction

import pytest
from mixes import Mix

import reliopt
from cases import seeds
from reliopt.network import NetworkProblem, reliability
from reliopt.search.solvers import solvers_for

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

CLOSE = 1e-9
SOLVERS = {"exact": 16, "local": 4, "ga": 2, "de": 1, "nsga2": 1, "topsis-ga": 1, "cmaes": 0.3}
SOLVERS |= {"tpe": 0.3}


def meets(metrics, limits, slack=0):
    """Exactly so with no slack, for a limit as it is written in decimals."""
    return metrics["excess_degree"] == 0 and all(
        (metrics[name] - Fraction(repr(end))) * (1 if side == "max" else -1) <= slack * end
        for name, limit in limits.items()
        for side, end in limit.items()
    )


def assert_true(found, metrics):
    for name, value in found.items():
        assert value == pytest.approx(float(metrics[name]), rel=CLOSE, abs=0), name


def is_as_good(found, metrics, signs):
    return all(
        sign * (found[name] - metrics[name]) <= CLOSE * abs(metrics[name])
        for name, sign in signs.items()
    )


def solved(mix, problem):
    suited = [name for name, each in solvers_for(problem).items() if not each.objection]
    (name,) = mix.rng.choices(suited, [SOLVERS[each] for each in suited])
    most = mix.rng.choice([None, None, None, 1, 3, 10] if name == "exact" else [1, 20, 40])
    options = {"early_rejection": mix.rng.random() < 0.8, "seed": mix.rng.randrange(100)}
    if name != "exact":  # a search that runs out of new designs would idle for seconds
        options |= {"population": 4, "time_limit": 0.15}
    return reliopt.solve(problem, solver=name, max_evaluations=most, **options), name, most


@pytest.mark.parametrize("seed", sorted({*seeds(120), 1356}))  # whose bound once rounded above 0
def test_random_mixes_of_designs(seed):
    mix = Mix(seed)
    designs = mix.designs()
    goals = mix.goals(designs)
    signs = dict.fromkeys(goals["minimize"], 1) | dict.fromkeys(goals["maximize"], -1)
    valid = [each for each in designs.values() if mix.is_valid(each) and meets(each, {})]
    feasible = [each for each in valid if meets(each, goals["limits"])]

    result, solver, most = solved(mix, NetworkProblem(**mix.arguments(), **goals))

    entries = result.front or [{"design": result.design, "metrics": result.metrics}]
    for entry in entries:
        metrics = designs[mix.built(entry["design"])]
        assert_true(entry["metrics"], metrics)
        assert mix.is_valid(metrics) or result.status == "infeasible"
        assert meets(metrics, goals["limits"], CLOSE) or not result.feasible
    assert not (result.feasible and not valid)
    assert result.status == "infeasible" or valid
    assert result.status != "infeasible" or not feasible
    if result.status == "optimal":
        for metrics in feasible:
            assert any(is_as_good(entry["metrics"], metrics, signs) for entry in entries)
    if solver == "exact" and result.status not in ("optimal", "infeasible"):
        assert most is not None
        assert all(map(math.isfinite, result.solver["bound"].values()))
        assert all(is_as_good(result.solver["bound"], metrics, signs) for metrics in feasible)

    in_other_units = reliopt.evaluate(NetworkProblem(**mix.arguments(), **goals), result.design)
    assert_true(in_other_units.metrics, designs[mix.built(result.design)])


@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_of_measures(seed):
    mix = Mix(seed)
    for link in mix.links:
        link["existing"] = True
    (metrics,) = mix.designs().values()
    given = mix.arguments()
    found = reliability(given["links"], nodes=given["nodes"], multigraph=True, **mix.keys)
    assert found.exact
    assert_true(found.metrics, metrics)
