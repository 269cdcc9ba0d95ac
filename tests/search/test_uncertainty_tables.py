"""The tables of ranges and drivers, against closed forms."""

import numpy as np
import pytest

from reliopt.core.figures import Figure, Prior
from reliopt.core.goals import Limit
from reliopt.search.uncertainty.draws import draws_of
from reliopt.search.uncertainty.tables import driver_rows, range_rows


class Normal(Prior):
    mean = 0.0

    def at(self, scores):
        return scores


def normals(count):
    return [Figure(f"x{each}", "", Normal()) for each in range(count)]


def test_ranges_of_a_lognormal():
    values = np.exp(draws_of(normals(1), 4096, 0)[:, 0])
    (row,) = range_rows({"risk": values, "cost": np.full(4096, 3.0)}, {"risk": Limit(max=np.e)})
    expected = {"mean": 1.6487, "p05": 0.19304, "p50": 1, "p95": 5.1803, "chance": 0.84134}
    assert row.pop("metric") == "risk"
    assert row == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_no_noise_is_ranked_among_500_figures(seed):
    figures = normals(500)
    values = draws_of(figures, 2048, seed)
    risk = 3 * np.exp(values[:, 7]) + 2 * values[:, 400] ** 2 + values[:, 20]
    variances = {"x7": 9 * np.e * (np.e - 1), "x400": 8, "x20": 1}
    rows = driver_rows(figures, values, {"risk": risk})
    shares = {name: each / sum(variances.values()) for name, each in variances.items()}
    assert {row["figure"]: row["share"] for row in rows} == pytest.approx(shares, abs=0.06)
    assert rows[0]["at_p95"] == pytest.approx(3 * 5.1803 + 2, rel=0.05)


def test_an_interaction_is_no_first_order_effect():
    figures = normals(3)
    values = draws_of(figures, 4096, 0)
    rows = driver_rows(figures, values, {"y": values[:, 0] + values[:, 1] * values[:, 2]})
    assert {row["figure"]: row["share"] for row in rows} == pytest.approx({"x0": 0.5}, abs=0.03)


def test_the_figures_of_a_fit_are_one_driver():
    figures = [*[Figure("shape", "few.csv", Normal(), is_fitted=True)] * 2, *normals(1)]
    values = draws_of(figures, 4096, 0)
    outcome = values[:, 0] + values[:, 0] * values[:, 1] + values[:, 2]
    shares = {row["figure"]: row["share"] for row in driver_rows(figures, values, {"y": outcome})}
    assert shares == pytest.approx({"fit of few.csv": 2 / 3, "x0": 1 / 3}, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_swing_of_figures_that_multiply(seed):
    figures = normals(2)
    values = draws_of(figures, 8192, seed)
    sigmas = np.array([2.0, 1.4])
    rows = driver_rows(figures, values, {"risk": np.exp(values @ sigmas)})
    swings = {row["figure"]: [row["at_p05"], row["at_p95"]] for row in rows}
    for name, (own, other) in {"x0": sigmas, "x1": sigmas[::-1]}.items():
        expected = np.exp(own * np.array([-1.645, 1.645]) + other**2 / 2)
        assert np.abs(np.log(swings[name] / expected)).max() < np.log(1.5)


def test_the_swing_of_one_figure_with_a_heavy_tail():
    figures = normals(1)
    values = draws_of(figures, 8192, 0)
    (row,) = driver_rows(figures, values, {"risk": np.exp(2.8 * values[:, 0])})
    assert [row["at_p05"], row["at_p95"]] == pytest.approx([0.01, 100], rel=0.05)
