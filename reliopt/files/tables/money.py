"""Checks that the costs of a problem, which are added up, are all in one unit of money."""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.inputs.units import COMMON_CURRENCIES, MULTIPLES
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Table
from reliopt.files.tables.time_units import parse_unit
from reliopt.files.tables.units import label_of
from reliopt.files.words import split_heading

_DOLLARS = "usd cad aud nzd hkd sgd twd mxn clp ars"
_ISO_4217 = (
    f"{_DOLLARS} aed afn all amd ang aoa awg azn bam bbd bdt bgn bhd bif bmd bnd bob brl bsd btn "
    "bwp byn bzd cdf chf cny cop crc cup cve czk djf dkk dop dzd egp ern etb eur fjd fkp gbp gel "
    "ghs gip gmd gnf gtq gyd hnl hrk htg huf idr ils inr iqd irr isk jmd jod jpy kes kgs khr kmf "
    "kpw krw kwd kyd kzt lak lbp lkr lrd lsl lyd mad mdl mga mkd mmk mnt mop mru mur mvr mwk myr "
    "mzn nad ngn nio nok npr omr pab pen pgk php pkr pln pyg qar ron rsd rub rwf sar sbd scr sdg "
    "sek shp sle sos srd ssp stn svc syp szl thb tjs tmt tnd top try ttd tzs uah ugx uyu uzs ves "
    "vnd vuv wst xaf xcd xcg xof xpf yer zar zmw zwg"
)
_SIGNS = {
    **{"$": _DOLLARS, "€": "eur", "£": "gbp", "¥": "jpy cny", "₹": "inr", "zł": "pln"},
    **{"₺": "try", "₽": "rub", "₩": "krw", "₪": "ils", "₫": "vnd", "₴": "uah", "₦": "ngn"},
    **{"฿": "thb", "₱": "php"},
}
# Each way to write a currency, with the codes that it may stand for.
_SPELLINGS = {
    **{code: code for code in _ISO_4217.split()},
    **_SIGNS,
    **dict.fromkeys(("dollar", "dollars"), _DOLLARS),
    **dict.fromkeys(("euro", "euros"), "eur"),
    **dict.fromkeys(("pound", "pounds"), "gbp"),
    **{"us$": "usd", "c$": "cad", "ca$": "cad", "a$": "aud", "au$": "aud", "r$": "brl"},
    **{"rmb": "cny", "kr": "sek nok dkk isk"},
}
_SHORT_MULTIPLES = {
    **dict.fromkeys(("k", "t"), 1e3),
    **dict.fromkeys(("m", "mn", "mio"), 1e6),
    **{"bn": 1e9, "lakh": 1e5, "crore": 1e7},
}
"""The multiples that only money has. Elsewhere, m is a metre and t a tonne."""
_MULTIPLES = {**MULTIPLES, **_SHORT_MULTIPLES}
_NAMES = "|".join(map(re.escape, sorted(_SPELLINGS, key=len, reverse=True)))
_MANY = "|".join(_MULTIPLES)
_CURRENCY = re.compile(rf"(?<![a-z])({_MANY})??({_NAMES})({_MANY})?(?![a-z])")  # EUR, k€, $m
_SHORT_MULTIPLE = re.compile(rf"(?<![a-z0-9])({'|'.join(_SHORT_MULTIPLES)})s?\b")  # EUR mn
_FOR_EACH = re.compile(r"(?:/|\b(?:per|each|unit|p\.a)\b).*")  # the end of EUR/km
_IN_CELL = re.compile("|".join([*map(re.escape, _SIGNS), COMMON_CURRENCIES]))
# Words that are the code of a currency only in capitals.
_PLAIN_WORDS = re.compile(r"(?<![A-Za-z])(?:[Aa]ll|[Tt]op|[Cc]up|[Pp]en|[Gg]el|[Mm]op)(?![a-z])")
# Words in brackets that describe a cost, and are no unit of it.
_DESCRIPTIONS = re.compile(
    r"\b(?:one|off|once|net|gross|total|mean|average|avg|est|estimated|optional|nominal|real|list"
    r"|installed|fixed|incl|excl|vat|tax|in|prices?|(?:19|20)[0-9]{2})\b|[-.,]"
)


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
    def has_unit(self) -> bool:
        return bool(self.codes or self.other) or self.multiple != 1

    def differs_from(self, other: "_Cost") -> bool:
        is_other_currency = bool(self.codes and other.codes) and self.codes.isdisjoint(other.codes)
        return is_other_currency or self.multiple != other.multiple or self.other != other.other


def unlike_money(
    tables: Sequence[Table], apart: Collection[str] = (), keys: Iterable[str] = ()
) -> Iterator[InputError]:
    """The errors for costs in different currencies or multiples, among those that were read.

    `apart` are columns that are added to no other, and `keys` are costs given as plain numbers.
    """
    costs: list[_Cost] = []
    for table in tables:
        for column in [*table.headers, *sorted(table.filled - table.headers.keys())]:
            if column not in table.read or _dimension(table, column) not in ("money", "amount"):
                continue
            signs = _signs_in_cells(table, column)
            if signs and not frozenset.intersection(*map(_codes, signs)):
                cause = f"the column {label_of(table, column)} has both {' and '.join(signs)}"
                yield table.error(f"{cause}; convert them to one currency")
            elif _dimension(table, column) == "money" and column not in apart:
                sign = min(signs, key=lambda each: len(_codes(each)), default="")
                costs += _costs_in(table, column, sign)
    stated = [each for each in costs if each.has_unit]
    for one, other in itertools.combinations(stated, 2):
        if one.differs_from(other):
            elsewhere = f" in {one.table.name}" if one.table is not other.table else ""
            cause = f"{one.label}{elsewhere} and {other.label} have different units"
            yield other.table.error(f"{cause}; use one currency and one multiple")
    bare = list(dict.fromkeys([*(each.label for each in costs if not each.has_unit), *keys]))
    if bare and (many := next((each for each in stated if each.multiple != 1), None)):
        yield many.table.error(
            f"{many.label} is in units of {many.multiple:,.0f}, but {listed(bare)} may or may not "
            "be; give all costs in one multiple, and state it in all their headings or in none"
        )


def _dimension(table: Table, column: str) -> str:
    """The first word of a column's dimension, so "money" for a cost per time or length too."""
    return table.inputs[column].dimension.split()[0] if column in table.inputs else ""


def _costs_in(table: Table, column: str, sign: str) -> list[_Cost]:
    """What a column's heading says of its unit, and what the `sign` in its cells says."""
    heading = _PLAIN_WORDS.sub("", table.headers.get(column, column))
    name = re.split(r"[(\[]", heading.casefold())[0]
    bracket = split_heading(heading)[1]
    unit = "" if (of_time := parse_unit(bracket)) and not of_time.per else bracket
    unit = _FOR_EACH.sub("", unit).strip()
    multiple = float(parse_heading(heading).unit.multiple)
    codes: frozenset[str] = frozenset()
    if currency := _CURRENCY.search(unit) or _CURRENCY.search(name):
        codes = _codes(currency[2])
        multiple = _MULTIPLES.get(currency[1] or currency[3], multiple)
    if short := _SHORT_MULTIPLE.search(unit):
        multiple = _SHORT_MULTIPLES[short[1]]
    cost = _Cost(table, label_of(table, column), codes, multiple)
    if sign:
        in_cells = cost._replace(label=f"the {sign} in {cost.label}", codes=_codes(sign))
        return [cost, in_cells] if cost.codes else [in_cells]
    if column not in table.headers and column not in table.filled:
        return []  # it is worked out from other columns
    if cost.has_unit:
        return [cost]
    cells = itertools.chain([table.defaults.get(column)], table.cells(column))
    if all(cell in (None, 0, "0") for cell in cells):
        return []  # zero is the same in every unit
    return [cost._replace(other=_DESCRIPTIONS.sub("", unit).strip())]


def _codes(spelling: str) -> frozenset[str]:
    return frozenset(_SPELLINGS[spelling.casefold()].split())


def _signs_in_cells(table: Table, column: str) -> list[str]:
    """The currencies of a column's numbers, as its cells write them."""
    cells = [table.defaults[column]] if column in table.filled else []
    text = table.by_column
    if column in table.headers and not (text and text.numbers(column) is not None):
        cells += table.cells(column)
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not _IN_CELL.search("".join(texts)):
        return []
    return sorted({found[0] for t in texts if (found := _IN_CELL.search(t)) and is_numeral(t)})
