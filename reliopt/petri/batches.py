"""The long run of a net that must be simulated, by the means of batches of one long run."""

from collections.abc import Mapping

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import Sample
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation
from reliopt.core.problem import Explanation
from reliopt.petri.net import Net, Terms, delays_with, with_values
from reliopt.petri.objective import NetObjective
from reliopt.petri.runs import Runs

_BATCHES, _DISCARDED = 32, 4
_DELAYS = 16  # of the slowest transition, in the time that stands for one replication
_ENDLESS = 1e100
_DOUBTFUL = 0.45  # a correlation between batches that chance gives in 1 of 200 runs


class BatchObjective(NetObjective):
    """Rewards for each unit of time. Those of `first` come from runs of their own."""

    def aim_at(self, goals: Goals) -> None:
        super().aim_at(goals)
        layout, terms = self.rewards.layout, self.rewards.terms
        if (terms.observed >= layout.reached).any():
            cause = "no simulation can tell that a condition will never hold"
            raise InputError(f"ever needs a horizon here, as {cause}; give one", key="horizon")

    def _runs(self, net: Net, kept: np.ndarray, effort: Effort) -> Runs:
        terms, names = self.rewards.terms, [each.name for each in self.transitions]
        own = Terms(*(each[kept] for each in terms[:3]), bool(net.horizon == _ENDLESS))  # type: ignore[call-arg]
        return Runs(net, names, self.rewards.layout, own, np.zeros(len(self.rewards.names)), effort)

    def _batch_means(self, values: Mapping[str, float], effort: Effort) -> Floats:
        """The rewards that accrue over time, with a row for each batch."""
        delays = filter(None, delays_with(self.transitions, values))
        slowest = max((float(each.quantile(0.6)) for each in delays), default=0.0) or 1.0
        length = _DELAYS * slowest * effort.replications / _BATCHES
        net = with_values(self.net, self.tokens, self.transitions, values)._replace(warm_up=0.0)
        start = self.net.warm_up or _DISCARDED * length
        kept = self.rewards.terms.observed < self.rewards.layout.arrivals
        sums = self._runs(net, kept, effort).up_to(start + length * np.arange(_BATCHES + 1))
        return np.diff(sums, axis=0) / length

    def _evaluate(self, values: Mapping[str, float], cutoff: Cutoff, effort: Effort) -> Evaluation:
        rewards, samples = self.rewards, []
        arrivals = rewards.terms.observed >= rewards.layout.arrivals
        if not arrivals.all():
            samples.append(self._batch_means(values, effort))
        if arrivals.any():
            net = with_values(self.net, self.tokens, self.transitions, values)
            runs = self._runs(net._replace(warm_up=0.0, horizon=_ENDLESS), arrivals, effort)
            samples.append(np.vstack(list(runs)))
            if (
                runs.tally.least[rewards.layout.reached + np.array([*rewards.first_passages])].min()
                < 1
            ):
                raise InputError(
                    "the condition of a first may never hold, so its mean time has no end"
                )
        means = rewards.fixed_parts(values) + sum(each.mean(axis=0) for each in samples)
        errors = np.sqrt(sum(each.var(axis=0, ddof=1) / len(each) for each in samples) + 0 * means)
        least, most = (
            means + sum(f(e, axis=0) - e.mean(axis=0) for e in samples) for f in (np.min, np.max)
        )
        found = Evaluation(dict(zip(rewards.names, means.tolist(), strict=True)))
        for at in np.unique(rewards.terms.rewards).tolist():
            name, count = (
                rewards.names[at],
                len(samples[-int(at not in rewards.terms.rewards[~arrivals])]),
            )
            found.standard_errors[name] = float(errors[at])
            found.samples[name] = Sample(count, float(least[at]), float(most[at]))
        return found

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """Say how the long run was found, and if the batches seem too short for it."""
        if self.rewards.terms.only_arrivals:
            return Explanation()
        means = self._batch_means(self.space.decode(design), effort)
        swings = means - means.mean(axis=0)
        is_steady = np.ptp(means, axis=0) <= 1e-9 * np.abs(means).max(axis=0)
        follows = (swings[1:] * swings[:-1]).sum(axis=0) > _DOUBTFUL * (swings**2).sum(axis=0)
        notes = [f"The long run is estimated from {_BATCHES} batches of one simulated run."]
        for at in np.flatnonzero(follows & ~is_steady).tolist():
            notes.append(
                f"Each batch of {self.rewards.names[at]} follows the last, so its error may be "
                "larger than stated, or the net may never settle; raise replications."
            )
        return Explanation(notes=notes)
