"""Brings what earlier releases stored up to the current format. No other module knows old formats.

Format 2 differs from format 1 in its digests, which hash a problem as it was given, and in its
checkpoints, which hold the state of a search beside its evaluations. Problem files are the same.
"""

from typing import Any

from reliopt.core.errors import InputError, quote
from reliopt.core.version import FORMAT, VERSION

_FIELDS_BEFORE_SAMPLES = 5  # of a logged evaluation


def checked_format(version: object) -> int:
    """The version of a stored file's format, if this release can read it."""
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise InputError(
            f"reliopt {VERSION} reads formats 1 to {FORMAT}, not {quote(version)}; "
            "a later format needs a later reliopt",
            key="format",
        )
    return version


def migrated_result(stored: dict[str, Any]) -> dict[str, Any]:
    """The keys of a `result.json` in the current format."""
    if checked_format(stored["format"]) == 1:
        return {"confidence_intervals": {}} | stored | {"format": FORMAT}
    return stored


def migrated_evaluation(logged: list[Any], version: int) -> list[Any]:
    """An evaluation from a checkpoint in the current format.

    Format 1 never settled a limit early, and its first files had no samples.
    """
    if version > 1:
        return logged
    samples = logged[_FIELDS_BEFORE_SAMPLES:] or [{}]
    return [*logged[:_FIELDS_BEFORE_SAMPLES], *samples, False]
