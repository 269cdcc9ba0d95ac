"""The metrics of the whole: sums and products of the metrics of its parts.

Each total rises with a sum of scores, one for each term. A product's scores are logarithms. So one
rule turns a window on any total into windows on its terms, and one sweep merges the parts' fronts.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from reliopt._support.numbers import complement, show, total
from reliopt.core.objective import EVERYTHING, Evaluation
from reliopt.core.stops import ObjectiveError
from reliopt.core.types import Interval

_LOG_OF_ZERO = -1e4  # finite, so that scores can be subtracted
_ROUNDING = 1e-9  # by which a computed probability may pass 0 or 1
_LAST_BITS = 1e-15


def part_of(metric: str) -> str:
    """The name of the part in a metric such as net.cost."""
    return metric.partition(".")[0]


class Total(ABC):
    """A metric of the whole. `signs` has 1 for each term that it rises with, and else -1."""

    range: Interval = EVERYTHING
    """The values that it and its terms can have."""

    def __init__(self, name: str, signs: Mapping[str, int]) -> None:
        self.name = name
        self.signs = signs

    @abstractmethod
    def score(self, term: str, value: float) -> float:
        """What a term with this value adds to the sum of scores."""

    @abstractmethod
    def _value_for(self, term: str, score: float) -> float:
        """The value at which a term has this score."""

    @abstractmethod
    def _score_of_total(self, value: float) -> float:
        """The sum of scores at which the total has this value."""

    @abstractmethod
    def _value(self, values: Mapping[str, float]) -> float:
        """The total of these values of the terms."""

    @abstractmethod
    def _slope(self, term: str, known: Evaluation) -> float:
        """The most that the total moves for a unit of error in a term."""

    def scores_within(self, window: Interval) -> Interval:
        """The window on the sum of scores that stands for a window on the total."""
        floor, ceiling = window
        return (
            self._score_of_total(floor) if floor > self.range[0] else -math.inf,
            self._score_of_total(ceiling) if ceiling < self.range[1] else math.inf,
        )

    def end(self, term: str, known: Evaluation, upper: bool) -> float:
        """The end of a term's bounds that gives the upper, or else the lower, total."""
        return known.interval(term)[upper == (self.signs[term] > 0)]

    def add_to(self, known: Evaluation) -> None:
        """Put the total into an evaluation that has its terms, with its bounds and errors."""
        name, terms = self.name, self.signs.keys()
        value = self._value({term: known.metrics[term] for term in terms})
        known.metrics[name] = 0.0 if math.isnan(value) else value
        if terms & known.bounds.keys():
            lower, upper = (
                self._value({term: self.end(term, known, side) for term in terms})
                for side in (False, True)
            )
            if math.isnan(lower) or math.isnan(upper):
                lower, upper = EVERYTHING
            known.bounds[name] = lower, upper
        if rough := [term for term in terms if term in known.numerical_errors]:
            errors = (self._slope(term, known) * known.numerical_errors[term] for term in rough)
            known.numerical_errors[name] = sum(errors)
        if sampled := [term for term in terms if term in known.standard_errors]:
            known.standard_errors[name] = self._standard_error(sampled, known)

    def _standard_error(self, sampled: Iterable[str], known: Evaluation) -> float:
        """Parts are independent. The terms of one part may move together, so their errors add."""
        by_part: dict[str, float] = defaultdict(float)
        for term in sampled:
            by_part[part_of(term)] += self._slope(term, known) * known.standard_errors[term]
        return math.hypot(*by_part.values())

    def window_of(self, term: str, window: Interval, known: Evaluation, surely: bool) -> Interval:
        """The values of a term at which the total may be in a window, or `surely` is.

        The other terms lie anywhere within their `known` bounds.
        """
        others = [each for each in self.signs if each != term]
        ends = []
        for is_ceiling, target in enumerate(self.scores_within(window)):
            upper = bool(is_ceiling) == surely
            rest = sum(self.score(each, self.end(each, known, upper)) for each in others)
            if math.isinf(target):
                ends.append(self.signs[term] * target)
            elif math.isnan(rest):
                ends.append(self.signs[term] * (-math.inf if upper else math.inf))
            else:
                value = self._value_for(term, target - rest)
                ends.append(_nudged(value, -self.signs[term] if upper else self.signs[term]))
        floor, ceiling = ends[:: self.signs[term]]
        return floor, ceiling


class Sum(Total):
    """A weighted sum."""

    def __init__(self, name: str, weights: Mapping[str, float]) -> None:
        self.weights = {term: weight for term, weight in weights.items() if weight}
        super().__init__(name, {term: 1 if w > 0 else -1 for term, w in self.weights.items()})

    def score(self, term: str, value: float) -> float:
        return self.weights[term] * value

    def _value_for(self, term: str, score: float) -> float:
        return score / self.weights[term]

    def _score_of_total(self, value: float) -> float:
        return value

    def _value(self, values: Mapping[str, float]) -> float:
        scores = [self.score(term, value) for term, value in values.items()]
        return total(scores) if math.isfinite(plain := sum(scores)) else plain

    def _slope(self, term: str, known: Evaluation) -> float:
        return abs(self.weights[term])


class Product(Total):
    """A product of probabilities."""

    range = (0.0, 1.0)

    def __init__(self, name: str, factors: Iterable[str]) -> None:
        super().__init__(name, dict.fromkeys(factors, 1))

    def score(self, term: str, value: float) -> float:
        return _log(value)

    def _value_for(self, term: str, score: float) -> float:
        return math.exp(min(score, 1.0))

    def _score_of_total(self, value: float) -> float:
        return _log(value)

    def _value(self, values: Mapping[str, float]) -> float:
        return float(total([math.prod(map(_clipped, values.values()))]))

    def _slope(self, term: str, known: Evaluation) -> float:
        others = (each for each in self.signs if each != term)
        return math.prod(_clipped(known.interval(each)[1] + _error(each, known)) for each in others)

    def add_to(self, known: Evaluation) -> None:
        for term in self.signs:
            lower, upper = known.interval(term)
            if upper < -_ROUNDING or lower > 1 + _ROUNDING:
                raise ObjectiveError(
                    f"the product {self.name} takes probabilities, "
                    f"but {term} is {show(upper if upper < 0 else lower)}"
                )
        super().add_to(known)


class Complement(Total):
    """One less a product, from the complements of its factors, which keep their digits near 1."""

    range = (0.0, 1.0)

    def __init__(self, name: str, factors: Collection[str], complements: Mapping[str, str]) -> None:
        signs = {complements.get(each, each): 1 if each in complements else -1 for each in factors}
        super().__init__(name, signs)

    def score(self, term: str, value: float) -> float:
        if self.signs[term] > 0:
            return self._score_of_total(value)
        return self._score_of_total(complement(_clipped(value)))

    def _value_for(self, term: str, score: float) -> float:
        score = max(score, -1.0)
        return -math.expm1(-score) if self.signs[term] > 0 else math.exp(-score)

    def _score_of_total(self, value: float) -> float:
        return -math.log1p(-max(value, 0.0)) if value < 1 else -_LOG_OF_ZERO

    def _value(self, values: Mapping[str, float]) -> float:
        scores = (self.score(term, value) for term, value in values.items())
        return float(total([-math.expm1(-math.fsum(scores))]))

    def _slope(self, term: str, known: Evaluation) -> float:
        factors = (
            math.exp(-self.score(each, self.end(each, known, False))) + _error(each, known)
            for each in self.signs
            if each != term
        )
        return math.prod(map(_clipped, factors))


def _clipped(probability: float) -> float:
    return min(max(probability, 0.0), 1.0)


def _log(probability: float) -> float:
    return math.log(min(probability, 1.0)) if probability > 0 else _LOG_OF_ZERO


def _error(term: str, known: Evaluation) -> float:
    return known.standard_errors.get(term, 0.0) + known.numerical_errors.get(term, 0.0)


def _nudged(value: float, direction: int) -> float:
    """A value moved by more than its rounding."""
    return value + direction * _LAST_BITS * abs(value) if math.isfinite(value) else value
