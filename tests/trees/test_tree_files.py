"""Open-PSA and Galileo files give the trees that they describe, or an error that says why not."""

import csv
import itertools
import math
import pickle
import random
import subprocess
import sys

import pytest
from tree_models import (
    TIME,
    chance,
    document,
    event,
    gate,
    group,
    parameter,
    probability,
    tag,
    uses,
    value_of,
)

from cases import seeds
from reliopt import InputError, InputWarning
from reliopt.models.structure.formats.reader import is_table, read_tree

A, B = event("a", 0.1), event("b", 0.2)
TOP = gate("top", "or", "a", "b")


@pytest.fixture
def read(write):
    return lambda *parts, **options: read_tree(write("m.xml", document(*parts)), **options)


@pytest.mark.filterwarnings("ignore:.*no gate uses")
def test_small_published_models_have_their_probabilities(corpus):
    folder, checked = corpus / "open-psa", set()
    for row in csv.DictReader((folder / "values.csv").read_text().splitlines()):
        tree = read_tree([folder / name for name in row["files"].split()], point_values=True)
        if len(tree.events) <= 18:
            expected = pytest.approx(float(row["probability"]), rel=5e-4)
            assert probability(tree, row["time"]) == expected, row["files"]
            checked.add(row["files"])
    assert len(checked) > 35


RULES = {
    "and": all,
    "or": any,
    "nand": lambda values: not all(values),
    "nor": lambda values: not any(values),
    "xor": lambda values: sum(values) % 2 == 1,
    "not": lambda values: not values[0],
    "iff": lambda values: values[0] == values[1],
    "imply": lambda values: values[1] or not values[0],
}


def random_formula(rng, depth):
    """A formula as text, and as a function of the events that hold."""
    if rng.random() < 0.05:
        truth = rng.random() < 0.5
        return tag("constant", value=str(truth).lower()), lambda _: truth
    if not depth or rng.random() < 0.2:
        name = rng.choice("abcd")
        return tag(rng.choice(["event", "basic-event"]), name=name), lambda state: state[name]
    kind = rng.choice([*RULES, "atleast", "cardinality"])
    count = {"not": 1, "iff": 2, "imply": 2}.get(kind, rng.randint(1, 4))
    texts, parts = zip(*(random_formula(rng, depth - 1) for _ in range(count)), strict=True)
    low = rng.randint(kind == "atleast", count)
    high = count if kind == "atleast" else rng.randint(low, count)
    bounds = {"atleast": {"min": low}, "cardinality": {"min": low, "max": high}}.get(kind, {})
    rule = RULES.get(kind, lambda values: low <= sum(values) <= high)
    return tag(kind, *texts, **bounds), lambda state: rule([part(state) for part in parts])


@pytest.mark.filterwarnings("ignore:.*no gate uses", "ignore:an input is repeated")
@pytest.mark.parametrize("seed", seeds(60))
def test_random_mixes_of_nested_formulas(read, seed):
    rng = random.Random(seed)
    text, holds = random_formula(rng, 3)
    chances = {name: rng.random() for name in "abcd"}
    tree = read(tag("define-gate", text, name="top"), *itertools.starmap(event, chances.items()))
    states = [dict(zip("abcd", s, strict=True)) for s in itertools.product([0, 1], repeat=4)]
    weights = [math.prod(p if s[n] else 1 - p for n, p in chances.items()) for s in states]
    assert probability(tree) == pytest.approx(sum(itertools.compress(weights, map(holds, states))))
    assert [name for name, each in tree.gates.items() if each.named] == ["top"]


def test_private_names_belong_to_their_component(read):
    inner = [gate("g", "and", "a", "b"), event("a", value_of("p")), parameter("p", 0.5)]
    parts = gate("top", "or", "a", "C.g"), A, B, parameter("p", 0.9)
    parts += (tag("define-component", *inner, name="C", role="private"),)
    assert probability(read(*parts)) == pytest.approx(1 - 0.9 * (1 - 0.5 * 0.2))
    tree = read(*parts, top="C.g", overrides={"C.p": 0.25})
    assert (tree.top, probability(tree)) == ("T.C.g", pytest.approx(0.05))


def test_overrides_set_houses_parameters_and_probabilities(read):
    parts = [gate("top", "and", "a", "b", "h"), event("a", value_of("p")), event("b")]
    parts += [parameter("p", 0.1), tag("define-house-event", name="h")]
    assert probability(read(*parts, overrides={"b": 0.5})) == 0
    assert probability(read(*parts, overrides={"h": True, "p": 0.3, "b": "0.5"})) == 0.15
    for name, value in [("bb", 1), ("top", 1), ("h", 0.5), ("b", 2), ("b", True), ("p", "x")]:
        with pytest.raises(InputError) as caught:
            read(*parts, overrides={name: value})
        assert caught.value.key == f"overrides.{name}"


def test_only_what_lies_under_the_top_is_kept(read):
    parts = gate("top", "or", "g", "c"), gate("g", "and", "a", "b"), A, B, event("c")
    assert list(read(*parts, top="g").events) == ["a", "b"]
    assert probability(read(*parts, top="b")) == 0.2
    with pytest.warns(InputWarning, match="setting 'c' changes nothing"):
        read(*parts, top="g", overrides={"c": 0.1})


def test_supplied_events_need_no_figure_and_no_definition(read):
    tree = read(TOP, event("a"), supplied=["a", "b"])
    assert {name: each.model for name, each in tree.events.items()} == {"a": None, "b": None}


def of_a(*expression):
    return [TOP, event("a", *expression), B]


LOOP = [gate("g", "or", "h"), tag("define-gate", tag("not", tag("or", uses("g"))), name="h")]
PARAMETER_LOOP = [parameter("p", value_of("q")), parameter("q", tag("neg", value_of("p")))]
UNITS = [parameter("p", 1, unit="hours"), parameter("q", 1, unit="years-1")]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (LOOP, "line 2: .*g -> h -> g"),
        ([TOP, A, B, *LOOP], "line 5: .*g -> h -> g"),
        ([TOP, A, B, *PARAMETER_LOOP], "line 5: .*p -> q -> p"),
        ([gate("top", "or", "pumps"), event("pump", 0.1)], "line 2: .*'pumps'.*mean 'pump'"),
        ([TOP, gate("g", "or", "a"), A, B], r"'top' \(line 2\) and 'g' \(line 3\); give top"),
        ([A], "no gate"),
        ([TOP, A, B, A], "line 5: 'a' is defined twice, first at .*line 3"),
        ([gate("top", "atleast", "a", "b", min=3), A, B], "line 2: .*'top'.*at least 3 of 2"),
        ([gate("top", "atleast", "a", "b", min="x"), A, B], "line 2: .*whole number"),
        ([gate("top", "cardinality", "a", "b", min=2, max=1), A, B], "line 2: .*2 to 1"),
        ([gate("top", "not", "a", "b"), A, B], "line 2: 'not' takes 1 input.*'top'"),
        ([gate("top", "or", "a", "b", min=2), A, B], "line 2: .*attribute 'min'"),
        ([gate("top", "or")], "line 2: .*'top' has no inputs"),
        ([gate("top", "pand", "a", "b"), A, B], "line 2: <pand> is not supported"),
        ([tag("define-gate", tag("gate", name="a"), name="top"), A], "'a' is used as a gate"),
        (of_a(1.5), "line 3: the probability of 'a' is 1.5"),
        (of_a(), "line 3: no probability .* 'a'"),
        (of_a(0.1, 0.2), "line 3: 'a' must hold one expression"),
        (of_a(tag("float", value="0,1")), "line 3: '0,1' is not a number"),
        (of_a(tag("div", 1, 0)), "line 3: the probability of 'a' has no value"),
        (of_a(value_of("p")), "line 3: the parameter 'p' is not defined"),
        (of_a(tag("exponential", -1, TIME)), "line 3: the failure rate .* is -1"),
        (of_a(tag("periodic-test", 1, TIME)), "line 3: .*4 or 5 or 11"),
        (of_a(tag("extern-function", name="f")), "line 3: <extern-function> is not"),
        ([TOP, A, B, tag("define-substitution")], "line 5: <define-substitution> is not"),
        ([TOP, A, B, tag("define-alignment")], "line 5: <define-alignment> is not"),
        ([TOP, A, B, tag("include", file="x.xml")], "line 5: <include> is not"),
        ([TOP, A, B, *UNITS], "line 6: the unit of 'q' is years-1, but that of 'p'"),
        ([TOP, A, B, parameter("p", 1, unit="fit")], "line 5: the unit of 'p' is fit"),
        ([TOP, group("phi-factor", "ab", 0.1, 0.5, 0.2)], "line 3: .*sum to 0.7"),
        ([TOP, group("beta-factor", "ab", 0.1, 0.1, 0.2)], "line 3: .*level 3"),
        ([TOP, group("MGL", "ab", 0.1, 1.2)], "line 3: .*is 1.2"),
        ([TOP, A, group("MGL", "ab", 0.1, 0.2)], "line 4: 'a' is defined twice"),
        ([TOP, group("MGL", "abcdefghijklmnopqrstuvwxyz", 0.1, *[0.5] * 25)], "more than 20,000"),
        ([TOP, A, tag("define-house-event", "true", name="b")], "line 4: .*holds text"),
        ([TOP, "<oops>"], "line 4: this is not valid XML"),
    ],
)
def test_a_faulty_model_is_refused_at_its_line(read, parts, message):
    with pytest.raises(InputError, match=f"m.xml.*{message}"):
        read(*parts)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([gate("top", "or", "a", "b", "a"), A, B], "repeated: 'a' in 'top'"),
        ([TOP, A, B, *(event(f"e{n}", 0.1) for n in range(100))], r"'e0' \(line 5\).*95 more"),
        ([TOP, A, B, tag("define-event-tree", name="E")], "event trees are not analysed"),
    ],
)
def test_a_doubtful_model_gets_one_warning(read, parts, message):
    with pytest.warns(InputWarning, match=message) as heard:
        assert probability(read(*parts)) == pytest.approx(0.28)
    assert len(heard) == 1


def test_options_that_cannot_apply_are_refused(read):
    parts = TOP, A, B, parameter("p", 1, unit="years")
    assert read(*parts).time_unit == "year"
    assert read(TOP, A, B, time_unit="days").time_unit == "day"
    options = {"columns": {"event": "id"}, "defaults": {"mttr": 8}, "time_unit": "h", "top": "x"}
    for key, value in options.items():
        with pytest.raises(InputError) as caught:
            read(*parts, **{key: value})
        assert caught.value.key == key


def test_entities_are_never_expanded(write):
    text = '<!DOCTYPE x [<!ENTITY p "0.1">]>' + document(*of_a(tag("float", value="&p;")))
    with pytest.raises(InputError, match=r"line 1: .*entities"):
        read_tree(write("m.xml", text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_namespaces_labels_and_encodings(write, encoding):
    text = document(*of_a("<label>Pompe  à eau</label>", 0.1))
    text = '\n<?xml version="1.0"?>' + text.replace("<opsa-mef>", '<opsa-mef xmlns="urn:mef">')
    path = write("model", text.encode(encoding))
    found = read_tree(path).events["a"]
    assert (found.label, found.place, is_table(path)) == ("Pompe à eau", f"{path}, line 4", False)


@pytest.mark.parametrize(
    ("declared", "saved", "label"),
    [
        ("ISO-8859-1", "latin-1", "Pompe à eau"),
        ("ISO-8859-2", "iso8859-2", "śruba"),
        ("KOI8-R", "koi8-r", "насос"),
        ("Shift_JIS", "shift_jis", "ポンプ"),
        ("UTF-16", "utf-8", "śruba"),
        ("UTF-8", "utf-16", "śruba"),
        ("UTF-16", "utf-16-be", "śruba"),
        ("UTF-32", "utf-32", "śruba"),
        ("ANSI", "utf-8", "śruba"),
    ],
)
def test_xml_is_read_in_the_encoding_that_it_has(write, declared, saved, label):
    text = f'<?xml version="1.0" encoding="{declared}"?>\n'
    text += document(*of_a(f"<label>{label}</label>", 0.1))
    assert read_tree(write("m.xml", text.encode(saved))).events["a"].label == label


def test_long_chains_and_deep_nesting_need_no_recursion(read):
    chain = [gate(f"g{n}", "or", f"g{n + 1}", "a") for n in range(10_000)]
    assert probability(read(*chain, event("g10000", 0.2), A)) == pytest.approx(0.28)
    with pytest.raises(InputError, match=r"g0 -> g1 .*9,992 more"):
        read(*chain, gate("g10000", "or", "g0"), A)
    nested = "<not>" * 5001 + uses("a") + "</not>" * 5001
    assert probability(read(tag("define-gate", nested, name="top"), A)) == 0.9
    with pytest.raises(InputError, match="nested over"):
        read('<define-component name="c">' * 2000 + "</define-component>" * 2000)


def test_a_parameter_that_is_used_twice_is_worked_out_once(read):
    chain = [parameter(f"p{n}", tag("mean", value_of(f"p{n + 1}") * 2)) for n in range(3000)]
    tree = read(*of_a(value_of("p0")), *chain, parameter("p3000", tag("div", TIME, 100)))
    assert chance(pickle.loads(pickle.dumps(tree)).events["a"].model, 25) == 0.25


def test_reading_constant_probabilities_imports_nothing_heavy(write):
    code = (
        "import sys; from reliopt.models.structure.formats.reader import read_tree;"
        "read_tree(sys.argv[1]);"
        "print({'scipy', 'numba', 'pandas', 'networkx'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, write("m.xml", document(TOP, A, B))]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_a_galileo_file(write):
    text = """// two of three, or the bus
    toplevel "no power"; "no power" or vote bus; /* a comment; of
    two lines */ vote 2of3 a "b;1" c; a lambda=0.5 dorm=0.3;
    "b;1" lambda = 5e-1; c lambda=.5 repl=1; bus prob=0.1;"""
    p = -math.expm1(-1)
    for spelling in ("2of3", "VOT2"):
        tree = read_tree(write("m.dft", text.replace("2of3", spelling)))
        assert probability(tree, 2) == pytest.approx(1 - 0.9 * (1 - 3 * p**2 + 2 * p**3))
        assert tree.gates["vote"].place.endswith("line 3")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        *((f"g {kind} a b;", f"kind {kind}, which never") for kind in ("fdep", "seq")),
        ("g pdep=0.2 a b;", "dynamic gate of the kind pdep"),
        ("g 2of3 a b;", "2of3, but has 2"),
        ("g vot3 a b;", "at least 3 of 2"),
        ("g nand a b;", "no kind of gate; choose from"),
        ("g or a b\nc lambda=1;", "semicolon"),
        ("g or a c;", "'c', which is not defined"),
        ('g or "a b;', "not closed"),
        ("g lambda=1 cov=0.5;", "cov=0.5 of 'g' is not supported"),
        ("g prob=0.1 repair=2;", "'g' has repair but no lambda"),
        ("g lambda=1 repair=2 phases=2;", "both repair and phases"),
        ("g lambda=1 phases=1.5;", "not a whole number"),
        ("g lambda=1 shape=2;", "shape but no scale or rate"),
        ("g rate=800;", "rate but no shape"),
        ("g rate=0.001 shape=2;", "write scale=0.001 or scale=1000"),
        ("g lambda=1 prob=0.1;", "both"),
        ("g prob=1.5;", "prob=1.5 of 'g' is not a probability"),
        ("toplevel a;", "once"),
        ("g lambda=1 dorm=2;", "dorm=2 of 'g' is not a share of its rate, from 0 to 1"),
        ("g lambda=2.5", "no semicolon, so the file may be cut off"),
    ],
)
def test_a_faulty_galileo_file_is_refused_at_its_line(write, statement, message):
    with pytest.raises(InputError, match=f"m.dft, line 2: .*{message}"):
        read_tree(write("m.dft", f"toplevel g; a prob=0.1; b prob=0.1;\n{statement}"))


def test_only_open_psa_comes_in_several_files(write):
    first, second = write("a.xml", document(TOP, A)), write("b.xml", document(B))
    assert read_tree([first, second]).files == [first, second]
    for other, message in [(first, "given twice"), (write("b.csv", "event"), "is a table")]:
        with pytest.raises(InputError, match=message):
            read_tree([first, other])
