"""Each format of workbook is read as it is shown."""

import random
import warnings
from pathlib import Path

import pytest
from workbooks import ERROR, FORMULA, WRITERS, Hours, Percent, Sheet

import reliopt
from plain_tables import read_table
from reliopt import InputError, InputWarning
from reliopt.network import NetworkProblem
from reliopt.redundancy import RedundancyProblem

FAULTS = Path(__file__).parent.parent / "faults"
HEADINGS = ["component", "cost", "weight"]
ONE_UNIT = [{"subsystem": "p", "component": "A", "count": 1}]


@pytest.fixture(params=WRITERS)
def book(request, write):
    def make(sheet, **others):
        return write(f"book.{request.param}", WRITERS[request.param](others | {"R&D": sheet}))

    make.format = request.param
    return make


def rows(path):
    table = read_table(path, HEADINGS, name="parts", defaults={"cost": -1, "weight": -1})
    return [(row.text("component"), row.number("cost"), row.number("weight")) for row in table]


def test_the_visible_sheet_gives_the_components():
    plant = RedundancyProblem(FAULTS / "hidden_sheet.xlsx", resources=["cost", "weight"])
    assert reliopt.evaluate(plant, ONE_UNIT).metrics["reliability"] == pytest.approx(0.9)


@pytest.mark.parametrize("name", ["percent.xls", "percent.ods"])
def test_a_percentage_under_a_percent_heading_is_divided_once(name):
    result = reliopt.evaluate(NetworkProblem(FAULTS / name))
    assert result.metrics["reliability"] == pytest.approx(0.99)


def test_no_default_fills_a_formula_without_a_value():
    with pytest.raises(InputError, match="row 3, column reliability.*open the workbook.*save it"):
        NetworkProblem(FAULTS / "formula.xlsx", defaults={"reliability": 0.99})


def test_no_default_fills_a_merged_cell():
    with pytest.warns(InputWarning, match="weight is not used, as .* gives its own"):
        plant = RedundancyProblem(
            FAULTS / "merged.xlsx", resources=["cost", "weight"], defaults={"weight": 1}
        )
    assert reliopt.evaluate(plant, ONE_UNIT).metrics["weight"] == 7


def test_a_hidden_sheet_is_read_only_if_no_other_fits(book):
    old = Sheet([HEADINGS, ["A", 9, 9]], hidden=True)
    assert rows(book(Sheet([HEADINGS[:2], ["A", 1]]), old=old)) == [("A", 1, -1)]
    with pytest.warns(InputWarning, match="sheet old: this sheet is hidden"):
        assert rows(book(Sheet([["Cover"]]), old=old)) == [("A", 9, 9)]


def test_percentages(book):
    cells = [["component", "Cost (%)", "weight"], ["A", Percent(0.9), Percent(0.5)], ["B", 95, 2]]
    assert rows(book(Sheet(cells))) == [("A", 0.9, 0.5), ("B", 0.95, 2)]


def test_merged_cells(book):
    cells = [["Cost"], HEADINGS, ["A", 7, None], [None, None, None], ["B", 1, 2], ["Source: log"]]
    merged = [(0, 0, 0, 2), (2, 0, 3, 0), (2, 1, 3, 2), (5, 0, 5, 2)]
    with pytest.warns(InputWarning, match="'Source: log' is left out"):
        assert rows(book(Sheet(cells, merged=merged))) == [("A", 7, 7), ("A", 7, 7), ("B", 1, 2)]


def test_headings_merged_beside_a_row_of_units(book):
    cells = [HEADINGS, [None, "%", "kg"], ["A", 50, 3]]
    assert rows(book(Sheet(cells, merged=[(0, 0, 1, 0)]))) == [("A", 0.5, 3)]


def test_an_error_is_refused_only_where_it_is_read(book):
    with pytest.raises(InputError, match="row 3, column weight: the cell shows an error"):
        rows(book(Sheet([HEADINGS, ["A", 1, 2], ["B", 1, ERROR]])))
    assert rows(book(Sheet([[*HEADINGS, "notes"], ["A", 1, 2, ERROR]]))) == [("A", 1, 2)]


@pytest.mark.parametrize("book", ["xlsx", "ods"], indirect=True)
def test_a_formula_without_a_value_is_refused(book):
    with pytest.raises(InputError, match="row 2, column weight: the formula has no stored value"):
        rows(book(Sheet([HEADINGS, ["A", 1, FORMULA]])))


@pytest.mark.parametrize("book", ["xls"], indirect=True)
def test_a_formula_that_may_have_no_value_is_refused(book):
    with pytest.raises(InputError, match="row 2, column weight: the formula gives empty text or"):
        rows(book(Sheet([HEADINGS, ["A", 1, FORMULA]])))


def test_a_hidden_row_is_refused(book):
    with pytest.raises(InputError, match="row 3 is hidden"):
        rows(book(Sheet([HEADINGS, ["A", 1, 2], ["B", 3, 4]], hidden_rows=[2])))


def test_a_hidden_column_is_read(book):
    assert rows(book(Sheet([HEADINGS, ["A", 1, 2]], hidden_columns=[1]))) == [("A", 1, 2)]


def test_cells_of_hours_and_minutes(book):
    path = book(Sheet([["time (days)"], [Hours(36.5)], [Hours(11.5)]]))
    assert reliopt.fit(path, "exponential").parameters["rate"] == pytest.approx(1)


def test_a_damaged_workbook_is_read_or_refused(book):
    path = book(Sheet([HEADINGS, ["A", Percent(0.5), 2], ["B", 1, None]], merged=[(2, 1, 2, 2)]))
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(30):
        path.write_bytes(whole[: rng.randrange(8, len(whole))])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                assert rows(path) == [("A", 0.5, 2), ("B", 1, 1)]
            except InputError:
                refused += 1
    assert refused
