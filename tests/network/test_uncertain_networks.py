"""Networks with uncertain figures, against enumeration of all states under plain draws."""

import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
from typer.testing import CliRunner

import reliopt
from reliopt.cli import app
from reliopt.core.objective import Effort
from reliopt.network import NetworkProblem, reliability

SCORE_95 = 1.6448536269514722
SCORES, WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
ENDS = [("A", "B"), ("B", "C"), ("C", "D"), ("D", "A"), ("A", "C"), ("A", "C")]
NODES = "ABCD"
MEASURES = [
    {},
    {"terminals": ["B", "D"]},
    {"measure": "pairwise"},
    {"measure": "reach", "terminals": ["B"]},
    {"max_hops": 2},
    {"measure": "flow", "terminals": ["A", "C"], "demand": 2},
]


def lognormal(low, high, scores):
    return math.sqrt(low * high) * (high / low) ** (scores / (2 * SCORE_95))


def loss(links, dead_nodes, measure):
    """The share of the measure that is lost when just these links work."""
    graph = nx.MultiGraph([each for each in links if dead_nodes.isdisjoint(each)])
    graph.add_nodes_from(NODES)
    terminals = measure.get("terminals", NODES)
    if measure.get("measure") == "flow":
        arcs = nx.Graph(graph)
        for ends in arcs.edges:
            arcs.edges[ends]["capacity"] = graph.number_of_edges(*ends)
        return nx.maximum_flow_value(arcs, *terminals) < measure["demand"]
    hops = dict(nx.all_pairs_shortest_path_length(graph, measure.get("max_hops")))
    if measure.get("measure") == "reach":
        return 1 - (len(hops["B"]) - 1) / 3
    apart = [other not in hops[one] for one, other in itertools.combinations(terminals, 2)]
    return np.mean(apart) if measure.get("measure") == "pairwise" else any(apart)


class Case:
    """A random network. Its elements are the links, then node C, then a group of two links."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.measure = MEASURES[seed % len(MEASURES)]
        self.ranges = {}
        self.is_repaired = rng.random() < 0.6
        time = self._figure("time", 1.0, rng.random() < 0.5)
        self.keys = {"mttr" if self.is_repaired else "mission_time": time, "time_unit": "hours"}
        self.ways = rng.choice(["failure_rate", "mtbf"], len(ENDS)).tolist()
        self.links = []
        for link, ((source, target), way) in enumerate(zip(ENDS, self.ways, strict=True)):
            middle = rng.uniform(0.02, 0.1) ** (-1 if way == "mtbf" else 1)
            cell = self._figure(link, middle, link == 0 or rng.random() < 0.6)
            cost = int(rng.integers(1, 9))
            self.links.append({"source": source, "target": target, way: cell, "cost": cost})
        self.has_node = "measure" not in self.measure and rng.random() < 0.6
        if self.has_node:
            cell = self._figure("node", 0.01, True)
            self.keys["nodes"] = [{"node": "C", "node_unavailability": cell}]
        self.has_group = rng.random() < 0.6
        if self.has_group:
            cell = self._figure("group", 0.02, True)
            self.keys["risk_groups"] = [{"group": "duct", "probability": cell}]
            self.links[1]["groups"] = self.links[3]["groups"] = "duct"
        self.keys |= self.measure

    def _figure(self, name, middle, is_uncertain):
        low, high = (middle / 2, middle * 2) if is_uncertain else (middle, middle)
        self.ranges[name] = low, high
        return f"uncertain({low!r}, {high!r})" if is_uncertain else middle

    def down(self, name, scores, time):
        """An element's probability of failure at scores of its own figure."""
        if name not in self.ranges:
            return np.zeros_like(scores)
        if name in ("node", "group"):
            odds = lognormal(*(end / (1 - end) for end in self.ranges[name]), scores)
            return odds / (1 + odds)
        figure = lognormal(*self.ranges[name], scores)
        failures = time / figure if self.ways[name] == "mtbf" else time * figure
        return failures / (1 + failures) if self.is_repaired else -np.expm1(-failures)

    def risks(self, down, built):
        """The risk for each row of the elements' probabilities of failure."""
        risks = np.zeros(len(down))
        choices = [[False, True] if each else [True] for each in built]
        choices += [[False, True][: 1 + each] for each in (self.has_node, self.has_group)]
        down = np.where([*built, True, True], down, 1.0)
        for failed in itertools.product(*choices):
            cut = {1, 3} if failed[-1] else set()
            links = [e for at, e in enumerate(ENDS) if not failed[at] and at not in cut]
            lost = loss(links, {"C"} if failed[-2] else set(), self.measure)
            risks += lost * np.where(failed, down, 1 - down).prod(axis=1)
        return risks

    @property
    def names(self):
        return [*range(len(ENDS)), "node", "group"]

    def mean_risk(self, built=(True,) * 6):
        times = lognormal(*self.ranges["time"], SCORES)
        down = [[self.down(name, SCORES, t) @ WEIGHTS for name in self.names] for t in times]
        return self.risks(np.array(down), built) @ WEIGHTS

    def sampled_risks(self, built=(True,) * 6, count=20_000):
        rng = np.random.default_rng(0)
        times = lognormal(*self.ranges["time"], rng.standard_normal(count))
        down = [self.down(name, rng.standard_normal(count), times) for name in self.names]
        return self.risks(np.transpose(down), built)

    def problem(self, **goals):
        return NetworkProblem(self.links, **self.keys, **goals)

    def built(self, result):
        chosen = {
            row.get("link") or ENDS.index((row["source"], row["target"])) + 1
            for row in result.design
        }
        return [link + 1 in chosen for link in range(len(ENDS))]


@pytest.mark.parametrize("seed", range(12))
def test_a_given_network_has_the_mean_and_the_ranges_of_plain_draws(seed):
    case = Case(seed)
    found, risks = reliability(case.links, **case.keys), case.sampled_risks()
    assert found.exact
    assert found.unreliability == pytest.approx(case.mean_risk(), rel=1e-7)
    assert found.unreliability == pytest.approx(risks.mean(), rel=0.04)
    row = next(each for each in found.ranges if each["metric"] == "unreliability")
    expected = np.quantile(risks, [0.05, 0.5, 0.95])
    assert [row["p05"], row["p50"], row["p95"]] == pytest.approx(expected, rel=0.08)
    assert found.drivers


@pytest.mark.parametrize("seed", range(12, 30))
def test_a_batch_of_draws_agrees_with_reading_each_again(seed):
    case, rng = Case(seed), np.random.default_rng(seed)
    case.links[2]["cost"] = "uncertain(2, 9)"
    problem = case.problem(minimize="cost")
    assert problem.elements.has_closed_forms
    values = np.transpose([each.prior.at(rng.standard_normal(3)) for each in problem.figures])
    design = (rng.random(len(ENDS)) < 0.8).astype(float)
    batch = problem.scenarios().metrics(design, values, Effort())
    for at, row in enumerate(values):
        alone = problem.rebuilt(row).objective.evaluate_fully(design, Effort()).metrics
        assert {name: each[at] for name, each in batch.items()} == pytest.approx(alone, rel=1e-8)


@pytest.mark.parametrize("seed", range(30, 36))
def test_the_design_for_the_mean_is_proven(seed):
    case = Case(seed)
    costs = np.array([row["cost"] for row in case.links])
    budget = int(costs.sum() - costs.min())
    result = reliopt.solve(case.problem(minimize="unreliability", limits={"cost": {"max": budget}}))
    least = min(case.mean_risk(np.arange(len(ENDS)) != left_out) for left_out in range(len(ENDS)))
    assert result.status == "optimal"
    assert result.metrics["unreliability"] == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("confidence", [None, 0.9])
def test_the_search_on_a_stand_in_meets_the_true_limit(confidence):
    case = Case(0)
    case.keys["mttr" if case.is_repaired else "mission_time"] = case._figure("time", 1.0, True)
    most = 3 * case.mean_risk()
    limit = {"max": most, "confidence": confidence} if confidence else {"max": most}
    problem = case.problem(minimize="cost", limits={"unreliability": limit})
    result = reliopt.solve(problem, solver="local")
    risks = case.sampled_risks(case.built(result))
    assert result.status == "feasible"
    assert len(result.design) < len(ENDS)
    assert np.quantile(risks, confidence) <= most if confidence else risks.mean() <= most


def test_the_figure_of_an_option_is_drawn_once_for_all_its_links():
    sites = [
        {"node": name, "x (km)": x, "y (km)": 0} for name, x in zip("ABC", (0, 1, 3), strict=True)
    ]
    options = [
        {"option": "new", "cost_per_km": "uncertain(1, 4)", "failure_rate": "uncertain(0.01, 0.2)"},
        {"option": "old", "cost_per_km": 1, "failure_rate": 0.1},
    ]
    problem = NetworkProblem(sites=sites, options=options, mission_time=1, minimize="cost")
    design = [{"source": a, "target": b, "option": "new"} for a, b in ("AB", "BC")]
    metrics = reliopt.evaluate(problem, design).metrics
    both_work = np.exp(-2 * lognormal(0.01, 0.2, SCORES)) @ WEIGHTS
    assert metrics["reliability"] == pytest.approx(both_work, rel=1e-7)
    assert metrics["cost"] == pytest.approx(3 * lognormal(1, 4, SCORES) @ WEIGHTS)


def test_a_lifetime_with_an_uncertain_scale_is_averaged():
    links = [{"source": "A", "target": "B", "lifetime": "weibull(scale=uncertain(2, 8), shape=2)"}]
    lasting = np.exp(-(lognormal(2, 8, SCORES) ** -2.0)) @ WEIGHTS
    assert reliability(links, mission_time=1).value == pytest.approx(lasting, rel=1e-6)


def test_three_shared_figures_give_a_sampled_mean():
    keys = {"failure_rate_per_km": "uncertain(0.01, 0.04)", "length": "uncertain(1, 4)"}
    found = reliability(nx.path_graph(3), mission_time="uncertain(0.5, 2)", **keys)
    spread = 2 ** math.sqrt(3)  # a product of lognormals is lognormal
    lasting = np.exp(-2 * lognormal(0.04 / spread, 0.04 * spread, SCORES)) @ WEIGHTS
    assert not found.exact
    assert abs(found.value - lasting) < 3 * found.standard_errors["reliability"] < 0.005


def test_an_uncertain_capacity_is_drawn():
    links = [{"source": "A", "target": "B", "reliability": 0.9, "capacity": "uncertain(1, 4)"}]
    found = reliability(links, measure="flow", terminals=["A", "B"], demand=2)
    assert found.value == pytest.approx(0.45, abs=0.005)


def test_a_range_of_no_width_gives_the_certain_answer():
    graph = nx.grid_2d_graph(3, 3)
    found = reliability(graph, mtbf="uncertain(100, 100)", mttr=4)
    assert found.metrics == reliability(graph, mtbf=100, mttr=4).metrics
    assert found.ranges == []


def test_the_command_reads_a_graph_file_and_saves_the_tables(tmp_path):
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, "uncertain(50, 400)", "mtbf")
    nx.write_gml(graph, tmp_path / "ring.gml")
    words = ["network", str(tmp_path / "ring.gml"), "--set", "mttr=uncertain(2, 8)"]
    words += ["--threshold", "0.99"]
    printed = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)
    assert printed["drivers"][0]["figure"] == "mttr"
    assert 0.5 < printed["ranges"][0]["chance"] < 1
    assert "p95" in CliRunner().invoke(app, [*words, "--out", str(tmp_path / "out")]).stdout
    assert (tmp_path / "out" / "result-drivers.csv").exists()


def test_one_uncertain_reliability_is_drawn_for_all_links():
    found = reliability(nx.cycle_graph(3), link_reliability="uncertain(0.8, 0.99)")
    odds = lognormal(4, 99, SCORES)
    up = odds / (1 + odds)
    assert found.value == pytest.approx((up**3 + 3 * up**2 * (1 - up)) @ WEIGHTS, rel=1e-7)
    with pytest.raises(reliopt.InputError, match="link_reliability"):
        reliability(nx.cycle_graph(3), link_reliability="uncertain(0.99, 0.8)")


def test_parallel_links_of_a_graph_have_their_own_figures():
    graph = nx.MultiGraph([("A", "B", {"failure_rate": "uncertain(0.01, 0.4)"})] * 2)
    down = -np.expm1(-lognormal(0.01, 0.4, SCORES)) @ WEIGHTS
    assert reliability(graph, mission_time=1).unreliability == pytest.approx(down**2, rel=1e-6)


def test_a_graph_that_is_too_wide_to_sweep_is_evaluated_draw_by_draw(monkeypatch):
    graph, keys = nx.grid_2d_graph(3, 3), {"mtbf": 100, "mttr": "uncertain(1, 9)"}
    swept = reliability(graph, **keys)
    monkeypatch.setattr("reliopt.network.engine.batch._MOST_WORK", 0)
    one_by_one = reliability(graph, **keys)
    assert one_by_one.unreliability == pytest.approx(swept.unreliability, rel=1e-8)
    assert one_by_one.ranges[1]["p95"] == pytest.approx(swept.ranges[1]["p95"], rel=0.03)


def test_a_figure_is_named_by_both_ends_of_its_link():
    links = [{"source": "A", "target": "B", "reliability": "uncertain(0.8, 0.99)"}]
    assert reliability(links).drivers[0]["figure"] == "reliability of A - B"
