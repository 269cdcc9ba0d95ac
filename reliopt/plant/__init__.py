"""Production availability: the units, crews, spares, tanks and maintenance of a whole plant."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.plant.problem import PlantProblem
else:
    __getattr__, __dir__ = lazy_names(__name__, {"problem": ["PlantProblem"]})

__all__ = ["PlantProblem"]
