"""Checks and prices a plan by the manual's rules alone. It shares no code with the product.

A case is the arguments of `PlanProblem` as plain data, and a plan has the starts of each task.
"""

import itertools
import math


def period_count(case):
    return case["periods"] if isinstance(case["periods"], int) else len(case["periods"])


def _period(case, period):
    return {} if isinstance(case["periods"], int) else case["periods"][period - 1]


def recurs(task):
    return "every" in task or "lifetime" in task


def _under_way(task, starts):
    """Each period of the work, with how far the work has come."""
    return [(s + step, step) for s in starts for step in range(task.get("duration", 1))]


def _may_start(case, task, start):
    end = start + task.get("duration", 1) - 1
    if start <= case.get("fixed_until", 0):
        return start in task.get("fixed", ()) and end <= period_count(case)
    return (
        task.get("earliest", 1) <= start <= task.get("latest", math.inf)
        and end <= min(task.get("finish_by", math.inf), period_count(case))
        and not any(_period(case, at).get("closed") for at in range(start, end + 1))
    )


def keeps_own_rules(case, task, starts):
    count, duration = period_count(case), task.get("duration", 1)
    if not all(_may_start(case, task, s) for s in starts) or {*task.get("fixed", ())} - {*starts}:
        return False
    if not recurs(task):
        return len(starts) == 1
    if any(later - first < duration for first, later in itertools.pairwise(starts)):
        return False
    for last, following in itertools.pairwise([task["last_done"], *starts, count + 1]):
        due = last + task.get("every", math.inf)
        if due <= case.get("fixed_until", 0):
            ready = last + duration if last > 0 else 1
            due = next((s for s in range(ready, count + 1) if _may_start(case, task, s)), count)
        if following > due:
            return False
    return True


def keeps_shared_rules(case, plan):
    tasks, used = {task["task"]: task for task in case["tasks"]}, {}
    past = case.get("fixed_until", 0)
    for name, task in tasks.items():
        for other in task.get("after", ()):
            end = plan[other][0] + tasks[other].get("duration", 1)
            if plan[name] and past < plan[name][0] < end:
                return False
        for resource in case.get("resources", ()):
            need = task.get(resource, 0)
            for period, step in _under_way(task, plan[name]):
                amount = need[step] if isinstance(need, list) else need
                used[period, resource] = used.get((period, resource), 0) + amount
    return all(
        amount <= _period(case, period).get(resource, case["resources"][resource]) + 1e-9
        for (period, resource), amount in used.items()
        if period > past
    )


def is_valid(case, plan):
    own = all(keeps_own_rules(case, task, plan[task["task"]]) for task in case["tasks"])
    return own and keeps_shared_rules(case, plan)


def _own_cost(case, task, starts):
    cost, end = task.get("cost", 0) * len(starts), period_count(case) + 1
    if recurs(task):
        cost += task.get("age_cost", 0) * (end - [task["last_done"], *starts][-1])
    if "lifetime" in task:
        renewed = task["last_done"]
        for time in range(1, end):
            renewed = time if time in starts else renewed
            ages = time - renewed, time + 1 - renewed
            before, after = ((age / task["scale"]) ** task["shape"] for age in ages)
            cost += task["corrective_cost"] * (after - before)
    return cost


def _states(case, out):
    """Each set of working units, with its probability."""
    units = [unit for unit in case["units"] if unit["unit"] not in out]
    for works in itertools.product([True, False], repeat=len(units)):
        pairs = list(zip(units, works, strict=True))
        chance = math.prod(u["reliability"] if up else 1 - u["reliability"] for u, up in pairs)
        yield [unit for unit, up in pairs if up], chance


def supply_figures(case, period, out):
    """The reserve, the margin, the loss of load, the unserved energy and the unavailability."""
    loads = [row["load"] for row in case["loads"] if row["period"] == period]
    reserve = sum(u["capacity"] for u in case["units"] if u["unit"] not in out) - max(loads)
    lole = unserved = down = 0.0
    for working, chance in _states(case, out):
        capacity, names = sum(u["capacity"] for u in working), {u["unit"] for u in working}
        lole += chance * sum(capacity < load - 1e-9 for load in loads)
        unserved += chance * sum(max(load - capacity, 0) for load in loads)
        down += chance * any(not names & {*cut} for cut in case["structure"]["cut_sets"])
    return reserve, reserve / max(loads), lole, unserved, down


def metrics(case, plan, figures=supply_figures):
    stops, out = set(), {period: set() for period in range(1, period_count(case) + 1)}
    for task in case["tasks"]:
        for period, _ in _under_way(task, plan[task["task"]]):
            stops.add((period, task.get("group")))
            out[period].add(task.get("unit"))
    cost, setup = (
        sum(_own_cost(case, t, plan[t["task"]]) for t in case["tasks"]),
        case["setup_cost"],
    )
    for period, group in stops:
        cost += _period(case, period).get(
            "setup_cost", setup[group] if isinstance(setup, dict) else setup
        )
    found = {"cost": cost, "stops": len(stops)}
    if "units" not in case:
        return found
    rows = [figures(case, period, frozenset(own)) for period, own in out.items()]
    reserves, margins, loles, unserved, downs = zip(*rows, strict=True)
    return found | {
        "squared_reserve": sum(each**2 for each in reserves),
        "reserve_margin": min(margins),
        "lole": sum(loles),
        "unserved_energy": sum(unserved),
        "unavailability": sum(downs) / len(downs),
        "peak_unavailability": max(downs),
    }


def own_plans(case, task):
    """Every list of starts that keeps the rules of one task."""
    periods = range(1, period_count(case) + 1)
    sizes = range(len(periods) + 1) if recurs(task) else [1]
    every = (starts for size in sizes for starts in itertools.combinations(periods, size))
    return [starts for starts in every if keeps_own_rules(case, task, starts)]


def plan_of(names, design):
    return {name: tuple(row["start"] for row in design if row["task"] == name) for name in names}


def rte_risk(instance, starts):
    """The objective of RTE's challenge, or None if a limit is broken."""
    tasks, total = instance["Interventions"], 0.0
    spans = {n: range(s, s + int(tasks[n]["Delta"][s - 1])) for n, s in starts.items()}
    if any(s > int(tasks[n]["tmax"]) or spans[n][-1] > instance["T"] for n, s in starts.items()):
        return None
    for one, other, season in instance["Exclusions"].values():
        if {*spans[one]} & {*spans[other]} & {*map(int, instance["Seasons"][season])}:
            return None
    for at, count in enumerate(instance["Scenarios_number"]):
        period, active = str(at + 1), [(n, str(s)) for n, s in starts.items() if at + 1 in spans[n]]
        for name, limits in instance["Resources"].items():
            loads = (
                tasks[n]["workload"].get(name, {}).get(period, {}).get(s, 0) for n, s in active
            )
            if not limits["min"][at] - 1e-5 <= sum(loads) <= limits["max"][at] + 1e-5:
                return None
        sums = sorted(sum(tasks[n]["risk"][period][s][k] for n, s in active) for k in range(count))
        mean, quantile = sum(sums) / count, sums[math.ceil(instance["Quantile"] * count) - 1]
        total += instance["Alpha"] * mean + (1 - instance["Alpha"]) * max(quantile - mean, 0)
    return total / instance["T"]
