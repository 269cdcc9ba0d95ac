import subprocess
import sys

import pytest

import reliopt


def test_a_saved_design_evaluates_to_the_same_metrics(cli, triangle, tmp_path):
    problem = triangle(rows="=A1,Łódź,1,0.9\n=A1,Łódź,2,0.8\nŁódź,'+x,1,0.99\n", least=0.96)
    solved = cli("solve", problem, "--json", "--out", tmp_path / "out").json
    assert solved["metrics"]["reliability"] == pytest.approx(0.98 * 0.99)
    assert reliopt.load_result(tmp_path / "out").to_dict() == solved
    design = tmp_path / "out" / "design.csv"
    assert "\n'=A1," in design.read_text("utf-8")
    again = cli("evaluate", problem, "--design", design, "--json").json
    assert (again["design"], again["metrics"]) == (solved["design"], solved["metrics"])


def test_the_summary_says_how_sure_it_is(cli, triangle):
    text = cli("solve", triangle(rows="[red]A,B\x1b,1,0.96\n")).stdout
    assert "[red]A" in text
    assert "\x1b" not in text
    assert "reliability 0.96 exact at least 0.95" in " ".join(text.split())


def test_set_overrides_a_key(cli, triangle):
    result = cli("solve", triangle(), "--set", "limits.reliability.min=0.8", "--json").json
    assert result["metrics"]["cost"] == 3


def test_an_impossible_target_exits_with_3(cli, triangle):
    text = cli("solve", triangle(least=0.99), status=3).stdout
    assert "best attainable reliability, with every link built, is 0.972" in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rows": "A,B,1,1\nB,C,1,1.5"}, "links.csv, row 3, column reliability: '1.5' is not a"),
        ({"rows": "A,B,,0.9"}, "links.csv, row 2, column cost: the value is missing"),
        ({"keys": 'terminals = ["A", "X"]'}, "problem.toml, line 4, key terminals: 'X' is not a"),
        ({"keys": "terminal = []"}, "key terminal: unknown key; did you mean 'terminals'?"),
        ({"keys": 'maximize = "reliabilty"'}, "did you mean 'reliability'?"),
        ({"keys": "format = 3"}, "key format"),
        ({"keys": "solver = { seeds = 2 }"}, "key solver.seeds: unknown key; did you mean 'seed'"),
        ({"least": 99.9}, "line 6, key limits.reliability.min: 99.9 is not a probability"),
        ({"rows": "A,B,1e308,0.9"}, "too large"),
        ({"keys": "oops"}, "problem.toml: this is not valid TOML"),
    ],
)
def test_bad_input_exits_with_2(cli, triangle, changes, message):
    outcome = cli("solve", triangle(**changes), status=2)
    assert message in outcome.stderr
    assert not outcome.stdout


def test_bad_flags_are_named(cli, triangle):
    assert "--time-limit: -1" in cli("solve", triangle(), "--time-limit", -1, status=2).stderr
    assert "--solver: there is no" in cli("solve", triangle(), "--solver", "x", status=2).stderr


def test_an_input_is_never_overwritten(cli, triangle, write, tmp_path):
    design = write("design.csv", "source,target\nA,B\n")
    outcome = cli("evaluate", triangle(), "--design", design, "--out", tmp_path, status=2)
    assert "would be overwritten" in outcome.stderr
    assert design.read_text() == "source,target\nA,B\n"


def test_a_mistyped_heading_is_refused(cli, triangle, write):
    problem = triangle()
    write("links.csv", "source,target,cost,reliability,wieght,exsting\nA,B,1,0.99,5,yes\n")
    assert "'exsting' could be existing" in cli("solve", problem, status=2).stderr


def test_network_needs_no_costs(cli, write):
    links = write("links.csv", "a,b,p\n1,2,0.9\n2,3,0.8\n3,4,0\n")
    mapping = ["--column", "source=a", "--column", "target=b", "--column", "reliability=p"]
    found = cli("network", links, *mapping, "--terminal", 1, "--terminal", 3, "--json").json
    assert found["metrics"] == pytest.approx({"reliability": 0.72, "unreliability": 0.28})
    assert "0.125" in cli("network", links, *mapping, "--link-reliability", 0.5).stdout


def test_examples_are_listed_and_copied_but_never_over_a_users_file(cli, tmp_path):
    assert "poland8" in cli("example").stdout
    cli("example", "poland8", tmp_path)
    assert cli("evaluate", tmp_path / "poland8.toml", "--json").json["status"] == "feasible"
    (tmp_path / "poland8.csv").write_text("mine")
    cli("example", "poland8", tmp_path, status=2)
    assert (tmp_path / "poland8.csv").read_text() == "mine"


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "reliopt", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert not any(name in imports for name in ("numpy", "numba", "pydantic", "networkx"))


def test_names_that_look_alike_are_refused(cli, triangle):
    problem = triangle(rows="Köln,B,1,0.9\nB,Ko\u0308ln,1,0.9\nb.,B,1,0.9")
    said = cli("evaluate", problem, status=2).stderr
    assert "row 4: 'b.' here and 'B' in row 2 may be one thing or two" in said
    assert "Köln" not in said


def test_a_decimal_comma_that_empty_notes_hide_is_refused(cli, triangle, write):
    problem = triangle()
    write("links.csv", "source,target,reliability,cost,Notes\nA,B,0.99,12,5\nB,C,0.99,2,spare\n")
    said = cli("solve", problem, status=2).stderr
    assert "row 2, column Notes: the note is only the number 5" in said


def test_a_heading_with_more_words_is_pointed_out(cli, triangle, write):
    problem, advice = triangle(), 'columns = { %s = "%s" }'
    write("links.csv", "source,target,reliability,cost,Route existing today\nA,B,0.99,1,yes\n")
    assert advice % ("existing", "Route existing today") in cli("solve", problem, status=2).stderr
    write("links.csv", "Source site,End,reliability,cost\nA,B,0.99,1\n")
    said = cli("solve", problem, status=2).stderr
    assert advice % ("source", "Source site") in said
    assert "there is no column 'target'" in said


@pytest.mark.parametrize(
    "words",
    [
        ("evaluate", "--replications", 10**12),
        ("solve", "--islands", 100_000),
        ("solve", "--workers", 100_000),
        ("solve", "--set", "solver.population=1000000000"),
    ],
)
def test_a_size_beyond_its_limit_is_refused(cli, problems, words):
    outcome = cli(words[0], problems / "press_shop.toml", *words[1:], status=2)
    assert "should be less than or equal to" in outcome.stderr


def test_running_out_of_memory_is_a_message(cli, problems, monkeypatch):
    monkeypatch.setattr("reliopt.search.driver.solve", lambda *_, **__: bytearray(2**60))
    assert "not enough memory" in cli("solve", problems / "fyffe.toml", status=2).stderr
