"""The metrics of a plant on a mission: its resources first, then its reliability."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE, kept_possible
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.redundancy.mean_life import MeanLife
from reliopt.redundancy.periods import Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import MTTF, OF_A_MISSION, Scope
from reliopt.redundancy.screening import ANY_AMOUNT, can_reject, rejection, seeks_failure
from reliopt.redundancy.subsystem import BEST, COLD, WORST, Allocation

_MOST_CELLS = 4_000_000
_MANY_SUBSYSTEMS = 20  # from which a loop over them costs more than its cutoffs can save
_CHECKS = 3  # of the cutoffs, on a structure other than series


class MissionObjective(Objective):
    """Evaluates many designs at once over the decision diagram of the structure."""

    def __init__(self, plant: Plant, period: Period, scope: Scope) -> None:
        self.plant, self.period, self.scope = plant, period, scope
        self.system = system = period.system
        self.mean_life = MeanLife(plant, system)
        self._mttf_from = Stage.REPORT + 1
        """The stage from which the mean time to failure is worked out."""
        self.complements = {"reliability": "unreliability"}
        self._batch = max(1, _MOST_CELLS // max(len(plant.subsystems), system.diagram.size))
        self._has_cold = any(COLD in each.strategies for each in plant.subsystems)
        self._is_plain = not self._has_cold and all(each.is_plain for each in plant.subsystems)
        self._may_screen = True

    def aim_at(self, goals: Goals) -> None:
        outcomes = OF_A_MISSION if self.scope.has_mission else ()
        goals.check_names([*outcomes, MTTF, *self.plant.resources])
        goals.check_probabilities(*OF_A_MISSION)
        self._may_screen = not seeks_failure(goals, *OF_A_MISSION)
        self._mttf_from = Stage.REPORT + 1
        if MTTF in goals.metrics and MTTF not in self.plant.resources:
            self.mean_life.require()
            self._mttf_from = Stage.SEARCH
        elif not self.scope.has_mission and (cause := self.mean_life.obstacle_in_subsystems()):
            cause = f"there is no {MTTF} to judge the plant by, as {cause}"
            raise InputError(f"{cause}; give the time of a mission", key="mission_time")
        elif len(goals.objectives) < 2 and self.mean_life.is_quick:
            self._mttf_from = Stage.REPORT

    @property
    def seeks_mean_life(self) -> bool:
        return self._mttf_from == Stage.SEARCH

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        parts = (slice(at, at + self._batch) for at in range(0, len(designs), self._batch))
        found = [each for part in parts for each in self._evaluate(designs[part], cutoffs[part])]
        if effort.stage >= self._mttf_from:
            rows = [at for at, each in enumerate(found) if self._needs_mttf(each, cutoffs[at])]
            checking = effort.stage == Stage.REPORT
            self.mean_life.add_to([found[at] for at in rows], designs[rows], checking)
        if self.scope.has_mission:
            return found
        for evaluation in found:
            for known in (evaluation.metrics, evaluation.bounds, evaluation.numerical_errors):
                for name in OF_A_MISSION:
                    known.pop(name, None)
        return found

    def _needs_mttf(self, evaluation: Evaluation, cutoff: Cutoff) -> bool:
        """Whether a design may yet be of use. If not, it is rejected with its mttf left open."""
        if evaluation.rejected or (
            self._may_screen and rejection(cutoff, evaluation.metrics, {MTTF: ANY_AMOUNT})
        ):
            evaluation.metrics[MTTF] = 0.0
            evaluation.bounds[MTTF] = ANY_AMOUNT
            evaluation.rejected = True
        return not evaluation.rejected

    def _evaluate(self, designs: Floats, cutoffs: Sequence[Cutoff]) -> list[Evaluation]:
        """Evaluate one batch. A design that a cutoff rejects gets bounds on its reliability."""
        allocations = self.plant.decode(designs)
        totals = self.plant.totals(allocations)
        names, promising = [*OF_A_MISSION, *totals], np.ones(len(designs), bool)
        limiting = any(map(can_reject, cutoffs))
        if limiting and not self._is_plain:  # or else the rivals would cost more than they save
            cutoffs = [
                cutoff.given({name: values[row] for name, values in totals.items()})
                for row, cutoff in enumerate(cutoffs)
            ]
        windows = {}
        if any(cutoff.windows for cutoff in cutoffs):
            windows = {name: np.array([each.window(name) for each in cutoffs]).T for name in names}
        for name in totals.keys() & windows:
            promising &= (windows[name][0] <= totals[name]) & (totals[name] <= windows[name][1])
        if self._is_plain and len(allocations) >= _MANY_SUBSYSTEMS:
            up, down, unsettled = self._at_once(allocations, promising)
        elif self.system.in_series:
            up, down, unsettled = self._in_series(allocations, promising, windows)
        else:
            up, down, unsettled = self._over_diagram(allocations, promising, windows)
        up, down = np.where(down + unsettled < 0.5, 1 - down - unsettled, up), down.clip(max=1)
        columns = zip(up.tolist(), down.tolist(), *totals.values(), strict=True)
        evaluations = [Evaluation(dict(zip(names, values, strict=True))) for values in columns]
        for row in np.flatnonzero(unsettled).tolist():
            evaluation, rest = evaluations[row], float(unsettled[row])
            for name in OF_A_MISSION:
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
        """Give each evaluation the numerical error that follows from those of its subsystems."""
        everyone, subsystems = np.arange(len(evaluations)), range(len(allocations))
        best, worst = (
            np.array([self._of(at, allocations, everyone, end) for at in subsystems]).swapaxes(0, 1)
            for end in (BEST, WORST)
        )
        ends = np.array(self.system.ranges(list(best), list(worst)))
        for evaluation, (ups, downs) in zip(evaluations, ends.T.tolist(), strict=True):
            name, values = ("unreliability", downs) if downs[0] < 0.5 else ("reliability", ups)
            if values[0] != values[1]:
                error = max(abs(each - evaluation.metrics[name]) for each in values)
                evaluation.numerical_errors = dict.fromkeys(OF_A_MISSION, error)

    def _of(
        self, subsystem: int, allocations: Sequence[Allocation], rows: Ints, errors: int = 0
    ) -> tuple[Floats, Floats]:
        """The probability that a subsystem works in some designs, and that it does not."""
        own = allocations[subsystem]
        own = own if len(rows) == len(own.cold) else own.taken(rows)
        return self.plant.subsystems[subsystem].probabilities(own, errors)

    def _at_once(self, allocations: Sequence[Allocation], promising: Flags) -> Floats:
        """Like `_in_series`, for many plain subsystems in any structure, with no bounds."""
        found = np.repeat([[0.0], [0.0], [1.0]], len(promising), axis=1)
        up, down = self._plain_probabilities(allocations)[:, :, promising]
        if self.system.in_series:
            working = up.cumprod(axis=0)
            first_failures = np.vstack([down[:1], working[:-1] * down[1:]])
            found[0, promising] = kept_possible(working[-1], (up > 0).all(axis=0))
            fails = first_failures.cumsum(axis=0)[-1]
            found[1, promising] = kept_possible(fails, (down > 0).any(axis=0))
        else:
            found[:2, promising] = self.system.probabilities(up, down)
        found[2, promising] = 0.0
        return found

    def _plain_probabilities(self, allocations: Sequence[Allocation]) -> Floats:
        """Those of working and of failing, by subsystem and design. A group takes one pass."""
        subsystems, count = self.plant.subsystems, len(allocations[0].cold)
        found = np.empty((2, len(subsystems), count))
        for group in self.plant.groups:
            counts = np.concatenate([allocations[at].counts for at in group.members])
            units = np.array([subsystems[at].unit_probabilities() for at in group.members])
            ups, downs = units.repeat(count, axis=0).transpose(1, 2, 0)
            both = group.genes.subsystem.independent(counts, ups, downs)
            found[:, group.members] = np.reshape(both, (2, -1, count))
        for at in np.flatnonzero(found.min(axis=(0, 2)) < LEAST_CHANCE).tolist():
            found[:, at] = subsystems[at].probabilities(allocations[at])
        return found

    def _in_series(
        self, allocations: Sequence[Allocation], promising: Flags, windows: Mapping[str, Floats]
    ) -> Floats:
        """The probabilities of working and of failing, and what a cutoff left unsettled.

        The risk of the subsystems so far is a cumulative bound.
        """
        found = np.repeat([[0.0], [0.0], [1.0]], len(promising), axis=1)
        rows = np.flatnonzero(promising)
        works, fails = np.ones(len(rows)), np.zeros(len(rows))
        for subsystem in range(len(allocations)):
            if windows:
                found[1, rows], found[2, rows] = fails, works
                alive = _within(windows, rows, works, fails)
                rows, works, fails = rows[alive], works[alive], fails[alive]
            up, down = self._of(subsystem, allocations, rows)
            fails = kept_possible(fails + works * down, (fails > 0) | (down > 0))
            works = kept_possible(works * up, (works > 0) & (up > 0))
        found[:, rows] = works, fails, 0 * works
        return found

    def _over_diagram(
        self, allocations: Sequence[Allocation], promising: Flags, windows: Mapping[str, Floats]
    ) -> Floats:
        """Like `_in_series`, for any structure.

        Only cold standby takes longer than the diagram, so only then are cumulative bounds worth
        working out. They count each subsystem still to come as anything from perfect to useless.
        """
        found = np.repeat([[0.0], [0.0], [1.0]], len(promising), axis=1)
        rows, count = np.flatnonzero(promising), len(allocations)
        known = np.empty((2, count, len(rows)))
        checks = {count * n // _CHECKS for n in range(1, _CHECKS) if windows and self._has_cold}
        for subsystem in range(count):
            if subsystem in checks:
                best, worst = known.copy(), known.copy()
                best[0, subsystem:] = worst[1, subsystem:] = 1.0
                best[1, subsystem:] = worst[0, subsystem:] = 0.0
                least, most = self.system.ranges(list(best), list(worst))
                found[:, rows] = least[0], least[1], (most - least).max(axis=0)
                alive = _within(windows, rows, most[0], least[1])
                rows, known = rows[alive], known[:, :, alive]
            known[:, subsystem] = self._of(subsystem, allocations, rows)
        found[:2, rows], found[2, rows] = self.system.probabilities(*known), 0.0
        return found


def _within(
    windows: Mapping[str, Floats], rows: Ints, most_up: Floats, least_down: Floats
) -> Flags:
    """Whether some designs may yet be reliable enough for their cutoffs."""
    within: Flags = least_down <= windows["unreliability"][1, rows]
    within &= most_up >= windows["reliability"][0, rows]
    return within
