"""Reads a Markov diagram, whose arrows name its states, and refuses the slips that break one."""

import re
from collections.abc import Collection, Iterator, Sequence

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.reading.doubts import lookalikes
from reliopt.files.tables.table import Row, Table
from reliopt.petri.inputs import TIMINGS
from reliopt.petri.net import Transition
from reliopt.petri.reading import named_arcs
from reliopt.petri.timings import timing_of

_NO_RATE = (
    "the arrow has no rate; give one, or write immediate in a column delay if it takes no time"
)


def marking_of_diagram(table: Table, initial: str) -> dict[str, int | str]:
    """The tokens of each state that the arrows name. An arrow without a name gets its row's."""
    table.require("inputs")
    names = _states(table, "inputs") | _states(table, "outputs")
    if initial not in names:
        cause = f"no transition names the place {quote(initial)}; {suggest(initial, names)}"
        raise InputError(cause, key="initial")
    for row in table:
        if row.has("inputs") and not row.has("outputs"):
            raise row.error("the arrow leads to no state; name the one that it enters", "outputs")
        if _lacks_a_rate(row):
            raise row.error(_NO_RATE, "rate")
    table.irrelevant.add("transition")
    for row in table:
        row.cells.setdefault("transition", row.label)
    return {name: int(name == initial) for name in names}


def lookalike_states(table: Table) -> Iterator[InputError]:
    """An error for each two states whose names differ only in case."""
    states = _states(table, "inputs") | _states(table, "outputs")
    for error in lookalikes(states.items()):
        error.cause += ", or list both in a table of places"
        yield error


def check_spelling(table: Table, initial: str, measured: Collection[str]) -> None:
    """Refuse a state that is never entered or never left, and looks like a slip for another.

    `measured` are the states that a reward names. Their spelling is taken to be meant.
    """
    left = _states(table, "inputs")
    entered = _states(table, "outputs")
    unreached = [name for name in left if name not in entered and name != initial]
    for name in unreached:
        if name not in measured and (hint := _likely_slip(name, [initial, *entered])):
            cause = f"nothing leads to {quote(name)}; {hint} If not, remove its arrows"
            raise left[name].error(cause, "inputs")
    for name in entered:
        if name not in left and name not in measured and (hint := _likely_slip(name, left)):
            fix = "If it is a final state, give it an arrow to itself, at any rate"
            cause = f"nothing leads on from {quote(name)}; {hint} {fix}"
            raise entered[name].error(cause, "outputs")
    if unreached:
        warn(f"{table.name}: nothing leads to {quote(unreached[0])}")


def check_blank_rates(
    table: Table, transitions: Sequence[Transition], timed_places: Collection[int]
) -> None:
    """In a table of rates, refuse a blank one that empties at once a place whose time counts."""
    if table.has("delay") or not any(map(table.has, TIMINGS)):
        return
    for row, transition in zip(table, transitions, strict=True):
        is_conditional = transition.inhibitors or transition.guard
        takes_any_token = list(transition.inputs.values()) == [1] and not is_conditional
        if takes_any_token and min(transition.inputs) in timed_places and _lacks_a_rate(row):
            raise row.error(_NO_RATE, "rate")


def _states(table: Table, column: str) -> dict[str, Row]:
    """Each state that a column names, with the first row that does."""
    states: dict[str, Row] = {}
    for row in table:
        for name, _ in named_arcs(row, column, {}):
            states.setdefault(name, row)
    return states


def _lacks_a_rate(row: Row) -> bool:
    """Whether a row has no rate or delay, nor a weight or priority that marks it as immediate.

    A value that the timed rows have too was only filled down its column, and marks nothing.
    """
    if timing_of(row):
        return False
    marks = row.cells.keys() & {"weight", "priority"}
    timed_cells = next((other.cells for other in row.table if timing_of(other)), {})
    return all(row.cells[column] == timed_cells.get(column) for column in marks)


def _likely_slip(name: str, others: Collection[str]) -> str:
    """The question "did you mean ...?" if one of the others is a slip away, and else nothing.

    Names with other digits are no slips.
    """
    digits = re.findall(r"\d", name)
    alike = [each for each in others if re.findall(r"\d", each) == digits]
    hint = suggest(name, alike)
    return hint if hint.endswith("?") else ""
