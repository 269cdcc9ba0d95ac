"""What the readers of plans refuse, and what they warn of."""

import io
import json

import pytest

import reliopt
from reliopt import InputError, InputWarning
from reliopt.files import json_stream
from reliopt.plan import PlanProblem

WEEKS = 'start_date = 2027-01-04\nperiod_length = "week"\n'
UNITS = 'units = [{ unit = "u", capacity = 5 }]\n'


@pytest.fixture
def load(write):
    def read(table, keys=""):
        write("jobs.csv", table.replace("|", "\n"))
        periods = "" if "periods" in keys else "periods = 6\n"
        return reliopt.load(
            write("plan.toml", f'kind = "plan"\ntasks = "jobs.csv"\n{periods}{keys}')
        )

    return read


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("task,after|a,c|b,a|c,b", "", "row [234], column after: .*cycle: '.' after '.' after"),
        ("task,after|a,a", "", "row 2.*cycle"),
        ("task,after|pump,|b,pumb", "", "row 3.*no task 'pumb'; did you mean 'pump'"),
        ("task,after,every|a,,2|b,a,", "last_done = 0", "row 3.*'a' recurs"),
        ("task,earliest,latest|a,4,3", "", "row 2: the window of 'a' is empty"),
        ("task,duration,finish_by|a,3,2", "", "row 2: the window of 'a' is empty"),
        ("task,duration|a,7", "", "row 2.*must end by period 6"),
        ("task,every,latest|a,2,3", "last_done = 0", "row 2.*cannot be done every 2"),
        ("task,every,duration|a,2,3", "", "row 2.*cannot start every 2"),
        ("task,crew|a,4", "resources = { crew = 3 }", "row 2, column crew: 'a' needs 4"),
        ('task,crew|a,"[1, 2]"', "resources = { crew = 3 }", "2 needs, but the duration is 1"),
        ("task,crew (days)|a,1", 'periods = [{ period = 1, "crew (h)" = 8 }]', "in one unit"),
        ("task,every,last_done|a,3,-1|b,3,", "", "row 3, column last_done: the value is missing"),
        ("task,latest|a,2027", WEEKS, "if it is a date, write it as one"),
        ("task|a", "closed = [9]", "key closed: period 9 is outside the plan"),
        ("task|a|a", "", "row 3.*in row 2 too"),
        ("task,duration|a,1.5", "", "row 2.*not a whole number"),
        ("task,every,last_done|a,3,2", "", "row 2.*period 0 or less"),
        ("task,earliest|a,2027-02-01", "", "row 2.*needs the keys start_date"),
        ("task,earliest|a,soon", WEEKS, "row 2.*neither a period nor a date"),
        ("task,every (months)|a,3", "", "row 2.*give period_length"),
        ("task|a", "start_date = 2027-01-04", "dates need a period_length"),
        ("task|a", 'period_length = "fortnight"', "no length of a period"),
        ("task|a", "periods = 0", "key periods"),
        ("task|a", "periods = [{ period = 1 }, { period = 4 }]", "no row for periods 2 to 3"),
        ("task,lifetime|a,exponential(mean=4)", "", "row 2.*cost of each failure"),
        ("task,fixed,latest|a,5,3", "", "row 2: 'a' is fixed in period 5"),
        ("task,fixed|a,9", "", "row 2.*outside the plan"),
        ("task,unit|a,v", UNITS + "load = 1", "row 2.*no unit 'v'"),
        (
            "task,unit|a,u",
            UNITS + "loads = [{ period = 1, load = 1 }]",
            "no load .* periods 2 to 6",
        ),
        ("task,unit|a,u", UNITS + 'load = 1\nminimize = "lole"', "lole needs .* a reliability"),
        ("task,group|a,x", "setup_cost = { y = 1 }", "no task has the group 'y'"),
        ("task|a", "resources = { cost = 1 }", "taken by a column"),
        ("task|a", 'columns = { unit = "Machine" }', "there is no column 'Machine' for unit"),
        ("task,every,cost|a,3,5|b,3,", "last_done = 0", "row 3, column cost: the cell is empty"),
        ("task,group|a,x|b,y", "setup_cost = { x = 1 }", "the group 'y' has none"),
        ("task,People|a,2", "resources = { crew = 3 }", "'People' could be crew"),
        ("task,Weeks|a,2", "", "'Weeks' could be duration"),
        ("task,Frequency|a,monthly", WEEKS, "'Frequency' could be every"),
        ("task,Turnus,last_done|a,2,0", "", "no task recurs"),
        ("task,scale,shape|a,9,2", "", "row 2: there is a scale and a shape, but no lifetime"),
        ("task,duration (shifts)|a,2", WEEKS, "cannot be converted to periods"),
        ("task,duration (working days)|a,2", WEEKS, 'set period_length = "workday"'),
        ("task,earliest (days)|a,2", WEEKS, "counts days, but a period is a week"),
        ("task,duration|a,2", WEEKS + 'time_unit = "days"', "may count periods, or days"),
        ("task,duration,every|a,0,2", "", "row 2, column duration: 0 means"),
        ("task|a", UNITS + 'load = 1\nminimize = "squared_reserve"', "no column 'unit'"),
        ("task,unit,FOR|a,u,0.1", 'structure = "series"', "only in a table of units"),
        ("task,unit|a,u", UNITS + "load = 1\nmtbf = 9", "needs its time to repair"),
        ("task,unit|a,u", 'units = [{ unit = "u", qty = 4 }]', "units go out one by one"),
        ("task,unit|a,u", UNITS + WEEKS + "loads = [{ day = 1, load = 1 }]", "counts the periods"),
        ("task|a", "perods = 3", "key perods: unknown key; did you mean 'periods'"),
    ],
)
def test_bad_input_is_refused_by_place_and_cause(load, table, keys, words):
    with pytest.raises(InputError, match=words):
        load(table, keys)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("task,every|a,3", "", "row 2: without a last_done"),
        ("task|a", "resources = { crew = 3 }", "no task needs the resource crew"),
        ("task,every,last_done|a,3,0|b,,-2", "", "row 3: last_done is not used for 'b'"),
        (
            "task,every|a,10 days",
            'period_length = "workday"\nlast_done = 0',
            "counts as 6 workdays",
        ),
        ("task,unit|a,u", "", "a unit is only a label"),
        ("task|a", UNITS + "load = 1", "no task has a unit"),
        ("task|a", "mtbf = 5", "mtbf is not used"),
    ],
)
def test_an_input_that_does_nothing_gets_a_warning(load, table, keys, words):
    with pytest.warns(InputWarning, match=words):
        load(table, keys)


def test_the_table_of_periods_may_bring_a_resource_and_its_own_headings(load, write):
    write("weeks.csv", "Week,Fitters\n2027-01-04,1\n2027-01-11,0\n2027-01-18,2\n")
    keys = WEEKS + 'periods = "weeks.csv"\ncolumns = { task = "Job" }\nminimize = "cost"'
    design = reliopt.solve(load("Job,Fitters|a,2|b,1", keys)).design
    assert [(row["task"], row["start"]) for row in design] == [("b", 1), ("a", 3)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"task": "b", "start": 1}], "no task 'b'"),
        ([{"task": "a", "start": 7}], "outside the plan"),
        ([{"task": "a", "start": 1}, {"task": "a", "start": 2}], "listed twice"),
        ([{"task": "a", "start": 1, "date": "2027-01-11"}], "the date is in period 2"),
    ],
)
def test_a_design_that_cannot_be_read_is_refused(load, rows, words):
    with pytest.raises(InputError, match=words):
        reliopt.evaluate(load("task|a", WEEKS), rows)


def rte(**changes):
    task = {"tmax": 1, "Delta": [1], "workload": {"r": {"1": {"1": 1}}}, "risk": {"1": {"1": [2]}}}
    keys = {"T": 1, "Scenarios_number": [1], "Quantile": 0.5, "Alpha": 0.5}
    limits = {"r": {"min": [0], "max": [1]}}
    return json.dumps({"Resources": limits, "Interventions": {"I": task | changes}} | keys)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (rte()[:-30], "line 1: this is not valid JSON"),
        (rte() + "}", "more follows its end"),
        ('{"T": 1}', "it has no Resources"),
        (rte(risk={"1": {"1": [2, 3]}}), "intervention I: .* 2 figures, but there are 1"),
        (rte(risk={}), "intervention I: a risk is missing"),
        (rte(risk=[1]), "intervention I: this is not as RTE's format has it"),
        (rte(workload={"q": {}}), "intervention I: there is no resource 'q'"),
        (rte(Delta=[0]), "intervention I: Delta"),
    ],
)
def test_a_damaged_file_of_rtes_is_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        PlanProblem(write("a.json", text))


def test_the_digest_follows_what_rtes_file_holds(write):
    texts = (rte(), rte(risk={"1": {"1": [3]}}))
    one, other = (PlanProblem(str(write("a.json", text))).digest for text in texts)
    assert one != other


def test_rtes_file_takes_no_key_of_a_table(write):
    with pytest.raises(InputError, match="setup_cost: RTE's file holds the whole plan"):
        PlanProblem(write("a.json", rte()), setup_cost=5)


@pytest.mark.parametrize("chunk", [1, 2, 3, 7, 50])
def test_json_is_read_alike_wherever_it_is_cut(monkeypatch, chunk):
    monkeypatch.setattr(json_stream, "_CHUNK", chunk)
    whole = {"a": 12345.678e-9, "b": {"c": [1.5, -2, "x y", True] * 9}, "long " * 20: 0.125, "": {}}
    stream = json_stream.JsonStream(io.StringIO(json.dumps(whole, indent=1)), "a")
    assert {key: stream.value() for key in stream.keys()} == whole  # noqa: SIM118
