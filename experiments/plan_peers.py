"""Plans beside HiGHS and CP-SAT on a plain model, and a plain pymoo GA, each given the same time.

Name any of `seeds`, `peers` and `scale` to run only those. RELIOPT_CORPUS names the folder that
holds roadef2020/, and RELIOPT_PLANS one with rts32.toml and rts32_lole.toml. Each peer runs in a
process of its own, as OR-Tools and highspy cannot share one.
"""

import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import plain_plans
import plan_cases

import reliopt
from reliopt.plan import PlanProblem

BEST = {
    **{"engine": 669, "compressor": 41341.26358},
    **{"A_07": 2272.782274, "A_09": 1507.284784, "A_12": 789.634928, "A_10": 2994.848735},
    **{"units21": 13_664_879, "rts32": 33_631_074, "rts32_lole": 17.578550},
}
PROVEN = list(BEST)[:5]
SECONDS = 20


def load(name):
    if name.startswith("A_"):
        path = Path(os.environ["RELIOPT_CORPUS"], "roadef2020", f"{name}.json")
        return PlanProblem(path, minimize="risk")
    folder = (
        os.environ["RELIOPT_PLANS"] if "rts" in name else Path(__file__).parents[1] / "problems"
    )
    return reliopt.load(Path(folder, f"{name}.toml"))


def value(result):
    return result.metrics[result.goals["minimize"][0]] if result.feasible else None


def excess(name, found):
    return "no plan" if found is None else f"{round(found / BEST[name] - 1, 8) + 0:+.4%}"


def in_a_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def seeds():
    """The time to the best value and to the proof, or else the values after a time limit."""
    print("| Case | Median | Worst | Best found by | Proven by |\n|---|---|---|---|---|")
    reliopt.solve(load("A_09"))
    for name in BEST:
        runs, times, problem = [], [], load(name)
        for seed in range(10):
            seen, limit = [], 30 if name in PROVEN else SECONDS
            runs.append(reliopt.solve(problem, seed=seed, time_limit=limit, progress=seen.append))
            metric, best = problem.goals.objectives[0], value(runs[-1]) * (1 + 1e-12)
            reached = [
                each.seconds for each in seen if each.feasible and each.metrics[metric] <= best
            ]
            times.append(min([*reached, runs[-1].solver["seconds"]]))
        values, proofs = sorted(map(value, runs)), [r for r in runs if r.status == "optimal"]
        proof = (
            f"{max(r.solver['seconds'] for r in proofs):.1f} s ({len(proofs)})" if proofs else ""
        )
        cells = [excess(name, statistics.median(values)), excess(name, values[-1])]
        print(f"| {name} | {' | '.join(cells)} | {max(times):.1f} s | {proof} |", flush=True)


def peer(name, method):
    """The value of a peer's plan, by our evaluation, and its time if it claims a proof."""
    problem, began = load(name), time.perf_counter()
    design, proven = getattr(plain_plans, method)(problem, SECONDS)
    seconds = time.perf_counter() - began
    return design and value(reliopt.evaluate(problem, design)), proven and seconds


def peers():
    print("| Case | reliopt | HiGHS | CP-SAT | pymoo GA |\n|---|---|---|---|---|")
    reliopt.solve(load("A_09"))
    for name in BEST:
        result = reliopt.solve(load(name), time_limit=SECONDS)
        found = [(value(result), result.status == "optimal" and result.solver["seconds"])]
        for method in ("highs", "cp_sat", "genetic"):
            is_linear = "squared_reserve" not in result.metrics
            found.append(
                in_a_process(peer, name, method) if is_linear or method != "highs" else None
            )
        cells = [
            excess(name, each[0]) + f", proven in {each[1]:.1f} s" * bool(each[1]) if each else ""
            for each in found
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def large(case, seconds):
    """One run from reading to result: its value, its bound, its time and its memory."""
    began = time.perf_counter()
    if case == "recurring":
        problem = PlanProblem(**plan_cases.recurring(), minimize="cost")
    elif case == "generators":
        problem = PlanProblem(**plan_cases.generators(), minimize="lole")
    else:
        problem = PlanProblem(case, minimize="risk")
    result = reliopt.solve(problem, time_limit=seconds - (time.perf_counter() - began) - 1)
    took, memory = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    plain = reliopt.evaluate(problem, plain_plans.greedy(problem)) if seconds == 60 else None
    return value(result), took, memory / 2**20, plain and value(plain)


def scale():
    print("| Case | In 60 s | Time | Memory | Gain in 600 s | Greedy |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        plan_cases.write_rte(path := Path(folder, "rte.json"))
        for case in ("recurring", path, "generators"):
            short, took, memory, plain = in_a_process(large, case, 60)
            gain = (
                f"{1 - in_a_process(large, case, 600)[0] / short:.2%}"
                if case != "generators"
                else ""
            )
            greedy = f"{plain / short - 1:+.1%}" if plain else "no plan"
            cells = f"{short:.6g} | {took:.0f} s | {memory:.2f} GB | {gain} | {greedy}"
            print(f"| {Path(case).stem} | {cells} |", flush=True)


if __name__ == "__main__":
    parts = [seeds, peers, scale]
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        part()
        print()
