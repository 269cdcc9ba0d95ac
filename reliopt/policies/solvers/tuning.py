"""The state of a search that tunes the assets of a fleet in turn."""

from dataclasses import dataclass
from typing import cast

from reliopt._support.arrays import Floats
from reliopt.policies.problem import PolicyProblem
from reliopt.search.run import Run


@dataclass
class Tuning:
    """The choices of each asset, of which the first so many are `tuned`."""

    choices: Floats
    tuned: int = 0


def begin_tuning(run: Run, choices: Floats) -> Tuning:
    """The saved state, or a new one. Untuned assets take an earlier run's choices before these."""
    tuning = run.carry_on("assets", Tuning(choices))
    if run.archive.leaders:
        objective = cast(PolicyProblem, run.problem).objective
        earlier = objective.choices(run.archive.leaders[0].design[None]).reshape(choices.shape)
        tuning.choices[tuning.tuned :] = earlier[tuning.tuned :]
    return tuning
