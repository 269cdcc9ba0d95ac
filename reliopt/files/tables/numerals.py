"""Numbers as spreadsheets write them: 1234.5, 1.234,5, $1,234.50, 99.9 %, 1E-06."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from reliopt.files.inputs.units import COMMON_CURRENCIES

_SPACES = " \u00a0\u2009\u202f"
_GROUP_MARKS = _SPACES + "'\u2019"
_CURRENCY_CODE = re.compile(rf"^(?:{COMMON_CURRENCIES})|(?:{COMMON_CURRENCIES}|zł|kr)$")
_FROM_FULL_WIDTH = {ord(char) + 0xFEE0: char for char in "0123456789.,+-eE"}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


is_plain = re.compile(r"[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?|0\.[0-9]{3}").fullmatch
"""Whether a text is digits with at most a decimal point, which can be read in one way alone."""


class Percentage(float):
    """A number that a workbook shows as a percentage, so that a % in its heading adds nothing."""


def _grammar(point: str, group: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark and this thousands separator.

    A number with an exponent has no thousands, so the comma of 1,234E-05 is a decimal mark.
    """
    mark, fraction = f"[{group}{_GROUP_MARKS}]", f"(?:[{point}][0-9]*)?"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{2,3}})*{mark}[0-9]{{3}}{fraction}"
    plain = rf"(?:[0-9]+{fraction}|[{point}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def _bare(text: str) -> str:
    """The digits and their marks, without a currency or a percent sign."""
    if not text.isascii() or "$" in text:
        text = "".join(char for char in text if unicodedata.category(char) != "Sc")
        text = text.translate(_FROM_FULL_WIDTH)
    text = _CURRENCY_CODE.sub("", text.replace("\u2212", "-").removeprefix("'"))
    return text.removesuffix("%").strip(_SPACES)


@functools.lru_cache(maxsize=1024)
def is_numeral(text: str) -> bool:
    """Whether a text is a number with either decimal mark, and perhaps a currency or a %."""
    bare = _bare(text)
    return any(grammar.fullmatch(bare) for grammar in _GRAMMARS.values())


def is_ambiguous(text: str) -> bool:
    """Whether the value depends on the decimal mark, as that of 1,234 does."""
    return ("." in text or "," in text) and _EITHER_WAY.fullmatch(_bare(text)) is not None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for text in texts:
        if "." in text or "," in text:
            bare = _bare(text)
            fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(bare)]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def parse(text: str, mark: str, *, percent: bool = False) -> float | None:
    """The value of a numeral, or None. `mark` settles one that could be read both ways."""
    if mark == "." and not percent and _PLAIN.fullmatch(text):
        return float(text)
    bare = _bare(text)
    for point in (mark, "," if mark == "." else "."):
        if _GRAMMARS[point].fullmatch(bare):
            digits = re.sub(f"[^0-9eE+{point}-]", "", bare).replace(point, ".")
            return float(Decimal(digits).scaleb(-2) if percent or text.endswith("%") else digits)
    return None
