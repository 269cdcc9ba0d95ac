"""Any algorithm of pymoo as a solver."""

import copy
from typing import Any

import numpy as np
import pymoo.core.problem
from pymoo.core.evaluator import Evaluator
from pymoo.core.mating import Mating
from pymoo.core.repair import NoRepair
from pymoo.core.termination import NoTermination

from reliopt._support.arrays import Floats
from reliopt.core.problem import Problem
from reliopt.core.ranking import Rank
from reliopt.search.adapters.exported import WORST
from reliopt.search.adapters.pymoo_parts import bars_of, gene_ranges, operators_of
from reliopt.search.algorithms.guests import blaming, defaults_of
from reliopt.search.operators import Operators
from reliopt.search.patience import Patience
from reliopt.search.run import Run


class _RunProblem(pymoo.core.problem.Problem):  # type: ignore[misc]
    """A problem that a run evaluates. With limits, its one constraint is their violation."""

    def __init__(self, run: Run, operators: dict[str, Any], repairs: bool) -> None:
        problem = run.problem
        super().__init__(
            n_var=len(problem.space),
            n_obj=len(problem.goals.objectives),
            n_ieq_constr=int(bool(problem.goals.limits)),
            requires_kwargs=True,  # which brings the running algorithm
            **gene_ranges(problem.space),
        )
        self._run = run
        self._repairs = repairs
        self.operators = operators
        self.ranks: list[Rank] = []
        """The ranks of the designs of this generation."""

    def __deepcopy__(self, _: object) -> "_RunProblem":
        return self

    def _evaluate(
        self, genes: Floats, out: dict[str, Floats], algorithm: Any = None, **_: Any
    ) -> None:
        run, problem = self._run, self._run.problem
        if self._repairs:
            designs = Operators(problem).repair(genes, run.rng)
        else:
            designs = problem.space.snap(genes)
        bars = bars_of(algorithm, problem.ranking, len(designs))
        ranks = [each.rank for each in run.evaluate(designs, bars)]
        self.ranks += ranks
        violations = np.array([[rank.violation] for rank in ranks])
        out["F"] = np.array([rank.losses for rank in ranks], float).clip(-WORST, WORST)
        if self.n_ieq_constr:
            out["G"] = violations.clip(max=WORST)
        else:  # a design that is not valid for its kind
            out["F"] = np.where(violations > 0, WORST, out["F"])


class _DirectEvaluator(Evaluator):  # type: ignore[misc]
    """Sets each individual's values directly, in a fraction of the time of pymoo's own."""

    def _eval(self, problem: _RunProblem, population: Any, wanted: Any, **more: Any) -> None:
        out: dict[str, Floats] = {}
        problem._evaluate(np.array([each.X for each in population], float), out, **more)
        none = np.zeros((len(population), 0))
        violations = out.get("G", np.zeros((len(population), 1)))
        columns = out["F"], out.get("G", none), none, violations
        for each, *values in zip(population, *columns, strict=True):
            each.F, each.G, each.H, each.CV = values
            each.evaluated.update(wanted)


def search(given: Any, run: Run) -> None:
    """Run a copy of the algorithm until it ends or stops improving."""
    algorithm = copy.deepcopy(given)
    operators = operators_of(run.problem, lambda count, _: run.first_designs(count))
    has_repair = _equip(algorithm, given, operators, run.problem)
    if type(given.evaluator) is Evaluator and not given.evaluator.callback:
        algorithm.evaluator = _DirectEvaluator()
    posed = _RunProblem(run, operators, repairs=not has_repair)
    patience = Patience.of(run.problem, 30 + len(run.problem.space) // 2)
    seed = [int(run.rng.integers(2**31)), given.seed or 0]
    with blaming(given):
        algorithm.setup(
            posed,
            seed=int(np.random.default_rng(seed).integers(1, 2**31)),
            termination=algorithm.termination if given.termination else NoTermination(),
        )
        while algorithm.has_next():
            generation = algorithm.n_iter
            algorithm.next()
            if algorithm.n_iter != generation:
                ranks, posed.ranks = posed.ranks, []
                if not ranks or not patience.lasts(ranks):
                    return


def _equip(algorithm: Any, given: Any, ours: dict[str, Any], problem: Problem) -> bool:
    """Give a copy the kind's operators where `given` has its class's defaults.

    Return whether the copy repairs the designs that it makes.
    """
    defaults = set(map(id, defaults_of(given)))
    if hasattr(given, "initialization") and id(given.initialization.sampling) in defaults:
        algorithm.initialization.sampling = ours["sampling"]
    has_repair = not isinstance(getattr(given, "repair", None) or NoRepair(), NoRepair)
    if type(getattr(given, "mating", None)) is not Mating or _is_plainly_real(problem):
        return has_repair
    for name in ("crossover", "mutation"):
        if id(getattr(given.mating, name)) in defaults:
            setattr(algorithm.mating, name, ours[name])
    if not has_repair:
        algorithm.mating.repair = algorithm.initialization.repair = ours["repair"]
    return True


def _is_plainly_real(problem: Problem) -> bool:
    """Whether it has only real variables and no moves of its own, which pymoo's operators suit."""
    return not problem.space.discrete.any() and type(problem).mutate is Problem.mutate
