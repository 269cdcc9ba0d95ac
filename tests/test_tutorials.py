"""Each tutorial's files, output and pictures are the real ones."""

import runpy
from pathlib import Path

import pytest

RUNNER = runpy.run_path(str(Path(__file__).parent.parent / "docs/tutorials/run.py"))


@pytest.mark.parametrize("page", RUNNER["PAGES"], ids=lambda page: page.stem)
def test_a_tutorial_says_what_happens(page, tmp_path):
    pictures = RUNNER["follow"](page, tmp_path)
    assert len(pictures) >= 2
    assert all(path.is_file() for path in pictures)


def test_output_that_differs_is_noticed():
    RUNNER["check"]("a\n...\nd\n", "a  \nb\nc\nd\n")
    with pytest.raises(AssertionError):
        RUNNER["check"]("a\nd\n", "a\nb\nd\n")
