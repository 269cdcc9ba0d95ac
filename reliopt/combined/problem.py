"""One problem from several."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.combined.designs import CombinedFormat
from reliopt.combined.inputs import read_parts, read_totals, with_dotted_names
from reliopt.combined.objective import CombinedObjective
from reliopt.combined.part import Part
from reliopt.combined.scenarios import CombinedScenarios, figures_of_parts, with_values
from reliopt.combined.subproblems import for_fronts, solvers_of
from reliopt.combined.totals import Product, part_of
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, InfeasibilityProof, Problem
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, PathLike, Preference, Record
from reliopt.core.variables import Space, Variable

Parts = Mapping[str, Problem | PathLike | Mapping[str, object]]
Sums = Mapping[str, Mapping[str, float] | Sequence[str]] | None
Products = Mapping[str, Sequence[str]] | None

_ALSO_MUTATED = 0.3  # the chance that a second part changes, as a trade between two needs


class CombinedProblem(Problem):
    """Several problems as one, with goals on sums and products of their metrics.

    Each part keeps its limits and loses its objectives. The metric `cost` of the part `net` is
    named `net.cost`, and goals may name it too. `reliopt.combine` makes the same.

    Parameters
    ----------
    parts : dict
        For each name, a problem of any kind, which is copied. It may instead be the path of a
        TOML file, or a dictionary with that path as `file` and keys to use in place of the file's.
    sums : dict, optional
        For each new metric, a weight for each metric that it adds up, or a list of them.
    products : dict, optional
        For each new metric, a list of the probabilities that it multiplies. A `reliability` or an
        `availability` comes with its complement, which keeps its digits near 1.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.

    Raises
    ------
    InputError
        If a name is no part or no metric of its part, or a file is a part of itself.

    Examples
    --------
    >>> import reliopt
    >>> from reliopt.combined import CombinedProblem
    >>> plant = reliopt.copy_example("fyffe")
    >>> problem = CombinedProblem(
    ...     {"north": plant, "south": plant},
    ...     sums={"cost": ["north.cost", "south.cost"]},
    ...     products={"reliability": ["north.reliability", "south.reliability"]},
    ...     minimize="cost",
    ...     limits={"reliability": {"min": 0.95}},
    ... )
    >>> reliopt.solve(problem).status
    'optimal'
    """

    kind = "combined"
    objective: CombinedObjective

    def __init__(
        self,
        parts: Parts,
        *,
        sums: Sums = None,
        products: Products = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
    ) -> None:
        given = read_parts(parts)
        super().__init__(
            CombinedObjective(given, read_totals(sums, products, given)),
            _space_of(given),
            minimize=minimize,
            maximize=maximize,
            limits=with_dotted_names(limits),
            preference=preference,
        )
        is_enumerable = all(part.problem.every_design_is_valid for part in given)
        self.every_design_is_valid = is_enumerable  # type: ignore[misc]
        self.files += [file for part in given for file in part.problem.files]
        self.figures = figures_of_parts(given)
        self.fuzzy_figures = [each for part in given for each in part.problem.fuzzy_figures]
        self.depend_on([[part.problem.digest, part.replications] for part in given])

    @property
    def parts(self) -> list[Part]:
        return self.objective.parts

    def set_goals(self, goals: Goals) -> None:
        """The parts' limits join the goals, and each part's own rule says when they are met."""
        super().set_goals(goals)
        constraints = [each for each in self.ranking.constraints if "." not in each.limit]
        limits = {metric: limit for metric, limit in goals.limits.items() if "." not in metric}
        for part in self.parts:
            limits |= part.named(part.problem.goals.limits)
            self.ranking.tolerances |= part.named(part.problem.ranking.tolerances)
            constraints += [
                own._replace(limit=f"{part.name}.{own.limit}", metric=f"{part.name}.{own.metric}")
                for own in part.problem.ranking.constraints
            ]
        self.goals = goals.model_copy(update={"limits": limits})
        self.ranking.constraints = constraints
        self.format = CombinedFormat(self.space, self.parts, self.objective.stated)
        self._subproblems: list[Part] | None = None

    @property
    def subproblems(self) -> list[Part]:
        """Each part with the goals whose front holds all its designs that the whole may need."""
        if self._subproblems is None:
            self._subproblems = for_fronts(self.objective, self.goals, self.ranking)
        return self._subproblems

    def solvers(self) -> list[Solver]:
        """`exact` and `local`, which merge the fronts that the parts' own solvers find."""
        return solvers_of(self, self.objective.pulls(self.goals), lambda: self.subproblems)

    def rebuilt(self, values: Floats) -> Self:
        """The whole of the parts that are built with their own shares of these values."""
        uncertain, fuzzy = np.split(values, [len(self.figures)])
        builds = []
        for part, own in with_values(self.parts, uncertain):
            own_fuzzy, fuzzy = np.split(fuzzy, [len(part.problem.fuzzy_figures)])
            both = np.append(own, own_fuzzy)
            builds.append(part.problem.rebuilt(both) if len(both) else part.problem)
        return self._of_certain(builds)

    def averaged(self) -> Self | None:
        """The parts are independent, so their means add up and multiply."""
        uncertain = {part.name for part in self.parts if _has_unfitted_figures(part.problem)}
        for each in self.objective.stated:
            owners = [part_of(term) for term in each.signs if part_of(term) in uncertain]
            if isinstance(each, Product) and len(set(owners)) < len(owners):
                return None
        means = [p.problem.averaged() if p.name in uncertain else p.problem for p in self.parts]
        return self._of_certain(filter(None, means)) if all(means) else None

    def scenarios(self) -> CombinedScenarios:
        return CombinedScenarios(self.objective)

    def _of_certain(self, problems: Iterable[Problem]) -> Self:
        """A certain problem like this one, with these problems as its parts."""
        parts = [
            replace(part, problem=problem.at_means())
            for part, problem in zip(self.parts, problems, strict=True)
        ]
        whole = self.at_means()
        whole.space = _space_of(parts)
        whole.objective = CombinedObjective(parts, self.objective.stated)
        whole.set_goals(self.goals)
        return whole

    def _by_part(self, genes_of: Callable[[Problem, slice], Floats]) -> Floats:
        return np.hstack([genes_of(part.problem, part.genes) for part in self.parts])

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        return self._by_part(lambda part, _: part.start(count, rng))

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Each part is crossed by its own rule half the time, and else comes from one parent."""

        def children(part: Problem, genes: slice) -> Floats:
            draws = rng.random(len(firsts))
            own = np.where(draws[:, None] < 0.75, firsts[:, genes], seconds[:, genes])
            if len(self.parts) == 1:
                draws[:] = 0
            if (rows := draws < 0.5).any() and part.space.size > 1:
                own[rows] = part.cross(firsts[rows, genes], seconds[rows, genes], rng)
            return own

        return self._by_part(children)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """One part of each design moves by its own rule, and sometimes another too."""
        designs, count = designs.copy(), len(designs)
        free = [part for part in self.parts if part.problem.space.size > 1]
        picks = rng.integers(max(len(free), 1), size=count)
        for at, part in enumerate(free):
            rows = (picks == at) | (rng.random(count) < _ALSO_MUTATED / max(len(free) - 1, 1))
            if rows.any():
                designs[rows, part.genes] = part.problem.mutate(designs[rows, part.genes], rng)
        return designs

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        return self._by_part(lambda part, genes: part.repair(designs[:, genes].copy(), rng))

    def flaw(self, design: Floats) -> str:
        for part in self.parts:
            if flaw := part.problem.flaw(design[part.genes]):
                return f"in the part {part.name}, {flaw}"
        return ""

    def flaw_size(self, design: Floats) -> float:
        return sum(part.problem.flaw_size(design[part.genes]) for part in self.parts)

    def range_limit(self) -> str:
        limits = {part.name: part.problem.range_limit() for part in self.parts}
        return " ".join(f"Part {name}: {limit}" for name, limit in limits.items() if limit)

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        """A part's own proof that its limits cannot be met."""
        for part in self.parts:
            if proof := part.problem.infeasibility_proof():
                rng = np.random.default_rng(0)
                design = self.repair(self.start(1, rng), rng)[0]
                design[part.genes] = proof.design
                effort = Effort(replications=self.objective.replications)
                evaluation = self.objective.evaluate_fully(design, effort)
                return InfeasibilityProof(f"Part {part.name}: {proof.reason}", design, evaluation)
        return None

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The tables and notes of each part, under its name."""
        tables: dict[str, list[Record]] = {}
        notes = []
        for part in self.parts:
            own = part.problem.explain(design[part.genes], self.objective.effort_of(part, effort))
            tables |= {f"{part.name}_{name}": rows for name, rows in own.tables.items()}
            if words := " ".join(filter(None, own.notes)):
                notes.append(f"Part {part.name}: {words}")
        return Explanation(tables, notes)


def _space_of(parts: Sequence[Part]) -> Space:
    variables: dict[str, Variable] = {}
    for part in parts:
        variables |= part.named(part.problem.space.variables)
    return Space(variables)


def _has_unfitted_figures(problem: Problem) -> bool:
    return not all(each.is_fitted for each in problem.figures)


def combine(
    parts: Parts,
    *,
    sums: Sums = None,
    products: Products = None,
    minimize: MetricNames = None,
    maximize: MetricNames = None,
    limits: Limits = None,
    preference: Preference = None,
) -> CombinedProblem:
    """Join several problems into one, with goals on sums and products of their metrics.

    Each part keeps its limits and loses its objectives. The metric `cost` of the part `net` is
    named `net.cost`, and goals may name it too.

    Parameters
    ----------
    parts : dict
        For each name, a problem of any kind, which is copied, or the path of its TOML file.
    sums : dict, optional
        For each new metric, a weight for each metric that it adds up, or a list of them.
    products : dict, optional
        For each new metric, a list of the probabilities that it multiplies.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.

    Returns
    -------
    reliopt.combined.CombinedProblem
        A problem like any other. Each row of its design has a `part`.

    Raises
    ------
    InputError
        If a name is no part, or no metric of its part.

    Examples
    --------
    >>> import reliopt
    >>> net = reliopt.load(reliopt.copy_example("poland8"))
    >>> plant = reliopt.load(reliopt.copy_example("fyffe"))
    >>> both = reliopt.combine(
    ...     {"net": net, "plant": plant},
    ...     sums={"cost": {"net.cost": 0.01, "plant.cost": 1}},
    ...     products={"reliability": ["net.reliability", "plant.reliability"]},
    ...     minimize="cost",
    ...     limits={"reliability": {"min": 0.98}},
    ... )
    >>> result = reliopt.solve(both)
    >>> result.status, result.metrics["cost"], result.metrics["net.cost"]
    ('optimal', 134.39, 2339)
    """
    return CombinedProblem(
        parts,
        sums=sums,
        products=products,
        minimize=minimize,
        maximize=maximize,
        limits=limits,
        preference=preference,
    )
