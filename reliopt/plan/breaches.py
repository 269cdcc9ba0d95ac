"""The hard limits that a plan breaks, by how much, and in words."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import show, significant, some_of
from reliopt.core.errors import quote
from reliopt.plan.outcome import Outcome
from reliopt.plan.starts import Paths

_MOST_NAMED = 6


class Breach(NamedTuple):
    rule: str
    """The input that is not kept: a resource, or a column such as `every`."""
    periods: Sequence[int]
    """Counted from 1."""
    tasks: Sequence[str]
    sentence: str


def named(names: Sequence[str]) -> str:
    """Some tasks in a sentence."""
    return some_of([*map(quote, names)], _MOST_NAMED)


class Breaches:
    """`permitted` flags the starts that windows, closed periods and fixed work leave open.

    A batch of plans has `sizes` and `misplaced`. Only a single plan can be put in words.
    """

    def __init__(self, outcome: Outcome, paths: Paths, permitted: Flags) -> None:
        self.outcome, self.plan, self.reach = outcome, outcome.plan, paths.reach
        tasks, own, starts, before = self.plan.tasks, outcome.tasks, outcome.starts, outcome.before
        self._barred = ~permitted[own, starts]
        self._overlapping = (before >= 0) & (starts < before + tasks.durations[own, before])
        self._late = tasks.recurs[own] & (starts > paths.reach[own, before + 1])
        last_reach = paths.reach[np.arange(len(tasks.names)), outcome.lasts + 1]
        self._unfinished = np.where(tasks.recurs, last_reach < self.plan.periods, outcome.lasts < 0)

    @cached_property
    def misses(self) -> Floats:
        """How far each resource is beyond its limits, by period."""
        resources, usage = self.plan.resources, self.outcome.usage
        over = np.where(usage > resources.ceilings, usage - resources.most, 0.0)
        return over + np.where(usage < resources.floors, resources.least - usage, 0.0)

    @cached_property
    def _precedence_violations(self) -> Ints:
        """For each pair of `after`, by how many periods the second starts too soon."""
        tasks, outcome = self.plan.tasks, self.outcome
        first, second = tasks.after.T
        start = outcome.lasts[..., first]
        end = np.where(start < 0, 0, start + tasks.durations[first, start])
        is_done = outcome.lasts[..., second] >= 0
        early = end - outcome.chosen[..., second, :].argmax(axis=-1)
        return np.where(is_done & (early > 0), early, 0)

    @cached_property
    def misplaced(self) -> Ints:
        """For each plan, how often its tasks break their own rules."""
        outcome = self.outcome
        broken = self._barred.astype(np.int64) + self._overlapping + self._late
        of_starts = np.bincount(outcome.plans, broken, outcome.count).astype(np.int64)
        return np.asarray(of_starts + self._unfinished.sum(axis=-1))

    @cached_property
    def sizes(self) -> Floats:
        """0 for each valid plan. A broken rule counts 1, and so does a mean need of a resource."""
        sizes = self.misplaced.astype(float)
        if len(self.plan.tasks.after):
            sizes += self._precedence_violations.sum(axis=-1)
        if self.plan.resources.names:
            sizes += (self.misses.sum(axis=-2) / self.plan.resources.scales).sum(axis=-1)
        return sizes

    @property
    def size(self) -> float:
        return float(self.sizes[0])

    def __iter__(self) -> Iterator[Breach]:
        return itertools.chain(self._of_resources(), self._of_starts(), self._of_order())

    def _words(self, periods: Iterable[int]) -> str:
        return self.plan.calendar.in_words([int(each) + 1 for each in periods])

    def _of_resources(self) -> Iterator[Breach]:
        resources, outcome, names = self.plan.resources, self.outcome, self.plan.tasks.names
        owners, cells, _ = outcome.needs
        for period, at in np.argwhere(self.misses).tolist():
            users = outcome.tasks[owners[cells == period * len(resources.names) + at]]
            own, name = [names[task] for task in dict.fromkeys(users.tolist())], resources.names[at]
            used, most = outcome.usage[period, at], resources.most[period, at]
            amount, when = show(significant(used, 10)), self._words([period])
            need = f"{named(own)} need{'s' * (len(own) == 1)} {amount} of {name} in {when}"
            if at >= len(resources.names) - resources.exclusions:
                sentence = f"{named(own)} overlap in {when}, against the exclusion {name}"
            elif used > most:
                sentence = f"{need}, but the limit is {show(most)}"
            else:
                need = need if own else f"no task uses {name} in {when}"
                sentence = f"{need}, but the least is {show(resources.least[period, at])}"
            yield Breach(name, [period + 1], own, sentence)

    def _of_starts(self) -> Iterator[Breach]:
        outcome, tasks = self.outcome, self.plan.tasks
        found = []
        for at in np.flatnonzero(self._barred | self._overlapping | self._late).tolist():
            task, start = int(outcome.tasks[at]), int(outcome.starts[at])
            starts = f"starts in {self._words([start])}"
            if self._barred[at]:
                rule, why = self._why_barred(task, start)
                found.append((task, start, rule, f"{starts}, {why}"))
            if self._overlapping[at]:
                found.append((task, start, "duration", f"{starts}, while it is still under way"))
            if self._late[at]:
                found.append(self._missed(task, int(outcome.before[at]), f"next {starts}"))
        for task in np.flatnonzero(self._unfinished).tolist():
            if tasks.recurs[task]:
                found.append(self._missed(task, int(outcome.lasts[task]), "is not done by then"))
            else:
                found.append((task, -1, "task", "is never done"))
        for task, period, rule, words in found:
            name = tasks.names[task]
            yield Breach(
                rule, [period + 1] if period >= 0 else [], [name], f"{quote(name)} {words}"
            )

    def _missed(self, task: int, before: int, instead: str) -> tuple[int, int, str, str]:
        due = int(self.reach[task, before + 1])
        if self.plan.tasks.fixed[task, due]:
            return task, due, "fixed", f"is fixed in {self._words([due])}, but does not start then"
        return task, due, "every", f"is due by {self._words([due])}, but {instead}"

    def _why_barred(self, task: int, start: int) -> tuple[str, str]:
        plan, tasks = self.plan, self.plan.tasks
        earliest, latest, finish_by = tasks.windows[task].tolist()
        end = start + int(tasks.durations[task, start])
        if start + 1 < earliest:
            return "earliest", f"before its earliest, {self._words([earliest - 1])}"
        if start + 1 > latest:
            return "latest", f"after its latest, {self._words([latest - 1])}"
        if end > min(finish_by, plan.periods):
            limit = (
                f"its finish_by, {self._words([finish_by - 1])}"
                if finish_by < plan.periods
                else "the plan does"
            )
            return "finish_by", f"and so ends after {limit}"
        if len(closed := np.flatnonzero(plan.closed[start:end])):
            return "closed", f"but no work is done in {self._words(closed + start)}"
        if start < plan.frozen:
            return "fixed", f"but work is fixed until period {plan.frozen}"
        return "fixed", f"but is fixed in {self._words(np.flatnonzero(tasks.fixed[task]))}"

    def _of_order(self) -> Iterator[Breach]:
        names = self.plan.tasks.names
        for first, second in self.plan.tasks.after[self._precedence_violations > 0].tolist():
            start = int(self.outcome.chosen[second].argmax())
            sentence = f"{quote(names[second])} starts in {self._words([start])}"
            sentence += f", before {quote(names[first])} has ended"
            yield Breach("after", [start + 1], [names[first], names[second]], sentence)
