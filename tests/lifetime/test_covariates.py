"""Accelerated-life regression, against a likelihood that is written plainly with scipy."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reliopt
from reliopt import InputError
from reliopt.policies import PolicyProblem

COVARIATES = ["arrhenius(temperature)", "log(load)", "supplier", "speed"]
COEFFICIENTS = ["arrhenius(temperature)", "log(load)", "supplier=B", "speed"]
LAWS = {
    "weibull": lambda p: stats.weibull_min(p["shape"], scale=p["scale"]),
    "lognormal": lambda p: stats.lognorm(p["sigma"], scale=np.exp(p["mu"])),
    "gamma": lambda p: stats.gamma(p["shape"], scale=p["scale"]),
    "exponential": lambda p: stats.expon(scale=1 / p["rate"]),
    "weibull3": lambda p: stats.weibull_min(p["shape"], p["location"], p["scale"]),
}


def conditions(rng, size):
    """A table of conditions, its terms, and the factor by which they stretch each life."""
    table = pd.DataFrame(
        {
            "Temperature (C)": rng.choice([60.0, 90.0, 120.0], size),
            "load": rng.uniform(1, 4, size),
            "supplier": rng.choice(["A", "B"], size),
            "speed": rng.normal(size=size),
        }
    )
    inverse = 1 / (8.617333262e-5 * (table["Temperature (C)"] + 273.15))
    terms = np.column_stack([inverse, np.log(table.load), table.supplier == "B", table.speed])
    return table, terms, 0.01 * np.exp(terms @ [0.3, -1.0, 0.5, 0.2])


def lives(seed=0, size=80):
    rng = np.random.default_rng(seed)
    table, _, factors = conditions(rng, size)
    return table.assign(time=factors * rng.weibull(2.5, size), event=1)


def assert_is_maximum(fit, likelihood):
    """The fit has the plain likelihood's value, and no parameter's move raises that."""
    assert likelihood(fit.parameters) == pytest.approx(fit.log_likelihood, abs=1e-6)
    for name, error in fit.standard_errors.items():
        value = fit.parameters[name]
        step = 1e-4 * min(error, abs(value))
        ahead, behind = (likelihood(fit.parameters | {name: value + s}) for s in (step, -step))
        assert max(ahead, behind) < fit.log_likelihood + 1e-8
        assert fit.intervals[name][0] <= value <= fit.intervals[name][1]


@pytest.mark.parametrize("seed", range(10))
def test_regression_agrees_with_a_plain_likelihood(seed):
    rng = np.random.default_rng(seed)
    model = list(LAWS)[seed % len(LAWS)]
    table, terms, factors = conditions(rng, 300)
    life = factors * (rng.weibull(2.5, 300) + (model == "weibull3"))
    end = factors * rng.uniform(1, 4, 300) if rng.random() < 0.7 else life
    time, failed = np.minimum(life, end), life <= end
    entry = time * rng.uniform(0, 0.5, 300) * rng.integers(2)
    is_inspected = failed & (rng.random(300) < rng.choice([0, 0.5]))
    seen = np.where(is_inspected, 0.7 * time, time)
    count = rng.integers(1, rng.choice([2, 4]), 300)
    table = table.assign(time=time, event=failed, entry=entry, last_inspected=seen, count=count)

    def likelihood(parameters):
        law = LAWS[model](parameters)
        factor = np.exp(terms @ [parameters[name] for name in COEFFICIENTS])
        chance = np.where(failed, law.pdf(time / factor) / factor, law.sf(time / factor))
        chance = np.where(is_inspected, law.sf(seen / factor) - law.sf(time / factor), chance)
        return count @ np.log(chance / law.sf(entry / factor))

    assert_is_maximum(reliopt.fit(table, model, covariates=COVARIATES), likelihood)


def test_repaired_units_agree_with_a_plain_likelihood():
    rng = np.random.default_rng(1)
    table, terms, factors = conditions(rng, 30)
    unit = np.repeat(np.arange(30), rng.poisson((150 / factors) ** 1.5))
    ages = 150 * rng.random(len(unit)) ** (1 / 1.5)
    table["unit"] = [f"u{at}" for at in range(30)]
    rows = pd.concat([table.iloc[unit].assign(time=ages, event=1), table.assign(time=150, event=0)])

    def likelihood(parameters):
        scales = parameters["scale"] * np.exp(terms @ [parameters[n] for n in COEFFICIENTS])
        shape = parameters["shape"]
        rates = shape / ages * (ages / scales[unit]) ** shape
        return np.log(rates).sum() - ((150 / scales) ** shape).sum()

    fit = reliopt.fit(rows, "power-law", covariates=COVARIATES)
    assert_is_maximum(fit, likelihood)
    assert fit.check["trend"] == "worsening"
    rows.iloc[-1, 1] = rows.iloc[0, 1] = 9.0
    with pytest.raises(InputError, match=r"column load.*must stay the same"):
        reliopt.fit(rows, "power-law", covariates=COVARIATES)


def test_dates_give_the_fit_of_their_ages():
    table = lives()
    table["time"] = np.ceil(table.time)
    start = pd.Timestamp("2020-01-01")
    dated = table.assign(installed=start, failed=start + pd.to_timedelta(table.time, "D"))
    fit = reliopt.fit(dated.drop(columns=["time", "event"]), covariates=COVARIATES)
    assert fit.parameters == pytest.approx(reliopt.fit(table, covariates=COVARIATES).parameters)


def test_lognormal_intervals_are_those_of_least_squares():
    table = lives(size=15)
    line = stats.linregress(table.speed, np.log(table.time))
    reach = stats.t.ppf(0.975, 13) * line.stderr
    fit = reliopt.fit(table, "lognormal", covariates="speed")
    assert fit.intervals["speed"] == pytest.approx((line.slope - reach, line.slope + reach), 1e-3)
    assert fit.standard_errors["speed"] == pytest.approx(line.stderr * np.sqrt(13 / 15), 1e-4)


@pytest.mark.parametrize(
    ("change", "covariates", "message"),
    [
        ({"load": 2}, ["load"], "row 1, column load.*every record has this value"),
        ({"load": [1, 0] * 40}, ["log(load)"], "row 2, column load.*no logarithm"),
        ({"load": [1, "n.k."] * 40}, ["load"], "row 2, column load.*text, in a column with num"),
        ({"load": [1, None] * 40}, ["load"], "row 2, column load.*missing"),
        ({"twice": lambda t: 2 * t.load + 1}, ["load", "speed", "twice"], "'load' and 'twice' are"),
        ({}, ["load", "load"], "collinear"),
        ({"supplier": [*"AB"] * 40, "event": [1, 0] * 40}, ["supplier"], "row 2.*no unit of 'B'"),
        ({"load": [1, 2] * 40, "event": [0, 1] * 40}, ["load"], "row 2.*failed only at this"),
        ({}, ["arrhenius(load)"], "column load.*needs the unit"),
        ({}, ["lod"], "no column 'lod'"),
        ({}, ["time"], "records the life"),
    ],
)
def test_a_covariate_that_settles_nothing_is_refused(change, covariates, message):
    with pytest.raises(InputError, match=message):
        reliopt.fit(lives().assign(**change), covariates=covariates)


def fleet(lifetime, assets):
    return PolicyProblem(
        "age-replacement", assets=assets, lifetime=lifetime, preventive_cost=1, corrective_cost=9
    )


def test_each_row_gets_the_life_for_its_own_columns(tmp_path):
    stated = {"temperature": 100, "load": 2, "supplier": "B", "speed": 0}
    fit = reliopt.fit(lives(), covariates=COVARIATES, conditions=stated, out=tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["parameters"] == fit.parameters
    assert "logarithm of the life" in (tmp_path / "report.html").read_text()
    rows = [
        {"asset": "a", "temperature (F)": 212, "load": 2, "supplier": "B"},
        {"asset": "b", "temperature (F)": 32, "load": 3, "supplier": "A"},
    ]
    terms = np.array([[11604.518 / 373.15, np.log(2), 1, 0], [11604.518 / 273.15, np.log(3), 0, 0]])
    scales = fit.parameters["scale"] * np.exp(terms @ [fit.parameters[n] for n in COEFFICIENTS])
    shape = fit.parameters["shape"]
    assert fit.summary["median"]["value"] == pytest.approx(scales[0] * np.log(2) ** (1 / shape))
    written = [
        {"asset": name, "lifetime": f"weibull(scale={scale}, shape={shape})"}
        for name, scale in zip("ab", scales, strict=True)
    ]
    expected = [row["interval"] for row in reliopt.solve(fleet(None, written)).design]
    asked = {"fit": lives(), "covariates": COVARIATES, "conditions": {"speed": 0}}
    for lifetime in (asked, pickle.loads(pickle.dumps(fit))):
        design = reliopt.solve(fleet(lifetime, rows)).design
        assert [row["interval"] for row in design] == pytest.approx(expected, rel=1e-4)
    assert len(fleet(fit, rows).figures) == 6  # which all rows share
    with pytest.raises(InputError, match=r"row 2, column supplier.*never saw 'C'"):
        fleet(fit, [rows[0], rows[1] | {"supplier": "C"}])


def test_groups_of_several_columns():
    table = lives(size=160).assign(site=["north", "south"] * 80)
    fit = reliopt.fit(table, by=["supplier", "site"], covariates="log(load)")
    own = table[(table.supplier == "B") & (table.site == "north")]
    alone = reliopt.fit(own, covariates="log(load)")
    assert len(fit.groups) == 4
    assert fit.groups["B, north"].parameters == pytest.approx(alone.parameters)
    rows = [{"asset": "a", "supplier": "B", "site": "north", "load": 2}]
    grouped, single = (
        reliopt.solve(fleet({"fit": each, "model": "weibull"}, rows)).design[0]["interval"]
        for each in (fit, alone)
    )
    assert grouped == pytest.approx(single)


def readings(seed, sigma, noise, drift_sd=0.0):
    rng = np.random.default_rng(seed)
    time = np.arange(0.0, 42, 2)
    steps = rng.normal(0.1, drift_sd, (8, 1)) * 2 + rng.normal(0, sigma * np.sqrt(2), (8, 20))
    values = np.hstack([np.zeros((8, 1)), steps.cumsum(axis=1) + rng.normal(0, noise, (8, 20))])
    units = np.repeat([*"abcdefgh"], 21)
    return pd.DataFrame({"unit": units, "time": np.tile(time, 8), "value": values.ravel()})


@pytest.mark.parametrize(("model", "drift_sd"), [("wiener", 0.0), ("wiener-mixed", 0.05)])
def test_noisy_wear_agrees_with_a_plain_likelihood(model, drift_sd):
    table, time = readings(0, 0.15, 0.3, drift_sd), np.arange(2.0, 42, 2)
    values = table.value.to_numpy().reshape(8, 21)[:, 1:]

    def likelihood(p):
        covariance = p["sigma"] ** 2 * np.minimum.outer(time, time) + p["noise"] ** 2 * np.eye(20)
        covariance += p.get("drift_sd", 0) ** 2 * np.outer(time, time)
        return stats.multivariate_normal(p["drift"] * time, covariance).logpdf(values).sum()

    assert_is_maximum(reliopt.fit(table, model), likelihood)


def test_scatter_that_is_all_noise_is_no_wear():
    table = readings(1, 0.0, 0.5)
    fit = reliopt.fit(table)
    assert fit.parameters["noise"] == pytest.approx(0.5, rel=0.15)
    assert fit.intervals["sigma"][0] == 0
    assert fit.parameters["sigma"] < fit.intervals["sigma"][1] < 0.06
    problem = PolicyProblem(
        "service-life", lifetime={"fit": table, "limit": 10}, risk=0.01, readings=table
    )
    advice = reliopt.solve(problem).tables["advice"]
    assert [row["remaining_life"] for row in advice] == pytest.approx([60] * 8, abs=3)


def test_exact_readings_get_no_noise():
    table = readings(2, 0.2, 0.0)
    steps = np.diff(table.value.to_numpy().reshape(8, 21))
    expected = {"drift": steps.mean() / 2, "sigma": steps.std() / np.sqrt(2), "start": 0}
    assert reliopt.fit(table).parameters == pytest.approx(expected)
