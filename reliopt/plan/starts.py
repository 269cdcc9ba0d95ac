"""The starts that are open to each task, and which may follow which.

The starts of a task form a path from before the plan to beyond it. After start s, the next one lies
at most at `reach[s + 1]`; `reach[0]` is for the first, and the number of periods means that none
is needed.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Flags2D, Floats, Floats2D, Ints, by_reference
from reliopt.core.errors import InputError, quote
from reliopt.plan.calendar import WEEK
from reliopt.plan.dates import TaskDates
from reliopt.plan.model import Indices, Plan


@by_reference
class Paths(NamedTuple):
    """All that the starts of one task depend on, if the others are ignored."""

    recurs: Flags
    allowed: Flags2D
    durations: Annotated[Indices, 2]
    reach: Annotated[Indices, 2]
    costs: Floats
    first_failures: Floats2D
    later_failures: Floats2D
    first_counts: Floats2D
    later_counts: Floats2D
    end_costs: Floats2D
    discounts: Floats
    """By period."""
    weights: Floats
    """What the cost and the number of failures each count for in the length of a path."""

    def of_task(self, task: int) -> "Paths":
        """The paths of one task alone."""
        own: dict[str, Any] = {name: rows[task : task + 1] for name, rows in self._asdict().items()}
        return Paths(**own)._replace(discounts=self.discounts, weights=self.weights)

    def weighted(self, cost: float, failures: float) -> "Paths":
        """The same paths, with other weights on their cost and their number of failures."""
        return self._replace(weights=np.array([cost, failures], float))


def paths_of(plan: Plan) -> Paths:
    """The paths of a plan. A task that has none is an error."""
    tasks, allowed = plan.tasks, permitted(plan)
    reach = _reach(plan, allowed)
    paths = Paths(
        tasks.recurs,
        allowed,
        tasks.durations,
        reach,
        tasks.costs,
        tasks.first_failures,
        tasks.later_failures,
        tasks.first_counts,
        tasks.later_counts,
        plan.end_costs,
        plan.discounts,
        np.array([1.0, 0.0]),
    )
    allowed, possible = _viable(paths, allowed)
    if not possible.all():
        at = int(possible.argmin())
        raise InputError(
            _why_no_start(plan, paths, at) + _about_dates(plan, at), place=tasks.places[at]
        )
    for narrow in (_within_limits, _in_order):
        narrower, possible = _viable(paths, narrow(plan, allowed))
        allowed = narrower if possible.all() else allowed
    return paths._replace(allowed=allowed)


def in_windows(plan: Plan) -> Flags:
    """The starts that break no window and no closed period."""
    tasks, starts = plan.tasks, np.arange(plan.periods)
    ends, (earliest, latest, finish_by) = starts + tasks.durations, tasks.windows.T[:, :, None]
    closed = np.append(0, plan.closed.cumsum())
    allowed = (starts + 1 >= earliest) & (starts + 1 <= latest) & (ends <= finish_by)
    return np.asarray(allowed & (closed[ends.clip(max=plan.periods)] == closed[starts]))


def permitted(plan: Plan) -> Flags:
    """The starts in the windows that fixed work leaves open. What is past stays, wherever it is."""
    tasks, starts = plan.tasks, np.arange(plan.periods)
    free = (tasks.recurs | ~tasks.fixed.any(axis=1))[:, None] | tasks.fixed
    allowed = np.where(starts < plan.frozen, tasks.fixed, free & in_windows(plan))
    return np.asarray(allowed & (starts + tasks.durations <= plan.periods))


def overdue(plan: Plan) -> list[int]:
    """The tasks that fell due before any new work can start."""
    tasks = plan.tasks
    due = _due(plan)[np.arange(len(tasks.names)), _last_past(plan)]
    return np.flatnonzero(due < plan.frozen).tolist()


def _last_past(plan: Plan) -> Ints:
    """The period of each task's last start that is past, or 0 if that is before the plan."""
    done = plan.tasks.fixed[:, : plan.frozen] * np.arange(1, plan.frozen + 1)
    return np.asarray(done.max(axis=1, initial=0))


def _due(plan: Plan) -> Ints:
    """The period in which each task falls due after its `last_done`, and after each start."""
    tasks, periods = plan.tasks, plan.periods
    before = np.tile(np.arange(-1, periods), (len(tasks.names), 1))
    before[:, 0] = tasks.last_done - 1
    due = np.where(tasks.every[:, None] > 0, before + tasks.every[:, None], periods)
    last_past = _last_past(plan)
    for task, dates in tasks.dates.items():
        if dates.every:
            due[task] = _due_by_date(plan, task, dates, last_past[task])
        if dates.first_due is not None:
            due[task, 0] = dates.first_due - 1
    return due


def _due_by_date(plan: Plan, task: int, dates: TaskDates, last_past: int) -> Ints:
    """One task's row of `_due`. Work that is fixed too late in a period makes it the one before."""
    due_days = dates.due_days(int(plan.tasks.last_done[task]), dates.start_days(plan.periods))
    due = plan.calendar.periods_of(due_days) - 1
    for start, day in dates.fixed.items():
        is_late = (due == start) & (due_days < np.datetime64(day))
        if start == plan.frozen and is_late[last_past]:
            cause = f"{quote(plan.tasks.names[task])} is due by {due_days[last_past]}"
            fix = "fix it by then, or give a longer every"
            raise InputError(
                f"{cause}, but is fixed on {day}; {fix}", place=plan.tasks.places[task]
            )
        due[is_late] -= 1
    return due


def _next(flags: Flags) -> Ints:
    """For each place, the first flagged one from there on, or else the number of places."""
    count = flags.shape[1]
    places = np.column_stack([np.where(flags, np.arange(count), count), np.full(len(flags), count)])
    return np.minimum.accumulate(places[:, ::-1], axis=1)[:, ::-1]


def _reach(plan: Plan, allowed: Flags) -> Indices:
    """A task that falls due before any new work can start is due at its first start after that."""
    tasks, periods = plan.tasks, plan.periods
    due = _due(plan)
    ready = (np.arange(-1, periods) + tasks.durations[:, :1]).clip(max=periods)
    ready[:, 0] = 0
    at_once = np.take_along_axis(_next(allowed), ready, axis=1).clip(max=periods - 1)
    due = np.maximum.accumulate(np.where(due < plan.frozen, at_once, due), axis=1)
    return np.minimum(due, _next(tasks.fixed)).astype(np.int32)


def _viable(paths: Paths, allowed: Flags) -> tuple[Flags, Flags]:
    """The allowed starts that lie on a whole path, and the tasks that have one."""
    (count, periods), rows = allowed.shape, np.arange(len(allowed))
    following, kept = np.full((count, periods + 1), periods), allowed.copy()
    for start in range(periods - 1, -1, -1):
        ready = (start + paths.durations[:, start]).clip(start + 1, periods)
        kept[:, start] &= ~paths.recurs | (following[rows, ready] <= paths.reach[:, start + 1])
        following[:, start] = np.where(kept[:, start], start, following[:, start + 1])
    possible = np.where(paths.recurs, following[:, 0] <= paths.reach[:, 0], kept.any(axis=1))
    return kept, possible


def _within_limits(plan: Plan, allowed: Flags) -> Flags:
    """Without the starts that need more than a limit by themselves."""
    resources, kept = plan.resources, allowed.copy()
    ceilings = resources.ceilings.ravel()
    for task, own in enumerate(allowed):
        starts = np.flatnonzero(own)
        owners, cells, amounts = plan.needs_of(np.full(len(starts), task), starts)
        kept[task, starts[owners[amounts > ceilings[cells]]]] = False
    return kept


def _in_order(plan: Plan, allowed: Flags) -> Flags:
    """Without the starts that leave no room for the tasks before and after."""
    tasks, kept, starts = plan.tasks, allowed.copy(), np.arange(plan.periods)
    ends = starts + tasks.durations
    for first, second in tasks.after.tolist():
        kept[second] &= starts >= ends[first, kept[first]].min(initial=plan.periods)
    for first, second in tasks.after[::-1].tolist():
        if not tasks.recurs[second]:
            kept[first] &= ends[first] <= starts[kept[second]].max(initial=0)
    return kept


def _why_no_start(plan: Plan, paths: Paths, task: int) -> str:
    tasks, name, words = plan.tasks, quote(plan.tasks.names[task]), plan.calendar.in_words
    earliest, latest, finish_by = tasks.windows[task].tolist()
    duration, end = int(tasks.durations[task].min()), min(finish_by, plan.periods)
    if len(barred := np.flatnonzero(tasks.fixed[task] & ~paths.allowed[task])):
        cause = f"{name} is fixed in {words(barred[:1] + 1)}"
        return f"{cause}, but its window, a closed period or the end of the plan rules that out"
    if earliest > latest:
        return f"the window of {name} is empty: earliest is {earliest}, and latest is {latest}"
    if earliest + duration - 1 > end:
        cause = f"the window of {name} is empty: it takes {duration} from period {earliest} on"
        return f"{cause}, but must end by period {end}"
    if not tasks.recurs[task]:
        cause = f"the window of {name} is empty, as periods in it are closed or already fixed"
        return f"{cause}; widen it, or open a period"
    dates = tasks.dates.get(task)
    if not (tasks.every[task] or (dates and dates.every)):
        return f"the fixed starts of {name} overlap"
    if not paths.allowed[task, : (due := int(paths.reach[task, 0])) + 1].any():
        cause = f"{name} is due by {words([due + 1])}"
        return f"{cause}, but its window or closed periods allow no start by then"
    every = dates.every if dates and dates.every else f"{tasks.every[task]} periods"
    cause = f"{name} cannot be done every {every} to the end of the plan, as its duration, its"
    return f"{cause} window, closed periods or fixed work leave too long a gap"


def _about_dates(plan: Plan, task: int) -> str:
    """A further sentence for a task without a start, if whole periods may be the cause."""
    dates, calendar = plan.tasks.dates.get(task), plan.calendar
    if not dates or not (calendar.months or calendar.length == WEEK):
        return ""
    rule = f". Work takes whole {calendar.length}s"
    fix = "use a shorter period_length"
    begin, end = calendar.first_day(1), calendar.last_day(plan.periods)
    if (day := dates.stated.get("earliest")) and begin <= day <= end:
        first = calendar.first_day(calendar.period_of(day))
        if first < day:
            cause = f"{rule}, so the one that holds its earliest, {day}, is not open to it"
            return f"{cause}; write earliest = {first} to open it, or {fix}"
    if (day := dates.stated.get("finish_by")) and begin <= day <= end:
        last = calendar.last_day(calendar.period_of(day))
        if day < last:
            cause = f"{rule}, so the one that holds its finish_by, {day}, is not open to it"
            return f"{cause}; write finish_by = {last} to open it, or {fix}"
    return f"{rule}; to plan it more closely, {fix}" if dates.every or dates.duration else ""
