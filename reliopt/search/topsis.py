"""TOPSIS (Hwang and Yoon, 1981): how near each candidate is to the ideal one."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.goals import Goals


def closeness(values: Floats, goals: Goals) -> Floats:
    """A score from 0 to 1 for each row of `values`, which has a column for each objective."""
    weights = [goals.preference.get(name, 1.0) * sign for name, sign in goals.signs.items()]
    norms = np.hypot.reduce(np.abs(values), axis=0)
    losses = values / np.where(norms > 0, norms, 1) * weights
    to_best = np.linalg.norm(losses - losses.min(axis=0), axis=1)
    to_worst = np.linalg.norm(losses - losses.max(axis=0), axis=1)
    apart = to_best + to_worst
    scores: Floats = np.divide(to_worst, apart, out=np.ones(len(values)), where=apart > 0)
    return scores
