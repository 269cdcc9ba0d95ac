"""Warns of the parts of a net that have no effect, which are likely to be mistakes."""

from collections.abc import Collection, Iterator, Sequence

from reliopt._support.numbers import some_of
from reliopt.core.errors import quote, warn
from reliopt.files.tables.table import Table
from reliopt.lifetime.continuous import Continuous
from reliopt.lifetime.families import PARAMETERS
from reliopt.lifetime.notation import Notation
from reliopt.lifetime.reading import is_time
from reliopt.petri.net import ALL, Net, Transition, is_markovian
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
    """Warn of each variable, place, column or warm-up that has no effect.

    `defaults` are the columns that were filled for all transitions alike.
    """
    used = {*tokens, *(each.servers for each in transitions), *rewards.variables_read}
    used |= {name for t in transitions if isinstance(t.delay, Notation) for name in t.delay.names}
    for name in variables:
        if name not in used:
            warn(f"the variable {name} is used nowhere")
    named = {*net.tests.items[:, 0], *net.effects.items[:, 0], *rewards.places_read}
    unnamed = [name for at, name in enumerate(places) if at not in named]
    if unnamed and (len(places) > 1 or tokens[0]):  # a net must have one place, needed or not
        warn(f"no arc or reward names the place {_first_few(unnamed)}")
    for cause, names in _unused_columns(net, transitions, defaults):
        if names:
            warn(f"{cause}, so it is ignored for {_first_few(names)}")
    if net.warm_up and not rewards.uses_warm_up:
        warn("the warm-up has no effect on these rewards; first and ever count from time 0")


def warn_of_unused_parameters(table: Table, transitions: Sequence[Transition]) -> None:
    """Warn of a parameter, such as a rate, in the row of a transition that has no distribution.

    A column that no row uses has a warning of its own.
    """
    plain = [
        row
        for row, transition in zip(table, transitions, strict=True)
        if transition.delay is None or (row.has("delay") and is_time(row.cell("delay")))
    ]
    cause = "this is not used, as the delay names no distribution; give one, such as exponential"
    for column in PARAMETERS:
        rows = [row for row in plain if column in row.cells]
        if rows and column in table.read:
            warn(str(rows[0].error(cause, column)))


def _unused_columns(
    net: Net, transitions: Sequence[Transition], defaults: Collection[str]
) -> Iterator[tuple[str, list[str]]]:
    """Each reason for which a column can have no effect, and the transitions that it fits."""
    immediate = [each for each in transitions if each.delay is None]
    if "memory" not in defaults:
        yield "memory needs a delay", [each.name for each in immediate if each.resumes]
    if "servers" not in defaults:
        limited = [t.name for t in immediate if t.servers not in (0, ALL if t.inputs else 1)]
        yield "a number of servers above 0 needs a delay", limited
    if net.fcfs:
        weighted = [each.name for each in transitions if each.weight != 1]
        yield "a weight needs random conflicts, not fcfs", weighted
    elif "weight" not in defaults:
        weighted = [t.name for t in transitions if t.weight != 1 and t.delay and is_markovian(t)]
        yield "a weight does not split an exponential delay, as the rates do that", weighted
        weighted = [t.name for t in transitions if t.weight != 1 and _never_ties(t)]
        yield "a weight only settles ties, which a continuous delay never has", weighted


def _never_ties(transition: Transition) -> bool:
    """Whether a delay is continuous, without being exponential."""
    delay = transition.delay
    is_listed = isinstance(delay, Notation) and delay.family in ("fixed", "empirical")
    return isinstance(delay, Notation | Continuous) and not (is_listed or is_markovian(transition))


def _first_few(names: Sequence[str]) -> str:
    """The first few names as a phrase, with a count of the rest."""
    return some_of([*map(quote, names)])
