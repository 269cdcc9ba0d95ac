"""Fleets under a limit on a total, beside `ga` and a plain greedy rule, in CPU seconds.

The greedy rule is marginal analysis: it starts from each asset's cheapest setting, and takes the
step with the most gain for its cost while the budget lasts. `ga` gets ten times the seconds of
`auto`, from 5 to 20. The arguments are the sizes of the fleets; by default, 200 and 10,000.
"""

import heapq
import sys
import time
import warnings

import numpy as np

import reliopt
from reliopt.policies import PolicyProblem

LONGEST_AUTO, LONGEST_GA = 300, 20


def spares(count, rng):
    rates, prices = 10 ** rng.uniform(-4, -2, count), 10 ** rng.uniform(1, 3, count)
    assets = [
        {"asset": at, "failure_rate": rates[at], "overage_cost": prices[at]} for at in range(count)
    ]
    keys = {"period": 1000, "underage_cost": 0, "limits": {"cost": {"max": 200 * count}}}
    return PolicyProblem("spares", assets, minimize="shortage", **keys)


def proof_tests(count, rng):
    rates, losses = 10 ** rng.uniform(-5, -3, count), rng.uniform(1, 30, count)
    assets = [
        {"asset": at, "failure_rate": rates[at], "downtime_cost": losses[at]} for at in range(count)
    ]
    limits = {"test_rate": {"max": 0.003 * count}}
    return PolicyProblem("failure-finding", assets, test_cost=2, limits=limits)


def like_devices(count, rng):
    """Three makes of ageing device, with so few tests that some get none."""
    scales = rng.choice([2000, 5000, 20_000], count)
    assets = [{"asset": at, "scale": scales[at]} for at in range(count)]
    keys = {"lifetime": "weibull", "shape": 3, "test_cost": 5, "downtime_cost": 1}
    limits = {"test_rate": {"max": 1.3e-4 * count}}
    return PolicyProblem("failure-finding", assets, limits=limits, **keys)


def greedy(problem):
    """The objective that marginal analysis reaches, over the counts or over 200 intervals."""
    policy, (aim,) = problem.policy, problem.goals.objectives
    ((limited, limit),) = problem.goals.limits.items()
    intervals = np.append(np.inf, np.geomspace(1e5, 10, 200))[:, None]
    curves = []
    for asset in range(len(problem.fleet.names)):
        choices = intervals if policy.is_interval[0] else policy.options(asset)
        metrics = policy.evaluate(np.full(len(choices), asset), choices)
        curves.append((metrics[aim].tolist(), metrics[limited].tolist()))

    def push(asset, at):
        values, costs = curves[asset]
        if at + 1 < len(values) and values[at + 1] < values[at]:
            cost = max(costs[at + 1] - costs[at], 1e-300)
            heapq.heappush(steps, ((values[at + 1] - values[at]) / cost, cost, asset))

    steps, places = [], [0] * len(curves)
    left = limit.max - sum(costs[0] for _, costs in curves)
    for asset in range(len(curves)):
        push(asset, 0)
    while steps:
        _, cost, asset = heapq.heappop(steps)
        if cost <= left:
            left -= cost
            places[asset] += 1
            push(asset, places[asset])
    return sum(values[at] for (values, _), at in zip(curves, places, strict=True))


def timed(function, *arguments, **keys):
    start = time.process_time()
    answer = function(*arguments, **keys)
    return time.process_time() - start, answer


def compare(shape, count):
    problem = shape(count, np.random.default_rng(0))
    (aim,) = problem.goals.objectives
    seconds, result = timed(reliopt.solve, problem, time_limit=LONGEST_AUTO)
    best = result.metrics[aim]
    status = result.status
    if bound := result.solver.get("bound"):
        status += f", {1 - bound[aim] / best:.1e} from its bound"
    print(f"{shape.__name__}, {count:,} assets")
    print(f"  auto    {seconds:6.2f} s  {status}", flush=True)
    greedy_seconds, value = timed(greedy, problem)
    print(f"  greedy  {greedy_seconds:6.2f} s  {value / best - 1:.1e} worse")
    allowed = min(max(10 * seconds, 5), LONGEST_GA)
    ga_seconds, bred = timed(reliopt.solve, problem, solver="ga", time_limit=allowed)
    words = f"{bred.metrics[aim] / best - 1:.1e} worse" if bred.feasible else "no feasible design"
    print(f"  ga      {ga_seconds:6.2f} s  {words}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", reliopt.InputWarning)
    for size in map(int, sys.argv[1:] or (200, 10_000)):
        for each in (spares, proof_tests, like_devices):
            compare(each, size)
