"""Exact rewards that are too small to hold are told apart from those that are 0."""

import pytest

import reliopt
from reliopt.petri import PetriProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def ladder(horizon, reward):
    """Forty steps up, each 1e10 times slower than the step down. Nothing leads to `apart`."""
    arrows = [(f"s{at}", f"s{at + 1}", 1e-10) for at in range(40)]
    arrows += [(f"s{at + 1}", f"s{at}", 1.0) for at in range(40)]
    arrows += [("start", "s0", 1.0), ("apart", "s0", 1.0)]
    rows = [dict(zip(("inputs", "outputs", "rate"), each, strict=True)) for each in arrows]
    places = [{"place": name, "tokens": int(name == "start")} for name in {a[0] for a in arrows}]
    rows = [row | {"transition": f"t{at}"} for at, row in enumerate(rows)]
    keys = {"horizon": horizon, "method": "exact", "rewards": {"x": reward}}
    return reliopt.evaluate(PetriProblem(places=places, transitions=rows, **keys))


@pytest.mark.parametrize(
    ("horizon", "reward", "bounds"),
    [
        (10, {"when": "s40"}, (0, 1e-280)),
        (10, {"ever": "s40"}, (0, 1e-280)),
        (10, {"when": "s40", "amount": -1}, (-1e-280, 0)),
        ("long-run", {"when": "s40"}, (0, 1e-280)),
    ],
)
def test_a_reward_that_underflows_is_bounded(horizon, reward, bounds):
    result = ladder(horizon, reward)
    assert result.metrics["x"] != 0
    assert tuple(result.bounds["x"]) == bounds
    assert "too small to be held" in result.message


@pytest.mark.parametrize(
    ("horizon", "reward"),
    [(10, {"when": "apart"}), (10, {"ever": "apart"}), ("long-run", {"when": "start"})],
)
def test_a_reward_that_cannot_accrue_is_exactly_zero(horizon, reward):
    result = ladder(horizon, reward)
    assert (result.metrics, result.bounds, result.message) == ({"x": 0}, {}, "")
