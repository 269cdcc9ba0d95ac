"""Quick proofs that no network can meet the limits."""

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.core.errors import quote
from reliopt.core.numbers import show, total
from reliopt.core.objective import Effort, Evaluation, Stage
from reliopt.core.problem import Obstacle, Problem
from reliopt.network.candidates import Candidates
from reliopt.network.engine.graph import parts_of
from reliopt.network.repair import Rules, connect


def find_obstacle(problem: Problem, candidates: Candidates, rules: Rules) -> Obstacle | None:
    return (
        _cannot_connect(problem, candidates)
        or _too_dear(problem, candidates, rules)
        or _too_weak(problem, candidates)
    )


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


def _too_dear(problem: Problem, candidates: Candidates, rules: Rules) -> Obstacle | None:
    """When all nodes are terminals, no design takes less than a minimum spanning tree."""
    if not rules.graph.terminal.all():
        return None
    for name, amounts in candidates.resources.items():
        present = candidates.existing.copy()
        connect(rules, present, np.argsort(amounts, kind="stable"))
        least = total(amounts[present].tolist())
        if least > problem.ranking.ceiling(name):
            reason = (
                f"The {name} must be {problem.goals.limits[name]}, "
                f"but any network that connects all nodes needs {show(least)}."
            )
            design = candidates.designs(present[None])[0]
            return Obstacle(reason, design, _evaluate(problem, design))
    return None


def _too_weak(problem: Problem, candidates: Candidates) -> Obstacle | None:
    """No design is more reliable than the one that builds everything."""
    sides = [
        side
        for side in problem.ranking.sides
        if (side.metric, side.sign) in (("unreliability", 1), ("reliability", -1))
    ]
    design = candidates.strongest()
    if not sides or not any(
        side.broken_by(_evaluate(problem, design, Stage.SEARCH)) for side in sides
    ):
        return None
    evaluation = _evaluate(problem, design)
    metric = next(side.limit for side in sides if side.broken_by(evaluation))
    reason = (
        f"The {metric} must be {problem.goals.limits[metric]}, but the best attainable "
        f"{metric}, with every link built, is {evaluation.in_words(metric)}."
    )
    return Obstacle(reason, design, evaluation)


def _evaluate(problem: Problem, design: Floats, stage: Stage = Stage.REPORT) -> Evaluation:
    return problem.objective.evaluate_fully(design, Effort(stage))
