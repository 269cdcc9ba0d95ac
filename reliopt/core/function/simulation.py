"""Makes the runs of a user's simulation, after any exact metrics that it yields first."""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.function.answers import Answers, BadAnswer, means, with_return_value
from reliopt.core.objective import Cutoff, Effort, Evaluation
from reliopt.core.sampling import in_time, pooled
from reliopt.core.types import Interval

_MOST_AT_ONCE = 1_000_000  # runs in one call
_CALLS_AT_ONCE = 256  # whose answers are checked and stored together


class Simulation:
    """The runs of one design. Every design meets the same random numbers, run by run.

    `function` has its variables bound. If `at_once`, it takes `replications`, and is called once
    for every million runs.
    """

    def __init__(
        self, function: Callable[..., Any], answers: Answers, effort: Effort, at_once: bool
    ) -> None:
        self._function = function
        self._answers = answers
        self._count = effort.replications
        self._at_once = at_once
        self._size = min(self._count, _MOST_AT_ONCE) if at_once else 1
        self._streams = _streams(effort)

    def evaluate(self, cutoff: Cutoff) -> Evaluation:
        rng = next(self._streams)
        first = self._call(rng, self._size)
        if isinstance(first, Generator):
            with closing(first):
                return self._follow(with_return_value(first), rng, cutoff)
        return pooled([*map(means, self._samples(first, lambda answer: answer, complete=True))])

    def _call(self, rng: np.random.Generator, runs: int) -> Any:
        if self._at_once:
            return self._function(rng=rng, replications=runs)
        return self._function(rng=rng)

    def _samples(
        self, first: Any, outcome_of: Callable[[Any], Any], complete: bool
    ) -> Iterator[dict[str, Floats]]:
        """Each metric's values in the runs that there is time for, in sets of runs.

        `first` is the outcome of the first call, and `outcome_of` gives that of a later one.
        """
        later = range(self._size, self._count, self._size)
        sizes = (min(self._size, self._count - done) for done in later)
        calls = ((outcome_of(self._call(next(self._streams), size)), size) for size in sizes)
        made = in_time(itertools.chain([(first, self._size)], calls), lambda call: call[1])
        if self._at_once:
            return (self._answers.samples(outcome, size, complete) for outcome, size in made)
        return iter([self._of_single_runs((outcome for outcome, _ in made), complete)])

    def _of_single_runs(self, outcomes: Iterator[Any], complete: bool) -> dict[str, Floats]:
        """Each metric's values. They are checked as they come, so that this is timed too."""
        first = next(outcomes)
        parts = {name: [each] for name, each in self._answers.runs([first], complete).items()}
        while some := list(itertools.islice(outcomes, _CALLS_AT_ONCE)):
            for name, values in self._answers.runs([first, *some], complete).items():
                parts[name].append(values[1:])
        return {name: np.concatenate(each) for name, each in parts.items()}

    def _follow(self, given: Iterator[Any], rng: np.random.Generator, cutoff: Cutoff) -> Evaluation:
        """What a generator yields before its first draw is proven, and may reject the design."""
        answers, start = self._answers, _position(rng)
        proven: dict[str, Interval] = {}
        for answers_before, answer in enumerate(given):
            if _position(rng) != start or _has_arrays(answer):
                outcome = self._merged(itertools.chain([answer], given))
                return self._sampled(outcome, answers_before, proven)
            answers.tighten(proven, answer)
            evaluation = answers.so_far(proven)
            if cutoff.rejects(evaluation):
                evaluation.rejected = True
                return evaluation
        return answers.with_samples(proven, {})

    def _sampled(
        self, first: Mapping[str, Any], answers_before: int, proven: Mapping[str, Interval]
    ) -> Evaluation:
        """The evaluation of all runs, given the outcome of the first call."""

        def outcome_of(call: Generator[Any, None, Any]) -> dict[str, Any]:
            return self._merged(itertools.islice(with_return_value(call), answers_before, None))

        sets = self._samples(first, outcome_of, complete=False)
        return pooled([self._answers.with_samples(proven, each) for each in sets])

    def _merged(self, given: Iterable[Any]) -> dict[str, Any]:
        """The last value of each metric, among the answers that follow the first draw."""
        outcome: dict[str, Any] = {}
        for answer in given:
            outcome |= self._answers.mapping(answer, complete=False)
        for name, value in outcome.items():
            if isinstance(value, tuple) and len(value) == 2:
                raise BadAnswer(f"left {name} as bounds after it drew from rng; give its value")
        return outcome


def _streams(effort: Effort) -> Iterator[np.random.Generator]:
    """A generator that is set to a new stream for each run, whatever the last run drew."""
    bits = np.random.Philox([effort.seed, effort.stage])
    rng, state = np.random.Generator(bits), bits.state
    while True:
        bits.state = state
        yield rng
        state["state"]["counter"][-1] += 1


def _position(rng: np.random.Generator) -> tuple[int, int]:
    """How far a stream has been used. It changes with the first draw, or the first `spawn`."""
    bits: Any = rng.bit_generator
    return bits.state["state"]["counter"][0], bits.seed_seq.n_children_spawned


def _has_arrays(answer: Any) -> bool:
    values = answer.values() if isinstance(answer, Mapping) else ()
    return any(isinstance(value, np.ndarray) and value.ndim for value in values)
