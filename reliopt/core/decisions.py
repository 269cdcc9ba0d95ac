"""Designs as decisions: what is chosen for each item, and how two designs differ."""

from collections.abc import Sequence

from reliopt._support.numbers import listed, significant, some_of
from reliopt.core.designs import DesignFormat
from reliopt.core.types import Cell, Record
from reliopt.core.wording import printable

Decision = dict[str, dict[str, list[Cell]]]
"""For each item, such as a link or a task, the values that are chosen for it, by column."""

_SETTINGS = ("value", "strategy")  # text that says how an item is set, and not which it is
_DIGITS = 5
_MOST_CHANGES = 6


def decision_of(form: DesignFormat, design: Sequence[Record]) -> Decision:
    """What follows from the choices, such as a date, is left out."""
    columns = [c for c in dict.fromkeys([*form.columns, *form.optional_columns]) if c != "date"]
    decision: Decision = {}
    for row in design:
        cells = {column: row[column] for column in columns if column in row}
        names = {c: v for c, v in cells.items() if isinstance(v, str) and c not in _SETTINGS}
        settings = decision.setdefault(" - ".join(filter(None, names.values())), {})
        for column in (column for column in cells if column not in names):
            settings.setdefault(column, []).append(cells[column])
    return decision


def change(old: Decision, new: Decision) -> str:
    """The first few differences, in words."""
    changes = [f"add {name}{_in_brackets(new[name])}" for name in new if name not in old]
    changes += [f"drop {name}" for name in old if name not in new]
    for name in (name for name in new if name in old):
        for column in dict.fromkeys([*new[name], *old[name]]):
            before, after = old[name].get(column, []), new[name].get(column, [])
            if column == "strategy":  # rows have none where all units are active
                before, after = before or ["active"], after or ["active"]
            if before != after:
                subject = name if column == "value" else f"{name}: {column}"
                subject = column if len(new) == 1 and column != "value" else subject
                digits = 10 if _text(before) == _text(after) else _DIGITS
                changes.append(f"{subject} from {_text(before, digits)} to {_text(after, digits)}")
    more = [f"and {len(changes) - _MOST_CHANGES:,} more"] * (len(changes) > _MOST_CHANGES)
    return "; ".join([*changes[:_MOST_CHANGES], *more])


def _in_brackets(settings: dict[str, list[Cell]]) -> str:
    parts = [f"{column} {_text(values)}" for column, values in settings.items() if values != [None]]
    return f" ({listed(parts)})" if parts else ""


def _text(values: list[Cell], digits: int = _DIGITS) -> str:
    rounded = [significant(each, digits) if isinstance(each, float) else each for each in values]
    return some_of(["never" if each is None else printable(each) for each in rounded]) or "none"
