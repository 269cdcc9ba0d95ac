"""Sets up annealing walks for one target, runs them, and says what they found."""

import math

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags
from reliopt._support.draws import new_stream
from reliopt.network.design.context import SearchContext
from reliopt.network.design.draft import new_draft
from reliopt.network.design.moves import MOST_CHANGES, Mover
from reliopt.network.design.walk_target import LONGEST_WORK, WalkTarget
from reliopt.network.solvers import annealing
from reliopt.network.solvers.annealing import MEMORY, PAUSED, STATE, Walk
from reliopt.network.solvers.quick_bounds import new_quick_bounds
from reliopt.search.islands import Island

_REMEMBERED = 1 << 16
_SLICE_SECONDS = 0.05
_COLDEST = 0.012
_LONGEST_PERIOD = 64
_FEWEST_ADJUSTMENTS = 100
_WEIGHT_DRIFT = 7.0  # how far, as a logarithm, a weight could move in one walk


class Walker:
    """One annealing walk, with its memory of the risks that it has met."""

    def __init__(self, context: SearchContext, rng: np.random.Generator, rejecting: bool):
        self.context = context
        nodes, changes = np.arange(len(context.rules.most_degree)), np.empty(MOST_CHANGES, np.int64)
        self._mover = Mover(context.candidates_at, nodes, changes, new_stream(rng))
        self._memory = np.zeros(_REMEMBERED, (np.record, MEMORY))
        self._keys = annealing.link_keys(len(context.rules.gene))
        self._rejecting = rejecting

    def prepare(self, aim: WalkTarget, start: Flags, steps: int, heat: float) -> None:
        """`heat` is the first temperature, in prices of a typical link."""
        context, rules = self.context, self.context.rules
        built = start & (rules.gene >= 0)
        amounts = rules.amounts[:, built if built.any() else rules.gene >= 0].mean(axis=1)
        units = np.append(np.where(amounts > 0, amounts, 1.0), 4 / (4 + built.sum()))
        draft, risk = new_draft(rules, start), aim.risk(context, start)
        for_risk = aim.goal == len(amounts)
        self.state = np.zeros(1, STATE).view(np.recarray)[0]
        state = self.state
        state.goal, state.target, state.work = aim.goal, aim.target * aim.closeness, aim.work
        state.key = np.bitwise_xor.reduce(self._keys[built], initial=int(aim.work) + 2)
        state.risk = state.record_risk = risk
        feasible = risk <= state.target and (draft.used <= rules.caps).all()
        state.record = (risk if for_risk else draft.used[aim.goal]) if feasible else math.inf
        state.period = min(_LONGEST_PERIOD, 1 + steps // _FEWEST_ADJUSTMENTS)
        share = state.period / steps
        state.heat, state.cooling = heat, (_COLDEST / heat) ** share
        state.pace, state.least_unit = math.exp(_WEIGHT_DRIFT * share), 0.1
        state.rejecting, state.asking = self._rejecting, aim.asking
        weights = np.ones(len(units)) if aim.weights is None else aim.weights.copy()
        arrays = (
            weights,
            units,
            draft.used.copy(),
            start.copy(),
            new_quick_bounds(rules.graph, context.isolation_risks),
        )
        self.walk = Walk(rules, draft, self._mover, *arrays, self._memory, np.asarray(state.base))
        self.steps = steps

    def compile(self) -> None:
        """Have the walk compiled now, and not while an island's deadline runs."""
        context = self.context
        aim = WalkTarget(context.aims.goal, context.aims.target, work=0.0)
        self.prepare(aim, context.candidates.existing, 1, 1.0)
        annealing.advance(self.walk, 0, 0, 0.0)

    def run(self, island: Island) -> None:
        """Walk until the steps, or the island's evaluations or time, are spent."""
        state, size = self.state, 16
        while state.step < self.steps and state.evaluations < island.room:
            until, start, answer = min(self.steps, int(state.step) + size), clock.now(), 0.0
            while (ceiling := annealing.advance(self.walk, until, island.room, answer)) != PAUSED:
                answer = self._answer(ceiling)
            if island.deadline.passed:
                break
            size = size * 2 if clock.now() - start < _SLICE_SECONDS else max(1, size // 2)
        island.count(state.evaluations, state.rejected)

    def _answer(self, ceiling: float) -> float:
        ceiling = ceiling if self._rejecting else 1.0
        found = self.context.risks(self.walk.draft.present, ceiling, LONGEST_WORK)
        stopped = found.best.down > ceiling and not found.exact
        self.state.rejected += stopped and self.state.fresh
        return found.best.down if stopped else found.worst.down

    def outcome(self) -> tuple[Flags, float]:
        """The best design that met the limits, or else the last one, and its risk as judged."""
        if self.state.record < math.inf:
            return self.walk.best, float(self.state.record_risk)
        return self.walk.draft.present, float(self.state.risk)
