"""The metrics of every design of a small plant that is repaired, tested or renewed, plainly.

A subsystem is a list of rows, as in a catalogue, each with a `Life` under "life". The states of
its units and common causes are enumerated, and its chains are solved with dense algebra.
"""

import itertools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg, special


class Life(NamedTuple):
    family: str
    scale: float
    shape: float = 1

    def text(self, factor=1):
        scale = self.scale * factor
        if self.family == "lognormal":
            return f"lognormal(mu={math.log(scale)}, sigma={self.shape})"
        if self.family == "exponential":
            return f"exponential(mean={scale})"
        return f"{self.family}(scale={scale}, shape={self.shape})"

    def cumulative_hazard(self, times):
        x = np.asarray(times) / self.scale
        if self.family == "lognormal":
            return -special.log_ndtr(-np.log(x) / self.shape)
        if self.family == "gamma":  # of two stages
            return np.where(x < 1, -np.log1p(-special.gammainc(2, x.clip(max=1))), x - np.log1p(x))
        return x**self.shape

    def hazard(self, times):
        x = times / self.scale
        if self.family == "lognormal":
            exponent = self.cumulative_hazard(times) - (np.log(x) / self.shape) ** 2 / 2
            return np.exp(exponent) / (times * self.shape * math.sqrt(2 * math.pi))
        per_scale = x / (1 + x) if self.family == "gamma" else self.shape * x ** (self.shape - 1)
        return per_scale / self.scale

    def time_worked(self, age=math.inf):
        """The integral of the reliability up to an age, over the logarithm of time."""

        def integrand(log):
            return math.exp(log - self.cumulative_hazard(math.exp(log)))

        middle = math.log(self.scale)
        ends = middle - 36, min(math.log(age), middle + 9)
        return integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-12, limit=200)[0]


class Configuration(NamedTuple):
    strategy: str
    counts: tuple
    """Pairs of a component and its count, in the order of the catalogue."""
    test_interval: float | None = None
    replacement_age: float | str | None = None


def configurations(rows):
    """Every configuration that has enough units, even one that cannot carry its demand."""
    own, names = rows[0], [row["component"] for row in rows]
    required, standby = own.get("required", 1), "warm" if "dormancy" in own else "cold"
    strategy = own.get("strategy", "active")
    has_beta = any(row.get("beta") for row in rows)
    alike = required > 1 or standby == "warm" or "mttr" in own or has_beta
    if "demand" in own:
        required = math.ceil(own["demand"] / max(row["capacity"] for row in rows))
    for size in range(required, own["max_units"] + 1):
        for units in itertools.combinations_with_replacement(names, size):
            for each in ["active", standby] if strategy == "choose" else [strategy]:
                if len(set(units)) > 1 and (not own["mixing"] or (alike and each != "active")):
                    continue
                for times in itertools.product(
                    own.get("test_interval", [None]), own.get("replacement_age", [None])
                ):
                    yield Configuration(each, tuple(Counter(units).items()), *times)


def units_of(rows, configuration):
    counts = dict(configuration.counts)
    return [row for row in rows for _ in range(counts.get(row["component"], 0))]


def stationary(rates):
    """The long-run distribution of a chain, by an elimination that never subtracts."""
    rates = rates.copy()
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(rates))
    for state in range(1, len(rates)):
        weights[state] = weights[:state] @ rates[:state, state]
    return weights / weights.sum()


def _chance(exponents, state):
    """The probability of a state of independent things, each working with exp(-exponent)."""
    pairs = zip(exponents, state, strict=True)
    return math.prod(np.exp(-each) if works else -np.expm1(-each) for each, works in pairs)


def _with(state, at, value):
    return (*state[:at], value, *state[at + 1 :])


def _load(units, strategy, own):
    """The mean share of its full rate at which a working unit fails, as some of them wait."""
    running = min(units[0].get("required", 1), sum(own))
    dormancy = 1 if strategy == "active" else units[0].get("dormancy", 0)
    return (running + dormancy * (sum(own) - running)) / max(sum(own), 1)


def _shared_repair(units, strategy, states, exponents, rates):
    """The long-run probability of each state of units that wait as spares, or for a crew."""
    chain = np.zeros((len(states), len(states)))
    for state, at in itertools.product(states, range(len(units))):
        if state[at]:
            rate = rates[at] * _load(units, strategy, state)
        else:
            alone = rates[at] / math.expm1(exponents[at]) if rates[at] else 1
            rate = alone * min(1, units[0].get("crews", math.inf) / state.count(False))
        chain[states.index(state), states.index(_with(state, at, not state[at]))] = rate
    return stationary(chain)


def enumerate_states(units, exponents, rates, strategy="active", is_chain=False, planned=None):
    """The chances of working and not, how often it goes down, and the cost rate of failures.

    Each unit alone works with exp(-exponent), and stops at its rate while it works. Planned work
    adds its own exponent and rate to those of each unit, and has no common cause.
    """
    names = [unit["component"] for unit in units]
    kinds, betas = list(dict.fromkeys(names)), [unit.get("beta", 0) for unit in units]
    firsts, demand = list(map(names.index, kinds)), units[0].get("demand")
    states = list(itertools.product([True, False], repeat=len(units)))
    own_exponents, own_rates = (
        [(1 - beta) * each for beta, each in zip(betas, values, strict=True)]
        for values in (exponents, rates)
    )
    for at, (exponent, rate) in enumerate(planned or []):
        own_exponents[at], own_rates[at] = own_exponents[at] + exponent, own_rates[at] + rate
    chances = [_chance(own_exponents, state) for state in states]
    if is_chain:
        chances = _shared_repair(units, strategy, states, own_exponents, own_rates)

    def working(own, spared):
        return [unit for at, unit in enumerate(units) if own[at] and spared[kinds.index(names[at])]]

    def works(left):
        if demand:
            return sum(unit["capacity"] for unit in left) >= demand
        return len(left) >= units[0].get("required", 1)

    def price(left):
        return sum(unit.get("corrective_cost", 0) for unit in left)

    up = down = frequency = cost = 0
    for spared in itertools.product(*([True, False] if betas[at] else [True] for at in firsts)):
        common = _chance([betas[at] * exponents[at] for at in firsts], spared)
        for own, alone in zip(states, chances, strict=True):
            chance, before, load = common * alone, working(own, spared), _load(units, strategy, own)
            moves = [(r * load, _with(own, at, False), spared) for at, r in enumerate(own_rates)]
            for kind, at in enumerate(firsts):
                moves.append((betas[at] * rates[at], own, _with(spared, kind, False)))
            up, down = up + chance * works(before), down + chance * (not works(before))
            for rate, *state in moves:
                after = working(*state)
                frequency = frequency + chance * rate * (works(before) and not works(after))
                cost = cost + chance * rate * (price(before) - price(after))
    return up, down, frequency, cost


def _standby_mission(units, times):
    """Follows the stages of the running units' lives, and the spares left, until it fails."""
    own, beta = units[0], units[0].get("beta", 0)
    required, switch = own.get("required", 1), own.get("switch_reliability", 1)
    lives = [unit["life"] for unit in units]
    states, moves = ["down", (((lives[0], 1),) * required, tuple(lives[required:]))], []
    for at, state in enumerate(states):
        running, spares = state if at else ((), ())
        steps = [(own.get("dormancy", 0) / each.scale, (running, spares[1:])) for each in spares]
        for place, (life, stage) in enumerate(running):
            if stage < life.shape:
                steps.append((1 / life.scale, (_with(running, place, (life, stage + 1)), spares)))
                continue
            steps.append(((1 - switch * bool(spares)) / life.scale, "down"))
            if spares:
                after = _with(running, place, (spares[0], 1)), spares[1:]
                steps.append((switch / life.scale, after))
        for rate, after in steps:
            if rate:
                states += [after] * (after not in states)
                moves.append((at, states.index(after), rate * (1 - beta)))
    chain = np.zeros((len(states), len(states)))
    for source, target, rate in moves:
        chain[source, target] += rate
        chain[source, source] -= rate
    later = linalg.expm(times[:, None, None] * chain)[:, 1]
    common, up = beta * times / lives[0].scale, later[:, 1:].sum(axis=1)
    return up * np.exp(-common), later[:, 0] - up * np.expm1(-common)


def mission(rows, configuration, times):
    """The reliability of a subsystem at some times, and its unreliability."""
    units = units_of(rows, configuration)
    if configuration.strategy != "active":
        return _standby_mission(units, times)
    exponents = [
        unit["life"].cumulative_hazard(times)
        if "life" in unit
        else 0 * times - math.log(unit["reliability"])
        for unit in units
    ]
    return enumerate_states(units, exponents, [0] * len(units))[:2]


def _tested(unit, interval, since):
    life = unit["life"]
    exponent, failed = life.cumulative_hazard(since), -np.expm1(-life.cumulative_hazard(interval))
    if "mttr" in unit:  # the states: working, failed unseen, in repair
        fails, mends = 1 / life.scale, 1 / unit["mttr"]
        chain = np.array([[-fails, fails, 0], [0, 0, 0], [mends, 0, -mends]])
        whole, test = linalg.expm(interval * chain), np.eye(3)[[0, 2, 2]]
        start = stationary(whole @ test)
        exponent = -np.log1p(-(start @ linalg.expm(since[:, None, None] * chain))[:, 1:].sum(1))
        failed = (start @ whole)[1]
    cost = (unit.get("test_cost", 0) + unit.get("corrective_cost", 0) * failed) / interval
    return exponent, life.hazard(since), cost, (0, 0)


def _renewed(unit, age):
    age = math.inf if age == "never" else age
    failed = 1 if age == math.inf else -math.expm1(-unit["life"].cumulative_hazard(age))
    worked, planned = unit["life"].time_worked(age), unit.get("preventive_duration", 0)
    idle = failed * unit["mttr"] + (1 - failed) * planned
    cost = failed * unit.get("corrective_cost", 0) + (1 - failed) * unit.get("preventive_cost", 0)
    exponent = math.log1p(failed * unit["mttr"] / worked)
    outages = math.log1p(idle / worked) - exponent, (1 - failed) * (planned > 0) / worked
    return exponent, failed / worked, cost / (worked + idle), outages


def long_run(rows, configuration, starts, offsets, known):
    """A subsystem's availability, unavailability and frequency over time, and its cost rate.

    The times are each of the starts plus each of the offsets. `known` keeps what was worked out.
    """
    strategy, _, interval, age = configuration
    units = units_of(rows, configuration)
    keys = [(unit["subsystem"], unit["component"], interval, age) for unit in units]
    for key, unit in zip(keys, units, strict=True):
        if key not in known and interval:
            known[key] = _tested(unit, interval, np.add.outer(starts % interval, offsets).ravel())
        elif key not in known and "life" in unit:
            known[key] = _renewed(unit, age or "never")
        elif key not in known:
            known[key] = -math.log(unit["reliability"]), 0, 0, (0, 0)
    exponents, rates, costs, planned = zip(*map(known.get, keys), strict=True)
    is_chain = strategy != "active" or "crews" in units[0]
    *curves, cost = enumerate_states(units, exponents, rates, strategy, is_chain, planned)
    curves = [np.broadcast_to(each, len(starts) * len(offsets)) for each in curves]
    return curves, cost if is_chain else sum(costs)


def _mean(values, curves, weights):
    """For every design, the weighted sum over time of the mean of a value of the plant's state.

    `values` has an axis (up, down) for each subsystem, whose curves are by configuration, state
    and time.
    """
    partial = values.reshape(1, -1, 1) * weights
    for own in curves:
        halves = partial.reshape(len(partial), 2, -1, len(weights))
        partial = np.einsum("dsrt,cst->dcrt", halves, own).reshape(-1, *halves.shape[2:])
    return partial.sum(axis=(1, 2))


def _sums(values):
    return sum(np.ix_(*values)).ravel()


def totals(plant, options, name):
    """How much of a resource each design takes."""
    return _sums(
        [sum(unit[name] for unit in units_of(rows, each)) for each in own]
        for rows, own in zip(plant, options, strict=True)
    )


def mission_metrics(plant, options, risks, mission_time):
    """The metrics of every design. `risks` is the chance that the plant is down in each state."""
    step = 0.08
    times = np.append(mission_time, mission_time * np.exp(np.arange(-26, 12, step)))
    curves = [
        np.array([mission(rows, each, times) for each in own])
        for rows, own in zip(plant, options, strict=True)
    ]
    at_end = [each[:, :, :1] for each in curves]
    return {
        "reliability": _mean(1 - risks, at_end, np.ones(1)),
        "unreliability": _mean(risks, at_end, np.ones(1)),
        "mttf": _mean(1 - risks, [each[:, :, 1:] for each in curves], step * times[1:]),
    }


def long_run_metrics(plant, options, risks, downtime_cost=0):
    """The same for the long run. Test intervals are whole numbers."""
    intervals = [each for rows in plant for each in rows[0].get("test_interval", [])]
    starts, offsets, weights, known = np.zeros(1), np.zeros(1), np.ones(1), {}
    if intervals:  # the tanh-sinh rule between each two times at which a test may fall
        step, levels = math.gcd(*intervals), np.arange(-48, 49) / 16
        starts = np.arange(0, math.lcm(*intervals), step)
        shares = special.expit(np.pi * np.sinh(levels))
        offsets, weights = step * shares, np.cosh(levels) * shares * shares[::-1]
        weights = np.tile(weights / weights.sum() / len(starts), len(starts))
    found = [
        [long_run(rows, each, starts, offsets, known) for each in own]
        for rows, own in zip(plant, options, strict=True)
    ]
    tables = [np.array([curves for curves, _ in own]) for own in found]
    curves, frequency = [each[:, :2] for each in tables], 0
    for at, table in enumerate(tables):
        brought_down = np.flip(risks, at) - risks
        leaving = np.stack([table[:, 2], 0 * table[:, 2]], axis=1)
        frequency = frequency + _mean(brought_down, _with(curves, at, leaving), weights)
    down = _mean(risks, curves, weights)
    return {
        "availability": _mean(1 - risks, curves, weights),
        "unavailability": down,
        "failure_frequency": frequency,
        "running_cost": _sums([cost for _, cost in own] for own in found) + downtime_cost * down,
    }
