"""An algorithm of the user's says by `beat` what its designs must beat."""

import numpy as np
import pytest
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.optimize import minimize

import reliopt


class Climber(Algorithm):
    """Chains that take a move unless the design that it would replace dominates it."""

    def __init__(self, bars):
        super().__init__()
        self.bars = bars

    def _initialize_infill(self):
        return self.apply("sampling", 6)

    def _infill(self):
        self.beat = self.bars(self.pop)
        return self.apply("repair", self.apply("mutation", Population.new(X=self.pop.get("X"))))

    def _advance(self, infills):
        for chain, (new, old) in enumerate(zip(infills, self.pop, strict=True)):
            if new.CV[0] < old.CV[0] or (new.CV[0] == old.CV[0] == 0 and any(new.F < old.F)):
                self.pop[chain] = new

    def apply(self, name, to):
        return self.problem.operators[name].do(self.problem, to, random_state=self.random_state)


@pytest.mark.parametrize("name", ["poland8", "poland8_tradeoff"])
def test_bars_reject_early_and_change_no_result(problems, name):
    problem = reliopt.load(problems / f"{name}.toml")
    told, untold = (
        reliopt.solve(problem, solver=Climber(bars), max_evaluations=300)
        for bars in (list, lambda _: None)
    )
    assert (told.design, told.front) == (untold.design, untold.front)
    assert told.solver["rejected_early"] > untold.solver["rejected_early"] == 0


def test_an_entry_may_be_a_population_or_none(problems):
    problem = reliopt.load(problems / "poland8.toml")
    shared, none = (
        reliopt.solve(problem, solver=Climber(bars), max_evaluations=300)
        for bars in (lambda pop: [pop] * len(pop), lambda pop: [None] * len(pop))
    )
    assert shared.design == none.design
    assert shared.solver["rejected_early"] > none.solver["rejected_early"] == 0


def test_the_export_heeds_them_too(problems):
    problem = reliopt.load(problems / "poland8.toml")
    evaluate, rejected = problem.objective.evaluate, []

    def counting(*arguments):
        evaluations = evaluate(*arguments)
        rejected.extend(each for each in evaluations if each.rejected)
        return evaluations

    problem.objective.evaluate = counting
    untold = minimize(reliopt.to_pymoo(problem), Climber(lambda _: None), ("n_gen", 30), seed=1)
    assert not rejected
    told = minimize(reliopt.to_pymoo(problem), Climber(list), ("n_gen", 30), seed=1)
    assert rejected
    assert np.array_equal(told.pop.get("X"), untold.pop.get("X"))


@pytest.mark.parametrize("bars", [lambda pop: pop[:2], lambda pop: pop[0]])
def test_each_design_needs_an_entry(problems, bars):
    with pytest.raises(reliopt.InputError, match="an entry for each of the 6 designs"):
        reliopt.solve(reliopt.load(problems / "poland8.toml"), solver=Climber(bars))
