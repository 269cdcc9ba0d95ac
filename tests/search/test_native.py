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


def test_deap_keeps_no_infeasible_design_on_a_front():
    problem = reliopt.Problem(
        lambda n: {"gain": n, "cost": n * n},
        {"n": reliopt.Integer(0, 9)},
        minimize="cost",
        maximize="gain",
        limits={"cost": {"max": 10}},
    )
    evaluate = reliopt.to_deap(problem)
    fitness = type("Fitness", (base.Fitness,), {"weights": evaluate.weights})
    population = [type("Individual", (list,), {})([n]) for n in range(10)]
    for individual in population:
        individual.fitness = fitness(evaluate(individual))
    front = tools.ParetoFront()
    front.update(population)
    assert (evaluate.weights, evaluate([3])) == ((-1, -1, 1), (0, 9, 3))
    assert sorted(front) == [[0], [1], [2], [3]]
    assert sorted(tools.selNSGA2(population, 5)) == [[0], [1], [2], [3], [4]]


def test_optuna(problem):
    objective = reliopt.to_optuna(problem)
    sampler = optuna.samplers.RandomSampler(0)
    study = optuna.create_study(directions=objective.directions, sampler=sampler)
    study.optimize(objective, n_trials=60)
    assert objective.design(study.best_params) == BEST
    assert study.best_trial.user_attrs["cost"] == 5
