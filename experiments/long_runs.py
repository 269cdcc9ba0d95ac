"""How often the interval of a simulated long run covers the truth, on nets with closed forms.

Each net is evaluated with the default replications, on 300 seeds. Name some nets to run only those.
"""

import functools
import math
import statistics
import sys
import time

import reliopt
from reliopt.petri import PetriProblem

SEEDS, TARGET = 300, 0.93


def net(tokens, transitions, rewards):
    """Each transition is its inputs, outputs and delay, perhaps with further columns."""
    rows = [
        {"transition": f"t{at}", "inputs": inputs, "outputs": outputs, "delay": delay} | dict(*more)
        for at, (inputs, outputs, delay, *more) in enumerate(transitions)
    ]
    places = [{"place": name, "tokens": count} for name, count in tokens.items()]
    return PetriProblem(places, rows, horizon="long-run", method="simulation", rewards=rewards)


def at_rate(rate):
    return f"exponential(rate={rate!r})"


def share_down(rate, repair_time):
    """The unavailability of one unit, whatever the law of its repair."""
    return rate * repair_time / (1 + rate * repair_time)


def pair(rate):
    """Two independent units, which are seldom both down."""
    transitions = [("up", "down", at_rate(rate)), ("down", "up", "lognormal(mean=1, sd=1.5)")]
    problem = net({"up": 2, "down": 0}, transitions, {"both down": {"when": {"down": 2}}})
    return problem, {"both down": share_down(rate, 1) ** 2}


def two_fates(poor):
    """A machine is good for ever, or else poor for ever with this probability."""
    transitions = [
        ("new", "good", at_rate(4 * (1 - poor))),
        ("new", "poor", at_rate(4 * poor)),
        ("good", "good down", at_rate(0.01)),
        ("good down", "good", 1),
        ("poor", "poor down", at_rate(0.2)),
        ("poor down", "poor", 1),
    ]
    tokens = {"new": 1, "good": 0, "poor": 0, "good down": 0, "poor down": 0}
    problem = net(tokens, transitions, {"down": {"when": {"any": ["good down", "poor down"]}}})
    return problem, {"down": (1 - poor) / 101 + poor / 6}


def first_failure():
    """Three units with quick repairs: the first failure, and the share with all three down."""
    transitions = [("up", "down", at_rate(1e-4)), ("down", "up", 0.1)]
    rewards = {"first": {"first": "down"}, "all down": {"when": {"down": 3}}}
    truths = {"first": 1 / 3e-4, "all down": share_down(1e-4, 0.1) ** 3}
    return net({"up": 3, "down": 0}, transitions, rewards), truths


def queue(load):
    """An M/D/1 queue, whose mean length is given by Pollaczek and Khinchine."""
    transitions = [(None, "jobs", at_rate(load)), ("jobs", None, 1, {"servers": 1})]
    problem = net({"jobs": 0}, transitions, {"jobs": {"tokens": {"jobs": 1}}})
    return problem, {"jobs": load + load**2 / (2 * (1 - load))}


def periodic():
    """A cycle of fixed delays, which never forgets its phase."""
    transitions = [("up", "down", 9), ("down", "up", 4)]
    rewards = {"down": {"when": "down"}, "stops": {"firings": {"t0": 1}}}
    return net({"up": 1, "down": 0}, transitions, rewards), {"down": 4 / 13, "stops": 1 / 13}


def late_fate():
    """A rare second failure during a repair ends in a wreck, or in a retreat to one safe unit."""
    transitions = [
        ("up", "down", at_rate(2e-3)),
        ("down", "up", 1),
        ("2 * down", "wreck", None, {"weight": 3}),
        ("2 * down", "safe", None),
    ]
    tokens = {"up": 2, "down": 0, "wreck": 0, "safe": 0}
    return net(tokens, transitions, {"wreck": {"when": "wreck"}}), {"wreck": 0.75}


DEVELOPMENT = {
    "pair, 3 hits": functools.partial(pair, 3e-5),
    "pair, 10 hits": functools.partial(pair, 1e-4),
    "pair, 60 hits": functools.partial(pair, 6e-4),
    "two fates": functools.partial(two_fates, 0.25),
    "a fate of 3e-4": functools.partial(two_fates, 3e-4),
    "first failure": first_failure,
    "queue at 0.9": functools.partial(queue, 0.9),
    "periodic": periodic,
    "late fate": late_fate,
}
"""The nets on which the method was worked out."""


def erlang_loss():
    """M/G/7/7, whose chance of being full is Erlang's B formula for any law of service."""
    transitions = [
        (None, "busy", at_rate(0.6), {"inhibitors": "7 * busy"}),
        ("busy", None, "gamma(shape=0.5, scale=2)"),
    ]
    weights = [0.6**k / math.factorial(k) for k in range(8)]
    return net({"busy": 0}, transitions, {"full": {"when": {"busy": 7}}}), {
        "full": weights[7] / sum(weights)
    }


def three_batches():
    """A part comes from one of three batches, of which the worst is drawn 1 time in 500."""
    batches = {"a": (449, 100), "b": (50, 60), "c": (1, 2)}
    transitions, tokens, truth = [], {"new": 1}, 0.0
    for name, (weight, scale) in batches.items():
        transitions += [
            ("new", name, None, {"weight": weight}),
            (name, f"{name} down", f"weibull(scale={scale}, shape=2)"),
            (f"{name} down", name, "uniform(1, 3)"),
        ]
        tokens |= {name: 0, f"{name} down": 0}
        truth += weight / 500 * 2 / (2 + scale * math.gamma(1.5))
    down = {"when": {"any": [f"{name} down" for name in batches]}}
    return net(tokens, transitions, {"down": down}), {"down": truth}


def hidden_outage():
    """One trip in 100,000 is a long outage, which hides among the short ones."""
    transitions = [
        ("up", "tripped", at_rate(0.01)),
        ("tripped", "short", None, {"weight": 99_999}),
        ("tripped", "long", None),
        ("short", "up", 0.02),
        ("long", "up", "lognormal(mean=500, sd=400)"),
    ]
    tokens = {"up": 1, "tripped": 0, "short": 0, "long": 0}
    outage = 0.99999 * 0.02 + 1e-5 * 500
    return net(tokens, transitions, {"down": {"unless": "up"}}), {"down": share_down(0.01, outage)}


def cold_standby():
    """One unit runs and one waits, with one crew and a fixed repair: the queue M/D/1/2."""
    transitions = [
        ("up", "down", at_rate(0.03), {"servers": 1}),
        ("down", "up", 1, {"servers": 1}),
    ]
    rewards = {"down": {"when": {"down": 2}}, "mttf": {"first": {"down": 2}}}
    safe = math.exp(-0.03)
    truths = {"down": 1 - 1 / (0.03 + safe), "mttf": (1 + 1 / (1 - safe)) / 0.03}
    return net({"up": 2, "down": 0}, transitions, rewards), truths


def twelve_units():
    """Units with places of their own, and too many markings to list. Four are seldom down."""
    transitions, tokens = [], {}
    for unit in range(12):
        tokens |= {f"up {unit}": 1, f"down {unit}": 0}
        transitions += [
            (f"up {unit}", f"down {unit}", at_rate(0.02)),
            (f"down {unit}", f"up {unit}", "weibull(scale=1, shape=2)"),
        ]
    four = {"when": [f"down {unit}" for unit in range(4)]}
    truth = share_down(0.02, math.gamma(1.5)) ** 4
    return net(tokens, transitions, {"four down": four}), {"four down": truth}


def burn_in():
    """A part that outlasts its burn-in is kept in service, and any other is scrapped."""
    transitions = [
        ("test", "scrap", "weibull(scale=400, shape=0.8)"),
        ("test", "up", 2),
        ("up", "down", "gamma(shape=3, scale=10)"),
        ("down", "up", 0.5),
    ]
    tokens = {"test": 1, "scrap": 0, "up": 0, "down": 0}
    truth = math.exp(-((2 / 400) ** 0.8)) * 30 / 30.5
    return net(tokens, transitions, {"up": {"when": "up"}}), {"up": truth}


def heavy_tail():
    """One unit whose repairs are lognormal with a sigma of 2.5."""
    transitions = [("up", "down", at_rate(1e-3)), ("down", "up", "lognormal(mu=0, sigma=2.5)")]
    truth = share_down(1e-3, math.exp(2.5**2 / 2))
    return net({"up": 1, "down": 0}, transitions, {"down": {"when": "down"}}), {"down": truth}


def penalties():
    """A repair seldom overruns its limit, and then costs far more than all the others."""
    transitions = [
        ("up", "down", "weibull(scale=10, shape=3)"),
        ("down", "up", at_rate(1.0)),
        ("down", "up", 9.5),
    ]
    cost = {"firings": {"t0": 1, "t2": 20_000}}
    late = math.exp(-9.5)
    truth = (1 + 20_000 * late) / (10 * math.gamma(4 / 3) + 1 - late)
    return net({"up": 1, "down": 0}, transitions, {"cost": cost}), {"cost": truth}


def queue_with_two_fates():
    """An M/M/1 queue, without a bound, whose server is slow for ever 1 time in 10."""
    transitions = [
        ("new", "fast", None, {"weight": 9}),
        ("new", "slow", None),
        (None, "jobs", at_rate(1.0)),
        ("jobs, fast", "fast", at_rate(4.0)),
        ("jobs, slow", "slow", at_rate(1.5)),
    ]
    tokens = {"new": 1, "fast": 0, "slow": 0, "jobs": 0}
    return net(tokens, transitions, {"jobs": {"tokens": {"jobs": 1}}}), {"jobs": 0.9 / 3 + 0.1 * 2}


def slow_modes():
    """Two modes, each of which ends only 1 time in 2,000 cycles. The second is the slower."""
    transitions, tokens = [], {}
    for mode, other, delay in (("a", "b", "uniform(0, 2)"), ("b", "a", "uniform(1, 3)")):
        tokens |= {mode: int(mode == "a"), f"{mode} ends": 0}
        transitions += [
            (mode, f"{mode} ends", delay),
            (f"{mode} ends", mode, None, {"weight": 1999}),
            (f"{mode} ends", other, None),
        ]
    return net(tokens, transitions, {"in b": {"when": "b"}}), {"in b": 2 / 3}


HELD_OUT = {
    "Erlang loss": erlang_loss,
    "three batches": three_batches,
    "hidden outage": hidden_outage,
    "cold standby": cold_standby,
    "twelve units": twelve_units,
    "burn-in": burn_in,
    "heavy tail": heavy_tail,
    "penalties": penalties,
    "queue with two fates": queue_with_two_fates,
    "slow modes": slow_modes,
}
"""Nets that were written after the method was settled."""


def coverage(model, seeds=SEEDS, replications=None):
    """For each reward: its truth, the share of intervals that hold it, and their median width."""
    problem, truths = model()
    results = [
        reliopt.evaluate(problem, seed=seed, replications=replications) for seed in range(seeds)
    ]
    found = {}
    for name, truth in truths.items():
        intervals = [each.confidence_intervals[name] for each in results]
        inside = sum(lower <= truth <= upper for lower, upper in intervals)
        width = statistics.median(upper - lower for lower, upper in intervals)
        found[name] = truth, inside / seeds, width
    return found


def main(names):
    print("| Net | Reward | Truth | Covered | Median width | CPU seconds a seed | |")
    print("|---|---|---|---|---|---|---|")
    models = DEVELOPMENT | HELD_OUT
    for title in names or models:
        start = time.process_time()
        found = coverage(models[title])
        seconds = (time.process_time() - start) / SEEDS
        for name, (truth, share, width) in found.items():
            verdict = "" if share >= TARGET else f"below {TARGET:.0%}"
            cells = title, name, f"{truth:.3g}", f"{share:.1%}", f"{width:.2g}", f"{seconds:.2f}"
            print(f"| {' | '.join(cells)} | {verdict} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
