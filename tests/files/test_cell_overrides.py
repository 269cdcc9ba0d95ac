"""Overrides of cells and columns, against files that are edited to the same values."""

import csv
import shutil
import warnings
from decimal import Decimal

import pytest

import reliopt

PLANT = 'kind = "redundancy"\ncomponents = "c.csv"\nmax_units = 2\nminimize = "cost"\n'
ONE_EACH = [{"subsystem": name, "component": f"{name} A", "count": 1} for name in ("pump", "fan")]


def edit_file(path, column, change, where):
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        if where.items() <= row.items():
            row[column] = change(row.get(column, ""))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, dict.fromkeys([*rows[0], column]))
        writer.writeheader()
        writer.writerows(rows)


GDANSK = {"source": "Gdansk", "target": "Bydgoszcz"}
CASES = [
    ("fyffe", "components.cost*", 0.5, "fyffe", "cost", {}),
    ("fyffe", "components[subsystem=1].weight*", 2, "fyffe", "weight", {"subsystem": "1"}),
    ("fyffe", "components[14].reliability", 0.8, "fyffe", "reliability", {"subsystem": "14"}),
    ("poland8", "links[Gdansk, Bydgoszcz].cost", 1, "poland8", "cost", GDANSK),
    ("poland7_ducts", "risk_groups.probability*", 0.1, "poland7_groups", "probability", {}),
    ("pump_station", "components.scale*", 1.5, "pump_station", "scale", {}),
    ("rbts_bus2", "sections.failure_rate*", 3, "rbts_bus2_sections", "failure_rate", {}),
    ("rbts_bus2", "nodes[LP1].customers", 9, "rbts_bus2_nodes", "customers", {"node": "LP1"}),
    ("relief_valves", "assets.mtbf*", 0.5, "relief_valves", "mtbf (years)", {}),
    ("compressor", "tasks[oil change].cost*", 3, "compressor", "cost", {"task": "oil change"}),
    (
        "pipe_plant",
        "transitions[row 2].rate*",
        2,
        "pipe_plant",
        "rate",
        {"outputs": "die worn", "inputs": "full"},
    ),
    (
        "zhang",
        "units[1].to_trigger",
        "weibull(scale=50, shape=2)",
        "zhang_units",
        "to_trigger",
        {"unit": "1"},
    ),
]


@pytest.mark.parametrize(("name", "key", "value", "table", "column", "where"), CASES)
def test_an_override_is_the_file_edited(problems, tmp_path, name, key, value, table, column, where):
    def metrics(problem):
        if not problem.goals.objectives:
            return reliopt.evaluate(problem).metrics
        few = {"replications": 10} if problem.objective.replications else {}
        return reliopt.solve(problem, solver="ga", max_evaluations=20, population=10, **few).metrics

    def change(cell):
        return (cell and Decimal(cell) * Decimal(str(value))) if key.endswith("*") else value

    folder = shutil.copytree(problems, tmp_path / "problems")
    path = folder / f"{name}.toml"
    plain, overridden = reliopt.load(path), reliopt.load(path, overrides={key: value})
    edit_file(folder / f"{table}.csv", column, change, where)
    assert overridden.warnings == plain.warnings
    assert overridden.digest != plain.digest
    assert metrics(overridden) == metrics(reliopt.load(path)) != metrics(plain)


def plant(write, heading, pump, fan, keys="", overrides=None):
    rows = f"pump;pump A;1;{pump}\nfan;fan A;1;{fan}\n"
    write("c.csv", f"subsystem;component;cost;{heading}\n{rows}")
    problem = reliopt.load(write("p.toml", PLANT + keys), overrides=overrides)
    return reliopt.evaluate(problem, ONE_EACH).metrics


@pytest.mark.parametrize(
    ("heading", "before", "overrides", "after"),
    [
        ("MTBF (years)", ("2", "4"), {"components[pump A].mtbf": 3}, ("3", "4")),
        ("MTBF (years)", ("2", "4"), {"components['fan'].MTBF (years)": "9 days"}, ("2", "9 days")),
        ("MTBF (1000 h)", ("2", "4"), {"components.mttf": 3}, ("3", "3")),
        ("MTBF (h)", ("2,5", "1,250"), {"components[pump].mtbf*": 2}, ("5", "1,25")),
        ("MTBF (h)", ("monthly", "36:30"), {"components.mtbf *": 2}, ("2 months", "73")),
        ("MTBF (h)", ("2,25 days", "8"), {"components.mtbf*": 0.5}, ("27", "4")),
        (
            "failure_rate",
            ("2%/year", "1e-6/h"),
            {"components.failure_rate*": 3},
            ("6%/year", "3e-6/h"),
        ),
        ("MTBF (h)", ("2", "4"), {"components.mtbf": 7, "components[fan].mtbf*": 2}, ("7", "14")),
    ],
)
def test_values_are_in_the_units_of_the_file(write, heading, before, overrides, after):
    keys = 'mttr = "5 h"\n'
    found = plant(write, heading, *before, keys, overrides)
    assert found == pytest.approx(plant(write, heading, *after, keys), rel=1e-14)


def test_a_key_that_fills_empty_cells_is_scaled_with_their_column(write):
    found = plant(write, "mttr", "4", "", "mtbf = 90\nmttr = 6\n", {"components.mttr*": 0.5})
    assert found == plant(write, "mttr", "2", "3", "mtbf = 90\n")


def test_a_cell_of_a_column_that_the_table_lacks(write):
    found = plant(write, "mtbf", "90", "80", "mttr = 6\n", {"components[fan].mttr": 1})
    assert found == plant(write, "mtbf;mttr", "90;6", "80;1")


@pytest.mark.parametrize(
    "life",
    [
        "weibull(scale=160, shape=2, location=10)",
        "exponential(rate=0.01)",
        "lognormal(mu=4, sigma=0.5)",
        "lognormal(mean=90, sd=30)",
        "gamma(shape=3, rate=0.02)",
        "triangular(20, 50, 200)",
        "beta(alpha=2, beta=3)",
        "empirical(0.1, 50, 300)",
        "weibull-mixture(share=0.2, scale_1=9, shape_1=1, scale_2=200, shape_2=3)",
    ],
)
def test_a_life_twice_as_long_lasts_twice_the_mission(write, life):
    time = 0.25 if life.startswith("beta") else 40
    doubled = {"components.lifetime*": 2, "mission_time": 2 * time}
    keys = f'mission_time = {time}\nlifetime = "{life}"\n'
    expected = plant(write, "lifetime", life, "", keys)
    expected["mttf"] *= 2
    assert plant(write, "lifetime", life, "", keys, doubled) == pytest.approx(expected, rel=1e-9)


def test_a_life_with_a_time_in_a_column_is_not_scaled(write):
    life, keys = "weibull(scale=9, shape=2)", "mission_time = 5\n"
    for heading, cells in [("location", f"{life};1"), ("scale", "weibull(shape=2);9")]:
        with pytest.raises(reliopt.InputError, match=f"row 2, column lifetime: .* its {heading}"):
            plant(write, f"lifetime;{heading}", cells, cells, keys, {"components.lifetime*": 2})


def test_a_plain_key_can_be_scaled(write):
    found = plant(write, "mtbf", "90", "80", "mttr = 6\n", {"mttr*": 0.5})
    assert found == plant(write, "mtbf", "90", "80", "mttr = 3\n")


def test_lists_are_scaled_item_by_item(write):
    def crew(cell, overrides=None):
        write("t.csv", f'task,duration,cost,crew\nA,2,1,"{cell}"\n')
        keys = 'kind = "plan"\ntasks = "t.csv"\nperiods = 2\nresources = { crew = 6 }\n'
        problem = reliopt.load(write("p.toml", keys), overrides=overrides)
        result = reliopt.evaluate(problem, [{"task": "A", "start": 1}])
        return result.status, result.metrics

    assert crew("[2, 3]", {"tasks.crew*": 2}) == crew("[4, 6]")
    with pytest.raises(reliopt.InputError, match="needs 9 of crew"):
        crew("[2, 3]", {"tasks.crew*": 3})


def test_a_graph_and_inline_rows(write):
    edge = "edge [ source 0 target 1 cost 1 reliability 0.9 ]"
    write("g.gml", f'graph [ node [ id 0 label "A" ] node [ id 1 label "B" ] {edge} ]')
    for links in ('"g.gml"', '[{ source = "A", target = "B", cost = 1, reliability = 0.9 }]'):
        path = write("n.toml", f'kind = "network"\nlinks = {links}\n')
        problem = reliopt.load(path, overrides={"links[A, B].reliability": 0.5})
        assert reliopt.evaluate(problem).metrics["reliability"] == pytest.approx(0.5)


def test_a_key_of_nodes_is_scaled_with_their_column(write):
    write("l.csv", "source,target,cost,reliability\nA,B,1,1\n")
    write("n.csv", "node,node_reliability\nA,0.8\nB,\n")
    keys = 'kind = "network"\nlinks = "l.csv"\nnodes = "n.csv"\nnode_reliability = 0.9\n'
    problem = reliopt.load(write("p.toml", keys), overrides={"nodes.node_reliability*": 0.5})
    assert reliopt.evaluate(problem).metrics["reliability"] == pytest.approx(0.4 * 0.45)


def test_a_table_of_a_part(write):
    plant(write, "reliability", "0.9", "0.8")
    keys = 'kind = "combined"\nminimize = "a.cost"\nparts = { a = "p.toml", b = "p.toml" }\n'
    overrides = {"parts.a.components[pump A].cost*": 7}
    metrics = reliopt.solve(reliopt.load(write("all.toml", keys), overrides=overrides)).metrics
    assert metrics["a.cost"] == 8


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("components.cots", 1, r"key components.cots \(overridden\): .*did you mean 'cost'"),
        ("component[1].cost", 1, "there is no table 'component'; did you mean 'components'"),
        ("components[1].cost", 1, r"write \[subsystem=1\] or \[component=1\]"),
        ("components[99].cost", 1, "fyffe.csv has no row '99'"),
        ("components[1, 2, 3].cost", 1, r"write \[column=value\]"),
        ("components[1, 2]", 1, "name a column too"),
        ("components[1, 2].reliability", 2, r"row 3, column reliability \(overridden\): 2 is not"),
        ("components.cost*", "half", "'half' is no factor"),
        ("components.component*", 2, "no column of numbers"),
        ("components.mtbf*", 2, "has no mtbf to scale"),
        ("components[1, 2].mtbf*", 2, "row 3 of .* has no mtbf to scale"),
        ("minimize*", 2, "no plain number here to scale"),
    ],
)
def test_a_mistake_is_named_with_its_place(problems, key, value, message):
    with pytest.raises(reliopt.InputError, match=message):
        reliopt.load(problems / "fyffe.toml", overrides={key: value})


def test_a_table_that_is_not_given_and_a_link_the_wrong_way_round(problems):
    for key, message in [
        ("risk_groups.probability", "reads no table risk_groups"),
        ("links[Bydgoszcz, Gdansk].cost", "did you mean 'Gdansk, Bydgoszcz'"),
    ]:
        with pytest.raises(reliopt.InputError, match=message):
            reliopt.load(problems / "poland8.toml", overrides={key: 1})


def test_a_column_that_is_not_read_gets_a_warning(write):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        plant(write, "reliability;shelf", "0.9;1", "0.8;2", "", {"components.shelf*": 2})
    assert any("components.shelf* is not used" in str(each.message) for each in heard)


def test_the_command_line(cli, problems):
    path, key = problems / "fyffe.toml", "components[subsystem=1, component=3].cost*"
    alone = cli("solve", path, "--set", f"{key}=0.5", "--json").json
    swept = cli("sweep", path, "--vary", f"{key}=[0.5, 1]", "--json").json
    assert [run["metrics"] for run in swept["runs"]] == [alone["metrics"], swept["metrics"]]
    assert alone["metrics"] != swept["metrics"]


@pytest.fixture
def with_decimal_commas(write):
    write("c.csv", "subsystem;component;cost;MTBF (h);MTTR (h)\npump;A;1;100;\nfan;B;1;200;2,5\n")
    keys = 'kind = "redundancy"\ncomponents = "c.csv"\nmax_units = 1\nminimize = "cost"\n'
    return write("p.toml", keys)


def test_a_typed_point_is_never_a_tables_mark_of_thousands(with_decimal_commas):
    edited = reliopt.load(with_decimal_commas, overrides={"components[pump].mttr": "1.125 h"})
    expected = 100 / 101.125 * 200 / 202.5
    assert reliopt.solve(edited).metrics["availability"] == pytest.approx(expected)
    with pytest.raises(reliopt.InputError, match=r"could be 1125 or 1\.125"):
        reliopt.load(with_decimal_commas, overrides={"mttr": "1.125 h"})


def test_a_sweeps_factor_comes_on_top_of_an_override(with_decimal_commas):
    problem = reliopt.load(with_decimal_commas, overrides={"components.cost*": 2, "mttr": "2 h"})
    swept = reliopt.sweep(problem, {"components.cost*": [1, 3]})
    assert [run["metrics"]["cost"] for run in swept.runs] == [4, 12]
