"""Each way to give a life or a repair, other columns, and the doubts about a table of assets."""

# ruff: noqa: RUF012

import math

import pytest
from scipy import integrate, optimize, stats

import reliopt
from reliopt.policies import Metric, Policy, PolicyProblem
from tests.files.test_declared_inputs import FORTY_OTHERS

COSTS = {"preventive_cost": 1, "corrective_cost": 5}
LIFE = "weibull(scale=1000, shape=2.5)"
SURVIVAL = stats.weibull_min(2.5, scale=1000).sf
KEYS = {
    "age-replacement": COSTS,
    "block-replacement": COSTS,
    "minimal-repair": COSTS,
    "imperfect-maintenance": COSTS | {"family": "kijima-1", "overhaul_cost": 1, "age_factor": 0.5},
    "failure-finding": {"test_cost": 1, "downtime_cost": 1},
    "spares": {"period": 900, "underage_cost": 5, "overage_cost": 1},
    "service-life": {"risk": 0.1},
}


class Tests(Policy):
    __test__ = False
    name = "tests"
    inputs = {"lifetime": "The life.", "test_duration": "Its length.", "mttr": "The repair."}
    decisions = {"interval": reliopt.Real(1, 1000)}
    metrics = {"down": Metric("total")}
    usual_goals = {"minimize": "down"}

    def __init__(self, lifetime, test_duration, mttr=0):
        self.life, self.test_duration, self.mttr = lifetime, test_duration, mttr

    def evaluate(self, interval):
        return {"down": self.test_duration + self.mttr * self.life.cdf(interval)}


def metrics_at(interval, policy, rows, **keys):
    """The metrics of each asset at one interval."""
    problem = PolicyProblem(policy, [{"asset": n} | row for n, row in enumerate(rows)], **keys)
    design = [{"asset": name, "interval": interval} for name in problem.fleet.names]
    return reliopt.evaluate(problem, design).tables["assets"]


def test_a_column_mttr_is_the_downtime_of_a_failure(write):
    path = write(
        "a.csv", "asset,scale,shape,preventive_cost,corrective_cost,MTTR\nA,1000,2.5,1,5,100"
    )
    limits = {"availability": {"min": 0.999}}
    problem = PolicyProblem("age-replacement", path, lifetime="weibull", limits=limits)

    def excess(age):
        uptime = integrate.quad(SURVIVAL, 0, age)[0]
        return uptime / (uptime + 100 * (1 - SURVIVAL(age))) - 0.999

    best = optimize.brentq(excess, 1, 500)
    assert reliopt.solve(problem).design[0]["interval"] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("policy", KEYS)
def test_a_constant_rate_is_an_exponential_life_beside_forty_other_columns(policy):
    def metrics(row, **keys):
        problem = PolicyProblem(policy, [{"asset": "a"} | row], **KEYS[policy], **keys)
        every = problem.policy.evaluate(problem.objective.assets, problem.space.high[None] // 8)
        return {name: values[0] for name, values in every.items()}

    expected = pytest.approx(metrics({"lifetime": "exponential(mean=500)"}))
    assert metrics({"MTTF": 500} | FORTY_OTHERS) == expected
    assert metrics({"Failure rate (x1e-3/h)": 2}, time_unit="h") == expected
    assert metrics({}, failure_rate=0.002) == expected


def test_each_row_has_its_own_way_to_fail():
    rows = [{"mtbf": 400}, {"scale": 1000, "shape": 2.5}, {"lifetime": "uniform(0, 600)"}]
    rows += [{"failure_rate": 0.001}, {"mtbf": 886, "shape": 2}]
    with pytest.raises(reliopt.InputError, match="scale"):
        metrics_at(300, "age-replacement", rows, lifetime="weibull", **COSTS)
    rows[-1] |= {"scale": 1000}
    found = metrics_at(300, "minimal-repair", rows, lifetime="weibull", **COSTS)
    failures = [0.75, 0.3**2.5, math.log(2), 0.3, 0.09]
    assert [row["cost_rate"] for row in found] == pytest.approx(
        [(1 + 5 * n) / 300 for n in failures]
    )


@pytest.mark.parametrize(
    ("repair", "discount"),
    [
        ({"mttr": 200}, 1 / 1.2),
        ({"repair_time": "exponential(mean=200)"}, 1 / 1.2),
        ({"repair_time": "gamma(scale=100, shape=2)"}, 1 / 1.1**2),
        ({"repair_time": 200}, math.exp(-0.2)),
        ({"corrective_duration": 200}, math.exp(-0.2)),
    ],
)
def test_a_discounted_repair_follows_its_distribution(repair, discount):
    """`discount` is the mean of exp(-rate * the time to repair)."""
    rate, life = 0.001, stats.weibull_min(2.5, scale=1000)
    rows = [{"repair_time": 3}, repair]
    found = metrics_at(700, "age-replacement", rows, lifetime=LIFE, discount_rate=rate, **COSTS)[1]
    failure = integrate.quad(lambda age: life.pdf(age) * math.exp(-rate * age), 0, 700)[0]
    planned = life.sf(700) * math.exp(-rate * 700)
    value = (planned + 5 * failure) / (1 - planned - failure * discount)
    assert found["cost_rate"] == pytest.approx(rate * value)
    uptime = integrate.quad(life.sf, 0, 700)[0]
    assert found["availability"] == pytest.approx(uptime / (uptime + 200 * life.cdf(700)))


def test_a_line_takes_means_for_rates():
    by_rate, by_mean = (
        reliopt.solve(PolicyProblem("standby-line", cycle_time=1, **keys)).metrics
        for keys in ({"failure_rate": 0.01, "repair_rate": 0.5}, {"mtbf": 100, "mttr": 2})
    )
    assert by_mean == pytest.approx(by_rate)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"Downtime per failure": 9}], "could be mttr or|could be mttr,"),
        ([{"mttr": 4, "repair_time": 5}], "its repair_time and its mttr disagree"),
        ([{"mtbf": 500}], "its lifetime and its mtbf disagree"),
        ([{"mttr": 4}, {"mttr": None}], "row 2, column mttr: the cell is empty"),
        ([{"mttr (days)": 4}], "the unit of lifetime is not known"),
        ([{"Repair hours": 4, "Interest": 0.1}], "2 corrections"),
    ],
)
def test_a_table_with_two_readings_is_refused(rows, words):
    with pytest.raises(reliopt.InputError, match=words):
        metrics_at(300, "age-replacement", rows, lifetime=LIFE, **COSTS)


def test_an_ignored_column_and_a_rounded_mean_change_nothing():
    plain = metrics_at(300, "age-replacement", [{}], lifetime=LIFE, **COSTS)
    rows = [{"Repair hours": 4, "MTBF": 890, "Start date": "2020-01-01"}]
    keys = {"lifetime": LIFE, "ignore": ["Repair hours"], **COSTS}
    assert metrics_at(300, "age-replacement", rows, **keys) == plain


def test_a_policy_of_ones_own_gets_the_same_reading():
    row = {"MTBF (days)": 10, "Test duration (min)": 30, "Mean time to repair (h)": 8}
    found = metrics_at(240, Tests, [row | FORTY_OTHERS], time_unit="hours")
    assert found[0]["down"] == pytest.approx(0.5 + 8 * (1 - math.exp(-1)))
    with pytest.raises(reliopt.InputError, match="'Repair hours' could be mttr"):
        metrics_at(240, Tests, [{"mtbf": 9, "test_duration": 1, "Repair hours": 8}])


def test_a_row_that_lacks_a_parameter_is_named():
    rows = [{"scale": 9, "shape": 2}, {"shape": 2}]
    with pytest.raises(reliopt.InputError, match="row 2: weibull needs scale"):
        metrics_at(3, "age-replacement", rows, lifetime="weibull", **COSTS)


def test_readings_may_have_forty_other_columns():
    readings = [{"unit": "A", "time": 6, "value": 0.3} | FORTY_OTHERS]
    life = "wiener(drift=0.04, sigma=0.1, limit=1.4)"
    problem = PolicyProblem("service-life", lifetime=life, risk=0.01, readings=readings)
    assert [row["input"] for row in problem.read_as if row["input"]] == ["unit", "time", "value"]
