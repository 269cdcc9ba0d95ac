"""Reliability design and maintenance decisions.

The names in `__all__`, here and in the package of each kind of problem, are the public API.
They are imported at first use, so that the command line starts at once.
"""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names
from reliopt.core.version import VERSION

if TYPE_CHECKING:
    from reliopt import (
        combined,
        feeder,
        network,
        petri,
        plan,
        plant,
        policies,
        redundancy,
        schedule,
        trees,
    )
    from reliopt.api import evaluate, fit, load, solve
    from reliopt.combined.problem import combine
    from reliopt.core.errors import InputError, InputWarning
    from reliopt.core.problem import Problem
    from reliopt.core.progress import Progress
    from reliopt.core.result import Result
    from reliopt.core.stops import Interrupted, ObjectiveError
    from reliopt.core.sweep import Sweep
    from reliopt.core.variables import Binary, Choice, Integer, Permutation, Real
    from reliopt.files.designs import load_result
    from reliopt.files.examples import copy_example, examples
    from reliopt.files.inputs.declaration import Input
    from reliopt.models.lifetime.fit.result import Fit
    from reliopt.own_tables import read
    from reliopt.report.presentation import plots
    from reliopt.search.adapters.libraries import to_deap, to_optuna, to_pymoo
    from reliopt.whatif.sweeping import sweep
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "api": ["evaluate", "fit", "load", "solve"],
            "combined.problem": ["combine"],
            "core.errors": ["InputError", "InputWarning"],
            "core.stops": ["Interrupted", "ObjectiveError"],
            "core.problem": ["Problem"],
            "core.progress": ["Progress"],
            "core.result": ["Result"],
            "core.sweep": ["Sweep"],
            "whatif.sweeping": ["sweep"],
            "core.variables": ["Binary", "Choice", "Integer", "Permutation", "Real"],
            "files.designs": ["load_result"],
            "files.inputs.declaration": ["Input"],
            "own_tables": ["read"],
            "files.examples": ["copy_example", "examples"],
            "models.lifetime.fit.result": ["Fit"],
            "report.presentation": ["plots"],
            "search.adapters.libraries": ["to_deap", "to_optuna", "to_pymoo"],
        },
        packages=[
            "combined",
            "feeder",
            "network",
            "petri",
            "plan",
            "plant",
            "policies",
            "redundancy",
            "schedule",
            "trees",
        ],
    )

__version__ = VERSION
__all__ = [
    "Binary",
    "Choice",
    "Fit",
    "Input",
    "InputError",
    "InputWarning",
    "Integer",
    "Interrupted",
    "ObjectiveError",
    "Permutation",
    "Problem",
    "Progress",
    "Real",
    "Result",
    "Sweep",
    "combine",
    "combined",
    "copy_example",
    "evaluate",
    "examples",
    "feeder",
    "fit",
    "load",
    "load_result",
    "network",
    "petri",
    "plan",
    "plant",
    "plots",
    "policies",
    "read",
    "redundancy",
    "schedule",
    "solve",
    "sweep",
    "to_deap",
    "to_optuna",
    "to_pymoo",
    "trees",
]
