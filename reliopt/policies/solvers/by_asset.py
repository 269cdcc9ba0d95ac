"""`local` for a user's policy: differential evolution for each asset alone. It proves nothing."""

from typing import cast

import numpy as np
from scipy import optimize

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted
from reliopt.policies.base import FleetPolicy
from reliopt.policies.problem import PolicyProblem
from reliopt.policies.solvers.tuning import begin_tuning
from reliopt.policies.target import Target
from reliopt.search.run import Run, Stop

_LEAST_POPULATION, _POPULATION_PER_DECISION = 24, 12
_MOST_GENERATIONS = 300
_TOLERANCE = 1e-11  # the spread of the population's objective, as a share of its mean


def search(run: Run) -> None:
    """Search the assets in turn. The goals must not couple them."""
    problem = cast(PolicyProblem, run.problem)
    target = Target(*problem.ranking.aims[0], problem.ranking.constraints)
    assets = range(len(problem.fleet.names))
    searches = [_AssetSearch(run, problem.policy, asset, target) for asset in assets]
    tuning = begin_tuning(run, np.array([each.best for each in searches]))
    for each, choices in zip(searches, tuning.choices, strict=True):
        each.best = choices.copy()
    run.set_best(tuning.choices.ravel())
    try:
        for each in searches[tuning.tuned :]:
            each.search()
            tuning.choices[tuning.tuned] = each.best
            tuning.tuned += 1
            run.save()
    finally:
        if (left := len(searches) - tuning.tuned) and len(searches) > 1:
            run.notes.append(f"The search ended with {counted(left, 'asset')} left to tune.")
        run.set_best(np.concatenate([each.best for each in searches]))
    raise Stop("converged")


class _AssetSearch:
    """The search for one asset. It moves in the logarithm of each real decision above 0."""

    def __init__(self, run: Run, policy: FleetPolicy, asset: int, target: Target) -> None:
        self._run, self._policy, self._asset, self._target = run, policy, asset, target
        self._low = np.array([each.low[asset] for each in policy.decisions])
        self._high = np.array([each.high[asset] for each in policy.decisions])
        self._is_integer = np.array([each.is_integer for each in policy.decisions])
        self._is_logarithmic = ~self._is_integer & (self._low > 0)
        self._ends = np.array([self._low, self._high])
        self._ends[:, self._is_logarithmic] = np.log(self._ends[:, self._is_logarithmic])
        self._ranks: dict[bytes, tuple[float, float]] = {}
        self._best_rank = (np.inf, np.inf)
        self.best = self._choices(self._ends.mean(axis=0))

    def search(self) -> None:
        """Improve `best` until the population agrees, and then try the ends of each range."""
        self._rank(self.best)
        limits = optimize.NonlinearConstraint(lambda at: self._rank(self._choices(at))[0], -1, 0)
        optimize.differential_evolution(
            lambda at: self._rank(self._choices(at))[1],
            self._ends.T,
            popsize=max(_POPULATION_PER_DECISION, _LEAST_POPULATION // len(self._low)),
            maxiter=_MOST_GENERATIONS,
            tol=_TOLERANCE,
            polish=False,
            constraints=[limits] if self._target.constraints else [],
            integrality=self._is_integer,
            rng=self._run.rng,
        )
        for decision in range(len(self._low)):
            for ends in (self._low, self._high):
                choices = self.best.copy()
                choices[decision] = ends[decision]
                self._rank(choices)
        self._ranks.clear()

    def _choices(self, point: Floats) -> Floats:
        choices = np.where(self._is_integer, np.rint(point), point)
        choices[self._is_logarithmic] = np.exp(point[self._is_logarithmic])
        return np.asarray(choices.clip(self._low, self._high))

    def _rank(self, choices: Floats) -> tuple[float, float]:
        """By how much some choices miss the limits, and their loss. The best are kept."""
        key = choices.tobytes()
        if key not in self._ranks:
            self._run.check()
            metrics = self._policy.evaluate(np.array([self._asset]), choices[None])
            self._run.count(1)
            rank = float(self._target.violation(metrics)[0]), float(self._target.loss(metrics)[0])
            self._ranks[key] = rank
            if rank <= self._best_rank:
                self.best, self._best_rank = choices, rank
        return self._ranks[key]
