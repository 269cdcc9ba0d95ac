"""Refuses the cells of a transition that ask for something which the net would not do."""

from collections.abc import Sequence

from reliopt.core.errors import quote
from reliopt.files.tables.table import Row, Table
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.notation import Notation
from reliopt.models.lifetime.reading import is_time
from reliopt.petri.inputs import DISTRIBUTIONS
from reliopt.petri.net import ALL, Transition
from reliopt.petri.reading import Variables, extreme_values
from reliopt.petri.timings import timing_of


def refuse_ignored_cells(
    table: Table, transitions: Sequence[Transition], variables: Variables, fcfs: bool
) -> None:
    """Refuse a weight, a number of servers, a parameter or a priority that can have no effect.

    A default is for all rows, so it need not suit each.
    """
    rows = list(zip(table, transitions, strict=True))
    all_single = all(each.servers == 1 for each in transitions)
    for row, transition in rows:
        _check_weight(row, transition, fcfs)
        _check_parameters(row, transition)
        if not all_single:
            _check_servers(row, transition, variables)
    _check_priorities([(row, each) for row, each in rows if _is_continuous(each)])


def _is_continuous(transition: Transition) -> bool:
    """Whether its delay is continuous, so that it never ends at the same instant as another."""
    if isinstance(transition.delay, Notation):
        return transition.delay.family not in ("fixed", "empirical")
    return isinstance(transition.delay, Continuous)


def _check_weight(row: Row, transition: Transition, fcfs: bool) -> None:
    if "weight" not in row.cells or transition.weight == 1:
        return
    if fcfs:
        cause = 'a weight has no effect under fcfs; clear it, or set conflicts = "random"'
        raise row.error(cause, "weight")
    if _is_continuous(transition):
        cause = "a weight only settles ties, which a rate or a continuous delay never has; clear it"
        split = "To split a rate, give each row its share; else branch by immediate transitions"
        arcs = 'To move several tokens, write "2 * place"'
        raise row.error(f"{cause}. {split}. {arcs}", "weight")


def _check_parameters(row: Row, transition: Transition) -> None:
    """Refuse a parameter, such as a rate, in a row that has no distribution.

    Beside a fixed delay, a column that no row uses is passed over.
    """
    timing = timing_of(row)
    is_fixed = timing in ("delay", *DISTRIBUTIONS) and is_time(row.cell(timing))
    if transition.delay is not None and not is_fixed:
        return
    for column in PARAMETERS:
        could_time_it = not timing and is_time(row.cells.get(column))
        if column in row.cells and (column in row.table.read or could_time_it):
            cause = "this has no effect, as the delay names no distribution"
            raise row.error(f"{cause}; clear it, or name one, such as exponential", column)


def _check_servers(row: Row, transition: Transition, variables: Variables) -> None:
    """Refuse a limit on the servers of an immediate transition. 0 still switches it off."""
    if transition.delay is not None or "servers" not in row.cells:
        return
    if isinstance(transition.servers, str):
        is_a_limit = max(extreme_values(variables[transition.servers])) > 1
    else:
        is_a_limit = transition.servers not in (0, ALL if transition.inputs else 1)
    if is_a_limit:
        cause = "an immediate transition takes no time, so its servers limit nothing"
        raise row.error(f"{cause}; give it a delay, or move this to the one that has it", "servers")


def _check_priorities(continuous: Sequence[tuple[Row, Transition]]) -> None:
    """Refuse unequal priorities between continuous delays that compete for a place's tokens."""
    first_takers: dict[int, tuple[Row, Transition]] = {}
    for row, transition in continuous:
        for place in transition.inputs:
            rival_row, rival = first_takers.setdefault(place, (row, transition))
            if rival.priority != transition.priority:
                pair = f"{quote(rival.name)} and {quote(transition.name)}"
                cause = f"a priority only settles ties, which the delays of {pair} never have"
                fix = "clear it, and let an inhibitor or an immediate transition decide"
                culprit = row if transition.priority else rival_row
                raise culprit.error(f"{cause}; {fix}", "priority")
