"""The file `solution.txt` of RTE's challenge."""

import json

import pytest

import reliopt
from reliopt.plan import PlanProblem

TINY = {
    "Resources": {"c": {"max": [1, 1], "min": [0, 0]}},
    "T": 2,
    "Scenarios_number": [1, 1],
    "Quantile": 0.5,
    "Alpha": 0.5,
    "Interventions": {
        "I1": {
            "tmax": 2,
            "Delta": [1, 1],
            "workload": {"c": {"1": {"1": 1}, "2": {"2": 1}}},
            "risk": {"1": {"1": [4]}, "2": {"2": [2]}},
        }
    },
}


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "tiny.json").write_text(json.dumps(TINY))
    return PlanProblem(tmp_path / "tiny.json", minimize="risk")


@pytest.mark.parametrize("text", ["I1 2\n", "I1  2\r\n\r\n", "task,start\nI1,2\n"])
def test_a_solution_is_evaluated(problem, tmp_path, text):
    (tmp_path / "mine.txt").write_text(text)
    assert reliopt.evaluate(problem, tmp_path / "mine.txt").metrics["risk"] == 0.5


@pytest.mark.parametrize("text", ["I1 2\nI1 1", "I1 2\nI2 1", "\nI1 soon", "\nI1 3"])
def test_a_bad_line_is_named(problem, tmp_path, text):
    (tmp_path / "mine.txt").write_text(text)
    with pytest.raises(reliopt.InputError, match=r"mine\.txt, line 2"):
        reliopt.evaluate(problem, tmp_path / "mine.txt")


def test_the_solution_is_saved_and_replaced_with_its_result(problem, tmp_path):
    out = tmp_path / "out"
    reliopt.evaluate(problem, [{"task": "I1", "start": 1}], out=out)
    reliopt.solve(problem, out=out)
    assert (out / "solution.txt").read_text() == "I1 2\n"
    reliopt.solve(PlanProblem([{"task": "a"}], periods=1, minimize="stops"), out=out)
    assert not (out / "solution.txt").exists()


def test_a_solution_of_the_users_own_is_kept(problem, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "solution.txt").write_text("I1 1\n")
    with pytest.warns(UserWarning, match="no part of an earlier result"):
        reliopt.solve(problem, out=out)
    assert (out / "solution.txt").read_text() == "I1 1\n"
    assert (tmp_path / "out-2" / "solution.txt").read_text() == "I1 2\n"
