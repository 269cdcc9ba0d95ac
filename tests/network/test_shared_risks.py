"""Shared-risk groups, one-way links, weak points and `survive`."""

import random

import networkx as nx
import numpy as np
import pytest
from shared_risk_reference import Case

import reliopt
from cases import seeds
from reliopt.network import NetworkProblem, reliability, stream

# Random cases have groups without links, and capacities that their measure does not use.
untidy = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")
ARCS = [{"source": a, "target": b, "reliability": 0.8} for a, b in ("SA", "SB", "AB", "AT", "BT")]


@untidy
@pytest.mark.parametrize("seed", seeds(120))
def test_random_mixes_of_groups_and_directions_agree_with_every_state(seed):
    case = Case(random.Random(seed))
    truth = case.risks()[-1]
    *earlier, found = stream(case.table(), importance=True, **case.options())
    assert (found.exact, found.unreliability) == (True, pytest.approx(truth, rel=1e-9, abs=1e-15))
    for each in earlier:
        lower, upper = each.bounds.get("unreliability", (truth, truth))
        assert lower * (1 - 1e-9) - 1e-15 <= truth <= upper * (1 + 1e-9) + 1e-15
    assert len(found.importance) == len(case.links) + len(case.groups)
    for row in found.importance:
        if "group" in row:
            failed, working = (case.risks(groups={row["group"]: p})[-1] for p in (1, 0))
        else:
            failed, working = (case.risks(links={row["link"] - 1: p})[-1] for p in (0, 1))
        assert row["importance"] == pytest.approx(failed - working, abs=1e-9)
        assert row["gain"] == pytest.approx(truth - working, abs=1e-9)


@untidy
@pytest.mark.parametrize("seed", seeds(120))
def test_random_mixes_of_designs_that_must_survive_agree_with_enumeration(seed):
    rng = random.Random(seed)
    case = Case(rng, most_groups=5)
    links = [e | {"cost": rng.randint(1, 9), "existing": rng.random() < 0.1} for e in case.table()]
    links[0]["existing"] = False
    survive = [k for k in ("link", "node", "group")[: 2 + bool(case.groups)] if rng.random() < 0.25]
    degree, risks = rng.choice([None, None, None, 3]), case.risks()
    designs = {}
    for design, risk in enumerate(risks.tolist()):
        built = [link for at, link in enumerate(links) if design >> at & 1]
        ends = [link[end] for link in built for end in ("source", "target")]
        weak = case.weak_points(design) if survive else []
        valid = sum(e["existing"] for e in built) == sum(e["existing"] for e in links)
        valid &= risk < 1 - 1e-12 or case.measure in ("pairwise", "reach")
        valid &= weak is not None and not any(kind in survive for kind, _ in weak)
        if valid and max(map(ends.count, case.nodes)) <= (degree or 99):
            designs[design] = sum(e["cost"] for e in built if not e["existing"]), risk
    cost, risk = rng.choice(list(designs.values()) or [(9, 0.5)])
    risk = min(1.0, risk * (1 + 1e-7) + 1e-13)
    if for_cost := rng.random() < 0.6:
        goals = {"minimize": "cost", "limits": {"unreliability": {"max": risk}}}
        best = min((c for c, r in designs.values() if r <= risk), default=None)
    else:
        goals = {"minimize": "unreliability", "limits": {"cost": {"max": cost}}}
        best = min((r for c, r in designs.values() if c <= cost), default=None)
    problem = NetworkProblem(links, survive=survive, max_degree=degree, **goals, **case.options())
    solver = rng.choice(["exact", "exact", "local", "ga"])
    limits = (
        {} if solver == "exact" else {"max_evaluations": rng.choice([1, 20]), "time_limit": 0.3}
    )
    result = reliopt.solve(problem, solver=solver, seed=seed, **limits)

    if best is None:
        assert result.status in ["infeasible", "unknown"][: 1 + (solver != "exact")]
        return
    objective, best = "cost" if for_cost else "unreliability", pytest.approx(best, abs=1e-12)
    assert result.status in (
        ["optimal"] if solver == "exact" else ["optimal", "feasible", "unknown"]
    )
    if result.status == "optimal":
        assert result.metrics[objective] == best
    else:
        assert result.solver["bound"][objective] <= best.expected * (1 + 1e-9) + 1e-15
    if result.feasible:
        present = problem.candidates.present(reliopt.api.read_design(problem, result)[None])[0]
        design = int(present @ (1 << np.arange(len(links))))
        assert (result.metrics["cost"], result.metrics["unreliability"]) == pytest.approx(
            designs[design], abs=1e-12
        )
        listed = [(row["kind"], row["name"]) for row in result.tables["weak_points"]]
        assert sorted(listed) == sorted(case.weak_points(design) or [])


@pytest.mark.parametrize(
    ("least", "cost", "value"),
    [(0.999, 1858, 0.9990585424906739), (0.9999, 2783, 0.9999210586226331)],
)
def test_the_ducts_of_poland(problems, least, cost, value):
    overrides = {"limits.reliability.min": least}
    result = reliopt.solve(reliopt.load(problems / "poland7_ducts.toml", overrides=overrides))
    assert (result.status, result.metrics["cost"]) == ("optimal", cost)
    assert result.metrics["reliability"] == pytest.approx(value, abs=1e-14)


def test_the_design_for_eight_cities_hangs_on_lodz_unless_it_must_not(problems, tmp_path):
    result = reliopt.solve(reliopt.load(problems / "poland8.toml"), out=tmp_path)
    assert [(row["kind"], row["name"]) for row in result.tables["weak_points"]] == [
        ("node", "Lodz")
    ]
    assert "The node Lodz is a single point of failure" in (tmp_path / "report.html").read_text()
    assert sum(row["cost"] for row in result.tables["links"]) == 2312
    safer = reliopt.solve(reliopt.load(problems / "poland8.toml", overrides={"survive": "node"}))
    assert (safer.status, safer.tables["weak_points"]) == ("optimal", [])
    assert nx.is_biconnected(nx.Graph((row["source"], row["target"]) for row in safer.design))


def test_five_arcs_in_every_form(write, cli):
    graph = nx.DiGraph((row["source"], row["target"], {"reliability": 0.8}) for row in ARCS)
    forms = [(ARCS, True), (graph, True), ([row | {"directed": "yes"} for row in ARCS], False)]
    for links, directed in forms:
        assert reliability(links, terminals=["S", "T"], directed=directed).value == pytest.approx(
            0.89088
        )
    assert reliability(graph, terminals=["T", "S"], directed=True).value == 0
    gml = write("arcs.gml", "\n".join(nx.generate_gml(graph)))
    found = cli("network", gml, "--directed", "--terminal", "S", "--terminal", "T", "--json")
    assert found.json["metrics"]["reliability"] == pytest.approx(0.89088)
    assert "set directed to follow its arcs" in cli("network", gml, status=2).stderr


@pytest.mark.parametrize("axes", [("x (km)", "y (km)", 1), ("longitude", "latitude", 1 / 111.195)])
def test_a_region_takes_the_links_that_pass_through_it(axes):
    east, north, size = axes
    places = {"A": (0, 0), "B": (100, 0), "C": (50, 80)}
    nodes = [{"node": n, east: x * size, north: y * size} for n, (x, y) in places.items()]
    links = [{"source": a, "target": b, "reliability": 0.9} for a, b in ("AB", "BC", "CA")]

    def value(x, y, radius):
        group = {
            "group": "flood",
            "probability": 0.5,
            east: x * size,
            north: y * size,
            "radius": radius,
        }
        return reliability(links, nodes=nodes, risk_groups=[group]).value

    assert value(50, -10, 10.1) == pytest.approx((0.972 + 0.81) / 2)
    assert value(110, 0, 10.1) == pytest.approx(0.972 / 2)
    for missing in ((50, -10, 9.9), (110, 0, 9.9)):
        with pytest.warns(reliopt.InputWarning, match="no link is in the group 'flood'"):
            assert value(*missing) == pytest.approx(0.972)


def test_many_groups_agree_with_a_closed_form_by_every_method():
    ring = [{"source": at, "target": (at + 1) % 40, "groups": f"g{at}"} for at in range(40)]
    groups = [{"group": f"g{at}", "mtbf": 999, "mttr": 1} for at in range(40)]
    up = 0.99 * 0.999
    truth = 1 - up**40 - 40 * up**39 * (1 - up)
    found = reliability(ring, link_reliability=0.99, risk_groups=groups)
    assert (found.exact, found.unreliability) == (True, pytest.approx(truth, rel=1e-9))
    whole = reliability(ring, link_reliability=0.99, risk_groups=groups, max_hops=38)
    assert whole.value == pytest.approx(up**40, rel=1e-9)  # a ring that has lost a link is too long


def test_samples_of_scenarios_have_the_right_mean():
    from reliopt._support.draws import new_stream
    from reliopt.network.given import Analysis

    links = [row | {"groups": name} for row, name in zip(ARCS, "abbac", strict=True)]
    groups = [{"group": name, "probability": 0.1} for name in "abc"]
    for options in ({}, {"directed": True, "measure": "reach", "terminals": ["S"]}):
        analysis = Analysis(graph=links, risk_groups=groups, **options)
        sample, draws = (
            analysis.chosen.sampler(analysis.network.graph),
            new_stream(np.random.default_rng(0)),
        )
        samples = np.array([sample(draws) for _ in range(1000)])
        truth = reliability(links, risk_groups=groups, **options).unreliability
        assert samples.mean() == pytest.approx(truth, abs=4 * samples.std() / 1000**0.5)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (
            "group,probability\nduct,0.1\n",
            "links.csv, row 3, column groups: .*defines no group 'dyke'",
        ),
        ("group,probability\nduct,0.1\ndyke,1.5\n", "groups.csv, row 3, column probability: "),
        ("group,probability\nduct,0.1\ndyke,\n", "groups.csv, row 3: give the probability"),
        ("group,probability,radius\nduct,0.1,5\ndyke,0.1,\n", "row 2: a region needs a radius"),
        (None, "links.csv, row 2, column groups: no table defines the group 'duct'"),
    ],
)
def test_bad_groups_name_their_row(write, groups, message):
    links = write(
        "links.csv", 'source,target,reliability,groups\nA,B,0.9,duct\nB,C,0.9,"duct, dyke"\n'
    )
    with pytest.raises(reliopt.InputError, match=message):
        reliability(links, risk_groups=groups and write("groups.csv", groups))


def test_the_network_command_writes_a_result_and_a_report(cli, write, tmp_path):
    links = write("links.csv", "source,target,reliability,groups\nA,B,0.9,duct\nB,C,0.9,\n")
    groups = write("groups.csv", "group,probability\nduct,0.5\n")
    out = tmp_path / "out"
    printed = cli("network", links, "--risk-groups", groups, "--importance", "--out", out)
    assert "links and groups to protect" in printed.stdout
    result = reliopt.load_result(out)
    assert result.metrics["reliability"] == pytest.approx(0.405)
    assert result.tables["importance"][0]["group"] == "duct"
    assert [row["name"] for row in result.tables["weak_points"]] == ["A - B", "B - C", "B", "duct"]
    assert "<img" in (out / "report.html").read_text()


def test_a_graph_keeps_its_lists_of_groups_and_its_directions(write):
    graph, groups = nx.Graph(), [{"group": name, "probability": 0.5} for name in "de"]
    graph.add_edge("A", "B", reliability=0.8, groups=["d", "e"])
    gml = write("graph.gml", "\n".join(nx.generate_gml(graph)))
    assert [reliability(each, risk_groups=groups).value for each in (graph, gml)] == pytest.approx(
        [0.2, 0.2]
    )
    with pytest.raises(reliopt.InputError, match="says that its links work both ways"):
        reliability(gml, risk_groups=groups, directed=True)
    marked = [("A", "B", {"reliability": 0.9, "directed": False})]
    assert reliability(nx.DiGraph(marked), terminals=["B", "A"], directed=True).value == 0.9
    with pytest.raises(reliopt.InputError, match="use a DiGraph"):
        reliability(nx.Graph([("A", "B", {"reliability": 0.9, "directed": True})]))
