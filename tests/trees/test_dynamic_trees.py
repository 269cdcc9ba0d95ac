"""Dynamic trees, against a plain model with no modules, no symmetry and no forgetting."""

import csv
import functools
import math
import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cases import seeds
from reliopt import InputError, InputWarning
from reliopt.trees import analyse
from reliopt.trees.dynamic import lives, simulation

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


class Plain:
    """A state has what has failed, the pands that are safe, what is in use, and what is awake."""

    def __init__(self, rows):
        self.events = {row["event"]: row for row in rows if "gate" not in row}
        self.gates = {r["event"]: r for r in rows if r.get("gate") not in (None, "fdep", "seq")}
        self.rules = [row for row in rows if row.get("gate") in ("fdep", "seq")]
        self.spares = [name for name in self.gates if self.gates[name]["gate"] == "spare"]
        hidden = {
            n for gate in self.spares for e in self.gates[gate]["inputs"] for n in self.below(e)
        }
        awake = {*self.events, *self.spares} - (hidden - self.below("top", past_spares=False))
        using = tuple(self.gates[gate]["inputs"][0] for gate in self.spares)
        self.start = self.settled(set(), set(), using, set(using), awake)

    def below(self, name, past_spares=True):
        is_open = name in self.gates and (past_spares or name not in self.spares)
        inputs = self.gates[name]["inputs"] if is_open else ()
        return {name}.union(*(self.below(each, past_spares) for each in inputs))

    def settled(self, failed, safe, using, taken, awake):
        using, size = dict(zip(self.spares, using, strict=True)), -1
        while size < len(failed) + len(taken):
            size = len(failed) + len(taken)
            for _ in self.gates:
                for name, gate in self.gates.items():
                    least = {"or": 1, "atleast": gate.get("k")}.get(
                        gate["gate"], len(gate["inputs"])
                    )
                    if name not in {*safe, *using} and len(failed & {*gate["inputs"]}) >= least:
                        failed.add(name)
            for name in (name for name in using if using[name] in failed and name not in failed):
                free = [each for each in self.gates[name]["inputs"] if each not in failed | taken]
                using[name] = free[0] if free else using[name]
                (taken if free else failed).add(using[name] if free else name)
        for rule in (rule for rule in self.rules if rule["gate"] == "seq"):
            if (flags := [each in failed for each in rule["inputs"]]) != sorted(
                flags, reverse=True
            ):
                return None
        for name, gate in self.gates.items():
            flags = [each in failed for each in gate["inputs"]]
            safe |= (
                {name} if gate["gate"] == "pand" and flags != sorted(flags, reverse=True) else set()
            )
        for _ in using:
            for name in (name for name in using if name in awake and name not in failed):
                awake |= self.below(using[name], past_spares=False)
        return (
            frozenset(failed),
            frozenset(safe),
            tuple(using.values()),
            frozenset(taken),
            frozenset(awake),
        )

    def rests(self, state):
        """The states in which the pending dependents can end, as they fail in every order."""
        failed, safe, using, taken, awake = state
        fdeps = [rule["inputs"] for rule in self.rules if rule["gate"] == "fdep"]
        pending = {each for first, *others in fdeps if first in failed for each in others} - failed
        nexts = [self.settled({*failed, n}, {*safe}, using, {*taken}, {*awake}) for n in pending]
        return set().union(*map(self.rests, nexts)) or {state}

    def moves(self, state):
        """Each event that can fail next, with its pace and the states that can follow."""
        failed, safe, using, taken, awake = state
        for name, row in self.events.items():
            pace = 1 if name in awake else row["dormancy"]
            orders = [rule["inputs"] for rule in self.rules if rule["gate"] == "seq"]
            waits = any({*each[: each.index(name)]} - failed for each in orders if name in each)
            if pace and not waits and name not in failed and "top" not in failed:
                after = self.settled({*failed, name}, {*safe}, using, {*taken}, {*awake})
                yield from [(name, pace, self.rests(after))] if after else []

    def bounds(self, time):
        """The least and the most probability, by the Bellman equation over the time left."""
        states, sources, rates, options = {self.start: 0}, [], [], []
        for state in (pending := [self.start]):
            for name, pace, afters in self.moves(state):
                pending += afters - states.keys()
                sources.append(states[state])
                rates.append(pace * self.events[name]["failure_rate"])
                options.append([states.setdefault(each, len(states)) for each in afters])
        width = max(map(len, options), default=1)
        options = np.array([np.resize(each, width) for each in options], int).reshape(-1, width)
        sources, down = np.array(sources, int), [float("top" in state[0]) for state in states]

        def slope(_, values, choose):
            gains = rates * (choose(values[options], axis=1) - values[sources])
            return np.bincount(sources, gains, len(states))

        return [
            solve_ivp(slope, (0, time), down, "DOP853", args=[each], rtol=1e-11, atol=1e-13).y[
                0, -1
            ]
            for each in (np.min, np.max)
        ]

    def simulated(self, time, shape, runs, rng):
        """The shares of the runs that fail by a time in every order, and in some order."""
        moves_of = functools.cache(lambda state: list(self.moves(state)))

        def ends(state, left, now):
            if not (moves := moves_of(state)):
                return [now if "top" in state[0] else math.inf]
            name, pace, afters = min(moves, key=lambda move: left[move[0]] / move[1])
            span = left[name] / pace
            left = left | {name: left[name] - span * pace for name, pace, _ in moves}
            return [end for after in afters for end in ends(after, left, now + span)]

        scales = {name: 1 / row["failure_rate"] for name, row in self.events.items()}
        lives = ({n: rng.weibullvariate(s, shape) for n, s in scales.items()} for _ in range(runs))
        found = [ends(self.start, each, 0.0) for each in lives]
        return [sum(choose(each) <= time for each in found) / runs for choose in (max, min)]


def draw_tree(rng):
    names = list("abcdef"[: rng.randint(4, 6)])
    rows = [
        {
            "event": n,
            "failure_rate": rng.choice([0.5, 0.5, 1]),
            "dormancy": rng.choice([0, 0, 0.5, 1]),
        }
        for n in names
    ]
    events, unused = list(names), list(names)
    for at in range(count := rng.randint(2, 5)):
        fresh = rng.sample(unused, min(len(unused), rng.randint(1, 3)))
        inputs = list(
            dict.fromkeys([*fresh, *rng.sample(names, int(len(fresh) < 2 or rng.random() < 0.3))])
        )
        kind, name = rng.choice(["and", "or", "or", "atleast", "pand", "spare", "spare"]), f"g{at}"
        if at == count - 1:
            name, inputs = "top", list(dict.fromkeys([*unused, *inputs]))
        rows.append(
            {"event": name, "gate": kind, "inputs": inputs}
            | ({"k": min(2, len(inputs))} if kind == "atleast" else {})
        )
        names, unused = [*names, name], [*(each for each in unused if each not in inputs), name]
    rng.shuffle(events)
    if rng.random() < 0.5:
        trigger = rng.choice([each for each in names if each not in events[:2]])
        rows.append(
            {"event": "rule 1", "gate": "fdep", "inputs": [trigger, *events[: rng.randint(1, 2)]]}
        )
    if rng.random() < 0.3:
        rows.append(
            {"event": "rule 2", "gate": "seq", "inputs": [rng.choice(events[:3]), *events[3:5]]}
        )
    return rows


@pytest.mark.parametrize("seed", seeds(150))
def test_random_mixes_agree_with_a_plain_chain(seed):
    rows = draw_tree(random.Random(seed))
    found = analyse(rows, time=1.5, top="top")
    check_bounds(found, *Plain(rows).bounds(1.5))


def check_bounds(found, least, most):
    """Proven bounds are a little wider where the best order depends on the time that is left."""
    assert found.exact == (most - least < 1e-9)
    slack = 1e-10 + 0.05 * (most - least)
    assert least - slack <= found.lower <= least + 1e-10
    assert most - 1e-10 <= found.upper <= most + slack


def draw_race(rng):
    """Two gates that heed order, over events of which one trigger or two force several."""
    rows = [
        {"event": name, "failure_rate": rng.choice([0.5, 1]), "dormancy": rng.choice([0, 0.5])}
        for name in "abcde"
    ]
    kinds = rng.choice([["spare", "spare"], ["spare", "pand"], ["pand", "and"], ["or", "spare"]])
    inputs = [["a", "c"], ["b", rng.choice("cd")]]
    rows += map(gate, "gh", kinds, inputs)
    rows.append(gate("top", rng.choice(["pand", "pand", "and", "spare"]), ["g", "h"]))
    for name in ["rule 1", "rule 2"][: rng.randint(1, 2)]:
        trigger = rng.choice("eeeadg")
        forced = rng.sample([each for each in "abcd" if each != trigger], rng.randint(1, 3))
        rows.append(gate(name, "fdep", [trigger, *forced]))
    return rows


@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_of_races_are_bounded_over_every_order(seed):
    rows = draw_race(random.Random(seed))
    check_bounds(analyse(rows, time=1.5, top="top"), *Plain(rows).bounds(1.5))


@pytest.mark.parametrize("seed", seeds(10))
def test_random_mixes_of_races_agree_with_a_plain_simulation(seed, monkeypatch):
    monkeypatch.setattr(simulation, "MOST_RUNS", 20_000)
    rng, runs = random.Random(seed), 2000
    least, most = Plain(rows := draw_race(rng)).simulated(1.5, 1.7, runs, rng)
    found = analyse(with_weibull_lives(rows, 1.7), time=1.5, top="top")
    interval = found.confidence_intervals.get("probability", [found.probability] * 2)
    assert interval == pytest.approx((least, most), abs=0.01 + 4 * math.sqrt(most / runs))


def with_weibull_lives(rows, shape):
    for row in (row for row in rows if "gate" not in row):
        row["lifetime"] = f"weibull(scale={1 / row.pop('failure_rate')}, shape={shape})"
    return rows


@pytest.mark.parametrize("shape", [1, 1.7])
@pytest.mark.parametrize("seed", seeds(12))
def test_random_mixes_agree_with_a_plain_simulation(seed, shape, monkeypatch):
    monkeypatch.setattr(simulation, "MOST_RUNS", 40_000)
    rng, runs = random.Random(seed), 4000
    _, share = Plain(rows := draw_tree(rng)).simulated(1.5, shape, runs, rng)
    found = analyse(with_weibull_lives(rows, shape), time=1.5, top="top")
    error = math.sqrt((found.probability * (1 - found.probability) + 1e-3) / runs)
    assert abs(found.probability - share) < 4.5 * math.hypot(
        error, found.standard_errors.get("probability", 0)
    )
    assert ("simulated" in found.message) == bool(found.standard_errors)
    if "probability" in found.standard_errors:
        assert (found.exact, found.lower, found.upper) == (False, 0, 1)


def test_the_galileo_files_have_their_values(corpus):
    for row in csv.DictReader((corpus / "galileo/values.csv").read_text().splitlines()):
        if "complex" not in row["file"]:  # which has bounds after half a minute
            metrics = analyse(
                corpus / "galileo" / row["file"], time=float(row["time"] or 1)
            ).metrics
            found = (
                metrics.get("mttf", math.inf)
                if row["measure"] == "mttf"
                else metrics["probability"]
            )
            digits = 2e-5 if "large" in row["file"] else 1e-6  # as published
            assert found == pytest.approx(float(row["value"]), rel=digits, abs=0), row["file"]


def gate(name, kind, inputs):
    return {"event": name, "gate": kind, "inputs": inputs}


def events(names, **figures):
    return [{"event": name, "failure_rate": 1} | figures for name in names]


FORCED = [gate("top", "and", "a, b"), gate("f", "fdep", "c, a, b"), *events("ab")]
RACE = [gate("top", "pand", "a, b"), gate("f", "fdep", "c, a, b")]
WEIBULL = {"failure_rate": None, "lifetime": "weibull(scale=1, shape=1.000001)"}


def in_order(first, second, total, time):
    """The probability that a failure at one rate comes first of a total, and then a second."""
    late = (math.exp(-second * time) - math.exp(-total * time)) / (total - second)
    return first * (-math.expm1(-total * time) / total - late)


@pytest.mark.parametrize("life", [{}, {"failure_rate": None, "lifetime": "fixed(value=0.5)"}])
def test_failures_at_one_instant_count_as_in_order(life):
    shared = life or {"group": "g", "beta": 1}
    found = analyse([gate("top", "pand", "b, a"), *events("ab", **shared)], time=1)
    assert found.probability == pytest.approx(1 if life else 1 - math.exp(-1))


def test_a_trigger_fails_before_its_dependent(write):
    text = "toplevel T; T pand A B; F fdep B A; A lambda=0.1 dorm=0; B lambda=0.1 dorm=0;"
    found = analyse(write("m.dft", text), time=5)
    assert (found.probability, found.exact) == (pytest.approx(in_order(0.1, 0.1, 0.2, 5)), True)


def test_the_order_of_dependents_gives_bounds():
    found = analyse(RACE + events("abc", failure_rate=0.1), time=5, importance=True)
    least = in_order(0.1, 0.2, 0.3, 5)
    assert (found.lower, found.upper) == pytest.approx((least, least - math.expm1(-1.5) / 3))
    assert (round(found.lower, 4), round(found.upper, 4)) == (0.1142, 0.3732)
    assert "depends on the order" in found.message
    assert list(found.tables) == ["read_as"]


def test_the_order_of_dependents_can_be_fixed():
    rows = [RACE[0], gate("f", "fdep", "c, a"), gate("g", "fdep", "then, b")]
    found = analyse([*rows, gate("then", "and", "c, a"), *events("abc")], time=1)
    assert found.exact
    assert found.probability == pytest.approx(in_order(1, 2, 3, 1) - math.expm1(-3) / 3)


def test_the_order_of_dependents_bounds_the_mean_life():
    rows = [gate("all", "or", "top, d"), *RACE, *events("abcd")]
    safe_at_once = 1 / 4 + (1 / 3) / 4 + 2 / 4  # the first step, then that of a, or of b or c
    found = analyse(rows, time=1)
    assert found.bounds["mttf"] == pytest.approx((safe_at_once - 1 / 4, safe_at_once))
    assert found.metrics["mttf"] == found.bounds["mttf"][0]


def test_a_simulation_covers_every_order(monkeypatch):
    monkeypatch.setattr(simulation, "MOST_RUNS", 100_000)
    exact, found = (analyse(RACE + events("abc", **life), time=1) for life in ({}, WEIBULL))
    for name in ("probability", "mean_probability"):
        assert found.confidence_intervals[name] == pytest.approx(exact.bounds[name], abs=0.008)
    assert "depends on the order" in found.message
    assert not found.bounds


@pytest.mark.parametrize("life", [{}, WEIBULL])
def test_many_dependents_that_commute_are_not_tried_in_every_order(life, monkeypatch):
    monkeypatch.setattr(simulation, "MOST_RUNS", 20_000)
    names = [f"e{at}" for at in range(40)]
    rows = [gate("top", "pand", "all, b"), gate("all", "and", names), *events("bc", **life)]
    rows += [gate("f", "fdep", ["c", *names]), *events(names, failure_rate=1e-3)]
    found = analyse(rows, time=1)
    assert found.probability == pytest.approx(in_order(1, 1, 2, 1), abs=0.012 if life else 1e-9)
    assert "order" not in found.message


def test_a_repaired_trigger_that_the_top_does_not_need_is_no_obstacle():
    rows = [*FORCED, *events("c", mttr=1), gate("other", "or", "d"), *events("d")]
    assert analyse(rows, time=1, top="other").probability == pytest.approx(1 - math.exp(-1))


def test_a_gate_cannot_jump_its_turn_by_forcing_the_one_before():
    rows = [gate("top", "or", "g"), gate("g", "or", "b"), gate("s", "seq", "a, g")]
    rows += [gate("f", "fdep", "b, a"), *events("ab")]
    assert analyse(rows, time=1).metrics["mttf"] == pytest.approx(2)


def test_an_event_cannot_jump_its_turn_by_forcing_the_one_before():
    rows = [gate("top", "and", "a, b"), gate("s", "seq", "a, b"), gate("f", "fdep", "b, a")]
    assert analyse(rows + events("ab"), time=1).metrics["mttf"] == pytest.approx(2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dormancy", [0, 0.5, 1])
def test_a_spare_keeps_its_dormancy_in_a_common_cause_group(dormancy):
    rows = [gate("top", "spare", "a, b"), *events("a", group="g", beta=0.1)]
    rows += events("b", group="g", beta=0.1, dormancy=dormancy)
    life = (1 + 0.9 + 0.9 * dormancy) / (1 + 0.9 * dormancy)
    assert analyse(rows, time=1).metrics["mttf"] == pytest.approx(life)


def test_a_fuzzy_mean_life_has_no_range_where_it_may_be_endless():
    rows = [gate("top", "csp", "a, b"), *events("a", failure_rate="fuzzy(0, 1, 2)"), *events("b")]
    found = analyse(rows, time=1)
    widest = next(row for row in found.tables["fuzzy"] if row["metric"] == "mttf")
    assert (widest["alpha"], widest["upper"]) == pytest.approx((0.1, 11))
    assert "no finite range of mttf" in found.message


@pytest.mark.parametrize(
    ("inputs", "dormancy", "words"),
    [("s, x", 0.1, "row 6: dormancy is not used"), ("b, x", None, "'b' also serves elsewhere")],
)
def test_a_dormancy_that_has_no_effect_gets_a_warning(inputs, dormancy, words):
    rows = [gate("top", "or", "s, g"), gate("s", "csp", "a, b"), gate("g", "and", inputs)]
    with pytest.warns(InputWarning, match=words):
        analyse(rows + events("ab") + events("x", dormancy=dormancy), time=1)


def test_a_spare_that_may_be_dead_from_the_start():
    rows = [gate("top", "spare", "a, b"), *events("a"), {"event": "b", "probability": 0.1}]
    assert analyse(rows, time=1).probability == pytest.approx(0.1 * (1 - math.exp(-1)))


def test_stiff_modules_give_the_mean_life_of_the_whole():
    rows = [gate("top", "or", "pair, c"), gate("pair", "csp", "a, b"), *events("a")]
    rows += events("bc", failure_rate=1e-9)
    life = (1 - 1 / (1 + 1e-9) / 2) / 1e-9
    assert analyse(rows, time=1).metrics["mttf"] == pytest.approx(life, rel=1e-8)


def test_a_part_with_too_many_states_gets_bounds(monkeypatch):
    names = [f"e{at}" for at in range(13)]
    rows = [gate("top", "pand", "many, last"), gate("many", "atleast", names) | {"k": 9}]
    rows += [
        *events(["last"]),
        *({"event": n, "failure_rate": 0.1 + at / 50} for at, n in enumerate(names)),
    ]
    exact = analyse(rows, time=1).probability
    monkeypatch.setattr(lives, "_FEW_STATES", 10)
    found = analyse(rows, time=1, memory_limit=0.3)
    assert found.lower <= exact <= found.upper
    assert found.lower < found.upper
    assert "too many states" in found.message


def test_cut_sets_and_importance_count_a_dynamic_part_as_one_event(tmp_path):
    rows = [gate("top", "or", "pair, c"), gate("pair", "csp", "a, b"), *events("abc")]
    found = analyse(rows, time=1, cut_sets=5, importance=True, out=tmp_path)
    assert [row["events"] for row in found.tables["cut_sets"]] == ["c", "pair"]
    assert "each dynamic part is one event" in found.message
    assert (tmp_path / "report.html").exists()


def test_a_fuzzy_range_that_peaks_within_is_searched():
    rows = [
        gate("top", "pand", "a, b"),
        *events("a"),
        *events("b", failure_rate="fuzzy(0.2, 0.5, 9)"),
    ]
    rates = np.linspace(0.2, 9, 20_000)
    values = rates / (1 + rates) * np.expm1(-(1 + rates)) - np.expm1(-rates)
    found = analyse(rows, time=1)
    widest = found.tables["fuzzy"][0]
    assert (widest["lower"], widest["upper"]) == pytest.approx(
        (values.min(), values.max()), rel=1e-5
    )
    assert "not proven" in found.message


def test_a_fuzzy_mtbf_counts_the_other_way():
    rows = [gate("top", "and", "a, b"), {"event": "a", "mtbf": "fuzzy(1, 2, 4)"}]
    rows.append({"event": "b", "probability": "fuzzy(0.1, 0.2, 0.3)"})
    widest = analyse(rows, time=1).tables["fuzzy"][0]
    ends = -0.1 * math.expm1(-0.25), -0.3 * math.expm1(-1)
    assert (widest["lower"], widest["upper"]) == pytest.approx(ends)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([gate("top", "pand", "a, b"), *events("ab", mttr=1)], "row 2: 'a' is repaired"),
        (
            [gate("top", "pand", "a, n"), gate("n", "not", "b"), *events("ab")],
            "row 2: 'n' is a negation",
        ),
        ([gate("top", "spare", "a, b, b"), *events("ab")], "row 1: .* names 'b' twice"),
        (
            [
                gate("top", "and", "g, h"),
                gate("g", "csp", "a, s"),
                gate("h", "hsp", "b, s"),
                *events("abs"),
            ],
            "row 6: 's' has one dormancy under 'g', and another under 'h'",
        ),
        ([gate("top", "spare", "a, b"), *events("ab")], "row 3: 'b' .* has no dormancy"),
        ([gate("top", "warm spare", "a, b"), *events("ab")], "row 3: 'b' .* has no dormancy"),
        ([gate("top", "hsp", "a, b"), *events("ab", dormancy=0)], "row 3: .* hsp, which means 1"),
        ([gate("top", "csp", "a, b"), *events("ab", dormancy=0.5)], "row 3: .*csp, which means 0"),
        ([*FORCED, *events("c", mttr=1)], "row 5: 'c' makes 'b' fail .* it is repaired"),
        ([*FORCED, *events("c", test_interval=1)], "row 5: .* it is tested"),
        ([*FORCED, gate("c", "or", "d"), *events("d", mttr=1)], "row 6: .* 'd' is repaired"),
        ([*FORCED, gate("c", "not", "d"), *events("d")], "row 5: .* it is a negation"),
        ([*RACE, gate("no", "not", "top"), *events("abc")], "row 1: .* has negations"),
        ([gate("top", "por", "a, b"), *events("ab")], "row 1: .* por, which is not supported"),
        (
            [gate("top", "or", "a"), gate("f", "fdep", "a"), *events("a")],
            "row 2: .* too few inputs",
        ),
        (
            [
                gate("top", "or", "b"),
                gate("s", "seq", "a, b"),
                gate("f", "fdep", "c, b"),
                *events("abc"),
            ],
            "'b' must wait its turn in a seq",
        ),
    ],
)
def test_what_has_no_model_is_refused_by_name(rows, words):
    with pytest.raises(InputError, match=words):
        analyse(rows, time=1)


@pytest.mark.parametrize(("word", "life"), [("wsp", 15), ("spare", 15), ("hsp", 15), ("csp", 20)])
def test_a_galileo_spare_without_a_dormancy_is_hot_unless_its_gate_is_cold(write, word, life):
    path = write("m.dft", f"toplevel T; T {word} A B; A lambda=0.1; B lambda=0.1;")
    assert analyse(path, time=5).metrics["mttf"] == pytest.approx(life)


@pytest.mark.parametrize(("word", "life"), [("wsp", 5 / 3), ("hsp", 1.5), ("csp", 2)])
def test_a_default_dormancy_is_for_warm_spares(word, life):
    found = analyse([gate("top", word, "a, b"), *events("ab")], time=1, defaults={"dormancy": 0.5})
    assert found.metrics["mttf"] == pytest.approx(life)
