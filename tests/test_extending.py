"""The manual's recipes for a policy and a kind work as written, and print what the page says."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = (Path(__file__).parent.parent / "docs/extending.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", PAGE, re.S))
SESSIONS = re.findall(r"```pycon\n(.*?)```", PAGE, re.S)


@pytest.fixture
def python(tmp_path):
    """Runs Python beside the page's files, in a new process, since a kind registers itself."""
    for name, text in (FILES | {"sessions.txt": "\n".join(SESSIONS)}).items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    def run(*arguments):
        command = [sys.executable, "-W", "error::UserWarning", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_every_block_is_a_file_or_a_session():
    assert PAGE.count("```") == 2 * (len(FILES) + len(SESSIONS))


@pytest.mark.parametrize(
    ("script", "answer"),
    [("proof_test.py", "'interval': 517."), ("spares_kit.py", "'seal', 'value': 2}")],
)
def test_a_script_prints_its_answer(python, script, answer):
    assert answer in python(script)


def test_the_sessions_print_what_the_page_shows(python):
    assert f"{PAGE.count('>>> ')} passed" in python("-m", "doctest", "-v", "sessions.txt")


def test_the_command_line_takes_a_kind_of_ones_own_in_other_units(python, tmp_path):
    (tmp_path / "parts.csv").write_text("Part;Failures/week;Price\nseal;0,14;40\npump;0,028;900\n")
    line = ["-m", "reliopt", "solve", "voyage.toml", "--kinds", "spares_kit.py", "--json"]
    result = json.loads(python(*line))
    assert (result["metrics"]["cost"], result["inputs"]["files"][1]) == (1060, "parts.csv")
    assert result["tables"]["read_as"][1]["input"] == "failure_rate"
