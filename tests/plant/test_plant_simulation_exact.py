"""Simulated plants against Markov chains, closed forms and the exact figures of `redundancy`."""

import math
import random

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import reliopt
from reliopt.core.objective import Stage
from reliopt.plant import PlantProblem
from reliopt.redundancy import RedundancyProblem


def assert_near(problem, expected, runs=100):
    """Each metric lies within four standard errors of its long-run value."""
    found = evaluation(problem, runs)
    for name, value in expected.items():
        assert abs(found.metrics[name] - value) < 4 * found.standard_errors[name], name


def evaluation(problem, runs):
    effort = problem.objective.effort(Stage.REPORT, seed=1)
    return problem.objective.evaluate_fully(
        problem.choices.today, effort._replace(replications=runs)
    )


def long_run(start, moves):
    """The long-run probability of each state that can be reached."""
    states, places, entries = [start], {start: 0}, []
    for at, state in enumerate(states):
        for rate, target in moves(state):
            if target not in places:
                places[target] = len(states)
                states.append(target)
            entries += [(rate, places[target], at), (-rate, at, at)]
    rates, rows, columns = zip(*entries, strict=True)
    balance = sparse.csc_array((rates, (rows, columns)))
    others = spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel())
    chances = np.append(1.0, others)
    return dict(zip(states, chances / chances.sum(), strict=True))


def chain_figures(rows, crews, parts, demand, idle_ageing):
    """Subsystems in series. A state has each part's orders, the jobs and the queue."""

    def missing(state, at):
        return max(state[0][at] - parts[at]["stock"], 0)

    def up(state, at):
        return rows[at]["count"] - missing(state, at) - (state[1] + state[2]).count(at)

    def flow(state):
        return min(demand, *(up(state, at) * row["capacity"] for at, row in enumerate(rows)))

    def served(orders, jobs, queue):
        queue = sorted(queue, key=lambda at: -rows[at]["priority"])
        free = crews - len(jobs)
        return tuple(orders), tuple(sorted([*jobs, *queue[:free]])), tuple(queue[free:])

    def moves(state):
        orders, jobs, queue = state
        for at, row in enumerate(rows):
            step = np.eye(len(rows), dtype=int)[at]
            running = min(up(state, at), math.ceil(demand / row["capacity"]))
            ageing = running + (up(state, at) - running) * row.get("dormancy", 1)
            if ageing and (idle_ageing or flow(state)):
                ready = [at] if orders[at] < parts[at]["stock"] else []
                yield ageing / row["mtbf"], served(orders + step, jobs, [*queue, *ready])
            if orders[at]:
                ready = [at] if missing(state, at) else []
                rate = orders[at] / parts[at]["mean"]
                yield rate, served(orders - step, jobs, [*queue, *ready])
        for place, at in enumerate(jobs):
            yield 1 / rows[at]["mttr"], served(orders, jobs[:place] + jobs[place + 1 :], queue)

    chances = long_run(((0,) * len(rows), (), ()), moves)
    return {
        "production_availability": sum(p * flow(state) for state, p in chances.items()) / demand,
        "availability": sum(p for state, p in chances.items() if flow(state) == demand),
    }


def shared_plant(rows, crews, parts, **keys):
    """Subsystems in series that share a crew, each with a part of its own."""
    components = [
        row | {"subsystem": f"s{at}", "component": f"c{at}", "crew": "crew", "part": f"p{at}"}
        for at, row in enumerate(rows)
    ]
    shelves = [
        {"part": f"p{at}", "stock": part["stock"], "lead_time": f"exponential(mean={part['mean']})"}
        for at, part in enumerate(parts)
    ]
    return PlantProblem(components, crews=[{"crew": "crew", "count": crews}], parts=shelves, **keys)


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_agree_with_their_markov_chains(seed):
    rng, rows, parts = random.Random(seed), [], []
    for _ in range(2):
        row = {"count": rng.randint(2, 3), "capacity": rng.choice([50, 60, 100])}
        row |= {"mtbf": rng.randint(50, 150), "mttr": rng.randint(5, 20)}
        row |= {"priority": rng.randint(0, 1)}
        if rng.random() < 0.5:
            row |= {"strategy": "warm", "dormancy": rng.choice([0, 0.4])}
        rows.append(row)
        parts.append({"stock": rng.randint(0, 2), "mean": rng.randint(10, 40)})
    crews, keys = rng.randint(1, 2), {"demand": 100, "idle_ageing": rng.random() < 0.5}
    problem = shared_plant(rows, crews, parts, horizon=1e5, **keys)
    assert_near(problem, chain_figures(rows, crews, parts, **keys), runs=40)


@pytest.mark.parametrize(
    ("counts", "stock", "production", "availability"),
    [((2, 2), 1, 0.8608244, 0.7230215), ((3, 4), 2, 0.9841930, 0.9692294)],
)
def test_the_compressor_station(counts, stock, production, availability):
    rows = [
        {"count": counts[0], "capacity": 50, "mtbf": 1500, "mttr": 90, "priority": 0},
        {"count": counts[1], "capacity": 60, "mtbf": 900, "mttr": 40, "priority": 0},
    ]
    parts = [{"stock": stock, "mean": mean} for mean in (300, 200)]
    expected = {"production_availability": production, "availability": availability}
    assert chain_figures(rows, 1, parts, 100, True) == pytest.approx(expected, abs=1e-7)
    assert_near(shared_plant(rows, 1, parts, demand=100, horizon=2e6), expected)


@pytest.mark.parametrize(
    ("volume", "known"), [(0, 0.9615385), (1000, 0.9762786), (4000, 0.9937936)]
)
def test_a_tank_follows_the_fluid_queue(volume, known):
    """The tank fills at 25 while the pump runs, and drains at 100 while it is down."""
    failing, mending, filling, draining = 1 / 500, 1 / 20, 25, 100
    growth = mending / draining - failing / filling
    down, up = failing / (failing + mending), mending / (failing + mending)
    ratio = up * filling / (down * draining)
    empty = down * (ratio - 1) / (ratio * math.exp(growth * volume) - 1)
    assert 1 - empty == pytest.approx(known, abs=1e-7)
    pump = {"subsystem": "well", "component": "pump", "capacity": 125, "mtbf": 500, "mttr": 20}
    tank = {"tank": "day tank", "after": "well", "volume": volume}
    problem = PlantProblem([pump], tanks=[tank], demand=100, horizon=876000)
    assert_near(problem, dict.fromkeys(["production_availability", "availability"], 1 - empty))


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_agree_with_redundancy(seed):
    rng, rows, design = random.Random(seed), [], []
    for at in range(3):
        names, count = {"subsystem": f"s{at}", "component": f"c{at}"}, rng.randint(2, 3)
        row = names | {"mtbf": rng.randint(40, 90), "mttr": rng.randint(10, 20)}
        row |= {"required": rng.randint(1, 2)}
        row |= rng.choice(
            [
                {},
                {"crews": 1},
                {"strategy": "cold"},
                {"strategy": "warm", "dormancy": 0.3, "crews": 1},
            ]
        )
        rows.append(row)
        design.append(names | {"count": count})
    structure = rng.choice(["series", {"series": ["s0", {"parallel": ["s1", "s2"]}]}])
    exact = RedundancyProblem(rows, structure=structure, max_units=3, maximize="availability")
    expected = reliopt.evaluate(exact, design).metrics["availability"]
    components = [row | chosen for row, chosen in zip(rows, design, strict=True)]
    problem = PlantProblem(components, structure=structure, horizon=1e5)
    assert_near(problem, {"availability": expected}, runs=30)


def test_the_life_cycle_cost_of_the_best_station():
    """The known cost is that of the long run. Its crew and parts are left out here."""
    rows = [
        {"count": 3, "capacity": 50, "mtbf": 1500, "mttr": 90, "cost": 9e6},
        {"count": 4, "capacity": 60, "mtbf": 900, "mttr": 40, "cost": 1.2e6},
    ]
    parts = [{"stock": 2, "mean": mean} for mean in (300, 200)]
    problem = shared_plant(rows, 1, parts, demand=100, horizon=175200, production_value=12)
    crew_and_parts = 2.5e6 + 2 * 8e5 + 2 * 1.5e5
    assert_near(problem, {"life_cycle_cost": 39_523_259 - crew_and_parts}, runs=400)


@pytest.mark.parametrize("strategy", ["active", "cold"])
def test_common_causes_agree_with_a_markov_chain(strategy):
    """The state is the number of units that are down, of three."""
    rate, beta, mending = 1 / 60, 0.25, 1 / 15

    def moves(down):
        if down < 3:
            yield (1 - beta) * rate * (3 - down if strategy == "active" else 1), down + 1
            yield beta * rate, 3
        if down:
            yield down * mending, down - 1

    row = {"subsystem": "s", "component": "c", "count": 3, "mtbf": 60, "mttr": 15, "beta": beta}
    problem = PlantProblem([row | {"strategy": strategy}], horizon=1e5)
    assert_near(problem, {"availability": 1 - long_run(0, moves)[3]})


def test_four_stages_deliver_what_repyability_finds():
    unit = {"component": "unit", "count": 3, "capacity": 50, "crew": "fitters"}
    unit["lifetime"] = "weibull(scale=1000, shape=1.8)"
    unit["repair_time"] = f"lognormal(mu={math.log(40)}, sigma=0.6)"
    rows = [unit | {"subsystem": f"s{stage}"} for stage in range(4)]
    crews = [{"crew": "fitters", "count": 2}]
    problem = PlantProblem(rows, crews=crews, demand=100, horizon=87600)
    assert_near(problem, {"production_availability": 0.9819})
