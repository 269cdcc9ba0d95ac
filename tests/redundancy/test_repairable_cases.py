"""Plant with common causes, tests and renewals, against reference values.

The optima were found by enumeration or dynamic programming, apart from reliopt's solvers.
"""

import math

import pytest

import reliopt
from reliopt.policies import PolicyProblem
from reliopt.redundancy import RedundancyProblem

HORIZON = 175_200
MAINTAINED = ["trip_system", "pump_station"]


@pytest.fixture
def load(problems):
    return lambda name, **keys: reliopt.load(problems / f"{name}.toml", overrides=keys)


def proven(problem, **settings):
    result = reliopt.solve(problem, **settings)
    assert result.status == "optimal"
    return result


def column(result, table, name):
    return [row[name] for row in result.tables[table]]


@pytest.mark.parametrize(("beta", "best"), [(0.05, 0.9763933684814468), (0.1, 0.974314554081481)])
def test_fyffe_with_common_causes(load, beta, best):
    result = proven(load("fyffe", beta=beta))
    assert result.metrics["reliability"] == pytest.approx(best, rel=1e-12)
    assert "common cause" not in result.message


def test_fyffe_without_a_beta_is_told_what_common_causes_would_do(load):
    claimed = proven(load("fyffe"))
    assert claimed.metrics["unreliability"] == pytest.approx(0.01319, abs=5e-6)
    assert "unreliability would be 0.06462 instead of 0.01319" in claimed.message
    struck = reliopt.evaluate(load("fyffe", beta=0.05), claimed.design)
    assert struck.metrics["unreliability"] == pytest.approx(0.06462122, abs=5e-9)


def test_a_beta_of_0_changes_only_the_message(load):
    unsaid, said = proven(load("fyffe")), proven(load("fyffe", beta=0))
    assert said.design == unsaid.design
    assert said.metrics == pytest.approx(unsaid.metrics, rel=1e-12)
    assert "common cause" not in said.message


@pytest.mark.parametrize(
    ("name", "cost", "unavailability", "choice", "design"),
    [
        (
            "trip_system",
            83287.43427,
            8.6086020e-4,
            "test_interval",
            [("transmitter", 3, 8760), ("relay", 2, 8760), ("ball", 2, 8760)],
        ),
        (
            "pump_station",
            531002.33055,
            8.9126327e-4,
            "replacement_age",
            [("screen", 2, 4380), ("heavy", 3, 13140), ("inverter", 1, 17520)],
        ),
    ],
    ids=MAINTAINED,
)
def test_the_shipped_optima(load, name, cost, unavailability, choice, design):
    result = proven(load(name))
    assert result.metrics["life_cycle_cost"] == pytest.approx(cost, abs=5e-6)
    assert result.metrics["unavailability"] == pytest.approx(unavailability, abs=5e-12)
    assert [(row["component"], row["count"], row[choice]) for row in result.design] == design


@pytest.mark.parametrize(
    ("name", "limit", "cost"),
    [
        ("trip_system", 1e-2, 45816.08954),
        ("trip_system", 3e-4, 141440.07014),
        ("pump_station", 1e-2, 343378.70442),
        ("pump_station", 2e-4, 560123.70113),
    ],
)
def test_the_optima_at_other_limits(load, name, limit, cost):
    result = proven(load(name, limits={"unavailability": {"max": limit}}))
    assert result.metrics["life_cycle_cost"] == pytest.approx(cost, abs=5e-6)
    assert result.metrics["unavailability"] <= limit


def test_two_warm_units():
    rows = [{"subsystem": "pump", "component": "plain", "mtbf": 1000}]
    keys = {"strategy": "warm", "dormancy": 0.2, "mission_time": 1000, "max_units": 2}
    result = proven(RedundancyProblem(rows, maximize="reliability", **keys))
    assert [row["count"] for row in result.design] == [2]
    assert result.metrics["reliability"] == pytest.approx(0.701306, abs=5e-7)
    closed_form = math.exp(-1) * (1 - math.expm1(-0.2) / 0.2)
    assert result.metrics["reliability"] == pytest.approx(closed_form, rel=1e-12)


@pytest.mark.parametrize("interval", [20, 700, 9000])
@pytest.mark.parametrize(
    "life",
    [{"mtbf": 5000}, {"mtbf": 5000, "mttr": 48}, {"lifetime": "weibull(scale=5000, shape=2.5)"}],
    ids=["constant", "repaired", "ageing"],
)
def test_one_tested_unit_agrees_with_failure_finding(life, interval):
    costs = {"test_cost": 50, "corrective_cost": 300}
    policy = PolicyProblem("failure-finding", downtime_cost=4, **life, **costs)
    expected = reliopt.evaluate(policy, [{"asset": "1", "interval": interval}]).metrics
    rows = [{"subsystem": "trip", "component": "valve", **life, **costs}]
    keys = {"test_interval": interval, "downtime_cost": 4, "max_units": 1}
    found = proven(RedundancyProblem(rows, minimize="running_cost", **keys)).metrics
    assert found["unavailability"] == pytest.approx(expected["unavailability"], rel=1e-9, abs=0)
    assert found["running_cost"] == pytest.approx(expected["cost_rate"], rel=1e-9)


@pytest.mark.parametrize("downtime_cost", [None, 500])
@pytest.mark.parametrize(
    ("name", "planned"), [("trip_system", "tests"), ("pump_station", "renewals")]
)
def test_the_costs_add_up(load, name, planned, downtime_cost):
    keys = {"downtime_cost": downtime_cost} if downtime_cost else {}
    result = proven(load(name, **keys))
    metrics, parts = result.metrics, {row["part"]: row for row in result.tables["costs"]}
    assert list(parts) == ["purchase", planned, "repairs", *["downtime"] * bool(keys)]
    for metric in ("running_cost", "life_cycle_cost"):
        assert sum(column(result, "costs", metric)) == pytest.approx(metrics[metric], rel=1e-12)
    assert parts.pop("purchase")["life_cycle_cost"] == metrics["cost"]
    for row in parts.values():
        assert row["life_cycle_cost"] == pytest.approx(HORIZON * row["running_cost"], rel=1e-12)
    if downtime_cost:
        lost = downtime_cost * metrics["unavailability"]
        assert parts["downtime"]["running_cost"] == pytest.approx(lost, rel=1e-12)


@pytest.mark.parametrize("name", MAINTAINED)
def test_the_subsystems_add_up(load, name):
    result = proven(load(name))
    assert column(result, "subsystems", "units") == [row["count"] for row in result.design]
    ups, downs, shares = (
        column(result, "subsystems", each)
        for each in ("availability", "unavailability", "downtime_share")
    )
    assert ups == pytest.approx([1 - down for down in downs], rel=1e-14)
    assert sum(shares) == pytest.approx(1, rel=1e-12)
    odds = [down / up for up, down in zip(ups, downs, strict=True)]
    expected = [each / sum(odds) for each in odds]
    if name == "pump_station":
        assert result.metrics["availability"] == pytest.approx(math.prod(ups), rel=1e-12)
        assert shares == pytest.approx(expected, rel=1e-9)
    else:  # subsystems that are tested together tend to be down together
        assert max(downs) < result.metrics["unavailability"] < 1 - math.prod(ups)
        assert shares == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "own"), [("trip_system", {"over_time"}), ("pump_station", set())], ids=MAINTAINED
)
def test_the_report_has_the_plots_and_the_tables(load, tmp_path, name, own):
    problem = load(name)
    figures = reliopt.plots(proven(problem, out=tmp_path), problem)
    assert figures.keys() - {"progress"} == {"blocks", "costs", "downtime", *own}
    assert all(figure.axes[0].has_data() for figure in figures.values())
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == len(figures)
    assert {path.stem for path in tmp_path.glob("result-*.csv")} == {
        "result-costs",
        "result-read_as",
        "result-subsystems",
    }
