"""Fits, against published values, closed forms and the parameters of simulated data."""

import numpy as np
import pytest
from scipy import stats

import reliopt


@pytest.mark.parametrize(
    ("name", "columns", "scale", "shape", "likelihood"),
    [
        ("power_transformer", {}, 81.44323574, 3.46597219, -1698.242754),
        ("circuit_breaker", {}, 81.14732681, 3.72674545, -1244.860989),
        ("shock_absorber", {"time": "miles"}, 27718.71813, 3.16047031, -123.995361),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the column 'mode' is not used")
def test_published_fits(corpus, name, columns, scale, shape, likelihood):
    found = reliopt.fit(corpus / f"life/{name}.csv", columns=columns)
    assert found.parameters == pytest.approx({"scale": scale, "shape": shape}, rel=1e-6)
    assert found.log_likelihood == pytest.approx(likelihood, abs=1e-6)


@pytest.mark.parametrize(("name", "shape"), [("bearing_cage", 2.035), ("fan", 1.058)])
def test_grouped_records(corpus, name, shape):
    assert reliopt.fit(corpus / f"life/{name}.csv").parameters["shape"] == pytest.approx(
        shape, abs=1e-3
    )


def test_the_windshields(cli, problems):
    found = cli("fit", problems / "windshield.csv", "--json").json
    assert found["parameters"] == pytest.approx({"scale": 3479.38, "shape": 2.52213}, rel=2e-6)
    assert found["data"]["failures"] == 86
    assert "95% confidence" in cli("fit", problems / "windshield.csv", "--model", "best").stdout


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("weibull", stats.weibull_min(3)),
        ("lognormal", stats.lognorm(0.9)),
        ("gamma", stats.gamma(3)),
    ],
)
def test_the_best_model_is_the_one_that_made_the_data(model, law, unit):
    rng = np.random.default_rng(0)
    lives, entries, ends = (law.ppf(rng.uniform(*e, 4000)) for e in ((0, 1), (0, 0.3), (0.7, 1)))
    records = [
        {"time": min(life, end) * unit, "event": life < end, "entry": entry * unit}
        for life, entry, end in zip(lives, entries, ends, strict=True)
        if life > entry
    ]
    found = reliopt.fit(records, "best")
    name = "sigma" if model == "lognormal" else "shape"
    assert found.model == model
    assert found.parameters[name] == pytest.approx(law.args[0], abs=3 * found.standard_errors[name])


def test_the_exponential_in_closed_form():
    records = [{"time": 10, "event": "F", "count": 25}, {"time": 30, "event": "S", "count": 25}]
    found = reliopt.fit(records, "exponential")
    assert found.parameters["rate"] == pytest.approx(25 / 1000, rel=1e-9)
    assert found.intervals["rate"] == pytest.approx(0.025 * np.exp([-1.96 / 5, 1.96 / 5]), rel=1e-4)


def test_rank_regression_is_a_line_through_median_ranks():
    times = np.array([16, 34, 53, 75, 93, 120])
    slope, offset = np.polyfit(np.log(times), np.log(-np.log(1 - (np.arange(1, 7) - 0.3) / 6.4)), 1)
    found = reliopt.fit([{"time": time} for time in times], method="rank-regression")
    assert found.parameters == pytest.approx({"scale": np.exp(-offset / slope), "shape": slope})


@pytest.mark.parametrize(("method", "axis"), [("rank-regression", "y"), ("rank-regression-x", "x")])
@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "Exponential"])
def test_rank_regression_of_tied_and_suspended_units_agrees_with_surpyval(name, method, axis):
    import surpyval

    rng = np.random.default_rng(1)
    times, failed, counts = rng.integers(1, 12, 20), rng.random(20) < 0.6, rng.integers(1, 4, 20)
    found = reliopt.fit({"time": times, "event": failed, "count": counts}, name, method=method)
    theirs = getattr(surpyval, name).fit(
        times, (~failed).astype(int), counts, how="MPP", heuristic="Benard", rr=axis
    )
    assert list(found.parameters.values()) == pytest.approx(theirs.params, rel=1e-9)


def test_a_few_failures_among_many_units_that_entered_late():
    records = {
        "time": [0.7605, 0.5308, 0.7813, 0.7016, 0.72],
        "event": list("SFSFF"),
        "entry": [0.5379, 0.0151, 0.0053, 0, 0],
        "count": [393, 1, 1382, 3, 2],
    }
    found = reliopt.fit(records, "lognormal")
    assert found.parameters == pytest.approx({"mu": 1.0125, "sigma": 0.4678}, rel=2e-3)


def test_a_gamma_life_that_is_very_narrow():
    times = stats.gamma(1e6).ppf((np.arange(30) + 0.5) / 30)
    shape, _, scale = stats.gamma.fit(times, floc=0)
    found = reliopt.fit(times, "gamma")
    assert found.parameters == pytest.approx({"scale": scale, "shape": shape}, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,event\n5,S\n9,S\n", "no unit has failed"),
        ("time,event\n5,F\n5,F\n", "two different times"),
        ("time,censored\n5,1\n9,0\n", "programs differ"),
        ("time,result\n5,Failed\n9,Censored\n", "'result' seems to say which units failed"),
        ("time,event\n5,F\n9,repaired\n", "row 3, column event: 'repaired' is not known"),
        ("time,entry\n5,6\n", "begins at 6"),
        ("time,entry\n5,5\n6,6\n", "does not converge"),
        ("unit,time,value\nA,1,2\nA,1,3\n", "has a reading at this time in row 2"),
    ],
)
def test_data_that_cannot_support_a_fit(write, text, words):
    with pytest.raises(reliopt.InputError, match=f"data.csv.*{words}"):
        reliopt.fit(write("data.csv", text))


def test_a_fitted_life_says_how_sure_its_interval_is():
    rng, widths = np.random.default_rng(3), []
    for count in (30, 3000):
        fit = reliopt.fit([{"time": time} for time in 1000 * rng.weibull(2.5, count)])
        problem = reliopt.policies.PolicyProblem(
            "age-replacement", lifetime=fit, preventive_cost=1, corrective_cost=5
        )
        (row,) = reliopt.solve(problem).tables["uncertainty"]
        assert row["interval_from"] <= 493 <= row["interval_to"]
        widths.append(row["interval_to"] - row["interval_from"])
    assert widths[0] / widths[1] == pytest.approx(10, rel=0.4)


WEAR = {
    "wiener": {"drift": -0.3, "sigma": 0.5},
    "wiener-power": {"drift": 0.02, "sigma": 0.5, "power": 1.6},
    "wiener-mixed": {"drift": 0.3, "sigma": 0.2, "drift_sd": 0.06},
    "wiener-power-mixed": {"drift": 2, "sigma": 0.2, "power": 0.7, "drift_sd": 0.4},
    "gamma-process": {"shape": 0.2, "scale": -1.5},
    "gamma-process-power": {"shape": 0.05, "scale": 1.5, "power": 1.4},
}


@pytest.mark.parametrize("model", WEAR)
def test_wear_fits_recover_their_parameters(model):
    rng, true, readings = np.random.default_rng(5), WEAR[model], []
    for unit in range(60):
        time = np.append(0, rng.uniform(3, 15, 12).cumsum())
        clock = np.diff(time ** true.get("power", 1))
        if "drift" in true:
            drift = rng.normal(true["drift"], true.get("drift_sd", 0))
            steps = rng.normal(drift * clock, true["sigma"] * np.sqrt(np.diff(time)))
        else:
            steps = true["scale"] * rng.gamma(true["shape"] * clock)
        values = 40 + np.append(0, steps.cumsum())
        readings += [
            {"unit": unit, "time": t, "value": v} for t, v in zip(time, values, strict=True)
        ]
    found = reliopt.fit(readings[::-1], model)
    assert found.parameters["start"] == 40
    for name, value in true.items():
        assert found.parameters[name] == pytest.approx(value, abs=3.5 * found.standard_errors[name])
        assert found.standard_errors[name] < 0.25 * abs(value)


def test_lives_that_are_nearly_all_alike():
    times = stats.weibull_min(2000, scale=500).ppf((np.arange(30) + 0.5) / 30)
    found = reliopt.fit([{"time": time} for time in times])
    assert found.parameters == pytest.approx({"scale": 500, "shape": 2000}, rel=0.05)
