import warnings

import pytest

from plain_tables import read_table
from reliopt import InputError, InputWarning

CLEAN = "source,target,cost\n007,Łódź,1234.5\nB,C,0.25\n"
ROWS = [("007", "Łódź", 1234.5), ("B", "C", 0.25)]


def rows(source, **options):
    table = read_table(source, ["source", "target", "cost"], name="links", **options)
    table.require("source", "target", "cost")
    return [(row.text("source"), row.text("target"), row.amount("cost")) for row in table]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("0.25", "\uff10\uff0e\uff12\uff15").replace("cost\n", "cost\n-,-,-\n"),
        "sep=;\nFrom;To;Cost (EUR)\n007;Łódź;1.234,5 €\nB;C;0,25\n",
        'Links, "2026\n\n,source, target ,,COST\n,007,Łódź,,"$1,234.50"\n,,,,\n,B,C,,25%\n',
        "note,target,source,cost\nold,Łódź,007,1 234.5\n,C,B,2.5E-01\n",
    ],
)
def test_files_as_people_save_them(write, content):
    assert rows(write("links.csv", content)) == ROWS


def test_a_code_page_is_read_with_a_warning(write):
    path = write("links.csv", "source,target,cost\nKöln,B,1\n".encode("cp1252"))
    with pytest.warns(InputWarning, match="not UTF-8, so it was read as Windows-125"):
        assert rows(path) == [("Köln", "B", 1)]


def test_a_file_in_two_encodings_keeps_its_figures_with_a_warning(write):
    path = write("links.csv", CLEAN.encode().replace(b"B", b"K\xf6ln"))
    with pytest.warns(InputWarning, match="if names look wrong, save the file as UTF-8"):
        assert [cost for *_, cost in rows(path)] == [1234.5, 0.25]


def test_a_zero_byte_in_a_name_is_refused(write):
    with pytest.raises(InputError, match="it is damaged"), warnings.catch_warnings(action="ignore"):
        rows(write("links.csv", CLEAN.replace("B,", "B\0,")))


def test_pounds_as_a_british_spreadsheet_saves_them(write):
    path = write("links.csv", "source,target,cost\nA,B,£100\nB,C,£50\n".encode("cp1252"))
    with pytest.warns(InputWarning, match="read as Windows-1252"):
        assert rows(path) == [("A", "B", 100), ("B", "C", 50)]


def test_mapped_columns_and_defaults():
    records = [{"a": 1, "target": 2.0, "source": "x"}, {"a": "B", "target": "C", "cost": 3}]
    found = rows(records, columns={"source": "a"}, defaults={"cost": 9})
    assert found == [("1", "2", 9), ("B", "C", 3)]


def test_other_cells_settle_a_decimal_mark(write):
    assert rows(write("a.csv", "source;target;cost\nA;B;1,234\nB;C;0,5"))[0][2] == 1.234
    assert rows(write("e.csv", "source;target;cost\nA;B;1,234E-05"))[0][2] == 1.234e-5
    assert rows(write("b.csv", "source;target;cost\nA;B;1,234\nB;C;0.5"))[0][2] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (b"\x89PNG\0\0", "not a text file"),
        (b"PK\x03\x04junk", "workbook cannot be read"),
        ("source,target\nA,B", "no column 'cost'"),
        ("source,target,cost,Cost\nA,B,1,2", "'cost' and 'Cost' could each be cost"),
        ("source,target,cost\n\nA,B,", "row 3, column cost: the value is missing"),
        ("source,target,cost\nA,B,nan", "row 2, column cost: 'nan' is not a number"),
        ("source,target,cost\nA,B,1e999", "'1e999' is not a number"),
        ("source,target,cost\nA,B,-1", "'-1' is negative"),
        ("source,target,cost\nA,B,1,5", "row 2: the row has more cells"),
        ('source,target,cost\nA,"B,1\nB,C,1', "row 2: .*quotes"),
        ("source;target;cost\nA;B;1,234", "could be 1234 or 1.234; write 1234 or 1.2340"),
    ],
)
def test_errors_name_the_place_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=f"links.csv.*{message}"):
        rows(write("links.csv", content))
