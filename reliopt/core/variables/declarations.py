"""The variables that a user declares."""

import functools
import math
import re
from collections import Counter
from collections.abc import Iterable, KeysView, Set
from dataclasses import dataclass, field
from numbers import Integral
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from reliopt.core.errors import InputError, quote

_LARGEST_WHOLE = 2**53  # beyond it, a gene cannot tell neighbours apart


@dataclass(frozen=True)
class Binary:
    """A decision that is False or True.

    Parameters
    ----------
    size : int, optional
        Makes it a vector of so many such decisions, which the objective gets as an array.

    Raises
    ------
    InputError
        If `size` is not a whole number above 0.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"spare": reliopt.Binary()}
    >>> problem = reliopt.Problem(lambda spare: {"cost": 9 - 4 * spare}, variables, minimize="cost")
    >>> reliopt.solve(problem).design
    [{'variable': 'spare', 'value': True}]
    >>> variables = {"on": reliopt.Binary(size=2)}
    >>> problem = reliopt.Problem(lambda on: {"cost": on @ [3, -1]}, variables, minimize="cost")
    >>> reliopt.solve(problem).design
    [{'variable': 'on[0]', 'value': False}, {'variable': 'on[1]', 'value': True}]
    """

    size: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_size(self)

    def __repr__(self) -> str:
        return _written(self)


@dataclass(frozen=True)
class Integer:
    """A decision that is a whole number.

    Parameters
    ----------
    low, high : int
        The least and the most that it may be. Both are allowed.
    size : int, optional
        Makes it a vector of so many such decisions, which the objective gets as an array.

    Raises
    ------
    InputError
        If an end is not whole, `low` is above `high`, or `size` is not a whole number above 0.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"n": reliopt.Integer(1, 8)}
    >>> problem = reliopt.Problem(lambda n: {"cost": n + 9 / n}, variables, minimize="cost")
    >>> reliopt.solve(problem).design
    [{'variable': 'n', 'value': 3}]
    """

    low: int
    high: int
    size: int | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return _written(self, f"low={self.low!r}", f"high={self.high!r}")

    def __post_init__(self) -> None:
        _check_size(self)
        _check_range(self)
        if any(end != int(end) or abs(end) > _LARGEST_WHOLE for end in (self.low, self.high)):
            raise InputError("both ends must be whole numbers within 2**53", place=repr(self))


@dataclass(frozen=True)
class Real:
    """A decision that is a real number.

    Parameters
    ----------
    low, high : float
        The least and the most that it may be. Both are allowed.
    size : int, optional
        Makes it a vector of so many such decisions, which the objective gets as an array.

    Raises
    ------
    InputError
        If an end is not finite, `low` is above `high`, or `size` is not a whole number above 0.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"age": reliopt.Real(1, 4)}
    >>> problem = reliopt.Problem(lambda age: {"cost": 8 / age}, variables, minimize="cost")
    >>> reliopt.solve(problem).design
    [{'variable': 'age', 'value': 4.0}]
    """

    low: float
    high: float
    size: int | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return _written(self, f"low={self.low!r}", f"high={self.high!r}")

    def __post_init__(self) -> None:
        _check_size(self)
        _check_range(self)


@dataclass(frozen=True, init=False)
class Choice:
    """A decision among options that have no order.

    Parameters
    ----------
    options : iterable
        Any objects whose texts differ. The objective gets the object itself.

    Raises
    ------
    InputError
        If there is no option, or two read the same.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"link": reliopt.Choice(["fibre", "coax"])}
    >>> problem = reliopt.Problem(lambda link: {"cost": len(link)}, variables, minimize="cost")
    >>> reliopt.solve(problem).design
    [{'variable': 'link', 'value': 'coax'}]
    """

    options: tuple[object, ...]

    def __repr__(self) -> str:
        return f"Choice(options={quote(self.options)})"

    def __init__(self, options: Iterable[object]) -> None:
        plain = _listed(options, "options", place="Choice")
        object.__setattr__(self, "options", plain)
        if not plain:
            raise InputError("there must be at least one option", place=repr(self))
        if len(set(map(option_name, plain))) < len(plain):
            raise InputError("two options read the same", place=repr(self))

    @functools.cached_property
    def positions(self) -> dict[str, int]:
        """The position of each option, by its text."""
        return {option_name(option): at for at, option in enumerate(self.options)}


@dataclass(frozen=True, init=False)
class Permutation:
    """A decision on the order of some items.

    Parameters
    ----------
    items : iterable
        Any objects whose texts differ. The objective gets a list of them all, in some order.

    Raises
    ------
    InputError
        If there is no item, or two read the same.

    Examples
    --------
    >>> import reliopt
    >>> hours = {"pump": 5, "valve": 1, "fan": 2}
    >>> def repairs(order):
    ...     return {"waiting": 2 * hours[order[0]] + hours[order[1]]}
    >>> variables = {"order": reliopt.Permutation(hours)}
    >>> result = reliopt.solve(reliopt.Problem(repairs, variables, minimize="waiting"))
    >>> [row["value"] for row in result.design]
    ['valve', 'fan', 'pump']
    """

    items: tuple[object, ...]

    def __init__(self, items: Iterable[object]) -> None:
        plain = _listed(items, "items", place="Permutation")
        object.__setattr__(self, "items", plain)
        if not plain:
            raise InputError("there must be at least one item", place="Permutation")
        ((text, count),) = Counter(map(option_name, plain)).most_common(1)
        if count > 1:
            cause = f"{count} items read as {quote(text)}; give each a name of its own"
            raise InputError(cause, place="Permutation")


Scalar = Binary | Integer | Real | Choice
"""The variables that can stand for a single value, as they do unless they have a `size`."""

Variable = Scalar | Permutation


def length_of(variable: Variable) -> int | None:
    """How many entries a vector or a permutation has; None for a single value."""
    if isinstance(variable, Permutation):
        return len(variable.items)
    return None if isinstance(variable, Choice) else variable.size


def _listed(given: Iterable[object], what: str, place: str) -> tuple[object, ...]:
    """The members as plain Python objects. A set is refused, as its order may change."""
    is_unordered = isinstance(given, Set) and not isinstance(given, KeysView)
    if is_unordered or isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"give the {what} as a list, not {quote(given)}", place=place)
    return tuple(each.item() if isinstance(each, np.generic) else each for each in given)


def _written(variable: Binary | Integer | Real, *arguments: str) -> str:
    """The call that makes a variable. It enters digests, so it shows no size that was not given."""
    if variable.size is not None:
        arguments = (*arguments, f"size={variable.size!r}")
    return f"{type(variable).__qualname__}({', '.join(arguments)})"


def _check_size(variable: Binary | Integer | Real) -> None:
    size: object = variable.size
    if size is None:
        return
    if isinstance(size, bool) or not isinstance(size, Integral) or int(size) < 1:
        raise InputError("size must be a whole number above 0", place=repr(variable))
    object.__setattr__(variable, "size", int(size))


def _check_range(variable: Integer | Real) -> None:
    ends: tuple[object, object] = variable.low, variable.high
    if not all(isinstance(end, float | RealNumber) and math.isfinite(end) for end in ends):
        raise InputError("both ends must be finite numbers", place=repr(variable))
    if variable.low > variable.high:
        raise InputError("low is above high; swap them", place=repr(variable))


def option_name(option: Any) -> str:
    """An option as text that is the same in every process."""
    return re.sub(r" at 0x\w+", "", str(getattr(option, "__name__", option))).strip()
