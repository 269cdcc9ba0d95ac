"""`analyse` and `reliopt tree`: arguments, results, reports, and trees of extreme shapes."""

import math
import pickle
import subprocess
import sys

import pytest
from tree_models import document, event, gate, parameter, tag, value_of

import reliopt
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder import construction
from reliopt.models.structure.builder.construction import Construction
from reliopt.models.structure.drawing import tree_plot
from reliopt.models.structure.formats.reader import read_tree
from reliopt.trees import analyse

PUMPS = """event,gate,inputs,probability,failure_rate,label
no flow,or,"both pumps, valve",,,
both pumps,and,"pump A, pump B",,,
pump A,,,,1e-3,<b>The first</b>
pump B,,,,1e-3,
valve,,,0.01,,
"""


def rows(gates, **chances):
    """Gates as {name: (kind, inputs)}, and the probabilities of events."""
    made = [{"event": name, "gate": kind, "inputs": used} for name, (kind, used) in gates.items()]
    return made + [{"event": name, "probability": chance} for name, chance in chances.items()]


BRIDGE = rows(
    {"top": ("or", "x, y, z"), "x": ("and", "a, b"), "y": ("and", "b, c"), "z": ("and", "a, c")},
    a=0.1,
    b=0.2,
    c=0.3,
)


def chain(count, event_of):
    gates = {
        f"g{at}": ("or" if at % 2 else "and", [event_of(at), f"g{at + 1}"]) for at in range(count)
    }
    return rows(gates, **dict.fromkeys([*map(event_of, range(count)), f"g{count}"], 0.3))


def nodes_of(node):
    return [node, *(below for each in node.inputs for below in nodes_of(each))]


@pytest.fixture
def pumps(write):
    return write("pumps.csv", PUMPS)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("time", each) for each in (-1, math.nan, math.inf, "1", True, 10**400)),
        *(("cut_sets", each) for each in (-1, 2.5, True, "all")),
        *(("time_limit", each) for each in (0, math.nan, None)),
        ("memory_limit", -5),
        ("importance", "no"),
        ("top", "nothing"),
        ("overrides", ["a"]),
        ("time_unit", 3),
        ("out", 3),
    ],
    ids=lambda each: str(each)[:12],
)
def test_a_bad_argument_is_named(key, value):
    with pytest.raises(reliopt.InputError, match=f"^{key}: "):
        analyse(BRIDGE, **{key: value})


def test_time_is_needed_only_where_an_event_depends_on_it(pumps):
    with pytest.raises(reliopt.InputError, match="time: the event 'pump A' depends on time"):
        analyse(pumps)
    result = analyse(BRIDGE, time=5, time_limit=math.inf)
    assert result.message == "No event depends on time, so the time changes nothing."
    assert result.to_dict()["metrics"] == {"probability": pytest.approx(0.098)}


def test_0_cut_sets_only_counts_them():
    result = analyse(BRIDGE, cut_sets=0)
    assert (result.metrics["cut_sets"], [*result.tables]) == (3, ["read_as"])


def test_a_count_keeps_all_its_digits(cli, write):
    gates = [gate(f"g{at}", "or", *(f"e{at}{end}" for end in "abc")) for at in range(700)]
    events = [event(f"e{at}{end}", 0.5) for at in range(700) for end in "abc"]
    path = write(
        "a.xml", document(gate("top", "and", *(f"g{at}" for at in range(700))), *gates, *events)
    )
    assert cli("tree", path, "--cut-sets", 1, "--json").json["metrics"]["cut_sets"] == 3**700
    assert str(3**700) in cli("tree", path, "--cut-sets", 0).stdout


def test_what_a_cut_set_means_with_negations():
    negated = rows({"top": ("and", "a, no b"), "no b": ("not", "b")}, a=0.1, b=0.2)
    assert "while no other event holds" in analyse(negated, cut_sets=1).message
    result = analyse(negated, top="no b", cut_sets=1)
    assert "holds when no basic event does" in result.message
    assert (result.metrics["cut_sets"], result.tables["cut_sets"][0]["order"]) == (1, 0)


def test_cut_sets_that_do_not_fit_are_left_out():
    result = analyse(BRIDGE, cut_sets=3, time_limit=1e-9)
    assert result.metrics == {"probability": pytest.approx(0.098)}
    assert "The cut sets are left out" in result.message
    assert "time limit" in result.message
    result = analyse(BRIDGE, cut_sets=3, memory_limit=0.01)
    assert "Only 2 cut sets could be listed within the memory limit" in result.message


def test_tiny_probabilities_keep_their_digits():
    gates = {"top": ("or", "both, c"), "both": ("and", "a, b")}
    result = analyse(rows(gates, a=1e-100, b=1e-100, c=1e-200), cut_sets=2, importance=True)
    assert result.probability / 1e-200 == pytest.approx(2)
    assert [row["share"] for row in result.tables["cut_sets"]] == pytest.approx([0.5, 0.5])
    assert [row["fussell_vesely"] for row in result.tables["importance"]] == pytest.approx(
        [0.5] * 3
    )

    last = analyse(rows(gates, a=1e-100, b=1e-100, c=0.5), importance=True).tables["importance"][-1]
    assert last["birnbaum"] / 1e-100 == pytest.approx(0.5)
    assert last["fussell_vesely"] / 1e-200 == pytest.approx(1)

    result = analyse(rows(gates, a=1e-200, b=1e-200, c=0), cut_sets=1, importance=True)
    assert "above 0, and at most 1e-300" in result.message
    assert result.to_dict()["tables"]["importance"][0]["fussell_vesely"] is None
    assert "importance" in reliopt.plots(result)


def test_a_chain_of_10_000_gates_with_events_of_their_own():
    result = analyse(chain(10_000, "e{}".format), cut_sets=2, importance=True)
    assert result.probability == pytest.approx(0.09 / (1 - 0.21))  # p = 0.3 (0.3 + 0.7 p)
    assert result.metrics["cut_sets"] == 5001
    assert [row["events"] for row in result.tables["cut_sets"]] == ["e0, e1", "e0, e2, e3"]
    assert "9,995 events" in [
        text.get_text() for text in reliopt.plots(result)["tree"].axes[0].texts
    ]


def test_a_chain_of_10_000_gates_that_share_events():
    result = analyse(chain(10_000, lambda at: f"e{at % 101}"), cut_sets=1, importance=True)
    expected = 1.0  # when event 0 comes again it is in an or, and holds
    for at in reversed(range(101)):
        expected = 0.3 + 0.7 * expected if at % 2 else 0.3 * expected
    assert result.probability == pytest.approx(expected, rel=1e-12)
    assert result.metrics["cut_sets"] == 51


def test_a_small_tree_imports_nothing_heavy():
    code = (
        "import sys, reliopt\n"
        f"reliopt.trees.analyse({BRIDGE}, cut_sets=3, importance=True)\n"
        "print([n for n in ('numba', 'scipy', 'matplotlib', 'pandas') if n in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_result_is_saved_reported_and_read_back(pumps, tmp_path):
    result = analyse(pumps, time=100, cut_sets=1, importance=True, out=tmp_path / "out")
    loaded = reliopt.load_result(tmp_path / "out")
    assert loaded == result == pickle.loads(pickle.dumps(result))
    assert list(reliopt.plots(result)) == ["tree", "probability", "cut_sets", "importance"]
    assert list(reliopt.plots(loaded)) == ["cut_sets", "importance"]
    assert list(result.to_frames()["cut_sets"]["events"]) == ["valve"]
    page = (tmp_path / "out/report.html").read_text()
    assert "reliopt tree pumps.csv --time 100 --cut-sets 1 --importance" in page
    assert "from 2 gates and 3 basic events" in page
    assert "&lt;b&gt;The first" in page
    assert page.count("<img") == 4
    assert not any(word in page for word in ("Feasible", "Design", str(tmp_path)))


def test_the_digest_follows_the_inputs(pumps):
    runs = [{"time": 1}, {"time": 1}, {"time": 2}, {"time": 1, "overrides": {"valve": 0.5}}]
    digests = [analyse(pumps, **options).inputs["digest"] for options in runs]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 3


def test_the_digest_follows_the_cells_wherever_they_lie(write):
    texts = {"a.csv": PUMPS, "b.csv": PUMPS.replace("\n", "\r\n"), "c.csv": PUMPS.replace("A", "C")}
    same, moved, other = (analyse(write(*each), time=1).inputs["digest"] for each in texts.items())
    assert same == moved != other


def test_warnings_are_kept(write):
    path = write("idle.csv", PUMPS + "spare,,,0.5,,\n")
    with pytest.warns(reliopt.InputWarning, match="spare"):
        (warning,) = analyse(path, time=1, top="no flow").warnings
    assert warning.startswith("idle.csv")


def test_ctrl_c_gives_the_bounds_so_far(monkeypatch, cli, write, tmp_path):
    def refuse(*_):
        raise TooLarge

    def one_pair(*given, bounds=Construction.bounds):
        yield next(bounds(*given))
        raise KeyboardInterrupt

    monkeypatch.setattr(construction, "_race", refuse)
    monkeypatch.setattr(Construction, "bounds", one_pair)
    with pytest.raises(reliopt.Interrupted) as stop:
        analyse(BRIDGE, out=tmp_path / "out")
    result = stop.value.result
    assert result.lower < 0.098 < result.upper
    assert "interrupted" in result.message
    assert reliopt.load_result(tmp_path / "out") == result
    text = "toplevel T; T or X Y Z; X and a b; Y and b c; Z and a c;"
    text += "a prob=0.1; b prob=0.2; c prob=0.3;"
    assert "is proven to lie between" in cli("tree", write("a.dft", text), status=130).stdout


def test_the_command_prints_an_analysis(cli, pumps):
    printed = cli("tree", pumps, "--time", 100, "--time-unit", "h", "--cut-sets", 1).stdout
    chance = 1 - 0.99 * (1 - math.expm1(-0.1) ** 2)
    assert f"The probability of 'no flow' at 100 hours is {chance:.10g}." in printed
    assert printed.splitlines()[1].split() == ["rank", "events", "order", "probability", "share"]
    assert "design" not in printed.lower()


def test_set_fills_a_column_or_overrides_an_event(cli, pumps):
    found = cli("tree", pumps, "--time", 1e5, "--set", "mttr=10", "--set", "valve=0", "--json")
    assert found.json["metrics"]["probability"] == pytest.approx((1 / 101) ** 2)


def test_set_changes_house_events_and_parameters(cli, write):
    logic = write("a.xml", document(gate("top", "and", "A", "on")))
    data = event("A", value_of("k")), parameter("k", 0.1), tag("define-house-event", name="on")
    files = logic, write("b.xml", tag("opsa-mef", tag("model-data", *data)))
    assert cli("tree", *files, "--json").json["metrics"]["probability"] == 0
    found = cli("tree", *files, "--set", "on=true", "--set", "k=0.25", "--json").json
    assert found["metrics"]["probability"] == 0.25
    assert found["inputs"]["files"] == ["a.xml", "b.xml"]


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("", "--time"),
        ("--time -1", "--time"),
        ("--time 1 --cut-sets -1", "--cut-sets"),
        ("--time 1 --top pump", "--top"),
        ("--time 1 --set valve=2", "--set valve"),
        ("--time 1 --set valev=0.1", "--set valev"),
        ("--time 1 --set mttr=soon", "--set mttr"),
        ("--time 1 --set valve", "--set"),
        ("--time 1 --time-unit furlongs", "--time-unit"),
        ("--time 1 --time-limit 0", "--time-limit"),
        ("--time 1 --memory-limit nan", "--memory-limit"),
    ],
)
def test_an_error_names_its_flag(cli, pumps, words, flag):
    assert f"error: {flag}: " in cli("tree", pumps, *words.split(), status=2).stderr


def test_a_wide_gate_shows_its_likeliest_and_its_marked_inputs():
    chances = {f"e{at}": at / 1000 for at in range(100)}
    tree = read_tree(rows({"top": ("or", list(chances))}, **chances))
    shown = tree_plot(tree, chances, "", marked=["e3"]).top.inputs
    assert [each.name for each in shown] == ["e3", *(f"e{at}" for at in range(86, 100)), "85 more"]
    assert [each.name for each in shown if each.marked] == ["e3"]


def test_a_repeated_gate_is_drawn_once():
    gates = {"top": ("and", "x, y"), "x": ("or", "s, a"), "y": ("xor", "s, b"), "s": ("not", "c")}
    plot = tree_plot(read_tree(rows(gates, a=0.1, b=0.1, c=0.1)), {}, "")
    uses = [(node.symbol, node.note) for node in nodes_of(plot.top) if node.name == "s"]
    assert uses == [("not", ""), ("transfer", "repeated")]
