"""Exact nets with many places or many tokens, against closed forms."""

import numpy as np
import pytest

import reliopt
from reliopt.models.markov import long_run
from reliopt.petri import PetriProblem
from reliopt.petri.exact.markings import explore


def test_a_long_diagram_takes_a_few_bytes_for_each_state():
    count, ratio = 3000, 0.999
    arrows = []
    for at in range(count - 1):
        arrows.append({"inputs": f"s{at}", "outputs": f"s{at + 1}", "rate": ratio})
        arrows.append({"inputs": f"s{at + 1}", "outputs": f"s{at}", "rate": 1})
    rewards = {"last": {"when": f"s{count - 1}"}, "some": {"tokens": {"s200": 2, "s2000": -1}}}
    problem = PetriProblem(transitions=arrows, initial="s0", horizon="long-run", rewards=rewards)
    shares = ratio ** np.arange(count) * (1 - ratio) / (1 - ratio**count)
    expected = {"last": shares[-1], "some": 2 * shares[200] - shares[2000]}
    assert reliopt.evaluate(problem).metrics == pytest.approx(expected, rel=1e-10)

    net = problem.simulation.net._replace(tokens=np.array(problem.simulation.tokens))
    net.rules["servers"] = 1
    assert explore(net, problem.simulation.places).markings.nbytes <= 4 * count


def test_a_probability_that_an_iteration_need_not_settle_comes_with_its_error(monkeypatch):
    count, ratio = 1000, 0.5
    arrows = []
    for at in range(count - 1):
        arrows.append({"inputs": f"s{at}", "outputs": f"s{at + 1}", "rate": ratio})
        arrows.append({"inputs": f"s{at + 1}", "outputs": f"s{at}", "rate": 1})
    rewards = {"last": {"when": f"s{count - 1}"}, "first": {"when": "s0"}}
    problem = PetriProblem(transitions=arrows, initial="s0", horizon="long-run", rewards=rewards)
    monkeypatch.setattr(long_run, "_QUICK_WORK", 0)
    found = reliopt.evaluate(problem)
    assert list(found.numerical_errors) == ["last"]
    assert abs(found.metrics["last"] - ratio**count) <= found.numerical_errors["last"] < 1e-39


@pytest.mark.parametrize("tokens", [127, 128, 20_000])
def test_a_queue_whose_counts_need_several_bytes(tokens):
    ratio = 1 - 1 / tokens
    problem = PetriProblem(
        [{"place": "free", "tokens": tokens}, {"place": "queue"}],
        [
            {"transition": "come", "inputs": "free", "outputs": "queue", "rate": ratio},
            {"transition": "go", "inputs": "queue", "outputs": "free", "rate": 1},
        ],
        servers=1,
        horizon="long-run",
        rewards={"length": {"tokens": {"queue": 1}}},
    )
    lengths = np.arange(tokens + 1)
    mean = np.average(lengths, weights=ratio**lengths)
    assert reliopt.evaluate(problem).metrics["length"] == pytest.approx(mean, rel=1e-9)
