"""The net of a plant, against the plant's own simulator and against Markov chains."""

import math
from pathlib import Path

import numpy as np
import pytest

import reliopt
from reliopt import InputError
from reliopt.plant import PlantProblem

STATION = Path(__file__).parents[2] / "problems" / "station.toml"
STRUCTURES = [
    None,
    {"series": ["a", {"parallel": ["b", "c"]}]},
    {"parallel": ["a", {"series": ["b", "c"]}]},
    {"k": 2, "of": ["a", "b", "c"]},
    {"cut_sets": [["a", "b"], ["b", "c"]]},
]


def random_plant(seed, kind):
    """A mix of features, whose times are "fixed", "exponential" or of "any" distribution.

    With fixed times each subsystem has one unit, as like units would fail in a tie.
    """
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def time(mean, is_constant=False):
        mean *= rng.uniform(0.6, 1.4)
        if kind == "fixed":
            return mean
        if kind == "exponential" or is_constant:
            return f"exponential(mean={mean})"
        return pick(f"weibull(scale={mean}, shape=2.5)", f"exponential(mean={mean})")

    components, modes = [], []
    for name in "abc":
        strategy = pick("active", "active", "cold", "warm")
        beta = 0 if kind == "fixed" else pick(0, 0, 0.3)
        count = {"fixed": 1, "exponential": pick(1, 2), "any": pick(1, 2, 3)}[kind]
        row = {"subsystem": name, "component": name, "count": count, "cost": 7, "beta": beta}
        row |= {"capacity": pick(100, 120) if count == 1 else pick(50, 60, 100)}
        row |= {"strategy": strategy, "dormancy": 0.4 if strategy == "warm" else None}
        components.append(row | {"required": pick(1, 1, min(count, 2))})
        for mode in range(1 if kind == "exponential" else pick(1, 2)):
            own = {"component": name, "mode": f"{name}{mode}", "corrective_cost": 30}
            own["lifetime"] = time(100, bool(beta) or strategy == "warm")
            own["repair_time"] = time(10)
            own["loss"] = pick(1, 0.5, 0.3)
            own["delay"] = pick(None, None, time(4))
            own["part"] = pick(None, "kit")
            own["crew"] = pick(None, "fitters", "fitters")
            own["priority"] = pick(0, 1) if own["crew"] or own["part"] else None
            if kind != "exponential" and strategy != "warm" and not beta and pick(True, False):
                own |= {"replacement_age": rng.uniform(40, 120), "preventive_cost": 11}
                own["preventive_duration"] = pick(None, time(5), time(5))
            modes.append(own)
    keys = {"structure": pick(*STRUCTURES), "idle_ageing": pick(True, True, False), "demand": 100}
    if any(each["crew"] for each in modes):
        keys["crews"] = [{"crew": "fitters", "count": pick(1, 1, 2), "cost": 3}]
    if any(each["part"] for each in modes):
        keys["parts"] = [{"part": "kit", "stock": pick(0, 1, 2), "lead_time": time(20)}]
    if kind != "exponential" and pick(True, False):
        renews = [each["mode"] for each in modes[::2]]
        stop = {"every": 125, "duration": 6.1, "cost": 90, "subsystems": pick(["a"], ["a", "b"])}
        own = [each for each in renews if each[0] in stop["subsystems"]]
        keys["turnarounds"] = [stop | {"renews": own}]
    if kind != "exponential" and pick(True, False):
        del keys["demand"]
        keys["demand_levels"] = [{"demand": 100, "duration": 31.7}, {"demand": 55, "duration": 17}]
    horizon = 1e5 if kind == "exponential" else 500
    return PlantProblem(components, modes=modes, horizon=horizon, production_value=0.2, **keys)


def assert_agree(one, other, names):
    for name in names:
        error = math.hypot(one.standard_errors.get(name, 0), other.standard_errors.get(name, 0))
        assert one.metrics[name] == pytest.approx(other.metrics[name], 1e-6, 4.5 * error), name


@pytest.mark.parametrize("seed", range(20))
def test_with_fixed_times_the_net_and_the_plant_are_equal(seed):
    plant = random_plant(seed, "fixed")
    own = reliopt.evaluate(plant, replications=2).metrics
    assert reliopt.evaluate(plant.to_petri()).metrics == pytest.approx(own)


def test_modes_that_fall_due_together_are_worked_on_together():
    unit = {"subsystem": "a", "component": "a", "count": 1, "capacity": 1}
    mode = {"component": "a", "lifetime": 50, "mttr": 1, "replacement_age": 8}
    modes = [mode | {"mode": name, "preventive_duration": 2} for name in ("seal", "bearing")]
    plant = PlantProblem([unit], modes=modes, demand=1, horizon=100)
    for problem in (plant, plant.to_petri()):
        assert reliopt.evaluate(problem).metrics["availability"] == pytest.approx(0.8)


@pytest.mark.parametrize("seed", range(20))
def test_the_net_and_the_plant_agree_in_random_mixes(seed):
    plant = random_plant(seed, "any")
    own = reliopt.evaluate(plant, replications=600)
    found = reliopt.evaluate(plant.to_petri(), replications=600)
    assert list(found.metrics) == list(own.metrics)
    assert_agree(found, own, own.metrics)


@pytest.mark.parametrize("seed", range(6))
def test_the_chain_of_the_net_is_the_plants_long_run(seed):
    plant = random_plant(seed, "exponential")
    exact = reliopt.evaluate(plant.to_petri(long_run=True))
    assert not any(exact.standard_errors.values())
    shares = ["production_availability", "availability", "cost"]
    assert_agree(exact, reliopt.evaluate(plant, replications=20), shares)


def test_the_station_has_the_figures_of_its_chain():
    design = [{"name": part, "setting": "stock", "value": 1} for part in ("rotor", "seal kit")]
    found = reliopt.evaluate(reliopt.load(STATION).to_petri(design, long_run=True))
    assert found.metrics["production_availability"] == pytest.approx(0.8608244, abs=5e-8)
    assert found.metrics["availability"] == pytest.approx(0.7230215, abs=5e-8)


@pytest.mark.parametrize(
    ("columns", "keys", "feature"),
    [
        ({}, {"tanks": [{"tank": "day tank", "after": "a", "volume": 9}]}, "tank.*day tank"),
        ({}, {"discount_rate": 0.05, "time_unit": "years"}, "discount_rate"),
        ({"opportunity_age": 5, "preventive_duration": 1}, {}, "opportunity_age"),
        ({"strategy": "warm", "dormancy": 0.5}, {}, "warm standby"),
    ],
)
def test_what_no_net_states_is_refused_by_name(columns, keys, feature):
    row = {"subsystem": "a", "component": "a", "count": 2, "capacity": 1, "mttr": 1}
    row["lifetime"] = "weibull(scale=9, shape=2)"
    plant = PlantProblem([row | columns], demand=1, horizon=20, **keys)
    with pytest.raises(InputError, match=feature):
        plant.to_petri()
