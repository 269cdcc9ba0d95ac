"""The metrics of a plant: its resources first, then its reliability subsystem by subsystem."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.redundancy.plant import Allocation, Plant
from reliopt.redundancy.subsystem import BEST, WORST
from reliopt.structure.diagram import FAILED, WORKS, Level, initial_masses

_PROBABILITIES = ("reliability", "unreliability")
_MOST_MASSES = 4_000_000


class RedundancyObjective(Objective):
    """Evaluates many designs at once over the decision diagram of the structure."""

    def __init__(self, plant: Plant, diagram: Sequence[Level]) -> None:
        self.plant, self.diagram = plant, diagram
        self.complements = {"reliability": "unreliability"}
        self._batch = _MOST_MASSES // max(len(level.works) for level in diagram)

    def aim_at(self, goals: Goals) -> None:
        goals.check_names([*_PROBABILITIES, *self.plant.resources])
        goals.check_probabilities(*_PROBABILITIES)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        parts = (slice(at, at + self._batch) for at in range(0, len(designs), self._batch))
        return [each for part in parts for each in self._evaluate(designs[part], cutoffs[part])]

    def _evaluate(self, designs: Floats, cutoffs: Sequence[Cutoff]) -> list[Evaluation]:
        """Evaluate one batch. A design that a cutoff rejects gets bounds on its reliability."""
        allocations = self.plant.decode(designs)
        totals = self.plant.totals(allocations)
        names, promising = [*_PROBABILITIES, *totals], np.ones(len(designs), bool)
        limiting = any(cutoff.windows for cutoff in cutoffs)
        windows = {}
        if limiting:
            windows = {name: np.array([each.window(name) for each in cutoffs]).T for name in names}
        for name in totals.keys() & windows:
            promising &= (windows[name][0] <= totals[name]) & (totals[name] <= windows[name][1])
        up, down, unsettled = self._propagate(allocations, promising, windows)
        up, down = np.where(down + unsettled < 0.5, 1 - down - unsettled, up), down.clip(max=1)
        columns = zip(up.tolist(), down.tolist(), *totals.values(), strict=True)
        evaluations = [Evaluation(dict(zip(names, values, strict=True))) for values in columns]
        for row in np.flatnonzero(unsettled).tolist():
            evaluation, rest = evaluations[row], float(unsettled[row])
            for name in _PROBABILITIES:
                least = evaluation.metrics[name]
                evaluation.bounds[name] = least, min(least + rest, 1.0)
            evaluation.metrics["reliability"] = evaluation.bounds["reliability"][1]
            evaluation.rejected = True
        if self.plant.may_have_errors and not limiting:
            self._state_errors(evaluations, allocations)
        return evaluations

    def _state_errors(
        self, evaluations: list[Evaluation], allocations: Sequence[Allocation]
    ) -> None:
        """Give each evaluation its numerical error.

        The system is at its best where every subsystem is, and likewise at its worst.
        """
        everyone = np.ones(len(evaluations), bool)
        ends = np.array(
            [self._propagate(allocations, everyone, {}, each) for each in (BEST, WORST)]
        )
        for evaluation, (ups, downs, _) in zip(evaluations, ends.T.tolist(), strict=True):
            name, values = ("unreliability", downs) if downs[0] < 0.5 else ("reliability", ups)
            if values[0] != values[1]:
                error = max(abs(each - evaluation.metrics[name]) for each in values)
                evaluation.numerical_errors = dict.fromkeys(_PROBABILITIES, error)

    def _propagate(
        self,
        allocations: Sequence[Allocation],
        promising: Flags,
        windows: Mapping[str, Floats],
        errors: int = 0,
    ) -> Floats:
        """The probabilities of working and of failing, and what a cutoff left unsettled."""
        found = np.repeat([[0.0], [0.0], [1.0]], len(promising), axis=1)
        rows = np.flatnonzero(promising)
        masses = initial_masses(len(rows))
        for level in self.diagram:
            counts, cold = allocations[level.subsystem]
            probabilities = self.plant.subsystems[level.subsystem].probabilities(
                counts[rows], cold[rows], errors
            )
            masses = level.advance(masses, *probabilities)
            if windows or level is self.diagram[-1]:
                found[:, rows] = masses[WORKS], masses[FAILED], masses[2:].sum(axis=0)
            if windows:
                alive = masses[FAILED] <= windows["unreliability"][1, rows]
                alive &= masses[1:].sum(axis=0) >= windows["reliability"][0, rows]
                rows, masses = rows[alive], masses[:, alive]
        return found
