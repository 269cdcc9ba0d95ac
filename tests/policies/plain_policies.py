"""The computed policies, written plainly from the manual, for the property tests.

Each function takes the inputs and a design, and gives the metrics. Where it can only bound them,
each metric is a pair.
"""

import itertools
import math
from collections import Counter

import numpy as np
from plain_lives import TIE
from scipy import special


def times(price, count):
    return price * count if price else 0.0


def worth(duration, rate):
    return -math.expm1(-rate * duration) / rate if rate else duration


def work(keys, kind, rate=0.0):
    """The cost and the duration of a piece of work, as seen from its start."""
    duration = worth(keys.get(f"{kind}_duration", 0), rate)
    return keys.get(f"{kind}_cost", 0) + keys.get("downtime_cost", 0) * duration, duration


def long_run(keys, uptime, planned, failures, overhauls=0, overhaul_time=0):
    (cp, dp), (cc, dc) = work(keys, "preventive"), work(keys, "corrective")
    down = dp * planned + times(dc, failures) + overhaul_time
    cost = cp * planned + times(cc, failures) + keys.get("overhaul_cost", 0) * overhauls
    cost += keys.get("downtime_cost", 0) * overhaul_time
    rate = cost / (uptime + down) if cost < math.inf else math.inf
    return {"cost_rate": rate, "availability": uptime / (uptime + down)}


def age_replacement(keys, interval):
    life, rate = keys["lifetime"], keys.get("discount_rate", 0)
    failed = life.cdf(interval)
    metrics = long_run(keys, life.integral(life.survival, interval), 1 - failed, failed)
    if rate:
        (cp, dp), (cc, dc) = work(keys, "preventive", rate), work(keys, "corrective", rate)
        planned = life.survival(interval) * math.exp(-rate * interval)
        failed *= math.exp(-rate * interval)
        failed += rate * life.integral(life.cdf, interval, rate)
        next_cycle = planned * (1 - rate * dp) + failed * (1 - rate * dc)
        metrics["cost_rate"] = rate * (cp * planned + cc * failed) / (1 - next_cycle)
    return metrics


def failure_finding(keys, interval):
    life, demands = keys["lifetime"], keys["demand_rate"]
    down = life.integral(life.cdf, interval) / interval if interval < math.inf else 1
    failed = life.cdf(interval) if interval < math.inf else 1
    work = (keys["test_cost"] + keys["corrective_cost"] * failed) / interval
    return {
        "cost_rate": work + (keys["downtime_cost"] + demands * keys["demand_cost"]) * down,
        "availability": 1 - down,
        "unavailability": down,
        "test_rate": 1 / interval,
        "multiple_failure_rate": demands * down,
    }


def minimal_repair(keys, interval):
    life, rate = keys["lifetime"], keys.get("discount_rate", 0)
    metrics = (
        long_run(keys, interval, 1, life.cumulative_hazard(interval)) if interval < math.inf else {}
    )
    if rate:
        (cp, dp), (cc, dc) = work(keys, "preventive", rate), work(keys, "corrective", rate)

        def repairs(
            age,
        ):  # the sum, over a Poisson count, of each repair's discount by those before
            return worth(life.cumulative_hazard(age), rate * dc)

        fading = math.exp(-rate * interval)
        value = rate * life.integral(repairs, interval, rate) + (
            fading and fading * repairs(interval)
        )
        end = fading and fading * math.exp(-times(rate * dc, life.cumulative_hazard(interval)))
        metrics["cost_rate"] = rate * (cp * end + times(cc, value)) / (1 - end * (1 - rate * dp))
    return metrics


def block_replacement(keys, interval):
    if interval == math.inf:
        return age_replacement(keys, interval)
    ends = [long_run(keys, interval, 1, row.sum()) for row in keys["lifetime"].at_least(interval)]
    return {name: [end[name] for end in ends] for name in ends[0]}


def gained(life, age, length):
    after = life.cumulative_hazard(age + length) if length > 0 else 0.0
    return after - life.cumulative_hazard(age) if age and 0 < after < math.inf else after


def imperfect_maintenance(keys, interval, overhauls, **later):
    if interval == math.inf and keys["family"] != "quasi-renewal":
        return {}
    lengths = [interval]
    for period in range(overhauls):
        lengths.append(later.get(f"interval_{period + 2}", lengths[-1]))
    stop = keys.get("overhaul_duration", 0)
    if keys["family"] == "shocks":
        ends = [
            long_run(keys, sum(lengths), 1, failures, overhauls, stop * overhauls)
            for failures in _shock_failures(keys, lengths)
        ]
        return {name: [end[name] for end in ends] for name in ends[0]}
    family = {"p-q": _by_chance, "quasi-renewal": _quasi_renewal}.get(keys["family"], _by_age)
    uptime, failures, made, stops = family(keys, keys["lifetime"], lengths)
    return long_run(keys, uptime, 1, failures, made, stop * stops)


def _by_age(keys, life, lengths):
    age, failures, kept = 0, 0, keys.get("age_factor", 1 / keys.get("improvement", 1))
    for period, length in enumerate(lengths):
        failures += keys.get("hazard_factor", 1) ** period * gained(life, age, length)
        age = age + kept * length if keys["family"] == "kijima-1" else kept * (age + length)
    return sum(lengths), failures, len(lengths) - 1, len(lengths) - 1


def _by_chance(keys, life, lengths):
    ages, uptime, failures, made = {0: 1.0}, 0, 0, 0
    for period, length in enumerate(lengths):
        ages, before = Counter(), ages
        for age, chance in before.items():
            uptime, made = uptime + chance * length, made + chance * (period < len(lengths) - 1)
            failures += times(chance, gained(life, age, length))
            success = keys["success"] * keys.get("success_decay", 1) ** period
            success *= math.exp(-(age + length) / keys.get("success_age", math.inf))
            ages[0] += chance * (1 - keys.get("mishap", 0)) * success
            ages[age + length] += chance * (1 - keys.get("mishap", 0)) * (1 - success)
    return uptime, failures, made, made


def _quasi_renewal(keys, life, lengths):
    scaled = [(keys["life_factor"] ** n, length) for n, length in enumerate(lengths)]
    uptime = sum(scale * life.integral(life.survival, length / scale) for scale, length in scaled)
    failures = sum(life.cdf(length / scale) for scale, length in scaled)
    stops = sum(keys.get("duration_factor", 1) ** n for n in range(len(lengths) - 1))
    return uptime, failures, len(lengths) - 1, stops


def _shock_failures(keys, lengths, runs=1500):
    """Bounds on their mean: a series for one period, and else a simulation of the damage kept."""
    endured, rng = keys["threshold"] / keys["shock_damage"], np.random.default_rng(0)
    damage, failures = np.zeros(runs if len(lengths) > 1 else 1), 0.0
    for mean in keys["shock_rate"] * np.array(lengths):
        shocks = np.arange(1, 80)[:, None]  # later ones all but surely fail
        harmless = special.gammainc(shocks, (endured - damage).clip(0))
        failures += mean - (special.gammainc(shocks, mean) * harmless).sum(axis=0)
        damage = keys["damage_factor"] * (damage + rng.gamma(rng.poisson(mean, len(damage))))
    doubt = (len(lengths) > 1) * (7 * failures.std() / runs**0.5 + 20 * (1 + endured) / runs)
    return max(failures.mean() - doubt, 0), failures.mean() + doubt


def two_environments(keys, interval, interval_2, periods, periods_2):
    """Each overhaul belongs to one environment, whose cost and factor it has."""
    cost, factor = 0.0, 1.0
    ends = [""] * periods + ["_2"] * periods_2
    for period, end in enumerate(ends):
        if period:
            owner = "" if period < periods + keys["gamma"] else "_2"
            cost, factor = (
                cost + keys[f"preventive_cost{owner}"],
                factor * keys[f"hazard_factor{owner}"],
            )
        failures = keys[f"lifetime{end}"].cumulative_hazard(interval_2 if end else interval)
        cost += times(keys[f"corrective_cost{end}"], factor * failures)
    return {"cost_rate": cost / (periods * interval + periods_2 * interval_2)}


def warranty(keys, interval):
    length, (cp, dp), (cc, dc) = (
        keys["warranty"],
        work(keys, "preventive"),
        work(keys, "corrective"),
    )
    interval = min(interval, 9 * length)
    overhauls, failures, own = math.floor(length / (interval + dp) * (1 + TIE)), 0.0, []
    for period in range(overhauls + 1):
        start = period * (interval + dp)
        span = interval if period < overhauls else (length - start) * (start < length * (1 - TIE))
        ages = [start - n * keys["age_reduction"] * interval for n in range(period + 1)]
        hazards = [gained(keys["lifetime"], age, span) for age in ages]
        induced = sum(map(times, own, hazards)) + hazards[-1] ** 2 / 2
        own.append(hazards[-1])
        failures += own[-1] + gained(keys["lifetime_2"], ages[-1], span)
        failures += times(keys["interaction"], induced) if failures < math.inf else 0
    cost, down = cp * overhauls + times(cc, failures), dp * overhauls + times(dc, failures)
    return {"cost": cost, "cost_rate": cost / length, "availability": max(1 - down / length, 0)}


def standby_line(keys, machines):
    """A Markov chain. A second failure stops the line, until that machine is repaired."""
    failure, repair, cycle = (
        np.broadcast_to(keys[name], machines)
        for name in ("failure_rate", "repair_rate", "cycle_time")
    )
    if machines > 6:  # they are alike, so only the number that are down matters
        moves = {(0, 1): machines * failure[0], (1, 2): (machines - 1) * failure[0]}
        availability = _steady(moves | {(1, 0): repair[0], (2, 1): repair[0]})[:2].sum()
    else:
        states = [s for n in range(3) for s in itertools.permutations(range(machines), n)]
        moves = {}
        for at, state in enumerate(states[1:], 1):
            before = states.index(state[:-1])
            moves[before, at], moves[at, before] = failure[state[-1]], repair[state[-1]]
        availability = _steady(moves)[: machines + 1].sum()
    alone = 1 / (1 + (failure / repair).sum())
    return {
        "availability": availability,
        "availability_without": alone,
        "throughput": availability / cycle.max(),
        "gain": (availability - alone) / cycle.max(),
    }


def _steady(moves):
    size = max(max(move) for move in moves) + 1
    flows = np.zeros((size, size))
    for (start, end), rate in moves.items():
        flows[end, start] += rate
        flows[start, start] -= rate
    flows[0] = 1.0
    return np.linalg.solve(flows, np.eye(size)[0])


def spares(keys, stock):
    ends = []
    for row in keys["lifetime"].at_least(keys["period"]):
        single = chances = -np.diff([1, *row, 0])
        for _ in range(keys["units"] - 1):
            chances = np.convolve(chances, single)
        over = np.arange(len(chances)) - stock
        ends.append([chances @ over.clip(0), chances @ (-over).clip(0), chances[: stock + 1].sum()])
    shortage, left, service = np.array(ends).T
    cost = keys["underage_cost"] * shortage + keys["overage_cost"] * left[::-1]
    demand = stock + shortage - left
    return {"cost": cost, "service_level": service, "shortage": shortage, "demand": demand}
