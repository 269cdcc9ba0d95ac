"""`local`: annealing by regions for large networks, and a memetic search for all others."""

from dataclasses import dataclass
from typing import cast

from reliopt.network.problem import NetworkProblem
from reliopt.network.solvers.compiling import compile_search
from reliopt.network.solvers.front_targets import ends_first, front_targets
from reliopt.network.solvers.memetic import MemeticSearch
from reliopt.network.solvers.regions import RegionSearch
from reliopt.search.run import Run, Stop

_LARGE_FRONT = 11  # how many of a small network's targets a large one gets


@dataclass
class _Targets:
    """The risks that a large network has yet to be annealed for."""

    left: list[float]


def prepare(problem: NetworkProblem) -> None:
    compile_search(problem.context, walks=True)


def search(run: Run) -> None:
    context = cast(NetworkProblem, run.problem).context
    if not context.suits_estimates:
        MemeticSearch(run).evolve()
        return
    targets = [context.aims.target]
    if context.aims.front:
        every = front_targets(context, run.rng)
        targets = [every[at] for at in ends_first(len(every))[:_LARGE_FRONT]]
    state = run.carry_on("targets", _Targets(targets))
    while state.left:
        RegionSearch(run, state.left[0], share=1 / len(state.left)).anneal()
        del state.left[0]
    if run.open_ended:
        raise Stop("converged")
