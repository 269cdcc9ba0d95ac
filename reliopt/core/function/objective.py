"""A user's Python function as an objective: plain, vectorised, a generator or a simulation."""

import functools
import inspect
import traceback
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any

from reliopt._support import allowance
from reliopt._support.arrays import Floats
from reliopt._support.pickling import ByValue
from reliopt.core.errors import InputError, quote
from reliopt.core.function.answers import Answers, BadAnswer, means
from reliopt.core.function.simulation import Simulation
from reliopt.core.goals import Goals
from reliopt.core.identity import digest_of
from reliopt.core.nesting import watching_simulations
from reliopt.core.objective import (
    NO_CUTOFF,
    REPLICATION_FACTORS,
    Cutoff,
    Effort,
    Evaluation,
    Objective,
    Stage,
)
from reliopt.core.sampling import in_time
from reliopt.core.stops import ObjectiveError, OutOfTime
from reliopt.core.variables import Space

_REPLICATIONS = 200
_FEWEST_CALLS = 8  # of a function that runs our simulations, for a confidence interval


class FunctionObjective(Objective):
    opaque = True

    def __init__(self, function: Callable[..., Any], space: Space, vectorized: bool) -> None:
        self.function = function
        self.space = space
        self.vectorized = vectorized
        self._extras = _extra_parameters(function, space)
        self._nests_simulations = False
        self.content = digest_of([_unwrapped(function), space.variables])
        if self._extras:
            self.replications = _REPLICATIONS
            if vectorized:
                raise InputError(
                    "a simulation takes one design at a time; to vectorise its runs, "
                    "give it a parameter `replications`",
                    key="vectorized",
                )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"function": ByValue(self.function)}

    def aim_at(self, goals: Goals) -> None:
        self.answers = Answers(goals)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        if self._nests_simulations and effort.stage != Stage.SEARCH:
            return self._repeated(designs, effort)
        with watching_simulations() as call:
            evaluations = self._once(designs, cutoffs, effort)
        self._nests_simulations |= call.has_simulated
        if self._nests_simulations and effort.stage != Stage.SEARCH:
            return self._repeated(designs, effort)
        if self._nests_simulations:
            for each in evaluations:  # sampled, with an error that a search has no time to find
                each.standard_errors = dict.fromkeys(each.metrics, 0.0) | each.standard_errors
        return evaluations

    def _repeated(self, designs: Floats, effort: Effort) -> list[Evaluation]:
        """The mean of several calls, in each of which the simulations inside draw other numbers."""
        count = max(REPLICATION_FACTORS[effort.stage], _FEWEST_CALLS)
        cutoffs = [NO_CUTOFF] * len(designs)
        own_runs = effort.replications and max(effort.replications // count, 2)
        calls = []
        for call in range(count):
            own = Effort(effort.stage, effort.seed * count + call, own_runs)
            share = allowance.seconds_until_due() / (count - call)
            with watching_simulations(own.stage, own.seed), allowance.aiming_at(share):
                calls.append([each.metrics for each in self._once(designs, cutoffs, own)])
        return [means(self.answers.runs(answers)) for answers in zip(*calls, strict=True)]

    def _once(self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort) -> list[Evaluation]:
        if self.vectorized and len(designs) > 1:
            return self._evaluate_together(designs, effort)
        finished: list[Evaluation] = []
        for design, cutoff in zip(designs, cutoffs, strict=True):
            try:
                finished.append(self._evaluate(design, cutoff, effort))
            except OutOfTime:
                raise
            except (Exception, SystemExit) as error:
                raise self._blame(error, design, finished) from error
        return finished

    def _evaluate_together(self, designs: Floats, effort: Effort) -> list[Evaluation]:
        try:
            answer = self.function(**self.space.decode_columns(designs))
            return self.answers.columns(answer, len(designs))
        except Exception as error:
            finished: list[Evaluation] = []
            for design in designs:  # one at a time, to find the one to blame
                try:
                    finished.append(self._evaluate(design, NO_CUTOFF, effort))
                except Exception as own:
                    raise self._blame(own, design, finished) from own
            raise self._blame(
                error, designs[0], [], f"{len(designs)} designs at once, from "
            ) from error

    def _evaluate(self, design: Floats, cutoff: Cutoff, effort: Effort) -> Evaluation:
        if self.vectorized:
            answer = self.function(**self.space.decode_columns(design[None]))
            return self.answers.columns(answer, 1)[0]
        if self._extras:
            at_once = "replications" in self._extras
            return Simulation(self._bound(design), self.answers, effort, at_once).evaluate(cutoff)
        answer = self.function(**self.space.decode(design))
        if isinstance(answer, Generator):
            with closing(answer):
                return cutoff.follow(self.answers.tightening(answer))
        return self.answers.single(answer)

    def _bound(self, design: Floats) -> Callable[..., Any]:
        """The function with its variables set. Each call gets its own arrays and lists."""
        if self.space.spans:
            return lambda **extras: self.function(**self.space.decode(design), **extras)
        return functools.partial(self.function, **self.space.decode(design))

    def _blame(
        self, error: BaseException, design: Floats, finished: list[Evaluation], batch: str = ""
    ) -> ObjectiveError:
        values = self.space.decode(design)
        arguments = ", ".join(f"{name}={quote(value)}" for name, value in values.items())
        if isinstance(error, BadAnswer):
            what = str(error)
        else:
            what = f"raised {type(error).__name__}: {error}{_origin(error)}"
        failure = ObjectiveError(f"the objective {what}, for {batch}the design {arguments}", values)
        failure.finished = finished
        return failure


def _unwrapped(function: Callable[..., Any]) -> object:
    """The code behind a function. The data that it holds may change as it runs, so is left out."""
    while isinstance(function, functools.partial):
        function = function.func
    return function if inspect.isroutine(function) else type(function)


def _extra_parameters(function: Any, space: Space) -> list[str]:
    """Check that the function takes the variables, and see what it takes as a simulation."""
    if not callable(function):
        raise InputError(f"{quote(function)} is not a function", key="objective")
    try:
        signature = inspect.signature(function)
    except ValueError:  # some compiled functions have none
        return []
    others = signature.parameters.keys() - space.variables.keys()
    extras = [name for name in ("rng", "replications") if {name, "rng"} <= others]
    try:
        signature.bind(**dict.fromkeys([*space.variables, *extras]))
    except TypeError as error:
        cause = f"it must take the variables {', '.join(space.variables)} by name ({error})"
        raise InputError(cause, key="objective") from None
    return extras


def _origin(error: BaseException) -> str:
    """The line of the user's own function that an exception came through."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if frame.filename not in (__file__, *_OUR_FILES)]
    own = [frame for frame in theirs if frame.filename == theirs[0].filename]
    return f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""


_OUR_FILES = (*map(inspect.getfile, (Answers, Cutoff, Simulation)), inspect.getfile(in_time))
