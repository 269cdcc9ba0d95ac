"""The schedule's loop against its net and published costs, its search, and its input."""

import pickle
import random
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from plain_structures import with_outside

import reliopt
from reliopt.core.objective import Effort
from reliopt.core.sampling import key_for
from reliopt.schedule import ScheduleProblem
from reliopt.schedule.fleet import COSTS, TIMES
from reliopt.schedule.loop import new_work
from reliopt.schedule.objective import simulate

SMOOTH = ["weibull(scale=12, shape=2)", "uniform(1, 9)", "gamma(shape=2, scale=3)"]
STEPPED = ["empirical(0, 2, 4, 6, 12)", "empirical(2, 4)", 4, 0]  # so that events coincide


def random_problem(seed):
    rng = random.Random(seed)
    count, times = rng.choice([1, 3, 6, 20]), STEPPED if seed % 2 else SMOOTH + STEPPED[:1]
    nodes = range(max(2, count // 2))
    links = [(node, node + 1) for node in nodes[:-1]] + [rng.sample(nodes, 2) for _ in range(count)]
    units = [
        {"unit": unit, "source": links[unit][0], "target": links[unit][1]}
        | {"crew": rng.randint(0, 2), "crane": rng.randint(0, 1)}
        | {name: rng.choice(times) for name in TIMES}
        | {name: rng.randint(0, 9) for name in COSTS}
        for unit in range(count)
    ]
    cuts = [rng.sample(range(count), min(count, rng.randint(1, 3))) for _ in range(4)]
    structures = ["series", {"cut_sets": cuts}, {"source": 0, "sink": nodes[-1]}]
    problem = ScheduleProblem(
        units,
        horizon=30,
        possession_cost=7,
        resources={"crew": 2 + count // 5, "crane": 1 + count // 5},
        structure=with_outside(structures[seed % 3], range(count), links[:count]),
    )
    return problem, np.array([rng.choice(range(0, 31, 2)) for _ in units], float)


@pytest.mark.filterwarnings("ignore:.*(no unit needs|no arc or reward|is not used)")
@pytest.mark.parametrize("seed", range(48))
def test_the_loop_agrees_with_the_net_run_by_run(seed):
    problem, plan = random_problem(seed)
    loop, net, effort = problem.simulation, problem.to_petri(), Effort(replications=200)
    scenarios = loop.scenarios(key_for(effort), range(200))
    values, rewards = net.space.decode(plan), net.simulation.rewards
    runs = net.simulation.runs(values, rewards.terms, rewards.fixed_parts(values), effort)
    by_loop = simulate(loop.model, scenarios, new_work(loop.model), plan)
    np.testing.assert_allclose(by_loop, np.vstack(list(runs)), atol=1e-9)


ends_may_be_unused = pytest.mark.filterwarnings("ignore:.*'(source|target)' is not used")
CASES = {
    "network": ({}, (955_624, 30_870, 82, 313_614, 611_059), 763_500),
    "series": ({"structure": "series"}, (1_212_501, 287_746, 82, 313_614, 611_059), 929_400),
    "one crew": ({"resources.crew": 1}, (1_806_978, 9_683, 276_071, 210_564, 1_310_660), 1_078_600),
}


@ends_may_be_unused
@pytest.mark.parametrize("case", CASES)
def test_the_fixed_plan_part_by_part(problems, case):
    overrides, costs, _ = CASES[case]
    problem = reliopt.load(problems / "zhang.toml", overrides=overrides)
    result = reliopt.evaluate(problem, problems / "zhang_fixed_plan.csv", replications=200_000)
    for (name, found), cost in zip(result.metrics.items(), costs, strict=False):
        assert found == pytest.approx(cost, abs=4 * result.standard_errors[name])


@ends_may_be_unused
@pytest.mark.parametrize("case", CASES)
def test_the_search_comes_near_the_best_known_cost(problems, case):
    overrides, _, best = CASES[case]
    problem = reliopt.load(problems / "zhang.toml", overrides=overrides)
    result = reliopt.solve(problem, max_evaluations=25_000)
    assert reliopt.evaluate(problem, result, replications=200_000).metrics["cost"] < 1.01 * best
    assert result.standard_errors["cost"] > 0


@pytest.mark.parametrize("solver", ["local", "de"])
def test_early_rejection_changes_nothing(problems, solver):
    problem = reliopt.load(problems / "zhang.toml")
    quick, full = (
        reliopt.solve(
            problem, solver=solver, max_evaluations=300, replications=200, early_rejection=on
        )
        for on in (True, False)
    )
    assert (quick.design, quick.metrics) == (full.design, full.metrics)
    assert quick.solver["rejected_early"] > full.solver["rejected_early"] == 0


def test_windows_dates_and_the_plan_table(problems, tmp_path):
    overrides = {"start_date": "2030-01-01", "earliest": "2030-07-20", "latest": 500}
    problem = reliopt.load(problems / "zhang.toml", overrides=overrides)
    result = reliopt.solve(problem, max_evaluations=1000, out=tmp_path)
    assert all(200 <= row["start"] <= 500 for row in result.design)
    assert result.design[0] == {"unit": "1", "start": 200, "date": "2030-07-20"}
    assert reliopt.evaluate(problem, tmp_path / "design.csv").metrics == result.metrics
    lives = np.random.default_rng(0).weibull(2, (100_000, 2)) @ [160, 200]
    first = result.tables["plan"][0]
    assert first["risk_of_failing_first"] == pytest.approx((lives < 200).mean(), abs=0.01)
    assert first["expected_start"] == pytest.approx(lives.clip(max=200).mean(), abs=1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("crew=5", "unit '1' needs 5 of crew, but there are only 4"),
        ("planned_duration=triangular(min=9, mode=1, max=20)", "planned_duration.*mode 1 must"),
        ('structure={ cut_sets = [["1", "11"]] }', "'11', which is no unit"),
        ("earliest=2000", "no start lies"),
        ("earliest=2030-01-01", "give start_date too"),
    ],
)
def test_bad_input_exits_with_2(cli, problems, change, words):
    assert re.search(words, cli("solve", problems / "zhang.toml", "--set", change, status=2).stderr)


@pytest.mark.parametrize(
    ("latest", "words"),
    [("03/04/2031", "could be 3 April 2031 or 4 March"), (20300401, "is no day of the plan")],
)
def test_a_doubtful_date_is_refused(problems, latest, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.load(
            problems / "zhang.toml", overrides={"start_date": "1.1.2030", "latest": latest}
        )


def test_a_resource_that_no_unit_needs_is_named(problems):
    with pytest.warns(reliopt.InputWarning, match="no unit needs the resource crane"):
        reliopt.load(problems / "zhang.toml", overrides={"resources.crane": 1, "crane": 0})


@pytest.mark.parametrize("unit", [1, 24, 1 / 365])
def test_thousands_of_durations_add_up_to_the_instant_of_a_failure(unit):
    """The last unit fails just as the crew reaches it, so it takes the corrective duration."""
    times = dict(zip(TIMES, (300 * unit, 0, 0.1 * unit, 7 * unit), strict=True))
    units = [{"unit": at, "crew": 1} | times | dict.fromkeys(COSTS, 1) for at in range(3001)]
    problem = ScheduleProblem(units, horizon=400 * unit, possession_cost=1, resources={"crew": 1})
    found = problem.objective.evaluate_fully(np.zeros(3001), Effort(replications=2))
    assert found.exact
    assert found.metrics["possession"] == pytest.approx(307 * unit, rel=1e-12)
    assert found.metrics["unacceptable"] == 0


def test_metrics_that_chance_cannot_reach_are_exact(tmp_path):
    problem = lone_unit("uniform(100, 200)", 400)
    result = reliopt.evaluate(problem, [{"unit": 1, "start": 120}], out=tmp_path)
    assert set(result.confidence_intervals) == {"cost", "early"}
    assert result.metrics["possession"] == 20


def test_a_schedule_can_be_pickled_and_solved_in_two_threads(problems):
    problem = reliopt.load(problems / "zhang.toml")

    def solved(problem):
        return reliopt.solve(problem, max_evaluations=300, replications=50).metrics

    alone = solved(pickle.loads(pickle.dumps(problem)))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solved, [problem, problem])) == [alone, alone]
    assert solved(pickle.loads(pickle.dumps(problem))) == alone


def lone_unit(trigger, horizon, duration=10):
    times = dict(zip(TIMES, (trigger, 50, duration, 20), strict=True))
    unit = {"unit": 1} | times | dict.fromkeys(COSTS, 1)
    return ScheduleProblem([unit], horizon=horizon, possession_cost=2, minimize="cost")


@pytest.mark.parametrize(
    ("problem", "cost"), [((1e6, 8764, 500), 0), ((103, 1e9), 20), ((2e9, 4e9, 10), 20)]
)
def test_horizons_of_any_size(problem, cost):
    found = reliopt.solve(lone_unit(*problem), max_evaluations=2000).metrics["cost"]
    assert found == pytest.approx(cost)


def test_a_resumed_search_keeps_its_time_limit(tmp_path):
    reliopt.solve(lone_unit(100, 400), max_evaluations=500, out=tmp_path)
    limits = {"time_limit": 1e-3, "max_evaluations": 200_000}
    result = reliopt.solve(lone_unit(100, 400), out=tmp_path, resume=True, **limits)
    assert result.solver["stopped"] == "time-limit"
