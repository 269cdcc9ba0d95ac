"""Inputs that once got a wrong answer, and random plants of their kinds, against closed forms."""

import itertools
import math
import random
from pathlib import Path

import numpy as np
import plain_plant
import pytest
from plain_plant import Life
from plain_structures import probability_down
from scipy import special

import reliopt
from cases import seeds
from reliopt.redundancy import RedundancyProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

FAULTS = Path(__file__).parents[1] / "faults/redundancy"


def solved(name, **keys):
    return reliopt.solve(reliopt.load(FAULTS / f"{name}.toml", overrides=keys))


@pytest.mark.parametrize("keys", [{}, {"limits": {"unavailability": {"max": 0.38}}}])
def test_a_middling_component_is_best_under_an_xor(keys):
    result = solved("xor_with_tests", **keys)
    once, twice = (-math.expm1(-hazard) / hazard for hazard in (8760 / 4000, 2 * 8760 / 4000))
    assert result.status == "optimal"
    assert result.metrics["unavailability"] == pytest.approx(2 * (once - twice), rel=1e-9)


def ambivalent_tree(rng):
    """A tree in which a failure of "a" both harms and helps."""
    inner = {"event": "inner", "gate": rng.choice(["and", "or", "xor"])}
    if rng.random() < 0.5:
        top = {"event": "top", "gate": "xor", "inputs": "inner, c"}
        return {"tree": [inner | {"inputs": "a, b"}, top]}
    top = {"event": "top", "gate": "xor", "inputs": "inner, a"}
    return {"tree": [inner | {"inputs": "b, c"}, top]}


@pytest.mark.parametrize("seed", seeds(20))
def test_random_mixes_of_tested_trees_in_which_failures_help(seed):
    rng = random.Random(seed)
    plant = []
    for name, count in zip("abc", (4, 2, 1), strict=True):
        rules = {"subsystem": name, "max_units": rng.choice([1, 2]), "mixing": True}
        rules["test_interval"] = rng.choice([[120], [120], [60, 120]])
        means = rng.sample([3, 30, 50, 80, 130, 9000], count)
        plant.append([rules | {"component": str(each), "mtbf": each} for each in means])
    structure = ambivalent_tree(rng)
    rows = list(itertools.chain(*plant))
    result = reliopt.solve(RedundancyProblem(rows, structure=structure, minimize="unavailability"))

    for row in rows:
        row["life"] = Life("exponential", row["mtbf"])
    risks = np.zeros((2, 2, 2))
    for state in np.ndindex(risks.shape):
        risks[state] = probability_down(structure, set(itertools.compress("abc", state)))
    options = [list(plain_plant.configurations(own)) for own in plant]
    least = plain_plant.long_run_metrics(plant, options, risks)["unavailability"].min()
    assert result.status == "optimal"
    assert result.metrics["unavailability"] == pytest.approx(least, rel=1e-7)


def test_planned_renewals_have_no_common_cause():
    result = solved("pm_common_cause")
    hazard = (8760 / 40000) ** 3
    uptime = 40000 * special.gamma(4 / 3) * special.gammainc(1 / 3, hazard)
    in_repair, in_renewal = 200 * -math.expm1(-hazard), 120 * math.exp(-hazard)
    spared = (uptime / (uptime + in_repair)) ** 0.1
    alone = 1 - uptime / (uptime + in_repair + in_renewal) / spared
    expected = 1 - spared + spared * alone**2
    assert expected == pytest.approx(2.09e-4, abs=5e-7)
    assert result.metrics["unavailability"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("strategy", ["active", "cold"])
def test_a_process_of_wear_has_its_precise_life(strategy):
    row = {"subsystem": "a", "component": "x"}
    life = "gamma-process(shape=0.5, scale=2, limit=100)"
    problem = RedundancyProblem([row | {"lifetime": life}], mission_time=60, strategy=strategy)
    result = reliopt.evaluate(problem, [row | {"count": 1}])
    assert result.metrics["unreliability"] == pytest.approx(special.gammaincc(30, 50), rel=1e-12)
