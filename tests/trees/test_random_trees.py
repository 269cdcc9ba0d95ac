"""Random trees against the list of all their states."""

import math
from fractions import Fraction

import numpy as np
import pytest
from tree_models import TIME, document, event, gate, group, tag

from cases import seeds
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.construction import Construction
from reliopt.models.structure.formats.reader import read_tree
from reliopt.trees import analyse

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")  # of unused events


def random_model(rng, lives=False):
    """Open-PSA text with a random mix of features, whose top is the gate "top"."""
    kinds = ["and", "or", "atleast"]
    if not lives:
        kinds += [kind for kind in ("not", "xor", "nand") if rng.random() < 0.35]
    names, parts = [f"e{at}" for at in range(rng.integers(2, 8))], []
    for name in names:
        figure = rng.choice(
            [rng.random(), 10 ** rng.uniform(-9, 0), 0, 1], p=[0.6, 0.3, 0.05, 0.05]
        )
        rate = tag("exponential", 10 ** rng.uniform(-7, 2), TIME)
        parts.append(event(name, rate if lives else figure))
    if not lives and rng.random() < 0.3:
        model, factors = [("beta-factor", [0.2]), ("MGL", [0.2, 0.4])][rng.integers(2)]
        parts.append(group(model, members := ["a", "b", "c"][: 1 + len(factors)], 0.3, *factors))
        names += members
    if rng.random() < 0.3:
        truth = tag("constant", value=rng.choice(["true", "false"]))
        parts.append(tag("define-house-event", truth, name="house"))
        names.append("house")
    unused = set(names)
    for name in [*(f"g{at}" for at in range(rng.integers(0, 9))), "top"]:
        kind = rng.choice(kinds)
        count = 1 if kind == "not" else rng.integers(2, min(len(names), 4) + 1)
        weights = np.array([5.0 if each in unused else 1.0 for each in names])
        inputs = rng.choice(names, count, replace=False, p=weights / weights.sum()).tolist()
        vote = {"min": rng.integers(1, count + 1)} if kind == "atleast" else {}
        parts.append(gate(name, kind, *inputs, **vote))
        names.append(name)
        unused = unused.difference(inputs) | {name}
    return document(*parts)


class States:
    """Whether the top holds in each state of the events, where bit i of a state is event i."""

    def __init__(self, path, time=0.0):
        self.tree = tree = read_tree(path, top="top")
        self.names, self.all = list(tree.events), np.arange(2 ** len(tree.events))
        holds = {name: self.all >> bit & 1 == 1 for bit, name in enumerate(self.names)}
        self.has = list(holds.values())
        for name, each in tree.gates.items():
            count = sum((holds[used] for used in each.inputs), 0 * self.all)
            rules = {"and": count == len(each.inputs), "or": count > 0, "not": count == 0}
            rules |= {"xor": count % 2 == 1, "atleast": count >= each.k}
            holds[name] = rules[each.connective]
        self.top = holds["top"]
        models = (each.model for each in tree.events.values())
        self.chances = [np.ravel(model.probabilities(np.array([time]))) for model in models]

    def weights(self, but=None):
        factors = [np.where(has, *pair) for has, pair in zip(self.has, self.chances, strict=True)]
        return math.prod((f for at, f in enumerate(factors) if at != but), start=self.all * 0 + 1.0)

    def probability(self):
        return self.weights()[self.top].sum()

    def cut_sets(self):
        below = np.zeros(len(self.all), bool)  # whether the top holds in a proper subset
        for bit, has in enumerate(self.has):
            below[has] |= (below | self.top)[self.all[has] ^ 1 << bit]
        minimal = np.flatnonzero(self.top & ~below)
        return [[at for at in range(len(self.names)) if state >> at & 1] for state in minimal]

    def mean_life(self):
        """By the time spent in each state of the chain of failures, in exact fractions."""
        rates = [Fraction(each.model.parameters[0]) for each in self.tree.events.values()]
        left = {}
        for state in self.all[::-1].tolist():
            ways = [(r, state | 1 << bit) for bit, r in enumerate(rates) if not state >> bit & 1]
            if self.top[state]:
                left[state] = 0
            elif not ways:
                return math.inf
            else:
                left[state] = (1 + sum(r * left[to] for r, to in ways)) / sum(r for r, _ in ways)
        return float(left[0])


def close(value, error=0.0):
    return None if value is None else pytest.approx(value, rel=1e-9, abs=error)


@pytest.fixture
def never_exact(monkeypatch):
    """Makes every tree that has a gate too large, and ends its bounds after so many pairs."""

    def refuse(*_):
        raise TooLarge

    def limit(pairs):
        bounds = Construction.bounds
        monkeypatch.setattr(Construction, "_piece", refuse)
        monkeypatch.setattr(
            Construction,
            "bounds",
            lambda *given: (pair for _, pair in zip(range(pairs), bounds(*given), strict=False)),
        )

    return limit


@pytest.mark.parametrize("seed", seeds(150))
def test_probability_cut_sets_and_importance(seed, write):
    rng = np.random.default_rng(seed)
    path = write("tree.xml", random_model(rng))
    states, wanted = States(path), int(rng.choice([1, 3, 10_000]))
    result = analyse(path, top="top", cut_sets=wanted, importance=True)
    top = states.probability()
    assert result.exact
    assert result.probability == close(top)

    chances = {
        ", ".join(states.names[at] for at in cut) or "(none)": (
            math.prod(states.chances[at][0] for at in cut),
            len(cut),
        )
        for cut in states.cut_sets()
    }
    rows = result.tables["cut_sets"]
    assert result.metrics["cut_sets"] == len(chances)
    assert len({row["events"] for row in rows}) == len(rows)
    likeliest = sorted((chance for chance, _ in chances.values()), reverse=True)[:wanted]
    assert [row["probability"] for row in rows] == close(likeliest)
    for row in rows:
        chance, order = chances[row["events"]]
        assert (row["probability"], row["order"]) == (close(chance), order)
        assert row["share"] == close(chance / top if top else None)

    rows = {row["event"]: row for row in result.tables["importance"]}
    assert sorted(rows) == sorted(states.names)
    for at, (name, has) in enumerate(zip(states.names, states.has, strict=True)):
        weights, with_it, without = states.weights(but=at)[has], states.top[has], states.top[~has]
        slope, row = weights @ (1.0 * with_it - without), rows[name]
        given, spared = weights @ with_it, weights @ without
        rounding = 1e-14 * max(given, spared)
        assert row["birnbaum"] == close(slope, rounding)
        assert row["risk_achievement_worth"] == close(given / top if top else None)
        assert row["risk_reduction_worth"] == close(top / spared if top and spared else None)
        share = states.chances[at][0] / (top or 1)
        assert row["fussell_vesely"] == close(share * slope if top else None, share * rounding)
    shares = [row["fussell_vesely"] or 0 for row in rows.values()]
    assert shares == close(sorted(shares, reverse=True))


@pytest.mark.parametrize("seed", seeds(100))
def test_bounds_hold_the_probability(seed, write, never_exact):
    rng = np.random.default_rng(seed)
    path = write("tree.xml", random_model(rng))
    never_exact(int(rng.choice([1, 2, 8, 1000])))
    states, result = States(path), analyse(path, top="top", cut_sets=0, importance=True)
    top = states.probability()
    assert result.lower * (1 - 1e-12) <= top <= result.upper * (1 + 1e-12)
    if result.exact:  # the bounds have met
        assert result.metrics["cut_sets"] == len(states.cut_sets())
        for row in result.tables["importance"] if top else []:
            at = states.names.index(row["event"])
            given = states.weights(but=at)[states.has[at] & states.top].sum()
            assert row["risk_achievement_worth"] == close(given / top)
    else:
        assert (list(result.metrics), list(result.tables)) == (["probability"], ["estimates"])
        (row,) = result.tables["estimates"]
        assert row["estimate"] == (close(top, 6 * row["standard_error"]) if top else None)
        assert "no table of cut sets or importance" in result.message


@pytest.mark.parametrize("seed", seeds(60))
def test_the_mean_life_and_mean_probability_and_their_bounds(seed, write, never_exact):
    rng = np.random.default_rng(seed)
    path, time = write("tree.xml", random_model(rng, lives=True)), 10 ** rng.uniform(-2, 5)
    states, exact = States(path, time), analyse(path, top="top", time=time)
    assert exact.probability == close(states.probability())
    if not states.names:
        return
    assert exact.metrics.get("mttf", math.inf) == close(states.mean_life())
    assert not exact.numerical_errors

    points, weights = np.polynomial.legendre.leggauss(12)
    edges = np.append(0, time * 2.0 ** np.arange(-40, 1))
    times = (edges[:-1] + np.outer(1 + points, np.diff(edges) / 2)).ravel()
    models = [each.model for each in states.tree.events.values()]
    pairs = zip(states.has, models, strict=True)
    chances = math.prod(np.where(has[:, None], *model.probabilities(times)) for has, model in pairs)
    mean = chances[states.top].sum(axis=0) @ np.outer(weights, np.diff(edges) / 2).ravel() / time
    assert exact.metrics["mean_probability"] == close(mean)

    never_exact(int(rng.choice([1, 2, 8])))
    bounded = analyse(path, top="top", time=time)
    for name, value in bounded.metrics.items():
        lower, upper = bounded.bounds.get(name, (value, value))
        assert lower * (1 - 1e-9) <= exact.metrics[name] <= upper * (1 + 1e-9)
        assert value == (lower if name == "mttf" else upper)
    estimates = bounded.tables.get("estimates", [])
    assert [row["metric"] for row in estimates] == list(bounded.bounds)
    for row in estimates:
        assert row["estimate"] == close(exact.metrics[row["metric"]], 6 * row["standard_error"])
