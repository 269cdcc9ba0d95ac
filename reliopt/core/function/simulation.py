"""Makes the runs of a user's simulation, after any exact metrics that it yields first."""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from reliopt.core.function.answers import Answers, BadAnswer, means, with_return_value
from reliopt.core.objective import Cutoff, Effort, Evaluation
from reliopt.core.types import Interval


class Simulation:
    """The runs of one design. Every design meets the same random numbers, run by run.

    `function` has its variables bound. If `at_once`, it takes `replications` and is called once.
    """

    def __init__(
        self, function: Callable[..., Any], answers: Answers, effort: Effort, at_once: bool
    ) -> None:
        self._function = function
        self._answers = answers
        self._count = effort.replications
        self._at_once = at_once
        self._streams = _streams(effort)

    def evaluate(self, cutoff: Cutoff) -> Evaluation:
        rng = next(self._streams)
        if self._at_once:
            first = self._function(rng=rng, replications=self._count)
        else:
            first = self._function(rng=rng)
        if isinstance(first, Generator):
            with closing(first):
                return self._follow(with_return_value(first), rng, cutoff)
        if self._at_once:
            return means(self._answers.samples(first, self._count))
        return means(self._answers.runs([first, *self._later_calls()]))

    def _later_calls(self) -> Iterator[Any]:
        return (self._function(rng=next(self._streams)) for _ in range(self._count - 1))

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
        if self._at_once:
            samples = self._answers.samples(first, self._count, complete=False)
        else:
            later = [
                self._merged(itertools.islice(with_return_value(call), answers_before, None))
                for call in self._later_calls()
            ]
            samples = self._answers.runs([first, *later], complete=False)
        return self._answers.with_samples(proven, samples)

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
