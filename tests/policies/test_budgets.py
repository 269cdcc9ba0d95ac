"""Fleets under limits on totals, against enumeration, HiGHS and closed forms."""

# ruff: noqa: RUF012

import itertools
import random

import numpy as np
import pytest
from scipy import optimize, sparse, stats

import reliopt
from cases import seeds
from reliopt.policies import Metric, Policy, PolicyProblem
from reliopt.search.run import Run, Stop

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

STOCKS = np.arange(26)
INTERVALS = np.append(np.geomspace(3, 3e5, 300), np.inf)


def parts(rng, count):
    return [
        {
            "asset": at,
            "failure_rate": rng.uniform(0.2, 3) / 1000,
            "underage_cost": rng.choice([0, rng.uniform(1, 50)]),
            "overage_cost": rng.uniform(1, 30),
        }
        for at in range(count)
    ]


def of_stocks(part):
    """The metrics of each stock over 1,000 hours, from Poisson's distribution."""
    demand, mean = np.arange(80), 1000 * part["failure_rate"]
    chances = stats.poisson.pmf(demand, mean)
    shortage = (demand - STOCKS[:, None]).clip(0) @ chances
    left = (STOCKS[:, None] - demand).clip(0) @ chances
    cost = part["underage_cost"] * shortage + part["overage_cost"] * left
    return {"cost": cost, "shortage": shortage, "service_level": stats.poisson.cdf(STOCKS, mean)}


def every_design(tables, least=("service_level",)):
    """The fleet's metrics under each combination of the assets' settings."""
    found = {}
    for name in tables[0]:
        grids = np.array(np.meshgrid(*(table[name] for table in tables), indexing="ij"))
        found[name] = (grids.min(axis=0) if name in least else grids.sum(axis=0)).ravel()
    return found


def within(metrics, limits):
    meets = np.ones(len(next(iter(metrics.values()))), bool)
    for name, limit in limits.items():
        meets &= metrics[name] >= limit.get("min", -np.inf)
        meets &= metrics[name] <= limit.get("max", np.inf)
    return meets


def by_highs(tables, aim, limits):
    """The least total over the tables' settings, or None. `unavailability` limits each asset."""
    flat = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    one_each = sparse.block_diag([np.ones((1, len(table[aim]))) for table in tables])
    rows = [optimize.LinearConstraint(one_each, 1, 1)]
    allowed = np.ones(len(flat[aim]))
    for name, limit in limits.items():
        if name == "unavailability":
            allowed[flat[name] > limit["max"]] = 0
        else:
            rows.append(optimize.LinearConstraint(flat[name] / limit["max"], ub=1 - 1e-6))
    unit = np.median(flat[aim])
    found = optimize.milp(
        flat[aim] / unit,
        constraints=rows,
        integrality=1,
        bounds=optimize.Bounds(0, allowed),
        options={"mip_rel_gap": 1e-4, "node_limit": 30, "presolve": False},
    )
    return None if found.x is None else flat[aim][found.x > 0.5].sum()


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_of_stocks_match_enumeration(seed):
    rng = random.Random(seed)
    fleet = parts(rng, 3)
    designs = every_design([of_stocks(part) for part in fleet])
    limits = {"cost": {"max": rng.uniform(15, 200)}}
    if rng.random() < 0.4:
        limits["shortage"] = {"max": rng.uniform(0.1, 2)}
    if rng.random() < 0.4:
        limits["service_level"] = {"min": rng.uniform(0.5, 0.95)}
    name, sign = rng.choice([("shortage", 1), ("cost", 1), ("service_level", -1)])
    goal = {"minimize" if sign > 0 else "maximize": name}
    result = reliopt.solve(PolicyProblem("spares", fleet, period=1000, limits=limits, **goal))
    values = sign * designs[name][within(designs, limits)]
    is_rough = result.numerical_errors.get("shortage", 0) > 1e-6 * result.metrics["shortage"]
    if result.status != "feasible" or not is_rough:
        assert result.status == ("optimal" if len(values) else "infeasible")
    if len(values):
        assert sign * result.metrics[name] == pytest.approx(values.min(), rel=1e-8)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_front_of_two_totals_matches_enumeration(seed):
    fleet = parts(random.Random(seed), 3)
    designs = every_design([of_stocks(part) for part in fleet])
    limits = {"cost": {"max": designs["cost"].min() + 60}}
    keys = {"minimize": ["cost", "shortage"], "limits": limits}
    result = reliopt.solve(PolicyProblem("spares", fleet, period=1000, **keys))
    points = np.column_stack([designs["cost"], designs["shortage"]])[within(designs, limits)]
    points = points[points[:, 0].argsort()]
    front = points[points[:, 1] == np.minimum.accumulate(points[:, 1])]
    found = sorted((each["metrics"]["cost"], each["metrics"]["shortage"]) for each in result.front)
    assert result.status == "optimal"
    np.testing.assert_allclose(found, front, rtol=1e-7, atol=1e-12)


def test_200_parts_under_a_budget_that_the_plain_optimum_just_meets():
    fleet = parts(random.Random(0), 200)
    keys = {"period": 1000, "limits": {"service_level": {"min": 0.9}}}
    plain = reliopt.solve(PolicyProblem("spares", fleet, **keys)).metrics["cost"]
    for share, status in ((1.000001, "optimal"), (0.999999, "infeasible")):
        keys["limits"]["cost"] = {"max": share * plain}
        assert reliopt.solve(PolicyProblem("spares", fleet, **keys)).status == status


def test_80_parts_under_a_budget_are_proven_and_no_worse_than_by_highs():
    fleet = parts(random.Random(1), 80)
    tables = [of_stocks(part) for part in fleet]
    limits = {"cost": {"max": 1.5 * sum(table["cost"].min() for table in tables)}}
    keys = {"period": 1000, "minimize": "shortage", "limits": limits}
    result = reliopt.solve(PolicyProblem("spares", fleet, **keys))
    peer = by_highs(tables, "shortage", limits)
    assert result.status == "optimal"
    assert 0.999 * peer <= result.metrics["shortage"] <= peer * (1 + 1e-9)


def test_counts_beyond_those_tried_are_not_ruled_out():
    lines = [{"asset": at, "failure_rate": 1e-9 * at, "mttr": 1} for at in (1, 2)]
    keys = {"cycle_time": 1, "limits": {"throughput": {"min": 1}}}
    result = reliopt.solve(PolicyProblem("standby-line", lines, **keys))
    assert result.status == "feasible"
    assert "a longer one may do better" in result.message


def devices(rng, count):
    return [
        {
            "asset": at,
            "failure_rate": 10 ** rng.uniform(-4.5, -3),
            "test_cost": rng.uniform(1, 40),
            "downtime_cost": rng.uniform(0.1, 5),
            "demand_rate": 10 ** rng.uniform(-4, -2),
        }
        for at in range(count)
    ]


def of_tests(device):
    exposures = device["failure_rate"] * INTERVALS
    down = 1 + np.expm1(-exposures) / exposures
    return {
        "cost_rate": device["test_cost"] / INTERVALS + device["downtime_cost"] * down,
        "test_rate": 1 / INTERVALS,
        "multiple_failure_rate": device["demand_rate"] * down,
        "unavailability": down,
    }


@pytest.mark.parametrize("seed", seeds(9))
def test_random_mixes_of_test_intervals_are_no_worse_than_highs_on_a_fine_grid(seed):
    rng = random.Random(seed)
    fleet = devices(rng, rng.randint(2, 4))
    tables = [of_tests(device) for device in fleet]
    totals = ["cost_rate", "test_rate", "multiple_failure_rate"]
    aim, *limited = rng.sample(totals, rng.randint(2, 3))
    picks = [rng.randint(80, 210) for _ in fleet]
    limits = {
        name: {
            "max": rng.uniform(0.7, 1.3)
            * sum(t[name][at] for t, at in zip(tables, picks, strict=True))
        }
        for name in limited
    }
    if rng.random() < 0.4:
        limits["unavailability"] = {"max": rng.uniform(0.05, 0.6)}
    result = reliopt.solve(PolicyProblem("failure-finding", fleet, minimize=aim, limits=limits))
    peer = by_highs(tables, aim, limits)
    assert result.status in ("optimal", "infeasible")
    if peer is not None:
        assert result.feasible
        assert 0.95 * peer <= result.metrics[aim] <= peer * (1 + 1e-9)


def test_a_search_that_is_cut_short_keeps_a_true_bound(monkeypatch):
    limits = {"test_rate": {"max": 0.002}}
    problem = PolicyProblem("failure-finding", devices(random.Random(4), 5), limits=limits)
    best = reliopt.solve(problem).metrics["cost_rate"]
    checks = itertools.count()

    def check(run):
        if next(checks) > 12:
            raise Stop("time-limit")

    monkeypatch.setattr(Run, "check", check)
    result = reliopt.solve(problem)
    assert result.status == "feasible"
    assert result.solver["bound"]["cost_rate"] <= best <= result.metrics["cost_rate"]


def test_the_best_least_availability_under_a_budget_is_a_limit_that_just_fits():
    assets = [{"asset": at, "scale": 500 + 400 * at, "shape": 2 + at / 3} for at in range(5)]
    keys = {"lifetime": "weibull", "preventive_cost": 1, "corrective_cost": 3, "mttr": 30}
    keys["preventive_duration"] = 1
    limits = {"availability": {"min": 0.975}}
    plain = reliopt.solve(PolicyProblem("age-replacement", assets, limits=limits, **keys))
    keys |= {
        "maximize": "availability",
        "limits": {"cost_rate": {"max": plain.metrics["cost_rate"]}},
    }
    result = reliopt.solve(PolicyProblem("age-replacement", assets, **keys))
    assert result.status == "optimal"
    assert result.metrics["availability"] == pytest.approx(0.975, rel=1e-8)


def test_no_design_on_a_grid_beats_a_point_of_a_front_of_intervals():
    fleet = devices(random.Random(3), 2)
    aims = ["cost_rate", "test_rate"]
    result = reliopt.solve(PolicyProblem("failure-finding", fleet, minimize=aims))
    designs = every_design([of_tests(device) for device in fleet])
    assert result.status == "feasible"
    assert len(result.front) > 25
    for each in result.front:
        fits = designs["test_rate"] <= each["metrics"]["test_rate"]
        assert each["metrics"]["cost_rate"] <= designs["cost_rate"][fits].min() * (1 + 2e-4)


class Visits(Policy):
    name = "visits"
    inputs = {"wear": "The loss that a gap of 1 brings."}
    metrics = {"loss": Metric("total"), "hours": Metric("total")}
    usual_goals = {"minimize": "loss"}
    decisions = {"gap": reliopt.Real(0.01, 100)}

    def __init__(self, wear):
        self.wear = wear

    def evaluate(self, gap):
        return {"loss": self.wear * gap, "hours": 1 / gap}


def test_a_users_policy_reaches_the_square_root_law_and_claims_no_proof():
    wear = np.linspace(1, 9, 6)
    assets = [{"asset": at, "wear": each} for at, each in enumerate(wear)]
    result = reliopt.solve(PolicyProblem(Visits, assets, limits={"hours": {"max": 5}}))
    assert (result.status, result.solver["name"]) == ("feasible", "local")
    assert not result.solver.get("bound")
    assert result.metrics["loss"] == pytest.approx(np.sqrt(wear).sum() ** 2 / 5, rel=1e-5)
    assert (
        reliopt.solve(PolicyProblem(Visits, assets, limits={"hours": {"max": 0.01}})).status
        == "unknown"
    )


def test_a_simulated_fleet_keeps_its_budget_on_fresh_lives():
    assets = [{"asset": at, "lifetime": f"wiener(drift={at}, sigma=2, limit=60)"} for at in (1, 2)]
    costs = {"preventive_cost": 1, "corrective_cost": 8, "inspection_cost": 0.1}
    rules = [{"asset": str(at), "interval": 4 / at, "level": 45} for at in (1, 2)]
    plain = reliopt.evaluate(PolicyProblem("condition-based", assets, **costs), rules)
    limits = {"cost_rate": {"max": 1.3 * plain.metrics["cost_rate"]}}
    problem = PolicyProblem(
        "condition-based", assets, minimize="inspections", limits=limits, **costs
    )
    result = reliopt.solve(problem, replications=2000)
    assert (result.status, result.solver["name"]) == ("feasible", "local")
    assert result.metrics["inspections"] < plain.metrics["inspections"]


def test_uncertain_rates_share_a_budget_by_their_means():
    ranges = [(1e-4, 6e-4), (5e-4, 2e-3)]
    assets = [{"asset": at, "failure_rate": f"uncertain{ends}"} for at, ends in enumerate(ranges)]
    keys = {"test_cost": 1, "downtime_cost": 3, "limits": {"test_rate": {"max": 0.004}}}
    problem = PolicyProblem("failure-finding", assets, **keys)
    result = reliopt.solve(problem)

    def cost(share):
        intervals = 1 / (0.004 * np.array([share, 1 - share]))
        design = [{"asset": str(at), "interval": each} for at, each in enumerate(intervals)]
        return reliopt.evaluate(problem, design).metrics["cost_rate"]

    share = 1 / (0.004 * result.design[0]["interval"])
    assert (result.status, result.solver["name"]) == ("feasible", "exact")
    assert result.metrics["test_rate"] == pytest.approx(0.004)
    assert result.metrics["cost_rate"] < min(cost(share - 0.002), cost(share + 0.002))


@pytest.mark.parametrize("seed", seeds(2))
def test_a_budget_chooses_the_policy_of_each_row_no_worse_than_highs(seed):
    rng = random.Random(seed)
    rows = [
        {
            "asset": at,
            "lifetime": f"weibull(scale={rng.uniform(2000, 9000)}, shape={rng.uniform(1.5, 3)})",
            "hidden": at > 0,
            "preventive_cost": rng.uniform(20, 80),
            "corrective_cost": rng.uniform(100, 400),
            "downtime_cost": rng.uniform(0.5, 3),
        }
        | ({"test_cost": rng.uniform(1, 9)} if at else {"pf_interval": 400, "inspection_cost": 1})
        for at in range(4)
    ]
    plain = reliopt.solve(PolicyProblem("best", rows))
    limits = {"test_rate": {"max": rng.uniform(0.05, 0.8) * plain.metrics["test_rate"]}}
    problem = PolicyProblem("best", rows, limits=limits)
    tables = []
    for asset in range(len(rows)):
        places = problem.policy.options(asset)[:, 1]
        choices = np.array(list(itertools.product(INTERVALS[60:], places)))
        tables.append(problem.policy.evaluate(np.full(len(choices), asset), choices))
    result, peer = reliopt.solve(problem), by_highs(tables, "cost_rate", limits)
    assert result.feasible
    assert 0.99 * peer <= result.metrics["cost_rate"] <= peer * (1 + 1e-9)


def stop_at_once(run):
    raise Stop("time-limit")


@pytest.mark.parametrize("seed", seeds(3))
def test_spares_that_are_cut_short_do_as_well_as_marginal_analysis(monkeypatch, seed):
    assets = [part | {"underage_cost": 0} for part in parts(random.Random(seed), 40)]
    tables = [of_stocks(part) for part in assets]
    stocks, left = [0] * len(assets), 500.0
    steps = [
        (gain / cost, cost, at, stock)
        for at, table in enumerate(tables)
        for stock, (gain, cost) in enumerate(
            zip(np.diff(table["shortage"]), np.diff(table["cost"]), strict=True)
        )
    ]
    for _, cost, at, stock in sorted(steps):
        if stocks[at] == stock and cost <= left:
            left -= cost
            stocks[at] += 1
    plain = sum(table["shortage"][stock] for table, stock in zip(tables, stocks, strict=True))
    monkeypatch.setattr(Run, "check", stop_at_once)
    keys = {"period": 1000, "minimize": "shortage", "limits": {"cost": {"max": 500}}}
    result = reliopt.solve(PolicyProblem("spares", assets, **keys))
    assert result.feasible
    assert result.metrics["shortage"] <= plain * (1 + 1e-9)


def test_intervals_that_are_cut_short_are_near_the_best(monkeypatch):
    limits = {"test_rate": {"max": 0.02}}
    problem = PolicyProblem("failure-finding", devices(random.Random(4), 50), limits=limits)
    best = reliopt.solve(problem).metrics["cost_rate"]
    monkeypatch.setattr(Run, "check", stop_at_once)
    result = reliopt.solve(problem)
    assert result.feasible
    assert best <= result.metrics["cost_rate"] <= 1.001 * best


def test_a_cheaper_strategy_that_the_budget_rules_out_says_so():
    keys = {"hidden": True, "failure_rate": 1e-3, "test_cost": 5}
    assets = [{"asset": "trip", "downtime_cost": 100}, {"asset": "lamp", "downtime_cost": 0.05}]
    limits = {"test_rate": {"max": 0.002}}
    result = reliopt.solve(PolicyProblem("best", assets, limits=limits, **keys))
    rows = {row["policy"]: row for row in result.tables["strategies"] if row["asset"] == "lamp"}
    tested, untested = rows["failure-finding"], rows["run-to-failure"]
    assert untested["chosen"]
    assert untested["reason"] is None
    assert tested["cost_rate"] < untested["cost_rate"]
    assert tested["reason"].endswith("the fleet shares a limit on test_rate")
