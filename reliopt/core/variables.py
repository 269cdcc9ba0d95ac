"""Decision variables, and the space of designs that they span.

Solvers see a design as a vector of floats, one gene a variable: 0 or 1, a whole number, the
position of an option, or a real number.
"""

import math
import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from itertools import compress
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest

_LARGEST_WHOLE = 2**53  # beyond it, a gene cannot tell neighbours apart


@dataclass(frozen=True)
class Binary:
    """A decision that is False or True.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"spare": reliopt.Binary()}
    >>> problem = reliopt.Problem(lambda spare: {"cost": 9 - 4 * spare}, variables, minimize="cost")
    >>> reliopt.solve(problem).design
    [{'variable': 'spare', 'value': True}]
    """


@dataclass(frozen=True)
class Integer:
    """A decision that is a whole number.

    Parameters
    ----------
    low, high : int
        The least and the most that it may be. Both are allowed.

    Raises
    ------
    InputError
        If an end is not whole, or `low` is above `high`.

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

    def __post_init__(self) -> None:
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

    Raises
    ------
    InputError
        If an end is not finite, or `low` is above `high`.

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

    def __post_init__(self) -> None:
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
        if isinstance(options, str | Set) or not isinstance(options, Iterable):
            raise InputError(f"give the options as a list, not {quote(options)}", place="Choice")
        plain = tuple(each.item() if isinstance(each, np.generic) else each for each in options)
        object.__setattr__(self, "options", plain)
        if not plain:
            raise InputError("there must be at least one option", place=repr(self))
        if len(set(map(option_name, plain))) < len(plain):
            raise InputError("two options read the same", place=repr(self))


Variable = Binary | Integer | Real | Choice


def _check_range(variable: Integer | Real) -> None:
    ends: tuple[object, object] = variable.low, variable.high
    if not all(isinstance(end, float | RealNumber) and math.isfinite(end) for end in ends):
        raise InputError("both ends must be finite numbers", place=repr(variable))
    if variable.low > variable.high:
        raise InputError("low is above high; swap them", place=repr(variable))


def _gene_range(name: str, variable: Variable) -> tuple[float, float]:
    match variable:
        case Binary():
            return 0, 1
        case Choice(options):
            return 0, len(options) - 1
        case Integer(low, high) | Real(low, high):
            return low, high
    raise InputError(
        f"{quote(variable)} is not a variable; use Binary(), Integer(low, high), "
        "Real(low, high) or Choice(options)",
        key=f"variables.{name}",
    )


class Space:
    """Named variables, as arrays for solvers and as values for people."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = dict(variables)
        ranges = [_gene_range(name, variable) for name, variable in self.variables.items()]
        self.low, self.high = np.array(ranges, float).reshape(-1, 2).T.copy()
        self.discrete = np.array([not isinstance(v, Real) for v in variables.values()], bool)
        self.ordered = np.array([isinstance(v, Integer | Real) for v in variables.values()], bool)
        self._discrete_variables = list(compress(self.variables.items(), self.discrete))

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def continuous(self) -> bool:
        """Whether some real variable can vary."""
        return bool((self.low < self.high)[~self.discrete].any())

    @property
    def size(self) -> float:
        """How many designs there are; infinite if a real variable can vary."""
        return math.inf if self.continuous else math.prod((self.high - self.low + 1).tolist())

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs drawn uniformly."""
        offsets = rng.random((count, len(self))) * (self.high - self.low + self.discrete)
        return self.snap(self.low + np.where(self.discrete, np.floor(offsets), offsets))

    def snap(self, genes: Floats) -> Floats:
        """The nearest valid designs."""
        rounded = np.where(self.discrete, np.rint(genes), genes)
        snapped: Floats = np.clip(rounded, self.low, self.high) + 0.0  # + 0.0 turns -0.0 into 0.0
        return snapped

    def decode(self, design: Floats) -> dict[str, Any]:
        """The value of each variable, in its own type."""
        values = dict(zip(self.variables, design.tolist(), strict=True))
        for name, variable in self._discrete_variables:
            values[name] = _value(variable, values[name])
        return values

    def decode_columns(self, designs: Floats) -> dict[str, np.ndarray]:
        """The values of each variable as an array, with an entry for each design."""
        return {
            name: _column(variable, genes)
            for (name, variable), genes in zip(self.variables.items(), designs.T, strict=True)
        }

    def gene(self, name: str, value: Any) -> float:
        """The gene for one variable's value. An option may be given as its text."""
        if name not in self.variables:
            raise InputError(f"there is no variable {quote(name)}; {suggest(name, self.variables)}")
        variable = self.variables[name]
        if isinstance(variable, Choice):
            texts = [option_name(option) for option in variable.options]
            spellings = [option_name(value), f"{value}.0"]  # a table gives 2.0 as "2"
            if found := [texts.index(text) for text in spellings if text in texts]:
                return found[0]
            raise InputError(f"{quote(value)} is no option of {name}; {suggest(value, texts)}")
        low, high = _gene_range(name, variable)
        if not low <= value <= high:
            raise InputError(f"{name} is {quote(value)}; it must be from {low} to {high}")
        if not isinstance(variable, Real) and value != int(value):
            raise InputError(f"{name} is {quote(value)}; it must be a whole number")
        return float(value)


def _value(variable: Variable, gene: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[int(gene)]
    return int(gene) if isinstance(variable, Integer) else bool(gene)


def _column(variable: Variable, genes: Floats) -> np.ndarray:
    if isinstance(variable, Choice):
        options = variable.options
        plain = all(isinstance(each, RealNumber) for each in options)
        values = np.array(options) if plain else np.fromiter(options, object)
        return values.take(genes.astype(np.int64))
    return genes.astype({Binary: bool, Integer: int}.get(type(variable), float))


def option_name(option: Any) -> str:
    """An option as text that is the same in every process."""
    return re.sub(r" at 0x\w+", "", str(getattr(option, "__name__", option))).strip()
