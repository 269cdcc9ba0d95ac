"""An option replaces an existing link that is its alternative."""

from pathlib import Path

import pytest

import reliopt
from reliopt import InputError
from reliopt.network import NetworkProblem

HARDEN = Path(__file__).parent.parent / "faults" / "harden_existing.toml"
AERIAL = {"source": "A", "target": "B", "reliability": 0.9, "existing": 1, "option": "aerial"}
BURIED = {"source": "A", "target": "B", "reliability": 0.99, "cost": 5, "option": "buried"}
BACK = {"source": "B", "target": "A"}


def best(links, **keys):
    return reliopt.solve(NetworkProblem(links, maximize="reliability", **keys))


def test_a_buried_cable_replaces_the_aerial_one(tmp_path):
    problem = reliopt.load(HARDEN)
    result = reliopt.solve(problem, out=tmp_path)
    assert (result.status, result.metrics["reliability"]) == ("optimal", pytest.approx(0.98901))
    links = [(row.get("option"), row.get("replaces")) for row in result.tables["links"]]
    assert links == [("buried", "aerial"), (None, None)]
    assert reliopt.evaluate(problem, tmp_path / "design.csv").metrics == result.metrics
    rows = [{"source": "A", "target": "B", "option": name} for name in ("aerial", "buried")]
    assert reliopt.evaluate(problem, rows[:1]).metrics["reliability"] == pytest.approx(0.8991)
    with pytest.raises(InputError, match="another option for it"):
        reliopt.evaluate(problem, rows)


@pytest.mark.parametrize(
    ("links", "keys", "value", "cost"),
    [
        ([AERIAL, BURIED], {"max_degree": 1}, 0.99, 5),
        ([AERIAL, BURIED], {"limits": {"cost": {"max": 4}}}, 0.9, 0),
        ([AERIAL, BURIED | {"reliability": 0.9}], {}, 0.9, 0),
        ([AERIAL | {"option": None}, BURIED], {}, 0.999, 5),
        ([AERIAL, AERIAL | {"option": "radio"}, BURIED | {"option": None}], {}, 0.9999, 5),
        ([AERIAL, BURIED | {"directed": 1}], {}, 0.99, 5),
        ([AERIAL | {"existing": 0, "cost": 1}, BURIED | {"directed": 1}], {}, 0.99, 5),
    ],
)
def test_only_links_with_options_are_alternatives(links, keys, value, cost):
    metrics = best(links, **keys).metrics
    assert (metrics["reliability"], metrics["cost"]) == (pytest.approx(value), cost)


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ([AERIAL, AERIAL | {"option": "radio"}, BURIED], "row 2.*or that of row 1"),
        ([AERIAL, BURIED | {"option": "aerial"}], "row 2.*clear that of the existing link"),
        ([AERIAL, BURIED | {"directed": 1}, BURIED | BACK | {"directed": 1}], "both directions"),
    ],
)
def test_it_must_be_clear_what_an_option_replaces(links, words):
    with pytest.raises(InputError, match=words):
        best(links)
