"""The examples that follow a paper give the figures of the page of papers."""

import runpy
from pathlib import Path

import pytest

import reliopt


def example(name):
    return runpy.run_path(str(Path(__file__).parents[1] / "objectives" / f"{name}.py"))


@pytest.mark.parametrize(
    ("swaps", "value"),
    [("never", 0.0918488), ("at once", 5.50162e-5), ("between runs", 0.00585665)],
)
def test_cannibalisation(swaps, value):
    assert example("cannibalisation")["unreliability"](3, swaps) == pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize(("repair_rate", "value"), [(0, 0.822835), (0.1, 0.904579)])
def test_a_phased_mission(repair_rate, value):
    found = example("phased_mission")["mission"](3, repair_rate)["reliability"]
    assert found == pytest.approx(value, abs=5e-7)


def test_outages_that_are_not_felt_agree_with_a_net():
    assert example("outage_buffer")["line"](2)["availability"] == pytest.approx(0.998660, abs=5e-7)
    net = reliopt.petri.PetriProblem(
        transitions=[
            {"inputs": "up", "outputs": "hidden", "rate": 0.01},
            {"inputs": "hidden", "outputs": "felt", "delay": 2},
            *({"inputs": place, "outputs": "up", "rate": 1} for place in ("hidden", "felt")),
        ],
        initial="up",
        horizon="long-run",
        rewards={"availability": {"unless": "felt"}},
    )
    result = reliopt.evaluate(net)
    error = result.standard_errors["availability"]
    assert abs(result.metrics["availability"] - 0.998660) < 4 * error < 2e-4


@pytest.mark.parametrize(("strength", "years"), [(172.5, 18.91), (185, 22.20)])
def test_the_life_of_a_pipeline(strength, years):
    found = example("pipeline_pressure")["pipeline"](5.4, strength)["years"]
    assert found == pytest.approx(years, abs=0.005)


def test_the_terms_of_downtime():
    names = example("downtime_terms")
    found = names["module"](**dict.fromkeys(names["PRICES"], False))
    assert list(found.values())[:3] == pytest.approx([0.999829, 0.999145, 0.998974], abs=5e-7)


def test_the_interval_of_a_transformer():
    result = reliopt.solve(example("transformer_overhaul")["problem"])
    assert result.design[0]["value"] == pytest.approx(1506.7, abs=0.05)


@pytest.mark.parametrize(("time", "value"), [(5000, 0.171020), (1e4, 0.315675), (15e3, 0.437142)])
def test_the_spindle(time, value):
    found = reliopt.trees.analyse(example("spindle_spares")["tree"](), time=time)
    assert found.probability == pytest.approx(value, abs=5e-7)


def test_the_spindle_with_fuzzy_rates():
    rows = example("spindle_spares")["tree"]()
    for row in (row for row in rows if "failure_rate" in row):
        row["failure_rate"] = f"fuzzy{tuple(row['failure_rate'] * e for e in (0.85, 1, 1.15))}"
    result = reliopt.trees.analyse(rows, time=5000)
    widest = {"alpha": 0, "metric": "probability", "lower": 0.147125, "upper": 0.194321}
    assert result.tables["fuzzy"][0] == pytest.approx(widest, abs=5e-7)
    assert "not proven" not in result.message
    assert "fuzzy_probability" in reliopt.plots(result)


@pytest.mark.parametrize(("shape", "cycles"), [(2, 64_523), (3.5, 37_555)])
def test_the_cycles_of_an_accelerated_test(shape, cycles):
    found = example("accelerated_test")["accelerated_test"](8, shape)["cycles"]
    assert found == pytest.approx(cycles, abs=0.5)


@pytest.mark.parametrize(("temperature", "fit"), [(-50, 16.5), (20, 4.4), (100, 350.9)])
def test_the_mechanisms_of_a_chip_add_up(temperature, fit):
    found = example("chip_operating_point")["chip"](temperature, 1.2, 2)["fit"]
    assert found == pytest.approx(fit, abs=0.05)


def test_a_crack_grows_as_it_does_cycle_by_cycle():
    names = example("fatigue_crack")
    length, variance, cycles = names["FIRST_LENGTH"], 0.0, 0
    while length < names["ALLOWED_LENGTH"]:
        step = names["GROWTH"] * length ** (names["PARIS_EXPONENT"] / 2)
        length += step
        variance += step**2
        cycles += 1
    assert cycles == pytest.approx(122_015, abs=2)
    found = names["crack"](cycles / names["CYCLES_IN_A_FLIGHT"])
    assert found["length"] == pytest.approx(length, rel=1e-4)
    flights = reliopt.solve(names["problem"]).design[0]["value"]
    margins = [length - names["crack"](each)["length"] for each in (flights, flights + 1)]
    assert flights == 506
    assert margins[0] > 3.09 * variance**0.5 > margins[1]
