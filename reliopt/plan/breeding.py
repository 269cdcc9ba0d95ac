"""The genetic operators of plans, made of the shortest paths and the moves of the local search."""

from functools import cached_property

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.draws import new_stream
from reliopt.core.ranking import Ranking
from reliopt.plan.breaches import Breaches
from reliopt.plan.genes import decode, encode
from reliopt.plan.model import COST
from reliopt.plan.moves.aims import aim_of
from reliopt.plan.moves.short_walks import walk_from_each
from reliopt.plan.moves.state import Aim, new_walk, shared_model
from reliopt.plan.objective import PlanObjective, batches
from reliopt.plan.outcome import Outcome
from reliopt.plan.paths import own_best
from reliopt.plan.supply import WORST

_MOVES = 32  # of a mutation
_FIRST_MOVES = 20  # of a start, for each task
_PLANS_OF_AN_AIM = 10
_TRADE_OFF_DECADES = 3.0


class Breeder:
    """Breeds batches of designs. The metrics of the `typical` one set the scale of a walk."""

    def __init__(self, objective: PlanObjective, typical: Floats) -> None:
        self.objective = objective
        self.plan = objective.plan
        self.paths = objective.paths
        self._typical = typical
        self._sizes: dict[str, float] = {}

    def scattered(self, count: int, rng: np.random.Generator) -> Floats:
        """Plans that keep the rules of each task, from cheap ones to random ones."""
        tasks = self.plan.tasks
        sizes = np.maximum(tasks.costs, 1e-9)[:, None]
        prices = (sizes * rng.random() * rng.random(tasks.fixed.shape) for _ in range(count))
        designs = [encode(tasks, own_best(self.paths, each, 1.0)[0]) for each in prices]
        return np.reshape(designs, (count, len(self._typical)))

    def crossed(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Half the children take whole tasks from their second parent, and half a stretch of time.

        A stretch keeps the stops that tasks share, and how they fit within the resources.
        """
        count, (tasks, periods) = len(firsts), self.plan.tasks.fixed.shape
        of_genes, switch_periods = self._layout
        once = len(of_genes) - len(switch_periods)
        by_task = (rng.random((count, tasks)) < 0.5 * rng.random((count, 1)))[:, of_genes]
        cuts = np.sort(rng.integers(1, periods + 2, (count, 2)))
        when = np.hstack([seconds[:, :once], np.tile(switch_periods, (count, 1))])
        by_time = (cuts[:, :1] <= when) & (when < cuts[:, 1:])
        return np.where(np.where(rng.random((count, 1)) < 0.5, by_task, by_time), seconds, firsts)

    @cached_property
    def _layout(self) -> tuple[Ints, Ints]:
        """The task of each gene, and the period of each gene that is a switch."""
        recurs, periods = self.plan.tasks.recurs, self.plan.periods
        tasks = np.append(np.flatnonzero(~recurs), np.flatnonzero(recurs).repeat(periods))
        return tasks, np.tile(np.arange(1, periods + 1), recurs.sum())

    def repaired(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """The plans most like these that keep the rules of each task."""
        tasks, repaired = self.plan.tasks, designs.copy()
        for part in batches(self.plan, len(designs)):
            outcome = self.objective.outcome(designs[part])
            for at in np.flatnonzero(Breaches(outcome, self.paths, self.paths.allowed).misplaced):
                repaired[part.start + at] = encode(tasks, self._nearest(outcome.chosen[at], rng))
        return repaired

    def _nearest(self, chosen: Flags, rng: np.random.Generator) -> Flags:
        away = np.abs(np.arange(self.plan.periods) - chosen.argmax(axis=1)[:, None])
        prices = np.where(self.plan.tasks.recurs[:, None], 1.0 - 2 * chosen, away)
        return own_best(self.paths, prices + 0.5 * rng.random(away.shape), 0.0)[0]

    def mutated(self, designs: Floats, ranking: Ranking, rng: np.random.Generator) -> Floats:
        """Each plan after a kick, and a few moves that mend and improve it."""
        return self._walked(self.repaired(designs, rng), ranking, _MOVES, rng)

    def settled(self, designs: Floats, ranking: Ranking, rng: np.random.Generator) -> Floats:
        """Each plan after enough moves that most tasks are out of each other's way."""
        return self._walked(designs, ranking, _FIRST_MOVES * len(self.plan.tasks.names), rng)

    def _walked(
        self, designs: Floats, ranking: Ranking, moves: int, rng: np.random.Generator
    ) -> Floats:
        """Walk from each of some repaired plans. Where aims can differ, a few plans share each."""
        model, walked = shared_model(self.objective), designs.copy()
        if not len(model.movable):
            return walked
        has_one_aim = len(ranking.aims) == 1 and ranking.aims[0][0] not in WORST
        most = len(designs) if has_one_aim else _PLANS_OF_AN_AIM
        for part in batches(self.plan, len(designs), most):
            plans = decode(self.plan.tasks, designs[part])
            aim = self._aim(ranking, plans[0], rng)
            walk_from_each(model, aim, new_walk(model, aim, new_stream(rng)), plans, moves)
            walked[part] = encode(self.plan.tasks, plans)
        return walked

    def _aim(self, ranking: Ranking, example: Flags, rng: np.random.Generator) -> Aim:
        """A random trade-off of the objectives. A worst period must get below the `example`'s."""
        first = int(rng.integers(len(ranking.aims)))
        name, sign = ranking.aims[first]
        level = 0.0
        if name in WORST:
            loss = sign * Outcome(self.plan, example).metrics([name])[name]
            level = loss - abs(loss) * rng.random() ** 2
        others = 10 ** -rng.uniform(0, _TRADE_OFF_DECADES)
        return aim_of(self.plan, ranking, first, self._sizes_for(ranking), {}, level, True, others)

    def _sizes_for(self, ranking: Ranking) -> dict[str, float]:
        """Typical values of the metrics that a ranking reads."""
        names = {name for name, _ in ranking.aims} | {each.metric for each in ranking.constraints}
        if missing := names - self._sizes.keys():
            metrics = self.objective.outcome(self._typical).metrics(missing)
            if COST in metrics:  # a penalty must outweigh one more start
                metrics[COST] = max(metrics[COST], float(self.plan.tasks.costs.max()))
            self._sizes |= {name: abs(value) or 1.0 for name, value in metrics.items()}
        return self._sizes
