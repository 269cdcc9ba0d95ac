"""The quick routes of a fit, against the general optimisers that they stand in for."""

import numpy as np
import pytest

import reliopt
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.families import weibull
from reliopt.models.lifetime.fit import checks, estimation, intervals, likelihood


@pytest.mark.parametrize("size", [4, 12, 60])
@pytest.mark.parametrize("model", ["weibull", "lognormal", "gamma", "weibull(shape=2)"])
def test_a_contour_gives_the_limits_that_an_optimiser_finds(monkeypatch, model, size):
    ages = 100 * np.random.default_rng(size).weibull(1.7, size)
    records = [{"time": min(age, 140), "event": int(age < 140)} for age in ages]

    def figures():
        found = reliopt.fit(records, model, at=50)
        entries = [*(found.summary[k] for k in ("mean", "b10")), *found.summary["reliability"]]
        limits = [entry[end] for entry in entries for end in ("value", "low", "high")]
        return found.check, np.array([*np.ravel([*found.intervals.values()]), *limits], float)

    check, quick = figures()
    monkeypatch.setattr(intervals, "contour", lambda *_: None)
    for module in (checks, estimation):
        monkeypatch.setattr(module, "climb_one_peak", lambda *on, **_: likelihood.climb(*on))
    assert figures() == (check, pytest.approx(quick, rel=1e-4, nan_ok=True))


@pytest.mark.parametrize("shape", [0.002, 0.4, 1, 2.2, 300])
@pytest.mark.parametrize("age", [1e-9, 3, 50, 90, 110, 1e4])
@pytest.mark.parametrize("location", [0, 5])
def test_a_weibull_at_one_age_is_as_in_an_array(shape, age, location):
    life = weibull(100, shape, location)
    with np.errstate(all="ignore"):
        expected = Distribution.hazard_and_uptime(life, age)
        assert life.hazard_and_uptime(age) == pytest.approx(expected, rel=1e-13, nan_ok=True)
