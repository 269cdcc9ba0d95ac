"""A kind's operators in pymoo's form, and the bar that a pymoo population sets."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.problem import Problem
from reliopt.core.ranking import Bar, Rank, Ranking
from reliopt.core.variables import Space
from reliopt.search.operators import CROSSOVER_RATE, Operators

Config.warnings["not_compiled"] = False  # it would print to standard output

Starts = Callable[[int, np.random.Generator], Floats]

# These, and their subclasses, hardly ever keep a child that is worse than a full population.
_ELITIST = {"GA", "DE", "NSGA2", "NSGA3", "SMSEMOA", "AGEMOEA"}


class _Shared:
    """pymoo copies an algorithm with its operators. These have no state, and a large problem."""

    def __deepcopy__(self, _: object) -> "_Shared":
        return self


class _Sampling(_Shared, Sampling):  # type: ignore[misc]
    def __init__(self, starts: Starts) -> None:
        super().__init__()
        self._starts = starts

    def _do(self, _: Any, count: int, *__: Any, random_state: Any, **___: Any) -> Floats:
        return self._starts(count, random_state)


class _Crossover(_Shared, Crossover):  # type: ignore[misc]
    def __init__(self, operators: Operators) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=CROSSOVER_RATE)
        self._operators = operators

    def _do(self, _: Any, parents: Floats, *__: Any, random_state: Any, **___: Any) -> Floats:
        return self._operators.cross(parents[0], parents[1], random_state)[None]


class _Mutation(_Shared, Mutation):  # type: ignore[misc]
    def __init__(self, operators: Operators) -> None:
        super().__init__()
        self._operators = operators

    def _do(self, _: Any, genes: Floats, *__: Any, random_state: Any, **___: Any) -> Floats:
        return self._operators.mutate(genes, random_state)


class _Repair(_Shared, Repair):  # type: ignore[misc]
    def __init__(self, operators: Operators) -> None:
        super().__init__()
        self._operators = operators

    def _do(self, _: Any, genes: Floats, random_state: Any = None, **__: Any) -> Floats:
        return self._operators.repair(genes, np.random.default_rng(random_state or 0))


def operators_of(problem: Problem, starts: Starts) -> dict[str, Any]:
    """The kind's operators, by the names that pymoo's genetic algorithms give them."""
    operators = Operators(problem)
    return {
        "sampling": _Sampling(starts),
        "crossover": _Crossover(operators),
        "mutation": _Mutation(operators),
        "repair": _Repair(operators),
    }


def gene_ranges(space: Space) -> dict[str, Floats]:
    """pymoo's `xl` and `xu`. They give the ends of a discrete gene their share after rounding."""
    slack = 0.4999 * space.discrete
    return {"xl": space.low - slack, "xu": space.high + slack}


def bars_of(algorithm: Any, ranking: Ranking, count: int) -> list[Bar | None]:
    """What each of the `count` designs of a batch must beat to be of use to an algorithm.

    An algorithm may say so itself, by its attribute `beat`: for each design an individual, a
    population to join, or None.
    """
    beat = getattr(algorithm, "beat", None)
    if beat is None:
        return [_bar_of_population(algorithm, ranking)] * count
    if not hasattr(beat, "__len__") or len(beat) != count:
        cause = f"{type(algorithm).__name__}.beat needs an entry for each of the {count} designs"
        raise InputError(f"{cause} to be evaluated", key="solver")
    distinct = {id(each): each for each in beat if each is not None}
    bars = {key: _bar(np.atleast_1d(each), ranking) for key, each in distinct.items()}
    return [bars.get(id(each)) for each in beat]


def _bar_of_population(algorithm: Any, ranking: Ranking) -> Bar | None:
    """What a child must beat to join the population, if the algorithm is known to demand that."""
    is_elitist = any(each.__name__ in _ELITIST for each in type(algorithm).__mro__)
    if not is_elitist or algorithm.pop is None or len(algorithm.pop) < algorithm.pop_size:
        return None
    return _bar(algorithm.pop, ranking)


def _bar(individuals: Any, ranking: Ranking) -> Bar:
    return ranking.bar([Rank(each.CV.item(), tuple(each.F.tolist())) for each in individuals])
