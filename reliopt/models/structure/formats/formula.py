"""An event whose probability is any expression of the mission time, as a flat list of steps."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote
from reliopt.models.structure.formats import laws
from reliopt.models.structure.formats.events import Law, every
from reliopt.models.structure.formats.operations import COMPARISONS, LAWS, OPERATIONS
from reliopt.models.structure.formats.tree import EventModel

TIME = "system-mission-time"
_ROUNDING = 1e-12

Line = tuple[float, float]
"""The value at time 0 and the slope of something that changes evenly with time."""


class Step(NamedTuple):
    """An operation on the results of earlier steps, given by their positions, or a constant."""

    operation: str
    arguments: tuple[int, ...] = ()
    value: float | None = None
    """The result, if it does not depend on time."""


class Formula(EventModel):
    """An event whose probability is the result of the last step. Errors give `name` and `place`."""

    def __init__(self, steps: Sequence[Step], name: str, place: str) -> None:
        self.steps, self.name, self.place = tuple(steps), name, place

    def probabilities(self, times: Floats) -> laws.Pair:
        values: list[Any] = []
        times = np.asarray(times, float)
        with np.errstate(all="ignore"):
            for operation, arguments, value in self.steps:
                given = [values[at] for at in arguments]
                if value is not None or operation == TIME:
                    values.append(times if value is None else np.float64(value))
                else:
                    values.append(OPERATIONS[operation].function(*given))
        down = np.asarray(values[-1], float)
        if (wrong := ~((down >= -_ROUNDING) & (down <= 1 + _ROUNDING))).any():
            found = "has no value" if np.isnan(down[wrong][0]) else f"is {show(down[wrong][0])}"
            time = np.broadcast_to(times, down.shape)[wrong][0]
            cause = f"at time {show(time)} the probability of {quote(self.name)} {found}"
            raise InputError(f"{cause}; keep its expression from 0 to 1", place=self.place)
        if operation in LAWS:
            return laws.evaluate_where_allowed(operation, *given)
        down = np.clip(down, 0, 1)
        return down, 1 - down

    def signature(self) -> object:
        return ("formula", *map(tuple, self.steps))

    def corners(self, until: float) -> Floats:
        """The corners of each step whose arguments change evenly with time."""
        found = [np.zeros(0)]
        for operation, lines in self._even_steps():
            (start, slope), others = lines[0], lines[1:]
            if operation in (*COMPARISONS, "min", "max", "abs"):
                pairs = combinations(lines if others else [*lines, (0.0, 0.0)], 2)
                found.append(np.array([(c - a) / (b - d) for (a, b), (c, d) in pairs if b != d]))
            elif operation in ("floor", "ceil", "mod") and not any(each[1] for each in others):
                if interval := abs((others[0][0] if others else 1.0) / slope):
                    found.append(every(interval, (-start / slope) % interval, until))
            elif law := _law_of(operation, lines):
                start, slope = lines[-1]
                found.append((law.corners(max(start, start + slope * until)) - start) / slope)
        times = np.unique(np.concatenate(found))
        return times[(times > 0) & (times <= until)]

    def transient_ages(self) -> Floats:
        found = [np.zeros(0)]
        for operation, lines in self._even_steps():
            if law := _law_of(operation, lines):
                found.append(law.transient_ages() / abs(lines[-1][1]))
        return np.concatenate(found)

    def time_scales(self) -> Floats:
        found = [np.zeros(0)]
        for operation, lines in self._even_steps():
            if law := _law_of(operation, lines):
                found.append((law.time_scales() - lines[-1][0]) / lines[-1][1])
            elif operation == "exp":
                found.append(Law("exponential", abs(lines[0][1])).time_scales())
        times = np.unique(np.concatenate(found))
        return times[times > 0]

    def _even_steps(self) -> Iterator[tuple[str, list[Line]]]:
        """The steps whose arguments all change evenly with time, if at all, and some do."""
        lines: list[Line | None] = []
        for operation, arguments, value in self.steps:
            known = [line for at in arguments if (line := lines[at])]
            if value is not None or operation == TIME:
                lines.append((0.0, 1.0) if value is None else (value, 0.0))
            elif len(known) == len(arguments) and np.isfinite(known).all():
                if any(slope for _, slope in known):
                    yield operation, known
                lines.append(_line_of(operation, known))
            else:
                lines.append(None)


def _law_of(operation: str, lines: Sequence[Line]) -> Law | None:
    """The law that a step follows, if only its last argument depends on time."""
    if operation not in LAWS or any(slope for _, slope in lines[:-1]):
        return None
    return Law(operation, *(start for start, _ in lines[:-1]))


def _line_of(operation: str, lines: Sequence[Line]) -> Line | None:
    """The result of an operation on lines, if it is a line too."""
    moving = [at for at, (_, slope) in enumerate(lines) if slope]
    starts, slopes = np.array(lines).T
    if (operation == "mul" and len(moving) == 1) or (operation == "div" and moving == [0]):
        slopes = np.where(slopes != 0, slopes, starts)
    elif operation not in ("add", "sub", "neg", "mean"):
        return None
    function = OPERATIONS[operation].function
    with np.errstate(all="ignore"):
        return float(function(*starts)), float(function(*slopes))
