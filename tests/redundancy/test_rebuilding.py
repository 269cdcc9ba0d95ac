"""A plant is plain data, and can be given other components without its table."""

import pickle
import pickletools

import numpy as np
import pytest

from reliopt.core.objective import Effort
from reliopt.models.component.component import Chance, Component, Repair
from reliopt.models.lifetime.families import weibull
from reliopt.redundancy import RedundancyProblem
from reliopt.redundancy.failures import with_components
from reliopt.redundancy.long_run import LongRunObjective
from reliopt.redundancy.periods import LongRun, Mission
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.totals import Totals

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def by_chance(size):
    return {"reliability": 1 - 0.5 / size}, Component(chance=Chance(1 - 0.5 / size, 0.5 / size))


def by_rate(size):
    return {"mtbf": 400 * size}, Component(rate=1 / (400 * size))


def by_life(size):
    life = weibull(400 * size, 1 + size / 4)
    return {"lifetime": life}, Component(life=life)


def repaired(size):
    component = Component(rate=1 / (400 * size), repair=Repair(20 / size))
    return {"mtbf": 400 * size, "mttr": 20 / size}, component


def renewed(size):
    life = weibull(400 * size, 2.0)
    return {"lifetime": life, "mttr": 20 / size}, Component(life=life, repair=Repair(20 / size))


MISSION = {"maximize": "reliability", "mission_time": 100}
LONG_RUN = {"maximize": "availability", "corrective_cost": 7, "downtime_cost": 3, "horizon": 900}
PARALLEL = {"parallel": ["a", "b"]}
CASES = {
    "chances": (by_chance, {"maximize": "reliability", "structure": PARALLEL}),
    "common causes": (by_rate, MISSION | {"beta": 0.1}),
    "cold spares": (by_life, MISSION | {"strategy": "cold", "switch_reliability": 0.9}),
    "warm spares": (by_rate, MISSION | {"strategy": "warm", "dormancy": 0.2}),
    "repair on a mission": (repaired, MISSION | {"repair": True}),
    "a joint chain": (repaired, MISSION | {"repair": True, "structure": PARALLEL}),
    "crews": (repaired, LONG_RUN | {"crews": 1}),
    "tests": (repaired, LONG_RUN | {"test_interval": [50, 100], "test_cost": 2}),
    "renewals": (renewed, LONG_RUN | {"replacement_age": [200, 400], "preventive_cost": 2}),
}


def read(figures, keys, sizes):
    """A problem of two subsystems with two components each, and its components in that order."""
    cells, components = zip(*map(figures, sizes), strict=True)
    names = [{"subsystem": each, "component": part, "cost": 1} for each in "ab" for part in "xy"]
    rows = [name | own for name, own in zip(names, cells, strict=True)]
    return RedundancyProblem(rows, max_units=2, **keys), components


def rebuilt_objective(problem, components):
    first, second = problem.plant.subsystems
    subsystems = [with_components(first, components[:2]), with_components(second, components[2:])]
    plant = Plant(subsystems, problem.plant.resources)
    if problem.scope.long_run:
        period = LongRun(subsystems, problem.system)
        totals = Totals(plant, period, problem.totals.downtime_cost, problem.totals.horizon)
        objective = LongRunObjective(plant, period, totals)
    else:
        period = Mission(subsystems, problem.system)
        objective = type(problem.objective)(plant, period, problem.scope)
    objective.aim_at(problem.goals)
    return objective


@pytest.mark.parametrize("case", CASES)
def test_a_rebuilt_plant_answers_as_one_read_with_its_figures(case):
    problem, _ = read(*CASES[case], sizes=[1, 2, 3, 4])
    expected, components = read(*CASES[case], sizes=[7, 5, 6, 8])
    designs = problem.space.sample(4, np.random.default_rng(0))

    def metrics(objective):
        return [objective.evaluate_fully(each, Effort()).metrics for each in designs]

    before = metrics(problem.objective)  # which fills whatever the plant remembers
    found = metrics(rebuilt_objective(problem, components))
    assert found == [pytest.approx(each, rel=1e-12) for each in metrics(expected.objective)]
    assert found != before
    assert metrics(problem.objective) == before


@pytest.mark.parametrize("case", CASES)
def test_a_plant_holds_no_table(case):
    problem, _ = read(*CASES[case], sizes=[1, 2, 3, 4])
    stored = pickle.dumps((problem.plant, problem.period, problem.totals))
    words = {word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)}
    assert "reliopt.redundancy.subsystem" in words
    readers = ("reliopt.files", "reliopt.redundancy.inputs", "pandas")
    assert not [word for word in words if word.startswith(readers)]
