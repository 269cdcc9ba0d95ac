"""Gives each dynamic module a life, by the method that suits it and in its share of the time."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.core.nesting import simulation_seed
from reliopt.models.markov.chain import TooHard
from reliopt.models.structure.builder.construction import Budget
from reliopt.models.structure.formats.events import Constant
from reliopt.models.structure.formats.tree import EventModel, FaultTree
from reliopt.trees.dynamic.conditioning import by_conditioning
from reliopt.trees.dynamic.intervals import Sample
from reliopt.trees.dynamic.layout import always_awake, check_gates, layout_of
from reliopt.trees.dynamic.lives import (
    EventParameters,
    ModuleChain,
    Solution,
    content_of,
    event_parameters,
    is_markovian,
)
from reliopt.trees.dynamic.modules import Split
from reliopt.trees.over_time import NINE_DIGITS

_QUICK_MEMORY = 2e7  # bytes, of a chain that is solved sooner than by conditioning
_GRACE = 0.5  # seconds, for which further modules are begun after the deadline


class AtOneTime(Constant):
    """A probability that is known only at the time of the analysis."""

    depends_on_time = True


class ModuleLives:
    """What is known of each module of a split tree at `time`, and if possible at all times."""

    def __init__(self, split: Split, time: float, budget: Budget) -> None:
        self.upper: dict[str, EventModel] = {}
        """For each module, its life, the upper bound of that, or its estimate."""
        self.lower: dict[str, EventModel] = {}
        """The lower bound, for each module that is only bounded."""
        self.solved: dict[str, Solution] = {}
        self.samples: dict[str, Sample] = {}
        self.unordered: set[str] = set()
        """The simulated modules whose lives depend on the order of forced failures."""
        self.skipped: list[str] = []
        """The modules for which no time was left."""
        self.top_ends: list[Floats] = []
        """If the whole tree was simulated, its batches of runs."""
        self._split = split
        self._time = time
        self._budget = budget
        self._awake = always_awake(split.tree)
        self._by_content: dict[str, Solution] = {}
        self._solve_all()

    def _solve_all(self) -> None:
        """Solve the chains, of which most are quick. Simulations share the time that is left."""
        chains, simulated = [], []
        for name in self._split.modules:
            check_gates(module := self._split.part(name))
            if is_markovian(parameters := event_parameters(module)):
                chains.append((module, parameters))
            else:
                simulated.append(module)
        last_start = max(self._budget.deadline, clock.now()) + _GRACE
        for done, (module, parameters) in enumerate(chains):
            if clock.now() > last_start:
                self._skip(module)
            else:
                waiting = len(chains) - done + len(simulated)
                self._solve(module, parameters, self._deadline(min(waiting, 3)))
        if simulated:
            self._simulate(simulated, last_start)

    def _deadline(self, shares: int) -> float:
        """The end of one of so many equal shares of the time that is left."""
        now = clock.now()
        return now + (self._budget.deadline - now) / shares

    def _solve(self, module: FaultTree, parameters: EventParameters, deadline: float) -> None:
        layout = layout_of(module, self._awake)
        content = content_of(layout, parameters)
        if content not in self._by_content:
            chain = ModuleChain(layout, parameters, self._time, content)
            try:
                solution = self._conditioned(module, chain, content, deadline)
                self._by_content[content] = solution or chain.solve(deadline, self._budget.memory)
            except TooHard as cause:
                place = self._split.static.events[module.top].place
                message = f"{quote(module.top)} cannot be solved, as {cause}"
                raise InputError(message, place=place) from None
        solution = self.solved[module.top] = self._by_content[content]
        self.upper[module.top] = solution.upper
        if solution.lower is not solution.upper:
            self.lower[module.top] = solution.lower

    def _conditioned(
        self, module: FaultTree, chain: ModuleChain, content: str, deadline: float
    ) -> Solution | None:
        """The solution by conditioning on a trigger, if the chain is large and one will do."""
        if not module.dependencies:
            return None
        now, memory = clock.now(), self._budget.memory
        if chain.fits(min(_QUICK_MEMORY, memory), now + 0.1 * (deadline - now)):
            return None
        budget = Budget(now + 0.7 * (deadline - now), memory)
        life = by_conditioning(module, self._awake, content, self._time, budget)
        return Solution(life, life, is_whole=True, has_choices=False) if life else None

    def _simulate(self, modules: list[FaultTree], last_start: float) -> None:
        """Give the modules a batch of runs each in turn, so that none is left with few."""
        from reliopt.trees.dynamic.simulation import simulate

        turns: deque[tuple[str, Iterator[Floats]]] = deque()
        for module in modules:
            if clock.now() > last_start:
                self._skip(module)
                continue
            seed = simulation_seed(len(turns))
            batches = simulate(layout_of(module, self._awake), _models(module), seed)
            self._add_runs(module.top, next(batches))
            turns.append((module.top, batches))
        while turns and clock.now() < self._budget.deadline:
            name, batches = turns.popleft()
            if (ends := next(batches, None)) is not None:
                self._add_runs(name, ends)
                turns.append((name, batches))

    def _add_runs(self, name: str, ends: Floats) -> None:
        most, fewest = np.count_nonzero(ends <= self._time, axis=0).tolist()
        before = self.samples.get(name, Sample(0, 0, 0))
        sample = Sample(before.fewest + fewest, before.most + most, before.runs + len(ends))
        self.samples[name] = sample
        self.upper[name] = AtOneTime(sample.most / sample.runs)
        if (ends[:, 0] < (1 - NINE_DIGITS) * ends[:, 1]).any():
            self.unordered.add(name)
        if name == self._split.static.top:
            self.top_ends.append(ends)

    def _skip(self, module: FaultTree) -> None:
        """Bound a module by the first failure among its events, were they all in use."""
        times = np.array([self._time])
        most = math.fsum(model.probabilities(times)[0][0] for model in _models(module))
        has_house_event = not all(gate.inputs for gate in module.gates.values())
        self.upper[module.top] = AtOneTime(1.0 if has_house_event else min(most, 1.0))
        self.lower[module.top] = AtOneTime(0.0)
        self.skipped.append(module.top)


def _models(module: FaultTree) -> list[EventModel]:
    return [event.model for event in module.events.values() if event.model]
