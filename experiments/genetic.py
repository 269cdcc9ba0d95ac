"""How near the genetic solvers come to the best known designs, in 20,000 evaluations.

    python experiments/genetic.py [SEEDS [WORD ...]]

Only the cases with one of the words in their name are run. pymoo's GA and DEAP's eaMuPlusLambda
run on the exports, with the kind's operators. A gap is a share of the best known cost, or of the
least unreliability. Each figure is the median over the seeds.
"""

import random
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor

import moocore
import numpy as np
from deap import algorithms, tools
from genetic_cases import BEST_KNOWN, FRONTS, problem_named
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import reliopt

EVALUATIONS, POPULATION = 20_000, 100


def by_ga(problem, seed):
    return reliopt.solve(problem, solver="ga", seed=seed, max_evaluations=EVALUATIONS).design


def by_pymoo(problem, seed):
    native = reliopt.to_pymoo(problem)
    algorithm = GA(POPULATION, **native.operators, return_least_infeasible=True)
    found = minimize(native, algorithm, ("n_eval", EVALUATIONS), seed=seed)
    return native.design(found.pop[0].X)


def by_deap(problem, seed):
    random.seed(seed)
    evaluate = reliopt.to_deap(problem)
    toolbox, best = evaluate.toolbox, tools.HallOfFame(1)
    toolbox.register("select", tools.selTournament, tournsize=3)
    population, generations = toolbox.population(POPULATION), EVALUATIONS // POPULATION - 1
    sizes, rates = (POPULATION, POPULATION), (0.3, 0.7)
    algorithms.eaMuPlusLambda(population, toolbox, *sizes, *rates, generations, None, best, False)
    return evaluate.design(best[0])


def loss(method, name, seed):
    """The cost or the unreliability of what a method finds; infinite if that is not feasible."""
    problem = problem_named(name)
    result = reliopt.evaluate(problem, method(problem, seed))
    ((metric, _),) = problem.ranking.aims
    return result.metrics[metric] if result.feasible else np.inf


def losses_of(front, problem):
    signs = problem.goals.signs.items()
    return np.array([[sign * each["metrics"][name] for name, sign in signs] for each in front])


def front_of_nsga2(name, seed):
    problem = problem_named(name)
    result = reliopt.solve(problem, solver="nsga2", seed=seed, max_evaluations=EVALUATIONS)
    return losses_of(result.front, problem)


def main(seeds="10", *words):
    seeds = range(int(seeds))
    wanted = [n for n in [*BEST_KNOWN, *FRONTS] if not words or any(word in n for word in words)]
    with ProcessPoolExecutor(2) as pool:
        print("| Problem | Best known | `ga` | pymoo's GA | DEAP |\n|---|---|---|---|---|")
        for name in filter(BEST_KNOWN.__contains__, wanted):
            jobs = [
                [pool.submit(loss, method, name, seed) for seed in seeds]
                for method in (by_ga, by_pymoo, by_deap)
            ]
            medians = [statistics.median(job.result() for job in each) for each in jobs]
            gaps = " | ".join(f"{each / BEST_KNOWN[name] - 1:.2%}" for each in medians)
            print(f"| {name} | {BEST_KNOWN[name]:,.6g} | {gaps} |", flush=True)
        for name in filter(FRONTS.__contains__, wanted):
            problem = problem_named(name)
            proven = losses_of(reliopt.solve(problem, solver="exact").front, problem)
            corner = proven.max(axis=0) + 0.1 * np.ptp(proven, axis=0)
            fronts = pool.map(front_of_nsga2, [name] * len(seeds), seeds)
            volume = statistics.median(moocore.hypervolume(each, ref=corner) for each in fronts)
            share = volume / moocore.hypervolume(proven, ref=corner)
            print(f"`nsga2` has {share:.2%} of the hypervolume of {name}.", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
