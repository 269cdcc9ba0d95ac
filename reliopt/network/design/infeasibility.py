"""Quick proofs that no network can meet the limits."""

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.errors import quote, warn
from reliopt.core.objective import Effort, Evaluation, Stage
from reliopt.core.problem import InfeasibilityProof, Problem
from reliopt.network.design import degrees
from reliopt.network.design.candidates import Candidates
from reliopt.network.design.context import SearchContext
from reliopt.network.design.least_amount import cheap_tree, least_amount
from reliopt.network.engine.graph import parts_of

_ROUNDING = 1e-12  # of a sum of amounts


def prove_infeasible(problem: Problem, context: SearchContext) -> InfeasibilityProof | None:
    """Where the candidates are only some of the links that sites allow, few proofs hold."""
    if proof := _too_crowded(problem, context.candidates):
        return proof
    range_limit, connecting = problem.range_limit(), context.measure.needs_connection
    if connecting:
        proof = _cannot_connect(problem, context) or _too_dear(problem, context)
    if proof and (not range_limit or _has_the_best_trees(context)):
        return proof
    counting = connecting and context.candidates.limits_degree
    if counting and (reason := degrees.whatever_the_links(context)):
        return _with_a_tree(problem, context, reason)
    if counting and not proof and (reason := degrees.among_the_candidates(context)):
        proof = _with_a_tree(problem, context, reason)
    proof = proof or _cannot_work(problem, context) or _too_weak(problem, context)
    if proof and range_limit:
        warn(f"the candidates cannot meet the limits. {proof.reason} {range_limit}")
        return None
    return proof


def _has_the_best_trees(context: SearchContext) -> bool:
    """Whether the shortest spanning tree of the sites, which is among the candidates, is best.

    It connects what any links could, and at the least cost, unless some link cannot work or has
    a price that does not follow from its length.
    """
    graph, listed = context.rules.graph, context.candidates.offers.listed
    regular = (graph.up > 0).all() and context.candidates.existing[:listed].all()
    return bool(regular and (graph.terminal.all() or not context.connects(graph.up > 0)))


def _too_crowded(problem: Problem, candidates: Candidates) -> InfeasibilityProof | None:
    excess = candidates.excess_degrees(candidates.is_old)
    if not excess.any():
        return None
    node = int(excess.argmax())
    most = candidates.most_degree[node]
    reason = (
        f"The max_degree of {quote(candidates.network.nodes[node])} is {most}, "
        f"but it has {most + excess[node]} existing links."
    )
    return _proof(problem, reason, np.zeros(len(problem.space)))


def _cannot_connect(problem: Problem, context: SearchContext) -> InfeasibilityProof | None:
    nodes, graph = context.candidates.network.nodes, context.rules.graph
    part = parts_of(graph)
    first, *others = np.flatnonzero(graph.terminal).tolist()
    for other in others:
        if part[first] != part[other]:
            reason = (
                f"No links that can work join {quote(nodes[first])} to {quote(nodes[other])}, "
                "so the best attainable reliability is 0."
            )
            return _proof(problem, reason, context.candidates.strongest())
    return None


def _cannot_work(problem: Problem, context: SearchContext) -> InfeasibilityProof | None:
    if not context.hard_to_connect:
        return None
    if flaw := context.flaw(np.ones(len(context.prices), bool)):
        reason = f"Even with every link built, {flaw}."
        return _proof(problem, reason, context.candidates.strongest())
    if not context.fallback.impossible:
        return None
    within = " within max_degree" if context.candidates.limits_degree else ""
    aim = "connect the terminals" if context.measure.ungrouped.is_connectivity else "ever work"
    if context.survive:
        aim += f" and survive the loss of any one {' or '.join(context.survive)}"
    return _with_a_tree(problem, context, f"No design can {aim}{within}.")


def _too_dear(problem: Problem, context: SearchContext) -> InfeasibilityProof | None:
    spanning = context.rules.graph.terminal.all()
    for name in context.resources:
        amounts, ceiling = context.candidates.resources[name], problem.ranking.ceiling(name)
        allowed = ceiling * (1 + _ROUNDING)
        if ceiling < np.inf and (least := least_amount(context, amounts)) > allowed:
            needs = "all nodes needs" if spanning else "the terminals needs at least"
            reason = (
                f"The {name} must be {problem.goals.limits[name]}, "
                f"but any network that connects {needs} {show(least)}."
            )
            return _with_a_tree(problem, context, reason, amounts)
    return None


def _with_a_tree(
    problem: Problem, context: SearchContext, reason: str, amounts: Floats | None = None
) -> InfeasibilityProof:
    """A proof whose nearest design connects the terminals cheaply, whatever the limits."""
    present = cheap_tree(context, context.prices if amounts is None else amounts)
    return _proof(problem, reason, context.candidates.designs(present[None])[0])


def _too_weak(problem: Problem, context: SearchContext) -> InfeasibilityProof | None:
    """No design is more reliable than the one that builds everything.

    That one may be slow to evaluate, so a modest design is first tried against the limit.
    """
    lines, candidates, target = context.measure.lines, context.candidates, context.aims.target
    constraints = [
        s for s in problem.ranking.constraints if s.sign * lines.get(s.metric, (0, 0))[1] > 0
    ]
    if not constraints:
        return None
    if context.suits_estimates:
        modest = context.first_design(target)
        if allowance.is_spent():
            return None
    else:
        modest = context.initial_design(target / 4, context.prices)
    if context.meets(modest, target):
        return None
    design = candidates.strongest()
    if any(candidates.options) and not candidates.offers.differ_only_in_reliability:
        return None  # the most reliable option may carry less, or be in more groups
    if context.meets(candidates.present(design[None])[0], target) is not False:
        return None
    evaluation = _evaluate(problem, design)
    if broken := [each.limit for each in constraints if each.broken_by(evaluation)]:
        metric = broken[0]
        reason = (
            f"The {metric} must be {problem.goals.limits[metric]}, but the best attainable "
            f"{metric}, with every link built, is {evaluation.in_words(metric)}."
        )
        return InfeasibilityProof(reason, design, evaluation)
    return None


def _proof(problem: Problem, reason: str, nearest: Floats) -> InfeasibilityProof:
    return InfeasibilityProof(reason, nearest, _evaluate(problem, nearest))


def _evaluate(problem: Problem, design: Floats) -> Evaluation:
    return problem.objective.evaluate_fully(design, Effort(Stage.REPORT))
