"""What a planner would try first: a textbook model for HiGHS or CP-SAT, a GA, or a greedy rule.

The peers return the rows of a design, or None, and whether they proved it best.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy import optimize, sparse

from reliopt.plan.genes import encode
from reliopt.plan.paths import own_best

CENTS = 100  # RTE's figures have two decimals, and CP-SAT takes whole numbers


class Model:
    """A switch for each task and start, and whole coefficients in every row."""

    def __init__(self, problem):
        self.plan, self.paths = plan, paths = problem.plan, problem.evaluator.paths
        self.highs, self.costs, self.rows, self.flows = [], [], [], set()
        self.x = {
            (i, s): self.variable(plan.tasks.costs[i])
            for i, s in np.argwhere(paths.allowed).tolist()
        }
        self.active = defaultdict(list)
        for (task, start), x in self.x.items():
            for period in range(start, start + plan.tasks.durations[task, start]):
                self.active[period].append((task, start, x))
        for task in range(len(plan.tasks.names)):
            self.add_task(task)
        self.add_resources()
        for period in range(plan.periods):
            if plan.risk:
                self.add_risk(period)
            elif plan.setup_costs.any():
                stop = self.variable(plan.setup_costs[period, 0])
                self.rows += [({x: 1, stop: -1}, -math.inf, 0) for _, _, x in self.active[period]]

    def variable(self, cost=0.0, high=1):
        self.highs.append(high)
        self.costs.append(float(cost))
        return len(self.costs) - 1

    def add_task(self, task):
        tasks, end = self.plan.tasks, self.plan.periods
        own = {s: x for (i, s), x in self.x.items() if i == task}
        if not tasks.recurs[task]:
            self.rows.append((dict.fromkeys(own.values(), 1), 1, 1))
        for low, due in enumerate(self.paths.reach[task].tolist()):
            if tasks.recurs[task] and due < end:
                self.rows.append(({x: 1 for s, x in own.items() if low <= s <= due}, 1, math.inf))
        if tasks.fails[task]:
            steps = {
                (a, b): self.variable(
                    tasks.first_failures[task, b] if a < 0 else tasks.later_failures[task, b - a]
                )
                for a, b in itertools.combinations([-1, *own, end], 2)
            }
            self.flows |= {*steps.values()}
            self.rows.append(({v: 1 for (a, _), v in steps.items() if a < 0}, 1, 1))
            for (start, x), side in itertools.product(own.items(), (0, 1)):
                self.rows.append(
                    ({v: 1 for e, v in steps.items() if e[side] == start} | {x: -1}, 0, 0)
                )

    def add_resources(self):
        terms, limits = defaultdict(dict), self.plan.resources.most.ravel()
        for x, cell, amount in zip(*self.plan.needs_of(*np.array(list(self.x)).T), strict=True):
            terms[cell][int(x)] = round(1e5 * amount)
        self.rows += [(own, -math.inf, round(1e5 * limits[c]) + 1) for c, own in terms.items()]

    def add_risk(self, period):
        risk, count = self.plan.risk, int(self.plan.risk.scenarios[period])
        above, most = {}, defaultdict(int)
        for task, start, x in self.active[period]:
            values = np.rint(CENTS * risk.values[risk.rows[task, start] + period - start, :count])
            self.costs[x] += risk.alpha * values.mean()
            above[x] = (count * values - values.sum()).astype(int).tolist()
            most[task] = max(most[task], *above[x])
        excess = self.variable((1 - risk.alpha) / count, big := sum(most.values()))
        spared = [self.variable() for _ in range(count)]
        self.flows.add(excess)
        self.rows.append((dict.fromkeys(spared, 1), 0, count - 1 - int(risk.ranks[period])))
        for at, z in enumerate(spared):
            self.rows.append(
                ({x: own[at] for x, own in above.items()} | {excess: -1, z: -big}, -math.inf, 0)
            )

    def design(self, values):
        names = self.plan.tasks.names
        return [
            {"task": names[i], "start": s + 1} for (i, s), x in self.x.items() if values[x] > 0.5
        ]


def highs(problem, seconds):
    model = Model(problem)
    entries = [(v, at, x) for at, (terms, _, _) in enumerate(model.rows) for x, v in terms.items()]
    values, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csr_array((values, (rows, columns)), (len(model.rows), len(model.costs)), float)
    found = optimize.milp(
        model.costs,
        integrality=[at not in model.flows for at in range(len(model.costs))],
        bounds=(0, model.highs),
        constraints=(matrix, *zip(*(row[1:] for row in model.rows), strict=True)),
        options={"time_limit": seconds, "mip_rel_gap": 1e-9},
    )
    return None if found.x is None else model.design(found.x), found.success


def cp_sat(problem, seconds):
    """It has no model of the loss of load, so for that it levels the reserve, as is usual."""
    from ortools.sat.python import cp_model

    model, own, supply = Model(problem), cp_model.CpModel(), problem.plan.supply
    x, weighted = (
        [own.new_int_var(0, high, "") for high in model.highs],
        cp_model.LinearExpr.weighted_sum,
    )
    for terms, low, high in model.rows:
        total = weighted([x[at] for at in terms], list(terms.values()))
        own.add_linear_constraint(total, max(low, -(10**15)), min(high, 10**15))
    squares, margin = [], problem.goals.limits.get("reserve_margin")
    for period, peak in enumerate(supply.peaks.tolist()):
        spare, sizes = (
            round(supply.capacities.sum() - peak),
            supply.capacities[model.plan.tasks.units],
        )
        reserve = own.new_int_var(math.ceil(margin.min * peak) if margin else 0, spare, "")
        own.add(reserve + sum(int(sizes[i]) * x[at] for i, _, at in model.active[period]) == spare)
        squares.append(own.new_int_var(0, spare**2, ""))
        own.add_multiplication_equality(squares[-1], [reserve, reserve])
    own.minimize(sum(squares) if squares else weighted(x, model.costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    if (status := solver.solve(own)) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, False
    return model.design([solver.value(each) for each in x]), status == cp_model.OPTIMAL


def genetic(problem, seconds):
    """pymoo's GA for whole numbers, on our evaluation, with the broken limits as a constraint."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    from reliopt.core.objective import Evaluation

    class Plans(ElementwiseProblem):
        def _evaluate(self, genes, out):
            breaches = problem.breaches(genes.astype(float))
            rank = problem.ranking.rank(Evaluation(breaches.outcome.metrics(problem.goals.metrics)))
            out["F"], out["G"] = rank.losses[0], breaches.size + rank.violation

    space, whole = problem.space, {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    plans = Plans(n_var=len(space), n_ieq_constr=1, xl=space.low, xu=space.high, vtype=int)
    method = GA(100, IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole))
    found = minimize(plans, method, ("time", seconds), seed=1)
    return None if found.X is None else problem.format.rows(found.X.astype(float)), False


def greedy(problem):
    """Place the tasks in turn, the largest first, each where it fits and adds least."""
    plan, paths = problem.plan, problem.evaluator.paths
    chosen, room = np.zeros_like(paths.allowed), plan.resources.ceilings.ravel().copy()
    paid = np.zeros(plan.setup_costs.shape, bool)
    reserve = plan.supply.capacities.sum() - plan.supply.peaks if plan.supply.loads else None
    every = np.arange(len(chosen))
    owners, _, amounts = plan.needs_of(every, paths.allowed.argmax(axis=1))
    sizes = np.bincount(owners, amounts) / np.where(
        plan.tasks.every, plan.tasks.every, plan.periods
    )
    for task in np.argsort(-sizes).tolist():
        starts, group = np.flatnonzero(paths.allowed[task]), plan.tasks.groups[task]
        owners, cells, amounts = plan.needs_of(np.full(len(starts), task), starts)
        prices = plan.risk.means[task].copy() if plan.risk else np.zeros(plan.periods)
        np.add.at(prices, starts[owners], 1e9 * (amounts > room[cells]))
        by_period = plan.setup_costs[:, group] * ~paid[:, group] if reserve is None else -reserve
        whose, periods = plan.periods_of(np.full(len(starts), task), starts)
        np.add.at(prices, starts[whose], by_period[periods])
        alone = paths.of_task(task)
        chosen[task] = own_best(alone, prices, 1.0)[0][0]
        np.subtract.at(room, cells, amounts * chosen[task, starts[owners]])
        paid[periods[chosen[task, starts[whose]]], group] = True
        if reserve is not None:
            reserve[periods[chosen[task, starts[whose]]]] -= plan.supply.capacities[
                plan.tasks.units[task]
            ]
    return problem.format.rows(encode(plan.tasks, chosen))
