"""How far the best design of a search may be from the best that there is."""

import math
import re

from reliopt._support.numbers import complement, show
from reliopt.core.goals import Goals
from reliopt.core.objective import Evaluation
from reliopt.core.problem import Problem

Bound = dict[str, float]
"""For each objective, a value that no design can beat."""

_VOWEL_SOUND = re.compile(r"[aeio]|u(?!ni[ft]|s[ae]|ti)|mt[bt]", re.IGNORECASE)


def tightest_bounds(goals: Goals, *bounds: Bound) -> Bound:
    """The best of several bounds, for each objective that has any."""
    return {
        name: (max if sign > 0 else min)(each[name] for each in bounds if name in each)
        for name, sign in goals.signs.items()
        if any(name in each for each in bounds)
    }


def reaches(problem: Problem, evaluation: Evaluation, bound: Bound) -> bool:
    """Whether a design is as good as the bound on its one objective, and so is optimal.

    A probability near 1 has too few digits to show that.
    """
    name, *others = problem.goals.objectives
    if others or name not in bound or name in problem.objective.complements:
        return False
    if name in problem.objective.complements.values() and bound[name] > 0.5:
        return False
    sure = name not in evaluation.bounds and name not in evaluation.standard_errors
    return sure and evaluation.metrics[name] == bound[name]


def _with_article(name: str) -> str:
    """A metric's name after "a" or "an", as it is spoken: an uptime, a utilisation, an mttf."""
    return f"{'an' if _VOWEL_SOUND.match(name) else 'a'} {name}"


def gap_in_words(problem: Problem, best: Evaluation | None, bound: Bound) -> list[str]:
    """A sentence on each bound, and on how near to it the `best` feasible design is."""
    among = " among the candidates" if problem.range_limit() and bound else ""
    sentences = [
        f"It is proven that no design{among} has {_with_article(name)} better than {show(value)}."
        for name, value in bound.items()
        if not (name in problem.objective.complements and value == 1)  # which says nothing
    ]
    if best is None or len(problem.goals.objectives) > 1 or not bound:
        return sentences
    ((name, value),) = bound.items()
    sign = problem.goals.signs[name]
    if name in problem.objective.complements:  # a share of a probability near 1 says little
        name, value, sign = problem.objective.complements[name], complement(value), -sign
    worst = best.interval(name)[sign > 0]
    if value > 0 and (gap := sign * (worst / value - 1)) > 1e-9:
        percent = math.ceil(1000 * gap) / 10 if gap < 0.01 else math.ceil(100 * gap)
        size = f"{percent:g}% {'above' if sign > 0 else 'below'}"
        if gap > 2:
            size = f"{show(math.ceil(worst / value))} times"
        sentences.append(f"So the {name} is at most {size} the best possible.")
    return sentences
