"""The errors that a plant's simulation states, and how it keeps to its time."""

import numpy as np
import pytest
from random_production import as_it_stands, random_plant

from reliopt._support import allowance
from reliopt.core.objective import Effort, Stage
from reliopt.core.stops import OutOfTime
from reliopt.plant import PlantProblem
from reliopt.plant.choices import Choices
from reliopt.plant.objective import METRICS, PlantObjective, as_metrics

PUMP = {"subsystem": "pumping", "component": "pump", "capacity": 100, "cost": 7}
PUMP |= {"mtbf": 500, "mttr": 20}
PRODUCTION = {"production_availability", "availability", "lost_production"}


def evaluated(row, runs=20, seed=1, stage=Stage.REPORT, **keys):
    problem = PlantProblem([PUMP | row], **{"demand": 100, "horizon": 5000} | keys)
    return problem.objective.evaluate_fully(problem.choices.today, Effort(stage, seed, runs))


@pytest.mark.parametrize(
    ("row", "keys", "sampled"),
    [
        ({}, {}, {*PRODUCTION, "stops"}),
        ({}, {"production_value": 2}, {*PRODUCTION, "stops", "life_cycle_cost"}),
        ({"loss": 0.5}, {}, PRODUCTION),
        ({"loss": 0.5, "capacity": 200}, {"production_value": 2}, set()),
        ({"loss": 0.5, "capacity": 200, "corrective_cost": 3}, {}, {"life_cycle_cost"}),
    ],
)
def test_only_what_chance_can_reach_is_sampled(row, keys, sampled):
    found = evaluated(row, **keys)
    assert found.standard_errors.keys() == found.samples.keys() == sampled


def test_a_metric_that_is_called_exact_is_the_same_in_every_run():
    exact_plants = 0
    for seed in range(200):
        plant = random_plant(seed, is_fixed=seed % 4 == 0)
        choices = Choices(plant)
        effort = Effort(Stage.SEARCH, 1, 2)
        found = PlantObjective(choices, 100).evaluate_fully(choices.today, effort)
        simulator, chosen = as_it_stands(plant)
        observed = simulator.run(simulator.state(chosen), 9, range(30))
        for name, values in zip(METRICS, as_metrics(observed, choices.cost(chosen)).T, strict=True):
            if name not in found.standard_errors:
                assert values == pytest.approx(found.metrics[name], abs=1e-7), (seed, name)
        exact_plants += found.exact
    assert exact_plants >= 50


def test_the_interval_of_a_rare_loss_covers_it():
    """In 50 runs, one failure is expected. Over a third of the evaluations see none."""
    row, covered, unseen = {"mtbf": 250_000}, 0, 0
    for seed in range(60):
        found = evaluated(row, runs=50, seed=seed)
        lower, upper = found.confidence_interval("lost_production")
        covered += lower <= 100 * 5000 * 20 / 250_020 <= upper
        unseen += found.metrics["lost_production"] == 0
        assert upper < 2000
    assert unseen >= 10
    assert covered >= 57


def test_the_answer_is_the_same_on_any_number_of_cores(monkeypatch):
    answers = []
    for cores in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        answers.append(evaluated({}, runs=200))
    assert answers[0] == answers[1]


@pytest.mark.parametrize("stage", [Stage.SEARCH, Stage.REPORT])
def test_an_evaluation_ends_with_the_runs_that_it_has_when_time_is_up(stage):
    with allowance.of(0):
        found = evaluated({}, runs=800, stage=stage)
    assert 2 <= found.samples["availability"].runs < 800
    assert np.isclose(found.metrics["availability"], 500 / 520, atol=0.01)


def test_a_very_long_run_is_given_up_when_time_is_up():
    with allowance.of(0), pytest.raises(OutOfTime):
        evaluated({}, horizon=1e10)
