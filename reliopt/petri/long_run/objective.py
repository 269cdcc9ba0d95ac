"""The rewards of a simulated net in the long run, by independent replications."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Floats
from reliopt.core.confidence import Sample
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Stage
from reliopt.core.sampling import in_time
from reliopt.models.markov.chain import TooHard
from reliopt.models.simulation.rare_events import ENOUGH_HITS, add_sample, has_few_hits
from reliopt.petri.influence import Influence
from reliopt.petri.long_run.by_arcs import ArcOutlook
from reliopt.petri.long_run.by_markings import MarkingOutlook
from reliopt.petri.long_run.outlook import Outlook
from reliopt.petri.long_run.windows import Unsettled, Windows, measure
from reliopt.petri.net import Net, delays_with, with_values
from reliopt.petri.objective import NetObjective
from reliopt.petri.passages import Passages

_STRETCHES = (1, 4, 16, 64, 256)
_LIKELY_DRIFT, _SURE_DRIFT = 2.5, 4.0  # standard errors
_ROUNDING = 1e-9
_VAST = 1e100


class _Part(NamedTuple):
    """What one set of runs adds to the rewards."""

    values: Floats
    """A row for each run."""
    least: Floats
    most: Floats
    """With `least`, the range of what one more run could give."""
    adds_to: Flags


class LongRunObjective(NetObjective):
    """Rewards for each unit of time. Those of `first` come from runs of their own."""

    def aim_at(self, goals: Goals) -> None:
        super().aim_at(goals)
        layout, terms = self.rewards.layout, self.rewards.terms
        if (terms.observed >= layout.reached).any():
            cause = "no simulation can tell that a condition will never hold"
            raise InputError(f"ever needs a horizon here, as {cause}; give one", key="horizon")

    @functools.cached_property
    def _accruing(self) -> Floats:
        """What each observation adds to each reward, without the times of first passage."""
        amounts = self.rewards.amounts.copy()
        amounts[:, self.rewards.layout.arrivals :] = 0.0
        return amounts

    def _evaluate(self, values: Mapping[str, float], cutoff: Cutoff, effort: Effort) -> Evaluation:
        """Evaluate one design. In a search, one that does not settle ranks below all others."""
        names, fixed = self.rewards.names, self.rewards.fixed_parts(values)
        net = with_values(self.net, self.tokens, self.transitions, values)
        parts = []
        try:
            if self._accruing.any():
                share = 0.5 if self.rewards.first_passages else 1.0
                with allowance.aiming_at(share * allowance.seconds_until_due()):
                    parts.append(self._steady_part(self._outlook(net, values), effort))
        except Unsettled:
            if effort.stage == Stage.REPORT:
                raise
            return Evaluation(dict.fromkeys(names, 0.0), dict.fromkeys(names, (-_VAST, _VAST)))
        if self.rewards.first_passages:
            parts.append(self._passage_part(net, effort))
        means = fixed + sum(part.values.mean(axis=0) for part in parts)
        evaluation = Evaluation(dict(zip(names, means.tolist(), strict=True)))
        for at, name in enumerate(names):
            if own := [part for part in parts if part.adds_to[at]]:
                error = sum(_standard_errors(part.values)[at] ** 2 for part in own) ** 0.5
                least = fixed[at] + sum(part.least[at] for part in own)
                most = fixed[at] + sum(part.most[at] for part in own)
                runs = min(len(part.values) for part in own)
                add_sample(evaluation, name, float(error), Sample(runs, float(least), float(most)))
        return evaluation

    def _outlook(self, net: Net, values: Mapping[str, float]) -> Outlook:
        delays = delays_with(self.transitions, values)
        try:
            return MarkingOutlook(net, self.rewards, delays, self.places, self.names)
        except TooHard:
            return ArcOutlook(net, self.rewards, delays, self.transitions)

    def _passage_part(self, net: Net, effort: Effort) -> _Part:
        """The times of first passage. One with few hits is allowed from 0 to twice the longest."""
        passages = Passages(net, self.names, self.rewards, effort)
        values = np.vstack([*in_time(passages.batches(effort.replications))]) @ passages.amounts
        least, most = values.min(axis=0), values.max(axis=0)
        if passages.runs.used_chance().any():
            room = np.abs(values).max(axis=0) * _few_hits(values)
            least, most = least - room * (least > 0), most + room * (most > 0)
        return _Part(values, least, most, np.count_nonzero(passages.amounts, axis=0) > 0)

    def _steady_part(self, outlook: Outlook, effort: Effort) -> _Part:
        """The rewards that accrue over time, from runs that are made longer until they settle."""
        for stretch in _STRETCHES:
            windows = measure(outlook, self.names, effort, stretch)
            part, is_too_short = self._with_unseen_events(outlook, windows)
            drift = _drift(windows.before @ self._accruing.T, part.values)
            if not windows.can_be_longer or not (is_too_short | (drift > _LIKELY_DRIFT)).any():
                break
        if (unsettled := is_too_short | (drift > _SURE_DRIFT)).any():
            name = self.rewards.names[int(unsettled.argmax())]
            raise Unsettled(
                f"{name} has not settled in runs of length {windows.length:.3g}, and may grow "
                "without end; give a horizon, or more replications"
            )
        return part

    def _with_unseen_events(self, outlook: Outlook, windows: Windows) -> tuple[_Part, Flags]:
        """The rewards of the runs, with room for an excursion or a fate that none of them met.

        The flags mark the rewards whose excursions outlast a window.
        """
        values = windows.observed @ self._accruing.T
        seen_least, seen_most = values.min(axis=0), values.max(axis=0)
        least, most = seen_least, seen_most
        is_too_short = np.zeros(len(least), bool)
        if (doubtful := self._doubtful(windows) | _few_hits(values)).any():
            fall, rise, memory = outlook.excursion(windows.endings)
            least = least - doubtful * fall / windows.length
            most = most + doubtful * rise / windows.length
            is_too_short = doubtful & (memory > windows.length)
        if fates := outlook.unseen_fates(windows.endings, windows.fired):
            least, most = np.minimum(least, fates.least), np.maximum(most, fates.most)
        ceilings = np.ones(self.rewards.layout.size)
        ceilings[: self.rewards.layout.condition_times] = _VAST
        least = np.maximum(least, np.minimum(self._accruing.clip(max=0) @ ceilings, seen_least))
        most = np.minimum(most, np.maximum(self._accruing.clip(min=0) @ ceilings, seen_most))
        return _Part(
            values, least, most, np.count_nonzero(self._accruing, axis=1) > 0
        ), is_too_short

    def _doubtful(self, windows: Windows) -> Flags:
        """The rewards with a term that had few hits, or that a seldom transition can affect."""
        layout = self.rewards.layout
        firings = windows.observed[:, layout.firings : layout.condition_times]
        seldom = firings.sum(axis=0) * windows.length < ENOUGH_HITS
        doubtful = Influence(self.net, layout).affected_by(seldom)
        doubtful |= _few_hits(windows.observed) | self.rewards.weighted
        return np.asarray(self._accruing[:, doubtful].any(axis=1))


def _standard_errors(values: Floats) -> Floats:
    """The standard error of the mean of each column."""
    return np.asarray(values.std(axis=0, ddof=1) / len(values) ** 0.5)


def _few_hits(values: Floats) -> Flags:
    """The columns in which nearly all rows are at one extreme."""
    ends = values.min(axis=0), values.max(axis=0)
    return has_few_hits(values.mean(axis=0), _standard_errors(values), *ends)


def _drift(earlier: Floats, later: Floats) -> Floats:
    """By how many standard errors the mean of each column has changed, rounding aside."""
    changes = later - earlier
    errors = _standard_errors(changes) + _ROUNDING * np.abs(later).max(axis=0)
    return np.asarray(np.abs(changes.mean(axis=0)) / np.where(errors > 0, errors, 1 / _VAST))
