"""`tpe`: Optuna's tree-structured Parzen estimator, for objectives that are slow."""

import optuna

from reliopt.search.algorithms.given_sampler import study_with
from reliopt.search.run import Run


def search(run: Run) -> None:
    study_with(optuna.samplers.TPESampler(seed=int(run.rng.integers(2**31))), run, rounds=30)
