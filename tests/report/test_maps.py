"""Maps of networks whose nodes have no places."""

import networkx as nx
import numpy as np
import pytest

from reliopt.core.plots import Link, Map
from reliopt.report.map_layout import lay_out
from reliopt.report.maps import draw_map


def map_of(graph, **marks):
    links = [Link(str(one), str(other), "link", **marks) for one, other in graph.edges]
    return Map("A network", list(map(str, graph)), links, {}, [], [], [])


def test_a_large_grid_is_laid_out_as_a_grid():
    graph = nx.grid_2d_graph(20, 30)
    laid = np.array(list(lay_out(map_of(graph)).values()))
    drawn, true = (np.linalg.norm(each - each[:, None], axis=2) for each in (laid, np.array(graph)))
    assert np.corrcoef(drawn.ravel(), true.ravel())[0, 1] > 0.95


@pytest.mark.parametrize(
    "graph",
    [
        nx.star_graph(400),
        nx.path_graph(400),
        nx.empty_graph(400),
        nx.disjoint_union_all([nx.cycle_graph(5)] * 80),
    ],
)
def test_each_node_has_a_place_of_its_own(graph):
    laid = np.array(list(lay_out(map_of(graph)).values()))
    assert np.isfinite(laid).all()
    assert len(np.unique(laid, axis=0)) == len(graph)


def test_more_links_take_no_more_artists():
    few, many = (
        draw_map(map_of(nx.star_graph(size), weak=True, one_way=True)) for size in (400, 2000)
    )
    assert len(few.get_children()) == len(many.get_children())
    assert len(many.collections[0].get_segments()) == 2000
