"""The class behind `to_optuna`."""

import itertools
import math
import operator
import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import optuna

from reliopt.core.objective import NO_CUTOFF, Cutoff, Evaluation
from reliopt.core.ranking import FLAW_VIOLATION, Rank
from reliopt.search.adapters.exported import WORST, Exported
from reliopt.search.adapters.optuna_parameters import Parameters
from reliopt.search.operators import CROSSOVER_RATE

Losses = tuple[float, ...]


class OptunaObjective:
    """An objective of Optuna's. A metric that is only bounded counts at its worse end."""

    def __init__(self, exported: Exported, seed: int) -> None:
        self._exported = exported
        self._parameters = Parameters(exported.problem.space)
        self._best: dict[str, list[Losses]] = {}
        """For each study, the losses of the feasible trials that no other here has beaten."""
        self._rng = np.random.default_rng(seed)
        self.objectives = exported.objectives
        signs = exported.problem.goals.signs.values()
        self.directions = ["minimize" if sign > 0 else "maximize" for sign in signs]

    def __call__(self, trial: Any) -> float | tuple[float, ...]:
        exported, ranking = self._exported, self._exported.ranking
        design = self._parameters.suggest(trial)
        best = self._best.setdefault(_name_of_study(trial), [])
        (evaluation,) = exported.evaluate(design[None], self._cutoff(trial, best))
        is_flawed = exported.is_flawed(design, evaluation)
        rank = ranking.rank(evaluation)
        if not (rank.violation or is_flawed or evaluation.rejected or _beats(best, rank.losses)):
            best[:] = [rank.losses, *(each for each in best if not _beats([rank.losses], each))]
            if evaluation.settled:  # a best trial has all its figures
                (evaluation,) = exported.evaluate(design[None], NO_CUTOFF)
        _set_attributes(trial, evaluation)
        broken = [each for each in ranking.constraints if each.broken_by(evaluation)]
        for constraint in ranking.constraints:
            end = "max" if constraint.sign > 0 else "min"
            excess = (
                constraint.least_excess if broken and evaluation.rejected else constraint.excess
            )
            name = f"{constraint.metric} {end} ({constraint.limit})"
            trial.set_constraint(name, float(np.clip(excess(evaluation), -WORST, WORST)))
        if not exported.problem.every_design_is_valid:
            trial.set_constraint("validity", FLAW_VIOLATION * is_flawed)
        if evaluation.rejected and not broken:
            raise optuna.TrialPruned
        pairs = zip(ranking.aims, rank.losses, strict=True)
        values = tuple(sign * min(loss, WORST) for (_, sign), loss in pairs)
        return values if len(values) > 1 else values[0]

    def _cutoff(self, trial: Any, best: list[Losses]) -> Cutoff:
        """It ends the work once the limits are settled either way, or the pruner says so."""
        if not self._exported.early_rejection:
            return NO_CUTOFF
        cutoff = self._exported.cutoff(Rank(0.0, (math.inf,) * len(self.objectives)))
        if len(self.objectives) > 1:  # for which Optuna has no pruning
            return cutoff
        return cutoff._replace(prunes=_reporter(trial, best, *self._exported.ranking.aims[0]))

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
        child = operators.cross(first, second, rng) if rng.random() < CROSSOVER_RATE else first
        parameters = self._parameters.of(operators.repair(operators.mutate(child, rng), rng)[0])
        return {name: parameters[name] for name in search_space}


def _set_attributes(trial: Any, evaluation: Evaluation) -> None:
    """Give a trial its metrics. One that was cut short is NaN, and has only its bounds."""
    is_cut_short = evaluation.rejected or evaluation.settled
    for name, value in evaluation.metrics.items():
        is_unknown = is_cut_short and name in evaluation.bounds
        trial.set_user_attr(name, math.nan if is_unknown else value)
    if evaluation.bounds:
        trial.set_user_attr("bounds", evaluation.bounds)


def _name_of_study(trial: Any) -> str:
    """A fixed trial belongs to no study, so it is one of its own."""
    return str(trial.study.study_name) if hasattr(trial, "study") else uuid.uuid4().hex


def _beats(others: Sequence[Losses], losses: Losses) -> bool:
    """Whether one of the others dominates these losses."""
    return any(each != losses and all(map(operator.le, each, losses)) for each in others)


def _reporter(
    trial: Any, best: list[Losses], metric: str, sign: int
) -> Callable[[Evaluation], bool]:
    """Reports the best that the objective can still be, and says whether to prune the trial.

    A study that names no pruner has the median rule, which takes a tight bound for a bad sign.
    That one may prune only a trial that is proven to lose.
    """
    steps = itertools.count()
    pruner = getattr(getattr(trial, "study", None), "pruner", None)
    usual = optuna.pruners.MedianPruner()
    needs_proof = type(pruner) is type(usual) and vars(pruner) == vars(usual)

    def prunes(evaluation: Evaluation) -> bool:
        if metric not in evaluation.bounds:
            return False
        lower, upper = evaluation.bounds[metric]
        hope = lower if sign > 0 else upper
        if not math.isfinite(hope):
            return False
        trial.report(hope, next(steps))
        may_prune = not needs_proof or _beats(best, (sign * hope,))
        return may_prune and bool(trial.should_prune())

    return prunes
