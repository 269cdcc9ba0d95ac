"""The class behind `to_optuna`."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import optuna

from reliopt.core.objective import NO_CUTOFF, Cutoff, Evaluation
from reliopt.core.ranking import FLAW_VIOLATION, Rank
from reliopt.search.adapters.exported import WORST, Exported
from reliopt.search.adapters.optuna_parameters import Parameters

_CROSSOVER_RATE = 0.5


class OptunaObjective:
    """An objective of Optuna's. A metric that is only bounded counts at its worse end."""

    def __init__(self, exported: Exported, seed: int) -> None:
        self._exported = exported
        self._parameters = Parameters(exported.problem.space)
        self._rng = np.random.default_rng(seed)
        self.objectives = exported.objectives
        signs = exported.problem.goals.signs.values()
        self.directions = ["minimize" if sign > 0 else "maximize" for sign in signs]

    def __call__(self, trial: Any) -> float | tuple[float, ...]:
        exported, ranking = self._exported, self._exported.ranking
        design = self._parameters.suggest(trial)
        (evaluation,) = exported.evaluate(design[None], self._cutoff(trial))
        for name, value in evaluation.metrics.items():
            trial.set_user_attr(name, value)
        if evaluation.bounds:
            trial.set_user_attr("bounds", evaluation.bounds)
        broken = [each for each in ranking.constraints if each.broken_by(evaluation)]
        for constraint in ranking.constraints:
            end = "max" if constraint.sign > 0 else "min"
            excess = (
                constraint.least_excess if broken and evaluation.rejected else constraint.excess
            )
            name = f"{constraint.metric} {end} ({constraint.limit})"
            trial.set_constraint(name, float(np.clip(excess(evaluation), -WORST, WORST)))
        if not exported.problem.every_design_is_valid:
            is_flawed = exported.is_flawed(design, evaluation)
            trial.set_constraint("validity", FLAW_VIOLATION * is_flawed)
        if evaluation.rejected and not broken:
            raise optuna.TrialPruned
        losses = ranking.rank(evaluation).losses
        pairs = zip(ranking.aims, losses, strict=True)
        values = tuple(sign * min(loss, WORST) for (_, sign), loss in pairs)
        return values if len(values) > 1 else values[0]

    def _cutoff(self, trial: Any) -> Cutoff:
        """It ends the work once the limits are settled either way, or the pruner says so."""
        if not self._exported.early_rejection:
            return NO_CUTOFF
        cutoff = self._exported.cutoff(Rank(0.0, (math.inf,) * len(self.objectives)))
        if len(self.objectives) > 1:  # for which Optuna has no pruning
            return cutoff
        return cutoff._replace(prunes=_reporter(trial, *self._exported.ranking.aims[0]))

    def design(self, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The rows of the design that a trial's parameters stand for."""
        return self._exported.rows(self._parameters.design(parameters))

    def starts(self, count: int) -> list[dict[str, Any]]:
        """The parameters of the kind's own first designs, for `study.enqueue_trial`."""
        return list(map(self._parameters.of, self._exported.problem.start(count, self._rng)))

    @property
    def operators(self) -> dict[str, Any]:
        """The kind's crossover, mutation and repair, as arguments of Optuna's genetic samplers."""
        return {"child_generation_strategy": self._child}

    def _child(self, study: Any, search_space: Any, parents: Sequence[Any]) -> dict[str, Any]:
        operators, rng = self._exported.operators, self._rng
        first, second = (
            self._parameters.design(parents[at].params)[None]
            for at in rng.integers(len(parents), size=2)
        )
        child = operators.cross(first, second, rng) if rng.random() < _CROSSOVER_RATE else first
        parameters = self._parameters.of(operators.repair(operators.mutate(child, rng), rng)[0])
        return {name: parameters[name] for name in search_space}


def _reporter(trial: Any, metric: str, sign: int) -> Callable[[Evaluation], bool]:
    """Reports the best that the objective can still be, and says whether to prune the trial."""
    steps = itertools.count()

    def prunes(evaluation: Evaluation) -> bool:
        if metric not in evaluation.bounds:
            return False
        best = evaluation.bounds[metric][sign < 0]
        if not math.isfinite(best):
            return False
        trial.report(best, next(steps))
        return bool(trial.should_prune())

    return prunes
