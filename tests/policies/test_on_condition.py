"""Inspection against a P-F interval, beside a plain simulation and a plain integral."""

import numpy as np
import pytest
from scipy import stats

import reliopt
from reliopt.policies import PolicyProblem

BEARING = {
    "time_unit": "hours",
    "lifetime": "weibull(scale=20000, shape=1.2)",
    "pf_interval": 2000,
    "detection": 0.8,
    "inspection_cost": 150,
    "preventive_cost": 4000,
    "corrective_cost": 40000,
}
LIVES = [
    stats.weibull_min(0.7, scale=80),
    stats.weibull_min(3, scale=100),
    stats.weibull_min(14, scale=100),
    stats.weibull_min(1.6, loc=40, scale=60),
    stats.lognorm(0.8, scale=70),
    stats.gamma(2.5, scale=40),
    stats.uniform(30, 120),
]
WARNINGS = [
    stats.expon(scale=15),
    stats.uniform(5, 20),
    stats.lognorm(0.5, scale=30),
    stats.weibull_min(6, scale=12),
    stats.triang(0.3, 10, 150),
    17.0,
    140.0,
]


def metrics_at(problem, interval):
    return reliopt.evaluate(problem, [{"asset": "1", "interval": interval}]).metrics


def plain_cost_rate(life, keys, interval, nodes=300):
    """The cost rate under a fixed P-F interval, by a rule on each span with as many chances."""
    warning, detection = keys["pf_interval"], keys["detection"]
    starts = interval * np.arange(life.ppf(1 - 1e-13) // interval + 1)
    edges = np.unique(np.r_[starts, starts + warning % interval, starts[-1] + interval])
    places, shares = np.polynomial.legendre.leggauss(nodes)
    halves = np.diff(edges)[:, None] / 2
    times = edges[:-1, None] + halves * (1 + places)
    weights = halves * shares * life.pdf(times)
    planned = times // interval
    chances = planned - (times - warning).clip(0) // interval
    fails = (1 - detection) ** chances
    inspections = planned - chances + (1 - fails) / detection
    costs = fails * keys["corrective_cost"] + (1 - fails) * keys["preventive_cost"]
    costs += inspections * keys["inspection_cost"]
    lengths = inspections * interval + fails * (times % interval)
    return (weights * costs).sum() / (weights * lengths).sum()


@pytest.mark.parametrize(
    ("interval", "published"), [(1000, 0.52314755), (500, 0.56771559), (2000 / 3, 0.51606689)]
)
def test_the_bearing_rounds(interval, published):
    """The reference figures are those of 8 nodes, which are too few for the first interval."""
    life = stats.weibull_min(1.2, scale=20000)
    found = metrics_at(PolicyProblem("on-condition", **BEARING), interval)["cost_rate"]
    assert plain_cost_rate(life, BEARING, interval, nodes=8) == pytest.approx(published, abs=1e-8)
    assert found == pytest.approx(published, rel=1e-4)
    assert found == pytest.approx(plain_cost_rate(life, BEARING, interval), rel=2e-8)


def test_the_best_round_is_a_corner():
    result = reliopt.solve(PolicyProblem("on-condition", **BEARING))
    assert result.design[0]["interval"] == pytest.approx(2000 / 3, rel=1e-12)
    assert result.tables["assets"][0]["run_to_failure"] == pytest.approx(2.12617610, abs=1e-8)
    assert result.tables["tasks"][0]["every"] == "666.66667 hours"


def simulated(life, warning, keys, interval, rng, count=200_000):
    """The cost, the downtime and the length of some cycles, inspection by inspection."""
    failure = life.rvs(count, random_state=rng)
    shows = failure - (warning if np.isscalar(warning) else warning.rvs(count, random_state=rng))
    end, inspections, running, time = failure.copy(), np.zeros(count), np.arange(count), interval
    while len(running := running[failure[running] > time]):
        inspections[running] += 1
        found = (shows[running] <= time) & (rng.random(len(running)) < keys["detection"])
        end[running[found]] = time
        running = running[~found]
        time += interval
    failed = end == failure
    down = np.where(failed, keys["mttr"], keys["preventive_duration"])
    cost = np.where(failed, keys["corrective_cost"], keys["preventive_cost"])
    cost += inspections * keys["inspection_cost"] + down * keys["downtime_cost"]
    return cost, down, end + down


def random_costs(rng):
    return {
        "detection": rng.choice([1, rng.uniform(0.2, 1)]),
        "inspection_cost": 10 ** rng.uniform(-2, 0),
        "preventive_cost": rng.uniform(1, 5),
        "corrective_cost": rng.uniform(6, 80),
    }


@pytest.mark.parametrize("seed", range(28))
def test_the_metrics_agree_with_a_simulation(seed):
    rng = np.random.default_rng(seed)
    life, warning = LIVES[seed % 7], WARNINGS[(seed + 2 * (seed // 7)) % 7]
    keys = random_costs(rng) | {"mttr": 4.0, "preventive_duration": 0.5, "downtime_cost": 0.7}
    interval = 10 ** rng.uniform(0.5, 2.1)
    problem = PolicyProblem("on-condition", lifetime=life, pf_interval=warning, **keys)
    metrics = metrics_at(problem, interval)
    cost, down, length = simulated(life, warning, keys, interval, rng)
    for found, amounts in ((metrics["cost_rate"], cost), (1 - metrics["availability"], down)):
        residuals = amounts - found * length
        assert abs(residuals.mean()) < 4 * residuals.std() / np.sqrt(len(cost))


@pytest.mark.parametrize("seed", range(10))
def test_the_error_of_the_quadrature_is_small_and_stated(seed):
    rng = np.random.default_rng(seed)
    life = stats.weibull_min(rng.choice([1, 2, 3, 8, 25]), scale=100)
    keys = random_costs(rng) | {"pf_interval": 10 ** rng.uniform(0, 2.3)}
    interval = 10 ** rng.uniform(0, 2.2)
    problem = PolicyProblem("on-condition", lifetime=life, **keys)
    result = reliopt.evaluate(problem, [{"asset": "1", "interval": interval}])
    plain = plain_cost_rate(life, keys, interval, nodes=80)
    error = abs(result.metrics["cost_rate"] - plain)
    assert error < 1e-5 * plain
    assert error < result.numerical_errors.get("cost_rate", 0) + 2e-8 * plain


@pytest.mark.parametrize("count", [30, 240])
def test_no_interval_of_a_scan_beats_the_search(count):
    rng = np.random.default_rng(count)
    rows = [
        {"asset": f"A{at}", "shape": 10 ** rng.uniform(-0.1, 0.9), "scale": 100}
        | {"pf_interval": 10 ** rng.uniform(0, 2.2)}
        | random_costs(rng)
        for at in range(count)
    ]
    problem = PolicyProblem("on-condition", rows, lifetime="weibull")
    found = np.array([row["cost_rate"] for row in reliopt.solve(problem).design])
    corners = np.array([row["pf_interval"] for row in rows]) / np.arange(1, 30)[:, None]
    scan = np.vstack([corners, np.geomspace(0.5, 300, 250)[:, None] + np.zeros(count)])
    costs = problem.policy.evaluate(np.tile(np.arange(count), len(scan)), scan.reshape(-1, 1))
    assert (found / costs["cost_rate"].reshape(scan.shape).min(axis=0)).max() < 1 + 1e-6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pf_interval": 0}, "pf_interval.*above 0"),
        ({"pf_interval": None}, "pf_interval.*missing"),
        ({"detection": 7}, "detection.*from 0 to 1"),
        ({"inspection_cost": 0}, "inspection_cost.*above 0"),
        ({"lifetime": 5000}, "continuous life"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(reliopt.InputError, match=message):
        PolicyProblem("on-condition", **BEARING | change)


def test_each_row_has_its_own_kind_of_pf_interval_and_none_may_lack_one():
    keys = {name: value for name, value in BEARING.items() if name != "pf_interval"}
    cells = ["12 weeks", "uniform(min=500, max=3000)", 900, "exponential(mean=2000)"]
    rows = [{"asset": f"A{at}", "pf_interval": cell} for at, cell in enumerate(cells)]
    together = reliopt.solve(PolicyProblem("on-condition", rows, **keys)).design
    for row, cell in zip(together, [2016, *cells[1:]], strict=True):
        alone = reliopt.solve(PolicyProblem("on-condition", pf_interval=cell, **keys))
        assert row["cost_rate"] == pytest.approx(alone.metrics["cost_rate"], rel=1e-7)
    with pytest.raises(reliopt.InputError, match=r"row 5.*pf_interval"):
        PolicyProblem("on-condition", [*rows, {"asset": "B"}], **keys)
