"""The kernels that a search for a network is about to need, so that all cores compile them."""

from collections.abc import Callable
from typing import Any

from reliopt._support.kernels import compile_ahead
from reliopt.network.bound import ascent, clusters, cut_search
from reliopt.network.bound.cut_pool import suits_small_cuts
from reliopt.network.design import chain_annealing, construction
from reliopt.network.design.context import SearchContext
from reliopt.network.design.repair import repair
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import parts_of
from reliopt.network.engine.weak_points import weak_points
from reliopt.network.solvers import annealing


def compile_search(context: SearchContext, *more: Callable[..., Any], walks: bool) -> None:
    """`walks` says whether there is a local search, whose answer also gets a bound."""
    needed: list[Callable[..., Any]] = [direct_connectivity, repair, weak_points, parts_of, *more]
    if walks and context.suits_estimates:
        needed += [
            chain_annealing.anneal,
            construction.add_best_links,
            construction.add_up_to_degree,
            construction.drop_spare_links,
        ]
    elif walks:
        needed += [annealing.advance, annealing.link_keys]
    if walks:
        needed += [ascent.ascend, clusters.grow_cluster]
    if walks and suits_small_cuts(context.rules.graph):
        needed.append(cut_search.rule_out)
    compile_ahead(*needed)
