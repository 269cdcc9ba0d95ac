"""`local`: a memetic search whose members are improved by short annealing walks.

A child takes the links of one region from one parent and the rest from another, is brought back
to its target by the links that matter most for their price, and then walks. For a front there is
a small population at each of many targets, and neighbouring ones interbreed.
"""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from threading import Event
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Flags
from reliopt.network.problem import NetworkProblem
from reliopt.network.solvers.front_targets import front_targets
from reliopt.network.solvers.greedy import adjusted
from reliopt.network.solvers.walker import Walker, WalkTarget
from reliopt.search.run import Run

_WALKERS = 2
_POPULATION = 12
_FRONT_POPULATION = 2
_FIRST_STEPS = 100  # for each node; walks start short, so that any time limit gets an answer
_MOST_STEPS = 1000
_HOT, _WARM = 0.13, 0.045
_PATIENCE = 4  # generations


class _Member(NamedTuple):
    rank: tuple[float, float]
    present: Flags


@dataclass
class _Niche:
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
        twin = any(np.array_equal(child.present, each.present) for each in self.members)
        self.members = sorted(self.members + [child] * (not twin), key=lambda each: each.rank)
        del self.members[self.size :]


def search(run: Run) -> None:
    Search(run).evolve()


class Search:
    def __init__(self, run: Run, effort: float = 1.0) -> None:
        self.run, self.context, self.effort = run, cast(NetworkProblem, run.problem).context, effort
        rejecting = run.settings.early_rejection
        self.walkers = [Walker(self.context, run.rng, rejecting) for _ in range(_WALKERS)]
        aims = self.context.aims
        if aims.front:
            targets, size = front_targets(self.context, run.rng), _FRONT_POPULATION
        else:
            targets, size = [aims.target], max(2, round(_POPULATION * effort))
        size = run.settings.population or size
        self.niches = [_Niche(WalkTarget(aims.goal, target), size) for target in targets]

    def evolve(self) -> None:
        if self.context.hard_to_connect and (working := self.context.fallback.present) is not None:
            self.run.add(self.context.candidates.designs(working[None])[0])
        with ThreadPoolExecutor(_WALKERS) as pool:
            while waiting := [niche for niche in self.niches if not niche.settled]:
                turns = waiting * (_WALKERS if len(waiting) < _WALKERS else 1)
                for first in range(0, len(turns), _WALKERS):
                    self._walk_together(turns[first : first + _WALKERS], pool)

    def _walk_together(self, niches: list[_Niche], pool: ThreadPoolExecutor) -> None:
        run, cancelled = self.run, Event()
        pairs = list(zip(self.walkers, niches, strict=False))
        for walker, niche in pairs:
            self._prepare(walker, niche)
        room = int(min(run.room, 2**62))
        walks = [
            pool.submit(walker.run, (room + index) // len(pairs), cancelled)
            for index, (walker, _) in enumerate(pairs)
        ]
        try:
            while wait(walks, 0.05).not_done:
                run.stop_if_late()
        finally:
            cancelled.set()
            for walk, (walker, niche) in zip(walks, pairs, strict=True):
                walk.result()
                run.count(int(walker.state.evaluations), int(walker.state.rejected), walker.seconds)
                present, judged = walker.outcome()
                niche.aim.weights = np.clip(walker.walk.weights, 1e-2, 1e2)
                niche.admit(self._member(niche.aim, present, judged))
        run.check()

    def _prepare(self, walker: Walker, niche: _Niche) -> None:
        run, context, aim = self.run, self.context, niche.aim
        mates = self._mates(niche)
        from_scratch = not niche.members or (len(self.niches) == 1 and niche.walks < niche.size)
        risk = 0.0 if aim.goal == len(context.resources) else aim.target * aim.closeness
        if from_scratch:
            start = context.initial_design(
                risk, context.noisy_prices(run.rng) if niche.members else context.prices
            )
        else:
            first, second = (mates[at].present for at in run.rng.permutation(len(mates))[[0, -1]])
            start = context.repaired(context.crossed(first, second, run.rng), 1.0, context.prices)
        if not niche.members:
            aim.choose_judge(context, start)
            self._member(aim, start, math.nan)
        start = context.made_to_work(
            adjusted(context, aim, start, run.stop_if_late), context.prices
        )
        if not niche.members:
            self._member(aim, start, math.nan)
        growth = min(_FIRST_STEPS * 1.5 ** min(niche.walks, 50), _MOST_STEPS * self.effort)
        steps = min(growth * len(context.rules.most_degree), 4 * run.room + 100)
        walker.prepare(aim, start, int(steps), _HOT if from_scratch else _WARM)

    def _mates(self, niche: _Niche) -> list[_Member]:
        at = next(index for index, each in enumerate(self.niches) if each is niche)
        return [member for each in self.niches[max(0, at - 1) : at + 2] for member in each.members]

    def _member(self, aim: WalkTarget, present: Flags, judged: float) -> _Member:
        """Hand a design to the run, which evaluates it in full, and rank it for its niche."""
        rules = self.context.rules
        scored = self.run.add(self.context.candidates.designs(present[None])[0])
        risk = scored.evaluation.interval("unreliability")[1]
        if judged > 0 and (
            aim.work == 0 or judged < aim.target * aim.closeness < aim.target < risk
        ):
            aim.closeness = min(1.0, judged / risk)
        values = np.append(rules.amounts[:, present].sum(axis=1), risk)
        violation = scored.rank.violation + max(0.0, risk / max(aim.target, 1e-300) - 1)
        return _Member((violation, float(values[aim.goal])), present)
