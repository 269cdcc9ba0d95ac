"""A generator that takes `rng`: exact metrics first, and then a simulation."""

import numpy as np
import pytest

import reliopt
from reliopt import Integer, ObjectiveError, Problem

GOALS = [
    {"minimize": "cost", "limits": {"short": {"max": 1.5}}},
    {"minimize": "short", "limits": {"cost": {"max": 60}}},
    {"minimize": "total"},
    {"minimize": ["cost", "short"], "limits": {"cost": {"max": 40}}},
]


def store(seed, at_once, simulated):
    """The same model as a generator and as a plain function. The first notes what it simulates."""
    prices, demands = np.random.default_rng(seed).uniform(1, 6, (2, 4))

    def outcome(stock, rng, *runs):
        short = (rng.poisson(demands, (*runs, 4)) - stock).clip(0).sum(axis=-1)
        return {"short": short, "total": stock @ prices + 9 * short}

    def staged(stock, rng, *runs):
        yield {"cost": stock @ prices, "total": (stock @ prices, np.inf)}
        simulated.add(tuple(stock))
        yield outcome(stock, rng, *runs)

    def plain(stock, rng, *runs):
        return {"cost": stock @ prices} | outcome(stock, rng, *runs)

    if not at_once:
        return staged, plain
    return (
        lambda stock, rng, replications: staged(stock, rng, replications),
        lambda stock, rng, replications: plain(stock, rng, replications),
    )


def posed(function, goals):
    return Problem(function, {"stock": Integer(0, 9, size=4)}, replications=8, **goals)


@pytest.mark.parametrize("at_once", [False, True])
def test_the_means_are_those_of_the_plain_simulation_and_the_cheap_metric_is_exact(at_once):
    staged, plain = (
        reliopt.evaluate(posed(function, GOALS[0]), {"stock": [3, 1, 4, 1]}, seed=5)
        for function in store(0, at_once, set())
    )
    assert staged.metrics == plain.metrics
    assert staged.standard_errors == {n: plain.standard_errors[n] for n in ("short", "total")}
    assert not staged.bounds


@pytest.mark.parametrize("seed", range(24))
def test_early_rejection_saves_simulations_and_changes_no_result(seed):
    goals = GOALS[seed % 4]
    solver = "nsga2" if seed % 4 == 3 else ["ga", "de", "de"][seed // 4 % 3]
    results, counts = [], []
    for early_rejection in (True, False):
        simulated = set()
        result = reliopt.solve(
            posed(store(seed, seed >= 8, simulated)[0], goals),
            solver=solver,
            seed=seed,
            population=12,
            max_evaluations=300,
            early_rejection=early_rejection,
        )
        results.append((result.design, result.metrics, result.standard_errors, result.front))
        counts.append(len(simulated))
    assert results[0] == results[1]
    assert counts[0] < counts[1]


def one_variable(function):
    return Problem(function, {"n": Integer(0, 3)}, minimize="loss", replications=5)


def test_later_answers_of_a_run_are_merged_and_an_exact_metric_may_be_repeated():
    def model(n, rng):
        yield {"cost": n / 10}
        yield {"loss": rng.random(), "draw": 7}
        return {"cost": n / 10, "loss": 2.0}

    result = reliopt.evaluate(one_variable(model), {"n": 1})
    assert result.metrics == {"cost": 0.1, "loss": 2, "draw": 7}
    assert result.standard_errors.keys() == {"loss", "draw"}


def test_a_design_that_draws_nothing_is_exact():
    def model(n, rng):
        yield {"loss": rng.random(n).sum() if n else 0}

    assert not reliopt.evaluate(one_variable(model), {"n": 0}).standard_errors
    assert reliopt.evaluate(one_variable(model), {"n": 1}).standard_errors["loss"] > 0


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.integers(9, dtype=np.int32),
        lambda rng: rng.normal(),
        lambda rng: rng.spawn(1)[0].random(),
    ],
)
def test_any_draw_starts_the_simulation(draw):
    def model(n, rng):
        yield {"loss": draw(rng)}

    assert reliopt.evaluate(one_variable(model), {"n": 0}).standard_errors["loss"] > 0


def test_an_array_is_a_sample_even_without_a_draw():
    def model(n, rng, replications):
        yield {"loss": np.full(replications, 3.0)}

    assert reliopt.evaluate(one_variable(model), {"n": 0}).metrics == {"loss": 3}


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ({"loss": (1, 9)}, lambda rng: {"loss": rng.random()}, "in a run, after bounding it by"),
        ({"loss": 5}, lambda rng: {"loss": rng.random()}, "in a run, after bounding it by"),
        ({"cost": 5}, lambda rng: {"other": rng.random()}, "gave no metric 'loss'"),
        ({"cost": 5}, lambda rng: {"loss": (rng.random(), 1)}, "as bounds after it drew"),
        ({"loss": (0, np.inf)}, lambda rng: {"other": rng.random()}, "left loss infinite"),
        ({"cost": 5}, lambda rng: {"loss": rng.random() + None}, "TypeError.*test_staged"),
    ],
)
def test_a_bad_answer_is_explained(before, after, words):
    def model(n, rng):
        yield before
        yield after(rng)

    with pytest.raises(ObjectiveError, match=words):
        reliopt.evaluate(one_variable(model), {"n": 0})
