"""What a user types in another spelling is taken, and each message speaks of what was typed."""

import json
import math

import pytest
from tree_models import document, event, gate, tag

import reliopt
from reliopt import InputError, InputWarning
from reliopt.models.structure.blocks import read_blocks
from reliopt.models.structure.formats.reader import read_tree
from reliopt.models.structure.structure import Structure
from reliopt.search.gaps import _with_article
from reliopt.trees import analyse

RATE = {"failure_rate": 0.1}
TABLE = "event,gate,inputs,failure_rate\ntop,and,a;K,\na,,,0.1\nK,,,0.1\n"


def pair(cells):
    top = {"event": "top", "gate": "and", "inputs": "a, b"}
    return [top, {"event": "a"} | cells, {"event": "b"} | cells]


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        (RATE, "beta"),
        (RATE | {"group": "g", "beta": 0.2}, "beta"),
        (RATE, "shape"),
        (RATE, "dormancy"),
        (RATE, "probability"),
        ({"probability": 0.5}, "mttr"),
        ({"lifetime": "weibull(scale=9, shape=2)"}, "mttr"),
    ],
)
def test_an_unused_default_gets_a_warning(cells, column):
    with pytest.warns(InputWarning, match=f"^{column} is not used"):
        read_tree(pair(cells), defaults={column: 0.1})


def test_a_column_is_set_in_any_case_unless_an_event_has_that_name(cli, write):
    def probability(setting):
        printed = cli("tree", write("t.csv", TABLE), "--time", 10, "--set", setting, "--json")
        return json.loads(printed.stdout)["metrics"]["probability"]

    assert probability("MTTR=2.5") == pytest.approx((0.2 * (1 - math.exp(-5))) ** 2)
    assert probability("K=0.5") == pytest.approx(0.5 * (1 - math.exp(-1)))
    with pytest.raises(InputError, match="mttr is given twice"):
        read_tree(pair(RATE), defaults={"mttr": 1, "MTTR": 2})


def test_the_mission_time_has_two_spellings_and_a_slip_gets_the_near_one(write):
    def model(time):
        life = event("a", tag("exponential", 0.1, tag(time)))
        return write("m.xml", document(gate("top", "or", "a", "b"), life, event("b", 0)))

    found = analyse(model("mission-time"), time=10).metrics
    assert found["probability"] == pytest.approx(1 - math.exp(-1))
    with pytest.raises(InputError, match="did you mean 'mission-time'"):
        analyse(model("mision-time"), time=10)


def test_an_event_that_needs_a_time_asks_for_it():
    with pytest.raises(InputError, match="'a' depends on time; give the time"):
        Structure(tree=read_tree(pair(RATE))).other_probabilities(None, "mission_time")


@pytest.mark.parametrize("form", ["path", "cut"])
def test_an_unknown_name_is_placed_in_its_set(form):
    with pytest.raises(InputError, match=f"a {form} set has 'B', which is no place"):
        read_blocks({f"{form}_sets": [["a"], ["B"]]}, ["a", "b"], "place", "when")


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (RATE | {"mttr": 2}, "is repaired"),
        (RATE | {"mttr": 2, "group": "g", "beta": 0.1}, "is repaired"),
        (RATE | {"test_interval": 2}, "is tested"),
        ({"lifetime": "weibull(scale=9, shape=2)", "test_interval": 2}, "is tested"),
        ({"probability": 0.5}, "has a fixed probability"),
    ],
)
def test_the_mean_life_is_left_out_for_a_plain_reason(cells, reason):
    rows = pair(RATE)
    rows[1:] = pair(cells)[1:] if "group" in cells else [rows[1], pair(cells)[2]]
    assert f"' {reason}." in analyse(rows, time=5).message


def test_a_metric_takes_the_article_of_its_sound():
    phrases = ["an unreliability", "an availability", "an mttf", "a cost", "a utilisation"]
    assert [_with_article(each.split()[1]) for each in phrases] == phrases


def test_an_analysis_saves_no_design(tmp_path):
    result = analyse(pair(RATE), time=5, out=tmp_path)
    assert not (tmp_path / "design.csv").exists()
    assert reliopt.load_result(tmp_path) == result
