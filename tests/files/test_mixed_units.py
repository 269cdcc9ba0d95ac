"""Amounts in units that cannot be converted are not added up in silence."""

import pytest

from reliopt import InputError
from reliopt.network import NetworkProblem
from reliopt.plan import PlanProblem
from reliopt.redundancy import RedundancyProblem
from reliopt.schedule import ScheduleProblem

UNIT = {"to_trigger": 50, "to_unacceptable": 9, "planned_duration": 1, "corrective_duration": 2}
UNIT |= {"unacceptable_cost": 1, "early_cost": 1, "deviation_cost": 1}


def plan(*rows):
    """A schedule whose units have these cells, in place of the usual ones of the same columns."""
    given = {heading.split()[0] for heading in rows[0]}
    usual = {column: cell for column, cell in UNIT.items() if column not in given}
    units = [{"unit": number} | usual | row for number, row in enumerate(rows)]
    return ScheduleProblem(units, horizon=99, possession_cost=1)


@pytest.mark.parametrize(
    "rows",
    [
        [{"early_cost": "10 USD"}, {"early_cost": "10 EUR"}],
        [{"early_cost": "CHF 10"}, {"early_cost": "€10"}],
        [{"early_cost": "$10", "deviation_cost": "€1"}],
        [{"early_cost (EUR)": "$10"}],
        [{"early_cost (EUR)": 10, "deviation_cost": "£1"}],
    ],
)
def test_two_currencies_are_refused(rows):
    with pytest.raises(InputError, match="one currency"):
        plan(*rows)


@pytest.mark.parametrize(
    "rows",
    [
        [{"early_cost": "10 USD"}, {"early_cost": "$10"}],
        [{"early_cost (EUR)": "10 €", "deviation_cost": "1 EUR"}],
        [{"early_cost (CAD)": "$10"}],
    ],
)
def test_one_currency_may_be_written_in_two_ways(rows):
    assert plan(*rows).fleet.costs[0].tolist() == [1, 10, 1]


def test_times_in_two_unknown_units_are_refused():
    with pytest.raises(InputError, match="shifts.*working days.*cannot be converted"):
        plan({"planned_duration (shifts)": 1, "corrective_duration (working days)": 2})
    alike = plan({"planned_duration (shifts)": 1, "corrective_duration (Shifts)": 2})
    assert not alike.warnings


def with_unit(column, unit):
    """A cost under a heading with this unit, or in a cell with it if it is a sign and a number."""
    return {column: unit} if unit[-1:].isdigit() else {f"{column} {unit}".strip(): 3}


def plant(one, other):
    row = {"subsystem": "pump", "component": "A", "mtbf": 900, "mttr": 9}
    row |= with_unit("cost", one) | with_unit("corrective_cost", other)
    return RedundancyProblem([row], minimize="life_cycle_cost", max_units=2, horizon=9000)


def calendar(one, other):
    periods = [{"period": 1} | with_unit("setup_cost", other)]
    return PlanProblem([{"task": "oil"} | with_unit("cost", one)], periods=periods, minimize="cost")


def network(one, other):
    sites = [{"node": name, "x (km)": x, "y (km)": 0} for x, name in enumerate("ABC")]
    option = {"option": "fibre", "reliability": 0.9}
    option |= with_unit("fixed_cost", one) | with_unit("cost_per_km", other)
    return NetworkProblem(sites=sites, options=[option], minimize="cost")


@pytest.mark.parametrize("kind", [plant, calendar, network])
class TestCostsThatAreAdded:
    @pytest.mark.parametrize(
        "units",
        [
            ("(kEUR)", "(EUR)"),
            ("(k€)", "(EUR)"),
            ("(USD)", "(EUR)"),
            ("(SEK)", "(NOK)"),
            ("($)", "($'000)"),
            ("$20", "€3"),
            ("(kEUR, net)", "(EUR, net)"),
            ("(x1000 EUR)", "(EUR 2000)"),
            ("(A$)", "(US$)"),
            ("(pounds)", "(dollars)"),
            ("(kEUR)", "€3"),
            ("(EUR)", "(TRY)"),
            ("(EUR)", "₺3"),
            ("(lira)", "(EUR)"),
        ],
    )
    def test_unlike_units_are_refused(self, kind, units):
        with pytest.raises(InputError, match="have different units; use one currency"):
            kind(*units)

    @pytest.mark.parametrize(
        "units",
        [
            ("(k€)", "(kEUR)"),
            ("($k)", "(k USD)"),
            ("(euros each)", "(in EUR)"),
            ("(EUR/unit)", "€3"),
            ("(EUR)", ""),
            ("(CAD)", "$3"),
            ("(NOK)", "(kr)"),
            ("(TEUR)", "(thousand €)"),
            ("(MEUR)", "(EUR 1,000,000)"),
            ("(mean)", ""),
            ("(one-off)", "(EUR)"),
            ("(all in)", "(EUR)"),
        ],
    )
    def test_one_unit_may_be_written_in_two_ways(self, kind, units):
        assert not kind(*units).warnings

    @pytest.mark.parametrize("unit", ["(kEUR)", "(1e3 EUR)", "(MTRY)"])
    def test_a_multiple_beside_a_bare_cost_is_refused(self, kind, unit):
        with pytest.raises(InputError, match="give all costs in one multiple"):
            kind(unit, "")


def test_resources_with_limits_of_their_own_may_have_units_of_their_own():
    row = {"subsystem": "pump", "component": "A", "reliability": 0.9}
    row |= {"cost (kEUR)": 1, "spare_cost (USD)": 5, "labour_cost (EUR)": 2}
    limits = {"cost": {"max": 3}, "spare_cost": {"max": 10}, "labour_cost": {"max": 9}}
    assert not RedundancyProblem([row], maximize="reliability", limits=limits).warnings


@pytest.mark.parametrize("unit", ["(EUR/m)", "(EUR per mile)", "(EUR/feet)"])
def test_a_cost_per_km_for_another_length_is_refused(unit):
    with pytest.raises(InputError, match="two different units"):
        network("(EUR)", unit)


@pytest.mark.parametrize(("unit", "share"), [("(EUR/km)", 1), ("(EUR/100 km)", 0.01)])
def test_a_cost_for_some_kilometres_is_converted(unit, share):
    link = {"source": "A", "target": "B", "km": 2, f"cost_per_km {unit}": 3}
    problem = NetworkProblem([link], reliability=0.9, minimize="cost")
    assert problem.candidates.resources["cost"] == pytest.approx([6 * share])


def test_a_unit_outside_brackets_counts():
    tasks, periods = [{"task": "oil", "Cost kEUR": 3}], [{"period": 1, "setup_cost (EUR)": 500}]
    with pytest.raises(InputError, match="'Cost kEUR' in tasks and .* have different units"):
        PlanProblem(tasks, periods=periods, minimize="cost", columns={"cost": "Cost kEUR"})


@pytest.mark.parametrize("unit", ["thousands", "000s", "net", "2024 prices"])
def test_a_sign_in_the_cells_completes_their_heading(unit):
    link = {"source": "A", "target": "B", "reliability": 0.9, f"Cost ({unit})": "€5"}
    assert not NetworkProblem([link], minimize="cost").warnings


def one_link(**cells):
    return NetworkProblem([{"source": "A", "target": "B", **cells}], minimize="unreliability")


@pytest.mark.parametrize(
    "cells",
    [
        {"mtbf": 10, "mttr": 24},
        {"failure_rate": 0.1, "repair_time": 24},
        {"lifetime": "weibull(scale=10, shape=2)", "mttr": 24},
        {"failure_rate_per_km": 0.01, "length": 10, "mttr": 24},
    ],
)
def test_a_repair_longer_than_the_life_needs_a_unit(cells):
    links = [{"source": "A", "target": "B", "cost": 1, **cells}]
    with pytest.raises(InputError, match=r"row 1.*longer than the mean life.*time_unit"):
        NetworkProblem(links, minimize="unreliability")
    NetworkProblem(links, minimize="unreliability", time_unit="hours")


@pytest.mark.parametrize("unit", ["hours", "cycles"])
def test_a_repair_may_outlast_the_life_in_a_stated_unit(unit):
    one_link(cost=1, **{f"mtbf ({unit})": 10, f"mttr ({unit})": 24})


def test_a_cell_may_be_per_km_only_where_its_column_is():
    rate = "0.01 per km per year"
    one_link(cost=1, failure_rate_per_km=rate, length=10, mttr="24 h")
    with pytest.raises(InputError, match="is per km"):
        one_link(cost=1, failure_rate=rate, mttr="24 h")
    with pytest.raises(InputError):
        one_link(cost=1, failure_rate_per_km="0.01 per mile per year", length=10, mttr="24 h")
