"""The published trees, against their published values."""

import csv
from decimal import Decimal

import pytest

from reliopt.trees import analyse

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def rows_of(folder):
    with (folder / "values.csv").open() as file:
        return list(csv.DictReader(file))


def as_printed(text):
    """A value to the digits that are given. A whole number is exact."""
    digits = Decimal(text).as_tuple().exponent
    return pytest.approx(float(text), rel=1e-12, abs=0.5000001 * 10.0**digits if digits else 0)


def test_every_aralia_tree(corpus):
    rows = rows_of(corpus / "aralia")
    assert len(rows) >= 42
    for row in rows:
        result = analyse(corpus / "aralia" / row["file"], cut_sets=0, time_limit=600)
        assert result.exact, row
        assert result.probability == as_printed(row["probability"]), row
        assert result.metrics["cut_sets"] == int(row["cut_sets"]), row


def test_every_open_psa_model(corpus):
    rows = rows_of(corpus / "open-psa")
    assert len(rows) >= 70
    longest = {
        r["files"]: r["probability"] for r in sorted(rows, key=lambda r: len(r["probability"]))
    }
    for row in rows:
        files = [corpus / "open-psa" / name for name in row["files"].split()]
        result = analyse(files, time=float(row["time"]), point_values=True)
        best = float(longest[row["files"]])
        assert result.probability == pytest.approx(best, rel=5e-6, abs=0), row
        if best == as_printed(row["probability"]):
            assert result.probability == as_printed(row["probability"]), row
        else:  # two sources differ in a last digit, so no answer can match both
            assert result.probability == pytest.approx(float(row["probability"]), rel=1e-4), row


@pytest.mark.parametrize(
    ("limits", "named"),
    [({"time_limit": 3}, "time limit of 3 s"), ({"memory_limit": 10}, "memory limit of 10 MB")],
)
def test_a_tree_that_is_too_large_is_bounded(corpus, limits, named):
    result = analyse(corpus / "aralia/nus9601.xml", cut_sets=3, **limits)
    assert not result.exact
    assert result.lower <= 9.95e-6
    assert 9.93e-6 <= result.upper == result.probability
    assert named in result.message
    assert "no table of cut sets" in result.message
