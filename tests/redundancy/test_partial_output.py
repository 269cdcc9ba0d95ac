"""Levels of demand and partial output, against the enumeration of every state of every design."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import plain_plant
import pytest
from scipy import special
from test_random_repairs import LONG_RUN_SORTS, RandomPlant, random_subsystem, written

import reliopt
from cases import seeds
from reliopt.redundancy import RedundancyProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

OUTPUTS = np.arange(0, 101, 20)
HORIZON = 500
SHARES = ("availability", "production_availability")
TRAINS = [{"subsystem": "A", "component": "train", "mtbf": 2000, "mttr": 40, "capacity": 50}]
LEVELS = [{"demand": 100, "duration": 1}, {"demand": 50, "duration": 3}]


def sized_subsystem(rng, name, has_capacity):
    sorts = [each for each in LONG_RUN_SORTS if not (has_capacity and each in ("cold", "warm"))]
    rows = random_subsystem(rng, name, True, sorts)[:2]
    for row in rows:
        row.pop("demand", None)
        row.pop("capacity", None)
        row["max_units"] = max(min(row["max_units"], 3), row.get("required", 1))
        if has_capacity:
            row.pop("required", None)
            row["capacity"] = rng.choice([20, 40, 60, 100])
    if has_capacity:
        rows[0]["capacity"] = max(rows[0]["capacity"], 20 * math.ceil(5 / rows[0]["max_units"]))
    return rows


def random_flow(rng, plant):
    """A structure, and what it carries for some outputs of the subsystems."""
    a, b, *rest = names = [rows[0]["subsystem"] for rows in plant]
    forms = [(None, min), (None, min), ({"parallel": names}, sum)]
    if rest:
        forms += [
            ({"series": [{"parallel": [a, b]}, *rest]}, lambda x: min(x[0] + x[1], x[2])),
            ({"parallel": [{"series": [a, b]}, *rest]}, lambda x: min(x[0], x[1]) + x[2]),
            ({"k": 2, "of": names}, lambda x: sum(x) * (np.count_nonzero(x) > 1)),
            ({"cut_sets": [[a, b], [b, *rest]]}, lambda x: min(x[0], x[2]) + x[1]),
        ]
    return rng.choice(forms)


def times_of(plant):
    """The tanh-sinh rule between each two times at which a test may fall."""
    intervals = [each for rows in plant for each in rows[0].get("test_interval", [])]
    if not intervals:
        return np.zeros(1), np.zeros(1), np.ones(1)
    step, nodes = math.gcd(*intervals), np.arange(-26, 27) / 8
    starts = np.arange(0, math.lcm(*intervals), step)
    shares = special.expit(np.pi * np.sinh(nodes))
    weights = np.cosh(nodes) * shares * shares[::-1]
    return starts, step * shares, np.tile(weights / weights.sum() / len(starts), len(starts))


def distribution(rows, configuration, starts, offsets):
    """The probability of each of the OUTPUTS by time, and the running cost."""
    carrying, known = [], {}
    for output in OUTPUTS[1:]:
        loaded = [row | {"demand": output} if "capacity" in row else row for row in rows]
        curves, cost = plain_plant.long_run(loaded, configuration, starts, offsets, known)
        carrying.append(curves[0])
    return -np.diff(carrying, axis=0, prepend=1.0, append=0.0), cost


class LoadedPlant(RandomPlant):
    def __init__(self, rng):
        self.options = [[]]
        while not 1 < math.prod(map(len, self.options)) <= 300:
            self.plant = [
                sized_subsystem(rng, f"s{at}", not at or rng.random() < 0.7)
                for at in range(rng.choice([2, 3]))
            ]
            self.options = [list(plain_plant.configurations(rows)) for rows in self.plant]
        structure, carried = random_flow(rng, self.plant)
        loads = np.array([100, *rng.sample([0, 30, 40, 70, 80], rng.choice([0, 1, 3]))])
        durations = np.array([rng.randint(1, 9) for _ in loads])
        is_partial = rng.random() < 0.8
        value = rng.choice([0, 0.01, 0.4])
        downtime_cost = 0 if value or is_partial else 20
        self.keys = {
            "components": [written(row, 1) for rows in self.plant for row in rows],
            "demand_levels": [
                {"demand": load, "duration": duration}
                for load, duration in zip(loads.tolist(), durations.tolist(), strict=True)
            ],
            "structure": structure,
            "partial_output": is_partial,
            "production_value": value,
            "downtime_cost": downtime_cost,
            "horizon": HORIZON,
        }
        starts, offsets, weights = times_of(self.plant)
        found = [
            [distribution(rows, each, starts, offsets) for each in own]
            for rows, own in zip(self.plant, self.options, strict=True)
        ]
        outputs = [carried(each) for each in itertools.product(OUTPUTS, repeat=len(found))]
        self.outputs = np.minimum(outputs, 100)
        self.chances, costs = [], []
        for design in itertools.product(*found):
            joint = weights[None]
            for masses, _ in design:
                joint = (joint[:, None] * masses).reshape(-1, len(weights))
            self.chances.append(joint.sum(axis=1))
            costs.append(sum(cost for _, cost in design))
        is_met = self.outputs[:, None] >= loads
        delivered = np.minimum.outer(self.outputs, loads) if is_partial else is_met * loads
        shares = durations / durations.sum()
        availability = self.chances @ is_met.astype(float) @ shares
        made = self.chances @ delivered.astype(float) @ shares
        running = costs + value * (loads @ shares - made) + downtime_cost * (1 - availability)
        cost = plain_plant.totals(self.plant, self.options, "cost")
        self.metrics = {
            "availability": availability,
            "production_availability": made / (loads @ shares),
            "cost": cost,
            "life_cycle_cost": cost + HORIZON * running,
        }


@pytest.mark.parametrize("seed", seeds(24))
def test_a_random_plant_gets_the_figures_and_the_best_designs_of_enumeration(seed):
    rng = random.Random(seed)
    plant = LoadedPlant(rng)
    metrics, count = plant.metrics, len(plant.chances)
    for _ in range(3):
        names = rng.sample(list(metrics), len(metrics))
        aims, at = names[: rng.choice([1, 1, 2])], rng.randrange(count)
        within, limits = np.ones(count, bool), {}
        for name in names[2 : rng.randint(2, 4)]:
            if name in SHARES:
                limits[name] = {"min": max(metrics[name][at] - 1e-6, 0)}
                within &= metrics[name] >= limits[name]["min"]
            else:
                limits[name] = {"max": metrics[name][at] * (1 + 1e-5) + 1e-5}
                within &= metrics[name] <= limits[name]["max"]
        problem = RedundancyProblem(
            **plant.keys,
            maximize=[each for each in aims if each in SHARES] or None,
            minimize=[each for each in aims if each not in SHARES] or None,
            limits=limits,
        )
        result = reliopt.solve(problem, solver="exact")
        assert result.status == "optimal"
        entries = result.front or [{"design": result.design, "metrics": result.metrics}]
        places = [plant.place_of(each["design"], 1) for each in entries]
        assert within[places].all()
        for place, entry in zip(places, entries, strict=True):
            for name in metrics.keys() & entry["metrics"]:
                assert entry["metrics"][name] == pytest.approx(metrics[name][place], rel=1e-6)
        losses = np.column_stack([metrics[n] * (-1 if n in SHARES else 1) for n in aims])
        for rival in losses[within]:
            assert (losses[places] <= rival + 1e-7 * abs(rival)).all(axis=1).any()
    for row in reliopt.evaluate(problem, plant.design(at, 1)).tables.get("output", []):
        chances = plant.chances[at]
        exactly = chances[plant.outputs == row["output"]].sum()
        assert row["probability"] == pytest.approx(exactly, abs=1e-7)
        assert row["at_least"] == pytest.approx(chances[plant.outputs >= row["output"]].sum())


def test_a_bridge_carries_its_maximum_flow():
    links = {"sa": 60, "sb": 40, "ab": 20, "at": 40, "bt": 60}
    rows = [
        {"subsystem": name, "source": name[0], "target": name[1], "capacity": capacity}
        for name, capacity in links.items()
    ]
    problem = RedundancyProblem(
        rows,
        demand_levels=LEVELS,
        structure={"source": "s", "sink": "t"},
        maximize="production_availability",
        **{"component": "pipe", "availability": 0.9, "max_units": 1},
    )
    delivered = 0
    for state in itertools.product([0, 1], repeat=len(links)):
        graph = nx.Graph()
        for (name, capacity), works in zip(links.items(), state, strict=True):
            graph.add_edge(*name, capacity=capacity * works)
        flow = nx.maximum_flow_value(graph, "s", "t")
        delivered += 0.9 ** sum(state) * 0.1 ** state.count(0) * (flow + 3 * min(flow, 50))
    found = reliopt.solve(problem).metrics["production_availability"]
    assert found == pytest.approx(delivered / 250, rel=1e-12)


@pytest.mark.parametrize(
    ("mixing", "costs"), [(True, [5.423, 7.009, 8.180]), (False, [5.986, 7.303, 8.328])]
)
def test_the_known_allocations_are_proven(mixing, costs, tmp_path):
    path = reliopt.copy_example("lev4", tmp_path)
    for least, cost in zip([0.9, 0.96, 0.99], costs, strict=True):
        overrides = {"mixing": mixing, "limits.availability.min": least}
        result = reliopt.solve(reliopt.load(path, overrides=overrides))
        assert (result.status, result.metrics["cost"]) == ("optimal", cost)


@pytest.mark.parametrize("solver", ["local", "ga"])
def test_other_solvers_take_levels_of_demand(solver, tmp_path):
    problem = reliopt.load(reliopt.copy_example("lev4", tmp_path))
    result = reliopt.solve(problem, solver=solver, seed=1, max_evaluations=2000)
    assert result.feasible
    assert 8.18 <= result.metrics["cost"] < 9


def test_the_cost_of_downtime_at_half_output_must_be_said_to_be_full_or_in_proportion():
    keys = {"demand": 100, "max_units": 4, "cost": 45e6, "horizon": 175200}
    keys["minimize"] = "life_cycle_cost"
    with pytest.raises(reliopt.InputError, match=r"production_value = 100,.*partial_output"):
        RedundancyProblem(TRAINS, downtime_cost=10000, **keys)
    valued = reliopt.solve(RedundancyProblem(TRAINS, production_value=100, **keys))
    assert valued.design[0]["count"] == 2
    assert valued.metrics["life_cycle_cost"] == pytest.approx(90e6 + 175200 * 10000 * 40 / 2040)
    parts = [row["life_cycle_cost"] for row in valued.tables["costs"]]
    assert sum(parts) == pytest.approx(valued.metrics["life_cycle_cost"])
    whole = RedundancyProblem(TRAINS, downtime_cost=10000, partial_output=False, **keys)
    assert reliopt.solve(whole).metrics["life_cycle_cost"] == pytest.approx(137.0e6, abs=0.05e6)


def test_subsystems_with_their_own_demands_deliver_the_least_share():
    rows = [
        {"subsystem": "A", "capacity": 50, "demand": 100, "max_units": 2},
        {"subsystem": "B", "capacity": 3, "demand": 4, "max_units": 2},
    ]
    problem = RedundancyProblem(rows, component="x", availability=0.9, maximize="availability")
    result = reliopt.solve(problem)
    expected = 0.18 * 0.99 * 0.5 + 0.81 * (0.18 * 0.75 + 0.81)
    assert result.metrics["production_availability"] == pytest.approx(expected)
    assert [row["share_of_demand"] for row in result.tables["output"]] == [1, 0.75, 0.5, 0]


def test_durations_may_have_units():
    levels = [{"demand": 100, "duration": "8 h"}, {"demand": 50, "duration": "1 day"}]
    one, other = (
        reliopt.solve(
            RedundancyProblem(TRAINS, demand_levels=each, max_units=2, maximize="availability")
        )
        for each in (levels, LEVELS)
    )
    assert one.metrics == pytest.approx(other.metrics)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": 100}, "either this or demand_levels"),
        ({"strategy": "cold"}, "capacity with standby"),
        ({"required": 2}, "capacity with required"),
        ({"max_units": 1}, r"row 1.*no design meets this demand"),
        ({"maximize": "reliability", "mission_time": 5}, "no model on a mission"),
        ({"limits": {"failure_frequency": {"max": 1}}}, "the demand has levels"),
        ({"downtime_cost": 5}, "which is meant"),
        ({"downtime_cost": 5, "production_value": 1}, "the same loss"),
        ({"production_value": 1, "horizon": "20 years"}, "time_unit"),
        ({"demand_levels": [{"demand": 0, "duration": 1}]}, "no level has both"),
        ({"demand_levels": [{"demand": -1, "duration": 1}]}, "row 1"),
        ({"demand_levels": [{"demand": 5, "duration": "1 h"}, *LEVELS]}, "row 2.*unit"),
        ({"demand_levels": None, "production_value": 1}, "needs each unit's capacity, and a"),
    ],
)
def test_what_has_no_one_meaning_is_refused(keys, message):
    usual = {"demand_levels": LEVELS, "max_units": 3, "maximize": "availability"}
    with pytest.raises(reliopt.InputError, match=message):
        RedundancyProblem(TRAINS, **usual | keys)
