"""What holds for every kind: spellings, units and the order of rows change no answer."""

import csv
import math
import random
import tomllib
import warnings

import pytest

import reliopt
from reliopt.feeder import FeederProblem
from reliopt.network import NetworkProblem
from reliopt.plan import PlanProblem
from reliopt.plant import PlantProblem
from reliopt.policies import PolicyProblem
from reliopt.redundancy import RedundancyProblem
from reliopt.trees import analyse

HOURS = {"time_unit": "hours"}


def link(component):
    links = [{"source": "A", "target": "B"} | component]
    return reliopt.evaluate(NetworkProblem(links, **HOURS)).metrics["unreliability"]


def subsystem(component):
    parts = [{"subsystem": "s", "component": "c"} | component]
    problem = RedundancyProblem(parts, max_units=1, minimize="unavailability", **HOURS)
    return reliopt.solve(problem).metrics["unavailability"]


def generator(component):
    units = [{"unit": "g", "capacity": 10} | component, {"unit": "idle", "capacity": 0} | component]
    tasks = [{"task": "overhaul", "unit": "idle"}]
    problem = PlanProblem(tasks, units=units, periods=1, load=5, minimize="lole", **HOURS)
    return reliopt.solve(problem).metrics["lole"]


def basic_event(component):
    rows = [{"event": "top", "gate": "or", "inputs": "a"}, {"event": "a"} | component]
    return analyse(rows, time=5000, **HOURS).probability


def asset(component):
    costs = {"preventive_cost": 1, "corrective_cost": 2}
    problem = PolicyProblem("age-replacement", [{"asset": "a"} | component], **costs, **HOURS)
    return 1 - reliopt.solve(problem).metrics["availability"]


def section(component):
    """A feeder counts the failures of a whole year, however long it is down."""
    sections = [{"source": "S", "target": "A", "device": "breaker"} | component]
    devices = [{"device": "breaker", "protective": True, "switching_time": 1}]
    problem = FeederProblem(sections, [{"node": "A", "customers": 1}], devices, **HOURS)
    outage = reliopt.evaluate(problem).metrics["saidi"] / 8766
    return outage / (1 + outage)


def failure_mode(component):
    """A plant is simulated, so take the means of the life and the repair that it has read."""
    pumps, modes = [{"subsystem": "s", "component": "c"}], [{"component": "c"} | component]
    [mode] = PlantProblem(pumps, modes=modes, horizon=1000, **HOURS).plant.modes
    return mode.repair.mean() / (mode.life.mean() + mode.repair.mean())


@pytest.mark.parametrize(
    "down_share", [link, subsystem, generator, basic_event, asset, section, failure_mode]
)
@pytest.mark.parametrize(
    "component",
    [
        {"mtbf": 990, "mttr": 10},
        {"failure_rate": 1 / 990, "mttr": "10 h"},
        {"MTTF (days)": 41.25, "Mean time to repair (min)": 600},
        {"MTBF (1000 h)": 0.99, "mttr_hours": 10},
        {"Failure rate (x1e-6/h)": 1e6 / 990, "MTTR": "10:00"},
        {"Base_FIT": 1e9 / 990, "Repair time (h)": 10},
        {"Failures per year": 8766 / 990, "corrective_duration": 10},
        {"lifetime": "exponential(mean=990)", "mttr": 10},
    ],
    ids=lambda component: ", ".join(component),
)
def test_one_component_in_each_spelling_gives_one_answer(down_share, component):
    assert down_share(component) == pytest.approx(10 / (990 + 10), rel=1e-7)


EXAMPLES = [
    "poland8",
    "trip_system",
    "rbts_bus2_switches",
    "compressor",
    "zhang",
    "press_shop",
    "age",
    "station",
]


def load(path, overrides=None, replications=4):
    """An example. The station gets a horizon of one year and few runs, so that it is quick."""
    quick = {"horizon": 8760, "solver.replications": replications} if path.stem == "station" else {}
    return reliopt.load(path, overrides=quick | (overrides or {}))


def some_design(problem):
    return reliopt.solve(problem, solver="ga", population=4, max_evaluations=4)


@pytest.mark.parametrize("name", EXAMPLES)
def test_rows_in_another_order_give_the_same_answer(name, tmp_path):
    path = reliopt.copy_example(name, tmp_path)
    problem, keys = load(path), tomllib.loads(path.read_text())
    design = some_design(problem)
    shuffled = {}
    for table in problem.tables.keys() & keys.keys():
        rows = keys[table]
        if isinstance(rows, str):
            rows = list(csv.DictReader((tmp_path / rows).read_text().splitlines()))
        if isinstance(rows, list):
            shuffled[table] = random.Random(name).sample(rows, len(rows))
    before = reliopt.evaluate(load(path, replications=1000), design)
    after = reliopt.evaluate(load(path, overrides=shuffled, replications=1000), design)
    for metric, value in before.metrics.items():
        errors = (each.standard_errors.get(metric, 0) for each in (before, after))
        assert after.metrics[metric] == pytest.approx(value, rel=1e-9, abs=4 * math.hypot(*errors))


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_design_reads_back_from_its_rows(name, problems):
    problem = load(problems / f"{name}.toml")
    result = some_design(problem)
    as_text = [
        {key: str(cell) for key, cell in row.items() if cell is not None} for row in result.design
    ]
    assert reliopt.evaluate(problem, as_text).metrics == pytest.approx(result.metrics, rel=1e-9)


PLAUSIBLE = {"text": "other", "flag": True, "date": "2027-03-01", "probability": 0.37, "count": 2}
NO_EFFECT = {
    "press_shop": {"priority", "weight"},  # they compare transitions, and a key gives all the same
    "rbts_bus2_switches": {"cost"},  # only devices that are there already lack one
    "station": {"mode", "idle_ageing", "priority"},  # a label, the default, and the same for all
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_no_key_is_passed_over_in_silence(name, problems):
    """Each declared input changes the answer, is refused, or is said not to be used."""
    path = problems / f"{name}.toml"
    problem = load(path)
    design = some_design(problem)

    def outcome(overrides):
        with warnings.catch_warnings(action="ignore"):
            changed = load(path, overrides=overrides)
            result = reliopt.evaluate(changed, design, replications=20)
        tables = {table: rows for table, rows in result.tables.items() if table != "read_as"}
        return result.metrics, tables, result.warnings, [*changed.space.low, *changed.space.high]

    usual, given, silent = outcome({}), tomllib.loads(path.read_text()), []
    declared = {each.name: each for inputs in problem.tables.values() for each in inputs}
    for key in declared.keys() - given.keys() - NO_EFFECT.get(name, set()):
        each = declared[key]
        value = each.choices[-1] if each.choices else PLAUSIBLE.get(each.dimension, 3.7)
        try:
            if outcome({key: value}) == usual:
                silent.append(key)
        except reliopt.InputError:
            continue
    assert silent == []
