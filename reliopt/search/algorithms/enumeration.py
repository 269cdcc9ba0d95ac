"""`exact` for any small space: try every design, each against the best so far."""

import numpy as np

from reliopt.search.run import Run

_BATCH = 256


def search(run: Run) -> None:
    space = run.problem.space
    order = run.rng.permutation(int(space.size))  # meets a good bar soon, and stops anywhere
    for numbers in np.split(order, [4, 32, *range(_BATCH, len(order), _BATCH)]):
        designs = space.numbered(numbers)
        best = [each.rank for each in run.archive.best()]
        run.evaluate(designs, [run.problem.ranking.bar(best)] * len(designs) if best else ())
