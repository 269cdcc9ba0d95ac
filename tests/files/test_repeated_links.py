"""A link that is listed twice counts once only where the two agree."""

import networkx as nx
import pytest

import reliopt
from reliopt.network import reliability


def opposite_arcs(forth, back):
    return nx.DiGraph([("A", "B", forth), ("B", "A", back)])


def test_opposite_arcs_that_disagree_are_refused():
    graph = opposite_arcs({"reliability": 0.9}, {"reliability": 0.5})
    with pytest.raises(reliopt.InputError, match="listed again with another value"):
        reliability(graph, undirected=True)


def test_they_may_differ_in_what_is_not_read_or_only_one_gives():
    graph = opposite_arcs({"note": "forth"}, {"note": "back", "reliability": 0.9})
    assert reliability(graph, undirected=True).metrics["reliability"] == 0.9
    assert graph["A"]["B"] == {"note": "forth"}
