"""Arithmetic that gives the answer a person would get from the decimals they typed."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def complement(probability: float) -> float:
    """1 - p, for p as it was written: 0.999999999 gives 1e-9, not 9.99999972e-10."""
    rest = 1.0 - probability
    decimal = round(rest * 1e15) / 1e15
    return decimal if 1.0 - decimal == probability and probability >= 0.5 else rest


def total(amounts: Iterable[float]) -> float:
    """The sum to 15 digits, so that 0.1 + 0.2 is within a limit of 0.3. Whole sums are ints."""
    exact = math.fsum(amounts)
    if exact.is_integer() and abs(exact) < 2**53:
        return int(exact)
    return float(f"{exact:.15g}")


def show(value: float) -> str:
    """A number for people: ten digits, and more where they would round a probability to 1."""
    if 0.999 < value < 1:
        nines = int(-math.log10(1 - value))
        return repr(round(float(value), max(10, nines + 4)))
    return f"{value:.0f}" if 1e10 <= abs(value) < 1e16 else f"{value:.10g}"


def show_sampled(value: float, error: float) -> str:
    """A sampled number, down to the second digit of its standard error."""
    if error <= 0:
        return show(value)
    return show(round(float(value), 1 - math.floor(math.log10(error))))


def show_limit(
    min: float | None = None, max: float | None = None, confidence: float | None = None
) -> str:
    """The ends of a limit in words, as in "at least 3 and at most 5"."""
    ends = {"equal to": min} if min == max else {"at least": min, "at most": max}
    words = " and ".join(f"{word} {show(end)}" for word, end in ends.items() if end is not None)
    return f"{words} with a chance of {show(confidence)}" if confidence else words


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def rough(value: float) -> str:
    """Two digits, without an exponent where there is no need for one: 370, not 3.7e+02."""
    return show(significant(value, 2))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def some_of(items: Sequence[str], most: int = 5) -> str:
    """The first few items in words, and how many more there are."""
    more = [f"{len(items) - most:,} more"] if len(items) > most else []
    return listed([*items[:most], *more])


def evenly_spaced(items: Sequence[Item], most: int) -> list[Item]:
    """Up to `most` of the items, from the first to the last."""
    count = min(len(items), most)
    return [items[at * (len(items) - 1) // max(1, count - 1)] for at in range(count)]
