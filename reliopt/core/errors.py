"""What reliopt raises and warns about."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from reliopt._support.listeners import Listeners

_MOST_NAMES_LISTED = 12
_LONGEST_QUOTE = 80
_NEGATIONS = ("un", "non", "not", "in", "dis")
_CONTRASTS = (
    {"and", "nand", "pand"},
    {"or", "nor", "xor", "xnor", "por"},
    {"not", "nor"},
    {"mttr", "mttf"},
    {"mttr", "mtbf"},
    {"min", "max"},
    {"minimize", "maximize"},
    {"up", "down"},
)
"""Words that look alike, or make names look alike, and never stand for each other."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the fix.

    Parameters
    ----------
    cause : str
        What is wrong, and how to mend it.
    place : str, optional
        The file and the row or line, or the flag of the command.
    key : str, optional
        The argument, or the key of a problem file. It is shown if there is no `place`.

    Examples
    --------
    >>> import reliopt
    >>> try:
    ...     reliopt.Integer(5, 1)
    ... except reliopt.InputError as error:
    ...     print(error)
    Integer(low=5, high=1): low is above high; swap them
    """

    def __init__(self, cause: str, *, place: str = "", key: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = place
        self.key = key

    def __str__(self) -> str:
        where = self.place or self.key
        return f"{where}: {self.cause}" if where else self.cause


class InputWarning(UserWarning):
    """Input that was used, but may not mean what its author intended.

    A result repeats such warnings in its `warnings`.

    Examples
    --------
    To refuse doubtful input:

    >>> import warnings, reliopt
    >>> warnings.simplefilter("error", reliopt.InputWarning)
    """


class NotSaved(InputWarning):
    """A result could not be saved where it was asked for."""


_listeners = Listeners[list[str]]()
_is_muted = ContextVar("is_muted", default=False)


def noting_warnings() -> AbstractContextManager[list[str]]:
    """A list of the warnings that are given meanwhile. They are still shown."""
    return _listeners.listening([])


@contextmanager
def without_warnings() -> Iterator[None]:
    """Give no warning meanwhile, as for work that repeats what has given its own."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def warn(message: str, category: type[InputWarning] = InputWarning) -> None:
    if _is_muted.get():
        return
    for heard in _listeners.open:
        if message not in heard:
            heard.append(message)
    warnings.warn(message, category, stacklevel=3)


def quote(value: object) -> str:
    """A value as a message shows it: in quotes if it is text, and never very long."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def suggest(name: object, known: Iterable[object]) -> str:
    """The fix for an unknown name: a known one that is a slip away, or else a list of them."""
    names, typed = [str(each) for each in known], str(name).casefold()
    by_folded = {each.casefold(): each for each in names}
    for near in difflib.get_close_matches(typed, by_folded):
        likeness = difflib.SequenceMatcher(None, near, typed).ratio()
        least = 0.75 if near[:1] == typed[:1] else 0.85
        is_slip = likeness >= least or sorted(near) == sorted(typed)
        if is_slip and not _has_another_meaning(typed, near):
            return f"did you mean {quote(by_folded[near])}?"
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    return f"choose from {', '.join(names[:_MOST_NAMES_LISTED])}{more}"


def _has_another_meaning(one: str, other: str) -> bool:
    """Whether two similar names differ by a negation, or by a word that has its own meaning."""
    words, other_words = (re.findall(r"[^\W_]+", name) for name in (one, other))
    differing = set(words).symmetric_difference(other_words)
    if any(len(differing & contrast) > 1 for contrast in _CONTRASTS):
        return True
    shorter, longer = sorted(("".join(words), "".join(other_words)), key=len)
    is_negated = any(longer == prefix + shorter for prefix in _NEGATIONS)
    return is_negated or any(
        prefix + word in differing for word in differing for prefix in _NEGATIONS
    )
