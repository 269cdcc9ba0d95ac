import pickle
import random

import numpy as np
import optuna
import pytest
from bounded import drawn
from deap import algorithms, base, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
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


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("algorithm", [GA, DE])
def test_pymoo_finds_the_same_with_less_work(algorithm, seed):
    few, many = [], []
    quick, full = (
        minimize(reliopt.to_pymoo(posed, early_rejection=on), algorithm(12), ("n_gen", 15), seed=1)
        for posed, on in ((drawn(seed, 1, few), True), (drawn(seed, 1, many), False))
    )
    assert quick.pop.get("X").tolist() == full.pop.get("X").tolist()
    assert quick.pop.get("F").tolist() == full.pop.get("F").tolist()
    assert len(few) < len(many)


@pytest.mark.parametrize("seed", range(6))
def test_pymoo_keeps_only_true_values_on_a_front(seed):
    few = []
    native = reliopt.to_pymoo(drawn(seed, 2, few))
    found = minimize(native, NSGA2(12, **native.operators), ("n_gen", 15), seed=1)
    assert len(few) < 0.9 * 6 * found.algorithm.evaluator.n_eval
    truth = native.evaluate(found.X, return_as_dictionary=True)
    assert truth["F"].tolist() == found.F.tolist()
    assert (truth.get("G", np.zeros(1)) <= 0).all()


@pytest.mark.parametrize("objectives", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_deap_stops_only_what_cannot_beat_the_fitness(seed, objectives):
    steps = []
    evaluate = reliopt.to_deap(drawn(seed, objectives, steps))
    random.seed(seed)
    population = evaluate.toolbox.population(30)
    for individual in population:
        individual.fitness.values = evaluate(individual)
    in_full, steps[:] = len(steps), []
    rival = max(population, key=lambda each: each.fitness)
    for individual in population:
        cut = evaluate.toolbox.clone(individual)
        cut.fitness.values = evaluate(cut, beat=rival.fitness)
        if cut.fitness != individual.fitness:
            assert rival.fitness.dominates(individual.fitness)
            assert rival.fitness.dominates(cut.fitness)
    assert len(steps) < in_full


def test_deap_runs_its_own_algorithm_with_the_toolbox(problem):
    evaluate = reliopt.to_deap(problem)
    toolbox = evaluate.toolbox
    toolbox.register("select", tools.selBest)
    random.seed(1)
    last, _ = algorithms.eaMuPlusLambda(
        toolbox.population(n=8), toolbox, 8, 8, 0.4, 0.6, 12, verbose=False
    )
    assert evaluate.design(last[0]) == BEST
    assert pickle.loads(pickle.dumps(last[0])).fitness == last[0].fitness


def test_optuna_is_told_the_bounds_and_prunes():
    def score(n):
        for width in (8, 4, 2, 1):
            yield {"loss": (n - width, n + width)}
        yield {"loss": n}

    objective = reliopt.to_optuna(
        reliopt.Problem(score, {"n": reliopt.Integer(0, 20)}, minimize="loss")
    )
    study = optuna.create_study(pruner=optuna.pruners.ThresholdPruner(upper=10))
    for n in (5, 15):
        study.enqueue_trial({"n": n})
    study.optimize(objective, n_trials=2)
    kept, pruned = study.trials
    assert (kept.value, kept.intermediate_values) == (5, {0: -3, 1: 1, 2: 3, 3: 4})
    assert (pruned.state.name, pruned.intermediate_values) == ("PRUNED", {0: 7, 1: 11})


@pytest.mark.parametrize("seed", range(6))
def test_optuna_tells_feasible_trials_from_others_as_in_full(seed):
    verdicts = []
    for on in (True, False):
        objective = reliopt.to_optuna(drawn(seed, 2), early_rejection=on)
        sampler = optuna.samplers.RandomSampler(0)
        study = optuna.create_study(directions=objective.directions, sampler=sampler)
        study.optimize(objective, n_trials=25)
        verdicts.append([(each.params, each.values) for each in study.best_trials])
    assert verdicts[0] == verdicts[1]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optuna_breeds_with_the_kinds_operators(problems):
    objective = reliopt.to_optuna(reliopt.load(problems / "fyffe.toml"))
    sampler = optuna.samplers.NSGAIISampler(population_size=10, seed=0, **objective.operators)
    study = optuna.create_study(directions=objective.directions, sampler=sampler)
    for parameters in objective.starts(10):
        study.enqueue_trial(parameters)
    study.optimize(objective, n_trials=60)
    assert all(each.user_attrs["cost"] <= 130 for each in study.trials)
    assert len({each.value for each in study.trials}) > 20
    assert max(each.value for each in study.trials[10:]) > 0.98


@pytest.mark.parametrize("seed", range(4))
def test_optunas_default_pruner_loses_no_best_trial(seed):
    def score(n):
        worth = 0.9 - (n / 100) ** 2
        yield {"worth": (-1, worth + n / 20), "risk": (0, 0.1)}
        yield {"worth": worth}
        yield {"risk": 0.05}

    variables, limits = {"n": reliopt.Integer(0, 99)}, {"risk": {"max": 0.5}}
    objective = reliopt.to_optuna(
        reliopt.Problem(score, variables, maximize="worth", limits=limits)
    )
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(seed))
    study.optimize(objective, n_trials=40)
    assert study.best_params["n"] == min(each.params["n"] for each in study.trials)
    assert study.best_trial.user_attrs["risk"] == 0.05
    risks = [each.user_attrs["risk"] for each in study.trials]
    assert all(risk == 0.05 or np.isnan(risk) for risk in risks)


def test_a_wrapper_of_pymoos_gets_full_evaluations():
    quick, full = (
        minimize(
            ConstraintsAsPenalty(reliopt.to_pymoo(drawn(2, 1), early_rejection=on), penalty=0.1),
            GA(12),
            ("n_gen", 10),
            seed=1,
        )
        for on in (True, False)
    )
    assert quick.pop.get("F").tolist() == full.pop.get("F").tolist()
