"""`local` where uncertain figures tie links together, or a limit has a confidence.

The network's own searches need links that fail independently. So they work on a certain stand-in,
whose odds of failure are scaled until the last design found has its true risk there. Each design is
then judged by the real objective.
"""

import math
from contextlib import closing, suppress
from typing import cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Effort
from reliopt.core.settings import Settings
from reliopt.network.design.objective import SEARCH_WORK
from reliopt.network.problem import NetworkProblem
from reliopt.network.solvers import local
from reliopt.network.solvers.compiling import compile_search
from reliopt.network.uncertain.elements import with_chances
from reliopt.network.uncertain.mixture import Batch
from reliopt.search.driver import pool_for
from reliopt.search.evaluator import Evaluator
from reliopt.search.run import Run, Stop
from reliopt.search.uncertainty.draws import draws_of

_MARGINS = (3.0, 3.0, 1.5, 0.0)  # of each round, in standard errors of a sampled risk
_DRAWS_FOR_ODDS = 64
_MORE_DRAWS = 4  # times those of a search
_WIDEST_SCALING = 12.0  # of the logarithm of the odds
_HALVINGS = 24


def _nominal(problem: object) -> NetworkProblem:
    return cast(NetworkProblem, getattr(problem, "nominal", problem))


def prepare(problem: object) -> None:
    compile_search(_nominal(problem).context, walks=True)


def search(run: Run) -> None:
    problem = _nominal(run.problem)
    odds, context = _typical_odds(problem), problem.context
    first = context.made_to_work(context.first_design(context.aims.target), context.prices)
    design = problem.candidates.designs(first[None])[0]
    run.add(design)
    for done, margin in enumerate(_MARGINS):
        run.check()
        stand_in = _calibrated(problem, odds, design, _true_risk(run, design, margin))
        found = _searched(run, stand_in, design, 1 / (len(_MARGINS) - done))
        for each in found:
            run.add(each)
        if np.array_equal(found[0], design) and not run.problem.objective.replications:
            break
        design = found[len(found) // 2]
    run.end_round()
    if run.open_ended:
        raise Stop("converged")


def _typical_odds(problem: NetworkProblem) -> Floats:
    """Each element's odds at the root mean square of its probability, as most cuts have two."""
    values = draws_of(problem.elements.figures, _DRAWS_FOR_ODDS, 0)
    down = np.sqrt((problem.elements.at(values).down ** 2).mean(axis=0))
    with np.errstate(divide="ignore"):
        return np.asarray(down / (1 - down))


def _true_risk(run: Run, design: Floats, margin: float) -> float:
    """A design's mean risk or, for a limit with a confidence, that quantile of its risk."""
    if not (draws := run.problem.objective.replications):
        return run.add(design).evaluation.interval("unreliability")[1]
    problem = _nominal(run.problem)
    limits = (each for name, each in problem.goals.limits.items() if name in problem.measure.lines)
    confidence = max((limit.confidence or 0.0 for limit in limits), default=0.0)
    draws *= _MORE_DRAWS
    values = draws_of(problem.figures, draws, run.settings.seed, with_fits=confidence > 0)
    scenarios = problem.scenarios()
    assert scenarios
    risks = scenarios.metrics(design, values, Effort())["unreliability"]
    if not confidence:
        return float(risks.mean() + margin * risks.std() / math.sqrt(draws))
    error = math.sqrt(confidence * (1 - confidence) / draws)
    return float(np.quantile(risks, min(confidence + margin * error, 1.0)))


def _calibrated(
    problem: NetworkProblem, odds: Floats, design: Floats, risk: float
) -> NetworkProblem:
    """The certain problem, with a multiple of these odds, in which a design has this risk."""
    present = problem.candidates.present(design[None])[0]
    batch = Batch(problem.candidates.network, problem.measure, present)

    def chances(scaling: float) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            scaled = odds * math.exp(scaling)
            return 1 / (1 + scaled), 1 / (1 + 1 / scaled)

    low, high = -_WIDEST_SCALING, _WIDEST_SCALING
    for _ in range(_HALVINGS if 0 < risk < 1 else 0):
        middle = (low + high) / 2
        found = batch.bounds(*chances(middle), problem.measure.budget(SEARCH_WORK))
        low, high = (middle, high) if found.worst.down < risk else (low, middle)
    return problem.for_network(with_chances(batch.network, *chances((low + high) / 2)))


def _searched(run: Run, stand_in: NetworkProblem, start: Floats, share: float) -> list[Floats]:
    """The best designs of a stand-in, found with a share of what the run has left."""
    seconds, evaluations = max(share * run.seconds_left, 1e-3), share * run.room
    settings = run.settings.override(
        name="local",
        seed=int(run.rng.integers(1 << 31)),
        time_limit=seconds if math.isfinite(seconds) else None,
        max_evaluations=max(int(evaluations), 2) if math.isfinite(evaluations) else None,
    )
    with closing(pool_for(stand_in.objective, Settings(), None)) as pool:  # in this process
        inner = Run(stand_in, settings, Evaluator(pool, Effort(), None), None, [start])
        inner.bound_seconds = 0.0
        with suppress(Stop):
            inner.begin(None)
            local.search(inner)
    run.count(inner.evaluator.evaluations, inner.evaluator.rejected, inner.evaluator.seconds)
    return [each.design for each in inner.archive.best()]
