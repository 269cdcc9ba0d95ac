"""One section gives one answer in each spelling, and what has two readings is refused."""

import networkx as nx
import pytest
from files.test_declared_inputs import FORTY_OTHERS

import reliopt
from reliopt import InputError
from reliopt.feeder import FeederProblem

HEAD = {"source": "bus", "target": "a", "device": "breaker"}
FAULTS = {"failure_rate": 0.5, "repair_time": 6}
NODE = {"node": "a", "customers": 3}
BREAKER = {"device": "breaker", "protective": True, "switching_time": 1}


def metrics(section, node=None, **keys):
    problem = FeederProblem([HEAD | section], [NODE | (node or {})], [BREAKER], **keys)
    return reliopt.evaluate(problem).metrics


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        (FAULTS, {}),
        ({}, FAULTS),
        (FAULTS | {"device": "BREAKER"}, {}),
        ({"MTBF (years)": 2, "mttr": 6}, {}),
        ({"mtbf": "730.5 days", "Repair time (min)": 360}, {}),
        ({"mtbf": 17_532, "mttr": 6}, {"time_unit": "hours"}),
        ({"failure_rate": 1 / 730.5, "repair_time": 0.25}, {"time_unit": "days"}),
        ({"Life (months)": "uniform(12, 36)", "repair_time": "uniform(4, 8)"}, {}),
        ({"Failure rate (1e-3/yr)": 500, "mttr": 6}, {}),
        ({"Failure rate (1/km/yr)": 0.1, "length": 5, "mttr": 6}, {}),
        ({"failure_rate_per_km (per 100 km)": 10, "length": 5, "mttr": 6}, {}),
        ({"failure_rate_per_km (1/100km/year)": 10, "length": "5000 m", "mttr": 6}, {}),
        ({"Failures per mile": 0.1, "Length (mi)": 5, "mttr": 6}, {}),
    ],
)
def test_one_section_in_each_spelling(cells, keys):
    found = metrics(cells, **keys)
    assert (found["saifi"], found["saidi"]) == pytest.approx((0.5, 3), rel=1e-12)


@pytest.mark.parametrize("load", [{"load": 2e3}, {"Load GW": 2e-3}, {"Mean load (1000 kW)": 2}])
def test_a_load_is_converted_to_kilowatts(load):
    assert metrics(FAULTS, load)["unserved_energy"] == pytest.approx(6000)


def test_the_time_unit_applies_to_switching_and_transfer_too():
    sections = [
        HEAD | FAULTS,
        {"source": "a", "target": "b", "failure_rate": 0, "device": "breaker"},
    ]
    nodes = [{"node": "b", "customers": 1, "tie": 1}]
    problem = FeederProblem(sections, nodes, [BREAKER], transfer_time=2, time_unit="days")
    assert reliopt.evaluate(problem).metrics["caidi"] == pytest.approx(48)


@pytest.mark.parametrize(
    ("section", "node", "words"),
    [
        ({"mtbf": 2, "mttr": 6}, {}, "the mtbf has no unit"),
        ({"availability": 0.99, "mttr": 6}, {}, "does not say how many"),
        ({"failure_rate": 1, "repair_time (shifts)": 6}, {}, "cannot be converted"),
        (FAULTS | {"transient_rate (per km)": 1}, {}, "cannot be converted"),
        (FAULTS | {"Temporary faults": 1}, {}, "could be transient_rate"),
        ({"failure_rate": 1, "Avg repair": 6}, {}, "could be mttr"),
        (FAULTS, {"Load (kVA)": 1}, "cannot be converted to kW"),
        (FAULTS, {"Backfeed": 1}, "could be tie"),
    ],
)
def test_what_has_two_readings_is_refused(section, node, words):
    with pytest.raises(InputError, match=words):
        metrics(section, node)


def test_the_cost_of_a_tie_under_another_heading_does_not_make_it_free():
    ties = [{"source": "a", "target": "bus", "Build cost": 500}]
    with pytest.raises(InputError, match="'Build cost' could be cost"):
        metrics(FAULTS, ties=ties, transfer_time=1)


def test_every_table_may_have_columns_of_no_concern():
    rows = HEAD | FAULTS, NODE, BREAKER, {"source": "a", "target": "bus"}
    sections, nodes, devices, ties = ([row | FORTY_OTHERS] for row in rows)
    problem = FeederProblem(sections, nodes, devices, ties=ties, transfer_time=1)
    assert not problem.warnings
    assert reliopt.evaluate(problem).metrics["saifi"] == 0.5


@pytest.mark.parametrize(("kind", "keys"), [(nx.DiGraph, {}), (nx.Graph, {"supply": "bus"})])
def test_a_graph_file_gives_the_sections_and_the_nodes(tmp_path, kind, keys):
    graph = kind([("bus", "a", {"device": "breaker"} | FAULTS)])
    graph.nodes["a"]["customers"] = 3
    nx.write_gml(graph, tmp_path / "feeder.gml")
    problem = FeederProblem(tmp_path / "feeder.gml", devices=[BREAKER], **keys)
    assert reliopt.evaluate(problem).metrics["saidi"] == 3
