"""Schedules from tables as people head and fill them."""

import pytest

import reliopt
from reliopt import InputError
from reliopt.schedule import ScheduleProblem
from tests.files.test_declared_inputs import FORTY_OTHERS

STAGES = {"to_trigger": 50, "to_unacceptable": 20}
KEYS = {"planned_duration": 2, "unacceptable_cost": 30, "early_cost": 1, "deviation_cost": 4}


def schedule(cells, **keys):
    units = [{"unit": name} | cells for name in "AB"]
    return ScheduleProblem(units, horizon=100, possession_cost=10, **KEYS, **keys)


def test_ordinary_words_and_columns_of_no_concern_change_nothing():
    cells = STAGES | {"repair_time": 5, "Crew size": 1} | FORTY_OTHERS
    plan = [{"unit": name, "start": 60} for name in "AB"]
    metrics = reliopt.evaluate(schedule(cells, resources={"crew": 1}), plan).metrics
    assert (metrics["possession"], metrics["deviation"]) == (4 * 10, 2 * 4)


@pytest.mark.parametrize(
    "cells",
    [
        {"MTTR": 5},
        {"MTTR (h)": 120},
        {"Repair time": "exponential(mean=5)"},
        {"corrective_duration": "exponential(mean=5)"},
    ],
)
def test_a_unit_takes_every_way_to_be_mended(cells):
    repair = schedule(STAGES | cells, time_unit="days").fleet.times[3]
    assert repair.survival(5.0) == pytest.approx(0.367879441)


def test_a_stage_may_take_its_mean_from_the_mtbf():
    problem = schedule({"MTBF": 80}, to_trigger="exponential", to_unacceptable=9, mttr=5)
    assert problem.fleet.times[0].mean() == pytest.approx(80)


@pytest.mark.parametrize("life", ["mtbf", "failure_rate", "lifetime"])
def test_a_life_of_one_stage_is_refused_by_name(life):
    with pytest.raises(InputError, match=f"{life} cannot be used, as .* worth renewing"):
        schedule({life: 80}, mttr=5)


def test_a_serial_number_is_its_date():
    cells = STAGES | {"Earliest start": 46398, "Latest date": "2027-01-21"}
    assert schedule(cells, mttr=5, start_date="2027-01-01").fleet.windows[0].tolist() == [10, 20]


def test_a_time_without_a_unit_beside_one_with_is_refused():
    with pytest.raises(InputError, match="set time_unit"):
        schedule(STAGES | {"MTTR (h)": 120})
