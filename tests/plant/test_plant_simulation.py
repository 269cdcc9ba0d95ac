"""The simulator of plants against a plain simulation, and the causes that it gives for losses."""

import math
from dataclasses import replace

import numpy as np
import pytest
from plain_production import PlainRun
from random_production import as_it_stands, random_plant

from reliopt.models.lifetime.distribution import Empirical
from reliopt.models.structure.flow import Block
from reliopt.plant import PlantProblem, model
from reliopt.plant.simulation.simulator import CAUSES

KEY = 5


def fixed(time):
    return Empirical((float(time),))


def single_units(modes, capacities, members=None, **keys):
    """A plant in which each subsystem has one unit, against a demand of 100 for a time of 100."""
    return model.Plant(
        [model.Subsystem(f"s{at}") for at in range(len(capacities))],
        [model.Equipment(f"c{at}", at, (1,), each) for at, each in enumerate(capacities)],
        modes,
        Block("series", members or tuple(range(len(capacities)))),
        [model.DemandLevel(100.0)],
        horizon=100.0,
        **keys,
    )


def traced(plant, runs=1):
    simulator, chosen = as_it_stands(plant)
    return simulator.trace(chosen, KEY, range(runs))


@pytest.mark.parametrize("is_fixed", [False, True])
def test_each_run_agrees_with_a_plain_simulation(is_fixed):
    compared, differences = 0, []
    for seed in range(100):
        plant = random_plant(seed, is_fixed)
        trace, plain = traced(plant), PlainRun(plant, KEY, 0)
        if plain.is_contested:
            differences.append(trace.observed[0, 0] - plain.observed()[0])
            continue
        compared += 1
        assert trace.observed[0] == pytest.approx(plain.observed(), rel=1e-7, abs=1e-6), seed
        numbers = range(len(plant.modes))
        assert trace.failures.tolist() == [plain.failures[each] for each in numbers], seed
        assert trace.renewals.tolist() == [plain.renewals[each] for each in numbers], seed
        assert trace.parts.claims.tolist() == [plain.ordered[at] for at in range(len(plant.parts))]
    assert compared >= 80
    assert abs(np.mean(differences)) <= 4 * np.std(differences) / math.sqrt(len(differences)) + 1e-9


def test_traces_account_for_all_production():
    for seed in range(200):
        plant = random_plant(seed)
        simulator, chosen = as_it_stands(plant)
        trace = simulator.trace(chosen, KEY, range(10))
        observed = simulator.run(simulator.state(chosen), KEY, range(10))
        assert trace.observed == pytest.approx(observed, abs=1e-7), seed
        blamed = trace.lost_by_mode.sum() + trace.lost_to_turnarounds + trace.lost_to_size
        assert blamed == pytest.approx(observed[:, 2].mean(), abs=1e-7), seed
        assert trace.lost_by_mode.min() >= 0
        delivered = trace.delivered.sum(axis=1)
        assert delivered / (delivered + observed[:, 2]) == pytest.approx(observed[:, 0]), seed


def test_a_run_does_not_depend_on_those_before_it():
    for seed in range(100):
        simulator, chosen = as_it_stands(random_plant(seed))
        together = simulator.run(simulator.state(chosen), KEY, range(6))
        alone = simulator.run(simulator.state(chosen), KEY, range(5, 6))
        assert together[5].tolist() == alone[0].tolist(), seed


def test_a_run_that_is_paused_goes_on_where_it_was():
    plant = single_units([model.Mode("m", 0, fixed(3), fixed(1))], [100])
    trace = traced(replace(plant, horizon=1.4e6, year=1e5), runs=3)
    assert trace.observed[:, 3].tolist() == [350_000] * 3
    assert trace.delivered == pytest.approx(np.full((3, 14), 7.5e6))


def test_a_loss_goes_to_each_stage_of_its_failure():
    """The second mode waits 2 for its delay, 3 for its part and 5 for the crew, and takes 4."""
    blocker = model.Mode("blocker", 0, fixed(55), fixed(15), loss=0.0, crew=0)
    mode = model.Mode("m", 1, fixed(60), fixed(4), delay=fixed(2), part=0, crew=0)
    support = {"crews": [model.Crew("crew", (1,))], "parts": [model.Part("part", (0,), fixed(3))]}
    trace = traced(single_units([blocker, mode], [100, 100], **support))
    assert trace.lost_by_mode.tolist() == [[0] * len(CAUSES), [200, 300, 500, 400, 0]]
    assert [each[0] for each in trace.crews] == [2, 1, 5, 19]
    assert [each[0] for each in trace.parts] == [1, 1, 3, 0]


def test_planned_work_turnarounds_and_size_have_their_own_losses():
    mode = model.Mode("m", 0, fixed(500), fixed(9), replacement_age=(50,))
    mode = mode._replace(preventive_duration=fixed(3))
    turnaround = model.Turnaround("t", (70,), 5, (1,))
    trace = traced(single_units([mode], [100, 80], turnarounds=[turnaround]))
    assert trace.lost_by_mode[0, CAUSES.index("planned work")] == pytest.approx(3 * 80)
    assert trace.lost_to_turnarounds == pytest.approx(5 * 80)
    assert trace.lost_to_size == pytest.approx(100 * 20)


def test_subsystems_that_stop_together_share_the_loss_equally():
    modes = [model.Mode(f"m{at}", at, fixed(60), fixed(6)) for at in range(3)]
    assert traced(single_units(modes, [100] * 3)).lost_by_mode.sum(axis=1) == pytest.approx(200)


def test_a_loss_goes_to_the_bottleneck_and_in_parallel_by_what_each_lacks():
    modes = [model.Mode(f"m{at}", at, fixed(60), fixed(10), loss=0.5) for at in range(3)]
    plant = single_units(modes, [90, 30, 150], (Block("parallel", (0, 1)), 2))
    assert traced(plant).lost_by_mode.sum(axis=1) == pytest.approx([300, 100, 0])


def test_a_loss_behind_a_tank_begins_when_it_is_empty():
    mode = model.Mode("m", 0, fixed(60), fixed(10))
    trace = traced(single_units([mode], [125, 100], tanks=[model.Tank("tank", 1, (300,))]))
    assert trace.lost_by_mode.sum() == pytest.approx(700)


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, 1 / 8760])
def test_events_that_coincide_do_so_in_any_unit_of_time(unit):
    """Each failure of the second unit begins just as the repair of the first ends."""
    modes = [
        model.Mode("first", 0, fixed(7 * unit), fixed(3 * unit)),
        model.Mode("second", 1, fixed(10 * unit), fixed(10 * unit), corrective_cost=1),
    ]
    plant = replace(single_units(modes, [100, 100]), horizon=90 * unit)
    assert traced(plant).observed[0, 3:].tolist() == [5, 4]


@pytest.mark.parametrize(("lead_time", "stock_outs"), [(10, 0), (10.5, 1)])
def test_a_part_that_arrives_at_the_instant_of_a_failure_is_in_stock(lead_time, stock_outs):
    pump = {"subsystem": "pump", "component": "pump", "lifetime": 9, "repair_time": 1}
    parts = [{"part": "seal", "stock": 1, "lead_time": lead_time}]
    problem = PlantProblem([pump | {"part": "seal"}], parts=parts, horizon=25)
    assert traced(problem.plant).parts.misses.tolist() == [stock_outs]
