"""The space of designs that some variables span.

Solvers see a design as a vector of floats, its genes: 0 or 1, a whole number, the position of an
option, or a real number. A vector has a gene for each entry, and a permutation one for each item.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, compress
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.variables.declarations import (
    Binary,
    Choice,
    Integer,
    Permutation,
    Real,
    Scalar,
    Variable,
    length_of,
    option_name,
)
from reliopt.core.variables.orders import from_lehmer_code, places_of


class Space:
    """Named variables, as arrays for solvers and as values for people.

    Its length is the number of genes, and `low`, `high`, `discrete` and `ordered` have an entry
    for each gene.
    """

    spans: Mapping[str, slice] = {}
    """The genes of each vector and permutation."""
    orders: Sequence[slice] = ()
    """The genes of each permutation."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = dict(variables)
        declared = self.variables.values()
        ranges = [_gene_range(name, variable) for name, variable in self.variables.items()]
        self.low, self.high = np.array(ranges, float).reshape(-1, 2).T.copy()
        self.discrete = np.array([not isinstance(v, Real) for v in declared], bool)
        self.ordered = np.array([not isinstance(v, (Binary, Choice)) for v in declared], bool)
        self._discrete_variables = list(compress(self.variables.items(), self.discrete))
        if any(map(length_of, declared)):
            self._lay_out_spans()

    def _lay_out_spans(self) -> None:
        """Give each vector and permutation its own run of genes."""
        widths = [length_of(variable) or 1 for variable in self.variables.values()]
        self.low = self.low.repeat(widths)
        self.high = self.high.repeat(widths)
        self.discrete = self.discrete.repeat(widths)
        self.ordered = self.ordered.repeat(widths)
        stops = dict(zip(self.variables, accumulate(widths), strict=True))
        self._first_genes = np.subtract(list(stops.values()), widths)
        self.spans = {
            name: slice(stops[name] - length, stops[name])
            for name, variable in self.variables.items()
            if (length := length_of(variable))
        }
        self.orders = [
            span
            for name, span in self.spans.items()
            if isinstance(self.variables[name], Permutation)
        ]
        self._discrete_variables = [
            (name, variable)
            for name, variable in self._discrete_variables
            if name not in self.spans
        ]
        for name in self.spans:
            if taken := self.variables.keys() & self.entry_names(name):
                cause = f"its entry {min(taken)} has the name of another variable; rename one"
                raise InputError(cause, key=f"variables.{name}")

    def __len__(self) -> int:
        return len(self.low)

    @property
    def continuous(self) -> bool:
        """Whether some real variable can vary."""
        return bool((self.low < self.high)[~self.discrete].any())

    @property
    def size(self) -> float:
        """How many designs there are; infinite if a real variable can vary."""
        return math.inf if self.continuous else math.prod(self._radices().tolist())

    @functools.cached_property
    def permuted(self) -> Flags:
        """For each gene, whether it belongs to a permutation, and so cannot change by itself."""
        flags = np.zeros(len(self), bool)
        for span in self.orders:
            flags[span] = True
        return flags

    def _radices(self) -> Floats:
        """How many values each gene can take, once those before it are set."""
        radices: Floats = self.high - self.low + 1
        for span in self.orders:
            radices[span] -= np.arange(span.stop - span.start)
        return radices

    def numbered(self, numbers: Ints) -> Floats:
        """The designs with these numbers. Each design has one number, from 0 to below `size`."""
        radices = self._radices().astype(int)
        strides = np.cumprod([1, *radices[:-1]])
        designs: Floats = self.low + numbers[:, None] // strides % radices
        for span in self.orders:
            designs[:, span] = from_lehmer_code(designs[:, span])
        return designs

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs drawn uniformly."""
        offsets = rng.random((count, len(self))) * (self.high - self.low + self.discrete)
        is_whole = self.discrete & ~self.permuted
        return self.snap(self.low + np.where(is_whole, np.floor(offsets), offsets))

    def snap(self, genes: Floats) -> Floats:
        """The nearest valid designs. The genes of a permutation are keys, by which it is sorted."""
        rounded = np.where(self.discrete, np.rint(genes), genes)
        snapped: Floats = np.clip(rounded, self.low, self.high) + 0.0  # + 0.0 turns -0.0 into 0.0
        for span in self.orders:
            snapped[..., span] = places_of(genes[..., span])
        return snapped

    def decode(self, design: Floats) -> dict[str, Any]:
        """The value of each variable, in its own type."""
        firsts = design[self._first_genes] if self.spans else design
        values = dict(zip(self.variables, firsts.tolist(), strict=True))
        for name, variable in self._discrete_variables:
            values[name] = _value(variable, values[name])
        for name, span in self.spans.items():
            variable = self.variables[name]
            if isinstance(variable, Permutation):
                values[name] = [variable.items[item] for item in design[span].argsort().tolist()]
            else:
                values[name] = _array(variable, design[span])
        return values

    def decode_columns(self, designs: Floats) -> dict[str, np.ndarray]:
        """The values of each variable as an array, with an entry or a row for each design."""
        firsts = designs[:, self._first_genes] if self.spans else designs
        return {
            name: _array(variable, designs[:, self.spans[name]] if name in self.spans else genes)
            for (name, variable), genes in zip(self.variables.items(), firsts.T, strict=True)
        }

    def entry_names(self, name: str) -> list[str]:
        """What the entries of a vector, or the places of a permutation, are called in a design."""
        span = self.spans[name]
        return [f"{name}[{at}]" for at in range(span.stop - span.start)]

    @functools.cached_property
    def entries(self) -> dict[str, Scalar]:
        """The single values that make up a design, by name: as many as there are genes.

        Each place of a permutation is a choice among its items.
        """
        entries: dict[str, Scalar] = {}
        for name, variable in self.variables.items():
            if isinstance(variable, Permutation):
                entries |= dict.fromkeys(self.entry_names(name), Choice(variable.items))
            elif isinstance(variable, Choice) or variable.size is None:
                entries[name] = variable
            else:
                entries |= dict.fromkeys(self.entry_names(name), replace(variable, size=None))
        return entries

    def gene(self, name: str, value: Any) -> float:
        """The number for one entry's value. An option or an item may be given as its text."""
        if name in self.spans:
            names = self.entry_names(name)
            raise InputError(f"give a row for each entry of {name}, {names[0]} to {names[-1]}")
        if name not in self.entries:
            raise InputError(f"there is no variable {quote(name)}; {suggest(name, self.entries)}")
        variable = self.entries[name]
        if isinstance(variable, Choice):
            positions = variable.positions
            for text in (option_name(value), f"{value}.0"):  # a table gives 2.0 as "2"
                if text in positions:
                    return positions[text]
            raise InputError(f"{quote(value)} is no option of {name}; {suggest(value, positions)}")
        low, high = _gene_range(name, variable)
        if not low <= value <= high:
            raise InputError(f"{name} is {quote(value)}; it must be from {low} to {high}")
        if not isinstance(variable, Real) and value != int(value):
            raise InputError(f"{name} is {quote(value)}; it must be a whole number")
        return float(value)

    def encode(self, numbers: Mapping[str, float]) -> Floats:
        """The design that has these numbers, from `gene`, for its entries."""
        design = np.array([numbers[name] for name in self.entries], float)
        for name, span in self.spans.items():
            variable = self.variables[name]
            if isinstance(variable, Permutation):
                _check_order(name, variable, design[span].astype(int))
                design[span] = design[span].argsort()
        return design


def _gene_range(name: str, variable: Variable) -> tuple[float, float]:
    match variable:
        case Binary():
            return 0, 1
        case Choice(options):
            return 0, len(options) - 1
        case Integer(low, high) | Real(low, high):
            return low, high
        case Permutation(items):
            return 0, len(items) - 1
    raise InputError(
        f"{quote(variable)} is not a variable; use Binary(), Integer(low, high), "
        "Real(low, high), Choice(options) or Permutation(items)",
        key=f"variables.{name}",
    )


def _check_order(name: str, variable: Permutation, sequence: Ints) -> None:
    counts = np.bincount(sequence, minlength=len(variable.items))
    if counts.max() > 1:
        repeated = quote(variable.items[counts.argmax()])
        missing = quote(variable.items[counts.argmin()])
        raise InputError(f"{name} repeats {repeated} and lacks {missing}; give each item once")


def _value(variable: Variable, gene: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[int(gene)]
    return int(gene) if isinstance(variable, Integer) else bool(gene)


def _array(variable: Variable, genes: Floats) -> np.ndarray:
    if isinstance(variable, Choice):
        return _as_array(variable.options).take(genes.astype(np.int64))
    if isinstance(variable, Permutation):
        return _as_array(variable.items).take(genes.argsort())
    return genes.astype({Binary: bool, Integer: int}.get(type(variable), float))


def _as_array(objects: Sequence[object]) -> np.ndarray:
    are_numbers = all(isinstance(each, RealNumber) for each in objects)
    return np.array(objects) if are_numbers else np.fromiter(objects, object)
