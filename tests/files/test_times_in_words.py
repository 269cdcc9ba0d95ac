"""Intervals in words, dates as a spreadsheet counts them, and workdays in a heading."""

import datetime

import pytest

from reliopt.files.inputs.headings import parse_heading
from reliopt.files.tables.dates import serial_moment
from reliopt.files.tables.time_units import own_quantity


@pytest.mark.parametrize(
    ("word", "time"),
    [("Monthly", "1 month"), ("quarterly", "3 months"), ("6 monthly", "6 months")],
)
def test_a_frequency_is_the_time_between_occurrences(word, time):
    assert own_quantity(word) == own_quantity(time) is not None


@pytest.mark.parametrize("word", ["biweekly", "bimonthly", "biannual"])
def test_a_frequency_with_two_meanings_is_no_time(word):
    assert own_quantity(word) is None


def test_a_serial_number_is_a_date():
    assert serial_moment(36526.5) == datetime.datetime(2000, 1, 1, 12)
    assert serial_moment(2027) is None


@pytest.mark.parametrize("heading", ["Duration (working days)", "duration_workdays"])
def test_workdays_are_not_calendar_days(heading):
    parsed = parse_heading(heading)
    assert (parsed.name, parsed.unit.own, parsed.unit.time) == (("duration",), ["workdays"], "")
