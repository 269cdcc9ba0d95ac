"""Blocks, path sets and fault trees as the conditions of a net."""

import random

import numpy as np
import pytest
from nets import net
from plain_structures import probability_down, random_structures

import reliopt
from cases import seeds
from reliopt import InputError, InputWarning
from reliopt.models.simulation.conditions import (
    compile_conditions,
    new_search_buffers,
    probabilities,
)
from reliopt.petri.condition_reading import read_condition

TREE = [
    {"event": "top", "gate": "or", "inputs": "both, power"},
    {"event": "both", "gate": "and", "inputs": "a, b"},
    {"event": "power", "probability": 0.25},
]
AGEING = [*TREE[:2], {"event": "power", "failure_rate": 0.1}]


def pair(rewards, **more_places):
    """The place a is marked from time 2 to the horizon at 10, and b from time 6."""
    places = {"a up": 1, "b up": 1, "a": 0, "b": 0} | more_places
    return net(places, {"fa": ("a up", "a", 2), "fb": ("b up", "b", 6)}, rewards, horizon=10)


def metrics(problem):
    return reliopt.evaluate(problem, {}).metrics


@pytest.mark.filterwarnings("ignore::reliopt.InputWarning")
@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_of_structures_in_any_marking(seed):
    rng = random.Random(seed)
    places = {f"p{at}": at for at in range(rng.choice([1, 3, 8, 25]))}
    given = random_structures(rng, list(places))
    read = [read_condition(each, places, "when") for each in given]
    conditions = compile_conditions(read)
    search = new_search_buffers(conditions)
    for at, structure in enumerate(given):
        assert read[at].probability_all_up() == pytest.approx(probability_down(structure, set()))
        for share in np.linspace(0, 1, 12):
            marking = np.array([rng.randint(1, 2) * (rng.random() < share) for _ in places])
            down = probability_down(structure, {name for name in places if marking[places[name]]})
            found = probabilities(conditions, at, marking, search)
            assert found == pytest.approx((down, 1 - down), abs=1e-14)
            assert down not in (0, 1) or found == (down, 1 - down)


def test_other_events_accrue_at_their_probability():
    found = metrics(pair({"down": {"when": {"tree": TREE}}, "up": {"unless": {"tree": TREE}}}))
    assert found == {"down": 6 * 0.25 + 4, "up": 6 * 0.75}


def test_a_small_probability_of_being_up_keeps_its_digits():
    rows = [{"event": "top", "gate": "or", "inputs": "a, fine"}]
    rows += [{"event": "fine", "gate": "not", "inputs": "x"}, {"event": "x", "probability": 1e-30}]
    found = metrics(pair({"up": {"unless": {"tree": rows}}}))
    assert found["up"] == pytest.approx(2e-30, rel=1e-12, abs=0)


def test_the_interval_allows_for_a_rare_coincidence_among_many_small_hits():
    rows = [{"event": "top", "gate": "atleast", "k": 2, "inputs": "a, b, x"}]
    rows += [{"event": "x", "probability": 1e-12}]
    transitions = {f"{p} fails": (f"{p} up", p, "exponential(rate=1)") for p in "ab"}
    transitions |= {f"{p} mends": (p, f"{p} up", 1e-6) for p in "ab"}
    places = {"a up": 1, "b up": 1, "a": 0, "b": 0}
    problem = net(places, transitions, {"down": {"when": {"tree": rows}}}, horizon=10)
    lower, upper = reliopt.evaluate(problem, {}, replications=200).confidence_intervals["down"]
    assert lower <= 10 * 1e-6**2 <= upper


def test_blocks_nested_ten_thousand_deep():
    depth, block = 10_000, "a"
    for at in range(depth):
        block = {"series" if at % 2 else "parallel": [block, f"p{at}"]}
    places = {f"p{at}": 1 - at % 2 for at in range(depth)}
    assert metrics(pair({"r": {"when": block}}, **places)) == {"r": 8}


@pytest.mark.parametrize("name", ["series", "parallel", "tree", "path_sets"])
def test_a_place_may_be_named_like_a_form(name):
    rewards = {"two": {"when": {name: 2}}, "three": {"when": {name: 3}}}
    assert metrics(pair(rewards, **{name: 2})) == {"two": 10, "three": 0}


def test_places_may_be_named_k_and_of():
    assert metrics(pair({"r": {"when": {"k": 2, "of": 1}}}, k=2, of=1)) == {"r": 10}


@pytest.mark.parametrize("condition", [{"parallel": ["a", "b"]}, {"tree": TREE}])
def test_only_the_places_that_a_structure_names_are_read(condition):
    with pytest.warns(InputWarning, match="no arc or reward names the place 'spare'"):
        pair({"r": {"when": condition}}, spare=0)


@pytest.mark.parametrize(("power", "first"), [(0, 6), (1, 0)])
def test_first_takes_other_events_that_are_fixed(power, first):
    condition = {"tree": AGEING, "overrides": {"power": power}}
    assert metrics(pair({"r": {"first": condition}})) == {"r": first}


@pytest.mark.parametrize(
    ("part", "condition", "words"),
    [
        ("first", {"tree": TREE}, "'power' of the tree is no place.*overrides"),
        ("ever", {"tree": TREE}, "'power' of the tree is no place.*overrides"),
        ("when", {"tree": AGEING}, "'power' of the tree depends on time; make it a place"),
        ("unless", {"series": ["a", "c"]}, "'c', which is no place"),
        ("when", {"k": 3, "of": ["a", "b"]}, "k is 3 in a block of 2"),
        ("when", {"series": "a"}, "give a list of places"),
        ("when", {"series": 0}, "is no condition"),
        ("when", {"tree": TREE, "tops": "both"}, "did you mean 'top'"),
        ("when", {"tree": TREE, "overrides": {"a": 0.5}}, "'a' is a place"),
    ],
)
def test_bad_structures_are_refused(part, condition, words):
    with pytest.raises(InputError, match=words) as caught:
        pair({"r": {part: condition}})
    assert caught.value.key.startswith(f"rewards.r.{part}")


def test_a_shared_tree_is_checked_for_each_use():
    shared = {"tree": TREE}
    with pytest.raises(InputError, match=r"rewards\.s\.ever"):
        pair({"r": {"when": shared}, "s": {"ever": shared}})


def test_a_net_with_a_tree_in_a_file_beside_it(tmp_path):
    (tmp_path / "net.toml").write_text(
        'kind = "petri"\nhorizon = 10\n'
        'places = [{ place = "up", tokens = 1 }, { place = "a" }]\n'
        'transitions = [{ transition = "fail", inputs = "up", outputs = "a", delay = 2 }]\n'
        'rewards.down = { when = { tree = "tree.csv" } }\n'
    )
    tree, digests = tmp_path / "tree.csv", set()
    for chance in (0.25, 0.5):
        tree.write_text(f"event,gate,inputs,probability\ntop,and,a;x,\nx,,,{chance}\n")
        problem = reliopt.load(tmp_path / "net.toml")
        assert metrics(problem) == {"down": 8 * chance}
        assert problem.files.count(tree) == 1
        digests.add(problem.digest)
    assert len(digests) == 2
    assert pair({"r": {"when": {"tree": tree}}}).files == [tree]
