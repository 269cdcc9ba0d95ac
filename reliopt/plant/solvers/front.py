"""`local` for several objectives: Pareto local search, screened by the analytic model.

The model's optima for a range of weights are the first front. Each round estimates the neighbours
of some of its designs, as the design's simulated metrics plus the model's effect of the move. Those
that would add most to the front are simulated on common random numbers, and raced against it.
"""

from typing import cast

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.ranking import CAUTION
from reliopt.core.rivals import Rivals
from reliopt.plant.analytic.estimates import AnalyticModel
from reliopt.plant.objective import METRICS
from reliopt.plant.problem import PlantProblem
from reliopt.plant.solvers.descent import Descent, greedy
from reliopt.plant.solvers.moves import Moves, distinct
from reliopt.plant.solvers.paired import prepare
from reliopt.plant.solvers.scores import Scores
from reliopt.search.archive import Scored
from reliopt.search.evaluator import key_of
from reliopt.search.patience import Patience
from reliopt.search.run import Run, Stop

__all__ = ["prepare", "search"]

_WEIGHTINGS = 12
_LEAST_WEIGHT = 1e-4  # so that an end of the front wastes nothing in the other objectives
_PARENTS = 8  # in a round
_SIMULATED = 16  # in a round
_PATIENCE = 12  # rounds


def search(run: Run) -> None:
    """Improve the front until a limit is spent or, without any, until it has settled."""
    problem = cast(PlantProblem, run.problem)
    today = problem.choices.today
    model = AnalyticModel(problem.choices)
    moves = Moves(problem.choices)
    scores = Scores(problem.ranking, model.metrics(today[None])[0])
    run.add(today)
    _seed(run, Descent(model.metrics, moves, scores, lambda: _is_late(run)))
    patience = Patience.of(problem, _PATIENCE)
    while len(designs := _promising(run, model, moves, scores)):
        front = [each.rank.losses for each in run.archive.front()]
        bar = Rivals(problem.ranking.aims, np.array(front)) if front else None
        run.evaluate(designs, [bar] * len(designs))
        if not patience.lasts(each.rank for each in run.archive.best()) and run.open_ended:
            raise Stop("converged")


def _is_late(run: Run) -> bool:
    return run.seconds_left <= 0 and not run.evaluator.replaying


def _seed(run: Run, descent: Descent) -> None:
    """Simulate the model's optimum for each objective alone, and then for random weights."""
    scores, today = descent.scores, descent.moves.choices.today

    def optimum(weights: Floats) -> Floats:
        scores.weights = weights
        design = greedy(descent, today)[0]
        run.evaluate(design[None])
        return design

    count = len(scores.weights)
    ends = np.array([optimum(weights) for weights in np.eye(count) + _LEAST_WEIGHT])
    ranges = _ranges(descent.estimate(ends) @ scores.aims)
    for shares in run.rng.dirichlet(np.ones(count), _WEIGHTINGS):
        optimum(shares / ranges / (shares / ranges).sum())


def _ranges(losses: Floats2D) -> Floats:
    """The range of each objective, or 1 where it has none."""
    ranges = np.ptp(losses, axis=0)
    return np.where(ranges > 0, ranges, 1.0)


def _simulated(designs: list[Scored]) -> Floats2D:
    return np.array([[each.evaluation.metrics[name] for name in METRICS] for each in designs])


def _promising(run: Run, model: AnalyticModel, moves: Moves, scores: Scores) -> Floats2D:
    """The new neighbours of some of the best designs that are expected to add most to the front."""
    best = run.archive.front() or run.archive.leaders
    known = _simulated(best)
    errors = best[0].evaluation.standard_errors
    scores.margins = CAUTION * np.array([errors.get(name, 0.0) for name in METRICS])
    neighbours: list[Floats] = []
    estimates: list[Floats] = []
    for tried, at in enumerate(run.rng.permutation(len(best))):
        if tried >= _PARENTS and neighbours:
            break
        parent = best[at].design
        window = moves.windows[run.rng.integers(len(moves.windows))]
        designs = moves.applied(parent, moves.open_to(parent, window))
        designs = designs[[key_of(each) not in run.evaluator.cache for each in designs]]
        neighbours += list(designs)
        estimates += list(known[at] + model.metrics(designs) - model.metrics(parent[None]))
    if not neighbours:
        return np.empty((0, len(run.problem.space)))
    order = _by_promise(np.array(estimates), known, scores)
    return distinct(np.array(neighbours)[order])[:_SIMULATED]


def _by_promise(estimates: Floats2D, known: Floats2D, scores: Scores) -> list[int]:
    """The places of the best estimates, by the limits and then by the additive epsilon indicator.

    Each that is picked joins the known designs, so that the next fills another gap.
    """
    ranges = _ranges(known @ scores.aims)
    losses, rivals = (metrics @ scores.aims / ranges for metrics in (estimates, known))
    leads = (rivals[:, None] - losses).max(axis=2).min(axis=0)
    violations = scores.violation(estimates)
    order = []
    for _ in range(min(2 * _SIMULATED, len(estimates))):
        order.append(best := int(np.lexsort([-leads, violations])[0]))
        violations[best] = np.inf
        leads = np.minimum(leads, (losses[best] - losses).max(axis=1))
    return order
