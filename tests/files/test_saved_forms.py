"""Every kind's table gives the same answer however a spreadsheet saved it, within stated limits."""

import csv
import io
import random
import re
import shutil
import warnings
import zipfile

import pytest
import xlsxwriter

import reliopt

TABLES = {
    "poland8": "poland8.csv",
    "fyffe": "fyffe.csv",
    "zhang": "zhang_units.csv",
    "windshield_age": "windshield.csv",
}


def as_text(rows, delimiter=",", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(rows)
    return text.getvalue()


def dressed(rows):
    """With a title, empty rows and columns, a column of remarks and headings for people."""
    headings = [name.replace("_", " ").title() for name in rows[0]]
    body = [["", *row, "", "see the log"] for row in rows[1:]]
    return [["Survey, spring"], [], ["", *headings, "", "Remarks"], *body[:2], [], *body[2:]]


def as_workbook(rows):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"strings_to_numbers": True}) as book:
        book.add_worksheet("Notes").write(0, 0, "Nothing here")
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(dressed(rows)):
            sheet.write_row(number, 0, row)
    return data.getvalue()


def with_commas(rows):
    return [[re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]


FORMS = {
    "mark": lambda rows: as_text(rows, ending="\r\n").encode("utf-8-sig"),
    "unicode text": lambda rows: as_text(dressed(rows), "\t", "\r\n").encode("utf-16"),
    "continental": lambda rows: as_text(dressed(with_commas(rows)), ";", "\r").encode("cp1252"),
    "workbook": as_workbook,
}


def answer(path):
    result = reliopt.solve(reliopt.load(path), max_evaluations=100)
    return result.design, result.metrics


@pytest.mark.parametrize("name", TABLES)
def test_any_saved_form_gives_the_same_answer(problems, tmp_path, name):
    path, table = reliopt.copy_example(name, tmp_path), tmp_path / TABLES[name]
    expected, rows = answer(path), list(csv.reader(table.read_text().splitlines()))
    path.write_bytes(path.read_text().encode("utf-16"))
    for form in FORMS.values():
        table.write_bytes(form(rows))
        assert answer(path) == expected


@pytest.mark.parametrize(
    "name", ["poland8", "cooling_bridge", "fyffe", "zhang", "press_shop", "age"]
)
def test_any_damage_gives_a_problem_or_a_located_error(tmp_path, name):
    rng, path = random.Random(name), reliopt.copy_example(name, tmp_path / "clean")
    pieces = [*"\"',;=[]{}.-0\n", "", "1e999", "nan", "true", "[]", "{}", "0", '""', "-1", "9" * 25]
    for _ in range(150):
        folder = shutil.copytree(path.parent, tmp_path / "damaged", dirs_exist_ok=True)
        file = rng.choice(sorted(folder.iterdir()))
        parts = re.split(r'("[^"\n]*"|[\w.]+)', file.read_text())
        parts[rng.randrange(len(parts))] = rng.choice(pieces)
        file.write_text("".join(parts))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", reliopt.InputWarning)
            try:
                outcome = reliopt.load(folder / path.name).source
            except reliopt.InputError as error:
                outcome = error.place
        assert str(folder) in str(outcome)


def far_cell():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["time", 1, 2])
        sheet.write(1_000_000, 16_000, "stray")
    return data.getvalue()


def packed_blanks():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", b" " * 270 * 2**20)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (far_cell, "more than 50,000,000 cells"),
        (packed_blanks, "unpacks to more than 256 MB"),
        (lambda: b"time\n" + b"1\n" * 2_000_001, "more than 2,000,000 rows"),
        (lambda: b"time" + b",a" * 30_000, "more than 20,000 columns"),
    ],
)
def test_a_table_beyond_the_limits_is_refused(write, content, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit(write("table.dat", content()))


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 200 + "]" * 200, "a = " + "[" * 9000, "a." * 50_000 + "b = 1"], ids=len
)
def test_deep_nesting_is_refused(write, text):
    with pytest.raises(reliopt.InputError, match="nested more than 100 deep"):
        reliopt.load(write("deep.toml", text))


def test_a_total_row_is_no_record(write):
    table = write("lives.csv", "note,time\nA,10\nB,30\nTotal,40\n")
    with pytest.warns(reliopt.InputWarning, match="row 4: 'Total' is left out"):
        assert reliopt.fit(table, "exponential").parameters["rate"] == pytest.approx(1 / 20)


def test_a_code_page_can_be_named(write, monkeypatch):
    monkeypatch.setenv("RELIOPT_ENCODING", "cp1250")
    links = write(
        "links.csv", "source,target,cost,reliability\nŁódź,Gdańsk,1,0.9\n".encode("cp1250")
    )
    result = reliopt.evaluate(reliopt.network.NetworkProblem(links))
    assert result.design == [{"source": "Łódź", "target": "Gdańsk"}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Asset;Scale;Corrective cost\n1.1;9;1.200 €\n", "could be 1200 or 1.2"),
        ("Asset\tScale\tCorrective cost\nA\t9\t1.200\n", "could be 1200 or 1.2"),
        ("Asset,Scale,Corrective cost\nA,9,$12\nB,9,€12\n", "one currency"),
        ("Asset,Scale,Corrective cost ($),Downtime cost (€/h)\nA,9,12,1\n", "one currency"),
        ("Anlage;Skala\nA;0,9\n", "found: 'Anlage', 'Skala'"),
    ],
)
def test_doubtful_tables_are_refused(write, text, words):
    inputs = {"time_unit": "h"}
    inputs |= {"lifetime": "weibull(shape=2)", "preventive_cost": 1, "corrective_cost": 5}
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.policies.PolicyProblem("age-replacement", write("assets.csv", text), **inputs)


def test_an_output_folder_with_someone_elses_design_is_refused(problems, write):
    mine = write("front.csv", "mine")
    with pytest.raises(reliopt.InputError, match="no part of an earlier result"):
        reliopt.solve(reliopt.load(problems / "age.toml"), out=mine.parent)
    assert mine.read_text() == "mine"
