"""A model holds nothing of the tables it was read from, and takes other figures without them."""

import gc
import types
from dataclasses import replace

import numpy as np
import pytest

import reliopt
from reliopt.core.objective import Effort, Stage
from reliopt.feeder import FeederProblem
from reliopt.feeder.objective import FeederObjective
from reliopt.models.lifetime.distribution import Empirical
from reliopt.network import NetworkProblem
from reliopt.network.design.candidates import Candidates
from reliopt.network.design.objective import NetworkObjective
from reliopt.petri import PetriProblem
from reliopt.petri.objective import PetriObjective
from reliopt.plan import PlanProblem
from reliopt.plan.objective import PlanObjective
from reliopt.plant import PlantProblem
from reliopt.plant.choices import Choices
from reliopt.plant.objective import PlantObjective
from reliopt.schedule import ScheduleProblem
from reliopt.schedule.objective import ScheduleObjective


def network(down):
    links = [{"source": a, "target": b, "reliability": 1 - down} for a, b in ("AB", "BC", "CA")]
    return NetworkProblem(links)


def rebuilt_network(problem, down):
    old = problem.candidates.network
    graph = old.graph._replace(up=np.full(3, 1 - down), down=np.full(3, down))
    candidates = Candidates(replace(old, graph=graph), problem.candidates.offers)
    return NetworkObjective(candidates, problem.measure)


def feeder(rate):
    sections = [{"source": "S", "target": "A", "device": "breaker", "failure_rate": rate}]
    devices = [{"device": "breaker", "protective": True, "switching_time": 1}]
    return FeederProblem(sections, [{"node": "A", "customers": 1}], devices, repair_time=4)


def rebuilt_feeder(problem, rate):
    return FeederObjective(replace(problem.feeders, rates=np.array([0, rate])), {})


def plan(cost):
    return PlanProblem([{"task": "oil", "every": 2, "cost": cost}], periods=4, last_done=0)


def rebuilt_plan(problem, cost):
    tasks = replace(problem.plan.tasks, costs=np.array([cost]))
    return PlanObjective(replace(problem.plan, tasks=tasks))


def schedule(duration):
    times = {"to_trigger": 50, "to_unacceptable": 20, "corrective_duration": 5}
    costs = {"unacceptable_cost": 30, "early_cost": 1, "deviation_cost": 4}
    units = [{"unit": "A", "planned_duration": duration} | times | costs]
    return ScheduleProblem(units, horizon=100, possession_cost=10)


def rebuilt_schedule(problem, duration):
    trigger, decay, _, repair = problem.fleet.times
    times = [trigger, decay, Empirical((duration,)), repair]
    return ScheduleObjective(replace(problem.fleet, times=times))


def plant(repair):
    pumps = [{"subsystem": "pumping", "component": "pump", "mtbf": 5, "repair_time": repair}]
    return PlantProblem(pumps, horizon=100)


def rebuilt_plant(problem, repair):
    modes = [problem.plant.modes[0]._replace(repair=Empirical((repair,)))]
    return PlantObjective(Choices(replace(problem.plant, modes=modes)), events_in_a_run=60)


def net(delay):
    arrows = [{"inputs": "up", "outputs": "down", "delay": delay}]
    rewards = {"downtime": {"when": "down"}}
    return PetriProblem(transitions=arrows, initial="up", horizon=10, rewards=rewards)


def rebuilt_net(problem, delay):
    old = problem.simulation
    transitions = [old.transitions[0]._replace(delay=Empirical((delay,)))]
    return PetriObjective(old.net, old.tokens, transitions, old.rewards, old.space)


@pytest.mark.parametrize(
    ("read", "rebuilt"),
    [
        (network, rebuilt_network),
        (feeder, rebuilt_feeder),
        (plan, rebuilt_plan),
        (schedule, rebuilt_schedule),
        (plant, rebuilt_plant),
        (net, rebuilt_net),
    ],
)
def test_a_model_with_other_figures_answers_as_if_they_had_been_read(read, rebuilt):
    first, second = read(0.25), read(0.5)
    design = np.ones(len(first.space))

    def metrics(objective):
        return objective.evaluate_fully(design, Effort(Stage.REPORT, replications=4)).metrics

    assert metrics(first.objective) != metrics(second.objective)
    assert metrics(rebuilt(first, 0.5)) == pytest.approx(metrics(second.objective))


def classes_within(root):
    """The classes of all the objects that can be reached from one."""
    seen, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, type | types.ModuleType):
            seen[id(each)] = each
            is_function = isinstance(each, types.FunctionType)
            waiting += (each.__closure__ or ()) if is_function else gc.get_referents(each)
    return set(map(type, seen.values()))


@pytest.mark.parametrize(
    "name",
    ["poland7_ducts", "rbts_bus2_switches", "line_outages", "zhang", "press_shop", "gas_plant"],
)
def test_an_objective_holds_no_table_or_row(name, problems):
    objective = reliopt.load(problems / f"{name}.toml").objective
    assert not [c for c in classes_within(objective) if c.__module__.startswith("reliopt.files")]
