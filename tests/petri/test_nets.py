"""The simulator, against closed forms."""

import math

import numpy as np
import pytest
from nets import net
from scipy import stats

import reliopt


def check(problem, replications=400, **expected):
    result = reliopt.evaluate(problem, replications=replications)
    for name, value in expected.items():
        error = result.standard_errors.get(name, 0.0)
        assert result.metrics[name] == pytest.approx(value, abs=4 * error + 1e-9)
        assert error <= 0.02 * abs(value)
    return result


def test_machine_repair():
    weights = np.cumprod([1, *((10 - k) / 10 / (min(k + 1, 2) / 2) for k in range(10))])
    shares = weights / weights.sum()
    shop = net(
        {"up": 10, "waiting": 0, "crews": 2, "in repair": 0},
        {
            "fail": ("up", "waiting", "exponential(mean=10)"),
            "begin": ("waiting, crews", "in repair", None),
            "mend": ("in repair", "up + crews", "exponential(mean=2)"),
        },
        {
            "up": {"tokens": {"up": 1}, "average": True},
            "enough": {"when": {"up": 8}, "average": True},
        },
        horizon=2000,
        warm_up=100,
    )
    check(shop, up=shares @ range(10, -1, -1), enough=shares[:3].sum())


def test_a_queue_with_three_servers():
    load, tail = 2.0, 2.0**3 / 6 / (1 - 2 / 3)
    waiting = tail / (1 + load + load**2 / 2 + tail)  # Erlang's C formula
    queue = net(
        {"jobs": 0},
        {
            "arrive": (None, "jobs", "exponential(rate=2)"),
            "serve": ("jobs", None, "exponential(rate=1)", {"servers": 3}),
        },
        {
            "jobs": {"tokens": {"jobs": 1}, "average": True},
            "free": {"unless": {"jobs": 3}, "average": True},
        },
        horizon=2000,
        warm_up=100,
    )
    check(queue, jobs=load + 2 * waiting, free=1 - waiting)


def test_renewal_counts_of_many_units_at_once():
    units = net(
        {"running": 40},
        {"renew": ("running", "running", "gamma(shape=2, rate=1)")},
        {"renewals": {"firings": {"renew": 1}}},
        horizon=3,
    )
    check(units, renewals=40 * (3 / 2 - (1 - math.exp(-6)) / 4))


@pytest.mark.parametrize(
    ("delay", "law"),
    [
        ("weibull(scale=3, shape=0.7, location=1)", stats.weibull_min(0.7, 1, 3)),
        ("gamma(shape=0.3, scale=5)", stats.gamma(0.3, scale=5)),
        ("gamma(shape=4, rate=2)", stats.gamma(4, scale=0.5)),
        ("normal(mean=1, sd=2)", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("lognormal(mu=1, sigma=0.5)", stats.lognorm(0.5, scale=math.e)),
        ("beta(alpha=0.5, beta=2, max=4)", stats.beta(0.5, 2, scale=4)),
        ("triangular(1, 2, 6)", stats.triang(0.2, 1, 5)),
        ("uniform(1, 3)", stats.uniform(1, 2)),
        ("rayleigh(scale=2)", stats.rayleigh(scale=2)),
        ("empirical(1, 2, 3, 4, 5)", stats.randint(1, 6)),
        (stats.fisk(4, scale=2), stats.fisk(4, scale=2)),
    ],
)
def test_every_distribution_is_sampled(delay, law):
    for time in law.ppf([0.15, 0.7]):
        rewards = {"ended": {"ever": "ended"}}
        once = net({"new": 1, "ended": 0}, {"end": ("new", "ended", delay)}, rewards, horizon=time)
        check(once, 40_000, ended=law.cdf(time))


def test_first_arrival_of_a_bridge_failure():
    links = {"a": "sx", "b": "xt", "c": "sy", "d": "yt", "e": "xy"}
    cuts = [list(cut) for cut in ("ac", "bd", "aed", "ceb")]
    graph = {"source": "s", "sink": "t", "links": {name: list(e) for name, e in links.items()}}
    bridge = net(
        dict.fromkeys(links, 0) | {name.upper(): 1 for name in links},
        {f"fail {name}": (name.upper(), name, "exponential(rate=1)") for name in links},
        {"by_cuts": {"first": {"cut_sets": cuts}}, "by_graph": {"first": graph}},
        horizon=1e9,
    )
    result = check(bridge, 20_000, by_cuts=49 / 60)
    assert result.metrics["by_graph"] == result.metrics["by_cuts"]


@pytest.mark.parametrize(("memory", "time"), [("restart", 18), ("resume", 15)])
def test_memory(memory, time):
    paused = net(
        {"job": 1, "done": 0, "fine": 1, "broken": 0},
        {
            "work": ("job", "done", 10, {"inhibitors": "broken", "memory": memory}),
            "break": ("fine", "broken", 3),
            "mend": ("broken", None, 5),
        },
        {"done": {"first": "done"}},
        horizon=100,
    )
    check(paused, 2, done=time)


def test_weights_priorities_and_resets():
    race = net(
        {"coins": 30, "left": 0, "right": 0, "once": 1},
        {
            "left": ("coins", "left", None, {"weight": 3}),
            "right": ("coins", "right", None),
            "toll": ({"coins": 10, "once": 1}, "2 * left", None, {"priority": 1}),
            "sweep": (None, None, 2, {"resets": "left"}),
        },
        {"left": {"tokens": {"left": 1}}, "right": {"firings": {"right": 1}}},
        horizon=3,
    )
    check(race, 4000, left=2 * 17, right=5)


def test_first_come_first_served_is_fair_to_two_classes():
    rates, transitions = {"a": 0.2, "b": 0.4}, {"serve": ("busy", "server", 1)}
    for name, rate in rates.items():
        transitions[f"come {name}"] = (None, name, f"exponential(rate={rate})")
        transitions[f"take {name}"] = (f"{name}, server", "busy", None)
    rewards = {name: {"tokens": {name: 1}, "average": True} for name in rates}
    places = {"a": 0, "b": 0, "server": 1, "busy": 0}
    wait = 0.6 / (2 * (1 - 0.6))  # Pollaczek and Khinchine
    queue = net(places, transitions, rewards, horizon=20_000, warm_up=100, conflicts="fcfs")
    check(queue, a=0.2 * wait, b=0.4 * wait)


def test_a_net_that_fires_for_ever_is_an_error():
    transitions = {"wait": ("c", "a", 2), "there": ("a", "b", None), "back": ("b", "a", 0)}
    stuck = net({"a": 0, "b": 0, "c": 1}, transitions, {"n": {"when": "a"}}, horizon=5)
    with pytest.raises(reliopt.ObjectiveError, match="for ever at time 2, .* '(there|back)'"):
        reliopt.evaluate(stuck)


def test_a_search_finds_the_best_age_and_rejection_changes_nothing():
    part = net(
        {"running": 1, "out": 0},
        {
            "fail": ("running", "out", "weibull(scale=1000, shape=2.5)"),
            "retire": ("running", "out", "age"),
            "fit": ("out", "running", None),
        },
        {"cost": {"firings": {"fail": 5, "retire": 1}, "average": True}},
        horizon=100_000,
        variables={"age": [50, 100, 250, 500, 1000, 2000]},
        minimize="cost",
    )
    quick, full = (reliopt.solve(part, population=4, early_rejection=on) for on in (True, False))
    assert quick.design == full.design == [{"variable": "age", "value": 500}]
    assert quick.metrics["cost"] == full.metrics["cost"] == pytest.approx(0.003462, rel=0.01)


@pytest.mark.parametrize(
    ("transition", "reward", "words"),
    [
        (("upp", None, 1), {"when": "up"}, "row 1, column inputs: 'upp' is no place; did you"),
        (("up", None, "weibull(scale=x, shape=2)"), {"when": "up"}, "delay: .*scale is 0"),
        (("up", None, "fixed(y)"), {"when": "up"}, "'y', which names no number"),
        (("up", None, 1, {"servers": "x"}), {"when": "up"}, "must take whole numbers"),
        (("up", None, "x"), {"firings": {"go": 1}}, "rewards.r.firings: 'go' is no transition"),
        (("up", None, "x"), {"when": {"up": 0}}, "is no condition"),
        (("up", None, "x"), {"while": "up"}, "rewards.r.while: unknown key"),
    ],
)
def test_bad_nets(transition, reward, words):
    variables = {"x": {"min": 0.0, "max": 2.0}}
    with pytest.raises(reliopt.InputError, match=words):
        net({"up": 1}, {"t": transition}, {"r": reward}, horizon=1, variables=variables)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"variables": {"x": [1, 2]}}, "the variable x is used nowhere"),
        ({"places": {"up": 1, "spares": 2}}, "no arc or reward names the place 'spares'"),
        ({"rewards": {"r": {"firings": {}}}}, "a term of the reward r names nothing"),
        ({"rewards": {"r": {"when": None}}}, "a term of the reward r names nothing"),
        ({"transitions": {"t": ("up", None, None, {"memory": "resume"})}}, "memory needs a delay"),
    ],
)
def test_an_input_without_effect_is_named(change, words):
    keys = {"places": {"up": 1}, "transitions": {"t": ("up", None, 1)}, "horizon": 1}
    with pytest.warns(reliopt.InputWarning, match=words):
        net(**keys | {"rewards": {"r": {"when": "up"}}} | change)


def test_a_delay_with_a_variable_reads_its_other_parameters_from_the_row():
    transitions = {"end": ("new", "old", "weibull(scale=x)", {"shape": 1, "location": 100})}
    keys = {"horizon": 1e4, "variables": {"x": [2]}}
    once = net({"new": 1, "old": 0}, transitions, {"life": {"first": "old"}}, **keys)
    assert reliopt.evaluate(once, {"x": 2}).metrics["life"] == pytest.approx(102, abs=0.2)


def test_a_firing_as_the_warm_up_ends_belongs_to_it():
    rewards = {"rate": {"firings": {"tick": 1}, "average": True}}
    check(net({"a": 0}, {"tick": (None, None, 1)}, rewards, warm_up=10, horizon=20), 2, rate=1)
