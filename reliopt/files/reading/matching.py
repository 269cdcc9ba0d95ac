"""Finds the input that each heading of a table stands for, and those that an unused one might."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import IntEnum
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from reliopt.core.errors import quote, suggest
from reliopt.files.inputs.declaration import ANY_HEADING, NOT_NUMBERS, Input
from reliopt.files.inputs.dimensions import misfit, own_unit
from reliopt.files.inputs.headings import Heading, is_currency, parse_heading
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.words import yes_or_no

_ORDINARY = {"the", "of", "in", "value", "base", "assumed", "estimated", "est"}
_OF_A_MEAN = {"expected", "typical", "average", "avg", "mean", "nominal", "rated"}
_OF_COUNTS = {"number", "num", "no", "qty", "quantity", "count", "size", "needed", "initial"}
_ORDINARY_BY_DIMENSION = {
    "text": {"name", "id", "tag", "no", "number"},
    "count": _OF_COUNTS,
    "amount": _OF_COUNTS,
    "probability": {"factor", "fraction"},
    "money": {"unit"},
}
_MONEY = {"cost", "costs", "price"}  # a repair cost is no time to repair
_K_OUT_OF_N = re.compile(r"[0-9]+[ -]?(oo|of|out[ -]of|/)[ -]?[0-9]+", re.IGNORECASE)
_END = re.compile(
    r"(?<![^\W_])(?:(?P<low>low(?:er)?|p05)|high|upper|p95)(?:[ _](?:bound|limit))?(?![^\W_])",
    re.IGNORECASE,
)
_LEAST_LIKENESS = 0.85  # of a heading that is a slip of the keys away from a name
_CELLS_JUDGED = 200

Place = TypeVar("Place")


class Closeness(IntEnum):
    """How a heading names an input. The closest match wins."""

    NAME = 0
    OTHER_HEADING = 1
    NAME_WITH_UNIT = 2
    OTHER_HEADING_WITH_UNIT = 3
    AMONG_ORDINARY_WORDS = 4


class _Fit(NamedTuple):
    """How well a heading fits an input; the least is the best."""

    has_wrong_unit: bool
    has_own_unit: bool
    """Whether it would have to measure time in cycles, miles or the like."""
    closeness: Closeness
    preference: int
    """The place of the heading among those of an input that ranks them."""


def closeness(declared: Input, text: str) -> Closeness | None:
    """How closely a heading names an input, or None if it does not."""
    heading, found = parse_heading(text), []
    for at, spelling in enumerate(map(parse_heading, (declared.name, *declared.headings))):
        if heading.words == spelling.words:
            found.append(Closeness.OTHER_HEADING if at else Closeness.NAME)
        elif declared.dimension in NOT_NUMBERS:
            if _plain(heading.words, declared) == _plain(spelling.words, declared) != ():
                found.append(Closeness.AMONG_ORDINARY_WORDS)
        elif _has_unit_of(spelling, heading):
            if heading.name == spelling.name:
                found.append(Closeness.OTHER_HEADING_WITH_UNIT if at else Closeness.NAME_WITH_UNIT)
            elif _plain(heading.name, declared) == spelling.name:
                found.append(Closeness.AMONG_ORDINARY_WORDS)
    return min(found, default=None)


def _plain(words: Sequence[str], declared: Input) -> tuple[str, ...]:
    """The words of a heading without the ordinary ones around them."""
    ordinary = _ORDINARY | _ORDINARY_BY_DIMENSION.get(declared.dimension, set())
    if declared.dimension != "distribution":  # where a number is a fixed time, and no mean
        ordinary |= _OF_A_MEAN
    kept = [at for at, word in enumerate(words) if word not in ordinary]
    return tuple(words[kept[0] : kept[-1] + 1]) if kept else ()


def _has_unit_of(spelling: Heading, heading: Heading) -> bool:
    """Whether a heading has a unit like any that is part of a name, as in cost_per_km."""
    wanted, given = spelling.unit, heading.unit
    if not spelling.name:  # a unit alone, such as FIT
        return wanted.text == given.text
    return (
        wanted.power_of_time in (0, given.power_of_time)
        and wanted.power_of_length in (0, given.power_of_length)
        and wanted.own in ([], given.own)
    )


class Matcher:
    """Matches the headings of one table. `mapped` has the heading that the user gave for a name."""

    def __init__(
        self,
        inputs: Sequence[Input],
        mapped: Mapping[str, str],
        ignored: Collection[str] = (),
        takes_ranges: bool = False,
    ) -> None:
        self.inputs = {each.name: each for each in inputs}
        self.mapped = {name: heading for name, heading in mapped.items() if name in self.inputs}
        self._ignored = ignored
        self._takes_ranges = takes_ranges
        self._named_by: dict[str, list[str]] = {}
        self._by_word: dict[str, list[Input]] = {}
        for each in inputs:
            for spelling in (each.name, *each.headings, self.mapped.get(each.name, "")):
                heading = parse_heading(spelling)
                for word in {*heading.words, *heading.name}:
                    self._by_word.setdefault(word, []).append(each)

    def score(self, cells: Sequence[Any]) -> int:
        """How many inputs a line of cells names, by which the line of headings is found."""
        named = set()
        for text in map(str, cells):
            named |= {name for name, theirs in self.mapped.items() if is_same(theirs, text)}
            if text not in self._named_by:  # cells repeat, and each delimiter is tried
                has_a_word = self._by_word.keys() & set(re.findall(r"[^\W_]+", text.casefold()))
                candidates = list(self._candidates(text)) if has_a_word else []
                self._named_by[text] = [each.name for _, each in candidates[:1]]
            named.update(self._named_by[text])
        return len(named)

    def match(self, found: Sequence[str]) -> tuple[dict[str, int], list[str]]:
        """The position of each input that is there, and a sentence for each that is there twice."""
        positions, conflicts = {}, []
        for name, theirs in self.mapped.items():
            exact = [at for at, text in enumerate(found) if text == theirs]
            if matches := exact or [at for at, text in enumerate(found) if is_same(theirs, text)]:
                positions[name] = matches[0]
                conflicts += _conflicts(name, found, matches)
        free = [at for at, text in enumerate(found) if text and at not in positions.values()]
        ends = self.ranges({at: found[at] for at in free})
        free = [at for at in free if at not in ends]
        claims: dict[_Fit, dict[str, list[int]]] = {}
        for at in (at for at in free if not self.is_ignored(found[at])):
            for rank, each in self._candidates(found[at]):
                claims.setdefault(rank, {}).setdefault(each.name, []).append(at)
        for rank in sorted(claims):
            for name, places in claims[rank].items():
                matches = [at for at in places if at not in positions.values()]
                if matches and name not in positions:
                    positions[name] = matches[0]
                    conflicts += _conflicts(name, found, matches)
        return {name: positions[name] for name in self.inputs if name in positions}, conflicts

    def ranges(self, headings: Mapping[Place, str]) -> dict[Place, tuple[str, str]]:
        """The input and the end, "low" or "high", of each heading that is one of such a pair."""
        found = self.ends(headings)
        ends = set(found.values())
        return {
            place: (name, end)
            for place, (name, end) in found.items()
            if {(name, "low"), (name, "high")} <= ends
        }

    def ends(self, headings: Mapping[Place, str]) -> dict[Place, tuple[str, str]]:
        """The input and the end of each heading that names an end of a range, paired or not."""
        found = {}
        for place, heading in headings.items() if self._takes_ranges else ():
            rest, end = split_end(heading)
            is_named = end in parse_heading(heading).words and self.names_an_input(heading)
            if end and not (is_named or self.is_ignored(heading)):
                mapped = [name for name, theirs in self.mapped.items() if is_same(theirs, rest)]
                named = [each.name for _, each in sorted(self._candidates(rest), key=itemgetter(0))]
                name = next(iter(mapped + named), "")
                if name and self.inputs[name].dimension not in (*NOT_NUMBERS, "count"):
                    found[place] = name, end
        return found

    def is_ignored(self, heading: str) -> bool:
        """Whether the user has listed a heading under `ignore`."""
        return any(is_same(each, heading) for each in self._ignored)

    def names_an_input(self, heading: str) -> bool:
        """Whether a heading is that of one of the inputs, or is mapped to one."""
        is_mapped = any(is_same(theirs, heading) for theirs in self.mapped.values())
        return is_mapped or any(self._candidates(heading))

    def _candidates(self, text: str) -> Iterator[tuple[_Fit, Input]]:
        """The inputs that a heading names, each with how well it fits."""
        heading = parse_heading(text)
        words = (*heading.words, *heading.name)
        near = {each.name: each for word in words for each in self._by_word.get(word, ())}
        for each in near.values():
            if (close := closeness(each, text)) is None or _is_foreign(each, heading):
                continue
            is_misfit = bool(misfit(each, heading.unit))
            if not (is_misfit and (each.harmless or close > Closeness.NAME_WITH_UNIT)):
                has_own_unit = bool(own_unit(each, heading.unit))
                yield _Fit(is_misfit, has_own_unit, close, _preference(each, heading)), each


def split_end(heading: str) -> tuple[str, str]:
    """A heading without its word for an end of a range, and "low", "high" or "" for that word."""
    if not (ends := list(_END.finditer(heading))):
        return heading, ""
    rest = f"{heading[: ends[-1].start()]} {heading[ends[-1].end() :]}"
    rest = re.sub(r"[(\[][\s,]*[)\]]", "", rest)
    return " ".join(rest.split()).strip(" _,-"), "low" if ends[-1]["low"] else "high"


def _is_foreign(declared: Input, heading: Heading) -> bool:
    """Whether its unit shows that a heading means something else, as Rate (EUR/h) does."""
    if declared.dimension in ("rate", "time") and any(map(is_currency, heading.unit.own)):
        return True
    return any(word in declared.foreign_units for word in heading.unit.own)


def _preference(declared: Input, heading: Heading) -> int:
    ranked = [parse_heading(each).words for each in declared.headings if declared.ranked]
    return ranked.index(heading.words) if heading.words in ranked else 0


def is_same(given: str, heading: str) -> bool:
    """Whether a heading is the one that the user gave, in any case and perhaps without its unit."""
    one, other = parse_heading(given), parse_heading(heading)
    same_unit = not one.unit or one.unit.text == other.unit.text or "(" not in given
    return given == heading or (bool(one.words) and one.words == other.words and same_unit)


def no_such_column(name: str, mapped: str, found: Sequence[str]) -> str:
    """The sentence for a heading that is `mapped` to an input, but is not among those `found`."""
    return f"there is no column {quote(mapped)} for {name}; {suggest(mapped, found)}"


def _conflicts(name: str, found: Sequence[str], matches: Sequence[int]) -> list[str]:
    if len(matches) == 1:
        return []
    both = " and ".join(quote(found[at]) for at in matches)
    return [f"the columns {both} could each be {name}; rename one, or map {name}"]


def could_be(declared: Input, text: str, cells: Sequence[Any]) -> bool:
    """Whether a column that names no input might yet be this one, by its heading and its cells."""
    heading = parse_heading(text)
    return _is_suggested(declared, heading) and suits_cells(declared, cells)


def _is_suggested(declared: Input, heading: Heading) -> bool:
    if _is_foreign(declared, heading):
        return False
    if declared.power_of_time > 0 and not _MONEY.isdisjoint(heading.words):
        return False
    if ANY_HEADING in declared.hints or " ".join(heading.words) in declared.hints:
        return True
    phrase = f" {' '.join(heading.words)} "
    units = f" {heading.unit.text} "
    for hint in (declared.name, *declared.hints):
        words = " ".join(parse_heading(hint).words)
        if len(words) > 1 and (f" {words} " in phrase or f" {words} " in units):
            return True
    name = " ".join(heading.name)
    spellings = (" ".join(parse_heading(each).name) for each in (declared.name, *declared.headings))
    if any(_is_a_slip_from(name, spelling) for spelling in spellings if spelling):
        return True
    is_rate = declared.dimension == "rate" and heading.unit.power_of_time < 0
    is_time = declared.dimension == "time" and declared.default and heading.unit.time
    has_its_unit = bool(is_rate or is_time)
    says_no_more = _plain(heading.name, declared) in ((), ("time",))
    return has_its_unit and says_no_more and not misfit(declared, heading.unit)


def _is_a_slip_from(typed: str, spelling: str) -> bool:
    if len(spelling) < 4:
        return typed == spelling
    is_transposed = sorted(typed) == sorted(spelling) and typed[0] == spelling[0]
    return (
        is_transposed or difflib.SequenceMatcher(None, typed, spelling).ratio() >= _LEAST_LIKENESS
    )


def suits_cells(declared: Input, cells: Sequence[Any]) -> bool:
    """Whether most of the filled cells could be values of an input."""
    judged = cells[:_CELLS_JUDGED]
    return 2 * sum(_suits_cell(declared, cell) for cell in judged) > len(judged)


def _suits_cell(declared: Input, cell: Any) -> bool:
    if declared.dimension == "flag":
        return yes_or_no(str(cell)) is not None
    if declared.dimension == "text":
        return True
    if declared.dimension == "date":
        return any(map(str.isdigit, str(cell)))
    if not isinstance(cell, str):
        return True
    if declared.dimension == "count" and _K_OUT_OF_N.fullmatch(cell):
        return True
    if cell.casefold().startswith(("uncertain(", "fuzzy(")):
        return True
    is_distribution = declared.dimension == "distribution" and "(" in cell
    return is_numeral(cell) or own_quantity(cell) is not None or is_distribution
