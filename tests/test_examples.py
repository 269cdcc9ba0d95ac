"""Everything that the manual and the shipped files tell a user to run does run."""

import re
from pathlib import Path

import pytest

import reliopt

ROOT = Path(__file__).parent.parent
SHIPPED = sorted([*ROOT.glob("problems/*.toml"), *ROOT.glob("objectives/*.py")])
SNIPPETS = {
    f"{page.name}-{number}": code
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.S), 1)
}


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_a_shipped_problem_is_solved_and_its_design_reads_back(path, tmp_path):
    problem = reliopt.load(path)
    result = reliopt.solve(problem, time_limit=2, out=tmp_path)
    assert result.feasible
    again = reliopt.evaluate(problem, tmp_path / "design.csv")
    for metric in problem.goals.metrics:
        error = result.standard_errors.get(metric, 0)
        assert again.metrics[metric] == pytest.approx(result.metrics[metric], abs=6 * error + 1e-9)


@pytest.mark.parametrize("name", SNIPPETS)
def test_an_example_in_the_manual_prints_its_answer(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile(SNIPPETS[name], name, "exec"), {"__name__": "__main__"})
    assert capsys.readouterr().out or any(tmp_path.iterdir())
