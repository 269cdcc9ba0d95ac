import networkx as nx
import pytest

import reliopt
from reliopt.network import NetworkProblem


def link(source, target, cost, reliability, **more):
    return {"source": source, "target": target, "cost": cost, "reliability": reliability, **more}


def cheapest(links, least, **keys):
    return NetworkProblem(links, minimize="cost", limits={"reliability": {"min": least}}, **keys)


def test_poland(problems):
    result = reliopt.solve(reliopt.load(problems / "poland8.toml"), solver="ga")
    assert result.metrics["cost"] == 2312
    assert result.metrics["reliability"] == pytest.approx(0.999048410012, abs=1e-12)
    assert not result.bounds


@pytest.mark.parametrize("solver", ["ga", "local"])
@pytest.mark.parametrize("within_budget", [False, True])
def test_early_rejection_changes_nothing(problems, within_budget, solver):
    swapped = {"minimize": [], "maximize": "reliability", "limits": {"cost": {"max": 15000}}}
    problem = reliopt.load(problems / "europe20.toml", overrides=swapped if within_budget else {})
    quick, full = (
        reliopt.solve(problem, solver=solver, max_evaluations=3000, early_rejection=rejecting)
        for rejecting in (True, False)
    )
    assert (quick.design, quick.metrics) == (full.design, full.metrics)
    assert quick.solver["evaluations"] == full.solver["evaluations"] == 3000
    assert quick.solver["rejected_early"] > full.solver["rejected_early"] == 0


def test_limits_that_are_met_to_the_digit_hold():
    links = [link("A", "B", 0.1, 0.9), link("B", "C", 0.2, 0.9), link("A", "C", 0, 0.9)]
    limits = {"cost": {"max": 0.3}, "reliability": {"min": 0.972}}
    assert reliopt.solve(NetworkProblem(links, minimize="cost", limits=limits)).feasible


def test_designs_are_told_apart_beyond_sixteen_nines():
    links = [link("A", "B", 1, 1 - q) for q in (1e-9, 3e-9, 2e-9)]
    problem = NetworkProblem(links, maximize="reliability", limits={"cost": {"max": 2}})
    assert [row["link"] for row in reliopt.solve(problem).design] == [1, 3]


def test_options_and_existing_links():
    links = [
        link("A", "B", None, 0.9, existing=True),
        link("B", "C", 1, 0.8, option="radio"),
        link("C", "B", 5, 0.99, option="fibre"),
    ]
    result = reliopt.solve(NetworkProblem(links, maximize="reliability"))
    assert result.design == [{"source": "C", "target": "B", "option": "fibre"}]
    assert result.metrics == pytest.approx(
        {"cost": 5, "reliability": 0.891, "unreliability": 0.109}
    )


def test_nothing_left_to_choose():
    result = reliopt.solve(cheapest([link("A", "B", 3, 0.9, existing=1)], 0.5))
    assert (result.status, result.design, result.metrics["cost"]) == ("optimal", [], 0)


def test_a_graph_and_further_resources():
    graph = nx.Graph()
    graph.add_edge(1, 2, cost=1, reliability=0.9, power=9)
    graph.add_edge(2, 3, cost=1, reliability=0.9, power=1)
    graph.add_edge(1, 3, cost=7, reliability=0.9, power=1)
    result = reliopt.solve(NetworkProblem(graph, minimize="cost", limits={"power": {"max": 5}}))
    assert (result.metrics["cost"], result.metrics["power"]) == (8, 2)


@pytest.mark.parametrize(
    ("links", "limits", "reason"),
    [
        ([link("A", "B", 1, 0.9)], {"reliability": {"min": 0.95}}, "every link built, is 0.9."),
        ([link("A", "B", 1, 0.9)], {"unreliability": {"max": 0.01}}, "every link built, is 0.1."),
        ([link("A", "B", 1, 0.9), link("B", "C", 1, 0)], {}, "join 'A' to 'C'"),
        ([link("A", "B", 3, 0.9), link("B", "C", 4, 1)], {"cost": {"max": 6}}, "needs 7"),
    ],
)
def test_impossible_limits_are_proven_so(links, limits, reason):
    result = reliopt.solve(NetworkProblem(links, minimize="cost", limits=limits))
    assert result.status == "infeasible"
    assert reason in result.message


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([{"source": "A", "target": "B"}], "parallel links differ here; say 1 or 2"),
        ([{"source": "A", "target": "B", "link": 3}], "these nodes have link 1 or 2"),
        ([{"source": "A", "target": "C"}], "no link of links joins A and C"),
        ([{"source": "A", "target": "Z"}], "row 1, column target: 'Z' is not a node"),
        ([{"source": "B", "target": "C"}] * 2, "row 2: .* in the design already"),
    ],
)
def test_a_design_that_does_not_fit(design, message):
    links = [link("A", "B", 1, 0.9), link("A", "B", 2, 0.95), link("B", "C", 1, 0.9)]
    with pytest.raises(reliopt.InputError, match=message):
        reliopt.evaluate(cheapest(links, 0.5), design)


@pytest.mark.parametrize(
    ("links", "limits", "cost"),
    [
        ([link("A", "B", c, 0.9) for c in (1, 1, 50)], {"unreliability": {"max": 0.01}}, 2),
        ([link("A", "B", 1, 0.7), link("B", "C", 1, 0.7)], {"reliability": {"min": 0.49}}, 2),
    ],
)
def test_rounding_does_not_rule_out_a_design_on_its_limit(links, limits, cost):
    result = reliopt.solve(NetworkProblem(links, minimize="cost", limits=limits))
    assert (result.feasible, result.metrics["cost"]) == (True, cost)
