"""The rewards of a net as the metrics of a design."""

import functools
import itertools
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt._support.threads import in_threads
from reliopt.core.confidence import Sample
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.problem import Explanation
from reliopt.core.sampling import average, bounded
from reliopt.core.stops import ObjectiveError
from reliopt.core.variables import Space
from reliopt.models.lifetime.fuzzy import Fuzzy
from reliopt.models.simulation.rare_events import add_sample
from reliopt.petri.influence import Influence
from reliopt.petri.net import Net, Terms, Transition, delays_with, with_values
from reliopt.petri.passages import WholePassages
from reliopt.petri.percentiles import Percentile, add_estimate, estimate
from reliopt.petri.ranges import rewards_with_few_hits, unseen_ranges
from reliopt.petri.rewards import Rewards
from reliopt.petri.runs import Runs

_Job = tuple[dict[str, float], Cutoff]


class NetObjective(Objective):
    """Gives the rewards of a net for each design."""

    is_simulated = True
    places: Sequence[str] = ()
    fuzzy: Mapping[int, Fuzzy] = {}
    """The rates that are fuzzy, by transition."""
    percentiles: Sequence[Percentile] = ()

    def __init__(
        self,
        net: Net,
        tokens: Sequence[int | str],
        transitions: Sequence[Transition],
        rewards: Rewards,
        space: Space,
    ) -> None:
        self.net, self.tokens, self.transitions = net, tokens, transitions
        self.rewards, self.space = rewards, space
        self.names = [each.name for each in transitions]

    @property
    def metrics(self) -> list[str]:
        """The names of the rewards, and then those of their percentiles."""
        return [*self.rewards.names, *(each.metric for each in self.percentiles)]

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(self.metrics)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        evaluations: list[Evaluation] = []
        jobs = list(zip(map(self.space.decode, designs), cutoffs, strict=True))
        try:
            for each in self._each(jobs, effort):
                evaluations.append(each)
        except InputError as error:
            values = jobs[len(evaluations)][0]
            where = ", ".join(f"{name} = {show(value)}" for name, value in values.items())
            failure = ObjectiveError(
                f"with {where}, {error.cause}" if where else error.cause, values
            )
            failure.finished = evaluations
            raise failure from None
        return evaluations

    def _each(self, jobs: Sequence[_Job], effort: Effort) -> Iterator[Evaluation]:
        """The evaluations in order. A simulation makes them on all cores."""
        on_cores = in_threads if self.replications else map
        return on_cores(lambda job: self._unless_beaten(job[0], job[1], effort), jobs)

    def _unless_beaten(
        self, values: Mapping[str, float], cutoff: Cutoff, effort: Effort
    ) -> Evaluation:
        """Evaluate a design, unless it loses whatever the net does, as by its variables' cost."""
        rewards = [*range(len(self.rewards.names)), *(each.reward for each in self.percentiles)]
        at_once = bounded(self.metrics, *self.rewards.ranges(values)[:, rewards])
        if at_once.bounds and cutoff.rejects(at_once):
            at_once.rejected = True
            return at_once
        return self._evaluate(values, cutoff, effort)

    @abstractmethod
    def _evaluate(self, values: Mapping[str, float], cutoff: Cutoff, effort: Effort) -> Evaluation:
        """Evaluate one design, or raise InputError."""

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The tables and notes that go with a design."""
        return Explanation()


class PetriObjective(NetObjective):
    """Simulates runs up to the horizon, and gives the mean and the percentiles of each reward."""

    @functools.cached_property
    def influence(self) -> Influence:
        return Influence(self.net, self.rewards.layout)

    def runs(
        self, values: Mapping[str, float], terms: Terms, fixed: Floats, effort: Effort
    ) -> Runs:
        """The runs for these values of the variables. Each yields `fixed` plus its `terms`."""
        net = with_values(self.net, self.tokens, self.transitions, values)
        return Runs(net, self.names, self.rewards.layout, terms, fixed, effort)

    def _evaluate(self, values: Mapping[str, float], cutoff: Cutoff, effort: Effort) -> Evaluation:
        """Evaluate one design, on at least as many runs as its percentiles need."""
        fewest = max((each.fewest_runs for each in self.percentiles), default=0)
        effort = effort._replace(replications=max(effort.replications, fewest))
        runs = self.runs(values, self.rewards.terms, self.rewards.fixed_parts(values), effort)
        whole = WholePassages(runs, self.names, self.rewards, effort)
        kept: list[Floats] = []
        evaluation = self._means(values, cutoff, effort, whole, kept)
        if evaluation.rejected or not self.percentiles:
            return evaluation
        while evaluation.samples and runs.done < fewest:
            kept.append(next(whole))
        rows = np.vstack(kept)
        for metric, reward, percent in self.percentiles:
            name = self.rewards.names[reward]
            if name in evaluation.samples:
                add_estimate(evaluation, metric, estimate(rows[:, reward], percent), len(rows))
            else:
                evaluation.metrics[metric] = evaluation.metrics[name]
        return evaluation

    def tables_of(self, evaluation: Evaluation) -> dict[str, list[dict[str, Any]]]:
        rows = []
        for metric, reward, percent in self.percentiles:
            is_sampled = metric in evaluation.samples
            interval = evaluation.confidence_interval if is_sampled else evaluation.interval
            lower, upper = interval(metric)
            row = {"reward": self.rewards.names[reward], "percentile": percent}
            figures = {"estimate": evaluation.metrics[metric], "lower": lower, "upper": upper}
            rows.append(row | figures)
        return {"percentiles": rows} if rows else {}

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """Say which way the percentiles count."""
        note = "A percentile counts from below: 90% of the runs are at or under p90."
        return Explanation(notes=[note] if self.percentiles else [])

    def _keeping(self, batches: Iterable[Floats], kept: list[Floats]) -> Iterator[Floats]:
        """Keep each batch, and pass it on with a column of zeros for each percentile.

        Those columns have no range, so a cutoff takes the percentiles to be unknown.
        """
        for batch in batches:
            kept.append(batch)
            yield np.pad(batch, [(0, 0), (0, len(self.percentiles))])

    def _means(
        self,
        values: Mapping[str, float],
        cutoff: Cutoff,
        effort: Effort,
        whole: WholePassages,
        kept: list[Floats],
    ) -> Evaluation:
        """The mean of each reward. If there are percentiles, the runs are added to `kept`.

        A reward that chance did not reach in the first run is the same in all, and so exact.
        """
        rewards, names, terms = self.rewards, self.rewards.names, self.rewards.terms
        runs = whole.runs
        first = next(whole)
        varying = self.influence.affected_by(runs.used_chance())
        if whole.passages:
            timed = rewards.layout.arrivals + np.array(list(rewards.first_passages))
            varying[timed] = self.influence.affected_by(whole.passages.runs.used_chance())[timed]
        sampled = np.unique(terms.rewards[varying[terms.observed] & (terms.amounts != 0)])
        if not len(sampled):
            kept.append(first)
            return Evaluation(dict(zip(names, first[0].tolist(), strict=True)))
        ends = np.array([first[0], first[0]])
        ends[:, sampled] = rewards.ranges(values)[:, sampled]
        ranges = dict(zip(names, map(tuple, ends.T.tolist()), strict=True))
        batches: Iterable[Floats] = itertools.chain([first], whole)
        if self.percentiles:
            batches = self._keeping(batches, kept)
        found = average(self.metrics, batches, effort.replications, cutoff, ranges, racing=True)
        if found.rejected:
            return found
        delays = functools.partial(delays_with, self.transitions, values)
        untrusted = rewards.weighted.copy()
        untrusted[terms.observed[rewards_with_few_hits(found)[terms.rewards]]] = True
        unseen = unseen_ranges(
            runs, rewards.layout, self.influence, varying, untrusted, terms, delays
        )
        below, above = (np.bincount(terms.rewards, each).tolist() for each in unseen)
        evaluation = Evaluation(found.metrics)
        for at in sampled:
            count, least, most = found.samples[names[at]]
            sample = Sample(count, least - below[at], most + above[at])
            add_sample(evaluation, names[at], found.standard_errors[names[at]], sample)
        return evaluation
