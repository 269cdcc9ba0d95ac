"""The order of redundancy designs, which holds at both ends of the range of reliability."""

import math

from reliopt.core.goals import Goals
from reliopt.core.objective import Evaluation
from reliopt.core.ranking import Constraint, Rank, Ranking
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import COMPUTED

_LOW = 1e-6  # the reliability below which its complement has too few digits
_HALF_A_BIT = 2.0**-54  # of a reliability near 1
_ROUNDING = 1e-13  # of a probability, or of a sum of amounts that are not short decimals


class PlantRanking(Ranking):
    """Tells apart reliabilities near 0, and admits a design whose own metrics are the limits."""

    def __init__(
        self,
        goals: Goals,
        plant: Plant,
        outcomes: tuple[str, str],
        second: tuple[str, str] | None = None,
    ) -> None:
        """`outcomes` names the probability that the plant works, and that it does not.

        `second` names another such pair, where the goals are on both kinds of availability.
        """
        self.complements = dict([outcomes, second] if second else [outcomes])
        self.up, self.down = outcomes
        super().__init__(goals, self.complements)
        self._seeks_probability = any(metric == self.down for metric, _ in self.aims)
        scales = dict.fromkeys(COMPUTED, 0.0) | dict(
            zip(plant.resources, plant.scales, strict=True)
        )
        self.constraints = [
            constraint._replace(bound=_with_tolerance(constraint, goals, scales))
            for constraint in self.constraints
        ]

    def rank(self, evaluation: Evaluation) -> Rank:
        """Rank a design. One that hardly ever works is ranked by the log of its reliability."""
        rank = super().rank(evaluation)
        least, most = evaluation.interval(self.up) if self._seeks_probability else (1.0, 1.0)
        if least >= _LOW:
            return rank
        losses = list(rank.losses)
        for at, (metric, sign) in enumerate(self.aims):
            worst = least if sign > 0 else most
            if metric == self.down and worst < _LOW:
                losses[at] = sign * (1 - _LOW * (1 + math.log(max(worst, 5e-324) / _LOW)))
        return Rank(rank.violation, tuple(losses))


def _with_tolerance(constraint: Constraint, goals: Goals, scales: dict[str, float]) -> float:
    """The bound of a constraint, widened for rounding unless it asks for certainty."""
    if constraint.limit != constraint.metric and constraint.bound:  # judged by its complement
        least, most = goals.limits[constraint.limit].window
        risk = 1 - (most if constraint.sign < 0 else least)
        return max(constraint.bound, constraint.sign * risk + _ROUNDING * risk) + _HALF_A_BIT
    if scales.get(constraint.metric) == 0:
        return constraint.bound + _ROUNDING * abs(constraint.bound)
    return constraint.bound
