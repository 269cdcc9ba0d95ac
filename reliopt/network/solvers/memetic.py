"""A memetic search on islands, whose members are improved by short annealing walks.

A child takes the links of one region from one parent and the rest from another, is brought back
to its target by the links that matter most for their price, and then walks. Each island has a small
population, and after each generation lends its designs to its neighbours as parents. For a front
there is an island at each of many targets.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Flags
from reliopt.core.objective import Effort, Evaluation, Objective
from reliopt.network.design.context import SearchContext, context_of
from reliopt.network.design.greedy import adjusted
from reliopt.network.design.walk_target import WalkTarget
from reliopt.network.problem import NetworkProblem
from reliopt.network.solvers.front_targets import ends_first, front_targets
from reliopt.network.solvers.walker import Walker
from reliopt.search.islands import Island
from reliopt.search.run import Run

_POPULATION, _FRONT_POPULATION = 6, 2  # of each island
_FIRST_STEPS = 100  # for each node; walks start short, so that any time limit gets an answer
_MOST_STEPS = 1000
_STEPS_PER_EVALUATION = 2  # as many moves lose by their resources alone
_HOT, _WARM = 0.13, 0.045
_PATIENCE = 4  # generations


class _Member(NamedTuple):
    rank: tuple[float, float]
    present: Flags


@dataclass
class _Population:
    aim: WalkTarget
    size: int
    members: list[_Member] = field(default_factory=list)
    walks: int = 0
    improved_at: int = 0

    @property
    def settled(self) -> bool:
        return self.walks - self.improved_at > _PATIENCE * self.size

    def admit(self, child: _Member) -> None:
        """Keep the best distinct designs."""
        self.walks += 1
        if not self.members or child.rank < self.members[0].rank:
            self.improved_at = self.walks
        if not any(np.array_equal(child.present, each.present) for each in self.members):
            self.members = sorted([*self.members, child], key=lambda each: each.rank)[: self.size]


@dataclass
class _Archipelago:
    """The state of the search."""

    islands: list[_Population]
    waiting: list[int] = field(default_factory=list)
    """The islands that have yet to breed in this generation."""
    explored: Flags | None = None
    """The best design of the earlier starts, around which one of them has bred in vain."""


class _Job(NamedTuple):
    population: _Population
    parents: list[Flags]
    """The designs to breed from; none if the child is to be made from scratch."""
    steps_per_node: float
    rejecting: bool


class _Bred(NamedTuple):
    population: _Population
    designs: list[Flags]


class MemeticSearch:
    def __init__(self, run: Run, effort: float = 1.0) -> None:
        """`effort` scales the populations and the walks."""
        self.run, self.effort = run, effort
        self.context = cast(NetworkProblem, run.problem).context
        aims = self.context.aims
        if aims.front:
            targets, size = front_targets(self.context, run.rng), _FRONT_POPULATION
        else:
            targets, size = [aims.target] * run.islands, max(1, round(_POPULATION * effort))
        size = run.settings.population or size
        self.state = _Archipelago(
            [_Population(WalkTarget(aims.goal, each), size) for each in targets]
        )
        if run.open_ended and run.restarts and not aims.front:
            best = run.archive.leaders[0].design
            self.state.explored = self.context.candidates.present(best[None])[0]

    def evolve(self) -> None:
        """Breed until no island improves, or a restart has found the best design again."""
        run, context = self.run, self.context
        first = context.initial_design(context.aims.target, context.prices)
        self._add([context.made_to_work(first, context.prices)])
        for design in () if run.restarts else run.problem.plain_designs():
            run.add(design)
        Walker(context, run.rng, True).compile()
        if run.starts and not run.restarts:
            self._settle(context.candidates.present(np.array(run.starts)))
        state = self.state = run.carry_on("memetic", self.state)
        while waiting := state.waiting or self._unsettled():
            self._generation(waiting)
            state.waiting = waiting[run.islands :]
            run.end_round()

    def _unsettled(self) -> list[int]:
        """The islands of the next generation. Without a front, all breed until all have settled."""
        islands = self.state.islands
        if self.context.aims.front:
            return [at for at in ends_first(len(islands)) if not islands[at].settled]
        if self._is_back_at_explored() or all(island.settled for island in islands):
            return []
        return list(range(len(islands)))

    def _is_back_at_explored(self) -> bool:
        """Whether the best member of all islands is the design that an earlier start ended with."""
        members = [member for island in self.state.islands for member in island.members]
        if self.state.explored is None or not members:
            return False
        return np.array_equal(min(members, key=lambda each: each.rank).present, self.state.explored)

    def _settle(self, starts: Flags) -> None:
        """Give each island the one of these designs that suits its target best."""
        context = self.context
        evaluations = [self.run.add(each).evaluation for each in context.candidates.designs(starts)]
        for island in self.state.islands:
            members = [
                _member(context, island.aim, present, evaluation)
                for present, evaluation in zip(starts, evaluations, strict=True)
            ]
            island.admit(min(members, key=lambda each: each.rank))
            island.aim.choose_judge(context, island.members[0].present)

    def _generation(self, waiting: list[int]) -> None:
        """Breed on the first waiting islands. On a front, they leave the rest their share."""
        run, jobs, places = self.run, [], waiting[: self.run.islands]
        most = _MOST_STEPS * self.effort
        if self.context.aims.front:
            share = _STEPS_PER_EVALUATION * run.room / len(waiting)
            most = min(most, max(share, 1.0) / len(self.context.rules.most_degree))
        for at in places:
            island = self.state.islands[at]
            steps = min(_FIRST_STEPS * 2.25 ** min(island.walks, 25), most)
            jobs.append(_Job(island, self._parents(at), steps, run.settings.early_rejection))
        for at, bred in zip(places, run.on_islands(_breed, jobs), strict=True):
            self.state.islands[at] = bred.population
            self._add(bred.designs)

    def _parents(self, at: int) -> list[Flags]:
        """The members of an island and of its neighbours, once it has members enough."""
        islands, front = self.state.islands, self.context.aims.front
        if islands[at].walks < (1 if front else islands[at].size):
            return []
        places = [at - 1, at, at + 1]
        if not front:
            places = sorted({place % len(islands) for place in places})
        near = [islands[place] for place in places if 0 <= place < len(islands)]
        return [member.present for island in near for member in island.members]

    def _add(self, designs: list[Flags]) -> None:
        for present in designs:
            self.run.add(self.context.candidates.designs(present[None])[0])


def _breed(objective: Objective, job: _Job, island: Island) -> _Bred:
    """Make one child on an island, and improve it by a walk."""
    context, rng = context_of(objective), island.rng
    population, aim, designs = job.population, job.population.aim, []
    if job.parents:
        first, second = (job.parents[at] for at in rng.permutation(len(job.parents))[[0, -1]])
        start = context.repaired(context.crossed(first, second, rng), 1.0, context.prices)
    else:
        risk = 0.0 if aim.goal == len(context.resources) else aim.target * aim.closeness
        prices = context.noisy_prices(rng) if population.members else context.prices
        start = context.initial_design(risk, prices)
    start = context.made_to_work(start, context.prices)
    if not population.members:
        aim.choose_judge(context, start)
    start = adjusted(context, aim, start, lambda: island.deadline.passed)
    if not population.members:
        designs.append(start)
    steps = min(job.steps_per_node * len(context.rules.most_degree), 4 * island.room + 100)
    walker = Walker(context, rng, job.rejecting)
    is_short = job.steps_per_node < _FIRST_STEPS  # too short to recover from much heat
    walker.prepare(aim, start, max(int(steps), 1), _WARM if job.parents or is_short else _HOT)
    walker.run(island)
    present, judged = walker.outcome()
    aim.weights = np.clip(walker.walk.weights, 1e-2, 1e2)
    evaluation = objective.evaluate_fully(context.candidates.designs(present[None])[0], Effort())
    _correct_judge(aim, judged, evaluation.interval("unreliability")[1])
    population.admit(_member(context, aim, present, evaluation))
    return _Bred(population, [*designs, present])


def _correct_judge(aim: WalkTarget, judged: float, risk: float) -> None:
    """Learn how close the risk that a walk went by came to the true one."""
    misjudged = judged < aim.target * aim.closeness < aim.target < risk
    if judged > 0 and ((aim.work == 0 and not aim.asking) or misjudged):
        aim.closeness = min(1.0, judged / risk)


def _member(
    context: SearchContext, aim: WalkTarget, present: Flags, evaluation: Evaluation
) -> _Member:
    """Rank a design for an island."""
    risk = evaluation.interval("unreliability")[1]
    values = np.append(context.rules.amounts[:, present].sum(axis=1), risk)
    violation = context.ranking.rank(evaluation).violation
    violation += (
        max(0.0, risk / max(aim.target, 1e-300) - 1) if context.works(present) else math.inf
    )
    return _Member((violation, float(values[aim.goal])), present)
