"""The models of lives, their intervals and their checks, against plain likelihoods."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import reliopt
from reliopt.models.lifetime.fit.intervals import critical_deviance
from reliopt.models.lifetime.fit.lives import fit_life
from reliopt.models.lifetime.fit.plots import fit_plots
from reliopt.models.lifetime.fit.records import Records
from reliopt.policies import PolicyProblem

LATE_START = [1062, 1104, 1135, 1161, 1185, 1208, 1231, 1254, 1278, 1303, 1331, 1363, 1402]
LATE_START += [1455, 1553]
COSTS = {"preventive_cost": 1, "corrective_cost": 8}


def records(time, failed=True, entry=0, count=1, working=None, unit=None):
    time = np.array(time, float)
    entry, count, working = (
        each + 0 * time for each in (entry, count, time if working is None else working)
    )
    unit = np.arange(len(time)) if unit is None else np.array(unit)
    return Records(time, failed + 0 * time > 0, entry, count, working, unit)


def fitted(data, model="weibull", at=()):
    return fit_life(data, model, "likelihood", at)


WEAK_SHARE = records([0.5, 2, 6, 15, 40, 90, 2000], [1] * 6 + [0], count=[4, 5, 6, 5, 4, 2, 3000])
INSPECTIONS = records([400, 800, 1200, 1200], [1, 1, 1, 0], 0, [6, 11, 9, 14], [0, 400, 800, 1200])
REPAIRS = records(
    [260, 540, 700, 910, 1000, 380, 610, 830, 960, 1000, 150, 470, 760, 880, 1000],
    [1, 1, 1, 1, 0] * 3,
    unit=np.repeat(range(3), 5),
)
NO_FAILURE = records([420, 510, 640, 780], False)


@pytest.mark.parametrize(
    ("data", "model", "right", "share"),
    [
        (records(LATE_START), "weibull3", [261.38, 1.8083, 1035.46], 3e-5),
        (records([420, 510, 640, 780], [1, 0, 0, 0]), "weibull", [1100.35, 2.3377], 3e-5),
        (NO_FAILURE, "Weibull(shape = 2)", [696.8, 2], 1e-4),
        (WEAK_SHARE, "limited-failure", [0.00859, 14.09, 0.711], 1e-3),
        (INSPECTIONS, "weibull", [1161.15, 1.6723], 3e-5),
        (REPAIRS, "power-law", [437.41, 1.67652], 1e-5),
    ],
)
def test_known_values(data, model, right, share):
    found = pickle.loads(pickle.dumps(fitted(data, model)))
    assert list(found.parameters.values()) == pytest.approx(right, rel=share)
    assert found.check["fits"] is not False
    assert ("With one failure" in found.message) == (found.data["failures"] == 1)
    (chart,) = fit_plots(found).values()
    assert all(np.isfinite(series.y).all() for series in chart.series)


def plain_life(family, p):
    """The survival function and the density, from scipy."""
    if family == "lognormal":
        law = stats.lognorm(p["sigma"], scale=np.exp(p["mu"]))
    elif family == "gamma":
        law = stats.gamma(p["shape"], scale=p["scale"])
    elif family == "exponential":
        law = stats.expon(scale=1 / p["rate"])
    elif family == "weibull-mixture":
        a, b = (stats.weibull_min(p[f"shape_{n}"], scale=p[f"scale_{n}"]) for n in (1, 2))
        s = p["share"]
        return (
            lambda t: s * a.sf(t) + (1 - s) * b.sf(t),
            lambda t: s * a.pdf(t) + (1 - s) * b.pdf(t),
        )
    else:
        law = stats.weibull_min(p["shape"], p.get("location", 0), p["scale"])
    share = p.get("share", 1)
    return lambda t: 1 - share + share * law.sf(t), lambda t: share * law.pdf(t)


def plain_likelihood(family, parameters, data):
    survival, density = plain_life(family, parameters)
    inspected = survival(data.working) - survival(data.time)
    failure = np.where(data.working < data.time, inspected, density(data.time))
    chances = np.where(data.failed, failure, survival(data.time)) / survival(data.entry)
    return data.weight @ np.log(chances)


TRUTHS = {
    "weibull": {"scale": 100, "shape": 2},
    "lognormal": {"mu": 4.4, "sigma": 0.6},
    "gamma": {"scale": 30, "shape": 3},
    "exponential": {"rate": 0.01},
    "weibull3": {"scale": 70, "shape": 2.5, "location": 50},
    "limited-failure": {"share": 0.6, "scale": 50, "shape": 2},
    "weibull-mixture": {"share": 0.4, "scale_1": 30, "shape_1": 3, "scale_2": 130, "shape_2": 5},
}


@pytest.mark.parametrize("seed", range(14))
def test_random_records_agree_with_a_plain_likelihood(seed):
    rng, family = np.random.default_rng(seed), list(TRUTHS)[seed % len(TRUTHS)]
    truth, grid, size = TRUTHS[family], np.linspace(0.01, 2000, 20_000), 90
    lives = np.interp(rng.random(size), 1 - plain_life(family, truth)[0](grid), grid)
    entry = rng.uniform(0, 30, size) * (rng.random(size) < rng.choice([0, 0.5]))
    ends = rng.uniform(90, rng.choice([200, 1500]), size)
    inspected = (lives < ends) & (rng.random(size) < rng.choice([0, 0.5, 1]))
    time = np.where(inspected, np.ceil(lives / 12) * 12, np.minimum(lives, ends))
    working = np.where(inspected, np.maximum(time - 12, entry), time)
    columns = time, lives < ends, entry, rng.integers(1, rng.choice([2, 4]), size), working
    data = records(*(each[lives > entry] for each in columns))
    fixed = [rng.choice(list(truth))] if len(truth) > 1 and rng.random() < 0.5 else []
    found = fitted(data, family + "".join(f"({name}={truth[name]})" for name in fixed), at=[85])

    best = plain_likelihood(family, found.parameters, data)
    assert found.log_likelihood == pytest.approx(best, abs=1e-7)
    assert best >= plain_likelihood(family, truth, data)
    assert [found.parameters[name] for name in fixed] == [truth[name] for name in fixed]
    assert found.intervals.keys() == truth.keys() - set(fixed)
    for name, (low, high) in found.intervals.items():
        value = found.parameters[name]
        assert low < value < high
        for moved in (0.9999 * value, 1.0001 * value):
            assert plain_likelihood(family, found.parameters | {name: moved}, data) < best
    survival, summary = plain_life(family, found.parameters)[0], found.summary
    assert survival(summary["b10"]["value"]) == pytest.approx(0.9)
    assert survival(summary["median"]["value"]) == pytest.approx(0.5)
    assert survival(85) == pytest.approx(summary["reliability"][0]["value"])
    area = None if family == "limited-failure" else integrate.trapezoid(survival(grid), grid)
    assert summary["mean"]["value"] == (area and pytest.approx(area, rel=1e-3))
    for each in (summary["b10"], summary["reliability"][0]):
        assert each["low"] < each["value"] < each["high"]


@pytest.mark.parametrize("running", [0, 5, 2000])
def test_limits_are_where_the_profile_likelihood_has_fallen_enough(running):
    time, count = np.array([35, 60, 80, 105, 120, 130.0]), np.array([1] * 5 + [running])
    kept = count > 0
    found = fitted(records(time[kept], time[kept] < 130, count=count[kept]), at=[50])

    def likelihood(scale, shape):
        logs = np.log(shape / scale) + (shape - 1) * np.log(time[:5] / scale)
        return logs.sum() - count @ (time / scale) ** shape

    def deviance(given):
        best = optimize.minimize_scalar(lambda x: -likelihood(*given(np.exp(x))), bounds=(-3, 4))
        return 2 * (found.log_likelihood + best.fun)

    def through(age, reliability):
        return lambda shape: (age / (-np.log(reliability)) ** (1 / shape), shape)

    for side, end in enumerate(("low", "high")):
        profiles = [
            through(found.intervals["scale"][side], np.exp(-1)),
            through(found.summary["b10"][end], 0.9),
            through(50, found.summary["reliability"][0][end]),
        ]
        with np.errstate(all="ignore"):
            falls = [deviance(each) for each in profiles]
        shape = found.intervals["shape"][side]
        scale = (count @ time**shape / 5) ** (1 / shape)
        falls.append(2 * (found.log_likelihood - likelihood(scale, shape)))
        assert falls == pytest.approx([critical_deviance(9 if running else 5, 2)] * 4, abs=1e-3)


def test_a_location_that_may_be_0_leaves_the_scale_wide():
    found = fitted(records(LATE_START), "weibull3")
    plain = fitted(records(LATE_START))
    assert 2 * (found.log_likelihood - plain.log_likelihood) < critical_deviance(15, 3)
    assert found.intervals["location"][0] == 0
    assert found.intervals["scale"][1] > plain.parameters["scale"]


def test_a_poor_fit_is_said_in_words(problems):
    early = reliopt.fit(problems / "windshield.csv").check
    assert early["fits"] is False
    assert "early failures, with 3 by age 309" in early["sentence"]
    answer = reliopt.solve(reliopt.load(problems / "windshield_age.toml"))
    assert early["sentence"] in answer.message
    weak = fitted(WEAK_SHARE).check
    assert weak["fits"] is False
    assert "limited-failure or weibull-mixture" in weak["sentence"]


@pytest.mark.parametrize(("shape", "trend"), [(0.5, "improving"), (1, "none"), (2, "worsening")])
def test_the_trend_of_repairs(shape, trend):
    ages = 1000 * ((np.arange(40) + 0.5) / 40) ** (1 / shape)
    found = fitted(records([*ages, 1000], [1] * 40 + [0], unit=[0] * 41), "power-law")
    assert found.parameters["shape"] == pytest.approx(40 / np.log(1000 / ages).sum())
    assert found.check["trend"] == trend


def test_inspections_are_plotted_at_the_shares_that_had_failed():
    points = fit_plots(fitted(INSPECTIONS))["probability"].series[0]
    assert 1 - np.exp(-points.y) == pytest.approx(np.array([6, 17, 26]) / 40)


def test_rank_regression_of_age_on_probability():
    times = np.array([16, 34, 53, 75, 93, 120])
    slope, offset = np.polyfit(np.log(-np.log(1 - (np.arange(1, 7) - 0.3) / 6.4)), np.log(times), 1)
    found = fit_life(records(times), "weibull", "rank-regression-x")
    assert found.parameters == pytest.approx({"scale": np.exp(offset), "shape": 1 / slope})
    assert "x on y" in found.message


@pytest.mark.parametrize(
    ("data", "model", "words"),
    [
        (NO_FAILURE, "weibull", "fix the shape"),
        (INSPECTIONS, "power-law", "needs the age of each failure"),
        (INSPECTIONS, "weibull(shap=2)", "no parameter 'shap'"),
        (INSPECTIONS, "weibull(shape=-2)", "must be above 0"),
        (INSPECTIONS, "weibull(location=400)", "must be below 400"),
        (INSPECTIONS, "exponential(rate=1)", "every parameter"),
        (records([100, 100.1, 101, 104, 120, 300]), "weibull3", "fix the location"),
    ],
)
def test_what_cannot_be_fitted(data, model, words):
    with pytest.raises(reliopt.InputError, match=words):
        fitted(data, model)


def solved(lifetime, policy="age-replacement"):
    return reliopt.solve(PolicyProblem(policy, lifetime=lifetime, **COSTS))


def test_a_mixture_as_a_lifetime():
    truth = TRUTHS["weibull-mixture"]
    result = solved(f"weibull-mixture({', '.join(f'{k}={v}' for k, v in truth.items())})")
    ages = np.linspace(0, 400, 40_001)
    survival = plain_life("weibull-mixture", truth)[0](ages)
    rates = (8 - 7 * survival[1:]) / integrate.cumulative_trapezoid(survival, ages)
    assert result.metrics["cost_rate"] == pytest.approx(rates.min(), rel=1e-6)


def test_a_power_law_serves_minimal_repair():
    best = 437.408 / (8 * 0.67652) ** (1 / 1.67652)
    for lifetime in (fitted(REPAIRS, "power-law"), "power-law(scale=437.408, shape=1.67652)"):
        (row,) = solved(lifetime, "minimal-repair").design
        assert row["interval"] == pytest.approx(best, rel=1e-4)


def test_a_power_law_is_doubted_where_nothing_is_repaired():
    repaired = "power-law(scale=400, shape=2)"
    with pytest.warns(reliopt.InputWarning, match="only as the life up to a first failure"):
        reliopt.redundancy.RedundancyProblem(
            [{"subsystem": "A", "component": "pump", "cost": 1, "lifetime": repaired}],
            mission_time=100,
            maximize="reliability",
            limits={"cost": {"max": 3}},
        )


@pytest.mark.parametrize(
    ("data", "model", "words"),
    [(NO_FAILURE, "weibull(shape=2)", "lower limit"), (WEAK_SHARE, "limited-failure", "never end")],
)
def test_fits_that_are_no_lifetime(data, model, words):
    with pytest.raises(reliopt.InputError, match=words):
        solved(fitted(data, model))


def test_models_of_surpyval():
    import surpyval

    from reliopt.models.lifetime.from_surpyval import from_surpyval

    names = ["Weibull", "Exponential", "Gamma", "LogNormal", "Rayleigh", "LogLogistic"]
    for name in [*names, "ExpoWeibull"]:
        family = getattr(surpyval, name)
        model = family.from_params([0.7, 2.0, 1.5][: family.k], gamma=0.2)
        assert from_surpyval(model).survival([0.5, 2]) == pytest.approx(model.sf([0.5, 2]))
    theirs = solved(surpyval.Weibull.fit(LATE_START)).metrics["cost_rate"]
    assert theirs == pytest.approx(solved(reliopt.fit(LATE_START)).metrics["cost_rate"], rel=1e-4)
