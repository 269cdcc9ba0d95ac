"""Redundancy with uncertain figures, against certain problems that are built for each draw."""

import itertools
import math

import numpy as np
import pytest

import reliopt
from reliopt.core.objective import Effort, Stage
from reliopt.redundancy import RedundancyProblem
from reliopt.redundancy.subsystem import Allocation
from reliopt.search.uncertainty.rebuilt import Rebuilt

REPORT = Effort(Stage.REPORT)
SEARCH = Effort(Stage.SEARCH)
MISSIONS = ("rates", "chances", "standby", "mttf", "capacities")
LONG_RUNS = ("repair", "crews", "spares", "tests", "renewal", "shares", "demand", "levels")
STYLES = (*MISSIONS, *LONG_RUNS)
STRUCTURES = ("series", {"series": ["a", {"parallel": ["b", "c"]}]}, {"k": 2, "of": [*"abc"]})


def random_row(style, rng):
    """The figures of one component, and the columns among them that may be uncertain."""
    rate = rng.uniform(1e-4, 6e-4)
    row = {"failure_rate": rate} if rng.random() < 0.6 else {"mtbf": 1 / rate}
    if style == "chances":
        row = {"reliability": rng.uniform(0.7, 0.9)}
    elif style == "shares":
        row = {"unavailability": rng.uniform(0.02, 0.2)}
    elif style in LONG_RUNS:
        row["mttr"] = rng.uniform(10, 40)
    if style == "renewal" and rng.random() < 0.5:
        row = {"lifetime": "weibull(scale=3000, shape=2)", "mttr": 30.0}
    if rng.random() < 0.4:
        row["beta"] = rng.uniform(0.02, 0.2)
    if style in LONG_RUNS and style != "shares":
        row["corrective_cost"] = rng.uniform(5, 20)
    row["cost"] = float(rng.integers(2, 9))
    open_columns = [name for name in row if name != "lifetime"]
    if style in ("capacities", "demand", "levels"):
        row["capacity"] = int(rng.choice([50, 100]))
    return row, open_columns


def random_keys(style, rng):
    keys = {"max_units": 3, "mixing": bool(rng.random() < 0.6), "resources": "cost", "beta": 0}
    if style not in ("capacities", "demand", "levels"):
        keys["required"] = int(rng.integers(1, 3))
    if style not in ("demand", "levels"):
        keys["structure"] = STRUCTURES[rng.integers(3)]
    if style in LONG_RUNS:
        keys |= {"horizon": 1000, "time_unit": "hours"}
    elif style not in ("chances", "mttf"):
        keys["mission_time"] = 500
    own = {
        "standby": {"strategy": "choose", "mixing": False, "switch_reliability": 0.98},
        "capacities": {"demand": 100},
        "repair": {"downtime_cost": 3},
        "crews": {"crews": 1, "downtime_cost": 3},
        "spares": {"strategy": "warm", "dormancy": 0.3},
        "tests": {"test_interval": [200, 400], "test_cost": 2},
        "renewal": {"replacement_age": 1500, "preventive_cost": 3, "preventive_duration": 5},
        "demand": {"demand": 100, "partial_output": True, "production_value": 0.1},
        "levels": {
            "demand_levels": [{"demand": 100, "duration": 1}, {"demand": 50, "duration": 2}],
            "partial_output": True,
            "crews": 2,
        },
    }
    return keys | own.get(style, {})


def risk_goal(style):
    if style == "mttf":
        return {"maximize": "mttf"}
    return {"minimize": "unavailability" if style in LONG_RUNS else "unreliability"}


def random_problem(style, seed, figures, width=1.5, **goals):
    """A plant of three subsystems, in which so many random cells are uncertain."""
    rng = np.random.default_rng([seed, STYLES.index(style)])
    rows, cells = [], []
    for subsystem, component in ["ax", "ay", "bx", "cx"]:
        row, columns = random_row(style, rng)
        rows.append({"subsystem": subsystem, "component": component, **row})
        cells += [(rows[-1], column) for column in columns]
    for at in rng.permutation(len(cells))[:figures]:
        row, column = cells[at]
        value = row[column]
        if width is None:
            row[column] = float(f"{value:.6g}")
            continue
        ends = value / width, value * width
        if column == "reliability":
            ends = 1 - (1 - value) * width, 1 - (1 - value) / width
        row[column] = "uncertain({:.6g}, {:.6g})".format(*ends)
    return RedundancyProblem(rows, **random_keys(style, rng), **(goals or risk_goal(style)))


def some_designs(problem, count):
    designs = problem.space.sample(count, np.random.default_rng(1))
    return np.array([*designs, problem.leanest()])


def metrics_of(problem, design, effort=REPORT):
    return problem.objective.evaluate_fully(design, effort).metrics


@pytest.mark.parametrize("style", STYLES)
def test_means_agree_with_nested_quadrature(style):
    problem = random_problem(style, 1, figures=2)
    averaged, designs = problem.averaged(), some_designs(problem, 2)
    scores, weights = np.polynomial.hermite_e.hermegauss(5)
    nodes = list(zip(scores, weights / weights.sum(), strict=True))
    expected = [dict.fromkeys(metrics_of(averaged, each), 0.0) for each in designs]
    for pair in itertools.product(nodes, repeat=2):
        values = [e.prior.at(np.array(z)) for e, (z, _) in zip(problem.figures, pair, strict=True)]
        certain = problem.rebuilt(np.array(values))
        for design, sums in zip(designs, expected, strict=True):
            found = metrics_of(certain, design)
            for name in sums:
                sums[name] += math.prod(weight for _, weight in pair) * found[name]
    for design, sums in zip(designs, expected, strict=True):
        assert metrics_of(averaged, design) == pytest.approx(sums, rel=2e-5)


@pytest.mark.parametrize("style", [each for each in STYLES if each not in ("demand", "levels")])
@pytest.mark.parametrize("seed", range(2))
def test_scenarios_agree_with_rebuilt_problems(style, seed):
    problem = random_problem(style, seed, figures=7)
    scores = np.random.default_rng(seed).normal(size=(len(problem.figures), 3))
    values = np.array(
        [e.prior.at(z) for e, z in zip(problem.figures, scores, strict=True)]
    ).T.copy()
    quick, slow = problem.scenarios(), Rebuilt(problem)
    for design in some_designs(problem, 3):
        found, expected = (each.metrics(design, values, SEARCH) for each in (quick, slow))
        assert found.keys() == expected.keys()
        for name, own in found.items():
            assert own == pytest.approx(expected[name], rel=1e-7), name


@pytest.mark.parametrize("style", STYLES)
def test_the_proven_design_is_the_best_of_all(style):
    goals = risk_goal(style) | {"limits": {"cost": {"max": 45}}}
    problem = random_problem(style, 5, figures=3, width=2.5, **goals)
    averaged, (name,) = problem.averaged(), problem.goals.objectives
    grid = np.array([*itertools.product(*(range(int(each) + 1) for each in problem.space.high))])
    designs = np.unique(problem.plant.encode(problem.plant.decode(grid.astype(float))), axis=0)
    found = [metrics_of(averaged, each, SEARCH) for each in designs if not problem.flaw(each)]
    sign = problem.goals.signs[name]
    best = min(sign * each[name] for each in found if each["cost"] <= 45)
    result = reliopt.solve(problem)
    assert result.status == "optimal"
    assert sign * result.metrics[name] == pytest.approx(best, rel=1e-9)
    assert sign * averaged.ideal_bounds().get(name, -sign * math.inf) <= best + 1e-12


@pytest.mark.parametrize("style", STYLES)
def test_a_range_of_no_width_gives_the_certain_answer(style):
    ranged, certain = (random_problem(style, 3, figures=4, width=each) for each in (1, None))
    design = some_designs(certain, 1)[0]
    assert metrics_of(ranged, design) == pytest.approx(metrics_of(certain, design), rel=1e-12)


@pytest.mark.parametrize("required", [1, 2])
def test_pruning_of_many_mixes_keeps_the_best(required):
    rng = np.random.default_rng(required)
    rates, factors = rng.uniform(2e-4, 8e-4, 6), rng.uniform(1.1, 8, 6)
    rows = [
        {
            "subsystem": "a",
            "component": f"make {at}",
            "failure_rate": f"uncertain({rate / factor:.6g}, {rate * factor:.6g})",
            "cost": int(rng.integers(3, 8)),
        }
        for at, (rate, factor) in enumerate(zip(rates, factors, strict=True))
    ]
    goals = {"minimize": "unreliability", "limits": {"cost": {"max": 45}}}
    problem = RedundancyProblem(rows, mission_time=900, max_units=9, required=required, **goals)
    (subsystem,) = problem.averaged().plant.subsystems
    counts = np.indices([10] * 6).reshape(6, -1).T
    counts = counts[(counts.sum(axis=1) <= 9) & (counts @ subsystem.amounts[:, 0] <= 45)]
    every = Allocation(counts, np.zeros(len(counts), bool), np.zeros(len(counts), int))
    result = reliopt.solve(problem)
    assert result.status == "optimal"
    least = subsystem.probabilities(every)[1].min()
    assert result.metrics["unreliability"] == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize(
    ("life", "keys"),
    [
        ("weibull(scale=uncertain(2000, 5000), shape=3)", {"mission_time": 1500, "beta": 0.1}),
        ("weibull(scale=uncertain(2000, 5000), shape=0.8)", {"mttr": 40, "crews": 1}),
        ("exponential(rate=uncertain(2e-4, 5e-4))", {"mission_time": 1500, "strategy": "cold"}),
        ("exponential(rate=uncertain(2e-4, 5e-4))", {"test_interval": 500}),
    ],
)
def test_an_uncertain_scale_stretches_a_life(life, keys):
    row = {"subsystem": "a", "component": "x", "lifetime": life}
    problem = RedundancyProblem([row], max_units=3, required=2, **keys)
    design = problem.space.high
    scores, weights = np.polynomial.hermite_e.hermegauss(24)
    values = problem.figures[0].prior.at(scores)[:, None]
    certain = [metrics_of(problem.rebuilt(each), design) for each in values]
    for name, mean in metrics_of(problem.averaged(), design).items():
        assert mean == pytest.approx(np.average([e[name] for e in certain], weights=weights), 1e-4)
    for name, own in problem.scenarios().metrics(design, values, SEARCH).items():
        assert own == pytest.approx([each[name] for each in certain], rel=1e-6)


def test_an_uncertain_shape_has_no_quadrature():
    row = {
        "subsystem": "a",
        "component": "x",
        "lifetime": "weibull(scale=9, shape=uncertain(1, 3))",
    }
    assert RedundancyProblem([row], mission_time=5).averaged() is None


def test_a_figure_that_is_not_used_changes_nothing():
    row = {"subsystem": "a", "component": "x", "reliability": 0.9}
    row["availability"] = "uncertain(0.5, 0.99)"
    problem = RedundancyProblem([row], maximize="reliability", required=3, max_units=3)
    assert reliopt.solve(problem).metrics["reliability"] == pytest.approx(0.9**3, rel=1e-12)


def plant(**keys):
    rows = [
        ("intake", "screen", 4, "uncertain(2e-05, 6e-05)"),
        ("pumping", "proven pump", 12, "uncertain(4e-05, 6e-05)"),
        ("pumping", "new pump", 9, "uncertain(4e-06, 0.00025)"),
        ("drive", "inverter", 7, "uncertain(5e-06, 8e-05)"),
    ]
    columns = ("subsystem", "component", "cost", "failure_rate")
    catalogue = [dict(zip(columns, row, strict=True)) for row in rows]
    goals = {"minimize": "cost", "limits": {"unreliability": {"max": 0.005}}}
    usual = {"mission_time": 2000, "max_units": 5, "mixing": False, "beta": 0}
    return RedundancyProblem(catalogue, **goals | usual | keys)


def test_the_design_for_the_mean_is_proven():
    result = reliopt.solve(plant())
    assert (result.status, result.metrics["cost"]) == ("optimal", 69)
    assert result.metrics["unreliability"] == pytest.approx(0.00224042215, rel=1e-8)


@pytest.mark.parametrize(
    ("pump", "inverters", "mean"), [("new pump", 3, 0.0157869), ("proven pump", 4, 0.00156644928)]
)
def test_the_means_of_other_designs(pump, inverters, mean):
    held = [("intake", "screen", 3), ("pumping", pump, 3), ("drive", "inverter", inverters)]
    design = [dict(zip(("subsystem", "component", "count"), each, strict=True)) for each in held]
    found = reliopt.evaluate(plant(), design).metrics["unreliability"]
    assert found == pytest.approx(mean, rel=3e-6)


@pytest.mark.parametrize("failures", [0, 3, 40])
@pytest.mark.parametrize("required", [1, 30])
def test_a_gamma_rate_gives_its_laplace_transform(failures, required):
    rate = f"uncertain(failures={failures}, time=52000)"
    row = {"subsystem": "a", "component": "x", "failure_rate": rate}
    problem = RedundancyProblem([row], mission_time=2000, required=required, max_units=required)
    found = metrics_of(problem.averaged(), problem.leanest())
    shape = failures + 0.5
    assert found["reliability"] == pytest.approx((1 + required * 2000 / 52000) ** -shape, rel=1e-9)
    mean_life = pytest.approx(52000 / (shape - 1) / required, rel=1e-8) if failures else None
    assert found.get("mttf") == mean_life


@pytest.mark.parametrize(
    "keys",
    [
        {"beta": "uncertain(0.01, 0.1)"},
        {"mission_time": "uncertain(1000, 3000)"},
        {"strategy": "cold", "mixing": True},
    ],
)
def test_there_is_no_quadrature_where_means_do_not_multiply(keys):
    assert plant(**keys).averaged() is None
