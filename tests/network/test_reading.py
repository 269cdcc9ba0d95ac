"""Headings, units and doubts in the tables of a network, against closed forms."""

import math

import networkx as nx
import pytest
from files.test_declared_inputs import FORTY_OTHERS

import reliopt
from reliopt import InputError
from reliopt.network import NetworkProblem, reliability

AB = {"source": "A", "target": "B"}
SITES = [{"node": name, "x (km)": 10 * at, "y (km)": 0} for at, name in enumerate("AB")]
FLOW = {"measure": "flow", "terminals": ["A", "B"], "demand": 2}


def cost_of(*links, **keys):
    problem = NetworkProblem(*links, minimize="cost", **keys)
    return reliopt.evaluate(problem).metrics["cost"]


@pytest.mark.parametrize("is_mapped", [False, True])
def test_figures_for_each_mile(is_mapped):
    link = AB | {"length (mi)": 100, "Failures per mile": 0.001, "Cost per mile": 10}
    columns = {"failure_rate_per_km": "Failures per mile"} if is_mapped else {}
    assert reliability([link], columns=columns).value == pytest.approx(math.exp(-0.1))
    columns |= {"cost_per_km": "Cost per mile"} if is_mapped else {}
    assert cost_of([link], columns=columns) == pytest.approx(1000)


def test_a_length_that_is_a_resource_keeps_its_unit():
    problem = NetworkProblem([AB | {"Length (mi)": 100}], reliability=0.9, minimize="length")
    assert reliopt.evaluate(problem).metrics["length"] == pytest.approx(100)


def test_a_column_that_could_be_the_capacity():
    links = [AB | {"reliability": 0.9, "Gbps": 10}] * 2
    with pytest.raises(InputError, match=r'capacity = "Gbps".*ignore = \["Gbps"\]'):
        reliability(links, **FLOW)
    assert reliability(links, columns={"capacity": "Gbps"}, **FLOW).value == pytest.approx(0.99)
    assert reliability(links, ignore="Gbps", **FLOW).value == pytest.approx(0.81)
    assert reliability(links).value == pytest.approx(0.99)


def test_names_that_differ_only_in_case():
    pairs = [("Lodz", "Warsaw"), ("Warsaw", "Krakow"), ("Krakow", "lodz")]
    links = [{"source": source, "target": target} for source, target in pairs]
    with pytest.raises(InputError, match=r"'lodz' here and 'Lodz'.*alike, or more differently"):
        reliability(links, link_reliability=0.9)
    with pytest.raises(InputError, match="'a' here and 'A'"):
        cost_of([{"source": "a", "target": "B"}], sites=SITES, cost=1, reliability=0.9)
    assert reliability(nx.Graph(pairs), reliability=0.9).value == pytest.approx(0.729)


@pytest.mark.parametrize(
    ("flag", "expected"), [("undirected", 0.81), ("multigraph", 0.9801), ("directed", 0.81)]
)
def test_links_that_are_listed_both_ways(cli, write, flag, expected):
    path = write("links.csv", "source,target,reliability\nA,B,0.9\nB,A,0.9\nB,C,0.9\nC,B,0.9\n")
    assert f" {flag} if" in cli("network", path, status=2).stderr
    found = cli("network", path, f"--{flag}", "--json").json
    assert found["metrics"]["reliability"] == pytest.approx(expected)


def test_two_options_may_be_written_in_opposite_directions():
    pairs = [("AB", "fibre"), ("BA", "radio"), ("BC", "fibre"), ("CB", "radio")]
    links = [{"source": ends[0], "target": ends[1], "option": name} for ends, name in pairs]
    assert cost_of(links, cost=1, reliability=0.9) == 2


def test_a_first_line_that_may_count_the_nodes_and_links(write):
    text = "4 3\n0 1\n1 2\n2 3\n"
    with pytest.raises(InputError, match=r"line 1: .*put # before it.*says: source target"):
        reliability(write("a.txt", text), link_reliability=0.9)
    for start, links in (("#", 3), ("source target\n", 4)):
        found = reliability(write("a.txt", start + text), link_reliability=0.9)
        assert found.value == pytest.approx(0.9**links)


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"availability": "99%"}, {}),
        ({"Unavailability (ppm)": 10_000}, {}),
        ({"MTTF (days)": 41.25, "Repair time (min)": 600}, {}),
        ({"failure_rate": 1 / 990, "mttr": 10}, {}),
        ({"Failure rate (1/yr)": 8766 / 990, "mttr": 10}, {"time_unit": "hours"}),
        ({"lifetime": "weibull(scale=495, shape=0.5)", "repair_time": "uniform(5, 15)"}, {}),
        ({"Failure rate (1/yr)": -math.log(0.99) / 2}, {"mission_time": "24 months"}),
    ],
)
def test_every_table_takes_every_way_to_fail(cells, keys):
    sure = AB | {"reliability": 1}
    groups = [{"group": "duct"} | cells]
    options = [{"option": "fibre"} | cells]
    values = [
        reliability([AB | cells], **keys).value,
        reliability(nx.Graph([("A", "B", cells)]), **keys).value,
        reliability([sure], nodes=[{"node": "A"} | cells], **keys).value,
        reliability([sure | {"groups": "duct"}], risk_groups=groups, **keys).value,
    ]
    problem = NetworkProblem(sites=SITES, options=options, **keys)
    values.append(reliopt.evaluate(problem).metrics["reliability"])
    assert values == pytest.approx([0.99] * 5, rel=1e-12)


def test_cuts_for_each_kilometre_and_year_with_repair_in_hours():
    link = AB | {"Failure rate (per 1000 km per year)": 3, "km": 500, "MTTR (h)": 12}
    assert reliability([link]).value == pytest.approx(1 / (1 + 1.5 * 12 / 8766))


def test_keys_for_links_do_not_fill_groups():
    groups = [{"group": "duct", "mtbf": 9}]
    with pytest.raises(InputError, match="risk_groups, row 1: mtbf alone"):
        reliability([AB | {"groups": "duct"}], risk_groups=groups, mtbf=9, mttr=1)


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({"failure_rate": 0.1}, {}, "give mttr .* or mission_time"),
        ({"mtbf": 9, "mttr": 1}, {"mission_time": 1}, "either its repair or a mission_time"),
        ({"Failure rate (1/km/yr)": 0.1, "km": 1}, {}, "give mttr .* or mission_time"),
        ({"failure_rate_per_km": 0.1, "km": 1, "MTTR (h)": 4}, {}, "set time_unit"),
        ({"failure_rate_per_km": 0.1, "km": 1, "Time to restore": 4}, {}, "could be mttr"),
        ({"Failures per mile": 0.1, "length": 1}, {}, "may be in km, or in the unit"),
        ({"reliability": 0.9, "reliability_per_km": 0.9, "km": 2}, {}, "disagree.*ignore"),
        ({"reliability": 0.9, "mtbf": 5}, {}, "disagree.*ignore"),
        ({"reliability": 0.9, "Bidirectional": "no"}, {}, "which links are directed"),
        ({"reliability": 0.9}, {"nodes": [{"node": "A", "p_fail": 0.1}]}, "node_unavailability"),
        ({"reliability": 0.9, "One way": "yes"}, {}, "could be directed"),
        ({"reliability": 0.9}, {"nodes": [{"node": "A", "Site uptime": 0.9}]}, "node_availability"),
        (
            {"MTBF (h)": 9},
            {"nodes": [{"node": "A", "MTBF (years)": 9}], "mission_time": 1},
            "different units of time",
        ),
    ],
)
def test_what_has_two_readings_is_refused(cells, keys, message):
    with pytest.raises(InputError, match=message):
        reliability([AB | cells], **keys)


def test_an_attribute_that_is_mapped_for_links_may_be_one_of_nodes_too():
    graph = nx.Graph([("A", "B", {"p": 0.5})])
    graph.add_node("A", p=0.8)
    with pytest.raises(InputError, match="nodes have the attribute 'p' too"):
        reliability(graph, columns={"reliability": "p"})
    assert reliability(graph, columns={"reliability": "p"}, ignore="p").value == 0.5
    both = {"reliability": "p", "node_reliability": "p"}
    assert reliability(graph, columns=both).value == pytest.approx(0.4)


def test_the_short_cut_for_graphs_overlooks_no_way_to_fail():
    graph = nx.Graph([("A", "B", {"reliability": 0.5})])
    graph.add_node("A", availability=0.8)
    assert reliability(graph).value == pytest.approx(0.4)


def test_a_rent_is_a_cost_but_is_not_added_to_a_price():
    assert cost_of([AB | {"Cost (EUR/month)": 7}], reliability=0.9) == 7
    link = AB | {"Cost (EUR/km/yr)": 1, "Fixed cost (EUR)": 5, "km": 2}
    with pytest.raises(InputError, match="different units"):
        cost_of([link], reliability=0.9)


def test_a_blank_fixed_cost_beside_a_filled_one():
    options = [{"option": "fibre", "fixed_cost": 5}, {"option": "radio", "reliability": 0.99}]
    keys = {"sites": SITES, "options": options, "cost_per_km": 1, "reliability": 0.9}
    with pytest.raises(InputError, match="fixed_cost = 0"):
        cost_of(**keys)
    assert cost_of(fixed_cost=0, **keys) == 10


def test_a_column_that_says_in_words_which_links_exist():
    links = [AB | {"cost": 5, "reliability": 0.9, "Status": "Existing"}]
    with pytest.raises(InputError, match="'Status' may say which links are existing"):
        cost_of(links)
    assert cost_of(links, ignore="Status") == 5


def test_rows_with_units_beside_rows_without():
    links = [AB | {"mtbf": "1 d", "mttr": "6 h"}, AB | {"mtbf": 9, "mttr": 1}]
    assert reliability(links).unreliability == pytest.approx(0.2 * 0.1)


def test_forty_other_columns_in_each_table():
    def rows(*records):
        return [record | FORTY_OTHERS for record in records]

    problem = NetworkProblem(
        rows({"source": "B", "target": "C", "reliability": 0.5, "cost": 1, "groups": "duct"}),
        sites=rows(*SITES),
        nodes=rows({"node": "A"}),
        options=rows({"option": "fibre", "cost_per_km": 1, "reliability_per_km": 0.9}),
        risk_groups=rows({"group": "duct", "probability": 0.2}),
        minimize="cost",
    )
    metrics = reliopt.evaluate(problem).metrics
    assert (metrics["cost"], metrics["reliability"]) == pytest.approx((11, 0.4 * 0.9**10))
    links = rows(AB | {"failure_rate_per_km": 0.1, "km": 1})
    assert reliability(links, **FLOW | {"demand": 1}).value == pytest.approx(math.exp(-0.1))


@pytest.mark.parametrize(("threshold", "status"), [(0.8, "feasible"), (0.95, "infeasible")])
def test_a_saved_analysis_says_how_it_was_read(cli, write, tmp_path, threshold, status):
    path = write("links.csv", "From,To,Availability (%),Uptime\nA,B,90,1\n")
    out = tmp_path / "out"
    printed = cli("network", path, "--ignore", "Uptime", "--threshold", threshold, "--out", out)
    assert "Availability (%)" in printed.stdout
    result = reliopt.load_result(out)
    assert (result.status, result.metrics["reliability"]) == (status, 0.9)
    inputs = [row["input"] for row in result.tables["read_as"]]
    assert inputs == ["source", "target", "availability", None]
