"""Quick proofs that no network can meet the limits."""

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.core.errors import quote
from reliopt.core.numbers import show, total
from reliopt.core.objective import Effort, Evaluation, Stage
from reliopt.core.problem import Obstacle, Problem
from reliopt.network.design.candidates import Candidates
from reliopt.network.design.draft import new_draft
from reliopt.network.design.repair import repair
from reliopt.network.design.workshop import Workshop
from reliopt.network.engine.graph import parts_of


def find_obstacle(problem: Problem, shop: Workshop) -> Obstacle | None:
    obstacle = _too_crowded(problem, shop.candidates)
    if shop.measure.needs_connection:
        obstacle = obstacle or _cannot_connect(problem, shop.candidates) or _too_dear(problem, shop)
    return obstacle or _too_weak(problem, shop)


def _too_crowded(problem: Problem, candidates: Candidates) -> Obstacle | None:
    excess = candidates.excess_degrees(candidates.existing)
    if not excess.any():
        return None
    node, design = int(excess.argmax()), np.zeros(len(problem.space))
    most = candidates.most_degree[node]
    reason = (
        f"The max_degree of {quote(candidates.network.nodes[node])} is {most}, "
        f"but it has {most + excess[node]} existing links."
    )
    return Obstacle(reason, design, _evaluate(problem, design))


def _cannot_connect(problem: Problem, candidates: Candidates) -> Obstacle | None:
    nodes, graph = candidates.network.nodes, candidates.network.graph
    part = parts_of(graph)
    first, *others = np.flatnonzero(graph.terminal).tolist()
    for other in others:
        if part[first] != part[other]:
            reason = (
                f"No links that can work join {quote(nodes[first])} to {quote(nodes[other])}, "
                "so the best attainable reliability is 0."
            )
            design = candidates.strongest()
            return Obstacle(reason, design, _evaluate(problem, design))
    return None


def _too_dear(problem: Problem, shop: Workshop) -> Obstacle | None:
    """When all nodes are terminals, no design takes less than a minimum spanning tree."""
    candidates, rules = shop.candidates, shop.rules
    if not rules.graph.terminal.all():
        return None
    unlimited = rules._replace(
        caps=np.full_like(rules.caps, np.inf),
        most_degree=np.full_like(rules.most_degree, len(rules.gene) * 2),
    )
    for name, amounts in candidates.resources.items():
        draft = new_draft(unlimited, candidates.existing)
        repair(unlimited, draft, amounts, np.argsort(amounts, kind="stable"), 1.0)
        present = draft.present
        least = total(amounts[present].tolist())
        if least > problem.ranking.ceiling(name):
            reason = (
                f"The {name} must be {problem.goals.limits[name]}, "
                f"but any network that connects all nodes needs {show(least)}."
            )
            design = candidates.designs(present[None])[0]
            return Obstacle(reason, design, _evaluate(problem, design))
    return None


def _too_weak(problem: Problem, shop: Workshop) -> Obstacle | None:
    """No design is more reliable than the one that builds everything.

    That one may be slow to evaluate, so a modest design is first tried against the limit.
    """
    lines, candidates, target = shop.measure.lines, shop.candidates, shop.aims.target
    sides = [s for s in problem.ranking.sides if s.sign * lines.get(s.metric, (0, 0))[1] > 0]
    if not sides or shop.meets(shop.founder(target / 4, shop.prices), target):
        return None
    design = candidates.strongest()
    if any(candidates.options) and "capacity" in candidates.network.table.read:
        return None  # the most reliable option need not carry the most
    if shop.meets(candidates.present(design[None])[0], target) is not False:
        return None
    evaluation = _evaluate(problem, design)
    for metric in (side.limit for side in sides if side.broken_by(evaluation)):
        reason = (
            f"The {metric} must be {problem.goals.limits[metric]}, but the best attainable "
            f"{metric}, with every link built, is {evaluation.in_words(metric)}."
        )
        return Obstacle(reason, design, evaluation)
    return None


def _evaluate(problem: Problem, design: Floats) -> Evaluation:
    return problem.objective.evaluate_fully(design, Effort(Stage.REPORT))
