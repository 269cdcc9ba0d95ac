"""Names, headings and keywords, however they were typed."""

import functools
import re
import unicodedata
from collections.abc import Collection
from typing import Any

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|(%)$")
_WHOLE_NUMBER = re.compile(r"(0|-?[1-9][0-9]*)\.0")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]|\x1b\\[[0-9;]*m")  # and colours
_SPACES = re.compile(r"\s+")
_SEPARATORS = re.compile(r"[\s_\u2010-\u2015-]+")
_ONE_OR_ZERO = re.compile(r"([01])[.,]00?")
_YES = ("1", "true", "yes", "y", "x", "wahr", "ja", "vrai", "oui")
_NO = ("0", "false", "no", "n", "falsch", "nein", "faux", "non")
_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def identifier(value: object) -> str:
    """A name as text. The number 1 and the text 1.0 are the name "1", and all spaces are alike."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value).strip()
    if not (text.isascii() and text.isprintable()):
        text = _SPACES.sub(_plain_space, _INVISIBLE.sub("", text).strip())
        text = unicodedata.normalize("NFC", text)
    return text[:-2] if text[-2:] == ".0" and _WHOLE_NUMBER.fullmatch(text) else text


def _plain_space(gap: re.Match[str]) -> str:
    return " " if gap[0].strip(" ") else gap[0]


@functools.lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """A heading as a plain name and its unit: "Unit cost (EUR)" gives unit_cost and eur."""
    text = heading.strip().casefold()
    unit = _UNIT.search(text)
    name = re.sub(r"[\W_]+", "_", text[: unit.start()] if unit else text).strip("_")
    return name, (unit[1] or unit[2] or "").strip() if unit else ""


@functools.lru_cache(maxsize=1024)
def hyphenated(text: str) -> str:
    """A keyword as we spell it: "Age Replacement" gives age-replacement."""
    return _SEPARATORS.sub("-", identifier(text).casefold())


def keyword(value: Any, known: Collection[str]) -> Any:
    """The known word that a value spells, in any case and with space, hyphen or underscore.

    Any other value comes back as it is, for the caller to refuse.
    """
    word = hyphenated(value) if isinstance(value, str) else None
    return word if word in known else value


def yes_or_no(text: str) -> bool | None:
    """True for a yes, false for a no, and None for any other text."""
    if (answer := _ANSWERS.get(text.casefold())) is not None:
        return answer
    return digit[1] == "1" if (digit := _ONE_OR_ZERO.fullmatch(text)) else None
