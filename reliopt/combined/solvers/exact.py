"""`exact`: each part's front by its exact solver. If all are proven, so is their merger."""

from reliopt.combined.problem import CombinedProblem
from reliopt.combined.solvers import by_parts
from reliopt.search.run import Run


def prepare(problem: CombinedProblem) -> None:
    by_parts.prepare(problem, proving=True)


def search(run: Run) -> None:
    by_parts.search(run, proving=True)
