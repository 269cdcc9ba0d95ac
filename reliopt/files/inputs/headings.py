"""Splits a heading into its name and its unit: Failure rate (x1e-6/h), Base_FIT, Cost per mile."""

import functools
import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from reliopt.files.inputs.units import AMOUNTS, KILOMETRES, MONEY, MULTIPLES, SPELLINGS

_SHARES = {"ppm": Fraction(1, 10**6), "ppb": Fraction(1, 10**9), "‰": Fraction(1, 1000)}
_PERCENT = ("%", "percent", "pct")
_HOURS_OF_NAMED_RATES = {"fit": 10**9, "fits": 10**9, "fpmh": 10**6}
_ADVERBS = {
    **{"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"},
    **{"yearly": "year", "annual": "year", "annually": "year"},
}
# Outside brackets and before any "per", only these spellings are units: "min" may be a minimum,
# and "year" a date.
_PLAIN_TIMES = re.compile(r"(second|minute|hour|day|week|month|year|hr|yr|min)s|h|hr|yr")
_OWN_UNITS = re.compile(AMOUNTS)
_NO_UNITS = {
    *("in", "of", "x", "ln", "log", "operating", "running", "calendar", "fraction", "probability"),
    *("f", "failures", "failure", "failing", "faults", "events", "outages", "occ", "occurrences"),
    *("unit", "units", "item", "each", "piece", "pcs", "demand", "no", "number"),
    *("est", "estimated", "optional", "mean", "avg", "average", "nominal", "rated"),
}

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻\u2212\u00d7_", "0123456789--x ")
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d\uff05\uff0f", "()[]%/")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SPELT_OUT = (
    (re.compile(r"(?<=\w)(?<![⁰¹²³⁴-⁹])(?=[⁻⁰¹²³⁴-⁹])"), "^"),
    (re.compile(r"\bp\.a\.?(?!\w)|/ ?a\b|\bper annum\b"), "/year"),
    (re.compile(r"\bh?h:mm(:ss)?\b"), "hours"),
    (re.compile(r"(?<![a-z])work(?:ing)?[ _-]?days?\b"), "workdays"),
    (re.compile(r"\b([kmgt]?)bit/s\b"), r"\1bps"),
    (re.compile(r"\b0 ?(-|\.\.+|to) ?1(?![0-9^])"), "fraction"),
)
_POWER_OF_TEN = r"(?:1(?:\.0+)?)?e|10 ?(?:\^|\*\*) ?|10(?=-)"  # 1e-6, E-6, 10^-6 and 10-6
_TOKEN = re.compile(
    rf"(?<![a-z0-9.])(?:x ?)?(?:{_POWER_OF_TEN})(?P<exponent>[+-]?[0-9][0-9]?)"
    r"|(?:(?<![a-z])x ?)?(?P<digits>'?000s?(?![0-9])|[0-9]+(?:[,' ][0-9]{3})*(?:\.[0-9]+)?)"
    r"|(?P<word>[^\W\d]+|[/%‰$€£¥₹])(?P<inverse>\^?-1(?![0-9]))?"
)
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_FOOTNOTE = re.compile(r"[0-9]{1,2}")
# 106 may be 10⁶ that has lost its format, and 1.000 a thousand.
_MISREAD_POWER = re.compile(r"(x ?)?(10[2-9]|[1-9][0-9]{0,2}\.000)")


@dataclass
class Unit:
    """All that a heading says of its figures."""

    multiple: Fraction = Fraction(1)
    """What stands before any "per": 1e-6 in 1e-6/h, or 1000 in 1000 h."""
    per_multiple: Fraction = Fraction(1)
    """What stands after it: 100 in per 100 km."""
    is_percent: bool = False
    time: str = ""
    power_of_time: int = 0
    kilometres: Fraction = Fraction(1)
    power_of_length: int = 0
    own: list[str] = field(default_factory=list)
    """Words that are no unit of time or length, such as cycles, MW or EUR."""
    per_own: list[str] = field(default_factory=list)
    is_repeated: bool = False
    """Whether it gives two different units of time, or of length."""
    is_per_demand: bool = False
    unclear: str = ""
    """A number that may be a multiple or not, as in 24/7, per 1.000 h or per 106 h."""
    text: str = ""

    def __bool__(self) -> bool:
        return bool(self.text)


class Heading(NamedTuple):
    """The words of a heading, with and without those of its unit."""

    words: tuple[str, ...]
    """All that stand outside brackets."""
    name: tuple[str, ...]
    unit: Unit


@functools.lru_cache(maxsize=4096)
def parse_heading(heading: str) -> Heading:
    """Split a heading. Outside brackets, only what is surely a unit counts as one."""
    text = heading.casefold().translate(_FULL_WIDTH)
    words = tuple(re.findall(r"[^\W_]+", _BRACKETS.sub(" ", text)))
    for pattern, replacement in _SPELT_OUT:
        text = pattern.sub(replacement, text)
    text = text.translate(_SUPERSCRIPTS)
    unit = Unit()
    name = _take_units(_BRACKETS.sub(" ", text), unit, in_brackets=False)
    for bracket in _BRACKETS.findall(text):
        _take_units(bracket, unit, in_brackets=True)
    unit.text = unit.text.strip()
    return Heading(words, tuple(name), unit)


def is_currency(word: str) -> bool:
    """Whether a word of a unit is one of the commonest currencies."""
    return bool(re.fullmatch(MONEY, word))


def _take_units(text: str, unit: Unit, in_brackets: bool) -> list[str]:
    """Add the units in a text to `unit`, and return its other words."""
    tokens = list(_TOKEN.finditer(text))
    name = []
    is_per = follows_per = False
    for at, (token, next_word) in enumerate(zip(tokens, _next_words(tokens), strict=True)):
        word, multiple = token["word"], _multiple(token)
        if word in ("/", "per"):
            is_unit = in_brackets or _is_unit(next_word, is_sure=True) or next_word in _NO_UNITS
            is_per |= is_unit
        elif multiple is not None:
            has_unit = _is_unit(next_word, is_sure=False)
            is_unit = bool(token["exponent"]) or in_brackets or is_per
            is_unit |= _is_round(multiple) and (token[0][0] == "x" or has_unit)
            is_footnote = len(tokens) == 1 and _FOOTNOTE.fullmatch(token[0])
            is_year = _YEAR.fullmatch(token[0]) and next_word not in (*SPELLINGS, *KILOMETRES)
            if is_unit and (is_footnote or is_year):
                continue
            if is_unit:
                _add_multiple(unit, token[0], multiple, follows_per)
        else:
            is_last_metre = word == "m" and next_word is None and at > 0
            is_unit = in_brackets or _is_unit(word, is_per or is_last_metre)
            is_unit |= is_per and word in _NO_UNITS
            if is_unit:
                _add_word(unit, word, -1 if is_per or token["inverse"] else 1)
        follows_per = word in ("/", "per") or (follows_per and multiple is not None)
        if is_unit:
            unit.text += f" {token[0]}"
        else:
            name += re.findall(r"[^\W\d]+|[0-9]+", token[0])
    return name


def _next_words(tokens: list[re.Match[str]]) -> list[str | None]:
    """For each token, the first later one that is no number."""
    words: list[str | None] = []
    word = None
    for token in reversed(tokens):
        words.append(word)
        if _multiple(token) is None:
            word = token["word"]
    return words[::-1]


def _multiple(token: re.Match[str]) -> Fraction | None:
    """The number that a token stands for, if it is one."""
    if token["exponent"]:
        return Fraction(10) ** int(token["exponent"])
    if digits := token["digits"]:
        return Fraction(1000 if digits.strip("'s") == "000" else re.sub("[,' ]", "", digits))
    word = MULTIPLES.get(token["word"].removesuffix("s"))
    return Fraction(word) if word else None


def _is_unit(word: str | None, is_sure: bool) -> bool:
    """Whether a word is a unit. Short or singular spellings count only where one `is_sure`."""
    if word is None:
        return False
    if word in SPELLINGS:
        return is_sure or bool(_PLAIN_TIMES.fullmatch(word))
    if word in KILOMETRES:
        return is_sure or word not in ("m", "meter", "foot")
    named = (*_SHARES, *_PERCENT, *_HOURS_OF_NAMED_RATES, *_ADVERBS)
    return word in named or bool(_OWN_UNITS.fullmatch(word)) or (is_sure and word == "cycle")


def _is_round(multiple: Fraction) -> bool:
    return multiple >= 10 and str(multiple).strip("0") == "1"


def _add_multiple(unit: Unit, written: str, multiple: Fraction, follows_per: bool) -> None:
    """Any count may follow "per", as in per 24 h. Elsewhere a multiple is a power of ten."""
    if not multiple or _MISREAD_POWER.fullmatch(written):
        unit.unclear = written
    elif follows_per and multiple >= 1:
        unit.per_multiple *= multiple
    elif not follows_per and (multiple == 1 or _is_round(max(multiple, 1 / multiple))):
        unit.multiple *= multiple
    else:
        unit.unclear = written


def _add_word(unit: Unit, word: str, power: int) -> None:
    if word in SPELLINGS:
        _add_time(unit, SPELLINGS[word], power)
    elif word in _ADVERBS:
        _add_time(unit, _ADVERBS[word], -1)
    elif word in _HOURS_OF_NAMED_RATES:
        _add_time(unit, "hour", -1)
        unit.per_multiple = Fraction(_HOURS_OF_NAMED_RATES[word])
    elif word in KILOMETRES:
        given = KILOMETRES[word], power
        unit.is_repeated |= bool(unit.power_of_length) and given != (
            unit.kilometres,
            unit.power_of_length,
        )
        unit.kilometres, unit.power_of_length = given
    elif word in _SHARES:
        unit.multiple *= _SHARES[word]
    elif word in _PERCENT:
        unit.is_percent = True
    elif word == "demand":
        unit.is_per_demand = True
    elif word not in _NO_UNITS:
        (unit.own if power > 0 else unit.per_own).append(word)


def _add_time(unit: Unit, name: str, power: int) -> None:
    unit.is_repeated |= bool(unit.time) and (name, power) != (unit.time, unit.power_of_time)
    unit.time, unit.power_of_time = name, power
