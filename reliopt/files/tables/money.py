"""Checks that the costs of a problem, which are added up, are all in one unit of money."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from reliopt._support.numbers import listed
from reliopt.core.errors import quote, warn
from reliopt.files.tables.cells import NAME_COLUMNS
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Table
from reliopt.files.tables.time_units import parse_unit
from reliopt.files.tables.units import label_of
from reliopt.files.words import split_heading

_DOLLARS = "usd cad aud nzd hkd sgd twd mxn clp ars"
_CODES = (
    f"{_DOLLARS} eur gbp chf jpy cny inr krw pln czk huf ron sek nok dkk isk brl zar rub uah aed "
    "sar qar ils egp ngn idr myr thb php vnd pkr"
)
# Each way to write a currency, with the codes that it may stand for.
_SPELLINGS = {
    **{code: code for code in _CODES.split()},
    **dict.fromkeys(("$", "dollar", "dollars"), _DOLLARS),
    **dict.fromkeys(("€", "euro", "euros"), "eur"),
    **dict.fromkeys(("£", "pound", "pounds"), "gbp"),
    **{"us$": "usd", "c$": "cad", "ca$": "cad", "a$": "aud", "au$": "aud", "r$": "brl"},
    **{"¥": "jpy cny", "rmb": "cny", "₹": "inr", "zł": "pln", "kr": "sek nok dkk isk"},
}
_MULTIPLES = {
    **dict.fromkeys(("k", "t", "thousand"), 1e3),
    **dict.fromkeys(("m", "mn", "mio", "million"), 1e6),
    **{"bn": 1e9, "billion": 1e9, "lakh": 1e5, "crore": 1e7},
}
_NAMES = "|".join(map(re.escape, sorted(_SPELLINGS, key=len, reverse=True)))
_MANY = "|".join(_MULTIPLES)
_CURRENCY = re.compile(rf"(?<![a-z])({_MANY})??({_NAMES})({_MANY})?(?![a-z])")  # EUR, k€, $m
_MULTIPLE = re.compile(rf"(?<![a-z0-9])(?:({_MANY})|x?1?((?:[,' ]?000)+))s?\b")  # thousands, '000
_FOR_EACH = re.compile(r"(?:/|\b(?:per|each|unit|p\.a)\b).*")  # the end of EUR/km
_IN_CELL = re.compile("[$€£¥₹]|USD|EUR|GBP|CHF|PLN|JPY|zł")


class _Cost(NamedTuple):
    """Some costs, what a message calls them, and what they say of their unit."""

    table: Table
    label: str
    codes: frozenset[str] = frozenset()
    """The currencies that they may be in."""
    multiple: float = 1.0
    other: str = ""
    """A unit that is not known as money."""

    @property
    def is_money(self) -> bool:
        return bool(self.codes) or self.multiple != 1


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
                sign = _sign_in_cells(table, column)
                if "cost" in column.split("_") and column not in apart:
                    costs += _costs_in(table, column, sign)
    stated = [each for each in costs if each.is_money or each.other]
    doubts = []
    for one, other in itertools.combinations(stated, 2):
        elsewhere = f" in {one.table.name}" if one.table is not other.table else ""
        cause = f"{one.label}{elsewhere} and {other.label} have different units"
        if one.other != other.other:
            doubts.append(f"{other.table.name}: {cause}, but are added as if they had one")
        elif one.multiple != other.multiple or (
            one.codes and other.codes and one.codes.isdisjoint(other.codes)
        ):
            raise other.table.error(f"{cause}; use one currency and one multiple")
    bare = list(dict.fromkeys([*(c.label for c in costs if not (c.is_money or c.other)), *keys]))
    if bare and (many := next((each for each in stated if each.multiple != 1), None)):
        cause = f"{listed(bare)} must be in the same multiple as {many.label}"
        doubts.append(f"{many.table.name}: {cause}, as costs are not converted")
    if doubts:
        warn(doubts[0])


def _costs_in(table: Table, column: str, sign: str) -> list[_Cost]:
    """What a column's heading says of its unit, and what the `sign` in its cells says."""
    heading, label = table.headers.get(column, column), label_of(table, column)
    name, bracket = re.split(r"[(\[]", heading.casefold())[0], split_heading(heading)[1]
    unit = "" if (of_time := parse_unit(bracket)) and not of_time.per else bracket
    unit = _FOR_EACH.sub("", unit).strip()
    codes, multiple = frozenset[str](), 1.0
    if found := _CURRENCY.search(unit) or _CURRENCY.search(name):
        codes, multiple = _codes(found[2]), _MULTIPLES.get(found[1] or found[3], 1.0)
    if found := _MULTIPLE.search(unit):
        multiple = _MULTIPLES[found[1]] if found[1] else 10.0 ** found[2].count("0")
    cost = _Cost(table, label, codes, multiple)
    if sign:
        in_cells = cost._replace(label=f"the {sign} in {label}", codes=_codes(sign))
        return [cost, in_cells] if codes else [in_cells]
    if column not in table.units and column not in table.filled:
        return []  # it is worked out from other columns
    return [cost if cost.is_money else cost._replace(other=unit)]


def _codes(spelling: str) -> frozenset[str]:
    return frozenset(_SPELLINGS[spelling.casefold()].split())


def _sign_in_cells(table: Table, column: str) -> str:
    """The currency of a column's numbers, as a cell writes it. Two currencies are refused."""
    cells = [table.defaults[column]] if column in table.filled else []
    is_plain = column not in table.headers or (
        table.by_column and table.by_column.numbers(column) is not None
    )
    texts = [c for c in [*cells, *([] if is_plain else table.cells(column))] if isinstance(c, str)]
    if column in NAME_COLUMNS or not _IN_CELL.search("".join(texts)):
        return ""
    signs = sorted({found[0] for t in texts if (found := _IN_CELL.search(t)) and is_numeral(t)})
    if signs and not frozenset.intersection(*map(_codes, signs)):
        heading, both = quote(table.headers[column]), " and ".join(signs)
        raise table.error(f"the column {heading} has both {both}; convert them to one currency")
    return min(signs, key=lambda sign: len(_codes(sign)), default="")
