"""Amounts in units that cannot be converted are not added up in silence."""

import pytest

from reliopt import InputError, InputWarning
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


def test_times_in_two_unknown_units_get_a_warning():
    with pytest.warns(InputWarning, match="shifts.*working days.*cannot be converted"):
        plan({"planned_duration (shifts)": 1, "corrective_duration (working days)": 2})
    alike = plan({"planned_duration (shifts)": 1, "corrective_duration (Shifts)": 2})
    assert not alike.warnings
