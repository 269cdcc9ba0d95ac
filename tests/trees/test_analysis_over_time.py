"""The mean probability and the mean life, against closed forms."""

import math
import random

import numpy as np
import pytest
from scipy import stats
from tree_models import TIME, document, event, gate, tag

import reliopt
from cases import seeds
from reliopt.models.quadrature.anytime import integrate
from reliopt.models.structure.formats.reader import read_tree
from reliopt.trees import analyse


def system(kind, *events, **more):
    rows = [{"event": f"e{at}"} | each for at, each in enumerate(events)]
    return [{"event": "top", "gate": kind, "inputs": [row["event"] for row in rows]} | more, *rows]


def exact(result, metric):
    assert metric not in result.bounds | result.numerical_errors
    return pytest.approx(result.metrics[metric], rel=1e-9, abs=0)


def mean_of_exponential(exposure):
    return 1 + math.expm1(-exposure) / exposure


@pytest.mark.parametrize("time", [10, 1e3, 1e12])
def test_the_mean_of_parts_in_series(time):
    result = analyse(system("or", {"failure_rate": 1e-3}, {"failure_rate": 4e-3}), time=time)
    assert exact(result, "mean_probability") == mean_of_exponential(5e-3 * time)
    assert exact(result, "mttf") == 200


def test_the_mean_of_a_repaired_part():
    result = analyse(system("or", {"failure_rate": 1e-3, "mttr": 0.01}), time=5000)
    total = 100.001
    assert exact(result, "mean_probability") == 1e-3 / total * mean_of_exponential(total * 5000)
    assert "mttf" not in result.metrics
    assert "left out, as the event 'e0' is repaired." in result.message


def test_the_mean_over_thousands_of_tests():
    result = analyse(system("or", {"failure_rate": 1e-3, "test_interval": 7}), time=7 * 20_000)
    assert exact(result, "mean_probability") == mean_of_exponential(7e-3)
    assert result.probability == pytest.approx(-math.expm1(-7e-3))
    times, values = reliopt.plots(result)["probability"].axes[0].lines[0].get_data()
    assert len(times) < 3000
    assert values.max() == pytest.approx(result.probability)


def test_a_brief_repair_after_each_test_counts():
    rate, mttr, interval = 1e-5, 0.01, 1e4
    part = {"failure_rate": rate, "mttr": mttr, "test_interval": interval}
    result, repair = analyse(system("or", part), time=2 * interval), 1 / mttr
    failed, up = -math.expm1(-rate * interval), -math.expm1(-rate * interval) / rate
    after_repair = repair / (repair - rate) * (up - mttr)
    working = up + (1 - failed) * up + failed * after_repair
    assert exact(result, "mean_probability") == 1 - working / (2 * interval)


def test_a_spike_that_starts_from_0_after_each_test_counts():
    slow = {"failure_rate": 1e-8, "mttr": 1, "test_interval": 17520}
    rows = system("and", slow, slow, {"failure_rate": 1e-3, "test_interval": 8760})
    assert exact(analyse(rows, time=105120), "mean_probability") == 9.669954093e-9


@pytest.mark.parametrize("seed", seeds(10))
def test_random_mixes_of_brief_changes_agree_with_a_fine_grid(seed):
    rng = random.Random(seed)

    def part():
        repaired = {"failure_rate": 10 ** rng.uniform(-8, -3), "mttr": 10 ** rng.uniform(-2, 2)}
        quick = {"failure_rate": 10 ** rng.uniform(-4, 1)}
        short = {"lifetime": f"weibull(scale={10 ** rng.uniform(0, 4)}, shape=3)"}
        cells = rng.choice([repaired, repaired, quick, short])
        return cells | {"test_interval": rng.choice([1e4, 2e4])}

    rows = system("and", part(), part(), part())
    if rng.random() < 0.5:
        rows[0]["inputs"][0] = "works"
        rows.append({"event": "works", "gate": "not", "inputs": "e0"})
    tree, ages = read_tree(rows), np.append(0, np.geomspace(1e-5, 1e4, 200))
    roots, weights = np.polynomial.legendre.leggauss(10)
    halves = np.diff(ages)[:, None] / 2
    times = np.add.outer(1e4 * np.arange(6), ages[:-1, None] + halves * (1 + roots))
    sides = {name: int(name not in rows[0]["inputs"]) for name in tree.events}
    values = math.prod(tree.events[n].model.probabilities(times)[at] for n, at in sides.items())
    assert exact(analyse(rows, time=6e4), "mean_probability") == np.sum(
        values * halves * weights / 6e4
    )


def test_a_jump_at_a_time_that_no_event_declares(write):
    step = tag("ite", tag("gt", TIME, 123.456), 0.5, 0.1)
    result = analyse(write("a.xml", document(gate("top", "or", "A"), event("A", step))), time=1000)
    assert exact(result, "mean_probability") == 0.5 - 0.4 * 0.123456


def test_at_time_0_the_mean_is_the_probability():
    result = analyse(system("or", {"failure_rate": 1}, {"probability": 0.25}), time=0)
    assert result.metrics == {"probability": 0.25, "mean_probability": 0.25}


@pytest.mark.parametrize(
    ("life", "mean"),
    [
        ("weibull(scale=100, shape=0.1)", 100 * math.gamma(11)),
        ("weibull(scale=100, shape=3000)", 100 * math.gamma(1 + 1 / 3000)),
        ("weibull(scale=1, shape=0.5, location=1e6)", 1e6 + 2),
        ("lognormal(mu=1, sigma=6)", math.exp(19)),
        ("normal(mean=1000, sd=1)", 1000),
        ("uniform(min=5, max=9)", 7),
        ("fixed(value=42)", 42),
        ("empirical(12, 15, 15, 31)", 18.25),
        ("exponential(mean=1e-12)", 1e-12),
        (stats.lomax(1.5), 2),
        (stats.pareto(1.01), 101),
    ],
)
def test_the_mean_life_of_one_part(life, mean):
    assert exact(analyse(system("or", {"lifetime": life}), time=1), "mttf") == mean


def test_rates_that_are_far_apart():
    result = analyse(system("and", {"failure_rate": 1e3}, {"failure_rate": 1e-6}), time=1)
    assert exact(result, "mttf") == 1e-3 + 1e6 - 1 / (1e3 + 1e-6)


def test_the_mean_life_of_a_vote():
    result = analyse(system("atleast", *[{"failure_rate": 0.5}] * 40, k=31), time=1)
    assert exact(result, "mttf") == sum(2 / working for working in range(10, 41))


def test_an_infinite_mean_life_is_left_out():
    result = analyse(system("and", {"failure_rate": 1}, {"failure_rate": 0}), time=1)
    assert "mttf" not in result.metrics
    assert "it is infinite" in result.message


def test_a_tree_with_negations_has_no_mean_life():
    result = analyse(system("xor", {"failure_rate": 1}, {"failure_rate": 1}), time=3)
    assert exact(result, "mean_probability") == 2 * (
        mean_of_exponential(6) - mean_of_exponential(3)
    )
    assert "mttf" not in result.metrics
    assert "negations" in result.message


def test_times_are_converted_to_one_unit():
    rows = system("or", {"mtbf": "2 years"})
    result = analyse(rows, time=365.25, time_unit="days")
    assert result.probability == pytest.approx(-math.expm1(-0.5))
    assert exact(result, "mttf") == 730.5


def test_without_the_time_for_every_test_the_mean_has_an_error():
    parts = [{"failure_rate": 1e-3, "test_interval": interval} for interval in (2, 3)]
    whole = analyse(system("or", *parts), time=6).metrics["mean_probability"]
    result = analyse(system("or", *parts), time=60_000, time_limit=1e-9)
    lower, upper = result.bounds["mean_probability"]
    assert lower < whole < upper < 1.2 * lower
    assert result.numerical_errors["mean_probability"] == pytest.approx((upper - lower) / 2)
    assert "raise the time limit" in result.message


def test_too_many_tests_leave_out_only_the_mean():
    result = analyse(system("or", {"failure_rate": 1e-3, "test_interval": 1}), time=1e9 + 0.5)
    assert result.metrics == {"probability": pytest.approx(-math.expm1(-5e-4))}
    assert "The mean probability is left out" in result.message


def test_an_integral_that_is_cut_short_states_its_error():
    found = integrate(np.sqrt, np.array([0.0, 1.0]), 8, deadline=-math.inf)
    assert 1e-9 < abs(found.value - 2 / 3) < found.error
