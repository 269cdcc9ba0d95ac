"""`local`: each part's front by the solver that suits it, merged and then refined."""

from reliopt.combined.problem import CombinedProblem
from reliopt.combined.solvers import by_parts
from reliopt.search.run import Run


def prepare(problem: CombinedProblem) -> None:
    by_parts.prepare(problem, proving=False)


def search(run: Run) -> None:
    by_parts.search(run, proving=False)
