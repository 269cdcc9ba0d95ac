"""Ties with two ends: known values, their table, their designs, and what is refused."""

from pathlib import Path

import pytest

import reliopt
from reliopt import InputError
from reliopt.feeder import FeederProblem
from reliopt.feeder.solvers import exact

FAULTS = Path(__file__).parent.parent / "faults"
DEVICES = [
    {"device": "breaker", "protective": True, "switching_time": 1},
    {"device": "switch", "protective": False, "switching_time": 1, "cost": 3},
]


def bus_with(ties, nodes=None, **keys):
    """Three feeders on a transformer, which alone fails: once a year, for 10 hours."""
    sections = [{"source": "grid", "target": "bus", "failure_rate": 1}]
    sections += [{"source": "bus", "target": name, "failure_rate": 0} for name in "ABC"]
    nodes = [{"node": name, "customers": 1} | (nodes or {}).get(name, {}) for name in "ABC"]
    sections = [row | {"device": "breaker", "repair_time": 10} for row in sections]
    return FeederProblem(sections, nodes, DEVICES, ties=ties, transfer_time=2, **keys)


def ties_of(*pairs, **more):
    return [{"source": source, "target": target} | more for source, target in pairs]


@pytest.mark.parametrize(
    ("name", "ends", "tied", "independent"),
    [("feeder_loop_tie", "BC", 10, 1), ("shared_tie", "AB", 1.4, 0.45)],
)
def test_an_open_line_is_no_supply_at_each_end(write, name, ends, tied, independent):
    text = (FAULTS / f"{name}.toml").read_text()
    line = f'ties = [{{ source = "{ends[0]}", target = "{ends[1]}" }}]'
    with pytest.raises(InputError, match="row 2, column tie: .* cuts off both") as refusal:
        reliopt.load(FAULTS / f"{name}.toml")
    assert line in str(refusal.value)
    for mended, saidi in (
        (text.replace(", tie = 1", "") + line, tied),
        (text.replace("tie = 1", 'tie = "independent"'), independent),
    ):
        result = reliopt.evaluate(reliopt.load(write("mended.toml", mended)))
        assert result.metrics["saidi"] == pytest.approx(saidi)


@pytest.mark.parametrize(
    ("ties", "nodes", "hours"),
    [
        (ties_of("AB", "BC", "CA"), {}, [10, 10, 10]),
        (ties_of("AB"), {"C": {"tie": 1}}, [10, 10, 2]),
        (ties_of("AB", "BC"), {"C": {"tie": 1}}, [2, 2, 2]),
        (ties_of("AB", ("grid", "B")), {}, [2, 2, 10]),
        (ties_of(("A", "bus"), ("grid", "bus")), {}, [10, 10, 10]),
    ],
)
def test_a_tie_helps_while_its_other_end_is_live(ties, nodes, hours):
    rows = reliopt.evaluate(bus_with(ties, nodes)).tables["nodes"]
    assert [row["hours"] for row in rows] == hours


def test_two_ties_are_independent_if_no_fault_cuts_off_both():
    sections = [{"source": "grid", "target": "bus", "failure_rate": 0, "device": "breaker"}]
    sections += ties_of(("bus", "A"), ("bus", "B"), failure_rate=1, device="breaker")
    nodes = [{"node": name, "customers": 1, "tie": 1} for name in "AB"]
    problem = FeederProblem(sections, nodes, DEVICES, transfer_time=1, defaults={"repair_time": 4})
    assert reliopt.evaluate(problem).metrics["saidi"] == 4


def test_a_chain_of_ties_is_built_explained_and_read_back(tmp_path):
    ties = [*ties_of("AB"), *ties_of("BC", cost=5), *ties_of("AC", cost=6)]
    problem = bus_with(ties, {"C": {"tie": 1}}, minimize="saidi", limits={"cost": {"max": 5}})
    result = reliopt.solve(problem, out=tmp_path)
    assert (result.status, result.metrics["saidi"]) == ("optimal", 2)
    assert result.design == [{"source": "B", "target": "C", "device": "tie"}]
    assert result.tables["ties"] == [
        {"source": "A", "target": "B", "new": False, "saidi_without": pytest.approx(14 / 3)},
        {"source": "B", "target": "C", "new": True, "saidi_without": pytest.approx(22 / 3)},
    ]
    assert result.tables["gains"][-1]["place"] == "tie from B to C"
    for design in (tmp_path / "design.csv", ties_of("CB", device="tie")):
        assert reliopt.evaluate(problem, design).metrics == result.metrics
    with pytest.raises(InputError, match="no tie from 'A' to 'B' that has a cost"):
        reliopt.evaluate(problem, ties_of("AB", device="tie"))


@pytest.mark.parametrize(
    "text",
    ["From;To;Price\nA;grid;2,5\nB;grid;\n", "source,target,tie_cost\nA,grid,2.5\nB,grid,\n"],
)
def test_a_file_of_ties_is_read(write, text):
    problem = bus_with(write("ties.csv", text), minimize="saidi")
    assert reliopt.evaluate(problem).metrics["saidi"] == pytest.approx(22 / 3)
    assert reliopt.solve(problem).metrics["cost"] == 2.5


def test_ties_share_the_headings_of_sections_but_no_default_cost():
    head = {"Bus 1": "S", "Bus 2": "A", "failure_rate": 1, "device": "breaker"}
    spur = {"Bus 1": "A", "Bus 2": "B", "failure_rate": 0, "device": "switch"}
    keys = {"columns": {"source": "Bus 1", "target": "Bus 2"}, "transfer_time": 1}
    keys |= {"defaults": {"repair_time": 4, "cost": 7}}
    for ties in ([{"Bus 1": "B", "Bus 2": "S"}], ties_of("BS")):
        nodes = [{"node": "B", "customers": 1}]
        problem = FeederProblem([head, spur], nodes, DEVICES, ties=ties, **keys)
        assert reliopt.evaluate(problem).metrics["saidi"] == 1


@pytest.mark.parametrize(
    ("ties", "nodes", "words"),
    [
        (ties_of("AA"), {}, "ties, row 1: both ends are 'A'"),
        (ties_of("AB", "BA"), {}, "ties, row 2: this tie is in row 1 too"),
        (ties_of(("A", "buss")), {}, "column target: .* did you mean 'bus'"),
        (ties_of(("far", "A")), {}, 'column source: .* tie = "independent"'),
        (ties_of("AB", cost=-1), {}, "column cost: .* negative"),
        (None, {"A": {"tie": "B"}}, "column tie: .* in the table ties"),
    ],
)
def test_a_faulty_tie_is_refused_at_its_row(ties, nodes, words):
    with pytest.raises(InputError, match=words):
        bus_with(ties, nodes)


def test_a_design_that_no_price_finds_is_not_called_infeasible(monkeypatch):
    """Only the middling tie meets both limits, and it is the best at no weights."""
    monkeypatch.setattr(exact, "_FIRST_ROOM", 0)
    monkeypatch.setattr(exact, "improve", lambda *_, **__: None)
    nodes = {"A": {"customers": 10}, "B": {"customers": 4}, "C": {"customers": 0}}
    ties = [*ties_of(("grid", "A"), cost=10), *ties_of(("grid", "B"), cost=6)]
    limits = {"saidi": {"max": 8}, "cost": {"max": 7}}
    result = reliopt.solve(bus_with(ties, nodes, minimize="saifi", limits=limits))
    assert (result.status, result.metrics["cost"]) == ("optimal", 6)


def test_the_diagram_shows_where_each_tie_leads():
    sections = [{"source": "S", "target": name, "device": "breaker"} for name in "AX"]
    sections += ties_of("AB", "AC", device="switch")
    ties = [*ties_of("BC", "SB"), *ties_of("CX", cost=1), *ties_of("BX", cost=1)]
    keys = {"transfer_time": 1, "defaults": {"failure_rate": 1, "repair_time": 4}}
    problem = FeederProblem(sections, [{"node": "B", "customers": 1}], DEVICES, ties=ties, **keys)
    result = reliopt.evaluate(problem, ties_of("CX", device="tie"))
    (axes,) = reliopt.plots(result, problem)["feeder_1"].axes
    assert [each.get_text() for each in axes.texts] == ["to S", "to X", "A", "B", "C"]
    (bow,) = axes.lines
    ends = [each.xy for each in axes.texts[3:]]
    assert [tuple(point) for point in bow.get_xydata()[[0, -1]]] == ends
