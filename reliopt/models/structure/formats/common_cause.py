"""Common-cause groups: each member becomes the `or` of its own failure and the shared ones."""

import functools
import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.numbers import show
from reliopt.core.errors import quote, suggest
from reliopt.models.structure.formats.deviates import joined
from reliopt.models.structure.formats.draft import Draft
from reliopt.models.structure.formats.events import Constant, ProbabilityShare, rest_of
from reliopt.models.structure.formats.expressions import Expressions
from reliopt.models.structure.formats.markup import Element
from reliopt.models.structure.formats.scopes import Definition, only, single
from reliopt.models.structure.formats.tree import (
    CERTAIN,
    BasicEvent,
    EventModel,
    Gate,
    Uncertainty,
    Values,
)

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_PARTS = ("members", "distribution", "factors", "factor", "label", "attributes")
_MOST_CAUSES = 20_000
_SLACK_IN_SUM = 1e-4


def add_group(
    draft: Draft,
    group: str,
    members: Mapping[str, BasicEvent],
    causes: Mapping[int, EventModel],
    uncertainties: Mapping[int, Uncertainty],
) -> None:
    """Add the members as gates, and an event for each set of them whose size `causes` has."""
    inputs: dict[str, list[str]] = {name: [] for name in members}
    separator = ", " if any(" " in name for name in members) else " "
    for size in sorted(causes):
        for struck in combinations(members, size):
            name, first = f"[{separator.join(struck)}]", members[struck[0]]
            label = f"common cause in {group}" if size > 1 else first.label
            given = [each for member in struck if (each := members[member].dormancy) is not None]
            dormancy = max(given, default=None)
            event = BasicEvent(
                causes[size], first.place, label, dormancy, uncertainty=uncertainties[size]
            )
            draft.define(name, event)
            for member in struck:
                inputs[member].append(name)
    for name, event in members.items():
        draft.define(
            name, Gate("or", tuple(inputs[name]), event.place, 0, event.label, group=group)
        )


def read_group(
    draft: Draft, group: Definition, members: Mapping[str, BasicEvent], expressions: Expressions
) -> None:
    """Add a group of an Open-PSA model. A common cause that cannot happen is left out."""
    element, subject = group.element, f"the group {quote(group.name)}"
    if (model := element.need("model")) not in _MODELS:
        raise element.error(f"{quote(model)} is no common-cause model; {suggest(model, _MODELS)}")
    if len(members) < 2:
        raise element.error(f"{subject} has fewer than 2 members; add some, or make it an event")
    totals = [each for each in only(element, _PARTS) if each.tag == "distribution"]
    total = single(element, totals, "distribution")
    body = single(total, total.children, "expression")
    expressions.event = group.name
    whole, of_whole = expressions.model(body, group.scope, group.name)
    factors, of_factors = zip(*_factors(group, model, len(members), expressions), strict=True)
    if model == "phi-factor" and abs(sum(factors) - 1) > _SLACK_IN_SUM:
        raise element.error(f"the factors of {subject} sum to {show(sum(factors))}; make that 1")
    if model == "alpha-factor" and not any(factors):
        raise element.error(f"the factors of {subject} are all 0; make them sum to 1")
    shares = {n: s for n, s in _shares(model, factors, len(members)).items() if s or n == 1}
    if sum(math.comb(len(members), size) for size in shares if size > 1) > _MOST_CAUSES:
        cause = f"{subject} of {len(members)} members has more than {_MOST_CAUSES:,} common causes"
        raise element.error(f"{cause}; give fewer levels, or use the beta-factor model")
    causes = {size: _part(whole, share) for size, share in shares.items()}
    uncertainties = dict.fromkeys(causes, CERTAIN)
    if deviates := joined([of_whole, *of_factors]).deviates:
        drawn = _DrawnGroup(model, len(members), whole, of_whole, factors, of_factors)
        for size in causes:
            cause_at = functools.partial(drawn.cause_at, size)
            uncertainties[size] = Uncertainty(deviates, cause_at, drawn.check)
    add_group(draft, group.name, members, causes, uncertainties)


class _DrawnGroup(NamedTuple):
    """A group whose distribution or factors are uncertain."""

    model: str
    members: int
    whole: EventModel
    of_whole: Uncertainty
    factors: Sequence[float]
    of_factors: Sequence[Uncertainty]

    def cause_at(self, size: int, values: Values) -> EventModel:
        """The model of a cause that strikes so many members, for some values of the deviates."""
        factors: list[Any] = [
            each.model_at(values).probabilities(np.zeros(()))[0] if each.model_at else factor
            for factor, each in zip(self.factors, self.of_factors, strict=True)
        ]
        whole = self.of_whole.model_at(values) if self.of_whole.model_at else self.whole
        return _part(whole, _shares(self.model, factors, self.members)[size])

    def check(self) -> None:
        for each in (self.of_whole, *self.of_factors):
            if each.check:
                each.check()


def _part(whole: EventModel, share: float) -> EventModel:
    if isinstance(whole, Constant):
        return Constant(share * whole.probability)
    return ProbabilityShare(whole, share)


def _factors(
    group: Definition, model: str, size: int, expressions: Expressions
) -> list[tuple[float, Uncertainty]]:
    """The factors of a group of `size` members, from its lowest level up, with their deviates."""
    subject, elements = f"the group {quote(group.name)}", list[Element]()
    for part in group.element.children:
        if part.tag == "factors":
            elements += only(part, ["factor"])
        elif part.tag == "factor":
            elements.append(part)
    lowest = {"beta-factor": size, "MGL": 2}.get(model, 1)
    factors, level = dict[int, tuple[float, Uncertainty]](), lowest - 1
    for element in elements:
        element.check_attributes(["level"])
        level = element.whole("level") if "level" in element.attributes else level + 1
        if level in factors or not lowest <= level <= size:
            allowed = f"one factor for each level from {lowest} up to at most {size}"
            allowed = f"one factor, at level {size}" if lowest == size else allowed
            raise element.error(
                f"{subject} cannot take this factor at level {level}; give {allowed}"
            )
        body = single(element, element.children, "expression")
        factors[level] = expressions.number(body, group.scope, f"a factor of {subject}")
        if not 0 <= (value := factors[level][0]) <= 1:
            raise element.error(f"a factor of {subject} is {show(value)}; give one from 0 to 1")
    levels = range(lowest, max(factors, default=lowest) + 1)
    if missing := [level for level in levels if level not in factors]:
        raise group.element.error(f"{subject} has no factor at level {missing[0]}; add it")
    return [factors[level] for level in levels]


def _shares(model: str, factors: Sequence[float], size: int) -> dict[int, float]:
    """For each number of members, the share of the probability that strikes one such set."""
    if model == "beta-factor":
        return {1: rest_of(factors[0]), size: factors[0]}
    if model == "phi-factor":
        return dict(enumerate(factors, 1))
    if model == "MGL":
        stops = [*map(rest_of, factors), 1.0]
        parts = [math.prod(factors[:at]) * stop for at, stop in enumerate(stops)]
    else:
        weights = [level * factor for level, factor in enumerate(factors, 1)]
        parts = [weight / sum(weights) for weight in weights]
    sets = (min(math.comb(size - 1, at), _MOST_CAUSES + 1) for at in range(len(parts)))
    return {n: part / count for n, (part, count) in enumerate(zip(parts, sets, strict=True), 1)}
