"""Decision variables, and the space of designs that they span."""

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
from reliopt.core.variables.space import Space

__all__ = [
    "Binary",
    "Choice",
    "Integer",
    "Permutation",
    "Real",
    "Scalar",
    "Space",
    "Variable",
    "length_of",
    "option_name",
]
