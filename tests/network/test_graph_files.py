import json
import math
import random

import networkx as nx
import pytest

from reliopt import InputError, InputWarning
from reliopt.network import reliability

CORPUS = {
    "topology-zoo/Geant2012": 0.920990922723142,
    "topology-zoo/Cogentco": 0.7216957727986139,
    "topology-zoo/Colt": 0.6072759139406497,
    "topology-zoo/Kdl": 0.4199275322663633,
    "topology-zoo/UsCarrier": 0.717345611118152,
    "topology-zoo/Interoute": 0.9313874594187207,
    "sndlib/germany50": 0.998875538165963,
    "sndlib/cost266": 0.998960593882411,
    "sndlib/nobel-eu": 0.998391735587054,
    "sndlib/ta2": 0.986250362832015,
    "sndlib/zib54": 0.9850832217608019,
}


@pytest.mark.parametrize(("name", "expected"), CORPUS.items())
def test_backbones(corpus, name, expected):
    files = list(corpus.glob(f"{name}.*"))
    assert files
    for file in files:
        assert reliability(file, link_reliability=0.99).value == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("name", ["Ntt.gml", "DialtelecomCz.graphml"])
def test_a_disconnected_backbone_is_called_so(corpus, name):
    with pytest.warns(InputWarning, match="disconnected, in"):
        assert reliability(corpus / "topology-zoo" / name, link_reliability=0.99).value == 0


def test_pixels_are_not_taken_for_degrees(corpus):
    with pytest.raises(InputError, match=r"ta2.txt, line \d+, column l.*in degrees"):
        reliability(corpus / "sndlib/ta2.txt", defaults={"failure_rate_per_km": 1e-5})


def sample_graph():
    graph = nx.MultiGraph()
    graph.add_nodes_from(["Köln", "a", "b"], reliability=0.99)
    for ends, p in {
        ("Köln", "a"): 0.9,
        ("a", "Köln"): 0.8,
        ("a", "b"): 0.7,
        ("b", "b"): 0.1,
    }.items():
        graph.add_edge(*ends, reliability=p)
    return graph


SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  A ( 0 0 )
  B ( 1.000 0 )  # a degree further east
)
LINKS (
  L1 ( A B ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )
)
"""
WRITERS = {
    "g.gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "g.graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "g.json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links"), indent=1),
    "g.edgelist": lambda graph: "\n".join(nx.generate_edgelist(graph)),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", WRITERS)
def test_what_networkx_writes(write, name, encoding):
    path = write(name, WRITERS[name](sample_graph()).replace("\n", "\r\n").encode(encoding))
    nodes = 1 if name == "g.edgelist" else 0.99**3
    assert reliability(path, terminals=["Köln", "b"]).value == pytest.approx(0.98 * 0.7 * nodes)


@pytest.mark.parametrize("seed", range(200))
@pytest.mark.filterwarnings("ignore::reliopt.InputWarning")
def test_a_damaged_file_gives_a_result_or_a_located_error(write, seed):
    rng = random.Random(seed)
    name = rng.choice([*WRITERS, "g.txt"])
    text = list(WRITERS[name](sample_graph()) if name in WRITERS else SNDLIB)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text))
        text[at : at + rng.choice([0, 1, 9])] = rng.choice(
            ['"', "[", "]", "{", "(", "\n", "9", " "]
        )
    try:
        outcome = 0 <= reliability(write(name, "".join(text)), link_reliability=0.5).value <= 1
    except InputError as error:
        outcome = name in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "# from to\n1 2\n2   3 # the last\n"),
        ("a.edges", "% sym\n1\t2\n2\t3\n"),
        ("a.csv", "1,2\n2,3\n"),
        ("a.txt", 'source target\n"New York" b\nb c\n'),
        ("a.txt", "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n"),
        ("a.json", '{"nodes": [{}, {}, {}], "links": [{"source": 0, "target": 1}, '
         '{"source": 1, "target": 2}]}'),
    ],
)  # fmt: skip
def test_a_path_of_two_links(write, name, text):
    assert reliability(write(name, text), link_reliability=0.5).value == 0.25


def test_an_unnamed_third_column_is_the_reliability(write):
    found = reliability(write("a.txt", "a b 0.5\nb c 0.25\n"))
    assert found.value == 0.125
    assert ("third", "reliability") in [(row["heading"], row["input"]) for row in found.read_as]


def test_nodes_of_one_label_are_told_apart(write):
    nodes = 'node [id 0 label "X"] node [id 1 label "X"] node [id 2 label "Y"]'
    path = write("g.gml", f"graph [{nodes} edge [source 0 target 1] edge [source 1 target 2]]")
    for terminals, expected in ((["X (0)", "Y"], 0.25), (["1", "Y"], 0.5)):
        assert reliability(path, link_reliability=0.5, terminals=terminals).value == expected
    with pytest.raises(InputError, match=r"several nodes.*X \(0\), X \(1\)"):
        reliability(path, link_reliability=0.5, terminals=["X", "Y"])


@pytest.mark.parametrize("name", ["g.gml", "g.graphml", "g.json"])
def test_a_directed_graph_needs_consent(cli, write, name):
    path = write(name, WRITERS[name](nx.DiGraph([(0, 1), (1, 0), (1, 2)])))
    assert "directed" in cli("network", path, "--link-reliability", 0.5, status=2).stderr
    found = cli("network", path, "--link-reliability", 0.5, "--undirected", "--json").json
    assert found["metrics"]["reliability"] == 0.25


def test_arcs_in_a_list_are_noticed(write):
    path = write("a.txt", "1 2\n2 1\n2 3\n3 2\n")
    with pytest.raises(InputError, match="both directions"):
        reliability(path, link_reliability=0.5)
    assert reliability(path, link_reliability=0.5, multigraph=True).value == 0.75**2
    assert reliability(path, link_reliability=0.5, undirected=True).value == 0.25


@pytest.mark.parametrize(
    ("name", "text", "columns", "message"),
    [
        ("a.txt", "0 1 2\n1 2\n", {}, "line 2: .*on every line or on none"),
        ("a.txt", "New York Boston\n", {}, "line 1: .*quotes around a name"),
        ("a.csv", "Source,Target,Type\na,b,Directed\n", {}, "is directed"),
        ("a.gml", "graph [node [id 0 avail 0.5]]", {"node_reliability": "avial"}, "mean 'avail'"),
        ("a.csv", "source,target\na,b\n", {"node_reliability": "p"}, "no column 'p' for"),
    ],
)
def test_what_could_be_misread_is_refused(write, name, text, columns, message):
    with pytest.raises(InputError, match=message):
        reliability(write(name, text), link_reliability=0.5, columns=columns)


def test_an_accent_may_be_a_character_of_its_own(write):
    graph = '<node id="Köln"/><node id="b"/><edge source="Ko\u0308ln" target="b"/>'
    path = write("g.graphml", f"<graphml><graph>{graph}</graph></graphml>")
    assert reliability(path, link_reliability=0.5).value == 0.5


def test_entities_are_not_expanded(write):
    path = write("g.xml", '<!DOCTYPE a [<!ENTITY b "c">]><graphml>&b;</graphml>')
    with pytest.raises(InputError, match="entities"):
        reliability(path)


@pytest.mark.parametrize(
    ("columns", "cells", "defaults", "expected"),
    [
        ("mtbf,mttr", "990,10", {}, 0.99),
        ("MTBF (days),MTTR (h)", "1,6", {}, 0.8),
        ("MTBF (days)", "1", {"mttr": "6 h"}, 0.8),
        ("mtbf", "30", {"mttr": 10}, 0.75),
        ("km", "100", {"failure_rate_per_km": 0.001}, math.exp(-0.1)),
        ("length (m)", "2000", {"reliability_per_km": 0.9}, 0.81),
        ("length", "100", {"failure_rate_per_km": 0.001, "mttr": 2.5}, 0.8),
    ],
)
def test_other_ways_to_give_a_reliability(write, columns, cells, defaults, expected):
    path = write("links.csv", f"source,target,{columns}\na,b,{cells}\n")
    assert reliability(path, defaults=defaults).value == pytest.approx(expected)


def test_lengths_come_from_coordinates(cli, write):
    found = cli("network", write("a.txt", SNDLIB), "--set", "failure_rate_per_km=1e-3", "--json")
    assert found.json["metrics"]["reliability"] == pytest.approx(math.exp(-0.111195), abs=1e-6)


def test_a_table_of_nodes(cli, write):
    links = write("links.csv", "source,target,reliability\na,b,0.5\nb,c,0.5\n")
    nodes = write("nodes.csv", "node,reliability,mtbf,mttr\nb,0.8,,\nc,,9,1\n")
    found = cli("network", links, "--nodes", nodes, "--threshold", 0.2, "--json").json
    assert found["verdict"] == "unreliable"
    assert found["metrics"]["reliability"] == pytest.approx(0.18)
    assert "links to protect" in cli("network", links, "--importance").stdout
