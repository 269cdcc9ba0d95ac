"""Any sampler of Optuna as a solver.

A sampler learns from the objectives of losers too, so only limits are cut short. It proposes a
fixed number of designs at a time, so that the result does not depend on the number of workers.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import optuna

from reliopt.search.adapters.optuna_parameters import Parameters
from reliopt.search.algorithms.guests import blaming
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_BATCH = 4
_FIRST_SAMPLE = 12


def search(given: optuna.samplers.BaseSampler, run: Run) -> None:
    """Run the sampler, which keeps its own seed, from the problem's first designs."""
    with blaming(given):
        study_with(given, run, rounds=100)


def study_with(sampler: optuna.samplers.BaseSampler, run: Run, rounds: int) -> None:
    """Run one study, until so many rounds in a row have brought nothing."""
    problem, parameters = run.problem, Parameters(run.problem.space)
    patience, count = Patience.of(run.problem, rounds, tolerance=1e-4), _FIRST_SAMPLE
    with _quiet():
        study = optuna.create_study(
            sampler=sampler, directions=["minimize"] * len(problem.goals.objectives)
        )
        study.stop = patience.give_up  # type: ignore[method-assign]
        for design in run.first_designs(count):
            study.enqueue_trial(parameters.of(design))
    while True:
        with _quiet():
            trials, proposed = [], []
            for _ in range(count):
                run.stop_if_late()  # a proposal takes long where there are many variables
                trials.append(study.ask())
                proposed.append(parameters.suggest(trials[-1]))
        designs = problem.repair(np.array(proposed), run.rng)
        ranks = [each.rank for each in run.evaluate(designs)]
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
