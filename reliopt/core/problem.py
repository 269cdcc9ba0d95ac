"""The base of every kind of problem: variables, an objective and goals."""

import copy
import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, some_of
from reliopt.core.breeding import crossed, mutated
from reliopt.core.designs import DesignFormat
from reliopt.core.display import Displayed, Summary
from reliopt.core.errors import InputError, noting_warnings, quote, without_warnings
from reliopt.core.figures import (
    Drawing,
    Figure,
    Fuzzy,
    Scenarios,
    current_drawing,
    drawing,
    is_a_draw,
    means_of,
)
from reliopt.core.function.objective import FunctionObjective
from reliopt.core.goals import Goals
from reliopt.core.identity import digest_of, digest_of_arguments, noting_files, readable_twice
from reliopt.core.objective import Effort, Evaluation, Objective
from reliopt.core.ranking import Ranking
from reliopt.core.read_as import noting_columns
from reliopt.core.settings import Settings
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference, Record
from reliopt.core.variables import Space, Variable
from reliopt.core.wording import warning_note

KINDS_BY_NAME: dict[str, type["Problem"]] = {}
"""Each subclass of `Problem` that has been defined with a `kind` of its own."""

_NOT_INPUTS = ("self", "minimize", "maximize", "limits", "preference", "replications")


class InfeasibilityProof(NamedTuple):
    """A proof that no design meets the limits, and the design that comes nearest."""

    reason: str
    design: Floats
    evaluation: Evaluation


class Explanation(NamedTuple):
    """What a kind has to say about a design, beyond its metrics."""

    tables: Mapping[str, list[dict[str, Any]]] = {}
    notes: Sequence[str] = ()


class Problem(Displayed):
    """Variables to choose, a function that scores them, and what is wanted of its metrics.

    Use it as it is for a model of your own. Every kind of problem is a subclass, and the manual's
    page on extending reliopt shows how to add one.

    Parameters
    ----------
    objective : callable
        Takes each variable by name, and returns a dictionary of metrics. It may instead be a
        generator that yields ever tighter (lower, upper) bounds, or a simulation that takes `rng`,
        a numpy generator, and makes one run. A simulation may yield exact metrics before it draws.
    variables : dict
        A `Binary`, `Integer`, `Real`, `Choice` or `Permutation` for each name.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    vectorized : bool, default False
        Whether `objective` takes an array for each variable and returns one for each metric.
    replications : int, optional
        How often a simulation runs for each design of a search; 200 by default.

    Attributes
    ----------
    kind : str
        The name of the kind, in results and in problem files. A subclass sets its own.
    tables : collection of str
        In a subclass, the names of the arguments that are tables, such as a dictionary of their
        inputs. A problem file gives their paths relative to itself.

    Raises
    ------
    InputError
        If the function does not take the variables, or the goals contradict each other.

    Examples
    --------
    >>> import reliopt
    >>> def station(pumps):
    ...     return {"reliability": 1 - 0.2**pumps, "cost": 500 * pumps}
    >>> problem = reliopt.Problem(
    ...     station,
    ...     variables={"pumps": reliopt.Integer(1, 8)},
    ...     minimize="cost",
    ...     limits={"reliability": {"min": 0.999}},
    ... )
    >>> reliopt.solve(problem).design
    [{'variable': 'pumps', 'value': 5}]
    """

    kind: ClassVar[str] = "function"
    tables: ClassVar[Collection[str]] = ()
    every_design_is_valid: ClassVar[bool] = True
    """False where only what `repair` returns counts as a design."""
    figures: Sequence[Figure] = ()
    """Its uncertain figures. The problem itself has each at its mean."""
    fuzzy_figures: Sequence[Fuzzy] = ()
    """Each is at its mode, unless `rebuilt` is given their values after those of `figures`."""
    _recipe: tuple[Drawing, Sequence[Any], Mapping[str, Any]] = (Drawing(), (), {})

    def __init__(
        self,
        objective: Callable[..., object] | Objective,
        variables: Mapping[str, Variable] | Space,
        *,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        vectorized: bool = False,
        replications: int | None = None,
    ) -> None:
        if not isinstance(variables, Space):
            if not isinstance(variables, Mapping) or not variables:
                cause = f"give at least one variable by name, not {quote(variables)}"
                raise InputError(cause, key="variables")
            variables = Space(variables)
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        if not isinstance(objective, Objective):
            objective = FunctionObjective(objective, variables, vectorized)
        self.objective = objective
        self.space = variables
        self.format = DesignFormat(variables)
        self.settings = Settings.given(replications=replications)
        self.files: list[Path] = []
        self.source: Path | None = None
        """The problem file, whose keys `overrides` replaced."""
        self.overrides: dict[str, object] = {}
        self.command = ""
        """The command that repeats a result, where that is neither `solve` nor `evaluate`."""
        self.warnings: list[str] = []
        self.read_as: list[Record] = []
        """How each column of the tables was read."""
        self._digests: list[str] = []
        self.depend_on([self.kind, type(self), objective.content])
        self.set_goals(goals)

    def __init_subclass__(cls) -> None:
        """Register a kind, and make it keep the digest of its inputs, and the warnings."""
        if "kind" in vars(cls):
            KINDS_BY_NAME[cls.kind] = cls
        build: Callable[..., None] | None = vars(cls).get("__init__")
        if build is None:
            return

        @functools.wraps(build)
        def build_noting_inputs(self: Problem, *arguments: Any, **keywords: Any) -> None:
            arguments = tuple(map(readable_twice, arguments))
            keywords = {name: readable_twice(value) for name, value in keywords.items()}
            if is_a_draw():
                build(self, *arguments, **keywords)
                return
            outer = current_drawing()
            with (
                noting_warnings() as heard,
                noting_files() as files,
                noting_columns() as columns,
                drawing(outer or Drawing()) as drawn,
            ):
                build(self, *arguments, **keywords)
                if not outer and drawn.pass_over_unread():
                    with without_warnings(), noting_columns():
                        build(self, *arguments, **keywords)
            if (drawn.figures or drawn.fuzzy) and not outer:
                self.fuzzy_figures = [figure for _, figure in drawn.fuzzy.values()]
                self.figures = drawn.figures
                self._recipe = drawn, arguments, keywords
                self.rebuilt(means_of(drawn.figures))  # which keeps the tables as they are now
            self.warnings = heard
            self.read_as = columns
            self.files = list(dict.fromkeys([*self.files, *files]))
            given = inspect.signature(build).bind_partial(self, *arguments).arguments | keywords
            inputs = {name: value for name, value in given.items() if name not in _NOT_INPUTS}
            self._digests.append(digest_of_arguments(inputs, files))

        cls.__init__ = build_noting_inputs  # type: ignore[method-assign]

    @property
    def digest(self) -> str:
        """A hash of the cells, keys and goals as given, which ties a checkpoint to its problem."""
        return digest_of([self._digests, self.goals.to_dict()])

    def depend_on(self, content: object) -> None:
        """Declare data that the answers depend on, so that a checkpoint knows if it changed.

        Parameters
        ----------
        content : object
            Numbers, text, arrays or frames, in any nesting of lists and dictionaries. A hash
            of it joins the problem's `digest`.

        Examples
        --------
        >>> import reliopt
        >>> prices, variables = [3, 1, 2], {"n": reliopt.Integer(0, 2)}
        >>> problem = reliopt.Problem(lambda n: {"cost": prices[n]}, variables, minimize="cost")
        >>> before = problem.digest
        >>> problem.depend_on(prices)
        >>> problem.digest == before
        False
        """
        if not is_a_draw():  # which takes the digest of the problem that it is drawn from
            self._digests.append(digest_of(content))

    def set_goals(self, goals: Goals) -> None:
        """Check the goals against the objective, and rank designs by them from now on."""
        self.objective.aim_at(goals)
        self.goals = goals
        self.ranking = Ranking(goals, self.objective.complements, self.space.continuous)

    def rebuilt(self, values: Floats) -> Self:
        """A problem like this one, whose uncertain `figures` are certain to have these values."""
        drawn, arguments, keywords = self._recipe
        with without_warnings(), drawing(drawn.again(values)):
            try:
                problem = type(self)(*arguments, **keywords)
            except InputError as error:
                cause = f"{error.cause}. This is so in a draw of the uncertain figures; narrow them"
                raise InputError(cause, place=error.place, key=error.key) from None
            if problem.goals != self.goals:
                problem.set_goals(self.goals)
        problem.settings = self.settings
        problem.files = self.files
        problem._digests = self._digests
        return problem

    def at_means(self) -> Self:
        """A shallow copy for which each of the uncertain `figures` is certain to be its mean."""
        problem = copy.copy(self)
        problem.figures = ()
        return problem

    @property
    def rows_read(self) -> int:
        """About how many rows of tables each `rebuilt` problem reads."""
        kept = self._recipe[0].kept or {}
        return sum(len(each) for each in kept.values() if isinstance(each, Sized))

    def require_objective(self) -> None:
        """Raise an InputError if there is nothing to minimise or maximise."""
        if not self.goals.objectives:
            cause = (
                "there is nothing to optimise; name a metric to minimize or maximize, or evaluate"
            )
            raise InputError(cause, place=str(self.files[0]) if self.files else "")

    def _summary(self) -> Summary:
        goals, files = self.goals, [path.name for path in dict.fromkeys(self.files)]
        aims = {name: "minimize" if sign > 0 else "maximize" for name, sign in goals.signs.items()}
        rows = [
            {"metric": name, "objective": aims.get(name), "limit": goals.limits.get(name)}
            for name in goals.metrics
        ]
        is_plain = self.kind == Problem.kind  # a kind's variables are not the user's own
        headline = f"A problem of {counted(len(self.space), 'variable')}"
        headline = headline if is_plain else f"A {self.kind} problem"
        headline += f", from {some_of(files)}." if files else "."
        return Summary(headline, [warning_note(self.warnings)], {"goals": rows})

    # What a kind can tell the solvers

    def solvers(self) -> Sequence[Solver]:
        """Solvers that suit this kind alone, best first. They replace general ones of one name."""
        return ()

    def averaged(self) -> "Problem | None":
        """A certain problem with the same designs, whose metrics are the exact means of this one's.

        Fitted lives stay at their best estimates. Without it, the means are taken over draws.
        """
        return None

    def scenarios(self) -> Scenarios | None:
        """A quicker way to evaluate a design under many draws than to rebuild the problem."""
        return None

    def genes_in(self, build: Self, design: Floats) -> Floats:
        """The genes of a design in a `rebuilt` problem, for a kind whose ranges a draw moves."""
        return design

    def solvers_for_draws(self) -> Sequence[Solver]:
        """The kind's own solvers that can search on means and chances over draws."""
        return ()

    def plain_designs(self) -> list[Floats]:
        """The designs of the kind's rules of thumb, than which no search may end worse."""
        return []

    def starts_at_once(self) -> int:
        """How many designs `start` may be asked for between two looks at the clock."""
        return 1_000_000

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs to begin a search from."""
        return self.space.sample(count, rng)

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """A child of each pair of designs."""
        return crossed(self.space, firsts, seconds, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """A neighbour of each design. It may be given designs that have not been repaired."""
        return mutated(self.space, designs, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs like these that are worth evaluating. It must not evaluate any."""
        return designs

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        """A quick proof that the limits cannot be met, if there is one."""
        return None

    def flaw(self, design: Floats) -> str:
        """Why a design is not valid for this kind, whatever the limits; empty if it is valid."""
        return ""

    def flaw_size(self, design: Floats) -> float:
        """How far a design is from valid, if the kind can measure that; 0 if it is valid.

        A search is led towards smaller sizes. Without this, all flawed designs rank alike.
        """
        return 0.0

    def range_limit(self) -> str:
        """A sentence on how `space` was cut short, if a better design may lie outside it.

        Trying every design of such a space proves nothing.
        """
        return ""

    def simplified(self, design: Floats) -> Floats:
        """A feasible design without what it plainly does not need. It must be no worse."""
        return design

    def bound_seconds(self) -> float:
        """About the most time that `bounds` can make use of."""
        return 0.0

    def bounds(self, best: Evaluation | None, seconds: float) -> dict[str, float]:
        """For each objective, a value that no design can beat, if the kind can prove one.

        `best` is the evaluation of the best feasible design, and `seconds` the time to spend.
        """
        return {}

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The tables and notes that go with the design of a result."""
        return Explanation()


def checked(problem: object) -> Problem:
    """The argument, if it is a problem. A path is the usual mistake."""
    if not isinstance(problem, Problem):
        cause = f"{quote(problem)} is not a problem; read a file with reliopt.load first"
        raise InputError(cause, key="problem")
    return problem
