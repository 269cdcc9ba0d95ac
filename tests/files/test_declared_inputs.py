"""Headings, unused columns and doubts, on a table of one declaration."""

import math

import pytest

from reliopt import InputError
from reliopt.core.read_as import noting_columns
from reliopt.files.inputs.declaration import Input
from reliopt.files.reading import doubts
from reliopt.files.reading.session import Reading
from reliopt.models.component.inputs import COMPONENT_INPUTS
from reliopt.models.component.reading import ComponentReader
from reliopt.models.lifetime.parameters import parameter_inputs
from reliopt.models.lifetime.reading import read_distribution

PARTS = [
    Input("part", "text", "Its name.", required=True, namespace="part"),
    *COMPONENT_INPUTS,
    Input("failure_rate_per_km", "rate per length", "For 1 km.", headings=("failures per km",)),
    Input("cost_per_km", "money per length", "For 1 km."),
    Input("length", "length", "Its length.", headings=("km",)),
    Input("cost", "money", "Its price.", headings=("price",), default=0),
    Input("tokens", "count", "At first.", default=0),
    Input("required", "count", "How many must work.", default=1),
    Input("beta", "probability", "The share of common causes.", hints=("ccf",), default=0),
    Input("capacity", "amount", "What it carries.", hints=("gbps", "mw"), default=1),
    *parameter_inputs("beta"),
]
FORTY_OTHERS = {
    **{"Manufacturer": "Acme", "Model": "X1", "Serial number": 1234, "Weight (kg)": 12.5},
    **{"Lead time (weeks)": 6, "Warranty (months)": 24, "Install year": 2019, "Voltage (V)": 400},
    **{"Location": "Hall 2", "Owner": "Plant", "Repair vendor": "Acme", "Cost centre": "CC-7"},
    **{"Drawing": "D-1", "Revision": 3, "Colour": "grey", "Max temp (°C)": 80, "Floor": 2},
    **{"Criticality": "high", "Last audit": "2026-01-05", "Room": 101, "Barcode": 4006381},
    **{"Supplier": "Bolt", "Material": "steel", "Speed (rpm)": 1450, "Pressure (bar)": 16},
    **{"Height (m)": 1.2, "Noise (dB)": 71, "IP rating": 65, "Status": "active", "Rack": 4},
    **{"Failure mode": "leak", "Effect": "trip", "Severity": 7, "Detection": 3, "RPN": 84},
    **{"Mode": "auto", "Max": "n/a", "Bin": "A4", "Page": 12, "Checked by": "QA"},
}


def read(row, time_unit=None, **options):
    """The value of each input that a row has."""
    rows = row if isinstance(row, list) else [{"part": "a"} | row]
    with Reading({"parts": PARTS}, **options) as reading:
        table = reading.table("parts", rows)
        others = ["failure_rate_per_km"]
        reader = ComponentReader(table)
        reader.settle_time_unit(time_unit, others)
        reading.doubt(doubts.blanks(table.rows, "beta"))
        first = table.rows[0]
        wanted = (name for name in table.headers if name in table.inputs and name != "part")
        values = {name: first.value(name) for name in wanted if not table.inputs[name].harmless}
        return values | {"component": reader.component(first)}


@pytest.mark.parametrize(
    ("heading", "name", "factor"),
    [
        ("Failure rate (x1e-6/h)", "failure_rate", 1e-6),
        ("Failure rate (1e-6/h)", "failure_rate", 1e-6),
        ("Failure rate [10^-6/h]", "failure_rate", 1e-6),
        ("Failure rate (\u00d710⁻⁶ h⁻¹)", "failure_rate", 1e-6),
        ("failure_rate E-6/hr", "failure_rate", 1e-6),
        ("Failure rate (per million hours)", "failure_rate", 1e-6),
        ("Failure rate per 10^6 h", "failure_rate", 1e-6),
        ("Failures per 1,000 hours", "failure_rate", 1e-3),
        ("Failure rate (%/1000 h)", "failure_rate", 1e-5),
        ("Failure rate (1/h \u00d7 10⁻⁶)", "failure_rate", 1e-6),
        ("Failure rate (per hour, x1e-6)", "failure_rate", 1e-6),
        ("Failure rate (per 100 thousand h)", "failure_rate", 1e-5),
        ("Failure rate (per 24 h)", "failure_rate", 1 / 24),
        ("Failure rate (per 2000 h)", "failure_rate", 1 / 2000),
        ("MTBF (h) (2024)", "mtbf", 1),
        ("MTBF (h) [2]", "mtbf", 1),
        ("Average life (h)", "mtbf", 1),
        ("Cost (USD/2024)", "cost", 1),
        ("Failure rate (FPMH)", "failure_rate", 1e-6),
        ("Base_FIT", "failure_rate", 1e-9),
        ("λ (FIT)", "failure_rate", 1e-9),
        ("Annual failure rate", "failure_rate", 1 / 8766),
        ("Failure rate (f/yr)", "failure_rate", 1 / 8766),
        ("MTBF (1000 h)", "mtbf", 1000),
        ("MTBF x1000 hours", "mtbf", 1000),
        ("MTTF_years", "mtbf", 8766),
        ("Mean time between failures (d)", "mtbf", 24),
        ("Unavailability (ppm)", "unavailability", 1e-6),
        ("FOR %", "unavailability", 1e-2),
        ("Forced outage rate (1e-3)", "unavailability", 1e-3),
        ("Failures per mile", "failure_rate_per_km", 1 / 1.609344),
        ("Failure rate (per 100 km per hour)", "failure_rate_per_km", 1e-2),
        ("Failure rate (1/km/yr)", "failure_rate_per_km", 1 / 8766),
        ("Cost per mile", "cost_per_km", 1 / 1.609344),
        ("Cost (EUR/m)", "cost_per_km", 1000),
        ("Length (mi)", "length", 1.609344),
        ("Length \uff08m\uff09", "length", 1e-3),
        ("length_m", "length", 1e-3),
        ("Unit price (kEUR)", "cost", 1),
        ("Initial tokens", "tokens", 1),
        ("Qty required", "required", 1),
        ("Beta factor (%)", "beta", 1e-2),
        ("Rated capacity GW", "capacity", 1),
    ],
)
def test_all_of_a_heading_is_understood(heading, name, factor):
    assert read({heading: 2}, time_unit="hours")[name] == pytest.approx(2 * factor, rel=1e-12)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"Failure rate (x10^6/h)": 2}, "may have been multiplied"),
        ({"Failure rate (h)": 2}, "no unit of a rate"),
        ({"Failure rate (/106 h)": 2}, "106 in it may be a multiple or not"),
        ({"Failure rate (per 1.000 h)": 2}, "1.000 in it may be a multiple or not"),
        ({"Failure rate (per 1e-6 h)": 2}, "may be a multiple or not"),
        ({"MTBF (h, 24/7)": 2}, "may be a multiple or not"),
        ({"Failure rate (per demand)": 0.1}, "no unit of a rate"),
        ({"Failure rate (%)": 2, "MTTR (h)": 5}, "the unit of 'Failure rate .%.' is not known"),
        ({"MTBF (cycles)": 1000, "mttr": 5}, "cannot be converted into each other"),
        ({"Rated life (h)": 1000}, "could be lifetime"),
        ({"mtbf": 100, "Weibull shape": 2}, "has no effect without lifetime"),
        ({"mtbf": 100, "Repair rate (/h)": 2}, "convert its figures and head it mttr"),
        ({"mtbf": 100, "Recovery time": 2}, "could be mttr"),
        ({"MTBF (1/h)": 2}, "no unit of time"),
        ({"MTBF hours (days)": 2}, "two different units"),
        ({"Reliability (per year)": 0.9}, "a probability has no such unit"),
        ({"Cost (EUR/year)": 2}, "a cost that recurs"),
        ({"MTBF (cycles)": 1000, "MTTR (h)": 5}, "cannot be converted into each other"),
        ({"MTBF": 8760, "MTTR (days)": 2}, "the unit of 'MTBF' is not known"),
        ({"mtbf": 100, "failure_rate": 0.02}, "disagree"),
        ({"Gbps": 10}, 'columns = { capacity = "Gbps" }.*ignore = \\["Gbps"\\]'),
        ({"CCF share": 0.1}, "could be beta"),
        ({"mtbf": 100, "Avg repair (h)": 5}, "could be mttr"),
        ({"Cost (EUR)": 5, "Cost per km (TRY)": 1}, "use one currency"),
        ({"Cost (kEUR)": 5, "Cost per km": 1}, "give all costs in one multiple"),
        ({"Required vote": "2oo3"}, "could be required"),
        ({"Capacty": 5}, "could be capacity"),
        ({"Capacity factor": 0.4}, "could be capacity"),
        ([{"part": "Pump"}, {"part": "pump"}], "may be one thing or two"),
        ([{"part": "a", "beta": 0.1}, {"part": "b"}], "may be 0 or unknown"),
    ],
)
def test_what_has_two_readings_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        read(row)


def test_mapping_vouches_for_the_words_of_a_probability_but_not_for_a_multiple():
    mapped = {"reliability": "R (1000 h)"}
    assert read({"R (1000 h)": 0.9}, columns=mapped)["reliability"] == 0.9
    with pytest.raises(InputError, match="may have been multiplied"):
        read({"Q (x10^6)": 1e-7}, columns={"unavailability": "Q (x10^6)"})


def test_a_rate_of_pay_is_no_failure_rate():
    assert read({"reliability": 0.9, "Rate (EUR/h)": 40})["reliability"] == 0.9


def test_one_message_lists_every_correction_and_one_round_is_enough():
    rows = [{"part": "Pump", "Gbps": 1, "CCF share": 0.1}, {"part": "pump", "Gbps": 2}]
    with pytest.raises(InputError, match="3 corrections are needed") as caught:
        read(rows)
    assert all(word in str(caught.value) for word in ("Gbps", "CCF share", "'Pump'"))
    rows[1]["part"] = "valve"
    assert read(rows, columns={"capacity": "Gbps"}, ignore=["CCF share"])["capacity"] == 1
    assert "capacity" not in read(rows, ignore="unused")


def test_forty_columns_of_no_concern_are_passed_over_and_listed():
    assert len(FORTY_OTHERS) == 40
    with noting_columns() as columns:
        values = read({"MTBF (years)": 2} | FORTY_OTHERS)
    assert values["component"].rate == 0.5
    assert {"file": "parts", "heading": "MTBF (years)", "input": "mtbf", "unit": "years"} in columns
    assert {row["heading"] for row in columns if row["input"] is None} >= FORTY_OTHERS.keys()


def test_a_heading_that_is_mapped_or_ignored_must_be_there():
    with pytest.raises(InputError, match="no column 'Prize' for cost; did you mean 'Price'"):
        read({"Price": 1}, columns={"cost": "Prize"})
    with pytest.raises(InputError, match="there is no column 'Colour'"):
        read({"Price": 1}, ignore=["Colour"])


def test_an_ignored_column_is_not_read_whatever_its_name():
    assert "cost" not in read({"cost": "ask"}, ignore="cost")


@pytest.mark.parametrize(
    "row",
    [
        {"mtbf": 990, "mttr": 10},
        {"failure_rate": 1 / 990, "repair_time": 10},
        {"lifetime": "exponential(mean=990)", "corrective_duration": "uniform(5, 15)"},
        {"MTBF (days)": 41.25, "Repair time (min)": 600},
        {"availability": "99%"},
        {"Forced outage rate": 0.01},
        {"mtbf": 990, "mttr": 10, "availability": 0.99},
    ],
)
def test_one_component_in_each_spelling(row):
    assert read(row)["component"].in_the_long_run() == pytest.approx((0.99, 0.01), rel=1e-12)


@pytest.mark.parametrize("life", [{"lifetime": "normal"}, {}])
@pytest.mark.parametrize("mean", [{"MTBF (years)": 2}, {"mtbf": "2 years"}])
def test_a_lifetime_may_take_its_mean_from_the_mtbf(life, mean):
    row = life | mean | {"sd (months)": 3}
    found = read(row, defaults={} if life else {"lifetime": "normal"})["component"].life
    assert found.cdf(2.25) == pytest.approx(0.8413447)


def test_a_key_may_have_another_heading_of_its_input_and_a_zero_needs_no_unit():
    found = read({"MTBF (h)": 9}, defaults={"corrective_duration": 0})["component"]
    assert found.repair.mean == 0
    with pytest.raises(InputError, match="mtbf and mttf are one input"):
        read({}, defaults={"mtbf": 1, "mttf": 2})


def test_a_component_without_repair():
    component = read({"failure_rate": 1e-12})["component"]
    assert component.without_repair(3).down == pytest.approx(3e-12, rel=1e-11, abs=0)
    assert component.lifetime.survival(1e12) == pytest.approx(math.exp(-1))


def test_a_length_may_give_its_own_unit_or_share_that_of_its_heading():
    assert read({"Length (mi)": "2000 m"})["length"] == 2
    assert read({"Length (m)": None}, defaults={"length": "500"})["length"] == 0.5


def test_a_row_of_keys_and_a_cost_that_may_recur():
    inputs = {"lines": [Input("cost", "money", "Its price or rent.", may_recur=True)]}
    with Reading(inputs, defaults={"cost": 3}) as reading:
        assert reading.row_of_keys("lines").value("cost") == 3
        assert reading.table("lines", [{"Cost (EUR/month)": 2}]).rows[0].value("cost") == 2


def test_the_first_of_several_ranked_headings_is_read():
    unit = Input("unit", "text", "Its name.", headings=("asset", "system"), ranked=True)
    with Reading({"units": [unit]}) as reading:
        table = reading.table("units", [{"System": "cooling", "Asset": "P1"}])
        assert table.rows[0].text("unit") == "P1"


@pytest.mark.parametrize("cells", [{"MTBF (years)": 2}, {"mtbf": "2 years"}])
def test_a_life_has_the_unit_of_the_mtbf_that_it_reads(cells):
    with Reading({"parts": PARTS}, defaults={"lifetime": "exponential"}) as reading:
        table = reading.table("parts", [{"part": "a"} | cells])
        assert ComponentReader(table).settle_time_unit(None) == "year"
        assert read_distribution(table.rows[0], "lifetime").mean() == pytest.approx(2)


def test_an_error_names_a_key_as_it_was_written():
    with pytest.raises(InputError, match=r"defaults\.mttf"):
        read({}, defaults={"mttf": "long"})


def test_a_foreign_unit_shows_that_a_heading_means_something_else():
    declared = {"arcs": [Input("weight", "number", "Its odds.", foreign_units=("kg",))]}
    with Reading(declared) as reading:
        assert not reading.table("arcs", [{"Weight (kg)": 5}]).has("weight")


def test_a_cost_is_not_suspected_of_being_a_time():
    assert read({"mtbf": 100, "cost": 3, "Repair cost": 40})["component"].repair is None
