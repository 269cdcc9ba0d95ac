"""Checks that the costs of a problem, which are added up, are all in one unit of money."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from reliopt._support.numbers import listed
from reliopt.core.errors import quote, warn
from reliopt.files.tables.cells import NAME_COLUMNS
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Table

_IN_CELL = re.compile("[$€£¥₹]|USD|EUR|GBP|CHF|PLN|JPY|zł")
_CODES = {"us$": "usd", "$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "₹": "inr", "zł": "pln"}
_CODES |= {"euros": "eur", "euro": "eur", "dollars": "usd"}
_SIGN = re.compile("|".join(map(re.escape, _CODES)))
_KNOWN = re.compile("|".join({*_CODES.values(), "chf"}))
_FOR_EACH = re.compile(r"^in |(?:/|\b(?:per|each|p\.a)\b).*")
_MANY = r"k|t|m|mn|mio\.?|bn|thousands?|millions?|'?1?[, ]?000s?"
_MONEY = re.compile(rf"(?P<before>{_MANY})??(?:of)?(?P<code>[a-z]{{3}}|kr)?(?P<after>{_MANY})?")


class _Cost(NamedTuple):
    """Some costs, the unit that they say they are in, and what a message calls them."""

    table: Table
    unit: str
    label: str


def check_money(
    tables: Sequence[Table], apart: Collection[str] = (), keys: Iterable[str] = ()
) -> None:
    """Refuse costs that say they are in different currencies, or multiples of one.

    `apart` are columns that are added to no other, and `keys` are costs given as plain numbers.
    """
    costs: list[_Cost] = []
    for table in tables:
        for column in [*table.headers, *sorted(table.filled - table.headers.keys())]:
            if column in table.read:
                signs = _currencies(table, column)
                if "cost" in column.split("_") and column not in apart:
                    costs += _costs_in(table, column, signs)
    stated = list({each.unit: each for each in costs if each.unit}.values())
    money = [each for each in stated if _MONEY.fullmatch(each.unit)]
    if len(money) > 1:
        raise money[1].table.error(f"{_unlike(*money[:2])}; use one currency and one multiple")
    if len(stated) > 1:
        warn(f"{stated[1].table.name}: {_unlike(*stated[:2])}, but are added as if they had one")
    bare = [*(each.label for each in costs if not each.unit), *keys]
    if bare and money and _is_multiple(money[0].unit):
        warn(
            f"{money[0].table.name}: {listed(list(dict.fromkeys(bare)))} must be in the same "
            f"multiple as {money[0].label}, as costs are not converted"
        )


def _costs_in(table: Table, column: str, signs: dict[str, str]) -> Iterator[_Cost]:
    """The unit in a column's heading, and any other that its cells give."""
    label = quote(table.headers[column]) if column in table.headers else column
    text = _FOR_EACH.sub("", table.units.get(column, "")).replace(" ", "")
    unit = _SIGN.sub(lambda sign: _CODES[sign[0]], text)
    if (parts := _MONEY.fullmatch(unit)) and parts["code"] and parts["after"]:
        unit = f"{parts['after']}{parts['code']}"
    is_given = column in table.units or column in table.filled  # and not worked out from others
    if unit or (is_given and not signs):
        yield _Cost(table, unit, label)
    for code, sign in signs.items():
        is_its_own = code in unit or (unit and sign in "$¥" and not _KNOWN.search(unit))  # as CAD
        if not is_its_own:
            yield _Cost(table, code, f"the {sign} in {label}")


def _unlike(one: _Cost, other: _Cost) -> str:
    elsewhere = f" in {one.table.name}" if one.table is not other.table else ""
    return f"{one.label}{elsewhere} and {other.label} have different units"


def _is_multiple(unit: str) -> bool:
    parts = _MONEY.fullmatch(unit)
    return bool(parts and (parts["before"] or parts["after"]))


def _currencies(table: Table, column: str) -> dict[str, str]:
    """The currency of a column's numbers, as its code and how a cell writes it. Two are refused."""
    cells = [table.defaults[column]] if column in table.filled else []
    is_plain = column not in table.headers or (
        table.by_column and table.by_column.numbers(column) is not None
    )
    texts = [c for c in [*cells, *([] if is_plain else table.cells(column))] if isinstance(c, str)]
    if column in NAME_COLUMNS or not _IN_CELL.search("".join(texts)):
        return {}
    signs = {found[0] for text in texts if (found := _IN_CELL.search(text)) and is_numeral(text)}
    by_code = {_CODES.get(sign, sign.casefold()): sign for sign in sorted(signs)}
    if len(by_code) > 1:
        heading, both = quote(table.headers[column]), " and ".join(by_code.values())
        raise table.error(f"the column {heading} has both {both}; convert them to one currency")
    return by_code
