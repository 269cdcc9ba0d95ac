"""Picks the few combinations of a sweep that are built before its first search."""

from reliopt.files.reading.scaling import is_number
from reliopt.whatif.cases import Lists, Values

_FEW_VALUES = 8


def probes(lists: Lists) -> list[Values]:
    """Combinations that hold each value which is likely to be refused, if any is."""
    suspects = {key: _suspects(values) for key, values in lists.items()}
    return [
        {key: values[min(at, len(values) - 1)] for key, values in suspects.items()}
        for at in range(max(map(len, suspects.values())))
    ]


def _suspects(values: list[object]) -> list[object]:
    """All of a short list. Of a long one: what is no number, the extremes and the first fraction.

    Any name may be mistyped or be that of an input file, but numbers mostly have just a range.
    """
    if len(values) <= _FEW_VALUES:
        return values
    numbers: dict[int, float] = {
        at: value  # type: ignore[misc]
        for at, value in enumerate(values)
        if is_number(value) and value == value  # which NaN is not
    }
    places = set(range(len(values))) - numbers.keys()
    if numbers:
        places |= {min(numbers, key=numbers.__getitem__), max(numbers, key=numbers.__getitem__)}
        places.add(next((at for at, number in numbers.items() if number % 1), 0))
    return [values[at] for at in sorted(places)]
