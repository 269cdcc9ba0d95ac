"""One contract for every kind: a metric is its mean over the uncertain figures.

Each model is a function of two figures. The reference is a nested quadrature over certain
problems, which are written with plain numbers.
"""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import reliopt
from reliopt.core.objective import Stage
from reliopt.feeder import FeederProblem
from reliopt.files.designs import read_design
from reliopt.petri import PetriProblem
from reliopt.plan import PlanProblem
from reliopt.plant import PlantProblem
from reliopt.policies import Metric, Policy, PolicyProblem
from reliopt.schedule import ScheduleProblem
from reliopt.search.solvers import choose
from reliopt.search.uncertainty.rebuilt import Rebuilt, scenarios_of
from reliopt.search.uncertainty.sampled import posed

SCORE_95 = stats.norm.ppf(0.95)


def age(scale, cost, /, policy="age-replacement", **keys):
    keys = {"preventive_cost": 1, "corrective_cost": cost, "repair_time": 4} | keys
    return PolicyProblem(policy, lifetime=f"weibull(scale={scale}, shape=2.5)", **keys)


def block(scale, cost):
    return age(scale, cost, "block-replacement")


def shaped(scale, shape):
    life = f"weibull(scale={scale}, shape={shape})"
    return PolicyProblem("minimal-repair", lifetime=life, preventive_cost=1, corrective_cost=2)


def hidden(rate, mttr):
    assets = [{"asset": "a", "failure_rate": rate}, {"asset": "b", "failure_rate": 1e-3}]
    return PolicyProblem("failure-finding", assets, mttr=mttr, test_cost=5, downtime_cost=2)


def spares(mtbf, cost):
    return PolicyProblem("spares", mtbf=mtbf, period=1000, underage_cost=cost, overage_cost=1)


class Cleaning(Policy):
    name = "cleaning"
    inputs = {  # noqa: RUF012
        "fouling": "How fast it fouls.",
        "price": "The cost of a cleaning.",
    }
    metrics = {"cost_rate": Metric("total")}  # noqa: RUF012
    decisions = {"interval": reliopt.Real(1, 100)}  # noqa: RUF012

    def __init__(self, fouling, price):
        self.fouling, self.price = fouling, price

    def evaluate(self, interval):
        return {"cost_rate": self.price / interval + self.fouling**2 * interval}


def cleaning(fouling, price):
    return PolicyProblem(Cleaning, fouling=fouling, price=price)


def plan(scale, setup):
    worn = {"lifetime": f"weibull(scale={scale}, shape=2)", "corrective_cost": 90}
    tasks = [{"task": "seal", "cost": 20, **worn}, {"task": "oil", "cost": 5, "every": 4}]
    return PlanProblem(tasks, periods=10, setup_cost=setup, last_done=0, minimize="cost")


def outages(mtbf, other):
    units = [{"unit": "a", "mtbf": mtbf}, {"unit": "b", "mtbf": other}, {"unit": "c", "mtbf": 400}]
    tasks = [{"task": name, "unit": name} for name in "ab"]
    return PlanProblem(
        tasks, periods=3, units=units, capacity=50, mttr=40, load=90, minimize="lole"
    )


def shared_outages(mtbf, mttr):
    units = [{"unit": name, "capacity": 50} for name in "abc"]
    tasks = [{"task": name, "unit": name} for name in "ab"]
    return PlanProblem(
        tasks,
        periods=3,
        units=units,
        mtbf=mtbf,
        mttr=mttr,
        time_unit="hours",
        load=90,
        minimize="lole",
    )


def feeder(mtbf, repair, switching=2, energy_cost=3, **goals):
    return FeederProblem(
        [
            {"source": "bus", "target": "town", "mtbf (years)": 8, "device": "breaker"},
            {"source": "town", "target": "farm", "mtbf (years)": mtbf, "candidates": "switch"},
        ],
        nodes=[{"node": "town", "customers": 90}, {"node": "farm", "customers": 10}],
        devices=[
            {"device": "breaker", "protective": True, "switching_time": 1},
            {"device": "switch", "protective": False, "switching_time": switching, "cost": 40},
        ],
        load=100,
        repair_time=repair,
        energy_cost=energy_cost,
        **(goals or {"minimize": "cost"}),
    )


def switched(switching, energy_cost):
    return feeder(2, 40, switching, energy_cost)


def schedule(scale, possession):
    times = {"to_unacceptable": 20, "planned_duration": 2, "corrective_duration": 5}
    costs = {"unacceptable_cost": 30, "early_cost": 1, "deviation_cost": 4}
    units = [{"unit": "A", "to_trigger": f"weibull(scale={scale}, shape=3)", **times, **costs}]
    return ScheduleProblem(units, horizon=100, possession_cost=possession, minimize="cost")


def net(rate, loss, horizon="long-run", **keys):
    return PetriProblem(
        places=[{"place": "up", "tokens": 1}, {"place": "down"}],
        transitions=[
            {"transition": "fail", "inputs": "up", "outputs": "down", "rate": rate},
            {"transition": "mend", "inputs": "down", "outputs": "up", "rate": "speed"},
        ],
        variables={"speed": [1, 2]},
        horizon=horizon,
        rewards={"cost": [{"when": "down", "amount": loss}, {"variables": {"speed": 1}}]},
        minimize="cost",
        **keys,
    )


def simulated_net(rate, loss):
    return net(rate, loss, horizon=20)


def plant(mtbf, mttr):
    pump = {"subsystem": "pumping", "component": "pump", "count": 1, "capacity": 50}
    return PlantProblem([pump | {"mtbf": mtbf, "mttr": mttr}], demand=50, horizon=8760)


def combined(scale, mtbf, **goals):
    parts = {"pump": age(scale, 5), "line": feeder(mtbf, 4)}
    sums = {"cost": {"pump.cost_rate": 8760, "line.cost": 1}}
    return reliopt.combine(parts, sums=sums, minimize="cost", **goals)


def combined_with_net(scale, rate):
    parts = {"pump": age(scale, 5), "net": net(rate, 10)}
    return reliopt.combine(parts, sums={"cost": {"pump.cost_rate": 900, "net.cost": 1}})


class Store(reliopt.Problem):
    """A user's own kind."""

    def __init__(self, items):
        inputs = [reliopt.Input("rate", "rate", "Demand."), reliopt.Input("cost", "money", "Loss.")]
        (item,) = reliopt.read(items, inputs)

        def score(stock):
            return {"loss": stock + item["cost"] * np.exp(-stock / item["rate"])}

        super().__init__(score, {"stock": reliopt.Integer(1, 4)}, minimize="loss")


def store(rate, cost):
    return Store([{"rate": rate, "cost": cost}])


# Each model with the ranges of its figures, a metric, and whether its means need no draws.
MODELS = [
    (age, (700, 1400), (3, 9), "cost_rate", True),
    (age, (700, 1400), (3, 9), "availability", True),
    (block, (800, 1200), (3, 9), "cost_rate", True),
    (shaped, (800, 1200), (2, 2.5), "cost_rate", True),
    (hidden, (1e-4, 5e-4), (5, 20), "cost_rate", True),
    (spares, (400, 700), (5, 20), "cost", True),
    (cleaning, (0.2, 0.5), (5, 20), "cost_rate", True),
    (plan, (4, 9), (10, 40), "cost", True),
    (outages, (200, 900), (300, 800), "lole", True),
    (shared_outages, (200, 900), (20, 60), "lole", False),
    (feeder, (1, 5), (20, 40), "cost", True),
    (switched, (1, 4), (1, 5), "cost", False),
    (schedule, (40, 70), (5, 20), "cost", False),
    (net, (0.1, 0.9), (5, 20), "cost", False),
    (simulated_net, (0.1, 0.9), (5, 20), "cost", False),
    (plant, (600, 2400), (20, 60), "availability", False),
    (combined, (700, 1400), (1, 5), "cost", True),
    (combined_with_net, (700, 1400), (0.1, 0.9), "cost", False),
    (store, (0.5, 2), (5, 20), "loss", False),
]
every_model = pytest.mark.parametrize(
    ("model", "first", "second", "metric", "is_exact"),
    MODELS,
    ids=[f"{each[0].__name__}-{each[3]}" for each in MODELS],
)


def uncertain(ends):
    return f"uncertain({ends[0]}, {ends[1]})"


def lognormal(low, high):
    return stats.lognorm(np.log(high / low) / (2 * SCORE_95), scale=np.sqrt(low * high))


def some_design(problem):
    """The rows of a design whose intervals and counts lie low in their ranges."""
    rng = np.random.default_rng(1)
    space = problem.space
    genes = np.where(space.discrete, space.high.clip(max=3), 0.93 * space.low + 0.07 * space.high)
    if problem.kind in ("plan", "plant"):
        genes = problem.plain_designs()[0]
    return problem.format.rows(problem.repair(genes[None], rng)[0])


def evaluated(problem, rows, seed=0, stage=Stage.SEARCH):
    objective = posed(problem).objective
    genes = read_design(problem, rows) if rows else problem.format.default()
    return objective.evaluate_fully(genes, objective.effort(stage, seed))


@every_model
def test_a_metric_is_its_mean_by_nested_quadrature(model, first, second, metric, is_exact):
    problem = model(uncertain(first), uncertain(second))
    rows = some_design(problem)
    found = evaluated(pickle.loads(pickle.dumps(problem)), rows, stage=Stage.SELECTION)
    scores, weights = special.roots_hermitenorm(7)
    firsts, seconds = (lognormal(*ends).ppf(special.ndtr(scores)) for ends in (first, second))
    pairs = [(a, b) for a in firsts.tolist() for b in seconds.tolist()]
    at_nodes = [evaluated(model(*pair), rows, seed) for seed, pair in enumerate(pairs)]
    shares = np.outer(weights, weights).ravel() / weights.sum() ** 2
    mean = shares @ [each.metrics[metric] for each in at_nodes]
    noise = np.hypot.reduce(shares * [each.standard_errors.get(metric, 0) for each in at_nodes])
    assert (metric not in found.standard_errors) == is_exact
    error = np.hypot(noise, found.standard_errors.get(metric, 0))
    assert found.metrics[metric] == pytest.approx(mean, rel=2e-5, abs=3.5 * error)


@every_model
def test_a_range_of_no_width_gives_the_certain_answer(model, first, second, metric, is_exact):
    certain = model(first[0], second[1])
    narrow = model(uncertain([first[0]] * 2), uncertain([second[1]] * 2))
    rows = some_design(certain)
    assert evaluated(narrow, rows).metrics == evaluated(certain, rows).metrics


@every_model
def test_a_batch_of_draws_agrees_with_building_each(model, first, second, metric, is_exact):
    problem = model(uncertain(first), uncertain(second))
    scores = np.random.default_rng(2).normal(size=(len(problem.figures), 4))
    values = np.column_stack([f.prior.at(z) for f, z in zip(problem.figures, scores, strict=True)])
    genes = problem.repair(problem.space.high[None].copy(), np.random.default_rng(0))[0]
    effort = problem.objective.effort(Stage.SEARCH)
    batch = pickle.loads(pickle.dumps(scenarios_of(problem))).metrics(genes, values, effort)
    singly = Rebuilt(problem).metrics(genes, values, effort)
    assert batch[metric] == pytest.approx(singly[metric], rel=1e-9)


def mean_cost_rate(interval, low, high):
    def at(scale):
        hazard = (interval / scale) ** 2.5
        uptime = scale * special.gamma(1.4) * special.gammainc(0.4, hazard)
        return (5 - 4 * np.exp(-hazard)) / uptime

    return lognormal(low, high).expect(at, epsabs=0, epsrel=1e-11, lb=low / 30, ub=30 * high)


def test_each_asset_of_a_fleet_gets_the_interval_of_least_mean_cost():
    ends = [(300 + 5 * at, 900 + 30 * at) for at in range(60)]
    assets = [{"asset": at, "scale": uncertain(each)} for at, each in enumerate(ends)]
    keys = {"lifetime": "weibull(shape=2.5)", "preventive_cost": 1, "corrective_cost": 5}
    result = reliopt.solve(PolicyProblem("age-replacement", assets, **keys))
    best = optimize.minimize_scalar(mean_cost_rate, bounds=(200, 2000), args=ends[-1])
    assert result.design[-1]["interval"] == pytest.approx(best.x, rel=1e-4)
    assert result.design[-1]["cost_rate"] == pytest.approx(best.fun, rel=1e-8)


def test_the_best_stock_under_an_uncertain_rate_is_the_negative_binomial_quantile():
    rate = "uncertain(failures=2, time=500)"
    keys = {"period": 1000, "underage_cost": 9999, "overage_cost": 1}
    result = reliopt.solve(PolicyProblem("spares", failure_rate=rate, **keys))
    assert result.status == "optimal"
    assert result.design[0]["stock"] == stats.nbinom(2.5, 1 / 3).ppf(0.9999)


def test_a_repair_that_switching_may_cut_short_has_its_exact_mean():
    repair = lognormal(1, 6)
    sooner = integrate.quad(repair.sf, 0, 2)[0]
    result = reliopt.solve(feeder(2, uncertain((1, 6)), minimize="saidi"))
    assert result.status == "optimal"
    saidi = repair.mean() / 8 + (0.1 * repair.mean() + 0.9 * sooner) / 2
    assert result.metrics["saidi"] == pytest.approx(saidi, rel=1e-9)


@pytest.mark.parametrize(
    "problem",
    [
        lambda: age(1000, "uncertain(3, 9)"),
        lambda: plan("uncertain(4, 9)", "uncertain(10, 40)"),
        lambda: combined(1000, "uncertain(1, 5)"),
    ],
)
def test_a_search_on_exact_means_is_the_kinds_own(problem):
    means = posed(problem())
    solver = choose(means, means.settings)
    assert solver.name == "exact"
    assert solver in means.solvers()
    assert reliopt.solve(problem()).feasible


def test_a_confidence_on_the_metric_of_a_part_is_kept():
    limits = {"line.saidi": {"max": 1.5, "confidence": 0.9}}
    problem = combined(1000, "uncertain(1, 5)", limits=limits)
    assert problem.goals.limits["line.saidi"].confidence == 0.9
    found = reliopt.evaluate(problem, some_design(problem))
    hours_of_a_fault = 0.1 * 4 + 0.9 * 2
    least_mtbf = hours_of_a_fault / (1.5 - 4 / 8)
    assert found.metrics["line.saidi_chance"] == pytest.approx(
        lognormal(1, 5).sf(least_mtbf), abs=0.01
    )


def test_a_rare_draw_may_have_a_repair_longer_than_the_life():
    problem = plant("uncertain(100, 900)", "uncertain(20, 100)")
    assert problem.rebuilt(np.array([30.0, 30.0]) * [1, 3]).kind == "plant"
    assert problem.rebuilt(np.array([30.0, 30.0]) * [3, 1]).kind == "plant"


def test_what_cannot_be_uncertain_is_refused_by_its_place():
    with pytest.raises(reliopt.InputError, match="column duration.*whole periods"):
        PlanProblem([{"task": "a", "duration": "uncertain(1, 3)"}], periods=5)
    pump = {"subsystem": "pumping", "component": "pump", "count": 1, "capacity": 50}
    with pytest.raises(reliopt.InputError, match=r"horizon.*cannot be uncertain"):
        PlantProblem([pump], mtbf=900, mttr=9, demand=50, horizon="uncertain(900, 2000)")
    with pytest.raises(reliopt.InputError, match=r"age.*cannot be uncertain"):
        age(1000, 5, age="uncertain(100, 200)")
    with pytest.raises(reliopt.InputError, match="percentiles"):
        net("uncertain(1, 2)", 1, horizon=9, percentiles={"cost": 90})
    with pytest.raises(reliopt.InputError, match=r"rewards.cost.1.amount.*above the high"):
        net(1, "uncertain(3, 2)")
