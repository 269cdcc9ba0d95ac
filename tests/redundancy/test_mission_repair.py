"""Missions with repair, against closed forms and a chain over the states of all single units."""

import itertools
import math
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import reliopt
from cases import seeds
from reliopt import InputError
from reliopt.redundancy import RedundancyProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

PAIR = Path(__file__).parents[1] / "faults/redundancy/mission_mttr.toml"
MISSION = 400
PUMP = {"subsystem": "pump", "component": "a", "mtbf": 1e4, "mttr": 10}
VALVE = PUMP | {"subsystem": "valve"}
PARALLEL = {"parallel": ["pump", "valve"]}
WEIBULL = "weibull(scale=9000, shape=2)"


def solved(**keys):
    return reliopt.solve(reliopt.load(PAIR, overrides=keys))


@pytest.mark.parametrize("keys", [{}, {"maximize": "mttf"}])
def test_an_mttr_on_a_mission_needs_the_key_repair(keys):
    with pytest.raises(InputError, match="mttr of row 2.*repair = true.*repair = false"):
        solved(**keys)


def test_a_pair_with_and_without_repair():
    fails, mends = 1e-4, 0.1
    fast = min(np.roots([1, 3 * fails + mends, 2 * fails**2]))
    slow = 2 * fails**2 / fast
    repaired, unrepaired = solved(repair=True), solved(repair=False)
    assert repaired.status == unrepaired.status == "optimal"
    lasting = fast * math.exp(slow * 8760) / (fast - slow)
    assert repaired.metrics["unreliability"] == pytest.approx(1 - lasting, rel=1e-10)
    assert repaired.metrics["mttf"] == pytest.approx((3 * fails + mends) / 2 / fails**2, rel=1e-10)
    assert unrepaired.metrics["unreliability"] == pytest.approx(math.expm1(-0.876) ** 2)
    assert unrepaired.metrics["mttf"] == pytest.approx(15000)


@pytest.mark.parametrize("count", [6, 20])
def test_many_spares_keep_their_digits(count):
    problem = RedundancyProblem([PUMP], repair=True, mission_time=1e7, maximize="mttf")
    result = reliopt.evaluate(problem, [{"subsystem": "pump", "component": "a", "count": count}])
    step = mean = 0
    for failed in range(count):
        step = (1 + failed * step / 10) * 1e4 / (count - failed)
        mean += step
    assert result.metrics["mttf"] == pytest.approx(mean, rel=1e-9)
    assert result.metrics["unreliability"] * mean == pytest.approx(1e7, rel=1e-5)
    assert "If 5% of failures had a common cause" in result.message


def test_a_repair_time_may_have_its_own_unit():
    rows = [PUMP | {"mtbf": "10000 hours", "mttr": "600 minutes"}]
    problem = RedundancyProblem(rows, repair=True, max_units=2, maximize="mttf", time_unit="hours")
    assert reliopt.solve(problem).metrics["mttf"] == pytest.approx(5.015e6)


def test_no_key_is_needed_where_the_first_failure_ends_the_mission():
    problem = RedundancyProblem([PUMP, VALVE], max_units=1, maximize="mttf")
    assert reliopt.solve(problem).metrics["mttf"] == pytest.approx(5000)


@pytest.mark.parametrize("goal", [{"maximize": "mttf"}, {"mission_time": 9, "minimize": "cost"}])
def test_two_subsystems_in_parallel_are_a_repaired_pair(goal):
    rows = [PUMP | {"cost": 1}, VALVE | {"cost": 1}]
    problem = RedundancyProblem(rows, structure=PARALLEL, repair=True, max_units=1, **goal)
    result = reliopt.solve(problem)
    assert result.status == "optimal"
    assert result.metrics["mttf"] == pytest.approx(5.015e6)
    assert "over_time" not in problem.format.plots(result, problem.leanest)


def test_the_default_max_units_proves_nothing_of_a_joint_chain():
    problem = RedundancyProblem([PUMP, VALVE], structure=PARALLEL, repair=True, maximize="mttf")
    result = reliopt.solve(problem)
    assert result.status == "feasible"
    assert "max_units" in result.message


@pytest.mark.parametrize(
    ("cells", "keys", "words"),
    [
        ({"mttr": None}, {}, "no component has a time to repair"),
        ({"mttr": 0}, {}, "give an mttr above 0"),
        ({"mtbf": None, "lifetime": WEIBULL}, {}, "needs a constant rate"),
        ({"test_interval": 100}, {}, "test_interval with repair = true"),
        ({"replacement_age": 100}, {"repair": None}, "repair = false"),
        ({}, {"repair": "yes"}, "repair"),
        ({}, {"repair": False, "maximize": "availability"}, "which needs repair"),
        ({}, {"structure": PARALLEL, "max_units": 99}, "over 4,000 states"),
        ({}, {"max_units": 99, "maximize": "mttf"}, "too long to compute"),
        (
            {},
            {"structure": {"tree": [{"event": "top", "gate": "xor", "inputs": "pump, valve"}]}},
            "a failure can help",
        ),
    ],
)
def test_what_has_no_chain_is_refused(cells, keys, words):
    keys = {"repair": True, "max_units": 2, "mission_time": 100, "maximize": "reliability"} | keys
    with pytest.raises(InputError, match=words):
        RedundancyProblem([PUMP | cells, VALVE | cells], **keys)


def random_subsystem(rng, name, most, in_series):
    rules = {"subsystem": name, "max_units": most, "mixing": rng.random() < 0.7}
    rules["strategy"] = rng.choice(["active", "active", "cold", "warm"])
    if rules["strategy"] == "active" and rng.random() < 0.3:
        rules["demand"] = 2
    else:
        rules["required"] = rng.choice([1, 1, most - 1 or 1])
    if rules["strategy"] == "warm":
        rules["dormancy"] = 0.3
    if rules["strategy"] != "active" and in_series:
        rules["switch_reliability"] = rng.choice([1, 0.9])
    if rng.random() < 0.5:
        rules["crews"] = 1
    rows = []
    for at in range(rng.choice([1, 2])):
        row = rules | {"component": f"c{at}", "cost": rng.randint(1, 5)}
        row |= {"mtbf": rng.choice([150, 400, 2000]), "beta": rng.choice([0, 0.1])}
        if not at or rng.random() < 0.8:
            row["mttr"] = rng.choice([2, 15, 80])
        if "demand" in rules:
            row["capacity"] = 2 - at
        rows.append(row)
    return rows


def configurations(rows):
    """Each list of units that a subsystem may hold."""
    own = rows[0]
    for size in range(own.get("required", 1), own["max_units"] + 1):
        for units in itertools.combinations_with_replacement(rows, size):
            is_mixed = units[0] is not units[-1]
            if works(units) and (not is_mixed or (own["mixing"] and own["strategy"] == "active")):
                yield units


def works(units):
    needed = units[0].get("demand") or units[0]["required"] if units else 1
    return sum(unit.get("capacity", 1) for unit in units) >= needed


def moves(units, failed):
    """The rate and the next set of failed units of each event; None stands for a failed switch."""
    own = units[0]
    working = [at for at in range(len(units)) if at not in failed]
    running = working if own["strategy"] == "active" else working[: own["required"]]
    for at in working:
        rate = (1 - units[at]["beta"]) / units[at]["mtbf"]
        if at not in running:
            rate *= own.get("dormancy", 0)
        elif working != running:
            yield rate * (1 - own.get("switch_reliability", 1)), None
            rate *= own.get("switch_reliability", 1)
        yield rate, failed | {at}
    for unit in {id(each): each for each in units}.values():
        struck = {at for at, each in enumerate(units) if each is unit}
        yield unit["beta"] / unit["mtbf"], failed | struck
    in_repair = [at for at in failed if "mttr" in units[at]]
    for at in in_repair:
        yield min(1, own.get("crews", 9) / len(in_repair)) / units[at]["mttr"], failed - {at}


def plain_metrics(design, needed):
    """The metrics of a plant that works while so many of its subsystems do."""

    def is_up(state):
        if None in state:
            return False
        pairs = zip(design, state, strict=True)
        left = ([u for at, u in enumerate(units) if at not in failed] for units, failed in pairs)
        return sum(map(works, left)) >= needed

    places, entries = {(frozenset(),) * len(design): 0}, []
    for source, state in enumerate(states := list(places)):
        for at, units in enumerate(design):
            for rate, failed in moves(units, state[at]):
                entries.append((source, source, -rate))
                if is_up(after := (*state[:at], failed, *state[at + 1 :])):
                    if after not in places:
                        places[after] = len(states)
                        states.append(after)
                    entries.append((source, places[after], rate))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in entries:
        generator[source, target] += rate
    return {
        "reliability": linalg.expm(MISSION * generator)[0].sum(),
        "mttf": np.linalg.solve(-generator, np.ones(len(states)))[0],
        "cost": sum(unit["cost"] for units in design for unit in units),
    }


@pytest.mark.parametrize("seed", seeds(24))
def test_random_mixes_of_missions_with_repair(seed):
    rng = random.Random(seed)
    sizes, needed = rng.choice([([3, 2], 2), ([3, 2], 2), ([4], 1), ([2, 2], 1), ([2, 1, 1], 2)])
    plant = [
        random_subsystem(rng, f"s{at}", most, needed == len(sizes)) for at, most in enumerate(sizes)
    ]
    designs = {}
    for design in itertools.product(*map(configurations, plant)):
        counts = Counter((u["subsystem"], u["component"]) for units in design for u in units)
        designs[frozenset(counts.items())] = plain_metrics(design, needed)
    goal = rng.choice(["reliability", "mttf"])
    budget = rng.choice([each["cost"] for each in designs.values()])
    problem = RedundancyProblem(
        list(itertools.chain(*plant)),
        structure={"k": needed, "of": [rows[0]["subsystem"] for rows in plant]},
        repair=True,
        mission_time=MISSION,
        maximize=goal,
        limits={"cost": {"max": budget}},
    )
    result = reliopt.solve(problem)
    key = frozenset(((row["subsystem"], row["component"]), row["count"]) for row in result.design)
    best = max(each[goal] for each in designs.values() if each["cost"] <= budget)
    assert result.status == "optimal"
    assert result.metrics[goal] == pytest.approx(best, rel=1e-7)
    for name, value in designs[key].items():
        assert result.metrics[name] == pytest.approx(value, rel=1e-7)
