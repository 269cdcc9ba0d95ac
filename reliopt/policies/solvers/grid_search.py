"""`local`: grids of rules on the same simulated lives, each finer and with more lives."""

from typing import cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Stage
from reliopt.core.sampling import key_for
from reliopt.policies.models.monitoring import Monitoring
from reliopt.policies.models.rule_search import best_rule, shortest_interval
from reliopt.policies.problem import PolicyProblem
from reliopt.policies.solvers.tuning import begin_tuning
from reliopt.policies.target import Target
from reliopt.search.run import Run, Stop

_SHORTEST = "An interval is the shortest of those searched, so a shorter one may do better."


def search(run: Run) -> None:
    """Tune the rule of each asset in turn."""
    problem = cast(PolicyProblem, run.problem)
    policy, objective = cast(Monitoring, problem.policy), problem.objective
    target = Target(*problem.ranking.aims[0], problem.ranking.constraints)
    middles = np.column_stack([(each.low + each.high) / 2 for each in policy.decisions])
    tuning = begin_tuning(run, middles)
    choices = tuning.choices
    key = key_for(objective.effort(Stage.SEARCH, run.settings.seed))
    run.set_best(objective.genes(choices)[0])
    for asset in objective.assets.tolist()[tuning.tuned :]:

        def report(best: Floats, tried: int, asset: int = asset) -> None:
            choices[asset] = best
            run.count(int(min(tried, run.room)))
            if len(choices) == 1 or run.room <= 0 or run.seconds_left <= 0:
                run.set_best(objective.genes(choices)[0])
            run.check()

        best_rule(policy, policy.kind, asset, target, key, report)
        tuning.tuned += 1
        run.save()
    shortest = [shortest_interval(policy, policy.kind, each) for each in range(len(choices))]
    if (choices[:, 0] < 1.01 * np.array(shortest)).any():
        run.notes.append(_SHORTEST)
    run.set_best(objective.genes(choices)[0])
    raise Stop("converged")
