"""A problem: variables, an objective and goals. Each kind of problem is a subclass."""

import functools
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, noting_warnings, quote
from reliopt.core.function.objective import FunctionObjective
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort, Evaluation, Objective
from reliopt.core.plots import Plots
from reliopt.core.ranking import Ranking
from reliopt.core.result import Result
from reliopt.core.rows import Row, Rows
from reliopt.core.settings import Settings
from reliopt.core.solver import Solver
from reliopt.core.variables import Binary, Choice, Space, Variable, option_name

_MOST_IN_WORDS = 6

Metrics = str | Sequence[str] | None
Limits = Mapping[str, Mapping[str, float]] | None
Preference = Mapping[str, float] | None


class InfeasibilityProof(NamedTuple):
    """A proof that no design meets the limits, and the design that comes nearest."""

    reason: str
    design: Floats
    evaluation: Evaluation


class Explanation(NamedTuple):
    """What a kind has to say about a design, beyond its metrics."""

    tables: Mapping[str, list[dict[str, Any]]] = {}
    notes: Sequence[str] = ()


class Problem:
    """Variables to choose, a function that scores them, and what is wanted of its metrics.

    >>> def station(pumps, grade):
    ...     return {"reliability": 1 - (1 - grade) ** pumps, "cost": pumps * 100 / (1 - grade)}
    >>> problem = Problem(
    ...     station,
    ...     variables={"pumps": Integer(1, 8), "grade": Real(0.5, 0.99)},
    ...     minimize="cost",
    ...     limits={"reliability": {"min": 0.999}},
    ... )

    The function may instead be a generator that yields tightening (lower, upper) bounds, or a
    simulation that takes `rng` and is run `replications` times for each design. With
    `vectorized`, it takes an array for each variable and returns one for each metric.
    """

    kind: ClassVar[str] = "function"
    design_columns: Sequence[str] = ("variable", "value")
    optional_design_columns: Sequence[str] = ()
    every_design_is_valid: ClassVar[bool] = True
    """False where only what `repair` returns counts as a design."""

    def __init__(
        self,
        objective: Callable[..., Any],
        variables: Mapping[str, Variable],
        *,
        minimize: Metrics = None,
        maximize: Metrics = None,
        limits: Limits = None,
        preference: Preference = None,
        vectorized: bool = False,
        replications: int | None = None,
    ) -> None:
        if not isinstance(variables, Mapping) or not variables:
            cause = f"give at least one variable by name, not {quote(variables)}"
            raise InputError(cause, key="variables")
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        space = Space(variables)
        function = FunctionObjective(objective, space, vectorized)
        self._define(function, space, goals, content=function.describe())
        self.settings = Settings.given(replications=replications)

    def __init_subclass__(cls) -> None:
        """Make every kind keep the warnings about its inputs, for its results to repeat."""
        build: Callable[..., None] | None = vars(cls).get("__init__")
        if build is None:
            return

        @functools.wraps(build)
        def build_noting_warnings(self: Problem, *arguments: Any, **keywords: Any) -> None:
            with noting_warnings() as heard:
                build(self, *arguments, **keywords)
            self.warnings = heard

        cls.__init__ = build_noting_warnings  # type: ignore[method-assign]

    def _define(self, objective: Objective, space: Space, goals: Goals, content: object) -> None:
        """Set the parts of the problem. `content` is all else that its answers depend on."""
        self.objective = objective
        self.space = space
        self.settings = Settings()
        self.files: list[Path] = []
        self.source: Path | None = None
        """The problem file, whose keys `overrides` replaced."""
        self.overrides: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.digest = ""
        self.depend_on([self.kind, content])
        self.restate(goals)

    def depend_on(self, content: object) -> None:
        """Add to the digest, which tells one problem from another."""
        inputs = json.dumps([self.digest, content], default=_plain)
        self.digest = hashlib.sha256(inputs.encode()).hexdigest()

    def restate(self, goals: Goals) -> None:
        self.objective.aim_at(goals)
        self.goals = goals
        self.ranking = Ranking(goals, self.objective.complements, self.space.continuous)
        self.depend_on(goals.to_dict())

    def require_objective(self) -> None:
        if not self.goals.objectives:
            cause = (
                "there is nothing to optimise; name a metric to minimize or maximize, or evaluate"
            )
            raise InputError(cause, place=str(self.files[0]) if self.files else "")

    def __repr__(self) -> str:
        return f"<{self.kind} problem of {len(self.space)} variables>"

    # What a kind can tell the solvers

    def solvers(self) -> Sequence[Solver]:
        """Solvers that suit this kind alone, best first. They replace general ones of one name."""
        return ()

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs to begin a search from."""
        return self.space.sample(count, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs like these that are worth evaluating. It must not evaluate any."""
        return designs

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        """A quick proof that the limits cannot be met, if there is one."""
        return None

    def flaw(self, design: Floats) -> str:
        """Why a design is not valid for this kind, whatever the limits; empty if it is valid."""
        return ""

    def range_limit(self) -> str:
        """A sentence on how `space` was cut short, if a better design may lie outside it.

        Trying every design of such a space proves nothing.
        """
        return ""

    # Designs as people read and write them

    def design_rows(self, design: Floats) -> list[dict[str, Any]]:
        return [
            {"variable": name, "value": storable(value)}
            for name, value in self.space.decode(design).items()
        ]

    def front_rows(self, front: Floats) -> list[list[dict[str, Any]]]:
        return [self.design_rows(design) for design in front]

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        return Explanation()

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        """The decision that a design stands for, in a sentence."""
        if not 0 < len(rows) <= _MOST_IN_WORDS:
            return (
                f"Set the {len(rows):,} variables as listed below."
                if rows
                else "The model as given."
            )
        values = (f"{v:.6g}" if isinstance(v := row["value"], float) else v for row in rows)
        settings = [
            f"{row['variable']} to {value}" for row, value in zip(rows, values, strict=True)
        ]
        return f"Set {listed(settings)}."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        """`read` gives the result's design."""
        return {}

    def design_in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        """The cells that stand for a design in the table of a front."""
        return {row["variable"]: row["value"] for row in rows}

    def read_design(self, rows: Rows) -> Floats:
        genes: dict[str, float] = {}
        for row in rows:
            name = row.text("variable")
            if name in genes:
                raise row.error(f"{quote(name)} is given twice", "variable")
            value = _read_value(row, self.space.variables.get(name))
            try:
                genes[name] = self.space.gene(name, value)
            except InputError as error:
                raise row.error(error.cause) from None
        if missing := [name for name in self.space.variables if name not in genes]:
            raise rows.error(f"there is no value for {', '.join(missing)}")
        return np.array([genes[name] for name in self.space.variables], float)

    def default_design(self) -> Floats:
        """The design to evaluate when the user gives none."""
        raise InputError("this problem has no design of its own; give one", key="design")


def _plain(value: Any) -> object:
    """Whole, as the text of a long array is not."""
    if hasattr(value, "to_dicts") or hasattr(value, "columns"):  # a data frame
        return value.to_numpy().tolist()
    if hasattr(value, "describe"):
        return value.describe()
    if hasattr(value, "kwds"):  # one of scipy's frozen distributions
        return value.dist.name, value.args, value.kwds
    if isinstance(value, Path):
        return hashlib.sha256(value.read_bytes()).hexdigest()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        cause = f"{quote(problem)} is not a problem; read a file with reliopt.load first"
        raise InputError(cause, key="problem")
    return problem


def storable(value: Any) -> Any:
    """An option that strict JSON cannot hold is stored as its text."""
    finite = isinstance(value, float) and np.isfinite(value)
    return value if finite or isinstance(value, str | int) else option_name(value)


def _read_value(row: Row, variable: Variable | None) -> Any:
    if variable is None or isinstance(variable, Choice):
        return row.text("value") if row.has("value") else ""
    return row.flag("value") if isinstance(variable, Binary) else row.number("value")
