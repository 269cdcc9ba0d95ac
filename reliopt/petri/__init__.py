"""Stochastic Petri nets of your own, as problems to evaluate and to optimise."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.petri.problem import PetriProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["PetriProblem"]})

__all__ = ["PetriProblem"]
