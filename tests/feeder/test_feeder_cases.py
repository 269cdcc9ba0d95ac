"""The reference values, the forms of input, and what is refused."""

import networkx as nx
import pytest

import reliopt
from reliopt import InputError, InputWarning
from reliopt.feeder import FeederProblem

DEVICES = [
    {"device": "breaker", "protective": True, "switching_time": 1},
    {"device": "switch", "protective": False, "switching_time": 0.5, "cost": 3},
]
HEAD = {"source": "bus", "target": "a", "device": "breaker"}
SPUR = {"source": "a", "target": "b", "candidates": "switch"}
NODES = [{"node": "a", "customers": 3, "load": 10}, {"node": "b", "customers": 1, "load": 5}]
FAULTS = {"failure_rate": 0.1, "repair_time": 4}


def example(name, folder, **overrides):
    return reliopt.load(reliopt.copy_example(name, folder), overrides=overrides)


def test_the_test_system_as_it_stands(tmp_path):
    result = reliopt.evaluate(example("rbts_bus2", tmp_path))
    found = [result.metrics[name] for name in ("saifi", "saidi", "unserved_energy")]
    assert found == pytest.approx([0.24821095, 3.61258726, 37745.679], rel=2e-8)
    assert [row["customers"] for row in result.tables["feeders"]] == [652, 2, 632, 622]
    assert "capacity" in result.message


def test_the_test_system_without_its_ties(tmp_path):
    reliopt.copy_example("rbts_bus2", tmp_path)
    text = (tmp_path / "rbts_bus2_nodes.csv").read_text()
    (tmp_path / "untied.csv").write_text(text.replace(",1\n", ",0\n"))
    with pytest.warns(InputWarning, match="transfer_time is not used"):
        metrics = reliopt.evaluate(example("rbts_bus2", tmp_path, nodes="untied.csv")).metrics
    assert [metrics["saidi"], metrics["unserved_energy"]] == pytest.approx(
        [3.73208779, 40775.329], rel=2e-8
    )


@pytest.mark.parametrize(
    ("budget", "saidi"),
    [(0, 4.16298873), (12000, 3.72267846), (30000, 3.55636635), (60000, 3.48992378)],
)
def test_the_placements_are_proven(tmp_path, budget, saidi):
    result = reliopt.solve(example("rbts_bus2_switches", tmp_path, **{"limits.cost.max": budget}))
    assert (result.status, result.metrics["saidi"]) == ("optimal", pytest.approx(saidi, abs=1e-8))


@pytest.mark.parametrize("solver", ["local", "ga"])
def test_other_solvers_find_the_same(tmp_path, solver):
    result = reliopt.solve(example("rbts_bus2_switches", tmp_path), solver=solver)
    assert result.metrics["saidi"] == pytest.approx(3.55636635, abs=1e-8)


def test_the_gains_lead_from_the_feeders_as_they_stand_to_the_design(tmp_path):
    problem = example("rbts_bus2_switches", tmp_path)
    result = reliopt.solve(problem)
    first, *_, last = result.tables["gains"]
    assert (first["spent"], first["saidi"]) == (0, pytest.approx(4.16298873))
    assert (last["spent"], last["saidi"]) == (result.metrics["cost"], result.metrics["saidi"])
    assert {"feeder_1", "feeder_4", "worst_nodes", "gains"} <= reliopt.plots(result, problem).keys()


def test_a_goal_on_the_caidi_gets_the_local_search():
    result = reliopt.solve(
        FeederProblem([HEAD, SPUR], NODES, DEVICES, defaults=FAULTS, minimize="caidi")
    )
    assert result.metrics["caidi"] == pytest.approx((4 * 0.4 + 0.4 + 3 * 0.05) / 0.8)


def test_graphs_lengths_and_units_give_the_same_indices():
    plain = reliopt.evaluate(FeederProblem([HEAD, SPUR], NODES, DEVICES, defaults=FAULTS)).metrics
    graph = nx.Graph()
    graph.add_edge("b", "a", length="2000 m", failure_rate_per_km=0.05, repair_time="240 min")
    graph.add_edge("a", "bus", device="breaker", **FAULTS)
    graph.add_nodes_from(
        (row["node"], {"customers": row["customers"], "load (MW)": row["load"] / 1e3})
        for row in NODES
    )
    assert reliopt.evaluate(
        FeederProblem(graph, devices=DEVICES, supply="bus")
    ).metrics == pytest.approx(plain)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"source": "b", "target": "bus"}, "row 3: .* closes a loop"),
        ({"source": "b", "target": "b"}, "row 3: .* closes a loop"),
        ({"source": "b", "target": "a"}, "row 3: this section is in row 2 too"),
        ({"source": "b", "target": "c", "failure_rate_per_km": 1}, "row 3.*needs a length"),
        ({"source": "x", "target": "y"}, "row 3: no supply reaches"),
        ({"source": "c", "target": "b"}, "row 3: .* give the key supply"),
        ({"source": "bus", "target": "c", "device": "switch"}, "row 3.*no protection at its head"),
        ({"source": "b", "target": "c", "device": "swich"}, "row 3.*did you mean 'switch'"),
        ({"source": "b", "target": "c", "candidates": "switch, fuse"}, "row 3.*no device 'fuse'"),
        ({"source": "b", "target": "c", "repair_time": -1}, "row 3.*negative"),
    ],
)
def test_a_faulty_section_is_refused_at_its_row(more, words):
    with pytest.raises(InputError, match=words):
        FeederProblem([HEAD, SPUR, more], NODES, DEVICES, defaults=FAULTS)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"node": "c", "customers": 1}, "row 3.*no section leads to 'c'"),
        ({"node": "bus", "customers": 1}, "row 3: 'bus' is a supply"),
        ({"node": "a", "customers": 1}, "row 3.*in row 1 too"),
    ],
)
def test_a_faulty_node_is_refused_at_its_row(more, words):
    with pytest.raises(InputError, match=words):
        FeederProblem([HEAD, SPUR], [*NODES, more], DEVICES, defaults=FAULTS)


def test_a_tie_needs_a_transfer_time_and_reads_back(tmp_path):
    tables = [HEAD, SPUR], [NODES[0], NODES[1] | {"tie_cost": 1}], DEVICES
    with pytest.raises(InputError, match="transfer_time"):
        FeederProblem(*tables, defaults=FAULTS)
    problem = FeederProblem(*tables, defaults=FAULTS, transfer_time=1, minimize="saidi")
    result = reliopt.solve(problem, out=tmp_path)
    assert result.design[-1] == {"source": None, "target": "b", "device": "tie"}
    assert reliopt.evaluate(problem, tmp_path / "design.csv").metrics == result.metrics
    tie = reliopt.evaluate(problem, [{"target": "b", "device": "tie"}])
    assert tie.metrics["cost"] == 1


@pytest.mark.parametrize("unit", ["1/km/yr", "f/yr.km", "per year"])
def test_a_rate_for_a_km_and_a_year_is_read(unit):
    head = HEAD | {f"failure_rate_per_km ({unit})": 2, "length": 3, "repair_time": 1}
    assert reliopt.evaluate(FeederProblem([head], NODES[:1], DEVICES)).metrics["saifi"] == 6


@pytest.mark.parametrize(
    ("device", "words"),
    [({"protective": True, "cost (k$)": 3}, "different units"), ({"protective": None}, "missing")],
)
def test_a_doubtful_device_is_refused(device, words):
    devices = [{"device": "breaker", "switching_time": 1} | device]
    nodes = [NODES[0] | {"tie_cost ($)": 3000}]
    with pytest.raises(InputError, match=words):
        FeederProblem([HEAD], nodes, devices, transfer_time=1, defaults=FAULTS)


def test_nothing_is_bought_that_gains_nothing():
    nodes = [{"node": name, "customers": int(name == "a"), "tie_cost": 500} for name in "ab"]
    keys = {"defaults": FAULTS, "transfer_time": 0.5, "minimize": "saidi"}
    assert reliopt.solve(FeederProblem([HEAD, SPUR], nodes, DEVICES, **keys)).metrics["cost"] == 3


def test_a_cheap_tie_comes_after_the_switch_that_it_needs():
    nodes = [NODES[0], NODES[1] | {"tie_cost": 0.01}]
    keys = {"defaults": FAULTS, "transfer_time": 1, "minimize": "saidi"}
    gains = reliopt.solve(FeederProblem([HEAD, SPUR], nodes, DEVICES, **keys)).tables["gains"]
    assert [row["device"] for row in gains] == [None, "switch", "tie"]


def test_a_warning_names_the_attributes_that_a_table_overrides():
    graph = nx.DiGraph([("bus", "a", {"device": "breaker"})])
    graph.nodes["a"]["tie"] = 1
    with pytest.warns(InputWarning, match="attributes of the graph's nodes"):
        FeederProblem(graph, NODES[:1], DEVICES, defaults=FAULTS)


@pytest.mark.parametrize(
    ("node", "keys", "words"),
    [
        ({"customers": 1}, {"minimize": "maifi"}, "no row has a transient_rate"),
        ({"customers": 1}, {"limits": {"unserved_energy": {"max": 5}}}, "no row has a load"),
        ({"customers": 1}, {"energy_cost": 2}, "no node has a load"),
        ({"load": 5}, {}, "row 2, column customers: this is blank"),
        ({"tie": 1, "tie_cost": 9}, {"transfer_time": 1}, "row 2, column tie_cost: .* already"),
    ],
)
def test_a_figure_that_is_missing_or_in_doubt_is_refused(node, keys, words):
    nodes = [{"node": "a", "customers": 3}, {"node": "b"} | node]
    with pytest.raises(InputError, match=words):
        FeederProblem([HEAD, SPUR], nodes, DEVICES, defaults=FAULTS, **keys)


@pytest.mark.parametrize(
    ("candidates", "keys"), [("breaker, switch", {}), ("breaker", {"limits": {"cost": {"max": 0}}})]
)
def test_a_candidate_without_a_cost_is_refused_where_costs_count(candidates, keys):
    sections = [HEAD, SPUR | {"candidates": candidates}]
    with pytest.raises(InputError, match="row 1, column cost: 'breaker' may be added"):
        FeederProblem(sections, NODES, DEVICES, defaults=FAULTS, **keys)
