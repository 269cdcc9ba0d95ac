import math

import pytest

import reliopt
from reliopt.network import NetworkProblem

SITES = "site,x (km),y (km),max_degree\nA,0,0,\nB,30,0,\nC,30,40,\nD,500,40,1\n"
PRICES = "cost_per_km = 2\nfixed_cost = 10\nfailure_rate_per_km = 0.001\n"


@pytest.fixture
def problem(write):
    def make(keys):
        write("sites.csv", SITES)
        head = 'kind = "network"\nsites = "sites.csv"\nminimize = "cost"\n'
        return reliopt.load(write("p.toml", head + keys))

    return make


def built(result):
    return {"".join(row.values()) for row in result.design}


def test_links_are_priced_by_their_length(problem):
    result = reliopt.solve(problem(PRICES))
    assert built(result) == {"AB", "BC", "CD"}
    assert result.metrics["cost"] == 3 * 10 + 2 * 540
    assert result.metrics["reliability"] == pytest.approx(math.exp(-0.54))


def test_options_reach_only_so_far(problem):
    options = 'options = [{option = "radio", cost_per_km = 0, max_length = 35}, {option = "fibre"}]'
    assert built(reliopt.solve(problem(PRICES + options))) == {"ABradio", "BCfibre", "CDfibre"}


def test_sites_add_to_existing_links(problem):
    links = 'links = [{source = "A", target = "D"}]\nexisting = true\n'
    result = reliopt.solve(problem(PRICES + links))
    assert built(result) == {"AB", "BC"}
    assert result.metrics["reliability"] == pytest.approx(math.exp(-0.07 - math.hypot(0.5, 0.04)))


def test_a_degree_limit_is_checked_in_a_given_design(problem):
    design = [{"source": name, "target": "D"} for name in "ABC"]
    result = reliopt.evaluate(problem(PRICES), design)
    assert (result.status, result.metrics["excess_degree"]) == ("infeasible", 2)


def test_existing_links_beyond_the_degree_limit():
    links = [{"source": "A", "target": name, "existing": 1} for name in "BC"]
    defaults = {"reliability": 0.9}
    result = reliopt.solve(
        NetworkProblem(links, maximize="reliability", max_degree=1, defaults=defaults)
    )
    assert result.status == "infeasible"
    assert "'A' is 1, but it has 2 existing links" in result.message


def test_a_real_backbone_is_upgraded_from_its_coordinates(corpus):
    path = corpus / "sndlib/nobel-eu.txt"
    defaults = {"existing": True, "cost_per_km": 1, "failure_rate_per_km": 1e-5}
    limits = {"cost": {"max": 1500}}
    problem = NetworkProblem(
        path, sites=path, defaults=defaults, maximize="reliability", limits=limits
    )
    before, after = reliopt.evaluate(problem, []), reliopt.solve(problem, max_evaluations=2000)
    assert 0 < after.metrics["cost"] <= 1500
    assert after.metrics["unreliability"] < 0.8 * before.metrics["unreliability"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("cost = 1\n" + PRICES, "line 4, key cost: .*fixed_cost"),
        ("cost_per_km = 1", "no column 'reliability'"),
        ("nearest = 0\n" + PRICES, "key nearest"),
        ("max_degree = 1.5\n" + PRICES, "key max_degree: 1.5 is not a number of links"),
        (PRICES + 'options = [{option = "a", cost_per_km = -1}]', "options, row 1.*negative"),
    ],
)
def test_bad_input(problem, keys, message):
    with pytest.raises(reliopt.InputError, match=message):
        problem(keys)
