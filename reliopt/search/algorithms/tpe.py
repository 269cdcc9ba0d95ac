"""`tpe`: Optuna's tree-structured Parzen estimator, for objectives that are slow.

Its model needs every value, so it gives no cutoffs. It proposes a fixed number of designs at a
time, so that the result does not depend on the number of workers.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import optuna

from reliopt.search.algorithms.optuna_trials import Parameters
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_BATCH = 4
_FIRST_SAMPLE = 12


def search(run: Run) -> None:
    problem, parameters = run.problem, Parameters(run.problem.space)
    sampler = optuna.samplers.TPESampler(seed=int(run.rng.integers(2**31)))
    patience, count = Patience.of(run.problem, 30, tolerance=1e-4), _FIRST_SAMPLE
    with _quiet():
        study = optuna.create_study(
            sampler=sampler, directions=["minimize"] * len(problem.goals.objectives)
        )
        for design in run.first_designs(count):
            study.enqueue_trial(parameters.of(design))
    while True:
        with _quiet():
            trials = []
            for _ in range(count):
                run.stop_if_late()  # a proposal takes long where there are many variables
                trials.append(study.ask(parameters.distributions))
        proposed = np.array([parameters.design(trial.params) for trial in trials])
        ranks = [each.rank for each in run.evaluate(problem.repair(proposed, run.rng))]
        with _quiet():
            for trial, rank in zip(trials, ranks, strict=True):
                trial.set_constraint("limits", rank.violation)
                study.tell(trial, rank.losses)
        count = run.settings.population or _BATCH
        if not patience.lasts(ranks):
            return


@contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
