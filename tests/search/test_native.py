import optuna
import pytest
from deap import base, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import reliopt


@pytest.fixture
def problem():
    def stack(units, kind):
        chance, price = {"plain": (0.5, 1), "fine": (0.8, 3)}[kind]
        return {"reliability": 1 - (1 - chance) ** units, "cost": units * price}

    variables = {"units": reliopt.Integer(1, 6), "kind": reliopt.Choice(["plain", "fine"])}
    return reliopt.Problem(stack, variables, maximize="reliability", limits={"cost": {"max": 5}})


BEST = [{"variable": "units", "value": 5}, {"variable": "kind", "value": "plain"}]


def test_pymoo(problem):
    native = reliopt.to_pymoo(problem)
    found = minimize(native, GA(30), ("n_gen", 5), seed=1)
    assert (native.design(found.X), found.F[0]) == (BEST, -0.96875)


def test_deap(problem):
    evaluate = reliopt.to_deap(problem)

    class Fitness(base.Fitness):
        weights = evaluate.weights

    class Individual(list):
        pass

    population = [Individual([units, kind]) for units in range(1, 7) for kind in (0, 1)]
    for individual in population:
        individual.fitness = Fitness(evaluate(individual))
    assert evaluate.design(tools.selBest(population, 1)[0]) == BEST


def test_optuna(problem):
    objective = reliopt.to_optuna(problem)
    sampler = optuna.samplers.RandomSampler(0)
    study = optuna.create_study(directions=objective.directions, sampler=sampler)
    study.optimize(objective, n_trials=60)
    assert objective.design(study.best_params) == BEST
    assert study.best_trial.user_attrs["cost"] == 5
