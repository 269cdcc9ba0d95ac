"""Warns of the parts of a net that nothing uses."""

from collections.abc import Collection, Sequence

from reliopt._support.numbers import some_of
from reliopt.core.errors import quote, warn
from reliopt.models.lifetime.notation import Notation
from reliopt.petri.net import Net, Transition
from reliopt.petri.rewards import Rewards


def warn_of_unused_inputs(
    net: Net,
    places: Sequence[str],
    tokens: Sequence[int | str],
    transitions: Sequence[Transition],
    rewards: Rewards,
    variables: Collection[str],
    defaults: Collection[str],
) -> None:
    """Warn of each variable, place or `memory` that has no effect.

    `defaults` are the columns that were filled for all transitions alike.
    """
    used = {*tokens, *(each.servers for each in transitions), *rewards.variables_read}
    used |= {name for t in transitions if isinstance(t.delay, Notation) for name in t.delay.names}
    for name in variables:
        if name not in used:
            warn(f"the variable {name} is used nowhere")
    named = {*net.tests.items[:, 0], *net.effects.items[:, 0], *rewards.places_read}
    named |= {place for each in transitions for place, _ in each.guard_parts}
    unnamed = [name for at, name in enumerate(places) if at not in named]
    if unnamed and (len(places) > 1 or tokens[0]):  # a net must have one place, needed or not
        warn(f"no arc or reward names the place {_first_few(unnamed)}")
    resuming = [each.name for each in transitions if each.resumes and each.delay is None]
    if resuming and "memory" not in defaults:
        warn(f"memory needs a delay, so it is ignored for {_first_few(resuming)}")


def _first_few(names: Sequence[str]) -> str:
    """The first few names as a phrase, with a count of the rest."""
    return some_of([*map(quote, names)])
