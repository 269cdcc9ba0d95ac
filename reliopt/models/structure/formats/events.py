"""The models of basic events: a constant, a law, a life, and a common cause's share of one."""

import math
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import complement, show
from reliopt.core.errors import InputError
from reliopt.models.component.proof_tests import since_test
from reliopt.models.component.repair import from_hazard
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.structure.formats import laws
from reliopt.models.structure.formats.laws import Pair
from reliopt.models.structure.formats.tree import Cycle, EventModel

_MOST_CORNERS = 5_000_000
SETTLING = 40  # mean times, after which a start is forgotten
_LEVELS = np.array([1e-4, 0.03, 0.5, 0.97, 1 - 1e-4, 1 - 1e-12])
_HAZARDS = -np.log1p(-_LEVELS)


def every(interval: float, first: float, until: float) -> Floats:
    """The times from `first` to `until`, an `interval` apart."""
    count = (until - first) / interval + 1
    if count > _MOST_CORNERS:
        raise InputError(
            f"an event that is tested every {show(interval)} has more than {_MOST_CORNERS:,} "
            f"tests up to {show(until)}; give both times in one unit"
        )
    return first + interval * np.arange(max(int(count), 0), dtype=float)


def rest_of(probability: Any) -> Any:
    """1 less a probability, or less each of an array of them."""
    return complement(probability) if isinstance(probability, float) else 1 - probability


class Constant(EventModel):
    """An event whose probability never changes. `rest` is 1 less that, where it is known better."""

    depends_on_time = False

    def __init__(self, probability: Any, rest: Any = None) -> None:
        self.probability = probability
        self.rest = rest_of(probability) if rest is None else rest

    def probabilities(self, times: Floats) -> Pair:
        zeros = np.zeros(np.shape(times))
        return self.probability + zeros, self.rest + zeros

    def signature(self) -> object:
        return self.probability, self.rest


class Law(EventModel):
    """An event that follows one of the `laws`, with all its arguments but the time fixed."""

    def __init__(self, name: str, *parameters: float) -> None:
        self.name, self.parameters = name, parameters
        is_unrepaired = name == "GLM" and not np.any(parameters[2])
        self.is_life = name in ("exponential", "Weibull") or is_unrepaired

    def probabilities(self, times: Floats) -> Pair:
        return laws.evaluate(self.name, [*self.parameters, np.asarray(times, float)])

    def signature(self) -> object:
        return (self.name, *self.parameters)

    def cycle(self) -> Cycle | None:
        if self.name == "GLM" and self.parameters[2]:
            return Cycle(SETTLING / sum(self.parameters[1:]), self.parameters[1])
        if (
            self.name != "periodic-test"
            or len(self.parameters) > 4
            or not all(self.parameters[1:-1])
        ):
            return None
        rate, *repair, interval, first = self.parameters
        mttr = 1 / repair[0] if repair else 0.0
        return Cycle(first + SETTLING * (interval + mttr), rate, interval, first, mttr)

    def corners(self, until: float) -> Floats:
        if self.name == "periodic-test":
            complete = len(self.parameters) == 10
            interval, first = self.parameters[3:5] if complete else self.parameters[-2:]
            times = every(interval, first, until)
            times = np.union1d(times, times + self.parameters[6]) if complete else times
        else:
            times = np.array(self.parameters[2:] if self.name == "Weibull" else [], float)
        return times[(times > 0) & (times <= until)]

    def transient_ages(self) -> Floats:
        if self.name != "periodic-test":
            return np.zeros(0)
        interval = self.parameters[3 if len(self.parameters) == 10 else -2]
        means = [1 / rate for rate in self._rates() if rate * interval > SETTLING]
        return np.outer(means, [1, SETTLING]).ravel()

    def _rates(self) -> tuple[float, ...]:
        """The rates of failure and of repair, with which the parameters of a tested part begin."""
        return self.parameters[: {4: 2, 10: 3}.get(len(self.parameters), 1)]

    def time_scales(self) -> Floats:
        with np.errstate(all="ignore"):
            if self.name == "Weibull":
                scale, shape, shift = self.parameters
                times = shift + scale * _HAZARDS ** (1 / shape)
            elif self.name == "GLM":
                times = _HAZARDS / sum(self.parameters[1:])
            else:
                times = np.concatenate([_HAZARDS / rate for rate in self._rates()])
        return _usable(times)


class Life(EventModel):
    """The end of a life of any distribution."""

    is_life = True

    def __init__(self, life: Distribution) -> None:
        self.life = life

    def probabilities(self, times: Floats) -> Pair:
        with np.errstate(all="ignore"):
            return self.life.cdf(times), self.life.survival(times)

    def signature(self) -> object:
        return ("life", self.life.describe())

    def corners(self, until: float) -> Floats:
        times = _usable(np.array(self.life.corners(), float))
        return times[times <= until]

    def time_scales(self) -> Floats:
        return _usable(self.life.quantile(_LEVELS))


class RenewedLife(EventModel):
    """The failure of a part that is made as good as new at each test."""

    def __init__(self, life: Life, interval: float) -> None:
        self.life, self.interval = life, interval

    def probabilities(self, times: Floats) -> Pair:
        return self.life.probabilities(since_test(self.interval, self.interval, times)[1])

    def signature(self) -> object:
        return ("renewed", self.life.signature(), self.interval)

    def cycle(self) -> Cycle:
        return Cycle(0.0, None, self.interval)

    def corners(self, until: float) -> Floats:
        ages = [0.0, *self.life.corners(self.interval)]
        return _usable(np.concatenate([every(self.interval, age, until) for age in ages]))

    def transient_ages(self) -> Floats:
        ages = self.life.time_scales()
        ends_between_tests = self.life.probabilities(np.array([self.interval]))[0][0] > 0.5
        return ages[ages < self.interval] if ends_between_tests else np.zeros(0)

    def time_scales(self) -> Floats:
        return self.life.time_scales()


class _Share(EventModel):
    """The part of a model that falls to one cause."""

    def __init__(self, whole: EventModel, share: float) -> None:
        self.whole, self.share = whole, share
        self.depends_on_time = whole.depends_on_time

    def corners(self, until: float) -> Floats:
        return self.whole.corners(until)

    def transient_ages(self) -> Floats:
        return self.whole.transient_ages()

    def cycle(self) -> Cycle | None:
        cycle = self.whole.cycle()
        return cycle._replace(rate=None) if cycle and cycle.rate else cycle

    def time_scales(self) -> Floats:
        return self.whole.time_scales()


class ProbabilityShare(_Share):
    """An event whose probability is a share of another's, as in Open-PSA's common-cause groups."""

    def probabilities(self, times: Floats) -> Pair:
        down, up = self.whole.probabilities(times)
        return self.share * down, np.minimum(rest_of(self.share) + self.share * up, 1)

    def signature(self) -> object:
        return ("share of probability", self.share, self.whole.signature())


class HazardShare(_Share):
    """An event that spares a part with probability p^share, where the whole does with p."""

    def __init__(self, whole: EventModel, share: float) -> None:
        super().__init__(whole, share)
        self.is_life = whole.is_life

    def probabilities(self, times: Floats) -> Pair:
        if not np.any(self.share):
            return np.zeros(np.shape(times)), np.ones(np.shape(times))
        with np.errstate(all="ignore"):
            return from_hazard(self.share * self._cumulative_hazard(times))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        """Minus the log of p, also where p is too small for a float but its power is not."""
        if isinstance(self.whole, Life):
            return self.whole.life.cumulative_hazard(times)
        if isinstance(self.whole, Law) and self.whole.name == "exponential":
            return np.multiply(self.whole.parameters[0], times)
        down, up = self.whole.probabilities(times)
        return np.where(down < 0.5, -np.log1p(-down), -np.log(up))

    def signature(self) -> object:
        return ("share of hazard", self.share, self.whole.signature())

    def cycle(self) -> Cycle | None:
        cycle = self.whole.cycle()
        return cycle._replace(rate=self.share * cycle.rate) if cycle and cycle.rate else cycle

    def time_scales(self) -> Floats:
        times = self.whole.time_scales()
        return _usable(np.append(times, times / (self.share or 1.0)))


def rate_of(model: EventModel) -> float:
    """The rate of an exponential life; NaN for any other model."""
    if isinstance(model, HazardShare):
        return model.share * rate_of(model.whole)
    is_exponential = isinstance(model, Law) and model.name == "exponential"
    return model.parameters[0] if isinstance(model, Law) and is_exponential else math.nan


def _usable(times: Floats) -> Floats:
    """The times that are above 0 and finite, in rising order."""
    return np.unique(times[(times > 0) & (times < np.inf)])
