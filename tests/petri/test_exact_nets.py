"""Exact nets: against a plain chain in dense algebra, the simulator, and closed forms."""

import functools
import math
import random

import numpy as np
import pytest
from scipy import linalg

import reliopt
from cases import seeds
from reliopt import InputError, ObjectiveError
from reliopt.petri import PetriProblem
from reliopt.petri.exact import markings

PLACES = "abcd"


def draw_net(rng):
    """Firings keep the number of tokens or lower it, and immediate ones only move them onward."""
    transitions = []
    for at in range(rng.randint(4, 8)):
        one, other = (PLACES[at], PLACES[(at + 1) % 4]) if at < 4 else rng.sample(PLACES, 2)
        weight = rng.choice([1, 1, 1, 2]) if at >= 4 else 1
        each = {"transition": f"t{at}", "inputs": {one: weight}, "outputs": {other: weight}}
        if rng.random() < 0.25:
            each["inhibitors"] = {rng.choice(PLACES): rng.randint(2, 3)}
        if at >= 4 and rng.random() < 0.1:
            each["resets"] = [rng.choice(PLACES)]
        if at >= 4 and one < other:
            each |= {"priority": rng.randint(0, 1), "weight": rng.randint(1, 3)}
        else:
            each |= {"rate": rng.uniform(0.2, 2), "servers": rng.choice([1, 2, "all"])}
        transitions.append(each)
    return tuple(rng.randint(0, 2) for _ in PLACES), transitions


def firings(transitions, marking):
    """Each firing that may come next: its transition, its rate or chance, and its marking."""
    tokens, found = dict(zip(PLACES, marking, strict=True)), []
    for each in transitions:
        degree = min(tokens[place] // weight for place, weight in each["inputs"].items())
        if degree and all(tokens[p] < n for p, n in each.get("inhibitors", {}).items()):
            left = {
                p: 0 if p in each.get("resets", ()) else tokens[p] - each["inputs"].get(p, 0)
                for p in PLACES
            }
            after = tuple(left[p] + each["outputs"].get(p, 0) for p in PLACES)
            servers = each.get("servers", "all")
            found.append(
                (
                    each,
                    each.get("rate", 0) * min(degree, 99 if servers == "all" else servers),
                    after,
                )
            )
    if not (instant := [each for each in found if "rate" not in each[0]]):
        return False, found
    top = [e for e in instant if e[0]["priority"] == max(o[0]["priority"] for o in instant)]
    return True, [(t, t["weight"] / sum(o[0]["weight"] for o in top), after) for t, _, after in top]


def plain_rewards(start, transitions, counted, horizon, warm_up):
    """The rewards of the test, from a dense generator whose last column counts firings."""

    def chain(is_goal):
        @functools.cache
        def rest(marking):
            """The chance of each marking to rest in, and under None the firings counted."""
            instant, options = firings(transitions, marking)
            if is_goal(marking) or not instant:
                return {"goal" if is_goal(marking) else marking: 1.0}
            return spread(options)

        def spread(options):
            found = {}
            for each, weight, after in options:
                found[None] = found.get(None, 0) + weight * (each["transition"] == counted)
                for key, value in rest(after).items():
                    found[key] = found.get(key, 0) + weight * value
            return found

        states, rows = ["goal", *(key for key in rest(start) if key not in (None, "goal"))], []
        for state in states:
            rows.append({} if state == "goal" else spread(firings(transitions, state)[1]))
            states += [key for key in rows[-1] if key is not None and key not in states]
        rates = np.array(
            [[row.get(key, 0.0) for key in [*states, None]] for row in [rest(start), *rows]]
        )
        return states, rates[0], rates[1:, :-1] - np.diag(rates[1:, :-1].sum(axis=1)), rates[1:, -1]

    def times(initial, generator, span):
        size = len(generator)
        both = linalg.expm(
            span * np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]])
        )
        return np.split(initial @ both[:size], 2)

    states, initial, generator, flows = chain(lambda _: False)
    if horizon == "long-run":
        spent, at_once = times(initial[:-1], generator, 1e5)[0], 0
    else:
        spent = times(times(initial[:-1], generator, warm_up)[0], generator, horizon - warm_up)[1]
        at_once = initial[-1] * (not warm_up)
    found = {
        "mixed": at_once + spent @ flows - 0.5 * spent[1:] @ [state[1] for state in states[1:]],
        "busy": spent[1:] @ [bool(state[2] or state[0] >= 2) for state in states[1:]],
    }
    if horizon != "long-run":
        _, initial, generator, _ = chain(lambda marking: marking[2] >= 2)
        at_end, spent = times(initial[:-1], generator, horizon)
        found |= {"ever": at_end[0], "until": spent[1:].sum()}
    return found


@pytest.mark.filterwarnings("ignore::reliopt.InputWarning")
@pytest.mark.parametrize("seed", seeds(45))
def test_random_mixes_agree_with_dense_algebra_and_the_simulator(seed):
    rng = random.Random(seed)
    (start, transitions), horizon = draw_net(rng), rng.choice([3, 12, "long-run"])
    warm_up, counted = (
        rng.choice([0, 1]) * (horizon != "long-run"),
        rng.choice(transitions)["transition"],
    )
    rewards = {
        "mixed": {"firings": {counted: 1}, "tokens": {"b": -0.5}},
        "busy": {"when": {"any": ["c", {"a": 2}]}},
    }
    if horizon != "long-run":
        rewards |= {"ever": {"ever": {"c": 2}}, "until": {"until": {"c": 2}}}
    places = [
        {"place": place, "tokens": tokens} for place, tokens in zip(PLACES, start, strict=True)
    ]
    net = functools.partial(
        PetriProblem, places, transitions, horizon=horizon, warm_up=warm_up, rewards=rewards
    )
    exact = reliopt.evaluate(net(method="exact"))
    assert exact.metrics == pytest.approx(
        plain_rewards(start, transitions, counted, horizon, warm_up), abs=1e-8
    )
    assert exact.standard_errors == exact.bounds == {}
    if horizon != "long-run":
        sampled = reliopt.evaluate(net())
        for name, value in exact.metrics.items():
            assert abs(sampled.metrics[name] - value) <= 5 * sampled.standard_errors[name] + 1e-9


def diagram(rows, **keys):
    transitions = [dict(zip(("inputs", "outputs", "rate"), row, strict=True)) for row in rows]
    transitions = [each | {"weight": None if each["rate"] else 1} for each in transitions]
    return PetriProblem(
        transitions=transitions, initial=rows[0][0], **{"horizon": "long-run"} | keys
    )


def pair(fail, repair):
    return [
        ("two", "one", 2 * fail),
        ("one", "two", repair),
        ("one", "none", fail),
        ("none", "one", repair),
    ]


def test_the_pipe_plant(tmp_path):
    result = reliopt.evaluate(
        reliopt.load(reliopt.copy_example("pipe_plant", tmp_path)), {"die_repair": 0.33}
    )
    assert result.metrics["availability"] == pytest.approx(0.985222, abs=5e-7)
    assert result.metrics["full_output"] == pytest.approx(0.981238, abs=5e-7)


def test_a_tiny_risk_and_a_vast_mean_life_keep_their_digits():
    fail, repair = 1e-9, 1.0
    metrics = reliopt.evaluate(
        diagram(pair(fail, repair), rewards={"down": {"when": "none"}, "life": {"first": "none"}})
    ).metrics
    assert metrics["down"] == pytest.approx(
        2 * fail**2 / (1 + 2 * fail + 2 * fail**2), rel=1e-12, abs=0
    )
    assert metrics["life"] == pytest.approx((3 * fail + repair) / (2 * fail**2), rel=1e-12)
    risk = diagram(pair(fail, repair), horizon=1e6, method="exact", rewards={"p": {"ever": "none"}})
    assert reliopt.evaluate(risk).metrics["p"] == pytest.approx(
        (1e6 - 1) / metrics["life"], rel=1e-7, abs=0
    )


def test_rates_are_optimised_on_markings_that_are_found_once(monkeypatch):
    calls, explore = [], markings._explore
    monkeypatch.setattr(markings, "_explore", lambda *given: calls.append(1) or explore(*given))
    rewards = {"cost": {"tokens": {"down": 90}, "variables": {"speed": 1}}}
    keys = {"variables": {"speed": {"min": 0.1, "max": 20.0}}, "minimize": "cost"}
    result = reliopt.solve(
        diagram([("up", "down", 0.1), ("down", "up", "speed")], rewards=rewards, **keys)
    )
    assert result.design[0]["value"] == pytest.approx(2.9, rel=1e-4)
    assert len(calls) == 1


def test_bounds_reject_a_loser_early_and_change_no_answer():
    problem = PetriProblem(
        [{"place": "up", "tokens": 300}, {"place": "down"}],
        [
            {"transition": "fail", "inputs": "up", "outputs": "down", "rate": 0.01},
            {
                "transition": "fix",
                "inputs": "down",
                "outputs": "up",
                "rate": 0.2,
                "servers": "crews",
            },
        ],
        variables={"crews": {"min": 1, "max": 40}},
        horizon=50,
        method="exact",
        rewards={"cost": {"tokens": {"down": 1}, "variables": {"crews": 20}}},
        minimize="cost",
    )
    quick, full = (reliopt.solve(problem, early_rejection=each) for each in (True, False))
    assert (quick.status, quick.design) == ("optimal", full.design)
    assert quick.solver["rejected_early"] > 0


def test_a_loop_of_immediate_firings_that_ends_is_summed():
    rows = [("a", "b", 1.0), ("b", "b", None), ("b", "a", None)]
    problem = diagram(rows, rewards={"loops": {"firings": {"row 2": 1}}})
    assert reliopt.evaluate(problem).metrics["loops"] == pytest.approx(1.0)


def test_the_long_run_of_other_delays_is_simulated():
    transitions = [
        {"inputs": "up", "outputs": "down", "delay": "weibull(scale=90, shape=2)"},
        {"inputs": "down", "outputs": "up", "delay": 4},
    ]
    rewards = {"down": {"when": "down"}, "life": {"first": "down"}}
    result = reliopt.evaluate(
        PetriProblem(transitions=transitions, initial="up", horizon="long-run", rewards=rewards)
    )
    life = 90 * math.gamma(1.5)
    for name, value in {"down": 4 / (life + 4), "life": life}.items():
        assert abs(result.metrics[name] - value) < 4 * result.standard_errors[name] < 0.05 * value


def test_fuzzy_rates_give_the_range_even_where_it_peaks_within():
    rows = [("a", "b", "fuzzy(0.5, 0.8, 2)"), ("b", "c", 1.0)]
    problem = diagram(rows, horizon=1, rewards={"left": {"ever": "b"}})
    result = reliopt.evaluate(problem)
    assert result.metrics["left"] == pytest.approx(1 - math.exp(-0.8))
    rows = result.tables["fuzzy"]
    assert len(rows) == 11
    ends = {"lower": 1 - math.exp(-0.65), "upper": 1 - math.exp(-1.4)}
    assert rows[5] == pytest.approx({"alpha": 0.5, "metric": "left"} | ends)
    assert "not proven" in result.message
    assert "fuzzy_left" in reliopt.plots(result, problem)


def test_a_simulated_net_says_when_it_could_be_exact():
    problem = diagram(pair(1, 2), horizon=5, rewards={"down": {"when": "none"}})
    assert 'method = "exact"' in reliopt.evaluate(problem).message


@pytest.mark.parametrize(
    ("rows", "reward", "words"),
    [
        ([("a", "a, b", 1.0)], {"when": "b"}, "'b' grows to .* may be unbounded; set method"),
        ([("a", "b", 1.0), ("b", "c", None), ("c", "b", None)], {"when": "b"}, "fire for ever"),
        ([("a", "b", 1.0), ("a", "c", 1.0)], {"first": "b"}, "may never hold"),
    ],
)
def test_a_net_without_an_answer_is_refused(rows, reward, words, monkeypatch):
    monkeypatch.setattr(markings, "MOST_MARKINGS", 3000)
    with pytest.raises(ObjectiveError, match=words):
        reliopt.evaluate(diagram(rows, rewards={"r": reward}))


@pytest.mark.parametrize(
    ("row", "keys", "words"),
    [
        ({"delay": 3}, {"method": "exact"}, "row 1, column delay: the method exact needs"),
        ({"rate": 0}, {}, "row 1, column rate: .* no rate above 0"),
        ({"rate": "fuzzy(3, 2, 1)"}, {}, "must rise"),
        ({"rate": "sped"}, {"variables": {"speed": [1, 2]}}, "did you mean 'speed'"),
        ({"rate": 1}, {"initial": "u"}, "no transition names the place 'u'"),
        ({"rate": 1}, {"horizon": "for ever"}, "horizon"),
    ],
)
def test_bad_input_is_refused(row, keys, words):
    keys = {"initial": "up", "horizon": 1, "rewards": {"r": {"when": "up"}}} | keys
    with pytest.raises(InputError, match=words):
        PetriProblem(transitions=[{"inputs": "up", "outputs": "down"} | row], **keys)


def test_a_list_of_values_holds_only_finite_numbers():
    with pytest.raises(InputError, match="nan is not a finite number"):
        PetriProblem(
            transitions=[{"inputs": "up", "outputs": "down", "rate": 1}],
            initial="up",
            horizon=1,
            variables={"x": [1.0, float("nan")]},
            rewards={"r": {"variables": {"x": 1}}},
        )


def test_a_diagram_may_head_its_arrows_from_state_and_to_state():
    arrows = [("up", "down", 1), ("down", "up", 9)]
    problem = PetriProblem(
        transitions=[{"From state": a, "To state": b, "Rate": rate} for a, b, rate in arrows],
        initial="up",
        horizon="long-run",
        rewards={"unavailability": {"when": "down"}},
    )
    assert reliopt.evaluate(problem).metrics["unavailability"] == pytest.approx(0.1)
