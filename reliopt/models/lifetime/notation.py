"""Distributions as text: `weibull(scale=160, shape=2)`."""

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.tables.numerals import is_ambiguous
from reliopt.files.words import hyphenated, identifier
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.families import FAMILIES, MAY_NEVER_END, PROCESSES, Form, empirical

_CALL = re.compile(r"([a-z][\w-]*(?: [a-z]+)?)\s*(?:\((.*)\))?", re.IGNORECASE | re.DOTALL)
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_ALIASES = {
    "erlang": "gamma",
    "constant": "fixed",
    "log-normal": "lognormal",
    "weibull3": "weibull",
}
_SPELLINGS = {"loc": "location", "std": "sd", "low": "min", "high": "max"}
_PLAIN_ORDER = ("fixed", "uniform", "triangular", "normal")  # books agree on these alone
_LARGEST, _SMALLEST = 1e100, 1e-100

Lookup = Callable[[str], float | None]


class Notation(NamedTuple):
    """A family and the parameters that were written.

    A parameter that is text names a number, such as a column. `values` are those of an empirical
    distribution.
    """

    family: str
    given: Mapping[str, float | str]
    values: tuple[float, ...] = ()

    @property
    def names(self) -> list[str]:
        """The names that were written in the place of numbers."""
        return [value for value in self.given.values() if isinstance(value, str)]

    @property
    def forms(self) -> list[Form]:
        """The forms of the family that take every parameter that was written."""
        forms = FAMILIES.get(self.family, [])
        return [form for form in forms if self.given.keys() <= set(form.names)]

    def resolve(self, lookup: Lookup = lambda _: None) -> Distribution:
        """Make the distribution. `lookup` gives the parameters that are named or left out."""
        if self.family == "empirical":
            return empirical(list(self.values))
        if self.family in PROCESSES:
            raise InputError("a process of wear cannot have variables here")
        form = self.form(lookup)
        return form.build(self.numbers(form.names, lookup))

    def numbers(self, names: Sequence[str], lookup: Lookup) -> dict[str, float]:
        """The value of each of the `names` that was written, or that `lookup` has."""
        values = {}
        for name in names:
            written = self.given.get(name, name)
            value = lookup(written) if isinstance(written, str) else written
            if value is None and name in self.given:
                raise InputError(f"{name} is {quote(written)}, which names no number here")
            if value is not None:
                if value and not _SMALLEST <= abs(value) <= _LARGEST:
                    raise InputError(f"{name} is {value:g}, which is out of range")
                values[name] = value
        return values

    def form(self, lookup: Lookup) -> Form:
        """The one form of the family whose required parameters are all at hand."""
        complete = [
            form
            for form in self.forms
            if all(name in self.given or lookup(name) is not None for name in form.required)
        ]
        if len(complete) == 1:
            return complete[0]
        forms = complete or self.forms or FAMILIES[self.family]
        ways = ", or ".join(" and ".join(form.required) for form in forms)
        if complete:
            example = f"{complete[0].required[-1]}={complete[0].required[-1]}"
            cause = f"{self.family} could be given by {ways}; say which: {self.family}({example})"
            raise InputError(cause)
        raise InputError(f"{self.family} needs {ways}, in its brackets or as columns")


@functools.lru_cache(maxsize=1024)
def parse(text: str) -> Notation:
    """Read text such as `weibull(scale=160, shape=2)`, without checking the values."""
    call = _CALL.fullmatch(identifier(text))
    if not call:
        cause = "is not a distribution; write one like weibull(scale=160, shape=2)"
        raise InputError(f"{quote(text)} {cause}")
    word = hyphenated(call[1])
    family = _ALIASES.get(word, word)
    if family == "limited-failure":
        raise InputError(MAY_NEVER_END)
    if family not in (known := [*FAMILIES, "empirical", *PROCESSES]):
        raise InputError(f"there is no distribution {quote(call[1])}; {suggest(call[1], known)}")
    inside = (call[2] or "").strip()
    if family == "empirical":
        items = _items(re.sub(r"(?i)^values\s*=\s*", "", inside).strip("[]"))
        return Notation(family, {}, tuple(map(_number, items)))
    named = (name for form in FAMILIES.get(family, []) for name in form.names)
    parameters = PROCESSES.get(family) or tuple(dict.fromkeys(named))
    return Notation(family, named_values(family, inside, parameters))


def _items(inside: str) -> list[str]:
    """Split the text in brackets at commas, or at semicolons where commas are decimal marks."""
    if ";" in inside:
        items = [item.replace(",", ".") for item in inside.split(";")]
        doubtful = any(
            is_ambiguous(each.strip()) for each in re.split("[;=]", inside) if "," in each
        )
    else:
        items = inside.split(",")
        doubtful = bool(re.search(r"\d,\d", inside) and re.search(r"=|,\s", inside))
    if doubtful:
        cause = "could be read in two ways; write numbers with a decimal point and no other mark"
        raise InputError(f"a comma in {quote(inside)} {cause}")
    return [item.strip() for item in items if item.strip()]


def named_values(family: str, inside: str, known: Sequence[str]) -> dict[str, float | str]:
    """The value of each parameter, from items such as `scale=160`, or from their order."""
    forms = FAMILIES.get(family, [])
    given: dict[str, float | str] = {}
    for place, item in enumerate(_items(inside)):
        name, equals, value = (part.strip() for part in item.rpartition("="))
        if not equals and (family not in _PLAIN_ORDER or place >= len(known)):
            example = ", ".join(
                f"{each}=..." for each in (forms[0].required if forms else known[:3])
            )
            raise InputError(f"say what {quote(item)} is, as in {family}({example})")
        name = _SPELLINGS.get(name.casefold(), name.casefold()) if equals else known[place]
        if name not in known:
            raise InputError(f"{family} has no parameter {quote(name)}; {suggest(name, known)}")
        if name in given:
            raise InputError(f"{name} is given twice")
        given[name] = value if _NAME.fullmatch(value) else _number(value)
    return given


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{quote(text)} is not a number; write one such as 12.5")
    return float(text)
