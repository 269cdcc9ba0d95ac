"""The exact rewards of a net as the metrics of a design."""

from collections.abc import Iterator, Mapping

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.objective import NO_CUTOFF, Cutoff, Effort, Evaluation
from reliopt.core.problem import Explanation
from reliopt.models.lifetime.fuzzy import UNPROVEN, cut_rows
from reliopt.models.markov.chain import TooHard
from reliopt.petri.exact.model import MarkovRewardModel
from reliopt.petri.net import delays_with, rate_of, with_counts
from reliopt.petri.objective import NetObjective

_MOST_KEPT = 2_000_000  # markings, of all the models that are remembered
_NINE_DIGITS = 1e-9


class ExactObjective(NetObjective):
    """Solves the chain of each design. Designs that differ only in their rates share a model."""

    is_simulated = False
    least_held = 1e-280  # uniformisation drops terms below 1e-290, and there may be many
    _models: dict[bytes, MarkovRewardModel] | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_models": None}

    def _model(self, values: Mapping[str, float]) -> MarkovRewardModel:
        net = with_counts(self.net, self.tokens, self.transitions, values)
        models, key = self._models or {}, net.tokens.tobytes() + net.rules["servers"].tobytes()
        if key not in models:
            while sum(len(each.graph.vanishing) + 1000 for each in models.values()) > _MOST_KEPT:
                del models[next(iter(models))]
            models[key] = MarkovRewardModel(net, self.rewards, self.places, self.names)
        self._models = models
        return models[key]

    def _rates(self, values: Mapping[str, float]) -> Floats:
        return np.array([rate_of(each) or 0.0 for each in delays_with(self.transitions, values)])

    def _evaluate(self, values: Mapping[str, float], cutoff: Cutoff, effort: Effort) -> Evaluation:
        return self._solve(values, self._rates(values), cutoff._replace(admitting=False))

    def _solve(self, values: Mapping[str, float], rates: Floats, cutoff: Cutoff) -> Evaluation:
        try:
            return cutoff.follow(self._tightening(values, rates))
        except TooHard as cause:
            fix = 'set method = "simulation"'
            raise InputError(f"the net cannot be solved exactly, as {cause}; {fix}") from None

    def _tightening(self, values: Mapping[str, float], rates: Floats) -> Iterator[Evaluation]:
        names, fixed = self.rewards.names, self.rewards.fixed_parts(values)
        for lower, upper, errors in self._model(values).bounds(rates):
            lows, highs = (fixed + lower).tolist(), (fixed + upper).tolist()
            rows = list(zip(names, lows, highs, errors.tolist(), strict=True))
            yield Evaluation(
                {name: low for name, low, _, _ in rows},
                {name: (low, high) for name, low, high, _ in rows if low < high},
                numerical_errors={n: e for n, low, _, e in rows if e > _NINE_DIGITS * abs(low)},
            )

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The ranges of the rewards, if some rates are fuzzy."""
        if not self.fuzzy:
            return Explanation()
        values = self.space.decode(design)
        rates = self._rates(values)

        def metrics(figures: Floats) -> Mapping[str, float]:
            rates[list(self.fuzzy)] = figures
            return self._solve(values, rates, NO_CUTOFF).metrics

        rows = cut_rows(metrics, list(self.fuzzy.values()), is_monotone=False)
        return Explanation({"fuzzy": rows}, [UNPROVEN])
