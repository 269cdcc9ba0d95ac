"""The models of basic events agree with closed forms and with matrix exponentials."""

import math
import pickle
import random

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from tree_models import TIME, chance, document, event, gate, group, tag

from cases import seeds
from reliopt import InputError
from reliopt.models.structure.formats.reader import read_tree
from reliopt.trees import analyse


@pytest.fixture
def model(write):
    def read(expression):
        tree = read_tree(write("m.xml", document(gate("top", "or", "a"), event("a", expression))))
        return pickle.loads(pickle.dumps(tree.events["a"].model))

    return read


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("sub", 1, 0.25, tag("div", 1, 2, 4)), 0.625),
        (tag("add", tag("neg", 0.1), tag("mul", 2, 0.2), tag("abs", -0.1)), 0.4),
        (tag("div", tag("acos", 0), tag("pi")), 0.5),
        (tag("pow", tag("mod", 7, 5), -2), 0.25),
        (tag("mean", tag("min", 0.1, 0.5), tag("max", 0.1, 0.5)), 0.3),
        (tag("log10", tag("sqrt", tag("ceil", 9.5))), 0.5),
        (tag("ite", tag("and", tag("lt", 1, 2), tag("not", tag("df", 1, 1))), 0.1, 0.2), 0.1),
        (tag("ite", tag("or", tag("bool", value="false"), tag("geq", 1, 2)), 0.1, 0.2), 0.2),
        (tag("ite", tag("gt", TIME, 20), tag("exponential", 1, tag("sub", TIME, 20)), 0.3), 0.3),
        (tag("switch", *(tag("case", tag("leq", TIME, n), n / 100) for n in (5, 10, 15)), 1), 0.1),
        (tag("uniform-deviate", 0.1, 0.3), 0.2),
        (tag("normal-deviate", 0.1, 0.01), 0.1),
        (tag("lognormal-deviate", 0.1, 3, 0.95), 0.1),
        (tag("lognormal-deviate", -3, 1), math.exp(-2.5)),
        (tag("gamma-deviate", 2, 0.1), 0.2),
        (tag("beta-deviate", 1, 3), 0.25),
        (tag("exponential", 1e-20, TIME), 1e-19),
        (tag("exponential", 0.1, 5), 1 - math.exp(-0.5)),
        (tag("Weibull", 4, 2, 8, TIME), 1 - math.exp(-0.25)),
        (tag("Weibull", 4, 2, 12, TIME), 0),
        (tag("GLM", 0.5, 0.1, 0.3, TIME), 0.25 + 0.25 * math.exp(-4)),
        (tag("periodic-test", 0.1, 4, 3, TIME), 1 - math.exp(-0.3)),
        (tag("periodic-test", 0.1, 4, 2, TIME), 1 - math.exp(-0.4)),
        (tag("periodic-test", 0.1, 4, 10, TIME), 1 - math.exp(-1)),
    ],
)
def test_an_expression_at_time_10(model, expression, expected):
    down, up = model(expression).probabilities(np.array([10.0]))
    assert (down[0], up[0]) == pytest.approx((expected, 1 - expected), rel=1e-12, abs=0)


def stepped(rate, test_rate, repair, interval, first, breaks, duration, up, seen, bad, time):
    """The unavailability, by stepping a chain from each test to the next.

    Its states are working, failed, under repair, and working or failed while under test.
    """
    rates = np.zeros((5, 5))
    rates[0, 1], rates[2, :2], rates[3, 4] = rate, (repair * (1 - bad), repair * bad), test_rate
    rates -= np.diag(rates.sum(axis=1))
    state, now = expm(rates * min(first, time))[0], first
    while now < time:
        state = np.array([0, 0, state[2], state[0] * (1 - breaks), state[1] + state[0] * breaks])
        state = state @ expm(rates * min(duration, time - now))
        if time - now <= duration:
            return 1 - state[0] - up * state[3]
        state = state + np.array([state[3], state[4] * (1 - seen), state[4] * seen, 0, 0])
        state[3:] = 0
        state = state @ expm(rates * (min(interval, time - now) - duration))
        now += interval
    return 1 - state[0]


@pytest.mark.parametrize("seed", seeds(20))
def test_random_mixes_of_periodic_tests(model, seed):
    rng = random.Random(seed)
    rate, interval, first = rng.uniform(0.01, 0.2), rng.randint(3, 9), rng.randint(0, 9)
    repair, times = rng.choice([rate, 0, 2 * rng.random()]), np.arange(0, 40, 0.5)
    full = [rate, rng.random(), repair, interval, first, rng.random(), 2, rng.randint(0, 1)]
    full += [rng.random(), rng.random()]
    short = [rate, repair, interval, first]
    for given, meant in [(full, full), (short, [rate, 0, repair, interval, first, 0, 0, 1, 1, 0])]:
        down, up = model(tag("periodic-test", *given, TIME)).probabilities(times)
        assert down == pytest.approx([stepped(*meant, time) for time in times], abs=1e-12)
        assert up == pytest.approx(1 - down, abs=1e-12)


def test_a_tested_event_settles_into_a_cycle(model):
    tested = model(tag("periodic-test", 1e-3, 0.1, 100, 100, TIME))
    assert chance(tested, 1e9 + 50) == pytest.approx(chance(tested, 1e4 + 50), rel=1e-9)


@pytest.mark.parametrize(
    ("expression", "corners"),
    [
        (tag("periodic-test", 0.1, 4, 1, TIME), [1, 5, 9]),
        (tag("periodic-test", 0.1, 0, 1, 6, 2, 0, 1, 1, 1, 0, TIME), [2, 3, 8, 9]),
        (tag("mul", 0.5, tag("periodic-test", 0.1, 8, 8, tag("mul", TIME, 2))), [4, 8]),
        (tag("ite", tag("lt", tag("sub", TIME, 1), 2), 0.1, 0.2), [3]),
        (tag("div", tag("mod", TIME, 4), 10), [4, 8]),
        (tag("Weibull", 4, 2, 7, TIME), [7]),
    ],
)
def test_corners(model, expression, corners):
    assert list(model(expression).corners(10)) == corners


def test_only_what_is_never_repaired_is_a_life(model):
    for law in (["exponential", 2], ["Weibull", 4, 3, 1], ["GLM", 0.1, 2, 0]):
        life = model(tag(*law, TIME))
        assert (life.is_life, chance(life, 1e300)) == (True, 1)
        assert chance(life, life.time_scales()[-1]) > 0.999
    for law in (["GLM", 0, 2, 1], ["periodic-test", 1, 2, 3], ["exponential", TIME]):
        assert not model(tag(*law, TIME)).is_life
    assert not model(tag("exponential", 1, 2)).depends_on_time


def test_a_probability_that_outgrows_1_is_refused_when_it_does(model):
    growing = model(tag("mul", 0.1, TIME))
    assert chance(growing, 5) == 0.5
    with pytest.raises(InputError, match="line 3: at time 20 the probability of 'a' is 2"):
        chance(growing, 20)


@pytest.mark.parametrize(
    ("kind", "factors", "shares"),
    [
        ("beta-factor", [0.2], {"[a]": 0.8, "[a b c]": 0.2}),
        ("MGL", [0.2, 0.1], {"[a]": 0.8, "[a b]": 0.09, "[a c]": 0.09, "[a b c]": 0.02}),
        ("alpha-factor", [0.75, 0.25], {"[a]": 0.6, "[a b]": 0.2, "[a c]": 0.2}),
        ("phi-factor", [0.7, 0, 0.3], {"[a]": 0.7, "[a b c]": 0.3}),
    ],
)
def test_a_group_splits_the_probability_of_its_members(write, kind, factors, shares):
    members = group(kind, "abc", tag("exponential", 0.1, TIME), *factors)
    tree = read_tree(write("m.xml", document(gate("top", "and", *"abc"), members)))
    assert (tree.gates["a"].inputs, tree.gates["a"].group) == (tuple(shares), "G")
    found = {name: chance(tree.events[name].model, 10) / -math.expm1(-1) for name in shares}
    assert found == pytest.approx(shares)


def test_two_histograms_are_two_lives():
    early, late = (stats.rv_histogram((counts, [0, 1, 2])).freeze() for counts in ([3, 1], [1, 3]))
    rows = [
        {"event": "top", "gate": "and", "inputs": "a, b"},
        {"event": "a", "lifetime": early},
        {"event": "b", "lifetime": late},
    ]
    assert analyse(rows, time=1).probability == pytest.approx(0.75 * 0.25)
